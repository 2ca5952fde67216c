"""What release 0.1.0 wrote must keep opening, comparing and resuming."""

from collections import Counter
from pathlib import Path

import pytest

import scndp
from scndp import __version__
from tests.command import plan_in, routes_in, rows_of
from tests.releases.studies import SITES, client, in_store, jobs_of, tracked

#: The release was killed in the sixth of these ten jobs.
HALF_DONE = (
    f"-m seed=1,2 algorithm=sa,tabu,ga,vns,lns {SITES} start=solved/plan.json "
    "max_iterations=3 reports=false"
)


@pytest.fixture
def release():
    return "0.1.0"


@pytest.mark.parametrize("file", ["plan.json", "plan.xlsx"])
def test_its_plan_opens_whole_and_costs_the_same(study, cli, file):
    words = f"task=evaluate {SITES} start=solved/{file} tracking=none reports=false out=r"
    status, _, err = cli(words)
    assert status == 0, err
    assert routes_in("r") == routes_in("solved")
    assert plan_in("r")["cost"] == pytest.approx(plan_in("solved")["cost"])
    assert scndp.read_plan("solved/plan.json") == scndp.read_plan("r/plan.json")


def test_a_new_result_replaces_its_files_and_no_others(study, cli):
    Path("solved/notes.txt").touch()
    assert cli(f"{SITES} algorithm=sa max_iterations=3 reports=false out=solved").status == 0
    names = {path.name for path in Path("solved").glob("[!.]*")}
    assert "notes.txt" in names and not names & {"plan.xlsx", "plan.geojson"}


def test_its_runs_are_ranked_beside_new_runs_of_the_same_instance(study, cli):
    for words in (
        f"{SITES} max_iterations=3",
        "instance=10x10 max_iterations=50",
        "instance=benchmark instance.path=tiny-benchmark.dat max_iterations=50",
    ):
        assert cli(f"{words} algorithm=sa seed=2 reports=false").status == 0
    only = "task.filter=params.algorithm = 'sa' and params.start = 'null'"
    assert cli("task=compare out=c", only).status == 0
    rows = rows_of("c/summary.csv")
    assert len({row["instance"] for row in rows}) == 3
    releases = ["sa version=0.1.0", f"sa version={__version__}"]
    assert [row["configuration"] for row in rows] == releases * 3


def test_its_moved_store_finds_its_artifacts_and_makes_nothing_at_the_old_path(study, cli):
    assert cli("instance=10x10 algorithm=sa max_iterations=3 reports=false").status == 0
    runs = [run for run in tracked() if run.info.status == "FINISHED"]
    assert len(runs) == 9 and not (study.parent / "old").exists()
    for run in runs:
        assert "plan.json" in [each.path for each in client().list_artifacts(run.info.run_id)]
        cost = plan_in(run.data.tags["scndp.folder"])["cost"]["total"]
        assert cost == run.data.metrics["cost.total"]


def test_its_half_done_sweep_resumes_and_gets_back_a_lost_cost(study, cli):
    (lost,), *_ = in_store("SELECT run_uuid FROM params WHERE key = 'algorithm' AND value = 'tabu'")
    in_store(
        f"DELETE FROM latest_metrics WHERE run_uuid = '{lost}';"
        f"DELETE FROM metrics WHERE run_uuid = '{lost}';"
    )
    status, out, err = cli(f"{HALF_DONE} resume=true")
    assert status == 0 and out.count("finished earlier") == 5, err
    assert "Filled in 1 run" in err
    (parent,) = tracked("sweep")
    jobs = jobs_of(parent)
    assert parent.info.status == "FINISHED"
    assert Counter(run.info.status for run in jobs) == {"FINISHED": 10, "KILLED": 1}
    assert len(list(Path("multirun").glob("*/*/*/plan.json"))) == 10
    status, out, err = cli("task=compare out=c")
    assert status == 0 and f"releases 0.1.0 and {__version__}" in " ".join((out + err).split())
    assert [row["runs"] for row in rows_of("c/summary.csv")] == ["2"] * 5


def test_its_untracked_results_can_be_tracked_and_the_others_are_not_doubled(study, cli):
    for filled, whole in [(2, 8), (0, 10)]:
        status, out, err = cli("task=track")
        assert status == 0 and f"{filled} filled in, {whole} already tracked" in out, err
    costs = {run.data.params["algorithm"]: run.data.metrics.get("cost.total") for run in tracked()}
    assert costs["lns"] == plan_in("untracked/1")["cost"]["total"]
    assert len(tracked()) == 11 and len(tracked("sweep")) == 2


def test_a_result_is_not_tracked_against_data_that_was_edited_since(study, cli):
    Path("mlflow.db").unlink()
    sites = Path("hospitals.csv")
    sites.write_text(sites.read_text().replace(",400,", ",500,"))
    status, _, err = cli("task=track task.folder=solved")
    assert status == 2 and "inputs have changed" in err
