"""Passes a bank's small overload along a chain of banks, to one that has room.

When the banks' capacities are an exact fit, the room may be several banks away. No single move then
lowers the overload, and annealing at a low temperature cannot find the chain.
"""

import math
from itertools import pairwise

import numpy as np

from scndp.framework import Genotype
from scndp.problems.model.instance import Floats, Indices
from scndp.problems.search.genotypes import Routes, van_routes_of
from scndp.problems.search.kernels.state.network import VAN, Network
from scndp.problems.search.layout.tables import by_site

_MOST_CHAINS = 12
#: Every pair of stops is priced.
_MOST_SITES = 1500


def rebalanced(network: Network, genotype: Genotype) -> Genotype | None:
    """With no bank over its capacity, or None if a few chains of swaps cannot do that.

    Each swap trades two stops whose demands differ by the least amount that any two do.
    """
    sites = np.asarray(network.sites)
    vans = van_routes_of(network, genotype)
    differences = np.diff(np.unique(sites["demand"][sites["needs_supply"] == 1]))
    if not (vans and len(differences)) or len(sites) > _MOST_SITES:
        return None
    unit, banks = differences.min(), np.unique([route[0] for route in vans])
    for _ in range(_MOST_CHAINS):
        room = sites["capacity"] - sites["demand"]
        for bank, *stops in vans:
            room[bank] -= sites["demand"][stops].sum()
        if room[banks].min() >= 0:
            mended = genotype.copy()
            for before, stop in (leg for route in vans for leg in pairwise(route)):
                mended[len(sites) + stop] = before
            return mended
        costs, pairs = _cheapest_swaps(network, vans, banks, unit)
        chain = _cheapest_chain(costs, room[banks] < 0, room[banks] >= unit)
        for source, target in pairwise(chain):
            one, other = pairs[source, target].tolist()
            vans = [[{one: other, other: one}.get(stop, stop) for stop in route] for route in vans]
        if not chain:
            break
    return None


def _cheapest_swaps(
    network: Network, vans: Routes, banks: Indices, unit: float
) -> tuple[Floats, Indices]:
    """For each two banks: the km added by handing `unit` from one to the other, and the stops."""
    demand = np.asarray(network.sites)["demand"]
    km = by_site(network, network.roads.km)
    stops = np.concatenate([route[1:] for route in vans])
    before = np.concatenate([route[:-1] for route in vans])
    after = np.concatenate([route[2:] + route[:1] for route in vans])
    lengths = [len(route) - 1 for route in vans]
    origins = np.repeat([route[0] for route in vans], lengths)
    loads = np.repeat([demand[route[1:]].sum() for route in vans], lengths)
    # through[i, j] is the drive with stop j in the place of stop i.
    through = km[np.ix_(before, stops)] + km[np.ix_(stops, after)].T
    added = through - through.diagonal()[:, None]
    fits = np.isclose(demand[stops, None] - demand[stops], unit)
    fits &= (loads + unit <= network.fleets[VAN].capacity) & (origins[:, None] != origins)
    givers, takers = np.nonzero(fits)
    # Never below 0, so that no chain goes round in a circle.
    prices = np.maximum(added[givers, takers] + added[takers, givers], 0.0)
    cells = np.searchsorted(banks, origins[givers]) * len(banks)
    cells += np.searchsorted(banks, origins[takers])
    by_price = np.argsort(prices, kind="stable")
    best = by_price[np.unique(cells[by_price], return_index=True)[1]]
    costs, pairs = np.full(len(banks) ** 2, math.inf), np.zeros((len(banks) ** 2, 2), np.int64)
    costs[cells[best]] = prices[best]
    pairs[cells[best]] = np.column_stack([stops[givers[best]], stops[takers[best]]])
    return costs.reshape(len(banks), -1), pairs.reshape(len(banks), -1, 2)


def _cheapest_chain(costs: Floats, is_over: Indices, has_room: Indices) -> list[int]:
    """The shortest path from any overloaded bank to any with room, by Bellman-Ford; or none."""
    distance, before = np.where(is_over, 0.0, math.inf), np.full(len(costs), -1)
    for _ in costs:
        through = distance[:, None] + costs
        is_shorter = through.min(axis=0) < distance
        before[is_shorter] = through.argmin(axis=0)[is_shorter]
        distance = np.minimum(distance, through.min(axis=0))
    chain = [int(np.where(has_room, distance, math.inf).argmin())]
    if not has_room[chain[0]] or distance[chain[0]] == math.inf:
        return []
    while before[chain[0]] >= 0:
        chain.insert(0, int(before[chain[0]]))
    return chain
