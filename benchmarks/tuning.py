"""Whether Optuna's best `sa` setting beats the thesis's at equal time, on seeds that it never saw.

    python -m benchmarks.tuning

It runs `experiment=tune_sa` as it is, and so needs the extra `tuning`. It takes 2 minutes.
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import fmean, median

import yaml
from scipy.stats import mannwhitneyu

import scndp
from benchmarks.journal import HERE, known_costs, percent_above, table

SIZE = 100


def tuned() -> tuple[dict[str, float], float]:
    """The best trial's keys, and the seconds that each trial had."""
    with tempfile.TemporaryDirectory() as folder:
        words = ["experiment=tune_sa", "tracking=none", f"out={folder}"]
        subprocess.run([sys.executable, HERE.parent / "run.py", *words], check=True)
        best = yaml.safe_load(Path(folder, "optimization_results.yaml").read_text())["best_params"]
        seconds = yaml.safe_load(Path(folder, "0/settings.yaml").read_text())["time_limit"]
    return {key.removeprefix("algorithm."): value for key, value in best.items()}, seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=30, help="how many to judge on, from 101")
    seeds = range(101, 101 + parser.parse_args().seeds)
    best, seconds = tuned()
    instance, known = scndp.istanbul(SIZE), known_costs("thesis")[SIZE, 1]["best_known"]
    settings = {"thesis": {}, "tuned": best}
    gaps: dict[str, list[float]] = {name: [] for name in settings}
    cpu_seconds = dict.fromkeys(settings, 0.0)
    for seed in seeds:  # alternately, so that a busy machine slows both alike
        for name, options in settings.items():
            outcome = scndp.solve(instance, "sa", options=options, seed=seed, time_limit=seconds)
            assert outcome.result is not None
            gaps[name].append(percent_above(outcome.cost.total, known))
            cpu_seconds[name] += outcome.result.cpu_seconds / len(seeds)
    rows = [
        (name, f"{fmean(each):.2f}%", f"{median(each):.2f}%", f"{cpu_seconds[name]:.2f}")
        for name, each in gaps.items()
    ]
    print(table(["Setting", "Mean gap to the best known", "Median", "CPU seconds a run"], rows))
    p = mannwhitneyu(gaps["tuned"], gaps["thesis"]).pvalue
    wins = p < 0.05 and median(gaps["tuned"]) < median(gaps["thesis"])
    print(f"The tuned setting {'beats' if wins else 'does not beat'} the thesis's (p = {p:.2g}).")
    sys.exit(not wins)


if __name__ == "__main__":
    main()
