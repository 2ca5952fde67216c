"""Turns a composed config into checked objects, and loads the instance that it names."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, cast

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from scndp._cli.config_errors import explain_value
from scndp._identity import unused_keys
from scndp._solving import Search
from scndp.algorithms import BUILT_IN
from scndp.conf.groups import FROM_FILE, GROUPS, INSTANCES, ISTANBUL, TASKS, TRACKERS
from scndp.conf.keys import BenchmarkFile, Generated, Keys, Mlflow
from scndp.conf.schema import NAME, build, flattened
from scndp.framework import Budget, InputError
from scndp.framework.plugins import load_algorithm
from scndp.problems.io.istanbul import istanbul_sites
from scndp.problems.io.readers.options import SitesFile
from scndp.problems.model.distances import estimated_km
from scndp.problems.model.instance import Instance
from scndp.problems.model.parameters import PLANNING, Model
from scndp.problems.model.scenarios import Scenario, scenario_numbered


@dataclass(frozen=True)
class Settings:
    """`config` is the whole config, resolved, and `overrides` are as Hydra got them."""

    config: Mapping[str, Any]
    overrides: tuple[str, ...]
    keys: Keys
    task: str
    task_keys: object
    search: Search
    instance: str
    instance_keys: object
    tracking: Mlflow | None

    @property
    def start_path(self) -> Path | None:
        return None if self.keys.start is None else Path(os.path.expanduser(self.keys.start))

    def parameters(self, instance: Instance | None) -> dict[str, Any]:
        """Everything that decides the result, by dotted key."""
        parameters = {
            "task": self.task,
            "instance": instance.name if instance else self.instance,
            "model": self.config["model"][NAME],
            **flattened(self.keys),
            **flattened(self.instance_keys, "instance."),
            **(flattened(instance.model, "model.") if instance else {}),
        }
        if self.task == "solve":
            parameters["algorithm"] = self.search.name
            parameters |= flattened(self.search.algorithm, "algorithm.")
        for key in ("out", "reports", "resume"):
            del parameters[key]
        return parameters

    def unused_keys(self, instance: Instance) -> set[str]:
        """The parameters that are left out of a job's key."""
        return (
            unused_keys(self.keys)
            | unused_keys(self.instance_keys, "instance.")
            | unused_keys(instance.model, "model.")
            | unused_keys(self.search.algorithm, "algorithm.")
        )

    def load_instance(self) -> tuple[Instance, tuple[str, ...]]:
        """The instance and its reader's warnings."""
        source, scenario = self.instance_keys, scenario_numbered(self.keys.scenario)
        if isinstance(source, BenchmarkFile):
            from scndp.problems.io.readers.benchmark import read_benchmark

            instance = read_benchmark(Path(os.path.expanduser(source.path)))
            return replace(instance, model=self._model(instance.model)), ()
        model = self._model(PLANNING)
        if isinstance(source, SitesFile):
            from scndp.problems.io.readers.sites import read_sites

            return read_sites(_with_home_expanded(source), model, scenario)
        if isinstance(source, Generated):
            return _generated(source, model, scenario), ()
        sites = istanbul_sites(ISTANBUL[self.instance], scenario)
        return Instance(self.instance, sites, model, estimated_km(sites, model)), ()

    def _model(self, base: Model) -> Model:
        return build(Model, self.config["model"], "model.", base)


def read_settings(config: DictConfig) -> Settings:
    try:
        scenario_numbered(config.get("scenario", 1))
        values = cast(dict[str, Any], OmegaConf.to_container(config, resolve=True))
    except OmegaConfBaseException as error:
        raise InputError(explain_value(error)) from error
    for group in GROUPS:
        if not isinstance(values.get(group), dict) or NAME not in values[group]:
            raise InputError(f"{group} is needed: add {group}=..., and see --help for the choices")
    keys = build(Keys, {key: value for key, value in values.items() if key not in GROUPS})
    name = values["algorithm"][NAME]
    algorithm = build(load_algorithm(name, BUILT_IN), values["algorithm"], "algorithm.")
    budget = Budget(keys.time_limit, keys.max_iterations)
    settings = Settings(
        config=values,
        overrides=tuple(HydraConfig.get().overrides.task),
        keys=keys,
        task=values["task"][NAME],
        task_keys=_option(TASKS, values["task"], "task"),
        search=Search(
            name, algorithm, budget, keys.seed, keys.workers, keys.bound, keys.bound_time_limit
        ),
        instance=values["instance"][NAME],
        instance_keys=_option(INSTANCES, values["instance"], "instance"),
        tracking=read_tracking(values["tracking"]),
    )
    _check_combination(settings)
    return settings


def read_tracking(values: Mapping[str, Any]) -> Mlflow | None:
    tracking = _option(TRACKERS, values, "tracking")
    return tracking if isinstance(tracking, Mlflow) else None


def _option(options: Mapping[str, type], values: Mapping[str, Any], group: str) -> object:
    if values[NAME] not in options:
        raise InputError(f"unknown {group} {values[NAME]!r}; choose from {', '.join(options)}")
    return build(options[values[NAME]], values, f"{group}.")


def _check_combination(settings: Settings) -> None:
    is_benchmark = isinstance(settings.instance_keys, BenchmarkFile)
    model = settings.config["model"][NAME]
    if is_benchmark and model != FROM_FILE:
        raise InputError(f"a benchmark file sets its own model: leave out model={model}")
    if model == FROM_FILE and not is_benchmark:
        raise InputError(f"model={FROM_FILE} is only for instance=benchmark")
    if is_benchmark and settings.keys.scenario != 1:
        raise InputError("a benchmark file has no scenarios: leave out scenario=")
    if settings.task == "evaluate" and settings.keys.start is None:
        raise InputError("task=evaluate needs a plan: add start=plan.json")


def _with_home_expanded(file: SitesFile) -> SitesFile:
    return replace(
        file,
        path=os.path.expanduser(file.path),
        distances=file.distances and os.path.expanduser(file.distances),
        minutes=file.minutes and os.path.expanduser(file.minutes),
    )


def _generated(keys: Generated, model: Model, scenario: Scenario) -> Instance:
    from scndp.problems.io.generated import generated

    instance = generated(keys.hospitals, keys.seed, model)
    factor, ratio = scenario.demand_factor, scenario.sd_ratio
    sites = tuple(
        replace(
            site,
            weekly_demand=site.weekly_demand * factor,
            weekly_sd=(site.weekly_demand * ratio if ratio else site.weekly_sd) * factor,
        )
        for site in instance.sites
    )
    return replace(instance, sites=sites)
