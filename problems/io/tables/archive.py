"""Checks the size of a zipped workbook (xlsx or ods) before any of it is parsed."""

import re
import zipfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from scndp.framework import InputError
from scndp.problems.io.tables.sheet import MAX_SHEET_ROWS
from scndp.problems.io.tables.table import HEAD_ROWS, RowLimit
from scndp.problems.io.tables.text import MEGABYTE, label

MAX_WORKBOOK_BYTES = 30 * MEGABYTE
MAX_UNPACKED_BYTES = 100 * MEGABYTE
#: A cell is two XML elements.
MAX_ELEMENTS = 5_000_000
_MAX_PARTS = 2000
# The rows of xlsx are parsed one at a time. Any other part is held in memory whole.
_MAX_HELD_ELEMENTS = 300_000
_MAX_TEXT_ELEMENTS = 1_000_000
_PARSED_TO_OBJECTS = re.compile(r"styles|workbook|\.rels$|content_types|docprops|chartsheets")


def too_large(path: Path, cause: str) -> InputError:
    return InputError(f"{label(path)}: the workbook is too large: {cause}. Save the sheet as CSV")


def check_archive(path: Path, limit: RowLimit | None) -> None:
    with zipfile.ZipFile(path) as archive:
        parts = archive.infolist()
        # zipfile unpacks no more than the size that a part declares.
        if sum(part.file_size for part in parts) > MAX_UNPACKED_BYTES:
            raise too_large(path, f"the limit is {MAX_UNPACKED_BYTES // MEGABYTE} MB, unpacked")
        if len(parts) > _MAX_PARTS:
            raise too_large(path, f"the limit is {_MAX_PARTS:,} parts")
        total = 0
        filled_rows: Counter[str] = Counter()
        for part in parts:
            name = part.filename.lower()
            is_sheet = "worksheets/" in name
            is_costly = is_sheet or _PARSED_TO_OBJECTS.search(name)
            most_held = _MAX_HELD_ELEMENTS if is_costly else _MAX_TEXT_ELEMENTS
            held = rows = 0
            for chunk in _overlapping_chunks(archive, part):
                elements = chunk.count(b"<") - chunk.count(b"</")
                held = elements if is_sheet and b"row" in chunk else held + elements
                total, rows = total + elements, rows + chunk.count(b"<row")
                if total > MAX_ELEMENTS or held > most_held or rows > 1.01 * MAX_SHEET_ROWS:
                    raise too_large(path, "it has too many cells or styles")
                if b"<!ENTITY" in chunk:
                    raise ValueError("it declares XML entities")
                filled_rows[name] += chunk.count(b"></c></row>")
    # Counting here is far quicker than in openpyxl, which first loads every text in the workbook.
    if limit and min((+filled_rows).values(), default=0) > limit.rows + 2 * HEAD_ROWS:
        raise limit.passed_by(label(path))


def _overlapping_chunks(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> Iterator[bytes]:
    tail = b""
    with archive.open(part) as stream:
        while chunk := stream.read(MEGABYTE // 4):
            yield tail + chunk
            tail = chunk[-16:]
