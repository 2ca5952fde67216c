"""Warns of what the coordinates give away: islands, swapped columns, a country at city speed."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from scndp.problems.io.sites.headers import Header
from scndp.problems.model.instance import Floats, Role, Site
from scndp.problems.model.parameters import PLANNING, Model
from scndp.problems.model.wording import counted, listed, printable

_EARTH_RADIUS_KM = 6371.0
_SMALLEST_GAP_KM = 150.0
_CITY_RADIUS_KM = 100.0
#: The nearest land to latitude 0 and longitude 0 is farther than this.
_OPEN_SEA_KM = 500.0
_SITES_LOOKED_UP = 25


def places_of(sites: Sequence[Site]) -> Floats:
    return np.array([(site.latitude, site.longitude) for site in sites])


def straight_km(origins: Floats, targets: Floats) -> Floats:
    """By [origin, target], from rows of latitude and longitude."""
    cosine = np.clip(_in_space(origins) @ _in_space(targets).T, -1.0, 1.0)
    km: Floats = _EARTH_RADIUS_KM * np.arccos(cosine)
    return km


def km_to_nearest(places: Floats, targets: Floats) -> Floats:
    points, km = _in_space(places), np.full(len(places), np.inf)
    for target in _in_space(targets):
        km = np.minimum(km, _km(points, target))
    return km


def lies_at_zero_by_mistake(
    place: tuple[float, float], others: Sequence[tuple[float, float]]
) -> bool:
    """Whether `place` is 0, 0 and far from the others. Made-up sites may surround 0, 0."""
    elsewhere = np.array([other for other in others if other != (0, 0)])
    if place != (0, 0) or not len(elsewhere):
        return False
    return bool(km_to_nearest(elsewhere, np.array([place])).min() > _OPEN_SEA_KM)


def place_warnings(sites: Sequence[Site], header: Header) -> Iterator[str]:
    if not header.has_pairs:
        fix = "swap the headers, or set instance.columns.latitude and instance.columns.longitude"
        swaps = _all_swapped(sites, fix)
    elif header.longitude_first is None:
        swaps = _unstated_order(sites, header.title("latitude"))
    else:
        swaps = _all_swapped(sites, f"turn the pairs in {header.title('latitude')} round")
    yield from (f"{header.table.source}: {doubt}." for doubt in (*swaps, *_outliers(sites)))


def speed_warnings(sites: Sequence[Site], model: Model) -> Iterator[str]:
    """At the default speed, a van reaches so few of a country's hospitals that pooling fails."""
    typical = float(np.median(_km_from_main_bank(sites)))
    is_default = model.speed_kmh == PLANNING.speed_kmh
    if typical > _CITY_RADIUS_KM and is_default and model.van.max_minutes is not None:
        yield (
            f"Half the sites are over {typical:,.0f} km from a main bank, but the default of "
            f"{model.speed_kmh:g} km/h is for a city, and keeps vans close to their banks. Set "
            "model.speed_kmh and model.van.max_minutes, or give instance.minutes."
        )


def _all_swapped(sites: Sequence[Site], fix: str) -> Iterator[str]:
    if any(abs(site.longitude) > 90 for site in sites) or _countries(sites, share=0.5):
        return
    if swapped := _countries(sites, swapped=True, share=0.8):
        yield (
            "most sites lie in the open sea. With latitude and longitude swapped, they lie in "
            f"{swapped}: if that is right, {fix}"
        )


def _unstated_order(sites: Sequence[Site], title: str) -> Iterator[str]:
    """For a column with both coordinates, when nothing in it says which comes first."""
    if swapped := _countries(sites, swapped=True, share=0.8):
        yield (
            f"{title} was read as latitude, then longitude, which puts the sites in "
            f"{_countries(sites, share=0.5) or 'the sea'}. The other way round, they lie in "
            f"{swapped}. Head it 'latitude, longitude' or 'longitude, latitude' to say which"
        )


