"""Ruins that first trade long pieces: whole routes between origins, or ends between routes."""

import math

from scndp.problems.search.kernels.moves.elementary import (
    TWO_OPT,
    TWO_OPT_STAR,
    VARIANTS,
    make_move,
    move_delta,
)
from scndp.problems.search.kernels.moves.refitting import keep_within_fleet
from scndp.problems.search.kernels.moves.strings import LONG_ROUTE, remove_strings
from scndp.problems.search.kernels.moves.transfers import cheapest_transfer
from scndp.problems.search.kernels.pricing.legs import is_main
from scndp.problems.search.kernels.runtime.jit import kernel
from scndp.problems.search.kernels.state.journal import noise
from scndp.problems.search.kernels.state.near_banks import some_near_bank, some_near_main
from scndp.problems.search.kernels.state.network import NONE
from scndp.problems.search.kernels.state.rng import below, is_worth_repairing, uniform
from scndp.problems.search.kernels.state.routes import origin_of, rides_a_van, transfer_route
from scndp.problems.search.kernels.state.work import Work

_ENDS_SHARE = 0.7
_CROSSINGS_DRAWN = 8
#: In cost steps. The stops around a crossing are put back elsewhere, which can repay much.
_CROSSING_MARGIN = 30.0


@kernel
def _trade_routes(w: Work, centre: int) -> bool:
    """Hand the route of `centre` to another origin, and most often take one of its routes back."""
    source = origin_of(w, centre)
    target = some_near_main(w, centre) if is_main(w, source) else some_near_bank(w, centre)
    if source == target or w.nodes[w.nodes[centre].route].count > LONG_ROUTE:
        return False
    best, best_first, route = math.inf, NONE, w.nodes[target].next_route
    transfer_route(w, cheapest_transfer(w, w.nodes[centre].route, target)[1], target)
    must_trade = w.nodes[target].count > w.sites[target].max_routes
    if must_trade or uniform(w) < 0.7:
        for _ in range(min(w.nodes[target].count - 1, LONG_ROUTE)):
            delta, first = cheapest_transfer(w, route, source)
            if delta < best and (best_first == NONE or uniform(w) < 0.8):
                best, best_first = delta, first
            route = w.nodes[route].next_route
    if best_first != NONE:
        transfer_route(w, best_first, source)
        keep_within_fleet(w, w.nodes[centre].route)
    remove_strings(w, centre if best_first == NONE or uniform(w) < 0.5 else best_first, False)
    return True


@kernel
def _trade_ends(w: Work, centre: int) -> bool:
    """Cross a leg at `centre` with a near one, by 2-opt* or 2-opt, and clear the stops around it.

    Strings alone move only a few stops at a time, which cannot redraw long routes.
    """
    near, least, best = w.nearest.hospital_count, math.inf, (NONE, NONE, NONE)
    for _ in range(_CROSSINGS_DRAWN if near else 0):
        target = w.nearest.hospitals[centre * near + below(w, near)]
        if w.nodes[target].route != NONE and rides_a_van(w, target) == rides_a_van(w, centre):
            operator = TWO_OPT if w.nodes[target].route == w.nodes[centre].route else TWO_OPT_STAR
            # Only the first two variants of 2-opt* leave every stretch in its direction.
            variant = below(w, VARIANTS[operator] if w.is_reversible else 2)
            delta = move_delta(w, operator, centre, target, variant, least)
            if delta < least and abs(delta) > noise(w):
                least, best = delta, (operator, target, variant)
    if not is_worth_repairing(w, least, _CROSSING_MARGIN):
        return False
    make_move(w, best[0], centre, best[1], best[2])
    remove_strings(w, centre, False)
    return True


@kernel
def trade(w: Work, centre: int) -> bool:
    """Returns whether there is such a move around `centre`."""
    return _trade_ends(w, centre) if uniform(w) < _ENDS_SHARE else _trade_routes(w, centre)
