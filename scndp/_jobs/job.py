"""The life of a job, whatever its task and whoever starts it."""

import traceback
from collections.abc import Callable, Sequence
from contextlib import ExitStack, chdir, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from scndp._jobs import Exit
from scndp._jobs.folder import claimed, holds_result
from scndp._jobs.record import RESULT_FILE, UNSAVED_FILE, Found, Record
from scndp._jobs.repeating import repetition
from scndp._jobs.results import save_result
from scndp._jobs.settings import Settings
from scndp._jobs.stopping import compile_lock
from scndp._jobs.sweep import Sweep
from scndp._jobs.task import Case, Output, Task
from scndp.framework import InfeasibleError, InputError
from scndp.framework.phases import announce, check_stop, phase, stop_event


@dataclass
class Job:
    """Run it in `framework.phases.watched`, through which it speaks and is stopped."""

    folder: Path
    #: Its whole state. At first it has only what is known before the inputs are read.
    record: Record
    #: Told when the record begins and ends.
    track: Callable[[Found], object] = lambda _: None
    sweep: Sweep | None = None
    #: The working folder of the task's own code.
    work_in: Path = field(default_factory=Path)
    #: What it saved, if anything.
    output: Output | None = None
    files: Sequence[str] = ()
    #: Whether its sweep had finished it earlier. Then `record` is the earlier one.
    skipped: bool = False

    def run(self, read_settings: Callable[[], Settings]) -> None:
        """However it ends, `record` then says how."""
        is_accepted = False
        with ExitStack() as held:
            try:
                case = self._load(read_settings(), held)
                if self.skipped:
                    return
                is_accepted = True
                self._publish(UNSAVED_FILE)
                self._work(case)
            except KeyboardInterrupt:
                stop_event().set()
                self._end(Exit.INTERRUPTED, None)
            except InputError as error:
                self._end(Exit.BAD_INPUT, str(error))
            except InfeasibleError as error:
                self._end(Exit.INFEASIBLE, str(error))
            except Exception:
                self._end(Exit.FAULT, traceback.format_exc())
            if is_accepted or self.sweep:  # a sweep also counts the jobs that it refused
                with suppress(KeyboardInterrupt):
                    self._publish(RESULT_FILE if self.output else UNSAVED_FILE)

    def _load(self, settings: Settings, held: ExitStack) -> Case:
        if not isinstance(settings.task, Task):
            raise InputError(f"task={settings.name_of('task')} is no job of a sweep: leave out -m")
        if self.sweep is None:
            held.enter_context(claimed(self.folder))
        with phase("Reading the inputs"):
            case: Case = settings.task.load(settings)
        check_stop()
        case.is_in_sweep = self.sweep is not None
        known, name = case.record(), settings.tracking and not self.sweep and settings.tracking.name
        self.record = replace(self.record, tags=known.tags, parameters=known.parameters)
        self.record = self.record.named(name or None)
        if self.sweep is None:
            if case.reading:
                announce("\n  ".join(["What was read:", *case.reading]))
            if holds_result(self.folder):
                announce(f"This will replace the result in {self.folder}; another out= keeps it.")
        elif earlier := self.sweep.take_finished(self.record):
            self.record, self.skipped = earlier, True
        else:
            self.folder = self.sweep.folder_for(self.record, self.folder)
            with phase("Waiting for a job of an earlier launch to leave the folder"):
                held.enter_context(claimed(self.folder, wait=True))
            lock = partial(self.sweep.compile_lock, settings.search.name)
            held.callback(compile_lock.reset, compile_lock.set(lock))
        return case

    def _work(self, case: Case) -> None:
        settings = case.settings
        for note in case.notes:
            announce(f"Warning: {note}")
        check_stop()
        with chdir(self.work_in):
            output: Output = settings.task.run(case)
        exit = Exit.INTERRUPTED if stop_event().is_set() else output.exit
        record = self.record.with_figures(output.status, output.metrics, output.result)
        record = record.ending(exit, output.error)
        texts, keep = repetition(settings, self.folder, case.given_plans)
        self.files = save_result(
            self.folder,
            {**output.texts, **texts, **settings.texts, RESULT_FILE: record.text()},
            output.write_reports if settings.keys.reports else None,
            lambda text: announce(f"Warning: {text}"),
            keep,
        )
        self.record, self.output = record, output

    def _end(self, exit: Exit, error: str | None) -> None:
        if self.output is None:
            self.record = self.record.ending(exit, error)

    def _publish(self, name: str) -> None:
        """A sweep learns of its jobs from their folders. A lone job leaves only a result there."""
        unsaved = self.folder / UNSAVED_FILE
        if self.sweep and name == UNSAVED_FILE:
            with suppress(OSError):
                self.record.write(unsaved)
        self.track(Found(self.record, self.folder / name))
        if self.sweep and name == RESULT_FILE:
            unsaved.unlink(missing_ok=True)
