"""The local search that tabu, ga, vns and nsga2 share. It never accepts a worse objective."""

import math
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from itertools import accumulate
from time import perf_counter

from scndp.framework import (
    Genotype,
    InputError,
    Level,
    Moves,
    Problem,
    Run,
    Solution,
    State,
    Style,
)
from scndp.framework.moves import counted
from scndp.framework.operators import has_own_sample

#: Penalties adapt so that each rule is kept in this share of the steps.
_FEASIBLE_SHARE = 0.5
#: The length of one round of sampled moves.
_STEPS_PER_ELEMENT = 4
_MOST_STEPS_A_CALL = 400
#: Structural moves are drawn `_BOOST` times as often while over `_HIGH_SUCCESS` of them improve.
_BOOST, _HIGH_SUCCESS = 8.0, 0.05
_MOST_SCANS = 3
#: A state that breaks a rule, but is cheaper than the best, gets so many more rounds to repair it.
_REPAIR_ROUNDS = 6
#: In cost steps per hundred elements: a round that gains less has stalled.
_LEAST_GAIN = 0.05
#: In cost steps: only a solution this close to the best is worth a full scan.
_PROMISING = 1.0
#: The effort for `Problem.alternatives`, in moves for each element. The second is a rough speed,
#: used to keep that effort within a twentieth of the time left.
_ALTERNATIVES_EFFORT, _MOVES_A_SECOND = 200, 100_000
_FIRST_ALTERNATIVES = 4
_DRAWS_A_KICK = 5
#: The share of mutations that change the structure.
_STRUCTURAL_MUTATIONS = 0.7
_SMALL_KICKS = 5


