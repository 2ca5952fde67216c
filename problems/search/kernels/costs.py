"""Distances, and what routes and banks add to the objective: their cost plus penalties."""

import math

import numpy as np

from scndp.problems.search.kernels.jit import entry, inline
from scndp.problems.search.kernels.work import (
    BANK_OVERLOAD,
    NONE,
    OVERLOAD,
    OVERREACH,
    OVERTIME,
    TRUCK,
    VAN,
    Axis,
    Work,
)

#: The least that a broken rule counts for, so that rounding never hides one or makes one up.
LEAST_EXCESS = 0.02
_BITS_OF_ONE = 0x3FF << 52


@inline
def is_main(w: Work, site: int) -> bool:
    return site < w.main_count


@inline
def fleet_at(w: Work, origin: int) -> int:
    return TRUCK if is_main(w, origin) else VAN


@inline
def km_between(w: Work, fleet: int, here: int, there: int) -> float:
    return (w.truck_km if fleet == TRUCK else w.km)[here * w.site_count + there]


@inline
def round_trip_km(w: Work, here: int, there: int) -> float:
    return w.km[here * w.site_count + there] + w.km_reversed[here * w.site_count + there]


@inline
def minutes_between(w: Work, here: int, there: int) -> float:
    return w.minutes[here * w.site_count + there] * w.minutes_scale


@inline
def detour_minutes(w: Work, before: int, stop: int, after: int) -> float:
    direct = minutes_between(w, before, after)
    return minutes_between(w, before, stop) + minutes_between(w, stop, after) - direct


@inline
def overload(w: Work, load: float, capacity: float) -> float:
    return (load - capacity) * w.per_load_unit + LEAST_EXCESS if load > capacity else 0.0


@inline
def overtime(w: Work, fleet: int, driving: float, stops: int) -> float:
    facts = w.fleets[fleet]
    late = driving + stops * facts.stop_minutes - facts.max_minutes
    return late * w.per_minute_unit + LEAST_EXCESS if late > 0.0 else 0.0


@inline
def overreach(w: Work, origin: int, stop: int) -> float:
    if w.max_reach == math.inf or is_main(w, origin):
        return 0.0
    late = minutes_between(w, origin, stop) - w.max_reach
    return late * w.per_minute_unit + 1.0 if late > 0.0 else 0.0


@inline
def _cell(axis: Axis, value: float) -> tuple[int, float]:
    """The point of the axis just below `value`, and how far `value` is on towards the next."""
    position = np.float64(max(value * axis.scale + axis.shift, 1.0))
    bits = int(position.view(np.int64)) - _BITS_OF_ONE
    point = min(bits >> axis.dropped_bits, axis.points - 2)
    return point, (bits - (point << axis.dropped_bits)) * axis.fraction_scale


@inline
def stock_cost(w: Work, load: float, variance: float) -> float:
    """What `model.stock` charges, less the part in `base_cost`. A table is read bilinearly."""
    if not w.has_stock_table:
        return w.pooling_cost * math.sqrt(max(variance, 0.0)) if w.pooling_cost > 0.0 else 0.0
    row, down = _cell(w.stock_axes[0], load)
    column, across = _cell(w.stock_axes[1], math.sqrt(max(variance, 0.0)))
    table, upper = w.stock_table, row * w.stock_axes[1].points + column
    lower = upper + w.stock_axes[1].points
    above = table[upper] + across * (table[upper + 1] - table[upper])
    below = table[lower] + across * (table[lower + 1] - table[lower])
    return above + down * (below - above)


@entry
def tabulated_cost(w: Work, banks: int) -> float:
    """The stock table's cost for the first banks in `buffer`, for comparing with the true one."""
    cost = 0.0
    for position in range(banks):
        node = w.nodes[w.buffer[position]]
        cost += stock_cost(w, node.load, node.variance)
    return cost


@inline
def bank_cost(w: Work, bank: int, load: float, variance: float) -> float:
    facts = w.sites[bank]
    return facts.facility_cost + facts.unit_cost * load + stock_cost(w, load, variance)


@inline
def load_penalty_change(w: Work, fleet: int, load: float, more: float) -> float:
    capacity = w.fleets[fleet].capacity
    excess = overload(w, load + more, capacity) - overload(w, load, capacity)
    return w.weights[OVERLOAD + fleet] * excess


@inline
def route_change(w: Work, route: int, stops: int, km: float, minutes: float, load: float) -> float:
    """The change in a route's cost and penalties when each figure grows by this much."""
    head = w.nodes[route]
    fleet = fleet_at(w, head.place)
    facts = w.fleets[fleet]
    routes = int(head.count + stops > 0) - int(head.count > 0)
    change = facts.km_cost * km + facts.fixed_cost * routes
    if facts.is_timed:
        before = overtime(w, fleet, head.minutes, head.count)
        after = overtime(w, fleet, head.minutes + minutes, head.count + stops)
        change += w.weights[OVERTIME + fleet] * (after - before)
    return change + load_penalty_change(w, fleet, head.load, load)


@inline
def pool_change(w: Work, bank: int, load: float, variance: float) -> float:
    """The change at a bank whose pool grows by this much, leaving its truck aside."""
    node, capacity = w.nodes[bank], w.sites[bank].capacity
    excess = overload(w, node.load + load, capacity) - overload(w, node.load, capacity)
    return (
        bank_cost(w, bank, node.load + load, node.variance + variance)
        - bank_cost(w, bank, node.load, node.variance)
        + w.weights[BANK_OVERLOAD] * excess
    )


@inline
def supply_change(w: Work, bank: int, load: float, variance: float) -> float:
    """The change at a bank and on its truck."""
    truck = w.nodes[bank].route
    change = pool_change(w, bank, load, variance)
    if truck != NONE:
        change += load_penalty_change(w, TRUCK, w.nodes[truck].load, load)
    return change


@inline
def demand_transfer_change(
    w: Work, source: int, target: int, load: float, variance: float
) -> float:
    """The change at two origins, and on their trucks, when demand moves between them."""
    if source == target or is_main(w, source):
        return 0.0
    if w.nodes[source].route == w.nodes[target].route:
        return pool_change(w, source, -load, -variance) + pool_change(w, target, load, variance)
    return supply_change(w, source, -load, -variance) + supply_change(w, target, load, variance)


@inline
def reach_penalty(w: Work, origin: int, stop: int) -> float:
    return w.weights[OVERREACH] * overreach(w, origin, stop)


@inline
def is_forbidden(w: Work, delta: float) -> bool:
    """Whether a move is impossible, or breaks a rule that is being enforced."""
    return delta > 0.5 * LEAST_EXCESS * w.strict_weight
