"""One tracked run. If tracking fails the user is told once, and the work goes on without it."""

import getpass
import json
import shlex
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import Any, Literal

from scndp import __version__
from scndp._interrupts import handling_ctrl_c
from scndp._tracking import names, view
from scndp._tracking.metrics import curve, metric_name
from scndp._tracking.store import Address, Store, failure, open_store
from scndp.conf.keys import Mlflow
from scndp.conf.schema import as_typed
from scndp.framework import Result
from scndp.problems.model.parameters import PRESETS

Status = Literal["RUNNING", "FINISHED", "FAILED", "KILLED"]

_CURVE_POINTS = 300
_CURVE_POINTS_IN_TAG = 100
_LONGEST_TEXT = 5000


class TrackedRun:
    """With `keys` None, or after a failure, every method does nothing."""

    def __init__(
        self, keys: Mlflow | None, warn: Callable[[str], None], parent: str | None = None
    ) -> None:
        self.id: str | None = None
        self._keys = keys
        self._warn = warn
        self._parent = parent
        self._store: Store | None = None
        self._failed = False

    @property
    def directions(self) -> str | None:
        """Where the run is, if all of it got there."""
        if self._keys is None or self._store is None or self._failed:
            return None
        return Address.of(self._keys).directions(self._store.experiment_id)

    def begin(
        self,
        parameters: Mapping[str, Any],
        overrides: Sequence[str],
        *,
        job_key: str | None = None,
        instance_digest: str | None = None,
        start_digest: str | None = None,
        changed_keys: Sequence[str] = (),
    ) -> None:
        texts = {key: as_typed(value) for key, value in parameters.items()}
        tags = {
            names.KIND_TAG: "run",
            names.JOB_TAG: job_key,
            names.INSTANCE_TAG: instance_digest,
            names.START_TAG: start_digest,
            names.CHANGED_TAG: " ".join(changed_keys) if "algorithm" in texts else None,
            names.PARENT_TAG: self._parent,
            "mlflow.runColor": view.colour(texts.get("algorithm", "")),
        }
        self._create(_run_name(texts, changed_keys), tags, overrides)
        if self._store is None or self.id is None:
            return
        from mlflow.entities import Dataset, DatasetInput, Param

        with self._guarded():
            texts["version"] = __version__
            params = [Param(key, text[:_LONGEST_TEXT]) for key, text in texts.items()]
            self._store.client.log_batch(self.id, params=params)
            if instance_digest:
                data = Dataset(texts["instance"][:200], instance_digest, "scndp", "{}")
                self._store.client.log_inputs(self.id, [DatasetInput(data)])

    def begin_sweep(self, name: str, overrides: Sequence[str], earlier: str | None) -> None:
        """Start a sweep's parent run, or go on with the `earlier` one if the store has it."""
        if self._keys is not None and earlier is not None and earlier.isalnum():
            with self._guarded():
                self._store = open_store(Address.of(self._keys))
                if self._store.search(f"attributes.run_id = '{earlier}'"):
                    self.id = earlier
                    self._store.client.update_run(earlier, "RUNNING")
        if self.id is None and not self._failed:
            self._create(name, {names.KIND_TAG: "sweep"}, overrides)

    def children(self, status: Status) -> dict[str, str | None]:
        """The job key of each child run in this state, by run id."""
        if self._store is not None and self.id is not None:
            with self._guarded():
                query = f"tags.{names.PARENT_TAG} = '{self.id}' AND attributes.status = '{status}'"
                runs = self._store.search(query)
                return {run.info.run_id: run.data.tags.get(names.JOB_TAG) for run in runs}
        return {}

    def end_lost_children(self) -> None:
        """Mark the children whose processes died."""
        for child in self.children("RUNNING"):
            assert self._store is not None
            with self._guarded():
                self._store.client.set_terminated(child, "KILLED")

    def delete_if_childless(self) -> None:
        if self._store is not None and self.id is not None:
            with self._guarded():
                if not self._store.search(f"tags.{names.PARENT_TAG} = '{self.id}'"):
                    self._store.client.delete_run(self.id)

    def log(
        self,
        status: str,
        figures: Mapping[str, float],
        result: Result | None,
        folder: Path,
        files: Sequence[str],
    ) -> None:
        if self._store is None or self.id is None:
            return
        from mlflow.entities import Metric

        now = _milliseconds(time.time())
        metrics = [Metric(metric_name(name), value, now, 0) for name, value in figures.items()]
        tags = {names.STATUS_TAG: status, names.FOLDER_TAG: str(folder)}
        if result:
            # A step is a millisecond of search, so that all algorithms' curves share one axis.
            started = now - _milliseconds(result.seconds)
            steps = {_milliseconds(at): cost for at, cost in curve(result, _CURVE_POINTS)}
            metrics += [Metric(names.CURVE, cost, started + at, at) for at, cost in steps.items()]
            short = [(round(at, 4), round(c, 4)) for at, c in curve(result, _CURVE_POINTS_IN_TAG)]
            tags[names.CURVE_TAG] = json.dumps(short, separators=(",", ":"))
        with self._guarded():
            self._store.client.log_batch(self.id, metrics, tags=_run_tags(tags))
            for name in files:
                within = PurePosixPath(name.removeprefix(".")).parent.name or None
                self._store.client.log_artifact(self.id, str(folder / name), within)

    def end(self, status: Status, error: str | None = None) -> None:
        if self._store is None or self.id is None:
            return
        with handling_ctrl_c(lambda: None), self._guarded():
            if error:
                self._store.client.set_tag(self.id, names.ERROR_TAG, error[-_LONGEST_TEXT:])
            self._store.client.set_terminated(self.id, status)

    def _create(self, name: str, tags: dict[str, str | None], overrides: Sequence[str]) -> None:
        if self._keys is None:
            return
        tags |= {
            names.FORMAT_TAG: names.FORMAT,
            names.OVERRIDES_TAG: shlex.join(overrides)[:_LONGEST_TEXT],
            "mlflow.source.name": "scndp",
            "mlflow.source.type": "LOCAL",
        }
        with suppress(KeyError, OSError):  # a container's user may have no name
            tags["mlflow.user"] = getpass.getuser()
        if self._keys.name and self._parent is None:
            name = self._keys.name
        with self._guarded():
            self._store = open_store(Address.of(self._keys))
            given = {key: value for key, value in tags.items() if value}
            run = self._store.client.create_run(self._store.experiment_id, None, given, name[:240])
            self.id = run.info.run_id

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if not self._failed:
                assert self._keys is not None
                where = Address.of(self._keys)
                self._warn(
                    f"MLflow tracking in {where} failed; results are still saved to their folder. "
                    f"Cause: {failure(error)}"
                )
            self._failed = True


def _run_name(parameters: Mapping[str, str], changed_keys: Sequence[str]) -> str:
    """The most telling words come first, since the UI cuts a name short."""
    words = [parameters.get("algorithm") or parameters["task"], parameters["instance"]]
    if "algorithm" in parameters:
        words.append(f"seed={parameters['seed']}")
        words += [f"{key.partition('.')[2]}={parameters[key]}" for key in changed_keys]
    if parameters.get("scenario", "1") != "1":
        words.append(f"scenario={parameters['scenario']}")
    if parameters.get("model") in PRESETS:
        words.append(parameters["model"])
    return " ".join(words)


def _run_tags(tags: Mapping[str, str]) -> list[Any]:
    from mlflow.entities import RunTag

    return [RunTag(key, value) for key, value in tags.items()]


def _milliseconds(seconds: float) -> int:
    return round(seconds * 1000)
