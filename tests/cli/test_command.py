"""Single runs: what they print, save and exit with."""

import json
import os
import pty
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import scndp
from tests.command import (
    QUICK,
    ROOT,
    command,
    ended,
    plan_in,
    press_ctrl_c,
    routes_in,
    started,
    tracked,
    wait_for,
)

UNTRACKED = f"{QUICK} tracking=none"
KNOWN_PLAN = ROOT / "tests/data/plans/thesis-10x10.json"
SITES = """id,name,latitude,longitude,weekly_demand,role
0,Main,41.0,29.0,0,main
007,[bold]<b>\x1b[31m:smile: Şişli,41.01,29.02,300,bank
2,Two,41.03,29.01,200,
"""


def visible_files(folder):
    paths = (path.relative_to(folder) for path in Path(folder).rglob("*") if path.is_file())
    return {path.as_posix() for path in paths if not path.parts[0].startswith(".")}


def test_the_main_job_prints_and_saves_a_checked_plan(cli):
    status, out, err = cli("algorithm=sa instance=10x10 tracking=none")
    (folder,) = Path("outputs").glob("*/*")
    plan = plan_in(folder)
    assert status == 0 and plan["status"] == "feasible"
    assert plan["cost"]["total"] == pytest.approx(2624.57, abs=0.01)
    assert visible_files(folder) >= {"plan.json", "report.html", "plan.xlsx", "map.png"}
    for text in ("2,624.57", "van travel", "Safety stock", "Saving over", str(folder.absolute())):
        assert text in out
    assert "best cost" in err and "\x1b" not in out + err
    assert not Path("mlflow.db").exists()


def test_a_terminal_gets_a_progress_bar(tmp_path):
    ours, theirs = pty.openpty()
    words = [sys.executable, ROOT / "run.py", *UNTRACKED.split()]
    environment = {**os.environ, "TERM": "xterm", "PYTHONIOENCODING": "utf-8"}
    with subprocess.Popen(words, cwd=tmp_path, stdout=theirs, stderr=theirs, env=environment):
        os.close(theirs)
        seen = b""
        while b"Results" not in seen:
            seen += os.read(ours, 4096)
    os.close(ours)
    assert "━" in seen.decode(errors="replace") and b"best cost" in seen


@pytest.mark.parametrize("algorithm", ["sa", "lns"])
def test_the_same_seed_gives_the_same_plan_in_another_process(cli, algorithm):
    words = f"algorithm={algorithm} model=planning max_iterations=40 tracking=none reports=false"
    assert cli(f"{words} seed=3 out=here").status == cli(f"{words} seed=4 out=other").status == 0
    assert command(".", f"{words} seed=3 out=there").status == 0
    assert routes_in("here") == routes_in("there") != routes_in("other")


def test_evaluate_prices_a_plan_and_names_each_broken_rule(cli):
    words = f"task=evaluate instance=10x10 start={KNOWN_PLAN} tracking=none reports=false out=r"
    status, out, _ = cli(words)
    assert status == 0 and "2,624.57" in out
    status, out, err = cli(f"{words} model.van.max_minutes=10 model.facility_capacity=5")
    assert status == 3 and plan_in("r")["status"] == "infeasible"
    assert "van.max_minutes" in out and "facility_capacity" in out and "2 rules" in err
    assert "Saving" not in out


def test_a_solve_from_a_start_says_what_changed(cli):
    words = f"{UNTRACKED} start={KNOWN_PLAN} out=r"
    assert cli(words).status == 0
    assert plan_in("r")["cost"]["total"] == pytest.approx(2624.57, abs=0.01)
    status, out, _ = cli(f"{words} model.min_banks=2")
    assert status == 0 and len(plan_in("r")["banks"]) >= 2
    assert "Changes from the start" in out and "Opened" in out


def test_an_impossible_problem_exits_3_and_keeps_the_earlier_result(cli):
    cli(f"{UNTRACKED} out=r")
    before = plan_in("r")
    status, _, err = cli(f"{UNTRACKED} out=r model.facility_capacity=1")
    assert status == 3 and "capacity" in err and "Traceback" not in err
    assert plan_in("r") == before


