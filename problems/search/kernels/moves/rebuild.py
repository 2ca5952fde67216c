"""SA-SCNDP's location moves: change the banks, then allocate and route everything anew."""

import math

from scndp.problems.search.kernels.moves.annealing import conclude
from scndp.problems.search.kernels.moves.genes import open_enough_banks, open_required_banks
from scndp.problems.search.kernels.moves.refitting import refit
from scndp.problems.search.kernels.moves.savings import build_routes
from scndp.problems.search.kernels.pricing.legs import is_bank, round_trip_km
from scndp.problems.search.kernels.pricing.penalties import QUOTE
from scndp.problems.search.kernels.pricing.routes import stop_price
from scndp.problems.search.kernels.pricing.stocks import bank_price, plain_pool, pool_of, pooled
from scndp.problems.search.kernels.runtime.jit import entry, inline, kernel
from scndp.problems.search.kernels.runtime.structs import Table
from scndp.problems.search.kernels.state.journal import change_since, commit, is_route, save
from scndp.problems.search.kernels.state.near_banks import list_banks, near_main, random_bank
from scndp.problems.search.kernels.state.network import NONE, TRUCK, VAN
from scndp.problems.search.kernels.state.rng import below, sort_by_key
from scndp.problems.search.kernels.state.routes import (
    link,
    new_route,
    rides_a_truck,
    rides_a_van,
    set_stock,
    take_off,
)
from scndp.problems.search.kernels.state.vehicles import usual_kind
from scndp.problems.search.kernels.state.work import (
    BANK,
    BANK_COUNT,
    BANK_ROOM,
    CACHE_SLOTS,
    CACHE_STOPS,
    DIRECT,
    NO_STOCK,
    TRIAL,
    Work,
)

RANDOM_OPENING, ADD_DROP, SWAP_LOCATION = range(21, 24)


@kernel
def _strip(w: Work) -> None:
    """Remove every route, and every stock but the banks'."""
    for site in range(w.first_stop, w.site_count):
        if rides_a_van(w, site):
            take_off(w, site)
    for site in range(w.first_stop, w.site_count):
        if rides_a_truck(w, site):
            take_off(w, site)
            if not is_bank(w, site):
                set_stock(w, site, NO_STOCK)


@inline
def _may_not_serve(w: Work, bank: int, hospital: int) -> bool:
    van = w.kinds[w.fleets[VAN].usual_kind]
    return stop_price(w, hospital, bank, van, QUOTE) > w.sites[hospital].van_cost


@kernel
def _nearest_with_room(w: Work, hospital: int, banks: int) -> int:
    """The nearest bank, if possible one that may serve it and has room left."""
    best, best_faults, best_km = NONE, 3, math.inf
    for position in range(banks):
        bank = w.derived.banks[position]
        is_full = w.memos[bank].value + w.sites[hospital].demand > w.sites[bank].room
        faults = int(is_full) + int(_may_not_serve(w, bank, hospital))
        km = round_trip_km(w, hospital, bank)
        if faults < best_faults or (faults == best_faults and km < best_km):
            best, best_faults, best_km = bank, faults, km
    return best


@kernel
def _is_better_direct(w: Work, hospital: int, bank: int) -> bool:
    """Whether its own stock costs less than a rough estimate of a van's visit from `bank`."""
    facts, load = w.sites[hospital], w.memos[bank].value
    if load + facts.demand > w.sites[bank].room or _may_not_serve(w, bank, hospital):
        return True
    # The van comes from the nearest of the bank and the hospitals that were allocated before.
    km = round_trip_km(w, hospital, bank)
    for rank in range(w.nearest.hospital_count):
        near = w.nearest.hospitals[hospital * w.nearest.hospital_count + rank]
        if w.memos[near].stamp == w.stamp:
            km = min(km, round_trip_km(w, hospital, near))
            break
    own, supply = pool_of(w.nodes[hospital]), w.sites[bank].best_supply
    pool = pooled(pool_of(w.nodes[bank]), 1.0, own)
    pool = pooled(pool, 1.0, plain_pool(load - pool.load, 0.0))
    pooling = bank_price(w, bank, supply, pooled(pool, 1.0, own), QUOTE) + facts.van_cost
    pooling -= bank_price(w, bank, supply, pool, QUOTE)
    driving = 0.6 * km * (w.fleets[VAN].km_cost - w.fleets[TRUCK].km_cost)
    return facts.direct_cost < pooling + driving


