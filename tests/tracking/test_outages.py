"""The result folder is the record: whatever the store misses is filled in from it."""

import shutil
import socket
import sqlite3
from contextlib import closing
from itertools import product
from pathlib import Path

import pytest
from mlflow.utils.validation import _validate_metric_name

from scndp._jobs import names
from scndp._jobs.record import SWEEP_FILE, Record, records_under
from scndp._tracking import moved, tracker
from scndp._tracking.fill_in import fill_in
from scndp.conf.keys import Mlflow
from tests.command import QUICK, in_store, plan_in, the_store, tracked

SWEEP = f"-m {QUICK} out=study"


@pytest.fixture
def impatient(monkeypatch):
    """Makes an outage outlast our patience at once."""
    monkeypatch.setattr(tracker, "BRIEFLY", 0)
    monkeypatch.setattr(tracker, "PATIENTLY", 0)


def assert_whole(count):
    """The store has exactly these runs, each with its parameters, cost, curve and plan."""
    store = the_store()
    runs = tracked(store)
    assert [run.info.status for run in runs] == ["FINISHED"] * count
    for run in runs:
        plan = plan_in(run.data.tags["scndp.folder"])
        assert run.data.params["algorithm"] == "sa"
        assert run.data.metrics["cost.total"] == plan["cost"]["total"]
        assert run.data.metrics["seconds"] == plan["seconds"] and "best_cost" in run.data.metrics
        assert "plan.json" in {each.path for each in store.client.list_artifacts(run.info.run_id)}
    parents = {run.data.tags.get("mlflow.parentRunId") for run in runs} - {None}
    sweeps = tracked(store, "sweep")
    assert [(each, "FINISHED") for each in parents] == [
        (s.info.run_id, s.info.status) for s in sweeps
    ]


@pytest.mark.parametrize(
    ("status", "request_with", "times"),
    [(429, "cost.total", 5), (503, "", 7), (502, "plan.json", 3)],
)
def test_a_passing_outage_is_waited_out(cli, server, status, request_with, times):
    server.fail(status, request_with, times)
    _, out, err = cli(QUICK)
    assert server.times == 0 and "Tracked in" in out and "failed" not in err
    assert_whole(1)
    assert not Path(".scndp-untracked").exists()


def test_filling_in_waits_out_an_outage_too(cli, server):
    assert cli(f"{QUICK} tracking=none").status == 0
    server.fail(429, "cost.total", 3)
    assert "1 filled in" in cli("task=track").out and server.times == 0
    assert_whole(1)


def test_a_request_whose_answer_is_lost_doubles_no_run(cli, server):
    server.fail(503, "runs/create", 1, after_doing_it=True)
    assert cli(QUICK).status == 0 and server.times == 0
    assert_whole(1)


def test_a_server_that_never_answered_is_not_waited_for(cli, monkeypatch):
    monkeypatch.setattr(tracker, "BRIEFLY", 0)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://127.0.0.1:{ours.getsockname()[1]}")
        status, _, err = cli(QUICK)
    assert status == 0 and "task=track" in err and "Trying again" not in err


def test_a_locked_store_is_waited_for(cli, store, monkeypatch):
    monkeypatch.setattr(moved, "_LOCK_SECONDS", 0.01)
    monkeypatch.setattr(tracker, "BRIEFLY", 0)
    with closing(sqlite3.connect("mlflow.db", check_same_thread=False)) as other:
        other.execute("BEGIN EXCLUSIVE")
        # The lock is released only once the run says that it is waiting.
        monkeypatch.setattr("scndp._tracking.tracker.announce", lambda text: other.rollback())
        assert cli(QUICK).status == 0 and not other.in_transaction
    assert_whole(1)


