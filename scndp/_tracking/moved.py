"""Mends a local store whose folder was moved or copied, since MLflow stores absolute paths."""

import re
import shutil
import sqlite3
from contextlib import closing, suppress
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

from scndp._jobs import names
from scndp._tracking import view

ARTIFACTS = "mlruns"
#: As long as MLflow itself waits for a locked database.
_LOCK_SECONDS = 20
#: We keep artifacts in `mlruns`. An experiment that MLflow made has them in `mlruns/ID`.
_LOCATION = re.compile(rf"(?P<root>.*)[/\\]{ARTIFACTS}(?P<id>[/\\]\d+)?")
_OUR_EXPERIMENTS = """
    SELECT experiment_id, artifact_location FROM experiments AS e
    WHERE EXISTS (
        SELECT 1 FROM experiment_tags WHERE experiment_id = e.experiment_id AND key LIKE ? || '%'
    ) OR EXISTS (
        SELECT 1 FROM runs JOIN tags USING (run_uuid)
        WHERE experiment_id = e.experiment_id AND key = ?
    )
"""


def mend_paths(file: Path) -> None:
    """Point our experiments and their runs at the folder that the database `file` is in now."""
    with closing(sqlite3.connect(file, timeout=_LOCK_SECONDS)) as database:
        try:
            ours = database.execute(_OUR_EXPERIMENTS, (view.TAG, names.KIND_TAG)).fetchall()
            for experiment, location in ours:
                with database:
                    _mend_experiment(database, experiment, location, file.parent)
        except sqlite3.OperationalError as error:
            # A store that is read-only can still be read, and an empty one has no tables yet.
            if "locked" in str(error):
                raise


def _mend_experiment(
    database: sqlite3.Connection, experiment: int, location: str, root: Path
) -> None:
    match = _LOCATION.fullmatch(location or "")
    if not match or (old_root := _local_path(match["root"])) is None or old_root == root:
        return
    artifacts = root / ARTIFACTS / (match["id"] or "")[1:]
    if match["id"] and not artifacts.exists():  # the user keeps them elsewhere
        return
    runs = "SELECT run_uuid, artifact_uri FROM runs WHERE experiment_id = ?"
    folders = "SELECT run_uuid, value FROM tags JOIN runs USING (run_uuid) WHERE experiment_id = ?"
    new_uris, new_folders = [], []
    for run, uri in database.execute(runs, (experiment,)).fetchall():
        old = _local_path(uri or "")
        if old and old.is_relative_to(old_root):
            new = root / old.relative_to(old_root)
            if _brought_along(old, new):
                new_uris.append((new.as_uri(), run))
    tagged = database.execute(f"{folders} AND key = ?", (experiment, names.FOLDER_TAG))
    for run, folder in tagged.fetchall():
        old = Path(folder.replace("\\", "/"))
        if old.is_relative_to(old_root):
            new = root / old.relative_to(old_root)
            if new.exists() or not old.exists():
                new_folders.append((str(new), run, names.FOLDER_TAG))
    database.executemany("UPDATE runs SET artifact_uri = ? WHERE run_uuid = ?", new_uris)
    database.executemany("UPDATE tags SET value = ? WHERE run_uuid = ? AND key = ?", new_folders)
    database.execute(
        "UPDATE experiments SET artifact_location = ? WHERE experiment_id = ?",
        (artifacts.as_uri(), experiment),
    )


def _brought_along(old: Path, new: Path) -> bool:
    """Copy the artifacts that stayed at the old path. False if they must be read from there."""
    with suppress(OSError):
        if not new.exists() and old.is_dir():
            shutil.copytree(old, new)
        return True
    return False


def _local_path(uri: str) -> Path | None:
    """None for a remote store. Windows paths are read on any system, to be replaced."""
    parts = urlparse(uri)
    if parts.scheme == "file":
        return Path(re.sub("^/(?=[A-Za-z]:)", "", url2pathname(parts.path)))
    return Path(uri.replace("\\", "/")) if uri and len(parts.scheme) < 2 else None
