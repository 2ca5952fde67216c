"""`settings=FILE`: keys in a file, which is only data, since people mail such files.

syntax.py    the file's text, as people save it, into values by dotted key
rules.py     what a file may not hold: code, look-ups and addresses
reading.py   the file's keys as overrides, below those of the command line
writing.py   the file that repeats a result
"""
