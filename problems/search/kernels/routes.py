"""The functions that change a plan. They keep loads, km and minutes true, for both fleets."""

from scndp.problems.search.kernels.costs import (
    detour_minutes,
    fleet_at,
    is_main,
    km_between,
    minutes_between,
    overreach,
)
from scndp.problems.search.kernels.jit import inline, kernel
from scndp.problems.search.kernels.journal import add_to_totals, edit, save
from scndp.problems.search.kernels.structs import Table
from scndp.problems.search.kernels.work import (
    BANK,
    BANK_COUNT,
    BANK_KEY,
    BANK_ROOM,
    COST,
    DIRECT,
    NO_STOCK,
    NONE,
    STEP,
    TOTALS,
    WEIGHTED_TOTALS,
    Node,
    Work,
)


@inline
def origin_of(w: Work, stop: int) -> int:
    return w.nodes[w.nodes[stop].route].place


@inline
def rides_a_van(w: Work, site: int) -> bool:
    return w.nodes[site].route != NONE and w.nodes[site].stock == NO_STOCK


@inline
def rides_a_truck(w: Work, site: int) -> bool:
    return w.nodes[site].route != NONE and w.nodes[site].stock != NO_STOCK


@inline
def is_bank(w: Work, site: int) -> bool:
    return w.nodes[site].stock == BANK


@inline
def has_spare_vehicle(w: Work, origin: int) -> bool:
    return w.nodes[origin].count < w.fleets[fleet_at(w, origin)].max_routes


@inline
def _carry(w: Work, head: Node, stop: int, sign: int) -> None:
    """Add a stop's demand to its route, to that route's bank, and to that bank's truck."""
    load, variance = sign * w.nodes[stop].load, sign * w.nodes[stop].variance
    head.count += sign
    head.load += load
    if not is_main(w, head.place):
        head.variance += variance
        head.overreach += sign * overreach(w, head.place, stop)
        bank = edit(w, head.place)
        bank.load += load
        bank.variance += variance
        if bank.route != NONE:
            edit(w, bank.route).load += load


@kernel
def link(w: Work, stop: int, after: int) -> None:
    """Put `stop` on the route of the node `after`, right behind it."""
    node, before = edit(w, stop), edit(w, after)
    behind, head = edit(w, before.next), edit(w, before.route)
    fleet = fleet_at(w, head.place)
    node.previous, node.next, node.route = after, before.next, before.route
    before.next, behind.previous = stop, stop
    old_leg = before.leg
    before.leg = km_between(w, fleet, before.place, stop)
    node.leg = km_between(w, fleet, stop, behind.place)
    head.km += before.leg + node.leg - old_leg
    if w.fleets[fleet].is_timed:
        head.minutes += detour_minutes(w, before.place, stop, behind.place)
    _carry(w, head, stop, 1)


@kernel
def unlink(w: Work, stop: int) -> None:
    """Take `stop` off its route, which stays even if it is now empty."""
    node = edit(w, stop)
    before, behind, head = edit(w, node.previous), edit(w, node.next), edit(w, node.route)
    fleet = fleet_at(w, head.place)
    before.next, behind.previous, node.route = node.next, node.previous, NONE
    old_legs = before.leg + node.leg
    before.leg = km_between(w, fleet, before.place, behind.place)
    head.km += before.leg - old_legs
    if w.fleets[fleet].is_timed:
        head.minutes -= detour_minutes(w, before.place, stop, behind.place)
    _carry(w, head, stop, -1)
    if head.count == 0:
        head.load = head.variance = head.km = head.minutes = head.overreach = 0.0


@kernel
def _hand_over(w: Work, route: int, origin: int) -> None:
    """Move an empty route to the end of another origin's ring."""
    head = edit(w, route)
    edit(w, head.previous_route).next_route = head.next_route
    edit(w, head.next_route).previous_route = head.previous_route
    edit(w, head.place).count -= 1
    owner = edit(w, origin)
    head.place, head.next_route, head.previous_route = origin, origin, owner.previous_route
    edit(w, owner.previous_route).next_route = route
    owner.previous_route = route
    owner.count += 1


@inline
def new_route(w: Work, origin: int) -> int:
    route = w.nodes[w.spare].previous_route
    _hand_over(w, route, origin)
    return route


@inline
def blank_at(w: Work, origin: int) -> int:
    """An empty route from `origin`, only for working out deltas."""
    w.nodes[w.blank].place = origin
    return w.blank


