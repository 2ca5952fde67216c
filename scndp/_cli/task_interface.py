"""What a job does: each task reads its inputs, does its work, and says what came of it."""

import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from scndp._cli import Exit
from scndp._cli.terminal import Display
from scndp._results import Saved
from scndp._solving import Compiling
from scndp.framework import Result


@dataclass(frozen=True)
class Identity:
    """What decides a task's result. `key` is the same for two jobs that would do the same work.

    `parameters` are by dotted key, and include `task` and `instance`.
    """

    key: str
    parameters: Mapping[str, Any]
    instance_digest: str
    start_digest: str | None = None
    changed_keys: Sequence[str] = ()


@dataclass(frozen=True)
class Controls:
    """What a job lends its task. Ctrl-C sets `stop`; `compiling` runs work that may compile."""

    display: Display
    stop: threading.Event
    compiling: Compiling


@dataclass(frozen=True)
class Output:
    """What came of a task, for its job to save, track and show."""

    #: `feasible`, `optimal` or `infeasible`.
    status: str
    #: None unless the solution keeps every rule.
    cost: float | None
    #: The tracked figures, by name. Comparisons read `cost.total` and `cpu_seconds`.
    metrics: Mapping[str, float]
    #: The search, if there was one, whose curve is tracked.
    result: Result | None
    #: Writes the result folder, with the job's own texts by file name, all together.
    save: Callable[[Path, Mapping[str, str]], Saved]
    #: Prints the summary, given the folder, its files, and where the run is tracked.
    show: Callable[[Path, Sequence[str], str | None], None]
    exit: Exit = Exit.OK
    error: str | None = None


class Task(Protocol):
    """Making one reads its inputs, and may raise `InputError`. `notes` are warnings about them.

    `reading` says what was read from a user's files.
    """

    identity: Identity
    reading: Sequence[str]
    notes: Sequence[str]

    def run(self, controls: Controls) -> Output:
        """May raise `InputError` or `InfeasibleError`, if there is nothing to save."""
