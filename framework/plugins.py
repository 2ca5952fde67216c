"""Finds classes by name: built-in algorithms, other packages', and a user's `MODULE.Class`."""

import inspect
import os
import re
import sys
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib import import_module, invalidate_caches
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from types import ModuleType
from typing import Any

from scndp.framework.algorithm import Algorithm
from scndp.framework.errors import InputError
from scndp.framework.sources import source_digest

ENTRY_POINT_GROUP = "scndp.algorithms"
HOW_TO_ADD = "To run your own, put its class in a file in this folder, and give {key}=FILE.Class"

_CLASS_PATH = re.compile(r"[^\W\d]\w*(\.[^\W\d]\w*)+")


def find_algorithms(built_in: Mapping[str, str]) -> dict[str, EntryPoint]:
    """Every algorithm's entry point, not yet imported. `built_in` maps names to `module:Class`."""
    found = {name: EntryPoint(name, path, ENTRY_POINT_GROUP) for name, path in built_in.items()}
    for entry in entry_points(group=ENTRY_POINT_GROUP):
        found.setdefault(entry.name, entry)
    return found


def load_algorithm(name: str, built_in: Mapping[str, str]) -> type[Algorithm]:
    """Import one algorithm, so that a broken plugin harms only the runs that ask for it."""
    found = find_algorithms(built_in)
    if name not in found:
        if is_class_path(name):
            own: type[Algorithm] = load_class("algorithm", name, Algorithm)
            return own
        raise InputError(
            f"unknown algorithm {name!r}; choose from {', '.join(sorted(found))}. "
            + HOW_TO_ADD.format(key="algorithm")
        )
    try:
        loaded = found[name].load()
    except Exception as error:
        raise InputError(f"algorithm {name!r} ({found[name].value}) fails: {error}") from error
    if not (isinstance(loaded, type) and issubclass(loaded, Algorithm)):
        raise InputError(f"algorithm {name!r} ({found[name].value}) is not an Algorithm class")
    return loaded


def is_class_path(text: object) -> bool:
    """Whether `text` has the form `MODULE.Class`."""
    return isinstance(text, str) and _CLASS_PATH.fullmatch(text) is not None


def load_class(key: str, path: str, base: type) -> type[Any]:
    """The subclass of `base` that `key=MODULE.Class` names, in the current folder or installed."""
    where = f"{key}={path}"
    if not is_class_path(path):
        raise InputError(f"{where} names no class. {HOW_TO_ADD.format(key=key)}")
    module_name, _, name = path.rpartition(".")
    module = _imported(module_name, where)
    loaded = getattr(module, name, None)
    if not (isinstance(loaded, type) and issubclass(loaded, base)):
        fault = f"{module_name} has no class {name}"
        if loaded is not None:
            fault = f"{name} is not a subclass of {base.__name__}"
        others = [f"{key}={module_name}.{each}" for each in _subclasses_in(module, base)]
        raise InputError(f"{where}: {fault}" + (f"; try {' or '.join(others)}" if others else ""))
    if inspect.isabstract(loaded):
        missing = ", ".join(sorted(vars(loaded)["__abstractmethods__"]))
        raise InputError(f"{where}: {name} must define {missing}")
    source_digest(loaded)  # taken now, before the file can be edited
    return loaded


def _imported(name: str, where: str) -> ModuleType:
    first = name.partition(".")[0]
    file = Path(f"{first}.py")
    try:
        with _importing_from(os.getcwd()):
            module = import_module(name)
    except (Exception, SystemExit) as error:
        if isinstance(error, ModuleNotFoundError) and f"{name}.".startswith(f"{error.name}."):
            raise InputError(
                f"{where}: there is no {name.replace('.', '/')}.py in {os.getcwd()}, "
                f"and no module {name} is installed"
            ) from error
        raise InputError(f"{where}: importing {name} fails{cause_of(error)}") from error
    found = getattr(sys.modules[first], "__file__", None)
    if file.is_file() and not (found and file.resolve() == Path(found).resolve()):
        raise InputError(f"{where}: Python already has a module named {first}; rename {file}")
    return module


@contextmanager
def _importing_from(folder: str) -> Iterator[None]:
    """Search `folder` first for this import, and last afterwards, so that it hides no library.

    No bytecode is cached: Python would miss an edit made within a second that keeps the size.
    """
    if folder not in sys.path:
        sys.path.append(folder)
    sys.path.insert(0, folder)
    invalidate_caches()
    before, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        yield
    finally:
        sys.dont_write_bytecode = before
        sys.path.remove(folder)


def cause_of(error: BaseException) -> str:
    """The error, and the last line in the current folder that led to it."""
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if Path(frame.filename).parent == Path.cwd()]
    has_place = own and not isinstance(error, SyntaxError)  # whose own text gives the place
    place = f" at {Path(own[-1].filename).name}, line {own[-1].lineno}" if has_place else ""
    return f"{place}: {type(error).__name__}: {error}"


def _subclasses_in(module: ModuleType, base: type) -> list[str]:
    return [
        name
        for name, each in vars(module).items()
        if isinstance(each, type) and issubclass(each, base) and each.__module__ == module.__name__
    ]
