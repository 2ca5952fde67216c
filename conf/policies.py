"""The keys whose value is a part of an algorithm: a built-in one's name, or `MODULE.Class`."""

from typing import Any

from scndp.framework import Acceptance, InputError, Selection
from scndp.framework.plugins import HOW_TO_ADD, is_class_path, load_class
from scndp.framework.policies import POLICIES

POLICY_KEYS = tuple(f"algorithm.{key}" for key in POLICIES)


def is_policy(key: str, value: object) -> bool:
    """A user's algorithm may have a key of the same name that holds something else."""
    return key.rpartition(".")[2] in POLICIES and isinstance(value, Acceptance | Selection)


def policy_class(key: str, name: object) -> type[Any]:
    base, built_in = POLICIES[key.rpartition(".")[2]]
    if is_class_path(name):
        return load_class(key, str(name), base)
    if not (isinstance(name, str) and name in built_in):
        choices, advice = " or ".join(built_in), HOW_TO_ADD.format(key=key)
        raise InputError(f"{key} must be {choices}, not {name!r}. {advice}")
    return built_in[name]


def policy_name(policy: object) -> str:
    """What its key would be set to."""
    names = {cls: name for _, built_in in POLICIES.values() for name, cls in built_in.items()}
    cls = type(policy)
    return names.get(cls, f"{cls.__module__}.{cls.__qualname__}")
