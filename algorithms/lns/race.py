"""Finds the best structure, such as the set of open banks, by successive halving.

Many structures get a *probe*, which is a brief cooling. The best then race: each round drops the
worse half, and gives those that remain twice the time.
"""

import math
from collections import Counter, deque
from collections.abc import Sequence
from time import perf_counter

import numpy as np

from scndp.algorithms.lns.annealer import Annealer, Cooled
from scndp.framework import Genotype
from scndp.framework.moves import counted

_PROBE_STEPS_PER_ELEMENT = 10
_PROBE_HOT, _PROBE_COLD = 0.3, 0.06
_ROUGH_STEPS_PER_ELEMENT, _ROUGH_HOT = 40, 0.8
#: A kick is probed if its objective is within this best share of the recent kicks'.
_PROBED_SHARE = 0.4
#: A new structure that kicks have reached this often is probed, whatever its objective.
_VISITS_TO_EARN_A_PROBE = 4
_RECENT_KICKS = 50
#: Exploration ends early after this many kicks without a probe of a new structure.
_MOST_STALE_KICKS = 300
#: In cost steps for a unit of violation. Penalties rise while a rule stays broken, so one this high
#: means that the moves cannot repair it.
_RUNAWAY_PENALTY = 200.0
_SETTLING_STEPS_PER_ELEMENT = 5


class Race:
    """One worker's side of the race. Its pool holds the best solution seen for each structure."""

    def __init__(self, annealer: Annealer, entrants: int) -> None:
        self._annealer, self._entrants = annealer, entrants
        self._pool: dict[frozenset[int], Cooled] = {}

    def enter(self, cooled: Cooled) -> None:
        key = self._annealer.problem.structure(cooled.solution)
        known = self._pool.get(key)
        if known is None or _order(cooled) < _order(known):
            self._pool[key] = cooled

    def leaders(self, count: int) -> list[Cooled]:
        """The best few by penalised cost, since a probe of a good structure may end infeasible."""
        return sorted(self._pool.values(), key=lambda each: each.score)[:count]

    def merge_pools(self) -> None:
        """Merge all workers' pools, so that each has the same one, in the same order."""
        pools, self._pool = self._annealer.run.gather(list(self._pool.values())), {}
        for pool in pools:
            for cooled in pool:
                self.enter(cooled)

    def probe(self, genotypes: Sequence[Genotype], until: float) -> None:
        """Add rough solutions to the pool, each after a cooling long enough to make it feasible."""
        annealer, run = self._annealer, self._annealer.run
        for genotype in genotypes:
            if not run.done and run.progress < until:
                annealer.load(genotype)
                steps = _ROUGH_STEPS_PER_ELEMENT * (annealer.problem.size + 10)
                self._enter_and_repair(
                    annealer.cool(_ROUGH_HOT, _PROBE_COLD, steps=steps, restructures=False)
                )

    def explore(self, until: float) -> None:
        """Kick good solutions into other structures, and cool the promising ones briefly."""
        annealer = self._annealer
        problem, run, kicks = annealer.problem, annealer.run, annealer.structural
        shares = np.sqrt([operator.weight or 1.0 for operator in kicks])
        visits: Counter[frozenset[int]] = Counter()
        recent: deque[float] = deque(maxlen=_RECENT_KICKS)
        parents, stale_kicks = self.leaders(2 * self._entrants), 0
        while not run.done and run.progress < until and stale_kicks < _MOST_STALE_KICKS:
            # A log-uniform rank, which favours the best parents.
            parent = parents[int((len(parents) + 1) ** run.rng.random()) - 1]
            annealer.load(parent.solution.genotype)
            operator = kicks[run.rng.choice(len(kicks), p=shares / shares.sum())]
            started = perf_counter()
            move = operator.kick(annealer.state, run.rng)
            run.count({operator.name: counted(move, started)})
            # A kick takes about as long as a move for each element, unless there is none to make.
            run.tick(min(problem.size if move else 1, run.iterations_left))
            stale_kicks += 1
            if move is None:
                continue
            key = problem.structure(annealer.state.snapshot())
            visits[key] += 1
            is_overdue = visits[key] >= _VISITS_TO_EARN_A_PROBE and key not in self._pool
            if run.rng.random() * visits[key] > 2 and not is_overdue:
                continue  # the more often a structure was reached, the less often it is probed
            recent.append(annealer.state.objective)
            if is_overdue or recent[-1] <= sorted(recent)[int(_PROBED_SHARE * len(recent))]:
                stale_kicks *= key in self._pool
                steps = _PROBE_STEPS_PER_ELEMENT * (problem.size + 10)
                self._enter_and_repair(
                    annealer.cool(_PROBE_HOT, _PROBE_COLD, steps=steps, restructures=False)
                )
                parents = self.leaders(2 * self._entrants)

    def run_heats(self, hot: float, cold: float, share: float) -> None:
        """Successive halving: each round takes the same time, and has half as many entrants."""
        annealer, run = self._annealer, self._annealer.run
        self.merge_pools()
        size = min(self._entrants, len(self._pool))
        rounds = math.ceil(math.log2(size))
        for _ in range(rounds):
            leaders, started = self.leaders(size), run.progress
            own = leaders[run.worker % size :: run.workers]
            for number, entrant in enumerate(own, start=1):
                annealer.load(entrant.solution.genotype)
                until = started + share / rounds * number / len(own)
                self._enter_and_repair(
                    annealer.cool(hot, cold, until=until, keeps_snapshots=size <= 4)
                )
            self.merge_pools()
            size = math.ceil(size / 2)

    def _enter_and_repair(self, cooled: Cooled) -> None:
        """Add a cooling's result to the pool, and its last state too if that can be repaired.

        Where the capacities only just cover demand, the best structure often ends one unit over a
        capacity, which no single move repairs.
        """
        self.enter(cooled)
        annealer = self._annealer
        problem, state = annealer.problem, annealer.state
        if state.feasible or annealer.run.done:
            return
        last = state.snapshot()
        if state.objective < last.cost + _RUNAWAY_PENALTY * problem.cost_step * last.violation:
            return
        if (genotype := problem.mended(last)) is not None:
            annealer.load(genotype)
            steps = _SETTLING_STEPS_PER_ELEMENT * problem.size
            self.enter(annealer.cool(_PROBE_COLD, _PROBE_COLD, steps=steps, restructures=False))


def _order(cooled: Cooled) -> tuple[bool, float]:
    return not cooled.solution.feasible, cooled.score
