"""The rules of a plan. Each is checked and worded here, and gives the value that would allow it."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from scndp.problems.model.clock import time_text
from scndp.problems.model.instance import Instance, Role
from scndp.problems.model.plan import Plan
from scndp.problems.model.priced_stocks import PricedBank
from scndp.problems.model.products import PRODUCTS
from scndp.problems.model.routes import PricedRoute, timetable
from scndp.problems.model.terms import defining, trip_value
from scndp.problems.model.vehicles import Kind, longest_gap

#: A limit may be passed by this share of itself (or of 1), which is rounding noise.
TOLERANCE = 1e-8


@dataclass(frozen=True)
class BrokenRule:
    rule: str
    message: str
    #: The value of the key `model.RULE` that would allow it, if that key can.
    needed: float | None = field(default=None, compare=False, repr=False)


class RouteLimit(NamedTuple):
    """A field of a vehicle that caps one figure of each of its trips."""

    key: str
    figure: str
    #: Goes after "van route 3", and gets the figure.
    wording: str


ROUTE_LIMITS = (
    RouteLimit("capacity", "load", "carries {:g} a trip"),
    RouteLimit("max_minutes", "minutes", "takes {:g} minutes"),
    RouteLimit("max_carry_minutes", "carry_minutes", "makes its last delivery after {:g} minutes"),
)


def exceeds(value: float, limit: float | None) -> bool:
    return limit is not None and value > limit + TOLERANCE * max(1.0, limit)


def coverage_faults(
    instance: Instance, plan: Plan, direct: Collection[str]
) -> Iterator[BrokenRule]:
    """Each site is supplied once, in a way that its role allows."""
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
        if site.role in (Role.OWN_STOCK, Role.DIRECT) and by_van[site.id]:
            yield BrokenRule("role", f"a van serves {site.label}, but its role is {site.role}")
        hint = " (model.direct_supply is off)" * (site.id in direct and not is_direct)
        for fleet, visits, due in (
            ("van", by_van[site.id], site.needs_supply and not (is_bank or is_direct)),
            ("truck", by_truck[site.id], is_direct or (is_bank and instance.has_trucks)),
        ):
            if visits != due:
                message = f"{noun} {site.label} gets {visits} {fleet} visits, and needs {int(due)}"
                yield BrokenRule(f"{fleet}.visits", message + hint)


def bank_faults(instance: Instance, banks: Sequence[PricedBank]) -> Iterator[BrokenRule]:
    model, count = instance.model, len(banks)
    if count < (model.min_banks or 0):
        yield BrokenRule("min_banks", f"{count} banks, but the least is {model.min_banks}", count)
    if exceeds(count, model.max_banks):
        yield BrokenRule("max_banks", f"{count} banks, but the most is {model.max_banks}", count)
    for bank in banks:
        site, demand = instance.site(bank.id), bank.weekly_demand
        if exceeds(demand, limit := float(instance.capacity[instance.index[bank.id]])):
            message = f"bank {site.label} handles {demand:g} a week, over its {limit:g}"
            # The key does not help a bank that has a capacity in its own row.
            needed = demand if site.capacity is None else None
            yield BrokenRule("facility_capacity", message, needed)


def reach_faults(instance: Instance, stocks: Sequence[PricedBank]) -> Iterator[BrokenRule]:
    limit = instance.model.max_reach_minutes
    for stock in (each for each in stocks if exceeds(each.reach_minutes, limit)):
        for hospital in stock.hospitals:
            minutes = instance.minutes(instance.index[stock.id], instance.index[hospital])
            if exceeds(minutes, limit):
                message = (
                    f"hospital {instance.site(hospital).label} is {minutes:g} minutes from bank "
                    f"{instance.site(stock.id).label}, over the {limit:g} allowed"
                )
                yield BrokenRule("max_reach_minutes", message, minutes)


def stock_faults(instance: Instance, stocks: Iterable[PricedBank]) -> Iterator[BrokenRule]:
    model = instance.model
    for stock in stocks if model.is_perishable else ():
        trips = stock.supply.trips_per_week
        for name in (each for each in instance.products_in_demand if model.spoils(each, trips)):
            sites = [instance.index[site] for site in (stock.id, *stock.hospitals)]
            if instance.product_shares[PRODUCTS.index(name), sites] @ instance.demand[sites] > 0:
                message = (
                    f"{instance.site(stock.id).label} needs {name.replace('_', ' ')}, with a shelf "
                    f"life of {getattr(model.products, name).shelf_days:g} days, but its trucks "
                    f"come up to {longest_gap(trips)} days apart"
                )
                yield BrokenRule(f"products.{name}.on_call_below", message, 0.0)


def backup_faults(
    instance: Instance, banks: Sequence[PricedBank], stocks: Sequence[PricedBank]
) -> Iterator[BrokenRule]:
    """Each hospital that one of `stocks` serves by van has another source within reach."""
    if (limit := instance.model.backup_minutes) is None:
        return
    sources = {*instance.main_banks, *(instance.index[bank.id] for bank in banks)}
    for stock in stocks:
        others = sources - {instance.index[stock.id]}
        for hospital in map(instance.site, stock.hospitals):
            drives = (instance.minutes(other, instance.index[hospital.id]) for other in others)
            if exceeds(minutes := min(drives, default=math.inf), limit):
                found = f"is {minutes:g} minutes from a" if minutes < math.inf else "has no"
                message = f"hospital {hospital.label} {found} second source, and needs one within"
                needed = minutes if minutes < math.inf else None
                yield BrokenRule("backup_minutes", f"{message} {limit:g} minutes", needed)


def fleet_faults(
    instance: Instance, fleet: str, routes: Sequence[PricedRoute], origins: Collection[str]
) -> Iterator[BrokenRule]:
    """`origins` are where this fleet's routes may start."""
    checks = (_limit_faults, _road_faults, _clock_faults, _term_faults, _frequency_faults)
    for number, route in enumerate(routes, start=1):
        start, end = instance.site(route.sites[0]), instance.site(route.sites[-1])
        label = f"{fleet} route {number} (from {start.label})"
        if start.id not in origins:
            main_bank = "a main bank" if len(origins) > 1 else "the main bank"
            due = main_bank if fleet == "truck" else "an open bank"
            hint = " (model.main_vans is off)" * (start.role == Role.MAIN)
            yield BrokenRule(f"{fleet}.origin", f"{label} does not start at {due}{hint}")
        if end is not start:
            yield BrokenRule(f"{fleet}.return", f"{label} ends at {end.label}, not where it starts")
        for check in (*checks, _today_faults) if instance.holds_today else checks:
            for fault in check(instance, route, instance.kinds[route.vehicle]):
                yield BrokenRule(fault.rule, f"{label} {fault.message}", fault.needed)
    yield from _count_faults(instance, fleet, routes)


