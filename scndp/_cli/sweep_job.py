"""One job of a sweep, in whichever process the launcher gives it."""

import gc
import math
import os
import platform
import signal
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf

from scndp._cli import Exit, collect_garbage_rarely, terminal
from scndp._cli.job import Job
from scndp._cli.ledger import Entry, Ledger
from scndp._cli.settings import read_settings
from scndp._tracking.run import TrackedRun
from scndp.conf.keys import Mlflow
from scndp.conf.schema import NAME
from scndp.framework import InputError


@dataclass(frozen=True)
class SweepContext:
    """What a sweep sends with each job. `finished` has the jobs to skip, by key."""

    ledger: Ledger
    process: tuple[str, int]
    swept_keys: frozenset[str]
    tracking: Mlflow | None
    parent: str | None
    finished: Mapping[str, Entry]

    def run_job(self, config: DictConfig) -> float:
        """Returns the cost, which a tuning sweeper minimises: infinite if the job failed."""
        in_worker = self.process != this_process()
        if in_worker:
            # Ctrl-C reaches every worker, and the death of an idle one would end the busy ones.
            signal.signal(signal.SIGINT, signal.SIG_IGN)
            collect_garbage_rarely()
        hydra = HydraConfig.get()
        folder = Path(hydra.runtime.output_dir)
        entry = None if self.ledger.asked_to_stop else self._run(config, hydra.job.num, folder)
        with suppress(OSError):
            folder.rmdir()  # if it is empty
        if in_worker:
            _freeze_imports_once()
        if not in_worker and self.ledger.asked_to_stop:
            raise KeyboardInterrupt
        return math.inf if entry is None or entry.cost is None else entry.cost

    def _run(self, config: DictConfig, number: int, folder: Path) -> Entry:
        overrides = list(HydraConfig.get().overrides.task)
        swept = [each for each in overrides if each.partition("=")[0] in self.swept_keys]
        display = terminal.JobLine(" ".join([f"#{number}", *swept]))
        entry = Entry(self.ledger.launch, display.label)
        try:
            job = self._job(config, folder, display)
            entry = replace(entry, key=job.key)
        except InputError as error:
            display.error(str(error))
            self._track_refusal(config, overrides, display)
            return self._note(number, replace(entry, status=Exit.BAD_INPUT))
        if job.key in self.finished:
            terminal.show(f"{display.label}: finished earlier")
            cost = self.finished[job.key].cost
            return self._note(number, replace(entry, status=Exit.OK, skipped=True, cost=cost))
        if self._relative(folder) in {each.folder for each in self.finished.values()}:
            # The sweep's numbering has changed.
            job.folder = folder.with_name(f"{folder.name}-{job.key[:8]}")
        entry = replace(entry, folder=self._relative(job.folder))
        self.ledger.write(number, entry)
        try:
            with self._stopping_with_the_sweep(job.stop):
                status = job.run()
        except InputError as error:
            display.error(str(error))
            status = Exit.BAD_INPUT
        except KeyboardInterrupt:
            status = Exit.INTERRUPTED
        status = Exit.INTERRUPTED if job.cut_short else status
        if status == Exit.INTERRUPTED or job.stop.is_set():
            self.ledger.ask_to_stop()
        return self._note(number, replace(entry, status=status, cost=job.cost))

    def _note(self, number: int, entry: Entry) -> Entry:
        self.ledger.write(number, entry)
        return entry

    def _job(self, config: DictConfig, folder: Path, display: terminal.JobLine) -> Job:
        settings = read_settings(config)
        if settings.task == "compare":
            raise InputError("task=compare is not a job of a sweep: leave out -m")
        if self.parent is None:  # tracking is off, or has failed and the user has been told
            settings = replace(settings, tracking=None)
        lock = self.ledger.compiling(settings.search.name)
        return Job(settings, folder, display, self.parent, lock)

    def _track_refusal(
        self, config: DictConfig, overrides: list[str], display: terminal.JobLine
    ) -> None:
        groups = ("task", "algorithm", "instance", "model")
        parameters = {group: OmegaConf.select(config, f"{group}.{NAME}") for group in groups}
        parameters |= {key: config.get(key) for key in ("scenario", "seed")}
        run = TrackedRun(self.tracking if self.parent else None, display.warn, self.parent)
        run.begin(parameters, overrides)
        run.end("FAILED", display.message)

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
