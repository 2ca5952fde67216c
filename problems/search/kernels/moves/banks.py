"""Bank moves. Judged at once they nearly always lose, so each ends with a short local repair."""

import math

from scndp.problems.search.kernels.moves.insertion import OPEN_IF_CHEAPER, OPEN_IF_STUCK, recreate
from scndp.problems.search.kernels.moves.refitting import random_kind, refit_changed
from scndp.problems.search.kernels.moves.ruin import (
    ADD_ROUTE,
    STRINGS,
    TRADE_ROUTES,
    TRUCK_STOPS,
    demote_idle_banks,
    random_direct_bias,
    ruin_and_recreate,
)
from scndp.problems.search.kernels.moves.transfers import cheapest_transfer, transfer_or_dissolve
from scndp.problems.search.kernels.moves.trucks import open_bank, put_on_truck, relieve_truck
from scndp.problems.search.kernels.pricing.legs import is_bank, round_trip_km
from scndp.problems.search.kernels.runtime.jit import inline, kernel
from scndp.problems.search.kernels.state.journal import (
    change_since,
    commit,
    edit,
    save,
    saved_total,
    undo,
)
from scndp.problems.search.kernels.state.near_banks import near_bank, random_bank
from scndp.problems.search.kernels.state.network import NONE, TRUCK
from scndp.problems.search.kernels.state.rng import (
    allowance,
    below,
    is_worth_repairing,
    mostly_small,
    uniform,
)
from scndp.problems.search.kernels.state.routes import (
    dissolve,
    origin_of,
    put,
    queue,
    remove,
    rides_a_van,
    set_stock,
    take_off,
    transfer_route,
)
from scndp.problems.search.kernels.state.vehicles import has_spare_vehicle, usual_kind
from scndp.problems.search.kernels.state.work import (
    BANK_COUNT,
    BANK_KEY,
    BANK_ROOM,
    DIRECT,
    NEAR_BANKS,
    NO_STOCK,
    STEP,
    TRIAL,
    Work,
)

OPEN_BANK, CLOSE_BANK, SWAP_BANK, MERGE_BANKS, SPLIT_BANK, SWAP_TWO_BANKS = range(15, 21)
_CLOSED = (0, 1, 1, 2, 1, 2)
_OPENED = (1, 0, 1, 1, 2, 2)

_DRAWS = 12
_FARTHEST_SWAP = 64
#: In cost steps. A repair takes many times as long as its move, so a dear move seldom gets one.
_REPAIR_MARGIN = 4.0
#: With more, a move that adds a bank always gets its repair. It pays only once the bank has drawn
#: its hospitals, so the margin would leave too few banks open.
_FEW_CANDIDATES = 60
_REPAIR_ROUNDS = 4
_MOST_STEPS_A_ROUND = 60


@inline
def _may_close(w: Work, bank: int) -> bool:
    return bank != NONE and not w.sites[bank].must_be_bank


@kernel
def _candidate_near(w: Work, site: int) -> int:
    """A closed candidate, most often a near one; NONE if the draw hits an open bank."""
    rank = mostly_small(w, min(w.nearest.candidate_count, _FARTHEST_SWAP))
    candidate = w.candidates[below(w, w.candidate_count)]
    if w.nearest.candidate_count and (w.candidate_count > 200 or uniform(w) < 0.8):
        candidate = w.nearest.candidates[site * w.nearest.candidate_count + rank]
    return NONE if is_bank(w, candidate) else candidate


@inline
def _room(w: Work, site: int) -> float:
    return w.sites[site].room if site != NONE else 0.0


@kernel
def _draw_banks(w: Work, operator: int, centre: int) -> tuple[int, int, int, int]:
    """Up to two banks to close and two to open, which leave enough room; all NONE if it fails."""
    closed, opened = _CLOSED[operator - OPEN_BANK], _OPENED[operator - OPEN_BANK]
    count = int(w.totals[BANK_COUNT])
    is_possible = closed <= count and w.min_banks <= count + opened - closed <= w.max_banks
    for _ in range(_DRAWS if is_possible else 0):
        old = other_old = new = other_new = NONE
        if closed >= 1:
            old = centre if is_bank(w, centre) else random_bank(w)
        if closed == 2:
            other_old = near_bank(w, old, mostly_small(w, min(NEAR_BANKS, count - 1)))
        if opened >= 1 and closed == 0:
            is_free = w.sites[centre].may_be_bank and not is_bank(w, centre)
            new = centre if is_free else _candidate_near(w, centre)
        elif opened >= 1:
            new = _candidate_near(w, old)
        if opened == 2:
            other_new = _candidate_near(w, other_old if other_old != NONE else old)
        room = _room(w, new) + _room(w, other_new) - _room(w, old) - _room(w, other_old)
        if (
            int(_may_close(w, old)) + int(_may_close(w, other_old)) == closed
            and int(new != NONE) + int(other_new != NONE and other_new != new) == opened
            and (room > 0.0 or w.allows_direct or w.totals[BANK_ROOM] + room >= w.total_demand)
        ):
            return old, other_old, new, other_new
    return NONE, NONE, NONE, NONE


@kernel
def close_bank(w: Work, bank: int) -> None:
    """Hand a closed bank's routes to other banks, whole or stop by stop."""
    keeps_routes = uniform(w) < 0.8
    while w.nodes[bank].count > 0:
        if keeps_routes:
            transfer_or_dissolve(w, w.nodes[bank].next_route)
        else:
            dissolve(w, w.nodes[bank].next_route)
    if w.sites[bank].needs_supply:
        queue(w, bank)


