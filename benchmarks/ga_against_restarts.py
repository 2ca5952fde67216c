"""Compares `ga` with its own local search from random restarts, at equal time.

    python -m benchmarks.ga_against_restarts [--sizes 50 100] [--scenarios 1 10] [--fresh]

It takes about 14 minutes, resumes where it was stopped, and exits 1 if a target is missed.
"""

import argparse
import sys
from statistics import fmean

from benchmarks.journal import HERE, Journal, known_costs, solve_fully, table
from scndp.algorithms.ga import GA
from scndp.algorithms.local_search import LocalSearch
from scndp.framework import Budget
from scndp.problems.istanbul import SIZES, istanbul
from scndp.problems.model import PRESETS
from scndp.problems.network import NetworkProblem
from scndp.problems.pricing import evaluate
from scndp.problems.scenarios import SCENARIOS

SECONDS_AT_100 = {"thesis": 5, "planning": 20}
#: Costs closer than this are a tie.
TIE = 0.005


class Restarts(GA):
    """Makes and educates solutions as `ga` does its founders, and never breeds them."""

    def search(self, problem, run):
        local = LocalSearch(problem, run, self.patience)
        state = local.first_state()
        while not run.done:
            local.improve(state, restructure=True)
            state = problem.initial(run.rng)
            run.tick()


ALGORITHMS = {"ga": GA(), "restarts": Restarts()}


def cost(name, preset, size, scenario):
    problem = NetworkProblem(istanbul(size, scenario, PRESETS[preset]))
    budget = Budget(time_limit=SECONDS_AT_100[preset] * size / 100)
    plan = problem.to_plan(solve_fully(problem, ALGORITHMS[name], budget).best)
    evaluation = evaluate(problem.instance, plan)
    if not evaluation.feasible:
        sys.exit(f"{name} found no feasible plan: {preset} {size}x{size}, scenario {scenario}")
    return evaluation.cost.total


def compare(measured, preset, sizes, scenarios):
    known = known_costs(preset)
    cases = [case for case in known if case[0] in sizes and case[1] in scenarios]
    ga, restarts = ([measured(cost, name, preset, *case) for case in cases] for name in ALGORITHMS)
    best = [known[case]["best_known"] for case in cases]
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
    return preset, len(cases), *(f"{gap:.3f}%" for gap in gaps), wins, losses, target, met


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--sizes", type=int, nargs="+", choices=SIZES, default=SIZES)
    parser.add_argument("--scenarios", type=int, nargs="+", choices=SCENARIOS, default=SCENARIOS)
    parser.add_argument("--fresh", action="store_true", help="measure everything again")
    options = parser.parse_args()
    measured = Journal(HERE / "results" / "ga_against_restarts", options.fresh)
    rows = [
        compare(measured, preset, options.sizes, options.scenarios)
        for preset in SECONDS_AT_100
        if any(scenario in options.scenarios for _, scenario in known_costs(preset))
    ]
    header = ["Model", "Instances", "Mean gap: ga", "Restarts", "Wins", "Losses", "Target", "Met"]
    print(table(header, rows))
    return 0 if all(row[-1] for row in rows) else 1


if __name__ == "__main__":
    sys.exit(main())
