"""The sheets of an xlsx file."""

import io
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack
from datetime import datetime, time, timedelta
from functools import cached_property
from pathlib import Path
from typing import IO, Any
from xml.etree import ElementTree
from xml.parsers import expat

from openpyxl import load_workbook
from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries
from openpyxl.utils.datetime import to_excel

from scndp.problems.io.tables.cells import Uncalculated
from scndp.problems.io.tables.sheet import MAX_SHEET_ROWS, Sheet, StoredRow, number_text, time_text

#: Under a format for times, 24:00 is stored as the first day of the calendar.
_SECOND_DAY = datetime(1900, 1, 2)
_STYLES = "xl/styles.xml"
_TRUE = ("1", "true")
#: Strict Open XML differs from the usual kind in its namespaces, which openpyxl does not know.
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(\w+)/")
_USUAL = rb"http://schemas.openxmlformats.org/\1/2006/"


def xlsx_sheets(path: Path, stack: ExitStack) -> list[Sheet]:
    archive = stack.enter_context(zipfile.ZipFile(path))
    if "_rels/.rels" in archive.namelist() and _STRICT.search(archive.read("_rels/.rels")):
        file: IO[bytes] = _plain_copy(archive)
    else:  # given a path, openpyxl would judge the file by its extension
        file = stack.enter_context(path.open("rb"))
    options = {"read_only": True, "data_only": True, "keep_links": False}
    try:
        workbook = load_workbook(file, **options)
    except (TypeError, ValueError, IndexError):
        # It also refuses styles and properties that spreadsheet programs accept.
        workbook = load_workbook(_plain_copy(archive), **options)
    # Where the file is silent, openpyxl takes this flag to be set.
    awaits_calculation = any(
        f'fullCalcOnLoad="{true}"'.encode() in archive.read(name)
        for name in archive.namelist()
        if name.endswith("workbook.xml")
        for true in _TRUE
    )
    return [_XlsxSheet(path, sheet, archive, awaits_calculation) for sheet in workbook.worksheets]


def _plain_copy(archive: zipfile.ZipFile) -> io.BytesIO:
    """A copy in the usual namespaces, with no properties, and no styles but number formats."""
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as target:
        for name in dict.fromkeys(archive.namelist()):
            if not name.startswith("docProps/"):
                data = _STRICT.sub(_USUAL, archive.read(name))
                target.writestr(name, _number_formats(data) if name == _STYLES else data)
    return copy


def _number_formats(xml: bytes) -> bytes:
    styles = ElementTree.fromstring(xml)
    kept = ElementTree.Element("styleSheet")
    kept.extend(styles.findall("{*}numFmts"))
    formats = ElementTree.SubElement(kept, "cellXfs")
    for style in styles.iterfind("{*}cellXfs/{*}xf"):
        ElementTree.SubElement(formats, "xf", numFmtId=style.get("numFmtId", "0"))
    return bytes(ElementTree.tostring(kept))


class _XlsxSheet(Sheet):
    def __init__(
        self, path: Path, sheet: Any, archive: zipfile.ZipFile, awaits_calculation: bool
    ) -> None:
        super().__init__(path, sheet.title, sheet.sheet_state == "visible")
        self._sheet, self._archive, self._awaits_calculation = sheet, archive, awaits_calculation
        sheet.reset_dimensions()  # some programs store wrong ones, which would cut rows off

    @cached_property
    def _marks(self) -> "_Marks":
        with self._archive.open(self._sheet._worksheet_path) as stream:
            return _Marks(stream)

    def _stored_rows(self) -> Iterator[StoredRow]:
        marks = self._marks
        for number, cells in enumerate(self._sheet.rows, 1):
            if not cells and number <= MAX_SHEET_ROWS:
                continue
            texts = ["" if cell.value is None else _text(cell) for cell in cells]
            for position, formula in marks.formulas.get(number, {}).items():
                if position < len(cells) and self._is_uncalculated(cells[position], position):
                    texts[position] = Uncalculated(f"={formula}")
            yield StoredRow(number, texts, number in marks.hidden, marks.merged.get(number, {}))

    def _is_uncalculated(self, cell: Any, position: int) -> bool:
        """Whether a formula has no result: openpyxl saves none, and XlsxWriter saves 0."""
        if cell.value is None:
            return bool(cell.data_type == "n")
        is_placeholder = self._awaits_calculation and position not in self._marks.calculated
        return bool(is_placeholder and cell.value == 0)


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, time) or (isinstance(value, datetime) and value < _SECOND_DAY):
        value = timedelta(days=to_excel(value))
    if isinstance(value, timedelta):
        return time_text(value.total_seconds())
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    return number_text(value, cell.number_format)


class _Marks:
    """What openpyxl drops when it streams a sheet: hidden rows, merged cells and formulas."""

    def __init__(self, sheet_xml: IO[bytes]) -> None:
        self.hidden: set[int] = set()
        #: By row and position: a merged cell's last row, and a formula's text.
        self.merged: defaultdict[int, dict[int, int]] = defaultdict(dict)
        self.formulas: defaultdict[int, dict[int, str]] = defaultdict(dict)
        #: The positions of the columns in which some formula has a result other than 0.
        self.calculated: set[int] = set()
        self._row, self._reference, self._cells_since, self._tag = 0, "A1", -1, ""
        self._formula_at: int | None = None
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.CharacterDataHandler = self._start, self._characters
        parser.ParseFile(sheet_xml)

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self._tag = tag = name.rpartition(":")[2]
        if tag == "c":  # a cell with no reference follows the one before
            self._cells_since = 0 if "r" in attributes else self._cells_since + 1
            self._reference, self._formula_at = attributes.get("r", self._reference), None
        elif tag == "row":
            self._row = int(float(attributes.get("r", self._row + 1)))
            self._reference, self._cells_since = "A1", -1
            if attributes.get("hidden") in _TRUE or attributes.get("ht") == "0":
                self.hidden.add(self._row)
        elif tag == "f" and self._cells_since >= 0:
            self._formula_at = coordinate_to_tuple(self._reference)[1] - 1 + self._cells_since
            self.formulas[self._row][self._formula_at] = ""
        elif tag == "mergeCell":
            column, first, _, last = range_boundaries(attributes["ref"])
            if column and first:
                self.merged[first][column - 1] = last
        elif tag == "extLst":  # its formulas belong to no cell
            self._cells_since, self._formula_at = -1, None

    def _characters(self, text: str) -> None:
        if self._formula_at is None:
            return
        if self._tag == "f":
            self.formulas[self._row][self._formula_at] += text
        elif self._tag == "v" and text.strip() not in ("", "0"):
            self.calculated.add(self._formula_at)
