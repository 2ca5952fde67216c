"""Sets up each of Hydra's launchers for the sweep's cores and time, and minds submitit's jobs."""

import math
import os
import signal
import sys
import threading
from pathlib import Path

from omegaconf import DictConfig, read_write

from scndp._cli import terminal
from scndp._cli.sweep_values import Overrides, numbers_of
from scndp._jobs.solving import DEFAULT_BOUND_SECONDS

#: SLURM's usual MaxArraySize allows 1,001.
_LARGEST_ARRAY = 1000
#: For starting, reading, compiling, saving and waiting out an outage of the store.
_MINUTES_BESIDE_THE_BUDGET = 15
_SUBMITIT_DEFAULT_MINUTES = 60


def launcher_name(config: DictConfig) -> str:
    return str(config.hydra.launcher._target_.rpartition(".")[2])


def set_up_launcher(config: DictConfig, overrides: Overrides) -> bool:
    """Fill in what the user left open. Returns whether the jobs run in other processes."""
    launcher, sweeper, name = config.hydra.launcher, config.hydra.sweeper, launcher_name(config)
    if name == "BasicLauncher":
        return False
    from joblib import cpu_count

    workers = int(max([1, *filter(None, numbers_of("workers", config, overrides))]))
    at_once = max(1, cpu_count() // workers)
    with read_write(config.hydra):
        if name == "JoblibLauncher":
            launcher.n_jobs = at_once if launcher.n_jobs == -1 else launcher.n_jobs
            launcher.batch_size = "1" if launcher.batch_size == "auto" else launcher.batch_size
        elif name in ("LocalLauncher", "SlurmLauncher"):
            _ask_for_time(config, overrides)
            if name == "SlurmLauncher" and launcher.cpus_per_task is None:
                launcher.cpus_per_task = workers
            if "max_batch_size" in sweeper and name == "LocalLauncher":  # it starts them all
                sweeper.max_batch_size = min(at_once, sweeper.max_batch_size or at_once)
            elif "max_batch_size" in sweeper:  # each batch is one job array
                sweeper.max_batch_size = sweeper.max_batch_size or _LARGEST_ARRAY
    _pass_on_the_checkout()
    return name != "JoblibLauncher" or bool(launcher.n_jobs != 1)


def stop_on_submitit_signals(stop: threading.Event) -> None:
    """Make the warning before the time limit, and `scancel`, act as Ctrl-C on this job alone.

    submitit would raise on the first, wherever the job is, and ignore the second.
    """
    if "SUBMITIT_FOLDER" in os.environ and threading.current_thread() is threading.main_thread():
        from submitit import JobEnvironment

        for number in (signal.SIGTERM, signal.Signals[f"SIG{JobEnvironment.USR_SIG}"]):
            signal.signal(number, lambda *_: stop.set())


def _ask_for_time(config: DictConfig, overrides: Overrides) -> None:
    launcher = config.hydra.launcher
    limits = numbers_of("time_limit", config, overrides)
    seconds = max(filter(None, limits), default=0.0)
    if not seconds:
        return
    if any(numbers_of("bound", config, overrides)):
        unset = max(seconds, DEFAULT_BOUND_SECONDS) if None in limits else seconds
        seconds += max(each or unset for each in numbers_of("bound_time_limit", config, overrides))
    warning = launcher.get("signal_delay_s", 30)
    minutes = math.ceil((1.1 * seconds + warning) / 60) + _MINUTES_BESIDE_THE_BUDGET
    is_given = "hydra.launcher.timeout_min" in overrides
    if not is_given and launcher.timeout_min == _SUBMITIT_DEFAULT_MINUTES:
        launcher.timeout_min = max(minutes, launcher.timeout_min if None in limits else 0)
    elif 60 * launcher.timeout_min - warning < seconds:
        terminal.warn(
            f"hydra.launcher.timeout_min={launcher.timeout_min} will cut short jobs of "
            f"{seconds:g} s. Leave it out to ask for {minutes} minutes"
        )


def _pass_on_the_checkout() -> None:
    """submitit starts new interpreters, which would not find the code beside run.py."""
    if sys.argv[0].endswith("run.py"):
        paths = [str(Path(sys.argv[0]).resolve().parent), os.environ.get("PYTHONPATH")]
        os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
