"""Moves, and the operators that find and apply them."""

import copy
import re
from abc import ABC, abstractmethod
from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple, TypeVar

import numpy as np

from scndp.framework.errors import InputError, check_range
from scndp.framework.solution import State

T = TypeVar("T")


class Level(IntEnum):
    """How deep a move cuts: the order of elements, who gets them, or what is there to get them."""

    SEQUENCE = 0
    ASSIGNMENT = 1
    STRUCTURE = 2


class Style(IntEnum):
    """How a move is made, and so what it costs to price."""

    #: A small change with a cheap delta, for scanning.
    ELEMENTARY = 0
    #: A part is destroyed and repaired, and priced by doing so: sample these.
    REPAIRED = 1
    #: The whole solution is built anew around one change.
    REBUILT = 2


class Move(NamedTuple):
    """A move, valid for the state it came from until that state changes.

    `delta` is the change in the state's objective. `added` and `dropped` are the attributes that
    the solution gains and loses, such as legs, each below `Moves.attribute_count`. They are
    optional, and only tabu search reads them.
    """

    operator: str
    delta: float
    arguments: tuple[int, ...]
    added: tuple[int, ...] = ()
    dropped: tuple[int, ...] = ()


class Operator(ABC):
    """One kind of move. `scan` and `apply` are enough; a `sample` of its own makes it faster."""

    #: By default, the name of the class in snake case.
    name: str
    level: Level = Level.SEQUENCE
    style: Style = Style.ELEMENTARY
    #: How often a random walk should draw it, given what its moves cost and tend to gain.
    weight: float = 1.0

    @abstractmethod
    def scan(self, state: State) -> Iterator[Move]:
        """The allowed moves of the neighbourhood, which may be pruned to the promising ones."""

    @abstractmethod
    def apply(self, state: State, move: Move) -> None:
        """Make the move: change `state` in place, so that its objective changes by the delta."""

    def sample(self, state: State, rng: np.random.Generator) -> Move | None:
        """A random allowed move, or None if the draw found none."""
        moves = list(self.scan(state))
        return moves[rng.integers(len(moves))] if moves else None

    def kick(self, state: State, rng: np.random.Generator) -> Move | None:
        """Sample a move and apply it, whatever it costs."""
        move = self.sample(state, rng)
        if move is not None:
            self.apply(state, move)
        return move


class Sampler:
    """Draws random moves from one state. Call `forget` whenever that state has changed.

    An operator with no `sample` of its own is scanned once, and not again for every draw.
    """

    def __init__(self, state: State, rng: np.random.Generator) -> None:
        self._state, self._rng = state, rng
        self._scans: dict[str, list[Move]] = {}

    def sample(self, operator: Operator) -> Move | None:
        if has_own_sample(operator):
            return operator.sample(self._state, self._rng)
        if operator.name not in self._scans:
            self._scans[operator.name] = list(operator.scan(self._state))
        moves = self._scans[operator.name]
        return moves[self._rng.integers(len(moves))] if moves else None

    def forget(self) -> None:
        self._scans.clear()


def has_own_sample(operator: Operator) -> bool:
    """Whether it can draw a move without listing its whole neighbourhood."""
    return getattr(operator.sample, "__func__", None) is not Operator.sample


def named(operator: Operator) -> Operator:
    """`operator`, checked. One with no name takes its class's: `TwoOpt` becomes `two_opt`."""
    if isinstance(operator, type):
        raise InputError(f"an operator is an object, not a class: write {operator.__name__}()")
    if not hasattr(operator, "name"):
        name = re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", type(operator).__name__)
        operator = changed(operator, name=name.lower().strip("_"))
    check_range(f"the weight of operator {operator.name!r}", operator.weight, at_least=0)
    return operator


def changed(original: T, **attributes: object) -> T:
    """A shallow copy with some attributes set, even if it is a frozen dataclass."""
    result = copy.copy(original)
    for name, value in attributes.items():
        object.__setattr__(result, name, value)
    return result
