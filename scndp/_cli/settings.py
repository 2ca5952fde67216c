"""Turns a composed config into checked objects."""

import os
from collections.abc import Mapping, Sequence
from contextlib import chdir
from copy import deepcopy
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, cast

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from scndp._cli.arguments import key_of
from scndp._cli.config_errors import explain_value
from scndp._cli.own_code import made, read_operators, read_terms
from scndp._cli.settings_file.rules import objection
from scndp._identity import unused_keys
from scndp._solving import Search
from scndp.algorithms import BUILT_IN
from scndp.conf.groups import FROM_FILE, GROUPS, NETWORK, OPTIONS, option_class
from scndp.conf.keys import BenchmarkFile, Keys, Mlflow
from scndp.conf.schema import NAME, build, dotted, flattened, flattened_entries
from scndp.framework import Budget, InputError, Operator, Problem
from scndp.framework.plugins import find_algorithms, is_class_path
from scndp.framework.sources import source_digest
from scndp.problems.model.parameters import Model
from scndp.problems.model.scenarios import scenario_numbered
from scndp.problems.model.terms import CostTerm

#: The keys that say where results go, and not what they are.
_OUTPUT_KEYS = ("out", "reports", "resume")
_NETWORK_KEYS = ("instance", "model", "scenario", "bound", "bound_time_limit")


@dataclass(frozen=True)
class Settings:
    """`config` is the whole config, resolved, and `overrides` are as Hydra got them."""

    config: Mapping[str, Any]
    overrides: tuple[str, ...]
    #: Where the command was given. Relative paths start here, wherever Hydra runs the job.
    folder: Path
    keys: Keys
    task: str
    task_keys: object
    search: Search
    #: None is the network, which `instance`, `model` and `terms` describe.
    problem: Problem | None
    instance: str
    instance_keys: object
    #: A preset's name, or that of the user's YAML file.
    model: str
    terms: Mapping[str, CostTerm]
    tracking: Mlflow | None

    @property
    def start_path(self) -> Path | None:
        return None if self.keys.start is None else Path(os.path.expanduser(self.keys.start))

    def model_over(self, base: Model) -> Model:
        """The model, with what its keys leave unset taken from `base`."""
        return build(Model, {**self.config["model"], "terms": self.terms}, "model.", base)

    def parameters(self) -> dict[str, Any]:
        """Everything but the problem that decides the result, by dotted key."""
        keys = {k: v for k, v in flattened(self.keys).items() if k not in _OUTPUT_KEYS}
        parameters = {"task": self.task, **keys, **flattened(self.task_keys, "task.")}
        if self.task == "solve":
            parameters["algorithm"] = self.search.name
            parameters |= flattened(self.search.algorithm, "algorithm.")
            parameters |= flattened_entries(self.search.operators, "operators.")
            if digests := [source_digest(type(each)) for each in self._own_search_code()]:
                parameters["algorithm_digest"] = "-".join(dict.fromkeys(digests))
        return parameters

    def unused_keys(self) -> set[str]:
        """Those of `parameters` that a job's key leaves out."""
        return unused_keys(self.keys) | unused_keys(self.search.algorithm, "algorithm.")

    def _own_search_code(self) -> list[object]:
        operators = self.search.operators
        own = [
            operators[name] for name in sorted(operators) if isinstance(operators[name], Operator)
        ]
        name = self.config["algorithm"][NAME]
        is_from_file = is_class_path(name) and name not in find_algorithms(BUILT_IN)
        return [self.search.algorithm] * is_from_file + [*own]


def read_settings(config: DictConfig) -> Settings:
    hydra = HydraConfig.get()
    try:
        with chdir(hydra.runtime.cwd):
            settings = _read(config, tuple(hydra.overrides.task), hydra.runtime.choices)
    except OmegaConfBaseException as error:
        raise InputError(explain_value(error)) from error
    if settings.problem is None:
        _check_network(settings)
    else:
        _check_other_problem(settings)
    return settings


def read_saved_settings(config: DictConfig, overrides: Sequence[str]) -> Settings:
    """The settings in a result folder's config. It may come from anyone, so it is only data."""
    values = cast(dict[str, Any], OmegaConf.to_container(config))
    for key, value in dotted(values).items():
        if what := objection(key.removesuffix(f".{NAME}"), str(value)):
            raise InputError(f"its saved config cannot {what}, as {key} does")
    return replace(read_settings(config), overrides=tuple(overrides))


