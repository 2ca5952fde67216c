"""Moving a whole route to another origin."""

import math

from scndp.problems.search.kernels.costs import (
    demand_transfer_change,
    fleet_at,
    km_between,
    minutes_between,
    reach_penalty,
    route_change,
)
from scndp.problems.search.kernels.jit import kernel
from scndp.problems.search.kernels.near_banks import near_bank
from scndp.problems.search.kernels.routes import (
    dissolve,
    transfer_route,
)
from scndp.problems.search.kernels.work import (
    NEAR_BANKS,
    NONE,
    VAN,
    Work,
)


@kernel
def route_transfer_delta(w: Work, first: int, bank: int) -> float:
    """The change on the route of `first` if it starts with that stop, from `bank`; reach aside."""
    node = w.nodes[first]
    head = w.nodes[node.route]
    fleet = fleet_at(w, bank)
    last = node.previous if node.previous != node.route else head.previous
    km = km_between(w, fleet, bank, first) + km_between(w, fleet, last, bank)
    km -= head.leg + w.nodes[head.previous].leg
    minutes = minutes_between(w, bank, first) + minutes_between(w, last, bank)
    minutes -= minutes_between(w, head.place, head.next)
    minutes -= minutes_between(w, head.previous, head.place)
    if first != head.next:
        km += km_between(w, fleet, head.previous, head.next) - w.nodes[last].leg
        minutes += minutes_between(w, head.previous, head.next) - minutes_between(w, last, first)
    return route_change(w, node.route, 0, km, minutes, 0.0)


@kernel
def reach_change(w: Work, before: int, after: int, origin: int) -> float:
    """The change in reach penalties if the stops strictly between two nodes go to `origin`."""
    source = w.nodes[w.nodes[before].route].place
    change = 0.0
    if w.max_reach < math.inf and source != origin:
        stop = w.nodes[before].next
        while stop != after:
            change += reach_penalty(w, origin, stop) - reach_penalty(w, source, stop)
            stop = w.nodes[stop].next
    return change


@kernel
def cheapest_transfer(w: Work, route: int, bank: int) -> tuple[float, int]:
    """The delta of moving a route to `bank`, and the stop that it should then start at."""
    head = w.nodes[route]
    best, first, stop = math.inf, head.next, head.next
    while stop != route:
        delta = route_transfer_delta(w, stop, bank)
        if delta < best:
            best, first = delta, stop
        stop = w.nodes[stop].next
    best += demand_transfer_change(w, head.place, bank, head.load, head.variance)
    return best + reach_change(w, route, route, bank), first


@kernel
def transfer_or_dissolve(w: Work, route: int) -> None:
    """Move a van route to the near bank that suits it best, or dissolve it if none has a van."""
    head = w.nodes[route]
    source, best, best_first, best_bank = head.place, math.inf, NONE, NONE
    for rank in range(NEAR_BANKS):
        bank = near_bank(w, head.next, rank)
        if bank != NONE and (w.nodes[bank].count - (bank == source) < w.fleets[VAN].max_routes):
            delta, first = cheapest_transfer(w, route, bank)
            if delta < best:
                best, best_first, best_bank = delta, first, bank
    if best_bank == NONE:
        dissolve(w, route)
    else:
        transfer_route(w, best_first, best_bank)
