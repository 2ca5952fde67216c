"""A sweep, as the process that launches it sees it: its parent run, its cores and its ending."""

import os
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, ClassVar, cast

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, Quote, QuotedString
from hydra.errors import HydraException
from hydra.experimental.callback import Callback
from omegaconf import DictConfig, OmegaConf, read_write
from omegaconf.errors import OmegaConfBaseException

from scndp._cli import Exit, terminal
from scndp._cli.ledger import Entry, Ledger
from scndp._cli.settings import read_tracking
from scndp._cli.sweep_job import SweepContext, this_process
from scndp._folder import check_writable
from scndp._identity import digest
from scndp._interrupts import handling_ctrl_c
from scndp._tracking.run import Status, TrackedRun
from scndp.conf.schema import NAME
from scndp.framework import InputError

#: Keys that may change between a sweep and its resumption.
_NOT_THE_WORK = ("resume", "out", "reports", "hydra")
#: How long interrupted jobs get to save their best plans.
_SECONDS_TO_SAVE = 15.0


class _CannotStart(BaseException):
    """Carries an error past Hydra, which turns a callback's `Exception` into a warning."""


class SweepCallback(Callback):
    """Hydra makes this from the config, and so tells the watching `Sweep` that it begins."""

    sweep: ClassVar["Sweep | None"] = None

    def on_multirun_start(self, config: DictConfig, **kwargs: Any) -> None:
        try:
            if self.sweep is not None:
                self.sweep.begin(config)
        except Exception as error:
            raise _CannotStart from error


