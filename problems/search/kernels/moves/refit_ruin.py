"""The ruin that gives a route another kind, and frees the stops that this no longer suits."""

from scndp.problems.search.kernels.moves.refitting import random_kind
from scndp.problems.search.kernels.moves.strings import MEAN_REMOVED, remove_strings
from scndp.problems.search.kernels.pricing.changes import resupply_change
from scndp.problems.search.kernels.pricing.legs import fleet_at
from scndp.problems.search.kernels.pricing.routes import has_room
from scndp.problems.search.kernels.runtime.jit import kernel
from scndp.problems.search.kernels.state.network import NONE, TRUCK, VAN
from scndp.problems.search.kernels.state.paths import along, kind_of
from scndp.problems.search.kernels.state.rng import below, mostly_small, uniform
from scndp.problems.search.kernels.state.routes import (
    link,
    new_route,
    origin_of,
    remove,
    rides_a_truck,
    rides_a_van,
    set_kind,
    unlink,
)
from scndp.problems.search.kernels.state.vehicles import (
    has_spare_vehicle,
    may_become,
    vehicles_left,
)
from scndp.problems.search.kernels.state.work import Work

_SPLIT_SHARE = 0.9


@kernel
def free_stocks_that_gain(w: Work, centre: int, kind: int) -> None:
    """Take off their trucks the nearest few stocks that would cost less on this kind of truck."""
    count, route = w.nearest.hospital_count, w.nodes[centre].route
    if w.kinds[kind].fleet == VAN or w.stocks.supply_count == 1:
        return
    left = mostly_small(w, 2 * MEAN_REMOVED)
    for rank in range(count):
        stop = w.nearest.hospitals[centre * count + rank]
        is_elsewhere = rides_a_truck(w, stop) and w.nodes[stop].route != route
        if left and is_elsewhere and resupply_change(w, stop, w.kinds[kind]) < 0.0:
            remove(w, stop)
            left -= 1


@kernel
def _shed(w: Work, route: int, kind: int) -> None:
    """Give a route this kind, and take off the stops that it has no room for.

    Most often they get further vehicles of that kind, which no single stop would repay. Half the
    time, a truck also loses the stocks that the change makes dearer. One stop stays.
    """
    head, stop = w.nodes[route], w.nodes[route].next
    if w.kinds[kind].fleet == TRUCK and uniform(w) < 0.5:
        while stop != route and head.count > 1:
            leaver, stop = stop, w.nodes[stop].next
            if resupply_change(w, leaver, w.kinds[kind]) > 0.0:
                remove(w, leaver)
    set_kind(w, route, kind)
    stop = head.next
    for _ in range(below(w, head.count)):
        stop = w.nodes[stop].next
    splits, extra = uniform(w) < _SPLIT_SHARE, NONE
    while head.count > 1 and not has_room(w, route, 0.0):
        leaver, stop = stop, along(w, stop, True)
        if splits and (extra == NONE or not has_room(w, extra, w.nodes[leaver].load)):
            # The more of a vehicle that the rest would fill, the likelier it is to get one.
            splits = head.load > (1.0 + uniform(w)) * w.kinds[kind].capacity
            splits &= has_spare_vehicle(w, head.place) and vehicles_left(w, head.place, kind) > 0
            extra = new_route(w, head.place, kind) if splits else NONE
        if splits:
            unlink(w, leaver)
            link(w, leaver, w.nodes[extra].previous)
        else:
            remove(w, leaver)


@kernel
def refit_route(w: Work, centre: int) -> bool:
    """Give the route of `centre` another kind, if need be in exchange with another route."""
    if rides_a_van(w, centre) and w.fleets[VAN].end_kind - w.fleets[VAN].first_kind == 1:
        centre = origin_of(w, centre)
    route = w.nodes[centre].route
    if route == NONE:
        return False
    origin, old = w.nodes[route].place, w.nodes[route].kind
    kind = random_kind(w, fleet_at(w, origin))
    if kind == old:
        return False
    partner = NONE
    if not may_become(w, route, kind):
        seen, other = 0, w.nodes[origin].next_route
        while other != origin:
            if kind_of(w, other).vehicle == w.kinds[kind].vehicle:
                seen += 1
                partner = other if below(w, seen) == 0 else partner
            other = w.nodes[other].next_route
        if partner == NONE:
            return False
        _shed(w, partner, old)
    _shed(w, route, kind)
    if partner != NONE:
        remove_strings(w, w.nodes[partner].next, False)
    free_stocks_that_gain(w, centre, kind)
    remove_strings(w, centre, False)
    return True
