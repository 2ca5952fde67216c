"""Gaps to the best known costs on a folder of location-routing instances.

    python -m benchmarks.public FOLDER TABLE [--seconds 30] [--algorithm lns] [--workers 1]

TABLE is a CSV file with the columns `file` and `best_known`; files are matched by name. Give
several folders to plot them together. The command resumes where it was stopped.
"""

import argparse
import csv
import sys
from dataclasses import asdict
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np

from benchmarks.journal import HERE, Journal, checked_solve, percent_above, table
from scndp.algorithms import BUILT_IN
from scndp.framework import Budget, InputError
from scndp.framework.plugins import load_algorithm
from scndp.problems.io.readers.benchmark import read_benchmark


def read_best_known(path: Path) -> dict[str, float]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        rows = csv.DictReader(file)
        try:
            return {Path(row["file"]).name: float(row["best_known"]) for row in rows}
        except (KeyError, TypeError, ValueError):
            raise InputError(
                f"{path}, row {rows.line_num}: needs a `file` and a number in `best_known`"
            ) from None


def solved(path: Path, seconds: float, options: argparse.Namespace) -> Any:
    """The run on one file, measured now or before."""

    def run(_name: str, algorithm: str, seconds: float, workers: int, seed: int) -> dict[str, Any]:
        result, plan, cost = checked_solve(
            read_benchmark(path),
            load_algorithm(algorithm, BUILT_IN)(),
            Budget(time_limit=seconds),
            workers=workers,
            seed=seed,
        )
        curve = [(point.seconds, point.cost) for point in result.curve]
        return {"cost": cost, "plan": asdict(plan), "curve": curve, "seconds": result.seconds}

    measured = Journal(HERE / "results" / "public" / path.resolve().parent.name)
    settings = options.algorithm, seconds, options.workers, options.seed
    return measured(run, path.name, *settings, fresh=options.fresh)


def add_run_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seconds", type=float, nargs="+", default=[30.0], help="one per folder")
    parser.add_argument("--algorithm", default="lns")
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--fresh", action="store_true", help="measure everything again")


def plot(curves: dict[str, list[tuple[Any, float]]], path: Path) -> None:
    """Each folder's mean gap, from the moment that all of its runs have a plan."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    for label, runs in curves.items():
        first, last = max(run[0, 0] for run, _ in runs), max(seconds for _, seconds in runs)
        times = np.geomspace(max(first, 0.02), last, 300)
        gaps = [run[np.searchsorted(run[:, 0], times * (1 + 1e-9)) - 1, 1] for run, _ in runs]
        axes.plot(times, np.mean(gaps, axis=0), label=label)
    axes.set(xscale="log", xlabel="Seconds", ylabel="Mean gap to the best known cost (%)")
    axes.set_yscale("symlog", linthresh=0.1, linscale=0.5)
    axes.set_ylim(bottom=min(0, axes.dataLim.y0 - 0.01))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter("{x:g}")
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("table", type=Path)
    parser.add_argument("--plot", type=Path, help="draw the mean gap against time in this file")
    add_run_options(parser)
    options = parser.parse_args()
    best_known, summary = read_best_known(options.table), []
    curves: dict[str, list[tuple[Any, float]]] = {}
    limits = np.resize(options.seconds, len(options.folders)).tolist()
    for folder, seconds in zip(options.folders, limits, strict=True):
        paths = [path for path in sorted(folder.iterdir()) if path.name in best_known]
        if not paths:
            raise InputError(f"{folder}: none of its files is in {options.table}")
        rows, curves[folder.name] = [], []
        for path in paths:
            run, best = solved(path, seconds, options), best_known[path.name]
            rows.append((path.name, best, run["cost"], percent_above(run["cost"], best)))
            curve = [(moment, percent_above(cost, best)) for moment, cost in run["curve"]]
            curves[folder.name].append((np.array(curve), run["seconds"]))
        print(table(["File", "Best known", "Found", "Gap (%)"], rows), end="\n\n")
        gaps = [row[-1] for row in rows]
        figures = f"{seconds:g}", f"{fmean(gaps):.3f}%", f"{max(gaps):.3f}%"
        summary.append((folder.name, len(rows), *figures))
    print(table(["Set", "Instances", "Seconds", "Mean gap", "Worst gap"], summary))
    if options.plot:
        plot(curves, options.plot)


if __name__ == "__main__":
    try:
        main()
    except (InputError, OSError) as error:
        print(error, file=sys.stderr)
        sys.exit(2)
