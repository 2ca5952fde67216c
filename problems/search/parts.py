"""Cuts a few routes out of a plan, as a small network of their own.

They are van routes, and truck routes with directly supplied hospitals. Their banks stay open, with
all other stops of the same trucks. Each bank takes the demand of its other vans as its own, so
stock, capacities and truck loads are priced as in the whole plan.
"""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from scndp.framework import Genotype
from scndp.problems.model.instance import Indices
from scndp.problems.search.kernels.work import BANK, DIRECT, NONE, TRUCK, VAN, Network
from scndp.problems.search.layout import Layout, add_neighbours
from scndp.problems.search.state import Routes, routes_of

_MOST_OVERSHOOT = 3


@dataclass(frozen=True)
class Cutting:
    """The kernels' site i in `layout` is their site `sites[i]` in the whole."""

    layout: Layout
    sites: Indices

    def inside(self, whole: Genotype) -> Genotype:
        stock, before = whole.reshape(2, -1)[:, self.sites]
        before = np.where(before == NONE, NONE, np.searchsorted(self.sites, before))
        return np.concatenate([stock, before])

    def pasted(self, part: Genotype, whole: Genotype) -> Genotype:
        genotype, (stock, before) = whole.copy(), part.reshape(2, -1)
        genotype[self.sites] = stock
        genotype[len(whole) // 2 + self.sites] = np.where(before == NONE, NONE, self.sites[before])
        return genotype


def cut(layout: Layout, genotype: Genotype, size: int, rng: np.random.Generator) -> Cutting | None:
    """None if the part would be the whole plan, or far above `size`."""
    whole, mains, stock = layout.network, layout.network.main_count, genotype.tolist()
    routes = routes_of(genotype, mains)
    free = [r for r in routes if r[0] >= mains or any(stock[stop] == DIRECT for stop in r[1:])]
    chosen = _neighbouring(whole, free, size, rng) if free else []
    if len(chosen) == len(free):
        return None
    origins = {route[0] for route in chosen}
    trucks = [r for r in routes if r[0] < mains and (r in chosen or origins.intersection(r[1:]))]
    vans = [route for route in chosen if route[0] >= mains]
    sites = np.unique([*range(mains), *(stop for route in trucks + vans for stop in route[1:])])
    if len(sites) > _MOST_OVERSHOOT * size or len(sites) == whole.site_count:
        return None
    banks = [site for site in sites.tolist() if stock[site] == BANK]
    other_vans = [route for route in routes if route[0] in banks and route not in vans]
    other_trucks = [route for route in routes if route[0] < mains and route not in trucks]
    network = Network()
    network.adopt(whole)
    _narrow_sites(network, sites, banks, other_vans)
    _narrow_fleets(network, {VAN: (vans, other_vans), TRUCK: (trucks, other_trucks)})
    for name in ("km", "km_reversed", "truck_km", "truck_km_reversed", "minutes"):
        matrix = np.asarray(getattr(whole, name)).reshape(whole.site_count, -1)
        network.attach(**{name: matrix[np.ix_(sites, sites)]})
    add_neighbours(network)
    return Cutting(replace(layout, network=network, order=layout.order[sites]), sites)


def _neighbouring(network: Network, routes: Routes, size: int, rng: np.random.Generator) -> Routes:
    """The routes around a random stop, with `size` stops in all; half the time, one origin's."""
    origin, *stops = routes[rng.integers(len(routes))]
    centre = stops[rng.integers(len(stops))]
    own = [route for route in routes if route[0] == origin]
    km = np.asarray(network.km).reshape(network.site_count, -1)
    away = km[centre] + km[:, centre]
    near = own if len(own) > 1 and rng.random() < 0.5 else routes
    near = sorted(near, key=lambda route: away[route[1:]].mean())
    return near[: np.searchsorted(np.cumsum([len(route) - 1 for route in near]), size) + 1]


def _narrow_sites(network: Network, sites: Indices, banks: list[int], left: Routes) -> None:
    all_facts = np.asarray(network.sites)
    facts, is_bank = all_facts[sites], np.isin(sites, banks)
    for bank, *stops in left:
        for name in ("demand", "variance"):
            facts[name][np.searchsorted(sites, bank)] += all_facts[name][stops].sum()
    facts["may_be_bank"] = facts["must_be_bank"] = is_bank
    hospitals, demand = np.flatnonzero(facts["needs_supply"]), facts["demand"].sum()
    network.site_count, network.hospital_count = len(sites), len(hospitals)
    network.min_banks = network.max_banks = network.candidate_count = len(banks)
    network.base_cost *= demand / (network.total_demand or 1.0)
    network.total_demand = demand
    network.attach(
        sites=facts.view(np.recarray), hospitals=hospitals, candidates=np.flatnonzero(is_bank)
    )


def _narrow_fleets(network: Network, inside_and_out: dict[int, tuple[Routes, Routes]]) -> None:
    """A fleet has one limit for all origins, so where they differ, pasting may have to mend it."""
    fleets = np.array(network.fleets).view(np.recarray)
    for fleet, both in inside_and_out.items():
        inside, outside = (
            max(Counter(route[0] for route in routes).values(), default=0) for routes in both
        )
        fleets[fleet].max_routes = max(fleets[fleet].max_routes - outside, inside, 1)
    network.attach(fleets=fleets)
