"""Between genotypes, lists of routes and plans. `kernels.moves.genes` defines the genotype."""

from itertools import pairwise

import numpy as np

from scndp.framework import Genotype
from scndp.problems.model.plan import Plan
from scndp.problems.model.routes import Driven, plan_of_routes
from scndp.problems.search.kernels.state.network import NONE, TRUCK, VAN, Network
from scndp.problems.search.kernels.state.work import BANK, DIRECT, NO_STOCK, genotype_length
from scndp.problems.search.layout import Layout

#: Each is its origin, and then its stops.
Routes = list[list[int]]


def blocks(network: Network, genotype: Genotype) -> Genotype:
    """A view with a row for each block: stock, the stop before, and perhaps kind."""
    return genotype.reshape(-1, network.site_count)


def blank_genotype(network: Network) -> Genotype:
    """No stock and no routes."""
    genotype = np.full(genotype_length(network), NONE)
    genotype[: network.site_count] = NO_STOCK
    return genotype


def routes_of(network: Network, genotype: Genotype) -> Routes:
    """Both fleets' routes, in the kernels' numbers."""
    stock, before = blocks(network, genotype)[:2].tolist()
    following, routes, mains = {}, [], network.main_count
    for site, previous in enumerate(before):
        if previous == NONE:
            continue
        if previous < mains or (stock[previous] == BANK and stock[site] == NO_STOCK):
            routes.append([previous, site])
        else:
            following[previous] = site
    for route in routes:
        while route[-1] in following:
            route.append(following[route[-1]])
    return routes


def van_routes_of(network: Network, genotype: Genotype) -> Routes:
    return [route for route in routes_of(network, genotype) if route[0] >= network.main_count]


def kind_of_route(network: Network, genotype: Genotype, route: list[int]) -> int:
    if network.has_kinds:
        return int(genotype[2 * network.site_count + route[1]])
    return TRUCK if route[0] < network.main_count else VAN


def plan_of(layout: Layout, genotype: Genotype) -> Plan:
    """In the order of the instance's sites."""
    sites, positions, network = layout.instance.sites, layout.positions, layout.network
    routes, driven = routes_of(network, genotype), []
    for route in sorted(routes, key=lambda route: (positions[route[0]], positions[route[1]])):
        kind, trips, _ = layout.kinds[kind_of_route(network, genotype, route)]
        if kind.fleet == "van" or network.has_trucks:
            ids = tuple(sites[positions[site]].id for site in (*route, route[0]))
            driven.append(Driven(ids, kind, trips))
    stops = np.s_[network.first_stop : network.site_count]
    banks = np.sort(layout.order[stops][genotype[stops] == BANK])
    return plan_of_routes((sites[bank].id for bank in banks), driven)


def genotype_of(layout: Layout, plan: Plan) -> Genotype:
    """Sites, vehicles and frequencies that the instance lacks are left for decoding to mend."""
    instance, network = layout.instance, layout.network
    number = dict(zip(instance.index, np.asarray(network.numbers).tolist(), strict=True))
    genotype = blank_genotype(network)
    stock, before, *kinds = blocks(network, genotype)
    direct = plan.direct if instance.allows_direct_supply else ()
    for held, holders in ((DIRECT, direct), (BANK, plan.banks)):
        stock[[number[site] for site in holders if site in number]] = held
    for fleet, routes, vehicles, trips in (
        ("truck", plan.truck_routes, plan.truck_vehicles, plan.truck_trips),
        ("van", plan.van_routes, plan.van_vehicles, ()),
    ):
        for position, route in enumerate(routes):
            sites = [number[site] for site in route[:-1] if site in number]
            if sites and fleet == "van":
                sites[0] = layout.van_origin(sites[0])
            for previous, stop in pairwise(sites):
                before[stop] = previous
            vehicle = vehicles[position] if position < len(vehicles) else fleet
            kind = layout.kind_number(vehicle, trips[position] if position < len(trips) else None)
            if kinds and kind is not None:
                kinds[0][sites[1:]] = kind
    return genotype
