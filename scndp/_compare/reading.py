"""Reads the runs to compare from the MLflow store."""

import json
import math
import os
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

from scndp._jobs import names
from scndp._jobs.migrate_0_1 import sweep_record
from scndp._tracking.fill_in import fill_in
from scndp._tracking.store import Address, Store, existing_store, failure
from scndp.conf.keys import Mlflow
from scndp.framework import InputError
from scndp.problems.model.wording import counted, listed

if TYPE_CHECKING:
    from mlflow.entities import Run


@dataclass(frozen=True)
class Record:
    """A tracked run. `cost` is None unless it ran to its end and found a feasible plan.

    `problem` identifies the data and the model, and is None if they could not be read.
    """

    id: str
    state: str
    problem: str | None
    parameters: Mapping[str, str]
    changed_keys: tuple[str, ...] = ()
    start: str | None = None
    cost: float | None = None
    #: None only for another solver's run.
    cpu_seconds: float | None = 0.0
    lower_bound: float | None = None
    curve: tuple[tuple[float, float], ...] = ()
    name: str = ""
    #: By operator: `tried`, `accepted`, `improved`, `gain` and `seconds`.
    operators: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    #: The same for two runs of one job.
    job: str | None = None

    @property
    def unusable(self) -> str | None:
        """Why the run must be left out, if it is neither a result nor its algorithm's failure."""
        if self.parameters.get("task", "solve") != "solve":
            return "not a solve"
        if self.state == "KILLED":
            return "interrupted"
        if self.state not in ("FINISHED", "FAILED"):
            return "still running, or its process died"
        if self.state == "FAILED" and not self.problem:
            return "refused"
        if not (self.problem and {"algorithm", "instance", "seed"} <= self.parameters.keys()):
            return "its parameters did not reach the store; try task=track"
        if self.state == "FINISHED" and self.cost is None:
            return "its cost did not reach the store; try task=track"
        return None


@dataclass(frozen=True)
class Reading:
    """`source` says in words what was read. `records` are newest first."""

    source: str
    records: list[Record]
    remarks: list[str]


def read_runs(sweep: str | None, query: str | None, tracking: Mlflow) -> Reading:
    """First fills in the store with the runs that reached only their result folders."""
    filled, unfilled = fill_in(tracking)
    remarks = [f"Filled in {counted(filled, 'run')} from the result folders."] * bool(filled)
    remarks += [f"Warning: Left out: {line}" for line in unfilled]
    try:
        reading = _from_store(sweep, query, tracking)
    except InputError as error:
        raise InputError("\n".join([str(error), *remarks])) from error
    return replace(reading, remarks=remarks + reading.remarks)


def _from_store(sweep: str | None, query: str | None, tracking: Mlflow) -> Reading:
    address = Address.of(tracking)
    try:
        store = existing_store(address)
        if store is None:
            raise InputError(
                f"{address} has no experiment {address.experiment!r}: run a sweep first, or "
                "fill in the store from result folders with task=track"
            )
        source, clauses, warnings = _scope(store, sweep, query)
        runs = store.search(" AND ".join([f"tags.{names.KIND_TAG} = 'run'", *clauses]))
        records = [_record(store, run) for run in runs]
    except InputError:
        raise
    except Exception as error:
        hint = "; a filter looks like \"params.algorithm = 'sa'\"" if query else ""
        raise InputError(f"cannot read the runs in {address}: {failure(error)}{hint}") from error
    if all(record.cost is None or record.unusable for record in records):
        found = listed((f"{r.name} ({r.unusable or 'failed'})" for r in records), 3)
        raise InputError(f"no finished solve to compare in {source}" + f": {found}" * bool(found))
    versions = sorted({record.parameters.get("version", "") for record in records} - {""})
    sweeps = {run.data.tags.get(names.PARENT_TAG, run.info.run_id) for run in runs}
    if len(versions) > 1 and len(sweeps) == 1:
        # A sweep that was resumed after an upgrade is still one study.
        both = " and ".join(versions)
        warnings.append(f"Warning: This sweep pools runs of the releases {both}.")
        records = [replace(r, parameters={**r.parameters, "version": both}) for r in records]
    return Reading(source, records, warnings)


