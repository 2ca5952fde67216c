"""How soon a run found its plans. A curve is pairs of seconds and the best cost by then."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from scndp._compare.grouping import Cell
from scndp._compare.reading import Record


class Yardstick(NamedTuple):
    """What all runs on a problem are measured against. `target` is a gap, in percent."""

    cost: float
    seconds: float
    target: float

    def primal_integral(self, run: Record) -> float | None:
        """Berthold's: the area under the primal gap, which is 1 until there is a plan."""
        if not run.curve:
            return None
        steps = [(0.0, 1.0), *((at, self._primal_gap(cost)) for at, cost in run.curve)]
        steps = [(min(at, self.seconds), gap) for at, gap in [*steps, (self.seconds, 0.0)]]
        return sum(gap * (until - since) for (since, gap), (until, _) in pairwise(steps))

    def is_at_target(self, cost: float) -> bool:
        # A tracked curve's costs are rounded to four decimals.
        return cost <= self.cost + abs(self.cost) * self.target / 100 + 1e-4

    def seconds_to_target(self, run: Record) -> float | None:
        return next((at for at, cost in run.curve if self.is_at_target(cost)), None)

    def _primal_gap(self, cost: float) -> float:
        if cost <= self.cost:
            return 0.0
        return min(1.0, (cost - self.cost) / max(abs(cost), abs(self.cost)))


def yardstick(row: Sequence[Cell], cost: float, target: float) -> Yardstick:
    """It lasts as long as the longest budget, so that a run gains nothing by ending early."""
    runs = [run for cell in row for run in cell.runs if run.curve]
    limits = [(run.parameters.get("time_limit", "null"), run.curve[-1][0]) for run in runs]
    seconds = [took if limit == "null" else float(limit) for limit, took in limits]
    return Yardstick(cost, max(seconds, default=0.0), target)
