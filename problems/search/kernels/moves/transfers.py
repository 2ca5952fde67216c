"""Moving a whole route to another origin."""

import math

from scndp.problems.search.kernels.pricing.changes import (
    handover_change,
    redriven_change,
    transfer_change,
)
from scndp.problems.search.kernels.pricing.legs import fleet_at, km_between
from scndp.problems.search.kernels.runtime.jit import inline, kernel, shared
from scndp.problems.search.kernels.state.near_banks import near_bank
from scndp.problems.search.kernels.state.network import NONE
from scndp.problems.search.kernels.state.paths import along, kind_of, pool_between
from scndp.problems.search.kernels.state.routes import dissolve, transfer_route
from scndp.problems.search.kernels.state.vehicles import spare_kind
from scndp.problems.search.kernels.state.work import NEAR_BANKS, Work


@inline
def transfer_km(w: Work, first: int, origin: int) -> float:
    """The km that the route of `first` gains if it starts with that stop, from `origin`."""
    head, fleet = w.nodes[w.nodes[first].route], fleet_at(w, origin)
    last = along(w, first, False)
    km = km_between(w, fleet, origin, first) + km_between(w, fleet, last, origin)
    km -= head.leg + w.nodes[head.previous].leg
    if first != head.next:
        km += km_between(w, fleet, head.previous, head.next) - w.nodes[last].leg
    return km


@inline
def kind_after_transfer(w: Work, route: int, origin: int) -> int:
    head = w.nodes[route]
    return head.kind if origin == head.place else spare_kind(w, origin, head.kind)


@shared
def transfer_delta(w: Work, first: int, origin: int) -> float:
    route = w.nodes[first].route
    source, kind = w.nodes[route].place, w.kinds[kind_after_transfer(w, route, origin)]
    if kind.is_timed or w.has_kinds:
        delta = redriven_change(w, route, kind, origin, first)
    else:
        delta = kind.km_cost * transfer_km(w, first, origin)
        delta += handover_change(w, route, route, origin, kind)
    if source != origin:
        delta += transfer_change(w, source, origin, pool_between(w, route, route))
    return delta


@kernel
def cheapest_transfer(w: Work, route: int, origin: int) -> tuple[float, int]:
    """The delta of moving a route to `origin`, and the stop that it should then start at."""
    head = w.nodes[route]
    least, first, stop = math.inf, head.next, head.next
    while stop != route:
        km = transfer_km(w, stop, origin)
        if km < least:
            least, first = km, stop
        stop = w.nodes[stop].next
    delta = transfer_delta(w, first, origin)
    if first != head.next and kind_of(w, route).is_walked:  # its order may suit the clock better
        in_order = transfer_delta(w, head.next, origin)
        if in_order < delta:
            delta, first = in_order, head.next
    return delta, first


@kernel
def transfer_or_dissolve(w: Work, route: int) -> None:
    """Move a van route to the near bank that suits it best, or dissolve it if none has a van."""
    head = w.nodes[route]
    source, best, best_first, best_bank = head.place, math.inf, NONE, NONE
    for rank in range(NEAR_BANKS):
        bank = near_bank(w, head.next, rank)
        if bank != NONE and w.nodes[bank].count - (bank == source) < w.sites[bank].max_routes:
            delta, first = cheapest_transfer(w, route, bank)
            if delta < best:
                best, best_first, best_bank = delta, first, bank
    if best_bank == NONE:
        dissolve(w, route)
    else:
        transfer_route(w, best_first, best_bank)
