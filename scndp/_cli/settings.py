"""Turns a config that Hydra has composed into a job's settings."""

from collections.abc import Callable, Mapping
from copy import deepcopy
from functools import partial
from typing import Any, cast

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from scndp._cli.arguments import key_of
from scndp._cli.config_errors import explain_value
from scndp._jobs.settings import Settings, made, tracking_of
from scndp.algorithms import BUILT_IN
from scndp.conf.groups import FROM_FILE, GROUPS, NETWORK, OPTIONS, option_class
from scndp.conf.keys import Mlflow
from scndp.conf.policies import is_policy, policy_class
from scndp.conf.schema import NAME, build, dotted, flattened
from scndp.conf.source import typed_values
from scndp.framework import InputError, Operator
from scndp.framework.plugins import HOW_TO_ADD, is_class_path, load_class
from scndp.problems.io.options import FITTED_KEY
from scndp.problems.model.parameters import Fleet, Model
from scndp.problems.model.scenarios import scenario_numbered
from scndp.problems.model.terms import CostTerm


def read_settings(config: DictConfig) -> Settings:
    hydra = HydraConfig.get()
    overrides = tuple(hydra.overrides.task)
    own_names = {
        group: name
        for group, ours in (("algorithm", BUILT_IN), ("model", OPTIONS["model"]))
        if (name := hydra.runtime.choices.get(group)) and name not in ours
    }
    try:
        values = _resolved(config)
        if "model" in own_names and values["model"][NAME] != FROM_FILE:
            values = _resolved(_in_scenario(config, values, overrides))
        model = values["model"]
        values["algorithm"] |= _policies(values["algorithm"])
        operators = _entries("operators", values.get("operators", {}), _operator)
        terms = _entries("model.terms", model.get("terms", {}), partial(_object, CostTerm))
        model["vehicles"] = _entries("model.vehicles", model.get("vehicles", {}), _vehicle)
    except OmegaConfBaseException as error:
        raise InputError(explain_value(error)) from error
    texts = {
        ".hydra/config.yaml": OmegaConf.to_yaml(values),
        ".hydra/overrides.yaml": OmegaConf.to_yaml(list(overrides)),
    }
    written = dotted(cast(dict[str, Any], OmegaConf.to_container(config)))
    given = tuple(k for k in filter(FITTED_KEY.fullmatch, written) if written[k] != "${default:}")
    return Settings(values, overrides, own_names, operators, terms, texts, given)


def read_tracking(config: DictConfig) -> Mlflow | None:
    return tracking_of({"tracking": OmegaConf.to_container(config.tracking, resolve=True)})


def _resolved(config: DictConfig) -> dict[str, Any]:
    scenario_numbered(config.get("scenario", 1))
    values = cast(dict[str, Any], OmegaConf.to_container(config, resolve=True))
    if not isinstance(values.get("problem"), dict):  # a user's own main config may not choose one
        values["problem"] = {NAME: NETWORK}
    for group in GROUPS:
        if not isinstance(values.get(group), dict) or NAME not in values[group]:
            raise InputError(f"{group} is needed: add {group}=..., and see --help for the choices")
    return values


def _in_scenario(
    config: DictConfig, values: Mapping[str, Any], overrides: tuple[str, ...]
) -> DictConfig:
    """A scenario changes the values in a user's model file as it does a preset's."""
    config, typed = deepcopy(config), set(map(key_of, overrides))
    model = build(Model, {**values["model"], "terms": {}, "vehicles": {}}, "model.")
    before = flattened(model, "model.")
    changed = scenario_numbered(values["scenario"]).applied_to(model)
    for key, value in flattened(changed, "model.").items():
        parent, _, last = key.rpartition(".")
        if value != before[key] and key not in typed:
            node = OmegaConf.select(config, parent)
            if not OmegaConf.is_interpolation(node, last):
                node[last] = value
    return config


def _entries(key: str, entries: object, read: Callable[[str, Any], Any]) -> dict[str, Any]:
    """What the user has named under `key`, but for the entries that are set to null."""
    if not isinstance(entries, Mapping):
        raise InputError(f"{key} takes no value itself: give {key}.NAME=...")
    given = {str(name): entry for name, entry in entries.items() if entry is not None}
    named = {name: read(f"{key}.{name}", entry) for name, entry in given.items()}
    return {name: entry for name, entry in named.items() if entry is not None}


def _policies(values: Mapping[str, Any]) -> dict[str, Any]:
    """The algorithm's parts, each with its keys typed by its class."""
    algorithm, typed = option_class("algorithm", values[NAME]), {}
    for name, entry in values.items():
        if isinstance(entry, Mapping) and is_policy(name, getattr(algorithm, name, None)):
            cls = policy_class(f"algorithm.{name}", entry.get(NAME))
            typed[name] = typed_values(f"algorithm.{name}", cls, entry, NAME)
    return typed


def _vehicle(key: str, entry: Any) -> Any:
    if not isinstance(entry, Mapping):
        raise InputError(f"{key} takes no value itself: give {key}.fleet=van, or truck")
    return typed_values(key, Fleet, entry, "fleet")


def _operator(key: str, entry: Any) -> Any:
    if isinstance(entry, Mapping) or is_class_path(entry):
        return _object(Operator, key, entry)
    if isinstance(entry, int | float) and not isinstance(entry, bool):
        return float(entry)
    raise InputError(
        f"{key} must be a factor on its weight, such as 0 or 2, not {entry!r}. "
        + HOW_TO_ADD.format(key=key)
    )


def _object(base: type, key: str, entry: Any) -> Any:
    """`entry` is `MODULE.Class`, or has that under `NAME` beside its keys. null or 0 gives None."""
    values = entry if isinstance(entry, Mapping) else {NAME: entry}
    if NAME not in values:
        raise InputError(f"{key} has keys but no class. {HOW_TO_ADD.format(key=key)}")
    if values[NAME] in (None, 0):
        return None
    cls = load_class(key, str(values[NAME]), base)
    return made(cls, typed_values(key, cls, values, NAME), key)
