"""Times the proofs of the thesis's 65 instances, and measures the bound under `planning`.

    python -m benchmarks.bounds [proofs] [planning] [towns] [--sizes 75 100] [--scenarios 1 2]

It resumes where it was stopped, and exits 1 if a target is missed. `--fresh` forgets what it has.
"""

import argparse
import sys
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.journal import (
    HERE,
    Journal,
    checked_solve,
    known_costs,
    percent_above,
    solve_fully,
    table,
)
from scndp.algorithms.lns import LNS
from scndp.algorithms.milp.bound import lower_bound
from scndp.algorithms.milp.exact import Exact
from scndp.algorithms.milp.route_bound import load_kernels
from scndp.framework import Budget
from scndp.problems.io.istanbul import SIZES, istanbul
from scndp.problems.model.distances import estimated_km
from scndp.problems.model.instance import Instance, Role, Site
from scndp.problems.model.parameters import PLANNING
from scndp.problems.model.scenarios import SCENARIOS
from scndp.problems.search.problem import NetworkProblem

SECONDS_TO_PROVE, SECONDS_TO_BOUND = 300, 60
#: The highest proven gap that meets the target, in percent.
PLANNING_TARGET, TOWNS_TARGET = 3.0, 4.0
LNS_ITERATIONS_PER_HOSPITAL = 3000

#: What was solved, the best plan's cost, the run, and whether it met its target.
Line = tuple[str, float, dict[str, Any], bool]


def scattered_towns(seed: int) -> Instance:
    """Sixty hospitals in eight towns, over about 100 by 80 km."""
    rng = np.random.default_rng(seed)
    towns = rng.uniform(-0.45, 0.45, (8, 2)) + np.array([39.0, 34.0])
    points = towns[rng.integers(0, 8, 60)] + rng.normal(0, 0.03, (60, 2))
    demands = np.clip(np.round(rng.lognormal(5.1, 0.9, 60)), 5, 1500).tolist()
    sites = [Site("0", 39.0, 34.0, role=Role.MAIN)]
    for (latitude, longitude), demand in zip(points.tolist(), demands, strict=True):
        sites.append(Site(str(len(sites)), latitude, longitude, demand, 0.3 * demand))
    return Instance(f"towns-{seed}", tuple(sites), PLANNING, estimated_km(sites, PLANNING))


def proof(size: int, scenario: int) -> dict[str, Any]:
    problem = NetworkProblem(istanbul(size, scenario))
    result = solve_fully(problem, Exact(), Budget(time_limit=SECONDS_TO_PROVE))
    return {"optimal": result.optimal, "seconds": result.seconds, "bound": result.lower_bound}


def bounded(instance: Instance) -> dict[str, Any]:
    """What `bound=true` gives after a short run of the default algorithm."""
    budget = Budget(max_iterations=LNS_ITERATIONS_PER_HOSPITAL * len(instance.sites))
    _, plan, cost = checked_solve(instance, LNS(), budget)
    load_kernels(instance)
    started = time.perf_counter()
    found = lower_bound(instance, plan, SECONDS_TO_BOUND)
    return {"cost": cost, "bound": found.value, "seconds": time.perf_counter() - started}


def istanbul_bound(size: int, scenario: int) -> dict[str, Any]:
    return bounded(istanbul(size, scenario, PLANNING))


def towns_bound(seed: int) -> dict[str, Any]:
    return bounded(scattered_towns(seed))


def proofs(measured: Journal, options: argparse.Namespace) -> Iterator[Line]:
    for size in options.sizes:
        for scenario in options.scenarios or SCENARIOS:
            run = measured(proof, size, scenario)
            cost = known_costs("thesis")[size, scenario]["best_known"]
            yield f"`thesis` {size}x{size}, scenario {scenario}", cost, run, run["optimal"]


def planning(measured: Journal, options: argparse.Namespace) -> Iterator[Line]:
    for (size, scenario), known in known_costs("planning").items():
        if size in options.sizes and scenario in (options.scenarios or [1]):
            run = measured(istanbul_bound, size, scenario)
            cost = min(run["cost"], known["best_known"])
            met = percent_above(cost, run["bound"]) <= PLANNING_TARGET
            yield f"`planning` {size}x{size}, scenario {scenario}", cost, run, met


def towns(measured: Journal, _: argparse.Namespace) -> Iterator[Line]:
    for seed in (1, 2, 3):
        run = measured(towns_bound, seed)
        met = percent_above(run["cost"], run["bound"]) <= TOWNS_TARGET
        yield f"`planning` 60 in towns, seed {seed}", run["cost"], run, met


PARTS = {part.__name__: part for part in (proofs, planning, towns)}


def proven_gap(name: str, cost: float, bound: float) -> float:
    if bound > cost + 0.005:  # the known costs are rounded to 0.01
        sys.exit(f"{name}: the bound is above a known plan")
    return percent_above(cost, bound)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(PARTS)}; by default all")
    parser.add_argument("--sizes", type=int, nargs="+", default=SIZES, choices=SIZES)
    parser.add_argument("--scenarios", type=int, nargs="+", help="by default all, or 1 to bound")
    parser.add_argument("--fresh", action="store_true", help="forget earlier measurements")
    options = parser.parse_args()
    if unknown := set(options.parts) - PARTS.keys():
        parser.error(f"there is no part {unknown.pop()}")
    measured = Journal(HERE / "results" / "bounds", options.fresh)
    rows, missed = [], []
    for part in options.parts or PARTS:
        for name, cost, run, met in PARTS[part](measured, options):
            gap = f"{proven_gap(name, cost, run['bound']):z.2f}%"
            rows.append((name, cost, run["bound"], gap, f"{run['seconds']:.1f}"))
            missed += [name] * (not met)
    print(table(["Instance", "Best known", "Bound", "Proven gap", "Seconds"], rows))
    sys.exit(f"Missed: {'; '.join(missed)}" if missed else 0)


if __name__ == "__main__":
    main()
