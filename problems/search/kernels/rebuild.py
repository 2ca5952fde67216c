"""SA-SCNDP's location moves: change the banks, then allocate and route everything anew."""

import math

from scndp.problems.search.kernels.annealing import conclude
from scndp.problems.search.kernels.costs import bank_cost, overreach, round_trip_km
from scndp.problems.search.kernels.genes import open_enough_banks, open_required_banks
from scndp.problems.search.kernels.jit import entry, kernel
from scndp.problems.search.kernels.journal import change_since, commit, save
from scndp.problems.search.kernels.near_banks import list_banks, near_main, random_bank
from scndp.problems.search.kernels.rng import below, sort_by_key
from scndp.problems.search.kernels.routes import (
    is_bank,
    link,
    new_route,
    rides_a_truck,
    rides_a_van,
    set_stock,
    take_off,
)
from scndp.problems.search.kernels.savings import build_routes
from scndp.problems.search.kernels.structs import Table
from scndp.problems.search.kernels.work import (
    BANK,
    BANK_COUNT,
    BANK_ROOM,
    CACHE_SLOTS,
    CACHE_STOPS,
    DIRECT,
    NO_STOCK,
    NONE,
    TRIAL,
    TRUCK,
    VAN,
    Work,
)

RANDOM_OPENING, ADD_DROP, SWAP_LOCATION = range(19, 22)


@kernel
def _strip(w: Work) -> None:
    """Remove every route, and every stock but the banks'."""
    for site in range(w.main_count, w.site_count):
        if rides_a_van(w, site):
            take_off(w, site)
    for site in range(w.main_count, w.site_count):
        if rides_a_truck(w, site):
            take_off(w, site)
            if not is_bank(w, site):
                set_stock(w, site, NO_STOCK)


@kernel
def _nearest_with_room(w: Work, hospital: int, banks: int) -> int:
    """The nearest bank, if possible within reach and with room left."""
    best, best_faults, best_km = NONE, 3, math.inf
    for position in range(banks):
        bank = w.banks[position]
        is_full = w.memos[bank].value + w.sites[hospital].demand > w.sites[bank].room
        faults = int(is_full) + int(overreach(w, bank, hospital) > 0.0)
        km = round_trip_km(w, hospital, bank)
        if faults < best_faults or (faults == best_faults and km < best_km):
            best, best_faults, best_km = bank, faults, km
    return best


@kernel
def _is_better_direct(w: Work, hospital: int, bank: int) -> bool:
    """Whether its own stock costs less than a rough estimate of a van's visit from `bank`."""
    facts, load = w.sites[hospital], w.memos[bank].value
    if load + facts.demand > w.sites[bank].room or overreach(w, bank, hospital) > 0.0:
        return True
    # The van comes from the nearest of the bank and the hospitals that were allocated before.
    km = round_trip_km(w, hospital, bank)
    for rank in range(w.neighbour_count):
        near = w.neighbours[hospital * w.neighbour_count + rank]
        if w.memos[near].stamp == w.stamp:
            km = min(km, round_trip_km(w, hospital, near))
            break
    variance = w.sites[bank].variance + facts.variance
    pooling = bank_cost(w, bank, load + facts.demand, variance + facts.variance)
    pooling -= bank_cost(w, bank, load, variance)
    driving = 0.6 * km * (w.fleets[VAN].km_cost - w.fleets[TRUCK].km_cost)
    return facts.direct_cost < pooling + driving


@kernel
def _allocate(w: Work, banks: int) -> None:
    """Chain each bank's hospitals through `looked_at`; the closest pairs are matched first."""
    is_tight = w.allows_direct != 0
    w.stamp += 1
    for position in range(banks):
        bank = w.banks[position]
        w.memos[bank].value, w.looked_at[bank] = w.sites[bank].demand, NONE
        is_tight |= w.sites[bank].room < w.total_demand
    count = 0
    for position in range(w.hospital_count):
        hospital = w.hospitals[position]
        if is_bank(w, hospital):
            continue
        if banks == 0 or not w.sites[hospital].may_ride_van:
            set_stock(w, hospital, DIRECT)
        else:
            w.removed[count], count = hospital, count + 1
            if is_tight:
                nearest = _nearest_with_room(w, hospital, banks)
                w.sort_keys[hospital] = round_trip_km(w, hospital, nearest)
    if is_tight:
        sort_by_key(w, w.removed, count)
    for position in range(count):
        hospital = w.removed[position]
        bank = _nearest_with_room(w, hospital, banks)
        if w.allows_direct and _is_better_direct(w, hospital, bank):
            set_stock(w, hospital, DIRECT)
            continue
        w.memos[hospital].stamp = w.stamp
        w.memos[bank].value += w.sites[hospital].demand
        w.looked_at[hospital], w.looked_at[bank] = w.looked_at[bank], hospital


