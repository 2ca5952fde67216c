"""Lays the roads out for the kernels: what each leg costs each fleet, and how long it takes."""

import math

import numpy as np

from scndp.problems.model.instance import Floats, Indices, Instance
from scndp.problems.model.terms import defining, leg_costs
from scndp.problems.search.kernels.work import TRUCK, VAN, Network

#: Terms get this many legs in a call, so that their arrays stay small.
_LEGS_A_CALL = 1 << 20


def add_legs(network: Network, instance: Instance, order: Indices) -> None:
    """A missing road becomes a leg that takes longer than any route may, so the rule is time."""

    def reordered(matrix: Floats) -> Floats:
        result = np.ascontiguousarray(matrix[np.ix_(order, order)], dtype=np.float64)
        np.fill_diagonal(result, 0.0)
        return result

    model, has_leg_terms = instance.model, bool(defining(instance.model.terms, "leg"))
    km = minutes = reordered(instance.km)
    truck_km = km if instance.truck_km is None else reordered(instance.truck_km)
    follows_km = instance.road_minutes is None and bool(km.max() < math.inf) and not has_leg_terms
    network.minutes_follow_km = follows_km and truck_km is km
    network.minutes_scale = 60.0 / model.speed_kmh if follows_km else 1.0
    network.insertions_only_add = True
    if not follows_km:
        minutes = reordered(instance.minutes_matrix())
    if has_leg_terms:
        km = _with_leg_terms(network, instance, "van", km.copy(), minutes)
        if instance.has_trucks:
            truck_km = _with_leg_terms(network, instance, "truck", truck_km, minutes)
    if not follows_km and (missing := np.isinf(minutes)).any():
        stop = max(model.van.stop_minutes, model.truck.stop_minutes)
        longest_route = len(km) * (minutes.max(where=~missing, initial=1.0) + stop)
        minutes[missing] = 2 * longest_route
        for matrix in (km, truck_km):
            matrix[missing] = matrix.max(where=~missing, initial=0.0)
        for fleet in (VAN, TRUCK) if instance.has_trucks else (VAN,):
            facts = network.fleets[fleet]
            facts.max_minutes, facts.is_timed = min(facts.max_minutes, longest_route), True
        if network.max_reach < math.inf:
            network.max_reach = min(network.max_reach, longest_route)
        network.insertions_only_add = False  # a stop can mend a missing road
    matrices = {id(matrix): matrix for matrix in (km, minutes, truck_km)}
    network.is_symmetric = all(np.array_equal(each, each.T) for each in matrices.values())
    reverse = {
        key: matrix if network.is_symmetric else np.ascontiguousarray(matrix.T)
        for key, matrix in matrices.items()
        if matrix is km or matrix is truck_km
    }
    network.attach(km=km, km_reversed=reverse[id(km)], minutes=minutes)
    network.attach(truck_km=truck_km, truck_km_reversed=reverse[id(truck_km)])


def _with_leg_terms(
    network: Network, instance: Instance, kind: str, km: Floats, minutes: Floats
) -> Floats:
    """Turn `km` into each leg's weekly cost, unless no term charges this fleet anything."""
    fleet, has_road = getattr(instance.model, kind), np.isfinite(minutes)
    np.fill_diagonal(has_road, False)
    added, rows = np.zeros_like(km), max(1, _LEGS_A_CALL // len(km))
    for start in range(0, len(km), rows):
        block = np.s_[start : start + rows]
        legs = has_road[block]
        costs = leg_costs(instance.model.terms, kind, km[block][legs], minutes[block][legs])
        added[block][legs] = fleet.trips_per_week * sum(costs.values())
    if not added.any():
        return km
    added[has_road] += fleet.weekly_cost_per_km * km[has_road]
    network.fleets[VAN if kind == "van" else TRUCK].km_cost = 1.0
    network.insertions_only_add &= bool(added.min() >= 0)
    return added
