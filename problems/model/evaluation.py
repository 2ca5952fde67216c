"""The plain evaluator: prices a plan from the model's formulas, and names each broken rule.

It shares no code with the search kernels, and checks every plan before it is reported.
"""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from scndp.framework import InputError
from scndp.problems.model.instance import Instance, Role
from scndp.problems.model.parameters import Fleet, Model
from scndp.problems.model.plan import Cost, Plan, Route

#: A limit may be passed by this share of itself (or of 1), which is rounding noise.
TOLERANCE = 1e-8


@dataclass(frozen=True)
class PricedBank:
    """`hospitals` are those its vans serve. Demand and stock include the bank's own hospital."""

    id: str
    hospitals: tuple[str, ...]
    weekly_demand: float
    safety_stock: float
    order_up_to: float
    reach_minutes: float


@dataclass(frozen=True)
class PricedRoute:
    """Load, km and minutes of one trip. A leg with no road adds nothing, and is a broken rule."""

    sites: Route
    load: float
    km: float
    minutes: float


@dataclass(frozen=True)
class BrokenRule:
    rule: str
    message: str


@dataclass(frozen=True)
class Evaluation:
    cost: Cost
    banks: tuple[PricedBank, ...]
    truck_routes: tuple[PricedRoute, ...]
    van_routes: tuple[PricedRoute, ...]
    broken_rules: tuple[BrokenRule, ...]

    @property
    def feasible(self) -> bool:
        return not self.broken_rules


def evaluate(instance: Instance, plan: Plan) -> Evaluation:
    """Price and check `plan`. An id that the instance lacks is an `InputError`."""
    routes = plan.truck_routes + plan.van_routes
    unknown = set(plan.banks).union(*routes) - instance.index.keys()
    if unknown:
        listed = ", ".join(sorted(unknown)[:10])
        raise InputError(f"the plan names sites that are not in {instance.name}: {listed}")
    if any(len(route) < 2 for route in routes):
        raise InputError("a route needs at least its start and its end")
    model, index = instance.model, instance.index
    served: dict[str, list[str]] = {bank: [] for bank in plan.banks}
    for route in plan.van_routes:
        served.get(route[0], []).extend(route[1:-1])
    banks = tuple(_priced_bank(instance, bank, stops) for bank, stops in served.items())
    own = {site.id: site.weekly_demand for site in instance.sites}
    pooled = own | {bank.id: bank.weekly_demand for bank in banks}
    trucks = tuple(_priced_route(instance, route, pooled, "truck") for route in plan.truck_routes)
    vans = tuple(_priced_route(instance, route, own, "van") for route in plan.van_routes)
    cost = Cost(
        facility=float(sum(instance.facility_cost[index[b.id]] for b in banks)),
        variable=float(sum(instance.variable_cost[index[b.id]] * b.weekly_demand for b in banks)),
        inventory=math.fsum(inventory_cost(model, b.weekly_demand, b.safety_stock) for b in banks),
        truck_fixed=float(model.truck.fixed_cost * len(trucks)),
        truck_travel=model.truck.weekly_cost_per_km * math.fsum(route.km for route in trucks),
        van_fixed=float(model.van.fixed_cost * len(vans)),
        van_travel=model.van.weekly_cost_per_km * math.fsum(route.km for route in vans),
    )
    broken = (
        *_coverage_faults(instance, plan),
        *_bank_faults(instance, banks),
        *_fleet_faults(instance, "truck", trucks, {instance.sites[0].id}),
        *_fleet_faults(instance, "van", vans, set(plan.banks)),
    )
    return Evaluation(cost, banks, trucks, vans, broken)


def safety_stock(model: Model, weekly_variance: float) -> float:
    return model.z * math.sqrt(weekly_variance * model.cover_days / 7)


def inventory_cost(model: Model, weekly_demand: float, safety: float) -> float:
    return model.holding_cost * (safety + (weekly_demand / 2 if model.cycle_stock else 0.0))


def exceeds(value: float, limit: float | None) -> bool:
    return limit is not None and value > limit + TOLERANCE * max(1.0, limit)


def _priced_bank(instance: Instance, bank: str, hospitals: list[str]) -> PricedBank:
    members = [instance.index[site] for site in (bank, *hospitals)]
    demand = math.fsum(instance.demand[members])
    safety = safety_stock(instance.model, math.fsum(instance.variance[members]))
    order_up_to = demand * instance.model.cover_days / 7 + safety
    reach = max((instance.minutes(members[0], member) for member in members[1:]), default=0.0)
    return PricedBank(bank, tuple(hospitals), demand, safety, order_up_to, reach)


