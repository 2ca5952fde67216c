"""Lays an instance out for the kernels."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scndp.framework import InfeasibleError
from scndp.problems.model.evaluation import TOLERANCE
from scndp.problems.model.instance import Floats, Indices, Instance, Role
from scndp.problems.model.parameters import Fleet
from scndp.problems.model.stock import hospital_lumpiness, hospital_variances
from scndp.problems.search.kernels.work import TRUCK, VAN, FleetFacts, Network, SiteFacts
from scndp.problems.search.legs import add_legs
from scndp.problems.search.stock_table import StockCost, add_stock_cost

_NEIGHBOURS = 48
_NEAR_CANDIDATES = 192
_NEAR_MAINS = 8
_MOST_LEG_ATTRIBUTES = 262139  # a prime, so that rows of legs do not fold onto each other


@dataclass(frozen=True, eq=False)
class Layout:
    """An instance, or a part of one, as kernels see it. Their site i is `sites[order[i]]`."""

    instance: Instance
    network: Network
    order: Indices
    stock_cost: StockCost

    @property
    def is_part(self) -> bool:
        return len(self.order) < len(self.instance.sites)

    @cached_property
    def positions(self) -> list[int]:
        """`order`, as plain numbers."""
        return list(self.order.tolist())

    @cached_property
    def numbers(self) -> list[int]:
        """The inverse of `order`, for a whole instance."""
        return list(np.argsort(self.order).tolist())

    @cached_property
    def demand_figures(self) -> Floats:
        """Three rows, unrounded: each site's weekly mean, variance and lumpiness."""
        return _demand_figures(self.instance)[:, self.order]

    @cached_property
    def hospitals(self) -> tuple[int, ...]:
        """As positions in the instance."""
        return tuple(sorted(self.order[np.asarray(self.network.hospitals)].tolist()))


def _demand_figures(instance: Instance) -> Floats:
    return np.array([instance.demand, hospital_variances(instance), hospital_lumpiness(instance)])


