"""The one record of a job or a sweep, which is saved in its folder. A store holds only a copy."""

import getpass
import json
import os
import shlex
import time
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path, PurePath
from typing import Any, Literal, NamedTuple, get_args

from scndp import __version__
from scndp._identity import digest
from scndp._jobs import Exit, names
from scndp._jobs.folder import holds_result
from scndp._jobs.metrics import curve
from scndp.conf.keys import PATH_KEYS
from scndp.conf.schema import as_typed
from scndp.framework import InputError, Result
from scndp.problems.io.atomic import write_text
from scndp.problems.model.parameters import PRESETS

State = Literal["RUNNING", "FINISHED", "FAILED", "KILLED"]

#: The record of the result in a folder.
RESULT_FILE = ".scndp-run.json"
#: The record of a job that has saved nothing, or not yet. An earlier result beside it stays whole.
UNSAVED_FILE = ".scndp-failure.json"
#: The record of a sweep, in the sweep's folder.
SWEEP_FILE = ".scndp-sweep.json"

_FORMAT = 1
_CURVE_POINTS = 1000
_CURVE_POINTS_IN_TAG = 100
_LONGEST_TEXT = 5000
_BUDGET_KEYS = ("time_limit", "max_iterations", "workers", "stall_")


def _now() -> int:
    return _milliseconds(time.time())


@dataclass(frozen=True)
class Record:
    """All that is tracked of a run or a sweep. Times are in milliseconds, as MLflow has them."""

    name: str
    tags: Mapping[str, str]
    parameters: Mapping[str, str] = field(default_factory=dict)
    #: None if the run was made with tracking=none.
    experiment: str | None = None
    #: The id of the record of the run's sweep.
    sweep: str | None = None
    id: str = field(default_factory=lambda: uuid.uuid4().hex)
    state: State = "RUNNING"
    started: int = field(default_factory=_now)
    ended: int | None = None
    metrics: Mapping[str, float] = field(default_factory=dict)
    #: Pairs of a millisecond of search and the best cost by then.
    curve: Sequence[tuple[int, float]] = ()
    #: Whether it was made afterwards, from a folder that was written without one.
    rebuilt: bool = False
    #: Which launch of its sweep last ran or skipped it. Each `resume=true` is a new launch.
    launch: str = ""
    #: How its sweep refers to a job: its number and its swept keys.
    label: str = ""
    exit: int | None = None
    #: The digests of the commands whose results a sweep holds, the latest last.
    commands: Sequence[str] = ()

    @classmethod
    def of_run(
        cls,
        parameters: Mapping[str, Any],
        overrides: Sequence[str],
        tags: Mapping[str, str | None] | None = None,
    ) -> "Record":
        texts = {key: as_typed(value) for key, value in parameters.items()}
        given = {key: text for key, text in (tags or {}).items() if text}
        record = cls("", _common_tags("run", overrides) | given, texts | {"version": __version__})
        return record.named()

    @classmethod
    def of_sweep(cls, name: str, overrides: Sequence[str]) -> "Record":
        return cls(name, _common_tags("sweep", overrides))

    @property
    def is_sweep(self) -> bool:
        return self.tags.get(names.KIND_TAG) == "sweep"

    @property
    def configuration(self) -> str:
        """The algorithm with its changed keys, its operators, and any budget that is swept."""
        given = self.parameters
        keys = [*self.tags.get(names.CHANGED_TAG, "").split(), *self._swept(*_BUDGET_KEYS)]
        keys += [key for key in given if key.startswith("operators.")]
        return " ".join([given.get("algorithm") or given.get("task", ""), *self._words(keys)])

    def named(self, name: str | None = None) -> "Record":
        """With no `name`, the most telling words come first, since the UI cuts a name short."""
        given = self.parameters
        keys = ["seed"] * ("algorithm" in given) + ["scenario"] * (
            given.get("scenario", "1") != "1"
        )
        words = [self.configuration, given["instance"], *self._words(keys)]
        words += self._words(self._swept("model.", "problem.", "instance.hospitals", "task."))
        words += [given["model"]] if given.get("model") in PRESETS else []
        return replace(self, name=name or " ".join(words))

    def _swept(self, *prefixes: str) -> list[str]:
        return [k for k in self.parameters if k.startswith(prefixes) and f" {k}=" in self.label]

    def _words(self, keys: Sequence[str]) -> list[str]:
        return [f"{key.split('.', 1)[-1]}={self.parameters.get(key)}" for key in keys]

    @property
    def job_keys(self) -> tuple[str, str]:
        """Two jobs with a key in common do the same work.

        The second key ignores which folders the input files are in, and so survives a move.
        """
        given = dict(self.parameters, version="")
        given |= {key: PurePath(given[key]).name for key in PATH_KEYS if key in given}
        data = [self.tags.get(tag) for tag in (names.INSTANCE_TAG, names.START_TAG)]
        return self.tags.get(names.JOB_TAG, ""), digest((sorted(given.items()), data))

    def with_figures(
        self, status: str, metrics: Mapping[str, float], result: Result | None
    ) -> "Record":
        tags = {**self.tags, names.STATUS_TAG: status}
        steps = {}
        if result:
            steps = {_milliseconds(at): float(cost) for at, cost in curve(result, _CURVE_POINTS)}
            short = [(round(at, 4), round(c, 4)) for at, c in curve(result, _CURVE_POINTS_IN_TAG)]
            tags[names.CURVE_TAG] = json.dumps(short, separators=(",", ":"))
        figures = {name: float(value) for name, value in metrics.items()}
        return replace(self, tags=tags, metrics=figures, curve=list(steps.items()))

    def ending(self, exit: Exit, error: str | None = None) -> "Record":
        state: State = "KILLED" if exit == Exit.INTERRUPTED else "FAILED" if exit else "FINISHED"
        tags = {**self.tags, names.ERROR_TAG: error[-_LONGEST_TEXT:]} if error else self.tags
        return replace(self, state=state, ended=_now(), tags=tags, exit=exit)

    def text(self) -> str:
        return json.dumps({"format": _FORMAT, **asdict(self)})

    def write(self, file: Path) -> None:
        file.parent.mkdir(parents=True, exist_ok=True)
        write_text(file, self.text())

    @classmethod
    def read(cls, file: Path) -> "Record":
        try:
            values: dict[str, Any] = json.loads(file.read_text(encoding="utf-8"))
            if values["format"] > _FORMAT:
                raise InputError(f"{file} was written by a later release: upgrade scndp")
            known = values.keys() & cls.__dataclass_fields__
            return cls(**{key: values[key] for key in {"id", "state", *known}})._checked()
        except InputError:
            raise
        except OSError as error:
            raise InputError(f"cannot read {file}: {error.strerror}") from error
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise InputError(f"{file} is damaged: run its job again") from error

    def _checked(self) -> "Record":
        """Ids go into file names and a store's queries, and a folder may come from anyone."""
        texts = [self.name, self.experiment or "", *self.tags.values(), *self.parameters.values()]
        if not (
            (
                self.id + self.launch + (self.sweep or "") + self.tags.get(names.JOB_TAG, "")
            ).isalnum()
            and self.state in get_args(State)
            and all(isinstance(text, str) for text in texts)
        ):
            raise ValueError
        return replace(
            self,
            commands=list(self.commands),
            started=int(self.started),
            ended=None if self.ended is None else int(self.ended),
            metrics={name: float(value) for name, value in self.metrics.items()},
            curve=[(int(step), float(cost)) for step, cost in self.curve],
        )