@kernel
def _allocate(w: Work, banks: int) -> None:
    """Chain each bank's hospitals through `looked_at`; the closest pairs are matched first."""
    is_tight = w.allows_direct != 0
    w.stamp += 1
    for position in range(banks):
        bank = w.derived.banks[position]
        w.memos[bank].value, w.scratch.looked_at[bank] = w.sites[bank].demand, NONE
        is_tight |= w.sites[bank].room < w.total_demand
    count = 0
    for position in range(w.hospital_count):
        hospital = w.hospitals[position]
        if is_bank(w, hospital):
            continue
        if banks == 0 or not w.sites[hospital].may_ride_van:
            set_stock(w, hospital, DIRECT)
        else:
            w.scratch.removed[count], count = hospital, count + 1
            if is_tight:
                nearest = _nearest_with_room(w, hospital, banks)
                w.scratch.sort_keys[hospital] = round_trip_km(w, hospital, nearest)
    if is_tight:
        sort_by_key(w, w.scratch.removed, count)
    for position in range(count):
        hospital = w.scratch.removed[position]
        bank = _nearest_with_room(w, hospital, banks)
        if w.allows_direct and _is_better_direct(w, hospital, bank):
            set_stock(w, hospital, DIRECT)
            continue
        w.memos[hospital].stamp = w.stamp
        w.memos[bank].value += w.sites[hospital].demand
        w.scratch.looked_at[hospital], w.scratch.looked_at[bank] = (
            w.scratch.looked_at[bank],
            hospital,
        )


@kernel
def _link_routes(w: Work, origin: int, routes: Table[int], start: int, stops: int) -> None:
    after = NONE
    while stops > 0:
        if routes[start] == NONE:
            after = new_route(w, origin, usual_kind(w, origin))
        else:
            link(w, routes[start], after)
            after, stops = routes[start], stops - 1
        start += 1


@kernel
def _route_vans(w: Work, bank: int) -> None:
    """Routes are cached by bank and set of hospitals, which few moves change."""
    count, key, stop = 0, w.sites[bank].key >> 1, w.scratch.looked_at[bank]
    while stop != NONE:
        w.scratch.buffer[count], count = stop, count + 1
        key, stop = key ^ w.sites[stop].key, w.scratch.looked_at[stop]
    slot = key % CACHE_SLOTS
    if w.savings.keys[slot] != key:
        if w.savings.used + 2 * count > CACHE_STOPS:
            w.savings.used = 0
            for stale in range(CACHE_SLOTS):
                w.savings.keys[stale] = 0
        for position in range(count):  # one order, so that a hit and a miss give the same routes
            w.scratch.sort_keys[w.scratch.buffer[position]] = -w.scratch.buffer[position]
        sort_by_key(w, w.scratch.buffer, count)
        w.savings.keys[slot], w.savings.starts[slot] = key, w.savings.used
        w.savings.used = build_routes(w, bank, count, w.savings.stops, w.savings.used)
    _link_routes(w, bank, w.savings.stops, w.savings.starts[slot], count)


@kernel
def _rebuild(w: Work) -> None:
    banks = list_banks(w)
    _allocate(w, banks)
    for position in range(banks):
        _route_vans(w, w.derived.banks[position])
    for main in range(w.main_count):
        count = 0
        for site in range(w.first_stop, w.site_count):
            w.scratch.buffer[count] = site
            count += w.nodes[site].stock != NO_STOCK and near_main(w, site, 0) == main
        build_routes(w, main, count, w.scratch.removed, 0)
        _link_routes(w, main, w.scratch.removed, 0, count)
    for route in range(w.site_count, w.spare if w.has_kinds else 0):
        if is_route(w, w.nodes, route):
            refit(w, route)


@kernel
def _choose(w: Work, operator: int, site: int) -> tuple[int, int]:
    """The bank to close and the site to open, either of which may be NONE."""
    if w.candidate_count == 0:
        return NONE, NONE
    if site == NONE:
        site = w.candidates[below(w, w.candidate_count)]
    old, new = (site, NONE) if is_bank(w, site) else (NONE, site)
    if operator == SWAP_LOCATION:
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
def try_rebuilt(w: Work, operator: int, site: int, seed: int, keep: bool) -> float:
    w.random_state = seed
    save(w, TRIAL)
    if operator == RANDOM_OPENING:
        _strip(w)
        for position in range(w.candidate_count):
            set_stock(w, w.candidates[position], NO_STOCK)
        open_required_banks(w)
        open_enough_banks(w, w.total_demand)
    else:
        old, new = _choose(w, operator, site)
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
