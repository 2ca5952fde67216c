"""The working copy of a plan, and its encoding."""

import math
import zlib
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from scndp.framework import Encoding, Genotype, Move, Solution, State
from scndp.problems.model.instance import Floats, Indices
from scndp.problems.model.plan import Plan
from scndp.problems.search.kernels import costs, edits, genes
from scndp.problems.search.kernels.work import (
    BANK,
    COST,
    DIRECT,
    NO_STOCK,
    NONE,
    STEP,
    TOTALS,
    WEIGHTED_TOTALS,
    Work,
    new_work,
)
from scndp.problems.search.layout import Layout

#: Each is its origin, and then its stops.
Routes = list[list[int]]

_FIRST_PENALTY = 10.0
_LEAST_PENALTY = 0.5
_PENALTY_FACTOR = 1.2
_PREDECESSOR_CHOICES = 12


def seed_from(rng: np.random.Generator) -> int:
    return int(rng.bit_generator.random_raw()) >> 1


def work_of(state: State) -> Work:
    assert isinstance(state, NetworkState)
    return state.work


def noted_move(work: Work, operator: str, delta: float, arguments: tuple[int, ...]) -> Move | None:
    """The move that a kernel has just tried, with the attributes that it listed."""
    if delta == math.inf:
        return None
    added = np.asarray(work.added)[: work.added_count].tolist()
    dropped = np.asarray(work.dropped)[: work.dropped_count].tolist()
    return Move(operator, delta, arguments, tuple(added), tuple(dropped))


def routes_of(genotype: Genotype, main_count: int) -> Routes:
    """Both fleets' routes, in the kernels' numbers."""
    stock, before = (half.tolist() for half in np.split(genotype, 2))
    following, routes = {}, []
    for site, previous in enumerate(before):
        if previous == NONE:
            continue
        if previous < main_count or (stock[previous] == BANK and stock[site] == NO_STOCK):
            routes.append([previous, site])
        else:
            following[previous] = site
    for route in routes:
        while route[-1] in following:
            route.append(following[route[-1]])
    return routes


def plan_of(layout: Layout, genotype: Genotype) -> Plan:
    """In the order of the instance's sites."""
    sites, positions, mains = layout.instance.sites, layout.positions, layout.network.main_count
    routes = sorted(routes_of(genotype, mains), key=lambda r: (positions[r[0]], positions[r[1]]))
    trucks, vans = [], []
    for route in routes:
        ids = tuple(sites[positions[site]].id for site in (*route, route[0]))
        if route[0] >= mains:
            vans.append(ids)
        elif layout.instance.has_trucks:
            trucks.append(ids)
    banks = np.sort(layout.order[genotype[: len(positions)] == BANK])
    return Plan(tuple(sites[bank].id for bank in banks), tuple(trucks), tuple(vans))


