"""Ruin and recreate around one hospital, without opening or moving banks."""

import math

from scndp.problems.search.kernels.moves.insertion import NEVER_OPEN, recreate
from scndp.problems.search.kernels.moves.places import cheaper_at, nowhere
from scndp.problems.search.kernels.moves.refit_ruin import free_stocks_that_gain, refit_route
from scndp.problems.search.kernels.moves.refitting import random_kind, refit_changed
from scndp.problems.search.kernels.moves.strings import LONG_ROUTE, MEAN_REMOVED, remove_strings
from scndp.problems.search.kernels.moves.trades import trade
from scndp.problems.search.kernels.moves.trucks import has_few_truck_stops, put_on_truck
from scndp.problems.search.kernels.pricing.backup import has_backup_rule
from scndp.problems.search.kernels.pricing.legs import fleet_at, is_bank, is_main, round_trip_km
from scndp.problems.search.kernels.pricing.penalties import QUOTE
from scndp.problems.search.kernels.pricing.stocks import bank_price, direct_price, pool_of
from scndp.problems.search.kernels.runtime.jit import kernel, shared
from scndp.problems.search.kernels.state.journal import settle
from scndp.problems.search.kernels.state.near_banks import (
    near_bank,
    random_bank,
    some_near_bank,
    some_near_main,
)
from scndp.problems.search.kernels.state.network import NONE, TRUCK, VAN
from scndp.problems.search.kernels.state.rng import below, shuffle, uniform
from scndp.problems.search.kernels.state.routes import (
    dissolve,
    origin_of,
    put,
    queue,
    remove,
    rides_a_truck,
    set_stock,
    take_off,
)
from scndp.problems.search.kernels.state.vehicles import has_spare_vehicle, spare_kind
from scndp.problems.search.kernels.state.work import (
    BANK,
    BANK_COUNT,
    DIRECT,
    NEAR_BANKS,
    NO_STOCK,
    STEP,
    TRIAL,
    Work,
)

STRINGS, DROP_ROUTE, ADD_ROUTE, TRADE_ROUTES, TRUCK_STOPS, INSERTION, REFIT_ROUTE = range(8, 15)

_BIASED_SHARE = 0.3
_KIND_KEEPING_SHARE = 0.5


@kernel
def _free_direct_neighbours(w: Work, centre: int) -> None:
    """Remove the nearest few directly supplied hospitals, which together may repay a van."""
    left = 1 + below(w, 2 * MEAN_REMOVED)
    for rank in range(w.nearest.hospital_count):
        stop = w.nearest.hospitals[centre * w.nearest.hospital_count + rank]
        if left and w.nodes[stop].stock == DIRECT and w.sites[stop].may_ride_van:
            remove(w, stop)
            left -= 1


@kernel
def _add_route(w: Work, centre: int) -> None:
    """Give `centre` a van or a truck of its own, for the strings around it to fill."""
    origin = some_near_bank(w, centre) if w.sites[centre].may_ride_van else NONE
    if origin == NONE or (w.nodes[centre].stock == DIRECT and uniform(w) < 0.3):
        origin = some_near_main(w, centre)
    take_off(w, centre)
    set_stock(w, centre, NO_STOCK)
    if w.allows_direct and not is_main(w, origin) and uniform(w) < 0.5:
        _free_direct_neighbours(w, centre)
        w.direct_bias = abs(random_direct_bias(w, centre))
    else:
        remove_strings(w, centre, False)
    if has_spare_vehicle(w, origin):
        kind = spare_kind(w, origin, random_kind(w, fleet_at(w, origin)))
        set_stock(w, centre, DIRECT if is_main(w, origin) else NO_STOCK)
        put(w, centre, origin, kind)
        free_stocks_that_gain(w, centre, kind)
    else:
        queue(w, centre)


@kernel
def _reroute_banks(w: Work, centre: int) -> None:
    """Take the banks near `centre` off their trucks, and put them back greedily."""
    count = 0
    if is_bank(w, centre):
        w.scratch.buffer[0], count = centre, 1
    for rank in range(1 + below(w, NEAR_BANKS)):
        w.scratch.buffer[count] = near_bank(w, centre, rank)
        count += w.scratch.buffer[count] >= w.first_stop
    for position in range(count):
        take_off(w, w.scratch.buffer[position])
    shuffle(w, w.scratch.buffer, count)
    if count and w.main_count > 1 and uniform(w) < 0.2:
        # Greedily, no first stop would repay a truck from another main bank.
        main = some_near_main(w, centre)
        if has_spare_vehicle(w, main):
            count -= 1
            put(w, w.scratch.buffer[count], main, spare_kind(w, main, random_kind(w, TRUCK)))
    for position in range(count):
        put_on_truck(w, w.scratch.buffer[position], 0.1)


