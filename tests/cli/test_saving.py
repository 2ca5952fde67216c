"""A result is never lost, mixed with another, or replaced in silence."""

import errno
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from itertools import count
from pathlib import Path

import pytest

from scndp._jobs.folder import claimed, files_in, replacing_files
from tests.command import QUICK, ROOT, plan_in

UNTRACKED = f"{QUICK} tracking=none"
SITES = """id,name,latitude,longitude,weekly_demand,role
0,Main,41.0,29.0,0,main
1,Old Name,41.01,29.02,300,
2,Two,41.03,29.01,200,
"""


def no_room(*_, **__):
    raise OSError(errno.ENOSPC, "No space left on device")


def fill_the_disk(monkeypatch, is_on_it):
    write_text = Path.write_text
    monkeypatch.setattr(
        Path,
        "write_text",
        lambda path, *given, **more: (no_room if is_on_it(path) else write_text)(
            path, *given, **more
        ),
    )


def contents(folder):
    return {name: Path(folder, name).read_bytes() for name in files_in(Path(folder))}


def test_a_disk_that_fills_during_the_search_costs_neither_plan(cli, monkeypatch, tmp_path):
    assert cli(f"{UNTRACKED} scenario=4 out=r").status == 0
    before = contents("r")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    fill_the_disk(monkeypatch, lambda path: path.is_relative_to(tmp_path / "r"))
    status, _, err = cli(f"{UNTRACKED} out=r")
    (elsewhere,) = tmp_path.glob("scndp-*")
    assert status == 2 and "No space left" in err and str(elsewhere) in err
    assert plan_in(elsewhere)["status"] == "feasible" and contents("r") == before


def test_with_no_room_anywhere_the_plan_is_printed(cli, monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    fill_the_disk(monkeypatch, lambda path: True)
    status, _, err = cli(f"{UNTRACKED} out=r")
    assert status == 2 and "a file named plan.json" in err and "Traceback" not in err
    assert json.loads(err[err.index("{") : err.rindex("}") + 1])["status"] == "feasible"


def test_a_disk_with_no_room_for_the_reports_keeps_the_plan(cli, monkeypatch):
    monkeypatch.setattr("scndp._jobs.network.write_reports", no_room)
    status, _, err = cli(f"{UNTRACKED} reports=true out=r")
    assert status == 0 and "not its report files: No space left" in err and plan_in("r")


def test_a_disk_that_is_full_already_is_refused_before_the_search(cli, monkeypatch):
    monkeypatch.setattr(Path, "write_bytes", no_room)
    status, _, err = cli(f"{UNTRACKED} out=r")
    assert status == 2 and "No space left" in err and "best cost" not in err


def save(folder, text, names):
    with claimed(folder), replacing_files(folder, "result") as staging:
        for name in names:
            (staging / name).parent.mkdir(exist_ok=True)
            (staging / name).write_text(text)


class Killed(BaseException):
    pass


def test_a_kill_at_any_move_mixes_no_results_and_the_next_run_clears_up(tmp_path, monkeypatch):
    replace = os.replace
    for moves in count():
        folder, left = tmp_path / str(moves), iter(range(moves))
        save(folder, "old", ["plan.json", "report.html", "front/1.json"])
        (folder / "mine.txt").write_text("mine")

        def until_killed(source, target, left=left):
            if next(left, None) is None:
                raise Killed
            replace(source, target)

        with monkeypatch.context() as patch:
            patch.setattr(os, "replace", until_killed)
            patch.setattr(shutil, "rmtree", lambda *_, **__: None)  # a killed run clears nothing
            try:
                save(folder, "new", ["plan.json", "map.png"])
                break
            except Killed:
                pass
        visible = {text for name, text in contents(folder).items() if name[0] != "."}
        assert not visible >= {b"old", b"new"}
        with claimed(folder):
            assert (folder / "plan.json").read_text() == (folder / "map.png").read_text() == "new"
        save(folder, "next", ["plan.json"])
        assert sorted(os.listdir(folder)) == [".scndp-result.json", "mine.txt", "plan.json"]
    assert moves == 7


def test_files_that_a_killed_run_had_not_finished_are_cleared_away(cli):
    Path("r/.unfinished-0/new").mkdir(parents=True)
    Path("r/.unfinished-0/new/report.html").write_text("half")
    assert cli(f"{UNTRACKED} out=r").status == 0
    assert not list(Path("r").rglob("report.html")) and not list(Path("r").glob(".unfinished*"))


def test_a_draft_cannot_put_files_outside_its_folder(tmp_path):
    (tmp_path / "r/.unfinished-0/new/link").mkdir(parents=True)
    (tmp_path / "r/.unfinished-0/new/link/planted").touch()
    (tmp_path / "r/.unfinished-0/.replaced.json").write_text('{"files": []}')
    (tmp_path / "r/link").symlink_to(tmp_path)
    with claimed(tmp_path / "r"):
        assert os.listdir(tmp_path) == ["r"]


@pytest.mark.parametrize("words", [UNTRACKED, f"-m {UNTRACKED}"])
def test_a_folder_that_another_run_is_using_is_refused(cli, words):
    with claimed(Path("r")):
        status, _, err = cli(f"{words} out=r")
    assert status == 2 and "another run is writing" in err and files_in(Path("r")) == []
    assert cli(f"{words} out=r").status == 0


def test_replacing_an_earlier_result_is_announced_before_the_search(cli):
    assert "will replace" not in cli(f"{UNTRACKED} out=r").err
    err = cli(f"{UNTRACKED} out=r").err
    assert err.index("will replace the result in") < err.index("best cost")


@pytest.mark.parametrize(
    ("words", "redirection"),
    [
        ("--help", "| true"),
        pytest.param("--cfg job", "| true", marks=pytest.mark.slow),
        (f"{UNTRACKED} out=r", ">&- 2>&-"),
        pytest.param(f"{UNTRACKED} out=r", "| true", marks=pytest.mark.slow),
    ],
)
def test_a_closed_output_costs_nothing(tmp_path, words, redirection):
    line = f'("$0" "$1" {words}; echo $? > status) {redirection}'
    shell = ["sh", "-c", line, sys.executable, str(ROOT / "run.py")]
    err = subprocess.run(shell, cwd=tmp_path, capture_output=True, text=True).stderr
    shows_progress = "out=r" in words and "2>&-" not in redirection
    # On a busy machine, an earlier phase than the search takes the one line of progress.
    assert re.search(r": \d+\.\d s", err) if shows_progress else err == ""
    assert not any(word in err for word in ("Traceback", "Error", "Exception"))
    assert (tmp_path / "status").read_text() == "0\n"
    assert "out=r" not in words or plan_in(tmp_path / "r")["status"] == "feasible"


def test_a_resumed_sweep_runs_a_job_again_whose_hospital_was_renamed(cli):
    words = "-m instance=file instance.path=s.csv algorithm=sa max_iterations=5 reports=false"
    words += " tracking=none out=r resume=true"
    Path("s.csv").write_text(SITES)
    assert cli(words).status == 0 and "finished earlier" in cli(words).out
    Path("s.csv").write_text(SITES.replace("Old Name", "New Name"))
    assert "feasible, cost" in cli(words).out and "finished earlier" in cli(words).out
    assert len(list(Path("r").glob("*/plan.json"))) == 1
