"""Measures the command's start-up, sweeps and comparison. Run it on a quiet machine.

    python -m benchmarks.experiments [start_up] [speed_up] [compare] [trials] [kills] [--quick]

Each part's figures are kept in benchmarks/results/experiments.json, and a part that is already
there runs again only if it is named.
"""

import argparse
import json
import os
import random
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import chdir, suppress
from dataclasses import replace
from itertools import product
from pathlib import Path

import scndp
from scndp._identity import instance_digest
from scndp._jobs import Exit, names
from scndp._jobs.metrics import outcome_metrics
from scndp._jobs.record import Record
from scndp._tracking.copying import Copier
from scndp._tracking.store import Address, existing_store, open_store
from scndp.conf.keys import Keys, Mlflow
from scndp.conf.schema import flattened

ROOT = Path(__file__).resolve().parent.parent
RESULTS = ROOT / "benchmarks/results/experiments.json"
ALGORITHMS = ("sa", "tabu", "ga", "vns")


def timed(words: str) -> float:
    """The wall seconds of the whole command."""
    started = time.perf_counter()
    subprocess.run(
        [sys.executable, ROOT / "run.py", *words.split()], check=True, capture_output=True
    )
    return time.perf_counter() - started


def start_up(quick: bool) -> dict[str, float]:
    """The main job, once compiled. Targets: about 6 s, and 2 s with tracking=none."""
    job = "algorithm=sa instance=50x50"
    timed(f"{job} tracking=none")
    figures = {"first run, which creates the store": timed(job)}
    for more in ("tracking=mlflow", "tracking=none", "tracking=none reports=false"):
        figures[more] = statistics.median(timed(f"{job} {more}") for _ in range(1 if quick else 5))
    return figures


def speed_up(quick: bool) -> dict[str, float]:
    """Targets: two workers are 1.7 times as fast as one, and a further job costs under 0.5 s."""
    seconds, jobs = (0.5, 4) if quick else (5, 20)
    sweep = f"-m instance=50x50 time_limit={seconds} hydra/launcher=joblib hydra.launcher.n_jobs="
    timed(f"{sweep}1 seed=1")
    first = timed(f"{sweep}1 seed=1")
    one, two = (timed(f"{sweep}{workers} seed=range({jobs})") for workers in (1, 2))
    bare = [timed(f"{sweep}1 time_limit=0.1 reports=false seed=range({n})") for n in (1, jobs)]
    return {
        f"{jobs} jobs of {seconds} s, one worker": one,
        f"{jobs} jobs of {seconds} s, two workers": two,
        "speed-up": one / two,
        "overhead of each job past the first": (one - first) / (jobs - 1) - seconds,
        "the same with reports=false": (bare[1] - bare[0]) / (jobs - 1) - 0.1,
    }


def compare(quick: bool) -> dict[str, float]:
    """Target: 1,000 runs in under 10 s. They are copies of real runs, with jittered costs."""
    sweep = Record.of_sweep("sweep", []).ending(Exit.OK)
    copier = Copier(open_store(Address.of(Mlflow())))
    parent = copier.copy(sweep, Path()).run_id
    noise, count = random.Random(1), 0
    for scenario, name in product(range(1, 3 if quick else 11), ALGORITHMS):
        instance = scndp.istanbul(50, scenario)
        outcome = scndp.solve(instance, name, time_limit=0.2)
        parameters = {"task": "solve", "instance": "50x50", "model": "thesis", "algorithm": name}
        parameters |= flattened(instance.model, "model.")
        for seed in range(3 if quick else 25):
            cost = replace(outcome.cost, van_fixed=noise.uniform(0, 50))
            keys = flattened(Keys(scenario=scenario, seed=seed, time_limit=0.2))
            run = Record.of_run(
                parameters | keys, [], {names.INSTANCE_TAG: instance_digest(instance)}
            )
            metrics = outcome_metrics(outcome) | {"cost.total": cost.total}
            run = run.with_figures(outcome.status, metrics, outcome.result)
            copier.copy(run.ending(Exit.OK), Path(), parent, files=False)
            count += 1
    return {
        f"task=compare on {count} runs": statistics.median(timed("task=compare") for _ in range(3))
    }


