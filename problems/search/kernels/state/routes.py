"""The functions that change a plan. They keep its loads, km and minutes true, for both fleets."""

from scndp.problems.search.kernels.pricing.legs import (
    detour_minutes,
    fleet_at,
    is_bank,
    is_main,
    km_between,
)
from scndp.problems.search.kernels.pricing.stocks import pool_of, pooled, set_pool
from scndp.problems.search.kernels.pricing.summary import round_trip
from scndp.problems.search.kernels.runtime.jit import inline, kernel, shared
from scndp.problems.search.kernels.runtime.structs import Table
from scndp.problems.search.kernels.state.journal import add_to_totals, edit, is_route, save
from scndp.problems.search.kernels.state.network import NONE, TRUCK, VAN
from scndp.problems.search.kernels.state.paths import along, forget_timing, kind_of, walked
from scndp.problems.search.kernels.state.vehicles import spare_kind
from scndp.problems.search.kernels.state.work import (
    BANK,
    BANK_COUNT,
    BANK_KEY,
    BANK_ROOM,
    COST,
    DIRECT,
    FIRST_RULE,
    NO_STOCK,
    STEP,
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
def _carry(w: Work, route: int, stop: int, before: int, behind: int, sign: int) -> None:
    """Count a stop between two sites on its route, at that route's bank, and on its truck."""
    head, node, kind = w.nodes[route], w.nodes[stop], kind_of(w, route)
    head.count += sign
    head.load += sign * node.load
    if kind.is_timed:
        forget_timing(w, node.previous, node.next)
        path = w.derived.paths[stop]
        path.has_ahead = path.has_behind = False
        if kind.is_walked:
            w.derived.paths[route].changed_at = node.previous
        else:
            head.minutes += sign * (detour_minutes(w, before, stop, behind) + kind.stop_minutes)
    if kind.fleet == VAN:
        bank = edit(w, head.place)
        set_pool(w, bank, pooled(pool_of(bank), sign, pool_of(node)))
        if bank.route != NONE:
            edit(w, bank.route).load += sign * node.load
    elif sign > 0:
        node.supply = kind.supply
    elif node.stock != BANK:
        node.supply = w.sites[stop].best_supply


@shared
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
    _carry(w, node.route, stop, before.place, behind.place, 1)


@shared
def unlink(w: Work, stop: int) -> None:
    """Take `stop` off its route, which stays even if it is now empty."""
    node = edit(w, stop)
    before, behind, head = edit(w, node.previous), edit(w, node.next), edit(w, node.route)
    fleet = fleet_at(w, head.place)
    before.next, behind.previous, node.route = node.next, node.previous, NONE
    old_legs = before.leg + node.leg
    before.leg = km_between(w, fleet, before.place, behind.place)
    head.km += before.leg - old_legs
    _carry(w, head.route, stop, before.place, behind.place, -1)
    if head.count == 0:
        head.load = head.km = head.minutes = 0.0


@kernel
def _hand_over(w: Work, route: int, origin: int, kind: int) -> None:
    """Move an empty route to the end of another origin's ring."""
    head = edit(w, route)
    edit(w, head.previous_route).next_route = head.next_route
    edit(w, head.next_route).previous_route = head.previous_route
    loser, owner = edit(w, head.place), edit(w, origin)
    loser.count -= 1
    loser.vehicles_key -= w.kinds[head.kind].vehicle_key
    head.place, head.next_route, head.previous_route = origin, origin, owner.previous_route
    edit(w, owner.previous_route).next_route = route
    head.kind, owner.previous_route = kind, route
    owner.count += 1
    owner.vehicles_key += w.kinds[kind].vehicle_key


@inline
def new_route(w: Work, origin: int, kind: int) -> int:
    route = w.nodes[w.spare].previous_route
    _hand_over(w, route, origin, kind)
    return route


@inline
def blank_at(w: Work, origin: int, kind: int) -> int:
    """An empty route, only for working out deltas."""
    w.nodes[w.blank].place, w.nodes[w.blank].kind = origin, kind
    return w.blank


@kernel
def set_kind(w: Work, route: int, number: int) -> None:
    """The caller sees that the origin has such a vehicle."""
    head, old, kind = edit(w, route), kind_of(w, route), w.kinds[number]
    edit(w, head.place).vehicles_key += kind.vehicle_key - old.vehicle_key
    head.kind = number
    head.minutes += head.count * (kind.stop_minutes - old.stop_minutes)
    if kind.clock != old.clock:
        forget_timing(w, head.previous, head.next)
        w.derived.paths[route].changed_at = route
    stop = head.next
    while stop != route and kind.fleet == TRUCK:
        edit(w, stop).supply = kind.supply
        stop = w.nodes[stop].next


@inline
def starts_route(w: Work, place: int, kind: int) -> bool:
    return is_main(w, place) or (w.kinds[kind].fleet == VAN and is_bank(w, place))


@kernel
def put(w: Work, stop: int, place: int, kind: int) -> None:
    """A place is the node to go behind, or for a new route its origin. The route gets `kind`."""
    if starts_route(w, place, kind):
        place = new_route(w, place, kind)
    elif w.nodes[w.nodes[place].route].kind != kind:
        set_kind(w, w.nodes[place].route, kind)
    link(w, stop, place)


@inline
def drop_if_empty(w: Work, route: int) -> None:
    if w.nodes[route].count == 0:
        _hand_over(w, route, w.spare, 0)


@kernel
def take_off(w: Work, stop: int) -> None:
    """Take `stop` off its route, if it has one, and drop the route if that empties it."""
    route = w.nodes[stop].route
    if route != NONE:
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
    w.scratch.removed[w.scratch.removed_count] = stop
    w.scratch.removed_count += 1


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
    """Move the whole route of `first` to `origin`, as the same loop but starting at `first`.

    It keeps its kind if the origin has one to spare.
    """
    head, stops = w.nodes[w.nodes[first].route], w.scratch.buffer
    count, kind, stop = head.count, head.kind, first
    for position in range(count):
        stops[position], stop = stop, along(w, stop, True)
    for position in range(count):
        take_off(w, stops[position])
    link_all(w, stops, 0, count, new_route(w, origin, spare_kind(w, origin, kind)))


@kernel
def set_stock(w: Work, site: int, stock: int) -> None:
    """Change what a site holds. The caller sees to its routes, and to the route that it is on."""
    node, facts = edit(w, site), w.sites[site]
    opened = int(stock == BANK) - int(node.stock == BANK)
    node.stock = stock
    if node.route == NONE:
        node.supply = facts.best_supply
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
        node.count, node.stock, node.kind, node.vehicles_key = 0, NO_STOCK, 0, 0
        node.load = node.km = node.minutes = node.leg = 0.0
        path = w.derived.paths[index]
        path.changed_at, path.has_ahead, path.has_behind = NONE, False, False
        if index < w.site_count:
            site = w.sites[index]
            node.load, node.variance, node.supply = site.demand, site.variance, site.best_supply
            node.products = site.products
    for route in range(w.site_count, w.spare):
        _hand_over(w, route, w.spare, 0)
    for figure in range(w.rules.figure_count):
        w.totals[figure] = 0.0
    w.totals[COST] = w.base_cost
    save(w, STEP)


@kernel
def recount(w: Work) -> None:
    """Work out km, minutes and the totals afresh, to shed the rounding that updates pile up.

    Demand needs no recount, since its sums are exact.
    """
    for rule in range(FIRST_RULE, w.rules.figure_count):
        w.totals[rule] = 0.0
    w.totals[COST] = w.base_cost
    for index in range(w.node_count):
        if is_route(w, w.nodes, index):
            head, kind = edit(w, index), kind_of(w, index)
            stops = walked(w, kind, head.next, head.previous, True)
            whole = round_trip(w, kind, head.place, head.next, stops, head.previous)
            head.km = whole.km
            head.minutes = head.minutes if kind.is_walked else whole.minutes
        add_to_totals(w, w.nodes, index, 1.0)
    save(w, STEP)
    w.journal.steps_since_recount = 0
