"""Problems whose genes are a permutation or bits. They come with the usual operators."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import combinations, permutations

import numpy as np

from scndp.framework.arrays import ArrayProblem, ArrayState
from scndp.framework.errors import InputError
from scndp.framework.moves import Moves
from scndp.framework.operators import Move, Operator
from scndp.framework.solution import State

#: For tabu search, an attribute is a value in a place. Beyond so many, they share their numbers.
_ATTRIBUTES = 65_521


class _Edit(Operator):
    """A change of the genes at one or two places, priced from scratch."""

    @abstractmethod
    def edit(self, genes: list[int], one: int, other: int) -> None: ...

    def _scanned_places(self, genes: list[int]) -> Iterable[tuple[int, int]]:
        return combinations(range(len(genes)), 2)

    def draw(self, genes: list[int], rng: np.random.Generator) -> tuple[int, int] | None:
        if (count := len(genes)) < 2:
            return None
        one, step = divmod(int(rng.random() * count * (count - 1)), count - 1)
        return one, (one + 1 + step) % count

    def scan(self, state: State) -> Iterator[Move]:
        assert isinstance(state, ArrayState)
        return (self._move(state, places) for places in self._scanned_places(state.genes))

    def sample(self, state: State, rng: np.random.Generator) -> Move | None:
        assert isinstance(state, ArrayState)
        places = self.draw(state.genes, rng)
        return self._move(state, places) if places else None

    def apply(self, state: State, move: Move) -> None:
        assert isinstance(state, ArrayState)
        self.edit(state.genes, *move.arguments)

    def _move(self, state: ArrayState, places: tuple[int, int]) -> Move:
        old, new, count = state.genes, state.genes.copy(), len(state.genes)
        self.edit(new, *places)
        added = tuple((new[place] * count + place) % _ATTRIBUTES for place in places)
        dropped = tuple((old[place] * count + place) % _ATTRIBUTES for place in places)
        return Move(self.name, state.delta_to(new), places, added, dropped)


class _Shift(_Edit):
    """Takes an element out, and puts it back in another place."""

    def _scanned_places(self, genes: list[int]) -> Iterable[tuple[int, int]]:
        return permutations(range(len(genes)), 2)

    def edit(self, genes: list[int], one: int, other: int) -> None:
        genes.insert(other, genes.pop(one))


class _Swap(_Edit):
    weight = 0.5

    def edit(self, genes: list[int], one: int, other: int) -> None:
        genes[one], genes[other] = genes[other], genes[one]


class _Reverse(_Edit):
    weight = 0.25

    def edit(self, genes: list[int], one: int, other: int) -> None:
        stretch = slice(min(one, other), max(one, other) + 1)
        genes[stretch] = reversed(genes[stretch])


class _Flip(_Edit):
    weight = 0.3

    def _scanned_places(self, genes: list[int]) -> Iterable[tuple[int, int]]:
        return ((place, place) for place in range(len(genes)))

    def draw(self, genes: list[int], rng: np.random.Generator) -> tuple[int, int] | None:
        place = int(rng.random() * len(genes))
        return place, place

    def edit(self, genes: list[int], one: int, other: int) -> None:
        genes[one] ^= 1


class _Exchange(_Swap):
    """Turns one bit on and another off."""

    weight = 1.0

    def _scanned_places(self, genes: list[int]) -> Iterable[tuple[int, int]]:
        return (
            (one, other)
            for one, other in super()._scanned_places(genes)
            if genes[one] != genes[other]
        )

    def draw(self, genes: list[int], rng: np.random.Generator) -> tuple[int, int] | None:
        one = int(rng.random() * len(genes))
        bit = genes[one]
        unlike = [place for place, other in enumerate(genes) if other != bit]
        return (one, unlike[int(rng.random() * len(unlike))]) if unlike else None


class _SizedProblem(ArrayProblem):
    @cached_property
    def moves(self) -> Moves:  # type: ignore[override]
        moves = super().moves
        moves.attribute_count = min(max(self._length**2, 2), _ATTRIBUTES)
        return moves

    @cached_property
    def size(self) -> int:  # type: ignore[override]
        return 0

    @property
    def _length(self) -> int:
        if not isinstance(self.size, int | np.integer) or self.size < 1:
            raise InputError(
                f"{type(self).__name__} needs `size`, its number of genes: a field or a property "
                "whose value is a whole number above 0"
            )
        return int(self.size)


class PermutationProblem(_SizedProblem):
    """The genes are 0 to `size` - 1, in any order. Define `size` and `cost`."""

    def random_genes(self, rng: np.random.Generator) -> Iterable[int]:
        return rng.permutation(self._length)

    def repair(self, genes: list[int]) -> Iterable[int]:
        """Keep the first of each element, and add the missing ones at the end."""
        elements = range(self._length)
        return dict.fromkeys([*filter(elements.__contains__, genes), *elements])

    def operators(self) -> Sequence[Operator]:
        return [_Shift(), _Swap(), _Reverse()]


class BinaryProblem(_SizedProblem):
    """The genes are `size` bits. Define `size` and `cost`."""

    def random_genes(self, rng: np.random.Generator) -> Iterable[int]:
        return rng.integers(2, size=self._length)

    def repair(self, genes: list[int]) -> Iterable[int]:
        return [int(gene > 0) for gene in genes]

    def operators(self) -> Sequence[Operator]:
        return [_Flip(), _Exchange()]
