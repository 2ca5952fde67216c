import gc
import os
import shutil
import uuid

import pytest

from scndp._cli import run
from scndp._tracking.store import Address, open_store
from tests.command import ROOT, Finished
from tests.servers import Gate, mlflow_server

os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
gc.set_threshold(100_000)  # as the command does


@pytest.fixture(autouse=True)
def _away_from_the_users_store(monkeypatch):
    for name in ("MLFLOW_TRACKING_URI", "MLFLOW_EXPERIMENT_NAME"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs the command in this process, in an empty folder. The first argument is split."""
    monkeypatch.chdir(tmp_path)

    def call(words, *more):
        capsys.readouterr()
        status = run([*words.split(), *more])
        return Finished(status, *capsys.readouterr())

    return call


@pytest.fixture(scope="session")
def _empty_database(tmp_path_factory):
    from scndp._tracking.store import _create_database

    file = tmp_path_factory.mktemp("store") / "mlflow.db"
    _create_database(file)
    return file


@pytest.fixture
def store(tmp_path, monkeypatch, _empty_database):
    """The default store of the test's folder, copied to save migrating one for each test."""
    monkeypatch.chdir(tmp_path)
    shutil.copy(_empty_database, "mlflow.db")
    return open_store(Address(f"sqlite:///{tmp_path / 'mlflow.db'}", "scndp"))


@pytest.fixture(scope="session")
def _mlflow_port(tmp_path_factory, _empty_database):
    folder = tmp_path_factory.mktemp("server")
    shutil.copy(_empty_database, folder)
    with mlflow_server(folder) as port:
        yield port


@pytest.fixture
def server(_mlflow_port, monkeypatch):
    """The gate to a real `mlflow server`, in which the test has an experiment of its own."""
    with Gate(_mlflow_port) as gate:
        monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://127.0.0.1:{gate.server_port}")
        monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", uuid.uuid4().hex)
        yield gate


@pytest.fixture
def plugins(tmp_path_factory, monkeypatch):
    """Installs the algorithms of tests/odd_algorithms.py, for child processes too."""
    site = tmp_path_factory.mktemp("site")
    package = site / "odd_algorithms-1.0.dist-info"
    package.mkdir()
    (package / "METADATA").write_text("Name: odd-algorithms\nVersion: 1.0\n")
    names = ("first", "liar", "fragile", "compiled", "patient", "noisy")
    lines = [f"{name} = tests.odd_algorithms:{name.title()}" for name in names]
    lines = ["[scndp.algorithms]", *lines, "missing = no_such_module:Missing"]
    (package / "entry_points.txt").write_text("\n".join(lines))
    monkeypatch.syspath_prepend(site)
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([str(site), str(ROOT)]))
