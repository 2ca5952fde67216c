"""Puts hospitals back greedily, each at its cheapest place nearby."""

import math

from scndp.problems.search.kernels.chance import below, shuffle, sort_by_key, uniform
from scndp.problems.search.kernels.jit import inline, kernel
from scndp.problems.search.kernels.near_banks import near_bank
from scndp.problems.search.kernels.placing import (
    blank_at,
    cheapest_truck_place,
    open_bank,
    put,
    stop_price,
)
from scndp.problems.search.kernels.prices import (
    bank_cost,
    detour_minutes,
    is_forbidden,
    load_penalty_change,
    overload,
    overtime,
    reach_penalty,
    round_trip_km,
    supply_change,
)
from scndp.problems.search.kernels.routes import (
    has_spare_vehicle,
)
from scndp.problems.search.kernels.work import (
    BANK_COUNT,
    BANK_OVERLOAD,
    NEAR_BANKS,
    NONE,
    OVERTIME,
    VAN,
    Work,
)

# A repair opens a bank if that costs less than this share of the best place, or mends an enforced
# rule. Greedy prices overlook the stops that will later share a route, so they open too many.
NEVER_OPEN, OPEN_IF_STUCK, OPEN_IF_MUCH_CHEAPER, OPEN_IF_CHEAPER = -1.0, 0.0, 0.6, 1.0

_USUAL_NEIGHBOURS = 16
_DEPOT_ROUTES = 24
_BLINK_RATE = 0.01


@inline
def _bank_price(w: Work, hospital: int, bank: int) -> float:
    memo = w.memos[bank]
    if memo.stamp != w.stamp:
        facts = w.sites[hospital]
        memo.stamp = w.stamp
        memo.price = supply_change(w, bank, facts.demand, facts.variance)
        memo.price += reach_penalty(w, bank, hospital)
    return memo.price


@inline
def _route_price(w: Work, hospital: int, route: int) -> float:
    """What any place on this van route costs, before the detour."""
    memo = w.memos[route]
    if memo.stamp != w.stamp:
        head = w.nodes[route]
        memo.stamp = w.stamp
        memo.price = load_penalty_change(w, VAN, head.load, w.sites[hospital].demand)
        memo.price += _bank_price(w, hospital, head.place)
    return memo.price


@inline
def _cheaper(
    w: Work, hospital: int, after: int, route_price: float, best: float, place: int
) -> tuple[float, int]:
    """The better of a place so far and the one behind `after`. This is the innermost loop."""
    node, van, row = w.nodes[after], w.fleets[VAN], hospital * w.site_count
    there = w.nodes[node.next].place
    km = w.km_reversed[row + node.place] + w.km[row + there] - node.leg
    price = route_price + van.km_cost * km
    if price < best and van.is_timed:
        head = w.nodes[node.route]
        minutes = km * w.minutes_scale
        if not w.minutes_follow_km:
            minutes = detour_minutes(w, node.place, hospital, there)
        late = overtime(w, VAN, head.minutes + minutes, head.count + 1)
        price += w.weights[OVERTIME] * (late - overtime(w, VAN, head.minutes, head.count))
    if price < best and (place == NONE or uniform(w) >= _BLINK_RATE):
        return price, after
    return best, place


