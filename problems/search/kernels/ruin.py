"""Ruin and recreate around one hospital, with the banks left as they are.

String removal is that of SISR (Christiaens and Vanden Berghe, Transportation Science, 2020).
"""

import math

from scndp.problems.search.kernels.chance import below, mostly_small, shuffle, uniform
from scndp.problems.search.kernels.insertion import NEVER_OPEN, recreate
from scndp.problems.search.kernels.jit import inline, kernel
from scndp.problems.search.kernels.journal import settle
from scndp.problems.search.kernels.near_banks import near_bank
from scndp.problems.search.kernels.placing import cheapest_place_at, put, put_on_truck
from scndp.problems.search.kernels.rehanging import cheapest_rehang
from scndp.problems.search.kernels.routes import (
    dissolve,
    has_spare_vehicle,
    next_bank,
    origin_of,
    queue,
    rehang,
    remove,
    rides_a_van,
    take_off,
)
from scndp.problems.search.kernels.work import BANK_COUNT, MAIN, NEAR_BANKS, NONE, VAN, Work

STRINGS, DROP_ROUTE, ADD_ROUTE, TRADE_ROUTES, TRUCK_STOPS, INSERTION = range(7, 13)

_MEAN_REMOVED = 10
_LONGEST_STRING = 10
_LONG_ROUTE = 30


@inline
def _along(w: Work, node: int, is_forward: bool) -> int:
    """The next stop on the same route, either way, passing over the origin."""
    node = w.nodes[node].next if is_forward else w.nodes[node].previous
    if node >= w.site_count:
        node = w.nodes[node].next if is_forward else w.nodes[node].previous
    return node


@kernel
def _remove_string(w: Work, stop: int, longest: int) -> None:
    """Remove consecutive stops around `stop`; half the time, some in their middle stay."""
    count = w.nodes[w.nodes[stop].route].count
    length = 1 + below(w, min(count, longest))
    kept = 0
    if 1 < length < count and uniform(w) < 0.5:
        kept = 1 + below(w, min(count - length, _LONGEST_STRING))
        if count < _LONG_ROUTE and uniform(w) < 0.3:
            kept = count - length
    for _ in range(below(w, length + kept)):
        stop = _along(w, stop, False)
    first_kept = 1 + below(w, length - 1)
    for position in range(length + kept):
        following = _along(w, stop, True)
        if not first_kept <= position < first_kept + kept:
            remove(w, stop)
        stop = following


@kernel
def remove_strings(w: Work, centre: int) -> None:
    """Remove one string each from a few routes near `centre`; a long route may lose several."""
    longest = _LONGEST_STRING
    if rides_a_van(w, centre):
        longest = min(longest, w.nodes[w.nodes[centre].route].count + 1)
    strings = 1 + int(uniform(w) * (4.0 * _MEAN_REMOVED / (1 + longest) - 1.0))
    w.stamp += 1
    for rank in range(-1, w.neighbour_count):
        stop = w.neighbours[centre * w.neighbour_count + rank] if rank >= 0 else centre
        if not rides_a_van(w, stop):
            continue
        route = w.nodes[stop].route
        if w.memos[route].stamp != w.stamp:
            if w.nodes[route].count < _LONG_ROUTE:
                w.memos[route].stamp = w.stamp
            _remove_string(w, stop, longest)
            strings -= 1
            if strings == 0:
                break


@inline
def _some_near_bank(w: Work, site: int) -> int:
    return near_bank(w, site, mostly_small(w, min(NEAR_BANKS, int(w.totals[BANK_COUNT]))))


@kernel
def _add_route(w: Work, centre: int) -> None:
    """Give `centre` a van of its own, for the strings around it to fill."""
    bank = _some_near_bank(w, centre)
    take_off(w, centre)
    remove_strings(w, centre)
    if has_spare_vehicle(w, bank):
        put(w, centre, bank, True)
    else:
        queue(w, centre)


@kernel
def _trade_routes(w: Work, centre: int) -> bool:
    """Hand the route of `centre` to another bank, and most often take one of that bank's back."""
    source, target = origin_of(w, centre), _some_near_bank(w, centre)
    if source == target or w.nodes[w.nodes[centre].route].count > _LONG_ROUTE:
        return False
    best, best_first, route = math.inf, NONE, w.nodes[target].next_route
    rehang(w, cheapest_rehang(w, w.nodes[centre].route, target)[1], target)
    must_trade = w.nodes[target].count > w.fleets[VAN].max_routes
    if must_trade or uniform(w) < 0.7:
        for _ in range(min(w.nodes[target].count - 1, _LONG_ROUTE)):
            price, first = cheapest_rehang(w, route, source)
            if price < best and (best_first == NONE or uniform(w) < 0.8):
                best, best_first = price, first
            route = w.nodes[route].next_route
    if best_first != NONE:
        rehang(w, best_first, source)
    remove_strings(w, centre if best_first == NONE or uniform(w) < 0.5 else best_first)
    return True


@kernel
def reroute_trucks(w: Work, centre: int) -> None:
    """Take the banks near `centre` off their trucks, and put them back greedily."""
    count = 0
    if w.nodes[centre].is_open:
        w.buffer[0], count = centre, 1
    for rank in range(1 + below(w, NEAR_BANKS)):
        w.buffer[count] = near_bank(w, centre, rank)
        count += w.buffer[count] != NONE
    for position in range(count):
        take_off(w, w.buffer[position])
    shuffle(w, w.buffer, count)
    for position in range(count):
        put_on_truck(w, w.buffer[position], 0.1)


@kernel
def random_bank(w: Work) -> int:
    bank, count = MAIN, int(w.totals[BANK_COUNT])
    if count * count > w.candidate_count:
        while not w.nodes[bank].is_open:
            bank = w.candidates[below(w, w.candidate_count)]
        return bank
    for _ in range(1 + below(w, count)):
        bank = next_bank(w, bank)
    return bank


@kernel
def _insert_elsewhere(w: Work, hospital: int) -> bool:
    """SA-SCNDP's insertion: to a random other bank, at the cheapest place there."""
    if w.totals[BANK_COUNT] < 2:
        return False
    bank = source = origin_of(w, hospital)
    while bank == source:
        bank = random_bank(w)
    take_off(w, hospital)
    place = cheapest_place_at(w, hospital, bank, 0.0)[1]
    put(w, hospital, place, place == bank)
    return True


@kernel
def ruin_and_recreate(w: Work, kind: int, centre: int, allowed: float) -> float:
    """Make one move, uncommitted, and return its delta.

    It returns infinity, with the plan in pieces, if there is no such move or it runs over
    `allowed`: undo it then.
    """
    w.removed_count = 0
    if kind == TRUCK_STOPS:
        if not w.has_trucks:
            return math.inf
        reroute_trucks(w, centre)
        return settle(w)
    if kind != STRINGS and not rides_a_van(w, centre):
        return math.inf
    if kind == INSERTION:
        return settle(w) if _insert_elsewhere(w, centre) else math.inf
    if kind == ADD_ROUTE:
        _add_route(w, centre)
    elif kind == TRADE_ROUTES:
        if not _trade_routes(w, centre):
            return math.inf
    else:
        if kind == DROP_ROUTE and w.nodes[w.nodes[centre].route].count <= _LONG_ROUTE:
            dissolve(w, w.nodes[centre].route)
        remove_strings(w, centre)
    # Prices are seldom far below zero, except where a stop can mend a missing road.
    budget = allowed + w.cost_step - settle(w) if w.minutes_follow_km else math.inf
    return settle(w) if recreate(w, NEVER_OPEN, budget) else math.inf
