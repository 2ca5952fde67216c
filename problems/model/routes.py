"""A route as it is driven: its vehicle, the figures of one trip, its timetable and its cost."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from scndp.framework import InputError
from scndp.problems.model.instance import Instance, Site
from scndp.problems.model.plan import Plan, Route
from scndp.problems.model.terms import defining, leg_costs, trip_value
from scndp.problems.model.vehicles import Kind
from scndp.problems.model.wording import counted, quoted

#: When a vehicle with no `starts` leaves, if its route gives it the choice.
_USUAL_DEPARTURE = 8 * 60.0


class Driven(NamedTuple):
    """A route of a plan, with its kind of vehicle and its trips a week."""

    sites: Route
    kind: Kind
    trips: float


@dataclass(frozen=True)
class PricedRoute:
    """Load, km and minutes of one trip. A leg with no road adds nothing, and is a broken rule."""

    sites: Route
    load: float
    km: float
    #: Driving, stops and waiting.
    minutes: float
    #: The name of its kind.
    vehicle: str = ""
    trips_per_week: float = 1.0
    #: From leaving the origin to the start of the last delivery.
    carry_minutes: float = 0.0

    def figures(self, fleet: str) -> tuple[str, float, float, float, int]:
        """What a cost term's `route` and `excess` get."""
        return fleet, self.km, self.minutes, self.load, len(self.sites) - 2


class Visit(NamedTuple):
    """Times at one site of a route, in minutes after midnight. At its two ends, all are equal."""

    site: Site
    arrives: float
    #: When the delivery starts, after any wait for the site to open.
    starts: float
    leaves: float


def driven_routes(instance: Instance, plan: Plan, fleet: str) -> list[Driven]:
    """One fleet's routes. A vehicle or a frequency that makes no sense is an `InputError`."""
    routes = plan.truck_routes if fleet == "truck" else plan.van_routes
    names = plan.truck_vehicles if fleet == "truck" else plan.van_vehicles
    trips = plan.truck_trips if fleet == "truck" else ()
    for key, values in (("vehicles", names), ("trips", trips)):
        if values and len(values) != len(routes):
            have = f"{counted(len(routes), f'{fleet} route')}, but {len(values)} {fleet}_{key}"
            raise InputError(f"the plan has {have}; give one for each route")
    own = {name: kind for name, kind in instance.kinds.items() if kind.fleet == fleet}
    for name in sorted(set(names) - own.keys()):
        raise InputError(
            f"the plan has a {fleet} of the kind {quoted(name)}, but the model's are "
            f"{', '.join(own)}; use the plan's settings, or add model.vehicles.NAME.fleet={fleet}"
        )
    for wrong in (each for each in trips if not 0 < each < math.inf):
        raise InputError(f"the plan has a truck route with {wrong:g} trips a week; give 1 to 7")
    kinds = [own[name] for name in names or [fleet] * len(routes)]
    weekly = trips or [kind.vehicle.trips_per_week for kind in kinds]
    return list(map(Driven, routes, kinds, weekly))


def plan_of_routes(banks: Iterable[str], routes: Sequence[Driven]) -> Plan:
    """The inverse of `driven_routes`. A list in which every entry is the default is left empty."""
    trucks, vans = ([r for r in routes if r.kind.fleet == fleet] for fleet in ("truck", "van"))

    def vehicles(own: list[Driven]) -> tuple[str, ...]:
        is_default = all(route.kind.name == route.kind.fleet for route in own)
        return () if is_default else tuple(route.kind.name for route in own)

    has_trips = any(route.trips != route.kind.vehicle.trips_per_week for route in trucks)
    return Plan(
        tuple(banks),
        tuple(route.sites for route in trucks),
        tuple(route.sites for route in vans),
        vehicles(trucks),
        tuple(route.trips for route in trucks if has_trips),
        vehicles(vans),
    )


