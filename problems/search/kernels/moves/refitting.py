"""Giving a route another kind: another vehicle, or for a truck another frequency."""

import math

from scndp.problems.search.kernels.pricing.changes import (
    handover_change,
    price_now,
    redriven_change,
)
from scndp.problems.search.kernels.pricing.penalties import QUOTE
from scndp.problems.search.kernels.pricing.routes import route_price
from scndp.problems.search.kernels.pricing.summary import of_head
from scndp.problems.search.kernels.runtime.jit import inline, kernel, shared
from scndp.problems.search.kernels.state.journal import is_route
from scndp.problems.search.kernels.state.network import NONE, VAN
from scndp.problems.search.kernels.state.paths import kind_of, timed_head
from scndp.problems.search.kernels.state.rng import below
from scndp.problems.search.kernels.state.routes import set_kind
from scndp.problems.search.kernels.state.vehicles import may_become, spare_kind, vehicles_left
from scndp.problems.search.kernels.state.work import STEP, Work


@shared
def refit_delta(w: Work, route: int, kind: int) -> float:
    head, old, new = timed_head(w, route), kind_of(w, route), w.kinds[kind]
    if new.clock != old.clock:
        return redriven_change(w, route, new, head.place, head.next)
    delta = route_price(w, new, of_head(head, 0, 0.0, 0.0, 0.0), QUOTE) - price_now(w, route)
    return delta if new.fleet == VAN else delta + handover_change(w, route, route, head.place, new)


@kernel
def best_other_kind(w: Work, route: int) -> tuple[float, int]:
    """Its delta, and the kind; infinity and NONE if the origin has no other to spare."""
    fleet, best, best_kind = w.fleets[kind_of(w, route).fleet], math.inf, NONE
    for kind in range(fleet.first_kind, fleet.end_kind):
        if kind != w.nodes[route].kind and may_become(w, route, kind):
            delta = refit_delta(w, route, kind)
            if delta < best:
                best, best_kind = delta, kind
    return best, best_kind


@kernel
def refit(w: Work, route: int) -> None:
    """Give a route the kind that suits it best."""
    delta, kind = best_other_kind(w, route)
    if delta < -1e-9 * w.cost_step:
        set_kind(w, route, kind)


@kernel
def refit_changed(w: Work) -> None:
    """Refit each route whose stops this move has changed."""
    for position in range(w.journal.changed_count[STEP] if w.has_kinds else 0):
        route = w.journal.changed[position]
        now, before = w.nodes[route], w.journal.nodes[route]
        if is_route(w, w.nodes, route) and (now.km != before.km or now.count != before.count):
            refit(w, route)


@inline
def may_swap_kinds(w: Work, route: int, other: int) -> bool:
    one, two = w.nodes[route], w.nodes[other]
    if one.place == two.place:
        return one.kind != two.kind
    return (
        one.kind != two.kind and may_become(w, route, two.kind) and may_become(w, other, one.kind)
    )


@kernel
def swap_kinds(w: Work, route: int, other: int) -> None:
    kind = w.nodes[route].kind
    set_kind(w, route, w.nodes[other].kind)
    set_kind(w, other, kind)


@kernel
def keep_within_fleet(w: Work, route: int) -> None:
    """After a trade of routes, a route's origin may have too many of its vehicle."""
    head = w.nodes[route]
    if vehicles_left(w, head.place, head.kind) < 0:
        set_kind(w, route, spare_kind(w, head.place, head.kind))


@inline
def random_kind(w: Work, fleet: int) -> int:
    first, end = w.fleets[fleet].first_kind, w.fleets[fleet].end_kind
    return first + below(w, end - first) if end - first > 1 else first
