"""`task=compare`: tables, tests and plots from tracked runs."""

from pathlib import Path

from scndp._compare.grouping import group
from scndp._compare.plots import write_plots
from scndp._compare.reading import read_runs
from scndp._compare.statistics import analyse
from scndp._compare.tables import write_tables
from scndp._compare.wording import blocks
from scndp._folder import check_writable, files_in, replacing_files
from scndp._tables import Block
from scndp.conf.keys import Compare, Mlflow
from scndp.framework import InputError


def compare(keys: Compare, tracking: Mlflow | None, folder: Path) -> list[Block]:
    """Write the comparison's files into `folder`, and return what to show."""
    if tracking is None:
        raise InputError("task=compare reads the tracked runs: leave out tracking=none")
    check_writable(folder)
    source, runs = read_runs(keys, tracking)
    analysis = analyse(group(runs), keys.alpha)
    text = [f"Compared: {source}.", *blocks(analysis)]
    with replacing_files(folder, "comparison") as staging:
        write_tables(analysis, text, staging)
        write_plots(analysis.grouping, staging)
        files = files_in(staging)
    return [*text, f"Results: {folder}", f"  {', '.join(files)}"]
