"""Makes the options of each config group from the dataclasses that hold their defaults."""

import os
from collections.abc import Collection, Mapping
from functools import cache
from operator import attrgetter
from typing import Any

from hydra.core.config_store import ConfigStore
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from scndp.algorithms import BUILT_IN
from scndp.conf.keys import BenchmarkFile, Compare, Generated, Keys, Mlflow, NoKeys
from scndp.conf.schema import MISSING, NAME, schema
from scndp.framework import InputError
from scndp.framework.plugins import find_algorithms, load_algorithm
from scndp.problems.io.istanbul import SIZES
from scndp.problems.io.readers.options import SitesFile
from scndp.problems.model.parameters import PRESETS, Model
from scndp.problems.model.scenarios import scenario_numbered

GROUPS = ("task", "algorithm", "model", "instance", "tracking")
#: The model of a benchmark instance: what its file says, but for `model.*` overrides.
FROM_FILE = "from_file"

ISTANBUL = {f"{size}x{size}": size for size in SIZES}
INSTANCES: Mapping[str, type] = {
    **dict.fromkeys(ISTANBUL, NoKeys),
    "file": SitesFile,
    "benchmark": BenchmarkFile,
    "generated": Generated,
}
TASKS: Mapping[str, type] = {"solve": NoKeys, "evaluate": NoKeys, "compare": Compare}
TRACKERS: Mapping[str, type] = {"mlflow": Mlflow, "none": NoKeys}
_DEFAULT_MODELS = {**dict.fromkeys(ISTANBUL, "thesis"), "benchmark": FROM_FILE}


def register(chosen: Collection[str], *, all_algorithms: bool = False) -> None:
    """Store every option with Hydra. Of the algorithms, only those that are needed get imported."""
    _register_fixed_groups()
    for name in find_algorithms(BUILT_IN):
        node = {NAME: name}
        if name in chosen or all_algorithms:
            try:
                node = _algorithm_node(name)
            except InputError:
                if name in chosen:
                    raise
        ConfigStore.instance().store(name, node, group="algorithm")


def _algorithm_node(name: str) -> Any:
    algorithm = load_algorithm(name, BUILT_IN)
    try:
        return OmegaConf.structured(schema(algorithm, {NAME: name}))
    except (OmegaConfBaseException, NameError) as error:
        reason = str(error).splitlines()[0]
        raise InputError(
            f"algorithm {name!r} has a field that cannot be a key: {reason}"
        ) from error


@cache
def _register_fixed_groups() -> None:
    store = ConfigStore.instance().store
    OmegaConf.register_new_resolver("preset", _preset_value, replace=True)
    OmegaConf.register_new_resolver("out_or", _out_or, replace=True)
    store("keys", schema(Keys, dict.fromkeys(GROUPS, MISSING)))
    for group, options in (("task", TASKS), ("tracking", TRACKERS)):
        for name, keys in options.items():
            store(name, schema(keys, {NAME: name}), group=group)
    for name, keys in INSTANCES.items():
        defaults = [{"override /model": _DEFAULT_MODELS.get(name, "planning")}]
        node = {"defaults": defaults, "instance": schema(keys, {NAME: name})}
        store(name, node, group="instance", package="_global_")
    # A value is looked up only if nothing overrides it, which is how an override beats a scenario.
    for name in PRESETS:
        store(name, schema(Model, {NAME: name}, lambda key: f"${{preset:{key}}}"), group="model")
    store(FROM_FILE, schema(Model, {NAME: FROM_FILE}, lambda key: MISSING), group="model")


def _preset_value(key: str, *, _root_: DictConfig) -> Any:
    preset = PRESETS[_root_.model[NAME]]
    return attrgetter(key)(scenario_numbered(_root_.scenario).applied_to(preset))


def _out_or(default: str, *, _root_: DictConfig) -> str:
    return os.path.expanduser(_root_.out or default)