@kernel
def _attract_routes(w: Work, bank: int) -> None:
    """Take over the routes of near banks that are cheaper from here."""
    for rank in range(NEAR_BANKS // 2):
        source = near_bank(w, bank, rank)
        route = w.nodes[source].next_route if source != NONE else NONE
        while route != source and has_spare_vehicle(w, bank):
            following = w.nodes[route].next_route
            delta, first = cheapest_transfer(w, route, bank)
            if delta < 0.0:
                transfer_route(w, first, bank)
            route = following


@kernel
def _attract_hospitals(w: Work, bank: int) -> None:
    """Free near hospitals that are supplied directly or from farther; the nearest starts a van."""
    for rank in range(below(w, w.nearest.hospital_count + 1)):
        stop = w.nearest.hospitals[bank * w.nearest.hospital_count + rank]
        if rides_a_van(w, stop):
            is_attracted = round_trip_km(w, stop, bank) < round_trip_km(w, stop, origin_of(w, stop))
        else:
            is_attracted = w.nodes[stop].stock == DIRECT and w.sites[stop].may_ride_van != 0
        if is_attracted:
            if w.nodes[bank].count == 0:
                take_off(w, stop)
                set_stock(w, stop, NO_STOCK)
                put(w, stop, bank, usual_kind(w, bank))
            else:
                remove(w, stop)


@kernel
def change_banks(w: Work, operator: int, centre: int) -> bool:
    """Make and commit the move itself, and put the hospitals that it moved in `focus`."""
    old, other_old, new, other_new = _draw_banks(w, operator, centre)
    if old == NONE and new == NONE:
        return False
    w.scratch.removed_count = 0
    for bank in (old, other_old):
        if bank != NONE:
            take_off(w, bank)
            set_stock(w, bank, NO_STOCK)
    for bank in (new, other_new):
        if bank != NONE:
            open_bank(w, bank)
    for bank in (old, other_old):
        if bank != NONE:
            close_bank(w, bank)
    for bank in (new, other_new):
        if bank != NONE:
            _attract_routes(w, bank)
            if w.nodes[bank].count == 0 or (w.allows_direct and uniform(w) < 0.5):
                _attract_hospitals(w, bank)
            take_off(w, bank)
            if w.stocks.supply_count == 1:
                put_on_truck(w, bank, 0.0)
            else:  # the frequency that suits it is known only once its pool has filled
                edit(w, bank).supply = w.kinds[random_kind(w, TRUCK)].supply
    if w.allows_direct:
        w.direct_bias = random_direct_bias(w, max(old, new))
        if old == NONE:  # a pool repays its first hospitals only once others have joined
            w.direct_bias = abs(w.direct_bias)
    recreate(w, OPEN_IF_CHEAPER if uniform(w) < 0.2 else OPEN_IF_STUCK, math.inf)
    for bank in (new, other_new):
        if bank != NONE and w.nodes[bank].route == NONE:
            put_on_truck(w, bank, 0.0)
    w.scratch.focus[0], w.scratch.focus_count = max(old, new), 1
    for position in range(w.journal.changed_count[STEP]):
        node = w.journal.changed[position]
        if node < w.site_count and w.sites[node].needs_supply:
            w.scratch.focus[w.scratch.focus_count] = node
            w.scratch.focus_count += 1
    for position in range(w.journal.changed_count[STEP]):
        if is_bank(w, w.journal.changed[position]):
            relieve_truck(w, w.journal.changed[position])
    demote_idle_banks(w, True)
    refit_changed(w)
    commit(w)
    return w.totals[BANK_KEY] != saved_total(w, TRIAL, BANK_KEY)


@kernel
def _repair(w: Work, steps: int, temperature: float) -> None:
    for _ in range(steps):
        draw = uniform(w)
        operator = STRINGS if draw < 0.8 else TRADE_ROUTES if draw < 0.88 else ADD_ROUTE
        if draw > 0.92 and w.has_trucks:
            operator = TRUCK_STOPS
        allowed = allowance(w, temperature)
        centre = w.scratch.focus[below(w, w.scratch.focus_count)]
        if ruin_and_recreate(w, operator, centre, allowed, True) <= allowed:
            save(w, STEP)
        else:
            undo(w)


@kernel
def bank_trial(w: Work, operator: int, centre: int, temperature: float, allowed: float) -> float:
    """Make a bank move and repair it; returns the delta since TRIAL, to keep or to restore.

    The repair ends early when its pace leaves no hope of getting under `allowed`.
    """
    save(w, TRIAL)
    if not change_banks(w, operator, centre):
        return math.inf
    steps = min(2 + w.scratch.focus_count // 2, _MOST_STEPS_A_ROUND)
    change = change_since(w, TRIAL)
    adds_a_bank = operator in (OPEN_BANK, SPLIT_BANK) and w.candidate_count > _FEW_CANDIDATES
    if not adds_a_bank and not is_worth_repairing(w, change - allowed, _REPAIR_MARGIN):
        return change
    for _ in range(_REPAIR_ROUNDS):
        _repair(w, steps, temperature)
        before, change = change, change_since(w, TRIAL)
        if change - allowed > 2.0 * (before - change) + 4.0 * w.cost_step:
            break
    return change
