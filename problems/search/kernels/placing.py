"""Places for a stop of either fleet, and putting banks on trucks.

A place is a node to go behind. An origin stands for a new route from there.
"""

import math

from scndp.problems.search.kernels.chance import uniform
from scndp.problems.search.kernels.jit import inline, kernel
from scndp.problems.search.kernels.near_banks import FEW_BANKS
from scndp.problems.search.kernels.prices import (
    detour_minutes,
    fleet_at,
    km_between,
    route_change,
)
from scndp.problems.search.kernels.routes import (
    has_spare_vehicle,
    link,
    new_route,
    set_open,
    take_off,
)
from scndp.problems.search.kernels.work import (
    BANK_COUNT,
    MAIN,
    NEAR_BANKS,
    NONE,
    TRUCK,
    Work,
)


@inline
def blank_at(w: Work, origin: int) -> int:
    """An empty route from `origin`, for pricing only."""
    w.nodes[w.blank].place = origin
    return w.blank


@inline
def put(w: Work, stop: int, place: int, is_new_route: bool) -> None:
    link(w, stop, new_route(w, place) if is_new_route else place)


@kernel
def stop_price(w: Work, stop: int, after: int) -> float:
    """What `stop` adds to a route of either fleet behind the node `after`, its origin aside."""
    node = w.nodes[after]
    fleet, there = fleet_at(w.nodes[node.route].place), w.nodes[node.next].place
    km = km_between(w, fleet, node.place, stop) + km_between(w, fleet, stop, there) - node.leg
    minutes = detour_minutes(w, node.place, stop, there) if w.fleets[fleet].is_timed else 0.0
    return route_change(w, node.route, 1, km, minutes, w.nodes[stop].load)


@inline
def _cheaper(
    w: Work, stop: int, after: int, blink_rate: float, best: float, place: int
) -> tuple[float, int]:
    price = stop_price(w, stop, after)
    if price < best and (best == math.inf or uniform(w) >= blink_rate):
        return price, after
    return best, place


@kernel
def cheapest_place_at(w: Work, stop: int, origin: int, blink_rate: float) -> tuple[float, int]:
    """The best of all places on one origin's routes, skipping a few at random."""
    best, place = math.inf, origin
    if has_spare_vehicle(w, origin):
        best = stop_price(w, stop, blank_at(w, origin))
    route = w.nodes[origin].next_route
    while route != origin:
        node = route
        for _ in range(w.nodes[route].count + 1):
            best, place = _cheaper(w, stop, node, blink_rate, best, place)
            node = w.nodes[node].next
        route = w.nodes[route].next_route
    return best, place


@kernel
def cheapest_truck_place(w: Work, bank: int, blink_rate: float) -> tuple[float, int]:
    """Among many banks it tries only beside near ones, and the ends of routes that have room."""
    if w.totals[BANK_COUNT] <= FEW_BANKS:
        return cheapest_place_at(w, bank, MAIN, blink_rate)
    best, place, nearby = math.inf, MAIN, 0
    if has_spare_vehicle(w, MAIN):
        best = stop_price(w, bank, blank_at(w, MAIN))
    for rank in range(w.near_candidate_count):
        other = w.near_candidates[bank * w.near_candidate_count + rank]
        if w.nodes[other].is_open and w.nodes[other].route != NONE:
            best, place = _cheaper(w, bank, other, blink_rate, best, place)
            best, place = _cheaper(w, bank, w.nodes[other].previous, blink_rate, best, place)
            nearby += 1
            if nearby == 2 * NEAR_BANKS:
                break
    route, room = w.nodes[MAIN].next_route, w.fleets[TRUCK].capacity - w.nodes[bank].load
    while route != MAIN:
        head = w.nodes[route]
        if head.load <= room or best == math.inf:
            best, place = _cheaper(w, bank, route, blink_rate, best, place)
            best, place = _cheaper(w, bank, head.previous, blink_rate, best, place)
        route = head.next_route
    return best, place


@kernel
def put_on_truck(w: Work, bank: int, blink_rate: float) -> None:
    _, place = cheapest_truck_place(w, bank, blink_rate)
    put(w, bank, place, place == MAIN)


@kernel
def relieve_truck(w: Work, bank: int) -> None:
    """If the truck of `bank` is overloaded, put the bank wherever it is now cheapest."""
    if w.nodes[w.nodes[bank].route].load > w.fleets[TRUCK].capacity:
        take_off(w, bank)
        put_on_truck(w, bank, 0.0)


@kernel
def open_bank(w: Work, site: int) -> None:
    if w.nodes[site].route != NONE:
        take_off(w, site)
    set_open(w, site, True)
    put_on_truck(w, site, 0.0)
