"""plan.geojson: a point for each site and a line for each route, as RFC 7946 asks."""

import json
import math
from itertools import pairwise
from typing import Any

from scndp._outcome import Outcome
from scndp._report.layout import Layout, Line, Place
from scndp._report.stock import predicted_systems
from scndp._report.supply import longest_emergency_drive
from scndp._report.text import printable
from scndp._report.timetable import Trip, Trips
from scndp.problems.model.clock import time_text
from scndp.problems.model.evaluation import PricedBank
from scndp.problems.model.instance import Instance

Json = dict[str, Any]
Position = tuple[float, float]


def plan_geojson(outcome: Outcome, layout: Layout, trips: Trips) -> str:
    """RFC 7946 holds only places on Earth, so a benchmark's features have a null geometry."""
    on_earth = outcome.instance.geographic
    stocks = {stock.id: stock for stock in outcome.evaluation.stocks}
    features = [
        _site(outcome.instance, place, stocks.get(at)) for at, place in layout.places.items()
    ]
    features += [_route(line, trips[line.key], layout, on_earth) for line in layout.lines]
    rows = ",\n".join(json.dumps(each, ensure_ascii=False, allow_nan=False) for each in features)
    credit = f'"attribution": {json.dumps(layout.road_credit)}, ' if layout.road_credit else ""
    figures = f'"figures": {json.dumps(_figures(outcome))}, '
    return f'{{"type": "FeatureCollection", {credit}{figures}"features": [\n{rows}\n]}}\n'


def _figures(outcome: Outcome) -> Json:
    """What `task=options` shows of a plan, and could not work out once its inputs have changed."""
    drive = longest_emergency_drive(outcome.instance, outcome.plan)
    minutes = drive.minutes if drive else 0.0
    figures: Json = {"emergency_minutes": minutes if minutes < math.inf else "no road"}
    for plan in predicted_systems(outcome)[:1]:
        figures |= {"expired": plan.expired, "short": plan.short}
    return figures


def _site(instance: Instance, place: Place, stock: PricedBank | None) -> Json:
    site, supply, position = place.site, place.supply, instance.index[place.site.id]
    properties: Json = {
        "kind": place.kind,
        "id": site.id,
        "name": printable(site.name),
        "supply": supply and supply.way,
        "bank": supply and supply.bank,
        "main_bank": supply and supply.main_bank,
        "truck_route": supply and supply.truck_route,
        "van_route": supply and supply.van_route,
        "weekly_demand": float(instance.demand[position]),
        "reserve": float(instance.reserve[position]),
        "colour": place.colour,
    }
    hours = {"opens": site.opens, "closes": site.closes}
    properties |= {key: time_text(time) for key, time in hours.items() if time is not None}
    if place.kind in ("bank", "main") and stock:
        properties["bank_weekly_demand"] = stock.weekly_demand
    if stock:
        properties |= {"safety_stock": stock.safety_stock, "order_up_to": stock.order_up_to}
    if not instance.geographic:
        return _feature(None, properties | {"x": place.x, "y": place.y})
    return _feature({"type": "Point", "coordinates": (site.longitude, site.latitude)}, properties)


def _route(line: Line, trip: Trip, layout: Layout, on_earth: bool) -> Json:
    route = line.route
    properties = {
        "kind": f"{line.fleet}_route",
        "route": line.number,
        "stops": route.sites,
        "load": route.load,
        "km": route.km,
        "minutes": route.minutes,
        "carry_minutes": route.carry_minutes,
        "vehicle": route.vehicle,
        "trips_per_week": route.trips_per_week,
        "days": trip.days,
        "leaves": trip.calls[0].leave,
        "back": trip.calls[-1].arrive,
        "colour": line.colour,
    }
    if not on_earth:
        return _feature(None, properties)
    if line.road is None:
        sites = [layout.places[stop].site for stop in route.sites]
        positions = [(site.longitude, site.latitude) for site in sites]
    else:
        # Mapping programs show a feature's properties, but not the collection's own members.
        properties["attribution"] = layout.road_credit
        positions = [(round((x + 180) % 360 - 180, 6), round(y, 6)) for x, y in line.road.tolist()]
    parts = _cut_at_antimeridian(positions)
    if len(parts) == 1:
        return _feature({"type": "LineString", "coordinates": parts[0]}, properties)
    return _feature({"type": "MultiLineString", "coordinates": parts}, properties)


def _feature(geometry: Json | None, properties: Json) -> Json:
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def _cut_at_antimeridian(positions: list[Position]) -> list[list[Position]]:
    """Split a line where it crosses 180 degrees, as RFC 7946 asks in section 3.1.9."""
    parts = [[positions[0]]]
    for (x0, y0), (x1, y1) in pairwise(positions):
        if abs(x1 - x0) > 180:
            edge = math.copysign(180, x0)
            span = 360 - abs(x1 - x0)
            crossing = y0 + (y1 - y0) * abs(edge - x0) / span if span else y0
            parts[-1].append((edge, crossing))
            parts.append([(-edge, crossing)])
        parts[-1].append((x1, y1))
    return parts
