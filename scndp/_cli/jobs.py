"""Runs the job of one composed config, in whichever process the launcher gives it, and shows it."""

import gc
import math
import os
import platform
import signal
import threading
from contextlib import chdir, suppress
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf

from scndp._cli import set_up_process, terminal
from scndp._cli.arguments import Arguments, as_user_types, key_of
from scndp._cli.launchers import stop_on_submitit_signals
from scndp._cli.settings import read_settings, read_tracking
from scndp._compare.scoring import Score
from scndp._jobs import Exit, names
from scndp._jobs.folder import claimed
from scndp._jobs.job import Job
from scndp._jobs.record import Record
from scndp._jobs.sweep import Sweep
from scndp._jobs.task import Tool
from scndp._tracking.fill_in import follow
from scndp._tracking.store import Address
from scndp._tracking.tracker import Tracker
from scndp.conf.schema import NAME
from scndp.framework import InputError
from scndp.framework.phases import phase


def run_alone(config: DictConfig, arguments: Arguments) -> Exit:
    hydra, work_in = HydraConfig.get(), Path.cwd()
    folder = Path(hydra.runtime.output_dir)
    with chdir(hydra.runtime.cwd), terminal.watching():
        settings = read_settings(config)
        if isinstance(settings.task, Tool):
            with claimed(folder), phase(f"Running task={settings.name_of('task')}"):
                blocks = list(settings.task.run(settings, folder))
            terminal.show(*blocks)
            return Exit.OK
        if settings.keys.resume:
            raise InputError("resume=true is for sweeps (-m); to go on from a plan, use start=")
        job, tracker = _tracked_job(config, folder, work_in)
        job.run(lambda: settings)
        if job.output:
            with phase("Summing up", stoppable=False):
                blocks = list(job.output.summary())
            parts = (name.partition("/") for name in job.files if name[0] != ".")
            files = dict.fromkeys(first + slash for first, slash, _ in parts)
            terminal.show(*blocks, f"Results: {folder}", f"  {', '.join(files)}")
            if tracker and tracker.directions:
                terminal.show(tracker.directions)
    if error := job.record.tags.get(names.ERROR_TAG):
        terminal.error(arguments.located(error))
    elif not job.output:
        raise KeyboardInterrupt
    return job.output.exit if job.output else Exit(job.record.exit or Exit.FAULT)


@dataclass(frozen=True)
class SweepJobs:
    """What a sweep sends with each job. `parent` is its run, if that is in the store."""

    sweep: Sweep
    parent: str | None
    swept_keys: frozenset[str]
    process: tuple[str, int]

    def run(self, config: DictConfig) -> float:
        """Returns the cost, which a tuning sweeper minimises: infinite if the job failed."""
        hydra, stop, cost = HydraConfig.get(), threading.Event(), Score(math.inf)
        if in_worker := self.process != this_process():
            # Ctrl-C reaches every worker, and the death of an idle one would end the busy ones.
            signal.signal(signal.SIGINT, signal.SIG_IGN)
            set_up_process()
            stop_on_submitit_signals(stop)
        folder, work_in = Path(hydra.runtime.output_dir), Path.cwd()
        swept = [each for each in hydra.overrides.task if key_of(each) in self.swept_keys]
        label = as_user_types(" ".join([f"#{hydra.job.num}", *swept]))
        if not self.sweep.asked_to_stop:
            watching = terminal.watching(label, stop, lambda: self.sweep.asked_to_stop)
            with chdir(hydra.runtime.cwd), watching:
                job, _ = _tracked_job(config, folder, work_in, self, label)
                job.run(partial(read_settings, config))
            _show_line(job)
            if (job.output.exit if job.output else job.record.exit) == Exit.OK:
                cost = Score(job.record.metrics[names.COST])
                cost.best_known = job.record.metrics.get(names.BEST_KNOWN)
        with suppress(OSError):
            folder.rmdir()  # if it is empty
        if in_worker:
            _freeze_imports_once()
        elif stop.is_set() or self.sweep.asked_to_stop:
            raise KeyboardInterrupt
        return cost


def this_process() -> tuple[str, int]:
    return platform.node(), os.getpid()


def _tracked_job(
    config: DictConfig, folder: Path, work_in: Path, of: SweepJobs | None = None, label: str = ""
) -> tuple[Job, Tracker | None]:
    """The jobs of a sweep that is not in the store wait with it to be filled in."""
    groups = ("task", "algorithm", "instance", "model")
    parameters = {group: OmegaConf.select(config, f"{group}.{NAME}") for group in groups}
    parameters |= {key: config.get(key) for key in ("scenario", "seed")}
    tracking = read_tracking(config)
    tracker = Tracker(Address.of(tracking)) if tracking else None
    record = Record.of_run(parameters, HydraConfig.get().overrides.task)
    record = replace(record, experiment=tracker.address.experiment if tracker else None)
    if of:
        record = replace(record, sweep=of.sweep.id, launch=of.sweep.launch, label=label)
    job = Job(folder, record, sweep=of.sweep if of else None, work_in=work_in)
    if tracker and (of is None or of.parent):
        job.track = partial(follow, tracker, parent=of.parent if of else None)
    return job, tracker


def _show_line(job: Job) -> None:
    record, output = job.record, job.output
    if job.skipped:
        return terminal.show(f"{record.label}: finished earlier")
    if output:
        line = f"{record.label}: {output.status}, cost {output.metrics[names.COST]:,.2f}"
        if result := output.result:
            line += f" in {result.seconds:.1f} s" + ", interrupted" * result.interrupted
        terminal.show(line + output.remark)
    if error := record.tags.get(names.ERROR_TAG):
        terminal.error(f"{record.label}: {error}")


@cache
def _freeze_imports_once() -> None:
    """joblib collects garbage between jobs, and would walk all that was imported each time."""
    gc.freeze()
