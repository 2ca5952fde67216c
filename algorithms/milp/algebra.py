"""Columns, linear expressions and rows.

A cut on a set of sites has a coefficient for thousands of pairs of sites. So an expression may
hold rank-one terms `left · block · right`: the coefficient of a pair of sites is then the product
of their entries in two vectors, and only those vectors are stored.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from scndp.problems.model.instance import Floats

Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]


class Columns:
    """Every column's cost and finite bounds. `core` columns are in the first linear program."""

    def __init__(self) -> None:
        self.cost: Floats = np.empty(0)
        self.lower: Floats = np.empty(0)
        self.upper: Floats = np.empty(0)
        self.core: Mask = np.empty(0, dtype=bool)

    def __len__(self) -> int:
        return len(self.cost)

    def add(
        self,
        count: int,
        cost: ArrayLike = 0.0,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = 1.0,
        core: ArrayLike = True,
    ) -> Ints:
        start = len(self)
        self.cost = np.append(self.cost, np.broadcast_to(cost, count))
        self.lower = np.append(self.lower, np.broadcast_to(lower, count))
        self.upper = np.append(self.upper, np.broadcast_to(upper, count))
        self.core = np.append(self.core, np.broadcast_to(core, count))
        return np.arange(start, start + count)

    def add_one(self, cost: float = 0.0, lower: float = 0.0, upper: float = 1.0) -> int:
        return int(self.add(1, cost, lower, upper)[0])


class Term(NamedTuple):
    block: "Block"
    left: Floats
    right: Floats


@dataclass(frozen=True, slots=True)
class Expression:
    """A sum of `weights · x[columns]` pieces and of terms."""

    pieces: tuple[tuple[Ints, Floats], ...] = ()
    terms: tuple[Term, ...] = ()

    def __add__(self, other: "Expression") -> "Expression":
        return Expression(self.pieces + other.pieces, self.terms + other.terms)

    def __sub__(self, other: "Expression") -> "Expression":
        return self + other * -1.0

    def __mul__(self, factor: float) -> "Expression":
        return Expression(
            tuple((columns, weights * factor) for columns, weights in self.pieces),
            tuple(Term(block, left * factor, right) for block, left, right in self.terms),
        )

    def at_least(self, value: float) -> "Row":
        return Row(self, value, equality=False)

    def equals(self, value: float) -> "Row":
        return Row(self, value, equality=True)


class Row(NamedTuple):
    expression: Expression
    value: float
    equality: bool

    def key(self) -> bytes:
        """The same for two rows that were built alike."""
        pieces, terms = self.expression.pieces, self.expression.terms
        arrays = [array for piece in pieces for array in piece]
        arrays += [array for term in terms for array in (term.left, term.right)]
        return b"".join(array.tobytes() for array in arrays)


def total(columns: Ints | int, weights: Floats | float = 1.0) -> Expression:
    """The weighted sum of some columns."""
    indices = np.atleast_1d(columns)
    return Expression(((indices, np.full(len(indices), weights, dtype=np.float64)),))


class Block:
    """Consecutive columns seen as a site-by-site matrix.

    Each adds its weight at [first, second], and in a `mirrored` block at [second, first] too.
    """

    def __init__(
        self,
        sites: int,
        columns: Ints,
        first: Ints,
        second: Ints,
        weight: Floats | float = 1.0,
        mirrored: bool = False,
    ) -> None:
        self.sites, self.columns, self.mirrored = sites, columns, mirrored
        self.first, self.second = first, second
        self.weight = np.full(len(columns), weight, dtype=np.float64)
        start = int(columns[0]) if len(columns) else 0
        self.span = slice(start, start + len(columns))

    @cached_property
    def _by_first(self) -> list[Ints]:
        return _grouped(self.first, self.sites)

    @cached_property
    def _by_second(self) -> list[Ints]:
        return _grouped(self.second, self.sites)

    def matrix(self, x: Floats) -> Floats:
        values = x[self.span]
        used = np.flatnonzero(values > 0)
        matrix = np.zeros((self.sites, self.sites))
        np.add.at(matrix, (self.first[used], self.second[used]), values[used] * self.weight[used])
        return matrix + matrix.T if self.mirrored else matrix

    def between(self, left: Floats | Mask, right: Floats | Mask) -> Expression:
        """`left · matrix · right`."""
        return Expression(terms=(Term(self, left.astype(np.float64), right.astype(np.float64)),))

    def row(self, site: int, factors: Floats | Mask | None = None) -> Expression:
        """The sum of one row of the matrix, each entry times its factor."""
        own = self._line(self._by_first[site], self.second, factors)
        if self.mirrored:
            return own + self._line(self._by_second[site], self.first, factors)
        return own

    def column(self, site: int, factors: Floats | Mask | None = None) -> Expression:
        """The sum of one column of a matrix that is not mirrored."""
        return self._line(self._by_second[site], self.first, factors)

    def columns_at(self, first: int, second: int) -> Ints:
        members = self._by_first[first]
        found: Ints = self.columns[members[self.second[members] == second]]
        if self.mirrored:
            members = self._by_first[second]
            found = np.append(found, self.columns[members[self.second[members] == first]])
        return found

    def table(self, among: Mask | None = None) -> Ints:
        """The column number at each [first, second], or -1. `among` selects some of the columns."""
        chosen = slice(None) if among is None else among
        table = np.full((self.sites, self.sites), -1)
        table[self.first[chosen], self.second[chosen]] = self.columns[chosen]
        return table

    def _line(self, members: Ints, others: Ints, factors: Floats | Mask | None) -> Expression:
        weights = self.weight[members]
        if factors is not None:
            weights = weights * factors[others[members]]
        return Expression(((self.columns[members], weights),))


def _grouped(keys: Ints, count: int) -> list[Ints]:
    order = np.argsort(keys.astype(np.int16), kind="stable")  # a radix sort at this width
    return np.split(order, np.cumsum(np.bincount(keys, minlength=count))[:-1])
