"""A table of best known costs, and which of its rows an instance is."""

import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

from scndp.framework import InputError
from scndp.problems.io.tables.cells import clean, folded, marks_shown, readings
from scndp.problems.io.tables.faults import Faults
from scndp.problems.io.tables.files import open_tables
from scndp.problems.io.tables.table import Table
from scndp.problems.io.tables.text import MEGABYTE
from scndp.problems.model.wording import listed, quoted

_MOST_BYTES = 20 * MEGABYTE
_COST = "bestknown"
#: The public sets' names begin with the customers and the depots, and end with letters for the
#: type: 300-15-2e, coord50-5-1b, 25-5MN.
_PUBLIC_NAME = re.compile(r"[a-z]*(?P<size>\d+)-\d+(?:-\d+)?(?P<type>[a-z]*)(?:-2e)?", re.I)
#: The columns that the `file` column implies, where the table has none of these names.
IMPLIED_COLUMNS = ("folder", "size", "type")

#: By number, each row's cells by their folded column names.
Rows = Mapping[int, Mapping[str, str]]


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
        files = same_files(file, [row.file for row in self.rows])
        if not (rows := [row for row in self.rows if row.file in files]):
            return None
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
    table, rows, faults = read_columns(path, "task.best_known", ("file", "best_known"))
    known = []
    for (number, row), cost in zip(rows.items(), numbers_in(table, rows, _COST), strict=True):
        if cost is None:
            continue
        if not math.isfinite(cost) or cost == 0:
            place = f"row {number} ({quoted(row[_COST])})"
            fix = "Leave the cell empty if no cost is known"
            faults.add(table.source, "best_known is not a number other than 0", place, fix)
        file = PureWindowsPath(clean(row["file"]))
        known.append(Known(file, cost, _implied(file) | {k: clean(v) for k, v in row.items()}))
    faults.raise_if_any()
    return BestKnown(table.source, known)


def read_columns(path: str | Path, key: str, needed: Sequence[str]) -> tuple[Table, Rows, Faults]:
    """The first table in the file that has the `needed` columns."""
    with open_tables(path, _MOST_BYTES) as tables:
        for table, header in ((each, row) for each in tables for row in each.head):
            names = [folded(cell) for cell in header.cells]
            if set(map(folded, needed)) <= set(names):
                rows, faults = {}, Faults()
                for row in table.rows_after(header.number):
                    rows[row.number] = {name: row.cell(at) for at, name in enumerate(names) if name}
                    if any(map(clean, row.cells[len(names) :])):
                        cause, place = "more cells than the header has", f"row {row.number}"
                        fix = "Put quotes round a number that has a comma"
                        faults.add(table.source, cause, place, fix)
                return table, rows, faults
        raise InputError(
            f"{tables[0].source}: {key} needs a table with the columns "
            f"{', '.join(needed[:-1])} and {needed[-1]}, but its first row is "
            f"{listed(map(quoted, tables[0].head[0].cells))}"
        )


def numbers_in(table: Table, rows: Rows, column: str) -> Iterator[float | None]:
    """None for an empty cell, and NaN for one that is no number."""
    cells = [row.get(column, "") for row in rows.values()]
    marks = marks_shown(cells)
    # Where no cell settles whether 92,629 has a decimal comma, the separator hints at it.
    mark = marks.pop() if len(marks) == 1 else "comma" if table.separator == ";" else "point"
    for cell in cells:
        values = readings(cell)
        yield values.get(mark, next(iter(values.values()), math.nan)) if clean(cell) else None


def file_of(parameters: Mapping[str, object]) -> str:
    """What a table would call the instance of a run with these parameters."""
    given = parameters.get("instance.path") or parameters.get("problem.path")
    return str(given or parameters["instance"])


def same_files(file: str, listed_files: Collection[PureWindowsPath]) -> list[PureWindowsPath]:
    """By name, with or without its extension. Folders decide between files of one name."""
    path = PureWindowsPath(file)
    for name in (path.name, path.stem):
        if alike := [each for each in listed_files if each.name.casefold() == name.casefold()]:
            break
    most = max((_shared_folders(each, path) for each in alike), default=0)
    return [each for each in alike if _shared_folders(each, path) == most]


def _implied(file: PureWindowsPath) -> dict[str, str]:
    match = _PUBLIC_NAME.fullmatch(file.stem)
    size, kind = (match["size"], match["type"]) if match else ("", "")
    return dict(zip(IMPLIED_COLUMNS, (file.parent.name, size, kind), strict=True))


def _shared_folders(one: PureWindowsPath, other: PureWindowsPath) -> int:
    pairs = zip(reversed(one.parent.parts), reversed(other.parent.parts), strict=False)
    same = [mine.casefold() == theirs.casefold() for mine, theirs in pairs]
    return [*same, False].index(False)
