"""Turns a frozen dataclass into a typed Hydra config, and a composed config back into one."""

import dataclasses
import difflib
import types
from collections.abc import Callable, Iterable, Iterator, Mapping
from enum import Enum
from functools import cache
from textwrap import shorten
from typing import Any, Literal, TypeVar, Union, get_args, get_origin, get_type_hints

from scndp.conf.policies import is_policy, policy_class, policy_name
from scndp.framework import InputError

T = TypeVar("T")

#: The key under which a group's config names its class or preset.
NAME = "_name_"
#: OmegaConf's mark for a value that is not set.
MISSING = "???"
_TEXTS = tuple[str, ...]
_type_hints: Callable[[Any], dict[str, Any]] = cache(get_type_hints)


def schema(
    cls: type,
    extra: Mapping[str, Any],
    leaf: Callable[[str], Any] | None = None,
    prefix: str = "",
    base: Any = MISSING,
) -> Any:
    """A copy of `cls`, with `extra` keys, for Hydra. Its values are defaults, or `leaf(key)`."""
    kinds: dict[str, Any] = dict.fromkeys(extra, Any)
    values = dict(extra)
    for field, kind in _fields(cls):
        value = _default(field, base)
        if is_policy(field.name, value):
            value = {NAME: policy_name(value), **flattened(value)}
            kind = Any  # a name alone may replace it
        elif _is_nested(kind):
            value = schema(kind, {}, leaf, f"{prefix}{field.name}.", value)
            kind = type(value)
        elif leaf and not _is_mapping(kind):
            value = leaf(prefix + field.name)
        kinds[field.name], values[field.name] = _plain_type(kind), value
    return dataclasses.make_dataclass(cls.__name__, kinds.items())(**values)


def build(cls: type[T], values: Mapping[str, Any], prefix: str = "", base: Any = MISSING) -> T:
    """An instance of `cls`. What `values` leaves unset comes from `base`, or else the defaults."""
    fields = {field.name: (field, kind) for field, kind in _fields(cls)}
    for key in values.keys() - fields.keys() - {NAME}:
        raise InputError(unknown_key(prefix, key, fields))
    arguments = {}
    for name, (field, kind) in fields.items():
        value = values.get(name, MISSING)
        if is_policy(name, usual := _default(field, base)):
            value = _policy(prefix + name, value, usual)
        elif _is_nested(kind) and isinstance(value, Mapping):
            value = build(kind, value, f"{prefix}{name}.", _default(field, base))
        elif isinstance(value, str) and value == MISSING:
            value = _default(field, base)
        if value is MISSING:
            raise InputError(f"{prefix}{name} is needed: add {prefix}{name}=...")
        if get_origin(kind) is Literal and value not in get_args(kind):
            choices = ", ".join(map(str, get_args(kind)))
            raise InputError(f"{prefix}{name} must be one of {choices}, not {value!r}")
        arguments[name] = tuple(value) if _is_tuple(kind) and isinstance(value, list) else value
    return cls(**arguments)


def _policy(key: str, value: Any, usual: object) -> object:
    """`value` is an object, a name, or has a name under `NAME` beside its keys."""
    if is_policy(key, value) or value == MISSING:
        return usual if value == MISSING else value
    values = value if isinstance(value, Mapping) else {NAME: value}
    return build(policy_class(key, values.get(NAME, policy_name(usual))), values, f"{key}.")


def unknown_key(prefix: str, key: str, known: Iterable[str]) -> str:
    choices = [each for each in known if each != NAME]
    if close := difflib.get_close_matches(key, choices, n=1):
        return f"unknown key {prefix}{key}; did you mean {prefix}{close[0]}?"
    where = f"the keys under {prefix[:-1]}" if prefix else "the keys"
    listed = shorten(", ".join(choices) or "none", 250, placeholder=" and more: see --cfg job")
    return f"unknown key {prefix}{key}; {where} are: {listed}"


def text_keys(cls: type, prefix: str = "") -> dict[str, bool | None]:
    """The keys of `cls` that hold text. For those that take a list, whether one text does too."""
    return {
        key: str in get_args(kind) and kind != _TEXTS if _TEXTS in (kind, *get_args(kind)) else None
        for key, kind, _ in _leaves(cls, prefix, MISSING)
        if any(each in (str, _TEXTS) for each in (kind, *get_args(kind)))
    }