def _count_faults(
    instance: Instance, fleet: str, routes: Sequence[PricedRoute]
) -> Iterator[BrokenRule]:
    for (origin, name), count in Counter((r.sites[0], r.vehicle) for r in routes).items():
        kind, label = instance.kinds[name], instance.site(origin).label
        if exceeds(count, most := kind.vehicle.max_routes):
            message = f"{count} {name} routes leave {label}, but the most is {most}"
            yield BrokenRule(f"{kind.key}.max_routes", message, count)
    for origin, count in Counter(r.sites[0] for r in routes if fleet == "van").items():
        if exceeds(count, (site := instance.site(origin)).max_vans):
            message = f"{count} vans leave {site.label}, but its max_vans is {site.max_vans}"
            yield BrokenRule("max_vans", message)


# The checks of one route. Their messages go on from its name.


def _limit_faults(_: Instance, route: PricedRoute, kind: Kind) -> Iterator[BrokenRule]:
    for rule in ROUTE_LIMITS:
        value, limit = getattr(route, rule.figure), getattr(kind.vehicle, rule.key)
        if exceeds(value, limit):
            message = f"{rule.wording.format(value)}, over its {limit:g}"
            yield BrokenRule(f"{kind.key}.{rule.key}", message, value)


def _road_faults(instance: Instance, route: PricedRoute, _: Kind) -> Iterator[BrokenRule]:
    for here, there in pairwise(instance.index[site] for site in route.sites):
        if math.isinf(instance.minutes(here, there)):
            start, end = instance.sites[here].label, instance.sites[there].label
            yield BrokenRule("road", f"goes from {start} to {end} with no road")


def _clock_faults(instance: Instance, route: PricedRoute, kind: Kind) -> Iterator[BrokenRule]:
    ends = kind.shift[1]
    if ends == math.inf and all(instance.site(stop).closes is None for stop in route.sites):
        return
    _, *stops, back = timetable(instance, route.sites, kind)
    for site, _arrives, starts, _leaves in stops:
        if site.closes is not None and exceeds(starts, site.closes):
            at, closes = time_text(math.ceil(starts)), time_text(site.closes)
            yield BrokenRule("closes", f"reaches {site.label} at {at}, but it closes at {closes}")
    if exceeds(back.arrives, ends):
        message = f"is back at {time_text(math.ceil(back.arrives))}, but ends at {time_text(ends)}"
        yield BrokenRule(f"{kind.key}.ends", message, back.arrives)


def _term_faults(instance: Instance, route: PricedRoute, kind: Kind) -> Iterator[BrokenRule]:
    for name, term in defining(instance.model.terms, "excess").items():
        excess = trip_value(name, term, "excess", *route.figures(kind.fleet))
        if exceeds(excess, 0.0):
            yield BrokenRule(f"terms.{name}", f"breaks the rule {name!r}, by {excess:g}")


def _frequency_faults(_: Instance, route: PricedRoute, kind: Kind) -> Iterator[BrokenRule]:
    if route.trips_per_week not in kind.trips:
        allowed = " or ".join(f"{trips:g}" for trips in kind.trips)
        message = f"runs {route.trips_per_week:g} times a week, but may only run {allowed}"
        yield BrokenRule(f"{kind.key}.frequencies", message)


def _today_faults(instance: Instance, route: PricedRoute, kind: Kind) -> Iterator[BrokenRule]:
    for site in map(instance.site, route.sites[1:-1]):
        if site.today_from not in (None, route.sites[0]):
            yield BrokenRule("today_from", f"serves {site.label}, which it does not today")
        if kind.fleet == "truck" and site.today_deliveries not in (None, route.trips_per_week):
            message = f"does not come to {site.label} {site.today_deliveries} times a week"
            yield BrokenRule("today_deliveries", message)
