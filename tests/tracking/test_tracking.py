import json
import socket
from dataclasses import replace
from pathlib import Path

import pytest

import scndp
from scndp._identity import instance_digest
from scndp._jobs.metrics import curve, outcome_metrics
from scndp._tracking.store import Address, existing_store
from scndp.conf.keys import Mlflow
from scndp.framework import CurvePoint, Result
from tests.command import QUICK, plan_in, rows_of, tracked


def test_a_run_is_tracked_with_no_set_up_in_any_folder(cli, tmp_path, monkeypatch):
    folder = tmp_path / "Kan 50% bankası? #1"
    folder.mkdir()
    monkeypatch.chdir(folder)
    status, out, err = cli("algorithm=sa instance=20x20 scenario=4 seed=7 out=r")
    assert status == 0 and "Warning" not in err and str(folder / "mlflow.db") in out
    assert list(tmp_path.iterdir()) == [folder]
    store = existing_store(Address.of(Mlflow()))
    (run,), plan = tracked(store), plan_in("r")
    assert (run.info.status, run.info.run_name) == ("FINISHED", "sa 20x20 seed=7 scenario=4 thesis")
    expected = {
        "algorithm": "sa",
        "instance": "20x20",
        "scenario": "4",
        "seed": "7",
        "version": scndp.__version__,
        "algorithm.cooling_rate": "0.95",
        "model.holding_cost": "9",
        "model.van.capacity": "null",
    }
    assert run.data.params.items() >= expected.items()
    metrics = run.data.metrics
    assert {part: metrics[f"cost.{part}"] for part in plan["cost"]} == plan["cost"]
    assert (metrics["seconds"], metrics["cpu_seconds"]) == (plan["seconds"], plan["cpu_seconds"])
    assert any(key.startswith("operators/") and value > 0 for key, value in metrics.items())
    history = sorted(
        store.client.get_metric_history(run.info.run_id, "best_cost"), key=lambda m: m.step
    )
    costs = [point.value for point in history]
    assert costs == sorted(costs, reverse=True) and costs[-1] == pytest.approx(
        plan["cost"]["total"]
    )
    assert history[-1].step == round(1000 * plan["seconds"])
    artifacts = {each.path for each in store.client.list_artifacts(run.info.run_id)}
    assert artifacts >= {"plan.json", "report.html", "map.png", "hydra"}


@pytest.mark.parametrize(
    ("words", "status", "state", "error"),
    [
        ("algorithm.fate=fine", 0, "FINISHED", ""),
        ("algorithm.fate=raises", 1, "FAILED", "ZeroDivisionError"),
        ("algorithm.fate=ctrl_c", 0, "KILLED", ""),
        ("model.facility_capacity=1", 3, "FAILED", "capacity"),
    ],
)
def test_a_runs_ending_is_marked(cli, store, plugins, words, status, state, error):
    Path("trouble").touch()
    assert cli(f"algorithm=fragile instance=10x10 reports=false {words}").status == status
    (run,) = tracked(store)
    assert run.info.status == state and error in run.data.tags.get("scndp.error", "")
    assert run.data.metrics.get("weight _sum_") == (3 if status == 0 else None)


def test_a_damaged_store_costs_no_plan(cli):
    Path("mlflow.db").write_text("not a database")
    status, out, err = cli(f"{QUICK} out=r")
    assert status == 0 and plan_in("r")["status"] == "feasible"
    assert err.count("tracking") == 1 and "Tracked in" not in out
    assert Path("mlflow.db").read_text() == "not a database"


def test_a_server_that_is_down_costs_no_plan_and_shows_no_password(cli, monkeypatch):
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        monkeypatch.setenv(
            "MLFLOW_TRACKING_URI", f"http://me:secret@127.0.0.1:{ours.getsockname()[1]}"
        )
        monkeypatch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "0")
        status, out, err = cli(f"{QUICK} out=r")
    assert status == 0 and plan_in("r")["status"] == "feasible"
    assert "tracking" in err and "secret" not in out + err


def test_a_failure_after_the_search_costs_no_plan(cli, store):
    Path("mlruns").write_text("in the way of the artifacts")
    status, out, err = cli(f"{QUICK} out=r")
    assert status == 0 and "tracking" in err and "Tracked in" not in out
    assert tracked(store)[0].data.metrics["cost.total"] == plan_in("r")["cost"]["total"]


def test_the_digest_tells_every_scenario_and_model_apart():
    models = (scndp.THESIS, scndp.PLANNING)
    digests = [instance_digest(scndp.istanbul(10, s, m)) for s in range(1, 14) for m in models]
    assert len(set(digests)) == 26 and digests[0] == instance_digest(scndp.istanbul(10))


def test_a_long_curve_is_thinned_to_true_points_and_keeps_its_ends():
    points = tuple(CurvePoint(n / 100, n, 1000.0 - n) for n in range(1, 900))
    result = Result(None, 20.0, 20.0, 900, False, points, {}, {}, None, False, ())
    thinned = curve(result, 50)
    assert 25 < len(thinned) <= 50 and thinned == sorted(thinned)
    assert thinned[0] == (0.01, 999.0) and thinned[-2:] == [(8.99, 101.0), (20.0, 101.0)]
    assert set(thinned[:-1]) <= {(point.seconds, point.cost) for point in points}


def test_each_operators_figures_are_saved_and_tracked(cli, store):
    assert cli("algorithm=sa instance=20x20 reports=false out=r").status == 0
    rows, metrics = rows_of("r/operators.csv"), tracked(store)[0].data.metrics
    assert list(rows[0])[:6] == ["operator", "tried", "accepted", "improved", "gain", "seconds"]
    for row in rows:
        for rate, per in (("gain_per_try", "tried"), ("gain_per_second", "seconds")):
            assert float(row.pop(rate)) * float(row[per]) == pytest.approx(float(row["gain"]))
        name = row.pop("operator")
        assert {k: metrics[f"operators/{name}/{k}"] for k in row} == {k: float(row[k]) for k in row}
    assert all(sum(float(row[what]) for row in rows) > 0 for what in ("gain", "seconds"))


def test_cost_terms_direct_hospitals_and_a_simulation_are_among_the_figures(tmp_path):
    class Toll(scndp.CostTerm):
        def plan(self, evaluation):
            return 12.5

    model = replace(scndp.PLANNING, direct_supply=True, terms={"toll": Toll()})
    instance = replace(scndp.istanbul(10), model=model)
    main, *hospitals = (site.id for site in instance.sites)
    plan = scndp.Plan((), tuple((main, each, main) for each in hospitals), ())
    outcome = scndp.simulate(instance, plan, weeks=100)
    metrics = outcome_metrics(outcome)
    assert (metrics["cost.toll"], metrics["direct_hospitals"]) == (12.5, 10)
    scndp.save(outcome, tmp_path, reports=False)
    saved = json.loads((tmp_path / "simulation.json").read_text())["plan"]["stock_cost"]["mean"]
    assert metrics["simulated.plan.stock_cost"] == pytest.approx(saved)
