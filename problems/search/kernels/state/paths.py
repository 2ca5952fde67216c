"""Sums and summaries along each route. They are worked out when needed, and kept while it lasts."""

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
from scndp.problems.search.kernels.state.network import KindFacts
from scndp.problems.search.kernels.state.work import ALL_UNTIMED, TIMED, Node, Work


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
def time_stops(w: Work, route: int) -> None:
    """Bring `ahead` and `behind` up to date on a route, but for their loads."""
    if w.derived.paths[route].timing != TIMED or route == w.blank:
        _time(w, route)


@inline
def timed_head(w: Work, route: int) -> Node:
    """The head of a route, with all its figures up to date."""
    if kind_of(w, route).is_walked and w.derived.paths[route].timing == ALL_UNTIMED:
        _time(w, route)
    return w.nodes[route]


@shared
def _time(w: Work, route: int) -> None:
    head, kind = w.nodes[route], kind_of(w, route)
    summary, last, stop = of_origin(kind.starts, math.inf), head.place + 0, head.next
    store(w.derived.ahead[route], summary)
    while stop != route:
        summary = merged(w, kind.fleet, summary, last, stop, of_stop(w, kind, stop))
        store(w.derived.ahead[stop], summary)
        last, stop = stop, w.nodes[stop].next
    rest, first, stop = of_origin(-math.inf, kind.ends), head.place + 0, head.previous
    store(w.derived.behind[route], rest)
    if w.derived.paths[route].timing == ALL_UNTIMED:
        whole = merged(w, kind.fleet, summary, last, first, rest)
        head.minutes, head.tail, head.lateness = whole.minutes, whole.tail, whole.lateness
        head.road_km = whole.road_km
    while stop != route:
        rest = merged(w, kind.fleet, of_stop(w, kind, stop), stop, first, rest)
        store(w.derived.behind[stop], rest)
        first, stop = stop, w.nodes[stop].previous
    w.derived.paths[route].timing = TIMED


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
    route = w.nodes[node].route
    if kind.clock != kind_of(w, route).clock:
        return _walked_up_to(w, kind, node)
    time_stops(w, route)
    return stored(w.derived.ahead[node])


@inline
def onwards(w: Work, kind: KindFacts, origin: int, node: int) -> Summary:
    """A route from `node` to its last stop, and on to `origin`. Ignore its load."""
    route = w.nodes[node].route
    if kind.clock != kind_of(w, route).clock or origin != w.nodes[route].place:
        return _walked_onwards(w, kind, origin, node)
    time_stops(w, route)
    return stored(w.derived.behind[node])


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
