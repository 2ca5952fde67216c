"""Writes the settings file that repeats a result."""

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from scndp import __version__
from scndp._jobs import settings_rules as rules
from scndp._jobs.settings import Settings
from scndp.conf.groups import option_defaults
from scndp.conf.keys import PATH_KEYS, Keys
from scndp.conf.schema import MISSING, NAME, as_typed, defaults, dotted, flattened
from scndp.conf.schema import flattened_entries as entries
from scndp.framework.plugins import is_class_path

_FIRST_WORDS = "# Written by scndp"
_HEADER = f"""\
{_FIRST_WORDS} {__version__}. To repeat this result: scndp settings=THIS_FILE
# Keys on the command line win. Keys not listed are at their defaults. Paths start from this file.
"""
_NOT_REPEATED = ("out", "resume", "tracking.name")


def repetition(
    settings: Settings, folder: Path, plans: Mapping[str, Any]
) -> tuple[dict[str, str], list[Path]]:
    """The texts to save with a result, by file name, and the user's files to keep there.

    `plans` are what the files in some keys held, as JSON would.
    """
    folder, texts, keep, values = folder.resolve(), {}, [], _values(settings)
    for key, plan in plans.items():
        keep.append(Path(str(settings.path_of(key))).resolve())
        if keep[-1].is_relative_to(folder):  # the result may replace that file
            copy = f".hydra/{key}.json"
            texts[copy], values[key] = json.dumps({"format": 1, **plan}), str(folder / copy)
    lines = [_line(key, value, folder) for key, value in values.items()]
    if values.keys() & PATH_KEYS:
        here = _scalar(folder.as_posix())
        lines.append(f"{rules.SAVED_IN}: {here}  # where paths start if this file is moved alone")
    name = rules.FILE_NAME
    if _is_users(folder / name):
        keep.append(folder / name)
        name = f"result-{name}"
    return {**texts, name: _HEADER + "".join(f"{line}\n" for line in lines)}, keep


def _is_users(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        return _FIRST_WORDS.encode() not in file.read(100)
    return False


def _values(settings: Settings) -> dict[str, Any]:
    """The choices, and the keys that are not at their defaults."""
    values: dict[str, Any] = {}
    for group in ("task", *(("instance", "model") if settings.problem is None else ("problem",))):
        values |= _option(settings, group)
    values |= entries(settings.terms, "model.terms.") | _option(settings, "algorithm")
    values |= entries(settings.search.operators, "operators.")
    usual = defaults(Keys)
    values |= {k: v for k, v in flattened(settings.keys).items() if k == "seed" or v != usual[k]}
    values |= _option(settings, "tracking")
    return {key: value for key, value in values.items() if key not in _NOT_REPEATED}


def _option(settings: Settings, group: str) -> dict[str, Any]:
    """A user's YAML file becomes the option that it copies, and its changes."""
    given = {key: value for key, value in settings.config[group].items() if key != "terms"}
    name = given.pop(NAME)
    # A user's defaults may be edited, so all of their keys are written.
    usual = {} if is_class_path(name) else option_defaults(group, name, settings.keys.scenario)
    changed = {
        key: value
        for key, value in dotted(given, f"{group}.").items()
        if key not in usual or key in settings.given or _scalar(value) != _scalar(usual[key])
    }
    return {group: name, **changed}


def _line(key: str, value: Any, folder: Path) -> str:
    """What a settings file cannot hold is left open, so that repeating it asks for the key."""
    if key in PATH_KEYS and isinstance(value, str) and "://" not in value:
        value = _relative(value, folder)
    if not any(rules.objection(key, text) for text in _texts(value)):
        return f"{key}: {_scalar(value)}"
    was = value if is_class_path(value) and key not in PATH_KEYS else None
    return f"{key}: {MISSING}  # " + (f"it was {was}" if was else "a settings file cannot hold it")


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, tuple | list):
        yield from (text for each in value for text in _texts(each))
    elif isinstance(value, str):
        yield value


def _relative(path: str, folder: Path) -> str:
    file = Path(os.path.expanduser(path))
    file = file.parent.resolve() / file.name  # a link keeps its name, which is the instance's
    with suppress(ValueError):  # on another drive
        file = Path(os.path.relpath(file, folder))
    return file.as_posix()


def _scalar(value: Any) -> str:
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(_scalar, value))}]"
    if not isinstance(value, str | Path):
        return as_typed(value)
    # Dumped in a list, whose rules on quotes are the stricter.
    in_list = yaml.safe_dump([str(value)], default_flow_style=True, allow_unicode=True, width=1e9)
    return in_list.strip()[1:-1]
