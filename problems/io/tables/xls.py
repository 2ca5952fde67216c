"""The sheets of an xls file, the format of Excel 97 to 2003."""

import io
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import xlrd

from scndp.framework import InputError
from scndp.problems.io.tables.sheet import Sheet, StoredRow, number_text, time_text
from scndp.problems.io.tables.text import label

# An xlsx file with a password is wrapped in the container of xls, under this name.
_ENCRYPTED_XLSX = "EncryptedPackage".encode("utf-16-le")


def xls_sheets(path: Path) -> list[Sheet]:
    data = path.read_bytes()
    try:
        book = xlrd.open_workbook(
            file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
    except xlrd.XLRDError as error:
        if "encrypted" not in str(error) and _ENCRYPTED_XLSX not in data:
            raise
        raise InputError(
            f"{label(path)}: the workbook has a password. Save a copy without one"
        ) from None
    return [_XlsSheet(path, sheet) for sheet in book.sheets()]


class _XlsSheet(Sheet):
    def __init__(self, path: Path, sheet: Any) -> None:
        super().__init__(path, sheet.name, sheet.visibility == 0)
        self._sheet = sheet

    def _stored_rows(self) -> Iterator[StoredRow]:
        sheet = self._sheet
        merged: defaultdict[int, dict[int, int]] = defaultdict(dict)
        for first, past_last, position, _ in sheet.merged_cells:
            merged[first][position] = past_last  # counted from 1, that is the last row
        for index in range(sheet.nrows):
            hidden = index in sheet.rowinfo_map and bool(sheet.rowinfo_map[index].hidden)
            cells = [self._text(cell) for cell in sheet.row(index)]
            yield StoredRow(index + 1, cells, hidden, merged.get(index, {}))

    def _text(self, cell: Any) -> str:
        book = self._sheet.book
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            shown_as = book.format_map.get(book.xf_list[cell.xf_index].format_key)
            return number_text(cell.value, shown_as.format_str or "" if shown_as else "")
        if cell.ctype == xlrd.XL_CELL_DATE and 0 <= cell.value < 2:
            return time_text(cell.value * 86_400)
        if cell.ctype == xlrd.XL_CELL_DATE:
            return str(xlrd.xldate_as_datetime(cell.value, book.datemode))
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code.get(cell.value, "#VALUE!"))
        return str(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value)
