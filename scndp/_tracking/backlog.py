"""Lists, in the working folder, the runs and sweeps that may not be whole in the store yet."""

import json
import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from scndp._tracking.store import Address, working_folder
from scndp.problems.io.atomic import write_text

_FOLDER = ".scndp-untracked"


@dataclass(frozen=True)
class Waiting:
    """A record, and where it belongs. Paths inside the working folder move with it."""

    record_id: str
    folder: Path
    store: str
    experiment: str


def add(record_id: str, folder: Path, address: Address) -> None:
    entry = {"folder": _portable(folder), "store": store_name(address)}
    file = _file(record_id)
    # Tried twice, since another run may remove the empty list. It may also be read-only.
    for _ in range(2):
        with suppress(OSError):
            file.parent.mkdir(exist_ok=True)
            write_text(file, json.dumps(entry | {"experiment": address.experiment}))
            return


def remove(record_id: str) -> None:
    file = _file(record_id)
    with suppress(OSError):
        file.unlink()
        file.parent.rmdir()  # if it is empty


def waiting() -> list[Waiting]:
    found = []
    for file in sorted((working_folder() / _FOLDER).glob("[!.]*.json")):
        with suppress(OSError, ValueError, KeyError, TypeError):
            entry = json.loads(file.read_text(encoding="utf-8"))
            folder = working_folder() / entry["folder"]
            found.append(Waiting(file.stem, folder, entry["store"], entry["experiment"]))
    return found


def store_name(address: Address) -> str:
    return _portable(address.file) if address.file else str(address)


def _portable(path: Path) -> str:
    root = working_folder()
    return Path(os.path.relpath(path, root) if path.is_relative_to(root) else path).as_posix()


def _file(record_id: str) -> Path:
    return working_folder() / _FOLDER / f"{record_id}.json"
