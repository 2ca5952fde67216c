"""Seeded tiny instances, and their optimum by brute force."""

import math
from dataclasses import replace
from functools import cache
from itertools import combinations, pairwise, permutations, product

import numpy as np

from scndp.problems.model.distances import estimated_km
from scndp.problems.model.instance import Instance, Role, Site
from scndp.problems.model.parameters import PLANNING, THESIS

KINDS = ("thesis", "planning", "tight", "asymmetric", "roles", "no_roads")


def tiny_instance(kind, seed, hospitals=6):
    """Past the two presets, each kind adds its difficulty to those before it."""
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
    km, minutes = estimated_km(sites, model), None
    if difficulty >= KINDS.index("asymmetric"):
        km = km * rng.uniform(0.4, 1.5, km.shape)
        minutes = km * rng.uniform(1.2, 2.4, km.shape)
    if kind == "no_roads":
        km[(rng.random(km.shape) < 0.15) & ~np.eye(len(km), dtype=bool)] = np.inf
    return Instance(f"{kind}-{seed}", tuple(sites), model, km, minutes)


def brute_force(instance):
    """The least cost over every plan, or infinity. It uses none of the product's pricing."""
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
                best = min(best, fleet.fixed_cost + km * fleet.cost_per_km * fleet.trips_per_week)
        return best

    def fleet_cost(fleet, origin, loads):
        return min(
            (
                sum(tour_cost(fleet, origin, group) for group in groups)
                for groups in _partitions(tuple(loads))
                if fits(len(groups), fleet.max_routes)
                and all(
                    fits(sum(loads[stop] for stop in group) / fleet.trips_per_week, fleet.capacity)
                    for group in groups
                )
            ),
            default=math.inf,
        )

    @cache
    def bank_cost(bank, served):
        members = [bank, *served]
        demand = instance.demand[members].sum()
        if demand > instance.capacity[bank] or not all(
            fits(instance.minutes(bank, stop), model.max_reach_minutes) for stop in served
        ):
            return math.inf
        stock = weekly_z * math.sqrt(instance.variance[members].sum())
        return (
            instance.facility_cost[bank]
            + instance.variable_cost[bank] * demand
            + model.holding_cost
            * (stock + model.cycle_stock * demand / (2 * model.truck.trips_per_week))
            + fleet_cost(model.van, bank, {stop: instance.demand[stop] for stop in served})
        )

    best = math.inf
    candidates = [i for i, site in enumerate(sites) if site.may_be_bank]
    forced = {i for i, site in enumerate(sites) if site.role == Role.BANK}
    for count in range(model.min_banks or 1, (model.max_banks or len(candidates)) + 1):
        for banks in (each for each in combinations(candidates, count) if forced <= set(each)):
            stops = [i for i, site in enumerate(sites) if site.needs_supply and i not in banks]
            for choice in product(banks, repeat=len(stops)):
                served = {
                    bank: tuple(
                        s for s, chosen in zip(stops, choice, strict=True) if chosen == bank
                    )
                    for bank in banks
                }
                cost = sum(bank_cost(bank, served[bank]) for bank in banks)
                if cost < best and instance.has_trucks:
                    loads = {bank: instance.demand[[bank, *served[bank]]].sum() for bank in banks}
                    cost += fleet_cost(model.truck, 0, loads)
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
