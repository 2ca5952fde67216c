"""The genotype: for each site whether it is an open bank, then for each site the stop before it.

A route's first stop has its origin before it, and a site on no route has NONE.
"""

import math

from scndp.problems.search.kernels.chance import below, shuffle, sort_by_key, uniform
from scndp.problems.search.kernels.insertion import OPEN_IF_MUCH_CHEAPER, OPEN_IF_STUCK, recreate
from scndp.problems.search.kernels.jit import entry, kernel
from scndp.problems.search.kernels.journal import commit
from scndp.problems.search.kernels.near_banks import near_bank
from scndp.problems.search.kernels.placing import put_on_truck, relieve_truck
from scndp.problems.search.kernels.prices import round_trip_km
from scndp.problems.search.kernels.rehanging import rehang_or_dissolve
from scndp.problems.search.kernels.routes import (
    clear,
    has_spare_vehicle,
    link,
    new_route,
    queue,
    set_open,
)
from scndp.problems.search.kernels.work import (
    BANK_COUNT,
    BANK_ROOM,
    MAIN,
    NONE,
    OVERLOAD,
    TRUCK,
    Work,
)


@entry
def encode(w: Work, level: int) -> None:
    """Write the plan at a checkpoint to `genes`."""
    offset = level * w.node_count
    for site in range(w.site_count):
        node = w.saved_nodes[offset + site]
        before = w.saved_nodes[offset + node.previous].place
        w.genes[site] = node.is_open
        w.genes[w.site_count + site] = before if node.route != NONE else NONE


@kernel
def open_required_banks(w: Work) -> None:
    for position in range(w.candidate_count):
        if w.sites[w.candidates[position]].must_be_bank:
            set_open(w, w.candidates[position], True)


@kernel
def open_enough_banks(w: Work, demand: float) -> None:
    """Open banks at random until there are as many as required, with room for `demand`."""
    for position in range(w.candidate_count):
        w.buffer[position] = w.candidates[position]
    shuffle(w, w.buffer, w.candidate_count)
    for position in range(w.candidate_count):
        count = w.totals[BANK_COUNT]
        if count >= w.max_banks or (count >= w.min_banks and w.totals[BANK_ROOM] >= demand):
            break
        if not w.nodes[w.buffer[position]].is_open:
            set_open(w, w.buffer[position], True)


@kernel
def _find_followers(w: Work) -> None:
    """Fill `second_buffer` with the stop after each stop. Of two claims, the first holds."""
    for site in range(w.site_count):
        w.second_buffer[site] = NONE
    for site in range(1, w.site_count):
        before = w.genes[w.site_count + site]
        if not 0 < before < w.site_count or w.second_buffer[before] != NONE:
            continue
        both_banks = w.nodes[site].is_open and w.nodes[before].is_open
        if both_banks or (_is_waiting(w, site) and _is_waiting(w, before)):
            w.second_buffer[before] = site


@kernel
def _is_waiting(w: Work, site: int) -> bool:
    node = w.nodes[site]
    return w.sites[site].needs_supply != 0 and not node.is_open and node.route == NONE


@kernel
def _link_followers(w: Work, stop: int, origin: int) -> int:
    route = after = new_route(w, origin)
    while stop != NONE and w.nodes[stop].route == NONE:
        link(w, stop, after)
        after, stop = stop, w.second_buffer[stop]
    return route


@kernel
def _link_routes(w: Work) -> None:
    """Link what the genes say of both fleets, and queue the hospitals that they leave out."""
    _find_followers(w)
    for site in range(1, w.site_count):
        origin = w.genes[w.site_count + site]
        if 0 <= origin < w.site_count and has_spare_vehicle(w, origin):
            by_truck = origin == MAIN and w.nodes[site].is_open
            if by_truck or (w.nodes[origin].is_open and _is_waiting(w, site)):
                _link_followers(w, site, origin)
    for site in range(1, w.site_count):
        if w.nodes[site].is_open and w.nodes[site].route == NONE:
            put_on_truck(w, site, 0.0)
    for site in range(1, w.site_count):
        before = w.genes[w.site_count + site]
        follows = 0 < before < w.site_count and w.second_buffer[before] == site
        if _is_waiting(w, site) and not follows and w.second_buffer[site] != NONE:
            rehang_or_dissolve(w, _link_followers(w, site, near_bank(w, site, 0)))
    w.removed_count = 0
    for site in range(1, w.site_count):
        if _is_waiting(w, site):
            queue(w, site)


@kernel
def _construct(w: Work) -> None:
    """Trucks are loaded last: a full one would have every later hospital open its own bank."""
    penalty, w.weights[OVERLOAD + TRUCK] = w.weights[OVERLOAD + TRUCK], 0.0
    recreate(w, OPEN_IF_MUCH_CHEAPER, math.inf)
    w.weights[OVERLOAD + TRUCK] = penalty
    for site in range(1, w.site_count):
        if w.nodes[site].is_open:
            relieve_truck(w, site)


@entry
def decode(w: Work, seed: int, from_scratch: bool) -> None:
    """Build the plan in `genes`, and complete it greedily. From scratch, banks open freely."""
    w.random_state = seed
    clear(w)
    open_required_banks(w)
    for position in range(w.candidate_count):
        site = w.candidates[position]
        if w.genes[site] > 0 and not w.nodes[site].is_open and w.totals[BANK_COUNT] < w.max_banks:
            set_open(w, site, True)
    open_enough_banks(w, w.total_demand if from_scratch else 0.0)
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
    sites = w.site_count
    centre = w.hospitals[below(w, w.hospital_count)]
    for site in range(1, sites):
        w.buffer[site - 1] = site
        w.sort_keys[site] = round_trip_km(w, centre, site)
    sort_by_key(w, w.buffer, sites - 1)
    size = 1 + int((0.1 + 0.5 * uniform(w)) * (sites - 1))
    takes_banks = uniform(w) < 0.5
    w.stamp += 1
    for position in range(size):
        site = w.buffer[position]
        if takes_banks:
            w.genes[site] = w.other_genes[site]
        # A stop brings the start of its route along, so that routes arrive in long pieces.
        while site > 0 and not w.other_genes[site] and w.memos[site].stamp != w.stamp:
            w.memos[site].stamp = w.stamp
            site = w.other_genes[sites + site]
    for site in range(1, sites):
        w.second_buffer[site] = w.genes[sites + site]
    for site in range(1, sites):
        before = w.second_buffer[site]
        if w.memos[site].stamp == w.stamp and not w.genes[site]:
            before = w.other_genes[sites + site]
        else:
            for _ in range(sites):
                if before <= 0 or w.genes[before] or w.memos[before].stamp != w.stamp:
                    break
                before = w.second_buffer[before]
        w.genes[sites + site] = before
