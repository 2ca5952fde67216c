"""Opens the MLflow store, and creates the local one safely."""

import importlib
import logging
import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import quote, unquote

from scndp._jobs.folder import check_writable
from scndp._tracking import view
from scndp._tracking.moved import ARTIFACTS, mend_paths
from scndp.conf.keys import Mlflow
from scndp.framework import InputError
from scndp.problems.io.atomic import replacing

if TYPE_CHECKING:
    from mlflow import MlflowClient
    from mlflow.entities import Run

_SQLITE = "sqlite:///"
_ENVIRONMENT = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
}
_PAGE = 1000


@dataclass(frozen=True)
class Address:
    """Where runs are tracked."""

    uri: str
    experiment: str

    @classmethod
    def of(cls, keys: Mlflow) -> "Address":
        uri = os.environ.get("MLFLOW_TRACKING_URI") or f"{_SQLITE}mlflow.db"
        if file := _sqlite_file(uri):
            uri = _sqlite_uri(file)
        return cls(uri, keys.experiment or os.environ.get("MLFLOW_EXPERIMENT_NAME") or "scndp")

    @property
    def file(self) -> Path | None:
        return _sqlite_file(self.uri)

    @property
    def is_server(self) -> bool:
        return self.uri.startswith(("http://", "https://"))

    def directions(self, experiment_id: str) -> str:
        """Where the runs are, and how to look at them."""
        if self.is_server:
            return f"Tracked in {view.link(str(self), experiment_id)}"
        is_default = self.file == Path.cwd() / "mlflow.db"
        command = (
            "mlflow ui" if is_default else "mlflow ui --backend-store-uri $MLFLOW_TRACKING_URI"
        )
        link = view.link("http://127.0.0.1:5000", experiment_id)
        return f"Tracked in {self}. Start `{command}`, and open\n  {link}"

    def __str__(self) -> str:
        return str(self.file or without_passwords(self.uri))


@dataclass(frozen=True)
class Store:
    client: "MlflowClient"
    experiment_id: str

    def search(self, query: str, *, deleted_too: bool = False) -> "list[Run]":
        """The runs that match, the newest first."""
        from mlflow.entities import ViewType

        stages = ViewType.ALL if deleted_too else ViewType.ACTIVE_ONLY
        runs: list[Run] = []
        token = None
        while True:
            page = self.client.search_runs(
                [self.experiment_id], query, stages, max_results=_PAGE, page_token=token
            )
            runs += page
            if not (token := page.token):
                return runs


def open_store(address: Address) -> Store:
    """Open the store, and create it and its experiment if need be."""
    file = address.file
    if file is not None and not file.exists():
        from filelock import FileLock

        check_writable(file.parent)
        with FileLock(f"{file}.lock"):
            if not file.exists():
                _create_database(file)
    return existing_store(address) or _create_experiment(address)


def existing_store(address: Address) -> Store | None:
    if address.file is not None:
        if not _is_database(address.file):
            return None
        mend_paths(address.file)
    elif address.uri.startswith(("postgresql", "mysql", "mssql")):
        _check_reachable(address.uri)
    client = _client(address.uri)
    with failing_fast(first_contact=True):
        experiment = client.get_experiment_by_name(address.experiment)
    if experiment is None:
        return None
    if experiment.lifecycle_stage != "active":
        raise InputError(
            f"the experiment {address.experiment!r} was deleted. Restore it with `mlflow "
            f"experiments restore --experiment-id {experiment.experiment_id}`, or name another "
            "with tracking.experiment=NAME"
        )
    return Store(client, experiment.experiment_id)


@contextmanager
def failing_fast(*, first_contact: bool) -> Iterator[None]:
    """MLflow would wait four minutes for a server that is not there. The user's settings win."""
    settings = {"MLFLOW_HTTP_REQUEST_MAX_RETRIES": "1"}
    if first_contact:
        settings["MLFLOW_HTTP_REQUEST_TIMEOUT"] = "15"
    ours = {name: value for name, value in settings.items() if name not in os.environ}
    os.environ.update(ours)
    try:
        yield
    finally:
        for name in ours:
            del os.environ[name]


def failure(error: BaseException) -> str:
    """One short line on why MLflow failed."""
    lines = str(error).strip().splitlines()
    return without_passwords(lines[0] if lines else repr(error))[:300]


def without_passwords(text: str) -> str:
    text = re.sub(r"([?&;](?:password|pwd)=)[^&;\s]*", r"\1...", text, flags=re.IGNORECASE)
    return re.sub(r"(://[^/:@\s]*):[^/\s]*@", r"\1@", text)


def _client(uri: str) -> "MlflowClient":
    _import_quietly()
    from mlflow import MlflowClient

    return MlflowClient(uri)


def _import_quietly() -> None:
    for name, value in _ENVIRONMENT.items():
        os.environ.setdefault(name, value)
    importlib.import_module("mlflow")
    if "MLFLOW_LOGGING_LEVEL" not in os.environ:
        # It logs a traceback for an error that it then raises, and that we explain or retry.
        logging.getLogger("mlflow").setLevel(logging.CRITICAL)


def _check_reachable(uri: str) -> None:
    """MLflow would go on trying a database that is not there for minutes."""
    _import_quietly()
    from mlflow.store.db.utils import create_sqlalchemy_engine

    engine = create_sqlalchemy_engine(uri)  # type: ignore[no-untyped-call]
    engine.connect().close()
    engine.dispose()


def _is_database(file: Path) -> bool:
    if not file.exists():
        return False
    # MLflow would go on trying a file that is no database for minutes.
    with file.open("rb") as stream:
        if stream.read(15) not in (b"SQLite format 3", b""):
            raise OSError(f"{file.name} is not an SQLite database")
    return True


def _create_database(file: Path) -> None:
    """Build it elsewhere first: one that is cut short in its migrations never opens again."""
    from sqlalchemy import Engine, event

    def skip_disk_waits(connection: Any, _: object) -> None:
        connection.executescript("PRAGMA synchronous = OFF; PRAGMA journal_mode = MEMORY")

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        draft = Path(folder, "mlflow.db")
        event.listen(Engine, "connect", skip_disk_waits)
        try:
            _client(_sqlite_uri(draft)).search_experiments(max_results=1)
        finally:
            event.remove(Engine, "connect", skip_disk_waits)
        with replacing(file) as temporary:
            shutil.copyfile(draft, temporary)


def _create_experiment(address: Address) -> Store:
    from mlflow.exceptions import MlflowException

    client = _client(address.uri)
    tags = view.experiment_tags()
    # Beside the database, and not in whichever folder happened to run first.
    artifacts = (address.file.parent / ARTIFACTS).as_uri() if address.file else None
    try:
        return Store(client, client.create_experiment(address.experiment, artifacts, tags))
    except MlflowException:
        if store := existing_store(address):  # another process was first
            return store
        raise


def _sqlite_uri(file: Path) -> str:
    return _SQLITE + re.sub("[%?]", lambda match: quote(match[0]), file.as_posix())


def _sqlite_file(uri: str) -> Path | None:
    if not uri.startswith(_SQLITE) or "?" in uri or uri.endswith(":memory:"):
        return None
    return Path.cwd() / unquote(uri.removeprefix(_SQLITE))