def test_odd_paths_work_and_a_users_text_stays_text(cli):
    name, folder = "Hastaneler_İstanbul (2), [son].csv", "sonuç (1), a=b"
    Path(name).write_text(SITES, encoding="utf-8")
    words = ("instance=file tracking=none reports=false", f"instance.path={name}")
    status, out, err = cli(*words, "max_iterations=20", f"out={folder}")
    assert status == 0, err
    assert "007" in plan_in(folder)["banks"]
    assert "[bold]<b>" in out and ":smile: Şişli" in out and "\x1b" not in out
    assert cli(*words, "task=evaluate", f"start={folder}/plan.json").status == 0


def test_a_benchmark_file_sets_the_model_but_for_overrides(cli):
    shutil.copy(ROOT / "tests/data/tiny-benchmark.dat", "b.dat")
    words = "instance=benchmark instance.path=b.dat max_iterations=50 tracking=none reports=false"
    status, out, _ = cli(f"{words} out=r")
    assert status == 0 and "Saving" not in out
    plan = plan_in("r")
    assert plan["truck_routes"] == [] and plan["cost"]["inventory"] == 0
    assert plan["cost"]["van_fixed"] == 100 * len(plan["van_routes"])
    assert cli(f"{words} out=r model.van.fixed_cost=0").status == 0
    assert plan_in("r")["cost"]["van_fixed"] == 0


def test_a_generated_instance_follows_its_seed_and_the_scenario(cli):
    words = "instance=generated instance.hospitals=12 max_iterations=20 tracking=none reports=false"
    variable = []
    for more in ("", "scenario=10", "instance.seed=2", "workers=2"):
        assert cli(f"{words} out=r {more}").status == 0
        variable.append(plan_in("r")["cost"]["variable"])
    assert variable[1] == pytest.approx(2 * variable[0])
    assert variable[2] != variable[0] == pytest.approx(variable[3])


def test_a_bound_is_reported_and_only_a_proof_makes_a_plan_optimal(cli, store, plugins):
    words = "instance=10x10 reports=false bound=true bound_time_limit=20 out=r"
    status, out, _ = cli(f"{words} task=evaluate start={KNOWN_PLAN} tracking=none")
    assert status == 0 and "proven optimal" in out and plan_in("r")["status"] == "optimal"
    status, out, _ = cli(f"{words} algorithm=first")
    plan = plan_in("r")
    assert status == 0 and plan["status"] == "feasible" and "% above optimal" in out
    assert 0 < plan["lower_bound"] <= 2624.58 < plan["cost"]["total"]
    gap = 100 * (plan["cost"]["total"] / plan["lower_bound"] - 1)
    assert tracked(store)[0].data.metrics["gap_percent"] == pytest.approx(gap)


def test_a_failed_bound_costs_no_plan(cli, monkeypatch):
    monkeypatch.setattr("scndp.algorithms.milp.bound.lower_bound", lambda *_: 1 / 0)
    status, _, err = cli(f"{UNTRACKED} bound=true out=r")
    assert status == 1 and "lower bound failed" in err
    assert (plan_in("r")["status"], plan_in("r")["lower_bound"]) == ("feasible", None)


def test_piecewise_prints_its_three_figures(cli):
    status, out, _ = cli("algorithm=piecewise instance=10x10 tracking=none reports=false")
    assert status == 0
    assert all(f"{name}: 2," in out for name in ("Lower bound", "Approximate cost", "Actual cost"))


def test_a_false_cost_is_an_error_and_the_true_one_is_saved(cli, plugins):
    status, _, err = cli("algorithm=liar instance=10x10 tracking=none reports=false out=r")
    true_cost = scndp.evaluate(scndp.istanbul(10), scndp.read_plan("r/plan.json")).cost.total
    assert status == 1 and f"it costs {true_cost:.6f}" in err
    assert plan_in("r")["cost"]["total"] == true_cost


def test_a_fronts_plans_are_usable_and_no_stale_file_outlives_its_result(cli, plugins):
    words = "algorithm=first instance=10x10 tracking=none out=r"
    assert cli(f"{words} algorithm.keep=front algorithm.plans=3").status == 0
    front = sorted(Path("r/front").iterdir())
    costs = [json.loads(path.read_text())["cost"]["total"] for path in front]
    assert len(costs) == 3 and costs == sorted(costs) and costs[0] == plan_in("r")["cost"]["total"]
    Path("r/notes.txt").write_text("mine")
    assert cli(f"{words} task=evaluate reports=false start={front[2]}").status == 0
    assert plan_in("r")["cost"]["total"] == costs[2]
    assert visible_files("r") == {"plan.json", "settings.yaml", "notes.txt", "front/plan-03.json"}


