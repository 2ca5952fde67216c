"""The problem interface that every algorithm shares: encoding, evaluator and move operators."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from typing import Self

import numpy as np

from scndp.framework.capabilities import (
    BiObjective,
    Decomposable,
    Guaranteed,
    Recombinable,
    Repairable,
    Staged,
    Structured,
)
from scndp.framework.moves import Moves
from scndp.framework.operators import Move, Operator, changed
from scndp.framework.solution import Genotype, Solution, State


class Encoding(ABC):
    """Turns a state into a flat array of integers of fixed length, and back."""

    @abstractmethod
    def encode(self, state: State) -> Genotype: ...

    @abstractmethod
    def decode(self, genotype: Genotype, reuse: State | None = None) -> State:
        """The exact inverse of `encode`. Any other mix of gene values is repaired into a state.

        It may overwrite and return `reuse`, which saves allocating and keeps its penalty prices.
        """

    @abstractmethod
    def choices(self) -> Sequence[Genotype]:
        """For each gene, the values worth trying, the most promising first."""

    def crossover(self, first: Genotype, second: Genotype, rng: np.random.Generator) -> Genotype:
        """A child of two genotypes. By default, `first` with one stretch of `second`."""
        start, end = sorted(rng.integers(len(first) + 1, size=2))
        return np.concatenate([first[:start], second[start:end], first[end:]])

    def distance(self, first: Genotype, second: Genotype) -> float:
        """How much two genotypes differ, from 0 to 1."""
        return float(np.mean(first != second))


class Evaluator(ABC):
    """Prices a state in full, by part, or by the change that a move makes."""

    @abstractmethod
    def parts(self, state: State) -> Mapping[str, float]:
        """The cost by part, worked out from scratch."""

    def cost(self, state: State) -> float:
        return sum(self.parts(state).values())

    @abstractmethod
    def delta(self, state: State, move: Move) -> float:
        """The change in `state.objective` that `move` would make. The state is left as it is."""

    def objectives(self, state: State) -> tuple[float, ...]:
        """The cost, then any other figures to minimise."""
        return (self.cost(state),)


class Problem(
    Structured, Staged, Decomposable, Recombinable, Repairable, Guaranteed, BiObjective, ABC
):
    """One instance of a minimisation problem. Threads may share it, but not its states.

    Its base classes are optional capabilities.
    """

    encoding: Encoding
    evaluator: Evaluator
    moves: Moves
    #: The number of elements to place; algorithms scale their effort by it.
    size: int
    #: What placing one element typically costs; algorithms scale temperatures by it.
    cost_step: float

    @abstractmethod
    def initial(self, rng: np.random.Generator) -> State:
        """A randomised first state, feasible if that is easy."""

    def thaw(self, solution: Solution, reuse: State | None = None) -> State:
        """A working copy of `solution`; see `Encoding.decode` for `reuse`."""
        return self.encoding.decode(solution.genotype, reuse)

    def prepare(self, operators: Collection[str] | None = None) -> None:
        """Compile what the named operators need; by default, all but the rebuilding ones."""

    def with_operators(self, operators: Mapping[str, float | Operator]) -> Self:
        """A copy with other moves. A number is a factor on the weight of the operator of that
        name, where 0 switches it off. An `Operator` is added under that name.
        """
        moves = copy.copy(self.moves)
        factors = {}
        for name, value in operators.items():
            if isinstance(value, Operator):
                is_named = getattr(value, "name", None) == name
                moves.add(value if is_named else changed(value, name=name))
            else:
                factors[name] = value
        moves.reweight(factors)
        return changed(self, moves=moves)
