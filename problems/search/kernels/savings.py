"""Routes one origin's stops by Clarke and Wright's savings, then 2-opt.

Each route end remembers its best partner, so the pairs need be neither stored nor sorted.
"""

import math

from scndp.problems.search.kernels.costs import fleet_at, km_between, minutes_between, overtime
from scndp.problems.search.kernels.jit import inline, kernel
from scndp.problems.search.kernels.structs import Table
from scndp.problems.search.kernels.work import NONE, Work


@inline
def _joined_minutes(w: Work, origin: int, tail: int, head: int) -> float:
    apart = minutes_between(w, tail, origin) + minutes_between(w, origin, head)
    return w.chains[tail].minutes + w.chains[head].minutes + minutes_between(w, tail, head) - apart


@kernel
def _find_partner(w: Work, origin: int, tail: int, count: int, keeps_limits: bool) -> None:
    """The end in `second_buffer` that saves most when driven to from `tail`."""
    fleet, chain = fleet_at(w, origin), w.chains[tail]
    facts = w.fleets[fleet]
    chain.saving, chain.partner = -math.inf, NONE
    if chain.next != NONE and not w.is_symmetric:
        return
    home = km_between(w, fleet, tail, origin)
    for position in range(count):
        head = w.second_buffer[position]
        saving = home + km_between(w, fleet, origin, head) - km_between(w, fleet, tail, head)
        if saving > chain.saving and _may_join(w, origin, tail, head, keeps_limits):
            chain.saving, chain.partner = saving, head
    if keeps_limits and facts.km_cost * chain.saving + facts.fixed_cost < 0.0:
        chain.saving, chain.partner = -math.inf, NONE


@inline
def _may_join(w: Work, origin: int, tail: int, head: int, keeps_limits: bool) -> bool:
    fleet, one, two = fleet_at(w, origin), w.chains[tail], w.chains[head]
    if head == tail or head == one.other_end or (two.next != NONE and two.previous != NONE):
        return False
    if not w.is_symmetric and (one.next != NONE or two.previous != NONE):
        return False
    if not keeps_limits:
        return True
    if one.load + two.load > w.fleets[fleet].capacity:
        return False
    if not w.fleets[fleet].is_timed:
        return True
    return overtime(w, fleet, _joined_minutes(w, origin, tail, head), 0) == 0.0


@kernel
def _turn_round(w: Work, end: int) -> None:
    stop = end if w.chains[end].previous == NONE else w.chains[end].other_end
    while stop != NONE:
        chain = w.chains[stop]
        chain.next, chain.previous = chain.previous, chain.next
        stop = chain.previous


@kernel
def _join(w: Work, origin: int, tail: int, head: int) -> None:
    load = w.chains[tail].load + w.chains[head].load
    minutes = _joined_minutes(w, origin, tail, head)
    if w.chains[tail].next != NONE:
        _turn_round(w, tail)
    if w.chains[head].previous != NONE:
        _turn_round(w, head)
    w.chains[tail].next, w.chains[head].previous = head, tail
    first, last = w.chains[tail].other_end, w.chains[head].other_end
    for end, other_end in ((first, last), (last, first)):
        chain = w.chains[end]
        chain.other_end, chain.load, chain.minutes = other_end, load, minutes


@kernel
def _merge(w: Work, origin: int, count: int) -> None:
    """Join routes while that saves and keeps the limits.

    If more than `max_routes` routes remain, join them even though that breaks a limit.
    """
    routes, most_routes = count, w.fleets[fleet_at(w, origin)].max_routes
    for keeps_limits in (True, False):
        for position in range(count if keeps_limits or routes > most_routes else 0):
            _find_partner(w, origin, w.second_buffer[position], count, keeps_limits)
        while keeps_limits or routes > most_routes:
            tail, best, ends = NONE, -math.inf, 0
            for position in range(count):
                stop = w.second_buffer[position]
                chain = w.chains[stop]
                if chain.next == NONE or chain.previous == NONE:
                    w.second_buffer[ends], ends = stop, ends + 1
                    if chain.saving > best:
                        tail, best = stop, chain.saving
            count = ends
            if tail == NONE:
                break
            if _may_join(w, origin, tail, w.chains[tail].partner, keeps_limits):
                _join(w, origin, tail, w.chains[tail].partner)
                routes -= 1
            else:
                _find_partner(w, origin, tail, count, keeps_limits)


@kernel
def _reverse_if_better(w: Work, origin: int, stops: Table[int], first: int, end: int) -> bool:
    """Reverse the first stretch from `first` on that shortens the route and takes no longer."""
    fleet = fleet_at(w, origin)
    before = stops[first - 1] if stops[first - 1] != NONE else origin
    start, turned_km, turned_minutes = stops[first], 0.0, 0.0
    for last in range(first + 1, end):
        stop, previous = stops[last], stops[last - 1]
        after = stops[last + 1] if last + 1 < end else origin
        if not w.is_symmetric:
            turned_km += km_between(w, fleet, stop, previous) - km_between(w, fleet, previous, stop)
            turned_minutes += minutes_between(w, stop, previous)
            turned_minutes -= minutes_between(w, previous, stop)
        new = km_between(w, fleet, before, stop) + km_between(w, fleet, start, after) + turned_km
        old = km_between(w, fleet, before, start) + km_between(w, fleet, stop, after)
        if new < old - 1e-9 * (1.0 + old + abs(turned_km)):
            longer = minutes_between(w, before, stop) + minutes_between(w, start, after)
            longer -= minutes_between(w, before, start) + minutes_between(w, stop, after)
            if not w.fleets[fleet].is_timed or longer + turned_minutes <= 0.0:
                for step in range((last - first + 1) // 2):
                    left, right = first + step, last - step
                    stops[left], stops[right] = stops[right], stops[left]
                return True
    return False


@kernel
def build_routes(w: Work, origin: int, count: int, routes: Table[int], start: int) -> int:
    """Route the stops in `buffer` into `routes`, each behind a NONE; returns where they end."""
    facts = w.fleets[fleet_at(w, origin)]
    for position in range(count):
        stop = w.second_buffer[position] = w.buffer[position]
        chain = w.chains[stop]
        chain.next, chain.previous, chain.other_end = NONE, NONE, stop
        chain.load = w.nodes[stop].load
        chain.minutes = minutes_between(w, origin, stop) + minutes_between(w, stop, origin)
        chain.minutes += facts.stop_minutes
    _merge(w, origin, count)
    end = start
    for position in range(count):
        stop = w.buffer[position]
        if w.chains[stop].previous == NONE:
            routes[end], first, end = NONE, end + 1, end + 1
            while stop != NONE:
                routes[end], end, stop = stop, end + 1, w.chains[stop].next
            improving = True
            while improving:
                improving = False
                for cut in range(first, end - 1):
                    improving |= _reverse_if_better(w, origin, routes, cut, end)
    return end
