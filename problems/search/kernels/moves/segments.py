"""Stretches of routes: their sums in constant time, and exchanging or reversing them.

A segment is the stops strictly between the nodes `before` and `after`, and may be empty.
"""

import math
from typing import NamedTuple

from scndp.problems.search.kernels.moves.attributes import note_leg
from scndp.problems.search.kernels.pricing.changes import (
    handover_change,
    least_change,
    price_now,
    transfer_change,
)
from scndp.problems.search.kernels.pricing.legs import km_between
from scndp.problems.search.kernels.pricing.penalties import QUOTE
from scndp.problems.search.kernels.pricing.routes import route_price
from scndp.problems.search.kernels.pricing.stocks import Pool, plain_pool, pooled
from scndp.problems.search.kernels.pricing.summary import Summary, merged, with_load
from scndp.problems.search.kernels.runtime.jit import inline, kernel
from scndp.problems.search.kernels.runtime.structs import Table
from scndp.problems.search.kernels.state.network import NONE, KindFacts
from scndp.problems.search.kernels.state.paths import kind_of, onwards, pool_between, up_to, walked
from scndp.problems.search.kernels.state.routes import drop_if_empty, link_all, new_route, unlink
from scndp.problems.search.kernels.state.work import Work


class Segment(NamedTuple):
    before: int
    after: int
    is_reversed: int  # in the place that it moves to


@inline
def _is_empty(w: Work, segment: Segment) -> bool:
    return w.nodes[segment.before].next == segment.after


@inline
def _stops_and_load(w: Work, segment: Segment) -> tuple[int, float]:
    start, end = w.derived.paths[segment.before], w.derived.paths[w.nodes[segment.after].previous]
    return end.position - start.position, end.load - start.load


@inline
def pool_in(w: Work, segment: Segment) -> Pool:
    if w.stocks.is_by_product:
        return pool_between(w, segment.before, segment.after)
    start, end = w.derived.paths[segment.before], w.derived.paths[w.nodes[segment.after].previous]
    return plain_pool(end.load - start.load, end.variance - start.variance)


@inline
def _ends(w: Work, segment: Segment, is_reversed: int) -> tuple[int, int]:
    first, last = w.nodes[segment.before].next, w.nodes[segment.after].previous
    return (last, first) if is_reversed else (first, last)


@inline
def _km_in(w: Work, fleet: int, segment: Segment, is_reversed: int, gap: Segment) -> float:
    """The km across `gap` with `segment` in it."""
    start, end = w.nodes[gap.before].place, w.nodes[gap.after].place
    if _is_empty(w, segment):
        return km_between(w, fleet, start, end)
    first, last = _ends(w, segment, is_reversed)
    inner = w.derived.paths[last].km - w.derived.paths[first].km
    if is_reversed:
        inner = w.derived.paths[first].km_back - w.derived.paths[last].km_back
    return km_between(w, fleet, start, first) + inner + km_between(w, fleet, last, end)


@inline
def _km_gained(w: Work, fleet: int, old: Segment, new: Segment) -> float:
    return _km_in(w, fleet, new, new.is_reversed, old) - _km_in(w, fleet, old, 0, old)


@kernel
def _extended(
    w: Work, kind: KindFacts, summary: Summary, last: int, segment: Segment
) -> tuple[Summary, int]:
    """`summary`, which ends at the site `last`, and then `segment`; and where that ends."""
    if _is_empty(w, segment):
        return summary, last
    first, end = _ends(w, segment, segment.is_reversed)
    stops = walked(w, kind, first, end, not segment.is_reversed)
    return merged(w, kind.fleet, summary, last, first, stops), end


@kernel
def splice_change(
    w: Work, gap: Segment, filling: Segment, other_gap: Segment, other_filling: Segment, load: float
) -> float:
    """The change in the price of a route when one or two gaps in it get these fillings.

    The route gains `load`. Its start and its end, and an end taken from a like route, are merged
    whole; the stops between them one by one.
    """
    route, paths = w.nodes[gap.before].route, w.derived.paths
    head, kind, has_two = w.nodes[route], kind_of(w, route), other_gap.before != NONE
    if has_two and paths[other_gap.before].position < paths[gap.before].position:
        gap, filling, other_gap, other_filling = other_gap, other_filling, gap, filling
    whole, last, rest = up_to(w, kind, gap.before), w.nodes[gap.before].place + 0, gap.after
    if min(gap.after, filling.after) >= w.site_count and not (filling.is_reversed or has_two):
        rest = w.nodes[filling.before].next
    else:
        whole, last = _extended(w, kind, whole, last, filling)
    if has_two:
        between = segment(w.nodes[gap.after].previous, w.nodes[other_gap.before].next, 0)
        whole, last = _extended(w, kind, whole, last, between)
        whole, last = _extended(w, kind, whole, last, other_filling)
        rest = other_gap.after
    there = rest if rest < w.site_count else head.place
    whole = merged(w, kind.fleet, whole, last, there, onwards(w, kind, head.place, rest))
    return route_price(w, kind, with_load(whole, head.load + load), QUOTE) - price_now(w, route)


