"""Tuning over a set of instances and seeds."""

import shutil
from pathlib import Path
from statistics import fmean

import pytest
import yaml

from tests.command import ROOT, plan_in

pytest.importorskip("optuna")

TUNE = "-m hydra/sweeper=optuna hydra.sweeper.sampler.seed=1 reports=false tracking=none out=t"
PLANS = "algorithm=first algorithm.plans=int(interval(1,40)) hydra.sweeper.n_trials=2"


def best_trial():
    return yaml.safe_load(Path("t/optimization_results.yaml").read_text())


def jobs(count):
    settings = [yaml.safe_load(Path(f"t/{n}/settings.yaml").read_text()) for n in range(count)]
    return settings, [plan_in(f"t/{n}")["cost"]["total"] for n in range(count)]


def test_a_trial_is_the_mean_gap_over_every_file_and_seed(cli, plugins):
    Path("train").mkdir()
    for name in ("a.dat", "b, c.dat"):
        shutil.copy(ROOT / "tests/data/tiny-benchmark.dat", f"train/{name}")
    Path("known.csv").write_text('file,best_known\na.dat,100\n"b, c.dat",4000\n')
    words = "instance=benchmark instance.path=train/*.dat seed=1,2 task.best_known=known.csv"
    status, out, err = cli(f"{TUNE} {PLANS} {words}")
    assert status == 0, err
    settings, costs = jobs(8)
    cases = [(Path(each["instance.path"]).name, each["seed"]) for each in settings]
    assert cases == 2 * [("a.dat", 1), ("a.dat", 2), ("b, c.dat", 1), ("b, c.dat", 2)]
    gaps = [100 * (c / k - 1) for c, k in zip(costs, 2 * [100, 100, 4000, 4000], strict=True)]
    value, first_job = min((fmean(gaps[:4]), 0), (fmean(gaps[4:]), 4))
    assert best_trial()["best_value"] == pytest.approx(value)
    assert best_trial()["best_params"] == {
        "algorithm.plans": settings[first_job]["algorithm.plans"]
    }
    assert f"mean gap of {value:.3f}% to the best known: algorithm.plans=" in out


def test_with_no_table_gaps_are_to_the_first_trial(cli, plugins):
    Path("mine/experiment").mkdir(parents=True)
    sweeper = {"n_jobs": 2, "params": {"seed": "range(1,2)"}}
    ready = yaml.safe_dump({"hydra": {"sweeper": sweeper}})
    Path("mine/experiment/ready.yaml").write_text(f"# @package _global_\n{ready}")
    status, out, err = cli(
        f"--config-dir mine {TUNE} {PLANS} experiment=ready instance=10x10,20x20"
    )
    assert status == 0, err
    _, (small, large, small_again, large_again) = jobs(4)
    second = 50 * (small_again / small + large_again / large - 2)
    assert best_trial()["best_value"] == pytest.approx(min(0, second))
    assert list(best_trial()["best_params"]) == ["algorithm.plans"] and "the first trial" in out


def test_a_seed_is_never_tuned(cli):
    status, _, err = cli(f"{TUNE} seed=int(interval(1,9))")
    assert status == 2 and "seed is never tuned" in err and not Path("t").exists()