def flattened(values: Any, prefix: str = "") -> dict[str, Any]:
    """A dataclass's values by dotted key."""
    flat: dict[str, Any] = {}
    for field, kind in _fields(type(values)):
        key, value = prefix + field.name, getattr(values, field.name)
        if is_policy(key, value):
            flat |= {key: policy_name(value), **flattened(value, f"{key}.")}
        elif dataclasses.is_dataclass(value):
            flat.update(flattened(value, f"{key}."))
        elif _is_mapping(kind):
            flat.update(flattened_entries(value, f"{key}."))
        else:
            flat[key] = value
    return flat


def flattened_entries(entries: Mapping[str, Any], prefix: str) -> dict[str, Any]:
    """Named numbers, keys and objects, by dotted key. An object is its class and its fields."""
    flat: dict[str, Any] = {}
    for name, entry in entries.items():
        if isinstance(entry, str | int | float):
            flat[prefix + name] = entry
        elif isinstance(entry, Mapping):
            flat |= dotted(entry, f"{prefix}{name}.")
        else:
            flat[prefix + name] = f"{type(entry).__module__}.{type(entry).__qualname__}"
            flat |= flattened(entry, f"{prefix}{name}.")
    return flat


def dotted(values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """A nested config's values by dotted key. `NAME` stands for its parent."""
    flat: dict[str, Any] = {}
    for key, value in values.items():
        whole = f"{prefix}{key}".removesuffix(f".{NAME}")
        flat |= dotted(value, f"{whole}.") if isinstance(value, Mapping) else {whole: value}
    return flat


def defaults(cls: type, prefix: str = "", base: Any = MISSING) -> dict[str, Any]:
    """The defaults of `cls` by dotted key, or MISSING where there is none."""
    return {key: value for key, _, value in _leaves(cls, prefix, base)}


def _leaves(cls: type, prefix: str, base: Any) -> Iterator[tuple[str, Any, Any]]:
    """Each dotted key, with its type and default. The entries that a user names are left out."""
    for field, kind in _fields(cls):
        if is_policy(field.name, usual := _default(field, base)):
            yield prefix + field.name, kind, policy_name(usual)
        elif _is_nested(kind):
            yield from _leaves(kind, f"{prefix}{field.name}.", _default(field, base))
        elif not _is_mapping(kind):
            yield prefix + field.name, kind, _default(field, base)


def as_typed(value: Any) -> str:
    """`value` as it is typed on the command line."""
    if value is None or isinstance(value, bool):
        return "null" if value is None else str(value).lower()
    if isinstance(value, tuple | list):
        return f"[{','.join(map(as_typed, value))}]"
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return value.name if isinstance(value, Enum) else str(value)


def _fields(cls: Any) -> list[tuple[dataclasses.Field[Any], Any]]:
    """The fields that are keys, with their types."""
    if not dataclasses.is_dataclass(cls):
        return []
    try:
        kinds = _type_hints(cls)
    except NameError:  # a type that was imported only for a type checker
        kinds = {each.name: each.type for each in dataclasses.fields(cls)}
    keys = [field for field in dataclasses.fields(cls) if field.init]
    return [(key, Any if isinstance(kinds[key.name], str) else kinds[key.name]) for key in keys]


def _default(field: dataclasses.Field[Any], base: Any) -> Any:
    if base is not MISSING and base is not None:
        return getattr(base, field.name)
    if field.default_factory is not dataclasses.MISSING:
        return field.default_factory()
    return MISSING if field.default is dataclasses.MISSING else field.default


def _is_nested(kind: Any) -> bool:
    return isinstance(kind, type) and dataclasses.is_dataclass(kind)


def _is_mapping(kind: Any) -> bool:
    """Whether the user names the entries, as with `Model.terms`."""
    return get_origin(kind) is Mapping


def _is_tuple(kind: Any) -> bool:
    return any(get_origin(each) is tuple for each in (kind, *get_args(kind)))


def _plain_type(kind: Any) -> Any:
    """The nearest type that OmegaConf knows."""
    origin, arguments = get_origin(kind), get_args(kind)
    if origin is Literal:
        return type(arguments[0])
    if origin is Mapping:
        return dict[str, Any]
    if origin is tuple:
        return list[arguments[0] if set(arguments) <= {arguments[0], ...} else Any]  # type: ignore[misc]
    if origin in (Union, types.UnionType) and len(arguments) == 2 and type(None) in arguments:
        return _plain_type(next(each for each in arguments if each is not type(None))) | None
    if origin in (Union, types.UnionType) and _is_tuple(kind):
        return Any  # one value or a list, which OmegaConf has no type for
    return kind
