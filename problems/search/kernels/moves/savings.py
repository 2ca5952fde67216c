"""Routes one origin's stops by Clarke and Wright's savings, then 2-opt.

Each route end remembers its best partner, so the pairs need be neither stored nor sorted.
"""

import math

from scndp.problems.search.kernels.moves.listed import listed_route
from scndp.problems.search.kernels.pricing.legs import fleet_at, km_between
from scndp.problems.search.kernels.pricing.penalties import QUOTE
from scndp.problems.search.kernels.pricing.routes import load_penalty, route_penalty, route_price
from scndp.problems.search.kernels.pricing.summary import (
    Summary,
    merged,
    of_stop,
    round_trip,
    store,
    stored,
)
from scndp.problems.search.kernels.runtime.jit import inline, kernel
from scndp.problems.search.kernels.runtime.structs import Table
from scndp.problems.search.kernels.state.network import NONE, KindFacts
from scndp.problems.search.kernels.state.work import Work


@inline
def _kind_at(w: Work, origin: int) -> KindFacts:
    return w.kinds[w.fleets[fleet_at(w, origin)].usual_kind]


@kernel
def _joined(w: Work, origin: int, tail: int, head: int) -> Summary:
    one, two = stored(w.savings.chains[tail].summary), stored(w.savings.chains[head].summary)
    return merged(w, fleet_at(w, origin), one, tail, head, two)


@kernel
def _find_partner(w: Work, origin: int, tail: int, count: int, keeps_limits: bool) -> None:
    """The end in `second_buffer` that saves most when driven to from `tail`."""
    fleet, chain = fleet_at(w, origin), w.savings.chains[tail]
    facts = w.fleets[fleet]
    chain.saving, chain.partner = -math.inf, NONE
    if chain.next != NONE and not w.is_reversible:
        return
    home = km_between(w, fleet, tail, origin)
    for position in range(count):
        head = w.scratch.second_buffer[position]
        saving = home + km_between(w, fleet, origin, head) - km_between(w, fleet, tail, head)
        if saving > chain.saving and _may_join(w, origin, tail, head, keeps_limits):
            chain.saving, chain.partner = saving, head
    if keeps_limits and facts.km_cost * chain.saving + facts.fixed_cost < 0.0:
        chain.saving, chain.partner = -math.inf, NONE


@inline
def _may_join(w: Work, origin: int, tail: int, head: int, keeps_limits: bool) -> bool:
    kind, one, two = _kind_at(w, origin), w.savings.chains[tail], w.savings.chains[head]
    if head == tail or head == one.other_end or (two.next != NONE and two.previous != NONE):
        return False
    if not w.is_reversible and (one.next != NONE or two.previous != NONE):
        return False
    if not keeps_limits:
        return True
    if load_penalty(w, kind, one.summary.load + two.summary.load, QUOTE) > 0.0:
        return False
    if not kind.is_timed:
        return True
    stops = _joined(w, origin, tail, head)
    whole = round_trip(w, kind, origin, one.other_end, stops, two.other_end)
    return route_penalty(w, kind, whole, QUOTE) == 0.0


@kernel
def _turn_round(w: Work, end: int) -> None:
    stop = end if w.savings.chains[end].previous == NONE else w.savings.chains[end].other_end
    while stop != NONE:
        chain = w.savings.chains[stop]
        chain.next, chain.previous = chain.previous, chain.next
        stop = chain.previous


@kernel
def _join(w: Work, origin: int, tail: int, head: int) -> None:
    summary = _joined(w, origin, tail, head)
    if w.savings.chains[tail].next != NONE:
        _turn_round(w, tail)
    if w.savings.chains[head].previous != NONE:
        _turn_round(w, head)
    w.savings.chains[tail].next, w.savings.chains[head].previous = head, tail
    first, last = w.savings.chains[tail].other_end, w.savings.chains[head].other_end
    for end, other_end in ((first, last), (last, first)):
        w.savings.chains[end].other_end = other_end
        store(w.savings.chains[end].summary, summary)


