"""SWAP* (Vidal, 2022): two stops trade routes, and each takes its best place on the other's."""

import math

from scndp.problems.search.kernels.moves.segments import Segment, no_segment, segment, splice_change
from scndp.problems.search.kernels.pricing.changes import (
    handover_change,
    least_change,
    transfer_change,
)
from scndp.problems.search.kernels.pricing.legs import fleet_at, km_between
from scndp.problems.search.kernels.pricing.stocks import pool_of, pooled
from scndp.problems.search.kernels.runtime.jit import inline, kernel
from scndp.problems.search.kernels.state.paths import kind_of, measure
from scndp.problems.search.kernels.state.routes import origin_of
from scndp.problems.search.kernels.state.work import Work

_NEIGHBOURS = 14


@inline
def _detour_km(w: Work, fleet: int, before: int, stop: int, after: int) -> float:
    start, end = w.nodes[before].place, w.nodes[after].place
    there_and_on = km_between(w, fleet, start, stop) + km_between(w, fleet, stop, end)
    return there_and_on - km_between(w, fleet, start, end)


@kernel
def place_instead_of(w: Work, stop: int, leaver: int) -> tuple[int, int]:
    """The two nodes to put `stop` between, on the route of `leaver` once that has left."""
    node = w.nodes[leaver]
    fleet = fleet_at(w, origin_of(w, leaver))
    before, after = node.previous, node.next
    best = _detour_km(w, fleet, before, stop, after)
    for rank in range(-1, min(_NEIGHBOURS, w.nearest.hospital_count)):
        near = (
            w.nearest.hospitals[stop * w.nearest.hospital_count + rank] if rank >= 0 else node.route
        )
        if w.nodes[near].route == node.route and near != leaver:
            for start in (w.nodes[near].previous + 0, near):
                end = w.nodes[start].next
                if start != leaver and end != leaver:
                    km = _detour_km(w, fleet, start, stop, end)
                    if km < best:
                        best, before, after = km, start, end
    return before, after


@inline
def _alone(w: Work, stop: int) -> Segment:
    return segment(w.nodes[stop].previous, w.nodes[stop].next, 0)


@kernel
def _replacement_delta(w: Work, stop: int, leaver: int) -> float:
    node, fleet = w.nodes[leaver], fleet_at(w, origin_of(w, leaver))
    (before, after), load = place_instead_of(w, stop, leaver), w.nodes[stop].load - node.load
    if not kind_of(w, node.route).is_timed:
        km = _detour_km(w, fleet, before, stop, after)
        km -= _detour_km(w, fleet, node.previous, leaver, node.next)
        return least_change(w, node.route, 0, km, load)
    if before == node.previous and after == node.next:
        return splice_change(
            w, _alone(w, leaver), _alone(w, stop), no_segment(), no_segment(), load
        )
    measure(w, leaver)
    gap = segment(before, after, 0)
    return splice_change(w, _alone(w, leaver), gap, gap, _alone(w, stop), load)


@inline
def _hope_of_leaving(w: Work, stop: int, successor: int) -> float:
    """What its route and its own price could fall by, if `successor` cost no detour there."""
    node, other = w.nodes[stop], w.nodes[successor]
    km = _detour_km(w, fleet_at(w, origin_of(w, stop)), node.previous, stop, node.next)
    return least_change(w, node.route, 0, -km, other.load - node.load)


@kernel
def swap_star_delta(w: Work, stop: int, target: int, to_beat: float) -> float:
    node, other = w.nodes[stop], w.nodes[target]
    if target >= w.site_count or node.route == other.route:
        return math.inf
    source, origin = origin_of(w, stop), origin_of(w, target)
    delta = handover_change(w, node.previous, node.next, origin, kind_of(w, other.route))
    delta += handover_change(w, other.previous, other.next, source, kind_of(w, node.route))
    if source != origin:
        delta += transfer_change(w, source, origin, pooled(pool_of(node), -1.0, pool_of(other)))
    if delta + _hope_of_leaving(w, stop, target) + _hope_of_leaving(w, target, stop) >= to_beat:
        return math.inf
    return delta + _replacement_delta(w, stop, target) + _replacement_delta(w, target, stop)
