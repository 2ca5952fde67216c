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
from scndp.problems.search.highs import Ending, check, new_highs, run
from scndp.problems.search.kernels.work import BANK, NO_STOCK, NONE, TRUCK, VAN, Network
from scndp.problems.search.layout import Layout
from scndp.problems.search.state import routes_of

_MOST_COLUMNS = 1200
_MOST_NODES = 300


class _Routes(NamedTuple):
    """Van routes side by side: route r visits `stops[starts[r]:starts[r + 1]]`."""

    banks: Indices
    starts: Indices
    stops: Indices

    def sums(self, per_stop: Any) -> Floats:
        sums: Floats = np.add.reduceat(per_stop, self.starts[:-1])
        return sums

    def taken(self, chosen: Indices) -> "_Routes":
        lengths = np.diff(self.starts)[chosen]
        starts = np.concatenate([[0], lengths.cumsum()])
        offsets = np.repeat(self.starts[chosen] - starts[:-1], lengths)
        return _Routes(self.banks[chosen], starts, self.stops[offsets + np.arange(starts[-1])])

    def origins(self) -> Indices:
        """Each stop's bank."""
        return np.repeat(self.banks, np.diff(self.starts))

    def predecessors(self) -> Indices:
        before = np.roll(self.stops, 1)
        before[self.starts[:-1]] = self.banks
        return before

    def lengths(self, matrix: Floats) -> Floats:
        home = matrix[self.stops[self.starts[1:] - 1], self.banks]
        return self.sums(matrix[self.predecessors(), self.stops]) + home


def recombined(
    layout: Layout, solutions: Sequence[Solution], seconds: float, should_stop: Callable[[], bool]
) -> Genotype | None:
    """`solutions[0]` is the incumbent, and must be feasible."""
    deadline = time.perf_counter() + seconds
    network = layout.network
    incumbent, count = solutions[0].genotype, network.site_count
    own = _van_routes(incumbent[None])
    if len(own.banks) < 2:
        return None
    routes = _van_routes(np.stack([solution.genotype for solution in solutions]))
    routes, costs = _useful(layout, routes, own, incumbent)
    highs = _partitioning_model(network, routes, costs, incumbent)
    chosen = _solve(highs, costs, len(own.banks), deadline, should_stop)
    if chosen is None:
        return None
    routes, genotype = routes.taken(chosen), incumbent.copy()
    genotype[count + routes.stops] = routes.predecessors()
    return genotype


def _van_routes(genotypes: Genotype) -> _Routes:
    """All routes of all rows, followed one stop at a time, in step."""
    stock, before = np.split(genotypes, 2, axis=1)
    rides_van = (before != NONE) & (stock == NO_STOCK)
    is_first = rides_van & (np.take_along_axis(stock, before.clip(0), axis=1) == BANK)
    following = np.zeros_like(before)
    rows, sites = np.nonzero(rides_van & ~is_first)
    following[rows, before[rows, sites]] = sites
    rows, sites = np.nonzero(is_first)
    banks, numbers = before[rows, sites], np.arange(len(rows))
    visits = [(numbers, sites)]
    while len(sites):
        sites = following[rows, sites]
        rows, numbers, sites = rows[sites > 0], numbers[sites > 0], sites[sites > 0]
        visits.append((numbers, sites))
    numbers, sites = map(np.concatenate, zip(*visits, strict=True))
    starts = np.concatenate([[0], np.bincount(numbers).cumsum()])
    return _Routes(banks, starts, sites[np.argsort(numbers, kind="stable")])


