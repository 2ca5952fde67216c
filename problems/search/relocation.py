"""Proposes other sets of banks for a plan, where the banks' capacities decide the location.

Good sets may then differ in most of their banks, and lie many bank moves apart. So a plan's van
routes become the customers of a facility location problem, whose best answers are made into plans.
"""

import math

import numpy as np

from scndp.framework import Genotype
from scndp.problems.model.instance import Floats, Indices
from scndp.problems.search.genotypes import Routes, blank_genotype, van_routes_of
from scndp.problems.search.kernels.state.network import TRUCK, VAN, Network
from scndp.problems.search.kernels.state.work import BANK
from scndp.problems.search.layout import Layout
from scndp.problems.search.layout.tables import by_site

_MOST_CANDIDATES = 60
_MOST_CUSTOMERS = 48
#: A step of the search over sets takes about as long as this many moves.
_MOVES_A_STEP = 3
_STEPS_PER_CANDIDATE = 1000


def has_fluid_banks(network: Network) -> bool:
    """Whether bank moves alone lead from one good set of banks to another."""
    has_choice = np.asarray(network.sites)["must_be_bank"].sum() < network.max_banks
    return bool(has_choice and not is_capacitated(network))


def is_capacitated(network: Network) -> bool:
    """Whether the banks are few candidates, none of which has the capacity for all demand."""
    capacity = np.asarray(network.sites)["capacity"][np.asarray(network.candidates)]
    return (
        not network.allows_direct
        and network.min_banks < network.candidate_count <= _MOST_CANDIDATES
        and capacity.max() < min(network.total_demand, network.fleets[TRUCK].capacity)
    )


def relocated(
    layout: Layout, genotype: Genotype, count: int, effort: int, seed: int
) -> list[Genotype]:
    """See `Problem.alternatives`."""
    from scndp.problems.search.facility_location import cheapest_sets, transport

    network, sites = layout.network, np.asarray(layout.network.sites)
    candidates = np.asarray(network.candidates)
    vans = van_routes_of(network, genotype)
    in_hospitals = np.flatnonzero((genotype[: len(sites)] == BANK) & (sites["needs_supply"] == 1))
    groups = [route[1:] for route in vans] + [[bank] for bank in in_hospitals.tolist()]
    if not groups:
        return []
    demand = np.array([sites["demand"][group].sum() for group in groups]) + 1e-9
    unit_costs = _serving_costs(network, groups, demand) / demand[:, None]
    room = sites["room"][candidates] + 1e-9 * len(groups)
    costs, sets = cheapest_sets(
        *_merged(unit_costs, demand),
        _opening_costs(network),
        room,
        _count_costs(layout),
        sites["must_be_bank"][candidates] == 0,
        genotype[candidates] == BANK,
        min(_STEPS_PER_CANDIDATE * len(candidates), 1 + effort // _MOVES_A_STEP),
        count,
        seed % 2**32,
    )
    genotypes, flow = [], np.empty(unit_costs.shape)
    for row in np.argsort(costs, kind="stable")[: np.isfinite(costs).sum()]:
        opened = np.flatnonzero(sets[row]).copy()
        transport(unit_costs, demand, room, opened, flow, math.inf)
        banks = candidates[opened]
        genotypes.append(_genotype(network, banks, groups, banks[flow[:, : len(banks)].argmax(1)]))
    return genotypes


def _merged(unit_costs: Floats, demand: Floats) -> tuple[Floats, Floats]:
    """Fewer, larger customers. All start as one, and the most varied is halved again and again."""
    pattern = unit_costs - unit_costs.mean(axis=1, keepdims=True)
    clusters, spreads = [np.arange(len(demand))], [float(len(demand) > 1)]
    while len(clusters) < _MOST_CUSTOMERS and max(spreads) > 0:
        widest = int(np.argmax(spreads))
        members, _ = clusters.pop(widest), spreads.pop(widest)
        along = pattern[members, pattern[members].var(axis=0).argmax()]
        for half in np.array_split(members[np.argsort(along, kind="stable")], 2):
            clusters.append(half)
            spreads.append(float(pattern[half].var(axis=0).sum() * demand[half].sum()))
    totals = np.array([demand[each].sum() for each in clusters])
    return np.array([demand[each] @ unit_costs[each] for each in clusters]) / totals[
        :, None
    ], totals


def _serving_costs(network: Network, groups: Routes, demand: Floats) -> Floats:
    """For each group and candidate: the van's drive there and back, by its share of a full van.

    This is the radial part of Daganzo's estimate. The driving between stops is about the same
    whichever bank serves them.
    """
    candidates, van = np.asarray(network.candidates), network.fleets[VAN]
    roads = network.roads
    there, back = (by_site(network, km)[:, candidates] for km in (roads.km, roads.km_reversed))
    round_trips = np.array([(there[group] + back[group]).mean(axis=0) for group in groups])
    vans = demand / min(van.capacity, demand.max())
    unit_cost = np.asarray(network.sites)["unit_cost"][candidates]
    costs: Floats = van.km_cost * round_trips * vans[:, None] + np.outer(demand, unit_cost)
    return costs


def _opening_costs(network: Network) -> Floats:
    """With the share of a truck's trip that the bank's capacity would fill."""
    candidates, truck = np.asarray(network.candidates), network.fleets[TRUCK]
    sites = np.asarray(network.sites)[candidates]
    mains = by_site(network, network.nearest.mains)[candidates, 0]
    legs = candidates * network.site_count + mains
    km = (
        np.asarray(network.roads.truck_km)[legs] + np.asarray(network.roads.truck_km_reversed)[legs]
    )
    share = sites["room"] / min(truck.capacity, network.total_demand)
    costs: Floats = sites["facility_cost"] + share * (truck.fixed_cost + truck.km_cost * km)
    return costs


def _count_costs(layout: Layout) -> Floats:
    """For each number of banks, the cost of stock if they shared the demand equally."""
    network = layout.network
    counts = np.arange(max(1, network.min_banks), network.max_banks + 1)
    shares = layout.demand.sum(axis=2, keepdims=True) / counts
    supply = network.kinds[network.fleets[TRUCK].usual_kind].supply
    costs = np.full(network.candidate_count + 1, math.inf)
    costs[counts] = counts * layout.stock_cost.net(supply, shares, np.zeros(len(counts)))
    return costs


def _genotype(network: Network, banks: Indices, groups: Routes, origins: Indices) -> Genotype:
    """Each group is a van's loop, entered where its new bank is nearest. Decoding adds trucks."""
    count = network.site_count
    km = by_site(network, network.roads.km)
    genotype = blank_genotype(network)
    genotype[banks] = BANK
    for group, bank in zip(groups, origins.tolist(), strict=True):
        if stops := [stop for stop in group if genotype[stop] != BANK]:
            before = np.roll(stops, 1)
            first = np.argmin(km[bank, stops] + km[before, bank] - km[before, stops])
            before[first] = bank
            genotype[count + np.array(stops)] = before
    return genotype
