"""The sheets of an ods file, the format of LibreOffice."""

import re
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import IO
from xml.etree.ElementTree import Element, iterparse

from scndp.framework import InputError
from scndp.problems.io.tables.cells import Uncalculated
from scndp.problems.io.tables.sheet import Sheet, StoredRow, number_text, time_text
from scndp.problems.io.tables.table import MAX_COLUMNS
from scndp.problems.io.tables.text import label

_OFFICE, _STYLE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("office", "style", "table", "text")
)
#: A run of spaces has a count, which is ignored: it can be any size, and one space means the same.
_WHITE_SPACE = {f"{_TEXT}s": " ", f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n"}
_DURATION = re.compile(r"PT(\d+)H(\d+)M([\d.]+)S")
_MAX_DEPTH = 50


def ods_sheets(path: Path) -> list[Sheet]:
    with zipfile.ZipFile(path) as archive:
        names = archive.namelist()
        if "encrypted-package" in names or b"encryption-data" in archive.read(
            "META-INF/manifest.xml"
        ):
            raise InputError(f"{label(path)}: the workbook has a password. Save a copy without one")
        with archive.open("content.xml") as stream:
            content = _parsed(stream)
    hiding = f".//{_STYLE}table-properties[@{_TABLE}display='false']/.."
    hidden = {style.get(f"{_STYLE}name") for style in content.iterfind(hiding)}
    return [
        _OdsSheet(path, table, visible=table.get(f"{_TABLE}style-name") not in hidden)
        for table in content.iterfind(f"{_OFFICE}body/*/{_TABLE}table")
    ]


def _parsed(xml: IO[bytes]) -> Element:
    depth = 0
    for event, element in iterparse(xml, ("start", "end")):
        depth += 1 if event == "start" else -1
        if depth > _MAX_DEPTH:
            raise ValueError("it is nested too deeply")
        if element.tag in _WHITE_SPACE:
            element.text = _WHITE_SPACE[element.tag]
    root: Element = element
    return root


class _OdsSheet(Sheet):
    def __init__(self, path: Path, table: Element, visible: bool) -> None:
        super().__init__(path, table.get(f"{_TABLE}name", ""), visible)
        self._table = table

    def _stored_rows(self) -> Iterator[StoredRow]:
        """Equal neighbours are stored once, with a count: a million empty rows are one element."""
        number = 1
        for row in self._table.iter(f"{_TABLE}table-row"):
            cells, merged_down = _cells(row, number)
            hidden = row.get(f"{_TABLE}visibility") in ("collapse", "filter")
            repeats = _count(row, "number-rows-repeated")
            for repeat in range(repeats if cells else 0):
                yield StoredRow(number + repeat, cells, hidden, merged_down)
            number += repeats


def _cells(row: Element, number: int) -> tuple[list[str], dict[int, int]]:
    cells: list[str] = []
    merged_down, position = {}, 0
    for cell in row:
        repeats = _count(cell, "number-columns-repeated")
        # A cell that is covered by a merged one may still hold its old value.
        if cell.tag == f"{_TABLE}table-cell" and (text := _text(cell)).strip():
            if position + repeats > MAX_COLUMNS:
                raise ValueError("it has more columns than a sheet can")
            cells += [""] * (position - len(cells)) + [text] * repeats
            merged_down[position] = number + _count(cell, "number-rows-spanned") - 1
        position += repeats
    return cells, merged_down


def _count(element: Element, attribute: str) -> int:
    return max(1, int(element.get(_TABLE + attribute) or 1))


def _text(cell: Element) -> str:
    kind, value = cell.get(f"{_OFFICE}value-type"), cell.get(f"{_OFFICE}value")
    shown = "\n".join("".join(line.itertext()) for line in cell.findall(f"{_TEXT}p"))
    if value is not None and kind in ("float", "currency", "percentage") and shown[:1] != "#":
        digits = "0" * len(shown) if shown.isdigit() and shown.startswith("0") else ""
        return number_text(float(value), "%" if kind == "percentage" else digits)
    if duration := _DURATION.fullmatch(cell.get(f"{_OFFICE}time-value", "")):
        hours, minutes, seconds = map(float, duration.groups())
        return time_text(3600 * hours + 60 * minutes + seconds)
    if date := cell.get(f"{_OFFICE}date-value"):
        with suppress(ValueError):
            return str(datetime.fromisoformat(date))
    if (formula := cell.get(f"{_TABLE}formula")) and kind is None and not len(cell):
        return Uncalculated("=" + formula.partition("=")[2])
    return shown or cell.get(f"{_OFFICE}string-value", "")
