"""What to run: a config's values as checked objects."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from scndp._jobs.solving import Search
from scndp.conf.groups import GROUPS, NETWORK, option_class
from scndp.conf.keys import Keys, Mlflow
from scndp.conf.schema import NAME, build
from scndp.framework import InputError, Operator, Problem
from scndp.framework.plugins import cause_of
from scndp.problems.model.parameters import Model
from scndp.problems.model.terms import CostTerm

T = TypeVar("T")


@dataclass
class Settings:
    #: The whole config, resolved. Each group names its option under `NAME`.
    config: Mapping[str, Any]
    #: What was typed.
    overrides: tuple[str, ...] = ()
    #: By group, the name of a user's YAML file that copies one of the options.
    own_names: Mapping[str, str] = field(default_factory=dict)
    operators: Mapping[str, float | Operator] = field(default_factory=dict)
    terms: Mapping[str, CostTerm] = field(default_factory=dict)
    #: More files to save with the result, by name.
    texts: Mapping[str, str] = field(default_factory=dict)
    #: The keys that a history would set, but that the user gave, even if at their defaults.
    given: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        own = {key: each for key, each in self.config.items() if key not in (*GROUPS, "operators")}
        self.keys, algorithm = build(Keys, own), option("algorithm", self.config)
        self.search = Search(self.name_of("algorithm"), algorithm, self.keys, self.operators)
        #: A `Task` or a `Tool`.
        self.task: Any = option("task", self.config)
        #: None is the network, which `instance_keys` and the model describe.
        self.problem: Problem | None = None
        if self.config["problem"][NAME] != NETWORK:
            self.problem = option("problem", self.config)
        self.instance_keys: object = option("instance", self.config)
        self.tracking = tracking_of(self.config)

    def path_of(self, key: str) -> Path | None:
        """The file in a top-level key, such as `start`."""
        typed = getattr(self.keys, key)
        return None if typed is None else Path(os.path.expanduser(typed))

    def name_of(self, group: str) -> str:
        return self.own_names.get(group) or str(self.config[group][NAME])

    def model_over(self, base: Model) -> Model:
        """The model, with what its keys leave unset taken from `base`."""
        values, vehicles = self.config["model"], dict(base.vehicles)
        for name, given in values.get("vehicles", {}).items():
            vehicles[name] = {**vehicles.get(name, {}), **given}
        return build(Model, {**values, "terms": self.terms, "vehicles": vehicles}, "model.", base)


def option(group: str, config: Mapping[str, Any]) -> Any:
    return made(option_class(group, config[group][NAME]), config[group], group)


def tracking_of(config: Mapping[str, Any]) -> Mlflow | None:
    tracking = option("tracking", config)
    return tracking if isinstance(tracking, Mlflow) else None


def made(cls: type[T], values: Mapping[str, Any], key: str) -> T:
    """An object of a class that may be the user's, and so may raise anything."""
    try:
        return build(cls, values, f"{key}.")
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{key}: making a {cls.__name__} fails{cause_of(error)}") from error
