"""Seeded tiny instances, and their optimum by brute force."""

import math
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import combinations, pairwise, permutations, product

import numpy as np

from scndp.problems.model.distances import estimated_km
from scndp.problems.model.instance import Instance, Role, Site
from scndp.problems.model.parameters import PLANNING, THESIS
from scndp.problems.model.terms import CostTerm

KINDS = ("thesis", "planning", "tight", "asymmetric", "roles", "no_roads")
#: Any kind can have direct supply, a second main bank, or cost terms added to it.
ALL_KINDS = (
    *KINDS,
    *("thesis+direct", "planning+direct", "roles+direct", "thesis+mains", "asymmetric+mains"),
    *("tight+direct+mains", "no_roads+direct+mains"),
    *("planning+terms", "no_roads+direct+mains+terms"),
)


@dataclass(frozen=True)
class Tolls(CostTerm):
    """Neither linear, nor the same for both fleets."""

    def leg(self, fleet, km, minutes):
        return 0.4 * minutes + (km**2 / 9 if fleet == "van" else 20.0 * (km > 8))


@dataclass(frozen=True)
class Crowding(CostTerm):
    def pool(self, mean, variance):
        return mean**1.5 / 90 + variance**0.4


@dataclass(frozen=True)
class Fairness(CostTerm):
    price: float = 30.0

    def plan(self, evaluation):
        return self.price * max((bank.reach_minutes for bank in evaluation.banks), default=0.0)


