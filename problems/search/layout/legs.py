"""Lays the roads out for the kernels: what each leg costs each fleet, and how long it takes."""

import math
from collections.abc import Sequence

import numpy as np

from scndp.problems.model.instance import Floats, Indices, Instance
from scndp.problems.model.terms import defining, leg_costs
from scndp.problems.search.kernels.state.network import TRUCK, VAN, Network
from scndp.problems.search.layout.kinds import FLEET_NAMES, kinds_of_fleet
from scndp.problems.search.layout.tables import columns

#: Terms get this many legs in a call, so that their arrays stay small.
_LEGS_A_CALL = 1 << 20


def add_legs(network: Network, instance: Instance, order: Indices) -> None:
    def reordered(matrix: Floats) -> Floats:
        result = np.ascontiguousarray(matrix[np.ix_(order, order)], dtype=np.float64)
        np.fill_diagonal(result, 0.0)
        return result

    model, roads = instance.model, network.roads
    has_leg_terms = bool(defining(model.terms, "leg"))
    minutes = reordered(instance.km)
    km = [minutes, minutes if instance.truck_km is None else reordered(instance.truck_km)]
    follows_km = instance.road_minutes is None and minutes.max() < math.inf and not has_leg_terms
    roads.minutes_follow_km = bool(follows_km and km[TRUCK] is km[VAN])
    roads.minutes_scale = 60.0 / model.speed_kmh if follows_km else 1.0
    network.insertions_only_add = True
    if not follows_km:
        minutes = reordered(instance.minutes_matrix())
    road_km = km[:]
    for fleet in _fleets(instance) if has_leg_terms else ():
        km[fleet] = _with_leg_terms(network, instance, fleet, km[fleet], minutes)
    if roads.has_road_km:
        roads.attach(road_km=road_km[VAN], truck_road_km=road_km[TRUCK])
        for fleet in _fleets(instance):
            own = kinds_of_fleet(network, fleet)
            own.is_timed = own.is_walked = True
    if not follows_km and np.isinf(minutes).any():
        _close_missing_roads(network, instance, minutes, [*km, *road_km])
    matrices = {id(matrix): matrix for matrix in (*km, minutes)}
    roads.is_symmetric = all(np.array_equal(each, each.T) for each in matrices.values())
    network.is_reversible = bool(roads.is_symmetric and not columns(network.kinds).is_walked.any())
    reverse = {id(each): each if roads.is_symmetric else each.T for each in km}
    reverse = {key: np.ascontiguousarray(each) for key, each in reverse.items()}
    roads.attach(km=km[VAN], km_reversed=reverse[id(km[VAN])], minutes=minutes)
    roads.attach(truck_km=km[TRUCK], truck_km_reversed=reverse[id(km[TRUCK])])


def _fleets(instance: Instance) -> tuple[int, ...]:
    return (VAN, TRUCK) if instance.has_trucks else (VAN,)


def _close_missing_roads(
    network: Network, instance: Instance, minutes: Floats, distances: Sequence[Floats]
) -> None:
    """A missing road becomes a leg that takes longer than any route may, so the rule is time."""
    sites, missing = columns(network.sites), np.isinf(minutes)
    stop = max(columns(network.kinds).stop_minutes.max(), sites.stop_minutes.max())
    longest_route = len(minutes) * (minutes.max(where=~missing, initial=1.0) + stop)
    longest_route += sites.opens.max(initial=0.0)  # no route waits longer
    minutes[missing] = 2 * longest_route
    for matrix in distances:
        matrix[missing] = matrix.max(where=~missing, initial=0.0)
    for fleet in _fleets(instance):
        own = kinds_of_fleet(network, fleet)
        own.max_minutes, own.is_timed = np.minimum(own.max_minutes, longest_route), True
    for limit in ("max_reach", "max_backup"):
        if longest_route < getattr(network.rules, limit) < math.inf:
            setattr(network.rules, limit, longest_route)
    network.insertions_only_add = False  # a stop can mend a missing road


def _with_leg_terms(
    network: Network, instance: Instance, fleet: int, km: Floats, minutes: Floats
) -> Floats:
    """Each leg's cost on one trip, unless no term charges this fleet anything.

    It has the km at the price of the fleet's cheapest kind. A dearer one pays the rest by road km.
    """
    has_road = np.isfinite(minutes)
    np.fill_diagonal(has_road, False)
    added, rows = np.zeros_like(km), max(1, _LEGS_A_CALL // len(km))
    for start in range(0, len(km), rows):
        block = np.s_[start : start + rows]
        legs = has_road[block]
        costs = leg_costs(
            instance.model.terms, FLEET_NAMES[fleet], km[block][legs], minutes[block][legs]
        )
        added[block][legs] = sum(costs.values())
    if not added.any():
        return km
    kinds = kinds_of_fleet(network, fleet)
    prices = kinds.km_cost / kinds.trips
    added[has_road] += prices.min() * km[has_road]
    is_dearer = ~np.isclose(prices, prices.min(), rtol=1e-12, atol=0)
    kinds.road_km_cost = is_dearer * (prices - prices.min()) * kinds.trips
    kinds.km_cost = kinds.trips
    network.roads.has_road_km |= bool(is_dearer.any() or kinds.end_term[0] > kinds.first_term[0])
    network.insertions_only_add &= bool(added.min() >= 0)
    return added
