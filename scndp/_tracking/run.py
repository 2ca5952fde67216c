"""One run, as it happens. If the store fails, the work goes on and its record waits for later."""

import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from scndp._tracking import backlog
from scndp._tracking.copying import Copier
from scndp._tracking.record import FAILURE_FILE, Record
from scndp._tracking.store import Address, Store
from scndp._tracking.tracker import Tracker
from scndp.conf.keys import Mlflow


class Parent(NamedTuple):
    """A job's sweep. `run_id` is None if it is not in the store; then its jobs wait with it."""

    record_id: str
    run_id: str | None


class TrackedRun:
    """With `keys` None there is only the record."""

    def __init__(
        self,
        record: Record,
        keys: Mlflow | None,
        warn: Callable[[str], None],
        parent: Parent | None = None,
        stop: threading.Event | None = None,
    ) -> None:
        address = None if keys is None else Address.of(keys)
        self.record = replace(
            record,
            name=keys.name if keys and keys.name and not parent else record.name,
            experiment=address.experiment if address else None,
            sweep=parent.record_id if parent else None,
        )
        self._parent = parent
        self._tracker = None
        if address and (parent is None or parent.run_id):
            self._tracker = Tracker(address, warn, stop)

    @property
    def directions(self) -> str | None:
        """Where the run is, if all of it got there."""
        return self._tracker.directions if self._tracker else None

    def begin(self, folder: Path) -> None:
        """Show the run as running. The work does not wait for the store."""
        self._copy(folder, wait=False)

    def end(self, record: Record, folder: Path) -> None:
        """Track the run's last `record`, which is saved with its result in `folder`."""
        self.record = record
        self._copy_last(folder, files=True)

    def fail(self, error: str, folder: Path) -> None:
        """End a run that saved nothing. It leaves a record only if one may be needed."""
        if self.record.ended is not None:  # its result is saved, and stands
            return
        self.record = self.record.ending("FAILED", error)
        if self._parent or not self._copy_last(folder, files=False):
            with suppress(OSError):
                self.record.write(folder / FAILURE_FILE)
        if self._parent:
            self._copy(folder, files=False)

    def abandon(self, folder: Path) -> None:
        """End a run that was interrupted before it had anything to save."""
        if self._tracker and self._tracker.is_open and self.record.ended is None:
            self.record = self.record.ending("KILLED")
            self._copy(folder, files=False, wait=False)

    def _copy_last(self, folder: Path, *, files: bool) -> bool:
        """A lone run is in the backlog until it is whole in the store. A sweep sees to its own."""
        if self._tracker is None or self._parent:
            return self._copy(folder, files=files)
        backlog.add(self.record.id, folder, self._tracker.address)
        if is_whole := self._copy(folder, files=files):
            backlog.remove(self.record.id)
        return is_whole

    def _copy(self, folder: Path, *, files: bool = False, wait: bool = True) -> bool:
        """False if the store failed."""
        if self._tracker is None:
            return True

        def copy(store: Store) -> None:
            parent = self._parent.run_id if self._parent else None
            Copier(store).copy(self.record, folder, parent, files=files)

        self._tracker.attempt(copy, wait=wait)
        return self._tracker.failure is None
