"""`task=compare`: tables, tests and plots from tracked runs.

reading.py       the runs, from the store
grouping.py      the runs by problem and configuration, and those left out
best_known.py    a user's table of best known costs
literature.py    the runs beside that table, and their means by group
summaries.py     each configuration's figures on a problem
statistics.py    ranks and verdicts
significance.py  the tests' p-values
operators.py     which operators earn their time
wording.py       all that as tables and sentences
tables.py        the CSV, Markdown and LaTeX files
plots.py         the pictures
"""

from pathlib import Path

from scndp._compare.best_known import read_best_known
from scndp._compare.grouping import group
from scndp._compare.literature import match
from scndp._compare.plots import write_plots
from scndp._compare.reading import read_runs
from scndp._compare.statistics import analyse
from scndp._compare.tables import write_tables
from scndp._compare.wording import blocks
from scndp._jobs.folder import check_writable, files_in, replacing_files
from scndp._tables import Block
from scndp.conf.keys import Compare, Mlflow
from scndp.framework import InputError


def compare(keys: Compare, tracking: Mlflow | None, folder: Path) -> list[Block]:
    """Write the comparison's files into `folder`, and return what to show."""
    if tracking is None:
        raise InputError("task=compare reads the tracked runs: leave out tracking=none")
    if keys.group_by is not None and keys.best_known is None:
        raise InputError("task.group_by names columns of a table: add task.best_known=FILE")
    check_writable(folder)
    table = None if keys.best_known is None else read_best_known(keys.best_known)
    reading = read_runs(keys, tracking)
    grouping = group(reading.records)
    literature = match(grouping, table, keys.group_by) if table else None
    analysis = analyse(grouping, keys.alpha, literature)
    text = [f"Compared: {reading.source}.", *blocks(analysis)]
    text += reading.remarks
    with replacing_files(folder, "comparison") as staging:
        write_tables(analysis, text, staging)
        write_plots(grouping, literature, staging)
        files = files_in(staging)
    return [*text, f"Results: {folder}", f"  {', '.join(files)}"]
