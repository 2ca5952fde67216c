"""One solve or evaluation, from its settings to its result folder and its tracked run."""

import threading
import traceback
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TypeVar

from omegaconf import OmegaConf

from scndp._cli import Exit
from scndp._cli.settings import Settings
from scndp._cli.terminal import Display
from scndp._folder import check_writable
from scndp._identity import changed_keys, digest, instance_digest
from scndp._interrupts import giving_up_on_second_ctrl_c, handling_ctrl_c, stopping_on_ctrl_c
from scndp._outcome import Outcome
from scndp._results import save_outcome
from scndp._solving import CheckError, evaluate_plan, find_plan, with_bound
from scndp._tracking.run import Status, TrackedRun
from scndp.framework import InfeasibleError, InputError
from scndp.problems.io.plan_file import read_plan
from scndp.problems.model.diagnosis import explain_failure
from scndp.problems.model.instance import Instance
from scndp.problems.model.plan import Plan

T = TypeVar("T")


@dataclass(frozen=True)
class Inputs:
    """What the files that a job names hold."""

    instance: Instance
    start: Plan | None
    notes: tuple[str, ...]

    @cached_property
    def instance_digest(self) -> str:
        return instance_digest(self.instance)


@dataclass
class Job:
    """Setting `stop` acts as Ctrl-C. `parent` is the tracked run of the job's sweep."""

    settings: Settings
    folder: Path
    display: Display
    parent: str | None = None
    compile_lock: AbstractContextManager[object] = field(default_factory=nullcontext)
    stop: threading.Event = field(default_factory=threading.Event)
    #: Whether the search or the bound was stopped early.
    cut_short: bool = False

    @cached_property
    def inputs(self) -> Inputs:
        instance, notes = self.settings.load_instance()
        path = self.settings.start_path
        edits: list[str] = []
        start = None if path is None else read_plan(path, ids=instance.index, warn=edits.append)
        return Inputs(instance, start, (*notes, *edits))

    @cached_property
    def key(self) -> str:
        """The same for two jobs that would do the same work."""
        parameters = self.settings.parameters(self.inputs.instance)
        return digest((sorted(parameters.items()), self.inputs.instance_digest, self.inputs.start))

    @cached_property
    def tracked(self) -> TrackedRun:
        return TrackedRun(self.settings.tracking, self.display.warn, self.parent)

    def run(self) -> Exit:
        """Raises `InputError` if the inputs cannot be read, before anything is tracked."""
        check_writable(self.folder)
        for note in self.inputs.notes:
            self.display.warn(note)
        try:
            with handling_ctrl_c(self._give_up):
                self._begin_tracking()
            return self._work()
        except KeyboardInterrupt:
            self.tracked.end("KILLED")
            raise
        except InputError as error:
            return self._fail(Exit.BAD_INPUT, str(error))
        except InfeasibleError as error:
            return self._fail(Exit.INFEASIBLE, str(error))
        except Exception:
            return self._fail(Exit.FAULT, traceback.format_exc())

    def _begin_tracking(self) -> None:
        settings, inputs = self.settings, self.inputs
        if settings.tracking is not None:
            self.tracked.begin(
                settings.parameters(inputs.instance),
                settings.overrides,
                job_key=self.key,
                instance_digest=inputs.instance_digest,
                start_digest=None if inputs.start is None else digest(inputs.start),
                changed_keys=changed_keys(settings.search.algorithm),
            )

    def _work(self) -> Exit:
        fault = None
        try:
            outcome = self._evaluate() if self.settings.task == "evaluate" else self._solve()
        except CheckError as error:
            outcome, fault = error.outcome, str(error)
        outcome = replace(outcome, scenario=self.settings.keys.scenario, notes=self.inputs.notes)
        interrupted = self.cut_short = self.stop.is_set()
        with giving_up_on_second_ctrl_c(self.stop):
            files = self._save(outcome)
            status, message = self._verdict(outcome, fault, interrupted=interrupted)
            self.tracked.log_outcome(outcome, self.folder, files)
            ending: Status = "KILLED" if interrupted else "FAILED" if status else "FINISHED"
            self.tracked.end(ending, message)
            self.display.summary(outcome, self.folder, files, self.tracked.directions)
        if message:
            self.display.error(message)
        return status

    def _give_up(self) -> None:
        """`stop` remembers a Ctrl-C that a library swallows while it is imported."""
        self.stop.set()
        raise KeyboardInterrupt

    def _evaluate(self) -> Outcome:
        assert self.inputs.start is not None
        outcome = evaluate_plan(self.inputs.instance, self.inputs.start, self._compiling)
        search = self.settings.search
        if search.bound and outcome.evaluation.feasible:
            self.display.bounding(search.bound_seconds)
            return with_bound(outcome, search.bound_seconds, self.stop)
        return outcome

    def _solve(self) -> Outcome:
        search = self.settings.search
        with self.display.searching(search.name, self.inputs.instance.name):
            return find_plan(
                self.inputs.instance,
                search,
                self.inputs.start,
                observers=[self.display.progress],
                stop=self.stop,
                compiling=self._compiling,
                on_bound=lambda: self.display.bounding(search.bound_seconds),
            )

    def _compiling(self, work: Callable[[], T]) -> T:
        def announced() -> T:
            from scndp.problems.search.kernels.jit import on_compile

            with self.compile_lock, on_compile(self.display.compiling):
                return work()

        return _interruptibly(announced, self.stop)

    def _save(self, outcome: Outcome) -> list[str]:
        settings = self.settings
        texts = {
            ".hydra/config.yaml": OmegaConf.to_yaml(settings.config),
            ".hydra/overrides.yaml": OmegaConf.to_yaml(list(settings.overrides)),
        }
        saved = save_outcome(
            outcome,
            self.folder,
            reports=settings.keys.reports,
            texts=texts,
            keep=[settings.start_path] if settings.start_path else [],
        )
        for warning in saved.warnings:
            self.display.warn(warning)
        return saved.files

    def _verdict(
        self, outcome: Outcome, fault: str | None, *, interrupted: bool
    ) -> tuple[Exit, str | None]:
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

    def _fail(self, status: Exit, message: str) -> Exit:
        self.tracked.end("FAILED", message)
        self.display.error(message)
        return status


def _interruptibly(work: Callable[[], T], stop: threading.Event) -> T:
    """Run `work` in a thread: the compiler sees no Ctrl-C for seconds, and may swallow one."""
    done: Future[T] = Future()

    def run() -> None:
        try:
            done.set_result(work())
        except BaseException as error:
            done.set_exception(error)

    thread = threading.Thread(target=run, name="compiler", daemon=True)
    thread.start()
    with stopping_on_ctrl_c(stop):
        while thread.is_alive() and not stop.is_set():
            thread.join(0.1)
    if stop.is_set():
        raise KeyboardInterrupt
    return done.result()
