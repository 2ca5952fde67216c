"""Sums and summaries along each route. They are worked out when needed, and kept while it lasts.

The stops with a summary of the way `ahead` of them are always a route's first few, and those with
one of the way `behind` its last few. So a move retimes only the stops near its changes.
"""

import math

from scndp.problems.search.kernels.pricing.legs import fleet_at, km_between
from scndp.problems.search.kernels.pricing.stocks import Pool, plain_pool, pool_of, pooled
from scndp.problems.search.kernels.pricing.summary import (
    Summary,
    followed,
    merged,
    of_origin,
    of_stop,
    store,
    stored,
)
from scndp.problems.search.kernels.runtime.jit import inline, kernel, shared
from scndp.problems.search.kernels.state.network import NONE, KindFacts
from scndp.problems.search.kernels.state.work import Node, Work


@inline
def kind_of(w: Work, route: int) -> KindFacts:
    return w.kinds[w.nodes[route].kind]


@inline
def measure(w: Work, node: int) -> None:
    """Bring the `paths` along the route of `node` up to date. Call it only between moves."""
    if w.derived.paths[w.nodes[node].route].is_stale:
        _measure(w, w.nodes[node].route)


@kernel
def _measure(w: Work, route: int) -> None:
    fleet, paths = fleet_at(w, w.nodes[route].place), w.derived.paths
    previous, stop = route, w.nodes[route].next
    while stop != route:
        here, last, node = paths[stop], paths[previous], w.nodes[stop]
        here.position = last.position + 1
        here.load, here.variance = last.load + node.load, last.variance + node.variance
        here.km = last.km + w.nodes[previous].leg
        here.km_back = last.km_back + km_between(w, fleet, stop, w.nodes[previous].place)
        previous, stop = stop, node.next
    paths[route].is_stale = False


@inline
def forget_timing(w: Work, before: int, after: int) -> None:
    """Of what depends on the stretch between these two nodes of a route."""
    _forget_behind(w, before)
    _forget_ahead(w, after)


@inline
def _forget_ahead(w: Work, node: int) -> None:
    while w.derived.paths[node].has_ahead:
        w.derived.paths[node].has_ahead = False
        node = w.nodes[node].next


@inline
def _forget_behind(w: Work, node: int) -> None:
    while w.derived.paths[node].has_behind:
        w.derived.paths[node].has_behind = False
        node = w.nodes[node].previous


@inline
def revert(w: Work, index: int, saved: Node) -> None:
    """Set a node back to `saved`, whose figures must be up to date."""
    node = w.nodes[index]
    if index >= w.site_count:
        w.derived.paths[index].changed_at = NONE
        if node.place != saved.place or node.kind != saved.kind:
            forget_timing(w, node.previous, node.next)
    else:
        if node.route != saved.route or node.previous != saved.previous:
            _forget_ahead(w, index)
        if node.route != saved.route or node.next != saved.next:
            _forget_behind(w, index)
    w.nodes[index] = saved


@inline
def _ahead(w: Work, kind: KindFacts, node: int) -> Summary:
    if node >= w.site_count:
        return of_origin(kind.starts, math.inf)
    if not w.derived.paths[node].has_ahead:
        _time_ahead(w, kind, node)
    return stored(w.derived.ahead[node])


@inline
def _behind(w: Work, kind: KindFacts, node: int) -> Summary:
    if node >= w.site_count:
        return of_origin(-math.inf, kind.ends)
    if not w.derived.paths[node].has_behind:
        _time_behind(w, kind, node)
    return stored(w.derived.behind[node])


@shared
def _time_ahead(w: Work, kind: KindFacts, stop: int) -> None:
    """Go on to `stop` from the last one before it that is timed."""
    paths, node = w.derived.paths, stop
    while node < w.site_count and not paths[node].has_ahead:
        node = w.nodes[node].previous
    is_head = node >= w.site_count
    summary = of_origin(kind.starts, math.inf) if is_head else stored(w.derived.ahead[node])
    while node != stop:
        last, node = w.nodes[node].place, w.nodes[node].next
        summary = merged(w, kind.fleet, summary, last, node, of_stop(w, kind, node))
        store(w.derived.ahead[node], summary)
        paths[node].has_ahead = True


