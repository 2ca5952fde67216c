"""Searches under `plan` terms, which only Python can price, and only for a whole plan.

A state's objective is the kernels' plus the terms'. Pricing a plan takes as long as a hundred
compiled moves, so annealing alternates two things: a burst of compiled moves, kept or undone as
one by what it does to the terms; and a single move, judged on the whole objective.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from time import perf_counter

import numpy as np

from scndp.framework import (
    Allowance,
    Genotype,
    Level,
    Move,
    Moves,
    Operator,
    OperatorCount,
    Solution,
    State,
    Style,
    TabuMemory,
    Walk,
)
from scndp.framework.moves import counted, out_of_time
from scndp.problems.model.evaluation import plan_term_costs
from scndp.problems.search.genotypes import plan_of
from scndp.problems.search.kernels.state.work import STEP
from scndp.problems.search.layout import Layout
from scndp.problems.search.operators import NetworkMoves
from scndp.problems.search.state import NetworkState

_MOST_REMEMBERED_GENES = 4_000_000
_LONGEST_BURST = 256
#: A walk prices at most this many plans, divided by the number of hospitals.
_HOSPITALS_PRICED_A_WALK = 1500
_SAMPLES_A_SCAN = 3
#: Greedy repairs are blind to the terms, so the moves that choose at random are drawn too.
_LEAST_WEIGHTS = {"relocate": 0.2, "swap": 0.1, "insertion": 0.1}


class PlanTerms:
    """Prices the terms for a genotype, and remembers the answers. Threads may share it."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._known: dict[bytes, tuple[float, int]] = {}

    def __call__(self, genotype: Genotype) -> tuple[float, int]:
        """Their cost, and how many of them forbid the plan."""
        key = genotype.tobytes()
        if (known := self._known.get(key)) is None:
            costs = plan_term_costs(self._layout.instance, plan_of(self._layout, genotype)).values()
            finite = [cost for cost in costs if cost < math.inf]
            if len(self._known) * len(genotype) > _MOST_REMEMBERED_GENES:
                self._known = {}
            known = self._known[key] = math.fsum(finite), len(costs) - len(finite)
        return known


class PlanTermState(NetworkState):
    def __init__(self, layout: Layout, terms: PlanTerms) -> None:
        super().__init__(layout)
        self._terms = terms
        #: How many compiled moves the next burst makes.
        self.burst = 8.0

    @property
    def cost(self) -> float:
        return super().cost + self._terms(self.genes())[0]

    @property
    def feasible(self) -> bool:
        return super().feasible and not self._terms(self.genes())[1]

    @property
    def objective(self) -> float:
        return super().objective + self.terms_objective

    @property
    def terms_objective(self) -> float:
        cost, forbidding = self._terms(self.genes())
        return cost + forbidding * self.work.rules.strict_weight

    @property
    def is_forbidden(self) -> bool:
        return self._terms(self.genes())[1] > 0

    def snapshot(self, level: int = STEP) -> Solution:
        solution = super().snapshot(level)
        cost, forbidding = self._terms(solution.genotype)
        return Solution(solution.genotype, solution.cost + cost, solution.violation + forbidding)


def _with_terms(state: State) -> PlanTermState:
    assert isinstance(state, PlanTermState)
    return state


class _OperatorWithTerms(Operator):
    """Adds the change in the terms to the deltas of an operator that knows nothing of them."""

    def __init__(self, inner: Operator) -> None:
        self.inner, self.name, self.level, self.style = inner, inner.name, inner.level, inner.style
        self.weight = max(inner.weight, _LEAST_WEIGHTS.get(inner.name, 0.0))

    def scan(self, state: State) -> Iterator[Move]:
        return filter(None, (self.priced(state, move) for move in self.inner.scan(state)))

    def sample(self, state: State, rng: np.random.Generator) -> Move | None:
        return self.priced(state, self.inner.sample(state, rng))

    def apply(self, state: State, move: Move) -> None:
        self.inner.apply(state, move)

    def priced(self, state: State, move: Move | None) -> Move | None:
        """None if a term forbids where it leads, and did not forbid where it starts."""
        if move is None:
            return None
        state = _with_terms(state)
        before, was_forbidden = state.terms_objective, state.is_forbidden
        state.bookmark()
        try:
            self.inner.apply(state, move)
            if state.is_forbidden and not was_forbidden:
                return None
            return move._replace(delta=move.delta + (state.terms_objective - before))
        finally:
            state.rewind()


