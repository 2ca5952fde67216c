"""The rows of a sites table that stand for sites."""

import re
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from scndp.problems.io.sites.headers import COORDINATES, Header
from scndp.problems.io.sites.position_columns import joined_angle, split_pair
from scndp.problems.io.tables.cells import Uncalculated, clean, folded, rough_value, vocabulary
from scndp.problems.io.tables.faults import Faults
from scndp.problems.io.tables.table import Row, RowLimit
from scndp.problems.model.wording import listed, quoted

TOTAL_WORDS = vocabulary(
    "total totals totale totaal totalt subtotal grandtotal sum toplam geneltoplam summe gesamt "
    "gesamtergebnis ergebnis insgesamt eindtotaal razem celkem yhteensä összesen jumlah итого "
    "итог всего σύνολο المجموع 合計 合计 総計 总计 小計 小计 합계"
)
_NOT_KNOWN = {"na", "n/a", "null", "none", "nan", "-", "–", "—"}


@dataclass(slots=True, eq=False)
class SiteRow:
    """The cells of the columns that were found, by our name for them."""

    number: int
    cells: dict[str, str]
    hidden: bool
    #: The columns whose cell it shares with other rows.
    merged: tuple[str, ...]
    #: Whether `instance.keep` keeps it.
    wanted: bool
    #: Whether it has more cells than the header, so that its values may be in the wrong columns.
    shifted: bool = False
    id: str = field(init=False)

    def __post_init__(self) -> None:
        self.id = self.text("id")

    def text(self, column: str) -> str:
        cell = self.cells.get(column)
        return clean(cell) if cell else ""

    def place(self, column: str) -> str:
        value = "" if self.is_blank(column) else f" ({quoted(self.text(column))})"
        return f"row {self.number}{value}"

    def is_blank(self, column: str) -> bool:
        return not self.text(column)

    def is_unknown(self, column: str) -> bool:
        return self.is_blank(column) or self.text(column).lower() in _NOT_KNOWN

    def has_no_digits(self, column: str) -> bool:
        """Whether it is blank, or says 'not known' in whatever words."""
        cell = self.cells.get(column, "")
        return not isinstance(cell, Uncalculated) and not any(map(str.isdigit, cell))


@dataclass(frozen=True)
class RowFaults:
    """Adds faults that name a column and a row."""

    header: Header
    faults: Faults

    def refuse(self, row: SiteRow, column: str, cause: str, fix: str = "") -> None:
        if isinstance(row.cells.get(column), Uncalculated):
            cause = "has formulas with no stored result"
            fix = "Open the file in a spreadsheet program, recalculate it, and save it"
        title = self.header.title(column)
        self.faults.add(self.header.table.source, f"{title} {cause}", row.place(column), fix)


def site_rows(
    header: Header,
    positions: Mapping[str, int],
    is_wanted: Callable[[Row], bool],
    limit: RowLimit,
    warnings: list[str],
) -> list[SiteRow]:
    """The rows below the header, less units, footnotes, plain totals and repeats of the header."""
    table, width = header.table, len(header.row.cells)
    titles = {column: header.row.cell(position) for column, position in positions.items()}
    rows: list[SiteRow] = []
    asides: list[str] = []
    lengths: list[int] = []
    for count, row in enumerate(table.rows_after(header.row.number)):
        if count == limit.rows:
            raise limit.passed_by(table.source)
        cells = {column: row.cell(position) for column, position in positions.items()}
        merged = tuple(column for column, position in positions.items() if position in row.merged)
        if cells == titles or not any(map(clean, cells.values())):
            continue
        _one_cell_for_each_axis(header, cells)
        if "id" in merged and rows and cells == rows[-1].cells:
            continue  # one site, on several rows
        site = SiteRow(row.number, cells, row.hidden, merged, wanted=True)
        if row == header.units or _is_aside(row, site):
            asides.append(f"row {row.number} ({quoted(clean(' '.join(row.cells)))})")
            continue
        site.wanted = is_wanted(row)
        site.shifted = bool(table.separator) and any(map(str.strip, row.cells[width:]))
        rows.append(site)
        lengths.append(len(row.cells))
    if asides:
        warnings.append(f"{table.source}: left out as totals, units or notes: {listed(asides, 5)}.")
    if table.separator is None or not rows:
        return rows
    usual = max(width, Counter(lengths).most_common(1)[0][0])
    for site, length in zip(rows, lengths, strict=True):
        site.shifted |= length > usual
    if lengths[-1] < width <= min(lengths[:-1], default=width):
        warnings.append(f"{table.source}: row {rows[-1].number} is short. Is the file cut off?")
    return rows


def _one_cell_for_each_axis(header: Header, cells: dict[str, str]) -> None:
    if header.has_pairs:
        cell = cells["latitude"]
        pair = split_pair(cell) or (cell, cell if rough_value(cell) is None else "")
        cells["latitude"], cells["longitude"] = pair[::-1] if header.longitude_first else pair
    for axis in COORDINATES:
        if f"{axis} minutes" in cells:
            parts = cells[f"{axis} minutes"], cells.get(f"{axis} seconds", "")
            cells[axis] = joined_angle(cells[axis], *parts)


def _is_aside(row: Row, site: SiteRow) -> bool:
    filled = (text for cell in row.cells if (text := clean(cell)))
    first, second = next(filled, ""), next(filled, "")
    if not first or folded(first) in TOTAL_WORDS:
        if all(site.is_blank(column) for column in COORDINATES):
            return True
        # A total may add the coordinates up too, but SUM may be a hospital's code.
        return site.is_blank("name") and folded(first) != "sum"
    if second:
        return False
    is_sentence = first.count(" ") >= 2 and site.is_blank("name")
    return is_sentence or bool(re.match(r"[#*`]|[^\d:]+: ", first))
