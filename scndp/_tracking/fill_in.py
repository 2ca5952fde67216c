"""Keeps the store in step with records: one as its job runs, or all that a folder holds.

A run or a sweep that may not be whole in the store has a file in `_BACKLOG`, in the working folder,
which says only where its records are.
"""

import json
import os
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from scndp._compare.tracked_gaps import add_gaps
from scndp._jobs import names
from scndp._jobs.record import RESULT_FILE, UNSAVED_FILE, Found, records_under
from scndp._tracking.copying import Copier, Copy
from scndp._tracking.store import Address, Store, failure
from scndp._tracking.tracker import Tracker, may_pass
from scndp.conf.keys import Mlflow
from scndp.framework.phases import counted
from scndp.problems.io.atomic import write_text

_BACKLOG = Path(".scndp-untracked")


@dataclass
class Tally:
    """`filled_in` and `deleted` hold ids of runs' records. `problems` are lines for the user."""

    filled_in: set[str] = field(default_factory=set)
    deleted: set[str] = field(default_factory=set)
    problems: list[str] = field(default_factory=list)


def follow(tracker: Tracker, found: Found, parent: str | None = None) -> Copy | None:
    """Copy a record that has just begun or ended. `parent` is its sweep's run."""
    record, file = found
    is_saved = file.name == RESULT_FILE
    # A sweep fills in what its jobs missed, and an interrupted job with no result is no loss.
    must_arrive = record.is_sweep or (not record.sweep and (is_saved or record.state == "FAILED"))
    if must_arrive:
        _add_to_backlog(found, tracker.address)

    def copied(store: Store) -> Copy:
        copy = Copier(store).copy(record, file.parent, parent, files=is_saved)
        if is_saved and not record.sweep:  # a sweep's runs get theirs together, when it ends
            add_gaps(store, f"tags.{names.RECORD_TAG} = '{record.id}'")
        return copy

    copy = tracker.attempt(copied, wait=record.is_sweep or record.ended is not None)
    if must_arrive and not record.is_sweep:
        if copy:
            forget(record.id)
        elif not is_saved:
            with suppress(OSError):
                record.write(file)
    return copy


def fill_in(tracking: Mlflow) -> tuple[int, list[str]]:
    """Track the runs that were started in this folder and did not reach the store whole.

    Returns how many runs were filled in, and a line for each thing that could not be.
    """
    address, count, lines = Address.of(tracking), 0, []
    tracker = Tracker(address, warns_of_failure=False)
    for file in sorted(_BACKLOG.glob("[!.]*.json")):
        try:
            entry = json.loads(file.read_text(encoding="utf-8"))
            folder, store = Path(entry["folder"]).absolute(), entry["store"]
        except (OSError, ValueError, KeyError, TypeError):
            continue
        if entry.get("experiment") != address.experiment:
            continue
        if store != _store_name(address):
            lines.append(f"{folder} was meant for {store}. To bring it here, run task=track")
            continue
        tally = copy_folder(tracker, file.stem, folder)
        count, lines = count + len(tally.filled_in), lines + tally.problems
        if tracker.failure:
            return count, [*lines, f"{folder} could not be tracked: {tracker.failure}"]
    return count, lines


def copy_folder(tracker: Tracker, record_id: str, folder: Path, *, mixed: bool = False) -> Tally:
    """Copy one run, or one sweep with its jobs. With `mixed`, some jobs belong elsewhere."""
    found, damaged = records_under(folder)
    found = [each for each in found if record_id in (each.record.id, each.record.sweep)]
    if mixed:
        found = [each for each in found if each.record.experiment == tracker.address.experiment]
    if not found:
        damaged.append(f"the untracked run in {folder} has been moved or replaced")
        forget(record_id)
    tally = copy_all(tracker, found)
    tally.problems += damaged
    return tally


def copy_all(tracker: Tracker, found: Sequence[Found]) -> Tally:
    """Afterwards `tracker.failure` says whether the store failed."""
    tally = Tally()
    # A job that is under way tracks itself, and one that died has nothing to add.
    found = [each for each in found if each.record.ended or each.file.name != UNSAVED_FILE]
    if found:
        tracker.attempt(partial(_copy_each, found, tally))
    for record, _ in found if not (tracker.failure or tally.problems) else ():
        if record.ended:
            forget(record.id)
    return tally


def forget(record_id: str) -> None:
    with suppress(OSError):
        (_BACKLOG / f"{record_id}.json").unlink()
        _BACKLOG.rmdir()  # if it is empty


def _copy_each(found: Iterable[Found], tally: Tally, store: Store) -> None:
    copier, tally.problems = Copier(store), []
    parents: dict[str | None, str | None] = {None: None}
    scopes = set()
    for record, file in counted(sorted(found, key=lambda each: not each.record.is_sweep)):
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
            tally.problems.append(f"{file.parent} is not tracked whole: {failure(error)}")
            continue
        if not record.is_sweep and (copy.deleted or copy.filled_in):
            (tally.deleted if copy.deleted else tally.filled_in).add(record.id)
        if not record.is_sweep:
            parent = parents[record.sweep]
            scopes.add((names.PARENT_TAG, parent) if parent else (names.RECORD_TAG, record.id))
    for tag, value in scopes:
        add_gaps(store, f"tags.{tag} = '{value}'")


def _add_to_backlog(found: Found, address: Address) -> None:
    entry = {"folder": _portable(found.file.parent), "store": _store_name(address)}
    text = json.dumps(entry | {"experiment": address.experiment})
    # Tried twice, since another run may remove the empty folder. It may also be read-only.
    for _ in range(2):
        with suppress(OSError):
            _BACKLOG.mkdir(exist_ok=True)
            return write_text(_BACKLOG / f"{found.record.id}.json", text)


def _store_name(address: Address) -> str:
    return _portable(address.file) if address.file else str(address)


def _portable(path: Path) -> str:
    """A path inside the working folder moves with it."""
    return Path(os.path.relpath(path) if path.is_relative_to(Path.cwd()) else path).as_posix()
