"""What a stop adds to a route of either fleet, and the cheapest of several places for it.

A place is a node to go behind. An origin stands for a new route from there.
"""

import math

from scndp.problems.search.kernels.costs import (
    detour_minutes,
    fleet_at,
    km_between,
    overtime,
    route_change,
)
from scndp.problems.search.kernels.jit import inline, kernel
from scndp.problems.search.kernels.rng import uniform
from scndp.problems.search.kernels.routes import blank_at, has_spare_vehicle
from scndp.problems.search.kernels.work import NONE, OVERTIME, TRUCK, Work

#: A greedy repair overlooks this share of the better places, as SISR does, to vary its results.
BLINK_RATE = 0.01


@kernel
def insertion_delta(w: Work, stop: int, after: int) -> float:
    """What `stop` adds to a route behind the node `after`, leaving its origin's costs aside."""
    node = w.nodes[after]
    fleet, there = fleet_at(w, w.nodes[node.route].place), w.nodes[node.next].place
    km = km_between(w, fleet, node.place, stop) + km_between(w, fleet, stop, there) - node.leg
    minutes = detour_minutes(w, node.place, stop, there) if w.fleets[fleet].is_timed else 0.0
    return route_change(w, node.route, 1, km, minutes, w.nodes[stop].load)


@inline
def cheaper_place(
    w: Work, fleet: int, stop: int, after: int, route_delta: float, best: float, place: int
) -> tuple[float, int]:
    """The better of the best place so far and the one behind `after`. This is the innermost loop.

    `route_delta` is what any place on that route costs, before the detour.
    """
    node, facts, row = w.nodes[after], w.fleets[fleet], stop * w.site_count
    there = w.nodes[node.next].place
    if fleet == TRUCK:
        km = w.truck_km_reversed[row + node.place] + w.truck_km[row + there] - node.leg
    else:
        km = w.km_reversed[row + node.place] + w.km[row + there] - node.leg
    delta = route_delta + facts.km_cost * km
    if delta < best and facts.is_timed:
        head = w.nodes[node.route]
        minutes = km * w.minutes_scale
        if not w.minutes_follow_km:
            minutes = detour_minutes(w, node.place, stop, there)
        late = overtime(w, fleet, head.minutes + minutes, head.count + 1)
        delta += w.weights[OVERTIME + fleet] * (late - overtime(w, fleet, head.minutes, head.count))
    if delta < best and (place == NONE or uniform(w) >= BLINK_RATE):
        return delta, after
    return best, place


@kernel
def cheapest_place_at(w: Work, stop: int, origin: int, blink_rate: float) -> tuple[float, int]:
    """The best of all places on one origin's routes, overlooking a share of them at random."""
    best, place = math.inf, origin
    if has_spare_vehicle(w, origin):
        best = insertion_delta(w, stop, blank_at(w, origin))
    route = w.nodes[origin].next_route
    while route != origin:
        node = route
        for _ in range(w.nodes[route].count + 1):
            delta = insertion_delta(w, stop, node)
            if delta < best and (best == math.inf or uniform(w) >= blink_rate):
                best, place = delta, node
            node = w.nodes[node].next
        route = w.nodes[route].next_route
    return best, place
