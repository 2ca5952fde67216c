"""The rows of a sites table that stand for sites, and the numbers in them."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import islice

from scndp.problems.io.readers.cells import (
    StoredNumber,
    clean,
    folded,
    is_ambiguous,
    looks_like_range,
    marks_shown,
    readings,
)
from scndp.problems.io.readers.faults import Faults
from scndp.problems.io.readers.headers import Header
from scndp.problems.io.readers.table import Row, too_many_rows
from scndp.problems.model.parameters import LARGEST_VALUE
from scndp.problems.model.wording import listed, quoted

#: Above the limit on sites, as some rows may be left out.
MAX_ROWS = 10_000
COORDINATES = ("latitude", "longitude")
AMOUNTS = ("weekly_demand", "weekly_sd", "facility_cost", "variable_cost", "capacity")
DECIMAL_FIX = "Set instance.decimal=point or instance.decimal=comma"
_TOTALS = {"total", "totals", "grandtotal", "sum", "toplam", "geneltoplam", "summe", "gesamt"}
_NOT_KNOWN = {"na", "n/a", "null", "none", "nan", "-", "–", "—"}


@dataclass(frozen=True)
class SiteRow:
    """The cells of the columns that were found, by our name for them."""

    number: int
    cells: dict[str, str]

    def text(self, column: str) -> str:
        return clean(self.cells.get(column, ""))

    def place(self, column: str) -> str:
        return f"row {self.number} ({quoted(self.text(column))})"

    def is_blank(self, column: str) -> bool:
        return not self.text(column)

    def is_unknown(self, column: str) -> bool:
        return self.text(column).lower() in _NOT_KNOWN


def site_rows(header: Header, faults: Faults, warnings: list[str]) -> list[SiteRow]:
    """The rows below the header, less totals, units, footnotes and repeats of the header."""
    table, width = header.table, len(header.row.cells)
    rows: list[SiteRow] = []
    asides: list[str] = []
    lengths: dict[int, int] = {}
    overflowing: set[int] = set()
    for count, row in enumerate(islice(table.rows_after(header.row.number), MAX_ROWS + 1)):
        if count == MAX_ROWS:
            raise too_many_rows(table.source, MAX_ROWS)
        site = SiteRow(row.number, {name: row.cell(p) for name, p in header.positions.items()})
        if row.cells == header.row.cells or not any(map(site.text, site.cells)):
            continue
        if _is_aside(row, site, is_first=count == 0):
            asides.append(f"row {row.number} ({quoted(clean(' '.join(row.cells)))})")
            continue
        rows.append(site)
        lengths[row.number] = len(row.cells)
        if any(map(str.strip, row.cells[width:])):
            overflowing.add(row.number)
    if asides:
        warnings.append(f"{table.source}: left out as totals, units or notes: {listed(asides, 5)}.")
    if table.separator is None or not rows:
        return rows
    usual = max(width, Counter(lengths.values()).most_common(1)[0][0])
    if [number for number, length in lengths.items() if length < width] == [rows[-1].number]:
        warnings.append(f"{table.source}: row {rows[-1].number} is short. Is the file cut off?")
    shifted = overflowing | {number for number, length in lengths.items() if length > usual}
    for number in sorted(shifted):
        fix = f"Put quotes round any value with a {quoted(table.separator)} in it"
        faults.add(table.source, "more cells than the header has", f"row {number}", fix)
    return [row for row in rows if row.number not in shifted]


def _is_aside(row: Row, site: SiteRow, is_first: bool) -> bool:
    filled = [text for cell in row.cells if (text := clean(cell))]
    if not filled or folded(filled[0]) in _TOTALS:
        if all(site.is_blank(column) for column in COORDINATES):
            return True
        # A total may add the coordinates up too, but SUM may be a hospital's code.
        return site.is_blank("name") and folded(filled[0]) != "sum"
    if len(filled) == 1:
        is_sentence = filled[0].count(" ") >= 2 and site.is_blank("name")
        return is_sentence or bool(re.match(r"[#*`]|[^\d:]+: ", filled[0]))
    has_digits = any(char.isdigit() for text in filled for char in text)
    has_units = any(site.text(column) for column in (*COORDINATES, *AMOUNTS))
    return is_first and has_units and not has_digits and not site.text("id")[:1].isalnum()


class Numbers:
    """Reads '1,234' by the decimal mark that its column shows, or else the rest of the file."""

    def __init__(
        self,
        header: Header,
        rows: list[SiteRow],
        decimal: str | None,
        faults: Faults,
        warnings: list[str],
    ) -> None:
        self._header, self._faults = header, faults
        cells = {
            column: [row.cells.get(column, "") for row in rows] for column in COORDINATES + AMOUNTS
        }
        shown = {column: marks_shown(cells[column]) for column in AMOUNTS}
        in_file = set().union(*shown.values()) | {
            _mark_of_coordinate(cell)
            for column in COORDINATES
            for cell in cells[column]
            if not isinstance(cell, StoredNumber) and ("." in cell or "," in cell)
        }
        is_plain_csv = header.table.separator == "," and "comma" not in in_file
        self._marks: dict[str, str] = {}
        for column in AMOUNTS:
            marks = {decimal} if decimal else shown[column] or in_file
            marks = {"point"} if is_plain_csv and not decimal else marks
            if len(marks) != 1:
                continue
            (mark,) = marks
            self._marks[column] = mark
            unusual = (cell for cell in cells[column] if "," in cell or not is_plain_csv)
            doubtful = next((cell for cell in unusual if is_ambiguous(readings(cell))), None)
            if doubtful and not (decimal or shown[column]):
                warnings.append(
                    f"{header.table.source}: in {header.title(column)}, {quoted(doubtful)} was "
                    f"read as {readings(doubtful)[mark]:g}, as the file's decimal mark seems to "
                    f"be a {mark}. If it is not, set instance.decimal."
                )

    def coordinate(self, row: SiteRow, column: str) -> float | None:
        cell = row.cells[column]
        values = readings(cell) or readings(clean(cell).removesuffix("°"))
        if values:  # degrees have no thousands
            return values.get(_mark_of_coordinate(cell), next(iter(values.values())))
        if row.is_blank(column):
            self.refuse(row, column, "is blank")
        else:
            self.refuse(row, column, "is not a number", "Use decimal degrees, such as 41.0151")
        return None

    def amount(self, row: SiteRow, column: str) -> float | None:
        """None for a blank or 'n/a', and for a fault."""
        if row.is_blank(column) or row.is_unknown(column):
            return None
        cell = row.cells[column]
        values = readings(cell)
        mark = self._marks.get(column, "")
        if looks_like_range(cell):
            fix = "Give each row one number; it is not guessed from a range"
            self.refuse(row, column, "holds ranges, not numbers", fix)
        elif not values and row.text(column).startswith("="):
            fix = "Open the file in a spreadsheet program and save it"
            self.refuse(row, column, "has formulas with no stored result", fix)
        elif not values:
            self.refuse(row, column, "is not a number")
        elif is_ambiguous(values) and not mark:
            self.refuse(row, column, "could hold either thousands or decimals", DECIMAL_FIX)
        elif (value := values.get(mark, next(iter(values.values())))) < 0:
            self.refuse(row, column, "is negative")
        elif not value <= LARGEST_VALUE:
            self.refuse(row, column, f"is over the limit of {LARGEST_VALUE:g}")
        else:
            return value
        return None

    def refuse(self, row: SiteRow, column: str, cause: str, fix: str = "") -> None:
        place = f"row {row.number}" if row.is_blank(column) else row.place(column)
        header = self._header
        self._faults.add(header.table.source, f"{header.title(column)} {cause}", place, fix)


def _mark_of_coordinate(cell: str) -> str:
    return "comma" if cell.rfind(",") > cell.rfind(".") else "point"
