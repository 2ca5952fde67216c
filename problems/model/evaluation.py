"""The plain evaluator: prices a plan from the model's formulas, and names each broken rule.

It shares no code with the search kernels, and checks every plan before it is reported.
"""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from scndp.framework import InputError
from scndp.problems.model.instance import Floats, Instance, Role
from scndp.problems.model.parameters import Fleet
from scndp.problems.model.plan import Cost, Plan, Route, cost_of
from scndp.problems.model.stock import (
    hospital_lumpiness,
    hospital_variances,
    stock_costs,
    stock_levels,
)
from scndp.problems.model.terms import defining, leg_costs, plan_costs

#: A limit may be passed by this share of itself (or of 1), which is rounding noise.
TOLERANCE = 1e-8


@dataclass(frozen=True)
class PricedBank:
    """One stock: a bank, or a directly supplied hospital.

    `hospitals` are those its vans serve. Demand and stock include its own hospital.
    """

    id: str
    hospitals: tuple[str, ...]
    weekly_demand: float
    safety_stock: float
    order_up_to: float
    reach_minutes: float
    weekly_variance: float = 0.0
    #: How heavy the tail of its demand is; see `stock.hospital_lumpiness`.
    lumpiness: float = 0.0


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
    #: The hospitals that hold their own stock, and get it by truck.
    direct: tuple[PricedBank, ...] = ()

    @property
    def feasible(self) -> bool:
        return not self.broken_rules

    @property
    def stocks(self) -> tuple[PricedBank, ...]:
        return self.banks + self.direct


def evaluate(instance: Instance, plan: Plan) -> Evaluation:
    """Price and check `plan`. An id that the instance lacks is an `InputError`."""
    evaluation = _without_plan_terms(instance, plan)
    parts, broken = evaluation.cost.as_dict(), evaluation.broken_rules
    del parts["total"]
    for name, cost in plan_costs(instance.model.terms, evaluation).items():
        if cost == math.inf:
            broken += (BrokenRule(f"terms.{name}", f"the cost term {name!r} forbids this plan"),)
        else:
            parts[name] += cost
    return replace(evaluation, cost=cost_of(parts), broken_rules=broken)


def plan_term_costs(instance: Instance, plan: Plan) -> dict[str, float]:
    """What each term's `plan` method gives."""
    return plan_costs(instance.model.terms, _without_plan_terms(instance, plan))


def _without_plan_terms(instance: Instance, plan: Plan) -> Evaluation:
    routes = plan.truck_routes + plan.van_routes
    unknown = set(plan.banks).union(*routes) - instance.index.keys()
    if unknown:
        listed = ", ".join(sorted(unknown)[:10])
        raise InputError(f"the plan names sites that are not in {instance.name}: {listed}")
    if any(len(route) < 2 for route in routes):
        raise InputError("a route needs at least its start and its end")
    served: dict[str, list[str]] = {bank: [] for bank in plan.banks}
    for route in plan.van_routes:
        served.get(route[0], []).extend(route[1:-1])
    bank_count = len(served)
    served |= {hospital: [] for hospital in _holding_own_stock(instance, plan)}
    stocks = _priced_stocks(instance, served)
    banks, direct = stocks[:bank_count], stocks[bank_count:]
    own = {site.id: site.weekly_demand for site in instance.sites}
    pooled = own | {bank.id: bank.weekly_demand for bank in banks}
    trucks = tuple(_priced_route(instance, route, pooled, "truck") for route in plan.truck_routes)
    vans = tuple(_priced_route(instance, route, own, "van") for route in plan.van_routes)
    main_banks = {instance.sites[main].id for main in instance.main_banks}
    broken = (
        *_coverage_faults(instance, plan, {hospital.id for hospital in direct}),
        *_bank_faults(instance, banks),
        *_fleet_faults(instance, "truck", trucks, main_banks),
        *_fleet_faults(instance, "van", vans, set(plan.banks)),
    )
    unpriced = Evaluation(Cost(), banks, trucks, vans, broken, direct)
    return replace(unpriced, cost=_cost(instance, unpriced))


def exceeds(value: float, limit: float | None) -> bool:
    return limit is not None and value > limit + TOLERANCE * max(1.0, limit)


