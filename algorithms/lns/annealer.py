"""Cools one state at a time, in stretches that the acceptance and the selection steer."""

import math
from collections.abc import Mapping, Set
from typing import NamedTuple

from scndp.algorithms.local_search import drawn_weights
from scndp.framework import (
    Acceptance,
    Allowance,
    Cooling,
    Genotype,
    InputError,
    Level,
    Part,
    Problem,
    Run,
    Selection,
    Solution,
    Style,
    Walk,
)

_MOST_STEPS_PER_CALL = 400
_LEAST_STEPS_PER_CALL = 40
_CALLS_PER_COOLING = 30
#: A swing of the penalties disturbs a cold solution. So by the end of a cooling, they adapt up to
#: this many times as slowly, if that still leaves them so many updates.
_MOST_SLOWING, _LEAST_PENALTY_UPDATES = 5, 50
#: A problem may take as long to reprice a new best as to make a move for each element.
_STEPS_PER_ELEMENT_BETWEEN_REPORTS = 10
_SNAPSHOTS_PER_COOLING = 200
_MOST_SNAPSHOT_GENES = 3_000_000


class Options(NamedTuple):
    feasible_share: float
    acceptance: Acceptance
    selection: Selection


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
        self, problem: Problem, run: Run, options: Options, start: Genotype | None = None
    ) -> None:
        self.problem, self.run, self._options = problem, run, options
        self._reports = start is None
        # A stall limit must hear of every gain at once.
        may_wait = not (run.budget.stall_iterations or run.budget.stall_seconds)
        self._steps_between_reports = may_wait * _STEPS_PER_ELEMENT_BETWEEN_REPORTS * problem.size
        #: Solutions sampled during the coolings, for `Problem.recombine`.
        self.snapshots: list[Solution] = []
        if start is None:
            self.state = problem.thaw(run.start) if run.start else problem.initial(run.rng)
        else:
            self.state = problem.encoding.decode(start)
        weights, operators = drawn_weights(problem.moves), problem.moves.operators
        self._usable = {name for name in operators if operators[name].style != Style.REBUILT}
        self._restructuring = {n for n in operators if operators[n].level == Level.STRUCTURE}
        self.structural = [operators[name] for name in weights if name in self._restructuring]
        self._cooling = Cooling(problem, run.rng, self.state, weights)
        self._selected = iter(options.selection.weights(self._cooling) or ())

    def within(self, part: Part) -> "Annealer":
        return Annealer(part.problem, self.run, self._options, part.genotype)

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
        run, state, cooling = self.run, self.state, self._cooling
        started, taken, next_snapshot, next_relaxing = run.progress, 0, 0.0, 0
        first, found, next_report = state.snapshot(), None, 0
        cooling.state, cooling.record = state, first.cost if first.feasible else math.inf
        cooling.progress, cooling.temperature = 0.0, self.problem.cost_step * hot
        allowances = iter(self._options.acceptance.allowances(cooling) or ())
        batch = min(max(steps / _CALLS_PER_COOLING, _LEAST_STEPS_PER_CALL), _MOST_STEPS_PER_CALL)
        while not run.done and run.progress < until and taken < steps:
            share = min(1.0, max(taken / steps, (run.progress - started) / (until - started)))
            cooling.progress = share
            cooling.temperature = self.problem.cost_step * hot * (cold / hot) ** share
            if taken >= next_relaxing:  # penalties adapt at one pace, however short the stretches
                state.relax(self._options.feasible_share)
                slowed = min(batch * _MOST_SLOWING**share, taken / _LEAST_PENALTY_UPDATES)
                next_relaxing = taken + int(max(batch, slowed))
            allowance = _checked_allowance(next(allowances, None))
            count = int(min(batch, allowance.moves or batch, run.iterations_left))
            to_beat: float = found.cost if found else math.inf
            walk = self._walk(self._next_weights(restructures), allowance, count, to_beat)
            if walk.best:
                found, cooling.record = walk.best, min(cooling.record, walk.best.cost)
            if found and taken >= next_report:
                self._report(found)
                next_report = taken + self._steps_between_reports
            if keeps_snapshots and share >= next_snapshot:
                self.keep(state.snapshot())
                next_snapshot = share + 1 / _SNAPSHOTS_PER_COOLING
            cooling.counts = walk.counts
            run.count(walk.counts)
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

    def _next_weights(self, restructures: bool) -> Mapping[str, float]:
        """If the selection offers only operators that are left out, the usual weights stand in."""
        weights = _checked_weights(next(self._selected, None), self._usable)
        if restructures:
            return weights
        for offered in (weights, self._cooling.weights):
            kept = {name: offered[name] for name in offered if name not in self._restructuring}
            if any(kept.values()):
                return kept
        return weights

    def _walk(
        self, weights: Mapping[str, float], allowance: Allowance, steps: int, to_beat: float
    ) -> Walk:
        moves, state, rng = self.problem.moves, self.state, self.run.rng
        if allowance.rise == 0 and allowance.ceiling == -math.inf:
            # A problem may have a quick `anneal` of its own, and no such `walk_within`.
            return moves.anneal(state, weights, allowance.temperature, steps, rng, to_beat)
        return moves.walk_within(state, weights, allowance, steps, rng, to_beat)


def _checked_allowance(allowance: object) -> Allowance:
    if not (
        isinstance(allowance, Allowance)
        and 0 <= allowance.temperature < math.inf
        and 0 <= allowance.rise < math.inf
        and allowance.margin >= 0
        and min(allowance.ceiling, allowance.margin) < math.inf
        and (allowance.moves is None or allowance.moves >= 1)
    ):
        raise InputError(
            "algorithm.acceptance must keep yielding an Allowance that is finite, has no negative "
            f"temperature, rise or margin, and has at least one move; it gave {allowance!r}"
        )
    return allowance


def _checked_weights(weights: object, usable: Set[str]) -> Mapping[str, float]:
    if not (
        isinstance(weights, Mapping)
        and weights.keys() <= usable
        and 0 < sum(weights.values()) < math.inf
        and min(weights.values()) >= 0
    ):
        raise InputError(
            "algorithm.selection must keep yielding finite weights, none negative and not all "
            f"zero, for some of {', '.join(sorted(usable))}; it gave {weights!r}"
        )
    return weights
