"""Compares one `nsga2` front with ten default solves, each under a different reach limit.

    python -m benchmarks.front [--seconds 40] [--fresh]

It takes eleven times `--seconds`, resumes where it was stopped, and exits 1 if a target is missed.
"""

import argparse
import sys
from dataclasses import replace
from typing import Any

import numpy as np

from benchmarks.journal import HERE, Journal, checked_solve, known_costs, solve_fully, table
from scndp.algorithms.front import hypervolume
from scndp.algorithms.lns import LNS
from scndp.algorithms.nsga2 import NSGA2
from scndp.framework import Budget, Solution
from scndp.problems.io.istanbul import istanbul
from scndp.problems.model.evaluation import evaluate
from scndp.problems.model.parameters import PLANNING
from scndp.problems.search.problem import NetworkProblem

SIZE, SOLVES = 50, 10
MOST_GAP_PERCENT, LEAST_VOLUME_PERCENT = 1.0, 98.0


def checked_point(problem: NetworkProblem, solution: Solution) -> tuple[float, float]:
    evaluation = evaluate(problem.instance, problem.to_plan(solution))
    if not evaluation.feasible:
        sys.exit(f"a plan is infeasible: {evaluation.broken_rules[0].message}")
    return evaluation.cost.total, problem.evaluator.objectives(problem.thaw(solution))[1]


def front(seconds: float) -> dict[str, Any]:
    problem = NetworkProblem(istanbul(SIZE, model=PLANNING))
    result = solve_fully(problem, NSGA2(), Budget(time_limit=seconds))
    return {
        "points": [checked_point(problem, point.solution) for point in result.front],
        "reference": [result.metrics[f"reference_{of}"] for of in ("cost", "second_objective")],
    }


def default_solve(seconds: float, reach: float | None) -> tuple[float, float]:
    instance = istanbul(SIZE, model=replace(PLANNING, max_reach_minutes=reach))
    _, plan, cost = checked_solve(instance, LNS(), Budget(time_limit=seconds))
    return cost, max(bank.reach_minutes for bank in evaluate(instance, plan).banks)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=40.0, help="for each search")
    parser.add_argument("--fresh", action="store_true", help="measure everything again")
    options = parser.parse_args()
    measured = Journal(HERE / "results" / "front", options.fresh)
    found = measured(front, options.seconds)
    solves = [measured(default_solve, options.seconds, None)]
    # The limits are spaced geometrically, as cost rises fastest where drives are short.
    for reach in solves[0][1] * np.geomspace(0.7, 0.04, SOLVES - 1):
        solves.append(measured(default_solve, options.seconds, round(float(reach), 2)))

    gap = 100 * (found["points"][0][0] / known_costs("planning")[SIZE, 1]["best_known"] - 1)
    target = f"within {MOST_GAP_PERCENT:g}% of the best known"
    rows = [("Cheapest plan", target, f"{gap:.3f}%", gap <= MOST_GAP_PERCENT)]
    references = {
        "the tracked reference point": found["reference"],
        "1.1 times the solves' worst values": 1.1 * np.max(solves, axis=0),
    }
    for name, reference in references.items():
        percent = 100 * hypervolume(found["points"], reference) / hypervolume(solves, reference)
        target = f"{LEAST_VOLUME_PERCENT:g}% of the ten solves'"
        met = percent >= LEAST_VOLUME_PERCENT
        rows.append((f"Hypervolume, from {name}", target, f"{percent:.1f}%", met))
    print(table(["Measure", "Target", "Result", "Met"], rows))
    return 0 if all(row[-1] for row in rows) else 1


if __name__ == "__main__":
    sys.exit(main())
