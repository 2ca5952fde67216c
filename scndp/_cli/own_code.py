"""Makes a user's own objects from keys: an algorithm, a problem, operators and cost terms."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeVar, cast

from hydra.core.override_parser.overrides_parser import OverridesParser
from omegaconf import OmegaConf

from scndp.conf.schema import NAME, build
from scndp.conf.source import typed_node
from scndp.framework import InputError, Operator
from scndp.framework.plugins import HOW_TO_ADD, cause_of, is_class_path, load_class
from scndp.problems.model.terms import CostTerm

T = TypeVar("T")


def made(cls: type[T], values: Mapping[str, Any], key: str) -> T:
    """An object of a class that may be the user's, and so may raise anything."""
    try:
        return build(cls, values, f"{key}.")
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{key}: making a {cls.__name__} fails{cause_of(error)}") from error


def read_operators(entries: object, overrides: Sequence[str]) -> dict[str, float | Operator]:
    """`operators.NAME` is a factor on the weight of one of the problem's, or a class to add."""
    operators: dict[str, float | Operator] = {}
    for name, entry in _entries("operators", entries, overrides).items():
        key = f"operators.{name}"
        if isinstance(entry, Mapping) or is_class_path(entry):
            if (operator := _named_object(key, entry, Operator)) is not None:
                operators[name] = operator
        elif isinstance(entry, int | float) and not isinstance(entry, bool):
            operators[name] = float(entry)
        elif entry is not None:
            raise InputError(
                f"{key} must be a factor on its weight, such as 0 or 2, not {entry!r}. "
                + HOW_TO_ADD.format(key=key)
            )
    return operators


def read_terms(entries: object, overrides: Sequence[str]) -> dict[str, CostTerm]:
    terms = {
        name: _named_object(f"model.terms.{name}", entry, CostTerm)
        for name, entry in _entries("model.terms", entries, overrides).items()
    }
    return {name: term for name, term in terms.items() if term is not None}


def _entries(key: str, entries: object, overrides: Sequence[str]) -> dict[str, Any]:
    if not isinstance(entries, Mapping):
        raise InputError(f"{key} takes no value itself: give {key}.NAME=...")
    by_name = {str(name): entry for name, entry in entries.items()}
    # A ready sweep's `NAME=Class` and `NAME.field=1` reach Hydra as they are, where the later
    # wipes out the earlier. So they are read again.
    lines = [line for line in overrides if line.startswith(f"{key}.")]
    typed = {
        each.key_or_group.removeprefix(f"{key}."): each.value()
        for each in OverridesParser.create().parse_overrides(lines)
    }
    for name in by_name.keys() & typed.keys():
        if fields := [each for each in typed if each.startswith(f"{name}.")]:
            entry = OmegaConf.create({name: {NAME: typed[name]}})
            for field in fields:
                OmegaConf.update(entry, field, typed[field])
            by_name[name] = entry[name]
    return by_name


def _named_object(key: str, entry: Any, base: type) -> Any:
    """`entry` is `MODULE.Class`, or has that under `NAME` beside its keys. null or 0 gives None."""
    values = dict(entry) if isinstance(entry, Mapping) else {NAME: entry}
    if NAME not in values:
        raise InputError(f"{key} has keys but no class. {HOW_TO_ADD.format(key=key)}")
    path = values.pop(NAME)
    if path in (None, 0):
        return None
    cls = load_class(key, str(path), base)
    # Merged at its full key, so that OmegaConf's errors give that.
    root = OmegaConf.create()
    OmegaConf.update(root, key, typed_node(f"{key}={path}", cls, {NAME: path}), merge=False)
    node = OmegaConf.select(root, key)
    node.merge_with(values)
    return made(cls, cast(dict[str, Any], OmegaConf.to_container(node)), key)
