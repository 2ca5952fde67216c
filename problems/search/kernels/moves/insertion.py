"""Puts hospitals back greedily, each at its cheapest place nearby: on a van, or on a truck."""

import math

from scndp.problems.search.kernels.moves.places import (
    BLINK_RATE,
    Place,
    bank_delta,
    cheaper_alone,
    cheaper_at,
    cheaper_behind,
    cheaper_beside,
    fits,
    lone_price,
    needs_timing,
    nowhere,
    place_of,
    start_search,
)
from scndp.problems.search.kernels.moves.trucks import cheapest_truck_place, open_bank, put_on_truck
from scndp.problems.search.kernels.pricing.legs import is_bank, round_trip_km
from scndp.problems.search.kernels.pricing.penalties import QUOTE, is_forbidden
from scndp.problems.search.kernels.pricing.routes import stop_price
from scndp.problems.search.kernels.pricing.stocks import bank_price, pool_of
from scndp.problems.search.kernels.runtime.jit import inline, kernel, shared
from scndp.problems.search.kernels.state.near_banks import near_bank, near_main
from scndp.problems.search.kernels.state.network import NONE, TRUCK, VAN
from scndp.problems.search.kernels.state.rng import below, shuffle, sort_by_key
from scndp.problems.search.kernels.state.routes import put, rides_a_van, set_stock
from scndp.problems.search.kernels.state.vehicles import usual_kind
from scndp.problems.search.kernels.state.work import (
    BANK_COUNT,
    DIRECT,
    NEAR_BANKS,
    NO_STOCK,
    STEP,
    Work,
)

# A repair opens a bank if that costs less than this share of the best place, or mends an enforced
# rule. Greedy deltas overlook the stops that will later share a route, so they open too many.
NEVER_OPEN, OPEN_IF_STUCK, OPEN_IF_MUCH_CHEAPER, OPEN_IF_CHEAPER = -1.0, 0.0, 0.6, 1.0

_USUAL_NEIGHBOURS = 16
_DEPOT_ROUTES = 24
_MOST_CHANGES_SEARCHED = 80
_BLINK_RATE_WITH_HOURS = 0.03

# The orders in which a repair puts stops back, each with the draw at which its share ends. The
# first four are SISR's. The last two need opening hours.
_RANDOM, _LARGEST, _FARTHEST, _NEAREST, _CLOSING_SOONEST, _BRIEFEST_OPEN = 4, 8, 10, 11, 13, 15


@kernel
def _cheapest_van_place(w: Work, hospital: int, to_beat: float) -> Place:
    """Nowhere if none costs less than `to_beat`."""
    start_search(w, VAN)
    while True:
        best = _search_vans(w, hospital, to_beat)
        if not needs_timing(w, hospital, best):
            return best


@inline
def _search_gaps(w: Work, hospital: int, blink: float, best: Place) -> Place:
    """Looks where this move has changed the vans, which is where they have time to spare."""
    changes = w.journal.changed_count[STEP]
    for position in range(changes if changes <= _MOST_CHANGES_SEARCHED else 0):
        node = w.journal.changed[position]
        route = w.nodes[node].route
        if route != NONE and w.main_count <= w.nodes[route].place < w.site_count:
            best = cheaper_behind(w, VAN, hospital, node, blink, best)
    return best


@inline
def _is_far_out(w: Work, hospital: int) -> bool:
    """Whether every bank is farther from it than its neighbours, of which it must have some."""
    bank = near_bank(w, hospital, 0)
    farthest = w.nearest.hospitals[(hospital + 1) * w.nearest.hospital_count - 1]
    return bank != NONE and round_trip_km(w, hospital, bank) > round_trip_km(w, hospital, farthest)


@kernel
def _search_vans(w: Work, hospital: int, to_beat: float) -> Place:
    """Looks beside its neighbours and near banks."""
    best, van, count = nowhere(to_beat), w.fleets[VAN], w.nearest.hospital_count
    blink, ends_left = _BLINK_RATE_WITH_HOURS if w.has_hours else BLINK_RATE, _DEPOT_ROUTES
    if w.has_hours:
        best = _search_gaps(w, hospital, blink, best)
    for rank in range(count):
        if rank == _USUAL_NEIGHBOURS and (
            fits(w, hospital, best) if best.node != NONE else not is_forbidden(w, best.delta)
        ):
            ends_left *= not (w.has_hours and _is_far_out(w, hospital))
            break
        neighbour = w.nearest.hospitals[hospital * count + rank]
        if rides_a_van(w, neighbour):
            best = cheaper_beside(w, VAN, hospital, neighbour, blink, best)
    for rank in range(NEAR_BANKS):
        bank = near_bank(w, hospital, rank)
        if bank == NONE:
            break
        tries_route_ends = rank == 0 or best.delta == math.inf
        own_van = van.fixed_cost + van.km_cost * round_trip_km(w, hospital, bank)
        if own_van >= best.delta and not tries_route_ends and w.insertions_only_add:
            break  # the other banks are farther still
        at_bank = bank_delta(w, hospital, bank)
        if at_bank >= best.delta:
            continue
        route = w.nodes[bank].next_route
        while route != bank and ends_left and tries_route_ends:
            best = cheaper_beside(w, VAN, hospital, route, blink, best)
            route = w.nodes[route].next_route
            ends_left -= 1
        if at_bank + own_van < best.delta:
            best = cheaper_alone(w, hospital, bank, best)
    supplier = w.sites[hospital].supplier
    if NONE < supplier < w.site_count and is_bank(w, supplier) and is_forbidden(w, best.delta):
        best = cheaper_at(w, hospital, supplier, 0.0, best)
    return best


