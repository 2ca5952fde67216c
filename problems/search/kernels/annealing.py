"""The Metropolis loop over elementary and repaired moves, and repaired moves one at a time."""

import math

from scndp.problems.search.kernels.banks import OPEN_BANK, bank_trial
from scndp.problems.search.kernels.clock import ticks
from scndp.problems.search.kernels.costs import is_forbidden
from scndp.problems.search.kernels.elementary import (
    ELEMENTARY_KINDS,
    draw_move,
    make_move,
    move_delta,
)
from scndp.problems.search.kernels.jit import entry, inline, kernel
from scndp.problems.search.kernels.journal import noise, restore, save, settle, undo, watch_rules
from scndp.problems.search.kernels.rng import allowance, below, uniform
from scndp.problems.search.kernels.routes import recount
from scndp.problems.search.kernels.ruin import ruin_and_recreate
from scndp.problems.search.kernels.segments import note, note_leg
from scndp.problems.search.kernels.work import BANK, BEST, COST, NONE, STEP, TRIAL, Work

_STEPS_PER_SITE_BETWEEN_RECOUNTS = 20


@inline
def _elementary_step(w: Work, kind: int, allowed: float) -> float:
    stop, target, variant = draw_move(w, kind)
    if target == NONE or move_delta(w, kind, stop, target, variant, allowed) > allowed:
        return math.inf
    make_move(w, kind, stop, target, variant)
    return settle(w)


@kernel
def _repaired_step(w: Work, kind: int, centre: int, temperature: float, allowed: float) -> float:
    if centre == NONE:
        centre = w.hospitals[below(w, w.hospital_count)]
    if kind >= OPEN_BANK:
        return bank_trial(w, kind, centre, temperature, allowed)
    return ruin_and_recreate(w, kind, centre, allowed, False)


@entry
def anneal(w: Work, seed: int, temperature: float, steps: int, to_beat: float) -> bool:
    """Draws kinds by `tallies`; returns whether BEST now holds a feasible plan below `to_beat`."""
    w.random_state = seed
    w.steps_since_recount += steps
    if w.steps_since_recount > _STEPS_PER_SITE_BETWEEN_RECOUNTS * w.site_count:
        recount(w)
    found, clock = False, ticks()
    for _ in range(steps):
        draw, kind = uniform(w), 0
        while draw >= w.tallies[kind].share:
            kind += 1
        allowed = allowance(w, temperature)
        if kind < ELEMENTARY_KINDS:
            delta = _elementary_step(w, kind, allowed)
        else:
            delta = _repaired_step(w, kind, NONE, temperature, allowed)
        tally = w.tallies[kind]
        tally.tried += 1
        if delta <= allowed and not is_forbidden(w, delta):
            save(w, STEP)
            tally.accepted += 1
            if delta < -noise(w):
                tally.improved += 1
                tally.gain -= delta
        elif kind >= OPEN_BANK:
            restore(w, TRIAL)
        else:
            undo(w)
        if watch_rules(w) and w.totals[COST] < to_beat - noise(w):
            save(w, BEST)
            found, to_beat = True, w.totals[COST]
        before, clock = clock, ticks()
        tally.ticks += clock - before
    return found


@kernel
def conclude(w: Work, delta: float, keep: bool) -> float:
    """End a move that began at TRIAL: keep it or go back, and return its delta.

    It lists the move's attributes for tabu search: the banks that changed, or else the legs.
    """
    if is_forbidden(w, delta):
        restore(w, TRIAL)
        return math.inf
    w.added_count = w.dropped_count = 0
    offset = TRIAL * w.node_count
    for for_banks in (True, False):
        for position in range(w.changed_count[TRIAL] if w.added_count == 0 else 0):
            index = w.changed[offset + position]
            old, new = w.saved_nodes[offset + index], w.nodes[index]
            if for_banks and (old.stock == BANK) != (new.stock == BANK):
                note(w, 2 * index + int(old.stock == BANK), True)
                note(w, 2 * index + int(new.stock == BANK), False)
            elif not for_banks and index < w.site_count and old.next != new.next:
                note_leg(w, index, w.nodes[new.next].place, True)
                note_leg(w, index, w.saved_nodes[offset + old.next].place, False)
    if keep:
        save(w, STEP)
        watch_rules(w)
    else:
        restore(w, TRIAL)
    return delta


@entry
def try_repaired(w: Work, kind: int, centre: int, seed: int, keep: bool) -> float:
    """A move is its centre (NONE for a random one) and its seed: the same two repeat it."""
    w.random_state = seed
    save(w, TRIAL)
    return conclude(w, _repaired_step(w, kind, centre, 0.0, math.inf), keep)
