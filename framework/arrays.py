"""The short way to a new problem: a solution is a list of integers, priced from scratch."""

import math
from abc import abstractmethod
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import islice
from typing import Self

import numpy as np

from scndp.framework.errors import InputError
from scndp.framework.moves import Moves, TabuMemory
from scndp.framework.operators import Move, Operator, Sampler, changed, has_own_sample
from scndp.framework.problem import Encoding, Evaluator, Problem
from scndp.framework.solution import Genotype, Solution, State

#: The random moves, or random solutions, from which a default is estimated.
_SAMPLES, _PENALTY_SAMPLES = 100, 30
_PENALTY_FACTOR, _PENALTY_RANGE = 1.3, 1e6
_LONGEST_SCAN, _LEAST_SAMPLE = 500, 50


class ArrayProblem(Problem):
    """Define `random_genes`, `cost` and `operators`. The rest of `Problem` follows from them."""

    #: What one unit of `violation` adds to the objective. Unless you set it, searches adapt it.
    penalty: float = 1e6

    @abstractmethod
    def random_genes(self, rng: np.random.Generator) -> Iterable[int]:
        """A random solution. All solutions have the same length."""

    @abstractmethod
    def cost(self, genes: list[int]) -> float:
        """What to minimise."""

    @abstractmethod
    def operators(self) -> Sequence[Operator]:
        """The kinds of move. Each reads and changes `state.genes`."""

    def repair(self, genes: list[int]) -> Iterable[int]:
        """Make genes valid, as after a crossover. Valid genes must come back unchanged."""
        return genes

    def violation(self, genes: list[int]) -> float:
        """By how much the solution breaks the rules; 0 if it keeps them."""
        return 0.0

    def objective(self, genes: list[int]) -> float:
        """The cost plus the penalty for broken rules. A move's delta is the change in this."""
        return self.cost(genes) + self.penalty * self.violation(genes)

    def initial(self, rng: np.random.Generator) -> "ArrayState":
        return ArrayState(self, self.random_genes(rng))

    def prepare(self, operators: Collection[str] | None = None) -> None:
        _ = self.size, self.cost_step  # estimate them before the clock starts

    @cached_property
    def encoding(self) -> Encoding:  # type: ignore[override]
        return _Encoding(self)

    @cached_property
    def evaluator(self) -> Evaluator:  # type: ignore[override]
        return _Evaluator()

    @cached_property
    def moves(self) -> Moves:  # type: ignore[override]
        operators = self.operators()
        if not operators:
            raise InputError(f"{type(self).__name__}.operators() must return at least one operator")
        return _Moves(operators)

    @cached_property
    def size(self) -> int:  # type: ignore[override]
        return len(self.initial(np.random.default_rng(0)).genes)

    @cached_property
    def cost_step(self) -> float:  # type: ignore[override]
        """The lower quartile of what random moves change the cost by."""
        rng = np.random.default_rng(0)
        state = self.initial(rng)
        changes = [abs(moved.cost - state.cost) for _, moved in _trials(state, _SAMPLES, rng)]
        changes = [change for change in changes if change > 1e-9 * abs(state.cost)]
        return float(np.quantile(changes, 0.25)) if changes else 1.0

    def with_operators(self, operators: Mapping[str, float | Operator]) -> Self:
        copy = super().with_operators(operators)
        if isinstance(vars(copy).get("encoding"), _Encoding):  # its states would be the original's
            del vars(copy)["encoding"]
        return copy


def _trials(
    state: "ArrayState", count: int, rng: np.random.Generator
) -> Iterator[tuple[Move, "ArrayState"]]:
    """Random moves of each operator in turn, with the states that they lead to."""
    operators, sampler = list(state.problem.moves.operators.values()), Sampler(state, rng)
    for draw in range(count):
        operator = operators[draw % len(operators)]
        if (move := sampler.sample(operator)) is not None:
            moved = ArrayState(state.problem, state.genes)
            moved._tried = state._tried
            operator.apply(moved, move)
            yield move, moved


def _first_penalty(problem: ArrayProblem, genes: list[int]) -> float | None:
    """What moves from `genes` trade a unit of violation for; None if none changes the violation.

    It is 0 if an operator's deltas do not follow the state's penalty, which then must not adapt.
    """
    state, costs, violations = ArrayState(_with_penalty(problem, 1.0), genes), [], []
    before, objective = state.snapshot(), state.objective
    for move, moved in _trials(state, _PENALTY_SAMPLES, np.random.default_rng(0)):
        if not math.isclose(objective + move.delta, moved.objective, rel_tol=1e-6, abs_tol=1e-6):
            return 0.0
        if (after := moved.snapshot()).violation != before.violation:
            costs.append(abs(after.cost - before.cost))
            violations.append(abs(after.violation - before.violation))
    if not costs:
        return None
    return max(float(np.mean(costs)), problem.cost_step) / float(np.mean(violations))


def _with_penalty(problem: ArrayProblem, penalty: float) -> ArrayProblem:
    """A copy for one state. The original still does the pricing, and keeps what that caches."""
    return changed(problem, penalty=penalty, cost=problem.cost, violation=problem.violation)


