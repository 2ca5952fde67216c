"""Simulated annealing. On a problem with stages it is SA-SCNDP, from Özkök's thesis (4.3.2).

Step and table numbers are the thesis's. docs/algorithms.md lists where this goes beyond it.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from time import perf_counter

import numpy as np

from scndp.algorithms.local_search import drawn_weights
from scndp.framework import (
    Algorithm,
    Budget,
    InputError,
    Moves,
    OperatorCount,
    Problem,
    Run,
    Solution,
    Stages,
    State,
    Style,
    check_range,
)
from scndp.framework.moves import counted

# Table 5.11: iterations by number of hospitals.
_SIZES, _ITERATIONS = (10, 20, 50, 75, 100), (1000, 2000, 5000, 7000, 10000)
_THESIS_KEYS = ("accepted_reward", "best_reward", "rejected_penalty", "or_opt")
_LEAST_PROBABILITY = 0.05
#: Other problems' costs have any scale, so their temperatures count in this share of a cost step.
_TEMPERATURE_UNIT = 0.005
#: On other problems, each cooling takes this many times the moves of the one before.
_SLOWDOWN, _MOST_SLOWDOWN = 1.25, 1000.0
#: There, penalties adapt so that the rules hold at this share of the temperatures.
_FEASIBLE_SHARE = 0.5


@dataclass(frozen=True)
class SA(Algorithm):
    """Annealing, in the thesis's phases if the problem has stages. One iteration is one move."""

    keeps_in_step = True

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
        if stages := _stages_in_use(problem):
            if not (stages.structure or stages.assignment):
                declared = problem.stages() or stages
                *some, last = *declared.structure, next(iter(declared.assignment))
                raise InputError(f"sa needs one of {', '.join(some)} and {last} left on")
            named = [stages.opening, *stages.structure, *stages.assignment, *stages.sequence]
            named += [*stages.finishing, *problem.moves.extras]
            problem.prepare(_in_use(problem.moves, named))
            return
        for key in _THESIS_KEYS:
            if getattr(self, key) != getattr(SA, key):
                raise InputError(f"algorithm.{key} is for the network, and not for this problem")
        problem.prepare()

    def search(self, problem: Problem, run: Run) -> None:
        search = _Search(self, problem, run)
        if stages := _stages_in_use(problem):
            search.thesis_phases(stages)
        else:
            search.plain_coolings()


