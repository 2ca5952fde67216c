"""Under `blood`: how far seeds differ on a register, and how good a very short search is.

    python -m benchmarks.steadiness REGISTER [--fresh]

REGISTER is the Istanbul municipality's list of hospitals, with its Turkish headers. It takes
5 minutes, resumes where it was stopped, and exits 1 if a target is missed.
"""

import sys

import scndp
from benchmarks.instances import country, read_register
from benchmarks.journal import checked_cost, percent_above, register_and_journal, table
from scndp.framework import Budget

BEST_KNOWN = 29_884
ALGORITHMS = ("lns", "ga", "vns", "tabu")


def on_country(hospitals: int, algorithm: str, seconds: float) -> float:
    checked_cost(country(5, scndp.BLOOD), algorithm)  # loads the kernels and tables
    return checked_cost(country(hospitals, scndp.BLOOD), algorithm, Budget(time_limit=seconds))


def main() -> None:
    path, measured = register_and_journal("steadiness", __doc__)

    def planned(seed: int) -> float:
        instance = read_register(path, scndp.BLOOD)
        return checked_cost(instance, "lns", Budget(time_limit=20), seed=seed)

    costs = [measured(planned, seed) for seed in range(1, 11)]
    worst = percent_above(max(costs), BEST_KNOWN)
    print(f"Ten seeds: {min(costs):,.0f} to {max(costs):,.0f}, at most {worst:+.2f}%.\n")
    long = measured(on_country, 2000, "lns", 30)
    gaps = {name: percent_above(measured(on_country, 2000, name, 1), long) for name in ALGORITHMS}
    print(table(["2,000 hospitals", f"After 1 s: above the {long:,.0f} of 30 s (%)"], gaps.items()))
    sys.exit(not (worst <= 0.3 and max(gaps.values()) <= 8))


if __name__ == "__main__":
    main()
