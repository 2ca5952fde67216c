"""Assembles a plan from the best van routes of many, by set partitioning on HiGHS.

The incumbent's banks and trucks stay. Stock is priced along its tangent at the incumbent. That
never understates normal stock, a square root, so a cheaper selection is then a cheaper plan.
"""

import math
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import highspy
import numpy as np

from scndp.framework import Genotype, Solution
from scndp.problems.model.instance import Floats, Indices
from scndp.problems.search.genotypes import blocks, kind_of_route, routes_of
from scndp.problems.search.highs import Ending, check, new_highs, run
from scndp.problems.search.kernels.moves.listed import RouteList, price_routes
from scndp.problems.search.kernels.state.network import NONE, VAN, Network
from scndp.problems.search.kernels.state.work import BANK, NO_STOCK, Work
from scndp.problems.search.layout.tables import by_site, columns
from scndp.problems.search.state import NetworkState

_MOST_COLUMNS = 1200
_MOST_NODES = 300


class _Routes(NamedTuple):
    """Van routes side by side: route r visits `stops[starts[r]:starts[r + 1]]`."""

    banks: Indices
    kinds: Indices
    starts: Indices
    stops: Indices

    def sums(self, per_stop: Any) -> Floats:
        sums: Floats = np.add.reduceat(per_stop, self.starts[:-1])
        return sums

    def taken(self, chosen: Indices) -> "_Routes":
        lengths = np.diff(self.starts)[chosen]
        starts = np.concatenate([[0], lengths.cumsum()])
        offsets = np.repeat(self.starts[chosen] - starts[:-1], lengths)
        stops = self.stops[offsets + np.arange(starts[-1])]
        return _Routes(self.banks[chosen], self.kinds[chosen], starts, stops)

    def predecessors(self) -> Indices:
        before = np.roll(self.stops, 1)
        before[self.starts[:-1]] = self.banks
        return before

    def costs(self, work: Work) -> Floats:
        """Infinity for one that breaks a rule."""
        listed, costs = RouteList(), np.empty(len(self.banks))
        listed.count = len(costs)
        listed.attach(origins=self.banks, kinds=self.kinds, starts=self.starts, stops=self.stops)
        listed.attach(costs=costs)
        price_routes(work, listed)
        return costs


def recombined(
    state: NetworkState,
    solutions: Sequence[Solution],
    seconds: float,
    should_stop: Callable[[], bool],
) -> Genotype | None:
    """`solutions[0]` is the incumbent, and must be feasible. `state` is a new copy of it."""
    deadline = time.perf_counter() + seconds
    network, incumbent = state.layout.network, solutions[0].genotype
    own = _van_routes(network, [incumbent])
    if len(own.banks) < 2:
        return None
    routes = _van_routes(network, [solution.genotype for solution in solutions])
    routes, costs = _useful(state, routes, len(own.banks), incumbent)
    highs = _partitioning_model(network, routes, costs, incumbent)
    chosen = _solve(highs, costs, len(own.banks), deadline, should_stop)
    if chosen is None:
        return None
    routes, genotype = routes.taken(chosen), incumbent.copy()
    _, before, *kinds = blocks(network, genotype)
    before[routes.stops] = routes.predecessors()
    if kinds:
        kinds[0][routes.stops] = np.repeat(routes.kinds, np.diff(routes.starts))
    return genotype


def _van_routes(network: Network, genotypes: Sequence[Genotype]) -> _Routes:
    """All routes of all genotypes, followed one stop at a time, in step."""
    stock, before, *kinds = np.stack([blocks(network, each) for each in genotypes], axis=1)
    rides_van = (before != NONE) & (stock == NO_STOCK)
    is_first = rides_van & (np.take_along_axis(stock, before.clip(0), axis=1) == BANK)
    following = np.zeros_like(before)
    rows, sites = np.nonzero(rides_van & ~is_first)
    following[rows, before[rows, sites]] = sites
    rows, sites = np.nonzero(is_first)
    banks, numbers = before[rows, sites], np.arange(len(rows))
    own_kinds = kinds[0][rows, sites] if kinds else np.full(len(rows), VAN)
    visits = [(numbers, sites)]
    while len(sites):
        sites = following[rows, sites]
        rows, numbers, sites = rows[sites > 0], numbers[sites > 0], sites[sites > 0]
        visits.append((numbers, sites))
    numbers, sites = map(np.concatenate, zip(*visits, strict=True))
    starts = np.concatenate([[0], np.bincount(numbers).cumsum()])
    return _Routes(banks, own_kinds, starts, sites[np.argsort(numbers, kind="stable")])


