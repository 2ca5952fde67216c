"""Small moves of either fleet. Each brings a `stop` next to a `target`, in one of a few variants.

A target is another stop, a route's head, or an origin, which stands for a new route. Deltas take
constant time, but for the reach rule, which is checked stop by stop when stops change banks.
"""

import math

from scndp.problems.search.kernels.costs import (
    demand_transfer_change,
    detour_minutes,
    fleet_at,
    is_forbidden,
    is_main,
    km_between,
    load_penalty_change,
    reach_penalty,
    route_change,
)
from scndp.problems.search.kernels.jit import entry, inline, kernel
from scndp.problems.search.kernels.journal import commit, watch_rules
from scndp.problems.search.kernels.near_banks import near_bank, near_main
from scndp.problems.search.kernels.rng import below
from scndp.problems.search.kernels.routes import (
    blank_at,
    has_spare_vehicle,
    is_bank,
    link,
    origin_of,
    rides_a_van,
    transfer_route,
    unlink,
)
from scndp.problems.search.kernels.segments import (
    Segment,
    exchange,
    exchange_delta,
    measure,
    no_segments,
    note_exchange,
    note_leg,
    segment,
)
from scndp.problems.search.kernels.transfers import reach_change, route_transfer_delta
from scndp.problems.search.kernels.work import (
    DIRECT,
    MOST_TARGETS,
    NEAR_BANKS,
    NO_STOCK,
    NONE,
    Work,
)

RELOCATE, SWAP, TWO_OPT, OR_OPT, TWO_OPT_STAR, SWAP_STAR, MOVE_ROUTE = range(7)
ELEMENTARY_KINDS = 7
VARIANTS = (2, 1, 2, 4, 4, 1, 1)

_NEIGHBOURS = 14
_BANKS = 3
_HEADS = 8


@inline
def _is_origin(w: Work, stop: int, target: int) -> bool:
    return is_main(w, target) or (is_bank(w, target) and w.nodes[stop].stock == NO_STOCK)


@kernel
def list_targets(w: Work, stop: int) -> int:
    """Fill `targets` with what is near `stop` in its own fleet: stops, origins and route heads."""
    by_truck, count = w.nodes[stop].stock != NO_STOCK, 0
    if w.nodes[stop].route == NONE or (by_truck and not w.has_trucks):
        return 0
    for rank in range(min(_BANKS, w.near_main_count) if by_truck else 0):
        w.targets[count], count = near_main(w, stop, rank), count + 1
    for rank in range(min(_NEIGHBOURS, w.neighbour_count)):
        near = w.targets[count] = w.neighbours[stop * w.neighbour_count + rank]
        count += w.nodes[near].stock == DIRECT if by_truck else rides_a_van(w, near)
    for rank in range(NEAR_BANKS if by_truck else _BANKS):
        w.targets[count] = near_bank(w, stop, rank)
        count += w.targets[count] != NONE
    origin = near_main(w, stop, 0) if by_truck else near_bank(w, stop, 0)
    route, end = w.nodes[origin].next_route, min(count + _HEADS, MOST_TARGETS)
    while route != origin and count < end:
        w.targets[count] = route
        route, count = w.nodes[route].next_route, count + 1
    return count


@inline
def _string_at(w: Work, stop: int, length: int, is_reversed: int) -> Segment:
    after = stop
    for _ in range(length):
        if after >= w.site_count:
            return no_segments()[0]
        after = w.nodes[after].next
    return segment(w.nodes[stop].previous, after, is_reversed)


@inline
def _two_opt(w: Work, stop: int, target: int, variant: int) -> tuple[Segment, Segment]:
    """Reverses what lies between the legs after the two nodes, or between those before them."""
    if variant:
        stop, target = w.nodes[stop].previous, w.nodes[target].previous
    if w.paths[stop].position > w.paths[target].position:
        stop, target = target, stop
    if w.paths[target].position - w.paths[stop].position < 2:
        return no_segments()
    between = segment(stop, w.nodes[target].next, 1)
    return between, between


@inline
def _two_opt_star(w: Work, stop: int, target: int, variant: int) -> tuple[Segment, Segment]:
    """Swaps the ends of two routes, or the end of one with the start of the other, reversed."""
    node, other = w.nodes[stop], w.nodes[target]
    if variant == 0:
        return segment(stop, node.route, 0), segment(other.previous, other.route, 0)
    if variant == 1:
        return segment(node.previous, node.route, 0), segment(target, other.route, 0)
    if variant == 2:
        return segment(stop, node.route, 1), segment(other.route, other.next, 1)
    return segment(node.route, stop, 1), segment(other.previous, other.route, 1)


