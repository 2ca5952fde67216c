"""Opens a spreadsheet or a text table, going by its content and not by its extension."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from scndp.framework import InputError
from scndp.problems.io.readers.cells import folded
from scndp.problems.io.readers.delimited import delimited_tables
from scndp.problems.io.readers.table import Table
from scndp.problems.io.readers.text import checked_path, first_bytes, label, marked_encoding
from scndp.problems.io.readers.workbook import workbook_tables
from scndp.problems.model.wording import listed, quoted

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an xls workbook, or one with a password",
    b"%PDF": "a PDF",
    b"\x1f\x8b": "compressed with gzip",
    b"<?xml": "XML",
    b"<html": "a web page",
    b"<!DOCTYPE": "a web page",
}


def is_workbook(path: Path) -> bool:
    return first_bytes(path, 4) == b"PK\x03\x04"


@contextmanager
def open_tables(
    path: str | Path,
    most_bytes: int,
    sheet: str | None = None,
    code_page: str | None = None,
    most_rows: int | None = None,
) -> Iterator[list[Table]]:
    """The tables that a file may hold: at least one, and each with at least one row."""
    file = checked_path(path, most_bytes)
    _refuse_other_formats(file)
    if not is_workbook(file):
        yield _with_rows(delimited_tables(file, code_page), label(file))
        return
    with workbook_tables(file, most_rows) as (visible, hidden):
        if sheet is None:
            yield _with_rows(visible, label(file))
            return
        every = visible + hidden
        named = [table for table in every if table.sheet == sheet] or [
            table for table in every if folded(table.sheet or "") == folded(sheet)
        ]
        if len(named) != 1:
            names = listed(quoted(table.sheet or "") for table in every)
            raise InputError(f"{label(file)}: there is no sheet {quoted(sheet)}; it has {names}")
        yield _with_rows(named, named[0].source)


def _with_rows(tables: list[Table], source: str) -> list[Table]:
    filled = [table for table in tables if table.head]
    if not filled:
        for table in tables:
            next(table.rows(), None)  # raises the fault, if it was one that hid the rows
        raise InputError(f"{source}: it has no rows")
    return filled


def _refuse_other_formats(path: Path) -> None:
    head = first_bytes(path)
    kinds = [kind for start, kind in _OTHER_FORMATS.items() if head.startswith(start)]
    if is_workbook(path):
        kinds += ["an OpenDocument file"] * (b"opendocument" in head[:100])
    elif not marked_encoding(head) and sum(0 < byte < 9 for byte in head) > 2 + len(head) / 100:
        kinds.append("not text")
    if kinds:
        raise InputError(f"{label(path)}: the file is {kinds[0]}. Save it as xlsx or CSV")
