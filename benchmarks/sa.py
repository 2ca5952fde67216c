"""SA-SCNDP with the thesis's settings, beside the best known and the published costs.

    python -m benchmarks.sa [--fresh]

One run up to 50x50, and above that the best of 30 seeds, as in the thesis. It takes 3 minutes,
resumes where it was stopped, and exits 1 if a target is missed.
"""

import argparse
import sys
import time
from statistics import fmean

from benchmarks.journal import HERE, Journal, checked_cost, known_costs, percent_above, table
from scndp.algorithms.sa import SA
from scndp.problems.io.istanbul import SIZES, istanbul
from scndp.problems.model.scenarios import SCENARIOS
from scndp.problems.search.problem import NetworkProblem

#: By size: the seeds to run, and the most gap in percent. Best known costs are rounded to cents.
METHODS = {10: (1, 0.0003), 20: (1, 0.0003), 50: (1, 0.0003), 75: (30, 0.3), 100: (30, 3.0)}
MOST_CPU_SECONDS = 0.5


def runs(size: int, scenario: int) -> tuple[float, float]:
    instance, seeds = istanbul(size, scenario), range(1, METHODS[size][0] + 1)
    SA().prepare(NetworkProblem(instance))
    started = time.process_time()
    best = min(checked_cost(instance, SA(), seed=seed) for seed in seeds)
    return best, (time.process_time() - started) / len(seeds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--fresh", action="store_true", help="measure everything again")
    measured = Journal(HERE / "results" / "sa", parser.parse_args().fresh)
    known, details, rows = known_costs("thesis"), [], []
    for size in SIZES:
        gaps, seconds = [], []
        for scenario in SCENARIOS:
            (best, cpu), costs = measured(runs, size, scenario), known[size, scenario]
            gaps.append(percent_above(best, costs["best_known"]))
            seconds.append(cpu)
            details.append((size, scenario, costs["published_best"], costs["best_known"], best))
        seeds, most_gap = METHODS[size]
        met = max(gaps) <= most_gap and max(seconds) <= MOST_CPU_SECONDS
        rows.append(
            (size, seeds, f"{fmean(gaps):z.3f}%", f"{max(gaps):z.3f}%", fmean(seconds), met)
        )
    print(table(["Size", "Scenario", "Published", "Best known", "Found"], details), end="\n\n")
    print(table(["Size", "Seeds", "Mean gap", "Worst gap", "CPU seconds a run", "Met"], rows))
    sys.exit(not all(row[-1] for row in rows))


if __name__ == "__main__":
    main()
