"""Checks a settings file's keys, which come before those of the command line."""

import glob
import os
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import fields, replace
from pathlib import Path, PureWindowsPath

from scndp._cli.arguments import SETTINGS, Arguments, key_of
from scndp._cli.settings_file.syntax import Entry, Text, Value, read_entries
from scndp._jobs import settings_rules as rules
from scndp.conf.groups import GROUPS, OPTIONS
from scndp.conf.keys import PATH_KEYS, Keys, NoKeys
from scndp.conf.policies import POLICY_KEYS
from scndp.conf.schema import MISSING, NAME, unknown_key
from scndp.framework import InputError
from scndp.problems.io.tables.text import label
from scndp.problems.model.wording import printable

Warn = Callable[[str], None]

_TOP_KEYS = (*GROUPS, "operators", *(each.name for each in fields(Keys)))
_HYDRAS_KEYS = ("hydra", "defaults", "experiment", SETTINGS)
_KEY = re.compile(r"[A-Za-z][\w-]*(\.[A-Za-z0-9][\w-]*)*", re.ASCII)


def with_settings(arguments: Arguments, warn: Warn) -> Arguments:
    """`arguments`, with the keys of the file that `settings=` names in its place."""
    name = arguments.value(SETTINGS)
    arguments = replace(
        arguments, overrides=tuple(o for o in arguments.overrides if key_of(o) != SETTINGS)
    )
    if name in (None, "null"):
        return arguments
    path = _file_named(str(name))
    entries = read_entries(path, warn)
    saved_in = entries.pop(rules.SAVED_IN, None)
    typed = {key_of(o).removesuffix(f".{NAME}"): o.partition("=")[2] for o in arguments.overrides}
    entries = _not_overridden(entries, typed, warn)
    for key, entry in entries.items():
        _check_key(key, entry)
    _check_none_is_open(entries, path)
    for key, entry in entries.items():
        _check_value(key, entry)
    if "experiment" in typed:
        warn(f"the keys in {path.name} win over those of experiment={typed['experiment']}")
    folders = [path.resolve().parent, *map(Path, _local_texts(saved_in))]
    if "instance.path" in entries and "instance" not in entries | typed:
        entries = {"instance": Entry(Text("file", in_quotes=False), "", ""), **entries}
    for key in (key for key in entries if key in PATH_KEYS):
        if isinstance(value := entries[key].value, Text):
            found = Text(_located(key, value.text, folders, warn), in_quotes=True)
            entries[key] = entries[key]._replace(value=found)
    return replace(arguments, from_file=entries)


def _file_named(name: str) -> Path:
    path = Path(os.path.expanduser(name))
    if not path.exists() and re.fullmatch(r"'.*'|\".*\"", name):  # in Hydra's quotes
        return _file_named(name[1:-1])
    if not path.exists() and "," in name:
        raise InputError(f"{SETTINGS}={name}: give one file, and sweep its keys with -m")
    return path / rules.FILE_NAME if path.is_dir() else path


def _not_overridden(
    entries: Mapping[str, Entry], typed: Mapping[str, str], warn: Warn
) -> dict[str, Entry]:
    """Choosing another option sets aside the first one's keys. Models all share theirs."""
    kept = {key: entry for key, entry in entries.items() if key not in typed}
    for group in (each for each in (*GROUPS, *POLICY_KEYS) if each != "model" and each in typed):
        if group in entries:
            chosen = next(_texts(entries[group].value), MISSING)
            is_same = typed[group] == chosen or (chosen == MISSING and "." in typed[group])
        else:  # the file's keys may be meant for any option that has keys
            is_same = OPTIONS.get(group, {}).get(typed[group]) is not NoKeys
        if is_same:
            continue
        if dropped := [key for key in kept if key.startswith(f"{group}.")]:
            warn(
                f"{group}={typed[group]} sets aside the file's {printable(', '.join(dropped), 200)}"
            )
            kept = {key: entry for key, entry in kept.items() if key not in dropped}
    return kept


def _check_key(key: str, entry: Entry) -> None:
    top, shown = key.partition(".")[0], printable(key, 100)
    if top in _HYDRAS_KEYS or "_target_" in key:
        raise InputError(f"{entry.place}: a settings file is only data, and cannot set {shown}")
    if top not in _TOP_KEYS:
        raise InputError(f"{entry.place}: {unknown_key('', printable(top, 100), _TOP_KEYS)}")
    if not _KEY.fullmatch(key):
        raise InputError(f"{entry.place}: unknown key {shown}")


def _check_none_is_open(entries: Mapping[str, Entry], path: Path) -> None:
    """A result leaves open what its file cannot hold. The line's comment says what that was."""
    wanted = []
    for key, entry in entries.items():
        if MISSING in _texts(entry.value):
            comment = printable(entry.line.partition("#")[2].strip(), 100)
            wanted.append(f"{key}=... ({comment})" if comment else f"{key}=...")
    if wanted:
        raise InputError(f"{label(path)} needs on the command line: {', '.join(wanted)}")


def _check_value(key: str, entry: Entry) -> None:
    if (key in GROUPS or key in PATH_KEYS) and isinstance(entry.value, list):
        raise InputError(f"{entry.place}: {key} takes one value; sweep it with -m {key}=a,b")
    if key in GROUPS and entry.value is None:
        raise InputError(f"{entry.place}: {key} needs a value; see --help for the choices")
    for text in _texts(entry.value):
        if what := rules.objection(key, text):
            raise InputError(
                f"{entry.place}: a settings file is only data, and {key} cannot {what}. "
                f"If you trust it, give {key}=... on the command line"
            )


def _texts(value: Value) -> Iterator[str]:
    if isinstance(value, Text):
        yield value.text
    elif value is not None:
        yield from (text for each in value for text in _texts(each))


def _local_texts(entry: Entry | None) -> list[str]:
    return [text for text in _texts(entry and entry.value) if not rules.is_address(text)]


def _located(key: str, text: str, folders: list[Path], warn: Warn) -> str:
    """A path in the file, as seen from here. `folders` are where the file is, and where it was."""
    own_folder, text = folders[0], os.path.expanduser(text)
    names = dict.fromkeys([text, text.replace("\\", "/")])
    written = [os.path.normpath(folder / name) for folder in folders for name in names]
    # A file that was mailed with its inputs has them beside it, or here.
    guesses = [own_folder / PureWindowsPath(text).name, Path(text).absolute()]
    candidates = [] if key == "out" else [*written, *map(str, guesses)]
    found = next(filter(_exists, candidates), written[0])
    if found not in written:
        warn(f"{key}: there is no {written[0]}, so {found} is used")
    try:
        return found if os.path.isabs(text) else os.path.relpath(found)
    except ValueError:  # on another drive
        return found


def _exists(path: str) -> bool:
    if os.path.exists(path) or "*" not in path:
        return os.path.exists(path)
    return any(glob.iglob(glob.escape(path).replace("[*]", "*"), recursive=True))
