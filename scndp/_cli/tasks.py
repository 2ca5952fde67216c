"""What a job does: each task reads its inputs, does its work, and says what came of it."""

import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Protocol

from scndp._cli import Exit
from scndp._cli.settings import Settings
from scndp._cli.terminal import Display
from scndp._identity import changed_keys, digest, instance_digest, job_key
from scndp._outcome import Outcome
from scndp._results import Saved, save_outcome
from scndp._solving import CheckError, Compiling, evaluate_plan, find_plan, with_bound
from scndp._tracking.metrics import outcome_metrics
from scndp.framework import Result
from scndp.problems.io.plan_file import read_plan
from scndp.problems.model.diagnosis import explain_failure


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
    """Making one reads its inputs, and may raise `InputError`. `notes` are warnings about them."""

    identity: Identity
    notes: Sequence[str]

    def run(self, controls: Controls) -> Output:
        """May raise `InputError` or `InfeasibleError`, if there is nothing to save."""


def load_task(settings: Settings) -> Task:
    return NetworkTask(settings)


class NetworkTask:
    """Solves a network, or evaluates the plan in `start`."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.instance, notes = settings.load_instance()
        path, ids = settings.start_path, self.instance.index
        edits: list[str] = []
        self.start = None if path is None else read_plan(path, ids=ids, warn=edits.append)
        self.notes: Sequence[str] = (*notes, *edits)
        self.identity = self._identify()

    def run(self, controls: Controls) -> Output:
        work = self._evaluate if self.settings.task == "evaluate" else self._solve
        fault = None
        try:
            outcome = work(controls)
        except CheckError as error:
            outcome, fault = error.outcome, str(error)
        outcome = replace(outcome, scenario=self.settings.keys.scenario, notes=tuple(self.notes))
        exit_status, message = _verdict(outcome, fault, interrupted=controls.stop.is_set())
        return Output(
            status=outcome.status,
            cost=outcome.cost.total if outcome.evaluation.feasible else None,
            metrics=outcome_metrics(outcome),
            result=outcome.result,
            save=partial(self._save, outcome),
            show=partial(controls.display.summary, outcome),
            exit=exit_status,
            error=message,
        )

    def _identify(self) -> Identity:
        parameters = self.settings.parameters(self.instance)
        data = instance_digest(self.instance)
        return Identity(
            key=job_key(parameters, self.settings.unused_keys(self.instance), data, self.start),
            parameters=parameters,
            instance_digest=data,
            start_digest=None if self.start is None else digest(self.start),
            changed_keys=changed_keys(self.settings.search.algorithm),
        )

    def _evaluate(self, controls: Controls) -> Outcome:
        assert self.start is not None
        outcome = evaluate_plan(self.instance, self.start, controls.compiling)
        search = self.settings.search
        if search.bound and outcome.evaluation.feasible:
            controls.display.bounding(search.bound_seconds)
            return with_bound(outcome, search.bound_seconds, controls.stop)
        return outcome

    def _solve(self, controls: Controls) -> Outcome:
        search, display = self.settings.search, controls.display
        with display.searching(search.name, self.instance.name):
            return find_plan(
                self.instance,
                search,
                self.start,
                observers=[display.progress],
                stop=controls.stop,
                compiling=controls.compiling,
                on_bound=lambda: display.bounding(search.bound_seconds),
            )

    def _save(self, outcome: Outcome, folder: Path, texts: Mapping[str, str]) -> Saved:
        start = self.settings.start_path
        reports = self.settings.keys.reports
        return save_outcome(
            outcome, folder, reports=reports, texts=texts, keep=[start] if start else []
        )


def _verdict(outcome: Outcome, fault: str | None, *, interrupted: bool) -> tuple[Exit, str | None]:
    if fault:
        return Exit.FAULT, fault
    if outcome.evaluation.feasible:
        return Exit.OK, None
    if outcome.result is None:
        count = len(outcome.evaluation.broken_rules)
        return Exit.INFEASIBLE, f"the plan breaks {count} rule{'s' * (count > 1)}"
    if interrupted:
        return Exit.INFEASIBLE, "interrupted before a plan that keeps every rule was found"
    return Exit.INFEASIBLE, explain_failure(outcome.instance, outcome.evaluation)
