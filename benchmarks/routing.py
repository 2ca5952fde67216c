"""Our gaps beside PyVRP's, at equal time, on folders of VRPLIB instances.

    pip install pyvrp
    python -m benchmarks.routing FOLDER... [--count 12] [--per-customer 0.1] [--tuned]

Each instance needs its best known solution in a `.sol` file beside it, as in
github.com/PyVRP/Instances. From each folder it takes `--count` instances that the defaults were not
tuned on, evenly spread by size. The two solvers run at the same moment, on a core each. It resumes
where it was stopped, and exits with 1 if a target is missed.
"""

import argparse
import math
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import fmean

import pyvrp
import vrplib
from pyvrp.stop import MaxRuntime

from benchmarks.instances import instance_files, one_each
from benchmarks.journal import HERE, Journal, checked_cost, percent_above, table
from benchmarks.published_routes import vrplib_plan
from scndp.framework import Budget
from scndp.problems.io.benchmarks.reader import read_benchmark
from scndp.problems.model.evaluation import evaluate

TUNED = {
    *("X-n101-k25", "X-n186-k15", "X-n270-k35", "X-n548-k50", "C1_10_2", "R1_10_1", "RC2_10_1"),
    *("X110-HD", "X115-HVRP", "X129-FSMFD", "X186-FSMD", "X237-FSMF", "X317-HVRP"),
    *("PR11A", "PR12A", "PR17B", "PR18A", "PR21B"),
}
#: By a file's TYPE: how PyVRP must round its lengths, and by what that multiplies them.
_ROUNDING = {"CVRP": ("round", 1), "VRPTW": ("dimacs", 10)}
_UNROUNDED = ("exact", 1000)


def header(path: Path) -> tuple[str, int]:
    """The type, and the number of customers."""
    data = vrplib.read_instance(path, compute_edge_weights=False)
    return str(data["type"]), data["dimension"] - len(data["depot"])


def chosen(folder: Path, count: int, tuned: bool) -> list[Path]:
    def is_wanted(path: Path) -> bool:
        is_solved = path.suffix == ".vrp" and path.with_suffix(".sol").exists()
        return is_solved and (path.stem in TUNED) == tuned

    wanted = f"{'tuned' if tuned else 'untuned'} .vrp file with a .sol file beside it"
    paths = instance_files(folder, is_wanted, wanted)
    paths.sort(key=lambda path: header(path)[1])
    count = min(count, len(paths))
    return [paths[int((number + 0.5) * len(paths) / count)] for number in range(count)]


def our_cost(path: Path, seconds: float, seed: int) -> float:
    return checked_cost(read_benchmark(path), "lns", Budget(time_limit=seconds), seed=seed)


def peer_cost(path: Path, seconds: float, seed: int) -> float:
    """Infinity if it finds no feasible solution."""
    rounding, scale = _ROUNDING.get(header(path)[0], _UNROUNDED)
    result = pyvrp.solve(pyvrp.read(path, rounding), MaxRuntime(seconds), seed, display=False)
    return float(result.cost() / scale)


def gaps(path: Path, seconds: float, options: argparse.Namespace) -> list[float]:
    """Ours and PyVRP's."""

    def side_by_side(_name: str, seconds: float, seed: int) -> list[float]:
        with ProcessPoolExecutor(2) as pool:
            runs = [pool.submit(solver, path, seconds, seed) for solver in (our_cost, peer_cost)]
        return [run.result() for run in runs]

    measured, instance = Journal(HERE / "results" / "routing"), read_benchmark(path)
    costs = measured(side_by_side, path.name, seconds, options.seed, fresh=options.fresh)
    best_known = evaluate(instance, vrplib_plan(path, instance)[0]).cost.total
    return [percent_above(cost, best_known) for cost in costs]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--count", type=int, nargs="+", default=[12], help="one per folder")
    parser.add_argument("--per-customer", type=float, default=0.1, help="seconds")
    parser.add_argument("--tuned", action="store_true", help="take the tuned instances instead")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--fresh", action="store_true", help="measure everything again")
    options, met = parser.parse_args(), True
    counts = one_each(options.count, options.folders, "--count")
    for paths in [chosen(folder, count, options.tuned) for folder, count in counts]:
        rows, both = [], []
        for path in paths:
            kind, customers = header(path)
            seconds = round(options.per_customer * customers, 3)
            pair = gaps(path, seconds, options)
            rows.append((path.stem, customers, *pair))
            both += [pair] * math.isfinite(pair[1])
        print(table(["Instance", "Customers", "Our gap (%)", "PyVRP's gap (%)"], rows))
        ours, theirs = map(fmean, zip(*both, strict=True)) if both else (0.0, math.inf)
        print(f"\n{kind}: {ours:.3f}% against {theirs:.3f}%, on the {len(both)} that both solved\n")
        met &= ours <= (0.5 if kind == "CVRP" else 0.75) * theirs
    sys.exit(not met)


if __name__ == "__main__":
    main()
