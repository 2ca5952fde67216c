"""Turns rows of text into sites. Start at reader.py.

headers.py, periods.py      which column is which
position_columns.py         coordinates in one column, or in four or six
site_rows.py                which rows stand for sites
selection.py, keep.py       which of those the user wants
site_list.py                their values, with coordinates.py, amounts.py and details.py
checks/                     whether those values make sense
summary.py                  tells the user what was read
"""
