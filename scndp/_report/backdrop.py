"""The coasts and borders behind a plan, cut and simplified to what its maps show."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from scndp._report.layout import Layout, latitude_of, mercator
from scndp.problems.io.atlas import Box, countries_at, land_in, nearest_land, simplified
from scndp.problems.model.instance import Floats, Instance

CREDIT = "Approximate coasts and borders: Natural Earth"
SEA, LAND, FOREIGN_LAND, SHORE = "#d9e8f2", "#fafaf7", "#ebebe6", "#a9b8c4"

# All in degrees of longitude.
_LEAST_VIEW, _REGION_WIDTH, _LARGEST_VIEW_WITH_REGION, _FARTHEST_LAND = 0.2, 20.0, 4.0, 10.0
#: The land reaches this many times as far as the view, which fills a frame of any shape.
_SURROUNDINGS = 3.2
_MOST_COUNTRIES = 4


@dataclass(frozen=True)
class Sheet:
    """The land in `box`, in paint order: outlines of (longitude, latitude), with colours."""

    box: Box
    land: list[tuple[Floats, str]]
    #: How far simplifying may have moved an outline, in degrees.
    tolerance: float


@dataclass(frozen=True)
class Backdrop:
    """`view` is what a map must show. A small one also gets the `region` around it."""

    view: Box
    near: Sheet
    region: Sheet | None


def backdrop(instance: Instance, layout: Layout) -> Backdrop:
    countries = site_countries(instance)
    west, south, east, north = layout.bounds
    # A network that lies all at sea is shown with the nearest coast, so that the fault is seen.
    if countries.keys() == {None} and (
        shore := nearest_land((south + north) / 2, (west + east) / 2, _FARTHEST_LAND)
    ):
        south, north = min(south, shore[0] - 0.3), max(north, shore[0] + 0.3)
        west, east = min(west, shore[1] - 0.3), max(east, shore[1] + 0.3)
    low, high = mercator(np.array([south, north]))
    span = max(east - west, high - low, _LEAST_VIEW)

    def sheet(width: float, tolerance: float) -> Sheet:
        x, half = (west + east) / 2, min(width, 400) / 2
        bottom, top = latitude_of((low + high) / 2 + np.array([-half, half])).tolist()
        box = (x - half, bottom, x + half, top)
        land = [
            (simplified(np.array(outline.exterior.coords), tolerance), country in countries)
            for country, outline in land_in(box)
        ]
        painted = [(ring, LAND if ours else FOREIGN_LAND) for ring, ours in land if len(ring) > 3]
        return Sheet(box, painted, tolerance)

    region = sheet(_REGION_WIDTH, 0.03) if span < _LARGEST_VIEW_WITH_REGION else None
    return Backdrop((west, south, east, north), sheet(_SURROUNDINGS * span, span / 1200), region)


def site_countries(instance: Instance) -> Counter[str | None]:
    """How many sites lie in each country. None is the open sea."""
    sites = instance.sites
    return Counter(countries_at([s.latitude for s in sites], [s.longitude for s in sites]))


def whereabouts(instance: Instance) -> str:
    countries = site_countries(instance)
    if countries.keys() == {None}:
        return "All sites lie in the open sea. Check whether latitude and longitude are swapped."
    if len(countries) == 1:
        return f"Where the sites lie: {next(iter(countries))}."
    at_sea = countries.pop(None, 0)
    places = [f"{name} ({count:,})" for name, count in countries.most_common(_MOST_COUNTRIES)]
    if (more := len(countries) - _MOST_COUNTRIES) > 0:
        places.append(f"{more} more")
    if at_sea:
        places.append(f"the open sea ({at_sea:,})")
    return f"Where the sites lie: {', '.join(places)}."
