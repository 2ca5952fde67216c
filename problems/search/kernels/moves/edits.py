"""The one door through which a user's operator reads and edits a plan, from Python or compiled.

It takes sites as positions in the instance, and trusts none of its arguments.
"""

import math

from scndp.problems.search.kernels.moves.annealing import conclude
from scndp.problems.search.kernels.moves.banks import close_bank
from scndp.problems.search.kernels.moves.insertion import NEVER_OPEN, recreate
from scndp.problems.search.kernels.moves.queries import (
    insertion_delta,
    list_places,
    may_ride,
    removal_delta,
)
from scndp.problems.search.kernels.moves.trucks import open_bank
from scndp.problems.search.kernels.pricing.legs import fleet_at, is_bank, is_main
from scndp.problems.search.kernels.runtime.jit import entry, inline, kernel, shared
from scndp.problems.search.kernels.state.journal import commit, is_route, save, settle, undo
from scndp.problems.search.kernels.state.network import NONE, TRUCK, VAN
from scndp.problems.search.kernels.state.paths import kind_of
from scndp.problems.search.kernels.state.routes import (
    put,
    queue,
    set_kind,
    set_stock,
    starts_route,
    take_off,
)
from scndp.problems.search.kernels.state.vehicles import (
    has_spare_vehicle,
    may_become,
    usual_kind,
    vehicles_left,
)
from scndp.problems.search.kernels.state.work import BANK_COUNT, DIRECT, NO_STOCK, STEP, TRIAL, Work

# Edits, which return their delta. OPEN, CLOSE and REPAIR take a seed, or NONE to draw on.
REMOVE, INSERT_AFTER, INSERT_BEFORE, INSERT_AT, START_ROUTE, START_VAN, SET_KIND = range(7)
OPEN, CLOSE, REPAIR = range(7, 10)
# A trial of edits. BEGIN takes a seed. The last three return the delta of them all, and DECIDE
# keeps them if that is at most `allowed`.
BEGIN, UNDO, KEEP, DISCARD, DECIDE = range(10, 15)
# Queries. PLACES fills `places`. The last four fill `buffer` with sites, and return how many.
DELTA, KIND, PRICE_REMOVAL, PRICE_AFTER, PRICE_BEFORE, PLACES = range(15, 21)
ROUTE, NEIGHBOURS, HOLDERS, FIRST_STOPS = range(21, 25)

_WITHOUT_SITE = (REPAIR, BEGIN, UNDO, KEEP, DISCARD, DECIDE, DELTA, HOLDERS, FIRST_STOPS)
_WITH_TWO_SITES = (INSERT_AFTER, INSERT_BEFORE, START_ROUTE, START_VAN, PRICE_AFTER, PRICE_BEFORE)


@kernel
def _take_out(w: Work, site: int) -> None:
    take_off(w, site)
    if not is_bank(w, site):
        set_stock(w, site, NO_STOCK)


@inline
def _may_go_beside(w: Work, site: int, other: int) -> bool:
    route = w.nodes[other].route
    return site != other and route != NONE and may_ride(w, site, kind_of(w, route).fleet)


@kernel
def _may_go(w: Work, site: int, place: int, kind: int) -> bool:
    """Whether `put` can take these. A place that was listed earlier may be gone."""
    if not (0 <= place < w.spare and 0 <= kind < w.fleets[TRUCK].end_kind):
        return False
    fleet, route = w.kinds[kind].fleet, w.nodes[place].route
    if starts_route(w, place, kind):
        has_vehicle = has_spare_vehicle(w, place) and not w.sites[place].has_no_vehicle
        is_free = has_vehicle and vehicles_left(w, place, kind) > 0
        return is_free and fleet == fleet_at(w, place) and may_ride(w, site, fleet)
    if not _may_go_beside(w, site, place) or not is_route(w, w.nodes, route):
        return False
    return fleet == kind_of(w, route).fleet and may_become(w, route, kind)


@kernel
def _insert(w: Work, action: int, site: int, other: int, kind: int) -> bool:
    if action in (START_ROUTE, START_VAN):
        has_hub = action == START_VAN and is_main(w, other) and w.first_stop > w.main_count
        other += w.main_count if has_hub else 0
        if not (is_bank(w, other) or (is_main(w, other) and action == START_ROUTE)):
            return False
        kind = usual_kind(w, other)
    elif action != INSERT_AT:
        if not _may_go_beside(w, site, other):
            return False
        kind = w.nodes[w.nodes[other].route].kind
    elif w.nodes[site].route != NONE:
        return False
    if not _may_go(w, site, other, kind):
        return False
    _take_out(w, site)
    if w.kinds[kind].fleet == TRUCK and not is_bank(w, site):
        set_stock(w, site, DIRECT)
    put(w, site, w.nodes[other].previous if action == INSERT_BEFORE else other, kind)
    return True


