"""Warns of what the coordinates give away: islands, swapped columns, a country at city speed."""

import math
from collections.abc import Sequence

import numpy as np

from scndp.problems.model.instance import Floats, Role, Site
from scndp.problems.model.parameters import PLANNING, Model
from scndp.problems.model.wording import counted, listed, printable

_EARTH_RADIUS_KM = 6371.0
_SMALLEST_GAP_KM = 150.0
_CITY_RADIUS_KM = 100.0


def outlier_warnings(sites: Sequence[Site], source: str) -> list[str]:
    """A site is far if no chain of short hops joins it to the middle of the network."""
    latitude, longitude = np.array([(site.latitude, site.longitude) for site in sites]).T
    points, swapped = _in_space(latitude, longitude), _in_space(longitude, latitude)
    middle = int(np.argmin(_km(points, np.median(points, axis=0))))
    spread = np.quantile(_km(points, points[middle]), 0.5, method="lower")
    gap = max(_SMALLEST_GAP_KM, 2 * float(spread))
    far, reached = np.arange(len(sites)), [middle]
    while reached and len(far):
        is_near = _km(points[far], points[reached.pop()]) <= gap
        reached.extend(far[is_near])
        far = far[~is_near]
    rest = np.delete(points, far, axis=0)
    distant: list[int] = far.tolist()
    mixed_up = {i for i in distant[:200] if _km(rest, swapped[i]).min() <= gap}
    from_main = km_from_main_bank(sites)
    radius = math.ceil(np.delete(from_main, far).max() / 10) * 10 + 10
    separates = all(from_main[i] > radius for i in distant)
    leave_out = f"instance.radius_km={radius}" if separates else "instance.exclude=[ID,ID]"
    warnings = []
    for group, advice in (
        (sorted(mixed_up), "Latitude and longitude look swapped."),
        (
            [i for i in distant if i not in mixed_up],
            "Check the coordinates. Without a road matrix, vehicles drive there even across a sea; "
            f"{leave_out} leaves them out.",
        ),
    ):
        if group:
            km = min(_km(rest, points[i]).min() for i in group[:200])
            names = listed(
                (f"{sites[i].id} {printable(sites[i].name, 30)}".strip() for i in group), 5
            )
            warnings.append(
                f"{source}: {counted(len(group), 'site')} far from all the others, "
                f"by about {km:,.0f} km or more: {names}. {advice}"
            )
    return warnings


def speed_warnings(sites: Sequence[Site], model: Model) -> list[str]:
    """At the default speed, a van reaches so few of a country's hospitals that pooling fails."""
    typical = float(np.median(km_from_main_bank(sites)))
    is_default = model.speed_kmh == PLANNING.speed_kmh
    if typical <= _CITY_RADIUS_KM or not is_default or model.van.max_minutes is None:
        return []
    return [
        f"Half the sites are over {typical:,.0f} km from the main bank, but the default of "
        f"{model.speed_kmh:g} km/h is for a city, and keeps vans close to their banks. Set "
        "model.speed_kmh and model.van.max_minutes, or give instance.minutes."
    ]


def km_from_main_bank(sites: Sequence[Site]) -> Floats:
    """Each site's straight line to the nearest main bank."""
    points = _in_space(*np.array([(site.latitude, site.longitude) for site in sites]).T)
    km = np.full(len(sites), np.inf)
    for point, site in zip(points, sites, strict=True):
        if site.role == Role.MAIN:
            km = np.minimum(km, _km(points, point))
    return km


def _in_space(latitude: Floats, longitude: Floats) -> Floats:
    north, east = np.radians(latitude), np.radians(longitude)
    axes = (np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north))
    return np.stack(axes, axis=1)


def _km(points: Floats, point: Floats) -> Floats:
    half_chord = np.minimum(np.linalg.norm(points - point, axis=1) / 2, 1.0)
    km: Floats = 2 * _EARTH_RADIUS_KM * np.arcsin(half_chord)
    return km
