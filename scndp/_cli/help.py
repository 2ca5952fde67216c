"""--help: help.txt, with the choices and the chosen options' keys filled in."""

import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, cast

from hydra import compose, initialize_config_module
from hydra.core.global_hydra import GlobalHydra
from omegaconf import DictConfig, OmegaConf

from scndp._cli.arguments import Arguments, quoted
from scndp._cli.config_errors import CONFIG_ERRORS, explain
from scndp.conf.groups import FROM_FILE, GROUPS
from scndp.conf.schema import NAME, as_typed, dotted
from scndp.framework import InputError
from scndp.problems.model.scenarios import SCENARIOS

_CHOICES = (*GROUPS, "experiment")


def help_text(arguments: Arguments) -> str:
    overrides = []
    if folder := arguments.flag_value("--config-dir", "-cd"):
        overrides.append(f"hydra.searchpath=[{quoted(f'file://{os.path.abspath(folder)}')}]")
    # Of a sweep's options, the first is shown.
    typed = {group: (arguments.value(group) or "").partition(",")[0] for group in _CHOICES}
    chosen = {group: name for group, name in typed.items() if name and "(" not in name}
    try:
        with initialize_config_module("scndp.conf", version_base="1.3"):
            loader: Any = GlobalHydra.instance().config_loader()
            options = {
                group: loader.get_group_options(group, config_name="config", overrides=overrides)
                for group in _CHOICES
            }
            overrides += [f"{group}={quoted(name)}" for group, name in chosen.items()]
            config = compose("config", overrides, return_hydra_config=True)
        shown = [group for group in GROUPS if group == "algorithm" or group in chosen]
        keys = "\n".join(line for group in shown for line in _keys_of(group, config))
    except CONFIG_ERRORS as error:
        raise InputError(explain(error, arguments)) from error
    template = Path(__file__).with_suffix(".txt").read_text(encoding="utf-8")
    return template.rstrip().format(
        command="python run.py" if sys.argv[0].endswith("run.py") else "scndp",
        scenarios=len(SCENARIOS),
        keys=keys,
        **{group: _listed(names) for group, names in options.items()},
    )


def _listed(names: list[str]) -> str:
    """10x10 comes before 100x100."""
    shown = [name for name in names if name != FROM_FILE]
    return ", ".join(sorted(shown, key=lambda name: re.sub(r"^\d+", lambda n: n[0].zfill(9), name)))


def _keys_of(group: str, config: DictConfig) -> Iterator[str]:
    values = cast(dict[str, Any], OmegaConf.to_container(config[group], resolve=True))
    del values[NAME]
    if values or group == "algorithm":
        yield f"Keys of {group}={config.hydra.runtime.choices[group]}:"
        lines = [f"  {key}={as_typed(value)}" for key, value in dotted(values, f"{group}.").items()]
        yield from [*(lines or ["  none"]), ""]
