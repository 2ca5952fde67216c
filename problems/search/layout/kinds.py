"""The kinds of route: each vehicle at each of its frequencies, with its prices and limits."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from scndp.problems.model.instance import Indices, Instance
from scndp.problems.model.rules import ROUTE_LIMITS
from scndp.problems.model.stock import site_demand, spoiled_streams
from scndp.problems.model.vehicles import Fleet, Kind, Supply
from scndp.problems.search.kernels.state.network import VAN, FleetFacts, KindFacts, Network
from scndp.problems.search.layout.tables import columns, new_rule, with_tolerance

#: In the order of the kernels' numbers.
FLEET_NAMES = ("van", "truck")
#: Kernels put every bank on a truck. Where an instance has none, it is this one, which is free.
_NO_TRUCK = Kind("truck", "truck", Fleet(0.0, 0.0, 1.0, max_routes=1))
#: The figures of a trip that add up leg by leg. A limit on any other needs its route walked.
_ADDITIVE_FIGURES = ("load", "minutes")


class RouteKind(NamedTuple):
    kind: Kind
    trips: float
    supply: Supply


def add_kinds(network: Network, instance: Instance, order: Indices) -> tuple[RouteKind, ...]:
    kinds = _route_kinds(instance)
    table, fleets = KindFacts.table(len(kinds)), FleetFacts.table(2)
    vehicles = list(dict.fromkeys(each.kind for each in kinds))
    supplies, clocks = supplies_of(instance, kinds), dict[object, int]()
    for facts, (kind, trips, supply) in zip(table, kinds, strict=True):
        vehicle = kind.vehicle
        facts.fleet, facts.vehicle = FLEET_NAMES.index(kind.fleet), vehicles.index(kind)
        facts.supply, facts.trips = supplies.index(supply), trips
        facts.km_cost, facts.fixed_cost = vehicle.cost_per_km * trips, vehicle.fixed_cost
        facts.minute_cost, facts.stop_minutes = (
            vehicle.cost_per_hour * trips / 60,
            vehicle.stop_minutes,
        )
        facts.starts, facts.ends = kind.shift
        facts.clock = clocks.setdefault((kind.fleet, vehicle.stop_minutes, kind.shift), len(clocks))
        for rule in ROUTE_LIMITS:
            weekly = trips if rule.figure == "load" else 1.0
            facts[rule.key] = with_tolerance(getattr(vehicle, rule.key)) * weekly
    table.vehicle_key = np.random.default_rng(1).integers(1, 2**40, len(vehicles))[table.vehicle]
    network.has_kinds = len(kinds) > 2
    network.attach(kinds=table, fleets=fleets)
    for number, fleet in enumerate(fleets):
        fleet.first_kind, fleet.end_kind = np.searchsorted(table.fleet, [number, number + 1])
        own = table[fleet.first_kind : fleet.end_kind]
        _add_rules(network, own, has_stops=number == VAN or instance.has_trucks)
        is_unlimited = [vehicles[each].vehicle.max_routes is None for each in own.vehicle]
        fleet.usual_kind = fleet.first_kind + np.lexsort((own.capacity, is_unlimited))[-1]
        fleet.capacity = own.capacity.max()
    _add_route_counts(network, instance, order, vehicles)
    return kinds


def kinds_of_fleet(network: Network, fleet: int) -> Any:
    """Its rows of `network.kinds`."""
    return columns(network.kinds)[network.fleets[fleet].first_kind : network.fleets[fleet].end_kind]


def supplies_of(instance: Instance, kinds: Sequence[RouteKind]) -> list[Supply]:
    """Those of the trucks, and last that of the stocks at main banks, if there are any."""
    at_mains = [instance.model.supply()] * instance.model.main_vans
    return [*dict.fromkeys(each.supply for each in kinds if [each.supply] != at_mains), *at_mains]


def _route_kinds(instance: Instance) -> tuple[RouteKind, ...]:
    """Vans first. A frequency that no stock could live with is left out."""
    model, named = instance.model, instance.kinds.values()
    trucks = [
        RouteKind(kind, trips, model.supply(kind, trips))
        for kind in named
        if kind.fleet == "truck"
        for trips in kind.trips
    ]
    if not instance.has_trucks:
        usual = instance.kinds["truck"]
        trucks = [RouteKind(_NO_TRUCK, 1.0, model.supply(usual, usual.trips[-1]))]
    streams = site_demand(instance).shape[1]
    trucks = [
        each for each in trucks if not spoiled_streams(model, each.supply, streams)[0]
    ] or trucks
    # A van refills no stock, so which supply it has plays no part.
    vans = [
        RouteKind(each, each.trips[0], trucks[0].supply) for each in named if each.fleet == "van"
    ]
    return (*vans, *trucks)


def _add_rules(network: Network, kinds: Any, has_stops: bool) -> None:
    """For the kinds of one fleet. They share each rule's penalty, and are timed in the same way."""
    sites = columns(network.sites)[network.first_stop :]
    is_walked = has_stops and (network.has_hours or (sites.stop_minutes >= 0).any())
    is_timed = kinds.minute_cost.any()
    if is_walked or np.isfinite(kinds.ends).any():
        kinds.lateness_rule, is_walked = new_rule(network), True
    for rule in ROUTE_LIMITS:
        is_used = np.isfinite(kinds[rule.key]).any()
        if is_used or rule.figure in _ADDITIVE_FIGURES:
            kinds[f"{rule.key}_rule"] = new_rule(network)
        is_timed |= is_used and rule.figure != "load"
        is_walked |= is_used and rule.figure not in _ADDITIVE_FIGURES
    kinds.is_walked, kinds.is_timed = is_walked, is_timed or is_walked


def _add_route_counts(
    network: Network, instance: Instance, order: Indices, vehicles: Sequence[Kind]
) -> None:
    count, mains = network.site_count, network.main_count
    most = np.array([min(each.vehicle.max_routes or count, count) for each in vehicles])
    is_truck = np.array([each.fleet == "truck" for each in vehicles])
    in_all = np.full(count, most[~is_truck].sum(), dtype=float)
    own = [instance.sites[index].max_vans for index in order]
    in_all = np.minimum(in_all, [math.inf if limit is None else limit for limit in own])
    in_all[:mains] = most[is_truck].sum()
    set_most_routes(network, np.minimum(in_all, count))
    if any(len(own) > 1 and own.min() < count for own in (most[is_truck], most[~is_truck])):
        network.limited_vehicles = len(vehicles)
        network.attach(most_routes=np.tile(most.astype(np.int64), count))


def set_most_routes(network: Network, most: Any) -> None:
    """For each origin, of all kinds together."""
    sites = columns(network.sites)
    sites.max_routes, sites.has_no_vehicle = np.maximum(most, 1), most < 1
    network.rules.prices_stops |= bool(sites.has_no_vehicle.any())
