"""Recognises a road matrix as a square table or as rows of from, to and value."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from scndp.framework import InputError
from scndp.problems.io.readers.cells import IdMatcher, clean, folded, readings
from scndp.problems.io.readers.table import Row, Table
from scndp.problems.model.wording import listed, quoted

NO_SITE = -1
_FROM = ("from", "origin", "source", "start", "src", "input", "nereden")
_TO = ("to", "destination", "target", "end", "dest", "dst", "nereye")
_OTHER_UNITS = ("m", "metres", "meters", "mi", "miles", "s", "sec", "seconds", "h", "hours")


@dataclass(frozen=True)
class Unit:
    """`key` is the config key; `words` are what headers and sheets call such a matrix."""

    name: str
    key: str
    words: tuple[str, ...]

    def is_named_by(self, header: str) -> bool:
        return any(word in folded(header) for word in self.words)


KM = Unit("km", "distances", ("km", "kilomet", "dist", "length", "mesafe"))
MINUTES = Unit("minutes", "minutes", ("min", "time", "duration", "dakika", "sure"))


class SiteIndex(dict[str, int]):
    """The position of the site that each label stands for, or NO_SITE. It learns as it is asked."""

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

    def __missing__(self, label: str) -> int:
        site, text = self._matcher.find(label), clean(label)
        if site is None and len(self.unknown) >= 100_000:
            return NO_SITE  # a file of nothing but strangers must not fill the memory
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


@dataclass(frozen=True)
class Long:
    """Data starts below row `after`. `positions` are those of from, to and value."""

    table: Table
    after: int
    positions: tuple[int, int, int]
    width: int


def find_layout(tables: list[Table], unit: Unit, index: SiteIndex) -> Square | Long:
    layouts, refusals = [], []
    for table in tables:
        try:
            layouts.append(_titled_long(table, unit) or _untitled(table, unit, index))
        except InputError as error:
            refusals.append(error)
        if table.separator and any(layouts):
            break
    found = [layout for layout in layouts if layout]
    if len(found) > 1:
        named = [layout for layout in found if unit.is_named_by(layout.table.sheet or "")]
        if len(named) != 1:
            sheets = listed(quoted(layout.table.sheet or "") for layout in found)
            raise InputError(
                f"several sheets hold a matrix: {sheets}. "
                f"Choose with instance.{unit.key}_sheet=NAME"
            )
        return named[0]
    if found:
        return found[0]
    if refusals:
        raise refusals[0]
    raise InputError(
        f"{tables[0].source}: found neither a square table with the sites' ids on both axes, nor "
        f"rows of from, to and {unit.name}. The ids are {listed(map(quoted, index.ids), 3)}"
    )


def _titled_long(table: Table, unit: Unit) -> Long | None:
    for row in table.head:
        titles = (folded(cell[:50]) for cell in row.cells[:50])
        keys = [title.removesuffix("id").removesuffix("site") for title in titles]
        origins = [position for position, key in enumerate(keys) if key in _FROM]
        targets = [position for position, key in enumerate(keys) if key in _TO]
        if origins and targets:
            value = _value_column(table, row, {*origins, *targets}, unit)
            return Long(table, row.number, (origins[0], targets[0], value), len(row.cells))
    return None


def _value_column(table: Table, header: Row, taken: set[int], unit: Unit) -> int:
    titles = {p: clean(cell) for p, cell in enumerate(header.cells) if p not in taken and cell}
    usable = [p for p, title in titles.items() if not _names_another_unit(title, unit)]
    named = [p for p in usable if unit.is_named_by(titles[p])]
    exact = [p for p in usable if folded(titles[p]) in (unit.name, "value")]
    for choice in (named, exact, usable):
        if len(choice) == 1:
            return choice[0]
    raise InputError(
        f"{table.source}: row {header.number} needs one column in {unit.name}, headed "
        f"'{unit.name}'; it has {listed(map(quoted, titles.values())) or 'none'}"
    )


def _names_another_unit(title: str, unit: Unit) -> bool:
    words = "".join(char if char.isalpha() else " " for char in title.lower()).split()
    other = MINUTES if unit is KM else KM
    is_other = other.is_named_by(title) and not unit.is_named_by(title)
    return is_other or any(word in _OTHER_UNITS for word in words)


def _untitled(table: Table, unit: Unit, index: SiteIndex) -> Square | Long | None:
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
                if above and _filled_width(above) == 3 and not readings(above.cell(2)):
                    _value_column(table, above, {0, 1}, unit)
                first = next((r for r in head if readings(r.cell(2))), row)
                return Long(table, min(first.number, row.number) - 1, (0, 1, 2), len(row.cells))
    counts: list[int] = []
    for row in head:
        counts.append(len({index.peek(cell) for cell in row.cells} - {NO_SITE}))
        if counts[-1] == len(index.ids):
            break
    for at, (header, count) in enumerate(zip(head, counts, strict=False)):
        below = head[at + 1 :]
        if count < max(2, max(counts) / 2) or not below:
            continue
        strangers = [cell for cell in header.cells if not is_site(cell)]
        if count < len(index.ids) and any(map(_has_decimals, strangers)):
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
                return Square(table, header, position)
    return None


def _filled_width(row: Row) -> int:
    return next(width for width in range(len(row.cells), 0, -1) if row.cells[width - 1].strip())


def _has_decimals(cell: str) -> bool:
    return any(value % 1 for value in readings(cell).values())
