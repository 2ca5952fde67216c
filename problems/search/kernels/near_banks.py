"""The open banks nearest to each site, found when asked for and kept until the banks change."""

from scndp.problems.search.kernels.jit import inline, kernel
from scndp.problems.search.kernels.prices import (
    round_trip_km,
)
from scndp.problems.search.kernels.routes import (
    next_bank,
)
from scndp.problems.search.kernels.work import (
    BANK_COUNT,
    BANK_KEY,
    MAIN,
    NEAR_BANKS,
    NONE,
    Work,
)

#: Up to this many, looking at every bank is quicker than looking around a site.
FEW_BANKS = 24


@kernel
def _list_near_banks(w: Work, site: int) -> None:
    """Among many banks, the nearest are in the list of near candidates. Else look at all."""
    w.near_banks_key[site] = w.totals[BANK_KEY]
    start, count = site * NEAR_BANKS, 0
    for rank in range(w.near_candidate_count if w.totals[BANK_COUNT] > FEW_BANKS else 0):
        bank = w.near_candidates[site * w.near_candidate_count + rank]
        if w.nodes[bank].is_open and w.nodes[bank].route != NONE:
            w.near_banks[start + count] = bank
            count += 1
            if count == NEAR_BANKS:
                return
    _rank_all_banks(w, site)


@kernel
def _rank_all_banks(w: Work, site: int) -> None:
    start, count = site * NEAR_BANKS, 0
    bank = next_bank(w, MAIN)
    while bank != MAIN:
        km, hole = round_trip_km(w, site, bank), count
        while hole > 0 and bank != site:
            other = w.near_banks[start + hole - 1]
            other_km = round_trip_km(w, site, other)
            if other_km < km or (other_km == km and other < bank):
                break
            if hole < NEAR_BANKS:
                w.near_banks[start + hole] = other
            hole -= 1
        if hole < NEAR_BANKS and bank != site:
            w.near_banks[start + hole] = bank
            count = min(count + 1, NEAR_BANKS)
        bank = next_bank(w, bank)
    for rank in range(count, NEAR_BANKS):
        w.near_banks[start + rank] = NONE


@inline
def near_bank(w: Work, site: int, rank: int) -> int:
    """The other open banks, nearest first, then NONE. Every bank must be on a truck route."""
    if w.near_banks_key[site] != w.totals[BANK_KEY]:
        _list_near_banks(w, site)
    return w.near_banks[site * NEAR_BANKS + rank]
