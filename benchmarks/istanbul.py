"""Each heuristic's gap to the best known costs of the thesis's instances, under both presets.

    python -m benchmarks.istanbul [--algorithms lns tabu ga vns] [--sizes 75 100] [--fresh]

It takes 7 minutes an algorithm, resumes where it was stopped, and exits 1 if a target is missed.
"""

import argparse
import sys
from statistics import fmean

from benchmarks.journal import HERE, Journal, checked_cost, known_costs, percent_above, table
from scndp.algorithms import BUILT_IN
from scndp.framework import Algorithm, Budget
from scndp.framework.plugins import load_algorithm
from scndp.problems.io.istanbul import SIZES, istanbul
from scndp.problems.model.parameters import PRESETS

RESULTS = HERE / "results" / "istanbul"
SECONDS_AT_100 = {"thesis": 5, "planning": 20}
#: The targets, in percent: the mean gap under each preset, and the gap of any one instance.
TARGETS = {"lns": {"thesis": 0.02, "planning": 0.05, "worst": 0.3}}
OTHERS_TARGETS = {"thesis": 0.3, "planning": 0.4, "worst": 1.5}
#: Costs closer than this are a tie.
TIE = 0.006


def cost_of(algorithm: Algorithm, preset: str, size: int, scenario: int) -> float:
    budget = Budget(time_limit=SECONDS_AT_100[preset] * size / 100)
    return checked_cost(istanbul(size, scenario, PRESETS[preset]), algorithm, budget)


def cost(name: str, preset: str, size: int, scenario: int) -> float:
    return cost_of(load_algorithm(name, BUILT_IN)(), preset, size, scenario)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--algorithms", nargs="+", default=["lns", "tabu", "ga", "vns"])
    parser.add_argument("--sizes", type=int, nargs="+", default=SIZES, choices=SIZES)
    parser.add_argument("--fresh", action="store_true", help="measure everything again")
    options = parser.parse_args()
    measured = Journal(RESULTS, options.fresh)
    rows, records = [], []
    for name in options.algorithms:
        for preset in SECONDS_AT_100:
            known = {
                case: row["best_known"]
                for case, row in known_costs(preset).items()
                if case[0] in options.sizes
            }
            found = {case: measured(cost, name, preset, *case) for case in known}
            gaps = [percent_above(found[case], known[case]) for case in known]
            reached = sum(found[case] < known[case] + TIE for case in known)
            targets = TARGETS.get(name, OTHERS_TARGETS)
            met = fmean(gaps) <= targets[preset] and max(gaps) <= targets["worst"]
            figures = f"{fmean(gaps):z.3f}%", f"{max(gaps):z.3f}%", f"{reached} of {len(gaps)}"
            rows.append((name, preset, *figures, met))
            records += [
                (name, preset, *case, known[case], found[case])
                for case in known
                if found[case] < known[case] - TIE
            ]
    print(table(["Algorithm", "Model", "Mean gap", "Worst gap", "Reached", "Met"], rows))
    if records:
        print("\nBelow the best known:\n")
        print(table(["Algorithm", "Model", "Size", "Scenario", "Best known", "Found"], records))
    sys.exit(not all(row[-1] for row in rows))


if __name__ == "__main__":
    main()