class NetworkState(State):
    _is_relaxed: bool

    def __init__(self, layout: Layout) -> None:
        self.layout, network = layout, layout.network
        self.work = new_work(network)
        self._totals = np.asarray(self.work.totals)[:WEIGHTED_TOTALS]
        self._penalties = np.asarray(self.work.weights)[1:]
        self._relaxed_penalties = np.full(WEIGHTED_TOTALS - 1, _FIRST_PENALTY * network.cost_step)
        self.enforce()

    @property
    def cost(self) -> float:
        return float(self._totals[COST])

    @property
    def feasible(self) -> bool:
        return not any(self._totals.tolist()[1:])

    @property
    def objective(self) -> float:
        return float(self._totals @ np.asarray(self.work.weights))

    @cached_property
    def node_fields(self) -> dict[str, NDArray[np.int32]]:
        """Live columns of the table of nodes."""
        nodes = np.asarray(self.work.nodes)
        return {name: nodes[name] for name in nodes.dtype.names or ()}

    def genes(self, level: int = STEP) -> Genotype:
        """The genotype, in a buffer that the next call overwrites."""
        genes.encode(self.work, level)
        return np.asarray(self.work.genes)

    def table_error(self) -> float:
        """How much more the banks' stock truly costs than the kernels' table says."""
        nodes = np.asarray(self.work.nodes)
        banks = np.flatnonzero(nodes["stock"] == BANK)
        if not (self.work.has_stock_table and len(banks)):
            return 0.0
        true = self.layout.stock_cost.net(*self._pools(banks))
        np.asarray(self.work.buffer)[: len(banks)] = banks
        return math.fsum(true) - costs.tabulated_cost(self.work, len(banks))

    def _pools(self, banks: Indices) -> list[Floats]:
        """Each bank's mean, variance and lumpiness; a part's banks know only the first two.

        They are summed as in the plain evaluator, so both put a stock on the same side of a step.
        """
        layout, nodes = self.layout, self.node_fields
        if layout.is_part:
            return [nodes[name][banks].astype(float) for name in ("load", "variance")]
        sites = np.flatnonzero(nodes["route"][: self.work.site_count] != NONE)
        holders = np.where(nodes["stock"][sites], sites, nodes["place"][nodes["route"][sites]])
        by_holder = np.argsort(holders, kind="stable")
        starts, ends = (np.searchsorted(holders[by_holder], banks, s) for s in ("left", "right"))
        return [
            np.array(
                [math.fsum(values[start:end]) for start, end in zip(starts, ends, strict=True)]
            )
            for values in layout.demand_figures[:, sites[by_holder]].tolist()
        ]

    def bookmark(self) -> None:
        """Remember the plan for `rewind`, until an annealing walk finds a best."""
        edits.edit_plan(self.work, edits.BOOKMARK, NONE, NONE)

    def rewind(self) -> None:
        edits.edit_plan(self.work, edits.REWIND, NONE, NONE)

    def snapshot(self, level: int = STEP) -> Solution:
        genotype = self.genes(level).copy()
        genotype.flags.writeable = False
        totals = np.asarray(self.work.saved_totals)[level * TOTALS :][:WEIGHTED_TOTALS].tolist()
        return Solution(genotype, totals[COST], sum(totals[1:]))

    def relax(self, feasible_share: float) -> None:
        work, penalties = self.work, self._relaxed_penalties
        if self._is_relaxed and work.steps_watched:
            broken = np.asarray(work.steps_broken)[1:] / work.steps_watched
            penalties *= _PENALTY_FACTOR ** np.where(broken > 1 - feasible_share, 1.0, -1.0)
            np.clip(penalties, _LEAST_PENALTY * work.cost_step, work.strict_weight, out=penalties)
        self._penalties[:] = penalties
        self._is_relaxed = True
        work.steps_watched = 0
        np.asarray(work.steps_broken)[:] = 0

    def enforce(self) -> None:
        self._penalties[:] = self.work.strict_weight
        self._is_relaxed = False


class NetworkEncoding(Encoding):
    """See `kernels.genes` for the genotype."""

    def __init__(self, layout: Layout, new_state: Callable[[], NetworkState]) -> None:
        self._layout, self._network, self.new_state = layout, layout.network, new_state

    def encode(self, state: State) -> Genotype:
        return state.snapshot().genotype

    def decode(self, genotype: Genotype, reuse: State | None = None) -> NetworkState:
        state = reuse if isinstance(reuse, NetworkState) else None
        if state is None or state.layout is not self._layout:
            state = self.new_state()
        values = np.asarray(state.work.genes)
        values[:] = genotype
        genes.decode(state.work, zlib.crc32(values.data), False)
        return state

    def choices(self) -> Sequence[Genotype]:
        return self._choices

    @cached_property
    def _choices(self) -> list[Genotype]:
        network, count = self._network, self._network.site_count
        sites = np.asarray(network.sites)
        near = [
            np.asarray(table).reshape(count, width)[:, :most]
            for table, width, most in (
                (network.neighbours, network.neighbour_count, _PREDECESSOR_CHOICES),
                (network.near_candidates, network.near_candidate_count, 3),
                (np.full(count, NONE), 1, 1),
                (network.near_mains, network.near_main_count, 3),
            )
        ]
        stocks = [
            [BANK]
            if site["must_be_bank"]
            else [NO_STOCK]
            + [DIRECT] * bool(network.allows_direct and site["needs_supply"])
            + [BANK] * bool(site["may_be_bank"])
            for site in sites
        ]
        before = [list(dict.fromkeys(row)) for row in np.hstack(near).tolist()]
        return [np.array(values, dtype=np.int64) for values in stocks + before]

    def crossover(self, first: Genotype, second: Genotype, rng: np.random.Generator) -> Genotype:
        count = self._network.site_count
        work = new_work(self._network)
        for table, parent in ((work.genes, first), (work.other_genes, second)):
            np.asarray(table)[:] = np.clip(parent, NONE, count - 1)
            np.asarray(table)[:count] = np.clip(parent[:count], NO_STOCK, DIRECT)
        genes.cross(work, seed_from(rng))
        return np.array(work.genes)

    def distance(self, first: Genotype, second: Genotype) -> float:
        """The share of legs that differ, whichever way they are driven, and of open banks."""
        count = self._network.site_count
        one, two = first[count:], second[count:]
        is_reversed = (one > 0) & (two[one] == np.arange(count))
        legs = np.count_nonzero((one != two) & ~is_reversed) / count
        banks, other_banks = first[:count] == BANK, second[:count] == BANK
        unshared = np.count_nonzero(banks != other_banks) / max(1, banks.sum() + other_banks.sum())
        return float(0.8 * legs + 0.2 * unshared)
