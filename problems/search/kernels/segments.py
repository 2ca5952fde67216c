"""Stretches of routes: their sums in constant time, and exchanging or reversing them.

A segment is the stops strictly between the nodes `before` and `after`, and may be empty.
"""

import math
from typing import NamedTuple

from scndp.problems.search.kernels.costs import (
    demand_transfer_change,
    fleet_at,
    km_between,
    minutes_between,
    route_change,
)
from scndp.problems.search.kernels.jit import inline, kernel
from scndp.problems.search.kernels.routes import (
    drop_if_empty,
    link_all,
    new_route,
    origin_of,
    unlink,
)
from scndp.problems.search.kernels.structs import Table
from scndp.problems.search.kernels.transfers import reach_change
from scndp.problems.search.kernels.work import MOST_ATTRIBUTES, NONE, Work


class Segment(NamedTuple):
    before: int
    after: int
    is_reversed: int  # in the place that it moves to


@kernel
def _measure(w: Work, route: int) -> None:
    fleet = fleet_at(w, w.nodes[route].place)
    previous, stop = route, w.nodes[route].next
    while stop != route:
        here, last = w.paths[stop], w.paths[previous]
        node, place = w.nodes[stop], w.nodes[previous].place
        here.position = last.position + 1
        here.load, here.variance = last.load + node.load, last.variance + node.variance
        here.km = last.km + w.nodes[previous].leg
        here.km_back = last.km_back + km_between(w, fleet, stop, place)
        if w.fleets[fleet].is_timed:
            here.minutes = last.minutes + minutes_between(w, place, stop)
            here.minutes_back = last.minutes_back + minutes_between(w, stop, place)
        previous, stop = stop, node.next
    w.paths[route].is_stale = False


@inline
def measure(w: Work, node: int) -> None:
    """Bring the sums along the route of `node` up to date."""
    if w.paths[w.nodes[node].route].is_stale:
        _measure(w, w.nodes[node].route)


@inline
def _contents(w: Work, segment: Segment) -> tuple[int, float, float]:
    """Its stops, load and variance."""
    start, end = w.paths[segment.before], w.paths[w.nodes[segment.after].previous]
    return end.position - start.position, end.load - start.load, end.variance - start.variance


@inline
def _ends(w: Work, segment: Segment, is_reversed: int) -> tuple[int, int]:
    first, last = w.nodes[segment.before].next, w.nodes[segment.after].previous
    return (last, first) if is_reversed else (first, last)


@inline
def _km_in(w: Work, fleet: int, segment: Segment, is_reversed: int, gap: Segment) -> float:
    """The km across `gap` with `segment` in it."""
    start, end = w.nodes[gap.before].place, w.nodes[gap.after].place
    if w.nodes[segment.before].next == segment.after:
        return km_between(w, fleet, start, end)
    first, last = _ends(w, segment, is_reversed)
    inner = w.paths[last].km - w.paths[first].km
    if is_reversed:
        inner = w.paths[first].km_back - w.paths[last].km_back
    return km_between(w, fleet, start, first) + inner + km_between(w, fleet, last, end)


@inline
def _minutes_in(w: Work, segment: Segment, is_reversed: int, gap: Segment) -> float:
    start, end = w.nodes[gap.before].place, w.nodes[gap.after].place
    if w.nodes[segment.before].next == segment.after:
        return minutes_between(w, start, end)
    first, last = _ends(w, segment, is_reversed)
    inner = w.paths[last].minutes - w.paths[first].minutes
    if is_reversed:
        inner = w.paths[first].minutes_back - w.paths[last].minutes_back
    return minutes_between(w, start, first) + inner + minutes_between(w, last, end)


@inline
def _replacement(w: Work, fleet: int, old: Segment, new: Segment) -> tuple[float, float]:
    """How many km and minutes a route gains when `new` takes the place of `old`."""
    km = _km_in(w, fleet, new, new.is_reversed, old) - _km_in(w, fleet, old, 0, old)
    if not w.fleets[fleet].is_timed:
        return km, 0.0
    return km, _minutes_in(w, new, new.is_reversed, old) - _minutes_in(w, old, 0, old)


