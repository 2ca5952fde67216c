"""Dates as exports write them. The whole column decides between day first and month first."""

import re
from contextlib import suppress
from datetime import date
from functools import lru_cache

import numpy as np

from scndp.framework import InputError
from scndp.problems.io.tables.cells import words
from scndp.problems.model.instance import Indices

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
#: After a colon, a dot or an h; the fraction of a spreadsheet's day; and the end of 202401311422.
TIME_OF_DAY = re.compile(
    r"(?<!\d)\d\d?:\d\d[\d:.,]*(?: ?[+-]\d\d:?\d*)?| (?<=\d )\d\d?[.h]\d\d(?:\.\d\d)?$"
    r"|[.,](?<=^\d{5}.)\d+$|(?<=^\d{8})[T ]?\d{4,6}Z?$"
)
#: How each month starts in English, German, French, Spanish, Italian, Portuguese, Dutch, Turkish.
_MONTHS = re.compile(
    "(jan|ene|gen|oca)|(fe[bv]|sub)|(mar|mrz|maa|mrt)|(a[pbv]r|nis)|(ma[yig]|mei)"
    "|(jun|juin|giu|haz)|(jul|juil|lug|tem)|(aug|ag[ou]|aou)|(se[pt]|eyl)|(o[cktu]t|eki)|(nov|kas)"
    "|(de[cz]|dic|ara)"
)
_SPREADSHEET_EPOCH = date(1899, 12, 30).toordinal()


@lru_cache(maxsize=4096)
def date_readings(cell: str) -> tuple[int, ...]:
    """The day's ordinal under each of `ORDERS`, or 0 where it is no date."""
    parts = words(TIME_OF_DAY.sub(" ", cell))
    numbers = [part for part in parts if part.isdecimal()]
    months = [str(found.lastindex) for part in parts if (found := _MONTHS.match(part))]
    if len(numbers) == 2 and months:  # the last one, as 'mar' may also be a Tuesday
        usual = [numbers[0], months[-1], numbers[1]]
        dmy, ymd = _day(usual, "dmy"), _day(usual, "ymd")
        readings = dmy, dmy, ymd
    elif len(parts) == len(numbers) == 1 and len(text := numbers[0]) in (5, 6, 8):
        if len(text) == 5:
            return (_SPREADSHEET_EPOCH + int(text) if "30000" < text < "70000" else 0,) * 3
        year_last, year_first = [text[:2], text[2:4], text[4:]], [text[:-4], text[-4:-2], text[-2:]]
        return _day(year_last, "dmy"), _day(year_last, "mdy"), _day(year_first, "ymd")
    else:
        readings = _day(numbers, "dmy"), _day(numbers, "mdy"), _day(numbers, "ymd")
    is_plain = any(len(number) == 4 for number in (numbers if months else numbers[:1]))
    return (max(readings),) * 3 if is_plain else readings


def _day(numbers: list[str], order: str) -> int:
    with suppress(ValueError, OverflowError):
        parts = dict(zip(order, numbers, strict=True))
        year = int(parts["y"]) + (2000 if len(parts["y"]) == 2 else 0)
        if 1900 < year < 2200:
            return date(year, int(parts["m"]), int(parts["d"])).toordinal()
    return 0


def days_of(cells: list[str], rows: Indices, order: str | None, where: str) -> tuple[Indices, str]:
    """Each cell's ordinal, or 0, and the order that was taken. `rows` has where each first is."""
    readings = np.array([date_readings(cell) for cell in cells], dtype=np.int64).T
    by_order = dict(zip(ORDERS, readings, strict=True))
    is_open = readings.min(axis=0) != readings.max(axis=0)
    if not is_open.any():
        return readings[0], ""
    most = (readings > 0).sum(axis=1).max()
    fitting = [order] if order else [k for k, days in by_order.items() if (days > 0).sum() == most]
    if len(fitting) > 1:  # read year first, 01/03/24 to 31/03/24 would be thirty years
        spans = {k: np.ptp(np.percentile(by_order[k][by_order[k] > 0], [5, 95])) for k in fitting}
        fitting = [k for k in fitting if spans[k] < max(5 * min(spans.values()), 2000)]
    days = by_order[fitting[0]]
    if differing := [k for k in fitting if (by_order[k] != days).any()]:
        choices = " or ".join(f"instance.history_dates={k} ({ORDERS[k]})" for k in fitting)
        row = rows[by_order[differing[0]] != days].min()
        raise InputError(f"{where}: row {row} can be read as two dates. Set {choices}")
    if order is None and (others := is_open & (days == 0) & (readings[:2].max(axis=0) > 0)).any():
        raise InputError(
            f"{where}: most dates are {ORDERS[fitting[0]]}, but row {rows[others].min()} is not. "
            "Write them all in one way, such as 2024-01-31"
        )
    is_early = np.array([date.fromordinal(max(day, 1)).day <= 12 for day in days.tolist()])
    if min(is_early.sum(), is_open.sum()) > 3 and (is_early != is_open)[days > 0].all():
        raise InputError(
            f"{where}: only the days up to the 12th are stored as dates, and the others as text "
            f"(row {rows[is_open].min()}). A spreadsheet does that when it swaps day and month. "
            "Give the export as it was before a spreadsheet opened it"
        )
    return days, ORDERS[fitting[0]]