@inline
def _segments(w: Work, kind: int, stop: int, target: int, variant: int) -> tuple[Segment, Segment]:
    if _is_origin(w, stop, target):
        if kind in (SWAP, TWO_OPT) or not has_spare_vehicle(w, target):
            return no_segments()
        if variant != 1 and not (kind == OR_OPT and variant == 3):
            return no_segments()
        target = blank_at(w, target)
    measure(w, stop)
    measure(w, target)
    other = w.nodes[target]
    if kind in (RELOCATE, OR_OPT):
        length = 1 if kind == RELOCATE else 2 + variant // 2
        if variant % 2:
            return _string_at(w, stop, length, 0), segment(target, other.next, 0)
        return _string_at(w, stop, length, 1), segment(other.previous, target, 0)
    if kind == SWAP:
        return _string_at(w, stop, 1, 0), _string_at(w, target, 1, 0)
    if (kind == TWO_OPT) != (w.nodes[stop].route == other.route):
        return no_segments()
    if kind == TWO_OPT:
        return _two_opt(w, stop, target, variant)
    return _two_opt_star(w, stop, target, variant)


@inline
def _detour_km(w: Work, fleet: int, before: int, stop: int, after: int) -> float:
    start, end = w.nodes[before].place, w.nodes[after].place
    there_and_on = km_between(w, fleet, start, stop) + km_between(w, fleet, stop, end)
    return there_and_on - km_between(w, fleet, start, end)


@kernel
def _place_instead_of(w: Work, stop: int, leaver: int) -> tuple[int, int]:
    """The two nodes to put `stop` between, on the route of `leaver` once that has left."""
    node = w.nodes[leaver]
    fleet = fleet_at(w, origin_of(w, leaver))
    before, after = node.previous, node.next
    best = _detour_km(w, fleet, before, stop, after)
    for rank in range(-1, min(_NEIGHBOURS, w.neighbour_count)):
        near = w.neighbours[stop * w.neighbour_count + rank] if rank >= 0 else node.route
        if w.nodes[near].route == node.route and near != leaver:
            for start in (w.nodes[near].previous + 0, near):
                end = w.nodes[start].next
                if start != leaver and end != leaver:
                    km = _detour_km(w, fleet, start, stop, end)
                    if km < best:
                        best, before, after = km, start, end
    return before, after


@kernel
def _replacement_delta(w: Work, stop: int, leaver: int) -> float:
    node, origin = w.nodes[leaver], origin_of(w, leaver)
    fleet = fleet_at(w, origin)
    before, after = _place_instead_of(w, stop, leaver)
    km = _detour_km(w, fleet, before, stop, after)
    km -= _detour_km(w, fleet, node.previous, leaver, node.next)
    minutes = 0.0
    if w.fleets[fleet].is_timed:
        minutes = detour_minutes(w, w.nodes[before].place, stop, w.nodes[after].place)
        minutes -= detour_minutes(w, w.nodes[node.previous].place, leaver, w.nodes[node.next].place)
    reach = reach_penalty(w, origin, stop) - reach_penalty(w, origin, leaver)
    return route_change(w, node.route, 0, km, minutes, w.nodes[stop].load - node.load) + reach


@kernel
def _swap_star_delta(w: Work, stop: int, target: int, to_beat: float) -> float:
    node, other = w.nodes[stop], w.nodes[target]
    if target >= w.site_count or _is_origin(w, stop, target) or node.route == other.route:
        return math.inf
    source, load = origin_of(w, stop), node.load - other.load
    fleet = fleet_at(w, source)
    delta = demand_transfer_change(
        w, source, origin_of(w, target), load, node.variance - other.variance
    )
    saved_km = _detour_km(w, fleet, node.previous, stop, node.next)
    saved_km += _detour_km(w, fleet, other.previous, target, other.next)
    hope = delta - w.fleets[fleet].km_cost * saved_km
    hope += load_penalty_change(w, fleet, w.nodes[node.route].load, -load)
    hope += load_penalty_change(w, fleet, w.nodes[other.route].load, load)
    if hope >= to_beat:
        return math.inf
    return delta + _replacement_delta(w, stop, target) + _replacement_delta(w, target, stop)


