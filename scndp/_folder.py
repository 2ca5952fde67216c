"""Replaces the files of an earlier result all together, or not at all."""

import json
import os
import shutil
import uuid
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from scndp._interrupts import handling_ctrl_c
from scndp.framework import InputError


def check_writable(folder: Path) -> None:
    """Find out before the work, and not after it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        # Not with tempfile, which on Windows tries name after name if the folder denies writes.
        probe = folder / f".probe-{uuid.uuid4().hex}"
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError as error:
        raise InputError(f"cannot write to the folder {folder}: {error.strerror}") from error


@contextmanager
def replacing_files(folder: Path, kind: str, keep: Collection[Path] = ()) -> Iterator[Path]:
    """Yield an empty folder, whose files then take the place of the last `kind` in `folder`.

    A hidden list names the files of each kind. Only those are ever removed, and never `keep`.
    """
    check_writable(folder)
    # Not with mkdtemp: on Windows only its owner could read the files, even after they are moved.
    staging = folder / f".unfinished-{uuid.uuid4().hex[:8]}"
    staging.mkdir()
    listing = _listing(kind)
    try:
        yield staging
        new = files_in(staging)
        (staging / listing).write_text(json.dumps({"format": 1, "files": new}), encoding="utf-8")
    except BaseException:
        shutil.rmtree(staging, ignore_errors=True)
        raise
    kept = {path.resolve() for path in keep}
    stale = [name for name in _listed(folder / listing) if (folder / name).resolve() not in kept]
    with handling_ctrl_c(lambda: None):
        try:
            _swap(folder, staging, [*new, listing], stale)
        except OSError as error:
            raise InputError(
                f"cannot replace {error.filename}: {error.strerror}. Is it open in another "
                f"program? The earlier result is as it was, and the new one is in {staging}"
            ) from error
        shutil.rmtree(staging, ignore_errors=True)


def files_in(folder: Path) -> list[str]:
    return sorted(p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.is_file())


def holds_result(folder: Path) -> bool:
    """The list of a result's files is the last to arrive, and the first to go."""
    return (folder / _listing("result")).is_file()


def is_intact(folder: Path) -> bool:
    """Whether a result still has its solution. The user may remove its reports to save space."""
    listed = _listed(folder / _listing("result"))
    return all((folder / name).is_file() for name in listed if name.endswith(".json"))


def saved_files(folder: Path) -> list[str]:
    """The files of the result in `folder` that are still there, without our hidden records."""
    names = _listed(folder / _listing("result"))
    return [name for name in names if not name.startswith(".scndp-") and (folder / name).is_file()]


def _listing(kind: str) -> str:
    return f".scndp-{kind}.json"


def _listed(listing: Path) -> list[str]:
    """A folder may come from anyone, so a name that leads out of it is ignored."""
    try:
        names = json.loads(listing.read_text(encoding="utf-8"))["files"]
        root = listing.parent.resolve()
        return [name for name in names if (root / name).resolve().is_relative_to(root)]
    except (OSError, ValueError, KeyError, TypeError):
        return []


def _swap(folder: Path, staging: Path, new: list[str], stale: list[str]) -> None:
    old = [name for name in dict.fromkeys([*reversed(new), *stale]) if (folder / name).is_file()]
    moves = [(folder / name, staging / ".earlier" / name) for name in old]
    moves += [(staging / name, folder / name) for name in new]
    done = []
    try:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            os.replace(source, target)
            done.append((source, target))
    except OSError:
        for source, target in reversed(done):
            os.replace(target, source)
        raise
    for subfolder in {(folder / name).parent for name in stale} - {folder}:
        with suppress(OSError):
            subfolder.rmdir()
