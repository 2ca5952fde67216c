"""Tells whether two runs had the same data and model, or the same settings."""

import hashlib
import zlib
from dataclasses import astuple
from typing import Any

import numpy as np

from scndp.conf.schema import as_typed, build, flattened
from scndp.framework import Algorithm, InputError
from scndp.problems.model.instance import Instance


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
    *model, direct_supply, terms = astuple(instance.model)
    later = [(direct_supply, terms)] if direct_supply or terms else []
    return digest((as_typed(sites), as_typed(model), checksums, instance.has_trucks, *later))


def changed_keys(algorithm: Algorithm) -> list[str]:
    """The keys that must be given to get this algorithm's settings."""
    values = flattened(algorithm, "algorithm.")
    try:
        defaults = flattened(build(type(algorithm), {}), "algorithm.")
    except InputError:  # a key with no default
        return list(values)
    return [key for key, value in values.items() if value != defaults[key]]
