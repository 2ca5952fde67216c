"""Puts hospitals back greedily, each at its cheapest place nearby: on a van, or on a truck."""

import math

from scndp.problems.search.kernels.costs import (
    bank_cost,
    is_forbidden,
    is_main,
    load_penalty_change,
    overload,
    reach_penalty,
    round_trip_km,
    supply_change,
)
from scndp.problems.search.kernels.jit import inline, kernel
from scndp.problems.search.kernels.near_banks import near_bank, near_main
from scndp.problems.search.kernels.places import BLINK_RATE, cheaper_place, insertion_delta
from scndp.problems.search.kernels.rng import below, shuffle, sort_by_key
from scndp.problems.search.kernels.routes import (
    blank_at,
    has_spare_vehicle,
    is_bank,
    put,
    rides_a_van,
    set_stock,
)
from scndp.problems.search.kernels.trucks import cheapest_truck_place, open_bank, put_on_truck
from scndp.problems.search.kernels.work import (
    BANK_COUNT,
    BANK_OVERLOAD,
    DIRECT,
    NEAR_BANKS,
    NO_STOCK,
    NONE,
    VAN,
    Work,
)

# A repair opens a bank if that costs less than this share of the best place, or mends an enforced
# rule. Greedy deltas overlook the stops that will later share a route, so they open too many.
NEVER_OPEN, OPEN_IF_STUCK, OPEN_IF_MUCH_CHEAPER, OPEN_IF_CHEAPER = -1.0, 0.0, 0.6, 1.0

_USUAL_NEIGHBOURS = 16
_DEPOT_ROUTES = 24


@inline
def _bank_delta(w: Work, hospital: int, bank: int) -> float:
    memo = w.memos[bank]
    if memo.stamp != w.stamp:
        facts = w.sites[hospital]
        memo.stamp = w.stamp
        memo.value = supply_change(w, bank, facts.demand, facts.variance)
        memo.value += reach_penalty(w, bank, hospital)
    return memo.value


@inline
def _route_delta(w: Work, hospital: int, route: int) -> float:
    """What any place on this van route costs, before the detour."""
    memo = w.memos[route]
    if memo.stamp != w.stamp:
        head = w.nodes[route]
        memo.stamp = w.stamp
        memo.value = load_penalty_change(w, VAN, head.load, w.sites[hospital].demand)
        memo.value += _bank_delta(w, hospital, head.place)
    return memo.value


@kernel
def _cheapest_van_place(w: Work, hospital: int, to_beat: float) -> tuple[float, int, bool]:
    """Looks beside its neighbours and near banks; returns (delta, place, is a new route).

    The place is NONE if none costs less than `to_beat`.
    """
    w.stamp += 1
    best, place = to_beat, NONE
    van, row = w.fleets[VAN], hospital * w.neighbour_count
    for rank in range(w.neighbour_count):
        if rank == _USUAL_NEIGHBOURS and (
            _has_room(w, hospital, place) if place != NONE else not is_forbidden(w, best)
        ):
            break
        neighbour = w.neighbours[row + rank]
        if rides_a_van(w, neighbour):
            node = w.nodes[neighbour]
            route_delta = _route_delta(w, hospital, node.route)
            if route_delta < best:
                best, place = cheaper_place(w, VAN, hospital, neighbour, route_delta, best, place)
                best, place = cheaper_place(
                    w, VAN, hospital, node.previous, route_delta, best, place
                )
    is_new_route, routes_seen = False, 0
    for rank in range(NEAR_BANKS):
        bank = near_bank(w, hospital, rank)
        if bank == NONE:
            break
        tries_route_ends = rank == 0 or best == math.inf
        own_van = van.fixed_cost + van.km_cost * round_trip_km(w, hospital, bank)
        if own_van >= best and not tries_route_ends and w.insertions_only_add:
            break  # the other banks are farther still
        bank_delta = _bank_delta(w, hospital, bank)
        if bank_delta >= best:
            continue
        route, known = w.nodes[bank].next_route, place
        while route != bank and routes_seen < _DEPOT_ROUTES and tries_route_ends:
            route_delta = _route_delta(w, hospital, route)
            if route_delta < best:
                best, place = cheaper_place(w, VAN, hospital, route, route_delta, best, place)
                last = w.nodes[route].previous
                best, place = cheaper_place(w, VAN, hospital, last, route_delta, best, place)
            route = w.nodes[route].next_route
            routes_seen += 1
        is_new_route = is_new_route and place == known
        if bank_delta + own_van < best and has_spare_vehicle(w, bank):
            delta = bank_delta + insertion_delta(w, hospital, blank_at(w, bank))
            if delta < best:
                best, place, is_new_route = delta, bank, True
    return best, place, is_new_route


