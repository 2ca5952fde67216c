"""What the sheets of xlsx, xls and ods workbooks share: merged cells, hidden rows and numbers."""

import re
import warnings
from abc import abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from scndp.framework import InputError
from scndp.framework.phases import check_stop
from scndp.problems.io.tables.cells import StoredNumber
from scndp.problems.io.tables.table import Row, Table, filled_width
from scndp.problems.io.tables.text import label
from scndp.problems.model.wording import printable, quoted

MAX_SHEET_ROWS = 1_048_576
#: A row counts up to its last cell, so this also limits the blanks before a stray one.
_MAX_CELLS = 5_000_000
_LITERALS_IN_FORMAT = re.compile(r'"[^"]*"|\\.|[_*].')


class StoredRow(NamedTuple):
    """`merged_down` gives the last row of each merged cell that starts here, by position."""

    number: int
    cells: list[str]
    hidden: bool
    merged_down: Mapping[int, int]


class Sheet(Table):
    def __init__(self, path: Path, name: str, visible: bool) -> None:
        self.sheet, self.visible = name, visible
        self.source = f"{label(path)}, sheet {quoted(name)}"

    @abstractmethod
    def _stored_rows(self) -> Iterator[StoredRow]:
        """The rows as the file holds them: a merged cell's value is only in its first row."""

    def rows(self) -> Iterator[Row]:
        rows = self._filled_rows()
        while True:
            with damage_reported(self.source):
                batch = list(islice(rows, 25))
            if not batch:
                return
            check_stop()
            yield from batch

    def _filled_rows(self) -> Iterator[Row]:
        merges: dict[int, tuple[int, str]] = {}
        cell_count = 0
        for number, cells, hidden, merged_down in self._stored_rows():
            cell_count += len(cells) + len(merges)
            if cell_count > _MAX_CELLS:
                raise InputError(
                    f"{self.source}: it has too many cells, and row {number:,} reaches column "
                    f"{len(cells):,}. Delete the columns that you do not need, or save it as CSV"
                )
            if number > MAX_SHEET_ROWS:
                raise ValueError("it has more rows than a sheet can")
            row = Row(number, cells)
            merges = {p: merge for p, merge in merges.items() if merge[0] >= number}
            for position, last in merged_down.items():
                if last > number and row.cell(position):
                    merges[position] = (last, row.cell(position))
            if row.is_empty:
                continue
            cells = cells + [""] * (max(merges, default=-1) + 1 - len(cells))
            for position, (_, value) in merges.items():
                cells[position] = value
            yield Row(number, cells[: filled_width(cells)], hidden, frozenset(merges))


def number_text(value: float, shown_as: str) -> str:
    """A stored number as a cell's text. Its format may make it a percentage, or an id like 007."""
    if "%" in shown_as and "%" in _LITERALS_IN_FORMAT.sub("", shown_as):
        return f"{100 * value:.15g}%"
    if isinstance(value, float) and not (value.is_integer() and abs(value) < 1e16):
        return StoredNumber(value)
    return StoredNumber(str(int(value)).zfill(0 if shown_as.strip("0") else len(shown_as)))


def time_text(seconds: float) -> str:
    """A stored time of day or duration as a cell's text, whatever its format shows."""
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{rest:02}"


@contextmanager
def damage_reported(source: str) -> Iterator[None]:
    """A damaged workbook raises almost any type of error, from zlib, XML or its library."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            yield
    except InputError:
        raise
    except Exception as error:
        cause = printable(re.sub(r"<class '(.*?)'>", r"\1", str(error) or repr(error)), 80)
        raise InputError(
            f"{source}: the workbook is damaged, or is not xlsx, xls or ods ({cause}). "
            "Save it again as xlsx or CSV"
        ) from None