@shared
def _time_behind(w: Work, kind: KindFacts, stop: int) -> None:
    """Go back to `stop` from the first one after it that is timed."""
    paths, node = w.derived.paths, stop
    while node < w.site_count and not paths[node].has_behind:
        node = w.nodes[node].next
    is_head = node >= w.site_count
    summary = of_origin(-math.inf, kind.ends) if is_head else stored(w.derived.behind[node])
    while node != stop:
        first, node = w.nodes[node].place, w.nodes[node].previous
        summary = merged(w, kind.fleet, of_stop(w, kind, node), node, first, summary)
        store(w.derived.behind[node], summary)
        paths[node].has_behind = True


@inline
def timed_head(w: Work, route: int) -> Node:
    """The head of a route, with all its figures up to date."""
    if kind_of(w, route).is_walked and w.derived.paths[route].changed_at != NONE:
        _time_head(w, route)
    return w.nodes[route]


@shared
def _time_head(w: Work, route: int) -> None:
    """Join the two halves where the route last changed, since both are timed nearly up to there."""
    head, kind, node = w.nodes[route], kind_of(w, route), w.derived.paths[route].changed_at
    after = w.nodes[node].next
    here, there = w.nodes[node].place, w.nodes[after].place
    whole = merged(w, kind.fleet, _ahead(w, kind, node), here, there, _behind(w, kind, after))
    head.minutes, head.tail, head.lateness = whole.minutes, whole.tail, whole.lateness
    head.road_km, w.derived.paths[route].changed_at = whole.road_km, NONE


@inline
def along(w: Work, node: int, is_forward: bool) -> int:
    """The next stop on the same route, either way, passing over the origin."""
    node = w.nodes[node].next if is_forward else w.nodes[node].previous
    if node >= w.site_count:
        node = w.nodes[node].next if is_forward else w.nodes[node].previous
    return node


@shared
def walked(w: Work, kind: KindFacts, first: int, last: int, is_forward: bool) -> Summary:
    """The stops from `first` to `last` of one route, as this kind would drive them."""
    summary = of_stop(w, kind, first)
    while first != last:
        stop = along(w, first, is_forward)
        summary, first = followed(w, kind, summary, first, stop), stop
    return summary


@kernel
def pool_between(w: Work, before: int, after: int) -> Pool:
    """The demand of the stops strictly between two nodes of a route."""
    pool, stop = plain_pool(0.0, 0.0), w.nodes[before].next
    while stop != after:
        pool, stop = pooled(pool, 1.0, pool_of(w.nodes[stop])), w.nodes[stop].next
    return pool


@inline
def up_to(w: Work, kind: KindFacts, node: int) -> Summary:
    """A route from its origin up to and with `node`, as `kind` would drive it. Ignore its load."""
    if kind.clock != kind_of(w, w.nodes[node].route).clock:
        return _walked_up_to(w, kind, node)
    return _ahead(w, kind, node)


@inline
def onwards(w: Work, kind: KindFacts, origin: int, node: int) -> Summary:
    """A route from `node` to its last stop, and on to `origin`. Ignore its load."""
    route = w.nodes[node].route
    if kind.clock != kind_of(w, route).clock or origin != w.nodes[route].place:
        return _walked_onwards(w, kind, origin, node)
    return _behind(w, kind, node)


@kernel
def _walked_up_to(w: Work, kind: KindFacts, node: int) -> Summary:
    head, leaving = w.nodes[w.nodes[node].route], of_origin(kind.starts, math.inf)
    if node >= w.site_count:
        return leaving
    stops = walked(w, kind, head.next, node, True)
    return merged(w, kind.fleet, leaving, head.place, head.next, stops)


@kernel
def _walked_onwards(w: Work, kind: KindFacts, origin: int, node: int) -> Summary:
    last, returning = w.nodes[w.nodes[node].route].previous, of_origin(-math.inf, kind.ends)
    if node >= w.site_count:
        return returning
    return merged(w, kind.fleet, walked(w, kind, node, last, True), last, origin, returning)
