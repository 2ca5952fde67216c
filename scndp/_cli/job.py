"""The life of a job, whatever its task: its result folder, its tracked run and its interrupts."""

import threading
import traceback
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TypeVar

from omegaconf import OmegaConf

from scndp._cli import Exit
from scndp._cli.settings import Settings
from scndp._cli.tasks import Controls, Output, Task, load_task
from scndp._cli.terminal import Display
from scndp._folder import check_writable
from scndp._interrupts import giving_up_on_second_ctrl_c, handling_ctrl_c, stopping_on_ctrl_c
from scndp._tracking.run import Status, TrackedRun
from scndp.framework import InfeasibleError, InputError

T = TypeVar("T")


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
    #: The cost of the saved solution, if it keeps every rule.
    cost: float | None = None

    @cached_property
    def task(self) -> Task:
        return load_task(self.settings)

    @property
    def key(self) -> str:
        return self.task.identity.key

    @cached_property
    def tracked(self) -> TrackedRun:
        return TrackedRun(self.settings.tracking, self.display.warn, self.parent)

    def run(self) -> Exit:
        """Raises `InputError` if the inputs cannot be read, before anything is tracked."""
        check_writable(self.folder)
        for note in self.task.notes:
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
        identity = self.task.identity
        self.tracked.begin(
            identity.parameters,
            self.settings.overrides,
            job_key=identity.key,
            instance_digest=identity.instance_digest,
            start_digest=identity.start_digest,
            changed_keys=identity.changed_keys,
        )

    def _work(self) -> Exit:
        output = self.task.run(Controls(self.display, self.stop, self._compiling))
        self.cut_short = self.stop.is_set()
        with giving_up_on_second_ctrl_c(self.stop):
            files = self._save(output)
            self.tracked.log(output.status, output.metrics, output.result, self.folder, files)
            ending: Status = "KILLED" if self.cut_short else "FAILED" if output.exit else "FINISHED"
            self.tracked.end(ending, output.error)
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

    def _save(self, output: Output) -> list[str]:
        settings = self.settings
        texts = {
            ".hydra/config.yaml": OmegaConf.to_yaml(settings.config),
            ".hydra/overrides.yaml": OmegaConf.to_yaml(list(settings.overrides)),
        }
        saved = output.save(self.folder, texts)
        for warning in saved.warnings:
            self.display.warn(warning)
        return saved.files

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
