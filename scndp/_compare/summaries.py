"""The figures of each configuration on one problem."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from scndp._compare.grouping import Cell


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


def summarise(row: Sequence[Cell], best_known: Mapping[str, float] | None) -> list[Summary]:
    known = (best_known or {}).get(row[0].problem)
    least = min((cost for cell in row for cost in cell.costs), default=None)
    reference = least if best_known is None else known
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
        summaries.append(summary)
    return summaries


def _percent_above(cost: float, reference: float | None) -> float | None:
    return 100 * (cost - reference) / abs(reference) if reference else None
