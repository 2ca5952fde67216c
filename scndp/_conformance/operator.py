"""The check that an operator's moves do what they say."""

import math
from itertools import islice

import numpy as np

from scndp._conformance.judge import Judge, judge_of, raise_faults, same_cost
from scndp.framework import InputError, Move, Operator, Problem, State, Style, check_range
from scndp.framework.operators import named
from scndp.problems.model.instance import Instance

_MOVES_A_STATE = 10
#: A long scan is cut off after this many moves.
_MOST_SCANNED = 2000
_KICKS, _IMPROVING_STEPS = 3, 200


def check_operator(
    operator: Operator | str,
    instance: Instance | Problem | None = None,
    *,
    moves: int = 200,
    seed: int = 1,
) -> None:
    """Raise `AssertionError`, with a line for each promise that `operator` breaks.

    It makes `moves` tries, on random and on improved solutions of `instance`: a network
    (by default, 20 hospitals under the planning model) or any `Problem`. A name stands for the
    problem's own operator. An error that the operator raises is passed on.
    """
    check_range("moves", moves, at_least=1)
    check_range("seed", seed, at_least=0)
    trial = _Trial(operator, judge_of(instance), np.random.default_rng(seed))
    trial.check_all(moves)
    raise_faults(trial.operator.name, trial.faults)


class _Trial:
    def __init__(self, operator: Operator | str, judge: Judge, rng: np.random.Generator) -> None:
        self.judge, self.rng, problem = judge, rng, judge.problem
        known = problem.moves.operators
        if isinstance(operator, str):
            if operator not in known:
                raise InputError(f"unknown operator {operator!r}; choose from {', '.join(known)}")
            operator = known[operator]
        operator = named(operator)
        if operator.name not in known:
            problem = problem.with_operators({operator.name: operator})
            operator = problem.moves.operators[operator.name]
        self.problem, self.operator = problem, operator
        #: The problem's other operators, by weight. They make the states that moves are tried on.
        self.others = {
            name: each.weight
            for name, each in known.items()
            if name != operator.name and each.weight > 0 and each.style != Style.REBUILT
        }
        self.faults: dict[str, str] = {}

    def check_all(self, moves: int) -> None:
        self.problem.prepare()
        made = 0
        for number in range(moves):
            if number % _MOVES_A_STATE == 0:
                state = self._new_state(number // _MOVES_A_STATE)
            made += self._check_a_move(state, scans=number % 5 == 1)
            if self.faults:
                return  # the state may be damaged, so later faults would mislead
        if not made:
            self.faults["finds moves"] = f"it found none in {moves} tries; try another instance"

    def _new_state(self, number: int) -> State:
        """In turn a first, an improved and a shaken solution; every other one has relaxed rules."""
        state, moves = self.problem.initial(self.rng), self.problem.moves
        if self.others and number % 3 > 0:
            moves.anneal(state, self.others, 0.0, _IMPROVING_STEPS, self.rng)
        if number % 2:
            state.relax(0.5)
        if self.others and number % 3 == 2:
            for name in self.rng.choice(list(self.others), _KICKS):
                moves.operators[name].kick(state, self.rng)
        return state

    def _check_a_move(self, state: State, *, scans: bool) -> bool:
        """Find a move and apply it. Returns whether there was one."""
        genes, before = state.snapshot().genotype.tolist(), state.objective
        move = self._scanned(state) if scans else self.operator.sample(state, self.rng)
        if state.snapshot().genotype.tolist() != genes or not same_cost(state.objective, before):
            self.faults["looks without touching"] = (
                f"{'scan' if scans else 'sample'} changed the state, which only apply may do"
            )
        elif move is not None and (fault := self._form_fault(move)):
            self.faults["well-formed moves"] = fault
        elif move is not None:
            self.operator.apply(state, move)
            change = state.objective - before
            if not abs(change - move.delta) <= 1e-6 + 1e-9 * max(abs(before), abs(change)):
                self.faults["true delta"] = (
                    f"the move {move.arguments} has a delta of {move.delta:.6f}, "
                    f"but changed the objective by {change:.6f}"
                )
            self._check_state(state, move)
        return move is not None

    def _scanned(self, state: State) -> Move | None:
        moves = list(islice(self.operator.scan(state), _MOST_SCANNED))
        return moves[self.rng.integers(len(moves))] if moves else None

    def _form_fault(self, move: Move) -> str | None:
        count = self.problem.moves.attribute_count
        if not isinstance(move, Move):
            return f"it gave {move!r} in place of a Move"
        if move.operator != self.operator.name:
            return f"a move names the operator {move.operator!r}; use Move(self.name, ...)"
        if not math.isfinite(move.delta):
            return f"the move {move.arguments} has a delta of {move.delta}; leave such moves out"
        if not all(0 <= attribute < count for attribute in (*move.added, *move.dropped)):
            return f"an attribute of the move {move.arguments} is not below {count}, their count"
        return None

    def _check_state(self, state: State, move: Move) -> None:
        solution, after = state.snapshot(), f"after the move {move.arguments}"
        if not np.array_equal(self.problem.thaw(solution).snapshot().genotype, solution.genotype):
            self.faults["keeps the rules"] = f"{after}, the solution is not valid and needs repair"
            return
        if not solution.feasible:
            return  # a rule may be broken at a price, which the delta has included
        cost, broken_rule = self.judge.verdict(solution)
        if broken_rule:
            self.faults["keeps the rules"] = (
                f"{after}, the state says that it is feasible, but {broken_rule}"
            )
        elif not same_cost(self.problem.reprice(solution).cost, cost):
            self.faults["true cost"] = f"{after}, the state costs {cost:.6f}, not {state.cost:.6f}"
