"""Hands the command line to Hydra, and each config that it composes to its task."""

import math
import os
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import chdir, contextmanager, suppress
from pathlib import Path

import hydra
from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from scndp import __version__
from scndp._cli import Exit, terminal, tuning
from scndp._cli.arguments import Arguments
from scndp._cli.config_errors import CONFIG_ERRORS, explain
from scndp._cli.job import Job
from scndp._cli.settings import read_settings
from scndp._cli.settings_file.reading import with_settings
from scndp._cli.sweep import Sweep
from scndp.conf import source
from scndp.conf.keys import Compare, Track
from scndp.framework import InputError


def run_app(command_line: Sequence[str]) -> int:
    try:
        arguments = Arguments.parse(command_line)
        if arguments.has_flag("--version"):
            print(f"scndp {__version__}")
            return Exit.OK
        arguments = with_settings(arguments, terminal.warn)
        source.register()
        _warn_of_hidden_options(arguments)
        if arguments.has_flag("--help", "-h"):
            from scndp._cli.help import help_text

            print(help_text(arguments))
            return Exit.OK
        tuning.check_storage(arguments)
        return _run_tasks(arguments)
    except InputError as error:
        terminal.error(str(error))
        return Exit.BAD_INPUT


def _warn_of_hidden_options(arguments: Arguments) -> None:
    """Hydra prefers our file to one of the same name in --config-dir, and does not say so."""
    folder = arguments.flag_value("--config-dir", "-cd")
    for file in sorted(Path(folder).glob("*/*.yaml")) if folder else ():
        ours = Path(source.__file__).parent / file.parent.name / file.name
        if ours.exists() and not ours.samefile(file):
            terminal.warn(f"{file} is not read, since a built-in option has its name; rename it")


def _run_tasks(arguments: Arguments) -> int:
    sweep = Sweep()
    statuses, began = [], time.time()

    def task(config: DictConfig) -> float:
        """Returns the cost, which a tuning sweeper minimises: infinite if the job failed."""
        if sweep.context:
            return sweep.context.run_job(config)
        status, cost = _run_alone(config, arguments)
        statuses.append(status)
        return math.inf if cost is None else cost

    try:
        with sweep.watching():
            _run_hydra(task, arguments.for_hydra)
    except CONFIG_ERRORS as error:
        raise InputError(arguments.located(explain(error, arguments))) from error
    if sweep.context is None:
        return max(statuses, default=Exit.OK)
    status = sweep.finish()
    terminal.show(*tuning.best_trial(sweep.context.ledger.folder, began))
    return status


def _run_alone(config: DictConfig, arguments: Arguments) -> tuple[Exit, float | None]:
    folder = Path(HydraConfig.get().runtime.output_dir)
    try:
        settings = read_settings(config)
        if isinstance(settings.task_keys, Compare):
            from scndp._compare import compare

            with chdir(settings.folder):
                terminal.show(*compare(settings.task_keys, settings.tracking, folder))
            return Exit.OK, None
        if isinstance(settings.task_keys, Track):
            from scndp._cli.track import track

            with chdir(settings.folder):
                terminal.show(*track(settings.task_keys.folder, settings.tracking))
            return Exit.OK, None
        if settings.keys.resume:
            raise InputError("resume=true is for sweeps (-m); to go on from a plan, use start=")
        job = Job(settings, folder, terminal.Display())
        return job.run(), job.cost
    except InputError as error:
        terminal.error(arguments.located(str(error)))
        return Exit.BAD_INPUT, None
    finally:
        if config.get("out") is None:
            _remove_if_empty(folder)


def _remove_if_empty(folder: Path) -> None:
    """Hydra makes its run folder before we know whether there will be anything to put in it."""
    with suppress(OSError):
        for each in (folder, *folder.parents):
            if Path.cwd() not in each.parents:
                break
            each.rmdir()


def _run_hydra(task: Callable[[DictConfig], float], arguments: list[str]) -> None:
    with _as_hydra_expects(arguments):
        hydra.main(source.FILES, "config", version_base="1.3")(task)()


@contextmanager
def _as_hydra_expects(arguments: list[str]) -> Iterator[None]:
    """Hydra reads `sys.argv`, and lets its errors reach us only if asked by the environment."""
    argv, sys.argv = sys.argv, [sys.argv[0], *arguments]
    os.environ["HYDRA_FULL_ERROR"] = "1"
    try:
        yield
    finally:
        sys.argv = argv