def _countries(sites: Sequence[Site], share: float, swapped: bool = False) -> str:
    """Where the sites lie; blank if less than `share` of them are on land."""
    from scndp.problems.io.atlas import countries_at  # slow to import

    places = places_of(sites[:: 1 + len(sites) // _SITES_LOOKED_UP])
    latitudes, longitudes = places.T[:: -1 if swapped else 1].tolist()
    if max(map(abs, latitudes)) > 90:
        return ""
    countries = [country for country in countries_at(latitudes, longitudes) if country]
    return listed(dict.fromkeys(countries), 3) if len(countries) >= share * len(places) else ""


def _outliers(sites: Sequence[Site]) -> Iterator[str]:
    places = places_of(sites)
    points, swapped = _in_space(places), _in_space(places[:, ::-1])
    far, gap = _far_sites(sites, points)
    rest = np.delete(points, far, axis=0)
    mixed_up = {i for i in far[:200] if _km(rest, swapped[i]).min() <= gap}
    mains = [i for i in far if sites[i].role == Role.MAIN and i not in mixed_up]
    at_zero = [i for i in far if not places[i].any() and i not in mains]
    from_main = _km_from_main_bank(sites)
    radius = math.ceil(np.delete(from_main, far).max() / 10) * 10 + 10
    separates = all(from_main[i] > radius for i in far)
    leave_out = f"instance.radius_km={radius}" if separates else "instance.exclude=[ID,ID]"
    explained = {*mixed_up, *mains, *at_zero}
    for group, noun, advice in (
        (sorted(mixed_up), "site", "Latitude and longitude look swapped"),
        (mains, "main bank", "Check the coordinates, which may be missing or mistyped"),
        (
            at_zero,
            "site",
            "Check the coordinates: 0 and 0 look missing, and instance.skip_no_coordinates=true "
            "leaves such rows out",
        ),
        (
            [i for i in far if i not in explained],
            "site",
            "Check the coordinates. Without a road matrix, vehicles drive there even across a sea; "
            f"{leave_out} leaves them out",
        ),
    ):
        if group:
            km = min(_km(rest, points[i]).min() for i in group[:200])
            names = listed(
                (f"{sites[i].id} {printable(sites[i].name, 30)}".strip() for i in group), 5
            )
            yield (
                f"{counted(len(group), noun)} far from all the others, "
                f"by about {km:,.0f} km or more: {names}. {advice}"
            )


def _far_sites(sites: Sequence[Site], points: Floats) -> tuple[list[int], float]:
    """The sites that no chain of short hops joins to the network, and the longest such hop.

    The network is what lies round its middle, or round a main bank that has a hospital near it.
    """
    middle = int(np.argmin(_km(points, np.median(points, axis=0))))
    spread = np.quantile(_km(points, points[middle]), 0.5, method="lower")
    mains = [i for i, site in enumerate(sites) if site.role == Role.MAIN]
    if len(mains) > 1:
        spread = min(spread, np.median(np.delete(_km_from_main_bank(sites), mains)))
    gap = max(_SMALLEST_GAP_KM, 2 * float(spread))
    others = np.delete(points, mains, axis=0)
    reached = [middle, *(main for main in mains if _km(others, points[main]).min() <= gap)]
    far = np.arange(len(sites))
    while reached and len(far):
        is_near = _km(points[far], points[reached.pop()]) <= gap
        reached.extend(far[is_near])
        far = far[~is_near]
    return far.tolist(), gap


def _km_from_main_bank(sites: Sequence[Site]) -> Floats:
    return km_to_nearest(places_of(sites), places_of([s for s in sites if s.role == Role.MAIN]))


def _in_space(places: Floats) -> Floats:
    north, east = np.radians(places).T
    axes = (np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north))
    return np.stack(axes, axis=1)


def _km(points: Floats, point: Floats) -> Floats:
    half_chord = np.minimum(np.linalg.norm(points - point, axis=1) / 2, 1.0)
    km: Floats = 2 * _EARTH_RADIUS_KM * np.arcsin(half_chord)
    return km
