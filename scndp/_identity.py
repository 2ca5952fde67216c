"""Tells whether two runs had the same data and model, or the same settings.

Stores and half-done sweeps hold these digests, so one that a release gave must never change. A
key that came after the first release therefore counts only when it is not at its default.
"""

import dataclasses
import hashlib
import zlib
from collections.abc import Collection, Mapping
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np

from scndp.conf.schema import MISSING, as_typed, defaults, flattened
from scndp.framework import Algorithm, Problem
from scndp.framework.sources import source_digest
from scndp.problems.model.instance import Instance
from scndp.problems.model.parameters import Model

_FLEET = "cost_per_km fixed_cost trips_per_week capacity max_minutes stop_minutes max_routes"
_MODEL = (
    "facility_cost variable_cost holding_cost facility_capacity max_reach_minutes min_banks "
    "max_banks service_level thesis_z cover_days cycle_stock distance detour speed_kmh"
)
_COLUMNS = (
    "id name latitude longitude weekly_demand weekly_sd role facility_cost variable_cost capacity"
)
#: These and `_COLUMNS` are in the first part of an instance's digest, or are only for display.
_FIRST_INSTANCE_FIELDS = (
    "name sites model km road_minutes truck_km has_trucks geographic road_shapes history"
)
#: The keys that each of our classes had in the first release. Never add to them.
_FIRST_KEYS = {
    "Keys": "scenario seed time_limit max_iterations workers start bound bound_time_limit",
    "Model": f"{_MODEL} "
    + " ".join(f"{fleet}.{key}" for fleet in ("truck", "van") for key in _FLEET.split()),
    "SitesFile": "path sheet main_bank demand_factor sd_ratio skip_no_demand exclude radius_km "
    "distances distances_sheet minutes minutes_sheet encoding decimal "
    + " ".join(f"columns.{column}" for column in _COLUMNS.split()),
    "BenchmarkFile": "path",
    "Generated": "hospitals seed",
    "Simulate": "substitution weeks precision",  # as the second release counted them
    "Exact": "heuristic_iterations",
    "Piecewise": "heuristic_iterations segments",
    "GA": "population offspring tournament crossover_rate mutation_rate diversity patience niche",
    "LNS": "initial_temperature final_temperature feasible_share explore_share race_share "
    "parts_share recombine_share entrants",
    "NSGA2": "population offspring crossover_rate cheapest_share reference",
    "SA": "initial_temperature final_temperature cooling_rate repetitions phase_iterations "
    "accepted_reward best_reward rejected_penalty or_opt stall_iterations",
    "Tabu": "tenure structure_tenure diversification phase_moves neighbourhoods structure_rate "
    "candidates return_after",
    "VNS": "strengths skew return_after patience",
}


def digest(value: Any) -> str:
    return hashlib.sha256(ascii(value).encode()).hexdigest()[:16]


def instance_digest(instance: Instance) -> str:
    """The same for the same sites, roads and model, whatever the files are called."""
    sites = [
        (site.id, site.role.value, site.weekly_demand + 0.0, site.weekly_sd + 0.0)
        for site in instance.sites
    ]
    prices = (instance.facility_cost, instance.variable_cost, instance.capacity)
    checksums = []
    for matrix in (prices, instance.km, instance.road_minutes, instance.truck_km):
        checksum = 0
        for row in () if matrix is None else matrix:
            # Single precision hides the last bits, in which machines' trigonometry differs.
            checksum = zlib.crc32(row.astype(np.float32).tobytes(), checksum)
        checksums.append(checksum)
    model = instance.model
    fleets = map(attrgetter(*_FLEET.split()), (model.truck, model.van))
    first = as_typed([*attrgetter(*_MODEL.split())(model), *fleets])
    later = [*_later_parts(model), *_set_fields(instance, _FIRST_INSTANCE_FIELDS)]
    later += [(site.id, own) for site in instance.sites if (own := _set_fields(site, _COLUMNS))]
    later += [instance.history.digest] if instance.history else []
    return digest((as_typed(sites), first, checksums, instance.has_trucks, *later))


