"""Prices for routes that are given as lists of stops, and are not part of the plan."""

import math

from scndp.problems.search.kernels.pricing.penalties import QUOTE, is_forbidden
from scndp.problems.search.kernels.pricing.routes import route_price, stop_price
from scndp.problems.search.kernels.pricing.summary import Summary, followed, of_stop, round_trip
from scndp.problems.search.kernels.runtime.jit import entry, kernel
from scndp.problems.search.kernels.runtime.structs import Struct, Table, laid_out
from scndp.problems.search.kernels.state.network import KindFacts
from scndp.problems.search.kernels.state.work import Work


@laid_out
class RouteList(Struct):
    """Route r leaves `origins[r]`, and visits `stops[starts[r]:starts[r + 1]]`."""

    count: int
    origins: Table[int]
    kinds: Table[int]
    starts: Table[int]
    stops: Table[int]
    costs: Table[float]


@kernel
def listed_route(
    w: Work, kind: KindFacts, origin: int, stops: Table[int], start: int, end: int
) -> Summary:
    summary = of_stop(w, kind, stops[start])
    for position in range(start + 1, end):
        summary = followed(w, kind, summary, stops[position - 1], stops[position])
    return round_trip(w, kind, origin, stops[start], summary, stops[end - 1])


@entry
def price_routes(w: Work, routes: RouteList) -> None:
    """Fill in each route's cost, its origin's stock aside; infinity if it breaks a rule.

    The rules must be enforced in `w`.
    """
    for route in range(routes.count):
        origin, kind = routes.origins[route], w.kinds[routes.kinds[route]]
        start, end = routes.starts[route], routes.starts[route + 1]
        cost = route_price(w, kind, listed_route(w, kind, origin, routes.stops, start, end), QUOTE)
        for position in range(start, end):
            cost += stop_price(w, routes.stops[position], origin, kind, QUOTE)
        routes.costs[route] = math.inf if is_forbidden(w, cost) else cost
