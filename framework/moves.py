"""Move operators, and the loops over them that algorithms spend their time in.

The loops are written here in plain Python, so a problem only has to supply its operators. A
problem with compiled kernels overrides them, and every algorithm gets faster unchanged.
"""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from numbers import Real
from time import perf_counter
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from scndp.framework.errors import InputError, check_range
from scndp.framework.result import OperatorCount
from scndp.framework.solution import Solution, State

_NOISE = 1e-9

T = TypeVar("T")


def changed(original: T, **attributes: object) -> T:
    """A shallow copy with some attributes set, even if it is a frozen dataclass."""
    result = copy.copy(original)
    for name, value in attributes.items():
        object.__setattr__(result, name, value)
    return result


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
    the solution gains and loses, each below `Moves.attribute_count`.
    """

    operator: str
    delta: float
    arguments: tuple[int, ...]
    added: tuple[int, ...] = ()
    dropped: tuple[int, ...] = ()


def counted(applied: Move | None, started: float, tried: int = 1) -> OperatorCount:
    """The count of a try that began at `perf_counter()` `started`, and `applied` a move or none."""
    seconds = perf_counter() - started
    if applied is None:
        return OperatorCount(tried, seconds=seconds)
    gain = -float(applied.delta) if applied.delta < -_NOISE else 0.0
    return OperatorCount(tried, 1, int(gain > 0), gain=gain, seconds=seconds)


class Operator(ABC):
    """One kind of move."""

    name: str
    level: Level = Level.SEQUENCE
    style: Style = Style.ELEMENTARY
    #: How often a random walk should draw it, given what its moves cost and tend to gain.
    weight: float = 1.0

    @abstractmethod
    def scan(self, state: State) -> Iterator[Move]:
        """The allowed moves of the neighbourhood, which may be pruned to the promising ones."""

    @abstractmethod
    def apply(self, state: State, move: Move) -> None: ...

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


@dataclass
class TabuMemory:
    """A move is tabu while an attribute that it adds has `expiry[attribute] > now`.

    A tabu move is allowed all the same if its delta is below `aspiration`. A move that does not
    improve is charged `frequency_weight` times the mean `frequency` of the attributes it adds.
    """

    expiry: NDArray[np.int64]
    frequency: NDArray[np.float64]
    now: int = 0
    aspiration: float = -math.inf
    frequency_weight: float = 0.0

    def score(self, move: Move) -> float:
        """The move's delta with its charge, or infinity if it is forbidden."""
        if not (move.added or move.dropped or move.delta < -_NOISE):
            return math.inf  # it changes nothing, so a search could repeat it for ever
        if move.delta >= self.aspiration and any(self.expiry[a] > self.now for a in move.added):
            return math.inf
        if move.delta < 0 or not move.added:
            return move.delta
        mean_frequency = sum(self.frequency[a] for a in move.added) / len(move.added)
        return move.delta + self.frequency_weight * float(mean_frequency)


class Walk(NamedTuple):
    """What `Moves.anneal` did. `best` is the best feasible solution met below `to_beat`."""

    best: Solution | None
    counts: Mapping[str, OperatorCount]


