"""The config groups: the dataclass behind each option, and the defaults that it holds."""

from collections.abc import Mapping
from functools import cache
from importlib import import_module
from pkgutil import iter_modules
from typing import Any, cast

from scndp.algorithms import BUILT_IN
from scndp.conf.keys import BenchmarkFile, Generated, Mlflow, NoKeys
from scndp.conf.schema import MISSING, defaults
from scndp.framework import InputError, Problem
from scndp.framework.plugins import load_algorithm, load_class
from scndp.problems.io.istanbul import SIZES
from scndp.problems.io.options import SitesFile
from scndp.problems.model.parameters import PRESETS, Model
from scndp.problems.model.scenarios import scenario_numbered

GROUPS = ("task", "problem", "algorithm", "model", "instance", "tracking")
#: The default problem.
NETWORK = "network"
#: The model of a benchmark instance: what its file says, but for `model.*` overrides.
FROM_FILE = "from_file"
#: The keys under which the user names entries: numbers, or classes with keys of their own.
OPEN_KEYS = ("operators", "model.terms")

ISTANBUL = {f"{size}x{size}": size for size in SIZES}
INSTANCES: Mapping[str, type] = {
    **dict.fromkeys(ISTANBUL, NoKeys),
    "file": SitesFile,
    "benchmark": BenchmarkFile,
    "generated": Generated,
}
#: Each file in scndp/_tasks is a task.
TASKS = [each.name for each in iter_modules(import_module("scndp._tasks").__path__)]
TRACKERS: Mapping[str, type] = {"mlflow": Mlflow, "none": NoKeys}
#: Our own options, but for the tasks and algorithms, which are imported only when they are chosen.
OPTIONS: Mapping[str, Mapping[str, type]] = {
    "problem": {NETWORK: NoKeys},
    "model": dict.fromkeys([*PRESETS, FROM_FILE], Model),
    "instance": INSTANCES,
    "tracking": TRACKERS,
}


def option_class(group: str, name: str) -> type[Any]:
    """The dataclass whose fields are the keys of `group=name`."""
    if group == "algorithm":
        return _built_in_algorithm(name) if name in BUILT_IN else load_algorithm(name, BUILT_IN)
    if group == "task" and name in TASKS:
        return cast(type, import_module(f"scndp._tasks.{name}").TASK)
    if name in OPTIONS.get(group, ()):
        return OPTIONS[group][name]
    if group == "problem":
        return load_class(group, name, Problem)
    choices = ", ".join(OPTIONS.get(group, TASKS))
    raise InputError(f"unknown {group} {name!r}; choose from {choices}")


def option_defaults(group: str, name: str, scenario: int) -> Mapping[str, Any]:
    """The values of `group=name` that no key has changed, by dotted key."""
    if group == "model":
        return _preset(name, scenario)
    return defaults(option_class(group, name), f"{group}.")


@cache
def _preset(name: str, scenario: int) -> Mapping[str, Any]:
    if name == FROM_FILE:
        return dict.fromkeys(defaults(Model, "model."), MISSING)
    option_class("model", name)
    return defaults(Model, "model.", scenario_numbered(scenario).applied_to(PRESETS[name]))


@cache
def _built_in_algorithm(name: str) -> type[Any]:
    """Cached, since each search of the installed packages takes milliseconds."""
    return load_algorithm(name, BUILT_IN)
