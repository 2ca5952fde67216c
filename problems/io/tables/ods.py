"""The sheets of an ods file, the format of LibreOffice."""

import io
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from odfdo import Document

from scndp.framework import InputError
from scndp.problems.io.tables.archive import MAX_ELEMENTS, too_large
from scndp.problems.io.tables.cells import Uncalculated
from scndp.problems.io.tables.sheet import Sheet, StoredRow, number_text
from scndp.problems.io.tables.text import label

_MAX_COLUMNS = 16_384


def ods_sheets(path: Path) -> list[Sheet]:
    with zipfile.ZipFile(path) as archive:
        names = archive.namelist()
        if "encrypted-package" in names or b"encryption-data" in archive.read(
            "META-INF/manifest.xml"
        ):
            raise InputError(f"{label(path)}: the workbook has a password. Save a copy without one")
    body: Any = Document(io.BytesIO(path.read_bytes())).body
    styles = body.root.xpath("//style:table-properties[@table:display='false']/../@style:name")
    hidden = set(map(str, styles))
    return [
        _OdsSheet(path, table, visible=table.style not in hidden)
        for table in body.get_elements("table:table")
    ]


class _OdsSheet(Sheet):
    def __init__(self, path: Path, table: Any, visible: bool) -> None:
        super().__init__(path, table.name or "", visible)
        self._path, self._table = path, table

    def _stored_rows(self) -> Iterator[StoredRow]:
        """Equal neighbours are stored once, with a count: a million empty rows are one element."""
        number, cell_count = 1, 0
        for row in self._table.xpath("descendant::table:table-row"):
            cells, merged_down = _cells(row, number)
            hidden = row.get_attribute_string("table:visibility") in ("collapse", "filter")
            repeats = _count(row, "table:number-rows-repeated")
            cell_count += repeats * len(cells)
            if cell_count > MAX_ELEMENTS / 2:
                raise too_large(self._path, "it has too many cells")
            for repeat in range(repeats if cells else 0):
                yield StoredRow(number + repeat, cells, hidden, merged_down)
            number += repeats


def _cells(row: Any, number: int) -> tuple[list[str], dict[int, int]]:
    cells: list[str] = []
    merged_down, position = {}, 0
    for cell in row.children:
        repeats = _count(cell, "table:number-columns-repeated")
        # A cell that is covered by a merged one may still hold its old value.
        if cell.tag == "table:table-cell" and (text := _text(cell)):
            if position + repeats > _MAX_COLUMNS:
                raise ValueError("it has more columns than a sheet can")
            cells += [""] * (position - len(cells)) + [text] * repeats
            merged_down[position] = number + _count(cell, "table:number-rows-spanned") - 1
        position += repeats
    return cells, merged_down


def _count(element: Any, attribute: str) -> int:
    return max(1, int(element.get_attribute_string(attribute) or 1))


def _text(cell: Any) -> str:
    kind, value = cell.type, cell.get_attribute_string("office:value")
    shown = "\n".join(child.inner_text for child in cell.children if child.tag == "text:p")
    if value is not None and kind in ("float", "currency", "percentage") and shown[:1] != "#":
        digits = "0" * len(shown) if shown.isdigit() and shown.startswith("0") else ""
        return number_text(float(value), "%" if kind == "percentage" else digits)
    if cell.formula and kind is None and not cell.children:
        return Uncalculated("=" + cell.formula.partition("=")[2])
    return shown or cell.get_attribute_string("office:string-value") or ""