@kernel
def _insert_elsewhere(w: Work, hospital: int) -> bool:
    """SA-SCNDP's insertion: to a random other bank, at the cheapest place there.

    With direct supply, the trucks count as one more bank.
    """
    banks, origin = int(w.totals[BANK_COUNT]), origin_of(w, hospital)
    if banks + w.allows_direct < 2 or not w.sites[hospital].may_ride_van:
        return False
    take_off(w, hospital)
    if w.allows_direct and not is_main(w, origin) and below(w, banks) == 0:
        set_stock(w, hospital, DIRECT)
        put_on_truck(w, hospital, 0.0)
        return True
    bank = origin
    while bank == origin:
        bank = random_bank(w)
    set_stock(w, hospital, NO_STOCK)
    w.stamp += 1
    place = cheaper_at(w, hospital, bank, 0.0, nowhere(math.inf))
    put(w, hospital, place.node, place.kind)
    return True


@kernel
def demote_idle_banks(w: Work, spares_new_banks: bool) -> None:
    """A hospital whose last van has just gone is supplied directly, and saves its facility cost.

    A bank move spares the banks that it has opened, or its repair would often just undo it.
    Where a bank may be there as a second source, only a bank move closes it.
    """
    may_demote = w.allows_direct and not has_backup_rule(w)
    for position in range(w.journal.changed_count[STEP] if may_demote else 0):
        site = w.journal.changed[position]
        node = w.nodes[site]
        if spares_new_banks and w.journal.nodes[TRIAL * w.node_count + site].stock != BANK:
            continue
        if is_bank(w, site) and node.count == 0 and w.totals[BANK_COUNT] > w.min_banks:
            facts, own = w.sites[site], pool_of(node)
            as_direct = direct_price(w, site, node.supply, own, QUOTE)
            is_dearer = bank_price(w, site, node.supply, own, QUOTE) > as_direct
            if facts.needs_supply and not facts.must_be_bank and is_dearer:
                set_stock(w, site, DIRECT)


@kernel
def random_direct_bias(w: Work, centre: int) -> float:
    """Makes a repair lean to one fleet, since a group may repay a detour that no one stop does."""
    size = w.sites[centre].direct_cost
    if w.nearest.hospital_count:
        size += w.fleets[VAN].km_cost * round_trip_km(
            w, centre, w.nearest.hospitals[centre * w.nearest.hospital_count]
        )
    return 4.0 * abs(size) * (2.0 * uniform(w) - 1.0) ** 3


@kernel
def _ruin(w: Work, operator: int, centre: int) -> bool:
    """Returns whether there is such a move around `centre`."""
    if operator == TRUCK_STOPS:
        if w.allows_direct or (not has_few_truck_stops(w) and uniform(w) < 0.5):
            remove_strings(w, centre, True)
        else:
            _reroute_banks(w, centre)
        return True
    if operator == REFIT_ROUTE:
        return refit_route(w, centre)
    if (
        is_bank(w, centre)
        and operator != STRINGS
        and not (operator == TRADE_ROUTES and w.main_count > 1)
    ):
        return False
    if operator == INSERTION:
        return _insert_elsewhere(w, centre)
    if operator == TRADE_ROUTES:
        return trade(w, centre)
    if operator == ADD_ROUTE:
        _add_route(w, centre)
        return True
    route = w.nodes[centre].route
    if operator == DROP_ROUTE and (w.nodes[route].count <= LONG_ROUTE or rides_a_truck(w, centre)):
        dissolve(w, route)
    remove_strings(w, centre, False)
    return True


@shared
def ruin_and_recreate(w: Work, operator: int, centre: int, allowed: float, in_trial: bool) -> float:
    """Make one move, uncommitted, and return its delta.

    It returns infinity, with the plan in pieces, if there is no such move or it runs over
    `allowed`: undo it then. `in_trial` says that it is part of a bank move's repair.
    """
    w.scratch.removed_count = 0
    if w.nodes[centre].route == NONE and operator != STRINGS and operator != TRUCK_STOPS:
        return math.inf
    if (operator == TRUCK_STOPS and not w.has_trucks) or not _ruin(w, operator, centre):
        return math.inf
    if w.scratch.removed_count:
        if w.has_kinds and operator not in (ADD_ROUTE, REFIT_ROUTE) and uniform(w) < 0.5:
            refit_changed(w)
        if w.allows_direct and w.totals[BANK_COUNT] > 0 and uniform(w) < _BIASED_SHARE:
            w.direct_bias += random_direct_bias(w, centre)
        budget = allowed + w.cost_step - settle(w) if w.insertions_only_add else math.inf
        # A greedy repair would rather enlarge a vehicle than add a route, and so undo a refit.
        w.keeps_kinds = w.has_kinds and (
            operator == REFIT_ROUTE or uniform(w) < _KIND_KEEPING_SHARE
        )
        if not recreate(w, NEVER_OPEN, budget):
            return math.inf
    w.direct_bias = 0.0
    demote_idle_banks(w, in_trial)
    refit_changed(w)
    return settle(w)
