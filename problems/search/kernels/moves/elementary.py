"""Small moves of either fleet. Each brings a `stop` next to a `target`, in one of a few variants.

A target is another stop, a route's head, or an origin, which stands for a new route. Most deltas
take constant time. Stops that change origin or kind are priced one by one, where that can matter.
"""

import math

from scndp.problems.search.kernels.moves.attributes import note_kind, note_leg
from scndp.problems.search.kernels.moves.refitting import (
    best_other_kind,
    may_swap_kinds,
    refit_delta,
    swap_kinds,
)
from scndp.problems.search.kernels.moves.segments import (
    Segment,
    exchange,
    exchange_delta,
    no_segment,
    note_exchange,
    pool_in,
    segment,
)
from scndp.problems.search.kernels.moves.swap_star import place_instead_of, swap_star_delta
from scndp.problems.search.kernels.moves.transfers import (
    kind_after_transfer,
    transfer_delta,
    transfer_km,
)
from scndp.problems.search.kernels.pricing.changes import (
    handover_change,
    least_change,
    transfer_change,
)
from scndp.problems.search.kernels.pricing.legs import is_bank, is_main
from scndp.problems.search.kernels.pricing.penalties import is_forbidden
from scndp.problems.search.kernels.runtime.jit import entry, inline, kernel, shared
from scndp.problems.search.kernels.state.journal import commit, watch_rules
from scndp.problems.search.kernels.state.near_banks import near_bank, near_main
from scndp.problems.search.kernels.state.network import NONE
from scndp.problems.search.kernels.state.paths import kind_of, measure
from scndp.problems.search.kernels.state.rng import below
from scndp.problems.search.kernels.state.routes import (
    blank_at,
    link,
    origin_of,
    rides_a_van,
    set_kind,
    transfer_route,
    unlink,
)
from scndp.problems.search.kernels.state.vehicles import has_spare_vehicle, spare_kind
from scndp.problems.search.kernels.state.work import (
    DIRECT,
    MOST_TARGETS,
    NEAR_BANKS,
    NO_STOCK,
    Work,
)

RELOCATE, SWAP, TWO_OPT, OR_OPT, TWO_OPT_STAR, SWAP_STAR, MOVE_ROUTE, CHANGE_VEHICLE = range(8)
ELEMENTARY_OPERATORS = 8
VARIANTS = (2, 1, 2, 4, 4, 1, 1, 1)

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
    for rank in range(min(_BANKS, w.nearest.main_count) if by_truck else 0):
        w.scratch.targets[count], count = near_main(w, stop, rank), count + 1
    for rank in range(min(_NEIGHBOURS, w.nearest.hospital_count)):
        near = w.scratch.targets[count] = w.nearest.hospitals[
            stop * w.nearest.hospital_count + rank
        ]
        count += w.nodes[near].stock == DIRECT if by_truck else rides_a_van(w, near)
    for rank in range(NEAR_BANKS if by_truck else _BANKS):
        bank = w.scratch.targets[count] = near_bank(w, stop, rank)
        count += bank >= (w.first_stop if by_truck else 0)
    origin = near_main(w, stop, 0) if by_truck else near_bank(w, stop, 0)
    route, end = w.nodes[origin].next_route, min(count + _HEADS, MOST_TARGETS)
    while route != origin and count < end:
        w.scratch.targets[count] = route
        route, count = w.nodes[route].next_route, count + 1
    return count


@inline
def _string_at(w: Work, stop: int, length: int, is_reversed: int) -> Segment:
    after = stop
    for _ in range(length):
        if after >= w.site_count:
            return no_segment()
        after = w.nodes[after].next
    return segment(w.nodes[stop].previous, after, is_reversed)


