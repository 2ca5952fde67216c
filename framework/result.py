"""What a search returns, and what it tells observers on the way."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from scndp.framework.solution import Solution


class CurvePoint(NamedTuple):
    """The moment at which a new best feasible cost was found."""

    seconds: float
    iteration: int
    cost: float


class _Counts(NamedTuple):
    tried: int = 0
    accepted: int = 0
    improved: int = 0


class OperatorCount(_Counts):
    """How often an operator's moves were tried, were applied, and lowered the objective.

    It unpacks and compares as those three numbers. `gain` and `seconds` are attributes only.
    """

    #: The sum of the decreases in the objective that its moves made.
    gain: float = 0.0
    #: The time spent finding, pricing and applying its moves.
    seconds: float = 0.0

    def __new__(
        cls,
        tried: int = 0,
        accepted: int = 0,
        improved: int = 0,
        *,
        gain: float = 0.0,
        seconds: float = 0.0,
    ) -> Self:
        count = tuple.__new__(cls, (tried, accepted, improved))
        count.gain, count.seconds = gain, seconds
        return count

    def plus(self, other: "OperatorCount") -> "OperatorCount":
        return OperatorCount(
            self.tried + other[0],
            self.accepted + other[1],
            self.improved + other[2],
            gain=self.gain + getattr(other, "gain", 0.0),
            seconds=self.seconds + getattr(other, "seconds", 0.0),
        )

    def _replace(self, **fields: Any) -> Self:
        return type(self)(**{**self._asdict(), **vars(self), **fields})

    def __repr__(self) -> str:
        return f"{super().__repr__()[:-1]}, gain={self.gain:g}, seconds={self.seconds:g})"


class FrontPoint(NamedTuple):
    """One trade-off between the problem's objectives, cost first."""

    objectives: tuple[float, ...]
    solution: Solution


def repriced(point: FrontPoint, reprice: Callable[[Solution], Solution]) -> FrontPoint:
    """`point` with the true cost of its solution."""
    true = reprice(point.solution)
    return point if true is point.solution else FrontPoint((true.cost, *point.objectives[1:]), true)


class Progress(NamedTuple):
    """`fraction` of the budget is used (0 with no limit); `best_cost` is None until feasible."""

    seconds: float
    iteration: int
    fraction: float
    best_cost: float | None


Observer = Callable[[Progress], None]


@dataclass(frozen=True)
class Result:
    """`best` is None if nothing was reported, and infeasible if nothing feasible was.

    Its costs are true ones: see `Problem.reprice`.
    """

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

    def __repr__(self) -> str:
        best, found = self.best, "no solution"
        if best is not None:
            found = f"{'feasible' if best.feasible else 'infeasible'}, cost {best.cost:,.2f}"
        return f"<Result: {found}; {self.iterations:,} iterations in {self.seconds:.2f} s>"


class CostError(RuntimeError):
    """The problem's evaluator disagrees with the cost of `result.best`."""

    def __init__(self, message: str, result: Result) -> None:
        super().__init__(message, result)
        self.result = result

    def __str__(self) -> str:
        return str(self.args[0])