class _Search:
    def __init__(self, options: SA, problem: Problem, run: Run) -> None:
        self.options, self.problem, self.run = options, problem, run
        self.moves = problem.moves

    def plain_coolings(self) -> None:
        """Anneal over all operators and descend. With a limit, repeat that ever more slowly."""
        problem, run = self.problem, self.run
        state = problem.thaw(run.start) if run.start else problem.initial(run.rng)
        run.report(state.snapshot())
        weights, unit = drawn_weights(self.moves), _TEMPERATURE_UNIT * problem.cost_step
        slowdown = 1.0
        while not run.done:
            schedule = self._schedule(unit, slowdown)
            best = self._anneal(state, weights, state.snapshot(), schedule, relaxes=True)
            self._polish(problem.thaw(best), self.moves.names(Style.ELEMENTARY))
            if not run.budget.limited:
                break
            state = problem.initial(run.rng)
            if self.options.phase_iterations is None:
                slowdown = min(slowdown * _SLOWDOWN, _MOST_SLOWDOWN)

    def thesis_phases(self, stages: Stages) -> None:
        """Anneal over structures, then over assignments. With a limit, restart until then."""
        problem, run, moves = self.problem, self.run, self.moves
        state = problem.thaw(run.start) if run.start else problem.initial(run.rng)
        # A random opening may break rules. The greedy first plan is kept in case the budget ends
        # before they are mended, and is never searched from.
        greedy = state.snapshot()
        weights = stages.assignment
        last_moves = [*stages.sequence, *(stages.finishing if self.options.or_opt else ())]
        last_moves += [name for name in moves.names(Style.ELEMENTARY) if name in moves.extras]
        if run.start is None:
            state = self._opened(state, stages.opening)
        while True:
            best = self._locate(state, stages.structure)  # steps 4 to 12
            state = problem.thaw(best, state)
            best = self._polish(state, stages.sequence)  # steps 13 to 16
            if weights:
                best = self._anneal(state, weights, best, self._schedule())  # steps 17 to 27
            state = problem.thaw(best, state)
            self._polish(state, last_moves)  # steps 28 to 30
            if run.done or not run.budget.limited:
                break
            state = self._opened(state, stages.opening)
        if run.start is None and run.best is not None and not run.best.feasible:
            run.report(greedy)

    def _opened(self, state: State, opening: str) -> State:
        """A state with a random structure, whatever rules that breaks."""
        if opening not in self.moves.operators:
            return self.problem.initial(self.run.rng)
        started = perf_counter()
        state.relax(1.0)
        move = self.moves.operators[opening].kick(state, self.run.rng)
        state.enforce()
        self.run.count({opening: counted(move, started)})
        return state

    def _schedule(self, unit: float = 1.0, slowdown: float = 1.0) -> Iterator[tuple[float, int]]:
        """Each temperature, times `unit`, with its number of moves, times `slowdown`."""
        options, run, size = self.options, self.run, self.problem.size
        left = options.phase_iterations or math.ceil(slowdown * _table_iterations(size))
        at_each = math.ceil(slowdown * options.repetitions * size)
        temperature = options.initial_temperature
        while temperature >= options.final_temperature and left > 0 and not run.done:
            steps = min(left, at_each, run.iterations_left)
            yield unit * temperature, steps
            temperature, left = temperature * options.cooling_rate, left - steps

    def _has_stalled(self, last_gain: int) -> bool:
        return self.run.iteration - last_gain >= (self.options.stall_iterations or math.inf)

    def _locate(self, state: State, names: Sequence[str]) -> Solution:
        """Anneal over the two location moves, and draw the more successful one more often."""
        options, run = self.options, self.run
        operators = [self.moves.operators[name] for name in names]
        best, best_objective = state.snapshot(), state.objective
        run.report(best)
        first_share, last_gain = 0.5, run.iteration
        counts = [OperatorCount() for _ in operators]
        for temperature, steps in self._schedule():
            if not operators or self._has_stalled(last_gain):
                break
            draws = run.rng.random(steps).tolist(), run.rng.exponential(temperature, steps).tolist()
            for draw, allowance in zip(*draws, strict=True):
                if run.out_of_time:
                    break
                chosen, started = 0 if draw < first_share else len(operators) - 1, perf_counter()
                move = operators[chosen].sample(state, run.rng)
                applied, factor = None, 1 - options.rejected_penalty
                if move is not None and move.delta <= allowance:
                    operators[chosen].apply(state, move)
                    applied, factor = move, 1 + options.accepted_reward
                counts[chosen] = counts[chosen].plus(counted(applied, started))
                if applied is not None and state.objective < best_objective:
                    best, best_objective = state.snapshot(), state.objective
                    last_gain = run.iteration + 1
                    run.report(best)
                    factor *= 1 + options.best_reward
                first_share = _rescaled(first_share, 1 / factor if chosen else factor)
                run.tick()
        run.count({each.name: count for each, count in zip(operators, counts, strict=True)})
        return best

    def _anneal(
        self,
        state: State,
        weights: Mapping[str, float],
        best: Solution,
        schedule: Iterator[tuple[float, int]],
        *,
        relaxes: bool = False,
    ) -> Solution:
        """The best feasible solution of `best` and the walk, or else where the walk ends."""
        run = self.run
        last_gain = run.iteration
        for temperature, steps in schedule:
            if self._has_stalled(last_gain):
                break
            if relaxes:
                state.relax(_FEASIBLE_SHARE)
            to_beat = best.cost if best.feasible else math.inf
            walk = self.moves.anneal(state, weights, temperature, steps, run.rng, to_beat)
            best = walk.best or best
            run.report(best)
            run.count(walk.counts)
            run.tick(steps)
            if walk.best:
                last_gain = run.iteration
        return best if best.feasible else state.snapshot()

    def _polish(self, state: State, operators: Sequence[str]) -> Solution:
        """Descend to a local optimum of those operators that are switched on."""
        run = self.run
        if names := _in_use(self.moves, operators):
            run.count(self.moves.descend(state, names, run.rng, lambda: run.out_of_time))
        polished = state.snapshot()
        run.report(polished)
        return polished


def _stages_in_use(problem: Problem) -> Stages | None:
    """Without the operators that are switched off. The user's own join the assignment stage."""
    moves = problem.moves
    # A problem may use the name `stages` for a number of its own, as a flow shop would.
    if not (callable(problem.stages) and isinstance(stages := problem.stages(), Stages)):
        return None
    weights = {**stages.assignment, **{name: moves.operators[name].weight for name in moves.extras}}
    weights = {name: weights[name] for name in _in_use(moves, list(weights)) if weights[name] > 0}
    return stages._replace(structure=_in_use(moves, stages.structure), assignment=weights)


def _in_use(moves: Moves, names: Sequence[str]) -> list[str]:
    return [name for name in names if name in moves.operators]


def _table_iterations(size: int) -> int:
    """Table 5.11, interpolated, and with 100 iterations for each element beyond its end."""
    return 100 * size if size > _SIZES[-1] else round(np.interp(size, _SIZES, _ITERATIONS))


def _rescaled(share: float, factor: float) -> float:
    """One of two probabilities times `factor`, with both brought back to a sum of 1."""
    share = share * factor / (share * factor + 1 - share)
    return min(max(share, _LEAST_PROBABILITY), 1 - _LEAST_PROBABILITY)
