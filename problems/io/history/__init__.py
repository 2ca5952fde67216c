"""Turns an export of units issued into demand. Start at reader.py.

layout.py             which column is which, long or wide
issues.py             the rows as numbers, with dates.py and labels.py
weeks.py              which weeks count, for the whole file and for each hospital
fit.py                means, deviations and shares, the weekdays, and what hospitals share

Such a file may name patients. So a message gives a row's number, and not what the row holds.
"""
