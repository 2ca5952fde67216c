"""Copies records into the store. Only what is missing is written, so a copy can be tried again."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, NamedTuple

from scndp._jobs import names
from scndp._jobs.folder import saved_files
from scndp._jobs.record import Record
from scndp._tracking import view
from scndp._tracking.store import Store

if TYPE_CHECKING:
    from mlflow.entities import Run

_LONGEST_TEXT = 5000
_LONGEST_NAME = 200
#: These follow the record when a study is moved. Other tags are written once.
_PLACE_TAGS = (names.FOLDER_TAG, names.PARENT_TAG)


class Copy(NamedTuple):
    """A record's run in the store. One that the user has `deleted` is left so."""

    run_id: str
    filled_in: bool = False
    deleted: bool = False


class Copier:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._client = store.client
        self._known: dict[str, list[Run]] = defaultdict(list)

    def read_ahead(self, parent: str) -> None:
        """Fetch a sweep's runs in one search, which saves one search for each."""
        for run in self._search(f"tags.{names.PARENT_TAG} = '{parent}'"):
            self._known[run.data.tags.get(names.RECORD_TAG, "")].append(run)

    def run_of(self, record_id: str) -> str | None:
        """The id of the run that was made from this record, unless it is deleted."""
        runs = filter(_is_active, self._runs_of(record_id, is_sweep=True))
        return min((run.info.run_id for run in runs), default=None)

    def copy(
        self, record: Record, folder: Path, parent: str | None = None, *, files: bool = True
    ) -> Copy:
        """`parent` is its sweep's run. `files` is false if the record saved no result."""
        found = self._runs_of(record.id, is_sweep=record.is_sweep)
        if not found and record.rebuilt:
            found = self._run_without_record(record, parent)
        active = sorted(filter(_is_active, found), key=lambda r: (not _is_whole(r), r.info.run_id))
        if found and not active:
            return Copy(found[0].info.run_id, deleted=True)
        # A request whose answer was lost is sent again, and may have made a second run.
        for double in active[1:]:
            self._client.delete_run(double.info.run_id)
        place = {names.FOLDER_TAG: str(folder), names.PARENT_TAG: parent}
        tags = _texts(
            {**view.run_tags(record), **record.tags, names.RECORD_TAG: record.id, **place}
        )
        if active:
            run = active[0]
        else:
            name = _text(record.name)[:_LONGEST_NAME]
            run = self._client.create_run(self._store.experiment_id, record.started, tags, name)
        # In this order, so that no run is ever FINISHED without its cost.
        lacked_figures = self._log_missing(run, record, tags)
        lacked_state = self._set_state(run, record)
        lacks_files = record.ended is not None and not record.is_sweep and not _is_whole(run)
        if lacks_files:
            self._upload(run.info.run_id, folder, saved_files(folder) if files else [])
        lacked = lacked_figures or lacked_state or (lacks_files and not record.rebuilt)
        return Copy(run.info.run_id, filled_in=lacked or not active)

    def end_lost_children(self, sweep_id: str) -> None:
        """Mark the runs of a sweep's jobs whose processes died."""
        parent = self.run_of(sweep_id)
        query = f"tags.{names.PARENT_TAG} = '{parent}' AND attributes.status = 'RUNNING'"
        for run in self._store.search(query):
            self._client.set_terminated(run.info.run_id, "KILLED")

    def _runs_of(self, record_id: str, *, is_sweep: bool) -> "list[Run]":
        runs = self._known.pop(record_id, None)
        runs = runs or self._search(f"tags.{names.RECORD_TAG} = '{record_id}'")
        # A sweep that began without a record has taken the id of its run.
        return runs or (self._search(f"attributes.run_id = '{record_id}'") if is_sweep else [])

    def _run_without_record(self, record: Record, parent: str | None) -> "list[Run]":
        """The run of the same job that took the very same time, or else one that lost its cost."""
        if record.is_sweep:
            return []
        runs = self._search(f"tags.{names.JOB_TAG} = '{record.tags[names.JOB_TAG]}'")
        runs = [run for run in runs if names.RECORD_TAG not in run.data.tags]
        figures = [key for key in (names.COST, names.SECONDS) if key in record.metrics]
        same = [r for r in runs if all(r.data.metrics.get(k) == record.metrics[k] for k in figures)]
        bare = [
            run
            for run in runs
            if names.COST not in run.data.metrics
            and run.data.tags.get(names.PARENT_TAG) == parent
            and run.info.status != "FAILED"
        ]
        return (same or sorted(bare, key=lambda run: run.info.status != "FINISHED"))[:1]

    def _search(self, query: str) -> "list[Run]":
        return self._store.search(query, deleted_too=True)

    def _log_missing(self, run: "Run", record: Record, tags: Mapping[str, str]) -> bool:
        """Returns whether any parameter or metric was missing."""
        from mlflow.entities import Dataset, DatasetInput, Metric, Param, RunTag

        run_id, has = run.info.run_id, run.data
        ended = record.ended or record.started
        given = {names.valid(key): _text(text) for key, text in record.parameters.items()}
        if record.rebuilt and has.params:  # they are the ones that it ran with
            given = {}
        parameters = [Param(key, text) for key, text in given.items() if key not in has.params]
        figures = {names.valid(name): value for name, value in record.metrics.items()}
        metrics = [
            Metric(k, value, ended, 0) for k, value in figures.items() if k not in has.metrics
        ]
        if record.curve and not (_is_whole(run) and names.CURVE in has.metrics):
            # A step is a millisecond of search, so that all algorithms' curves share one axis.
            began = max(0, ended - record.curve[-1][0])
            metrics += [Metric(names.CURVE, cost, began + at, at) for at, cost in record.curve]
        new_tags = [
            RunTag(key, text)
            for key, text in tags.items()
            if key not in has.tags or (key in _PLACE_TAGS and has.tags[key] != text)
        ]
        if metrics or parameters or new_tags:
            self._client.log_batch(run_id, metrics, parameters, new_tags)
        data = tags.get(names.INSTANCE_TAG)
        if data and not (run.inputs and run.inputs.dataset_inputs):
            label = _text(record.parameters.get("instance", ""))[:_LONGEST_NAME]
            self._client.log_inputs(run_id, [DatasetInput(Dataset(label, data, "scndp", "{}"))])
        return bool(metrics or parameters)

    def _set_state(self, run: "Run", record: Record) -> bool:
        """Returns whether it changed. A rebuilt record only guesses how its run ended."""
        info = run.info
        was_ended = info.status != "RUNNING" and (record.is_sweep or names.COST in run.data.metrics)
        if info.status == record.state or (record.rebuilt and was_ended):
            return False
        if record.ended is None:
            self._client.update_run(info.run_id, record.state)
        else:
            self._client.set_terminated(info.run_id, record.state, record.ended)
        return True

    def _upload(self, run_id: str, folder: Path, files: Iterable[str]) -> None:
        for name in files:
            within = PurePosixPath(name.removeprefix(".")).parent.name or None
            self._client.log_artifact(run_id, str(folder / name), within)
        self._client.set_tag(run_id, names.WHOLE_TAG, "true")


def _is_active(run: "Run") -> bool:
    return bool(run.info.lifecycle_stage == "active")


def _is_whole(run: "Run") -> bool:
    return names.WHOLE_TAG in run.data.tags


def _texts(tags: Mapping[str, str | None]) -> dict[str, str]:
    return {names.valid(key): _text(text) for key, text in tags.items() if text}


def _text(text: str) -> str:
    """Databases refuse a NUL, and the bytes of a file name that is not UTF-8."""
    return text[:_LONGEST_TEXT].replace("\0", " ").encode(errors="replace").decode()
