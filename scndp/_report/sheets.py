"""Writes the sheets of a workbook: a page of text and figures, or a table."""

import math
import textwrap
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from xlsxwriter import Workbook

from scndp._report.text import printable
from scndp.framework.phases import check_stop

Row = Sequence[str | float | None]

# In a text column, Excel keeps an id such as 007 as it is typed, and =1+1 as text.
TEXT, WHOLE, TENTHS, CENTS, DEGREES = "@", "0", "#,##0.0", "#,##0.00", "0.00000"
PERCENT = "0.00%"
_SUMMARY_WIDTH, _TALLEST_ROW = 80, 409
#: As many of the timetable's as fit on A4 or Letter, once it is scaled to the page's width.
_ROWS_ON_A_PAGE = 40


class Column(NamedTuple):
    header: str
    style: str
    width: int = 16
    hint: str = ""


class Heading(str):
    """The first cell of a row that is set in bold."""


def add_summary(book: Workbook, rows: Iterable[Row]) -> None:
    sheet = book.add_worksheet("Summary")
    sheet.hide_gridlines(2)
    sheet.fit_to_pages(1, 0)
    sheet.set_column(0, 0, _SUMMARY_WIDTH)
    sheet.set_column(1, 3, 16)
    for number, row in enumerate(rows):
        # Not every spreadsheet program fits a row to its wrapped text.
        lines = len(textwrap.wrap(str(row[0]), _SUMMARY_WIDTH - 6)) if row else 1
        sheet.set_row(number, min(15 * max(lines, 1), _TALLEST_ROW))
        for column, value in enumerate(row):
            style = {
                "bold": isinstance(row[0], Heading),
                "align": "right" if column else "left",
                "valign": "top",
                "text_wrap": True,
                "num_format": CENTS if isinstance(value, float) else "General",
            }
            if isinstance(value, str):
                sheet.write_string(number, column, printable(value), book.add_format(style))
            elif value is not None:
                sheet.write_number(number, column, value, book.add_format(style))


def add_table(book: Workbook, name: str, columns: Sequence[Column], rows: Iterable[Row]) -> None:
    sheet = book.add_worksheet(name)
    header = {"bold": True, "bg_color": "#e9edf1", "text_wrap": True, "valign": "top"}
    for position, column in enumerate(columns):
        # The indent of a header on the right leaves room for its filter's button.
        is_text = column.style == TEXT
        align = {"align": "left", "indent": 1} if is_text else {"align": "right", "indent": 2}
        cells = book.add_format({"num_format": column.style, **align})
        sheet.set_column(position, position, column.width, cells)
        sheet.write_string(0, position, column.header, book.add_format(header | align))
    last = 0
    for last, row in enumerate(rows, start=1):
        check_stop()
        for position, value in enumerate(row):
            # Never `write`, which would turn a name into a formula or a link.
            if value == "":
                continue
            if isinstance(value, str):
                sheet.write_string(last, position, value)
            elif value is not None and math.isinf(value):
                sheet.write_string(last, position, "no road")
            elif value is not None:
                sheet.write_number(last, position, value)
    for position, column in enumerate(columns):
        if column.hint:
            shown_when_selected = {"validate": "any", "input_message": column.hint}
            sheet.data_validation(0, position, last, position, shown_when_selected)
    sheet.set_row(0, 31)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, last, len(columns) - 1)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.repeat_rows(0)


def add_warning(book: Workbook, name: str, columns: Sequence[Column], text: str) -> None:
    """Beside the table on a screen, and at the foot of each printed page."""
    sheet = book.get_worksheet_by_name(name)
    sheet.insert_textbox(1, len(columns), text, {"width": 260, "height": 130, "x_offset": 10})
    sheet.print_area(0, 0, sheet.dim_rowmax, len(columns) - 1)
    sheet.set_footer(f"&L{text}")


def break_pages(book: Workbook, sheet: str, blocks: Iterable[int]) -> None:
    """Start a printed page wherever a block, of so many rows, would otherwise be split."""
    breaks, row, on_page = [], 1, 0
    for rows in blocks:
        if on_page and on_page + rows > _ROWS_ON_A_PAGE:
            breaks.append(row)
            on_page = 0
        row, on_page = row + rows, on_page + rows
    book.get_worksheet_by_name(sheet).set_h_pagebreaks(breaks)


def shade_rows(book: Workbook, sheet: str, zero_in: str, last_column: str) -> None:
    """Shade each row with a 0 in a column, by a conditional format, which survives edits."""
    shade = book.add_format({"bg_color": "#f3f5f7", "bold": True})
    criteria = f"=AND(ISNUMBER(${zero_in}2),${zero_in}2=0)"
    rule = {"type": "formula", "criteria": criteria, "format": shade}
    book.get_worksheet_by_name(sheet).conditional_format(f"A2:{last_column}1048576", rule)
