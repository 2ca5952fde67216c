"""Where each site and route is drawn, and in which colour."""

from dataclasses import dataclass
from itertools import cycle, repeat
from typing import Literal

import numpy as np

from scndp._outcome import Outcome
from scndp._report.supply import Supply, supplies
from scndp.framework.phases import check_stop
from scndp.problems.model.evaluation import PricedRoute
from scndp.problems.model.instance import Floats, Instance, Role, Site

Kind = Literal["main", "bank", "hospital", "direct", "unserved", "unused"]

INK = "#1c2733"
ALARM = "#c0182a"
GREY = "#8793a0"
KIND_LABELS: dict[Kind, str] = {
    "main": "Main bank",
    "bank": "Local bank",
    "hospital": "Served by van",
    "direct": "Supplied directly",
    "unserved": "Hospital with no supply",
    "unused": "Unused site",
}
FIXED_COLOURS = {"main": ALARM, "unserved": ALARM, "direct": INK, "truck": INK}
# Red is kept for the main bank and for faults.
_PALETTE = ("#1670b8", "#e07b12", "#12936f", "#9353bd", "#d1569a", "#1ba5c4", "#8c6239", "#8a9a16")
_MERCATOR_LIMIT = 85.05


@dataclass(frozen=True)
class Place:
    """`x` is the longitude, past 180 where that keeps the network in one piece."""

    site: Site
    kind: Kind
    x: float
    y: float
    supply: Supply | None
    colour: str


@dataclass(frozen=True)
class Line:
    """`number` counts a fleet's routes from 1, as the messages on broken rules do.

    `road` holds the (x, y) points of the roads that it takes, where they are known.
    """

    fleet: Literal["truck", "van"]
    number: int
    route: PricedRoute
    colour: str
    road: Floats | None

    @property
    def key(self) -> tuple[str, int]:
        return self.fleet, self.number


@dataclass(frozen=True)
class Layout:
    places: dict[str, Place]
    lines: tuple[Line, ...]
    #: None if no line follows the roads.
    road_credit: str | None

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """West, south, east and north of every place and road."""
        roads = [line.road for line in self.lines if line.road is not None]
        points = np.vstack([[(place.x, place.y) for place in self.places.values()], *roads])
        (west, south), (east, north) = points.min(axis=0).tolist(), points.max(axis=0).tolist()
        return west, south, east, north

    def path(self, line: Line) -> Floats:
        """The (x, y) points of its roads, or else of its stops."""
        if line.road is not None:
            return line.road
        return np.array([(self.places[stop].x, self.places[stop].y) for stop in line.route.sites])

    def lines_from(self, fleet: str) -> dict[str, list[Line]]:
        """One fleet's routes, by the id of their origin."""
        lines: dict[str, list[Line]] = {}
        for line in (each for each in self.lines if each.fleet == fleet):
            lines.setdefault(line.route.sites[0], []).append(line)
        return lines

    def legend(self) -> dict[str, str]:
        """A label for each kind of place and line that is drawn."""
        kinds = {place.kind for place in self.places.values()}
        fleets = {line.fleet for line in self.lines}
        places = {str(kind): label for kind, label in KIND_LABELS.items() if kind in kinds}
        return places | {fleet: f"{fleet.title()} route" for fleet in sorted(fleets)}


