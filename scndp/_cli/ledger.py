"""What a sweep and its jobs know of each other, in files that every launcher's jobs can reach."""

import json
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from scndp._folder import holds_result
from scndp._tracking.record import RESULT_FILE, SWEEP_FILE, Record
from scndp.framework import InputError
from scndp.problems.io.atomic import write_text

_FOLDER = ".sweep"
_FORMAT = 1
_NUMBERED = re.compile(r"\d+(-[0-9a-f]{8})?")


@dataclass(frozen=True)
class Entry:
    """A job. `status` is its exit status, or None while it runs. `key` identifies its work."""

    launch: str
    label: str
    folder: str = ""
    key: str | None = None
    status: int | None = None
    skipped: bool = False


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

    def header(self) -> dict[str, Any]:
        return _read(self._path("sweep.json"))

    def write_header(self, header: dict[str, Any]) -> None:
        self._path("jobs").mkdir(parents=True, exist_ok=True)
        write_text(self._path("sweep.json"), json.dumps({**header, "format": _FORMAT}))

    def begin(self, command: str, *, resume: bool) -> None:
        """`command` is the digest of the sweep's overrides."""
        header = self.header()
        if earlier := header.get("launch"):
            # Its jobs may outlive it, as on a cluster, and would do our work a second time.
            with suppress(OSError, ValueError):
                Ledger(self.folder, earlier).ask_to_stop()
        mixed = resume and bool(self.result_folders()) and not self.has_only_run(command)
        kept = header if resume else {}
        self.write_header(kept | {"command": command, "mixed": mixed, "launch": self.launch})

    def has_only_run(self, command: str) -> bool:
        header = self.header()
        return header.get("command") == command and not header.get("mixed")

    def result_folders(self) -> list[str]:
        """Those that the jobs noted, and any numbered one, in case the notes were not copied."""
        numbered = (
            path.name for path in self.folder.glob("[0-9]*") if _NUMBERED.fullmatch(path.name)
        )
        names = {*numbered, *(entry.folder for entry in self.entries() if entry.folder)}
        return sorted(name for name in names if holds_result(self.folder / name))

    def record(self) -> Record | None:
        with suppress(InputError):
            return Record.read(self.folder / SWEEP_FILE)
        return None

    def id_from_jobs(self) -> str | None:
        """The sweep's id as its newest result has it, for when its own record is lost."""
        records = []
        for name in self.result_folders():
            with suppress(InputError):
                records.append(Record.read(self.folder / name / RESULT_FILE))
        return max(records, key=lambda record: record.started).sweep if records else None

    @property
    def began_without_records(self) -> bool:
        """Release 0.1.0 wrote none, and noted the parent run in the header."""
        return "run_id" in self.header()

    @property
    def first_run_id(self) -> str | None:
        run_id = self.header().get("run_id")
        return run_id if isinstance(run_id, str) and run_id.isalnum() else None

    def forget_first_run(self) -> None:
        self.write_header({key: value for key, value in self.header().items() if key != "run_id"})

    def write(self, number: int, entry: Entry) -> None:
        """Named after the result folder, so that an entry goes when its result is replaced."""
        name = entry.folder if entry.folder and not entry.skipped else f"{self.launch}/{number}"
        path = self._path("jobs") / f"{uuid.uuid5(uuid.NAMESPACE_URL, name).hex}.json"
        write_text(path, json.dumps(asdict(entry)))

    def entries(self) -> list[Entry]:
        records = map(_read, sorted(self._path("jobs").glob("[!.]*.json")))
        known = Entry.__dataclass_fields__
        given = ({key: each[key] for key in known if key in each} for each in records)
        return [Entry(**each) for each in given if each.keys() >= {"launch", "label"}]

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
