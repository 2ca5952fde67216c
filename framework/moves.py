"""A problem's set of operators, and the loops over them that algorithms spend their time in.

The loops are written here in plain Python, so a problem only has to supply its operators. A
problem with compiled kernels overrides them, and every algorithm gets faster unchanged.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from numbers import Real
from time import perf_counter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scndp.framework.errors import InputError, check_range
from scndp.framework.operators import Level, Move, Operator, Sampler, Style, changed, named
from scndp.framework.result import OperatorCount
from scndp.framework.solution import Solution, State

_NOISE = 1e-9
_MOVES_BETWEEN_CHECKS = 64

#: Whether the search of this thread is out of time. `solve` sets it, so that a walk over slow
#: operators does not outlast the budget.
out_of_time: ContextVar[Callable[[], bool]] = ContextVar("out_of_time", default=lambda: False)


def counted(applied: Move | None, started: float, tried: int = 1) -> OperatorCount:
    """The count of a try that began at `perf_counter()` `started`, and `applied` a move or none."""
    seconds = perf_counter() - started
    if applied is None:
        return OperatorCount(tried, seconds=seconds)
    gain = -float(applied.delta) if applied.delta < -_NOISE else 0.0
    return OperatorCount(tried, 1, int(gain > 0), gain=gain, seconds=seconds)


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


class Allowance(NamedTuple):
    """Which worsening moves a walk accepts. With the defaults, none.

    A move may add `rise` to the objective, or take it up to `ceiling` if that is more. On top of
    that comes a random amount, as in annealing, whose mean is `temperature`.
    """

    temperature: float = 0.0
    rise: float = 0.0
    ceiling: float = -math.inf
    #: The ceiling follows the objective down, and is never more than this above it.
    margin: float = math.inf
    #: The most moves before `lns` asks its acceptance rule again. None leaves that to `lns`.
    moves: int | None = None

    def room(self, state: State) -> float:
        """How far the ceiling is above the state's objective."""
        if self.ceiling == -math.inf:
            return self.ceiling
        return min(self.ceiling - state.objective, self.margin)

    def lowered(self, state: State) -> "Allowance":
        """With the ceiling at most `margin` above the state's objective."""
        if self.margin == math.inf:
            return self
        return self._replace(ceiling=min(self.ceiling, state.objective + self.margin))

    def draw(self, state: State, rng: np.random.Generator) -> float:
        """The greatest delta to accept, this time."""
        return self.temperature * rng.exponential() + max(self.rise, self.room(state))


class Walk(NamedTuple):
    """What `Moves.anneal` did. `best` is the best feasible solution met below `to_beat`."""

    best: Solution | None
    counts: Mapping[str, OperatorCount]


class Moves:
    """A problem's operators, by name, and the loops over them.

    `add` and `reweight` replace attributes and change none in place, so a shallow copy is a
    separate set of operators.
    """

    #: The user's own operators, which `add` brought.
    extras: tuple[str, ...] = ()
    #: The operators that `reweight` has taken out of `operators`.
    switched_off: frozenset[str] = frozenset()

    def __init__(self, operators: Sequence[Operator], attribute_count: int = 0) -> None:
        self.operators: Mapping[str, Operator] = {each.name: each for each in map(named, operators)}
        self.attribute_count = attribute_count

    def add(self, operator: Operator) -> None:
        """Give every algorithm one more operator."""
        operator = named(operator)
        name = operator.name
        if name in self.operators or name in self.switched_off:
            raise InputError(f"there is an operator {name!r} already; give yours another name")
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
        if move.operator not in self.operators:
            raise InputError(
                f"a move names the operator {move.operator!r}, which is not in use; "
                "make an operator's moves with Move(self.name, ...)"
            )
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
        best, best_score, should_stop = None, math.inf, out_of_time.get()
        for name in operators:
            for count, move in enumerate(self._candidates(state, name, rng, memory), start=1):
                score = move.delta if memory is None else memory.score(move)
                if score < best_score:
                    best, best_score = move, score
                if count % _MOVES_BETWEEN_CHECKS == 0 and should_stop():
                    break
        return best

    def _candidates(
        self, state: State, name: str, rng: np.random.Generator, memory: TabuMemory | None
    ) -> Iterable[Move]:
        return self.operators[name].scan(state)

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
        return self.walk_within(state, weights, Allowance(temperature), steps, rng, to_beat)

    def walk_within(
        self,
        state: State,
        weights: Mapping[str, float],
        allowance: Allowance,
        steps: int,
        rng: np.random.Generator,
        to_beat: float = math.inf,
    ) -> Walk:
        """As `anneal`, but it accepts the moves that `allowance` does."""
        names, allowance = list(weights), allowance.lowered(state)
        shares = np.array([weights[name] for name in names]) / sum(weights.values())
        counts = dict.fromkeys(names, OperatorCount())
        best, sampler, should_stop = None, Sampler(state, rng), out_of_time.get()
        for index in rng.choice(len(names), size=steps, p=shares).tolist():
            if should_stop():
                break
            name, started = names[index], perf_counter()
            move = sampler.sample(self.operators[name])
            if move is None or move.delta > allowance.draw(state, rng):
                counts[name] = counts[name].plus(counted(None, started))
                continue
            self.apply(state, move)
            sampler.forget()
            allowance = allowance.lowered(state)
            counts[name] = counts[name].plus(counted(move, started))
            if state.feasible and state.cost < to_beat - _NOISE:
                best = state.snapshot()
                to_beat = best.cost
        return Walk(best, counts)
