"""The price of a route and of its stops: their cost, plus a penalty for each rule they break."""

import math

from scndp.problems.search.kernels.pricing.backup import backup_penalty, has_backup_rule
from scndp.problems.search.kernels.pricing.legs import minutes_between
from scndp.problems.search.kernels.pricing.penalties import charge_cost, charge_excess
from scndp.problems.search.kernels.pricing.summary import Summary
from scndp.problems.search.kernels.runtime.callbacks import call_at
from scndp.problems.search.kernels.runtime.jit import inline, kernel, shared
from scndp.problems.search.kernels.state.network import NONE, TRUCK, KindFacts
from scndp.problems.search.kernels.state.work import COST, Work

#: Lateness or an excess up to this is rounding. The plain evaluator allows a little more.
_ROUNDING = 5e-9
#: In typical stops. An infinite excess would leave no way to tell better from worse.
_MOST_EXCESS = 1e3


@inline
def route_price(w: Work, kind: KindFacts, route: Summary, sign: float) -> float:
    if route.stops == 0:
        return 0.0
    cost = kind.fixed_cost + kind.km_cost * route.km
    if kind.is_timed:
        cost += kind.minute_cost * route.minutes + kind.road_km_cost * route.road_km
        if kind.first_term < kind.end_term:
            cost += _by_terms(w, kind, route, False, sign)
    return charge_cost(w, cost, sign) + route_penalty(w, kind, route, sign)


@inline
def route_penalty(w: Work, kind: KindFacts, route: Summary, sign: float) -> float:
    penalty = load_penalty(w, kind, route.load, sign)
    if not kind.is_timed:
        return penalty
    penalty += time_penalty(w, kind, route.minutes, sign)
    if kind.is_walked:
        minute = w.rules.per_minute_unit
        overcarry = route.minutes - route.tail - kind.max_carry_minutes
        penalty += charge_excess(w, kind.max_carry_minutes_rule, overcarry, minute, sign)
        penalty += charge_excess(w, kind.lateness_rule, route.lateness - _ROUNDING, minute, sign)
    if kind.first_term < kind.end_term:
        penalty += _by_terms(w, kind, route, True, sign)
    return penalty


@inline
def load_penalty(w: Work, kind: KindFacts, load: float, sign: float) -> float:
    return charge_excess(w, kind.capacity_rule, load - kind.capacity, w.rules.per_load_unit, sign)


@inline
def time_penalty(w: Work, kind: KindFacts, minutes: float, sign: float) -> float:
    overtime = minutes - kind.max_minutes
    return charge_excess(w, kind.max_minutes_rule, overtime, w.rules.per_minute_unit, sign)


@inline
def is_summed(kind: KindFacts) -> bool:
    """Whether its price is one part for the km, one for the load and one for the minutes."""
    return not kind.is_walked and kind.first_term == kind.end_term


@inline
def has_room(w: Work, route: int, load: float) -> bool:
    """Whether a route can take this much more. It is a quick test of where a stop may fit."""
    return w.nodes[route].load + load <= w.kinds[w.nodes[route].kind].capacity


@shared
def _by_terms(w: Work, kind: KindFacts, route: Summary, are_rules: bool, sign: float) -> float:
    """The penalties for the user's `excess` methods, or the cost of their `route` methods."""
    km, load = route.road_km if w.roads.has_road_km else route.km, route.load / kind.trips
    price = 0.0
    for number in range(kind.first_term, kind.end_term):
        term = w.terms[number]
        if (term.rule != COST) != are_rules:
            continue
        value = call_at(term.address, max(km, 0.0), max(route.minutes, 0.0), load, route.stops)
        if math.isnan(value) or (math.isinf(value) and not are_rules):
            fault = w.term_fault
            fault[0], fault[1], fault[2] = number + 1, km, route.minutes
            fault[3], fault[4] = load, route.stops
        elif are_rules:
            excess = min((value - _ROUNDING) * term.unit, _MOST_EXCESS)
            price += charge_excess(w, term.rule, excess, 1.0, sign)
        else:
            price += kind.trips * value
    return price


@inline
def stop_price(w: Work, stop: int, origin: int, kind: KindFacts, sign: float) -> float:
    """What `stop` pays for being on any route of this origin and kind, its stock aside."""
    return _stop_price(w, stop, origin, kind, sign) if w.rules.prices_stops else 0.0


@kernel
def _stop_price(w: Work, stop: int, origin: int, kind: KindFacts, sign: float) -> float:
    site, rules = w.sites[stop], w.rules
    faults = w.sites[origin].has_no_vehicle + int(site.supplier not in (NONE, origin))
    price = 0.0
    if kind.fleet == TRUCK:
        faults += int(site.trips not in (0.0, kind.trips))
    else:
        price = charge_cost(w, site.van_cost, sign)
        price += backup_penalty(w, stop, origin, sign) if has_backup_rule(w) else 0.0
        too_far = minutes_between(w, origin, stop) - rules.max_reach
        if too_far > 0.0:
            # A whole stop more, since no small change to the route can mend it.
            excess = 1.0 + too_far * rules.per_minute_unit
            price += charge_excess(w, rules.reach_rule, excess, 1.0, sign)
    return price + charge_excess(w, rules.strict_rule, faults, 1.0, sign)