@kernel
def _cheapest_place(w: Work, hospital: int) -> tuple[float, int, bool]:
    """Looks beside its neighbours and near banks; returns (price, place, is a new route)."""
    w.stamp += 1
    best, place = math.inf, NONE
    van, row = w.fleets[VAN], hospital * w.neighbour_count
    for rank in range(w.neighbour_count):
        if rank == _USUAL_NEIGHBOURS and place != NONE and _has_room(w, hospital, place):
            break
        neighbour = w.neighbours[row + rank]
        node = w.nodes[neighbour]
        if node.route != NONE and not node.is_open:
            route_price = _route_price(w, hospital, node.route)
            if route_price < best:
                best, place = _cheaper(w, hospital, neighbour, route_price, best, place)
                best, place = _cheaper(w, hospital, node.previous, route_price, best, place)
    is_new_route, routes_seen = False, 0
    for rank in range(NEAR_BANKS):
        bank = near_bank(w, hospital, rank)
        if bank == NONE:
            break
        bank_price = _bank_price(w, hospital, bank)
        if bank_price >= best:
            continue
        route, known = w.nodes[bank].next_route, place
        while route != bank and routes_seen < _DEPOT_ROUTES and (rank == 0 or place == NONE):
            route_price = _route_price(w, hospital, route)
            if route_price < best:
                best, place = _cheaper(w, hospital, route, route_price, best, place)
                last = w.nodes[route].previous
                best, place = _cheaper(w, hospital, last, route_price, best, place)
            route = w.nodes[route].next_route
            routes_seen += 1
        is_new_route = is_new_route and place == known
        price = bank_price + van.fixed_cost + van.km_cost * round_trip_km(w, hospital, bank)
        if price < best and has_spare_vehicle(w, bank):
            price = bank_price + stop_price(w, hospital, blank_at(w, bank))
            if price < best:
                best, place, is_new_route = price, bank, True
    return best, place, is_new_route


@inline
def _has_room(w: Work, hospital: int, place: int) -> bool:
    head, demand = w.nodes[w.nodes[place].route], w.sites[hospital].demand
    return (
        head.load + demand <= w.fleets[VAN].capacity
        and w.nodes[head.place].load + demand <= w.sites[head.place].capacity
    )


@kernel
def _opening_price(w: Work, site: int, hospital: int) -> float:
    """About what it costs to serve `hospital` from a new bank at `site`, which may be itself."""
    facts = w.sites[hospital]
    price = bank_cost(w, site, facts.demand, facts.variance)
    price += w.weights[BANK_OVERLOAD] * overload(w, facts.demand, w.sites[site].capacity)
    if site != hospital:
        price += stop_price(w, hospital, blank_at(w, site)) + reach_penalty(w, site, hospital)
    return price


@kernel
def _open_for(w: Work, hospital: int, to_beat: float) -> float:
    """Open a bank for `hospital` if that costs less than `to_beat`; returns the lower price."""
    site = hospital
    for rank in range(w.near_candidate_count):
        if w.sites[site].may_be_bank and not w.nodes[site].is_open:
            break
        site = w.near_candidates[hospital * w.near_candidate_count + rank]
    is_waiting = site != hospital and w.sites[site].needs_supply and w.nodes[site].route == NONE
    if w.nodes[site].is_open or not w.sites[site].may_be_bank or is_waiting:
        return to_beat
    price = _opening_price(w, site, hospital)
    if price < to_beat:
        price += cheapest_truck_place(w, site, 0.0)[0]
    if price >= to_beat:
        return to_beat
    open_bank(w, site)
    if site != hospital:
        put(w, hospital, site, True)
    return price


@kernel
def insert_hospital(w: Work, hospital: int, opening: float) -> float:
    """Put a hospital in its cheapest place, and return the price. Some bank must be open."""
    price, place, is_new_route = _cheapest_place(w, hospital)
    if opening != NEVER_OPEN and w.totals[BANK_COUNT] < w.max_banks:
        to_beat = price if is_forbidden(w, price) else price * opening
        opened = _open_for(w, hospital, to_beat) if to_beat > 0.0 else to_beat
        if opened < to_beat:
            return opened
    put(w, hospital, place, is_new_route)
    return price


@kernel
def recreate(w: Work, opening: float, budget: float) -> bool:
    """Put the removed hospitals back, in one of SISR's orders. Gives up once over `budget`."""
    count, w.removed_count = w.removed_count, 0
    shuffle(w, w.removed, count)
    order = below(w, 11)
    if order >= 4:
        for position in range(count):
            hospital = w.removed[position]
            key = -w.sites[hospital].demand
            if order >= 8:
                key = round_trip_km(w, hospital, near_bank(w, hospital, 0))
                key = key if order == 10 else -key
            w.sort_keys[hospital] = key
        sort_by_key(w, w.removed, count)
    for position in range(count):
        budget -= insert_hospital(w, w.removed[position], opening)
        if budget < 0.0:
            return False
    return True
