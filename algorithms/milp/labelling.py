"""The cheapest van routes from one bank within a limit on minutes, where costs may be negative.

This is bidirectional labelling: paths (labels) grow from both ends of a route, and are joined at
half the limit. It searches ng-routes (Baldacci, Mingozzi and Roberti, 2011): a path may return to a
stop, but only once it has left that stop's neighbourhood. They include every real route, so no real
route costs less than the cheapest of them.

One path *dominates* another to the same stop if it is no dearer, is no slower, and is barred from
no stop that the other may visit.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scndp.algorithms.milp.algebra import Ints
from scndp.framework.compiling import compiled
from scndp.problems.model.instance import Floats

#: A path remembers, as bits, which of its last stop's nearest stops it may not visit next.
#: The table gives its next bits by [stop, bits, next stop], or `_BARRED`.
Memory = NDArray[np.uint8]

#: Half the limit is cut into this many spans of time (buckets), and paths are extended span by
#: span. No leg may be shorter than a span.
SPANS = 40
NONE = -1
_NEIGHBOURS, _BARRED = 7, 255
_MOST_PATHS = 400_000


class Direction(NamedTuple):
    """Costs and minutes of the legs by [from, to], and of the leg from the bank by stop."""

    cost: Floats
    minutes: Floats
    first_cost: Floats
    first_minutes: Floats
    #: By stop: the stops to try next.
    onward: Ints


class Paths(NamedTuple):
    """Paths from the bank. Each is its `parent` and one more `stop`.

    The undominated paths to a stop form a linked list, from slow to quick. `slowest[stop, span]` is
    the last to arrive by the end of that span, and `quicker` leads to the next. `least` is the
    lowest cost of a path and those after it in the list.
    """

    stop: Ints
    parent: Ints
    bits: Ints
    cost: Floats
    minutes: Floats
    slowest: Ints
    quicker: Ints
    least: Floats

    def stops_of(self, path: int) -> list[int]:
        """From its last stop back to its first."""
        stops = []
        while path != NONE:
            stops.append(int(self.stop[path]))
            path = self.parent[path]
        return stops


def new_paths(sites: int) -> Paths:
    stop, parent, bits, quicker = np.empty((4, _MOST_PATHS), dtype=np.int64)
    cost, minutes, least = np.empty((3, _MOST_PATHS))
    slowest = np.empty((sites, SPANS + 1), dtype=np.int64)
    return Paths(stop, parent, bits, cost, minutes, slowest, quicker, least)


def new_memory(apart: Floats, stops: Ints) -> Memory:
    sites, width = len(apart), min(_NEIGHBOURS, len(stops) - 1)
    distance = np.where(np.arange(sites)[:, None] == stops, np.inf, apart[:, stops])
    near = stops[np.argsort(distance, axis=1, kind="stable")[:, :width]]
    bit = np.zeros((sites, sites), dtype=np.uint8)  # by [stop, the stop that remembers it]
    bit[near, np.arange(sites)[:, None]] = 1 << np.arange(width)
    memory = bit[:, None, :]
    for position in range(width):
        with_bit = memory | bit[near[:, position], None, :]
        with_bit[np.arange(sites), :, near[:, position]] = _BARRED
        memory = np.concatenate([memory, with_bit], axis=1)
    return np.ascontiguousarray(memory)


@compiled
def grow(
    paths: Paths,
    way: Direction,
    visit_cost: Floats,
    stops: Ints,
    memory: Memory,
    half: float,
    thorough: bool,
) -> bool:
    """Fill `paths` up to `half` minutes, and say whether they all fitted.

    Unless `thorough`, dominance ignores what paths remember: quicker, but it may lose good ones.
    """
    compared_bits = memory.shape[1] - 1 if thorough else 0
    # By stop and bits: the least cost of an extended path whose own bits are a subset of those.
    least = np.full((len(visit_cost), compared_bits + 1), np.inf)
    # Until a path is extended, `quicker` links it to the others that wait in its span.
    waiting, per_minute, count = np.full(SPANS + 1, NONE), SPANS / half, 0
    # Like `least`, for the paths that still wait, by the span from which they dominate.
    coming = np.full((len(visit_cost), compared_bits + 1, SPANS + 1), np.inf)
    for stop in stops:
        if way.first_cost[stop] < np.inf and way.first_minutes[stop] <= half:
            paths.stop[count], paths.parent[count], paths.bits[count] = stop, NONE, 0
            paths.cost[count] = way.first_cost[stop] + visit_cost[stop]
            paths.minutes[count] = way.first_minutes[stop]
            due = int(way.first_minutes[stop] * per_minute)
            paths.quicker[count], waiting[due] = waiting[due], count
            count += 1
    latest, batch = np.full(len(visit_cost), NONE), np.empty(len(paths.stop), dtype=np.int64)
    for span in range(SPANS + 1):
        path, size = waiting[span], 0
        while path != NONE:
            if paths.cost[path] < least[paths.stop[path], paths.bits[path] & compared_bits]:
                batch[size] = path
                size += 1
            path = paths.quicker[path]
        for position in np.argsort(paths.minutes[batch[:size]]):
            path = batch[position]
            stop, bits, cost = paths.stop[path], paths.bits[path] & compared_bits, paths.cost[path]
            if cost >= least[stop, bits]:
                continue
            # A route of one stop has a column of its own, so a path of one stop dominates none.
            more = bits if paths.parent[path] != NONE else compared_bits + 1
            while more <= compared_bits:
                least[stop, more] = min(least[stop, more], cost)
                more = (more + 1) | bits
            before = latest[stop]
            paths.quicker[path], latest[stop] = before, path
            paths.least[path] = cost if before == NONE else min(cost, paths.least[before])
            remembered, minutes = memory[stop, paths.bits[path]], paths.minutes[path]
            for following in way.onward[stop]:
                then = minutes + way.minutes[stop, following]
                if then > half or remembered[following] == _BARRED:
                    continue
                total = cost + way.cost[stop, following] + visit_cost[following]
                own, due = remembered[following] & compared_bits, int(then * per_minute)
                if total >= least[following, own] or total >= coming[following, own, due]:
                    continue
                for later in range(due + thorough, SPANS + 1):
                    if coming[following, own, later] <= total:
                        break
                    coming[following, own, later] = total
                if count == len(paths.stop):
                    return False
                paths.stop[count], paths.parent[count] = following, path
                paths.bits[count] = remembered[following]
                paths.cost[count], paths.minutes[count] = total, then
                paths.quicker[count], waiting[due] = waiting[due], count
                count += 1
        for stop in stops:
            paths.slowest[stop, span] = latest[stop]
    return True


@compiled
def join(
    outward: Paths,
    homeward: Paths,
    out: Direction,
    home: Direction,
    stops: Ints,
    memory: Memory,
    half: float,
    costs: Floats,
    halves: Ints,
) -> None:
    """Lower `costs[stop]` to the cost of the cheapest route of several stops joined at `stop`.

    `halves[stop]` gets its outward and its homeward path, one of which may be `NONE`.
    """
    per_minute = SPANS / half
    for stop in stops:
        # Routes made of one path, closed by a leg to or from the bank.
        for side in range(2):
            paths, last = (homeward, out) if side else (outward, home)
            path = paths.slowest[stop, SPANS]
            while path != NONE:
                total = paths.cost[path] + last.first_cost[stop]
                fits = paths.minutes[path] + last.first_minutes[stop] <= 2 * half
                if fits and total < costs[stop] and paths.parent[path] != NONE:
                    costs[stop], halves[stop, side], halves[stop, 1 - side] = total, path, NONE
                path = paths.quicker[path]
        # Routes made of an outward and a homeward path, joined by a leg between two stops.
        path = outward.slowest[stop, SPANS]
        while path != NONE:
            remembered = memory[stop, outward.bits[path]]
            for following in out.onward[stop]:
                spare = 2 * half - outward.minutes[path] - out.minutes[stop, following]
                if not 0 <= spare <= half * (1 + 1e-9) or remembered[following] == _BARRED:
                    continue
                cost = outward.cost[path] + out.cost[stop, following]
                other = homeward.slowest[following, int(spare * per_minute)]
                while other != NONE and cost + homeward.least[other] < costs[stop]:
                    total = cost + homeward.cost[other]
                    clash = remembered[following] & homeward.bits[other]
                    if total < costs[stop] and homeward.minutes[other] <= spare and not clash:
                        costs[stop], halves[stop, 0], halves[stop, 1] = total, path, other
                    other = homeward.quicker[other]
            path = outward.quicker[path]
