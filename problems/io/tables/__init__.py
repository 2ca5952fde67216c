"""Turns a user's file into rows of text (table.py). Start at files.py, which recognises the format.

delimited.py, encoding.py   CSV and the like
xlsx.py, xls.py, ods.py     workbooks, with sheet.py and archive.py
geojson.py                  points
other_formats.py            names the formats that are not read
cells.py, text.py           what a cell means, and opening a file within a size limit
faults.py                   collects what is wrong with a file into one message
"""
