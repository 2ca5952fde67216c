"""One job of a sweep, in whichever process the launcher gives it."""

import gc
import math
import os
import platform
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf

from scndp._cli import Exit, collect_garbage_rarely, terminal
from scndp._cli.job import Job
from scndp._cli.launchers import stop_on_submitit_signals
from scndp._cli.ledger import Entry, Ledger
from scndp._cli.settings import read_settings
from scndp._cli.sweep_folder import Earlier, Kept
from scndp._tracking import names
from scndp._tracking.rebuilt import lacks_record, rebuilt
from scndp._tracking.record import RESULT_FILE, Record
from scndp._tracking.run import Parent, TrackedRun
from scndp.conf.keys import Mlflow
from scndp.conf.schema import NAME
from scndp.framework import InputError

#: Tasks that read the runs, and make none.
NOT_JOBS = ("compare", "track")


@dataclass(frozen=True)
class SweepContext:
    """What a sweep sends with each job."""

    ledger: Ledger
    process: tuple[str, int]
    swept_keys: frozenset[str]
    tracking: Mlflow | None
    parent: Parent
    earlier: Earlier

    def run_job(self, config: DictConfig) -> float:
        """Returns the cost, which a tuning sweeper minimises: infinite if the job failed."""
        in_worker = self.process != this_process()
        if in_worker:
            # Ctrl-C reaches every worker, and the death of an idle one would end the busy ones.
            signal.signal(signal.SIGINT, signal.SIG_IGN)
            collect_garbage_rarely()
        hydra, stop = HydraConfig.get(), threading.Event()
        folder, cost = Path(hydra.runtime.output_dir), None
        if in_worker:
            stop_on_submitit_signals(stop)
        if not self.ledger.asked_to_stop:
            cost = self._run(config, hydra.job.num, folder, stop)
        with suppress(OSError):
            folder.rmdir()  # if it is empty
        if in_worker:
            _freeze_imports_once()
        elif stop.is_set() or self.ledger.asked_to_stop:
            raise KeyboardInterrupt
        return math.inf if cost is None else cost

    def _run(
        self, config: DictConfig, number: int, folder: Path, stop: threading.Event
    ) -> float | None:
        overrides = list(HydraConfig.get().overrides.task)
        swept = [
            each for each in overrides if each.partition("=")[0].lstrip("+") in self.swept_keys
        ]
        display = terminal.JobLine(" ".join([f"#{number}", *swept]))
        entry = Entry(self.ledger.launch, display.label)
        try:
            job = self._job(config, folder, display, stop)
            keys = job.tracked.record.job_keys
        except InputError as error:
            display.error(str(error))
            self._refusal(config, overrides, display).fail(str(error), folder)
            self.ledger.write(number, replace(entry, status=Exit.BAD_INPUT))
            return None
        entry = replace(entry, key=keys[0])
        with suppress(InputError):  # its plan is damaged, so the job runs again
            if kept := self.earlier.finished(keys):
                cost = self._cost_of(kept, job.tracked.record)
                terminal.show(f"{display.label}: finished earlier")
                self.ledger.write(number, replace(entry, status=Exit.OK, skipped=True))
                return cost
        if self.earlier.holds_another_job(self._relative(folder), keys):
            # The sweep's numbering has changed.
            job.folder = folder.with_name(f"{folder.name}-{keys[0][:8]}")
        entry = replace(entry, folder=self._relative(job.folder))
        self.ledger.write(number, entry)
        self.ledger.write(number, replace(entry, status=self._status_after_running(job)))
        return job.cost

    def _job(
        self, config: DictConfig, folder: Path, display: terminal.JobLine, stop: threading.Event
    ) -> Job:
        settings = read_settings(config)
        if settings.task in NOT_JOBS:
            raise InputError(f"task={settings.task} is not a job of a sweep: leave out -m")
        lock = self.ledger.compiling(settings.search.name)
        return Job(settings, folder, display, self.parent, lock, stop)

    def _status_after_running(self, job: Job) -> Exit:
        try:
            with self._stopping_with_the_sweep(job.stop):
                status = job.run()
        except InputError as error:
            job.display.error(str(error))
            return Exit.BAD_INPUT
        except KeyboardInterrupt:
            job.stop.set()
            return Exit.INTERRUPTED
        return Exit.INTERRUPTED if job.cut_short else status

    def _cost_of(self, kept: Kept, first: Record) -> float | None:
        """A result that has no record is given one, from which the sweep then tracks it."""
        folder = self.ledger.folder / kept.folder
        if not lacks_record(folder):
            return kept.cost
        record = rebuilt(first, folder)
        record.write(folder / RESULT_FILE)
        return record.metrics.get(names.COST)

    def _refusal(
        self, config: DictConfig, overrides: list[str], display: terminal.JobLine
    ) -> TrackedRun:
        groups = ("task", "algorithm", "instance", "model")
        parameters = {group: OmegaConf.select(config, f"{group}.{NAME}") for group in groups}
        parameters |= {key: config.get(key) for key in ("scenario", "seed")}
        record = Record.of_run(parameters, overrides)
        return TrackedRun(record, self.tracking, display.warn, self.parent)

    def _relative(self, folder: Path) -> str:
        return Path(os.path.relpath(folder, self.ledger.folder)).as_posix()

    @contextmanager
    def _stopping_with_the_sweep(self, stop: threading.Event) -> Iterator[None]:
        ended = threading.Event()

        def watch() -> None:
            while not ended.wait(0.2):
                if self.ledger.asked_to_stop:
                    stop.set()

        threading.Thread(target=watch, daemon=True).start()
        try:
            yield
        finally:
            ended.set()


@cache
def _freeze_imports_once() -> None:
    """joblib collects garbage between jobs, and would walk all that was imported each time."""
    gc.freeze()


def this_process() -> tuple[str, int]:
    return platform.node(), os.getpid()
