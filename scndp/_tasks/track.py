"""`task=track`: fill in the store from the result folders in or below one folder."""

import os
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from scndp._jobs.migrate_0_1 import give_records
from scndp._jobs.record import Found, records_under
from scndp._jobs.settings import Settings
from scndp._jobs.task import Tool
from scndp._tracking.fill_in import copy_all
from scndp._tracking.store import Address
from scndp._tracking.tracker import Tracker
from scndp.framework import InputError
from scndp.framework.phases import announce


@dataclass(frozen=True)
class Track(Tool):
    folder: str = "."

    def run(self, settings: Settings, folder: Path) -> Iterator[str]:
        """A run goes to its own experiment, unless the user names one."""
        if settings.tracking is None:
            raise InputError("task=track fills in the MLflow store: leave out tracking=none")
        root = Path(os.path.abspath(os.path.expanduser(self.folder)))
        if not root.is_dir():
            raise InputError(f"task.folder: there is no folder {root}")
        problems, (found, damaged) = give_records(root), records_under(root)
        for line in [*problems, *damaged]:
            announce(f"Warning: left out: {line}")
        if not found:
            raise InputError(
                f"there are no results in or below {root}: choose it with task.folder="
            )
        address, by_experiment = Address.of(settings.tracking), defaultdict(list)
        is_named = settings.tracking.experiment or os.environ.get("MLFLOW_EXPERIMENT_NAME")
        for each in found:
            own = None if is_named else each.record.experiment
            by_experiment[own or address.experiment].append(each)
        for experiment, records in by_experiment.items():
            yield from _copy(records, replace(address, experiment=experiment))


def _copy(found: list[Found], address: Address) -> list[str]:
    tracker = Tracker(address, warns_of_failure=False)
    tally = copy_all(tracker, found)
    if tracker.failure:
        raise InputError(f"cannot track in {address}: {tracker.failure}")
    for line in tally.problems:
        announce(f"Warning: {line}")
    ids = {record.id for record, _ in found if record.ended and not record.is_sweep}
    whole = len(ids - tally.filled_in - tally.deleted) - len(tally.problems)
    counts = [f"{len(tally.filled_in)} filled in", f"{whole} already tracked"]
    counts += [f"{len(tally.deleted)} deleted in the store and left so"] * bool(tally.deleted)
    runs = f"Runs of the experiment {address.experiment}: {', '.join(counts)}."
    return [runs, str(tracker.directions)]


TASK = Track
