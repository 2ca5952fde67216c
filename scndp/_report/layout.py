"""Where each site and route is drawn, and in which colour."""

from dataclasses import dataclass
from itertools import cycle, repeat
from typing import Literal

import numpy as np

from scndp._outcome import Outcome
from scndp._report.changes import serving_banks
from scndp.problems.model.evaluation import PricedRoute
from scndp.problems.model.instance import Floats, Role, Site

Kind = Literal["main", "bank", "hospital", "unserved", "unused"]

INK = "#1c2733"
ALARM = "#c0182a"
GREY = "#8793a0"
KIND_LABELS: dict[Kind, str] = {
    "main": "Main bank",
    "bank": "Local bank",
    "hospital": "Hospital",
    "unserved": "Hospital with no bank",
    "unused": "Unused site",
}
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
    bank: str | None
    colour: str


@dataclass(frozen=True)
class Line:
    """`number` counts a fleet's routes from 1, as the messages on broken rules do."""

    fleet: Literal["truck", "van"]
    number: int
    route: PricedRoute
    colour: str


@dataclass(frozen=True)
class Layout:
    places: dict[str, Place]
    lines: tuple[Line, ...]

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
        x = _in_one_piece(x)
    serving = serving_banks(plan)
    position = {site.id: number for number, site in enumerate(sites)}
    banks = [bank.id for bank in sorted(evaluation.banks, key=lambda bank: -bank.weekly_demand)]
    at = [position[bank] for bank in banks]
    colours = dict(zip(banks, _far_apart(x[at], y[at]), strict=True))
    places = {}
    for site, east, north in zip(sites, x.tolist(), y.tolist(), strict=True):
        bank = serving.get(site.id)
        kind = _kind(site, bank)
        colour = ALARM if kind in ("main", "unserved") else colours.get(bank or "", GREY)
        places[site.id] = Place(site, kind, east, north, bank, colour)
    trucks = [Line("truck", n, route, INK) for n, route in enumerate(evaluation.truck_routes, 1)]
    shades = {bank: cycle(_shades(colour)) for bank, colour in colours.items()}
    vans = [
        Line("van", number, route, next(shades.get(route.sites[0], repeat(GREY))))
        for number, route in enumerate(evaluation.van_routes, 1)
    ]
    return Layout(places, (*trucks, *vans))


def mercator(latitude: Floats) -> Floats:
    """Northing, in the degrees of longitude that span as much on the map."""
    clipped = np.radians(np.clip(latitude, -_MERCATOR_LIMIT, _MERCATOR_LIMIT))
    northing: Floats = np.degrees(np.arcsinh(np.tan(clipped)))
    return northing


def _kind(site: Site, bank: str | None) -> Kind:
    if site.role == Role.MAIN:
        return "main"
    if bank == site.id:
        return "bank"
    if not site.needs_supply:
        return "unused"
    return "unserved" if bank is None else "hospital"


def _in_one_piece(longitude: Floats) -> Floats:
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


def _far_apart(x: Floats, y: Floats) -> list[str]:
    """For each point in turn, the colour whose nearest use is the farthest away."""
    nearest_use = np.full((len(_PALETTE), len(x)), np.inf)
    colours = []
    for point in range(len(x)):
        choice = int(nearest_use[:, point].argmax())
        squared = (x - x[point]) ** 2 + (y - y[point]) ** 2
        np.minimum(nearest_use[choice], squared, out=nearest_use[choice])
        colours.append(_PALETTE[choice])
    return colours