@inline
def _two_opt(w: Work, stop: int, target: int, variant: int) -> tuple[Segment, Segment]:
    """Reverses what lies between the legs after the two nodes, or between those before them."""
    if variant:
        stop, target = w.nodes[stop].previous, w.nodes[target].previous
    if w.derived.paths[stop].position > w.derived.paths[target].position:
        stop, target = target, stop
    if w.derived.paths[target].position - w.derived.paths[stop].position < 2:
        return no_segment(), no_segment()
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
def _segments(
    w: Work, operator: int, stop: int, target: int, variant: int
) -> tuple[Segment, Segment]:
    if _is_origin(w, stop, target):
        if operator in (SWAP, TWO_OPT) or not has_spare_vehicle(w, target):
            return no_segment(), no_segment()
        if variant != 1 and not (operator == OR_OPT and variant == 3):
            return no_segment(), no_segment()
        target = blank_at(w, target, spare_kind(w, target, w.nodes[w.nodes[stop].route].kind))
    measure(w, stop)
    measure(w, target)
    other = w.nodes[target]
    if operator in (RELOCATE, OR_OPT):
        length = 1 if operator == RELOCATE else 2 + variant // 2
        if variant % 2:
            return _string_at(w, stop, length, 0), segment(target, other.next, 0)
        return _string_at(w, stop, length, 1), segment(other.previous, target, 0)
    if operator == SWAP:
        return _string_at(w, stop, 1, 0), _string_at(w, target, 1, 0)
    if (operator == TWO_OPT) != (w.nodes[stop].route == other.route):
        return no_segment(), no_segment()
    if operator == TWO_OPT:
        return _two_opt(w, stop, target, variant)
    return _two_opt_star(w, stop, target, variant)


@kernel
def _move_route_delta(w: Work, first: int, origin: int, to_beat: float) -> float:
    route = w.nodes[first].route
    head, kind = w.nodes[route], kind_of(w, route)
    if not _is_origin(w, first, origin):
        return math.inf
    if first == head.next if origin == head.place else not has_spare_vehicle(w, origin):
        return math.inf
    if kind_after_transfer(w, route, origin) == head.kind:
        least = least_change(w, route, 0, transfer_km(w, first, origin), 0.0)
        if origin != head.place:
            measure(w, route)
            least += transfer_change(w, head.place, origin, pool_in(w, segment(route, route, 0)))
            least += handover_change(w, route, route, origin, kind)
        if not kind.is_timed or least > to_beat:
            return least
    return transfer_delta(w, first, origin)


@kernel
def _change_vehicle_delta(w: Work, first: int, target: int) -> float:
    """A route's first stop stands for it. Its own origin as the target gives it another kind."""
    route, other = w.nodes[first].route, w.nodes[target].route
    if first != w.nodes[route].next:
        return math.inf
    if _is_origin(w, first, target):
        return best_other_kind(w, route)[0] if target == w.nodes[route].place else math.inf
    if not may_swap_kinds(w, route, other):
        return math.inf
    return refit_delta(w, route, w.nodes[other].kind) + refit_delta(w, other, w.nodes[route].kind)


@shared
def move_delta(
    w: Work, operator: int, stop: int, target: int, variant: int, to_beat: float
) -> float:
    """The move's delta, or infinity if it is not allowed. Above `to_beat`, it may be inexact."""
    if operator == SWAP_STAR:
        is_stop = not _is_origin(w, stop, target)
        delta = swap_star_delta(w, stop, target, to_beat) if is_stop else math.inf
    elif operator == MOVE_ROUTE:
        delta = _move_route_delta(w, stop, target, to_beat)
    elif operator == CHANGE_VEHICLE:
        delta = _change_vehicle_delta(w, stop, target)
    else:
        one, two = _segments(w, operator, stop, target, variant)
        is_move = min(one.before, two.before) != NONE
        delta = exchange_delta(w, one, two, to_beat) if is_move else math.inf
    return math.inf if is_forbidden(w, delta) else delta


