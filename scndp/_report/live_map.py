"""What report.js draws on the page's map. It sets every string as text."""

import math
from typing import Any

from scndp._outcome import Outcome
from scndp._report.backdrop import CREDIT, SEA, SHORE, Backdrop, Sheet
from scndp._report.layout import KIND_LABELS, Layout, Line, Place
from scndp._report.supply import hospitals_of
from scndp._report.text import amount, label_of, printable, shortened, site_label
from scndp.problems.io.atlas import Box, simplified
from scndp.problems.model.evaluation import PricedBank
from scndp.problems.model.instance import Floats, Instance
from scndp.problems.model.wording import counted

#: Roads are kept this many times finer than the coast, since people zoom in on them.
_ROAD_DETAIL = 10


def map_data(outcome: Outcome, layout: Layout, backdrop: Backdrop | None) -> dict[str, Any]:
    instance = outcome.instance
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
                "facts": _site_facts(instance, place, stocks.get(site_id)),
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
                "facts": [_route_facts(line, instance.geographic)],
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
    noun = {"main": "Main bank", "bank": "Bank"}.get(place.kind)
    return noun and printable(shortened(place.site.name or f"{noun} {place.site.id}", 32))


def _site_facts(instance: Instance, place: Place, stock: PricedBank | None) -> list[str]:
    site, supply, facts = place.site, place.supply, [KIND_LABELS[place.kind]]
    weekly = " units a week" if instance.geographic else " units"
    if stock and place.kind == "bank":
        facts[0] += f" for {counted(hospitals_of(instance, stock), 'hospital')}"
    if stock or site.needs_supply:
        facts.append(amount((stock or site).weekly_demand) + weekly)
    if stock and instance.model.is_perishable:
        facts[-1] += f", order-up-to level {amount(stock.order_up_to)}"
    elif stock and stock.safety_stock:
        facts[-1] += f", safety stock {amount(stock.safety_stock)}"
    if supply and supply.way == "van" and supply.bank:
        facts.append(f"Served by bank {label_of(instance, supply.bank)}")
        if instance.geographic:
            minutes = instance.minutes(instance.index[supply.bank], instance.index[site.id])
            facts.append(f"Emergency drive, minutes: {amount(minutes)}")
    elif supply and supply.main_bank:
        facts.append(f"Truck {supply.truck_route}, from {label_of(instance, supply.main_bank)}")
    return facts


def _route_facts(line: Line, geographic: bool) -> str:
    route = line.route
    facts = f"{counted(len(route.sites) - 2, 'stop')}, load {amount(route.load)}"
    if not geographic:
        return f"{facts}, length {amount(route.km)}"
    return f"{facts}, {amount(route.km)} km, {amount(route.minutes)} minutes"
