"""Cuts a few van routes out of a plan, as a small network of their own.

Their banks stay open, with the other banks on the same trucks. Each takes the demand of its other
routes as its own, so stock, capacities and truck loads are priced as in the whole plan.
"""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from scndp.framework import Genotype
from scndp.problems.search.kernels.work import MAIN, NONE, TRUCK, VAN, Network
from scndp.problems.search.layout import Indices, add_neighbours

#: Each is its origin, and then its stops.
Routes = list[list[int]]

_MOST_OVERSHOOT = 3


@dataclass(frozen=True)
class Cutting:
    """Site i of `network` is site `sites[i]` of the whole."""

    network: Network
    sites: Indices

    def inside(self, whole: Genotype) -> Genotype:
        is_open, before = whole.reshape(2, -1)[:, self.sites]
        before = np.where(before == NONE, NONE, np.searchsorted(self.sites, before))
        return np.concatenate([is_open, before])

    def pasted(self, part: Genotype, whole: Genotype) -> Genotype:
        genotype, before = whole.copy(), part[len(self.sites) :]
        genotype[len(whole) // 2 + self.sites] = np.where(before == NONE, NONE, self.sites[before])
        return genotype


def cut(whole: Network, routes: Routes, size: int, rng: np.random.Generator) -> Cutting | None:
    """None if the part would be the whole plan, or far above `size`."""
    vans = [route for route in routes if route[0] != MAIN]
    chosen = _neighbouring(whole, vans, size, rng) if vans else []
    if len(chosen) == len(vans):
        return None
    origins = {route[0] for route in chosen}
    trucks = [route for route in routes if route[0] == MAIN and origins.intersection(route)]
    banks = [bank for route in trucks for bank in route[1:]]
    sites = np.unique([MAIN, *banks, *(stop for route in chosen for stop in route[1:])])
    if len(sites) > _MOST_OVERSHOOT * size:
        return None
    network = Network()
    network.adopt(whole)
    left = [route for route in vans if route[0] in banks and route not in chosen]
    _narrow_sites(network, sites, banks, left)
    _narrow_fleets(network, chosen, left, other_trucks=len(routes) - len(vans) - len(trucks))
    for name in ("km", "km_reversed", "truck_km", "minutes"):
        matrix = np.asarray(getattr(whole, name)).reshape(whole.site_count, -1)
        network.attach(**{name: matrix[np.ix_(sites, sites)]})
    add_neighbours(network)
    return Cutting(network, sites)


def _neighbouring(network: Network, vans: Routes, size: int, rng: np.random.Generator) -> Routes:
    """The routes around a random stop, until they have `size` stops; half the time, one bank's."""
    bank, *stops = vans[rng.integers(len(vans))]
    centre = stops[rng.integers(len(stops))]
    own = [route for route in vans if route[0] == bank]
    km = np.asarray(network.km).reshape(network.site_count, -1)
    away = km[centre] + km[:, centre]
    near = own if len(own) > 1 and rng.random() < 0.5 else vans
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


def _narrow_fleets(network: Network, chosen: Routes, left: Routes, other_trucks: int) -> None:
    """All banks share one limit on vans, so where they differ, pasting may have to mend it."""
    fleets = np.array(network.fleets).view(np.recarray)
    most_chosen, most_left = (
        max(Counter(route[0] for route in routes).values(), default=0) for routes in (chosen, left)
    )
    fleets[VAN].max_routes = max(fleets[VAN].max_routes - most_left, most_chosen)
    fleets[TRUCK].max_routes -= other_trucks
    network.attach(fleets=fleets)