def tiny_instance(kind, seed, hospitals=6):
    """Past the two presets, each kind adds its difficulty to those before it."""
    name, (kind, *variants) = f"{kind}-{seed}", kind.split("+")
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    difficulty = KINDS.index(kind)
    sites = [Site("main", 41.0, 29.0, role=Role.MAIN)]
    for number in range(1, hospitals + 1):
        demand = float(rng.integers(20, 600))
        latitude, longitude = rng.uniform(-0.12, 0.12, 2) + np.array([41.0, 29.0])
        sites.append(Site(f"h{number}", latitude, longitude, demand, demand * rng.uniform(0, 0.5)))
    model = THESIS if kind == "thesis" else PLANNING
    if difficulty >= KINDS.index("tight"):
        model = replace(
            model,
            facility_capacity=1200.0,
            max_reach_minutes=45.0,
            truck=replace(model.truck, capacity=1500.0, max_minutes=200.0, stop_minutes=15.0),
            van=replace(model.van, capacity=110.0, max_minutes=110.0, max_routes=2, fixed_cost=40),
            facility_cost=700.0,
        )
    if difficulty >= KINDS.index("roles"):
        sites[1] = replace(sites[1], role=Role.NO_BANK)
        sites[2] = replace(sites[2], role=Role.BANK, variable_cost=0.9)
        sites[3] = replace(
            sites[3], role=Role.SITE, weekly_demand=0, weekly_sd=0, facility_cost=90, capacity=900
        )
        model = replace(model, min_banks=2, max_banks=max(3, hospitals // 2))
    if "direct" in variants:
        # Dear stock and cheap banks, so that the best plans mix both ways of supply.
        model = replace(
            model, direct_supply=True, holding_cost=9.0, facility_cost=model.facility_cost / 8
        )
        model = replace(model, van=replace(model.van, cost_per_km=3.0, fixed_cost=20.0))
        if difficulty >= KINDS.index("roles"):
            sites[4] = replace(sites[4], role=Role.OWN_STOCK)
    if "mains" in variants:
        sites.insert(3, Site("second", 41.09, 29.09, role=Role.MAIN))
        trucks = max(2, hospitals // 3) if difficulty >= KINDS.index("tight") else None
        model = replace(model, truck=replace(model.truck, fixed_cost=20.0, max_routes=trucks))
    if "terms" in variants:
        model = replace(model, terms={"tolls": Tolls(), "crowding": Crowding()})
    if "plan" in variants:
        model = replace(model, terms={**model.terms, "fairness": Fairness()})
    km, minutes = estimated_km(sites, model), None
    if difficulty >= KINDS.index("asymmetric"):
        km = km * rng.uniform(0.4, 1.5, km.shape)
        minutes = km * rng.uniform(1.2, 2.4, km.shape)
    if kind == "no_roads":
        km[(rng.random(km.shape) < 0.15) & ~np.eye(len(km), dtype=bool)] = np.inf
    return Instance(name, tuple(sites), model, km, minutes)


def brute_force(instance):
    """The least cost over every plan, or infinity. It uses none of the product's pricing.

    It leaves `plan` terms out.
    """
    model, sites = instance.model, instance.sites
    weekly_z = model.z * math.sqrt(model.cover_days / 7)

    def fits(value, limit):
        return limit is None or value <= limit + 1e-9

    @cache
    def tour_cost(fleet, origin, stops):
        best = math.inf
        for order in permutations(stops):
            legs = list(pairwise((origin, *order, origin)))
            minutes = sum(instance.minutes(*leg) for leg in legs) + fleet.stop_minutes * len(stops)
            if math.isfinite(minutes) and fits(minutes, fleet.max_minutes):
                km = sum(instance.km[leg] for leg in legs)
                kind = "van" if fleet is model.van else "truck"
                trip = km * fleet.cost_per_km + sum(
                    term.leg(kind, instance.km[leg], instance.minutes(*leg))
                    for term in model.terms.values()
                    for leg in legs
                )
                best = min(best, fleet.fixed_cost + trip * fleet.trips_per_week)
        return best

    def fleet_cost(fleet, origins, loads):
        return min(
            (
                sum(map(partial(tour_cost, fleet), starts, groups))
                for groups in _partitions(tuple(loads))
                if all(
                    fits(sum(loads[stop] for stop in group) / fleet.trips_per_week, fleet.capacity)
                    for group in groups
                )
                for starts in product(origins, repeat=len(groups))
                if all(fits(starts.count(origin), fleet.max_routes) for origin in origins)
            ),
            default=math.inf,
        )

    def stock_cost(holder, members):
        demand = instance.demand[members].sum()
        variance = instance.variance[members].sum()
        safety = weekly_z * math.sqrt(variance)
        terms = sum(term.pool(demand, variance) for term in model.terms.values())
        cycle = model.cycle_stock * demand / (2 * model.truck.trips_per_week)
        return (
            terms + instance.variable_cost[holder] * demand + model.holding_cost * (safety + cycle)
        )

    @cache
    def bank_cost(bank, served):
        members = [bank, *served]
        if instance.demand[members].sum() > instance.capacity[bank] or not all(
            fits(instance.minutes(bank, stop), model.max_reach_minutes)
            and sites[stop].role != Role.OWN_STOCK
            for stop in served
        ):
            return math.inf
        vans = fleet_cost(model.van, [bank], {stop: instance.demand[stop] for stop in served})
        return instance.facility_cost[bank] + stock_cost(bank, members) + vans

    best = math.inf
    mains = [i for i, site in enumerate(sites) if site.role == Role.MAIN]
    candidates = [i for i, site in enumerate(sites) if site.may_be_bank]
    forced = {i for i, site in enumerate(sites) if site.role == Role.BANK}
    most = len(candidates) if model.max_banks is None else model.max_banks
    for count in range(model.min_banks or 0, most + 1):
        for banks in (each for each in combinations(candidates, count) if forced <= set(each)):
            stops = [i for i, site in enumerate(sites) if site.needs_supply and i not in banks]
            for choice in product([*banks, *[None] * model.direct_supply], repeat=len(stops)):
                served = {
                    bank: tuple(s for s, by in zip(stops, choice, strict=True) if by == bank)
                    for bank in (*banks, None)
                }
                direct = served.pop(None)
                cost = sum(bank_cost(bank, served[bank]) for bank in banks)
                cost += sum(stock_cost(stop, [stop]) for stop in direct)
                if cost < best and instance.has_trucks:
                    loads = {bank: instance.demand[[bank, *served[bank]]].sum() for bank in banks}
                    loads |= {stop: instance.demand[stop] for stop in direct}
                    cost += fleet_cost(model.truck, mains, loads)
                best = min(best, cost)
    return float(best)


def _partitions(items):
    if not items:
        yield ()
        return
    for groups in _partitions(items[1:]):
        yield ((items[0],), *groups)
        for position, group in enumerate(groups):
            yield (*groups[:position], (items[0], *group), *groups[position + 1 :])
