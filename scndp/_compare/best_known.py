"""A table of best known costs, and which of its rows an instance is."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

from scndp.framework import InputError
from scndp.problems.io.tables.cells import clean, folded, marks_shown, readings
from scndp.problems.io.tables.faults import Faults
from scndp.problems.io.tables.files import open_tables
from scndp.problems.io.tables.table import Row, Table
from scndp.problems.io.tables.text import MEGABYTE
from scndp.problems.model.wording import listed, quoted

_MOST_BYTES = 20 * MEGABYTE
_FILE, _COST = "file", "bestknown"
#: The public sets' names begin with the customers and the depots, and end with letters for the
#: type: 300-15-2e, coord50-5-1b, 25-5MN.
_PUBLIC_NAME = re.compile(r"[a-z]*(?P<size>\d+)-\d+(?:-\d+)?(?P<type>[a-z]*)(?:-2e)?", re.I)
#: The columns that the `file` column implies, where the table has none of these names.
IMPLIED_COLUMNS = ("folder", "size", "type")


@dataclass(frozen=True)
class Known:
    """One row. `columns` are by their folded names."""

    file: PureWindowsPath  # which reads either kind of slash, and ignores case
    cost: float
    columns: Mapping[str, str]


@dataclass(frozen=True)
class BestKnown:
    source: str
    rows: Sequence[Known]

    def find(self, file: str) -> Known | None:
        """By name, with or without its extension. Folders decide between rows of one name."""
        path = PureWindowsPath(file)
        for name in (path.name, path.stem):
            if rows := [row for row in self.rows if row.file.name.casefold() == name.casefold()]:
                break
        else:
            return None
        most = max(_shared_folders(row.file, path) for row in rows)
        rows = [row for row in rows if _shared_folders(row.file, path) == most]
        if len({row.cost for row in rows}) > 1:
            choices = listed(f"{row.file.as_posix()} at {row.cost:,.12g}" for row in rows)
            raise InputError(
                f"{self.source}: {quoted(file)} could be {choices}. Keep one of these rows, "
                "or give each its folder"
            )
        return rows[0]

    def column(self, name: str) -> str:
        """The key in `Known.columns` of the column that a user calls `name`."""
        columns = dict.fromkeys(column for row in self.rows for column in row.columns)
        if folded(name) not in columns:
            raise InputError(
                f"task.group_by: {self.source} has no column {quoted(name)}; "
                f"choose from {listed(columns)}"
            )
        return folded(name)


def read_best_known(path: str | Path) -> BestKnown:
    """Rows with an empty cost have no best known, and are skipped."""
    with open_tables(path, _MOST_BYTES) as tables:
        for table in tables:
            for header in table.head:
                if {_FILE, _COST} <= set(map(folded, header.cells)):
                    return BestKnown(table.source, _known(table, header))
        raise InputError(
            f"{tables[0].source}: task.best_known needs a table with the columns file and "
            f"best_known, but its first row is {listed(map(quoted, tables[0].head[0].cells))}"
        )


def _known(table: Table, header: Row) -> list[Known]:
    names = [folded(cell) for cell in header.cells]
    file_at, cost_at = names.index(_FILE), names.index(_COST)
    rows = [row for row in table.rows_after(header.number) if clean(row.cell(cost_at))]
    marks = marks_shown(row.cell(cost_at) for row in rows)
    # Where no cell settles whether 92,629 has a decimal comma, the separator hints at it.
    mark = marks.pop() if len(marks) == 1 else "comma" if table.separator == ";" else "point"
    faults, known = Faults(), []
    for row in rows:
        values = readings(row.cell(cost_at))
        cost = values.get(mark, next(iter(values.values()), math.nan))
        place = f"row {row.number} ({quoted(row.cell(cost_at))})"
        if any(map(clean, row.cells[len(names) :])):
            fix = "Put quotes round a number that has a comma"
            faults.add(table.source, "more cells than the header has", f"row {row.number}", fix)
        elif not math.isfinite(cost) or cost == 0:
            fix = "Leave the cell empty if no cost is known"
            faults.add(table.source, "best_known is not a number other than 0", place, fix)
        file = PureWindowsPath(clean(row.cell(file_at)))
        own = {name: clean(row.cell(at)) for at, name in enumerate(names) if name}
        known.append(Known(file, cost, _implied(file) | own))
    faults.raise_if_any()
    return known


def _implied(file: PureWindowsPath) -> dict[str, str]:
    match = _PUBLIC_NAME.fullmatch(file.stem)
    size, kind = (match["size"], match["type"]) if match else ("", "")
    return dict(zip(IMPLIED_COLUMNS, (file.parent.name, size, kind), strict=True))


def _shared_folders(one: PureWindowsPath, other: PureWindowsPath) -> int:
    pairs = zip(reversed(one.parent.parts), reversed(other.parent.parts), strict=False)
    same = [mine.casefold() == theirs.casefold() for mine, theirs in pairs]
    return [*same, False].index(False)