@inline
def _are_apart(w: Work, one: Segment, two: Segment) -> bool:
    """Whether two segments of one route share no leg."""
    one_end, two_end = w.nodes[one.after].previous, w.nodes[two.after].previous
    return (
        w.paths[one_end].position < w.paths[two.before].position
        or w.paths[two_end].position < w.paths[one.before].position
    )


@kernel
def exchange_delta(w: Work, one: Segment, two: Segment) -> float:
    """The delta of two segments changing places. A segment given twice is reversed in place."""
    route, other = w.nodes[one.before].route, w.nodes[two.before].route
    source, target = w.nodes[route].place, w.nodes[other].place
    fleet = fleet_at(w, source)
    km, minutes = _replacement(w, fleet, one, two)
    if one.before == two.before and one.after == two.after:
        return route_change(w, route, 0, km, minutes, 0.0) if one.is_reversed else math.inf
    other_km, other_minutes = _replacement(w, fleet, two, one)
    if route == other:
        if not _are_apart(w, one, two):
            return math.inf
        return route_change(w, route, 0, km + other_km, minutes + other_minutes, 0.0)
    stops_out, load_out, variance_out = _contents(w, one)
    stops_in, load_in, variance_in = _contents(w, two)
    stops, load = stops_out - stops_in, load_out - load_in
    delta = route_change(w, route, -stops, km, minutes, -load)
    delta += route_change(w, other, stops, other_km, other_minutes, load)
    if source != target:
        delta += demand_transfer_change(w, source, target, load, variance_out - variance_in)
        delta += reach_change(w, one.before, one.after, target)
        delta += reach_change(w, two.before, two.after, source)
    return delta


@kernel
def _lift(w: Work, segment: Segment, stops: Table[int]) -> int:
    count = 0
    while w.nodes[segment.before].next != segment.after:
        stops[count] = _ends(w, segment, segment.is_reversed)[0]
        unlink(w, stops[count])
        count += 1
    return count


@kernel
def exchange(w: Work, one: Segment, two: Segment) -> None:
    route, other = w.nodes[one.before].route, w.nodes[two.before].route
    count, other_count = _lift(w, one, w.buffer), _lift(w, two, w.second_buffer)
    after = two.before if other != w.blank else new_route(w, origin_of(w, w.blank))
    link_all(w, w.buffer, 0, count, after)
    link_all(w, w.second_buffer, 0, other_count, one.before)
    drop_if_empty(w, route)
    if other != route and other != w.blank:
        drop_if_empty(w, other)


@kernel
def note(w: Work, attribute: int, is_added: bool) -> None:
    """List an attribute as added or dropped. One that is both cancels out."""
    opposite = w.dropped if is_added else w.added
    count = w.dropped_count if is_added else w.added_count
    for position in range(count):
        if opposite[position] == attribute:
            opposite[position] = opposite[count - 1]
            w.dropped_count -= int(is_added)
            w.added_count -= int(not is_added)
            return
    if is_added and w.added_count < MOST_ATTRIBUTES:
        w.added[w.added_count] = attribute
        w.added_count += 1
    elif not is_added and w.dropped_count < MOST_ATTRIBUTES:
        w.dropped[w.dropped_count] = attribute
        w.dropped_count += 1


@kernel
def note_leg(w: Work, start: int, end: int, is_added: bool) -> None:
    """Attributes 2s and 2s + 1 say that site s is open or closed; the legs follow, hashed."""
    here, there = w.nodes[start].place, w.nodes[end].place
    if w.is_symmetric and here > there:
        here, there = there, here
    if here != there:
        legs = w.attribute_count - 2 * w.site_count
        note(w, 2 * w.site_count + (here * w.site_count + there) % legs, is_added)


@kernel
def _note_filling(w: Work, segment: Segment, gap: Segment, is_added: bool) -> None:
    if w.nodes[segment.before].next == segment.after:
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
def no_segments() -> tuple[Segment, Segment]:
    return segment(NONE, NONE, 0), segment(NONE, NONE, 0)
