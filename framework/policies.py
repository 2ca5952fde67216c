"""The two replaceable parts of `lns`: which moves it accepts, and which operators it draws.

Each is a generator, asked before every *stretch* of moves, so the moves themselves stay compiled.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from scndp.framework.errors import check_range
from scndp.framework.moves import Allowance
from scndp.framework.operators import Level
from scndp.framework.problem import Problem
from scndp.framework.result import OperatorCount
from scndp.framework.solution import State

_TRIES_PER_UPDATE = 100
#: A structural operator on a streak of successes has its weight multiplied, by up to the second.
_STREAK_STEP, _MOST_STREAK = 3.0, 64.0
#: The reaction factor of ALNS: how far one update moves a weight towards its target.
_REACTION = 0.3
#: Factors on an operator's weight. The second is for one that improves as often as the reference.
_LEAST_BOOST, _BOOST_AT_PAR, _MOST_BOOST = 0.4, 6.0, 32.0


@dataclass
class Cooling:
    """Where a search stands. It is brought up to date before each stretch, and is only to read."""

    problem: Problem
    rng: np.random.Generator
    state: State
    #: The operators' own weights, times the user's factors.
    weights: Mapping[str, float]
    #: The share of this cooling that is done, and the schedule's temperature there, as a cost.
    progress: float = 0.0
    temperature: float = 0.0
    #: The lowest feasible cost of this cooling, its start included; infinite if there is none.
    record: float = float("inf")
    #: What each operator did in the last stretch.
    counts: Mapping[str, OperatorCount] = field(default_factory=dict)


class Acceptance(ABC):
    """Decides which worsening moves to accept. The fields of a dataclass are its keys."""

    @abstractmethod
    def allowances(self, cooling: Cooling) -> Iterator[Allowance]:
        """Yield an allowance for each stretch, for ever. Each cooling calls this anew."""


class Selection(ABC):
    """Decides how often to draw each operator. The fields of a dataclass are its keys."""

    @abstractmethod
    def weights(self, cooling: Cooling) -> Iterator[Mapping[str, float]]:
        """Yield weights by operator for each stretch, for ever. One call spans many coolings."""


@dataclass(frozen=True)
class Annealing(Acceptance):
    """The Metropolis rule, at the schedule's temperature."""

    def allowances(self, cooling: Cooling) -> Iterator[Allowance]:
        while True:
            yield Allowance(cooling.temperature)


@dataclass(frozen=True)
class RecordToRecord(Acceptance):
    """Accepts whatever stays within a margin of the record (Dueck, 1993)."""

    #: The margin, as a multiple of the schedule's temperature.
    deviation: float = 6.0

    def __post_init__(self) -> None:
        check_range("algorithm.acceptance.deviation", self.deviation, at_least=0)

    def allowances(self, cooling: Cooling) -> Iterator[Allowance]:
        while True:
            margin = self.deviation * cooling.temperature
            yield Allowance(ceiling=cooling.record + margin, margin=margin)


@dataclass(frozen=True)
class FixedWeights(Selection):
    """Draws the operators by their own weights."""

    def weights(self, cooling: Cooling) -> Iterator[Mapping[str, float]]:
        while True:
            yield cooling.weights


@dataclass(frozen=True)
class AdaptiveWeights(Selection):
    """Adapts each weight to the operator's success rate, relative to the heaviest operator's."""

    def weights(self, cooling: Cooling) -> Iterator[Mapping[str, float]]:
        priors, moves = cooling.weights, cooling.problem.moves
        reference, reference_rate = max(priors, key=priors.__getitem__), 0.1
        boosts = dict.fromkeys(priors, 1.0)
        recent = dict.fromkeys(priors, (0, 0))  # tries and improvements since a boost's last update
        structural = [name for name in priors if moves.operators[name].level == Level.STRUCTURE]
        streaks = {name: 1.0 for name in structural if name not in moves.extras}
        while True:
            weights = {name: prior * boosts[name] for name, prior in priors.items()}
            for name, streak in streaks.items():
                if streak > 1:
                    weights[name] = max(weights[name], priors[name] * streak)
            yield weights
            for name, (tried, _, improved) in cooling.counts.items():
                if not tried:
                    continue
                if name in streaks:
                    # Structural operators are drawn too rarely for the update below to react in
                    # time, as when far too many banks are open. So triple the weight of one while
                    # over a third of its moves improve, and divide it by three when that stops.
                    streak = streaks[name] * _STREAK_STEP ** (1 if 3 * improved > tried else -1)
                    streaks[name] = min(max(streak, 1.0), _MOST_STREAK)
                tried, improved = tried + recent[name][0], improved + recent[name][1]
                if tried < _TRIES_PER_UPDATE:
                    recent[name] = tried, improved
                    continue
                rate, recent[name] = (improved + 0.01) / tried, (0, 0)
                if name == reference:
                    reference_rate += _REACTION * (rate - reference_rate)
                elif name not in moves.extras:  # a user's may be far too slow to boost
                    boost = max(_BOOST_AT_PAR * rate / reference_rate, _LEAST_BOOST)
                    boosts[name] += _REACTION * (min(boost, _MOST_BOOST) - boosts[name])


#: By an algorithm's key: the base class, and the built-in choices by name.
POLICIES: Mapping[str, tuple[type, Mapping[str, type]]] = {
    "acceptance": (Acceptance, {"annealing": Annealing, "record_to_record": RecordToRecord}),
    "selection": (Selection, {"adaptive": AdaptiveWeights, "fixed": FixedWeights}),
}