@pytest.mark.parametrize(
    ("words", "request_with", "then"),
    [
        (QUICK, "cost.total", "task=compare"),
        (SWEEP, "", "task=track"),
        (SWEEP, "algorithm.cooling_rate", f"{SWEEP} resume=true"),
    ],
)
def test_what_a_long_outage_left_out_is_filled_in(
    cli, server, impatient, words, request_with, then
):
    server.fail(503, request_with)
    status, out, err = cli(words)
    assert status == 0 and "task=track" in err and "Tracked in" not in out
    server.mend()
    status, out, err = cli(then)
    assert status == 0 and "feasible, cost" not in out, err
    assert_whole(1)
    assert not Path(".scndp-untracked").exists()


def test_resuming_in_an_outage_keeps_the_parent_run_and_redoes_nothing(cli, server, impatient):
    assert cli(SWEEP).status == 0
    server.fail(503)
    assert cli(f"{SWEEP} seed=1,2 resume=true").out.count("finished earlier") == 1
    server.mend()
    assert cli(f"{SWEEP} seed=1,2 resume=true").out.count("finished earlier") == 2
    assert_whole(2)


def test_a_failure_in_an_outage_still_counts(cli, server, impatient):
    server.fail(503)
    assert cli(f"-m {QUICK} model.facility_capacity=1 model.service_level=0.9,2").status == 2
    server.mend()
    assert cli("task=track").status == 0
    errors = sorted(run.data.tags["scndp.error"] for run in tracked(the_store()))
    assert len(errors) == 2 and any("capacity" in each for each in errors)


def test_copies_of_a_sweep_from_elsewhere_are_tracked_once(cli, store):
    assert cli(f"{SWEEP} tracking=none").status == 0
    shutil.copytree("study", "again")
    assert "1 filled in, 0 already" in cli("task=track").out
    assert_whole(1)


def test_lost_parameters_come_back_and_a_deleted_run_is_done_again(cli, store):
    assert cli(f"{SWEEP} seed=1,2").status == 0
    store.client.delete_run(tracked(store)[0].info.run_id)
    in_store("DELETE FROM params")
    assert "1 filled in, 0 already tracked, 1 deleted" in cli("task=track").out
    assert_whole(1)
    assert cli(f"{SWEEP} seed=1,2 resume=true").out.count("finished earlier") == 1
    assert_whole(2)


def test_a_damaged_record_is_named(tmp_path):
    whole = Record.of_sweep("sweep", []).text()
    edits = [('"format": 1', '"format": 2'), ('"id": "', '"id": "\' or \''), ('"RUNNING"', "0")]
    file = tmp_path / SWEEP_FILE
    for text in ["", "[]", '{"format": 1}', *(whole.replace(*edit) for edit in edits)]:
        file.write_text(text)
        found, (line,) = records_under(tmp_path)
        assert found == [] and str(file) in line


def test_a_deleted_experiment_gets_a_next_step(cli, store):
    store.client.delete_experiment(store.experiment_id)
    for words, expected in [(QUICK, 0), ("task=compare", 2)]:
        status, _, err = cli(words)
        assert status == expected and f"restore --experiment-id {store.experiment_id}" in err
    store.client.restore_experiment(store.experiment_id)
    assert fill_in(Mlflow()) == (1, [])
    assert_whole(1)


def test_an_algorithms_odd_metrics_cost_no_others(cli, store, plugins):
    assert cli("algorithm=noisy instance=10x10 reports=false out=r").status == 0
    metrics = tracked(store)[0].data.metrics
    assert metrics["cost.total"] == plan_in("r")["cost"]["total"]
    assert metrics["restarts"] == 1 and metrics["algorithm/cost.total"] == -1


def test_mlflow_takes_every_name_that_we_make():
    short = ("".join(each) for size in range(6) for each in product("./a\n", repeat=size))
    for name in [*short, "é" * 300, "a/" * 200, "a" * 248 + "/.b"]:
        _validate_metric_name(names.valid(name))
        assert names.valid(names.valid(name)) == names.valid(name)