def _scope(store: Store, chosen: str | None, query: str | None) -> tuple[str, list[str], list[str]]:
    """The runs that the keys choose, in words and as search clauses, and any warnings."""
    wanted = chosen or ("all" if query else "last")
    source, clauses, warnings = "all runs", [], []
    if wanted != "all":
        sweeps = store.search(f"tags.{names.KIND_TAG} = 'sweep'")
        # A resumed sweep counts from when it last ended.
        sweeps.sort(key=lambda run: run.info.end_time or run.info.start_time, reverse=True)
        found = [run for run in sweeps if wanted in ("last", run.info.run_id, run.info.run_name)]
        if not found and chosen is not None:
            found = _sweep_in_folder(chosen, sweeps)
        for sweep in found:
            named = f'"{sweep.info.run_name}" (run {sweep.info.run_id})'
            children = f"tags.{names.PARENT_TAG} = '{sweep.info.run_id}'"
            is_only_choice = wanted != "last" and sweep is found[-1]
            if is_only_choice or _has_finished_solve(store, children):
                source, clauses = named, [children]
                break
            warnings.append(f"Warning: Left out the later sweep {named}: no solve finished.")
    if query:
        return f"{source} where {query}", [*clauses, query], warnings
    return source, clauses, warnings


def _sweep_in_folder(chosen: str, sweeps: "list[Run]") -> "list[Run]":
    """Matched by the folder's record, as it may have been moved. `sweeps` are newest first."""
    folder = os.path.expanduser(chosen)
    if os.path.isdir(folder) and (record := sweep_record(Path(folder))):
        for run in sweeps:
            if record.id in (run.data.tags.get(names.RECORD_TAG), run.info.run_id):
                return [run]
    latest = (
        f"{run.info.run_id} ({run.data.tags.get(names.FOLDER_TAG, run.info.run_name)})"
        for run in sweeps
    )
    raise InputError(
        f"task.sweep: there is no sweep {chosen!r} in the store; task.sweep=all reads every run"
        + f". The latest sweeps: {listed(latest, 3)}" * bool(sweeps)
    )


def _has_finished_solve(store: Store, clause: str) -> bool:
    query = f"{clause} AND attributes.status = 'FINISHED' AND params.task = 'solve'"
    return bool(store.client.search_runs([store.experiment_id], query, max_results=1))


def _curve(store: Store, run: "Run") -> tuple[tuple[float, float], ...]:
    """The tag comes with the run. The history takes a request, so is read only if it has more."""
    short = json.loads(run.data.tags.get(names.CURVE_TAG, "[]"))
    if run.data.metrics.get(names.CURVE_POINTS, 0) >= len(short) > 0:
        history = store.client.get_metric_history(run.info.run_id, names.CURVE)
        short = sorted({(point.step / 1000, point.value) for point in history}) or short
    return tuple(map(tuple, short))


def _job(tags: Mapping[str, str]) -> str | None:
    """In a sweep it is told by its overrides: a job that was stopped early has no digest."""
    sweep, words = tags.get(names.PARENT_TAG), tags.get(names.OVERRIDES_TAG, "").split()
    telling = sorted(word for word in words if not word.lstrip("'").startswith(("resume=", "out=")))
    return " ".join([sweep, *telling]) if sweep and telling else tags.get(names.JOB_TAG)


def _record(store: Store, run: "Run") -> Record:
    tags, metrics = run.data.tags, run.data.metrics
    if tags.get(names.FORMAT_TAG) != names.FORMAT:
        raise InputError(f"run {run.info.run_id} was tracked by a later release: upgrade scndp")
    cost = metrics.get(names.COST) if run.info.status == "FINISHED" else None
    operators: dict[str, dict[str, float]] = defaultdict(dict)
    for metric, value in metrics.items():
        if metric.startswith("operators/"):
            operator, _, what = metric.removeprefix("operators/").rpartition("/")
            operators[operator][what] = value
    return Record(
        id=run.info.run_id,
        state=run.info.status,
        problem=tags.get(names.INSTANCE_TAG),
        parameters=run.data.params,
        changed_keys=tuple(tags.get(names.CHANGED_TAG, "").split()),
        start=tags.get(names.START_TAG),
        # Rounded, so that rounding noise in the cost of one plan does not break a tie.
        cost=None if cost is None or not math.isfinite(cost) else round(cost, 6),
        cpu_seconds=metrics.get(names.CPU_SECONDS, 0.0),
        lower_bound=metrics.get(names.LOWER_BOUND),
        curve=_curve(store, run),
        name=run.info.run_name,
        operators=dict(operators),
        job=_job(tags),
    )