@kernel
def _note_detour(w: Work, before: int, stop: int, after: int, is_added: bool) -> None:
    note_leg(w, before, stop, is_added)
    note_leg(w, stop, after, is_added)
    note_leg(w, before, after, not is_added)


@shared
def note_move(w: Work, operator: int, stop: int, target: int, variant: int) -> None:
    """Fill `added` and `dropped` with the legs that an allowed move changes."""
    w.tabu.added_count = w.tabu.dropped_count = 0
    if operator == SWAP_STAR:
        for mover, leaver in ((stop, target), (target, stop)):
            _note_detour(w, w.nodes[leaver].previous, leaver, w.nodes[leaver].next, False)
            before, after = place_instead_of(w, mover, leaver)
            _note_detour(w, before, mover, after, True)
    elif operator == MOVE_ROUTE:
        node = w.nodes[stop]
        head = w.nodes[node.route]
        _note_detour(w, head.previous, node.route, head.next, False)
        _note_detour(w, head.previous if stop == head.next else node.previous, target, stop, True)
    elif operator == CHANGE_VEHICLE:
        route, other = w.nodes[stop].route, w.nodes[target].route
        if _is_origin(w, stop, target):
            note_kind(w, route, best_other_kind(w, route)[1])
        else:
            note_kind(w, route, w.nodes[other].kind)
            note_kind(w, other, w.nodes[route].kind)
    else:
        one, two = _segments(w, operator, stop, target, variant)
        note_exchange(w, one, two)


@shared
def make_move(w: Work, operator: int, stop: int, target: int, variant: int) -> None:
    """Change the plan, without committing."""
    if operator == SWAP_STAR:
        stop_after = place_instead_of(w, stop, target)[0]
        target_after = place_instead_of(w, target, stop)[0]
        unlink(w, stop)
        unlink(w, target)
        link(w, stop, stop_after)
        link(w, target, target_after)
    elif operator == MOVE_ROUTE:
        transfer_route(w, stop, target)
    elif operator == CHANGE_VEHICLE and _is_origin(w, stop, target):
        set_kind(w, w.nodes[stop].route, best_other_kind(w, w.nodes[stop].route)[1])
    elif operator == CHANGE_VEHICLE:
        swap_kinds(w, w.nodes[stop].route, w.nodes[target].route)
    else:
        one, two = _segments(w, operator, stop, target, variant)
        exchange(w, one, two)


@kernel
def draw_move(w: Work, operator: int) -> tuple[int, int, int]:
    """A random stop, target and variant; the target is NONE if the stop has none."""
    stop = w.first_stop + below(w, w.site_count - w.first_stop)
    count = list_targets(w, stop)
    target = w.scratch.targets[below(w, count)] if count else NONE
    if operator == MOVE_ROUTE and count and rides_a_van(w, stop):
        target = near_bank(w, stop, below(w, _BANKS))
    elif operator == MOVE_ROUTE and count:
        target = near_main(w, stop, below(w, min(_BANKS, w.nearest.main_count)))
    elif operator == CHANGE_VEHICLE and count:
        stop = w.nodes[w.nodes[stop].route].next
        target = origin_of(w, stop) if below(w, 3) == 0 else target
    return stop, target, below(w, VARIANTS[operator])


@entry
def sample_move(w: Work, operator: int, seed: int) -> tuple[int, int, int]:
    w.random_state = seed
    return draw_move(w, operator)


@entry
def targets_of(w: Work, stop: int) -> int:
    return list_targets(w, stop)


@entry
def try_move(w: Work, operator: int, stop: int, target: int, variant: int, keep: bool) -> float:
    """Return a move's delta and list its attributes. With `keep`, an allowed move is made."""
    delta = move_delta(w, operator, stop, target, variant, math.inf)
    if delta < math.inf:
        note_move(w, operator, stop, target, variant)
        if keep:
            make_move(w, operator, stop, target, variant)
            commit(w)
            watch_rules(w)
    return delta
