"""Compares `ga` with its own local search from random restarts, at equal time.

    python -m benchmarks.ga_against_restarts [--fresh]

It takes 7 minutes, and 7 more unless `benchmarks.istanbul` has measured `ga`. It resumes where it
was stopped, and exits 1 if a target is missed. `--fresh` measures only the restarts again.
"""

import argparse
import sys
from statistics import fmean
from typing import Any

from benchmarks.istanbul import RESULTS, SECONDS_AT_100, TIE, cost, cost_of
from benchmarks.journal import Journal, known_costs, table
from scndp.algorithms.ga import GA
from scndp.algorithms.local_search import LocalSearch
from scndp.framework import Problem, Run


class Restarts(GA):
    """Multi-start local search: it makes solutions as `ga` makes its first population."""

    def search(self, problem: Problem, run: Run) -> None:
        local = LocalSearch(problem, run, self.patience)
        state = local.first_state()
        while not run.done:
            local.improve(state, restructure=True)
            state = problem.initial(run.rng)
            run.tick()


def restarted(preset: str, size: int, scenario: int) -> float:
    return cost_of(Restarts(), preset, size, scenario)


def compare(shared: Journal, own: Journal, preset: str) -> tuple[Any, ...]:
    known = known_costs(preset)
    ga = [shared(cost, "ga", preset, *case) for case in known]
    restarts = [own(restarted, preset, *case) for case in known]
    best = [row["best_known"] for row in known.values()]
    gaps = [
        fmean(100 * (found / target - 1) for found, target in zip(costs, best, strict=True))
        for costs in (ga, restarts)
    ]
    leads = [theirs - ours for ours, theirs in zip(ga, restarts, strict=True)]
    wins, losses = sum(lead > TIE for lead in leads), sum(lead < -TIE for lead in leads)
    if preset == "thesis":
        target, met = "no worse", gaps[0] <= gaps[1] or not losses
    else:
        target, met = "better", gaps[0] < gaps[1] and wins > losses
    return preset, len(known), *(f"{gap:.3f}%" for gap in gaps), wins, losses, target, met


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--fresh", action="store_true", help="measure the restarts again")
    options = parser.parse_args()
    own = Journal(RESULTS.with_name("restarts"), options.fresh)
    rows = [compare(Journal(RESULTS), own, preset) for preset in SECONDS_AT_100]
    header = ["Model", "Instances", "Mean gap: ga", "Restarts", "Wins", "Losses", "Target", "Met"]
    print(table(header, rows))
    return 0 if all(row[-1] for row in rows) else 1


if __name__ == "__main__":
    sys.exit(main())