def read_tracking(values: Mapping[str, Any]) -> Mlflow | None:
    tracking = _option("tracking", values)
    return tracking if isinstance(tracking, Mlflow) else None


def _read(config: DictConfig, overrides: tuple[str, ...], choices: Mapping[str, Any]) -> Settings:
    values = _resolved(config)
    model = _name("model", values, choices)
    if model not in OPTIONS["model"] and values["model"][NAME] != FROM_FILE:
        values = _resolved(_in_scenario(config, values, overrides))
    own_keys = {key: value for key, value in values.items() if key not in (*GROUPS, "operators")}
    keys = build(Keys, own_keys)
    search = Search(
        _name("algorithm", values, choices),
        _option("algorithm", values["algorithm"]),
        Budget(keys.time_limit, keys.max_iterations),
        keys.seed,
        keys.workers,
        keys.bound,
        keys.bound_time_limit,
        operators=read_operators(values.get("operators", {}), overrides),
    )
    is_network = values["problem"][NAME] == NETWORK
    return Settings(
        config=values,
        overrides=overrides,
        folder=Path.cwd(),
        keys=keys,
        task=values["task"][NAME],
        task_keys=_option("task", values["task"]),
        search=search,
        problem=None if is_network else _option("problem", values["problem"]),
        instance=values["instance"][NAME],
        instance_keys=_option("instance", values["instance"]),
        model=model,
        terms=read_terms(values["model"].get("terms", {}), overrides),
        tracking=read_tracking(values["tracking"]),
    )


def _resolved(config: DictConfig) -> dict[str, Any]:
    scenario_numbered(config.get("scenario", 1))
    values = cast(dict[str, Any], OmegaConf.to_container(config, resolve=True))
    if not isinstance(values.get("problem"), dict):  # a user's own main config may not choose one
        values["problem"] = {NAME: NETWORK}
    for group in GROUPS:
        if not isinstance(values.get(group), dict) or NAME not in values[group]:
            raise InputError(f"{group} is needed: add {group}=..., and see --help for the choices")
    return values


def _name(group: str, values: Mapping[str, Any], choices: Mapping[str, Any]) -> str:
    """A user's YAML file goes by its own name, and not by that of the option that it copies."""
    chosen = choices.get(group)
    is_ours = chosen is None or chosen in (BUILT_IN if group == "algorithm" else OPTIONS[group])
    return str(values[group][NAME] if is_ours else chosen)


def _option(group: str, values: Mapping[str, Any]) -> Any:
    return made(option_class(group, values[NAME]), values, group)


def _in_scenario(
    config: DictConfig, values: Mapping[str, Any], overrides: tuple[str, ...]
) -> DictConfig:
    """A scenario changes the values in a user's model file as it does a preset's."""
    config, typed = deepcopy(config), set(map(key_of, overrides))
    model = build(Model, {**values["model"], "terms": {}}, "model.")
    before = flattened(model, "model.")
    changed = scenario_numbered(values["scenario"]).applied_to(model)
    for key, value in flattened(changed, "model.").items():
        parent, _, last = key.rpartition(".")
        if value != before[key] and key not in typed:
            node = OmegaConf.select(config, parent)
            if not OmegaConf.is_interpolation(node, last):
                node[last] = value
    return config


def _check_network(settings: Settings) -> None:
    is_benchmark = isinstance(settings.instance_keys, BenchmarkFile)
    is_from_file = settings.config["model"][NAME] == FROM_FILE
    if is_benchmark and not is_from_file:
        raise InputError(f"a benchmark file sets its own model: leave out model={settings.model}")
    if is_from_file and not is_benchmark:
        raise InputError(f"model={settings.model} is only for instance=benchmark")
    if is_benchmark and settings.keys.scenario != 1:
        raise InputError("a benchmark file has no scenarios: leave out scenario=")
    if settings.task in ("evaluate", "simulate") and settings.keys.start is None:
        raise InputError(f"task={settings.task} needs a plan: add start=plan.json")


def _check_other_problem(settings: Settings) -> None:
    problem = f"problem={settings.config['problem'][NAME]}"
    if settings.task in ("evaluate", "simulate"):
        raise InputError(f"task={settings.task} is for the network, and not for {problem}")
    for key in map(key_of, settings.overrides):
        if key.partition(".")[0] in _NETWORK_KEYS:
            raise InputError(f"{key} is a key of the network: leave it out with {problem}")
