"""Assembles a plan from the best van routes of many, by set partitioning on HiGHS.

The incumbent's banks and trucks stay. Safety stock is priced along its tangent at the incumbent,
which never understates a square root, so a cheaper selection is a cheaper plan.
"""

import math
import threading
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import highspy
import numpy as np

from scndp.framework import Genotype, Solution
from scndp.problems.model.instance import Floats
from scndp.problems.search.kernels.work import MAIN, TRUCK, VAN, Network
from scndp.problems.search.layout import Indices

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
    network: Network, solutions: Sequence[Solution], seconds: float, should_stop: Callable[[], bool]
) -> Genotype | None:
    """`solutions[0]` is the incumbent, and must be feasible."""
    deadline = time.perf_counter() + seconds
    incumbent, count = solutions[0].genotype, network.site_count
    own = _van_routes(incumbent[None])
    if len(own.banks) < 2:
        return None
    routes = _van_routes(np.stack([solution.genotype for solution in solutions]))
    routes, costs = _useful(network, routes, own, incumbent)
    highs = _partitioning_model(network, routes, costs, incumbent)
    chosen = _solve(highs, costs, len(own.banks), deadline, should_stop)
    if chosen is None:
        return None
    routes, genotype = routes.taken(chosen), incumbent.copy()
    genotype[count + routes.stops] = routes.predecessors()
    return genotype


def _van_routes(genotypes: Genotype) -> _Routes:
    """All routes of all rows, followed one stop at a time, in step."""
    is_open, before = np.split(genotypes, 2, axis=1)
    rides_van = (before > MAIN) & (is_open == 0)
    is_first = rides_van & (np.take_along_axis(is_open, before.clip(0), axis=1) == 1)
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
    network: Network, routes: _Routes, own: _Routes, incumbent: Genotype
) -> tuple[_Routes, Floats]:
    """The cheapest route for each bank and set of stops that keeps the rules; `own` come first."""
    count, sites, van = network.site_count, np.asarray(network.sites), network.fleets[VAN]
    km, minutes = (np.asarray(each).reshape(count, -1) for each in (network.km, network.minutes))
    is_open = incumbent[:count] == 1
    pooled = sites["variance"] + np.bincount(own.origins(), sites["variance"][own.stops], count)
    slope = network.pooling_cost / (2 * np.sqrt(np.maximum(pooled, 1e-4 * pooled.max() + 1e-12)))
    loads = routes.sums(sites["demand"][routes.stops])
    costs = van.fixed_cost + van.km_cost * routes.lengths(km)
    costs += sites["unit_cost"][routes.banks] * loads
    costs += slope[routes.banks] * routes.sums(sites["variance"][routes.stops])
    driven = routes.lengths(minutes) * network.minutes_scale
    too_far = minutes[routes.origins(), routes.stops] * network.minutes_scale > network.max_reach
    allowed = is_open[routes.banks] & (routes.sums(is_open[routes.stops] | too_far) == 0)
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
    highs = highspy.Highs()
    options = {
        "output_flag": False,
        "threads": 1,
        "mip_rel_gap": 1e-6,
        "mip_max_nodes": _MOST_NODES,
    }
    for option, value in options.items():
        highs.setOptionValue(option, value)
    is_served = ((sites["needs_supply"] == 1) & (incumbent[:count] == 0)).astype(float)
    highs.addRows(count, is_served, is_served, 0, [], [], [])
    columns, entries = len(costs), len(routes.stops)
    bounds = np.zeros(columns), np.full(columns, math.inf)
    highs.addCols(
        columns, costs, *bounds, entries, routes.starts[:-1], routes.stops, np.ones(entries)
    )

    def limit(banks: list[int], weights: Floats, most: float) -> None:
        members = np.flatnonzero(np.isin(routes.banks, banks))
        if weights[members].sum() > most:
            highs.addRow(-math.inf, most, len(members), members, weights[members])

    loads = routes.sums(sites["demand"][routes.stops])
    trucks: dict[int, list[int]] = {}
    for bank in np.flatnonzero(incumbent[:count]).tolist():
        limit([bank], loads, sites["capacity"][bank] - sites["demand"][bank])
        # A column for the bank's number of vans: branching on it closes most of the gap.
        own = np.flatnonzero(routes.banks == bank)
        highs.addRow(0, 0, len(own), own, np.ones(len(own)))
        highs.addCol(0, 0, network.fleets[VAN].max_routes, 1, [highs.getNumRow() - 1], [-1.0])
        first = bank
        while incumbent[count + first] != MAIN:
            first = incumbent[count + first]
        trucks.setdefault(first, []).append(bank)
    for banks in trucks.values():
        limit(banks, loads, network.fleets[TRUCK].capacity - sites["demand"][banks].sum())
    fewest = math.ceil(sites["demand"] @ is_served / network.fleets[VAN].capacity)
    highs.addRow(fewest, math.inf, columns, np.arange(columns), np.ones(columns))
    return highs


def _solve(
    highs: highspy.Highs, costs: Floats, own: int, deadline: float, should_stop: Callable[[], bool]
) -> Indices | None:
    """The relaxation picks the routes that could improve; the integer model gets only those."""
    highs.HandleUserInterrupt = True
    if not _run(highs, deadline, should_stop):
        return None
    gap = costs[:own].sum() - highs.getObjectiveValue()
    if (
        highs.getModelStatus() != highspy.HighsModelStatus.kOptimal
        or gap <= 1e-9 * costs[:own].sum()
    ):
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
    if not _run(highs, deadline, should_stop) or not highs.getSolution().value_valid:
        return None
    return kept[np.array(highs.getSolution().col_value)[: len(kept)] > 0.5]


def _run(highs: highspy.Highs, deadline: float, should_stop: Callable[[], bool]) -> bool:
    """HiGHS can be deaf for seconds, so it runs in a thread that is left behind if need be."""
    if should_stop():
        return False
    highs.setOptionValue("time_limit", max(deadline - time.perf_counter(), 1e-3))
    thread = threading.Thread(target=highs.run, daemon=True)
    thread.start()
    while thread.is_alive():
        if should_stop():
            highs.cancelSolve()
            return False
        thread.join(0.01)
    return True