def _useful(
    layout: Layout, routes: _Routes, own: _Routes, incumbent: Genotype
) -> tuple[_Routes, Floats]:
    """The cheapest route for each bank and set of stops that keeps the rules; `own` come first."""
    network = layout.network
    count, sites, van = network.site_count, np.asarray(network.sites), network.fleets[VAN]
    km, minutes = (np.asarray(each).reshape(count, -1) for each in (network.km, network.minutes))
    is_bank = incumbent[:count] == BANK
    pooled = (
        (sites[name] + np.bincount(own.origins(), sites[name][own.stops], count))[is_bank]
        for name in ("demand", "variance")
    )
    per_unit, per_variance = np.zeros((2, count))
    per_unit[is_bank], per_variance[is_bank] = layout.stock_cost.slopes(*pooled)
    loads = routes.sums(sites["demand"][routes.stops])
    costs = van.fixed_cost + van.km_cost * routes.lengths(km)
    costs += (sites["unit_cost"] + per_unit)[routes.banks] * loads
    costs += per_variance[routes.banks] * routes.sums(sites["variance"][routes.stops])
    driven = routes.lengths(minutes) * network.minutes_scale
    too_far = minutes[routes.origins(), routes.stops] * network.minutes_scale > network.max_reach
    holds_stock = incumbent[routes.stops] != NO_STOCK
    allowed = is_bank[routes.banks] & (routes.sums(holds_stock | too_far) == 0)
    allowed &= loads <= van.capacity
    allowed &= driven + van.stop_minutes * np.diff(routes.starts) <= van.max_minutes
    keys = routes.sums(sites["key"][routes.stops]) + sites["key"][routes.banks] // 2
    by_cost = np.flatnonzero(allowed)[np.argsort(costs[allowed], kind="stable")]
    cheapest = by_cost[np.unique(keys[by_cost], return_index=True)[1]]
    chosen = np.union1d(np.arange(len(own.banks)), cheapest)
    return routes.taken(chosen), costs[chosen]


def _partitioning_model(
    network: Network, routes: _Routes, costs: Floats, incumbent: Genotype
) -> highspy.Highs:
    count, sites = network.site_count, np.asarray(network.sites)
    highs = new_highs(mip_rel_gap=1e-6, mip_max_nodes=_MOST_NODES)
    is_served = ((sites["needs_supply"] == 1) & (incumbent[:count] == NO_STOCK)).astype(float)
    highs.addRows(count, is_served, is_served, 0, [], [], [])
    columns, entries = len(costs), len(routes.stops)
    bounds = np.zeros(columns), np.full(columns, math.inf)
    matrix = entries, routes.starts[:-1], routes.stops, np.ones(entries)
    check(highs.addCols(columns, costs, *bounds, *matrix))

    def limit(banks: list[int], weights: Floats, most: float) -> None:
        members = np.flatnonzero(np.isin(routes.banks, banks))
        if weights[members].sum() > most:
            highs.addRow(-math.inf, most, len(members), members, weights[members])

    loads = routes.sums(sites["demand"][routes.stops])
    for bank in np.flatnonzero(incumbent[:count] == BANK).tolist():
        limit([bank], loads, sites["capacity"][bank] - sites["demand"][bank])
        # A column for the bank's number of vans: branching on it closes most of the gap.
        own = np.flatnonzero(routes.banks == bank)
        highs.addRow(0, 0, len(own), own, np.ones(len(own)))
        highs.addCol(0, 0, network.fleets[VAN].max_routes, 1, [highs.getNumRow() - 1], [-1.0])
    for origin, *stops in routes_of(incumbent, network.main_count):
        if origin < network.main_count:
            limit(stops, loads, network.fleets[TRUCK].capacity - sites["demand"][stops].sum())
    fewest = math.ceil(sites["demand"] @ is_served / network.fleets[VAN].capacity)
    highs.addRow(fewest, math.inf, columns, np.arange(columns), np.ones(columns))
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
    columns = np.arange(highs.getNumCol())
    highs.changeColsIntegrality(len(columns), columns, np.ones(len(columns), np.uint8))
    highs.setSolution(len(kept), columns[: len(kept)], (kept < own).astype(float))
    ending = _run(highs, deadline, should_stop)
    if ending not in (Ending.OPTIMAL, Ending.AT_LIMIT) or not highs.getSolution().value_valid:
        return None
    return kept[np.array(highs.getSolution().col_value)[: len(kept)] > 0.5]


def _run(highs: highspy.Highs, deadline: float, should_stop: Callable[[], bool]) -> Ending:
    check(highs.setOptionValue("time_limit", max(deadline - time.perf_counter(), 1e-3)))
    return run(highs, should_stop)