@kernel
def _merge(w: Work, origin: int, count: int) -> None:
    """Join routes while that saves and keeps the limits.

    If more than `max_routes` routes remain, join them even though that breaks a limit.
    """
    routes, most_routes = count, w.sites[origin].max_routes
    for keeps_limits in (True, False):
        for position in range(count if keeps_limits or routes > most_routes else 0):
            _find_partner(w, origin, w.scratch.second_buffer[position], count, keeps_limits)
        while keeps_limits or routes > most_routes:
            tail, best, ends = NONE, -math.inf, 0
            for position in range(count):
                stop = w.scratch.second_buffer[position]
                chain = w.savings.chains[stop]
                if chain.next == NONE or chain.previous == NONE:
                    w.scratch.second_buffer[ends], ends = stop, ends + 1
                    if chain.saving > best:
                        tail, best = stop, chain.saving
            count = ends
            if tail == NONE:
                break
            if _may_join(w, origin, tail, w.savings.chains[tail].partner, keeps_limits):
                _join(w, origin, tail, w.savings.chains[tail].partner)
                routes -= 1
            else:
                _find_partner(w, origin, tail, count, keeps_limits)


@kernel
def _reverse(stops: Table[int], first: int, last: int) -> None:
    for step in range((last - first + 1) // 2):
        left, right = first + step, last - step
        stops[left], stops[right] = stops[right], stops[left]


@kernel
def _price(w: Work, origin: int, stops: Table[int], start: int, end: int) -> float:
    kind = _kind_at(w, origin)
    return route_price(w, kind, listed_route(w, kind, origin, stops, start, end), QUOTE)


@kernel
def _reverse_if_better(
    w: Work, origin: int, stops: Table[int], start: int, first: int, end: int
) -> bool:
    """Reverse the first stretch from `first` on that shortens the route and makes it no dearer."""
    kind, fleet = _kind_at(w, origin), fleet_at(w, origin)
    before = stops[first - 1] if first > start else origin
    opening, turned_km = stops[first], 0.0
    for last in range(first + 1, end):
        stop, previous = stops[last], stops[last - 1]
        after = stops[last + 1] if last + 1 < end else origin
        if not w.roads.is_symmetric:
            turned_km += km_between(w, fleet, stop, previous) - km_between(w, fleet, previous, stop)
        new = km_between(w, fleet, before, stop) + km_between(w, fleet, opening, after) + turned_km
        old = km_between(w, fleet, before, opening) + km_between(w, fleet, stop, after)
        if new < old - 1e-9 * (1.0 + old + abs(turned_km)):
            price = _price(w, origin, stops, start, end) if kind.is_timed else 0.0
            _reverse(stops, first, last)
            if not kind.is_timed or _price(w, origin, stops, start, end) <= price:
                return True
            _reverse(stops, first, last)
    return False


@kernel
def build_routes(w: Work, origin: int, count: int, routes: Table[int], start: int) -> int:
    """Route the stops in `buffer` into `routes`, each behind a NONE; returns where they end."""
    for position in range(count):
        stop = w.scratch.second_buffer[position] = w.scratch.buffer[position]
        chain = w.savings.chains[stop]
        chain.next, chain.previous, chain.other_end = NONE, NONE, stop
        store(chain.summary, of_stop(w, _kind_at(w, origin), stop))
    _merge(w, origin, count)
    end = start
    for position in range(count):
        stop = w.scratch.buffer[position]
        if w.savings.chains[stop].previous == NONE:
            routes[end], first, end = NONE, end + 1, end + 1
            while stop != NONE:
                routes[end], end, stop = stop, end + 1, w.savings.chains[stop].next
            improving = True
            while improving:
                improving = False
                for cut in range(first, end - 1):
                    improving |= _reverse_if_better(w, origin, routes, first, cut, end)
    return end
