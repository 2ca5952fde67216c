"""The wheel's contents, the installed command far from the sources, and a clone on Windows."""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest

from tests.command import ROOT, plan_in

FOLDERS = ("algorithms", "conf", "framework", "problems", "scndp")


def call(*words, **options):
    finished = subprocess.run(words, capture_output=True, text=True, **options)
    assert finished.returncode == 0, finished.stdout + finished.stderr
    return finished.stdout


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    """A repository of the working tree's files, since a build leaves litter in its folder."""
    copy = tmp_path_factory.mktemp("sources")
    litter = shutil.ignore_patterns("__pycache__", "*.egg-info")
    for folder in FOLDERS:
        shutil.copytree(ROOT / folder, copy / folder, symlinks=True, ignore=litter)
    for name in ("pyproject.toml", "README.md", ".gitignore", "run.py"):
        shutil.copy(ROOT / name, copy)
    author = "-c user.name=test -c user.email=test@example.org -c commit.gpgsign=false"
    for words in ("init", "add .", f"{author} commit --no-verify -m sources"):
        call("git", *words.split(), cwd=copy)
    return copy


@pytest.fixture(scope="module")
def wheel(sources, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    call(sys.executable, "-m", "pip", "wheel", "--no-deps", "-w", folder, sources)
    return next(folder.glob("*.whl"))


def test_the_wheel_holds_every_file_and_one_top_level_package(sources, wheel):
    expected = {
        path if path.startswith("scndp/") else f"scndp/{path}"
        for path in call("git", "ls-files", *FOLDERS, cwd=sources).splitlines()
        if not (sources / path).is_symlink()
    }
    assert {
        name for name in zipfile.ZipFile(wheel).namelist() if ".dist-info/" not in name
    } == expected


@pytest.mark.parametrize("origin", ["wheel", pytest.param("git", marks=pytest.mark.slow)])
def test_an_install_runs_the_main_job_in_another_folder(origin, sources, wheel, tmp_path):
    home, work = tmp_path / "venv", tmp_path / "work"
    venv.create(home, symlinks=True)
    python = home / "bin/python"
    source = wheel if origin == "wheel" else f"git+{sources.as_uri()}"
    call(sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", source)
    # The dependencies are borrowed. This path does not bring an editable install along.
    site = Path(sysconfig.get_path("purelib", vars={"base": home}))
    (site / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    work.mkdir()
    for name in ("framework", "problems", "algorithms", "conf"):
        (work / f"{name}.py").write_text("raise SystemExit('a module of the user was imported')")
    options = {"cwd": work, "env": {k: v for k, v in os.environ.items() if k != "PYTHONPATH"}}
    assert call(python, "-c", "import scndp._api as a; print(a.__file__)", **options).startswith(
        str(site)
    )
    tracking = "mlflow" if origin == "wheel" else "none"
    out = call(
        home / "bin/scndp", "algorithm=sa", "instance=50x50", f"tracking={tracking}", **options
    )
    (folder,) = work.glob("outputs/*/*")
    assert plan_in(folder)["status"] == "feasible" and (folder / "report.html").exists()
    assert round(plan_in(folder)["cost"]["total"], 2) == 10745.37  # the proven optimum
    assert ("Tracked in" in out) == (origin == "wheel")


def test_the_command_works_in_a_clone_that_has_no_symlinks(sources, tmp_path):
    """Git then writes each link as a text file, as it does on Windows by default."""
    clone = tmp_path / "clone"
    call("git", "clone", "--config", "core.symlinks=false", sources, clone)
    assert (clone / "scndp/framework").is_file()
    plan = ROOT / "tests/data/plans/thesis-10x10.json"
    words = "task=evaluate instance=10x10 tracking=none out=result"
    call(sys.executable, "run.py", *words.split(), f"start={plan}", cwd=clone)
    assert plan_in(clone / "result")["status"] == "feasible"
    # An editable install of the sources must not have supplied what the clone lacks.
    program = "import scndp.framework.run as module; print(module.__file__)"
    assert call(sys.executable, "-c", program, cwd=clone).startswith(str(clone))
