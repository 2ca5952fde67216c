"""Puts banks and directly supplied hospitals on trucks, from whichever main bank is cheapest."""

import math

from scndp.problems.search.kernels.moves.places import (
    BLINK_RATE,
    Place,
    cheaper_alone,
    cheaper_at,
    cheaper_beside,
    needs_timing,
    nowhere,
    start_search,
)
from scndp.problems.search.kernels.pricing.penalties import is_forbidden
from scndp.problems.search.kernels.pricing.routes import has_room
from scndp.problems.search.kernels.runtime.jit import inline, kernel, shared
from scndp.problems.search.kernels.state.near_banks import FEW_BANKS, near_bank, near_main
from scndp.problems.search.kernels.state.network import NONE, TRUCK
from scndp.problems.search.kernels.state.routes import put, rides_a_truck, set_stock, take_off
from scndp.problems.search.kernels.state.work import BANK, BANK_COUNT, NEAR_BANKS, Work

_USUAL_NEIGHBOURS = 14
_MOST_ROUTE_ENDS = 24


@inline
def has_few_truck_stops(w: Work) -> bool:
    return (w.hospital_count if w.allows_direct else w.totals[BANK_COUNT]) <= FEW_BANKS


@kernel
def _beside(w: Work, stop: int, other: int, best: Place) -> Place:
    return cheaper_beside(w, TRUCK, stop, other, BLINK_RATE, best)


@kernel
def _cheapest_place_nearby(w: Work, stop: int, best: Place) -> Place:
    """Tries beside near stops, at the ends of routes that have room, and on a new route."""
    tried, nearest = 0, w.nearest
    for rank in range(nearest.hospital_count):
        other = nearest.hospitals[stop * nearest.hospital_count + rank]
        if rides_a_truck(w, other):
            best = cheaper_beside(w, TRUCK, stop, other, BLINK_RATE, best)
            tried += 1
            if tried >= _USUAL_NEIGHBOURS and not is_forbidden(w, best.delta):
                break
    for rank in range(NEAR_BANKS if tried < _USUAL_NEIGHBOURS else 0):
        other = near_bank(w, stop, rank)
        if other != NONE and rides_a_truck(w, other):
            best = _beside(w, stop, other, best)
    ends = 0
    for rank in range(nearest.main_count):
        main = near_main(w, stop, rank)
        route = w.nodes[main].next_route
        while route != main and (ends < _MOST_ROUTE_ENDS or is_forbidden(w, best.delta)):
            if has_room(w, route, w.nodes[stop].load) or best.delta == math.inf:
                best = _beside(w, stop, route, best)
                ends += 1
            route = w.nodes[route].next_route
        if w.fleets[TRUCK].fixed_cost < best.delta:
            best = cheaper_alone(w, stop, main, best)
    return best


@shared
def cheapest_truck_place(w: Work, stop: int, blink_rate: float, to_beat: float) -> Place:
    """Nowhere if no place costs less than `to_beat`. The delta has any change in its stock."""
    start_search(w, TRUCK)
    while True:
        best = nowhere(to_beat)
        if has_few_truck_stops(w):
            for main in range(w.main_count):
                best = cheaper_at(w, stop, main, blink_rate, best)
        else:
            best = _cheapest_place_nearby(w, stop, best)
        if not needs_timing(w, stop, best):
            return best


@kernel
def put_on_truck(w: Work, stop: int, blink_rate: float) -> float:
    """Returns what that adds to the objective. A hub needs no truck."""
    if stop < w.first_stop:
        return 0.0
    place = cheapest_truck_place(w, stop, blink_rate, math.inf)
    put(w, stop, place.node, place.kind)
    return place.delta


@kernel
def relieve_truck(w: Work, stop: int) -> None:
    """If the truck of `stop` is overloaded, put the stop wherever it is now cheapest."""
    if rides_a_truck(w, stop) and not has_room(w, w.nodes[stop].route, 0.0):
        take_off(w, stop)
        put_on_truck(w, stop, 0.0)


@kernel
def open_bank(w: Work, site: int) -> None:
    take_off(w, site)
    set_stock(w, site, BANK)
    put_on_truck(w, site, 0.0)
