"""The edits that Python makes one at a time, for a user's operators and for `plan` terms.

`NetworkView` checks them first: a kernel trusts its arguments.
"""

import math

from scndp.problems.search.kernels.moves.annealing import conclude
from scndp.problems.search.kernels.moves.banks import close_bank
from scndp.problems.search.kernels.moves.insertion import NEVER_OPEN, recreate
from scndp.problems.search.kernels.moves.trucks import open_bank
from scndp.problems.search.kernels.pricing.legs import is_bank, is_main
from scndp.problems.search.kernels.runtime.jit import entry, kernel
from scndp.problems.search.kernels.state.journal import commit, restore, save, settle, undo
from scndp.problems.search.kernels.state.network import NONE
from scndp.problems.search.kernels.state.routes import (
    link,
    new_route,
    queue,
    set_kind,
    set_stock,
    take_off,
)
from scndp.problems.search.kernels.state.vehicles import may_become, usual_kind
from scndp.problems.search.kernels.state.work import BEST, DIRECT, NO_STOCK, STEP, TRIAL, Work

REMOVE, INSERT_AFTER, INSERT_BEFORE, START_ROUTE, OPEN, CLOSE, REPAIR, UNDO = range(8)
BEGIN, KEEP, DISCARD, BOOKMARK, REWIND, SET_KIND = range(8, 14)


@kernel
def _take_out(w: Work, site: int) -> None:
    take_off(w, site)
    if not is_bank(w, site):
        set_stock(w, site, NO_STOCK)


@kernel
def _insert(w: Work, action: int, site: int, other: int) -> None:
    _take_out(w, site)
    after = other
    if action == START_ROUTE:
        after = new_route(w, other, usual_kind(w, other))
    elif action == INSERT_BEFORE:
        after = w.nodes[other].previous
    if is_main(w, w.nodes[w.nodes[after].route].place) and not is_bank(w, site):
        set_stock(w, site, DIRECT)
    link(w, site, after)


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


@entry
def edit_plan(w: Work, action: int, site: int, other: int) -> float:
    """Returns the delta of all edits since BEGIN. KEEP, DISCARD or UNDO ends them.

    OPEN, CLOSE and REPAIR take a seed as `other`, and SET_KIND a kind for the route of `site`.
    BOOKMARK and REWIND reach across whole moves.
    """
    w.scratch.removed_count = 0
    if action == REMOVE:
        _take_out(w, site)
    elif action <= START_ROUTE:
        _insert(w, action, site, other)
    elif action == OPEN:
        w.random_state = other
        open_bank(w, site)
    elif action == CLOSE:
        w.random_state = other
        _take_out(w, site)
        set_stock(w, site, NO_STOCK)
        close_bank(w, site)
    elif action == REPAIR:
        w.random_state = other
        _repair(w)
    elif action == SET_KIND:
        if not may_become(w, w.nodes[site].route, other):
            return math.inf
        set_kind(w, w.nodes[site].route, other)
    elif action == UNDO:
        undo(w)
    elif action == BEGIN:
        save(w, TRIAL)
    elif action == BOOKMARK:
        save(w, BEST)
    elif action == REWIND:
        restore(w, BEST)
    else:
        return conclude(w, commit(w), action == KEEP)
    return settle(w)
