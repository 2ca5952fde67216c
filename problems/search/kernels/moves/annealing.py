"""The Metropolis loop over elementary and repaired moves, and repaired moves one at a time."""

import math

from scndp.problems.search.kernels.moves.attributes import note, note_leg
from scndp.problems.search.kernels.moves.banks import OPEN_BANK, bank_trial
from scndp.problems.search.kernels.moves.elementary import (
    ELEMENTARY_OPERATORS,
    draw_move,
    make_move,
    move_delta,
)
from scndp.problems.search.kernels.moves.ruin import ruin_and_recreate
from scndp.problems.search.kernels.pricing.changes import breaks_a_rule
from scndp.problems.search.kernels.pricing.penalties import is_forbidden
from scndp.problems.search.kernels.runtime.jit import entry, inline, kernel, shared
from scndp.problems.search.kernels.runtime.ticks import ticks
from scndp.problems.search.kernels.state.journal import (
    is_feasible,
    noise,
    restore,
    save,
    settle,
    undo,
    watch_rules,
)
from scndp.problems.search.kernels.state.network import NONE
from scndp.problems.search.kernels.state.rng import allowance, below, uniform
from scndp.problems.search.kernels.state.routes import recount
from scndp.problems.search.kernels.state.work import BANK, BEST, COST, STEP, TRIAL, Work

_STEPS_PER_SITE_BETWEEN_RECOUNTS = 20
_DRAWS_FOR_A_BREACH = 8
#: A factor on the temperature for bank moves, whose short repair leaves them dearer than they are.
_BANK_HEAT = 3.0


@inline
def _elementary_step(w: Work, operator: int, allowed: float) -> float:
    stop, target, variant = draw_move(w, operator)
    if target == NONE or move_delta(w, operator, stop, target, variant, allowed) > allowed:
        return math.inf
    make_move(w, operator, stop, target, variant)
    return settle(w)


@kernel
def _random_centre(w: Work) -> int:
    """A hospital, and more often one on a route that breaks a rule, so that it is soon mended."""
    for _ in range(_DRAWS_FOR_A_BREACH if not is_feasible(w) else 0):
        centre = w.hospitals[below(w, w.hospital_count)]
        if breaks_a_rule(w, w.nodes[centre].route):
            return centre
    return w.hospitals[below(w, w.hospital_count)]


@shared
def _repaired_step(
    w: Work, operator: int, centre: int, temperature: float, allowed: float
) -> float:
    if centre == NONE:
        centre = _random_centre(w)
    if operator >= OPEN_BANK:
        return bank_trial(w, operator, centre, temperature, allowed)
    return ruin_and_recreate(w, operator, centre, allowed, False)


@entry
def anneal(
    w: Work,
    seed: int,
    steps: int,
    to_beat: float,
    temperature: float,
    rise: float,
    room: float,
    margin: float,
) -> bool:
    """Draws moves by `tallies`; returns whether BEST now holds a feasible plan below `to_beat`.

    The last four are an `Allowance`, with `room` for how far its ceiling is above the objective.
    """
    w.random_state = seed
    w.journal.steps_since_recount += steps
    if w.journal.steps_since_recount > _STEPS_PER_SITE_BETWEEN_RECOUNTS * w.site_count:
        recount(w)
    found, clock = False, ticks()
    for _ in range(steps):
        draw, operator = uniform(w), 0
        while draw >= w.tallies[operator].share:
            operator += 1
        heat = _BANK_HEAT if operator >= OPEN_BANK else 1.0
        allowed = allowance(w, heat * temperature) + max(rise, room)
        if operator < ELEMENTARY_OPERATORS:
            delta = _elementary_step(w, operator, allowed)
        else:
            delta = _repaired_step(w, operator, NONE, temperature, allowed)
        tally = w.tallies[operator]
        tally.tried += 1
        if delta <= allowed and not is_forbidden(w, delta):
            save(w, STEP)
            room = min(room - delta, margin)
            tally.accepted += 1
            if delta < -noise(w):
                tally.improved += 1
                tally.gain -= delta
        elif operator >= OPEN_BANK:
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
    w.tabu.added_count = w.tabu.dropped_count = 0
    offset = TRIAL * w.node_count
    for for_banks in (True, False):
        for position in range(w.journal.changed_count[TRIAL] if w.tabu.added_count == 0 else 0):
            index = w.journal.changed[offset + position]
            old, new = w.journal.nodes[offset + index], w.nodes[index]
            if for_banks and (old.stock == BANK) != (new.stock == BANK):
                note(w, 2 * index + int(old.stock == BANK), True)
                note(w, 2 * index + int(new.stock == BANK), False)
            elif not for_banks and index < w.site_count and old.next != new.next:
                note_leg(w, index, w.nodes[new.next].place, True)
                note_leg(w, index, w.journal.nodes[offset + old.next].place, False)
    if keep:
        save(w, STEP)
        watch_rules(w)
    else:
        restore(w, TRIAL)
    return delta


@entry
def try_repaired(w: Work, operator: int, centre: int, seed: int, keep: bool) -> float:
    """A move is its centre (NONE for a random one) and its seed: the same two repeat it."""
    w.random_state = seed
    save(w, TRIAL)
    return conclude(w, _repaired_step(w, operator, centre, 0.0, math.inf), keep)