@kernel
def _cheapest_place(w: Work, hospital: int) -> tuple[float, int, bool, bool]:
    """Of either fleet; returns (delta, place, is a new route, is on a truck).

    The fleet that served it last is tried first, since its delta lets the other search end early.
    """
    facts = w.sites[hospital]
    has_van = facts.may_ride_van and w.totals[BANK_COUNT] > 0
    is_van_first = has_van and w.saved_nodes[hospital].stock != DIRECT
    best, place, is_new_route = math.inf, NONE, False
    if is_van_first:
        best, place, is_new_route = _cheapest_van_place(w, hospital, best)
    own_stock = facts.direct_cost + w.direct_bias
    if own_stock >= best:
        return best, place, is_new_route, False
    by_truck, truck_place = cheapest_truck_place(w, hospital, BLINK_RATE, best - own_stock)
    if has_van and not is_van_first:
        best, place, is_new_route = _cheapest_van_place(w, hospital, own_stock + by_truck)
    if truck_place == NONE or (place != NONE and not is_van_first):
        return best, place, is_new_route, False
    return facts.direct_cost + by_truck, truck_place, is_main(w, truck_place), True


@inline
def _has_room(w: Work, hospital: int, place: int) -> bool:
    head, demand = w.nodes[w.nodes[place].route], w.sites[hospital].demand
    return (
        head.load + demand <= w.fleets[VAN].capacity
        and w.nodes[head.place].load + demand <= w.sites[head.place].capacity
    )


@kernel
def _opening_delta(w: Work, site: int, hospital: int) -> float:
    """About what it costs to serve `hospital` from a new bank at `site`, which may be itself."""
    facts = w.sites[hospital]
    delta = bank_cost(w, site, facts.demand, facts.variance)
    delta += w.weights[BANK_OVERLOAD] * overload(w, facts.demand, w.sites[site].capacity)
    if site != hospital:
        delta += insertion_delta(w, hospital, blank_at(w, site)) + reach_penalty(w, site, hospital)
    return delta


@kernel
def _open_for(w: Work, hospital: int, to_beat: float) -> float:
    """Open a bank for `hospital` if that costs less than `to_beat`; returns the lower delta."""
    site = hospital
    for rank in range(w.near_candidate_count if w.sites[hospital].may_ride_van else 0):
        if w.sites[site].may_be_bank and not is_bank(w, site):
            break
        site = w.near_candidates[hospital * w.near_candidate_count + rank]
    is_waiting = site != hospital and w.sites[site].needs_supply and w.nodes[site].route == NONE
    if is_bank(w, site) or not w.sites[site].may_be_bank or is_waiting:
        return to_beat
    delta = _opening_delta(w, site, hospital)
    if delta < to_beat:
        delta += cheapest_truck_place(w, site, 0.0, math.inf)[0]
    if delta >= to_beat:
        return to_beat
    open_bank(w, site)
    if site != hospital:
        put(w, hospital, site, True)
    return delta


@kernel
def insert_hospital(w: Work, hospital: int, opening: float) -> float:
    """Put a hospital in its cheapest place, and return the delta.

    Without direct supply, some bank must be open.
    """
    if w.allows_direct:
        delta, place, is_new_route, is_direct = _cheapest_place(w, hospital)
    else:
        delta, place, is_new_route = _cheapest_van_place(w, hospital, math.inf)
        is_direct = False
    if opening != NEVER_OPEN and w.totals[BANK_COUNT] < w.max_banks:
        to_beat = delta if is_forbidden(w, delta) else delta * opening
        opened = _open_for(w, hospital, to_beat) if to_beat > 0.0 else to_beat
        if opened < to_beat:
            return opened
    if is_direct:
        set_stock(w, hospital, DIRECT)
    put(w, hospital, place, is_new_route)
    return delta


@kernel
def recreate(w: Work, opening: float, budget: float) -> bool:
    """Put the removed stops back, in one of SISR's orders. Gives up once over `budget`.

    The orders are random, the largest first, the farthest from its origin first, and the nearest.
    A stop that still holds stock goes back on a truck.
    """
    count, w.removed_count = w.removed_count, 0
    shuffle(w, w.removed, count)
    order = below(w, 11)
    if order >= 4:
        for position in range(count):
            stop = w.removed[position]
            key = -w.nodes[stop].load
            if order >= 8:
                origin = near_bank(w, stop, 0) if w.nodes[stop].stock == NO_STOCK else NONE
                key = round_trip_km(w, stop, origin if origin != NONE else near_main(w, stop, 0))
                key = key if order == 10 else -key
            w.sort_keys[stop] = key
        sort_by_key(w, w.removed, count)
    for position in range(count):
        stop = w.removed[position]
        if w.nodes[stop].stock == NO_STOCK:
            budget -= insert_hospital(w, stop, opening)
        else:
            budget -= put_on_truck(w, stop, BLINK_RATE)
        if budget < 0.0:
            break
    w.direct_bias = 0.0
    return budget >= 0.0
