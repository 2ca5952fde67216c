"""The default algorithm on generated countries, under the planning model.

    python -m benchmarks.scale [--fresh]

It takes 17 minutes, resumes where it was stopped, and exits 1 if a target is missed. Each run has
a process of its own, so that its peak memory is its own.
"""

import argparse
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor

from benchmarks.journal import HERE, Journal, checked_solve, percent_above, table
from scndp.algorithms.lns import LNS
from scndp.framework import Budget
from scndp.problems.io.generated import generated
from scndp.problems.search.problem import NetworkProblem

RUNS = ((1000, 60), (5000, 300), (1000, 600))


def measure(hospitals: int, seconds: float) -> dict[str, float]:
    NetworkProblem(generated(2)).prepare()
    started = time.perf_counter()
    result, plan, cost = checked_solve(generated(hospitals), LNS(), Budget(time_limit=seconds))
    outside_search = time.perf_counter() - started - result.seconds
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return {
        "cost": cost,
        "banks": len(plan.banks),
        "first_plan": outside_search + result.curve[0].seconds,
        "moves_a_second": round(result.iterations / result.cpu_seconds),
        "gigabytes": peak / (1e9 if sys.platform == "darwin" else 1e9 / 1024),
    }


def run(hospitals: int, seconds: float) -> dict[str, float]:
    with ProcessPoolExecutor(1) as pool:
        return pool.submit(measure, hospitals, seconds).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--fresh", action="store_true", help="measure everything again")
    measured = Journal(HERE / "results" / "scale", parser.parse_args().fresh)
    short, large, long = runs = [measured(run, *each) for each in RUNS]
    header = ["Hospitals", "Seconds", "Cost", "Banks", "First plan (s)", "Moves a CPU second", "GB"]
    print(table(header, [(*each, *row.values()) for each, row in zip(RUNS, runs, strict=True)]))
    gap = percent_above(short["cost"], long["cost"])
    print(f"\nOne minute is {gap:.2f}% above ten.")
    fits = short["gigabytes"] < 1 and large["gigabytes"] <= 0.7
    sys.exit(not (gap <= 0.5 and fits and large["first_plan"] <= 15))


if __name__ == "__main__":
    main()
