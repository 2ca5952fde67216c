"""Runs the five metaheuristics on 20-city tours, whose one operator has only `scan` and `apply`.

    python -m benchmarks.tour [--seconds 2] [--tours 5]

It exits 1 if a run misses the optimum.
"""

import argparse
import math
import sys
from functools import cache

import numpy as np

from examples.tour import Tour
from scndp.framework import Budget, solve


@cache
def shortest_trip(tour: Tour) -> float:
    """Held and Karp's dynamic programme, over the sets of cities visited after the last one."""
    km, count = np.array(tour.km), tour.cities - 1
    sets = np.arange(1 << count)
    sizes = np.sum([(sets >> city) & 1 for city in range(count)], axis=0)
    length = np.full((count, len(sets)), np.inf)
    length[range(count), 1 << np.arange(count)] = km[-1, :-1]
    for size in range(2, count + 1):
        layer = sets[sizes == size]
        for end in range(count):
            ending = layer[(layer >> end) & 1 == 1]
            length[end, ending] = (length[:, ending ^ (1 << end)] + km[:-1, end, None]).min(axis=0)
    return float((length[:, -1] + km[:-1, -1]).min())


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=2.0)
    parser.add_argument("--tours", type=int, default=5)
    options = parser.parse_args()
    tours, misses = [Tour(20, seed) for seed in range(1, options.tours + 1)], 0
    for name in ("sa", "tabu", "ga", "vns", "lns"):
        found_after = []
        for tour in tours:
            result = solve(tour, name, Budget(options.seconds), seed=tour.seed)
            last = result.curve[-1]
            if math.isclose(last.cost, shortest_trip(tour)):
                found_after.append(last.seconds * result.cpu_seconds / result.seconds)
        misses += len(tours) - len(found_after)
        slowest = max(found_after, default=math.nan)
        print(f"{name}: {len(found_after)} of {len(tours)} optimal, within {slowest:.2f} CPU s")
    return int(misses > 0)


if __name__ == "__main__":
    sys.exit(main())
