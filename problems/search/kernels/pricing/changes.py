"""What a change would add to the objective. Moves ask here, and so need not know the rules."""

import math

from scndp.problems.search.kernels.pricing.legs import is_main
from scndp.problems.search.kernels.pricing.penalties import QUOTE
from scndp.problems.search.kernels.pricing.routes import (
    load_penalty,
    route_penalty,
    route_price,
    stop_price,
    time_penalty,
)
from scndp.problems.search.kernels.pricing.stocks import (
    Pool,
    bank_price,
    holder_price,
    pool_of,
    pooled,
)
from scndp.problems.search.kernels.pricing.summary import Summary, of_head, round_trip
from scndp.problems.search.kernels.runtime.jit import inline, kernel, shared
from scndp.problems.search.kernels.state.network import NONE, VAN, KindFacts
from scndp.problems.search.kernels.state.paths import along, kind_of, timed_head, walked
from scndp.problems.search.kernels.state.work import Work


@inline
def _as_it_is(w: Work, route: int) -> Summary:
    return of_head(timed_head(w, route), 0, 0.0, 0.0, 0.0)


@inline
def price_now(w: Work, route: int) -> float:
    return route_price(w, kind_of(w, route), _as_it_is(w, route), QUOTE)


@inline
def breaks_a_rule(w: Work, route: int) -> bool:
    return route_penalty(w, kind_of(w, route), _as_it_is(w, route), QUOTE) > 0.0


@inline
def least_change(w: Work, route: int, stops: int, km: float, load: float) -> float:
    """For a route whose figures grow by this much. It is exact unless the route `is_timed`."""
    head, kind = w.nodes[route], kind_of(w, route)
    fixed = kind.fixed_cost if head.count + stops > 0 else 0.0
    least = fixed + load_penalty(w, kind, head.load + load, QUOTE)
    if kind.is_timed:
        least += kind.km_cost * (head.km + km)
        return -math.inf if w.terms_may_pay else least - price_now(w, route)
    fixed = kind.fixed_cost if head.count > 0 else 0.0
    return least + kind.km_cost * km - fixed - load_penalty(w, kind, head.load, QUOTE)


@inline
def reloading_floor(w: Work, route: int, load: float) -> float:
    """For a route that gains this load. It is exact unless a cost term reads the load."""
    kind, carried = kind_of(w, route), w.nodes[route].load
    return load_penalty(w, kind, carried + load, QUOTE) - load_penalty(w, kind, carried, QUOTE)


@inline
def retiming_change(w: Work, route: int, minutes: float) -> float:
    """For a route that `is_summed`, and takes this much longer."""
    kind, now = kind_of(w, route), w.nodes[route].minutes
    overtime = time_penalty(w, kind, now + minutes, QUOTE) - time_penalty(w, kind, now, QUOTE)
    return kind.minute_cost * minutes + overtime


@kernel
def redriven_change(w: Work, route: int, kind: KindFacts, origin: int, first: int) -> float:
    """For the same loop of stops, driven by `kind` from `origin`, and starting at `first`.

    It leaves out the demand that changes origin.
    """
    last = along(w, first, False)
    whole = round_trip(w, kind, origin, first, walked(w, kind, first, last, True), last)
    change = route_price(w, kind, whole, QUOTE) - price_now(w, route)
    return change + handover_change(w, route, route, origin, kind)


@inline
def handover_change(w: Work, before: int, after: int, origin: int, kind: KindFacts) -> float:
    """For the stops strictly between two nodes, on going to a route of this origin and kind."""
    if not w.rules.prices_stops and kind.supply == kind_of(w, w.nodes[before].route).supply:
        return 0.0
    return _handover_change(w, before, after, origin, kind)


@shared
def _handover_change(w: Work, before: int, after: int, origin: int, kind: KindFacts) -> float:
    head = w.nodes[w.nodes[before].route]
    change, stop = 0.0, w.nodes[before].next
    while stop != after:
        change += stop_price(w, stop, origin, kind, QUOTE) + resupply_change(w, stop, kind)
        change -= stop_price(w, stop, head.place, w.kinds[head.kind], QUOTE)
        stop = w.nodes[stop].next
    return change


@inline
def resupply_change(w: Work, stop: int, kind: KindFacts) -> float:
    """For the stock at `stop`, if a route of this kind were to serve it."""
    if kind.fleet == VAN or kind.supply == w.nodes[stop].supply:
        return 0.0
    return _resupply_change(w, stop, kind.supply)


@shared
def _resupply_change(w: Work, stop: int, supply: int) -> float:
    node = w.nodes[stop]
    now = holder_price(w, stop, node, node.supply, QUOTE)
    return holder_price(w, stop, node, supply, QUOTE) - now


@inline
def _pool_change(w: Work, bank: int, sign: float, pool: Pool) -> float:
    node = w.nodes[bank]
    after = bank_price(w, bank, node.supply, pooled(pool_of(node), sign, pool), QUOTE)
    return after - bank_price(w, bank, node.supply, pool_of(node), QUOTE)


@inline
def _truck_change(w: Work, bank: int, load: float) -> float:
    truck = w.nodes[bank].route
    if truck == NONE:
        return 0.0
    kind = kind_of(w, truck)
    if kind.first_term < kind.end_term:
        return _reloading_change(w, truck, load)
    return reloading_floor(w, truck, load)


@shared
def _reloading_change(w: Work, route: int, load: float) -> float:
    loaded = of_head(timed_head(w, route), 0, load, 0.0, 0.0)
    return route_price(w, kind_of(w, route), loaded, QUOTE) - price_now(w, route)


@inline
def joining_change(w: Work, bank: int, pool: Pool) -> float:
    """At a bank and on its truck, when it takes this demand on."""
    return _pool_change(w, bank, 1.0, pool) + _truck_change(w, bank, pool.load)


@shared
def transfer_change(w: Work, source: int, target: int, pool: Pool) -> float:
    """At two different origins, and on their trucks, when demand moves between them."""
    if is_main(w, source):
        return 0.0
    change = _pool_change(w, source, -1.0, pool) + _pool_change(w, target, 1.0, pool)
    if w.nodes[source].route != w.nodes[target].route:
        change += _truck_change(w, source, -pool.load) + _truck_change(w, target, pool.load)
    return change
