"""What MLflow's page shows of a run, and runs that are tracked from a script."""

import json
from pathlib import Path

import pytest

import scndp
from scndp._tracking import view
from scndp.algorithms import SA
from tests.command import QUICK, rows_of, tracked


def test_an_ablations_arms_differ_in_name_and_colour_and_have_gaps(cli, store):
    store.client.delete_experiment_tag(store.experiment_id, f"{view.TAG}-runs")
    words = "instance=10x10,20x20 operators.strings=0,1 max_iterations=5 reports=false"
    assert cli(f"-m {words}").status == 0
    runs = {run.info.run_name: run for run in tracked(store)}
    assert set(runs) == {
        f"lns strings={arm} {size}x{size} seed=1 thesis" for arm in (0, 1) for size in (10, 20)
    }
    looks = {(run.data.tags["configuration"], run.data.tags[view.COLOUR]) for run in runs.values()}
    assert len(looks) == len({colour for _, colour in looks}) == 2
    for run in runs.values():
        alike = [r for r in runs.values() if r.data.params["instance"] in run.info.run_name]
        least, figures = min(r.data.metrics["cost.total"] for r in alike), run.data.metrics
        gap = pytest.approx(100 * (figures["cost.total"] / least - 1), abs=1e-3)
        assert figures["gap_to_best"] == gap and figures["gap_curve"] == gap
    saved = store.client.get_experiment(store.experiment_id).tags[f"{view.TAG}-runs"]
    assert "metrics.`gap_to_best`" in json.loads(json.loads(saved)["state"])["selectedColumns"]


def test_a_scripts_run_pools_with_the_commands_and_its_gap_follows_the_best_known(cli, store):
    algorithm = SA(cooling_rate=0.5)
    outcome = scndp.solve(scndp.istanbul(10), algorithm, seed=2, max_iterations=50)
    run_id = scndp.track(outcome, "mine", reports=False)
    run = store.client.get_run(run_id)
    assert run.info.run_name == "sa cooling_rate=0.5 10x10 seed=2 thesis"
    assert (run.info.status, run.data.metrics["gap_to_best"]) == ("FINISHED", 0)
    assert "plan.json" in {each.path for each in store.client.list_artifacts(run_id)}
    Path("known.csv").write_text(f"file,best_known\n10x10,{outcome.cost.total / 2}\n")
    status, out, _ = cli(f"{QUICK} algorithm.cooling_rate=0.5 task.best_known=known.csv")
    assert status == 0 and "Gap to the best known cost" in out
    assert store.client.get_run(run_id).data.metrics["gap_to_best"] == 100
    assert cli("task=compare task.formats=[] out=c").status == 0
    assert [(row["configuration"], row["runs"]) for row in rows_of("c/summary.csv")] == [
        ("sa", "2")
    ]


def test_a_plan_that_breaks_rules_is_tracked_as_failed_and_a_bad_store_costs_no_result(store):
    outcome = scndp.evaluate(scndp.istanbul(10), scndp.Plan((), (), ()))
    run = store.client.get_run(scndp.track(outcome, name="empty", reports=False))
    assert (run.info.run_name, run.info.status) == ("empty", "FAILED")
    assert run.data.params["task"] == "evaluate" and list(Path("outputs").rglob("plan.json"))
    with pytest.MonkeyPatch.context() as patch:
        Path("bad.db").write_text("not a database")
        patch.setenv("MLFLOW_TRACKING_URI", "sqlite:///bad.db")
        assert scndp.track(outcome, "kept", reports=False) is None
    assert Path("kept/plan.json").exists()
