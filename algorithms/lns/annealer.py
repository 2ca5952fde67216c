"""Cools one state at a time, and learns how often each operator is worth drawing."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from scndp.algorithms.local_search import drawn_weights
from scndp.framework import Genotype, Level, OperatorCount, Part, Problem, Run, Solution

_MOST_STEPS_PER_CALL = 400
_LEAST_STEPS_PER_CALL = 40
_CALLS_PER_COOLING = 30
_TRIES_PER_UPDATE = 100
#: A structural operator on a streak of successes has its weight multiplied, by up to the second.
_STREAK_STEP, _MOST_STREAK = 3.0, 64.0
#: The reaction factor of ALNS: how far one update moves a weight towards its target.
_REACTION = 0.3
#: Factors on an operator's weight. The second is for one that improves as often as the reference.
_LEAST_BOOST, _BOOST_AT_PAR, _MOST_BOOST = 0.4, 6.0, 32.0
_SNAPSHOTS_PER_COOLING = 200
_MOST_SNAPSHOT_GENES = 3_000_000


class Cooled(NamedTuple):
    """The result of a cooling: its best feasible solution, or else its last state.

    `score` is that solution's cost, with penalties.
    """

    solution: Solution
    score: float


class Annealer:
    """One worker's state and operator weights. Temperatures are in units of `Problem.cost_step`.

    With `start`, the problem is only a part of the whole, so nothing is reported to the run.
    """

    def __init__(
        self, problem: Problem, run: Run, feasible_share: float, start: Genotype | None = None
    ) -> None:
        self.problem, self.run, self._feasible_share = problem, run, feasible_share
        self._reports = start is None
        #: Solutions sampled during the coolings, for `Problem.recombine`.
        self.snapshots: list[Solution] = []
        if start is None:
            self.state = problem.thaw(run.start) if run.start else problem.initial(run.rng)
        else:
            self.state = problem.encoding.decode(start)
        self._priors = drawn_weights(problem.moves)
        usable = [problem.moves.operators[name] for name in self._priors]
        self.structural = [each for each in usable if each.level == Level.STRUCTURE]
        #: The operator with the highest weight. The others' success rates are compared with its.
        self._reference = max(self._priors, key=self._priors.__getitem__)
        self._boosts = dict.fromkeys(self._priors, 1.0)
        #: Tries and improvements since each boost was last updated.
        self._recent = dict.fromkeys(self._priors, (0, 0))
        self._streaks = {o.name: 1.0 for o in self.structural if o.name not in problem.moves.extras}
        self._reference_rate = 0.1

    def within(self, part: Part) -> "Annealer":
        return Annealer(part.problem, self.run, self._feasible_share, part.genotype)

    def load(self, genotype: Genotype) -> None:
        self.state = self.problem.encoding.decode(genotype, self.state)

    def cool(
        self,
        hot: float,
        cold: float,
        *,
        until: float = 1.0,
        steps: float = math.inf,
        restructures: bool = True,
        keeps_snapshots: bool = False,
    ) -> Cooled:
        """Cool geometrically, until the run's progress is `until` or `steps` have been taken.

        Unless `restructures`, the operators that change the structure are left out.
        """
        run, state = self.run, self.state
        started, taken, next_snapshot = run.progress, 0, 0.0
        first, found = state.snapshot(), None
        batch = min(max(steps / _CALLS_PER_COOLING, _LEAST_STEPS_PER_CALL), _MOST_STEPS_PER_CALL)
        while not run.done and run.progress < until and taken < steps:
            share = min(1.0, max(taken / steps, (run.progress - started) / (until - started)))
            temperature = self.problem.cost_step * hot * (cold / hot) ** share
            count = min(int(batch), run.iterations_left)
            state.relax(self._feasible_share)
            to_beat: float = found.cost if found else math.inf
            weights = self._weights(restructures)
            walk = self.problem.moves.anneal(state, weights, temperature, count, run.rng, to_beat)
            if walk.best:
                found = walk.best
                self._report(found)
            if keeps_snapshots and share >= next_snapshot:
                self.keep(state.snapshot())
                next_snapshot = share + 1 / _SNAPSHOTS_PER_COOLING
            self._learn(walk.counts)
            run.tick(count)
            taken += count
        best = found or state.snapshot()
        if first.feasible and not found:
            best = first
        self._report(best)
        if keeps_snapshots:
            self.keep(best)
        return Cooled(best, best.cost if best.feasible else state.objective)

    def keep(self, solution: Solution) -> None:
        self.snapshots.append(solution)
        if len(self.snapshots) * len(solution.genotype) > _MOST_SNAPSHOT_GENES:
            del self.snapshots[::2]

    def _report(self, solution: Solution) -> None:
        if self._reports:
            self.run.report(solution)

    def _weights(self, restructures: bool) -> dict[str, float]:
        weights = {name: prior * self._boosts[name] for name, prior in self._priors.items()}
        for name, streak in self._streaks.items():
            if streak > 1:
                weights[name] = max(weights[name], self._priors[name] * streak)
        if not restructures and len(self.structural) < len(weights):
            for operator in self.structural:
                del weights[operator.name]
        return weights

    def _learn(self, counts: Mapping[str, OperatorCount]) -> None:
        """Adapt each operator's weight to its success rate, relative to the reference's."""
        self.run.count(counts)
        for name, count in counts.items():
            tried, _, improved = count
            if not tried:
                continue
            if name in self._streaks:
                # Structural operators are drawn too rarely for the update below to react in time,
                # as when far too many banks are open. So triple the weight of one while over a
                # third of its moves improve, and divide it by three when that stops.
                streak = self._streaks[name] * _STREAK_STEP ** (1 if 3 * improved > tried else -1)
                self._streaks[name] = min(max(streak, 1.0), _MOST_STREAK)
            tried, improved = tried + self._recent[name][0], improved + self._recent[name][1]
            if tried < _TRIES_PER_UPDATE:
                self._recent[name] = tried, improved
                continue
            rate = (improved + 0.01) / tried
            self._recent[name] = 0, 0
            if name == self._reference:
                self._reference_rate += _REACTION * (rate - self._reference_rate)
            elif name not in self.problem.moves.extras:  # a user's may be far too slow to boost
                boost = min(
                    max(_BOOST_AT_PAR * rate / self._reference_rate, _LEAST_BOOST), _MOST_BOOST
                )
                self._boosts[name] += _REACTION * (boost - self._boosts[name])