@kernel
def _cheapest_place(w: Work, hospital: int) -> Place:
    """On either fleet.

    The fleet that served it last is tried first, since its delta lets the other search end early.
    """
    facts = w.sites[hospital]
    has_van = facts.may_ride_van and w.totals[BANK_COUNT] > 0
    is_van_first = has_van and w.journal.nodes[hospital].stock != DIRECT
    by_van = _cheapest_van_place(w, hospital, math.inf) if is_van_first else nowhere(math.inf)
    own_stock = facts.direct_cost + w.direct_bias
    if own_stock >= by_van.delta:
        return by_van
    by_truck = cheapest_truck_place(w, hospital, BLINK_RATE, by_van.delta - own_stock)
    if has_van and not is_van_first:
        by_van = _cheapest_van_place(w, hospital, own_stock + by_truck.delta)
    if by_truck.node == NONE or (by_van.node != NONE and not is_van_first):
        return by_van
    return place_of(facts.direct_cost + by_truck.delta, by_truck.node, by_truck.kind)


@kernel
def _open_for(w: Work, hospital: int, to_beat: float) -> float:
    """Open a bank for `hospital` if that costs less than `to_beat`; returns the lower delta."""
    site, count = hospital, w.nearest.candidate_count
    for rank in range(count if w.sites[hospital].may_ride_van else 0):
        if w.sites[site].may_be_bank and not is_bank(w, site):
            break
        site = w.nearest.candidates[hospital * count + rank]
    is_waiting = site != hospital and w.sites[site].needs_supply and w.nodes[site].route == NONE
    if is_bank(w, site) or not w.sites[site].may_be_bank or is_waiting:
        return to_beat
    kind = usual_kind(w, site)
    delta = bank_price(w, site, w.sites[site].best_supply, pool_of(w.nodes[hospital]), QUOTE)
    if site != hospital:
        delta += lone_price(w, w.kinds[kind], hospital, site)
        delta += stop_price(w, hospital, site, w.kinds[kind], QUOTE)
    if delta < to_beat:
        delta += cheapest_truck_place(w, site, 0.0, math.inf).delta
    if delta >= to_beat:
        return to_beat
    open_bank(w, site)
    if site != hospital:
        put(w, hospital, site, kind)
    return delta


@kernel
def insert_hospital(w: Work, hospital: int, opening: float) -> float:
    """Put a hospital in its cheapest place, and return the delta.

    Without direct supply, some bank must be open.
    """
    if w.allows_direct:
        place = _cheapest_place(w, hospital)
    else:
        place = _cheapest_van_place(w, hospital, math.inf)
    if opening != NEVER_OPEN and w.totals[BANK_COUNT] < w.max_banks:
        to_beat = place.delta + w.direct_bias * (w.kinds[place.kind].fleet == TRUCK)
        to_beat = to_beat if is_forbidden(w, to_beat) else to_beat * opening
        opened = _open_for(w, hospital, to_beat) if to_beat > 0.0 else to_beat
        if opened < to_beat:
            return opened
    if w.kinds[place.kind].fleet == TRUCK:
        set_stock(w, hospital, DIRECT)
    put(w, hospital, place.node, place.kind)
    return place.delta


@kernel
def _sort_removed(w: Work, count: int) -> None:
    shuffle(w, w.scratch.removed, count)
    draw = below(w, _BRIEFEST_OPEN if w.has_hours else _NEAREST)
    if draw < _RANDOM:
        return
    for position in range(count):
        stop = w.scratch.removed[position]
        if draw < _LARGEST:
            key = -w.nodes[stop].load
        elif draw < _NEAREST:
            origin = near_bank(w, stop, 0) if w.nodes[stop].stock == NO_STOCK else NONE
            key = round_trip_km(w, stop, origin if origin != NONE else near_main(w, stop, 0))
            key = -key if draw < _FARTHEST else key
        else:
            site = w.sites[stop]
            key = site.closes if draw < _CLOSING_SOONEST else site.closes - site.opens
        w.scratch.sort_keys[stop] = key
    sort_by_key(w, w.scratch.removed, count)


@shared
def recreate(w: Work, opening: float, budget: float) -> bool:
    """Put the removed stops back; one that holds stock, on a truck. Gives up once over `budget`."""
    removed = w.scratch.removed
    count, w.scratch.removed_count = w.scratch.removed_count, 0
    _sort_removed(w, count)
    for position in range(count):
        stop = removed[position]
        if w.nodes[stop].stock == NO_STOCK:
            budget -= insert_hospital(w, stop, opening)
        else:
            budget -= put_on_truck(w, stop, BLINK_RATE)
        if budget < 0.0:
            break
    w.direct_bias, w.keeps_kinds = 0.0, False
    return budget >= 0.0