def _useful(
    state: NetworkState, routes: _Routes, own: int, incumbent: Genotype
) -> tuple[_Routes, Floats]:
    """The cheapest route for each bank and set of stops that keeps the rules.

    The first `own` are the incumbent's, and stay. Where vehicles are few, each has its cheapest.
    """
    network = state.layout.network
    count, sites = network.site_count, np.asarray(network.sites)
    is_bank = incumbent[:count] == BANK
    per_unit, per_variance = np.zeros((2, count))
    for supply, banks, sums, fetch_km in state.pools(np.flatnonzero(is_bank)):
        per_unit[banks], per_variance[banks] = state.layout.stock_cost.slopes(
            supply, sums, fetch_km
        )
    allowed = is_bank[routes.banks] & (routes.sums(incumbent[routes.stops] != NO_STOCK) == 0)
    routes = routes.taken(np.flatnonzero(allowed))
    costs = routes.costs(state.work)
    costs += (sites["unit_cost"] + per_unit)[routes.banks] * routes.sums(
        sites["demand"][routes.stops]
    )
    costs += per_variance[routes.banks] * routes.sums(sites["variance"][routes.stops])
    allowed = np.isfinite(costs)
    keys = routes.sums(sites["key"][routes.stops]) + sites["key"][routes.banks] // 2
    keys += routes.kinds * bool(network.limited_vehicles)
    by_cost = np.flatnonzero(allowed)[np.argsort(costs[allowed], kind="stable")]
    cheapest = by_cost[np.unique(keys[by_cost], return_index=True)[1]]
    chosen = np.union1d(np.arange(own), cheapest)
    return routes.taken(chosen), costs[chosen]


def _partitioning_model(
    network: Network, routes: _Routes, costs: Floats, incumbent: Genotype
) -> highspy.Highs:
    count, sites = network.site_count, np.asarray(network.sites)
    highs = new_highs(mip_rel_gap=1e-6, mip_max_nodes=_MOST_NODES)
    is_served = ((sites["needs_supply"] == 1) & (incumbent[:count] == NO_STOCK)).astype(float)
    highs.addRows(count, is_served, is_served, 0, [], [], [])
    width, entries = len(costs), len(routes.stops)
    bounds = np.zeros(width), np.full(width, math.inf)
    matrix = entries, routes.starts[:-1], routes.stops, np.ones(entries)
    check(highs.addCols(width, costs, *bounds, *matrix))

    def limit(is_member: Any, weights: Floats, most: float) -> None:
        members = np.flatnonzero(is_member)
        if weights[members].sum() > most:
            highs.addRow(-math.inf, most, len(members), members, weights[members])

    loads, vehicles = routes.sums(sites["demand"][routes.stops]), columns(network.kinds).vehicle
    for bank in np.flatnonzero(incumbent[:count] == BANK).tolist():
        is_own = routes.banks == bank
        limit(is_own, loads, sites["capacity"][bank] - sites["demand"][bank])
        for vehicle in range(network.limited_vehicles):
            most = by_site(network, network.most_routes)[bank, vehicle]
            limit(is_own & (vehicles[routes.kinds] == vehicle), np.ones(width), most)
        # A column for the bank's number of vans: branching on it closes most of the gap.
        own = np.flatnonzero(is_own)
        highs.addRow(0, 0, len(own), own, np.ones(len(own)))
        highs.addCol(0, 0, sites["max_routes"][bank], 1, [highs.getNumRow() - 1], [-1.0])
    for route in routes_of(network, incumbent):
        if route[0] < network.main_count:
            capacity = network.kinds[kind_of_route(network, incumbent, route)].capacity
            limit(np.isin(routes.banks, route[1:]), loads, capacity - sites["demand"][route].sum())
    fewest = math.ceil(sites["demand"] @ is_served / network.fleets[VAN].capacity)
    highs.addRow(fewest, math.inf, width, np.arange(width), np.ones(width))
    return highs


def _solve(
    highs: highspy.Highs, costs: Floats, own: int, deadline: float, should_stop: Callable[[], bool]
) -> Indices | None:
    """The relaxation picks the routes that could improve; the integer model gets only those."""
    if _run(highs, deadline, should_stop) != Ending.OPTIMAL:
        return None
    gap = costs[:own].sum() - highs.getObjectiveValue()
    if gap <= 1e-9 * abs(costs[:own].sum()):
        return None
    reduced = np.array(highs.getSolution().col_dual)[: len(costs)]
    reduced[:own] = -math.inf
    most = min(max(_MOST_COLUMNS, 10 * own), (reduced < gap).sum())
    kept = np.sort(np.argsort(reduced, kind="stable")[:most])
    dropped = np.setdiff1d(np.arange(len(costs)), kept)
    highs.deleteCols(len(dropped), dropped)
    left = np.arange(highs.getNumCol())
    highs.changeColsIntegrality(len(left), left, np.ones(len(left), np.uint8))
    highs.setSolution(len(kept), left[: len(kept)], (kept < own).astype(float))
    ending = _run(highs, deadline, should_stop)
    if ending not in (Ending.OPTIMAL, Ending.AT_LIMIT) or not highs.getSolution().value_valid:
        return None
    return kept[np.array(highs.getSolution().col_value)[: len(kept)] > 0.5]


def _run(highs: highspy.Highs, deadline: float, should_stop: Callable[[], bool]) -> Ending:
    check(highs.setOptionValue("time_limit", max(deadline - time.perf_counter(), 1e-3)))
    return run(highs, should_stop)
