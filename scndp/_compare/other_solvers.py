"""A table of other solvers' runs, which join ours as further configurations."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

from scndp._compare.best_known import numbers_in, read_columns, same_files
from scndp._compare.grouping import Cell, Grouping
from scndp._compare.reading import Record
from scndp.framework import InputError
from scndp.problems.io.tables.cells import clean
from scndp.problems.model.wording import listed, quoted


class Results(NamedTuple):
    """`runs` are by solver, and then by file."""

    source: str
    runs: Mapping[str, Mapping[PureWindowsPath, Sequence[Record]]]


def read_results(path: str | Path) -> Results:
    """A row with an empty cost is a run that found no plan."""
    table, rows, faults = read_columns(path, "task.results", ("solver", "file", "cost"))
    costs, times = (numbers_in(table, rows, column) for column in ("cost", "seconds"))
    runs: dict[str, dict[PureWindowsPath, list[Record]]] = defaultdict(lambda: defaultdict(list))
    for (number, row), cost, seconds in zip(rows.items(), costs, times, strict=True):
        solver, file, seed = (clean(row.get(column, "")) for column in ("solver", "file", "seed"))
        same = runs[solver][PureWindowsPath(file)]
        for cause, is_wrong in {
            "solver or file is empty": not (solver and file),
            "cost is neither a number nor empty": not math.isfinite(cost or 0),
            "seconds is not a number of 0 or more": not 0 <= (seconds or 0) < math.inf,
            "an earlier row has the same solver, file and seed": seed
            and any(run.parameters["seed"] == seed for run in same),
        }.items():
            if is_wrong:
                faults.add(table.source, cause, f"row {number}")
        cost = None if cost is None else round(cost, 6)
        run = Record(f"{table.source} row {number}", "FINISHED", None, {"seed": seed})
        same.append(replace(run, cost=cost, cpu_seconds=seconds))
    faults.raise_if_any()
    return Results(table.source, runs)


def with_results(grouping: Grouping, results: Results) -> Grouping:
    source, cells, overrides = results.source, dict(grouping.cells), dict(grouping.overrides)
    uses = Counter({(solver, file): 0 for solver in results.runs for file in results.runs[solver]})
    for solver, by_file in results.runs.items():
        if solver in grouping.overrides:
            raise InputError(f"{source}: {quoted(solver)} is the name of one of ours. Rename it")
        for problem, file in grouping.files.items():
            if len(files := same_files(file, by_file)) > 1:
                choices = listed(each.as_posix() for each in files)
                raise InputError(f"{source}: {quoted(file)} could be {choices}. Keep one of these")
            for each in files:
                finished = tuple(run for run in by_file[each] if run.cost is not None)
                cell = Cell(problem, solver, finished, len(by_file[each]) - len(finished))
                cells[problem], overrides[solver] = [*cells[problem], cell], [solver]
                uses[solver, each] += 1
    if not uses.total():
        ours = listed(grouping.files.values(), 3)
        raise InputError(f"{source}: its column file has none of {ours}")
    warnings = [*grouping.warnings, f"Runs in {source} are taken as given: check their budgets."]
    if unused := {file.as_posix() for (_, file), count in uses.items() if count == 0}:
        warnings.append(f"Left out of {source}, as we have no run on it: {listed(sorted(unused))}.")
    if shared := {file.as_posix() for (_, file), count in uses.items() if count > 1}:
        warnings.append(f"Several instances share rows of {source}: {listed(sorted(shared))}.")
    return replace(grouping, cells=cells, overrides=overrides, warnings=warnings)