@inline
def _are_apart(w: Work, one: Segment, two: Segment) -> bool:
    """Whether two segments of one route share no leg."""
    one_end, two_end = w.nodes[one.after].previous, w.nodes[two.after].previous
    return (
        w.derived.paths[one_end].position < w.derived.paths[two.before].position
        or w.derived.paths[two_end].position < w.derived.paths[one.before].position
    )


@kernel
def exchange_delta(w: Work, one: Segment, two: Segment, to_beat: float) -> float:
    """The delta of two segments changing places. A segment given twice is reversed in place.

    Km and load bound it from below. Only a move that they leave in the running is timed.
    """
    route, other = w.nodes[one.before].route, w.nodes[two.before].route
    kind, other_kind, none = kind_of(w, route), kind_of(w, other), no_segment()
    km = _km_gained(w, kind.fleet, one, two)
    if route == other:
        is_reversal = one.before == two.before and one.after == two.after
        if not (one.is_reversed != 0 if is_reversal else _are_apart(w, one, two)):
            return math.inf
        km += 0.0 if is_reversal else _km_gained(w, kind.fleet, two, one)
        least = least_change(w, route, 0, km, 0.0)
        if not kind.is_timed or least > to_beat:
            return least
        return splice_change(w, one, two, none if is_reversal else two, one, 0.0)
    (stops_out, load_out), (stops_in, load_in) = _stops_and_load(w, one), _stops_and_load(w, two)
    stops, load = stops_out - stops_in, load_out - load_in
    source, target, off_route = w.nodes[route].place, w.nodes[other].place, 0.0
    if source != target:
        moved = pooled(pool_in(w, one), -1.0, pool_in(w, two))
        off_route = transfer_change(w, source, target, moved)
    if source != target or w.nodes[route].kind != w.nodes[other].kind:
        off_route += handover_change(w, one.before, one.after, target, other_kind)
        off_route += handover_change(w, two.before, two.after, source, kind)
    least = off_route + least_change(w, route, -stops, km, -load)
    least += least_change(w, other, stops, _km_gained(w, kind.fleet, two, one), load)
    if not kind.is_timed or least > to_beat:
        return least
    off_route += splice_change(w, one, two, none, none, -load)
    return off_route + splice_change(w, two, one, none, none, load)


@kernel
def _lift(w: Work, segment: Segment, stops: Table[int]) -> int:
    count = 0
    while not _is_empty(w, segment):
        stops[count] = _ends(w, segment, segment.is_reversed)[0]
        unlink(w, stops[count])
        count += 1
    return count


@kernel
def exchange(w: Work, one: Segment, two: Segment) -> None:
    route, other = w.nodes[one.before].route, w.nodes[two.before].route
    count, other_count = _lift(w, one, w.scratch.buffer), _lift(w, two, w.scratch.second_buffer)
    blank = w.nodes[w.blank]
    after = two.before if other != w.blank else new_route(w, blank.place, blank.kind)
    link_all(w, w.scratch.buffer, 0, count, after)
    link_all(w, w.scratch.second_buffer, 0, other_count, one.before)
    drop_if_empty(w, route)
    if other != route and other != w.blank:
        drop_if_empty(w, other)


@kernel
def _note_filling(w: Work, segment: Segment, gap: Segment, is_added: bool) -> None:
    if _is_empty(w, segment):
        note_leg(w, gap.before, gap.after, is_added)
    else:
        first, last = _ends(w, segment, segment.is_reversed if is_added else 0)
        note_leg(w, gap.before, first, is_added)
        note_leg(w, last, gap.after, is_added)


@kernel
def note_exchange(w: Work, one: Segment, two: Segment) -> None:
    _note_filling(w, one, one, False)
    _note_filling(w, two, one, True)
    if one.before != two.before:
        _note_filling(w, two, two, False)
        _note_filling(w, one, two, True)


@inline
def segment(before: int, after: int, is_reversed: int) -> Segment:
    """A `Segment` with 64-bit fields. Built straight from nodes, it would have 32-bit ones."""
    return Segment(before, after, is_reversed)


@inline
def no_segment() -> Segment:
    return segment(NONE, NONE, 0)