def folders_under(root: Path) -> Iterator[tuple[Path, list[str]]]:
    """Each folder that may hold results, with its files' names. A sweep's precedes its jobs'."""
    for folder, inside, files in os.walk(root):
        inside[:] = sorted(name for name in inside if name[0] != "." and name != "mlruns")
        yield Path(folder), files


class Found(NamedTuple):
    record: Record
    file: Path


def records_under(root: Path) -> tuple[list[Found], list[str]]:
    """Every record in or below `root`, and a line for each that cannot be read."""
    found, damaged = [], []
    for folder, files in folders_under(root):
        for name in (SWEEP_FILE, UNSAVED_FILE, RESULT_FILE):
            if name in files and (name != RESULT_FILE or holds_result(folder)):
                try:
                    found.append(Found(Record.read(folder / name), folder / name))
                except InputError as error:
                    damaged.append(str(error))
    return found, damaged


def _common_tags(kind: str, overrides: Sequence[str]) -> dict[str, str]:
    tags = {
        names.KIND_TAG: kind,
        names.FORMAT_TAG: names.FORMAT,
        names.OVERRIDES_TAG: shlex.join(overrides),
    }
    with suppress(KeyError, OSError):  # a container's user may have no name
        tags[names.USER_TAG] = getpass.getuser()
    return {key: text for key, text in tags.items() if text}


def _milliseconds(seconds: float) -> int:
    return round(seconds * 1000)
