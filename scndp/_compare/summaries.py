"""The figures of each configuration on one problem."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scndp._compare.grouping import Cell, mean_of
from scndp._compare.progress import Yardstick


class Summary(NamedTuple):
    """A figure is None if no run finished. Gaps are of the mean cost, but for `best_gap_percent`.

    They are measured from `best_known` if there is a table of those, or else from the best run.
    """

    instance: str
    configuration: str
    runs: int
    failed: int
    best: float | None = None
    mean: float | None = None
    worst: float | None = None
    sd: float | None = None
    gap_percent: float | None = None
    proven_gap_percent: float | None = None
    cpu_seconds: float | None = None
    best_known: float | None = None
    best_gap_percent: float | None = None
    #: A mean in which a failed run counts as having no plan all the time.
    primal_integral: float | None = None
    runs_at_target: int | None = None
    #: The mean of the runs that reached it.
    seconds_to_target: float | None = None


def summarise(row: Sequence[Cell], known: float | None, stick: Yardstick | None) -> list[Summary]:
    reference = stick.cost if stick else None
    bound = max((run.lower_bound or 0.0 for cell in row for run in cell.runs), default=0.0)
    summaries = []
    for cell in row:
        summary = Summary(cell.problem, cell.configuration, len(cell.runs), cell.failed)
        summary = summary._replace(best_known=known)
        if costs := cell.costs:
            mean = round(math.fsum(costs) / len(costs), 6)
            summary = summary._replace(
                best=min(costs),
                mean=mean,
                worst=max(costs),
                sd=float(np.std(costs, ddof=1)) if len(costs) > 1 else None,
                gap_percent=_percent_above(mean, reference),
                best_gap_percent=_percent_above(min(costs), reference),
                proven_gap_percent=_percent_above(max(mean, bound), bound) if bound > 0 else None,
                cpu_seconds=cell.mean_cpu_seconds,
            )
            summary = _with_progress(summary, cell, stick) if stick else summary
        summaries.append(summary)
    return summaries


def _with_progress(summary: Summary, cell: Cell, stick: Yardstick) -> Summary:
    integrals = [*map(stick.primal_integral, cell.runs), *[stick.seconds] * cell.failed]
    reached = [run for run in cell.runs if run.cost is not None and stick.is_at_target(run.cost)]
    return summary._replace(
        primal_integral=mean_of(integrals),
        runs_at_target=len(reached),
        seconds_to_target=mean_of([stick.seconds_to_target(run) for run in reached]),
    )


def _percent_above(cost: float, reference: float | None) -> float | None:
    return 100 * (cost - reference) / abs(reference) if reference else None