def _priced_route(
    instance: Instance, route: Route, demand: dict[str, float], kind: str
) -> PricedRoute:
    fleet: Fleet = getattr(instance.model, kind)
    km = instance.truck_km if kind == "truck" and instance.truck_km is not None else instance.km
    legs = pairwise(instance.index[site] for site in route)
    roads = [leg for leg in legs if math.isfinite(instance.minutes(*leg))]
    stops = route[1:-1]
    return PricedRoute(
        sites=route,
        load=math.fsum(demand[stop] for stop in stops) / fleet.trips_per_week,
        km=math.fsum(km[leg] for leg in roads),
        minutes=math.fsum(instance.minutes(*leg) for leg in roads)
        + fleet.stop_minutes * len(stops),
    )


def _coverage_faults(instance: Instance, plan: Plan) -> Iterator[BrokenRule]:
    opened = Counter(plan.banks)
    by_van = Counter(stop for route in plan.van_routes for stop in route[1:-1])
    by_truck = Counter(stop for route in plan.truck_routes for stop in route[1:-1])
    for site in instance.sites:
        is_bank = site.id in opened
        label = f"{'bank' if is_bank else 'hospital' if site.needs_supply else 'site'} {site.id}"
        if opened[site.id] > 1:
            yield BrokenRule("banks", f"{label} is listed {opened[site.id]} times")
        if is_bank and not site.may_be_bank:
            yield BrokenRule("role", f"site {site.id} is a bank, but its role is {site.role}")
        if site.role == Role.BANK and not is_bank:
            yield BrokenRule("role", f"site {site.id} must be a bank, but is not")
        for kind, visits, due in (
            ("van", by_van[site.id], site.needs_supply and not is_bank),
            ("truck", by_truck[site.id], is_bank and instance.has_trucks),
        ):
            if visits != due:
                message = f"{label} gets {visits} {kind} visits, and needs {int(due)}"
                yield BrokenRule(f"{kind}.visits", message)


def _bank_faults(instance: Instance, banks: tuple[PricedBank, ...]) -> Iterator[BrokenRule]:
    model = instance.model
    if len(banks) < (model.min_banks or 0):
        yield BrokenRule("min_banks", f"{len(banks)} banks, but the least is {model.min_banks}")
    if exceeds(len(banks), model.max_banks):
        yield BrokenRule("max_banks", f"{len(banks)} banks, but the most is {model.max_banks}")
    for bank in banks:
        origin = instance.index[bank.id]
        if exceeds(bank.weekly_demand, limit := float(instance.capacity[origin])):
            message = f"bank {bank.id} handles {bank.weekly_demand:g} a week, over its {limit:g}"
            yield BrokenRule("facility_capacity", message)
        for hospital in bank.hospitals:
            minutes = instance.minutes(origin, instance.index[hospital])
            if exceeds(minutes, model.max_reach_minutes):
                yield BrokenRule(
                    "max_reach_minutes",
                    f"hospital {hospital} is {minutes:g} minutes from bank {bank.id}, "
                    f"over the {model.max_reach_minutes:g} allowed",
                )


def _fleet_faults(
    instance: Instance, kind: str, routes: tuple[PricedRoute, ...], origins: set[str]
) -> Iterator[BrokenRule]:
    fleet: Fleet = getattr(instance.model, kind)
    for number, route in enumerate(routes, start=1):
        start, end = route.sites[0], route.sites[-1]
        label = f"{kind} route {number} (from {start})"
        if start not in origins:
            due = "the main bank" if kind == "truck" else "an open bank"
            yield BrokenRule(f"{kind}.origin", f"{label} does not start at {due}")
        if end != start:
            yield BrokenRule(f"{kind}.return", f"{label} ends at {end}, not where it starts")
        if exceeds(route.load, fleet.capacity):
            message = f"{label} carries {route.load:g} a trip, over its {fleet.capacity:g}"
            yield BrokenRule(f"{kind}.capacity", message)
        if exceeds(route.minutes, fleet.max_minutes):
            message = f"{label} takes {route.minutes:g} minutes, over its {fleet.max_minutes:g}"
            yield BrokenRule(f"{kind}.max_minutes", message)
        for here, there in pairwise(route.sites):
            if math.isinf(instance.minutes(instance.index[here], instance.index[there])):
                yield BrokenRule("road", f"{label} goes from {here} to {there} with no road")
    for origin, count in Counter(route.sites[0] for route in routes).items():
        if exceeds(count, fleet.max_routes):
            message = f"{count} {kind} routes leave {origin}, but the most is {fleet.max_routes}"
            yield BrokenRule(f"{kind}.max_routes", message)
