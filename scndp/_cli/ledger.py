"""What a sweep and its jobs know of each other, in files that every launcher's jobs can reach."""

import json
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from scndp.problems.io.atomic import write_text

_FOLDER = ".sweep"
_FORMAT = 1


@dataclass(frozen=True)
class Entry:
    """A job. `status` is its exit status, or None while it runs. `key` identifies its work."""

    launch: str
    label: str
    folder: str = ""
    key: str | None = None
    status: int | None = None
    skipped: bool = False
    cost: float | None = None


@dataclass(frozen=True)
class Ledger:
    """The records in a sweep's folder. A sweep that is resumed has several launches."""

    folder: Path
    launch: str = field(default_factory=lambda: uuid.uuid4().hex[:12])

    @classmethod
    def latest(cls, root: Path, command: str) -> "Ledger | None":
        """The newest sweep of this command among Hydra's dated folders under `root`."""
        for path in sorted(root.glob(f"*/*/{_FOLDER}"), reverse=True):
            if (ledger := cls(path.parent)).header().get("command") == command:
                return ledger
        return None

    def header(self) -> dict[str, str | None]:
        return _read(self._path("sweep.json"))

    def write_header(self, command: str, run_id: str | None) -> None:
        self._path("jobs").mkdir(parents=True, exist_ok=True)
        header = {"format": _FORMAT, "command": command, "run_id": run_id}
        write_text(self._path("sweep.json"), json.dumps(header))

    def write(self, number: int, entry: Entry) -> None:
        """Named after the result folder, so that an entry goes when its result is replaced."""
        name = entry.folder if entry.folder and not entry.skipped else f"{self.launch}/{number}"
        path = self._path("jobs") / f"{uuid.uuid5(uuid.NAMESPACE_URL, name).hex}.json"
        write_text(path, json.dumps(asdict(entry)))

    def entries(self) -> list[Entry]:
        records = map(_read, sorted(self._path("jobs").glob("[!.]*.json")))
        known = Entry.__dataclass_fields__
        return [Entry(**{k: v for k, v in each.items() if k in known}) for each in records if each]

    def launched(self) -> list[Entry]:
        """The jobs of this launch that have begun."""
        return [entry for entry in self.entries() if entry.launch == self.launch]

    def ask_to_stop(self) -> None:
        self._path(f"stop-{self.launch}").touch()

    @property
    def asked_to_stop(self) -> bool:
        return self._path(f"stop-{self.launch}").exists()

    @contextmanager
    def compiling(self, algorithm: str) -> Iterator[None]:
        """Lets one job compile, while the others wait to load what it caches."""
        from filelock import FileLock

        ready = self._path(f"compiled-{self.launch}-{algorithm}")
        with nullcontext() if ready.exists() else FileLock(self._path("compile.lock")):
            yield
            ready.touch()

    def _path(self, name: str) -> Path:
        return self.folder / _FOLDER / name


def _read(path: Path) -> dict[str, Any]:
    try:
        record = json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {}
    return record if isinstance(record, dict) else {}
