"""The demands, deviations, costs and capacities of a sites table, however they were typed."""

import re
import unicodedata

from scndp.problems.io.sites.headers import AMOUNTS, COORDINATES, PERCENT, Header
from scndp.problems.io.sites.site_rows import RowFaults, SiteRow
from scndp.problems.io.tables.cells import (
    DECIMAL_FIX,
    StoredNumber,
    is_ambiguous,
    looks_like_range,
    marks_shown,
    readings,
    rough_value,
    words,
)
from scndp.problems.model.parameters import LARGEST_VALUE
from scndp.problems.model.wording import quoted

_COSTS = ("facility_cost", "variable_cost")
_PERCENT_SIGNS = "%％٪"
_RATIO = re.compile(r"cv|cov|rsd|ratio|share|fraction|relativ\w*|\w*[ck]oeff?i[czs]ient\w*")


def names_percent(caption: str) -> bool:
    has_word = any(re.fullmatch(PERCENT, word) for word in words(caption))
    return has_word or any(sign in caption for sign in _PERCENT_SIGNS)


class Amounts:
    """Reads '1,234' by the decimal mark that its column shows, or else the rest of the file."""

    def __init__(
        self,
        header: Header,
        rows: list[SiteRow],
        decimal: str | None,
        faults: RowFaults,
        warnings: list[str],
    ) -> None:
        self._header, self._faults, self._warnings = header, faults, warnings
        self._marks = self._decimal_marks(rows, decimal)
        #: The share of demand that a 1 in the deviation's column stands for. None if it is units.
        self._sd_share = self._share_of_one(rows) if "weekly_sd" in header.positions else None

    def amount(self, row: SiteRow, column: str) -> float | None:
        """None for a blank or 'n/a', and for a fault."""
        if row.is_unknown(column):
            return None
        cell = _without_currency(row, column)
        values = readings(cell)
        mark = self._marks.get(column, "")
        fix = f"instance.columns.{column}='' ignores the column"
        if column == "weekly_demand":
            fix = ""
        if looks_like_range(cell):
            cause = "holds ranges, not numbers"
            fix = "Give each row one number; it is not guessed from a range"
        elif not values:
            cause = "is not a number" if percentage(row, column) is None else "holds percentages"
        elif is_ambiguous(values) and not mark:
            cause, fix = "could hold either thousands or decimals", DECIMAL_FIX
        elif (value := values.get(mark, next(iter(values.values())))) < 0:
            cause = "is negative"
        elif not value <= LARGEST_VALUE:
            cause = f"is over the limit of {LARGEST_VALUE:g}"
        elif self._is_merged_amount(row, column):
            cause = "has a cell merged over several rows, which could be each row's or their total"
            fix = "Unmerge it, and give each row its own number"
        else:
            return value
        self._faults.refuse(row, column, cause, fix)
        return None

    def deviation(self, row: SiteRow, weekly_demand: float) -> float | None:
        """In units a week, though the cell may give it as a share of demand."""
        percent = percentage(row, "weekly_sd")
        if percent is not None and 0 <= percent <= LARGEST_VALUE:
            return percent / 100 * weekly_demand
        value = self.amount(row, "weekly_sd")
        if value is None or self._sd_share is None:
            return value
        return value * self._sd_share * weekly_demand

    def is_share(self, row: SiteRow) -> bool:
        """Whether its deviation is given as a share of demand."""
        return self._sd_share is not None or percentage(row, "weekly_sd") is not None

    def _is_merged_amount(self, row: SiteRow, column: str) -> bool:
        adds_up = column == "weekly_demand" or (column == "weekly_sd" and self._sd_share is None)
        return adds_up and column in row.merged and "id" not in row.merged

    def _share_of_one(self, rows: list[SiteRow]) -> float | None:
        caption = self._header.caption("weekly_sd")
        is_percent = names_percent(caption)
        if not (is_percent or any(map(_RATIO.fullmatch, words(caption)))):
            return None
        largest = max((rough_value(row.cells["weekly_sd"]) or 0 for row in rows), default=0)
        # Demand varies neither by under 1% everywhere, nor by five times itself.
        scale = 0.01 if largest > (1 if is_percent else 5) else 1.0
        if largest and (scale == 0.01) != is_percent:
            self._warnings.append(
                f"{self._header.table.source}: in {self._header.title('weekly_sd')}, {largest:g} "
                f"was read as {100 * scale * largest:g}% of demand. If that is wrong, write each "
                "value with a % sign."
            )
        return scale

    def _decimal_marks(self, rows: list[SiteRow], decimal: str | None) -> dict[str, str]:
        """Each column's decimal mark. Warns if it had to be taken from other columns."""
        if decimal:
            return dict.fromkeys(AMOUNTS, decimal)
        header = self._header
        cells = {c: [_without_currency(row, c) for row in rows] for c in COORDINATES + AMOUNTS}
        shown = {column: marks_shown(cells[column]) for column in AMOUNTS}
        in_file = set().union(*shown.values()) | {
            "comma" if cell.rfind(",") > cell.rfind(".") else "point"  # degrees have no thousands
            for column in COORDINATES
            for cell in cells[column]
            if not isinstance(cell, StoredNumber) and ("." in cell or "," in cell)
        }
        is_plain_csv = header.table.separator == "," and "comma" not in in_file
        found = {}
        for column in AMOUNTS:
            marks = {"point"} if is_plain_csv else shown[column] or in_file
            if len(marks) != 1:
                continue
            (mark,) = marks
            found[column] = mark
            unusual = (cell for cell in cells[column] if "," in cell or not is_plain_csv)
            doubtful = next((cell for cell in unusual if is_ambiguous(readings(cell))), None)
            if doubtful and not shown[column]:
                self._warnings.append(
                    f"{header.table.source}: in {header.title(column)}, {quoted(doubtful)} was "
                    f"read as {readings(doubtful)[mark]:g}, as the file's decimal mark seems to "
                    f"be a {mark}. If it is not, set instance.decimal."
                )
        return found


def _without_currency(row: SiteRow, column: str) -> str:
    cell = row.cells.get(column, "")
    if column not in _COSTS or isinstance(cell, StoredNumber):
        return cell
    return "".join(char for char in cell if unicodedata.category(char) != "Sc")


def percentage(row: SiteRow, column: str) -> float | None:
    """30 for '30%', '30 %' and the Turkish '%30'."""
    text = row.text(column)
    number = text.strip(_PERCENT_SIGNS + " ")
    return None if number == text else rough_value(number)
