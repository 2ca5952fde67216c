"""Gaps to the best known costs on folders of location-routing instances, without MLflow.

    python -m benchmarks.public FOLDER... TABLE [--seconds 30 | --per-customer 0.1] [--plot FILE]

It prints what `task=compare task.best_known=TABLE` does, and resumes where it was stopped. Only the
files in TABLE are run.
"""

import argparse
import sys
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

from benchmarks.instances import instance_files, one_each
from benchmarks.journal import HERE, Journal, checked_solve, table
from scndp._compare.best_known import BestKnown, read_best_known
from scndp._compare.grouping import group
from scndp._compare.literature import match
from scndp._compare.reading import Record
from scndp._compare.statistics import analyse
from scndp._compare.wording import blocks
from scndp._tables import Grid
from scndp.framework import Budget, InputError
from scndp.problems.io.benchmarks.reader import read_benchmark


def solved(path: Path, seconds: float, options: argparse.Namespace) -> Any:
    """The run on one file, measured now or before."""

    def run(_name: str, algorithm: str, seconds: float, workers: int, seed: int) -> dict[str, Any]:
        budget = Budget(time_limit=seconds)
        result, plan, cost = checked_solve(
            read_benchmark(path), algorithm, budget, workers=workers, seed=seed
        )
        curve = [(point.seconds, point.cost) for point in result.curve]
        times = {"seconds": result.seconds, "cpu_seconds": result.cpu_seconds}
        return {"cost": cost, "plan": asdict(plan), "curve": curve, **times}

    measured = Journal(HERE / "results" / "public" / path.resolve().parent.name)
    settings = options.algorithm, seconds, options.workers, options.seed
    return measured(run, path.name, *settings, fresh=options.fresh)


def records(known: BestKnown, options: argparse.Namespace) -> Iterator[Record]:
    wanted = f"file that {options.table} lists"
    for paths, seconds in [
        (instance_files(folder, lambda path: known.find(str(path)), wanted), seconds)
        for folder, seconds in one_each(options.seconds, options.folders, "--seconds")
    ]:
        for path in paths:
            if options.per_customer:
                customers = sum(site.needs_supply for site in read_benchmark(path).sites)
                seconds = round(options.per_customer * customers, 3)
            run = solved(path, seconds, options)
            parameters = {"algorithm": options.algorithm, "seed": str(options.seed)}
            parameters |= {"instance": path.name, "instance.path": str(path)}
            yield Record(
                id=str(path),
                state="FINISHED",
                problem=str(path),
                parameters=parameters,
                cost=run["cost"],
                cpu_seconds=run.get("cpu_seconds", run["seconds"]),
                curve=(*run["curve"], (run["seconds"], run["cost"])),
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("table", type=Path)
    parser.add_argument("--seconds", type=float, nargs="+", default=[30.0], help="one per folder")
    parser.add_argument("--per-customer", type=float, help="seconds, in place of --seconds")
    parser.add_argument("--group-by", nargs="+", help="columns of the table to average by")
    parser.add_argument("--plot", type=Path, help="draw the mean gap against time in this file")
    parser.add_argument("--algorithm", default="lns")
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--fresh", action="store_true", help="measure everything again")
    options = parser.parse_args()
    known = read_best_known(options.table)
    grouping = group(list(records(known, options)))
    literature = match(grouping, known, options.group_by)
    for block in blocks(analyse(grouping, 0.05, literature)):
        print(table(block.header, block.rows) if isinstance(block, Grid) else block, end="\n\n")
    if options.plot:
        from scndp._compare.plots import gaps_over_time

        options.plot.parent.mkdir(parents=True, exist_ok=True)
        gaps_over_time(grouping, literature).savefig(options.plot, dpi=110)


if __name__ == "__main__":
    try:
        main()
    except (InputError, OSError) as error:
        print(error, file=sys.stderr)
        sys.exit(2)