@inline
def put(w: Work, stop: int, place: int, is_new_route: bool) -> None:
    """A place is the node to go behind, or for a new route its origin."""
    link(w, stop, new_route(w, place) if is_new_route else place)


@inline
def drop_if_empty(w: Work, route: int) -> None:
    if w.nodes[route].count == 0:
        _hand_over(w, route, w.spare)


@kernel
def take_off(w: Work, stop: int) -> None:
    """Take `stop` off its route, and drop the route if that empties it."""
    route = w.nodes[stop].route
    unlink(w, stop)
    drop_if_empty(w, route)


@inline
def remove(w: Work, stop: int) -> None:
    """Take `stop` off its route, to be put back later. A bank stays open meanwhile."""
    take_off(w, stop)
    if w.nodes[stop].stock == DIRECT:
        w.nodes[stop].stock = NO_STOCK
    queue(w, stop)


@inline
def queue(w: Work, stop: int) -> None:
    w.removed[w.removed_count] = stop
    w.removed_count += 1


@kernel
def dissolve(w: Work, route: int) -> None:
    for _ in range(w.nodes[route].count):
        remove(w, w.nodes[route].next)


@kernel
def link_all(w: Work, stops: Table[int], start: int, end: int, after: int) -> None:
    for position in range(start, end):
        link(w, stops[position], after)
        after = stops[position]


@kernel
def transfer_route(w: Work, first: int, origin: int) -> None:
    """Move the whole route of `first` to `origin`, as the same loop but starting at `first`."""
    route = w.nodes[first].route
    count, stop = w.nodes[route].count, first
    for position in range(count):
        w.buffer[position] = stop
        stop = w.nodes[stop].next
        if stop == route:
            stop = w.nodes[route].next
    for position in range(count):
        take_off(w, w.buffer[position])
    link_all(w, w.buffer, 0, count, new_route(w, origin))


@kernel
def set_stock(w: Work, site: int, stock: int) -> None:
    """Change what a site holds. The caller sees to its routes, and to the route that it is on."""
    node, facts = edit(w, site), w.sites[site]
    opened = int(stock == BANK) - int(node.stock == BANK)
    node.stock = stock
    w.totals[BANK_COUNT] += opened
    w.totals[BANK_KEY] += opened * (facts.key >> 24)  # few enough bits for exact sums
    w.totals[BANK_ROOM] += opened * facts.room


@kernel
def clear(w: Work) -> None:
    """No banks and no routes."""
    for index in range(w.node_count):
        node = edit(w, index)
        node.next = node.previous = node.next_route = node.previous_route = index
        node.route, node.place = (NONE, index) if index < w.site_count else (index, w.spare)
        node.count, node.stock = 0, NO_STOCK
        node.load = node.variance = node.km = node.minutes = node.overreach = node.leg = 0.0
        if index < w.site_count:
            node.load, node.variance = w.sites[index].demand, w.sites[index].variance
    for route in range(w.site_count, w.spare):
        _hand_over(w, route, w.spare)
    for figure in range(TOTALS):
        w.totals[figure] = 0.0
    w.totals[COST] = w.base_cost
    save(w, STEP)


@kernel
def _recount_routes(w: Work, origin: int) -> None:
    owner = edit(w, origin)
    owner.load, owner.variance = w.sites[origin].demand, w.sites[origin].variance
    route = owner.next_route
    while route != origin:
        head = edit(w, route)
        head.load = head.variance = head.overreach = 0.0
        head.km, head.minutes = head.leg, minutes_between(w, origin, head.next)
        stop = head.next
        while stop != route:
            node = w.nodes[stop]
            head.load += node.load
            head.variance += node.variance
            head.overreach += overreach(w, origin, stop)
            head.km += node.leg
            head.minutes += minutes_between(w, stop, w.nodes[node.next].place)
            stop = node.next
        owner.load += head.load
        owner.variance += head.variance
        route = head.next_route


@kernel
def recount(w: Work) -> None:
    """Work out every sum afresh, to shed the rounding that updates pile up."""
    for site in range(w.site_count):
        if is_bank(w, site):
            _recount_routes(w, site)
    for main in range(w.main_count):
        _recount_routes(w, main)
    for figure in range(WEIGHTED_TOTALS):
        w.totals[figure] = 0.0
    w.totals[COST] = w.base_cost
    for index in range(w.node_count):
        add_to_totals(w, w.nodes, index, 1.0)
    save(w, STEP)
    w.steps_since_recount = 0