class ArrayState(State):
    """The state of an `ArrayProblem`. Operators change its `genes`, and its cost follows.

    While it is relaxed, `problem` is a copy whose `penalty` is this state's own.
    """

    #: The genes last priced, and those last tried, each with their cost and violation.
    _priced: tuple[list[int] | None, float, float] = None, 0.0, 0.0
    _tried = _priced
    #: While relaxed, the problem itself.
    _strict: ArrayProblem | None = None
    #: The first and the latest relaxed penalty, and the calls of `relax` so far.
    _penalties: tuple[float | None, float, int] = None, 0.0, 0

    def __init__(self, problem: ArrayProblem, genes: Iterable[int]) -> None:
        self.problem, self.genes = problem, list(map(int, genes))

    @property
    def cost(self) -> float:
        return self._figures()[1]

    @property
    def feasible(self) -> bool:
        return not self._figures()[2]

    @property
    def objective(self) -> float:
        if type(self.problem).objective is not ArrayProblem.objective:
            return float(self.problem.objective(self.genes))
        _, cost, violation = self._figures()
        return cost + self.problem.penalty * violation

    def delta_to(self, genes: list[int]) -> float:
        """How much the objective would rise if the state had these genes."""
        if type(self.problem).objective is not ArrayProblem.objective:
            return float(self.problem.objective(genes)) - self.objective
        _, cost, violation = self._figures()
        _, new_cost, new_violation = self._tried = self._price(genes)
        return new_cost - cost + self.problem.penalty * (new_violation - violation)

    def snapshot(self) -> Solution:
        return Solution(np.array(self.genes, np.int64), *self._figures()[1:])

    def relax(self, feasible_share: float) -> None:
        problem = self._strict or self.problem
        has_rules = type(problem).violation is not ArrayProblem.violation
        if not has_rules or problem.penalty is not ArrayProblem.penalty:
            return
        first, penalty, calls = self._penalties
        if first is None and calls.bit_count() <= 1:  # ever more rarely, until a rule is near
            first = _first_penalty(problem, self.genes)
        if first:
            # Up while a rule is broken and down while not, in steps that balance at the share.
            step = feasible_share - self.feasible if self._strict else 0.0
            penalty = (penalty or first) * _PENALTY_FACTOR**step
            penalty = min(max(penalty, first / _PENALTY_RANGE), first * _PENALTY_RANGE)
            self._strict, self.problem = problem, _with_penalty(problem, penalty)
        self._penalties = first, penalty, calls + 1

    def enforce(self) -> None:
        self._strict, self.problem = None, self._strict or self.problem

    def _figures(self) -> tuple[list[int] | None, float, float]:
        if self._priced[0] != (genes := list(self.genes)):
            self._priced = self._tried if self._tried[0] == genes else self._price(self.genes)
        return self._priced

    def _price(self, genes: list[int]) -> tuple[list[int], float, float]:
        return list(genes), float(self.problem.cost(genes)), float(self.problem.violation(genes))


class _Moves(Moves):
    """In place of a long scan it takes a sample, if the operator can draw one.

    Tabu search does so for any long scan. A descent does only if each move calls `cost`.
    """

    def __init__(self, operators: Sequence[Operator]) -> None:
        super().__init__(operators)
        self._scans: dict[str, tuple[int, int]] = {}

    def add(self, operator: Operator) -> None:
        super().add(operator)
        self._scans = {}

    def _candidates(
        self, state: State, name: str, rng: np.random.Generator, memory: TabuMemory | None
    ) -> Iterable[Move]:
        operator = self.operators[name]
        if isinstance(state, ArrayState) and has_own_sample(operator):
            if name not in self._scans:
                self._scans[name] = _scan_length(state.problem, operator)
            moves, costs = self._scans[name]
            if max(costs, moves if memory else 0) > _LONGEST_SCAN:
                count = min(max(len(state.genes), _LEAST_SAMPLE), _LONGEST_SCAN)
                return filter(None, (operator.sample(state, rng) for _ in range(count)))
        return operator.scan(state)


def _scan_length(problem: ArrayProblem, operator: Operator) -> tuple[int, int]:
    """The moves at the start of a scan, and the calls of `cost` that they take."""
    genes, calls = problem.initial(np.random.default_rng(0)).genes, list[None]()
    if list_places := getattr(operator, "_scanned_places", None):  # ours list them unpriced
        count = len(list(islice(list_places(genes), _LONGEST_SCAN + 1)))
        return count, count

    def noted(genes: list[int]) -> float:
        calls.append(None)
        return problem.cost(genes)

    state = ArrayState(changed(problem, cost=noted), genes)
    return len(list(islice(operator.scan(state), _LONGEST_SCAN + 1))), len(calls)


class _Encoding(Encoding):
    def __init__(self, problem: ArrayProblem) -> None:
        self._problem = problem

    def encode(self, state: State) -> Genotype:
        assert isinstance(state, ArrayState)
        return np.array(state.genes, np.int64)

    def decode(self, genotype: Genotype, reuse: State | None = None) -> ArrayState:
        state = ArrayState(self._problem, self._problem.repair(genotype.tolist()))
        if len(state.genes) != len(genotype):
            raise InputError(f"repair turned {len(genotype)} genes into {len(state.genes)}")
        if isinstance(reuse, ArrayState):
            state._penalties = reuse._penalties
        return state

    def choices(self) -> Sequence[Genotype]:
        """The values that each gene takes in random solutions."""
        rng = np.random.default_rng(0)
        solutions = np.array([self._problem.initial(rng).genes for _ in range(_SAMPLES)])
        return [np.unique(values) for values in solutions.T]


class _Evaluator(Evaluator):
    def parts(self, state: State) -> Mapping[str, float]:
        return {"cost": state.cost}

    def delta(self, state: State, move: Move) -> float:
        return move.delta
