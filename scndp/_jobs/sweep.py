"""A sweep of jobs. Its state is the records in its folder, which all its jobs can reach."""

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from scndp._jobs import Exit, names
from scndp._jobs.folder import holds_result, is_intact
from scndp._jobs.migrate_0_1 import sweep_record
from scndp._jobs.record import RESULT_FILE, Record, records_under
from scndp.framework import InputError
from scndp.framework.phases import announce

_NUMBERED = re.compile(r"\d+(-[0-9a-f]{8})?")


class Earlier(NamedTuple):
    """A result that a resumed sweep finds in its folder. `keys` identify its job."""

    folder: Path
    keys: frozenset[str] = frozenset()
    is_finished: bool = False
    id: str = ""


@dataclass(frozen=True)
class Sweep:
    """One launch of a sweep, as it is sent with each job."""

    folder: Path
    #: Its record's.
    id: str
    launch: str
    earlier: tuple[Earlier, ...] = ()

    def resuming(self, deleted: Collection[str]) -> "Sweep":
        """With the results that are there. One whose run the user has `deleted` is unfinished."""
        earlier = {folder: Earlier(folder) for folder in _numbered_results(self.folder)}
        for record, file in records_under(self.folder)[0]:
            if file.name == RESULT_FILE:
                is_current = record.sweep == self.id and record.id not in deleted
                is_finished = is_current and record.state == "FINISHED" and is_intact(file.parent)
                keys = frozenset(record.job_keys)
                earlier[file.parent] = Earlier(file.parent, keys, is_finished, record.id)
        return replace(self, earlier=tuple(earlier.values()))

    def jobs(self) -> list[Record]:
        """Those of this launch that have begun. A result's record outranks an unsaved one."""
        return list({job.id: job for job in self._launched()}.values())

    def has_busy_jobs(self) -> bool:
        """A job keeps its unsaved record until it has been saved and tracked."""
        return any(job.ended is None for job in self._launched())

    def take_finished(self, job: Record) -> Record | None:
        """The record of an earlier result of the same work, which now counts for this launch."""
        keys, labels = job.job_keys, job.tags.get(names.LABELS_TAG)
        for each in self.earlier:
            if each.is_finished and not each.keys.isdisjoint(keys):
                record = Record.read(each.folder / RESULT_FILE)
                if record.tags.get(names.LABELS_TAG, labels) == labels:  # earlier releases had none
                    record = replace(record, launch=self.launch, label=job.label, exit=Exit.OK)
                    record.write(each.folder / RESULT_FILE)
                    return record
        return None

    def folder_for(self, job: Record, numbered: Path) -> Path:
        """The job's numbered folder, or one beside it if that holds another job's result."""
        keys = job.job_keys
        if any(each.folder == numbered and each.keys.isdisjoint(keys) for each in self.earlier):
            return numbered.with_name(f"{numbered.name}-{keys[0][:8]}")
        return numbered

    def ask_to_stop(self) -> None:
        self._sign("stop").parent.mkdir(exist_ok=True)
        self._sign("stop").touch()

    @property
    def asked_to_stop(self) -> bool:
        return self._sign("stop").exists()

    @contextmanager
    def compile_lock(self, algorithm: str) -> Iterator[None]:
        """Lets one job compile, while the others wait to load what it caches."""
        from filelock import FileLock

        ready = self._sign(f"compiled-{algorithm}")
        ready.parent.mkdir(exist_ok=True)
        with nullcontext() if ready.exists() else FileLock(ready.with_name("compile.lock")):
            yield
            ready.touch()

    def _launched(self) -> list[Record]:
        records = (each.record for each in records_under(self.folder)[0])
        return [each for each in records if each.launch == self.launch and not each.is_sweep]

    def _sign(self, what: str) -> Path:
        return self.folder / ".sweep" / f"{what}-{self.launch}"


def latest_folder(root: Path, command: str) -> Path | None:
    """The newest sweep of this command, among the folders named by date and time under `root`."""
    for folder in sorted(root.glob("*/*/"), reverse=True):
        if (record := sweep_record(folder)) and command in record.commands[-1:]:
            return folder
    return None


def record_to_launch(folder: Path, new: Record, *, resume: bool) -> Record:
    """`new`, or with `resume` the record that the folder's sweep goes on in."""
    (command,), before = new.commands, sweep_record(folder)
    jobs = [each.record for each in records_under(folder)[0] if each.file.name == RESULT_FILE]
    numbered = _numbered_results(folder)
    has_results = numbered or (before and any(job.sweep == before.id for job in jobs))
    earlier = (before and before.commands) or ["unknown"]
    others = [each for each in earlier if has_results and each != command]
    if others and not resume:
        raise InputError(
            f"{folder} holds the results of another sweep, which this one would overwrite. "
            "Choose another out=, or add resume=true to keep them and add to that sweep"
        )
    if has_results and not resume:
        announce(f"Warning: the results in {folder} will be replaced; resume=true keeps them")
    if before and before.launch:
        # Its jobs may outlive it, as on a cluster, and would do our work a second time.
        with suppress(OSError):
            Sweep(folder, before.id, before.launch).ask_to_stop()
    if not resume:
        return new
    if before is None:  # a copy may lack the sweep's hidden files, but its jobs know its id
        newest = max(jobs, key=lambda job: job.started, default=None)
        before = replace(new, id=(numbered and newest and newest.sweep) or new.id)
    base = replace(new, id=before.id, started=before.started) if before.rebuilt else before
    return replace(
        base, state="RUNNING", ended=None, launch=new.launch, commands=[*others, command]
    )


def _numbered_results(folder: Path) -> list[Path]:
    paths = folder.glob("[0-9]*")
    return [path for path in paths if _NUMBERED.fullmatch(path.name) and holds_result(path)]
