"""What report.js draws on the page's map. It sets every string as text."""

import math
from collections.abc import Iterator
from typing import Any

from scndp._outcome import Outcome
from scndp._report.backdrop import CREDIT, SEA, SHORE, Backdrop, Sheet
from scndp._report.layout import KIND_LABELS, Layout, Line, Place
from scndp._report.supply import Drive, hospitals, hospitals_of
from scndp._report.text import amount, label_of, printable, shortened, site_label
from scndp._report.timetable import Trip, Trips, is_timed, opening_hours
from scndp.problems.io.atlas import Box, simplified
from scndp.problems.model.evaluation import PricedBank
from scndp.problems.model.instance import Floats, Instance
from scndp.problems.model.wording import counted

#: Roads are kept this many times finer than the coast, since people zoom in on them.
_ROAD_DETAIL = 10
_NOUNS = {"main": "Main bank", "bank": "Bank"}


def map_data(
    outcome: Outcome, layout: Layout, trips: Trips, backdrop: Backdrop | None
) -> dict[str, Any]:
    instance = outcome.instance
    emergency = {each.site.id: each.emergency for each in hospitals(instance, outcome.plan)}
    stocks = {stock.id: stock for stock in outcome.evaluation.stocks}
    position = {site_id: number for number, site_id in enumerate(layout.places)}
    return {
        "geographic": instance.geographic,
        "view": _corners(backdrop.view if backdrop else layout.bounds),
        "sheets": [_sheet(s) for s in (backdrop.near, backdrop.region) if s] if backdrop else [],
        "sea": SEA,
        "shore": SHORE,
        "landCredit": CREDIT,
        "roadCredit": layout.road_credit,
        "sites": [
            {
                "at": (place.y, place.x),
                "kind": place.kind,
                "colour": place.colour,
                "label": site_label(place.site),
                "tag": _tag(instance, place),
                "weight": stocks[site_id].weekly_demand if site_id in stocks else 0,
                "names": _names(instance, place),
                "facts": [
                    *_site_facts(instance, place, stocks.get(site_id)),
                    *_supply_facts(instance, place, trips, emergency.get(site_id)),
                ],
            }
            for site_id, place in layout.places.items()
        ],
        "routes": [
            {
                "fleet": line.fleet,
                "colour": line.colour,
                "stops": [position[stop] for stop in line.route.sites],
                "road": _road(line, backdrop),
                "label": f"{line.fleet.title()} route {line.number}",
                "names": [trips[line.key].name],
                "facts": list(_route_facts(instance, trips[line.key])),
            }
            for line in layout.lines
        ],
    }


def _sheet(sheet: Sheet) -> dict[str, Any]:
    land = [(_rounded(ring, sheet.tolerance), colour) for ring, colour in sheet.land]
    return {"box": _corners(sheet.box), "land": land}


def _road(line: Line, backdrop: Backdrop | None) -> list[list[float]] | None:
    if line.road is None or backdrop is None:
        return None
    tolerance = backdrop.near.tolerance / _ROAD_DETAIL
    return _rounded(simplified(line.road, tolerance), tolerance)


def _corners(box: Box) -> list[tuple[float, float]]:
    west, south, east, north = box
    return [(south, west), (north, east)]


def _rounded(points: Floats, tolerance: float) -> list[list[float]]:
    """As Leaflet takes them, latitude first, and with no more digits than `tolerance` needs."""
    decimals = math.ceil(-math.log10(tolerance))
    rounded: list[list[float]] = points[:, ::-1].round(decimals).tolist()
    return rounded


def _tag(instance: Instance, place: Place) -> str | None:
    """The name that stands beside a bank."""
    if place.kind == "main" and len(instance.main_banks) == 1:
        return "Main bank"
    noun = _NOUNS.get(place.kind)
    return noun and printable(shortened(place.site.name or f"{noun} {place.site.id}", 32))


def _names(instance: Instance, place: Place) -> list[str]:
    """Whatever the page or the picture may call a site, for the search."""
    site = place.site
    names = [site.name, site.id, _tag(instance, place)]
    if noun := _NOUNS.get(place.kind):
        names.append(f"{noun} {site.id}")
    return list(dict.fromkeys(printable(shortened(name)) for name in names if name))


def _site_facts(instance: Instance, place: Place, stock: PricedBank | None) -> list[str]:
    site, facts = place.site, [KIND_LABELS[place.kind]]
    weekly = " units a week" if instance.geographic else " units"
    if stock and place.kind in ("bank", "main"):
        served = counted(hospitals_of(instance, stock), "hospital")
        facts[0] += f" for {served}" if place.kind == "bank" else f", with vans to {served}"
    if stock or site.needs_supply:
        own = float(instance.demand[instance.index[site.id]])
        facts.append(amount(stock.weekly_demand if stock else own) + weekly)
    if stock and instance.model.is_perishable:
        facts[-1] += f", order-up-to level {amount(stock.order_up_to)}"
    elif stock and stock.safety_stock:
        facts[-1] += f", safety stock {amount(stock.safety_stock)}"
    if reserve := float(instance.reserve[instance.index[site.id]]):
        facts.append(f"Emergency reserve of O−: {amount(reserve)}")
    return facts


def _supply_facts(
    instance: Instance, place: Place, trips: Trips, emergency: Drive | None
) -> Iterator[str]:
    site, supply = place.site, place.supply
    if supply and supply.route and supply.origin:
        trip = trips[supply.route]
        yield f"{trip.title}, from {label_of(instance, supply.origin)}"
        if is_timed(instance):
            yield f"{trip.days}, at {trip.delivery_time(site)}"
    if hours := opening_hours(instance, site):
        yield f"Takes deliveries {hours}"
    if emergency and emergency.source is not site and instance.geographic:
        source = site_label(emergency.source)
        yield f"Emergency drive from {source}, minutes: {amount(emergency.minutes)}"


def _route_facts(instance: Instance, trip: Trip) -> Iterator[str]:
    route = trip.route
    if route.vehicle != trip.fleet:
        yield f"Vehicle: {route.vehicle}"
    facts = f"{counted(len(route.sites) - 2, 'stop')}, load {amount(route.load)}"
    if instance.geographic:
        yield f"{facts}, {amount(route.km)} km, {amount(route.minutes)} minutes"
        yield f"{trip.days}, {trip.calls[0].leave} to {trip.calls[-1].arrive}"
    else:
        yield f"{facts}, length {amount(route.km)}"
