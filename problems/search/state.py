"""The working copy of a plan, and its encoding."""

import zlib
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from scndp.framework import Encoding, Genotype, Solution, State
from scndp.problems.search.kernels import genes
from scndp.problems.search.kernels.work import (
    COST,
    MAIN,
    NONE,
    PRICED_TERMS,
    STEP,
    TERMS,
    Network,
    Work,
    new_work,
)

_FIRST_PENALTY = 10.0
_LEAST_PENALTY = 0.5
_PENALTY_FACTOR = 1.2
_PREDECESSOR_CHOICES = 12


def seed_from(rng: np.random.Generator) -> int:
    return int(rng.bit_generator.random_raw()) >> 1


def work_of(state: State) -> Work:
    assert isinstance(state, NetworkState)
    return state.work


class NetworkState(State):
    _is_relaxed: bool

    def __init__(self, network: Network) -> None:
        self.network = network
        self.work = new_work(network)
        self._totals = np.asarray(self.work.totals)[:PRICED_TERMS]
        self._penalties = np.asarray(self.work.weights)[1:]
        self._relaxed_penalties = np.full(PRICED_TERMS - 1, _FIRST_PENALTY * network.cost_step)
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

    def snapshot(self, level: int = STEP) -> Solution:
        genes.encode(self.work, level)
        genotype = np.array(self.work.genes)
        genotype.flags.writeable = False
        totals = np.asarray(self.work.saved_totals)[level * TERMS :][:PRICED_TERMS].tolist()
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

    def __init__(self, network: Network) -> None:
        self._network = network

    def encode(self, state: State) -> Genotype:
        return state.snapshot().genotype

    def decode(self, genotype: Genotype, reuse: State | None = None) -> NetworkState:
        state = reuse if isinstance(reuse, NetworkState) else None
        if state is None or state.network is not self._network:
            state = NetworkState(self._network)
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
        neighbours = np.asarray(network.neighbours).reshape(count, -1)[:, :_PREDECESSOR_CHOICES]
        candidates = np.asarray(network.near_candidates).reshape(count, -1)[:, :3]
        is_open = [
            [1] if site["must_be_bank"] else [0, 1] if site["may_be_bank"] else [0]
            for site in sites
        ]
        before = [
            list(dict.fromkeys([*neighbours[site], *candidates[site], NONE, MAIN]))
            for site in range(count)
        ]
        return [np.array(values, dtype=np.int64) for values in is_open + before]

    def crossover(self, first: Genotype, second: Genotype, rng: np.random.Generator) -> Genotype:
        count = self._network.site_count
        work = new_work(self._network)
        for table, parent in ((work.genes, first), (work.other_genes, second)):
            np.asarray(table)[:] = np.clip(parent, NONE, count - 1)
        genes.cross(work, seed_from(rng))
        return np.array(work.genes)

    def distance(self, first: Genotype, second: Genotype) -> float:
        """The share of legs that differ, whichever way they are driven, and of open banks."""
        count = self._network.site_count
        one, two = first[count:], second[count:]
        is_reversed = (one > 0) & (two[one] == np.arange(count))
        legs = np.count_nonzero((one != two) & ~is_reversed) / count
        banks = np.count_nonzero(first[:count] != second[:count])
        return float(0.8 * legs + 0.2 * banks / max(1, first[:count].sum() + second[:count].sum()))
