"""Granular tabu search (Toth and Vigo, 2003) in two phases: routes, then banks."""

import math
from dataclasses import dataclass
from time import perf_counter

import numpy as np

from scndp.algorithms.local_search import LocalSearch, default_descents
from scndp.framework import (
    Algorithm,
    Budget,
    InputError,
    Move,
    OperatorCount,
    Problem,
    Run,
    Solution,
    State,
    TabuMemory,
    check_range,
)
from scndp.framework.moves import counted
from scndp.framework.operators import Sampler

_MOVES_BETWEEN_PENALTY_UPDATES = 5
#: Each return to the same best solution is followed by one more random structural move than the
#: last: 0, 1, 2 and 3, and then 0 again.
_ESCAPES = 4
#: On a problem with no structural moves, this many other moves stand in for each of those.
_SMALL_MOVES_AN_ESCAPE = 4
#: In cost steps: objective values this close count as one.
_SAME_VALUE = 1e-6


@dataclass(frozen=True)
class Tabu(Algorithm):
    """Tabu search. One iteration is one move: the best allowed one, even if it worsens."""

    keeps_in_step = True

    #: The mean number of moves for which a dropped leg may not come back. Each tenure is drawn
    #: between half and one and a half times this.
    tenure: int = 15
    #: The same for a bank that was opened or closed, counted in bank moves.
    structure_tenure: int = 3
    #: The penalty on attributes that were often added before; 0 turns long-term memory off.
    diversification: float = 0.3
    #: Moves without a gain that end a routing phase; at most one per element.
    phase_moves: int = 30
    #: The neighbourhoods scanned for one move, drawn anew each time.
    neighbourhoods: int = 2
    #: The share of routing phases that a bank move follows.
    structure_rate: float = 0.5
    #: The bank moves sampled and repaired to choose one.
    candidates: int = 20
    #: Phases without a new best before the search goes back to the best.
    return_after: int = 10

    def __post_init__(self) -> None:
        check_range("algorithm.tenure", self.tenure, at_least=1, at_most=1e6)
        check_range("algorithm.structure_tenure", self.structure_tenure, at_least=1, at_most=1e6)
        check_range("algorithm.diversification", self.diversification, at_least=0)
        check_range("algorithm.phase_moves", self.phase_moves, at_least=1)
        check_range("algorithm.neighbourhoods", self.neighbourhoods, at_least=1)
        check_range("algorithm.structure_rate", self.structure_rate, at_least=0, at_most=1)
        check_range("algorithm.candidates", self.candidates, at_least=1)
        check_range("algorithm.return_after", self.return_after, at_least=1)

    def default_budget(self, problem: Problem) -> Budget:
        return Budget(max_iterations=10 * default_descents(problem))

    def search(self, problem: Problem, run: Run) -> None:
        _Search(self, problem, run).go()


class _Memory(TabuMemory):
    """The tabu list and the frequency memory of one kind of move. Time is counted in such moves.

    A move that lists no attributes is tabu if it leads back to an objective value that the search
    has lately left, which is most likely the same solution.
    """

    def __init__(self, problem: Problem, tenure: int, diversification: float) -> None:
        count = problem.moves.attribute_count
        super().__init__(np.zeros(count, np.int64), np.zeros(count))
        self._tenure, self._size = tenure, problem.size
        self._frequency_penalty = diversification * problem.cost_step * problem.size
        self._resolution = _SAME_VALUE * problem.cost_step or _SAME_VALUE
        self._objective = 0.0
        self._value_expiry: dict[float, int] = {}

    def set_aspiration(self, state: State, best: Solution) -> None:
        """Set the aspiration criterion: a tabu move of `state` is allowed if it beats `best`."""
        self._objective = state.objective
        below_best = best.cost - 1e-9 * abs(best.cost) - self._objective
        self.aspiration = below_best if best.feasible else -math.inf

    def score(self, move: Move) -> float:
        if move.added or move.dropped:
            if max((*move.added, *move.dropped)) >= len(self.expiry):
                raise InputError(
                    f"a move of {move.operator!r} lists an attribute that is not below "
                    f"Moves.attribute_count, which is {len(self.expiry)}"
                )
            return super().score(move)
        if abs(move.delta) < self._resolution:
            return math.inf
        is_tabu = self._value_expiry.get(self._value_after(move.delta), 0) > self.now
        return math.inf if is_tabu and move.delta >= self.aspiration else move.delta

    def remember(self, move: Move | None, rng: np.random.Generator) -> None:
        """Make undoing `move` tabu. Time passes even with no move, so that tabus expire."""
        self.now += 1
        self.frequency_weight = self._frequency_penalty / (self.now + self._size)
        if move is None:
            return
        expiry = self.now + math.ceil(self._tenure * (0.5 + rng.random()))
        for attribute in move.dropped:
            self.expiry[attribute] = expiry
        for attribute in move.added:
            self.frequency[attribute] += 1
        if not (move.added or move.dropped):
            live = {value: end for value, end in self._value_expiry.items() if end > self.now}
            self._value_expiry = live | {self._value_after(0.0): expiry}

    def _value_after(self, delta: float) -> float:
        """The objective after a move, rounded to a whole number of steps of the resolution."""
        return ((self._objective + delta) / self._resolution + 0.5) // 1