def lay_out(outcome: Outcome) -> Layout:
    instance, plan, evaluation = outcome.instance, outcome.plan, outcome.evaluation
    named = set(plan.banks).union(*plan.truck_routes, *plan.van_routes)
    # With no trucks, the main bank is a placeholder with no real position.
    sites = [
        s for s in instance.sites if s.role != Role.MAIN or instance.has_trucks or s.id in named
    ]
    x = np.array([site.longitude for site in sites], dtype=np.float64)
    y = np.array([site.latitude for site in sites], dtype=np.float64)
    if instance.geographic:
        x = in_one_piece(x)
    supplied = supplies(instance, plan)
    position = {site.id: number for number, site in enumerate(sites)}
    with_vans = evaluation.banks + evaluation.main_stocks
    banks = [bank.id for bank in sorted(with_vans, key=lambda bank: -bank.weekly_demand)]
    at = [position[bank] for bank in banks]
    colours = dict(zip(banks, _contrasting_colours(x[at], y[at]), strict=True))
    places = {}
    for site, east, north in zip(sites, x.tolist(), y.tolist(), strict=True):
        supply = supplied.get(site.id)
        kind = _kind(site, supply)
        banks_colour = colours.get(supply.bank or supply.main_bank or "", GREY) if supply else GREY
        colour = FIXED_COLOURS.get(kind, banks_colour)
        places[site.id] = Place(site, kind, east, north, supply, colour)
    lines = [
        Line("truck", number, route, INK, _road(instance, route, places))
        for number, route in enumerate(evaluation.truck_routes, start=1)
    ]
    shades = {bank: cycle(_shades(colour)) for bank, colour in colours.items()}
    for number, route in enumerate(evaluation.van_routes, start=1):
        shade = next(shades.get(route.sites[0], repeat(GREY)))
        lines.append(Line("van", number, route, shade, _road(instance, route, places)))
    on_roads = any(line.road is not None for line in lines)
    credit = instance.road_shapes.credit if instance.road_shapes and on_roads else None
    return Layout(places, tuple(lines), credit)


def mercator(latitude: Floats) -> Floats:
    """Northing, in the degrees of longitude that span as much on the map."""
    clipped = np.radians(np.clip(latitude, -_MERCATOR_LIMIT, _MERCATOR_LIMIT))
    northing: Floats = np.degrees(np.arcsinh(np.tan(clipped)))
    return northing


def latitude_of(northing: Floats) -> Floats:
    """The inverse of `mercator`."""
    latitude = np.degrees(np.arctan(np.sinh(np.radians(northing))))
    clipped: Floats = np.clip(latitude, -_MERCATOR_LIMIT, _MERCATOR_LIMIT)
    return clipped


def _kind(site: Site, supply: Supply | None) -> Kind:
    if site.role == Role.MAIN:
        return "main"
    if supply and supply.way == "bank":
        return "bank"
    if not site.needs_supply:
        return "unused"
    if supply is None:
        return "unserved"
    return "hospital" if supply.way == "van" else "direct"


def _road(instance: Instance, route: PricedRoute, places: dict[str, Place]) -> Floats | None:
    if instance.road_shapes is None:
        return None
    check_stop()
    points = instance.road_shapes.route([instance.site(stop) for stop in route.sites])
    if points is None or len(points) < 2:
        return None
    road = np.array(points, dtype=np.float64)
    # As with places, longitudes go past 180 where that keeps the network in one piece.
    road[:, 0] += 360 * np.round((places[route.sites[0]].x - road[:, 0]) / 360)
    return road


def in_one_piece(longitude: Floats) -> Floats:
    """Cut the globe at the widest gap between sites, which need not be the antimeridian."""
    ordered = np.sort(longitude)
    gaps = np.diff(ordered, prepend=ordered[-1] - 360)
    return np.where(longitude < ordered[gaps.argmax()], longitude + 360, longitude)


def _shades(colour: str) -> tuple[str, str, str]:
    """The colour, darker and lighter, to tell apart the routes of one bank."""
    channels = bytes.fromhex(colour[1:])
    darker = bytes(round(0.6 * channel) for channel in channels)
    lighter = bytes(round(0.6 * channel + 0.4 * 255) for channel in channels)
    return colour, f"#{darker.hex()}", f"#{lighter.hex()}"


def _contrasting_colours(x: Floats, y: Floats) -> list[str]:
    """So that neighbours differ, each point's colour is the one whose nearest use is farthest."""
    nearest_use = np.full((len(_PALETTE), len(x)), np.inf)
    colours = []
    for point in range(len(x)):
        choice = int(nearest_use[:, point].argmax())
        squared = (x - x[point]) ** 2 + (y - y[point]) ** 2
        np.minimum(nearest_use[choice], squared, out=nearest_use[choice])
        colours.append(_PALETTE[choice])
    return colours