def _holding_own_stock(instance: Instance, plan: Plan) -> list[str]:
    """The hospitals that a truck visits and no van does, whether or not the model allows that."""
    by_van = {stop for route in plan.van_routes for stop in route[1:-1]}
    return [s for s in plan.direct if s not in by_van and instance.site(s).needs_supply]


def _cost(instance: Instance, evaluation: Evaluation) -> Cost:
    model, index, stocks = instance.model, instance.index, evaluation.stocks
    parts = {
        "facility": float(sum(instance.facility_cost[index[b.id]] for b in evaluation.banks)),
        "variable": float(
            sum(instance.variable_cost[index[s.id]] * s.weekly_demand for s in stocks)
        ),
    }
    means = np.array([stock.weekly_demand for stock in stocks], dtype=np.float64)
    variances = np.array([stock.weekly_variance for stock in stocks], dtype=np.float64)
    lumpiness = np.array([stock.lumpiness for stock in stocks], dtype=np.float64)
    for part, each in stock_costs(model, means, variances, lumpiness).items():
        parts[part] = math.fsum(each)
    parts |= {name: parts.pop(name, 0.0) for name in model.terms}
    for kind, routes in (("truck", evaluation.truck_routes), ("van", evaluation.van_routes)):
        fleet: Fleet = getattr(model, kind)
        parts[f"{kind}_fixed"] = float(fleet.fixed_cost * len(routes))
        parts[f"{kind}_travel"] = fleet.weekly_cost_per_km * math.fsum(r.km for r in routes)
        if defining(model.terms, "leg"):
            for name, each in leg_costs(model.terms, kind, *_legs(instance, routes, kind)).items():
                parts[name] += fleet.trips_per_week * math.fsum(each)
    return cost_of(parts)


def _priced_stocks(instance: Instance, served: Mapping[str, list[str]]) -> tuple[PricedBank, ...]:
    members = [[instance.index[site] for site in (own, *stops)] for own, stops in served.items()]
    means, variances, lumpiness = (
        np.array([math.fsum(values[each]) for each in members], dtype=np.float64)
        for values in (instance.demand, hospital_variances(instance), hospital_lumpiness(instance))
    )
    levels = stock_levels(instance.model, means, variances)
    return tuple(
        PricedBank(
            id=own,
            hospitals=tuple(served[own]),
            weekly_demand=float(means[number]),
            safety_stock=float(levels.safety_stock[number]),
            order_up_to=float(levels.order_up_to[number]),
            reach_minutes=max((instance.minutes(origin, stop) for stop in stops), default=0.0),
            weekly_variance=float(variances[number]),
            lumpiness=float(lumpiness[number]),
        )
        for number, (own, (origin, *stops)) in enumerate(zip(served, members, strict=True))
    )


def _priced_route(
    instance: Instance, route: Route, demand: dict[str, float], kind: str
) -> PricedRoute:
    fleet: Fleet = getattr(instance.model, kind)
    km, roads, stops = instance.km_of(kind), _roads(instance, route), route[1:-1]
    return PricedRoute(
        sites=route,
        load=math.fsum(demand[stop] for stop in stops) / fleet.trips_per_week,
        km=math.fsum(km[leg] for leg in roads),
        minutes=math.fsum(instance.minutes(*leg) for leg in roads)
        + fleet.stop_minutes * len(stops),
    )


def _roads(instance: Instance, route: Route) -> list[tuple[int, int]]:
    """The route's legs, less those that have no road."""
    legs = pairwise(instance.index[site] for site in route)
    return [leg for leg in legs if math.isfinite(instance.minutes(*leg))]


def _legs(instance: Instance, routes: Sequence[PricedRoute], kind: str) -> tuple[Floats, Floats]:
    """The km and the driving minutes of every leg of these routes."""
    roads = [leg for route in routes for leg in _roads(instance, route.sites)]
    km = np.array([instance.km_of(kind)[leg] for leg in roads], dtype=np.float64)
    return km, np.array([instance.minutes(*leg) for leg in roads], dtype=np.float64)


