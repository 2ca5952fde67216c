"""Lays an instance out for the kernels."""

import math

import numpy as np
from numpy.typing import NDArray

from scndp.framework import InfeasibleError
from scndp.problems.model.evaluation import TOLERANCE
from scndp.problems.model.instance import Floats, Instance, Role
from scndp.problems.model.parameters import Fleet
from scndp.problems.model.stock import normal_rates
from scndp.problems.search.kernels.work import TRUCK, VAN, FleetFacts, Network, SiteFacts

Indices = NDArray[np.int64]

_NEIGHBOURS = 48
_NEAR_CANDIDATES = 192
_MOST_LEG_ATTRIBUTES = 262139  # a prime, so that rows of legs do not fold onto each other


def regional_order(instance: Instance) -> Indices:
    """The main bank, then the sites region by region, so that near sites are near in memory."""
    points = np.array([(site.latitude, site.longitude) for site in instance.sites])

    def halved(sites: Indices) -> list[int]:
        if len(sites) <= 4:
            return list(sites)
        axis = np.ptp(points[sites], axis=0).argmax()
        sites = sites[np.argsort(points[sites, axis], kind="stable")]
        return halved(sites[: len(sites) // 2]) + halved(sites[len(sites) // 2 :])

    return np.array([0, *halved(np.arange(1, len(points)))], dtype=np.int64)


def with_tolerance(limit: float | None) -> float:
    """Half the plain evaluator's, so that what the search accepts, that accepts too."""
    return math.inf if limit is None else limit + TOLERANCE / 2 * max(1.0, limit)


def lay_out(instance: Instance, order: Indices) -> Network:
    """Kernel site i is the instance's site `order[i]`."""
    model, network = instance.model, Network()
    count = network.site_count = len(order)
    network.has_trucks = instance.has_trucks
    network.max_reach = with_tolerance(model.max_reach_minutes)
    network.pooling_cost = normal_rates(model).per_sd
    network.attribute_count = 2 * count + min(count * count, _MOST_LEG_ATTRIBUTES)
    longest_route = _add_roads(network, instance, order)
    _add_fleets(network, instance, longest_route)
    _add_sites(network, instance, order)
    add_neighbours(network)
    _add_scales(network, instance)
    return network


def _add_roads(network: Network, instance: Instance, order: Indices) -> float:
    """Returns minutes that only a route over a missing road exceeds, or infinity."""

    def reordered(matrix: Floats) -> Floats:
        result = np.ascontiguousarray(matrix[np.ix_(order, order)], dtype=np.float64)
        np.fill_diagonal(result, 0.0)
        return result

    model = instance.model
    km = minutes = reordered(instance.km)
    truck_km = km if instance.truck_km is None else reordered(instance.truck_km)
    network.minutes_follow_km = instance.road_minutes is None and bool(km.max() < math.inf)
    network.minutes_scale = 60.0 / model.speed_kmh if network.minutes_follow_km else 1.0
    longest_route = math.inf
    if not network.minutes_follow_km:
        minutes = reordered(instance.minutes_matrix())
        missing = np.isinf(minutes)
        if missing.any():
            stop = max(model.van.stop_minutes, model.truck.stop_minutes)
            longest_route = len(km) * (minutes.max(where=~missing, initial=1.0) + stop)
            minutes[missing] = 2 * longest_route
            km[missing] = truck_km[missing] = km.max(where=~missing, initial=0.0)
            if network.max_reach < math.inf:
                network.max_reach = min(network.max_reach, longest_route)
    matrices = {id(matrix): matrix for matrix in (km, minutes, truck_km)}.values()
    network.is_symmetric = all(np.array_equal(matrix, matrix.T) for matrix in matrices)
    km_reversed = km if network.is_symmetric else np.ascontiguousarray(km.T)
    network.attach(km=km, km_reversed=km_reversed, truck_km=truck_km, minutes=minutes)
    return longest_route


def _add_fleets(network: Network, instance: Instance, longest_route: float) -> None:
    table = FleetFacts.table(2)
    truck = instance.model.truck if instance.has_trucks else Fleet(0.0, 0.0, 1.0, max_routes=1)
    for facts, fleet in zip(table, (instance.model.van, truck), strict=True):
        facts.max_routes = min(fleet.max_routes or network.site_count, network.site_count)
        facts.km_cost, facts.fixed_cost = fleet.weekly_cost_per_km, fleet.fixed_cost
        facts.capacity = with_tolerance(fleet.capacity) * fleet.trips_per_week
        facts.max_minutes = with_tolerance(fleet.max_minutes)
        if fleet is not truck or instance.has_trucks:
            facts.max_minutes = min(facts.max_minutes, longest_route)
        facts.is_timed = facts.max_minutes < math.inf
        facts.stop_minutes = fleet.stop_minutes
    network.attach(fleets=table)


def _add_sites(network: Network, instance: Instance, order: Indices) -> None:
    model, sites = instance.model, [instance.sites[index] for index in order]
    table = SiteFacts.table(len(sites))
    table.needs_supply = [site.needs_supply for site in sites]
    table.may_be_bank = [site.may_be_bank for site in sites]
    table.must_be_bank = [site.role == Role.BANK for site in sites]
    hospitals, candidates = np.flatnonzero(table.needs_supply), np.flatnonzero(table.may_be_bank)
    network.hospital_count, network.candidate_count = len(hospitals), len(candidates)
    network.min_banks = max(model.min_banks or 1, int(table.must_be_bank.sum()))
    network.max_banks = min(model.max_banks or len(sites), len(candidates))
    if network.min_banks > network.max_banks:
        raise InfeasibleError(
            f"a plan needs at least {network.min_banks} banks, and can have {network.max_banks}"
        )
    table.key = np.random.default_rng(0).integers(1, 2**63, len(sites))
    table.demand = _summing_exactly(instance.demand[order])
    table.variance = _summing_exactly(instance.variance[order])
    table.facility_cost = instance.facility_cost[order]
    cheapest = instance.variable_cost[order][candidates].min()
    table.unit_cost = instance.variable_cost[order] - cheapest
    demand = math.fsum(table.demand)
    network.total_demand = demand
    network.base_cost = demand * (cheapest + normal_rates(model).per_unit)
    van, truck = network.fleets[VAN], network.fleets[TRUCK]
    table.capacity = [min(with_tolerance(own), truck.capacity) for own in instance.capacity[order]]
    movable = table.demand + van.capacity * van.max_routes
    table.room = np.minimum(np.minimum(table.capacity, movable), 2 * demand + 1)
    network.attach(sites=table, hospitals=hospitals, candidates=candidates)


def _summing_exactly(values: Floats) -> Floats:
    """Rounded to the last bit of their total, so that adding and removing them never drifts.

    The square root of a pool would turn a drift of 1e-10 into an error of 1e-5.
    """
    grain = math.ulp(2 * values.sum() + 1e-300)
    rounded: Floats = np.round(values / grain) * grain
    return rounded


def add_neighbours(network: Network) -> None:
    neighbours = _nearest(network, np.asarray(network.hospitals), _NEIGHBOURS)
    near_candidates = _nearest(network, np.asarray(network.candidates), _NEAR_CANDIDATES)
    network.neighbour_count = neighbours.shape[1]
    network.near_candidate_count = near_candidates.shape[1]
    network.attach(neighbours=neighbours, near_candidates=near_candidates)


def _nearest(network: Network, among: Indices, most: int) -> Indices:
    """For each site, the nearest others of `among`. Of few, one more is left out to fit a row."""
    count, width = network.site_count, min(most, len(among) - 1)
    there = np.asarray(network.km).reshape(count, count)
    back = np.asarray(network.km_reversed).reshape(count, count)
    nearest = np.empty((count, width), dtype=np.int64)
    for site in range(count):
        km = there[site, among] + back[site, among]
        km[among == site] = np.inf
        close = np.flatnonzero(km <= np.partition(km, width)[width])
        nearest[site] = among[close[np.argsort(km[close], kind="stable")[:width]]]
    return nearest


def _add_scales(network: Network, instance: Instance) -> None:
    """Typical sizes, so that one set of search parameters suits any units."""
    model, count = instance.model, network.site_count
    hospitals = np.asarray(network.hospitals)
    near = np.asarray(network.neighbours).reshape(count, -1)[hospitals, :5]
    legs = (hospitals[:, None] * count + near).ravel()
    km, minutes = np.asarray(network.km), np.asarray(network.minutes)
    leg_km = float(km[legs].mean()) if len(legs) else 0.0
    leg_minutes = float(np.median(minutes[legs])) * network.minutes_scale if len(legs) else 0.0
    network.per_minute_unit = 1 / (leg_minutes + model.van.stop_minutes or 1.0)
    network.per_load_unit = len(hospitals) / (network.total_demand or 1.0)
    sites = np.asarray(network.sites)
    dearest_stop = (
        sites["facility_cost"].max()
        + sites["unit_cost"].max() * sites["demand"].max()
        + network.pooling_cost * math.sqrt(sites["variance"].max())
        + model.van.fixed_cost
        + model.truck.fixed_cost
        + 2 * model.van.weekly_cost_per_km * km.max()
        + 2 * model.truck.weekly_cost_per_km * np.asarray(network.truck_km).max()
    ) or 1.0
    network.cost_step = model.van.weekly_cost_per_km * leg_km or dearest_stop / 100
    # The least breach of a rule must outweigh the cost of any plan.
    network.strict_weight = 200 * count * dearest_stop
