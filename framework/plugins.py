"""Finds algorithms by name: the built-in ones, and those of other packages."""

from collections.abc import Mapping
from importlib.metadata import EntryPoint, entry_points

from scndp.framework.algorithm import Algorithm
from scndp.framework.errors import InputError

ENTRY_POINT_GROUP = "scndp.algorithms"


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
        raise InputError(f"unknown algorithm {name!r}; choose from {', '.join(sorted(found))}")
    try:
        loaded = found[name].load()
    except Exception as error:
        raise InputError(f"algorithm {name!r} ({found[name].value}) fails: {error}") from error
    if not (isinstance(loaded, type) and issubclass(loaded, Algorithm)):
        raise InputError(f"algorithm {name!r} ({found[name].value}) is not an Algorithm class")
    return loaded
