"""Each site's role, demand and prices."""

import math
from collections.abc import Sequence

import numpy as np

from scndp.framework import InfeasibleError
from scndp.problems.model.instance import Floats, Indices, Instance, Role
from scndp.problems.model.stock import fetch_km, reserve_costs, site_demand
from scndp.problems.search.kernels.state.network import NONE, TRUCK, VAN, Network, SiteFacts
from scndp.problems.search.layout.kinds import RouteKind, supplies_of
from scndp.problems.search.layout.stock_table import StockCost, add_stock_cost
from scndp.problems.search.layout.tables import by_site, columns, new_rule, with_tolerance


def kernel_order(instance: Instance) -> Indices:
    """The main banks, their hubs, then the rest region by region, so near sites share memory."""
    points = np.array([(site.latitude, site.longitude) for site in instance.sites])

    def halved(sites: Indices) -> list[int]:
        if len(sites) <= 4:
            return list(sites)
        axis = np.ptp(points[sites], axis=0).argmax()
        sites = sites[np.argsort(points[sites, axis], kind="stable")]
        return halved(sites[: len(sites) // 2]) + halved(sites[len(sites) // 2 :])

    mains = instance.main_banks
    others = np.delete(np.arange(len(points)), mains)
    return np.array([*mains * (1 + instance.model.main_vans), *halved(others)], dtype=np.int64)


def add_sites(network: Network, instance: Instance, order: Indices) -> None:
    model, sites = instance.model, [instance.sites[index] for index in order]
    mains = network.main_count = len(instance.main_banks)
    hubs = mains * model.main_vans
    network.first_stop, table = mains + hubs, SiteFacts.table(len(sites))
    table.needs_supply = [site.needs_supply for site in sites]
    table.may_be_bank = [site.may_be_bank for site in sites]
    table.may_ride_van = [site.may_ride_van for site in sites]
    forced = {Role.BANK} if network.allows_direct else {Role.BANK, Role.OWN_STOCK}
    table.must_be_bank = [site.role in forced for site in sites]
    table.may_be_bank[mains : mains + hubs] = table.must_be_bank[mains : mains + hubs] = True
    table.key = np.random.default_rng(0).integers(1, 2**63, len(sites))
    for name, blank in (("opens", -math.inf), ("closes", math.inf), ("stop_minutes", -1.0)):
        table[name] = [blank if (own := getattr(site, name)) is None else own for site in sites]
    network.has_hours = bool(np.isfinite([table.opens, table.closes])[:, mains + hubs :].any())
    table.supplier = NONE
    if instance.holds_today:
        numbers = {site.id: number for number, site in reversed(list(enumerate(sites)))}
        table.supplier = [numbers.get(site.today_from or "", NONE) for site in sites]
        table.trips = [site.today_deliveries or 0 for site in sites]
    hospitals, candidates = np.flatnonzero(table.needs_supply), np.flatnonzero(table.may_be_bank)
    network.hospital_count, network.candidate_count = len(hospitals), len(candidates)
    fewest = 0 if network.allows_direct else 1
    network.min_banks = max((model.min_banks or 0) + hubs, fewest, int(table.must_be_bank.sum()))
    most = len(sites) if model.max_banks is None else model.max_banks + hubs
    network.max_banks = min(most, len(candidates))
    if network.min_banks > network.max_banks:
        least, most = network.min_banks - hubs, network.max_banks - hubs
        raise InfeasibleError(f"a plan needs at least {least} banks, and can have {most}")
    network.attach(sites=table, hospitals=hospitals, candidates=candidates)
    rules = network.rules
    rules.strict_rule, rules.bank_capacity_rule, rules.reach_rule = map(new_rule, [network] * 3)
    rules.max_reach = with_tolerance(model.max_reach_minutes)
    rules.max_backup = with_tolerance(model.backup_minutes)
    rules.prices_stops = instance.holds_today or min(rules.max_reach, rules.max_backup) < math.inf
    if rules.max_backup < math.inf:
        rules.backup_rule = new_rule(network)


def add_fixed_sources(network: Network) -> None:
    """A main bank is one, unless it has a hub: that counts for it, and can be a van's origin."""
    mains = network.main_count if network.first_stop == network.main_count else 0
    minutes = by_site(network, network.roads.minutes)[:mains].min(axis=0, initial=math.inf)
    columns(network.sites).fixed_source_minutes = minutes * network.roads.minutes_scale


def add_demand(
    network: Network, instance: Instance, order: Indices, kinds: Sequence[RouteKind]
) -> StockCost:
    """Each site's demand, and what it costs and can handle when it holds stock."""
    table, true = columns(network.sites), site_demand(instance)[..., order]
    means, variances = _summing_exactly(true[0]), _summing_exactly(true[1])
    table.demand, table.variance = means[0], variances[0]
    for name, mean, variance in zip(
        ("red_cells", "platelets", "plasma"), means[1:], variances[1:], strict=False
    ):
        table.products[name], table.products[f"{name}_variance"] = mean, variance
    table.fetch_km = fetch_km(instance)[order]
    supplies, served = supplies_of(instance, kinds), np.s_[:, network.main_count :]
    stock = add_stock_cost(network, instance.model, supplies, means[served], variances[served])
    network.insertions_only_add &= stock.only_rises
    hubs = np.s_[network.main_count : network.first_stop]
    table.facility_cost = instance.facility_cost[order]
    table.facility_cost[hubs] = 0.0
    may_hold_stock = (table.may_be_bank | (table.needs_supply & network.allows_direct)) == 1
    cheapest = instance.variable_cost[order][may_hold_stock].min()
    table.unit_cost = instance.variable_cost[order] - cheapest
    _add_direct_costs(network, stock, true)
    table.best_supply[hubs] = len(supplies) - 1
    reserves, fridges = reserve_costs(instance)
    table.van_cost = fridges[order]
    network.rules.prices_stops |= bool(fridges.any())
    demand = network.total_demand = math.fsum(table.demand)
    network.base_cost = demand * (cheapest + stock.per_unit) + math.fsum(reserves)
    van, truck = network.fleets[VAN], network.fleets[TRUCK]
    table.capacity = [min(with_tolerance(own), truck.capacity) for own in instance.capacity[order]]
    table.capacity[hubs] = math.inf
    movable = table.demand + np.where(table.has_no_vehicle, 0.0, van.capacity * table.max_routes)
    table.room = np.minimum(np.minimum(table.capacity, movable), 2 * demand + 1)
    return stock


def _add_direct_costs(network: Network, stock: StockCost, demand: Floats) -> None:
    """From the instance's own figures: rounded ones could fall on the other side of a step."""
    table, kinds = columns(network.sites), columns(network.kinds)
    own = np.asarray(network.hospitals)
    costs = np.zeros((network.site_count, len(stock.supplies)))
    usable = np.full(costs.shape, np.inf)
    streams = (demand[0].T > 0) @ (1 << np.arange(demand.shape[1]))
    for supply in np.unique(kinds.supply[kinds.fleet == TRUCK]):
        if network.allows_direct or len(stock.supplies) > 1:
            holding = stock.net(supply, demand[..., own], table.fetch_km[own])
            costs[own, supply] = table.unit_cost[own] * table.demand[own] + holding
        lasts = (streams & network.stocks.supplies[supply].spoiled) == 0
        lasts &= (table.trips == 0) | (table.trips == stock.supplies[supply].trips_per_week)
        usable[:, supply] = np.where(lasts, costs[:, supply], np.finfo(float).max)
    table.best_supply = usable.argmin(axis=1)
    table.direct_cost = costs[np.arange(len(costs)), table.best_supply]
    network.stocks.attach(direct_costs=costs)


def _summing_exactly(streams: Floats) -> Floats:
    """Rounded to the last bit of their total, so that adding and removing them never drifts.

    The square root of a pool would turn a drift of 1e-10 into an error of 1e-5.
    """
    grain = math.ulp(2 * streams.sum(axis=1).max() + 1e-300)
    rounded: Floats = np.round(streams / grain) * grain
    return rounded
