"""Turns rows of text into a road matrix. Start at reader.py.

layout.py               a square table, or a row for each pair of sites
cells.py                its numbers
units.py, direction.py  what its headers say
checks.py               km against straight lines, and minutes against km
"""
