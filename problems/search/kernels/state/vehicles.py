"""Which vehicles an origin has to spare. No move goes over these limits."""

from scndp.problems.search.kernels.pricing.legs import fleet_at
from scndp.problems.search.kernels.runtime.jit import inline, kernel
from scndp.problems.search.kernels.state.paths import kind_of
from scndp.problems.search.kernels.state.work import Work


@inline
def has_spare_vehicle(w: Work, origin: int) -> bool:
    """If so, it has a spare one of some kind."""
    return w.nodes[origin].count < w.sites[origin].max_routes


@inline
def vehicles_left(w: Work, origin: int, kind: int) -> int:
    """Of this kind's vehicle, leaving aside the limit on all the origin's routes together."""
    if not w.limited_vehicles:
        return 1
    if w.derived.vehicles_key[origin] != w.nodes[origin].vehicles_key:
        _count_vehicles(w, origin)
    cell = origin * w.limited_vehicles + w.kinds[kind].vehicle
    return w.most_routes[cell] - w.derived.vehicles_out[cell]


@kernel
def _count_vehicles(w: Work, origin: int) -> None:
    out, row = w.derived.vehicles_out, origin * w.limited_vehicles
    w.derived.vehicles_key[origin] = w.nodes[origin].vehicles_key
    for vehicle in range(w.limited_vehicles):
        out[row + vehicle] = 0
    route = w.nodes[origin].next_route
    while route != origin:
        out[row + kind_of(w, route).vehicle] += 1
        route = w.nodes[route].next_route


@inline
def may_become(w: Work, route: int, kind: int) -> bool:
    is_same = w.kinds[kind].vehicle == kind_of(w, route).vehicle
    return is_same or vehicles_left(w, w.nodes[route].place, kind) > 0


@kernel
def spare_kind(w: Work, origin: int, wanted: int) -> int:
    """`wanted` if the origin has one to spare, or has none of any kind; or else its roomiest."""
    if vehicles_left(w, origin, wanted) > 0:
        return wanted
    fleet, capacity = w.fleets[fleet_at(w, origin)], 0.0
    for kind in range(fleet.first_kind, fleet.end_kind):
        if w.kinds[kind].capacity > capacity and vehicles_left(w, origin, kind) > 0:
            wanted, capacity = kind, w.kinds[kind].capacity
    return wanted


@inline
def usual_kind(w: Work, origin: int) -> int:
    return spare_kind(w, origin, w.fleets[fleet_at(w, origin)].usual_kind)
