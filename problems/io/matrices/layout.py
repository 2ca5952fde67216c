"""Recognises a road matrix as a square table or as rows of from, to and value."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from scndp.framework import InputError
from scndp.problems.io.matrices.direction import FROM, TO, side_named
from scndp.problems.io.matrices.units import Quantity, Unit
from scndp.problems.io.tables.cells import IdMatcher, clean, folded, readings
from scndp.problems.io.tables.table import Row, Table
from scndp.problems.model.wording import listed, quoted

NO_SITE = -1


class SiteIndex(dict[str, int]):
    """The position of the site that each label stands for, or NO_SITE. Lookups are cached."""

    def __init__(self, ids: Sequence[str], left_out: Iterable[str]) -> None:
        super().__init__()
        self.ids = ids
        self._positions = {site: position for position, site in enumerate(ids)}
        self._matcher = IdMatcher([*ids, *left_out])
        #: Labels that are in no row of the sites file, and those that differ from their site's id.
        self.unknown: list[str] = []
        self.respelled: dict[str, str] = {}

    def peek(self, label: str) -> int:
        return self._positions.get(self._matcher.find(label) or "", NO_SITE)

    def pair(self, origin: int, target: int) -> str:
        return f"{quoted(self.ids[origin])} to {quoted(self.ids[target])}"

    def knows(self, label: str) -> bool:
        """Whether it is the id of any row of the sites file, even one that is left out."""
        return bool(label) and self._matcher.find(label) is not None

    def __missing__(self, label: str) -> int:
        site, text = self._matcher.find(label), clean(label)
        if site is None and len(self.unknown) >= 100_000:
            return NO_SITE  # remembering every unknown label could fill the memory
        if site is None and text:
            self.unknown.append(text)
        elif site is not None and site != text:
            self.respelled[text] = site
        self[label] = self.peek(label)
        return self[label]


@dataclass(frozen=True)
class Square:
    """Ids run along `header`, and down the column at `labels`."""

    table: Table
    header: Row
    labels: int
    corner: str


@dataclass(frozen=True)
class Long:
    """Data starts below row `after`. `positions` are those of from, to and value."""

    table: Table
    after: int
    positions: tuple[int, int, int]
    width: int
    header: Row | None

    @property
    def titles(self) -> list[str]:
        """The headers of from, to and value; blank if there is no header."""
        return [clean(self.header.cell(p)) if self.header else "" for p in self.positions]


class Wanted(NamedTuple):
    """`unit` and `column` are those that the user named, which choose among columns of values."""

    quantity: Quantity
    unit: Unit | None
    column: str | None


def find_layout(tables: list[Table], wanted: Wanted, index: SiteIndex) -> Square | Long:
    quantity = wanted.quantity
    layouts, refusals = [], []
    for table in tables:
        try:
            titled = _titled_long(table, wanted, index)
            layouts.append(titled or _untitled(table, wanted, index))
        except InputError as error:
            refusals.append(error)
        if table.separator and any(layouts):
            break
    found = [layout for layout in layouts if layout]
    if len(found) > 1:
        named = [layout for layout in found if quantity.is_named_by(layout.table.sheet or "")]
        if len(named) != 1:
            sheets = listed(quoted(layout.table.sheet or "") for layout in found)
            raise InputError(
                f"several sheets hold a matrix: {sheets}. "
                f"Choose with instance.{quantity.key}_sheet=NAME"
            )
        return named[0]
    if found:
        return found[0]
    if refusals:
        raise refusals[0]
    raise InputError(
        f"{tables[0].source}: found neither a square table with the sites' ids on both axes, nor "
        f"rows of from, to and {quantity.own_unit.name}. "
        f"The ids are {listed(map(quoted, index.ids), 3)}"
    )


def _titled_long(table: Table, wanted: Wanted, index: SiteIndex) -> Long | None:
    def labels_in(position: int) -> int:
        return sum(index.knows(row.cell(position)) for row in table.head)

    for row in table.head:
        sides = {
            position: side
            for position, cell in enumerate(row.cells[:50])
            if not (index.knows(cell) or readings(cell)) and (side := side_named(cell, weakly=True))
        }
        if set(sides.values()) != {FROM, TO} or sum(map(index.knows, row.cells[:50])) > 1:
            continue
        # Beside 'from id' there may be 'from name', and 'distance to' is no label at all.
        origin, target = (
            max((p for p in sides if sides[p] == side), key=labels_in) for side in (FROM, TO)
        )
        taken = {p for p in sides if not wanted.quantity.is_named_by(row.cells[p])} | {
            origin,
            target,
        }
        value = _value_column(table, row, taken, wanted)
        return Long(table, row.number, (origin, target, value), len(row.cells), row)
    return None


def _value_column(table: Table, header: Row, taken: set[int], wanted: Wanted) -> int:
    quantity, unit, column = wanted
    titles = {p: clean(cell) for p, cell in enumerate(header.cells) if p not in taken and cell}
    named = [p for p, title in titles.items() if quantity.is_named_by(title)]
    usable = [
        p for p, title in titles.items() if p in named or not quantity.other.is_named_by(title)
    ]
    own = quantity.own_unit
    in_unit = [p for p in named if quantity.unit_named(titles[p]) == (unit or own)]
    in_no_other = [p for p in named if quantity.unit_named(titles[p]) in (unit or own, None)]
    exact = [p for p in usable if folded(titles[p]) in (own.name, "value")]
    chosen = [p for p, cell in enumerate(header.cells) if column and folded(cell) == folded(column)]
    for choice in [chosen] if column else (in_unit, in_no_other, exact, named, usable):
        if len(choice) == 1:
            return choice[0]
    what = f"headed {quoted(column)}" if column else f"in {(unit or own).name}"
    raise InputError(
        f"{table.source}: row {header.number} needs one column {what}; it has "
        f"{listed(map(quoted, titles.values())) or 'none'}. "
        f"Name yours with instance.{quantity.key}_column=HEADER"
    )


def _untitled(table: Table, wanted: Wanted, index: SiteIndex) -> Square | Long | None:
    def is_site(cell: str) -> bool:
        return index.peek(cell) != NO_SITE

    head = table.head
    widest = max(_filled_width(row) for row in head)
    # The square table of two sites is three cells wide too, but has two ids in its header.
    if widest == 3:
        for above, row in zip([None, *head], head, strict=False):
            if is_site(row.cell(0)) and is_site(row.cell(1)):
                if above and is_site(above.cell(1)) and is_site(above.cell(2)):
                    break
                first = next((r for r in head if readings(r.cell(2))), row)
                after = min(first.number, row.number) - 1
                titles = [r for r in head if r.number <= after and _filled_width(r) == 3]
                if titles:
                    _value_column(table, titles[-1], {0, 1}, wanted._replace(unit=None))
                return Long(table, after, (0, 1, 2), len(row.cells), titles[-1] if titles else None)
    counts: list[int] = []
    for row in head:
        counts.append(len({index.peek(cell) for cell in row.cells} - {NO_SITE}))
        if counts[-1] == len(index.ids):
            break
    for at, (header, count) in enumerate(zip(head, counts, strict=False)):
        below = head[at + 1 :]
        if count < max(2, max(counts) / 2) or not below:
            continue
        others = [cell for cell in header.cells if not is_site(cell)]
        if count < len(index.ids) and any(map(_has_decimals, others)):
            continue  # a row of values, some of which happen to be ids
        if is_site(header.cell(0)) and len(below[0].cells) == len(header.cells) + 1:
            header = Row(header.number, ["", *header.cells])  # R writes no corner cell
        # A large matrix may start with rows of sites that are left out, but its labels are
        # the header's.
        labels = {clean(cell) for cell in header.cells} - {""}
        # The corner can hold anything, even an id; other columns of labels have none above them.
        edges = (*range(5), _filled_width(below[0]) - 1)
        for position in sorted(edges, key=lambda p: is_site(header.cell(p))):
            column = [row.cell(position) for row in below]
            labelled = sum(clean(cell) in labels or is_site(cell) for cell in column)
            if 2 * labelled >= len(column) and not (position and is_site(header.cell(position))):
                corner = "" if is_site(header.cell(position)) else clean(header.cell(position))
                return Square(table, header, position, corner)
    return None


def _filled_width(row: Row) -> int:
    return next(width for width in range(len(row.cells), 0, -1) if row.cells[width - 1].strip())


def _has_decimals(cell: str) -> bool:
    return any(value % 1 for value in readings(cell).values())