class Moves:
    """A problem's operators, by name, and the loops over them.

    `add` and `reweight` replace attributes and change none in place, so a shallow copy is a
    separate set of operators.
    """

    #: The operators that `add` brought. An algorithm that picks its operators by name, as `sa`
    #: does on the network, uses these as well.
    extras: tuple[str, ...] = ()
    #: The operators that `reweight` has taken out of `operators`.
    switched_off: frozenset[str] = frozenset()

    def __init__(self, operators: Sequence[Operator], attribute_count: int) -> None:
        self.operators: Mapping[str, Operator] = {each.name: each for each in operators}
        self.attribute_count = attribute_count

    def add(self, operator: Operator) -> None:
        """Give every algorithm one more operator."""
        name = operator.name
        if name in self.operators or name in self.switched_off:
            raise InputError(f"there is an operator {name!r} already; give yours another name")
        check_range(f"the weight of operator {name!r}", operator.weight, at_least=0)
        self.operators = {**self.operators, name: operator}
        self.extras = (*self.extras, name)

    def reweight(self, factors: Mapping[str, float]) -> None:
        """Multiply operators' weights. A factor of 0 removes the operator from `operators`."""
        operators = dict(self.operators)
        for name, factor in factors.items():
            self._check_factor(name, factor)
            if factor == 0:
                operators.pop(name, None)
            elif factor != 1:
                operators[name] = changed(operators[name], weight=operators[name].weight * factor)
        if not operators:
            raise InputError("every operator is switched off; leave at least one above 0")
        self.switched_off |= self.operators.keys() - operators.keys()
        self.extras = tuple(name for name in self.extras if name in operators)
        self.operators = operators

    def _check_factor(self, name: str, factor: object) -> None:
        key = f"operators.{name}"
        if not isinstance(factor, Real):
            raise InputError(f"{key} must be a number or an Operator object, not {factor!r}")
        check_range(key, float(factor), at_least=0, at_most=1e6)
        if name in self.switched_off:
            if factor != 0:
                raise InputError(f"{key} is switched off already, so its factor can only be 0")
        elif name not in self.operators:
            raise InputError(f"unknown operator {name!r}; choose from {', '.join(self.operators)}")
        elif self.operators[name].weight == 0 and float(factor) not in (0, 1):
            raise InputError(
                f"{key} can only be 0 (off) or 1 (on): it has no weight to multiply, since "
                "algorithms scan it or call it by name, and never draw it at random"
            )

    def names(self, style: Style, *levels: Level) -> list[str]:
        """The operators of one style, at the given levels or at all."""
        return [
            name
            for name, operator in self.operators.items()
            if operator.style == style and (not levels or operator.level in levels)
        ]

    def apply(self, state: State, move: Move) -> None:
        self.operators[move.operator].apply(state, move)

    def best_move(
        self,
        state: State,
        operators: Sequence[str],
        rng: np.random.Generator,
        memory: TabuMemory | None = None,
    ) -> Move | None:
        """The best allowed move of some elementary operators, even if it makes things worse.

        A large problem may scan only a random part of the solution in each call.
        """
        best, best_score = None, math.inf
        for name in operators:
            for move in self.operators[name].scan(state):
                score = move.delta if memory is None else memory.score(move)
                if score < best_score:
                    best, best_score = move, score
        return best

    def descend(
        self,
        state: State,
        operators: Sequence[str],
        rng: np.random.Generator,
        should_stop: Callable[[], bool],
    ) -> Mapping[str, OperatorCount]:
        """Apply improving moves of some elementary operators until there are none."""
        counts = dict.fromkeys(operators, OperatorCount())
        improving = True
        while improving and not should_stop():
            improving = False
            for name in operators:
                started = perf_counter()
                move = self.best_move(state, [name], rng)
                if move is not None and move.delta < -_NOISE:
                    self.apply(state, move)
                    improving = True
                else:
                    move = None
                counts[name] = counts[name].plus(counted(move, started))
        return counts

    def anneal(
        self,
        state: State,
        weights: Mapping[str, float],
        temperature: float,
        steps: int,
        rng: np.random.Generator,
        to_beat: float = math.inf,
    ) -> Walk:
        """Sample `steps` moves, from operators drawn by weight, and accept as Metropolis does.

        A move is applied with probability min(1, exp(-delta / temperature)).
        """
        names = list(weights)
        shares = np.array([weights[name] for name in names]) / sum(weights.values())
        counts = dict.fromkeys(names, OperatorCount())
        best = None
        for index in rng.choice(len(names), size=steps, p=shares):
            name, started = names[index], perf_counter()
            move = self.operators[name].sample(state, rng)
            if move is None or move.delta > temperature * rng.exponential():
                counts[name] = counts[name].plus(counted(None, started))
                continue
            self.apply(state, move)
            counts[name] = counts[name].plus(counted(move, started))
            if state.feasible and state.cost < to_beat - _NOISE:
                best = state.snapshot()
                to_beat = best.cost
        return Walk(best, counts)