class PlanTermMoves(Moves):
    def __init__(self, compiled: NetworkMoves, size: int) -> None:
        self._compiled = compiled
        self._most_rounds = max(1, _HOSPITALS_PRICED_A_WALK // size)
        wrapped = [_OperatorWithTerms(each) for each in compiled.operators.values()]
        super().__init__(wrapped, compiled.attribute_count)

    def add(self, operator: Operator) -> None:
        super().add(operator)
        name = self.extras[-1]
        self.operators = {**self.operators, name: _OperatorWithTerms(self.operators[name])}

    def best_move(
        self,
        state: State,
        operators: Sequence[str],
        rng: np.random.Generator,
        memory: TabuMemory | None = None,
    ) -> Move | None:
        """The best of a short list: each operator's best without the terms, and a few at random."""
        best, best_score = None, math.inf
        for name in operators:
            operator = self.operators[name]
            assert isinstance(operator, _OperatorWithTerms)
            moves = [operator.sample(state, rng) for _ in range(_SAMPLES_A_SCAN)]
            if name in self._compiled.operators:
                blind = self._compiled.best_move(state, [name], rng, memory)
                moves.append(operator.priced(state, blind))
            for move in filter(None, moves):
                if (score := move.delta if memory is None else memory.score(move)) < best_score:
                    best, best_score = move, score
        return best

    def descend(
        self,
        state: State,
        operators: Sequence[str],
        rng: np.random.Generator,
        should_stop: Callable[[], bool],
    ) -> Mapping[str, OperatorCount]:
        """A compiled descent, if the terms let it gain; then move by move."""
        state, before = _with_terms(state), state.objective
        state.bookmark()
        compiled = [name for name in operators if name in self._compiled.operators]
        counts = self._compiled.descend(state, compiled, rng, should_stop)
        if state.objective > before:
            state.rewind()
            counts = _as_rejected(counts)
        return _sum(counts, super().descend(state, operators, rng, should_stop))

    def walk_within(
        self,
        state: State,
        weights: Mapping[str, float],
        allowance: Allowance,
        steps: int,
        rng: np.random.Generator,
        to_beat: float = math.inf,
    ) -> Walk:
        """It stops short of `steps` if the terms keep undoing its bursts."""
        state, names = _with_terms(state), [name for name in weights if weights[name] > 0]
        in_bursts = {
            name: weights[name]
            for name in names
            if name in self._compiled.operators
            and self.operators[name].level != Level.STRUCTURE
            and self.operators[name].style != Style.REBUILT
        }
        # The root evens the weights out: single moves are there for what bursts leave undone.
        shares = np.sqrt([weights[name] for name in names])
        drawn = rng.choice(len(names), min(steps, self._most_rounds), p=shares / shares.sum())
        counts: Mapping[str, OperatorCount] = dict.fromkeys(weights, OperatorCount())
        best, should_stop = None, out_of_time.get()

        def keep_if_best() -> None:
            nonlocal best, to_beat, allowance
            allowance = allowance.lowered(state)
            if state.cost < to_beat - 1e-10 * abs(state.cost) and state.feasible:
                best = state.snapshot()
                to_beat = best.cost

        for index in drawn.tolist():
            if steps <= 0 or should_stop():
                break
            name, started = names[index], perf_counter()
            move = self.operators[name].sample(state, rng)
            if move is not None and move.delta <= allowance.draw(state, rng):
                self.apply(state, move)
                keep_if_best()
            else:
                move = None
            counts, steps = _sum(counts, {name: counted(move, started)}), steps - 1
            if in_bursts and (length := min(int(state.burst), steps)):
                counts = _sum(counts, self._burst(state, in_bursts, allowance, length, rng))
                steps -= length
                keep_if_best()
        return Walk(best, counts)

    def _burst(
        self,
        state: PlanTermState,
        weights: Mapping[str, float],
        allowance: Allowance,
        steps: int,
        rng: np.random.Generator,
    ) -> Mapping[str, OperatorCount]:
        """Bursts grow while they are kept, and shrink while they are undone."""
        objective, terms = state.objective, state.terms_objective
        state.bookmark()
        counts = self._compiled.walk_within(state, weights, allowance, steps, rng, -math.inf).counts
        rise = min(state.objective - objective, state.terms_objective - terms)
        is_kept = rise <= allowance.temperature * rng.exponential() + allowance.rise
        is_kept = is_kept or state.objective <= allowance.ceiling
        state.burst = min(max(state.burst * (1.5 if is_kept else 0.6), 1.0), _LONGEST_BURST)
        if is_kept:
            return counts
        state.rewind()
        return _as_rejected(counts)


def _as_rejected(counts: Mapping[str, OperatorCount]) -> dict[str, OperatorCount]:
    return {name: OperatorCount(each.tried, seconds=each.seconds) for name, each in counts.items()}


def _sum(
    first: Mapping[str, OperatorCount], second: Mapping[str, OperatorCount]
) -> dict[str, OperatorCount]:
    return {
        **first,
        **{k: first[k].plus(each) if k in first else each for k, each in second.items()},
    }
