"""Which weeks count. An empty one does, unless it is part of a silence too long to be chance."""

from collections.abc import Callable
from datetime import date

import numpy as np
from numpy.typing import NDArray

from scndp.framework import InputError
from scndp.problems.model.history import SORTS, Records
from scndp.problems.model.instance import Floats, Indices
from scndp.problems.model.wording import counted, listed

_CHANCE = 1e-6
#: Easter may close a service for four days.
_SHORTEST_GAP_DAYS = 5
_MONTH_DAYS = 28


def silences(units: Floats, shortest: int) -> list[tuple[int, int]]:
    """The start and end of each run of zeros that the rest of the series makes too unlikely."""
    edges = np.flatnonzero(np.diff(units == 0, prepend=False, append=False))
    filled, total, squares, found = np.count_nonzero(units), units.sum(), units @ units, []
    for start, end in edges.reshape(-1, 2).tolist():
        if filled and end - start >= shortest:
            others = len(units) - (end - start)
            # Units come in lots, whose size shows in variance / mean. Each lot missed the run.
            lot = max(1.0, squares / total - total / others)
            lots = max(filled, total / lot) if filled >= 8 else filled
            if (others / len(units)) ** lots < _CHANCE:
                found.append((start, end))
    return found


def whole_weeks(
    day: Indices, units: Floats, source: str, warn: Callable[[str], None]
) -> tuple[Indices, bool]:
    """The ordinals of their Mondays, and whether the file has days, and not weekly totals."""
    days, records = np.unique(day, return_counts=True)
    if len(days) > 2 and np.median(np.diff(days)) >= _MONTH_DAYS:
        raise InputError(f"{source}: its dates are a month apart. Export each day, or each week")
    # A few records far from all the others have mistyped dates.
    cluster = np.cumsum(np.diff(days, prepend=days[0]) > _MONTH_DAYS)
    sizes = np.bincount(cluster, records)
    first, last = days[sizes[cluster] >= sizes.max() / 50][[0, -1]].tolist()
    if strays := int(records[(days < first) | (days > last)].sum()):
        warn(f"left out, as dated far outside {span(first, last)}: {counted(strays, 'record')}")
    is_daily = len(days) < 2 or len(set(days[(days >= first) & (days <= last)] % 7)) > 1
    step = 1 if is_daily else 7
    if not is_daily:
        first, last = first - (first - 1) % 7, last + -last % 7
    inside = (day >= first) & (day <= last)
    totals = np.bincount((day[inside] - first) // step, np.abs(units[inside]))
    mondays = np.arange(first + (1 - first) % 7, last - 5, 7)
    runs = silences(totals.astype(np.float64), _SHORTEST_GAP_DAYS if is_daily else 1)
    gaps = [(first + start * step, first + end * step - 1) for start, end in runs]
    for start, end in gaps:
        mondays = mondays[(mondays + 6 < start) | (mondays > end)]
    if gaps:
        warn(
            f"no hospital has any units from {listed((span(*gap) for gap in gaps), 5)}. That is "
            "taken as a gap in the records, and its weeks are left out"
        )
    if not len(mondays):
        cause = f"{span(first, last)} has no whole week from Monday to Sunday"
        raise InputError(f"{source}: {cause}. Export a year or more")
    return mondays, is_daily


def span(first: int, last: int) -> str:
    return f"{date.fromordinal(first)} to {date.fromordinal(last)}"


def hospital_records(day: Indices, sort: Indices, units: Floats, mondays: Indices) -> Records:
    """From one hospital's rows. A return cancels the latest issues of its sort before it."""
    days, rows = np.unique(day, return_inverse=True)
    table = np.bincount(rows * len(SORTS) + sort, units, len(days) * len(SORTS))
    table = table.reshape(-1, len(SORTS))
    if table.min() < 0:
        so_far = table.cumsum(axis=0)
        so_far -= np.minimum.accumulate(np.minimum(so_far, 0))  # issued before the file begins
        kept = np.minimum.accumulate(so_far[::-1])[::-1]
        table = np.diff(kept, axis=0, prepend=0)
    rows, sorts = np.nonzero((table > 1e-9) & np.isin(days - (days - 1) % 7, mondays)[:, None])
    week = np.searchsorted(mondays, days[rows], side="right") - 1
    reported: NDArray[np.bool_] = np.ones(len(mondays), dtype=np.bool_)
    records = Records(
        7 * week + (days[rows] - 1) % 7, sorts, table[rows, sorts].astype(float), reported
    )
    for start, end in silences(records.by_week, shortest=2):
        reported[max(start - 1, 0) : end + 1] = False  # the weeks at its ends may be partial
    return records