class LocalSearch:
    """One worker's descents and random kicks. They report to the run, and count their moves.

    Operators are chosen by style, level and weight, so any problem's will do. A descent ends after
    `patience` rounds of sampled moves without a gain, or after `most_rounds`.
    """

    def __init__(
        self,
        problem: Problem,
        run: Run,
        patience: int = 1,
        *,
        most_rounds: int = 100,
        rival: Solution | None = None,
    ) -> None:
        self.problem, self.run, self._rival = problem, run, rival
        self._patience, self._most_rounds = patience, most_rounds
        #: The recent share of structural moves that improved.
        self._success = 0.0
        moves = problem.moves
        self.scanned = moves.names(Style.ELEMENTARY, Level.SEQUENCE, Level.ASSIGNMENT)
        self._weights = drawn_weights(moves)
        self.sampled = self.weights(Level.SEQUENCE, Level.ASSIGNMENT)
        self.structural = self.weights(Level.STRUCTURE)
        # If operators can only scan, a random move costs as much as the best one: so descend first.
        self._scans_first = not any(has_own_sample(each) for each in moves.operators.values())
        self._round = max(20, _STEPS_PER_ELEMENT * problem.size)
        self._least_gain = _LEAST_GAIN * problem.cost_step * max(1.0, problem.size / 100)

    def weights(self, *levels: Level) -> dict[str, float]:
        """The operators worth sampling at these levels."""
        operators = self.problem.moves.operators
        return {
            name: weight
            for name, weight in self._weights.items()
            if operators[name].level in levels
        }

    def first_state(self) -> State:
        """The run's start, or else a new state. It is reported, so that the run has a solution."""
        run = self.run
        state = self.problem.thaw(run.start) if run.start else self.problem.initial(run.rng)
        run.report(state.snapshot())
        return state

    def alternatives(self, solution: Solution, count: int) -> Sequence[Genotype]:
        """The problem's proposals for other structures, if this search may change structures."""
        if not self.structural or self.run.done:
            return ()
        effort: float = _ALTERNATIVES_EFFORT * self.problem.size
        if self.run.budget.max_iterations is None:  # else the clock must not change the result
            effort = min(effort, _MOVES_A_SECOND * self.run.seconds_left / 20)
        return self.problem.alternatives(solution, count, int(effort), self.run.rng)

    def first_optimum(self, state: State) -> Solution:
        """The best of a descent from `state`, and of descents from the problem's alternatives."""
        best = self.improve(state, restructure=True)
        for genotype in self.alternatives(best, _FIRST_ALTERNATIVES):
            if not self.run.out_of_time:
                other = self.improve(self.problem.encoding.decode(genotype, state))
                best = other if other.beats(best) else best
        return best

    @property
    def best(self) -> Solution:
        """The solution to beat: `rival`, or else the best of all workers after `first_state`."""
        best = self._rival or self.run.best
        assert best is not None
        return best

    def draw(self, weights: Mapping[str, float]) -> str:
        bounds = list(accumulate(weights.values()))
        return list(weights)[bisect_left(bounds, self.run.rng.random() * bounds[-1])]

    def kick(self, state: State, weights: Mapping[str, float], times: int = 1) -> None:
        """Perturb `state` by up to `times` random moves, whatever they cost or break."""
        self.relax(state)
        for _ in range(_DRAWS_A_KICK * times if weights else 0):
            if times == 0 or self.run.out_of_time:
                return
            name, started = self.draw(weights), perf_counter()
            move = self.problem.moves.operators[name].kick(state, self.run.rng)
            self.run.count({name: counted(move, started)})
            times -= move is not None

    def mutate(self, state: State) -> None:
        """Most often a structural move or a few, and otherwise several smaller ones."""
        rng = self.run.rng
        if self.structural and rng.random() < _STRUCTURAL_MUTATIONS:
            self.kick(state, self.structural, int(rng.geometric(0.5)))
        else:
            self.kick(state, dict.fromkeys(self.sampled, 1.0), _SMALL_KICKS)

    def relax(self, state: State) -> None:
        state.relax(_FEASIBLE_SHARE)

    def improve(self, state: State, *, restructure: bool = False) -> Solution:
        """Descend from `state`, and return the best solution seen. `state` need not end at that.

        Moves are sampled, with the rules relaxed, until they stall; if that meets no feasible
        solution, again with the rules enforced. A promising result is then scanned in full, and
        sampled again if the scan gained. `restructure` adds the structural moves to the samples.
        """
        if self._scans_first:
            self._scan(state)
        every = self.sampled | self.structural
        weights = every if restructure or not self.sampled else self.sampled
        best = self._sample_in_rounds(state, weights, state.snapshot(), relaxed=True)
        if not best.feasible:
            best = self._sample_in_rounds(state, weights if self.best.feasible else every, best)
        for _ in range(_MOST_SCANS):
            margin = _PROMISING * self.problem.cost_step
            if best.rank > (self.best.violation, self.best.cost + margin) or self.run.out_of_time:
                break
            state = self.problem.thaw(best, state)
            scanned = self._scan(state)
            if not scanned.beats(best):
                break
            best = self._sample_in_rounds(state, weights, scanned, relaxed=True)
        return best

    def sample(
        self, state: State, weights: Mapping[str, float], steps: int, best: Solution
    ) -> Solution:
        """Try `steps` random moves, and make those that do not worsen. Returns the new `best`."""
        run, to_beat = self.run, best.cost if best.feasible else math.inf
        if self._success > _HIGH_SUCCESS:
            weights = {
                name: weight * _BOOST if name in self.structural else weight
                for name, weight in weights.items()
            }
        walk = self.problem.moves.anneal(state, weights, 0.0, steps, run.rng, to_beat)
        for name in self.structural:
            if (count := walk.counts.get(name)) and count.tried:
                memory = 0.98**count.tried
                self._success = memory * self._success + (1 - memory) * count.improved / count.tried
        run.count(walk.counts)
        run.report(walk.best or best)
        run.tick(0)
        return walk.best or best

    def _sample_in_rounds(
        self, state: State, weights: Mapping[str, float], best: Solution, *, relaxed: bool = False
    ) -> Solution:
        """Sample in rounds until they stop gaining. Returns the new `best`."""
        stalls = 0
        for _ in range(self._most_rounds):
            gain = 0.0
            for done in range(0, self._round, _MOST_STEPS_A_CALL):
                if self.run.out_of_time:
                    break
                if relaxed:
                    self.relax(state)
                else:
                    state.enforce()
                steps, before = min(_MOST_STEPS_A_CALL, self._round - done), state.objective
                best = self.sample(state, weights, steps, best)
                gain += before - state.objective
            stalls = stalls + 1 if gain <= self._least_gain else 0
            is_worth_repairing = not best.feasible and state.cost < self.best.cost
            if stalls >= self._patience + _REPAIR_ROUNDS * is_worth_repairing:
                break
        if not best.feasible and (last := state.snapshot()).beats(best):
            best = last
        self.run.report(best)
        return best

    def _scan(self, state: State) -> Solution:
        run, moves = self.run, self.problem.moves
        state.enforce()
        if self.scanned:
            run.count(moves.descend(state, self.scanned, run.rng, lambda: run.out_of_time))
        return state.snapshot()


def drawn_weights(moves: Moves) -> dict[str, float]:
    """How often a random walk draws each operator. If none has a weight, all count equally."""
    usable = [each for each in moves.operators.values() if each.style != Style.REBUILT]
    if not usable:
        raise InputError(
            "this algorithm needs an elementary or a repaired operator, and none is switched on"
        )
    weights = {each.name: each.weight for each in usable if each.weight > 0}
    return weights or {each.name: 1.0 for each in usable}


def default_descents(problem: Problem) -> int:
    """The default number of descents: seconds of work at 100 elements, a minute at thousands."""
    return max(400, min(20 * problem.size, 2000, 2_000_000 // max(1, problem.size)))
