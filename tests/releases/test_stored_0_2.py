"""What release 0.2.0 wrote must keep opening, comparing and resuming.

Its plan has a bank, a van, and hospitals that are supplied directly. There are two main banks.
"""

import json
from collections import Counter
from pathlib import Path

import pytest

import scndp
from tests.command import plan_in, routes_in, rows_of
from tests.releases.studies import SITES, client, jobs_of, pinned, tracked

SOLVED = f"{SITES} model=blood model.truck.trips_per_week=2 model.van.max_minutes=120"
#: The release was killed in the second of these six jobs.
HALF_DONE = (
    f"-m seed=1,2,3 algorithm=sa,lns {SITES} model=blood start=solved/plan.json "
    "max_iterations=3 reports=false"
)
DIGESTS = ("scndp.instance_digest", "scndp.job_digest")


@pytest.fixture
def release():
    return "0.2.0"


def read(file):
    return json.loads(Path(file).read_text(encoding="utf-8"))


def fields(value, path=""):
    """The path of every value in a JSON document."""
    if not isinstance(value, dict | list):
        return {path}
    items = value.items() if isinstance(value, dict) else enumerate(value)
    return {field for key, each in items for field in fields(each, f"{path}/{key}")}


@pytest.mark.parametrize("file", ["plan.json", "plan.xlsx"])
def test_its_plan_opens_whole_and_costs_the_same(files, cli, file):
    words = f"task=evaluate {SOLVED} start=solved/{file} tracking=none reports=false out=r"
    status, _, err = cli(words)
    assert status == 0, err
    assert routes_in("r") == routes_in("solved")
    assert plan_in("r")["direct"] == plan_in("solved")["direct"]
    assert plan_in("r")["cost"] == pytest.approx(plan_in("solved")["cost"], rel=1e-9)
    assert scndp.read_plan("solved/plan.json") == scndp.read_plan("r/plan.json")


@pytest.mark.parametrize("preset", ["THESIS", "PLANNING", "BLOOD"])
def test_its_plan_has_the_same_price_under_each_preset(release, files, preset):
    released = pinned(release, "prices.json")[preset]
    instance = scndp.read_sites("hospitals.csv", getattr(scndp, preset))
    outcome = scndp.evaluate(instance, scndp.read_plan("solved/plan.json"))
    assert outcome.cost.as_dict() == pytest.approx(released["cost"], rel=1e-9)
    assert outcome.current_system.cost.total == pytest.approx(released["current_system"], rel=1e-9)
    assert sorted(each.rule for each in outcome.evaluation.broken_rules) == released["broken_rules"]


@pytest.mark.parametrize(
    ("folder", "own_code"),
    [
        ("solved", ""),
        ("simulated", ""),
        ("tour", "problem=tour.Tour"),
        ("carbon", "model.terms.carbon=mine.Carbon"),
    ],
)
def test_its_settings_repeat_the_same_job(study, cli, folder, own_code):
    status, _, err = cli(f"settings={folder}/settings.yaml {own_code} reports=false out=again")
    assert status == 0, err
    ours, theirs = tracked()[0].data, read(f"{folder}/.scndp-run.json")
    assert Path(ours.tags["scndp.folder"]).name == "again"
    assert [ours.tags[tag] for tag in DIGESTS] == [theirs["tags"][tag] for tag in DIGESTS]
    assert ours.params.items() >= {
        (k, v) for k, v in theirs["parameters"].items() if k != "version"
    }
    assert ours.metrics.keys() >= {name for name in theirs["metrics"] if "/" not in name}


def test_a_new_simulation_has_every_field_of_its_simulation_and_agrees_with_it(files, cli):
    assert cli("settings=simulated tracking=none out=again").status == 0
    ours, theirs = read("again/simulation.json"), read("simulated/simulation.json")
    assert fields(theirs) - fields(ours) == set()
    for system in ("plan", "current_system"):
        now, then = ours[system], theirs[system]
        assert now["predicted_stock_cost"] == pytest.approx(then["predicted_stock_cost"])
        assert now["total_cost"]["low"] < then["total_cost"]["high"]
        assert then["total_cost"]["low"] < now["total_cost"]["high"]