def _coverage_faults(instance: Instance, plan: Plan, direct: set[str]) -> Iterator[BrokenRule]:
    opened = Counter(plan.banks)
    by_van = Counter(stop for route in plan.van_routes for stop in route[1:-1])
    by_truck = Counter(stop for route in plan.truck_routes for stop in route[1:-1])
    for site in instance.sites:
        is_bank = site.id in opened
        is_direct = site.id in direct and instance.allows_direct_supply
        noun = "bank" if is_bank else "hospital" if site.needs_supply else "site"
        if opened[site.id] > 1:
            yield BrokenRule("banks", f"bank {site.label} is listed {opened[site.id]} times")
        if is_bank and not site.may_be_bank:
            yield BrokenRule("role", f"site {site.label} is a bank, but its role is {site.role}")
        if site.role == Role.BANK and not is_bank:
            yield BrokenRule("role", f"site {site.label} must be a bank, but is not")
        if site.role == Role.OWN_STOCK and by_van[site.id]:
            yield BrokenRule("role", f"a van serves {site.label}, but its role is {site.role}")
        hint = " (model.direct_supply is off)" * (site.id in direct and not is_direct)
        for kind, visits, due in (
            ("van", by_van[site.id], site.needs_supply and not (is_bank or is_direct)),
            ("truck", by_truck[site.id], is_direct or (is_bank and instance.has_trucks)),
        ):
            if visits != due:
                message = f"{noun} {site.label} gets {visits} {kind} visits, and needs {int(due)}"
                yield BrokenRule(f"{kind}.visits", message + hint)


def _bank_faults(instance: Instance, banks: tuple[PricedBank, ...]) -> Iterator[BrokenRule]:
    model = instance.model
    if len(banks) < (model.min_banks or 0):
        yield BrokenRule("min_banks", f"{len(banks)} banks, but the least is {model.min_banks}")
    if exceeds(len(banks), model.max_banks):
        yield BrokenRule("max_banks", f"{len(banks)} banks, but the most is {model.max_banks}")
    for bank in banks:
        origin, label = instance.index[bank.id], instance.site(bank.id).label
        if exceeds(bank.weekly_demand, limit := float(instance.capacity[origin])):
            message = f"bank {label} handles {bank.weekly_demand:g} a week, over its {limit:g}"
            yield BrokenRule("facility_capacity", message)
        for hospital in bank.hospitals:
            minutes = instance.minutes(origin, instance.index[hospital])
            if exceeds(minutes, model.max_reach_minutes):
                yield BrokenRule(
                    "max_reach_minutes",
                    f"hospital {instance.site(hospital).label} is {minutes:g} minutes from bank "
                    f"{label}, over the {model.max_reach_minutes:g} allowed",
                )


def _fleet_faults(
    instance: Instance, kind: str, routes: tuple[PricedRoute, ...], origins: set[str]
) -> Iterator[BrokenRule]:
    fleet: Fleet = getattr(instance.model, kind)
    for number, route in enumerate(routes, start=1):
        sites = [instance.site(site) for site in route.sites]
        start, end = sites[0], sites[-1]
        label = f"{kind} route {number} (from {start.label})"
        if start.id not in origins:
            main_bank = "a main bank" if len(origins) > 1 else "the main bank"
            due = main_bank if kind == "truck" else "an open bank"
            yield BrokenRule(f"{kind}.origin", f"{label} does not start at {due}")
        if end is not start:
            yield BrokenRule(f"{kind}.return", f"{label} ends at {end.label}, not where it starts")
        if exceeds(route.load, fleet.capacity):
            message = f"{label} carries {route.load:g} a trip, over its {fleet.capacity:g}"
            yield BrokenRule(f"{kind}.capacity", message)
        if exceeds(route.minutes, fleet.max_minutes):
            message = f"{label} takes {route.minutes:g} minutes, over its {fleet.max_minutes:g}"
            yield BrokenRule(f"{kind}.max_minutes", message)
        for here, there in pairwise(sites):
            if math.isinf(instance.minutes(instance.index[here.id], instance.index[there.id])):
                message = f"{label} goes from {here.label} to {there.label} with no road"
                yield BrokenRule("road", message)
    for origin, count in Counter(route.sites[0] for route in routes).items():
        if exceeds(count, fleet.max_routes):
            label = instance.site(origin).label
            message = f"{count} {kind} routes leave {label}, but the most is {fleet.max_routes}"
            yield BrokenRule(f"{kind}.max_routes", message)
