"""String removal, as in SISR (Christiaens and Vanden Berghe, Transportation Science, 2020)."""

from scndp.problems.search.kernels.pricing.legs import is_bank
from scndp.problems.search.kernels.runtime.jit import kernel
from scndp.problems.search.kernels.state.near_banks import near_bank
from scndp.problems.search.kernels.state.network import NONE
from scndp.problems.search.kernels.state.paths import along
from scndp.problems.search.kernels.state.rng import below, uniform
from scndp.problems.search.kernels.state.routes import (
    queue,
    remove,
    rides_a_truck,
    rides_a_van,
    take_off,
)
from scndp.problems.search.kernels.state.work import NEAR_BANKS, Work

MEAN_REMOVED = 10
_LONGEST_STRING = 10
#: Few routes pass a stop while it is open, so a move takes shorter strings from more routes.
_LONGEST_STRING_WITH_HOURS = 7
LONG_ROUTE = 30


@kernel
def _remove_string(w: Work, stop: int, longest: int, keeps_stock: bool) -> None:
    """Remove consecutive stops around `stop`; half the time, some in their middle stay."""
    count = w.nodes[w.nodes[stop].route].count
    length = 1 + below(w, min(count, longest))
    kept = 0
    if 1 < length < count and uniform(w) < 0.5:
        kept = 1 + below(w, min(count - length, _LONGEST_STRING))
        if count < LONG_ROUTE and uniform(w) < 0.3:
            kept = count - length
    for _ in range(below(w, length + kept)):
        stop = along(w, stop, False)
    first_kept = 1 + below(w, length - 1)
    for position in range(length + kept):
        following = along(w, stop, True)
        if not first_kept <= position < first_kept + kept:
            if keeps_stock:
                take_off(w, stop)
                queue(w, stop)
            else:
                remove(w, stop)
        stop = following


@kernel
def remove_strings(w: Work, centre: int, trucks_only: bool) -> None:
    """Remove one string each from a few routes near `centre`; a long route may lose several.

    With `trucks_only`, what is removed keeps its stock. Otherwise the strings are of vans, and
    of trucks where they pass a directly supplied hospital, which may then change fleets.
    """
    longest = _LONGEST_STRING_WITH_HOURS if w.has_hours else _LONGEST_STRING
    if w.nodes[centre].route != NONE and (trucks_only or not is_bank(w, centre)):
        longest = min(longest, w.nodes[w.nodes[centre].route].count + 1)
    strings = 1 + int(uniform(w) * (4.0 * MEAN_REMOVED / (1 + longest) - 1.0))
    w.stamp += 1
    for rank in range(-1, w.nearest.hospital_count + NEAR_BANKS * trucks_only):
        if rank >= w.nearest.hospital_count:
            stop = near_bank(w, centre, rank - w.nearest.hospital_count)
        else:
            stop = (
                w.nearest.hospitals[centre * w.nearest.hospital_count + rank]
                if rank >= 0
                else centre
            )
        if stop == NONE or w.nodes[stop].route == NONE:
            continue
        if rides_a_van(w, stop) if trucks_only else is_bank(w, stop):
            continue
        route = w.nodes[stop].route
        if w.memos[route].stamp != w.stamp:
            if w.nodes[route].count < LONG_ROUTE or (rides_a_truck(w, stop) and uniform(w) < 0.8):
                w.memos[route].stamp = w.stamp
            _remove_string(w, stop, longest, trucks_only)
            strings -= 1
            if strings == 0:
                break
