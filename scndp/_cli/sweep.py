"""A sweep, as the process that launches it sees it: how it begins, stops and ends."""

import signal
import time
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, cast

from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException
from hydra.experimental.callback import Callback
from omegaconf import DictConfig, read_write
from omegaconf.errors import OmegaConfBaseException

from scndp._cli import terminal
from scndp._cli.arguments import as_user_types, quoted
from scndp._cli.jobs import SweepJobs, this_process
from scndp._cli.launchers import launcher_name, set_up_launcher
from scndp._cli.settings import read_tracking
from scndp._cli.sweep_values import read_overrides, spell_out_values
from scndp._cli.tuning import Trials
from scndp._identity import digest
from scndp._jobs import Exit
from scndp._jobs.folder import claimed
from scndp._jobs.migrate_0_1 import give_records, sweep_record
from scndp._jobs.record import RESULT_FILE, SWEEP_FILE, Found, Record, records_under
from scndp._jobs.stopping import handling_ctrl_c
from scndp._jobs.sweep import Sweep, latest_folder, record_to_launch
from scndp._jobs.task import Tool
from scndp._tracking.copying import Copier, Copy
from scndp._tracking.fill_in import Tally, copy_folder, follow, forget
from scndp._tracking.store import Address
from scndp._tracking.tracker import Tracker
from scndp.conf.groups import option_class
from scndp.conf.schema import NAME
from scndp.framework import InputError
from scndp.framework.phases import announce, phase, stop_event

if TYPE_CHECKING:
    from scndp._cli.slurm_queue import Queue

#: Keys that may change between a sweep and its resumption.
_NOT_THE_WORK = ("resume", "out", "reports", "sureness", "hydra")
#: How long interrupted jobs get to save their best plans.
_SECONDS_TO_SAVE = 15.0


class _CannotStart(BaseException):
    """Carries an error past Hydra, which turns a callback's `Exception` into a warning."""


class SweepCallback(Callback):
    """Hydra makes this from the config, and so tells the waiting `Launch` that a sweep begins."""

    launch: ClassVar["Launch | None"] = None

    def on_multirun_start(self, config: DictConfig, **kwargs: Any) -> None:
        try:
            if self.launch is not None:
                self.launch.begin(config)
        except Exception as error:
            raise _CannotStart from error