def trials(quick: bool) -> dict[str, float]:
    """4 algorithms x 5 seeds in parallel, on fresh stores. Target: none lost or doubled."""
    due = Counter(product(ALGORITHMS, "12345"))
    count = 1 if quick else 10
    figures: dict[str, float] = {"trials": count, "lost": 0, "doubled": 0}
    for trial in range(count):
        os.mkdir(str(trial))
        with chdir(str(trial)):
            grid = f"algorithm={','.join(ALGORITHMS)} seed=1,2,3,4,5"
            timed(f"-m {grid} time_limit=0.2 hydra/launcher=joblib hydra.launcher.n_jobs=4")
            store = existing_store(Address.of(Mlflow()))
            runs = store.search("tags.scndp.kind = 'run'") if store else []
        jobs = [(run.data.params["algorithm"], run.data.params["seed"]) for run in runs]
        done = [job for job, run in zip(jobs, runs, strict=True) if run.info.status == "FINISHED"]
        figures["lost"] += (due - Counter(done)).total()
        figures["doubled"] += (Counter(jobs) - due).total()
    return figures


def kills(quick: bool) -> dict[str, float]:
    """Sweeps of 10 jobs, killed at a random moment, moved and resumed. None may lose or double."""
    sweep = "-m algorithm=sa,tabu seed=range(5) instance=20x20 time_limit=0.05 reports=false"
    due = Counter(product(("sa", "tabu"), map(str, range(5))))
    figures: Counter[str] = Counter()
    moments = random.Random(1)
    for trial in range(2 if quick else 10):
        words = sweep + " hydra/launcher=joblib hydra.launcher.n_jobs=2" * (trial % 2)
        before, after = Path(f"before-{trial}").absolute(), Path(f"after-{trial}").absolute()
        before.mkdir()
        figures["killed"] += _killed(words, before, moments.randrange(9), moments.uniform(0, 0.4))
        before.rename(after)
        with chdir(after):
            figures["jobs saved before the kill"] += len(
                list(after.glob("multirun/*/*/*/plan.json"))
            )
            timed(f"{words} resume=true")
            store = open_store(Address.of(Mlflow()))
            runs = store.search("tags.scndp.kind = 'run' AND attributes.status = 'FINISHED'")
            done = Counter((run.data.params["algorithm"], run.data.params["seed"]) for run in runs)
            figures["lost"] += (due - done).total()
            figures["doubled"] += (done - due).total()
            figures["further parent runs"] += len(store.search("tags.scndp.kind = 'sweep'")) - 1
            figures["left running"] += len(store.search("attributes.status = 'RUNNING'"))
            figures["runs without their plan"] += sum(
                "plan.json" not in {f.path for f in store.client.list_artifacts(run.info.run_id)}
                for run in runs
            )
        figures["old paths made again"] += before.exists()
    return dict(figures)


def _killed(words: str, folder: Path, jobs: int, seconds: float) -> bool:
    """Kills the sweep and its workers `seconds` after `jobs` have begun. False if it ended."""
    command = [sys.executable, str(ROOT / "run.py"), *words.split()]
    quiet = subprocess.DEVNULL
    with subprocess.Popen(
        command, cwd=folder, stdout=quiet, stderr=quiet, start_new_session=True
    ) as process:
        while process.poll() is None:
            sweeps = list(folder.glob("multirun/*/*"))
            if sweeps and len(list(sweeps[0].glob("[0-9]*"))) >= jobs:
                break
            time.sleep(0.05)
        with suppress(subprocess.TimeoutExpired):
            process.wait(seconds)
            return False
        os.killpg(process.pid, signal.SIGKILL)
    return True


PARTS = {part.__name__: part for part in (start_up, speed_up, compare, trials, kills)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="part", help=", ".join(PARTS))
    parser.add_argument("--quick", action="store_true", help="a smoke test, which is not kept")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"unknown part {unknown.pop()}")
    os.environ.pop("MLFLOW_TRACKING_URI", None)
    kept = json.loads(RESULTS.read_text()) if RESULTS.exists() and not arguments.quick else {}
    for name in arguments.parts or PARTS:
        if arguments.parts or name not in kept:
            with tempfile.TemporaryDirectory() as folder, chdir(folder):
                kept[name] = PARTS[name](arguments.quick)
            if not arguments.quick:
                RESULTS.parent.mkdir(exist_ok=True)
                RESULTS.write_text(json.dumps(kept, indent=2))
        print(f"{name}: {PARTS[name].__doc__}")
        for label, figure in kept[name].items():
            print(f"  {label}: {round(figure, 2)}")


if __name__ == "__main__":
    main()
