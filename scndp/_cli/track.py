"""`task=track`: fills in the store from the result folders in or below one folder."""

import math
import os
from collections import defaultdict
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import cast

import yaml
from omegaconf import DictConfig, OmegaConf

from scndp._cli import Exit, terminal
from scndp._cli.job import first_record
from scndp._cli.ledger import Entry, Ledger
from scndp._cli.network_task import NetworkTask
from scndp._cli.settings import read_saved_settings
from scndp._tracking import backlog, names
from scndp._tracking.fill_in import Found, copy_all, records_under
from scndp._tracking.rebuilt import lacks_record, rebuilt
from scndp._tracking.record import RESULT_FILE, SWEEP_FILE, Record, folders_under
from scndp._tracking.store import Address, working_folder
from scndp._tracking.tracker import Tracker
from scndp.conf.keys import Mlflow
from scndp.framework import InputError
from scndp.problems.io.plans.plan_file import read_plan
from scndp.problems.model.evaluation import evaluate


def track(folder: str, tracking: Mlflow | None) -> list[str]:
    """Returns what to show. A run goes to its own experiment, unless the user names one."""
    if tracking is None:
        raise InputError("task=track fills in the MLflow store: leave out tracking=none")
    root = Path(os.path.normpath(working_folder() / os.path.expanduser(folder)))
    if not root.is_dir():
        raise InputError(f"task.folder: there is no folder {root}")
    problems = _give_records(root)
    found, damaged = records_under(root)
    for line in [*problems, *damaged]:
        terminal.warn(f"left out: {line}")
    if not found:
        raise InputError(f"there are no results in or below {root}: choose it with task.folder=")
    address = Address.of(tracking)
    is_named = tracking.experiment or os.environ.get("MLFLOW_EXPERIMENT_NAME")
    by_experiment = defaultdict(list)
    for each in found:
        by_experiment[(not is_named and each.record.experiment) or address.experiment].append(each)
    return [
        line
        for experiment, records in by_experiment.items()
        for line in _copy(records, replace(address, experiment=experiment))
    ]


def _copy(found: list[Found], address: Address) -> list[str]:
    tracker = Tracker(address, terminal.warn, warns_of_failure=False)
    tally = copy_all(tracker, found)
    if tracker.failure:
        raise InputError(f"cannot track in {address}: {tracker.failure}")
    for line in tally.problems.values():
        terminal.warn(line)
    for record, _ in found if not tally.problems else ():
        backlog.remove(record.id)
    runs = {record.id for record, _ in found if not record.is_sweep}
    whole = runs - tally.filled_in - tally.deleted - tally.problems.keys()
    counts = [f"{len(tally.filled_in)} filled in", f"{len(whole)} already tracked"]
    if deleted := runs & tally.deleted:
        counts.append(f"{len(deleted)} deleted in the store and left so")
    return [
        f"Runs of the experiment {address.experiment}: {', '.join(counts)}.",
        str(tracker.directions),
    ]


def _give_records(root: Path) -> list[str]:
    """Write a record for each result that has none. Returns a line for each that gets none."""
    problems = []
    jobs_in = cache(lambda sweep: {entry.folder: entry for entry in Ledger(sweep).entries()})
    for folder, _ in folders_under(root):
        try:
            if lacks_record(folder):
                entry = jobs_in(folder.parent).get(folder.name)
                _record_from_config(folder, entry).write(folder / RESULT_FILE)
        except (InputError, OSError, yaml.YAMLError) as error:
            problems.append(f"{folder}: {error}")
    return problems


def _record_from_config(folder: Path, entry: Entry | None) -> Record:
    """The job's inputs are read again, and must be the ones that it had. `entry` is its sweep's."""
    config = cast(DictConfig, OmegaConf.load(folder / ".hydra/config.yaml"))
    overrides = yaml.safe_load((folder / ".hydra/overrides.yaml").read_text(encoding="utf-8"))
    settings = read_saved_settings(config, [str(each) for each in overrides or ()])
    task = NetworkTask(settings)
    first = first_record(task.identity, settings.overrides)
    if settings.tracking:
        first = replace(first, experiment=settings.tracking.experiment)
    ledger = Ledger(folder.parent)
    interrupted = entry is not None and entry.status in (None, Exit.INTERRUPTED)
    record = rebuilt(first, folder, interrupted=interrupted)
    cost = evaluate(task.instance, read_plan(folder / "plan.json")).cost.total
    is_same_job = entry is None or entry.key == task.identity.key
    if not (is_same_job and math.isclose(cost, record.metrics[names.COST])):
        raise InputError("its inputs have changed since, or are now priced otherwise")
    if entry is None or not ledger.began_without_records:
        return record
    return replace(record, sweep=_sweep_record(ledger, record).id)


def _sweep_record(ledger: Ledger, job: Record) -> Record:
    if record := ledger.record():
        return record
    record = Record.of_sweep(f"sweep {ledger.folder.name}", [])
    is_done = all(entry.status == Exit.OK for entry in ledger.entries())
    record = replace(
        record,
        id=ledger.first_run_id or record.id,
        experiment=job.experiment,
        state="FINISHED" if is_done else "KILLED",
        started=job.started,
        ended=job.ended,
        rebuilt=True,
    )
    record.write(ledger.folder / SWEEP_FILE)
    return record
