"""A release's files, laid out in the working folder as its user had them."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

from mlflow import MlflowClient

DATA = Path(__file__).parent.parent / "data"
RELEASES = ("0.1.0", "0.2.0")
#: The files that a release's manual has the user write, which its programs import.
MODULES = ("lahc", "mine", "moves", "picnic", "tour")
SITES = "instance=file instance.path=hospitals.csv"


def pinned(release, file):
    return json.loads((DATA / "releases" / release / file).read_text(encoding="utf-8"))


def copy_files(release):
    """Copies them to the working folder, with the modules that the release's manual wrote."""
    shutil.copytree(DATA / "releases" / release, ".", dirs_exist_ok=True)
    Path("sweeps").rename("multirun")
    shutil.copy(DATA / "tiny-benchmark.dat", ".")
    for module in MODULES:
        if (file := Path(f"programs/{module}.txt")).exists():
            shutil.copy(file, f"{module}.py")


def fill_store(old_home):
    """Fills an empty mlflow.db as if the study had been moved here. The artifacts are the plans."""
    rows = Path("store.sql").read_text(encoding="utf-8")
    in_store(rows.replace("/studies/blood", old_home.as_posix()))
    for run, result in in_store("SELECT run_uuid, value FROM tags WHERE key = 'scndp.folder'"):
        artifacts = Path("mlruns", run, "artifacts")
        artifacts.mkdir(parents=True)
        for plan in Path(result).relative_to(old_home).glob("plan.json"):
            shutil.copy(plan, artifacts)


def in_store(sql):
    with closing(sqlite3.connect("mlflow.db")) as database:
        if sql.startswith("SELECT"):
            return database.execute(sql).fetchall()
        return database.executescript(sql)


def client():
    return MlflowClient(f"sqlite:///{Path('mlflow.db').resolve().as_posix()}")


def tracked(kind="run"):
    """The store's runs or sweeps, the newest first."""
    experiment = client().get_experiment_by_name("scndp").experiment_id
    return client().search_runs([experiment], f"tags.scndp.kind = '{kind}'")


def jobs_of(sweep):
    parent = sweep.info.run_id
    return [run for run in tracked() if run.data.tags.get("mlflow.parentRunId") == parent]
