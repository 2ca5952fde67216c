"""Distances from coordinates, for when there is no road matrix."""

from collections.abc import Sequence

import numpy as np

from scndp.problems.model.instance import Floats, Site, check_site_count
from scndp.problems.model.parameters import Model

_KM_PER_DEGREE = 141.0
_EARTH_RADIUS_KM = 6371.0088


def estimated_km(sites: Sequence[Site], model: Model) -> Floats:
    check_site_count(len(sites), "instance")
    latitude = np.array([site.latitude for site in sites])
    longitude = np.array([site.longitude for site in sites])
    km_from = _degrees_km if model.distance == "degrees" else _haversine_km
    km = np.empty((len(sites), len(sites)))
    for origin in range(len(sites)):  # by row, so that no second matrix is allocated
        km[origin] = model.detour * km_from(origin, latitude, longitude)
    return km


def _degrees_km(origin: int, latitude: Floats, longitude: Floats) -> Floats:
    degrees = np.hypot(latitude - latitude[origin], longitude - longitude[origin])
    km: Floats = np.floor(degrees * _KM_PER_DEGREE * 1000 + 0.5) / 1000
    return km


def _haversine_km(origin: int, latitude: Floats, longitude: Floats) -> Floats:
    north, east = np.radians(latitude), np.radians(longitude)
    haversine = (
        np.sin((north - north[origin]) / 2) ** 2
        + np.cos(north) * np.cos(north[origin]) * np.sin((east - east[origin]) / 2) ** 2
    )
    km: Floats = 2 * _EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1.0)))
    return km