@kernel
def _repair(w: Work) -> None:
    """Put back every hospital and bank that is on no route."""
    w.scratch.removed_count = 0
    for position in range(w.journal.changed_count[STEP]):
        site = w.journal.changed[position]
        is_out = site < w.site_count and w.nodes[site].route == NONE
        if is_out and (is_bank(w, site) or w.sites[site].needs_supply):
            queue(w, site)
    recreate(w, NEVER_OPEN, math.inf)


@kernel
def _edit(w: Work, action: int, site: int, other: int, kind: int) -> bool:
    """Returns whether the edit is allowed, and so was made."""
    facts, route = w.sites[site], w.nodes[site].route
    w.scratch.removed_count = 0
    if action >= OPEN and other != NONE:
        w.random_state = other
    if action == REMOVE:
        _take_out(w, site)
    elif action < SET_KIND:
        return _insert(w, action, site, other, kind)
    elif action == SET_KIND:
        if route == NONE or w.kinds[other].fleet != kind_of(w, route).fleet:
            return False
        if not may_become(w, route, other):
            return False
        set_kind(w, route, other)
    elif action == OPEN:
        if is_bank(w, site) or not facts.may_be_bank:
            return False
        open_bank(w, site)
    elif action == CLOSE:
        is_needed = w.totals[BANK_COUNT] == 1 and not w.allows_direct
        if not is_bank(w, site) or facts.must_be_bank or is_needed:
            return False
        take_off(w, site)
        set_stock(w, site, NO_STOCK)
        close_bank(w, site)
    else:
        _repair(w)
    return True


@kernel
def _end(w: Work, action: int) -> float:
    _repair(w)
    if not w.min_banks <= w.totals[BANK_COUNT] <= w.max_banks:
        undo(w)
        return math.inf
    delta = commit(w)
    return conclude(w, delta, delta <= w.scratch.allowed if action == DECIDE else action == KEEP)


@kernel
def _list(w: Work, action: int, site: int, other: int) -> int:
    """HOLDERS takes a sort of stock as `other`, and FIRST_STOPS a fleet."""
    sites, count, route = w.scratch.buffer, 0, w.nodes[site].route
    if action == NEIGHBOURS:
        count = w.nearest.hospital_count
        for rank in range(count):
            sites[rank] = w.nearest.hospitals[site * count + rank]
    elif action == ROUTE and route != NONE:
        count = w.nodes[route].count + 2
        for position in range(count):
            sites[position], route = w.nodes[route].place, w.nodes[route].next
    for position in range(w.position_count if action >= HOLDERS else 0):
        origin = w.numbers[position]
        if action == HOLDERS:
            sites[count], count = origin, count + int(w.nodes[origin].stock == other)
            continue
        origin += w.first_stop - w.main_count if is_main(w, origin) and other == VAN else 0
        route = w.nodes[origin].next_route
        while route != origin and fleet_at(w, origin) == other and (other == VAN or w.has_trucks):
            sites[count], count = w.nodes[route].next, count + 1
            route = w.nodes[route].next_route
    for position in range(count):
        sites[position] = w.positions[sites[position]]
    return count


@kernel
def _price(w: Work, action: int, site: int, other: int) -> float:
    route = w.nodes[site].route
    if action == KIND:
        return w.nodes[route].kind if route != NONE else NONE
    if action == PRICE_REMOVAL:
        return removal_delta(w, site) if route != NONE else 0.0
    if route != NONE:
        return math.nan
    if action == PLACES:
        list_places(w, site, other)
        return other
    if not _may_go_beside(w, site, other):
        return math.inf
    return insertion_delta(w, site, w.nodes[other].previous if action == PRICE_BEFORE else other)


@shared
def act(w: Work, action: int, site: int, other: int, kind: int) -> float:
    """An edit that is not allowed gives infinity, and changes nothing.

    Minus infinity means that a site is out of range, and NaN that it must first be removed.
    """
    site, has_two = 0 if action in _WITHOUT_SITE else site, action in _WITH_TWO_SITES
    if not (0 <= site < w.position_count and (0 <= other < w.position_count or not has_two)):
        return -math.inf
    site, other, before = w.numbers[site], w.numbers[other] if has_two else other, w.scratch.delta
    if action < BEGIN:
        if not _edit(w, action, site, other, kind):
            return math.inf
        w.scratch.delta = settle(w)
        return w.scratch.delta - before
    if action >= ROUTE:
        return _list(w, action, site, other)
    if action >= DELTA:
        return before if action == DELTA else _price(w, action, site, other)
    w.scratch.delta = 0.0
    if action == BEGIN:
        w.random_state = other
        save(w, TRIAL)
    elif action == UNDO:
        undo(w)
    else:
        return _end(w, action)
    return 0.0


@entry
def edit_plan(w: Work, action: int, site: int, other: int, kind: int) -> float:
    return act(w, action, site, other, kind)
