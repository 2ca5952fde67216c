"""The open banks, and those nearest to each site: listed when asked for, until the banks change."""

from scndp.problems.search.kernels.pricing.legs import is_bank, round_trip_km
from scndp.problems.search.kernels.runtime.jit import inline, kernel
from scndp.problems.search.kernels.state.network import NONE
from scndp.problems.search.kernels.state.rng import below, mostly_small
from scndp.problems.search.kernels.state.work import BANK_COUNT, BANK_KEY, NEAR_BANKS, Work

#: Up to this many, looking at every bank is quicker than looking around a site.
FEW_BANKS = 24


@kernel
def list_banks(w: Work) -> int:
    """Bring `banks` up to date, and return their number."""
    if w.derived.banks_key != w.totals[BANK_KEY]:
        w.derived.banks_key, count = w.totals[BANK_KEY], 0
        for position in range(w.candidate_count):
            w.derived.banks[count] = w.candidates[position]
            count += is_bank(w, w.candidates[position])
    return int(w.totals[BANK_COUNT])


@kernel
def random_bank(w: Work) -> int:
    """Some bank must be open."""
    return w.derived.banks[below(w, list_banks(w))]


@kernel
def _list_near_banks(w: Work, site: int) -> None:
    """Among many banks, the nearest are in the list of near candidates. Else look at all."""
    w.derived.near_banks_key[site] = w.totals[BANK_KEY]
    start, count = site * NEAR_BANKS, 0
    for rank in range(w.nearest.candidate_count if w.totals[BANK_COUNT] > FEW_BANKS else 0):
        bank = w.nearest.candidates[site * w.nearest.candidate_count + rank]
        if is_bank(w, bank):
            w.derived.near_banks[start + count] = bank
            count += 1
            if count == NEAR_BANKS:
                return
    _rank_all_banks(w, site)


@kernel
def _rank_all_banks(w: Work, site: int) -> None:
    """An insertion sort that keeps only the nearest few."""
    start, count = site * NEAR_BANKS, 0
    for position in range(list_banks(w)):
        bank = w.derived.banks[position]
        if bank == site:
            continue
        km, hole = round_trip_km(w, site, bank), count
        while hole > 0 and round_trip_km(w, site, w.derived.near_banks[start + hole - 1]) > km:
            if hole < NEAR_BANKS:
                w.derived.near_banks[start + hole] = w.derived.near_banks[start + hole - 1]
            hole -= 1
        if hole < NEAR_BANKS:
            w.derived.near_banks[start + hole] = bank
            count = min(count + 1, NEAR_BANKS)
    for rank in range(count, NEAR_BANKS):
        w.derived.near_banks[start + rank] = NONE


@inline
def near_bank(w: Work, site: int, rank: int) -> int:
    """The other open banks, nearest first, then NONE."""
    if w.derived.near_banks_key[site] != w.totals[BANK_KEY]:
        _list_near_banks(w, site)
    return w.derived.near_banks[site * NEAR_BANKS + rank]


@inline
def near_main(w: Work, site: int, rank: int) -> int:
    """The main banks, nearest first, for ranks below `near_main_count`."""
    return w.nearest.mains[site * w.nearest.main_count + rank]


@inline
def some_near_bank(w: Work, site: int) -> int:
    return near_bank(w, site, mostly_small(w, min(NEAR_BANKS, int(w.totals[BANK_COUNT]))))


@inline
def some_near_main(w: Work, site: int) -> int:
    return near_main(w, site, mostly_small(w, w.nearest.main_count))
