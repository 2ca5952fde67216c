"""Readers of the files that users bring. Start at sites.py, plan_workbook.py or benchmark.py.

A file becomes rows of text (table.py):
    files.py                    recognises the format
    delimited.py, encoding.py   CSV and the like
    xlsx.py, xls.py, ods.py     workbooks, with sheet.py and archive.py
    geojson.py                  points

Rows become sites (site_list.py):
    headers.py, periods.py      which column is which
    site_rows.py                which rows stand for sites
    selection.py, keep.py       which of those the user wants
    coordinates.py, amounts.py  their numbers

Rows become a road matrix (matrix.py):
    matrix_layout.py            square or long
    matrix_cells.py             its numbers
    units.py, direction.py      what its headers say

Then checks/ asks whether the values make sense, and reading.py says what was read.
options.py has the keys, cells.py and text.py the helpers, and faults.py collects the refusals.
"""
