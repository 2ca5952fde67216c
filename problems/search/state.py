"""The working copy of a plan, and its encoding."""

import math
import zlib
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from scndp.framework import Encoding, Genotype, Move, Solution, State
from scndp.problems.model.instance import Floats, Indices
from scndp.problems.search.kernels.moves import genes
from scndp.problems.search.kernels.pricing.stocks import tabulated_cost
from scndp.problems.search.kernels.state.journal import bookmark
from scndp.problems.search.kernels.state.network import NONE
from scndp.problems.search.kernels.state.work import (
    BANK,
    COST,
    DIRECT,
    FIRST_RULE,
    NO_STOCK,
    STEP,
    Work,
    new_work,
)
from scndp.problems.search.layout import Layout
from scndp.problems.search.layout.tables import by_site, columns

_FIRST_PENALTY = 10.0
_LEAST_PENALTY = 2.0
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
    added = np.asarray(work.tabu.added)[: work.tabu.added_count].tolist()
    dropped = np.asarray(work.tabu.dropped)[: work.tabu.dropped_count].tolist()
    return Move(operator, delta, arguments, tuple(added), tuple(dropped))


class NetworkState(State):
    _is_relaxed: bool

    def __init__(self, layout: Layout) -> None:
        self.layout, network = layout, layout.network
        self.work = new_work(network)
        self._totals = np.asarray(self.work.totals)
        self._penalties = np.asarray(self.work.penalties.weights)[FIRST_RULE:]
        self._relaxed_penalties = np.full(len(self._penalties), _FIRST_PENALTY * network.cost_step)
        self.enforce()

    @property
    def cost(self) -> float:
        return float(self._totals[COST])

    @property
    def feasible(self) -> bool:
        return not any(self._totals.tolist()[FIRST_RULE:])

    @property
    def objective(self) -> float:
        return float(self._totals[COST] + self._totals[FIRST_RULE:] @ self._penalties)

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
        """How much more the banks' stock truly costs than the kernels' table says.

        A part has none, since only the table knows the demand of the vans that it leaves out.
        """
        work, nodes = self.work, self.node_fields
        banks = np.flatnonzero(nodes["stock"] == BANK)
        if self.layout.is_part or not (work.stocks.has_table and len(banks)):
            return 0.0
        np.asarray(work.scratch.buffer)[: len(banks)] = banks
        error = -tabulated_cost(work, len(banks))
        banks = banks[(banks >= work.first_stop) | (nodes["count"][banks] > 0)]
        for supply, _, sums, fetch_km in self.pools(banks):
            error += math.fsum(self.layout.stock_cost.net(supply, sums, fetch_km))
        return error

    def pools(self, banks: Indices) -> Iterator[tuple[int, Indices, Floats, Floats]]:
        """For each supply: those of `banks` that have it, their demand, and their fetches' km.

        Demand is summed as in the plain evaluator, so both put a stock on the same side of a step.
        """
        nodes = self.node_fields
        stops = np.flatnonzero(nodes["route"][: self.work.site_count] != NONE)
        holders = np.where(nodes["stock"][stops], stops, nodes["place"][nodes["route"][stops]])
        by_holder = np.argsort(holders, kind="stable")
        demand = self.layout.demand[..., stops[by_holder]].tolist()
        for supply in np.unique(nodes["supply"][banks]).tolist():
            own = banks[nodes["supply"][banks] == supply]
            spans = np.searchsorted(holders[by_holder], [own, own + 1]).T.tolist()
            sums = [[[math.fsum(row[a:b]) for a, b in spans] for row in rows] for rows in demand]
            yield supply, own, np.array(sums), columns(self.work.sites).fetch_km[own]

    def bookmark(self) -> None:
        """Remember the plan for `rewind`, until an annealing walk finds a best."""
        bookmark(self.work, False)

    def rewind(self) -> None:
        bookmark(self.work, True)

    def snapshot(self, level: int = STEP) -> Solution:
        genotype = self.genes(level).copy()
        genotype.flags.writeable = False
        self._check_terms()
        figures = len(self._totals)
        totals = np.asarray(self.work.journal.totals)[level * figures :][:figures].tolist()
        return Solution(genotype, totals[COST], sum(totals[FIRST_RULE:]))

    def _check_terms(self) -> None:
        """Where a compiled term gave no number, its own method says why."""
        if (fault := self.work.term_fault)[0]:
            number, km, minutes, load, stops = np.asarray(fault).tolist()
            fault[0] = 0.0
            self.layout.route_terms[int(number) - 1].value(km, minutes, load, int(stops))

    def relax(self, feasible_share: float) -> None:
        work, watch, penalties = self.work, self.work.penalties, self._relaxed_penalties
        strict = work.rules.strict_weight
        if self._is_relaxed and watch.steps_watched:
            broken = np.asarray(watch.steps_broken)[FIRST_RULE:] / watch.steps_watched
            penalties *= _PENALTY_FACTOR ** np.where(broken > 1 - feasible_share, 1.0, -1.0)
            np.clip(penalties, _LEAST_PENALTY * work.cost_step, strict, out=penalties)
        self._penalties[:] = penalties
        watch.weights[work.rules.strict_rule] = strict
        self._is_relaxed = True
        watch.steps_watched = 0
        np.asarray(watch.steps_broken)[:] = 0

    def enforce(self) -> None:
        self._penalties[:] = self.work.rules.strict_weight
        self._is_relaxed = False


class NetworkEncoding(Encoding):
    """See `kernels.moves.genes` for the genotype."""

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
        nearest = network.nearest
        near = [
            by_site(network, nearest.hospitals)[:, :_PREDECESSOR_CHOICES],
            by_site(network, nearest.candidates)[:, :3],
            np.full((count, 1), NONE),
            by_site(network, nearest.mains)[:, :3],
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
        kinds = [[*range(len(self._layout.kinds)), NONE]] * count * network.has_kinds
        return [np.array(values, dtype=np.int64) for values in stocks + before + kinds]

    def crossover(self, first: Genotype, second: Genotype, rng: np.random.Generator) -> Genotype:
        count = self._network.site_count
        work = new_work(self._network)
        for table, parent in ((work.genes, first), (work.other_genes, second)):
            values = np.asarray(table)
            values[:] = parent
            values[:count] = np.clip(values[:count], NO_STOCK, DIRECT)
            values[count : 2 * count] = np.clip(values[count : 2 * count], NONE, count - 1)
        genes.cross(work, seed_from(rng))
        return np.array(work.genes)

    def distance(self, first: Genotype, second: Genotype) -> float:
        """The share of legs that differ, whichever way they are driven, and of open banks."""
        count = self._network.site_count
        one, two = first[count : 2 * count], second[count : 2 * count]
        is_reversed = (one > 0) & (two[one] == np.arange(count))
        legs = np.count_nonzero((one != two) & ~is_reversed) / count
        banks, other_banks = first[:count] == BANK, second[:count] == BANK
        unshared = np.count_nonzero(banks != other_banks) / max(1, banks.sum() + other_banks.sum())
        return float(0.8 * legs + 0.2 * unshared)