@kernel
def _link_routes(w: Work, origin: int, routes: Table[int], start: int, stops: int) -> None:
    after = NONE
    while stops > 0:
        if routes[start] == NONE:
            after = new_route(w, origin)
        else:
            link(w, routes[start], after)
            after, stops = routes[start], stops - 1
        start += 1


@kernel
def _route_vans(w: Work, bank: int) -> None:
    """Routes are cached by bank and set of hospitals, which few moves change."""
    count, key, stop = 0, w.sites[bank].key >> 1, w.looked_at[bank]
    while stop != NONE:
        w.buffer[count], count = stop, count + 1
        key, stop = key ^ w.sites[stop].key, w.looked_at[stop]
    slot = key % CACHE_SLOTS
    if w.cache_keys[slot] != key:
        if w.cache_used + 2 * count > CACHE_STOPS:
            w.cache_used = 0
            for stale in range(CACHE_SLOTS):
                w.cache_keys[stale] = 0
        for position in range(count):  # one order, so that a hit and a miss give the same routes
            w.sort_keys[w.buffer[position]] = -w.buffer[position]
        sort_by_key(w, w.buffer, count)
        w.cache_keys[slot], w.cache_starts[slot] = key, w.cache_used
        w.cache_used = build_routes(w, bank, count, w.cache_stops, w.cache_used)
    _link_routes(w, bank, w.cache_stops, w.cache_starts[slot], count)


@kernel
def _rebuild(w: Work) -> None:
    banks = list_banks(w)
    _allocate(w, banks)
    for position in range(banks):
        _route_vans(w, w.banks[position])
    for main in range(w.main_count):
        count = 0
        for site in range(w.main_count, w.site_count):
            w.buffer[count] = site
            count += w.nodes[site].stock != NO_STOCK and near_main(w, site, 0) == main
        build_routes(w, main, count, w.removed, 0)
        _link_routes(w, main, w.removed, 0, count)


@kernel
def _choose(w: Work, kind: int, site: int) -> tuple[int, int]:
    """The bank to close and the site to open, either of which may be NONE."""
    if w.candidate_count == 0:
        return NONE, NONE
    if site == NONE:
        site = w.candidates[below(w, w.candidate_count)]
    old, new = (site, NONE) if is_bank(w, site) else (NONE, site)
    if kind == SWAP_LOCATION:
        if w.totals[BANK_COUNT] == w.candidate_count or w.totals[BANK_COUNT] == 0:
            return NONE, NONE
        while new == NONE or is_bank(w, new):
            new = w.candidates[below(w, w.candidate_count)]
        old = old if old != NONE else random_bank(w)
    count = w.totals[BANK_COUNT] + int(new != NONE) - int(old != NONE)
    if not w.min_banks <= count <= w.max_banks or (new != NONE and not w.sites[new].may_be_bank):
        return NONE, NONE
    if old != NONE:
        too_few = new == NONE and w.totals[BANK_ROOM] - w.sites[old].room < w.total_demand
        if w.sites[old].must_be_bank or (too_few and not w.allows_direct):
            return NONE, NONE
    return old, new


@entry
def try_rebuilt(w: Work, kind: int, site: int, seed: int, keep: bool) -> float:
    w.random_state = seed
    save(w, TRIAL)
    if kind == RANDOM_OPENING:
        _strip(w)
        for position in range(w.candidate_count):
            set_stock(w, w.candidates[position], NO_STOCK)
        open_required_banks(w)
        open_enough_banks(w, w.total_demand)
    else:
        old, new = _choose(w, kind, site)
        if old == NONE and new == NONE:
            return math.inf
        _strip(w)
        if old != NONE:
            set_stock(w, old, NO_STOCK)
        if new != NONE:
            set_stock(w, new, BANK)
    _rebuild(w)
    commit(w)
    return conclude(w, change_since(w, TRIAL), keep)
