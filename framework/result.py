"""What a search returns, and what it tells observers on the way."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from scndp.framework.solution import Solution


class CurvePoint(NamedTuple):
    """The moment at which a new best feasible cost was found."""

    seconds: float
    iteration: int
    cost: float


class OperatorCount(NamedTuple):
    """How often an operator's moves were tried, were applied, and lowered the objective."""

    tried: int = 0
    accepted: int = 0
    improved: int = 0

    def plus(self, other: "OperatorCount") -> "OperatorCount":
        return OperatorCount(*(mine + theirs for mine, theirs in zip(self, other, strict=True)))


class FrontPoint(NamedTuple):
    """One trade-off between the problem's objectives, cost first."""

    objectives: tuple[float, ...]
    solution: Solution


class Progress(NamedTuple):
    """`fraction` of the budget is used (0 with no limit); `best_cost` is None until feasible."""

    seconds: float
    iteration: int
    fraction: float
    best_cost: float | None


Observer = Callable[[Progress], None]


@dataclass(frozen=True)
class Result:
    """`best` is None if nothing was reported, and infeasible if nothing feasible was."""

    best: Solution | None
    seconds: float
    cpu_seconds: float
    iterations: int
    interrupted: bool
    curve: tuple[CurvePoint, ...]
    operator_counts: Mapping[str, OperatorCount]
    metrics: Mapping[str, float]
    lower_bound: float | None
    optimal: bool
    front: tuple[FrontPoint, ...]
