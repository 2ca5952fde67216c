"""The keys of `task=compare`, and its steps."""

from dataclasses import dataclass
from pathlib import Path

from scndp._compare.best_known import read_best_known
from scndp._compare.grouping import group, labelled
from scndp._compare.literature import match
from scndp._compare.other_solvers import read_results, with_results
from scndp._compare.plots import FORMATS, write_plots
from scndp._compare.reading import read_runs
from scndp._compare.statistics import analyse
from scndp._compare.tables import write_tables
from scndp._compare.wording import blocks
from scndp._jobs.folder import check_writable, files_in, replacing_files
from scndp._tables import Block
from scndp.conf.keys import Mlflow
from scndp.framework import InputError, check_range


@dataclass(frozen=True)
class Compare:
    #: `last`, `all`, or a sweep's folder, run id or name. None is `last`, or `all` with a filter.
    sweep: str | None = None
    #: In MLflow's search syntax.
    filter: str | None = None
    alpha: float = 0.05
    #: A table with the columns `file` and `best_known`.
    best_known: str | None = None
    #: The columns of that table to average by. None chooses them.
    group_by: tuple[str, ...] | None = None
    #: A table of other solvers' runs.
    results: str | None = None
    #: The gap, in percent, that a run is timed to.
    target: float = 1.0
    #: Each is `NAME: LABEL`.
    labels: tuple[str, ...] = ()
    formats: tuple[str, ...] = ("png",)

    def __post_init__(self) -> None:
        check_range("task.alpha", self.alpha, above=0, below=1)
        check_range("task.target", self.target, at_least=0)
        for other in sorted(set(self.formats) - set(FORMATS)):
            raise InputError(f"task.formats takes {', '.join(FORMATS)}, and not {other!r}")
        if self.group_by is not None and self.best_known is None:
            raise InputError("task.group_by names columns of a table: add task.best_known=FILE")


def compare(keys: Compare, tracking: Mlflow | None, folder: Path) -> list[Block]:
    """Write the comparison's files into `folder`, and return what to show."""
    if tracking is None:
        raise InputError("task=compare reads the tracked runs: leave out tracking=none")
    check_writable(folder)
    table = None if keys.best_known is None else read_best_known(keys.best_known)
    results = None if keys.results is None else read_results(keys.results)
    reading = read_runs(keys.sweep, keys.filter, tracking)
    grouping = group(reading.records)
    grouping = labelled(with_results(grouping, results) if results else grouping, keys.labels)
    literature = match(grouping, table, keys.group_by) if table else None
    analysis = analyse(grouping, keys.alpha, literature, keys.target)
    text = [f"Compared: {reading.source}.", *blocks(analysis), *reading.remarks]
    with replacing_files(folder, "comparison") as staging:
        write_tables(analysis, text, staging)
        write_plots(analysis, staging, keys.formats)
        files = files_in(staging)
    return [*text, f"Results: {folder}", f"  {', '.join(files)}"]
