"""The sheets of an xlsx file. Its size is checked before any of it is parsed."""

import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import islice, repeat
from pathlib import Path
from typing import Any

from scndp.framework import InputError
from scndp.problems.io.readers.cells import StoredNumber
from scndp.problems.io.readers.table import HEAD_ROWS, Row, Table, too_many_rows
from scndp.problems.io.readers.text import MEGABYTE, label
from scndp.problems.model.wording import printable, quoted

MAX_WORKBOOK_BYTES = 30 * MEGABYTE
MAX_UNPACKED_BYTES = 100 * MEGABYTE
_MAX_PARTS = 2000
_EXCEL_ROWS = 1_048_576
# Limits on XML elements. A cell is two. Rows are parsed one at a time, and other parts whole.
_MAX_ELEMENTS = 5_000_000
_MAX_HELD_ELEMENTS = 300_000
_MAX_STRING_ELEMENTS = 1_000_000
_PARSED_WHOLE = re.compile(r"styles|workbook|\.rels$|content_types|docprops|chartsheets")
_FORMULA_WITHOUT_VALUE = re.compile(rb"</f>(?:<v ?/>|<v></v>|</c>)")


@contextmanager
def workbook_tables(path: Path, most_rows: int | None) -> Iterator[tuple[list[Table], list[Table]]]:
    """The visible sheets and the hidden ones. Refused if every sheet has over `most_rows`."""
    with ExitStack() as stack:
        with _damage_reported(label(path)):
            may_lack_values = _check_archive(path, most_rows)
            values = _load(path, stack, data_only=True)
            formulas = _load(path, stack, data_only=False) if may_lack_values else None
            visible: list[Table] = []
            hidden: list[Table] = []
            for sheet in values.worksheets:
                table = _Sheet(path, sheet, formulas[sheet.title] if formulas else None)
                (visible if sheet.sheet_state == "visible" else hidden).append(table)
        yield visible, hidden


def _load(path: Path, stack: ExitStack, data_only: bool) -> Any:
    from openpyxl import load_workbook

    # Given a path, openpyxl would judge the file by its extension.
    stream = stack.enter_context(path.open("rb"))
    return load_workbook(stream, read_only=True, data_only=data_only, keep_links=False)


@contextmanager
def _damage_reported(source: str) -> Iterator[None]:
    """A damaged workbook raises almost any type of error, from zlib, XML or openpyxl."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{source}: the workbook is damaged, or is not xlsx ({printable(str(error), 80)}). "
            "Save it again as xlsx or CSV"
        ) from None


def _too_large(path: Path, cause: str) -> InputError:
    return InputError(f"{label(path)}: the workbook is too large: {cause}. Save the sheet as CSV")


def _check_archive(path: Path, most_rows: int | None) -> bool:
    """Refuse a workbook that is too large. Returns whether a formula may have no stored value."""
    if path.stat().st_size > MAX_WORKBOOK_BYTES:
        raise _too_large(path, f"the limit is {MAX_WORKBOOK_BYTES // MEGABYTE} MB")
    with zipfile.ZipFile(path) as archive:
        parts = archive.infolist()
        # zipfile unpacks no more than the size that a part declares.
        if sum(part.file_size for part in parts) > MAX_UNPACKED_BYTES:
            raise _too_large(path, f"the limit is {MAX_UNPACKED_BYTES // MEGABYTE} MB, unpacked")
        if len(parts) > _MAX_PARTS:
            raise _too_large(path, f"the limit is {_MAX_PARTS:,} parts")
        total, may_lack_values = 0, False
        filled_rows: Counter[str] = Counter()
        for part in parts:
            name = part.filename.lower()
            is_sheet = "worksheets/" in name
            is_strict = is_sheet or _PARSED_WHOLE.search(name)
            most_held = _MAX_HELD_ELEMENTS if is_strict else _MAX_STRING_ELEMENTS
            held = rows = 0
            for chunk in _overlapping_chunks(archive, part):
                elements = chunk.count(b"<") - chunk.count(b"</")
                held = elements if is_sheet and b"row" in chunk else held + elements
                total, rows = total + elements, rows + chunk.count(b"<row")
                if total > _MAX_ELEMENTS or held > most_held or rows > 1.01 * _EXCEL_ROWS:
                    raise _too_large(path, "it has too many cells or styles")
                if b"<!ENTITY" in chunk:
                    raise ValueError("it declares XML entities")
                may_lack_values |= bool(_FORMULA_WITHOUT_VALUE.search(chunk))
                filled_rows[name] += chunk.count(b"></c></row>")
    # Counting here is far quicker than in openpyxl, which first loads every text in the workbook.
    if most_rows and min((+filled_rows).values(), default=0) > most_rows + 2 * HEAD_ROWS:
        raise too_many_rows(label(path), most_rows)
    return may_lack_values


def _overlapping_chunks(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> Iterator[bytes]:
    tail = b""
    with archive.open(part) as stream:
        while chunk := stream.read(MEGABYTE // 4):
            yield tail + chunk
            tail = chunk[-16:]


class _Sheet(Table):
    def __init__(self, path: Path, values: Any, formulas: Any) -> None:
        self.sheet = values.title
        self.source = f"{label(path)}, sheet {quoted(values.title)}"
        self._values, self._formulas = values, formulas
        for sheet in (values, formulas):
            if sheet is not None:
                sheet.reset_dimensions()  # some programs store wrong ones, which would cut rows off

    def rows(self) -> Iterator[Row]:
        rows = self._all_rows()
        while True:
            with _damage_reported(self.source):
                batch = list(islice(rows, 25))
            if not batch:
                return
            yield from batch

    def _all_rows(self) -> Iterator[Row]:
        formulas = self._formulas.iter_rows(values_only=True) if self._formulas else repeat(())
        for number, (cells, typed) in enumerate(zip(self._values.rows, formulas, strict=False), 1):
            if number > _EXCEL_ROWS:
                raise ValueError("it has more rows than a sheet can")
            if not cells:
                continue
            texts = ["" if cell.value is None else _text(cell) for cell in cells]
            for position, formula in enumerate(typed):
                # Shown as typed, a formula that was never calculated cannot pass for a blank.
                if formula is not None and not texts[position] and cells[position].data_type == "n":
                    texts[position] = str(formula)
            while texts and not texts[-1]:
                texts.pop()
            if not (row := Row(number, texts)).is_empty:
                yield row


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    if isinstance(value, float) and not (value.is_integer() and abs(value) < 1e16):
        return StoredNumber(value)
    shown_as = cell.number_format  # a format such as 0000 is how an id keeps its leading zeros
    return StoredNumber(str(int(value)).zfill(0 if shown_as.strip("0") else len(shown_as)))