def test_its_solution_of_another_problem_is_a_start(files, cli):
    words = "problem=tour.Tour problem.cities=8 algorithm=sa max_iterations=1 tracking=none"
    status, _, err = cli(f"{words} start=tour/solution.json out=again")
    assert status == 0, err
    ours, theirs = read("again/solution.json"), read("tour/solution.json")
    assert ours.keys() >= theirs.keys()
    assert (ours["genotype"], ours["cost"]) == (theirs["genotype"], pytest.approx(theirs["cost"]))


def test_a_new_result_replaces_its_files_and_no_others(files, cli):
    Path("simulated/notes.txt").touch()
    words = f"{SITES} algorithm=sa max_iterations=3 reports=false tracking=none out=simulated"
    assert cli(words).status == 0
    names = {path.name for path in Path("simulated").glob("[!.]*")}
    assert "notes.txt" in names and "simulation.json" not in names


def test_its_runs_are_ranked_beside_new_runs_of_the_same_instance(study, cli):
    carbon = "model.terms.carbon=mine.Carbon model.terms.carbon.price=0.2"
    for words in (SOLVED, f"{SITES} {carbon}", "problem=tour.Tour problem.cities=8"):
        assert cli(f"{words} algorithm=tabu max_iterations=3 reports=false").status == 0
    only = "task.filter=params.start = 'null' and params.task = 'solve'"
    status, _, err = cli("task=compare out=c", only)
    assert status == 0, err
    assert list(Counter(row["instance"] for row in rows_of("c/summary.csv")).values()) == [2] * 3


def test_its_moved_store_finds_its_artifacts_and_makes_nothing_at_the_old_path(study, cli):
    assert cli("instance=10x10 algorithm=sa max_iterations=3 reports=false").status == 0
    folders = {Path(run.data.tags.get("scndp.folder", "")): run for run in tracked()}
    artifacts = client().list_artifacts(folders[study / "solved"].info.run_id)
    assert "plan.json" in [each.path for each in artifacts]
    assert not (study.parent / "old").exists()


def test_its_half_done_sweep_resumes(study, cli):
    (first,) = Path("multirun").glob("*/*/0/plan.json")
    finished = first.read_bytes()
    status, out, err = cli(f"{HALF_DONE} resume=true")
    assert status == 0 and out.count("finished earlier") == 1, err
    (sweep,) = tracked("sweep")
    assert sweep.info.status == "FINISHED" and first.read_bytes() == finished
    assert Counter(run.info.status for run in jobs_of(sweep)) == {"FINISHED": 6, "KILLED": 1}
    assert len(list(Path("multirun").glob("*/*/*/plan.json"))) == 6
    assert cli("task=compare out=c").status == 0
    assert [row["runs"] for row in rows_of("c/summary.csv")] == ["3"] * 2


def test_its_untracked_results_can_be_tracked_and_the_others_are_not_doubled(study, cli):
    before = len(tracked())
    for _ in range(2):
        status, _, err = cli("task=track")
        assert status == 0, err
        assert len(tracked()) == before + 2 and len(tracked("sweep")) == 2


def test_its_records_rebuild_a_lost_store_whole(files, cli, _empty_database):
    Path("mlflow.db").write_bytes(_empty_database.read_bytes())
    status, _, err = cli("task=track")
    assert status == 0, err
    runs = {Path(run.data.tags["scndp.folder"]): run for run in tracked()}
    records = {file.parent: read(file) for file in files.rglob(".scndp-run.json")}
    assert runs.keys() == records.keys() and len(runs) == 7
    for folder, record in records.items():
        info, data = runs[folder].info, runs[folder].data
        assert (info.run_name, info.status) == (record["name"], record["state"])
        assert (info.start_time, info.end_time) == (record["started"], record["ended"])
        assert data.params == record["parameters"] and data.tags.items() >= record["tags"].items()
        assert data.metrics.items() >= record["metrics"].items()
        curve = client().get_metric_history(info.run_id, "best_cost")
        assert sorted([point.step, point.value] for point in curve) == record["curve"]
