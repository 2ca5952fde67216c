"""The cheapest of several places for one stop, on routes of either fleet.

Raise `Work.stamp` before each search: what a route or a bank charges is remembered until then.
"""

from typing import NamedTuple

from scndp.problems.search.kernels.pricing.changes import (
    handover_change,
    joining_change,
    price_now,
    resupply_change,
)
from scndp.problems.search.kernels.pricing.legs import detour_minutes, fleet_at
from scndp.problems.search.kernels.pricing.penalties import QUOTE, is_forbidden
from scndp.problems.search.kernels.pricing.routes import (
    has_room,
    load_penalty,
    route_penalty,
    route_price,
    stop_price,
)
from scndp.problems.search.kernels.pricing.stocks import pool_of
from scndp.problems.search.kernels.pricing.summary import (
    Summary,
    merged,
    of_head,
    of_stop,
    round_trip,
    with_load,
)
from scndp.problems.search.kernels.runtime.jit import inline, kernel, shared
from scndp.problems.search.kernels.state.network import NONE, TRUCK, VAN, KindFacts
from scndp.problems.search.kernels.state.paths import kind_of, onwards, timed_head, up_to
from scndp.problems.search.kernels.state.rng import uniform
from scndp.problems.search.kernels.state.vehicles import (
    has_spare_vehicle,
    may_become,
    vehicles_left,
)
from scndp.problems.search.kernels.state.work import Work

#: A greedy repair overlooks this share of the better places, as SISR does, to vary its results.
BLINK_RATE = 0.01


class Place(NamedTuple):
    delta: float
    node: int  # to go behind; an origin, for a new route from there; or NONE
    kind: int  # that the route then has


@inline
def place_of(delta: float, node: int, kind: int) -> Place:
    """With 64-bit fields. Built straight from nodes, it would have 32-bit ones."""
    return Place(delta, node, kind)


@inline
def nowhere(to_beat: float) -> Place:
    return place_of(to_beat, NONE, NONE)


@inline
def bank_delta(w: Work, hospital: int, bank: int) -> float:
    """What any place on any van of this bank costs, apart from the van."""
    memo = w.memos[bank]
    if memo.stamp != w.stamp:
        memo.stamp, memo.value = w.stamp, _bank_delta(w, hospital, bank)
    return memo.value


@kernel
def _bank_delta(w: Work, hospital: int, bank: int) -> float:
    van = w.kinds[w.fleets[VAN].first_kind]
    delta = joining_change(w, bank, pool_of(w.nodes[hospital]))
    return delta + stop_price(w, hospital, bank, van, QUOTE)


@inline
def _off_route_delta(w: Work, stop: int, origin: int, kind: KindFacts) -> float:
    if kind.fleet == VAN:
        return bank_delta(w, stop, origin)
    return resupply_change(w, stop, kind) + stop_price(w, stop, origin, kind, QUOTE)


@inline
def route_floor(w: Work, stop: int, route: int) -> float:
    """What a place on this route costs if it needs no detour."""
    memo = w.memos[route]
    if memo.stamp != w.stamp:
        _quote(w, stop, route)
    return memo.value


@shared
def _quote(w: Work, stop: int, route: int) -> None:
    """Fill a route's memo. `rest` is the whole delta, but for the new route's own price."""
    head, kind, memo = timed_head(w, route), kind_of(w, route), w.memos[route]
    load = w.nodes[stop].load
    # A stop's minutes may be hidden in the waiting of a route that is walked.
    grown = of_head(head, 1, load, 0.0, 0.0 if kind.is_walked else kind.stop_minutes)
    memo.stamp, memo.kind = w.stamp, head.kind
    memo.rest = _off_route_delta(w, stop, head.place, kind) - price_now(w, route)
    memo.value = memo.rest + route_price(w, kind, grown, QUOTE)
    if w.has_kinds and not has_room(w, route, load):
        _quote_larger_kinds(w, stop, route)


@kernel
def _quote_larger_kinds(w: Work, stop: int, route: int) -> None:
    head, memo, now = w.nodes[route], w.memos[route], price_now(w, route)
    own, grown = kind_of(w, route), of_head(head, 1, w.nodes[stop].load, 0.0, 0.0)
    for number in range(w.fleets[own.fleet].first_kind, w.fleets[own.fleet].end_kind):
        kind = w.kinds[number]
        if kind.capacity > own.capacity and may_become(w, route, number):
            rest = _off_route_delta(w, stop, head.place, kind) - now
            if kind.fleet == TRUCK:
                rest += handover_change(w, route, route, head.place, kind)
            floor = rest + route_price(w, kind, grown, QUOTE)
            if floor < memo.value:
                memo.value, memo.rest, memo.kind = floor, rest, number


