"""The genotype: for each site what stock it holds, then for each site the stop before it.

A route's first stop has its origin before it, and a site on no route has NONE. If a fleet has
several kinds, a third block has the kind of each site's route, of which the first stop's counts.
"""

import math

from scndp.problems.search.kernels.moves.insertion import (
    NEVER_OPEN,
    OPEN_IF_CHEAPER,
    OPEN_IF_MUCH_CHEAPER,
    OPEN_IF_STUCK,
    insert_hospital,
    recreate,
)
from scndp.problems.search.kernels.moves.refitting import refit, refit_changed
from scndp.problems.search.kernels.moves.ruin import demote_idle_banks
from scndp.problems.search.kernels.moves.transfers import transfer_or_dissolve
from scndp.problems.search.kernels.moves.trucks import put_on_truck, relieve_truck
from scndp.problems.search.kernels.pricing.legs import fleet_at, is_bank, is_main, round_trip_km
from scndp.problems.search.kernels.pricing.penalties import LEAST_EXCESS
from scndp.problems.search.kernels.runtime.jit import entry, kernel
from scndp.problems.search.kernels.state.journal import commit
from scndp.problems.search.kernels.state.near_banks import near_bank
from scndp.problems.search.kernels.state.network import NONE, TRUCK
from scndp.problems.search.kernels.state.rng import below, shuffle, sort_by_key, uniform
from scndp.problems.search.kernels.state.routes import (
    clear,
    link,
    new_route,
    queue,
    rides_a_van,
    set_stock,
    take_off,
)
from scndp.problems.search.kernels.state.vehicles import has_spare_vehicle, spare_kind
from scndp.problems.search.kernels.state.work import (
    BANK,
    BANK_COUNT,
    BANK_ROOM,
    DIRECT,
    NO_STOCK,
    Work,
)


@entry
def encode(w: Work, level: int) -> None:
    """Write the plan at a checkpoint to `genes`."""
    offset = level * w.node_count
    for site in range(w.site_count):
        node = w.journal.nodes[offset + site]
        before = w.journal.nodes[offset + node.previous].place
        w.genes[site] = node.stock
        w.genes[w.site_count + site] = before if node.route != NONE else NONE
        if w.has_kinds:
            kind = w.journal.nodes[offset + node.route].kind if node.route != NONE else NONE
            w.genes[2 * w.site_count + site] = kind


@kernel
def open_required_banks(w: Work) -> None:
    for position in range(w.candidate_count):
        if w.sites[w.candidates[position]].must_be_bank:
            set_stock(w, w.candidates[position], BANK)


@kernel
def open_enough_banks(w: Work, demand: float) -> None:
    """Open banks at random until there are as many as required, with room for `demand`."""
    for position in range(w.candidate_count):
        w.scratch.buffer[position] = w.candidates[position]
    shuffle(w, w.scratch.buffer, w.candidate_count)
    for position in range(w.candidate_count):
        count = w.totals[BANK_COUNT]
        if count >= w.max_banks or (count >= w.min_banks and w.totals[BANK_ROOM] >= demand):
            break
        set_stock(w, w.scratch.buffer[position], BANK)


@kernel
def _find_followers(w: Work) -> None:
    """Fill `second_buffer` with the stop after each stop. Of two claims, the first holds."""
    for site in range(w.site_count):
        w.scratch.second_buffer[site] = NONE
    for site in range(w.first_stop, w.site_count):
        before = w.genes[w.site_count + site]
        if not w.first_stop <= before < w.site_count or w.scratch.second_buffer[before] != NONE:
            continue
        both_by_truck = w.nodes[site].stock != NO_STOCK and w.nodes[before].stock != NO_STOCK
        if both_by_truck or (_awaits_van(w, site) and _awaits_van(w, before)):
            w.scratch.second_buffer[before] = site


@kernel
def _awaits_van(w: Work, site: int) -> bool:
    node = w.nodes[site]
    return w.sites[site].needs_supply != 0 and node.stock == NO_STOCK and node.route == NONE


@kernel
def _link_followers(w: Work, stop: int, origin: int) -> int:
    fleet = w.fleets[fleet_at(w, origin)]
    wanted = w.genes[2 * w.site_count + stop] if w.has_kinds else fleet.first_kind
    is_valid = fleet.first_kind <= wanted < fleet.end_kind
    kind = spare_kind(w, origin, wanted if is_valid else fleet.usual_kind)
    route = after = new_route(w, origin, kind)
    while stop != NONE and w.nodes[stop].route == NONE:
        link(w, stop, after)
        after, stop = stop, w.scratch.second_buffer[stop]
    if kind != wanted:
        refit(w, route)
    return route


