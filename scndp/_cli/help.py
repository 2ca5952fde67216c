"""The text of --help."""

import os
import re
import sys
from collections.abc import Iterator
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
_TEMPLATE = """\
Design a blood bank network: local banks, assignments, stock and routes.

Usage: {command} [-m] [key=value ...]

Examples:
  {command} algorithm=sa instance=50x50
  {command} instance=100x100 model=planning time_limit=30 model.van.max_minutes=120
  {command} instance=file instance.path=hospitals.xlsx model=blood out=plan
  {command} settings=plan/settings.yaml model.truck.trips_per_week=3
  {command} settings=plan/settings.yaml task=simulate start=plan/plan.json
  {command} -m algorithm=sa,lns seed=1,2,3 time_limit=5 hydra/launcher=joblib
  {command} task=compare

Choices (add one to --help to see its keys):
  task            {task}
  algorithm       {algorithm}, or your own FILE.Class
  problem         {problem}, or your own FILE.Class
  instance        {instance}
  model           {model}
  scenario        1 to {scenarios}
  tracking        {tracking}
  experiment      {experiment}

Keys:
  settings        a YAML file of keys, such as a result's settings.yaml
  instance.path   the file of instance=file or instance=benchmark; with -m, a pattern such as *.dat
  time_limit      seconds of search
  max_iterations  with the same seed, gives the same plan
  seed            of the search, or of the simulation
  workers         cores for one solve
  start           a plan.json or plan.xlsx to start from, evaluate or simulate
  bound           true also proves how far from optimal the plan can be
  operators.NAME  a factor on that operator's weight (0 is off), or your own FILE.Class
  model.terms     model.terms.NAME=FILE.Class adds a cost of your own
  model.vehicles  model.vehicles.NAME.fleet=van adds a kind of van, with the keys of model.van
  out             the result folder
  reports         false leaves out the report, the workbook and the maps
  resume          true skips the jobs that a stopped sweep had finished

{keys}
Flags:
  -m              sweep over comma-separated values
  --cfg job       show every key with its value, and do not run
  --config-dir D  take more options from D/algorithm, D/instance, D/model and D/experiment
  --hydra-help    Hydra's other flags
  --version

Exit status: 0 with a feasible plan, 2 for bad input, 3 with no feasible plan."""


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
    return _TEMPLATE.format(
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