def _regional_order(instance: Instance) -> Indices:
    """The main banks, then the sites region by region, so that near sites are near in memory."""
    points = np.array([(site.latitude, site.longitude) for site in instance.sites])

    def halved(sites: Indices) -> list[int]:
        if len(sites) <= 4:
            return list(sites)
        axis = np.ptp(points[sites], axis=0).argmax()
        sites = sites[np.argsort(points[sites, axis], kind="stable")]
        return halved(sites[: len(sites) // 2]) + halved(sites[len(sites) // 2 :])

    others = np.delete(np.arange(len(points)), instance.main_banks)
    return np.array([*instance.main_banks, *halved(others)], dtype=np.int64)


def with_tolerance(limit: float | None) -> float:
    """Half the plain evaluator's, so that what the search accepts, that accepts too."""
    return math.inf if limit is None else limit + TOLERANCE / 2 * max(1.0, limit)


def lay_out(instance: Instance) -> Layout:
    network, order = Network(), _regional_order(instance)
    count = network.site_count = len(order)
    network.main_count = len(instance.main_banks)
    network.has_trucks, network.allows_direct = instance.has_trucks, instance.allows_direct_supply
    network.max_reach = with_tolerance(instance.model.max_reach_minutes)
    network.attribute_count = 2 * count + min(count * count, _MOST_LEG_ATTRIBUTES)
    _add_fleets(network, instance)
    add_legs(network, instance, order)
    _add_roles(network, instance, order)
    stock_cost = _add_demand(network, instance, order)
    add_neighbours(network)
    _add_scales(network, instance)
    return Layout(instance, network, order, stock_cost)


def _add_fleets(network: Network, instance: Instance) -> None:
    table = FleetFacts.table(2)
    truck = instance.model.truck if instance.has_trucks else Fleet(0.0, 0.0, 1.0, max_routes=1)
    for facts, fleet in zip(table, (instance.model.van, truck), strict=True):
        facts.max_routes = min(fleet.max_routes or network.site_count, network.site_count)
        facts.km_cost, facts.fixed_cost = fleet.weekly_cost_per_km, fleet.fixed_cost
        facts.capacity = with_tolerance(fleet.capacity) * fleet.trips_per_week
        facts.max_minutes = with_tolerance(fleet.max_minutes)
        facts.is_timed = facts.max_minutes < math.inf
        facts.stop_minutes = fleet.stop_minutes
    network.attach(fleets=table)


def _add_roles(network: Network, instance: Instance, order: Indices) -> None:
    model, sites = instance.model, [instance.sites[index] for index in order]
    table = SiteFacts.table(len(sites))
    table.needs_supply = [site.needs_supply for site in sites]
    table.may_be_bank = [site.may_be_bank for site in sites]
    table.may_ride_van = [site.may_ride_van for site in sites]
    forced = {Role.BANK} if network.allows_direct else {Role.BANK, Role.OWN_STOCK}
    table.must_be_bank = [site.role in forced for site in sites]
    table.key = np.random.default_rng(0).integers(1, 2**63, len(sites))
    hospitals, candidates = np.flatnonzero(table.needs_supply), np.flatnonzero(table.may_be_bank)
    network.hospital_count, network.candidate_count = len(hospitals), len(candidates)
    fewest = 0 if network.allows_direct else 1
    network.min_banks = max(model.min_banks or 0, fewest, int(table.must_be_bank.sum()))
    most = len(sites) if model.max_banks is None else model.max_banks
    network.max_banks = min(most, len(candidates))
    if network.min_banks > network.max_banks:
        raise InfeasibleError(
            f"a plan needs at least {network.min_banks} banks, and can have {network.max_banks}"
        )
    network.attach(sites=table, hospitals=hospitals, candidates=candidates)


def _add_demand(network: Network, instance: Instance, order: Indices) -> StockCost:
    """Each site's demand, and what it costs and can handle when it holds stock."""
    table = np.asarray(network.sites).view(np.recarray)
    table.demand = _summing_exactly(instance.demand[order])
    table.variance = _summing_exactly(hospital_variances(instance)[order])
    served = np.s_[network.main_count :]
    stock = add_stock_cost(network, instance.model, table.demand[served], table.variance[served])
    network.insertions_only_add &= stock.only_rises
    table.facility_cost = instance.facility_cost[order]
    may_hold_stock = (table.may_be_bank | (table.needs_supply & network.allows_direct)) == 1
    cheapest = instance.variable_cost[order][may_hold_stock].min()
    table.unit_cost = instance.variable_cost[order] - cheapest
    if network.allows_direct:
        own = np.asarray(network.hospitals)
        # From the instance's own figures: rounded ones could fall on the other side of a step.
        holding = stock.net(*_demand_figures(instance)[:, order[own]])
        table.direct_cost[own] = table.unit_cost[own] * table.demand[own] + holding
    demand = network.total_demand = math.fsum(table.demand)
    network.base_cost = demand * (cheapest + stock.per_unit)
    van, truck = network.fleets[VAN], network.fleets[TRUCK]
    table.capacity = [min(with_tolerance(own), truck.capacity) for own in instance.capacity[order]]
    movable = table.demand + van.capacity * van.max_routes
    table.room = np.minimum(np.minimum(table.capacity, movable), 2 * demand + 1)
    return stock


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
    there, back = _square(network, "truck_km"), _square(network, "truck_km_reversed")
    to_mains = (there[:, : network.main_count] + back[:, : network.main_count]).argsort(
        kind="stable"
    )
    near_mains = np.ascontiguousarray(to_mains[:, :_NEAR_MAINS], dtype=np.int64)
    network.neighbour_count, network.near_main_count = neighbours.shape[1], near_mains.shape[1]
    network.near_candidate_count = near_candidates.shape[1]
    network.attach(neighbours=neighbours, near_candidates=near_candidates, near_mains=near_mains)


def _square(network: Network, matrix: str) -> Floats:
    return np.asarray(getattr(network, matrix)).reshape(network.site_count, -1)


def _nearest(network: Network, among: Indices, most: int) -> Indices:
    """For each site, the nearest others of `among`.

    All rows are equally long. So when `among` is few, a site outside it misses the farthest one.
    """
    count, width = network.site_count, max(0, min(most, len(among) - 1))
    fleet = "truck_km" if network.max_banks == 0 else "km"
    there, back = _square(network, fleet), _square(network, f"{fleet}_reversed")
    nearest = np.empty((count, width), dtype=np.int64)
    for site in range(count if width else 0):
        km = there[site, among] + back[site, among]
        km[among == site] = np.inf
        close = np.flatnonzero(km <= np.partition(km, width)[width])
        nearest[site] = among[close[np.argsort(km[close], kind="stable")[:width]]]
    return nearest


def _add_scales(network: Network, instance: Instance) -> None:
    """Typical sizes, so that one set of search parameters suits any units."""
    count, hospitals = network.site_count, np.asarray(network.hospitals)
    van, truck = network.fleets[VAN], network.fleets[TRUCK]
    near = np.asarray(network.neighbours).reshape(count, network.neighbour_count)[hospitals, :5]
    legs = (hospitals[:, None] * count + near).ravel()
    km, truck_km = np.asarray(network.km), np.asarray(network.truck_km)
    minutes = np.asarray(network.minutes)[legs] * network.minutes_scale
    van_leg, truck_leg, leg_minutes = 0.0, 0.0, 0.0
    if len(legs):
        van_leg = van.km_cost * float(np.abs(km[legs]).mean())
        truck_leg = truck.km_cost * float(np.abs(truck_km[legs]).mean())
        leg_minutes = float(np.median(minutes))
    busiest = truck if network.max_banks == 0 else van
    network.per_minute_unit = 1 / (leg_minutes + busiest.stop_minutes or 1.0)
    network.per_load_unit = len(hospitals) / (network.total_demand or 1.0)
    sites = np.asarray(network.sites)
    dearest_stop = (
        sites["facility_cost"].max()
        + sites["unit_cost"].max() * sites["demand"].max()
        + network.pooling_cost * math.sqrt(sites["variance"].max())
        + (np.abs(np.asarray(network.stock_table)).max() if network.has_stock_table else 0.0)
        + van.fixed_cost
        + instance.model.truck.fixed_cost
        + 2 * van.km_cost * max(km.max(), -km.min())
        + 2 * truck.km_cost * max(truck_km.max(), -truck_km.min())
    ) or 1.0
    step = van_leg
    if network.allows_direct:
        step = truck_leg if network.max_banks == 0 else math.sqrt(van_leg * truck_leg) or step
    network.cost_step = step or dearest_stop / 100
    # The least breach of a rule must outweigh the cost of any plan.
    network.strict_weight = 200 * count * dearest_stop
