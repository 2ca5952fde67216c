"""What a user's own operator may ask of a plan, without changing it. Sites are kernels' numbers."""

import math

from scndp.problems.search.kernels.moves.places import (
    Place,
    cheaper_alone,
    cheaper_beside,
    delta_behind,
    nowhere,
)
from scndp.problems.search.kernels.moves.segments import no_segment, segment, splice_change
from scndp.problems.search.kernels.pricing.changes import joining_change, least_change
from scndp.problems.search.kernels.pricing.legs import is_bank, km_between
from scndp.problems.search.kernels.pricing.penalties import QUOTE
from scndp.problems.search.kernels.pricing.routes import stop_price
from scndp.problems.search.kernels.pricing.stocks import holder_price, plain_pool, pool_of, pooled
from scndp.problems.search.kernels.runtime.jit import inline, kernel
from scndp.problems.search.kernels.state.near_banks import near_bank, near_main
from scndp.problems.search.kernels.state.network import NONE, TRUCK, VAN
from scndp.problems.search.kernels.state.paths import kind_of
from scndp.problems.search.kernels.state.routes import rides_a_truck, rides_a_van
from scndp.problems.search.kernels.state.work import DIRECT, NEAR_BANKS, Work

_NEIGHBOURS, _NEAR_ORIGINS = 20, 3


@inline
def may_ride(w: Work, site: int, fleet: int) -> bool:
    facts = w.sites[site]
    if fleet == VAN:
        return facts.may_ride_van != 0 and not is_bank(w, site)
    may_be_direct = w.allows_direct != 0 and facts.needs_supply != 0
    return w.has_trucks != 0 and (is_bank(w, site) or may_be_direct)


@inline
def _own_stock_cost(w: Work, site: int, fleet: int) -> float:
    """What a hospital that is on no route starts to pay when it gets a truck."""
    return w.sites[site].direct_cost if fleet == TRUCK and not is_bank(w, site) else 0.0


@kernel
def insertion_delta(w: Work, site: int, after: int) -> float:
    """Of a site that is on no route, behind the node `after`. The route keeps its kind."""
    route = w.nodes[after].route
    w.stamp += 1
    return delta_behind(w, site, after) + _own_stock_cost(w, site, kind_of(w, route).fleet)


@kernel
def removal_delta(w: Work, site: int) -> float:
    node = w.nodes[site]
    head, kind = w.nodes[node.route], kind_of(w, node.route)
    if kind.is_timed:
        gap, nothing = segment(node.previous, node.next, 0), segment(site, node.next, 0)
        delta = splice_change(w, gap, nothing, no_segment(), no_segment(), -node.load)
    else:
        before = w.nodes[node.previous]
        km = km_between(w, kind.fleet, before.place, w.nodes[node.next].place)
        delta = least_change(w, node.route, -1, km - before.leg - node.leg, -node.load)
    if kind.fleet == VAN:
        delta += joining_change(w, head.place, pooled(plain_pool(0.0, 0.0), -1.0, pool_of(node)))
    elif node.stock == DIRECT:
        delta -= holder_price(w, site, node, node.supply, QUOTE)
    return delta - stop_price(w, site, head.place, kind, QUOTE)


@kernel
def _offer(w: Work, count: int, route: int, place: Place, extra: float) -> None:
    """Keep the `count` cheapest places in order, and at most one for each route."""
    rows, hole, delta = w.scratch.places, count - 1, place.delta + extra
    for rank in range(count):
        hole = rank if rows[rank].route == route else hole
    if place.node != NONE and delta < rows[hole].delta:
        while hole > 0 and rows[hole - 1].delta > delta:
            rows[hole] = rows[hole - 1]
            hole -= 1
        row = rows[hole]
        row.delta, row.route, row.node, row.kind = delta, route, place.node, place.kind


@inline
def _offer_beside(w: Work, fleet: int, site: int, count: int, other: int) -> None:
    extra = _own_stock_cost(w, site, fleet)
    worst = nowhere(w.scratch.places[count - 1].delta - extra)
    place = cheaper_beside(w, fleet, site, other, 0.0, worst)
    if place.node != NONE:
        _offer(w, count, w.nodes[other].route, place, extra)


@kernel
def _offer_near(w: Work, fleet: int, site: int, count: int) -> None:
    """Beside its nearest stops, and on new routes and at the ends of routes from near origins."""
    tried, width = 0, w.nearest.hospital_count
    for rank in range(width + (NEAR_BANKS if fleet == TRUCK else 0)):
        other = w.nearest.hospitals[site * width + rank] if rank < width else NONE
        other = other if rank < width else near_bank(w, site, rank - width)
        if other != NONE and (rides_a_van(w, other) if fleet == VAN else rides_a_truck(w, other)):
            _offer_beside(w, fleet, site, count, other)
            tried += 1
            if tried == _NEIGHBOURS:
                break
    for rank in range(_NEAR_ORIGINS if fleet == VAN else min(_NEAR_ORIGINS, w.nearest.main_count)):
        origin = near_bank(w, site, rank) if fleet == VAN else near_main(w, site, rank)
        if origin == NONE:
            break
        route = w.nodes[origin].next_route
        while route != origin:
            _offer_beside(w, fleet, site, count, route)
            route = w.nodes[route].next_route
        extra = _own_stock_cost(w, site, fleet)
        if w.fleets[fleet].fixed_cost + extra < w.scratch.places[count - 1].delta:
            _offer(w, count, origin, cheaper_alone(w, site, origin, nowhere(math.inf)), extra)


@kernel
def list_places(w: Work, site: int, count: int) -> None:
    """Fill `places` for a site that is on no route."""
    w.stamp += 1
    for rank in range(count):
        row = w.scratch.places[rank]
        row.delta, row.route, row.node, row.kind = math.inf, NONE, NONE, NONE
    for fleet in (VAN, TRUCK):
        if may_ride(w, site, fleet):
            _offer_near(w, fleet, site, count)
