"""The shortest round trip through random cities. From this folder: `scndp problem=tour.Tour`."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from scndp.framework import ArrayProblem, ArrayState, Move, Operator, State, check_range


@dataclass(frozen=True)
class Tour(ArrayProblem):
    """The genes are the cities, in the order of the trip. Each field is a key: `problem.cities`."""

    cities: int = 20
    #: Where the cities lie, in a square of 100 km.
    seed: int = 1

    def __post_init__(self) -> None:
        check_range("problem.cities", self.cities, at_least=4)
        check_range("problem.seed", self.seed, at_least=0)

    @cached_property
    def km(self) -> list[list[float]]:
        places = np.random.default_rng(self.seed).uniform(0, 100, (self.cities, 2)).tolist()
        return [[math.dist(one, other) for other in places] for one in places]

    def random_genes(self, rng: np.random.Generator) -> Iterable[int]:
        return rng.permutation(self.cities)

    def cost(self, genes: list[int]) -> float:
        return sum(self.km[genes[stop - 1]][city] for stop, city in enumerate(genes))

    def repair(self, genes: list[int]) -> Iterable[int]:
        """Keep the first visit to each city, and add the missing cities at the end."""
        return dict.fromkeys([*genes, *range(self.cities)])

    def operators(self) -> Sequence[Operator]:
        return [TwoOpt(self.km)]


class TwoOpt(Operator):
    """Reverses the stretch of the trip from one stop to another."""

    name = "two_opt"

    def __init__(self, km: list[list[float]]) -> None:
        self.km = km

    def scan(self, state: State) -> Iterator[Move]:
        assert isinstance(state, ArrayState)
        trip, km = [*state.genes, state.genes[0]], self.km
        for first, last in combinations(range(1, len(state.genes)), 2):
            before, start, end, after = trip[first - 1], trip[first], trip[last], trip[last + 1]
            delta = km[before][end] + km[start][after] - km[before][start] - km[end][after]
            yield Move(self.name, delta, (first, last))

    def apply(self, state: State, move: Move) -> None:
        assert isinstance(state, ArrayState)
        first, last = move.arguments
        state.genes[first : last + 1] = reversed(state.genes[first : last + 1])
