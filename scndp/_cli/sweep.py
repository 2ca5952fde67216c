"""A sweep, as the process that launches it sees it: how it begins, stops and ends."""

import signal
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any, ClassVar, cast

from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException
from hydra.experimental.callback import Callback
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from scndp._cli import Exit, terminal
from scndp._cli.launchers import launcher_name, set_up_launcher
from scndp._cli.patterns import expand_patterns
from scndp._cli.settings import read_tracking
from scndp._cli.sweep_folder import Earlier, choose_ledger
from scndp._cli.sweep_job import NOT_JOBS, SweepContext, this_process
from scndp._cli.sweep_run import SweepRun
from scndp._cli.sweep_values import read_overrides, spell_out_sorted_ranges
from scndp._folder import check_writable
from scndp._identity import digest
from scndp._interrupts import handling_ctrl_c
from scndp._tracking.record import Record, State
from scndp.conf.schema import NAME
from scndp.framework import InputError

if TYPE_CHECKING:
    from scndp._cli.slurm_queue import Queue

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
        self._run: SweepRun | None = None
        self._header_before: dict[str, Any] = {}
        self._queue: Queue | None = None
        self._until_the_end = ExitStack()
        self._ending: Exit | None = None
        self._has_workers = False

    def __getstate__(self) -> dict[str, Any]:
        return {"context": self.context}

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Run Hydra in this. Once a sweep has begun, however it ends, call `finish`."""
        SweepCallback.sweep = self
        try:
            with self._until_the_end:
                try:
                    yield
                except Exception:
                    self._wait_for_the_queue()
                    raise
        except _CannotStart as carrier:
            raise cast(Exception, carrier.__cause__) from None
        except (HydraException, OmegaConfBaseException):
            self._refuse()
            raise
        except (KeyboardInterrupt, Exception) as error:
            if self.context is None:
                if self._run:
                    self._run.end("KILLED")
                raise
            if isinstance(error, KeyboardInterrupt) or self.context.ledger.asked_to_stop:
                self._ending = Exit.INTERRUPTED
            else:
                terminal.error(f"the launcher stopped: {str(error).strip() or repr(error)}")
                self._ending = Exit.FAULT
        finally:
            SweepCallback.sweep = None
            HydraConfig.instance().cfg = None  # Hydra leaves it set, with its working folder

    def begin(self, config: DictConfig) -> None:
        if (task := OmegaConf.select(config, f"task.{NAME}")) in NOT_JOBS:
            raise InputError(f"task={task} is not a sweep: leave out -m and experiment=")
        overrides = read_overrides(config)
        lines = {key: str(each.input_line) for key, each in overrides.items()}
        command = digest(sorted(v for key, v in lines.items() if not key.startswith(_NOT_THE_WORK)))
        expand_patterns(config)
        overrides = read_overrides(config)
        swept = [key for key, each in overrides.items() if each.is_sweep_override()]
        tracking = read_tracking(cast(Any, OmegaConf.to_container(config.tracking, resolve=True)))
        ledger = choose_ledger(config, command)
        check_writable(ledger.folder)
        spell_out_sorted_ranges(config)
        self._has_workers = set_up_launcher(config, overrides)
        if launcher_name(config) == "SlurmLauncher":
            from scndp._cli.slurm_queue import watching_the_queue

            self._queue = self._until_the_end.enter_context(watching_the_queue())

        self._header_before = ledger.header()
        ledger.begin(command, resume=config.resume)
        name = " ".join(["sweep", *(lines.get(key, key) for key in swept)])
        typed = [line for key, line in lines.items() if not key.startswith(("hydra.", "hydra/"))]
        run = self._run = SweepRun(
            ledger,
            tracking,
            Record.of_sweep(name, typed),
            jobs_choose_store=any(key.startswith("tracking") for key in swept),
        )
        earlier = Earlier()
        if config.resume:
            deleted = run.resume()
            earlier = Earlier.of(ledger, run.as_parent.record_id, deleted)
        else:
            run.begin()
        self.context = SweepContext(
            ledger, this_process(), frozenset(swept), tracking, run.as_parent, earlier
        )
        self._until_the_end.enter_context(handling_ctrl_c(self._stop_the_jobs))
        terminal.note(f"Sweeping into {ledger.folder}")

    def finish(self) -> Exit:
        assert self.context is not None and self._run is not None
        ledger = self.context.ledger
        jobs = ledger.launched()
        done = [job for job in jobs if job.status == Exit.OK]
        cut = [job for job in jobs if job.status in (None, Exit.INTERRUPTED)]
        failed = [job for job in jobs if job.status not in (None, Exit.OK, Exit.INTERRUPTED)]
        worst = min((Exit(job.status) for job in failed if job.status), default=Exit.OK)
        status = self._ending or (Exit.INTERRUPTED if cut else worst)
        endings: dict[Exit, State] = {Exit.OK: "FINISHED", Exit.INTERRUPTED: "KILLED"}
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

    def _refuse(self) -> None:
        """A job's config could not be composed. If no job has run, leave no trace."""
        if self.context is None or self._run is None:
            return
        if self.context.ledger.launched():
            self._run.end("FAILED", "a job's config could not be composed")
        else:
            self.context.ledger.write_header(self._header_before)
            self._run.take_back()

    def _wait_for_the_queue(self) -> None:
        if self._queue:
            self._queue.wait_for_all()

    def _stop_the_jobs(self) -> None:
        """A launcher kills its workers on Ctrl-C, so first give them time to save their plans."""
        assert self.context is not None
        ledger = self.context.ledger
        ledger.ask_to_stop()
        if self._queue:
            self._queue.cancel_waiting()
        if self._has_workers:
            terminal.note("Stopping the jobs, which save their best plans.")
            signal.signal(signal.SIGINT, signal.default_int_handler)
            deadline = time.monotonic() + _SECONDS_TO_SAVE
            while time.monotonic() < deadline and any(j.status is None for j in ledger.launched()):
                time.sleep(0.1)
        raise KeyboardInterrupt
