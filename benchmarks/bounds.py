"""Times the proofs of optimality, and measures the lower bound against the best known costs.

    python -m benchmarks.bounds [--scenarios 1 2 4 6 10] [--fresh]

It takes about ten minutes, resumes where it was stopped, and exits 1 if a target is missed.
"""

import argparse
import sys
import time
from collections.abc import Iterator, Sequence
from typing import Any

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
from scndp.framework import Budget
from scndp.problems.io.istanbul import SIZES, istanbul
from scndp.problems.model.parameters import PRESETS
from scndp.problems.model.scenarios import SCENARIOS
from scndp.problems.search.problem import NetworkProblem

SECONDS_TO_PROVE = {10: 5, 20: 120}
BOUND_SIZES, TARGET_PERCENT = (50, 75, 100), 3.0
#: A bound only rises, so one that meets the target in the short time meets it in the full time.
SHORT_SECONDS, FULL_SECONDS = 3, 60
LNS_ITERATIONS_PER_HOSPITAL = 3000


def proof(size: int, scenario: int, seconds: float) -> dict[str, Any]:
    problem = NetworkProblem(istanbul(size, scenario))
    result = solve_fully(problem, Exact(), Budget(time_limit=seconds))
    return {"optimal": result.optimal, "seconds": result.seconds, "bound": result.lower_bound}


def bound(preset: str, size: int, scenario: int, seconds: float) -> dict[str, Any]:
    """What `bound=true` gives after a short run of the default algorithm."""
    instance = istanbul(size, scenario, PRESETS[preset])
    budget = Budget(max_iterations=LNS_ITERATIONS_PER_HOSPITAL * size)
    _, plan, _ = checked_solve(instance, LNS(), budget)
    started = time.perf_counter()
    found = lower_bound(instance, plan, seconds)
    return {"bound": found.value, "seconds": time.perf_counter() - started}


def gap(preset: str, size: int, scenario: int, run: dict[str, Any]) -> float:
    best_known = known_costs(preset)[size, scenario]["best_known"]
    if run["bound"] > best_known + 0.005:  # the known costs are rounded to 0.01
        sys.exit(f"{preset} {size}x{size}, scenario {scenario}: the bound is above a known plan")
    return percent_above(best_known, run["bound"])


def target_rows(measured: Journal) -> Iterator[tuple[str, str, str, bool]]:
    for size, limit in SECONDS_TO_PROVE.items():
        runs = {scenario: measured(proof, size, scenario, limit) for scenario in SCENARIOS}
        for scenario, run in runs.items():
            gap("thesis", size, scenario, run)
        proven = sum(run["optimal"] for run in runs.values())
        slowest = max(run["seconds"] for run in runs.values())
        result = f"{proven} proven, the slowest in {slowest:.1f} s"
        met = proven == len(runs) and slowest <= limit
        yield f"{size}x{size}, all 13", f"proven optimal in {limit} s", result, met
    for size in BOUND_SIZES:
        gaps, longest = [], SHORT_SECONDS
        for scenario in SCENARIOS:
            case = ("thesis", size, scenario)
            percent = gap(*case, measured(bound, *case, SHORT_SECONDS))
            if percent > TARGET_PERCENT:
                percent, longest = gap(*case, measured(bound, *case, FULL_SECONDS)), FULL_SECONDS
            gaps.append(percent)
        result = f"mean {sum(gaps) / len(gaps):z.2f}%, worst {max(gaps):z.2f}%, in {longest} s"
        target = f"bound within {TARGET_PERCENT:g}% in {FULL_SECONDS} s"
        yield f"{size}x{size}, all 13", target, result, max(gaps) <= TARGET_PERCENT


def gap_rows(measured: Journal, scenarios: Sequence[int]) -> Iterator[tuple[Any, ...]]:
    for preset in PRESETS:
        for size in SIZES:
            for scenario in scenarios:
                case = (preset, size, scenario)
                run = measured(bound, *case, FULL_SECONDS)
                best_known = known_costs(preset)[size, scenario]["best_known"]
                figures = (best_known, run["bound"], f"{gap(*case, run):z.2f}%")
                yield f"`{preset}`", f"{size}x{size}", scenario, *figures, f"{run['seconds']:.1f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "--scenarios",
        type=int,
        nargs="+",
        default=[1],
        choices=sorted({scenario for _, scenario in known_costs("planning")}),
        help=f"those to bound for {FULL_SECONDS} s under both presets",
    )
    parser.add_argument("--fresh", action="store_true", help="forget earlier measurements")
    options = parser.parse_args()
    measured = Journal(HERE / "results" / "bounds", options.fresh)
    targets = list(target_rows(measured))
    gaps = list(gap_rows(measured, options.scenarios))
    shown = [(*row, "yes" if met else "NO") for *row, met in targets]
    print(table(["Work", "Target", "Result", "Met"], shown), end="\n\n")
    print(table(["Model", "Size", "Scenario", "Best known", "Bound", "Gap", "Seconds"], gaps))
    sys.exit(0 if all(met for *_, met in targets) else 1)


if __name__ == "__main__":
    main()