def priced_route(instance: Instance, route: Driven, demand: Mapping[str, float]) -> PricedRoute:
    """`demand` is what each stop gets in a week."""
    kind, ids = route.kind, route.sites[1:-1]
    km, roads = instance.km_of(kind.fleet), _roads(instance, route.sites)
    stops = [instance.site(stop) for stop in ids]
    minutes = math.fsum(instance.minutes(*leg) for leg in roads)
    minutes += math.fsum(_stop_minutes(stop, kind) for stop in stops)
    if any(stop.opens is not None for stop in stops):
        visits = timetable(instance, route.sites, kind)
        minutes += math.fsum(visit.starts - visit.arrives for visit in visits)
    after_last = _drive(instance, *route.sites[-2:])
    return PricedRoute(
        sites=route.sites,
        load=math.fsum(demand[stop] for stop in ids) / route.trips,
        km=math.fsum(km[leg] for leg in roads),
        minutes=minutes,
        vehicle=kind.name,
        trips_per_week=route.trips,
        carry_minutes=minutes - after_last - _stop_minutes(stops[-1], kind) if stops else 0.0,
    )


def timetable(instance: Instance, route: Route, kind: Kind) -> list[Visit]:
    """A visit for each site of the route, with a departure that makes its minutes least.

    Where a route cannot be on time, it is as little late as it can be.
    """
    starts, ends = kind.shift
    sites = [instance.site(site) for site in route]
    drives = [_drive(instance, *leg) for leg in pairwise(route)]

    def driven(departure: float) -> list[Visit]:
        visits = [Visit(sites[0], departure, departure, departure)]
        for stop, drive in zip(sites[1:-1], drives, strict=False):
            arrives = visits[-1].leaves + drive
            delivers = arrives if stop.opens is None else max(arrives, stop.opens)
            visits.append(Visit(stop, arrives, delivers, delivers + _stop_minutes(stop, kind)))
        back = visits[-1].leaves + drives[-1]
        return [*visits, Visit(sites[-1], back, back, back)]

    # Leaving at `unhindered` or later, it never waits. Leaving after `latest` makes it late.
    soonest, elapsed = driven(starts), 0.0
    unhindered, latest = starts, math.inf
    for visit, drive in zip(soonest[1:-1], drives, strict=False):
        elapsed += drive
        if visit.site.closes is not None:
            latest = min(latest, max(visit.site.closes, visit.starts) - elapsed)
        unhindered = max(unhindered, visit.starts - elapsed)
        elapsed += _stop_minutes(visit.site, kind)
    latest = min(latest, max(ends, soonest[-1].arrives) - elapsed - drives[-1])
    wanted = _USUAL_DEPARTURE if starts == -math.inf else starts
    return driven(min(max(wanted, unhindered), latest))


def route_costs(
    instance: Instance, fleet: str, routes: Sequence[PricedRoute]
) -> Iterator[tuple[str, float]]:
    """One fleet's weekly costs, each with the name of its part. A part may come more than once."""
    terms = instance.model.terms
    for name, trips in dict.fromkeys((each.vehicle, each.trips_per_week) for each in routes):
        alike = [each for each in routes if (each.vehicle, each.trips_per_week) == (name, trips)]
        vehicle = instance.kinds[name].vehicle
        yield f"{fleet}_fixed", float(vehicle.fixed_cost * len(alike))
        yield f"{fleet}_travel", vehicle.cost_per_km * trips * math.fsum(r.km for r in alike)
        if vehicle.cost_per_hour:
            hours = math.fsum(route.minutes for route in alike) / 60
            yield f"{fleet}_time", vehicle.cost_per_hour * trips * hours
        if defining(terms, "leg"):
            legs = [leg for route in alike for leg in _roads(instance, route.sites)]
            km = np.array([instance.km_of(fleet)[leg] for leg in legs], dtype=np.float64)
            minutes = np.array([instance.minutes(*leg) for leg in legs], dtype=np.float64)
            for part, costs in leg_costs(terms, fleet, km, minutes).items():
                yield part, trips * math.fsum(costs)
        for part, term in defining(terms, "route").items():
            each = (trip_value(part, term, "route", *route.figures(fleet)) for route in alike)
            yield part, trips * math.fsum(each)


def _stop_minutes(stop: Site, kind: Kind) -> float:
    return kind.vehicle.stop_minutes if stop.stop_minutes is None else stop.stop_minutes


def _drive(instance: Instance, here: str, there: str) -> float:
    minutes = instance.minutes(instance.index[here], instance.index[there])
    return minutes if minutes < math.inf else 0.0


def _roads(instance: Instance, route: Route) -> list[tuple[int, int]]:
    """The route's legs, less those that have no road."""
    legs = pairwise(instance.index[site] for site in route)
    return [leg for leg in legs if math.isfinite(instance.minutes(*leg))]
