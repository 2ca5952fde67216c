"""Serves Hydra the typed keys of each option, made from its dataclass when Hydra asks for them.

A YAML file takes them in with `defaults: [base_NAME]`. Tasks, trackers, installed algorithms and
a user's `MODULE.Class` have no file, and are served under their own names.
"""

import builtins
import os
from collections.abc import Mapping
from copy import deepcopy
from functools import cache
from typing import Any

from hydra.core.config_search_path import ConfigSearchPath
from hydra.core.object_type import ObjectType
from hydra.core.plugins import Plugins
from hydra.errors import ConfigCompositionException
from hydra.plugins.config_source import ConfigResult, ConfigSource
from hydra.plugins.search_path_plugin import SearchPathPlugin
from omegaconf import DictConfig, Node, OmegaConf, _utils
from omegaconf.errors import OmegaConfBaseException

from scndp.algorithms import BUILT_IN
from scndp.conf.groups import FROM_FILE, GROUPS, OPTIONS, TASKS, option_class, option_defaults
from scndp.conf.keys import Keys
from scndp.conf.policies import is_policy
from scndp.conf.schema import MISSING, NAME, schema
from scndp.framework import InputError
from scndp.framework.plugins import find_algorithms, is_class_path
from scndp.framework.policies import POLICIES
from scndp.problems.io.options import FITTED_KEY
from scndp.problems.model.scenarios import SCENARIOS

FILES = "pkg://scndp.conf"
_ROOT = "keys"
_BASE = "base_"


def register() -> None:
    """Call it before Hydra starts."""
    OmegaConf.register_new_resolver("default", _default, replace=True)
    OmegaConf.register_new_resolver("out_or", _out_or, replace=True)
    _utils.get_yaml_loader = _yaml_loader
    for plugin in (Schemas, _SearchPath):
        Plugins.instance().register(plugin)


def _yaml_loader(*arguments: Any, usual: Any = _utils.get_yaml_loader, **options: Any) -> Any:
    """YAML 1.1 would read the clock time 8:30 as the number 510."""
    loader = usual(*arguments, **options)
    loader.add_constructor(
        "tag:yaml.org,2002:int",
        lambda self, node: node.value if ":" in node.value else self.construct_yaml_int(node),
    )
    return loader


class _SearchPath(SearchPathPlugin):
    def manipulate_search_path(self, search_path: ConfigSearchPath) -> None:
        if FILES not in [each.path for each in search_path.get_path()]:  # after --config-path
            search_path.append("scndp", FILES)
        search_path.append("scndp", f"{Schemas.scheme()}://")


class Schemas(ConfigSource):
    def __init__(self, provider: str, path: str) -> None:
        super().__init__(provider, path)
        self._names = {group: [*options] for group, options in OPTIONS.items()}
        self._names |= {"task": TASKS, "algorithm": [*find_algorithms(BUILT_IN)]}

    @staticmethod
    def scheme() -> str:
        return "scndp"

    def available(self) -> bool:
        return True

    def is_group(self, config_path: str) -> bool:
        return config_path.rstrip("/") in ("", *GROUPS)

    def is_config(self, config_path: str) -> bool:
        return config_path == _ROOT or self._option(config_path) is not None

    def list(self, config_path: str, results_filter: ObjectType | None) -> builtins.list[str]:
        group = config_path.rstrip("/")
        if results_filter == (ObjectType.GROUP if group else ObjectType.CONFIG):
            return []
        return sorted(self._names[group] if group else GROUPS)

    def load_config(self, config_path: str) -> ConfigResult:
        option = self._option(config_path)
        try:
            cls: Any = option and option_class(*option)
            node = _root_node() if option is None else _option_node(*option, cls)
        except InputError as error:
            raise ConfigCompositionException(str(error)) from None
        return ConfigResult(self.provider, self.full_path(), deepcopy(node), {"package": None})

    def _option(self, config_path: str) -> tuple[str, str] | None:
        group, _, name = config_path.partition("/")
        names = self._names.get(group, [])
        if name in names or (group in ("algorithm", "problem") and is_class_path(name)):
            return group, name
        return (group, base) if (base := name.removeprefix(_BASE)) in names else None


@cache
def _root_node() -> DictConfig:
    groups = dict.fromkeys(GROUPS, MISSING)
    node: DictConfig = OmegaConf.structured(schema(Keys, {**groups, "operators": {}}))
    OmegaConf.set_struct(node.operators, False)  # so that a new entry needs no `+`
    return node


@cache
def _option_node(group: str, name: str, cls: Any) -> DictConfig:
    if group != "model":
        option = _typed_node(f"{group}={name}", cls, {NAME: name})
        for key in POLICIES:
            if is_policy(key, getattr(cls, key, None)):
                OmegaConf.set_struct(option[key], False)  # its keys depend on its class
        return option
    presets = [option_defaults(group, name, scenario) for scenario in SCENARIOS]

    def value(key: str) -> Any:
        """One that a scenario or a history changes is looked up last, so that a key wins."""
        first, *others = (preset[f"model.{key}"] for preset in presets)
        is_fitted = name != FROM_FILE and FITTED_KEY.fullmatch(f"model.{key}")
        return first if all(each == first for each in others) and not is_fitted else "${default:}"

    node: DictConfig = OmegaConf.structured(schema(cls, {NAME: name}, value))
    for entries in (node.terms, node.vehicles):
        OmegaConf.set_struct(entries, False)
    return node


def typed_values(key: str, cls: type, values: Mapping[str, Any], extra: str) -> Any:
    """`values` with the types of the fields of `cls`, which has one `extra` key besides."""
    root = OmegaConf.create()  # the entry goes at its full key, so that errors give that
    OmegaConf.update(root, key, _typed_node(key, cls, {extra: values.get(extra)}), merge=False)
    node = OmegaConf.select(root, key)
    node.merge_with(values)
    typed: Any = OmegaConf.to_container(node)
    return {name: typed[name] for name in values}


def _typed_node(where: str, cls: type, extra: dict[str, Any]) -> DictConfig:
    """The keys of `cls`, which may be a user's."""
    try:
        node: DictConfig = OmegaConf.structured(schema(cls, extra))
    except OmegaConfBaseException as error:
        reason = str(error).splitlines()[0]
        raise InputError(f"{where} has a field that cannot be a key: {reason}") from error
    return node


def _default(*, _node_: Node, _root_: DictConfig) -> Any:
    """`${default:}` is the value that the option's dataclass, or its preset, has for the key."""
    key = _node_._get_full_key("").removesuffix(f".{NAME}")
    group = key.partition(".")[0]
    if NAME not in _root_[group]:  # OmegaConf peeks at a list before its file has met the schema
        return None
    value = option_defaults(group, _root_[group][NAME], _root_.scenario)[key]
    return [*value] if isinstance(value, tuple) else value


def _out_or(default: str, *, _root_: DictConfig) -> str:
    return os.path.expanduser(_root_.out or default)