@kernel
def _move_route_delta(w: Work, first: int, bank: int) -> float:
    route = w.nodes[first].route
    head = w.nodes[route]
    if not _is_origin(w, first, bank):
        return math.inf
    if first == head.next if bank == head.place else not has_spare_vehicle(w, bank):
        return math.inf
    delta = route_transfer_delta(w, first, bank) + reach_change(w, route, route, bank)
    return delta + demand_transfer_change(w, head.place, bank, head.load, head.variance)


@kernel
def move_delta(w: Work, kind: int, stop: int, target: int, variant: int, to_beat: float) -> float:
    """The move's delta. Infinity if it is not allowed, and perhaps if it misses `to_beat`."""
    if kind == SWAP_STAR:
        delta = _swap_star_delta(w, stop, target, to_beat)
    elif kind == MOVE_ROUTE:
        delta = _move_route_delta(w, stop, target)
    else:
        one, two = _segments(w, kind, stop, target, variant)
        delta = math.inf if min(one.before, two.before) == NONE else exchange_delta(w, one, two)
    return math.inf if is_forbidden(w, delta) else delta


@kernel
def _note_detour(w: Work, before: int, stop: int, after: int, is_added: bool) -> None:
    note_leg(w, before, stop, is_added)
    note_leg(w, stop, after, is_added)
    note_leg(w, before, after, not is_added)


@kernel
def note_move(w: Work, kind: int, stop: int, target: int, variant: int) -> None:
    """Fill `added` and `dropped` with the legs that an allowed move changes."""
    w.added_count = w.dropped_count = 0
    if kind == SWAP_STAR:
        for mover, leaver in ((stop, target), (target, stop)):
            _note_detour(w, w.nodes[leaver].previous, leaver, w.nodes[leaver].next, False)
            before, after = _place_instead_of(w, mover, leaver)
            _note_detour(w, before, mover, after, True)
    elif kind == MOVE_ROUTE:
        node = w.nodes[stop]
        head = w.nodes[node.route]
        _note_detour(w, head.previous, node.route, head.next, False)
        _note_detour(w, head.previous if stop == head.next else node.previous, target, stop, True)
    else:
        one, two = _segments(w, kind, stop, target, variant)
        note_exchange(w, one, two)


@kernel
def make_move(w: Work, kind: int, stop: int, target: int, variant: int) -> None:
    """Change the plan, without committing."""
    if kind == SWAP_STAR:
        stop_after = _place_instead_of(w, stop, target)[0]
        target_after = _place_instead_of(w, target, stop)[0]
        unlink(w, stop)
        unlink(w, target)
        link(w, stop, stop_after)
        link(w, target, target_after)
    elif kind == MOVE_ROUTE:
        transfer_route(w, stop, target)
    else:
        one, two = _segments(w, kind, stop, target, variant)
        exchange(w, one, two)


@kernel
def draw_move(w: Work, kind: int) -> tuple[int, int, int]:
    """A random stop, target and variant; the target is NONE if the stop has none."""
    stop = w.main_count + below(w, w.site_count - w.main_count)
    count = list_targets(w, stop)
    target = w.targets[below(w, count)] if count else NONE
    if kind == MOVE_ROUTE and count and rides_a_van(w, stop):
        target = near_bank(w, stop, below(w, _BANKS))
    elif kind == MOVE_ROUTE and count:
        target = near_main(w, stop, below(w, min(_BANKS, w.near_main_count)))
    return stop, target, below(w, VARIANTS[kind])


@entry
def sample_move(w: Work, kind: int, seed: int) -> tuple[int, int, int]:
    w.random_state = seed
    return draw_move(w, kind)


@entry
def targets_of(w: Work, stop: int) -> int:
    return list_targets(w, stop)


@entry
def try_move(w: Work, kind: int, stop: int, target: int, variant: int, keep: bool) -> float:
    """Return a move's delta and list its attributes. With `keep`, an allowed move is made."""
    delta = move_delta(w, kind, stop, target, variant, math.inf)
    if delta < math.inf:
        note_move(w, kind, stop, target, variant)
        if keep:
            make_move(w, kind, stop, target, variant)
            commit(w)
            watch_rules(w)
    return delta
