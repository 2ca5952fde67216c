"""Opens a workbook, a text table or GeoJSON, going by its content and not by its extension."""

import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from scndp.framework import InputError
from scndp.problems.io.tables.archive import MAX_WORKBOOK_BYTES, check_archive, too_large
from scndp.problems.io.tables.cells import folded
from scndp.problems.io.tables.delimited import delimited_tables
from scndp.problems.io.tables.geojson import GeoJson
from scndp.problems.io.tables.other_formats import refuse_other_archive, refuse_other_file
from scndp.problems.io.tables.sheet import Sheet, damage_reported
from scndp.problems.io.tables.table import RowLimit, Table
from scndp.problems.io.tables.text import (
    MEGABYTE,
    checked_path,
    first_bytes,
    label,
    marked_encoding,
)
from scndp.problems.model.wording import listed, quoted

_ZIP, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_JSON = re.compile(r'^\s*(\[\s*)?\{\s*"|"type"\s*:\s*"FeatureCollection"')


def is_workbook(path: Path) -> bool:
    return first_bytes(path, 4) in (_ZIP, _XLS)


@contextmanager
def open_tables(
    path: str | Path,
    most_bytes: int,
    sheet: str | None = None,
    code_page: str | None = None,
    limit: RowLimit | None = None,
) -> Iterator[list[Table]]:
    """The tables that a file may hold: at least one, and each with at least one row."""
    file = checked_path(path, most_bytes)
    if not is_workbook(file):
        yield _with_rows(_text_tables(file, code_page), label(file))
        return
    with ExitStack() as stack:
        with damage_reported(label(file)):
            sheets = _sheets(file, limit, stack)
        if sheet is None:
            yield _with_rows([each for each in sheets if each.visible], label(file))
            return
        named = [each for each in sheets if each.sheet == sheet] or [
            each for each in sheets if folded(each.sheet or "") == folded(sheet)
        ]
        if len(named) != 1:
            names = listed(quoted(each.sheet or "") for each in sheets)
            raise InputError(f"{label(file)}: there is no sheet {quoted(sheet)}; it has {names}")
        yield _with_rows(named, named[0].source)


def _sheets(path: Path, limit: RowLimit | None, stack: ExitStack) -> list[Sheet]:
    """Each format's library is slow to import, so only the one that is needed is."""
    if path.stat().st_size > MAX_WORKBOOK_BYTES:
        raise too_large(path, f"the limit is {MAX_WORKBOOK_BYTES // MEGABYTE} MB")
    if first_bytes(path, 4) == _XLS:
        from scndp.problems.io.tables.xls import xls_sheets

        return xls_sheets(path)
    check_archive(path, limit)
    with zipfile.ZipFile(path) as archive:
        names = archive.namelist()
    refuse_other_archive(path, names)
    if "mimetype" in names:
        from scndp.problems.io.tables.ods import ods_sheets

        return ods_sheets(path)
    from scndp.problems.io.tables.xlsx import xlsx_sheets

    return xlsx_sheets(path, stack)


def _text_tables(path: Path, code_page: str | None) -> list[Table]:
    head = first_bytes(path)
    refuse_other_file(path, head)
    if _JSON.search(head.decode(marked_encoding(head) or "utf-8", "replace")):
        return [GeoJson(path)]
    return delimited_tables(path, code_page)


def _with_rows(tables: Sequence[Table], source: str) -> list[Table]:
    filled = [table for table in tables if table.head]
    if not filled:
        for table in tables:
            next(table.rows(), None)  # raises the fault, if it was one that hid the rows
        raise InputError(f"{source}: it has no rows")
    return filled