def _set_fields(values: Any, besides: str = "") -> list[tuple[str, object]]:
    """A dataclass's fields that are not at their defaults, so that a new one counts once used."""
    given = (
        (each, _plain(getattr(values, each.name)))
        for each in dataclasses.fields(values)
        if each.name not in besides.split()
    )
    return sorted((each.name, value) for each, value in given if value != _plain(each.default))


def _later_parts(model: Model) -> list[object]:
    """What the first release could not express. Empty for any model that it priced as we do."""
    used = defaults(Model).keys() - _FIRST_KEYS["Model"].split() - unused_keys(model)
    values = flattened(model)
    parts: list[object] = [(key, as_typed(values[key])) for key in sorted(used)]
    parts += [(name, _described(model.terms[name])) for name in sorted(model.terms)]
    kinds = model.kinds
    entries = {key: each for key, each in vars(model).items() if isinstance(each, Mapping) and each}
    parts += [(key, _plain(entries[key])) for key in sorted(entries.keys() - {"terms", "vehicles"})]
    parts += [(k, kinds[k].fleet, _set_fields(kinds[k].vehicle)) for k in sorted(model.vehicles)]
    if model.cycle_stock and model.truck.trips_per_week != 1:
        parts.append("cycle stock by trip")  # the first release charged half a week's demand
    return parts


def problem_digest(problem: Problem) -> str:
    """The same for the same class, code and keys, and contents of any file that a key names."""
    paths = [value for value in flattened(problem).values() if isinstance(value, str | Path)]
    return digest((_described(problem), [_contents(Path(path)) for path in paths]))


def _contents(path: Path) -> str | None:
    try:
        return hashlib.sha256(path.read_bytes()).hexdigest() if path.is_file() else None
    except (OSError, ValueError):
        return None


def _described(own: object) -> tuple[str, str, object]:
    """A user's object: its class, its code and its values."""
    return type(own).__qualname__, source_digest(type(own)), _plain(own)


def _plain(value: Any) -> object:
    """`value` in a form whose `ascii` is whole, and the same in every process."""
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        names = [each.name for each in dataclasses.fields(value) if each.init]
        return _plain({name: getattr(value, name) for name in names})
    if isinstance(value, Mapping):
        return sorted(ascii((_plain(key), _plain(each))) for key, each in value.items())
    if isinstance(value, set | frozenset):
        return sorted(ascii(_plain(each)) for each in value)
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, tuple | list):
        return [_plain(each) for each in value]
    if hasattr(value, "__dict__") and " at 0x" in repr(value) and not callable(value):
        return _plain(vars(value))
    return as_typed(value)


def job_key(
    parameters: Mapping[str, Any], unused: Collection[str], data_digest: str, start: object
) -> str:
    """The same for two jobs that would do the same work. The `unused` parameters do not count."""
    counted = sorted(item for item in parameters.items() if item[0] not in unused)
    return digest((counted, data_digest, start))


def unused_keys(values: object, prefix: str = "") -> set[str]:
    """The keys of one of our dataclasses that the first release lacked, and are at defaults."""
    cls = type(values)
    if not cls.__module__.startswith("scndp."):
        return set()
    first, usual = _FIRST_KEYS.get(cls.__name__, "").split(), defaults(cls)
    given = flattened(values)
    return {
        prefix + key for key, value in usual.items() if key not in first and given[key] == value
    }


def changed_keys(algorithm: Algorithm) -> list[str]:
    """The keys that must be given to get this algorithm's settings."""
    usual = defaults(type(algorithm), "algorithm.")
    given = flattened(algorithm, "algorithm.")
    return [key for key, value in given.items() if _plain(value) != _plain(usual.get(key, MISSING))]