class Launch:
    """`jobs` is set once a sweep has begun. Launchers copy nothing else to their workers."""

    def __init__(self) -> None:
        self.jobs: SweepJobs | None = None
        self.trials: Trials | None = None
        self._queue: Queue | None = None
        self._until_the_end = ExitStack()
        self._ending: Exit | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {"jobs": self.jobs}

    @contextmanager
    def awaited(self) -> Iterator[None]:
        """Run Hydra in this. Once a sweep has begun, however it ends, call `finish`."""
        SweepCallback.launch = self
        with self._until_the_end:
            try:
                yield
            except _CannotStart as carrier:
                raise cast(Exception, carrier.__cause__) from None
            except (KeyboardInterrupt, Exception) as error:
                if self.jobs is None:
                    raise
                if self._queue and not isinstance(error, KeyboardInterrupt):
                    self._queue.wait_for_all()
                if isinstance(error, HydraException | OmegaConfBaseException):
                    self._refuse(self.jobs)
                    raise
                if isinstance(error, KeyboardInterrupt) or self.jobs.sweep.asked_to_stop:
                    self._ending = Exit.INTERRUPTED
                else:
                    terminal.error(f"the launcher stopped: {str(error).strip() or repr(error)}")
                    self._ending = Exit.FAULT
            finally:
                SweepCallback.launch = None
                HydraConfig.instance().cfg = None  # Hydra leaves it set

    def begin(self, config: DictConfig) -> None:
        if issubclass(option_class("task", config.task[NAME]), Tool):
            raise InputError(
                f"task={config.task[NAME]} is not a sweep: leave out -m and experiment="
            )
        overrides, tracking = read_overrides(config), read_tracking(config)
        lines = {key: str(each.input_line) for key, each in overrides.items()}
        command = digest(sorted(v for key, v in lines.items() if not key.startswith(_NOT_THE_WORK)))
        swept = spell_out_values(config, overrides)
        self.trials = Trials.taken_from(config)
        if self.trials:
            self._until_the_end.enter_context(self.trials.standing_in())
        folder = self._folder = _choose_folder(config, command)
        self._until_the_end.enter_context(claimed(folder))
        self._has_workers = set_up_launcher(config, overrides)
        if launcher_name(config) == "SlurmLauncher":
            from scndp._cli.slurm_queue import watching_the_queue

            self._queue = self._until_the_end.enter_context(watching_the_queue())
        self._tracker = Tracker(Address.of(tracking)) if tracking else None
        self._jobs_choose_store = any(key.startswith("tracking") for key in swept)
        self._has_options = bool(swept) and all(key.startswith("model") for key in swept)
        self._has_options &= config.reports is True and config.task[NAME] == "solve"
        name = as_user_types(" ".join(["sweep", *(lines.get(key, key) for key in swept)]))
        typed = [line for key, line in lines.items() if not key.startswith(("hydra.", "hydra/"))]
        new = replace(
            Record.of_sweep((tracking and tracking.name) or name, typed),
            experiment=self._tracker.address.experiment if self._tracker else None,
            launch=uuid.uuid4().hex[:12],
            commands=[command],
        )
        with_names = [*swept, *(f"{key}.{NAME}" for key in swept)]
        with terminal.watching():
            sweep, parent = self._open(new, resume=config.resume)
            self.jobs = SweepJobs(sweep, parent, frozenset(with_names), this_process())
            if stop_event().is_set():
                raise KeyboardInterrupt
        self._until_the_end.enter_context(handling_ctrl_c(lambda: self._stop_the_jobs(sweep)))
        terminal.note(f"Sweeping into {folder}")

    def finish(self, sweep: Sweep) -> Exit:
        jobs = sweep.jobs()
        done = [job for job in jobs if job.state == "FINISHED"]
        failed = [job for job in jobs if job.state == "FAILED"]
        cut = len(jobs) - len(done) - len(failed)
        worst = min((Exit(job.exit) for job in failed if job.exit), default=Exit.OK)
        status = self._ending or (Exit.INTERRUPTED if cut else worst)
        directions = self._close(status)
        skipped = len({job.id for job in done} & {each.id for each in sweep.earlier})
        counts = {"of them earlier": skipped, "failed": len(failed), "cut short": cut}
        parts = [f"{len(done)} finished", *(f"{n} {what}" for what, n in counts.items() if n)]
        terminal.show(f"Jobs: {', '.join(parts)}.", *(f"  failed: {job.label}" for job in failed))
        terminal.show(f"Results: {sweep.folder}")
        if self._has_options and len(done) > 1 and not (self._ending or cut):
            self._show_options(sweep)
        if directions:
            terminal.show(directions, "To compare the runs, use task=compare.")
        if self._ending or cut:
            terminal.show("To finish the sweep, run the same command with resume=true.")
        return status

    def _show_options(self, sweep: Sweep) -> None:
        """A sweep over the model asks what if, and its answer is its plans side by side."""
        from scndp._report.options import write_options

        found = sorted(records_under(sweep.folder)[0], key=lambda each: len(str(each.file.parent)))
        ours = [f.parent for r, f in found if r.launch == sweep.launch and f.name == RESULT_FILE]
        try:
            with terminal.watching(), phase("Setting the plans side by side"):
                blocks = write_options(ours, sweep.folder)
            terminal.show(*blocks)
        except InputError as error:
            terminal.warn(f"the plans were not set side by side: {error}")

    def _open(self, new: Record, *, resume: bool) -> tuple[Sweep, str | None]:
        """Returns the sweep, and its run if that is in the store."""
        if resume:
            give_records(self._folder)
        self._before = sweep_record(self._folder)
        copy = self._publish(record_to_launch(self._folder, new, resume=resume))
        if copy and copy.deleted:
            announce(
                "Warning: the earlier sweep was deleted from the store, so every job runs again"
            )
            copy = self._publish(replace(new, commands=self._record.commands))
        sweep = Sweep(self._folder, self._record.id, new.launch)
        if resume:
            sweep = sweep.resuming(self._fill_in().deleted if copy else ())
        return sweep, copy.run_id if copy else None

    def _close(self, status: Exit, error: str | None = None) -> str | None:
        """Returns where the runs are, if all of them got there."""
        self._record.ending(status, error).write(self._folder / SWEEP_FILE)
        if self._tracker is None:
            return None
        with terminal.watching():
            if status == Exit.INTERRUPTED:
                stop_event().set()  # so that an outage is not waited out
            return None if self._fill_in().problems else self._tracker.directions

    def _publish(self, record: Record) -> Copy | None:
        """The record is written first, so that the run is found again if we are killed."""
        self._record, file = record, self._folder / SWEEP_FILE
        record.write(file)
        return follow(self._tracker, Found(record, file)) if self._tracker else None

    def _fill_in(self) -> Tally:
        """Copy every record that the store lacks, and mark the runs of jobs that died."""
        tracker, sweep_id = self._tracker, self._record.id
        assert tracker is not None
        tally = copy_folder(tracker, sweep_id, self._folder, mixed=self._jobs_choose_store)
        if not tracker.failure:
            tracker.attempt(lambda store: Copier(store).end_lost_children(sweep_id))
        for line in tally.problems:
            announce(f"Warning: {line}")
        if tally.filled_in:
            announce(f"Filled in {len(tally.filled_in)} run(s) from their folders.")
        return tally

    def _refuse(self, jobs: SweepJobs) -> None:
        """A job's config could not be composed. If no job has run, leave no trace."""
        before, file, parent = self._before, self._folder / SWEEP_FILE, jobs.parent
        if jobs.sweep.jobs() or (jobs.sweep.earlier and not before):
            self._close(Exit.BAD_INPUT, "a job's config could not be composed")
        elif before and before.id == self._record.id:
            self._publish(before)
        else:
            forget(self._record.id)
            file.unlink()
            if before:
                before.write(file)
            if self._tracker and parent:
                self._tracker.attempt(lambda store: store.client.delete_run(parent))

    def _stop_the_jobs(self, sweep: Sweep) -> None:
        """A launcher kills its workers on Ctrl-C, so first give them time to save their plans."""
        sweep.ask_to_stop()
        if self._queue:
            self._queue.cancel_waiting()
        if self._has_workers:
            terminal.note("Stopping the jobs, which save their best plans.")
            signal.signal(signal.SIGINT, signal.default_int_handler)
            deadline = time.monotonic() + _SECONDS_TO_SAVE
            while time.monotonic() < deadline and sweep.has_busy_jobs():
                time.sleep(0.1)
        raise KeyboardInterrupt


def _choose_folder(config: DictConfig, command: str) -> Path:
    """A resumed sweep that was given no folder goes on in the one that it used before."""
    folder = Path(config.hydra.sweep.dir).absolute()
    if config.resume and config.out is None and not folder.exists():
        if earlier := latest_folder(folder.parent.parent, command):
            with read_write(config.hydra):
                config.hydra.sweep.dir = str(earlier)
                config.hydra.overrides.hydra.append(f"hydra.sweep.dir={quoted(str(earlier))}")
            return earlier
        terminal.warn("no earlier sweep of this command was found, so every job runs")
    return folder
