"""The cheapest place for a hospital, a bank or a whole route.

A place is a node to go behind. An origin stands for a new route from there.
"""

import math

from scndp.problems.kernels.chance import below, shuffle, sort_by_key, uniform
from scndp.problems.kernels.jit import inline, kernel
from scndp.problems.kernels.prices import (
    bank_cost,
    detour_minutes,
    fleet_at,
    is_forbidden,
    km_between,
    load_penalty_change,
    minutes_between,
    overload,
    overtime,
    reach_penalty,
    round_trip_km,
    route_change,
    supply_change,
    transfer_change,
)
from scndp.problems.kernels.routes import (
    has_spare_vehicle,
    link,
    new_route,
    next_bank,
    set_open,
    take_off,
)
from scndp.problems.kernels.work import (
    BANK_COUNT,
    BANK_KEY,
    BANK_OVERLOAD,
    MAIN,
    NEAR_BANKS,
    NONE,
    OVERTIME,
    TRUCK,
    VAN,
    Work,
)

# A repair opens a bank if that costs less than this share of the best place, or mends an enforced
# rule. Greedy prices overlook the stops that will later share a route, so they open too many.
NEVER_OPEN, OPEN_IF_STUCK, OPEN_IF_MUCH_CHEAPER, OPEN_IF_CHEAPER = -1.0, 0.0, 0.6, 1.0

_USUAL_NEIGHBOURS = 16
_DEPOT_ROUTES = 24
_FEW_BANKS = 24
_BLINK_RATE = 0.01


@kernel
def _list_near_banks(w: Work, site: int) -> None:
    """Among many banks, the nearest are in the list of near candidates. Else look at all."""
    w.near_banks_key[site] = w.totals[BANK_KEY]
    start, count = site * NEAR_BANKS, 0
    for rank in range(w.near_candidate_count if w.totals[BANK_COUNT] > _FEW_BANKS else 0):
        bank = w.near_candidates[site * w.near_candidate_count + rank]
        if w.nodes[bank].is_open and w.nodes[bank].route != NONE:
            w.near_banks[start + count] = bank
            count += 1
            if count == NEAR_BANKS:
                return
    _rank_all_banks(w, site)


@kernel
def _rank_all_banks(w: Work, site: int) -> None:
    start, count = site * NEAR_BANKS, 0
    bank = next_bank(w, MAIN)
    while bank != MAIN:
        km, hole = round_trip_km(w, site, bank), count
        while hole > 0 and bank != site:
            other = w.near_banks[start + hole - 1]
            other_km = round_trip_km(w, site, other)
            if other_km < km or (other_km == km and other < bank):
                break
            if hole < NEAR_BANKS:
                w.near_banks[start + hole] = other
            hole -= 1
        if hole < NEAR_BANKS and bank != site:
            w.near_banks[start + hole] = bank
            count = min(count + 1, NEAR_BANKS)
        bank = next_bank(w, bank)
    for rank in range(count, NEAR_BANKS):
        w.near_banks[start + rank] = NONE


@inline
def near_bank(w: Work, site: int, rank: int) -> int:
    """The other open banks, nearest first, then NONE. Every bank must be on a truck route."""
    if w.near_banks_key[site] != w.totals[BANK_KEY]:
        _list_near_banks(w, site)
    return w.near_banks[site * NEAR_BANKS + rank]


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
            price = stop_price(w, stop, node)
            if price < best and (best == math.inf or uniform(w) >= blink_rate):
                best, place = price, node
            node = w.nodes[node].next
        route = w.nodes[route].next_route
    return best, place


@kernel
def _cheapest_truck_place(w: Work, bank: int, blink_rate: float) -> tuple[float, int]:
    """Among many banks, only the places beside near ones and a new route are tried at first."""
    best, place, nearby = math.inf, MAIN, 0
    if w.totals[BANK_COUNT] > _FEW_BANKS:
        if has_spare_vehicle(w, MAIN):
            best = stop_price(w, bank, blank_at(w, MAIN))
        for rank in range(w.near_candidate_count):
            other = w.near_candidates[bank * w.near_candidate_count + rank]
            if w.nodes[other].is_open and w.nodes[other].route != NONE:
                for after in (other, w.nodes[other].previous + 0):
                    price = stop_price(w, bank, after)
                    if price < best and (best == math.inf or uniform(w) >= blink_rate):
                        best, place = price, after
                nearby += 1
                if nearby >= NEAR_BANKS and place != MAIN:
                    return best, place
    return cheapest_place_at(w, bank, MAIN, blink_rate)


@kernel
def put_on_truck(w: Work, bank: int, blink_rate: float) -> None:
    _, place = _cheapest_truck_place(w, bank, blink_rate)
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
        price += _cheapest_truck_place(w, site, 0.0)[0]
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


@kernel
def rehang_price(w: Work, first: int, bank: int) -> float:
    """The change on the van route of `first` if it starts there, from `bank`; reach aside."""
    node = w.nodes[first]
    head = w.nodes[node.route]
    fleet = fleet_at(bank)
    last = node.previous if node.previous != node.route else head.previous
    km = km_between(w, fleet, bank, first) + km_between(w, fleet, last, bank)
    km -= head.leg + w.nodes[head.previous].leg
    minutes = minutes_between(w, bank, first) + minutes_between(w, last, bank)
    minutes -= minutes_between(w, head.place, head.next)
    minutes -= minutes_between(w, head.previous, head.place)
    if first != head.next:
        km += km_between(w, fleet, head.previous, head.next) - w.nodes[last].leg
        minutes += minutes_between(w, head.previous, head.next) - minutes_between(w, last, first)
    return route_change(w, node.route, 0, km, minutes, 0.0)


@kernel
def reach_change(w: Work, before: int, after: int, origin: int) -> float:
    """The change in reach penalties if the stops strictly between two nodes go to `origin`."""
    source = w.nodes[w.nodes[before].route].place
    change = 0.0
    if w.max_reach < math.inf and source != origin:
        stop = w.nodes[before].next
        while stop != after:
            change += reach_penalty(w, origin, stop) - reach_penalty(w, source, stop)
            stop = w.nodes[stop].next
    return change


@kernel
def cheapest_rehang(w: Work, route: int, bank: int) -> tuple[float, int]:
    """The price of moving a van route to `bank`, and the stop that it should then start at."""
    head = w.nodes[route]
    best, first, stop = math.inf, head.next, head.next
    while stop != route:
        price = rehang_price(w, stop, bank)
        if price < best:
            best, first = price, stop
        stop = w.nodes[stop].next
    best += transfer_change(w, head.place, bank, head.load, head.variance)
    return best + reach_change(w, route, route, bank), first
