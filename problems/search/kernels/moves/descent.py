"""Scans over the elementary moves. `operators` is a bit mask of them."""

import math

from scndp.problems.search.kernels.moves.elementary import (
    ELEMENTARY_OPERATORS,
    VARIANTS,
    list_targets,
    make_move,
    move_delta,
    note_move,
)
from scndp.problems.search.kernels.runtime.jit import entry, inline, kernel
from scndp.problems.search.kernels.state.journal import noise, save, settle, undo, watch_rules
from scndp.problems.search.kernels.state.network import NONE
from scndp.problems.search.kernels.state.rng import below, shuffle
from scndp.problems.search.kernels.state.work import STEP, Work

_MOST_STOPS_SCANNED = 128


@kernel
def _improve_stop(w: Work, stop: int, operators: int, since: int) -> bool:
    """Make the first improving move of `stop`, among those on routes changed after `since`."""
    enough = -noise(w)
    is_changed = w.memos[w.nodes[stop].route].stamp > since
    for position in range(list_targets(w, stop)):
        target = w.scratch.targets[position]
        route = max(w.nodes[target].route, 0)
        if not is_changed and w.memos[route].stamp <= since:
            continue
        for operator in range(ELEMENTARY_OPERATORS):
            for variant in range(VARIANTS[operator] if operators & (1 << operator) else 0):
                w.tallies[operator].tried += 1
                if move_delta(w, operator, stop, target, variant, enough) < enough:
                    make_move(w, operator, stop, target, variant)
                    if _keep_if_better(w, operator, enough):
                        return True
    return False


@inline
def _keep_if_better(w: Work, operator: int, enough: float) -> bool:
    """Keep the move just made if the totals really fell, and return whether they did.

    A predicted delta has rounding errors, which could make a descent go round in circles.
    """
    change = settle(w)
    if change >= enough:
        undo(w)
        return False
    w.stamp += 1
    for position in range(w.journal.changed_count[STEP]):
        w.memos[w.journal.changed[position]].stamp = w.stamp
    save(w, STEP)
    w.tallies[operator].accepted += 1
    w.tallies[operator].improved += 1
    w.tallies[operator].gain -= change
    return True


@entry
def descend(w: Work, operators: int, seed: int, visited: int, most_visits: int) -> int:
    """Visit stops in turn until a whole round finds nothing; returns 0 then.

    After `most_visits` it returns a number to pass as `visited`, to go on. Start with 0.
    """
    stops = w.site_count - w.first_stop
    if visited == 0:
        w.random_state = seed
        w.stamp += 1
        w.scratch.focus_count = 0
        for node in range(w.node_count):
            w.memos[node].stamp, w.scratch.looked_at[node], w.scratch.focus[node] = (
                w.stamp,
                0,
                node + w.first_stop,
            )
        shuffle(w, w.scratch.focus, stops)
    for visit in range(visited, visited + most_visits):
        if w.scratch.focus_count >= stops:
            watch_rules(w)
            return 0
        stop = w.scratch.focus[visit % stops]
        since, w.scratch.looked_at[stop] = w.scratch.looked_at[stop], w.stamp
        w.scratch.focus_count += 1
        if w.nodes[stop].route != NONE and _improve_stop(w, stop, operators, since):
            w.scratch.focus_count, w.scratch.looked_at[stop] = 0, 0
    return visited + most_visits


@kernel
def _tabu_score(w: Work, delta: float, now: int, aspiration: float, charge: float) -> float:
    """As `TabuMemory.score`, for the noted move. One that changes no attribute is no move."""
    if w.tabu.added_count == 0:
        return delta if delta < -noise(w) else math.inf
    frequency = 0.0
    for position in range(w.tabu.added_count):
        if delta >= aspiration and w.tabu.expiry[w.tabu.added[position]] > now:
            return math.inf
        frequency += w.tabu.frequency[w.tabu.added[position]]
    return delta if delta < 0.0 else delta + charge * frequency / w.tabu.added_count


@entry
def best_move(
    w: Work, operators: int, seed: int, has_memory: bool, now: int, aspiration: float, charge: float
) -> tuple[int, int, int, int]:
    """The best (operator, stop, target, variant) among a run of sites, which is one region."""
    w.random_state = seed
    stops = w.site_count - w.first_stop
    best_score, best = math.inf, (NONE, NONE, NONE, NONE)
    start = below(w, stops)
    for offset in range(min(stops, _MOST_STOPS_SCANNED)):
        stop = w.first_stop + (start + offset) % stops
        for position in range(list_targets(w, stop)):
            target = w.scratch.targets[position]
            for operator in range(ELEMENTARY_OPERATORS):
                for variant in range(VARIANTS[operator] if operators & (1 << operator) else 0):
                    score = move_delta(w, operator, stop, target, variant, best_score)
                    if score < best_score and has_memory:
                        note_move(w, operator, stop, target, variant)
                        score = _tabu_score(w, score, now, aspiration, charge)
                    if score < best_score:
                        best_score, best = score, (operator, stop, target, variant)
    return best
