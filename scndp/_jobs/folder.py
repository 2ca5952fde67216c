"""A result folder: one run writes to it at a time, and its files are replaced all together.

New files are written in a hidden folder, and a list there names those that they replace. So the
next run can finish a swap that was killed halfway.
"""

import json
import os
import shutil
import time
import uuid
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from scndp._jobs.stopping import uninterrupted
from scndp.framework import InputError
from scndp.framework.phases import check_stop
from scndp.problems.io.atomic import locked

_STAGING = ".unfinished-"
_REPLACED = ".replaced.json"


class WriteError(InputError):
    """The new files could not be written. The earlier ones are as they were."""


def check_writable(folder: Path) -> None:
    """Find out before the work, and not after it."""
    # Not with tempfile, which on Windows tries name after name if the folder denies writes.
    probe = folder / f".probe-{uuid.uuid4().hex}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe.touch(exist_ok=False)
        try:
            probe.write_bytes(bytes(4096))  # a full disk still takes an empty file
        finally:
            probe.unlink()
    except OSError as error:
        raise InputError(f"cannot write to the folder {folder}: {error.strerror}") from error


@contextmanager
def claimed(folder: Path, *, wait: bool = False) -> Iterator[None]:
    """Keep other runs out of `folder`, and clear up after any that was killed in it."""
    check_writable(folder)
    with ExitStack() as held:
        while not held.enter_context(locked(folder)):
            held.close()
            if not wait:
                raise InputError(
                    f"another run is writing to {folder}: wait, or choose another out="
                )
            time.sleep(0.2)
            check_stop()
        for staging in folder.glob(f"{_STAGING}*"):
            is_safe = all(_is_inside(folder, name) for name in files_in(staging / "new"))
            if is_safe and (staging / _REPLACED).exists():
                _swap(folder, staging)
            shutil.rmtree(staging, ignore_errors=True)
        yield


@contextmanager
def replacing_files(folder: Path, kind: str, keep: Collection[Path] = ()) -> Iterator[Path]:
    """Yield an empty folder, whose files then take the place of the last `kind` in `folder`.

    A hidden list names the files of each kind. Only those are ever removed, and never `keep`.
    """
    # Not with mkdtemp: on Windows only its owner could read the files, even after they are moved.
    staging = folder / f"{_STAGING}{uuid.uuid4().hex[:8]}"
    listing, kept = _listing(kind), {path.resolve() for path in keep}
    try:
        (staging / "new").mkdir(parents=True)
        yield staging / "new"
        with uninterrupted():
            new = files_in(staging / "new")
            stale = [n for n in _listed(folder / listing) if (folder / n).resolve() not in kept]
            old = [n for n in dict.fromkeys([listing, *new, *stale]) if (folder / n).is_file()]
            for file, names in ((staging / "new" / listing, new), (staging / "draft", old)):
                file.write_text(json.dumps({"format": 1, "files": names}), encoding="utf-8")
            (staging / "draft").rename(staging / _REPLACED)
            _swap(folder, staging)
    except OSError as error:
        raise WriteError(f"cannot write to {folder}: {error.strerror}") from error
    finally:
        if not (staging / _REPLACED).exists():  # else the next run must finish the swap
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


def _is_inside(folder: Path, name: str) -> bool:
    """A folder may come from anyone, and a name or a link in it may lead out of it."""
    return (folder / name).resolve().is_relative_to(folder.resolve())


def _listed(listing: Path, folder: Path | None = None) -> list[str]:
    try:
        names = json.loads(listing.read_text(encoding="utf-8"))["files"]
        return [name for name in names if _is_inside(folder or listing.parent, name)]
    except (OSError, ValueError, KeyError, TypeError):
        return []


def _swap(folder: Path, staging: Path) -> None:
    """All the old files go before a new one comes. A move that was made already is skipped."""
    old, new = _listed(staging / _REPLACED, folder), files_in(staging / "new")
    new.sort(key=lambda name: name == _listing("result"))
    moves = [(folder / n, staging / "old" / n) for n in old if not (staging / "old" / n).exists()]
    moves = [move for move in moves if move[0].is_file()]
    moves += [(staging / "new" / name, folder / name) for name in new]
    done = []
    try:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            os.replace(source, target)
            done.append((source, target))
    except OSError as error:
        for source, target in reversed(done):
            os.replace(target, source)
        (staging / _REPLACED).unlink()
        (staging / "new" / _listing("result")).unlink(missing_ok=True)
        aside = (staging / "new").rename(folder / staging.name.replace(_STAGING, "unsaved-"))
        raise InputError(
            f"cannot replace {error.filename}: {error.strerror}. Is it open in another "
            f"program? The earlier result is as it was, and the new one is in {aside}"
        ) from error
    (staging / _REPLACED).unlink()
    for subfolder in {(folder / name).parent for name in old} - {folder}:
        with suppress(OSError):
            subfolder.rmdir()
