"""A sweep's own record and parent run. It also tracks whatever its jobs could not."""

import threading
from dataclasses import replace

from scndp._cli import terminal
from scndp._cli.ledger import Ledger
from scndp._interrupts import giving_up_on_second_ctrl_c
from scndp._tracking import backlog
from scndp._tracking.copying import Copier, Copy
from scndp._tracking.fill_in import Tally, copy_all, records_of
from scndp._tracking.record import SWEEP_FILE, Record, State
from scndp._tracking.run import Parent
from scndp._tracking.store import Address, Store
from scndp._tracking.tracker import Tracker
from scndp.conf.keys import Mlflow


class SweepRun:
    """With `jobs_choose_store`, a `tracking` key is swept, so some jobs belong elsewhere."""

    def __init__(
        self, ledger: Ledger, keys: Mlflow | None, new: Record, *, jobs_choose_store: bool
    ) -> None:
        self._ledger = ledger
        self._stop = threading.Event()
        self._tracker = Tracker(Address.of(keys), terminal.warn, self._stop) if keys else None
        self._jobs_choose_store = jobs_choose_store
        self._new = replace(
            new,
            name=(keys and keys.name) or new.name,
            experiment=self._tracker.address.experiment if self._tracker else None,
        )
        self._record = self._new
        self._before = ledger.record()
        self._run_id: str | None = None
        self._is_whole = False

    @property
    def as_parent(self) -> Parent:
        return Parent(self._record.id, self._run_id)

    @property
    def directions(self) -> str | None:
        """Where the runs are, if all of them got there."""
        return self._tracker.directions if self._tracker and self._is_whole else None

    def begin(self) -> None:
        self._save(self._new)

    def resume(self) -> set[str]:
        """Go on in the earlier parent run. Returns the ids of the records deleted in the store."""
        ledger, new = self._ledger, self._new
        earlier = self._before or replace(
            new, id=ledger.first_run_id or ledger.id_from_jobs() or new.id
        )
        copy = self._save(replace(earlier, state="RUNNING", ended=None, rebuilt=False))
        if copy and copy.deleted:
            terminal.warn("the earlier sweep was deleted from the store, so every job runs again")
            ledger.forget_first_run()
            self._save(new)
        return self._fill_in().deleted if self._run_id else set()

    def end(self, state: State, error: str | None = None) -> None:
        self._record = self._record.ending(state, error)
        self._record.write(self._ledger.folder / SWEEP_FILE)
        if self._tracker is None:
            return
        if state == "KILLED":
            self._stop.set()
        backlog.add(self._record.id, self._ledger.folder, self._tracker.address)
        with giving_up_on_second_ctrl_c(self._stop):
            tally = self._fill_in()
        self._is_whole = not (self._tracker.failure or tally.problems)
        if self._is_whole:
            backlog.remove(self._record.id)

    def take_back(self) -> None:
        """Undo a sweep that ran no job, which `task=compare` would take for the last one."""
        ours, run_id, before = self._record, self._run_id, self._before
        if before and before.id == ours.id:
            self._save(before)
            return
        if ours.id != self._new.id:  # an earlier sweep that had no record to go back to
            self.end("KILLED")
            return
        backlog.remove(ours.id)
        if before:
            before.write(self._ledger.folder / SWEEP_FILE)
        else:
            (self._ledger.folder / SWEEP_FILE).unlink(missing_ok=True)
        if self._tracker and run_id:
            self._tracker.attempt(lambda store: store.client.delete_run(run_id))

    def _save(self, record: Record) -> Copy | None:
        """The record is written first, so that the run is found again if we are killed."""
        self._record, self._run_id, folder = record, None, self._ledger.folder
        record.write(folder / SWEEP_FILE)
        if self._tracker is None:
            return None
        backlog.add(record.id, folder, self._tracker.address)
        copy = self._tracker.attempt(lambda store: Copier(store).copy(record, folder))
        self._run_id = copy.run_id if copy and not copy.deleted else None
        return copy

    def _fill_in(self) -> Tally:
        """Copy every record that the store lacks, and mark the jobs that died without one."""
        assert self._tracker is not None
        found, damaged = records_of(self._record.id, self._ledger.folder)
        if self._jobs_choose_store:
            found = [each for each in found if each.record.experiment == self._new.experiment]
        tally = copy_all(self._tracker, found)
        if not self._tracker.failure:
            self._tracker.attempt(self._end_lost_children)
        for line in [*damaged, *tally.problems.values()]:
            terminal.warn(line)
        if tally.filled_in:
            terminal.note(f"Filled in {len(tally.filled_in)} run(s) from their folders.")
        return tally

    def _end_lost_children(self, store: Store) -> None:
        copier = Copier(store)
        if parent := copier.run_of(self._record.id):
            copier.end_lost_children(parent)