class Sweep:
    """`context` is set once a sweep has begun. Launchers copy nothing else to their workers."""

    def __init__(self) -> None:
        self.context: SweepContext | None = None
        self._run = TrackedRun(None, terminal.warn)
        self._signals = ExitStack()
        self._ending: Exit | None = None
        self._has_workers = False

    def __getstate__(self) -> dict[str, Any]:
        return {"context": self.context}

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Run Hydra in this. Once a sweep has begun, however it ends, call `finish`."""
        SweepCallback.sweep = self
        try:
            with self._signals:
                yield
        except _CannotStart as carrier:
            raise cast(Exception, carrier.__cause__) from None
        except (HydraException, OmegaConfBaseException):
            self._run.end("FAILED", "a job's config could not be composed")
            self._run.delete_if_childless()  # or `task=compare` would take it for the last sweep
            raise
        except (KeyboardInterrupt, Exception) as error:
            if self.context is None:
                self._run.end("KILLED")
                raise
            if isinstance(error, KeyboardInterrupt) or self.context.ledger.asked_to_stop:
                self._ending = Exit.INTERRUPTED
            else:
                terminal.error(f"the launcher stopped: {str(error).strip() or repr(error)}")
                self._ending = Exit.FAULT
        finally:
            SweepCallback.sweep = None

    def begin(self, config: DictConfig) -> None:
        if OmegaConf.select(config, f"task.{NAME}") == "compare":
            raise InputError("task=compare is not a sweep: leave out -m and experiment=")
        overrides = _overrides(config)
        lines = [str(each.input_line) for each in overrides.values()]
        work = [o.input_line for key, o in overrides.items() if not key.startswith(_NOT_THE_WORK)]
        command = digest(sorted(map(str, work)))
        ledger = _ledger(config, command)
        check_writable(ledger.folder)
        swept = {key: each for key, each in overrides.items() if each.is_sweep_override()}
        tracking = read_tracking(cast(Any, OmegaConf.to_container(config.tracking, resolve=True)))
        self._run = TrackedRun(tracking, terminal.warn)
        name = " ".join(["sweep", *(str(each.input_line) for each in swept.values())])
        self._run.begin_sweep(name, lines, ledger.header().get("run_id") if config.resume else None)
        ledger.write_header(command, self._run.id)
        self._has_workers = _share_the_cores(config, swept.get("workers"))
        if self._has_workers:
            _pass_on_the_checkout()
        finished = self._finished(ledger) if config.resume else {}
        self.context = SweepContext(
            ledger, this_process(), frozenset(swept), tracking, self._run.id, finished
        )
        self._signals.enter_context(handling_ctrl_c(self._stop_the_jobs))
        terminal.note(f"Sweeping into {ledger.folder}")

    def finish(self) -> Exit:
        assert self.context is not None
        ledger = self.context.ledger
        jobs = ledger.launched()
        done = [job for job in jobs if job.status == Exit.OK]
        cut = [job for job in jobs if job.status in (None, Exit.INTERRUPTED)]
        failed = [job for job in jobs if job.status not in (None, Exit.OK, Exit.INTERRUPTED)]
        worst = min((Exit(job.status) for job in failed if job.status), default=Exit.OK)
        status = self._ending or (Exit.INTERRUPTED if cut else worst)
        if self._ending or cut:
            self._run.end_lost_children()
        endings: dict[Exit, Status] = {Exit.OK: "FINISHED", Exit.INTERRUPTED: "KILLED"}
        self._run.end(endings.get(status, "FAILED"))
        skipped = sum(job.skipped for job in done)
        counts = {"of them earlier": skipped, "failed": len(failed), "cut short": len(cut)}
        parts = [f"{len(done)} finished", *(f"{n} {what}" for what, n in counts.items() if n)]
        terminal.show(f"Jobs: {', '.join(parts)}.", *(f"  failed: {job.label}" for job in failed))
        terminal.show(f"Results: {ledger.folder}")
        if self._run.directions:
            terminal.show(self._run.directions, "To compare the runs, use task=compare.")
        if self._ending or cut:
            terminal.show("To finish the sweep, run the same command with resume=true.")
        return status

    def _finished(self, ledger: Ledger) -> dict[str, Entry]:
        """The jobs whose results are still there, and are in the store if there is one."""
        self._run.end_lost_children()
        tracked = set(self._run.children("FINISHED").values())
        return {
            entry.key: entry
            for entry in ledger.entries()
            if entry.key
            and entry.folder
            and (ledger.folder / entry.folder / ".scndp-result.json").exists()
            and (entry.key in tracked if self._run.id else entry.status == Exit.OK)
        }

    def _stop_the_jobs(self) -> None:
        """A launcher kills its workers on Ctrl-C, so first give them time to save their plans."""
        assert self.context is not None
        ledger = self.context.ledger
        ledger.ask_to_stop()
        if self._has_workers:
            terminal.note("Stopping the jobs, which save their best plans.")
            signal.signal(signal.SIGINT, signal.default_int_handler)
            deadline = time.monotonic() + _SECONDS_TO_SAVE
            while time.monotonic() < deadline and any(j.status is None for j in ledger.launched()):
                time.sleep(0.1)
        raise KeyboardInterrupt


def _overrides(config: DictConfig) -> dict[str, Override]:
    """A ready sweep's own values, and then the command line's, by key."""
    ready = config.hydra.sweeper.get("params") or {}
    lines = [*(f"{key}={value}" for key, value in ready.items()), *config.hydra.overrides.task]
    return {each.key_or_group: each for each in OverridesParser.create().parse_overrides(lines)}


def _ledger(config: DictConfig, command: str) -> Ledger:
    """A resumed sweep that was given no folder goes on in the one that it used before."""
    folder = Path(config.hydra.sweep.dir).absolute()
    if config.resume and config.out is None and not folder.exists():
        if earlier := Ledger.latest(folder.parent.parent, command):
            quoted = QuotedString(str(earlier.folder), Quote.single).with_quotes()
            with read_write(config.hydra):
                config.hydra.sweep.dir = str(earlier.folder)
                config.hydra.overrides.hydra.append(f"hydra.sweep.dir={quoted}")
            return earlier
        terminal.warn("no earlier sweep of this command was found, so every job runs")
    return Ledger(folder)


def _share_the_cores(config: DictConfig, swept_workers: Override | None) -> bool:
    """By default, run as many jobs at once as there are cores for. False if they all run here."""
    launcher, sweeper = config.hydra.launcher, config.hydra.sweeper
    kind = launcher._target_.rpartition(".")[2]
    if kind == "BasicLauncher":
        return False
    from joblib import cpu_count

    workers = config.workers
    with suppress(ValueError):  # the jobs will refuse it
        workers = max(map(int, swept_workers.sweep_string_iterator())) if swept_workers else workers
    at_once = max(1, cpu_count() // max(1, workers))
    with read_write(config.hydra):
        if kind == "JoblibLauncher":
            launcher.n_jobs = at_once if launcher.n_jobs == -1 else launcher.n_jobs
            launcher.batch_size = "1" if launcher.batch_size == "auto" else launcher.batch_size
        elif kind == "LocalLauncher" and "max_batch_size" in sweeper:  # it starts a batch at once
            sweeper.max_batch_size = min(at_once, sweeper.max_batch_size or at_once)
        elif kind == "SlurmLauncher" and launcher.cpus_per_task is None:
            launcher.cpus_per_task = workers
    return kind != "JoblibLauncher" or bool(launcher.n_jobs != 1)


def _pass_on_the_checkout() -> None:
    """submitit starts new interpreters, which would not find the code beside run.py."""
    if sys.argv[0].endswith("run.py"):
        paths = [str(Path(sys.argv[0]).resolve().parent), os.environ.get("PYTHONPATH")]
        os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