@kernel
def _link_routes(w: Work) -> None:
    """Link what the genes say of both fleets, and queue the hospitals that they leave out."""
    _find_followers(w)
    for site in range(w.first_stop, w.site_count):
        origin = w.genes[w.site_count + site]
        if 0 <= origin < w.site_count and has_spare_vehicle(w, origin):
            by_truck = is_main(w, origin) and w.nodes[site].stock != NO_STOCK
            if by_truck or (is_bank(w, origin) and _awaits_van(w, site)):
                _link_followers(w, site, origin)
    for site in range(w.first_stop, w.site_count):
        if w.nodes[site].stock != NO_STOCK and w.nodes[site].route == NONE:
            put_on_truck(w, site, 0.0)
    # A chain of van stops that lost its bank goes to a near one, in one piece if it can.
    for site in range(w.first_stop, w.site_count if w.totals[BANK_COUNT] > 0 else 0):
        before = w.genes[w.site_count + site]
        follows = w.first_stop <= before < w.site_count and w.scratch.second_buffer[before] == site
        if _awaits_van(w, site) and not follows and w.scratch.second_buffer[site] != NONE:
            transfer_or_dissolve(w, _link_followers(w, site, near_bank(w, site, 0)))
    w.scratch.removed_count = 0
    for site in range(w.first_stop, w.site_count):
        if _awaits_van(w, site):
            queue(w, site)


@kernel
def _construct(w: Work) -> None:
    """Trucks are loaded last: a full one would have every later hospital open its own bank.

    Under direct supply, no single hospital repays a bank or a van. So all join pools at first, and
    each then leaves if it does better alone.
    """
    pools = w.allows_direct and w.max_banks > 0
    weights, overload = w.penalties.weights, w.kinds[w.fleets[TRUCK].first_kind].capacity_rule
    penalty = weights[overload]
    if w.max_banks > 0:
        weights[overload] = 0.0
    w.direct_bias = pools * LEAST_EXCESS / 4 * w.rules.strict_weight  # just short of forbidden
    recreate(w, OPEN_IF_CHEAPER if pools else OPEN_IF_MUCH_CHEAPER, math.inf)
    weights[overload] = penalty
    for site in range(w.first_stop, w.site_count):
        relieve_truck(w, site)
    for site in range(w.first_stop, w.site_count if pools else 0):
        if rides_a_van(w, site):
            take_off(w, site)
            insert_hospital(w, site, NEVER_OPEN)
    demote_idle_banks(w, False)
    refit_changed(w)


@entry
def decode(w: Work, seed: int, from_scratch: bool) -> None:
    """Build the plan in `genes`, and complete it greedily. From scratch, banks open freely."""
    w.random_state = seed
    clear(w)
    open_required_banks(w)
    for position in range(w.candidate_count):
        site = w.candidates[position]
        is_direct = w.allows_direct and w.genes[site] == DIRECT
        if w.genes[site] > 0 and not is_direct and w.totals[BANK_COUNT] < w.max_banks:
            set_stock(w, site, BANK)
    open_enough_banks(w, w.total_demand if from_scratch and not w.allows_direct else 0.0)
    for position in range(w.hospital_count if w.allows_direct else 0):
        site = w.hospitals[position]
        if not is_bank(w, site) and (w.genes[site] == DIRECT or not w.sites[site].may_ride_van):
            set_stock(w, site, DIRECT)
    _link_routes(w)
    if from_scratch:
        _construct(w)
    else:
        recreate(w, OPEN_IF_STUCK, math.inf)
    commit(w)


@entry
def cross(w: Work, seed: int) -> None:
    """Graft a region of `other_genes` onto `genes`: its routes, and half the time its banks."""
    w.random_state = seed
    sites, mains = w.site_count, w.main_count
    centre = w.hospitals[below(w, w.hospital_count)]
    for site in range(mains, sites):
        w.scratch.buffer[site - mains] = site
        w.scratch.sort_keys[site] = round_trip_km(w, centre, site)
    sort_by_key(w, w.scratch.buffer, sites - mains)
    size = 1 + int((0.1 + 0.5 * uniform(w)) * (sites - mains))
    takes_banks = uniform(w) < 0.5
    # Stamp the sites whose predecessor is to come from the other parent.
    w.stamp += 1
    for position in range(size):
        site = w.scratch.buffer[position]
        if takes_banks or (w.genes[site] != BANK and w.other_genes[site] != BANK):
            w.genes[site] = w.other_genes[site]
        if w.allows_direct and w.genes[site] != NO_STOCK and w.other_genes[site] != NO_STOCK:
            w.memos[site].stamp = w.stamp
        # A van's stop brings the start of its route along, so that routes arrive in long pieces.
        while site >= mains and not w.other_genes[site] and w.memos[site].stamp != w.stamp:
            w.memos[site].stamp = w.stamp
            if w.genes[site] == DIRECT:
                w.genes[site] = NO_STOCK
            site = w.other_genes[sites + site]
    for site in range(mains, sites):
        w.scratch.second_buffer[site] = w.genes[sites + site]
    # The other sites close the gaps that the stamped ones leave in their routes.
    for site in range(mains, sites):
        before, is_stamped = w.scratch.second_buffer[site], w.memos[site].stamp == w.stamp
        if is_stamped and (w.genes[site] == NO_STOCK) == (w.other_genes[site] == NO_STOCK):
            before = w.other_genes[sites + site]
            if w.has_kinds:
                w.genes[2 * sites + site] = w.other_genes[2 * sites + site]
        else:
            for _ in range(sites):
                if before < mains or w.genes[before] == BANK:
                    break
                if w.memos[before].stamp != w.stamp or w.genes[before] == w.genes[site] == DIRECT:
                    break
                before = w.scratch.second_buffer[before]
        w.genes[sites + site] = before
