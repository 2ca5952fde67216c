"""Scans over the elementary moves. `kinds` is a bit mask of them."""

import math

from scndp.problems.search.kernels.elementary import (
    ELEMENTARY_KINDS,
    VARIANTS,
    list_targets,
    make_move,
    move_delta,
    note_move,
)
from scndp.problems.search.kernels.jit import entry, inline, kernel
from scndp.problems.search.kernels.journal import noise, save, settle, undo, watch_rules
from scndp.problems.search.kernels.rng import below, shuffle
from scndp.problems.search.kernels.work import NONE, STEP, Work

_MOST_STOPS_SCANNED = 128


@kernel
def _improve_stop(w: Work, stop: int, kinds: int, since: int) -> bool:
    """Make the first improving move of `stop`, among those on routes changed after `since`."""
    enough = -noise(w)
    is_changed = w.memos[w.nodes[stop].route].stamp > since
    for position in range(list_targets(w, stop)):
        target = w.targets[position]
        route = max(w.nodes[target].route, 0)
        if not is_changed and w.memos[route].stamp <= since:
            continue
        for kind in range(ELEMENTARY_KINDS):
            for variant in range(VARIANTS[kind] if kinds & (1 << kind) else 0):
                w.tallies[kind].tried += 1
                if move_delta(w, kind, stop, target, variant, enough) < enough:
                    make_move(w, kind, stop, target, variant)
                    if _keep_if_better(w, kind, enough):
                        return True
    return False


@inline
def _keep_if_better(w: Work, kind: int, enough: float) -> bool:
    """Keep the move just made if the totals really fell, and return whether they did.

    A predicted delta has rounding errors, which could make a descent go round in circles.
    """
    change = settle(w)
    if change >= enough:
        undo(w)
        return False
    w.stamp += 1
    for position in range(w.changed_count[STEP]):
        w.memos[w.changed[position]].stamp = w.stamp
    save(w, STEP)
    w.tallies[kind].accepted += 1
    w.tallies[kind].improved += 1
    w.tallies[kind].gain -= change
    return True


@entry
def descend(w: Work, kinds: int, seed: int, visited: int, most_visits: int) -> int:
    """Visit stops in turn until a whole round finds nothing; returns 0 then.

    After `most_visits` it returns a number to pass as `visited`, to go on. Start with 0.
    """
    stops = w.site_count - w.main_count
    if visited == 0:
        w.random_state = seed
        w.stamp += 1
        w.focus_count = 0
        for node in range(w.node_count):
            w.memos[node].stamp, w.looked_at[node], w.focus[node] = w.stamp, 0, node + w.main_count
        shuffle(w, w.focus, stops)
    for visit in range(visited, visited + most_visits):
        if w.focus_count >= stops:
            watch_rules(w)
            return 0
        stop = w.focus[visit % stops]
        since, w.looked_at[stop] = w.looked_at[stop], w.stamp
        w.focus_count += 1
        if w.nodes[stop].route != NONE and _improve_stop(w, stop, kinds, since):
            w.focus_count, w.looked_at[stop] = 0, 0
    return visited + most_visits


@kernel
def _tabu_score(w: Work, delta: float, now: int, aspiration: float, charge: float) -> float:
    """As `TabuMemory.score`, for the noted move. One that changes no attribute is no move."""
    if w.added_count == 0:
        return delta if delta < -noise(w) else math.inf
    frequency = 0.0
    for position in range(w.added_count):
        if delta >= aspiration and w.expiry[w.added[position]] > now:
            return math.inf
        frequency += w.frequency[w.added[position]]
    return delta if delta < 0.0 else delta + charge * frequency / w.added_count


@entry
def best_move(
    w: Work, kinds: int, seed: int, has_memory: bool, now: int, aspiration: float, charge: float
) -> tuple[int, int, int, int]:
    """The best (kind, stop, target, variant) in one region; sites are numbered region by region."""
    w.random_state = seed
    stops = w.site_count - w.main_count
    best_score, best = math.inf, (NONE, NONE, NONE, NONE)
    start = below(w, stops)
    for offset in range(min(stops, _MOST_STOPS_SCANNED)):
        stop = w.main_count + (start + offset) % stops
        for position in range(list_targets(w, stop)):
            target = w.targets[position]
            for kind in range(ELEMENTARY_KINDS):
                for variant in range(VARIANTS[kind] if kinds & (1 << kind) else 0):
                    score = move_delta(w, kind, stop, target, variant, best_score)
                    if score < best_score and has_memory:
                        note_move(w, kind, stop, target, variant)
                        score = _tabu_score(w, score, now, aspiration, charge)
                    if score < best_score:
                        best_score, best = score, (kind, stop, target, variant)
    return best
