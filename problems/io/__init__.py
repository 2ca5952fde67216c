"""Where instances and plans come from.

tables/      any file that a user brings, as rows of text
sites/       those rows as hospitals and main banks
history/     those rows as the units that were issued, and the demand that fits them
matrices/    those rows as a road matrix
roads/       road matrices from a map or a routing server
plans/       plan.json, and an edited plan.xlsx
benchmarks/  the public instances
options.py   the keys of `instance=file`
"""