class _Search:
    def __init__(self, options: Tabu, problem: Problem, run: Run) -> None:
        self.options, self.problem, self.run = options, problem, run
        self.local = LocalSearch(problem, run, patience=2)
        self.routing = _Memory(problem, options.tenure, options.diversification)
        self.structure = _Memory(problem, options.structure_tenure, options.diversification)

    def go(self) -> None:
        problem, run, local = self.problem, self.run, self.local
        state, stale = local.first_state(), 0
        if not run.done:
            state = problem.thaw(local.first_optimum(state), state)
        while not run.done:
            run.keep_in_step()
            # Descend, and go on from the local optimum with tabu moves.
            best = local.best
            elite = local.improve(state, restructure=stale == 0)
            state = problem.thaw(elite, state)
            self._route(state, elite)
            stale = 0 if local.best.beats(best) else stale + 1
            # Go back to the best after too many phases without a gain, or else change structure.
            returns, phase = divmod(stale, self.options.return_after)
            if returns and not phase:
                state = problem.thaw(local.best, state)
                self._escape(state, returns)
            elif not local.scanned or run.rng.random() < self.options.structure_rate:
                self._restructure(state)

    def _escape(self, state: State, returns: int) -> None:
        """Kick the best solution harder each time that the search has had to return to it."""
        local, strength = self.local, (returns - 1) % _ESCAPES
        if local.structural:
            local.kick(state, local.structural, strength)
        else:
            local.kick(state, local.sampled, _SMALL_MOVES_AN_ESCAPE * (strength + 1))

    def _route(self, state: State, elite: Solution) -> None:
        """Make elementary moves until they stop improving on `elite`."""
        run, memory, names = self.run, self.routing, self.local.scanned
        stale, patience = 0, min(self.options.phase_moves, self.problem.size)
        while names and stale < patience and not run.done:
            if memory.now % _MOVES_BETWEEN_PENALTY_UPDATES == 0:
                self.local.relax(state)
            scanned = [
                names[index]
                for index in run.rng.permutation(len(names))[: self.options.neighbourhoods]
            ]
            memory.set_aspiration(state, self.local.best)
            started = perf_counter()
            move = self.problem.moves.best_move(state, scanned, run.rng, memory)
            # One call scans them all, so they share its time equally.
            seconds = (perf_counter() - started) / len(scanned)
            run.count(dict.fromkeys(scanned, OperatorCount(1, seconds=seconds)))
            self._make(state, move, memory)
            stale += 1
            if state.feasible and (solution := state.snapshot()).beats(elite):
                elite, stale = solution, 0
                run.report(elite)

    def _restructure(self, state: State) -> None:
        """Make the best of a sample of structural moves."""
        run, local, memory = self.run, self.local, self.structure
        if run.done:
            return
        self.local.relax(state)
        memory.set_aspiration(state, self.local.best)
        best, best_score, sampler = None, math.inf, Sampler(state, run.rng)
        for _ in range(self.options.candidates if local.structural else 0):
            if run.out_of_time:
                break
            name, started = local.draw(local.structural), perf_counter()
            move = sampler.sample(self.problem.moves.operators[name])
            run.count({name: counted(None, started)})
            if move is not None and (score := memory.score(move)) < best_score:
                best, best_score = move, score
        self._make(state, best, memory)

    def _make(self, state: State, move: Move | None, memory: _Memory) -> None:
        if move is not None:
            started = perf_counter()
            self.problem.moves.apply(state, move)
            self.run.count({move.operator: counted(move, started, tried=0)})
        memory.remember(move, self.run.rng)
        self.run.tick()
