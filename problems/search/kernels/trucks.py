"""Puts banks and directly supplied hospitals on trucks, from whichever main bank is cheapest."""

import math

from scndp.problems.search.kernels.costs import is_main, load_penalty_change
from scndp.problems.search.kernels.jit import inline, kernel
from scndp.problems.search.kernels.near_banks import FEW_BANKS, near_bank, near_main
from scndp.problems.search.kernels.places import cheaper_place, cheapest_place_at, insertion_delta
from scndp.problems.search.kernels.routes import (
    blank_at,
    has_spare_vehicle,
    put,
    rides_a_truck,
    set_stock,
    take_off,
)
from scndp.problems.search.kernels.work import BANK, BANK_COUNT, NEAR_BANKS, NONE, TRUCK, Work

_USUAL_NEIGHBOURS = 14
_MOST_ROUTE_ENDS = 24


@inline
def has_few_truck_stops(w: Work) -> bool:
    return (w.hospital_count if w.allows_direct else w.totals[BANK_COUNT]) <= FEW_BANKS


@inline
def _beside(w: Work, stop: int, other: int, best: float, place: int) -> tuple[float, int]:
    """Try the places on both sides of `other`, which is a truck's stop or its route's head."""
    node = w.nodes[other]
    overloading = load_penalty_change(w, TRUCK, w.nodes[node.route].load, w.nodes[stop].load)
    if overloading < best:
        best, place = cheaper_place(w, TRUCK, stop, other, overloading, best, place)
        best, place = cheaper_place(w, TRUCK, stop, node.previous, overloading, best, place)
    return best, place


@kernel
def _cheapest_place_nearby(w: Work, stop: int, best: float) -> tuple[float, int]:
    """Tries beside near stops, at the ends of routes that have room, and on a new route."""
    place, tried = NONE, 0
    for rank in range(w.neighbour_count):
        other = w.neighbours[stop * w.neighbour_count + rank]
        if rides_a_truck(w, other):
            best, place = _beside(w, stop, other, best, place)
            tried += 1
            if tried == _USUAL_NEIGHBOURS:
                break
    for rank in range(NEAR_BANKS if tried < _USUAL_NEIGHBOURS else 0):
        other = near_bank(w, stop, rank)
        if other != NONE and rides_a_truck(w, other):
            best, place = _beside(w, stop, other, best, place)
    room, ends = w.fleets[TRUCK].capacity - w.nodes[stop].load, 0
    for rank in range(w.near_main_count):
        main = near_main(w, stop, rank)
        route = w.nodes[main].next_route
        while route != main and ends < _MOST_ROUTE_ENDS:
            if w.nodes[route].load <= room or best == math.inf:
                best, place = _beside(w, stop, route, best, place)
                ends += 1
            route = w.nodes[route].next_route
        if w.fleets[TRUCK].fixed_cost < best and has_spare_vehicle(w, main):
            delta = insertion_delta(w, stop, blank_at(w, main))
            if delta < best:
                best, place = delta, main
    return best, place


@kernel
def cheapest_truck_place(
    w: Work, stop: int, blink_rate: float, to_beat: float
) -> tuple[float, int]:
    """The place is NONE if none costs less than `to_beat`."""
    if not has_few_truck_stops(w):
        return _cheapest_place_nearby(w, stop, to_beat)
    best, place = to_beat, NONE
    for main in range(w.main_count):
        delta, candidate = cheapest_place_at(w, stop, main, blink_rate)
        if delta < best:
            best, place = delta, candidate
    return best, place


@kernel
def put_on_truck(w: Work, stop: int, blink_rate: float) -> float:
    """Returns what that adds to the trucks' cost."""
    delta, place = cheapest_truck_place(w, stop, blink_rate, math.inf)
    put(w, stop, place, is_main(w, place))
    return delta


@kernel
def relieve_truck(w: Work, stop: int) -> None:
    """If the truck of `stop` is overloaded, put the stop wherever it is now cheapest."""
    if w.nodes[w.nodes[stop].route].load > w.fleets[TRUCK].capacity:
        take_off(w, stop)
        put_on_truck(w, stop, 0.0)


@kernel
def open_bank(w: Work, site: int) -> None:
    if w.nodes[site].route != NONE:
        take_off(w, site)
    set_stock(w, site, BANK)
    put_on_truck(w, site, 0.0)
