"""Fills in the store from the records in result folders."""

import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import NamedTuple

from scndp._folder import holds_result
from scndp._tracking import backlog
from scndp._tracking.copying import Copier
from scndp._tracking.record import FAILURE_FILE, RESULT_FILE, SWEEP_FILE, Record, folders_under
from scndp._tracking.store import Address, Store, failure
from scndp._tracking.tracker import Tracker, may_pass
from scndp.conf.keys import Mlflow
from scndp.framework import InputError


class Found(NamedTuple):
    record: Record
    file: Path


@dataclass
class Tally:
    """`filled_in` and `deleted` hold ids of runs' records. `problems` are lines for the user."""

    filled_in: set[str] = field(default_factory=set)
    deleted: set[str] = field(default_factory=set)
    problems: dict[str, str] = field(default_factory=dict)


def fill_in(tracking: Mlflow) -> tuple[int, list[str]]:
    """Track the runs that were started in this folder and did not reach the store whole.

    Returns how many runs were filled in, and a line for each thing that could not be.
    """
    address = Address.of(tracking)
    tracker = Tracker(address, partial(print, file=sys.stderr), warns_of_failure=False)
    count, lines = 0, []
    for waiting in backlog.waiting():
        if waiting.experiment != address.experiment:
            continue
        if waiting.store != backlog.store_name(address):
            lines.append(
                f"{waiting.folder} was meant for the store {waiting.store}. "
                "To bring it here, run task=track"
            )
            continue
        found, damaged = records_of(waiting.record_id, waiting.folder)
        tally = copy_all(tracker, found)
        count += len(tally.filled_in)
        lines += [*damaged, *tally.problems.values()]
        if tracker.failure:
            return count, [*lines, f"{waiting.folder} could not be tracked: {tracker.failure}"]
        if not found:
            lines.append(f"the untracked run in {waiting.folder} has been moved or replaced")
        if not tally.problems:
            backlog.remove(waiting.record_id)
    return count, lines


def records_under(root: Path) -> tuple[list[Found], list[str]]:
    """Every record in or below `root`, and a line for each that cannot be read."""
    found, damaged = [], []
    for folder, files in folders_under(root):
        for name in (SWEEP_FILE, FAILURE_FILE, RESULT_FILE):
            if name in files and (name != RESULT_FILE or holds_result(folder)):
                try:
                    found.append(Found(Record.read(folder / name), folder / name))
                except InputError as error:
                    damaged.append(str(error))
    return found, damaged


def records_of(record_id: str, root: Path) -> tuple[list[Found], list[str]]:
    """As `records_under`, but only one run, or one sweep with its jobs."""
    found, damaged = records_under(root)
    return [each for each in found if record_id in (each.record.id, each.record.sweep)], damaged


def copy_all(tracker: Tracker, found: Sequence[Found]) -> Tally:
    """Afterwards `tracker.failure` says whether the store failed."""
    tally = Tally()
    if found:
        tracker.attempt(partial(_copy_each, found, tally))
    return tally


def _copy_each(found: Iterable[Found], tally: Tally, store: Store) -> None:
    copier = Copier(store)
    parents: dict[str | None, str | None] = {None: None}
    for record, file in sorted(found, key=lambda each: not each.record.is_sweep):
        if record.sweep not in parents:
            parent = parents[record.sweep] = copier.run_of(str(record.sweep))
            if parent:
                copier.read_ahead(parent)
        try:
            copy = copier.copy(
                record, file.parent, parents[record.sweep], files=file.name == RESULT_FILE
            )
        except Exception as error:
            if may_pass(error):
                raise
            tally.problems[record.id] = f"{file.parent} is not tracked whole: {failure(error)}"
            continue
        if copy.deleted:
            tally.deleted.add(record.id)
        elif copy.filled_in and not record.is_sweep:
            tally.filled_in.add(record.id)
