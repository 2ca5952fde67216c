"""SA-SCNDP: section 4.3.2 of Özkök's thesis. docs/algorithms.md lists where it goes beyond it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from time import perf_counter

import numpy as np

from scndp.framework import (
    Algorithm,
    Budget,
    InputError,
    OperatorCount,
    Problem,
    Run,
    Solution,
    State,
    check_range,
)
from scndp.framework.moves import counted

# Table 5.11: iterations by number of hospitals.
_SIZES, _ITERATIONS = (10, 20, 50, 75, 100), (1000, 2000, 5000, 7000, 10000)
_LOCATION_MOVES = ("add_drop", "swap_location")
_OPERATORS = ("random_opening", *_LOCATION_MOVES, "insertion", "two_opt", "or_opt", "relocate")
_LEAST_PROBABILITY = 0.05


@dataclass(frozen=True)
class SA(Algorithm):
    """Annealing over bank sets, then over assignments. One iteration is one move."""

    initial_temperature: float = 250.0
    final_temperature: float = 0.01
    cooling_rate: float = 0.95
    #: Moves at each temperature, as a share of the number of hospitals.
    repetitions: float = 0.5
    #: The most moves of each annealing phase; None takes it from Table 5.11.
    phase_iterations: int | None = None
    #: How a location move's probability changes when it is accepted, finds a best, or is rejected.
    accepted_reward: float = 0.01
    best_reward: float = 0.05
    rejected_penalty: float = 0.05
    #: Follow the last 2-opt with Or-opt, which the thesis does not.
    or_opt: bool = True
    #: Moves in a row without a new best that end an annealing phase: Table 5.10's other rule.
    stall_iterations: int | None = None

    def __post_init__(self) -> None:
        check_range("algorithm.initial_temperature", self.initial_temperature, above=0)
        check_range(
            "algorithm.final_temperature",
            self.final_temperature,
            above=0,
            at_most=self.initial_temperature,
        )
        check_range("algorithm.cooling_rate", self.cooling_rate, above=0, below=1)
        check_range("algorithm.repetitions", self.repetitions, above=0, at_most=1000)
        check_range("algorithm.phase_iterations", self.phase_iterations, at_least=1)
        check_range("algorithm.stall_iterations", self.stall_iterations, at_least=1)
        for key in ("accepted_reward", "best_reward", "rejected_penalty"):
            check_range(f"algorithm.{key}", getattr(self, key), at_least=0, below=1)

    def default_budget(self, problem: Problem) -> Budget:
        return Budget()

    def prepare(self, problem: Problem) -> None:
        if missing := sorted(set(_OPERATORS) - problem.moves.operators.keys()):
            raise InputError(f"sa needs operators that this problem lacks: {', '.join(missing)}")
        problem.prepare(_OPERATORS)

    def search(self, problem: Problem, run: Run) -> None:
        state = problem.thaw(run.start) if run.start else problem.initial(run.rng)
        reopens = run.start is None
        if reopens:
            # The opening may break rules, so this stands by in case the budget ends before they
            # are mended. It is never searched from.
            fallback = state.snapshot()
        while True:
            if reopens:
                state.relax(1.0)
                problem.moves.operators["random_opening"].kick(state, run.rng)
                state.enforce()
            best = self._locate(problem, run, state)
            best = self._polish(problem, run, problem.thaw(best, state), ["two_opt"])
            best = self._assign(problem, run, state, best)
            last_moves = ["two_opt", "or_opt", "relocate"] if self.or_opt else ["two_opt"]
            self._polish(problem, run, problem.thaw(best, state), last_moves)
            reopens = True
            if run.done or not run.budget.limited:
                break
        if run.start is None and run.best is not None and not run.best.feasible:
            run.report(fallback)

    def _has_stalled(self, run: Run, last_gain: int) -> bool:
        return run.iteration - last_gain >= (self.stall_iterations or math.inf)

    def _schedule(self, problem: Problem, run: Run) -> Iterator[tuple[float, int]]:
        """Each temperature, with its number of moves."""
        size = problem.size
        left = self.phase_iterations or max(
            round(np.interp(size, _SIZES, _ITERATIONS)), 100 * size * (size > _SIZES[-1])
        )
        temperature = self.initial_temperature
        while temperature >= self.final_temperature and left > 0 and not run.done:
            moves = min(left, math.ceil(self.repetitions * size), run.iterations_left)
            yield temperature, moves
            temperature, left = temperature * self.cooling_rate, left - moves

    def _locate(self, problem: Problem, run: Run, state: State) -> Solution:
        """Steps 4 to 12."""
        operators = [problem.moves.operators[name] for name in _LOCATION_MOVES]
        best, best_objective = state.snapshot(), state.objective
        run.report(best)
        objective, first_share, last_gain = best_objective, 0.5, run.iteration
        counts = [OperatorCount() for _ in operators]
        for temperature, moves in self._schedule(problem, run):
            if self._has_stalled(run, last_gain):
                break
            draws = run.rng.random(moves).tolist(), run.rng.exponential(temperature, moves).tolist()
            for draw, allowance in zip(*draws, strict=True):
                if run.out_of_time:
                    break
                chosen, started = int(draw >= first_share), perf_counter()
                move = operators[chosen].sample(state, run.rng)
                applied = None
                factor = 1 - self.rejected_penalty
                if move is not None and move.delta <= allowance:
                    operators[chosen].apply(state, move)
                    applied, objective = move, state.objective
                    factor = 1 + self.accepted_reward
                    if objective < best_objective:
                        best, best_objective = state.snapshot(), objective
                        last_gain = run.iteration + 1
                        run.report(best)
                        factor *= 1 + self.best_reward
                first_share = _rescaled(first_share, 1 / factor if chosen else factor)
                counts[chosen] = counts[chosen].plus(counted(applied, started))
                run.tick()
        run.count(dict(zip(_LOCATION_MOVES, counts, strict=True)))
        return best

    def _assign(self, problem: Problem, run: Run, state: State, best: Solution) -> Solution:
        """Steps 17 to 27."""
        last_gain = run.iteration
        for temperature, moves in self._schedule(problem, run):
            if self._has_stalled(run, last_gain):
                break
            to_beat = best.cost if best.feasible else math.inf
            walk = problem.moves.anneal(
                state, {"insertion": 1.0}, temperature, moves, run.rng, to_beat
            )
            best = walk.best or best
            run.report(best)
            run.count(walk.counts)
            run.tick(moves)
            if walk.best:
                last_gain = run.iteration
        return best if best.feasible else state.snapshot()

    def _polish(self, problem: Problem, run: Run, state: State, operators: list[str]) -> Solution:
        """Steps 13 to 16, and 28 to 30."""
        run.count(problem.moves.descend(state, operators, run.rng, lambda: run.out_of_time))
        polished = state.snapshot()
        run.report(polished)
        return polished


def _rescaled(share: float, factor: float) -> float:
    """One of two probabilities times `factor`, with both brought back to a sum of 1."""
    share = share * factor / (share * factor + 1 - share)
    return min(max(share, _LEAST_PROBABILITY), 1 - _LEAST_PROBABILITY)
