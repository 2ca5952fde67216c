"""Finds the totals and subtotals of a pivot table by their values, whatever they are called."""

import math
import re
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from scndp.problems.io.sites.coordinates import Coordinates
from scndp.problems.io.sites.site_rows import TOTAL_WORDS, SiteRow
from scndp.problems.io.tables.cells import marks_shown, readings, words
from scndp.problems.model.instance import Floats

#: The relative error allowed in a total, since its parts may have been rounded.
_ROUNDING = 0.002
#: Coordinates that agree this well, in degrees, do not agree by chance.
_SAME_DEGREES = 1e-4
#: A larger coordinate is a typing error, and could overflow a sum.
_LARGEST_SUMMED = 1e9
#: Where some rows have no demand, several runs of rows have the same sum. Try this many.
_MOST_RUNS_TRIED = 5
#: A total may show only once the subtotals among its rows are out of the way.
_MOST_LEVELS = 4


class Totals(NamedTuple):
    sure: set[SiteRow]
    doubtful: set[SiteRow]


class _Entry(NamedTuple):
    row: SiteRow
    demand: float
    place: tuple[float, float] | None


def find_totals(
    rows: list[SiteRow], coordinates: Coordinates, is_main: Callable[[SiteRow], bool]
) -> Totals:
    """Rows whose demand adds up the rows right above or below them.

    In a long register that also happens by chance. So it takes a second sign to be sure: a word
    such as 'total', or coordinates that are the mean or the sum of the same rows.
    """
    totals = Totals(set(), set())
    cells = [row.cells.get("weekly_demand", "") for row in rows]
    marks = marks_shown(cells)
    entries = [
        _Entry(row, _demand(cell, marks), coordinates.as_typed(row))
        for row, cell in zip(rows, cells, strict=True)
    ]
    for _ in range(_MOST_LEVELS):
        found = len(totals.sure)
        totals.doubtful.clear()
        for direction in (entries, entries[::-1]):
            _scan([entry for entry in direction if entry.row not in totals.sure], is_main, totals)
        if len(totals.sure) == found:
            break
    filled = [entry for entry in entries if entry.demand and not is_main(entry.row)]
    for direction in (filled, filled[::-1], filled[1:], filled[-2::-1]):
        totals.doubtful.update(_ends_of_groups(direction))
    _find_grand_total([e for e in entries if e.row not in totals.sure], is_main, totals)
    return totals


def _demand(cell: str, marks: set[str]) -> float:
    values = readings(cell)
    shown = [value for mark, value in values.items() if mark in marks]
    value = max(shown or values.values(), default=0.0)
    return value if 0 < value < np.inf else 0.0


def _scan(entries: list[_Entry], is_main: Callable[[SiteRow], bool], totals: Totals) -> None:
    parts: list[_Entry] = []
    sums = [0.0]  # sums[n] is the demand of the first n parts
    for entry in entries:
        if entry.demand and parts and not is_main(entry.row):
            rest, slack = sums[-1] - entry.demand, _ROUNDING * entry.demand
            starts = range(bisect_left(sums, rest - slack), bisect_right(sums, rest + slack))
            runs = (parts[start:] for start in starts[:_MOST_RUNS_TRIED] if start < len(parts))
            verdicts = {_verdict(entry, run, len(run) == len(parts)) for run in runs}
            if "sure" in verdicts and entry.row.is_blank("role"):
                totals.sure.add(entry.row)
                continue
            if verdicts - {None}:
                totals.doubtful.add(entry.row)
                continue
            if entry[1:] == parts[-1][1:]:
                continue  # the subtotal of one hospital, or a hospital that is listed twice
        parts.append(entry)
        sums.append(sums[-1] + entry.demand)


def _verdict(entry: _Entry, run: list[_Entry], is_all: bool) -> str | None:
    """Whether `entry`, whose demand is the sum of `run`, is 'sure' or 'doubtful' to be a total."""
    hospitals, is_called_total = sum(1 for part in run if part.demand), _is_called_total(entry.row)
    if is_called_total and (entry.place in (None, run[-1].place) or (is_all and hospitals > 1)):
        return "sure"
    if hospitals < 2:
        return None
    error = _coordinate_error(entry, run)
    if error <= _SAME_DEGREES or (is_all and hospitals > 2 and entry.place is None):
        return "sure"
    if hospitals > 2 and error <= _shown_precision(entry.row):
        return "doubtful"
    return "doubtful" if is_called_total else None


def _ends_of_groups(entries: list[_Entry]) -> list[SiteRow]:
    """The subtotals, if the whole table splits into groups that each end in one.

    That does not happen by chance, so it needs no second sign. A grand total may follow.
    """
    ends: list[_Entry] = []
    group: list[_Entry] = []
    demand = 0.0
    for entry in entries:
        if len(group) > 1 and abs(entry.demand - demand) <= _ROUNDING * demand:
            ends.append(entry)
            group, demand = [], 0.0
        else:
            group.append(entry)
            demand += entry.demand
    is_grand_total = len(group) == 1 and math.isclose(
        demand, sum(end.demand for end in ends), rel_tol=_ROUNDING
    )
    if len(ends) < 2 or (group and not is_grand_total):
        return []
    return [entry.row for entry in ends + group]


def _find_grand_total(
    entries: list[_Entry], is_main: Callable[[SiteRow], bool], totals: Totals
) -> None:
    """It may have been sorted to anywhere, hold a mean, or be counted beside its subtotals."""
    filled = [entry for entry in entries if entry.demand and not is_main(entry.row)]
    if len(filled) < 4:
        return
    for entry in {max(filled, key=lambda entry: entry.demand), filled[-1]}:
        rest = [other for other in entries if other is not entry]
        total = sum(other.demand for other in rest)
        is_central = _coordinate_error(entry, rest) <= _SAME_DEGREES
        expected = [total] + [total / (len(filled) - 1)] * is_central
        # Among few hospitals, one may well have half the demand of the others.
        expected += [total / 2] * (len(filled) >= 8)
        if any(abs(entry.demand - value) <= _ROUNDING * value for value in expected):
            totals.doubtful.add(entry.row)
    if totals.sure or totals.doubtful:
        totals.doubtful.update(entry.row for entry in filled if _is_called_total(entry.row))


def _coordinate_error(entry: _Entry, run: list[_Entry]) -> float:
    """How far its coordinates are from the mean or the sum of the run's, in degrees."""
    places = _places(run)
    if not entry.place or not len(places) or np.ptp(places, axis=0).max() <= _SAME_DEGREES:
        return np.inf
    summaries = np.array([places.mean(axis=0), places.sum(axis=0)])
    return float(np.abs(summaries - entry.place).max(axis=1).min())


def _places(entries: Iterable[_Entry]) -> Floats:
    places = [entry.place for entry in entries if entry.place]
    return np.array([place for place in places if max(map(abs, place)) < _LARGEST_SUMMED])


def _is_called_total(row: SiteRow) -> bool:
    return not TOTAL_WORDS.isdisjoint(words(row.id) + words(row.text("name")))


def _shown_precision(row: SiteRow) -> float:
    decimals = re.search(r"[.,](\d+)", row.text("latitude"))
    return 0.51 * 10.0 ** -max(2, len(decimals[1]) if decimals else 0)
