"""Reads the runs to compare from the MLflow store."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from scndp._tracking import names
from scndp._tracking.store import Address, Store, existing_store, failure
from scndp.conf.keys import Compare, Mlflow
from scndp.framework import InputError

if TYPE_CHECKING:
    from mlflow.entities import Run


@dataclass(frozen=True)
class Record:
    """A tracked solve. `cost` is None unless it ran to its end and found a feasible plan.

    `problem` identifies the data and the model, and is None if they could not be read.
    """

    id: str
    state: str
    problem: str | None
    parameters: Mapping[str, str]
    changed_keys: tuple[str, ...] = ()
    start: str | None = None
    cost: float | None = None
    cpu_seconds: float = 0.0
    lower_bound: float | None = None
    curve: tuple[tuple[float, float], ...] = ()


def read_runs(keys: Compare, tracking: Mlflow) -> tuple[str, list[Record]]:
    """What was read, in words, and its solves, the newest first."""
    address = Address.of(tracking)
    try:
        store = existing_store(address)
        if store is None:
            raise InputError(
                f"{address} has no experiment {address.experiment!r}: run a sweep first"
            )
        source, clauses = _scope(store, keys)
        runs = store.search(" AND ".join([f"tags.{names.KIND_TAG} = 'run'", *clauses]))
    except InputError:
        raise
    except Exception as error:
        hint = "; a filter looks like \"params.algorithm = 'sa'\"" if keys.filter else ""
        raise InputError(f"cannot read the runs in {address}: {failure(error)}{hint}") from error
    records = [_record(run) for run in runs if run.data.params.get("task") == "solve"]
    if not any(record.cost is not None for record in records):
        raise InputError(f"no finished solve to compare in {source}")
    return source, records


def _scope(store: Store, keys: Compare) -> tuple[str, list[str]]:
    wanted = keys.sweep or ("all" if keys.filter else "last")
    source, clauses = "all runs", []
    if wanted != "all":
        sweeps = store.search(f"tags.{names.KIND_TAG} = 'sweep'")
        # A resumed sweep counts from when it last ended.
        sweeps.sort(key=lambda run: run.info.end_time or run.info.start_time, reverse=True)
        found = [
            run.info for run in sweeps if wanted in ("last", run.info.run_id, run.info.run_name)
        ]
        if found:
            source = f'"{found[0].run_name}" (run {found[0].run_id})'
            clauses = [f"tags.{names.PARENT_TAG} = '{found[0].run_id}'"]
        elif keys.sweep is not None:
            raise InputError(
                f"task.sweep: there is no sweep {wanted!r}; task.sweep=all reads every run"
            )
    if keys.filter:
        return f"{source} where {keys.filter}", [*clauses, keys.filter]
    return source, clauses


def _record(run: "Run") -> Record:
    tags, metrics = run.data.tags, run.data.metrics
    if tags.get(names.FORMAT_TAG) != names.FORMAT:
        raise InputError(f"run {run.info.run_id} was tracked by a later release: upgrade scndp")
    cost = metrics.get(names.COST) if run.info.status == "FINISHED" else None
    return Record(
        id=run.info.run_id,
        state=run.info.status,
        problem=tags.get(names.INSTANCE_TAG),
        parameters=run.data.params,
        changed_keys=tuple(tags.get(names.CHANGED_TAG, "").split()),
        start=tags.get(names.START_TAG),
        # Rounded, so that one plan summed in two orders is a tie.
        cost=None if cost is None else round(cost, 6),
        cpu_seconds=metrics.get(names.CPU_SECONDS, 0.0),
        lower_bound=metrics.get(names.LOWER_BOUND),
        curve=tuple(map(tuple, json.loads(tags.get(names.CURVE_TAG, "[]")))),
    )
