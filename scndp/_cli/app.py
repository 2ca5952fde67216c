"""Hands the command line to Hydra, and each config that it composes to its task."""

import math
import os
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

import hydra
from hydra._internal.hydra import Hydra
from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from scndp import __version__
from scndp._cli import terminal, tuning
from scndp._cli.arguments import Arguments
from scndp._cli.config_errors import CONFIG_ERRORS, explain
from scndp._cli.jobs import run_alone
from scndp._cli.settings_file.reading import with_settings
from scndp._cli.sweep import Launch
from scndp._jobs import Exit
from scndp.conf import source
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
    launch, statuses, began = Launch(), [], time.time()

    def task(config: DictConfig) -> float:
        if launch.jobs:
            return launch.jobs.run(config)
        try:
            statuses.append(run_alone(config, arguments))
        except InputError as error:  # Hydra would add a line of its own
            terminal.error(arguments.located(str(error)))
            statuses.append(Exit.BAD_INPUT)
        finally:
            # Hydra makes the folder before we know whether there will be anything to put in it.
            folder = Path(HydraConfig.get().runtime.output_dir)
            if config.get("out") is None:
                with suppress(OSError, ValueError):
                    os.removedirs(folder.relative_to(Path.cwd()))
        return math.inf

    try:
        with launch.awaited():
            _run_hydra(task, arguments)
    except InputError as error:
        raise InputError(arguments.located(str(error))) from error
    except CONFIG_ERRORS as error:
        raise InputError(arguments.located(explain(error, arguments))) from error
    if launch.jobs is None:
        return max(statuses, default=Exit.OK)
    status = launch.finish(launch.jobs.sweep)
    terminal.show(*tuning.best_trial(launch.jobs.sweep.folder, began, launch.trials))
    return status


def _run_hydra(task: Callable[[DictConfig], float], arguments: Arguments) -> None:
    """Hydra reads `sys.argv`, and lets its errors reach us only if asked by the environment."""
    argv, sys.argv = sys.argv, [sys.argv[0], *arguments.for_hydra]
    get_mode = Hydra.get_mode
    if not (arguments.sweeping or arguments.flags or any("hydra" in each for each in sys.argv[1:])):
        # No file can ask for a sweep, so spare Hydra composing the whole config to find that out.
        Hydra.get_mode = lambda *_, **__: None  # type: ignore[method-assign]
    os.environ["HYDRA_FULL_ERROR"] = "1"
    try:
        hydra.main(source.FILES, "config", version_base="1.3")(task)()
    finally:
        sys.argv, Hydra.get_mode = argv, get_mode  # type: ignore[method-assign]