def test_a_failed_report_costs_no_plan(cli, monkeypatch):
    def fail(outcome, folder):
        (folder / "report.html").write_text("half")
        raise MemoryError

    monkeypatch.setattr("scndp._jobs.network.write_reports", fail)
    status, _, err = cli(f"{UNTRACKED} reports=true out=r")
    assert status == 0 and "not its report files" in err
    assert visible_files("r") == {"plan.json", "operators.csv", "settings.yaml"}


def test_a_locked_file_leaves_the_earlier_result_whole(cli, monkeypatch):
    cli(f"{UNTRACKED} out=r")
    before = {path: path.read_bytes() for path in Path("r").rglob("*") if path.is_file()}
    replace = os.replace

    def locked(source, target):
        if Path(source) == Path("r/plan.json").absolute():
            raise PermissionError(13, "Permission denied", str(source))
        replace(source, target)

    monkeypatch.setattr(os, "replace", locked)
    status, _, err = cli(f"{UNTRACKED} scenario=4 out=r")
    assert status == 2 and "plan.json" in err
    assert {path: path.read_bytes() for path in before} == before
    assert plan_in(err.split("the new one is in ")[1].strip())["status"] == "feasible"


def test_a_folders_list_cannot_remove_files_outside_it(cli):
    Path("r").mkdir()
    Path("precious").write_text("mine")
    Path("r/.scndp-result.json").write_text('{"files": ["../precious"]}')
    assert cli(f"{UNTRACKED} out=r").status == 0
    assert Path("precious").exists()


@pytest.mark.parametrize(("compiles", "status"), [("false", 0), ("true", 130)])
@pytest.mark.slow
def test_ctrl_c_while_searching_or_compiling(tmp_path, store, plugins, compiles, status):
    words = f"algorithm=patient algorithm.compiles={compiles} instance=10x10 reports=false out=r"
    with started(tmp_path, words) as process:
        wait_for(lambda: list(tmp_path.glob("waiting-*")), process)
        press_ctrl_c(process)
        finished = ended(process)
    assert finished.status == status and "Traceback" not in finished.err
    assert "interrupted" in (finished.out + finished.err).lower()
    assert Path("r/plan.json").exists() == (status == 0)
    assert [run.info.status for run in tracked(store)] == ["KILLED"]


def test_a_plan_is_simulated_from_its_settings_and_tracked(cli, store):
    words = f"instance=10x10 model=blood task=evaluate start={KNOWN_PLAN} reports=false out=r"
    assert cli(f"{words} model.van.max_minutes=null").status == 0

    def short(more):
        status, _, err = cli(f"settings=r task=simulate start=r/plan.json task.weeks=100 {more}")
        assert status == 0, err
        run = tracked(store)[0].data
        figures = json.loads(Path("s/simulation.json").read_text())
        assert pytest.approx(figures["plan"]["stock_cost"]["mean"]) in run.metrics.values()
        return run.params["task.substitution"], figures["plan"]["short"]["mean"]

    (on, with_it), (off, without) = short("out=s"), short("out=s task.substitution=false")
    assert (on, off) == ("true", "false") and with_it < without
    assert "task.substitution: false" in Path("s/settings.yaml").read_text()


def test_settings_that_contradict_each_other_are_warned_of_once(cli):
    status, out, err = cli(f"{UNTRACKED} model=planning model.truck.trips_per_week=7")
    assert status == 0 and (out + err).count("Warning: ") == 1 and "cover_days" in err


def test_a_slow_phase_has_a_line_in_a_log_and_ctrl_c_ends_it(cli, monkeypatch):
    lines = []

    def slow(settings):
        while not any("Reading the inputs: " in line for line in lines):
            time.sleep(0.01)
        signal.raise_signal(signal.SIGINT)
        raise AssertionError("it went on")

    monkeypatch.setattr("scndp.framework.phases._QUICK_SECONDS", 0)
    monkeypatch.setattr("scndp._cli.terminal.note", lines.append)
    monkeypatch.setattr("scndp._jobs.network.load_instance", slow)
    assert cli(UNTRACKED).status == 130 and list(Path().iterdir()) == []


def test_ctrl_c_during_the_reports_keeps_the_plan(cli, monkeypatch):
    monkeypatch.setattr(
        "scndp._jobs.network.write_reports", lambda *_: signal.raise_signal(signal.SIGINT)
    )
    status, _, err = cli(f"{UNTRACKED} reports=true out=r")
    assert status == 0 and "report files: interrupted" in err and plan_in("r")
