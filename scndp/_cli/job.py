"""The life of a job, whatever its task: its result folder, its tracked run and its interrupts."""

import threading
import traceback
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TypeVar

from omegaconf import OmegaConf

from scndp._cli import Exit
from scndp._cli.settings import Settings
from scndp._cli.tasks import Controls, Identity, Output, Task, load_task
from scndp._cli.terminal import Display
from scndp._folder import check_writable
from scndp._interrupts import giving_up_on_second_ctrl_c, handling_ctrl_c, stopping_on_ctrl_c
from scndp._tracking.record import RESULT_FILE, Record, State
from scndp._tracking.run import Parent, TrackedRun
from scndp.framework import InfeasibleError, InputError

T = TypeVar("T")


@dataclass
class Job:
    """Setting `stop` acts as Ctrl-C. `parent` is the job's sweep."""

    settings: Settings
    folder: Path
    display: Display
    parent: Parent | None = None
    compile_lock: AbstractContextManager[object] = field(default_factory=nullcontext)
    stop: threading.Event = field(default_factory=threading.Event)
    #: Whether the search or the bound was stopped early.
    cut_short: bool = False
    #: The cost of the saved solution, if it keeps every rule.
    cost: float | None = None

    @cached_property
    def task(self) -> Task:
        return load_task(self.settings)

    @cached_property
    def tracked(self) -> TrackedRun:
        record = first_record(self.task.identity, self.settings.overrides)
        return TrackedRun(record, self.settings.tracking, self.display.warn, self.parent, self.stop)

    def run(self) -> Exit:
        """Raises `InputError` if the inputs cannot be read, before anything is tracked."""
        check_writable(self.folder)
        self.display.reading(self.task.reading)
        for note in self.task.notes:
            self.display.warn(note)
        tracked = self.tracked
        try:
            with handling_ctrl_c(self._give_up):
                tracked.begin(self.folder)
            return self._work()
        except KeyboardInterrupt:
            self.stop.set()
            with handling_ctrl_c(lambda: None):
                tracked.abandon(self.folder)
            raise
        except InputError as error:
            return self._fail(Exit.BAD_INPUT, str(error))
        except InfeasibleError as error:
            return self._fail(Exit.INFEASIBLE, str(error))
        except Exception:
            return self._fail(Exit.FAULT, traceback.format_exc())

    def _work(self) -> Exit:
        output = self.task.run(Controls(self.display, self.stop, self._compiling))
        self.cut_short = self.stop.is_set()
        state: State = "KILLED" if self.cut_short else "FAILED" if output.exit else "FINISHED"
        record = self.tracked.record.with_figures(output.status, output.metrics, output.result)
        record = record.ending(state, output.error)
        with giving_up_on_second_ctrl_c(self.stop):
            files = self._save(output, record)
            self.tracked.end(record, self.folder)
            output.show(self.folder, files, self.tracked.directions)
        if output.error:
            self.display.error(output.error)
        self.cost = None if output.exit else output.cost
        return output.exit

    def _give_up(self) -> None:
        """`stop` remembers a Ctrl-C that a library swallows while it is imported."""
        self.stop.set()
        raise KeyboardInterrupt

    def _compiling(self, work: Callable[[], T]) -> T:
        def announced() -> T:
            from scndp.problems.search.kernels.jit import on_compile

            with self.compile_lock, on_compile(self.display.compiling):
                return work()

        return _interruptibly(announced, self.stop)

    def _save(self, output: Output, record: Record) -> list[str]:
        """Returns the files to tell the user of."""
        texts = {
            ".hydra/config.yaml": OmegaConf.to_yaml(self.settings.config),
            ".hydra/overrides.yaml": OmegaConf.to_yaml(list(self.settings.overrides)),
            RESULT_FILE: record.text(),
        }
        saved = output.save(self.folder, texts)
        for warning in saved.warnings:
            self.display.warn(warning)
        return [name for name in saved.files if name != RESULT_FILE]

    def _fail(self, status: Exit, message: str) -> Exit:
        self.display.error(message)
        with giving_up_on_second_ctrl_c(self.stop):
            self.tracked.fail(message, self.folder)
        return status


def first_record(identity: Identity, overrides: Sequence[str]) -> Record:
    """The record of a job that has yet to do its work."""
    return Record.of_run(
        identity.parameters,
        overrides,
        job_key=identity.key,
        instance_digest=identity.instance_digest,
        start_digest=identity.start_digest,
        changed_keys=identity.changed_keys,
    )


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
