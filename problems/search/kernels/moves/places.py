"""The cheapest of several places for one stop, on routes of either fleet.

Begin each search with `start_search`, or by raising `Work.stamp`: what a route or a bank charges
is remembered until then.
"""

import math
from typing import NamedTuple

from scndp.problems.search.kernels.pricing.changes import (
    handover_change,
    joining_change,
    price_now,
    reloading_floor,
    resupply_change,
    retiming_change,
)
from scndp.problems.search.kernels.pricing.legs import detour_minutes, fleet_at
from scndp.problems.search.kernels.pricing.penalties import QUOTE, is_forbidden
from scndp.problems.search.kernels.pricing.routes import (
    has_room,
    is_summed,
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
from scndp.problems.search.kernels.state.paths import kind_of, onwards, up_to
from scndp.problems.search.kernels.state.rng import uniform
from scndp.problems.search.kernels.state.routes import starts_route
from scndp.problems.search.kernels.state.vehicles import (
    has_spare_vehicle,
    may_become,
    vehicles_left,
)
from scndp.problems.search.kernels.state.work import Node, Work

#: A greedy repair overlooks this share of the better places, as SISR does, to vary its results.
BLINK_RATE = 0.01
_NOT_QUOTED = math.inf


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
def _off_route_delta(w: Work, fleet: int, stop: int, origin: int, kind: KindFacts) -> float:
    if fleet == VAN:
        return bank_delta(w, stop, origin)
    return resupply_change(w, stop, kind) + stop_price(w, stop, origin, kind, QUOTE)


@inline
def route_floor(w: Work, fleet: int, stop: int, route: int) -> float:
    """What a place on this route costs if it needs no detour."""
    memo = w.memos[route]
    if memo.stamp != w.stamp:
        head, kind, load = w.nodes[route], kind_of(w, route), w.nodes[stop].load
        memo.stamp, memo.kind, memo.rest = w.stamp, head.kind, _NOT_QUOTED
        memo.km_cost = kind.least_km_cost
        memo.value = reloading_floor(w, route, load) + _off_route_delta(
            w, fleet, stop, head.place, kind
        )
        if w.has_kinds and not has_room(w, route, load) and not w.keeps_kinds:
            _quote_larger_kinds(w, stop, route)
    return memo.value


@shared
def _quote_larger_kinds(w: Work, stop: int, route: int) -> None:
    now, head, memo = price_now(w, route), w.nodes[route], w.memos[route]
    own, grown = kind_of(w, route), of_head(head, 1, w.nodes[stop].load, 0.0, 0.0)
    for number in range(w.fleets[own.fleet].first_kind, w.fleets[own.fleet].end_kind):
        kind = w.kinds[number]
        if kind.capacity > own.capacity and may_become(w, route, number):
            rest = _off_route_delta(w, kind.fleet, stop, head.place, kind) - now
            if kind.fleet == TRUCK:
                rest += handover_change(w, route, route, head.place, kind)
            floor = rest + route_price(w, kind, grown, QUOTE)
            if floor < memo.value:
                memo.value, memo.rest, memo.kind = floor, rest, number
                memo.km_cost = kind.least_km_cost


@inline
def _detour_km(w: Work, fleet: int, stop: int, before: Node, there: int) -> float:
    row, roads = stop * w.site_count, w.roads
    if fleet == TRUCK:
        return (
            roads.truck_km_reversed[row + before.place] + roads.truck_km[row + there] - before.leg
        )
    return roads.km_reversed[row + before.place] + roads.km[row + there] - before.leg


@inline
def _cheaper_place(w: Work, stop: int, after: int, km: float, blink: float, best: Place) -> Place:
    """The better of `best` and the place behind `after`, which adds these km.

    `route_floor` must have been asked for that route.
    """
    route = w.nodes[after].route
    memo = w.memos[route]
    kind, delta = w.kinds[memo.kind], memo.value + memo.km_cost * km
    if delta < best.delta and kind.is_timed:
        if is_summed(kind) and memo.kind == w.nodes[route].kind:
            minutes = _detour_minutes(w, stop, after, km) + kind.stop_minutes
            delta = memo.value + kind.km_cost * km + retiming_change(w, route, minutes)
        elif not w.is_hopeful:
            delta = _timed_delta(w, stop, after, km)
    if delta < best.delta and (best.node == NONE or uniform(w) >= blink):
        return place_of(delta, after, memo.kind)
    return best


@inline
def _detour_minutes(w: Work, stop: int, after: int, km: float) -> float:
    if w.roads.minutes_follow_km:
        return km * w.roads.minutes_scale
    return detour_minutes(w, w.nodes[after].place, stop, w.nodes[w.nodes[after].next].place)


@shared
def _timed_delta(w: Work, stop: int, after: int, km: float) -> float:
    """The exact delta of the place behind `after`, which adds these km."""
    node = w.nodes[after]
    head, memo = w.nodes[node.route], w.memos[node.route]
    kind, load = w.kinds[memo.kind], w.nodes[stop].load
    if memo.rest == _NOT_QUOTED:
        memo.rest = _off_route_delta(w, kind.fleet, stop, head.place, kind) - price_now(
            w, node.route
        )
    if kind.is_walked:
        return memo.rest + route_price(w, kind, _with_stop(w, kind, stop, after), QUOTE)
    minutes = _detour_minutes(w, stop, after, km)
    minutes += (head.count + 1) * kind.stop_minutes - head.count * w.kinds[head.kind].stop_minutes
    return memo.rest + route_price(w, kind, of_head(head, 1, load, km, minutes), QUOTE)


@inline
def _with_stop(w: Work, kind: KindFacts, stop: int, after: int) -> Summary:
    node = w.nodes[after]
    whole = merged(w, kind.fleet, up_to(w, kind, after), node.place, stop, of_stop(w, kind, stop))
    rest = onwards(w, kind, w.nodes[node.route].place, node.next)
    whole = merged(w, kind.fleet, whole, stop, w.nodes[node.next].place, rest)
    return with_load(whole, w.nodes[node.route].load + w.nodes[stop].load)


@inline
def cheaper_beside(w: Work, fleet: int, stop: int, other: int, blink: float, best: Place) -> Place:
    """Try both sides of `other`, which is a stop or a head. This is the innermost loop."""
    node = w.nodes[other]
    floor = route_floor(w, fleet, stop, node.route)
    behind = _detour_km(w, fleet, stop, node, w.nodes[node.next].place)
    ahead = _detour_km(w, fleet, stop, w.nodes[node.previous], node.place)
    if floor + w.memos[node.route].km_cost * min(behind, ahead) < best.delta:
        best = _cheaper_place(w, stop, other, behind, blink, best)
        best = _cheaper_place(w, stop, node.previous, ahead, blink, best)
    return best


@inline
def cheaper_behind(w: Work, fleet: int, stop: int, after: int, blink: float, best: Place) -> Place:
    node = w.nodes[after]
    route_floor(w, fleet, stop, node.route)
    km = _detour_km(w, fleet, stop, node, w.nodes[node.next].place)
    return _cheaper_place(w, stop, after, km, blink, best)


@kernel
def delta_behind(w: Work, stop: int, after: int) -> float:
    """Of the one place behind `after`, on a route that keeps its kind."""
    node = w.nodes[after]
    head, kind, memo = w.nodes[node.route], kind_of(w, node.route), w.memos[node.route]
    memo.kind, memo.rest = head.kind, _NOT_QUOTED
    km = _detour_km(w, kind.fleet, stop, node, w.nodes[node.next].place)
    return _timed_delta(w, stop, after, km)


@inline
def start_search(w: Work, fleet: int) -> None:
    """Where the clock seldom binds, a search first takes each place at its lower bound."""
    w.stamp += 1
    w.is_hopeful = w.fleets[fleet].clock_is_loose


@inline
def needs_timing(w: Work, stop: int, best: Place) -> bool:
    """After such a search: whether its best place costs more, so that it must be run again."""
    was_hopeful, w.is_hopeful = w.is_hopeful, False
    return was_hopeful != 0 and best.node != NONE and _costs_more(w, stop, best)


@shared
def _costs_more(w: Work, stop: int, best: Place) -> bool:
    if starts_route(w, best.node, best.kind):
        return False
    return _timed_delta(w, stop, best.node, 0.0) > best.delta + 1e-6 * w.cost_step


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
            delta = _off_route_delta(w, kind.fleet, stop, origin, kind)
            delta += lone_price(w, kind, stop, origin)
            if delta < best.delta:
                best = place_of(delta, origin, number)
    return best


@kernel
def cheaper_at(w: Work, stop: int, origin: int, blink: float, best: Place) -> Place:
    """Try every place on one origin's routes, overlooking a share of them at random."""
    best, fleet = cheaper_alone(w, stop, origin, best), fleet_at(w, origin)
    route = w.nodes[origin].next_route
    while route != origin:
        node = route
        for _ in range(w.nodes[route].count + 1):
            best = cheaper_behind(w, fleet, stop, node, blink, best)
            node = w.nodes[node].next
        route = w.nodes[route].next_route
    return best


@shared
def _keeps_rules(w: Work, stop: int, after: int, kind: KindFacts) -> bool:
    return route_penalty(w, kind, _with_stop(w, kind, stop, after), QUOTE) == 0.0


@inline
def fits(w: Work, hospital: int, place: Place) -> bool:
    """Whether a place on a van is good enough to end the search for one."""
    route, kind = w.nodes[place.node].route, w.kinds[place.kind]
    bank, demand = w.nodes[route].place, w.nodes[hospital].load
    if w.nodes[bank].load + demand > w.sites[bank].capacity or is_forbidden(w, place.delta):
        return False
    if kind.is_walked and not w.is_hopeful:
        return _keeps_rules(w, hospital, place.node, kind)
    return load_penalty(w, kind, w.nodes[route].load + demand, QUOTE) == 0.0