@inline
def cheaper_place(w: Work, fleet: int, stop: int, after: int, blink: float, best: Place) -> Place:
    """The better of `best` and the place behind `after`. This is the innermost loop.

    `route_floor` must have been asked for that route.
    """
    node, row = w.nodes[after], stop * w.site_count
    there, memo, roads = w.nodes[node.next].place, w.memos[node.route], w.roads
    if fleet == TRUCK:
        km = roads.truck_km_reversed[row + node.place] + roads.truck_km[row + there] - node.leg
    else:
        km = roads.km_reversed[row + node.place] + roads.km[row + there] - node.leg
    kind = w.kinds[memo.kind]
    delta = memo.value + kind.least_km_cost * km
    if delta < best.delta and kind.is_timed:
        delta = memo.rest + _price_with(w, kind, stop, after, km)
    if delta < best.delta and (best.node == NONE or uniform(w) >= blink):
        return place_of(delta, after, memo.kind)
    return best


@inline
def _price_with(w: Work, kind: KindFacts, stop: int, after: int, km: float) -> float:
    """Of the route with `stop` behind `after`, which adds these km."""
    if kind.is_walked:
        return _walked_price_with(w, kind, stop, after)
    node = w.nodes[after]
    head, minutes = w.nodes[node.route], km * w.roads.minutes_scale
    if not w.roads.minutes_follow_km:
        minutes = detour_minutes(w, node.place, stop, w.nodes[node.next].place)
    minutes += (head.count + 1) * kind.stop_minutes - head.count * w.kinds[head.kind].stop_minutes
    return route_price(w, kind, of_head(head, 1, w.nodes[stop].load, km, minutes), QUOTE)


@shared
def _walked_price_with(w: Work, kind: KindFacts, stop: int, after: int) -> float:
    return route_price(w, kind, _with_stop(w, kind, stop, after), QUOTE)


@inline
def _with_stop(w: Work, kind: KindFacts, stop: int, after: int) -> Summary:
    node = w.nodes[after]
    whole = merged(w, kind.fleet, up_to(w, kind, after), node.place, stop, of_stop(w, kind, stop))
    rest = onwards(w, kind, w.nodes[node.route].place, node.next)
    whole = merged(w, kind.fleet, whole, stop, w.nodes[node.next].place, rest)
    return with_load(whole, w.nodes[node.route].load + w.nodes[stop].load)


@inline
def cheaper_beside(w: Work, fleet: int, stop: int, other: int, best: Place) -> Place:
    """Try both sides of `other`, which is a stop or a head."""
    node = w.nodes[other]
    if route_floor(w, stop, node.route) < best.delta:
        best = cheaper_place(w, fleet, stop, other, BLINK_RATE, best)
        best = cheaper_place(w, fleet, stop, node.previous, BLINK_RATE, best)
    return best


@kernel
def lone_price(w: Work, kind: KindFacts, stop: int, origin: int) -> float:
    """Of a route with this one stop."""
    whole = round_trip(w, kind, origin, stop, of_stop(w, kind, stop), stop)
    return route_price(w, kind, whole, QUOTE)


@shared
def cheaper_alone(w: Work, stop: int, origin: int, best: Place) -> Place:
    """Try a new route of each kind that the origin has to spare."""
    fleet = w.fleets[fleet_at(w, origin)]
    for number in range(fleet.first_kind, fleet.end_kind if has_spare_vehicle(w, origin) else 0):
        if vehicles_left(w, origin, number) > 0:
            kind = w.kinds[number]
            delta = _off_route_delta(w, stop, origin, kind) + lone_price(w, kind, stop, origin)
            if delta < best.delta:
                best = place_of(delta, origin, number)
    return best


@kernel
def cheaper_at(w: Work, stop: int, origin: int, blink: float, best: Place) -> Place:
    """Try every place on one origin's routes, overlooking a share of them at random."""
    best, fleet = cheaper_alone(w, stop, origin, best), fleet_at(w, origin)
    route = w.nodes[origin].next_route
    while route != origin:
        route_floor(w, stop, route)
        node = route
        for _ in range(w.nodes[route].count + 1):
            best = cheaper_place(w, fleet, stop, node, blink, best)
            node = w.nodes[node].next
        route = w.nodes[route].next_route
    return best


@kernel
def fits(w: Work, hospital: int, place: Place) -> bool:
    """Whether a place on a van is good enough to end the search for one."""
    route, kind = w.nodes[place.node].route, w.kinds[place.kind]
    bank, demand = w.nodes[route].place, w.nodes[hospital].load
    if w.nodes[bank].load + demand > w.sites[bank].capacity or is_forbidden(w, place.delta):
        return False
    if kind.is_walked:
        return route_penalty(w, kind, _with_stop(w, kind, hospital, place.node), QUOTE) == 0.0
    return load_penalty(w, kind, w.nodes[route].load + demand, QUOTE) == 0.0
