"""Turns an OpenStreetMap extract into the files that OSRM routes on, once for each map.

They are built in a scratch folder, which is renamed when all is done. So a build that is killed
leaves only scratch, and the next one clears that away.
"""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from scndp.framework import InputError
from scndp.framework.phases import announce, check_stop, phase
from scndp.problems.io.roads import cache
from scndp.problems.io.roads.edits import write_edited
from scndp.problems.model.wording import printable

_SUFFIXES = (".pbf", ".osm", ".osm.bz2", ".osm.gz")
_BASE = "map.osrm"
#: Each file's size. OSRM can crash on a file that is cut short, as by a full disk or a bad copy.
_MANIFEST = "sizes.json"
_LOG = "build.log"
#: SIGKILL, which Windows does not name. It is how a system that is out of memory ends a program.
_KILLED = 9


def map_suffix(file: Path) -> str | None:
    """The end of the name, by which OSRM tells a map's format. None if it is not a map's."""
    return next((suffix for suffix in _SUFFIXES if file.name.lower().endswith(suffix)), None)


def prepared(map_file: Path, identity: str, package: Path, profile: str) -> Path:
    """The path that OSRM opens. `package` is the folder of the bindings, with OSRM's programs."""
    folder = cache.folder() / "maps" / identity
    if not _is_whole(folder):
        try:
            folder.parent.mkdir(parents=True, exist_ok=True)
            with _locked(folder.parent / f"{identity}.lock", printable(map_file.name)):
                if not _is_whole(folder):
                    _build(map_file, folder, package, profile)
        except OSError as error:
            raise InputError(
                f"instance.roads: cannot prepare the map in {folder.parent}: "
                f"{error.strerror or error}. Set {cache.FOLDER_VARIABLE} to a folder with room"
            ) from None
    return folder / _BASE


def _is_whole(folder: Path) -> bool:
    try:
        return bool(json.loads((folder / _MANIFEST).read_bytes()) == _sizes(folder))
    except (OSError, ValueError):
        return False


def _sizes(folder: Path) -> dict[str, int]:
    return {file.name: file.stat().st_size for file in folder.glob(f"{_BASE}*")}


@contextmanager
def _locked(file: Path, name: str) -> Iterator[None]:
    """The jobs of a sweep wait for the first one's build. A killed holder's lock is freed."""
    lock = FileLock(file)
    try:
        with phase(f"Waiting for another run to prepare {name}"):
            while not lock.is_locked:
                check_stop()
                with suppress(Timeout):
                    lock.acquire(timeout=0.2)
        yield
    finally:
        lock.release()


def _build(map_file: Path, folder: Path, package: Path, profile: str) -> None:
    for leftover in (folder, *folder.parent.glob(f"{folder.name}.*.part")):
        shutil.rmtree(leftover, ignore_errors=True)
    # A new name each time, since the programs of a killed run may still be writing to the old.
    scratch = folder.with_name(f"{folder.name}.{uuid.uuid4().hex[:8]}.part")
    scratch.mkdir()
    try:
        _run_osrm(map_file, scratch, package, profile)
        _seal(scratch)
        scratch.rename(folder)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _run_osrm(map_file: Path, scratch: Path, package: Path, profile: str) -> None:
    name = printable(map_file.name)
    announce(f"Preparing {name} for routing. This happens once for each map.")
    # OSRM's programs refuse a path with a space. So they run in `scratch`, on plain names in it.
    inputs, map_name = scratch / "inputs", f"map{map_suffix(map_file)}"
    shutil.copytree(package / "share" / "profiles", inputs, copy_function=shutil.copyfile)
    inputs.chmod(0o700)  # the copy has the package's permissions
    (inputs / "our.lua").write_text(profile, encoding="utf-8")
    if write_edited(map_file, inputs / "edited.osm"):
        map_name = "edited.osm"
    else:
        try:
            (inputs / map_name).symlink_to(map_file)
        except OSError:  # Windows lets few users make links
            shutil.copyfile(map_file, inputs / map_name)
    steps = {
        "reading the roads": ("extract", f"inputs/{map_name}", "-p", "inputs/our.lua", "-o", _BASE),
        "indexing the roads": ("contract", _BASE),
    }
    for number, (step, (program, *arguments)) in enumerate(steps.items(), start=1):
        label = f"Preparing {name}: step {number} of {len(steps)}, {step}"
        command = [str(package / "bin" / f"osrm-{program}"), *arguments, "-l", "WARNING"]
        if status := _run(command, package, scratch / _LOG, label):
            raise _failure(name, status, (scratch / _LOG).read_text(errors="replace"))
    shutil.rmtree(inputs)


def _run(command: list[str], package: Path, log: Path, label: str) -> int:
    """`python -m osrm` would do, but its child outlives it when it is stopped."""
    environment = dict(os.environ)
    if sys.platform == "win32":  # where the programs' DLLs are
        libraries = package.with_name("osrm_bindings.libs")
        environment["PATH"] = f"{libraries}{os.pathsep}{environment.get('PATH', '')}"
    with (
        phase(label),
        log.open("wb") as output,
        subprocess.Popen(
            command, stdout=output, stderr=output, cwd=log.parent, env=environment
        ) as process,
        _ending_with_us(process),
    ):
        while True:
            with suppress(subprocess.TimeoutExpired):
                return process.wait(timeout=0.2)
            check_stop()


@contextmanager
def _ending_with_us(process: "subprocess.Popen[bytes]") -> Iterator[None]:
    """End `process` with the block, and also if we are killed and can do nothing ourselves.

    For that a guard waits on a pipe from us, which the system closes however we end.
    """
    code = f"import os, sys; sys.stdin.read(); os.kill({process.pid}, {_KILLED})"
    try:
        with subprocess.Popen(
            [sys.executable, "-I", "-S", "-c", code],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        ) as guard:
            try:
                yield
            finally:
                guard.kill()
    finally:
        process.kill()


def _seal(folder: Path) -> None:
    """Writes the manifest, once the files that it vouches for are safely on the disk."""
    sizes = _sizes(folder)
    for name in sizes:
        with (folder / name).open("r+b") as file:
            os.fsync(file.fileno())
    (folder / _MANIFEST).write_text(json.dumps(sizes))


def _failure(name: str, status: int, log: str) -> InputError:
    last_line = log.strip().rpartition("\n")[2]
    words = printable(re.sub(r"^.*(\[error\]|what\(\):)\s*", "", last_line), 150)
    if "no edges" in log.lower():
        cause = "it has no roads that a car may use. Check that it is a full extract"
    elif "negative" in log.lower() or "exceeds" in log.lower():
        cause = "it has negative ids, as hand-drawn roads do. Save it from the editor as .osm"
    elif status == -_KILLED or "bad_alloc" in log:
        cause = "OSRM ran out of memory, or was killed. Use a map of a smaller region"
    elif status in (-signal.SIGINT, -signal.SIGTERM):
        cause = "OSRM was stopped. Run again to start afresh"
    else:
        cause = (
            f"OSRM says '{words or f'exit status {status}'}'. Check that the file was downloaded "
            f"whole, and that there is room in {cache.folder()}"
        )
    return InputError(f"instance.roads: cannot prepare {name}: {cause}")
