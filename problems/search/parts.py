"""Cuts a few routes out of a plan, as a small network of their own.

They are van routes, and truck routes with directly supplied hospitals. Their banks stay open, with
all other stops of the same trucks. Each bank takes the demand of its other vans as its own, so
stock, capacities and truck loads are priced as in the whole plan.
"""

from dataclasses import dataclass, replace

import numpy as np

from scndp.framework import Genotype
from scndp.problems.model.instance import Indices
from scndp.problems.search.genotypes import Routes, blocks, kind_of_route, routes_of
from scndp.problems.search.kernels.state.network import NONE, ByProduct, Network
from scndp.problems.search.kernels.state.work import BANK, DIRECT
from scndp.problems.search.layout import Layout
from scndp.problems.search.layout.kinds import set_most_routes
from scndp.problems.search.layout.nearest import add_nearest
from scndp.problems.search.layout.tables import by_site, columns

_MOST_OVERSHOOT = 3


@dataclass(frozen=True)
class Cutting:
    """The kernels' site i in `layout` is their site `sites[i]` in the whole."""

    layout: Layout
    sites: Indices
    whole: Network

    def inside(self, whole: Genotype) -> Genotype:
        genes = blocks(self.whole, whole)[:, self.sites]
        genes[1] = np.where(genes[1] == NONE, NONE, np.searchsorted(self.sites, genes[1]))
        return genes.ravel()

    def pasted(self, part: Genotype, whole: Genotype) -> Genotype:
        genotype, genes = whole.copy(), blocks(self.layout.network, part).copy()
        genes[1] = np.where(genes[1] == NONE, NONE, self.sites[genes[1]])
        blocks(self.whole, genotype)[:, self.sites] = genes
        return genotype


def cut(layout: Layout, genotype: Genotype, size: int, rng: np.random.Generator) -> Cutting | None:
    """None if the part would be the whole plan, or far above `size`."""
    whole, mains, stock = layout.network, layout.network.main_count, genotype.tolist()
    routes = routes_of(whole, genotype)
    free = [r for r in routes if r[0] >= mains or any(stock[stop] == DIRECT for stop in r[1:])]
    chosen = _neighbouring(whole, free, size, rng) if free else []
    if len(chosen) == len(free):
        return None
    origins = {route[0] for route in chosen}
    trucks = [r for r in routes if r[0] < mains and (r in chosen or origins.intersection(r[1:]))]
    vans = [route for route in chosen if route[0] >= mains]
    stops = (stop for route in trucks + vans for stop in route[1:])
    sites = np.unique([*range(whole.first_stop), *stops])
    if len(sites) > _MOST_OVERSHOOT * size or len(sites) == whole.site_count:
        return None
    banks = [site for site in sites.tolist() if stock[site] == BANK]
    other_vans = [route for route in routes if route[0] in banks and route not in vans]
    other_trucks = [route for route in routes if route[0] < mains and route not in trucks]
    network = Network()
    network.adopt(whole)
    _narrow_sites(network, sites, banks, other_vans)
    outside = [(r[0], kind_of_route(whole, genotype, r)) for r in other_vans + other_trucks]
    _narrow_fleets(network, sites, outside)
    _narrow_tables(network, whole, sites)
    if whole.rules.max_backup < np.inf:
        _fix_sources(network, whole, sites, np.flatnonzero(blocks(whole, genotype)[0] == BANK))
    add_nearest(network)
    part = replace(layout, network=network, order=layout.order[sites], is_part=True)
    return Cutting(part, sites, whole)


def _neighbouring(network: Network, routes: Routes, size: int, rng: np.random.Generator) -> Routes:
    """The routes around a random stop, with `size` stops in all; half the time, one origin's."""
    origin, *stops = routes[rng.integers(len(routes))]
    centre = stops[rng.integers(len(stops))]
    own = [route for route in routes if route[0] == origin]
    km = by_site(network, network.roads.km)
    away = km[centre] + km[:, centre]
    near = own if len(own) > 1 and rng.random() < 0.5 else routes
    near = sorted(near, key=lambda route: away[route[1:]].mean())
    return near[: np.searchsorted(np.cumsum([len(route) - 1 for route in near]), size) + 1]


def _narrow_sites(network: Network, sites: Indices, banks: list[int], left: Routes) -> None:
    all_facts = np.asarray(network.sites)
    facts, is_bank = all_facts[sites], np.isin(sites, banks)
    for bank, *stops in left:
        own, others = facts[np.searchsorted(sites, bank)], all_facts[stops]
        for name in ("demand", "variance"):
            own[name] += others[name].sum()
        for name in ByProduct.__annotations__ if network.stocks.is_by_product else ():
            own["products"][name] += others["products"][name].sum()
    if (has_supplier := facts["supplier"] != NONE).any():
        # A supplier that is outside the part gets a number that no origin has.
        numbers = np.full(len(all_facts), len(sites))
        numbers[sites] = np.arange(len(sites))
        facts["supplier"][has_supplier] = numbers[facts["supplier"][has_supplier]]
    facts["may_be_bank"] = facts["must_be_bank"] = is_bank
    hospitals, demand = np.flatnonzero(facts["needs_supply"]), facts["demand"].sum()
    network.site_count, network.hospital_count = len(sites), len(hospitals)
    network.min_banks = network.max_banks = network.candidate_count = len(banks)
    network.base_cost *= demand / (network.total_demand or 1.0)
    network.total_demand = demand
    network.attach(
        sites=facts.view(np.recarray), hospitals=hospitals, candidates=np.flatnonzero(is_bank)
    )


def _narrow_fleets(network: Network, sites: Indices, outside: list[tuple[int, int]]) -> None:
    """Each origin keeps the vehicles that its routes `outside`, of these kinds, leave it."""
    origins, kinds = np.array(outside, dtype=np.int64).reshape(-1, 2).T
    origins, facts = np.searchsorted(sites, origins), columns(network.sites)
    most = facts.max_routes - facts.has_no_vehicle - np.bincount(origins, minlength=len(sites))
    set_most_routes(network, most)
    if network.limited_vehicles:
        by_vehicle = np.asarray(network.most_routes).reshape(-1, network.limited_vehicles)[sites]
        np.subtract.at(by_vehicle, (origins, columns(network.kinds).vehicle[kinds]), 1)
        network.attach(most_routes=by_vehicle)


def _narrow_tables(network: Network, whole: Network, sites: Indices) -> None:
    network.stocks.attach(direct_costs=by_site(whole, whole.stocks.direct_costs)[sites])
    names = ["km", "km_reversed", "truck_km", "truck_km_reversed", "minutes"]
    for name in names + ["road_km", "truck_road_km"] * whole.roads.has_road_km:
        matrix = by_site(whole, getattr(whole.roads, name))
        network.roads.attach(**{name: matrix[np.ix_(sites, sites)]})


def _fix_sources(network: Network, whole: Network, sites: Indices, banks: Indices) -> None:
    """The banks outside the part are still second sources for its hospitals."""
    minutes = by_site(whole, whole.roads.minutes)[np.ix_(np.setdiff1d(banks, sites), sites)]
    outside = minutes.min(axis=0, initial=np.inf) * whole.roads.minutes_scale
    facts = columns(network.sites)
    facts.fixed_source_minutes = np.minimum(facts.fixed_source_minutes, outside)
