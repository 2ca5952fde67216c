"""The short way to a new problem: a solution is a list of integers, priced from scratch."""

from abc import abstractmethod
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cached_property

import numpy as np

from scndp.framework.errors import InputError
from scndp.framework.moves import Moves
from scndp.framework.operators import Move, Operator, Sampler
from scndp.framework.problem import Encoding, Evaluator, Problem
from scndp.framework.solution import Genotype, Solution, State

#: The random moves, or random solutions, from which a default is estimated.
_SAMPLES = 100


class ArrayProblem(Problem):
    """Define `random_genes`, `cost` and `operators`. The rest of `Problem` follows from them."""

    #: What one unit of `violation` adds to the objective.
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
        return Moves(operators)

    @cached_property
    def size(self) -> int:  # type: ignore[override]
        return len(self.initial(np.random.default_rng(0)).genes)

    @cached_property
    def cost_step(self) -> float:  # type: ignore[override]
        """The lower quartile of what random moves change the cost by."""
        rng = np.random.default_rng(0)
        state, operators = self.initial(rng), list(self.moves.operators.values())
        sampler, cost, changes = Sampler(state, rng), state.cost, []
        for draw in range(_SAMPLES):
            operator = operators[draw % len(operators)]
            if (move := sampler.sample(operator)) is not None:
                moved = ArrayState(self, state.genes)
                operator.apply(moved, move)
                changes.append(abs(moved.cost - cost))
        changes = [change for change in changes if change > 1e-9 * abs(cost)]
        return float(np.quantile(changes, 0.25)) if changes else 1.0


class ArrayState(State):
    """The state of an `ArrayProblem`. Operators change its `genes`, and its cost follows."""

    def __init__(self, problem: ArrayProblem, genes: Iterable[int]) -> None:
        self.problem, self.genes = problem, list(map(int, genes))

    @property
    def cost(self) -> float:
        return float(self.problem.cost(self.genes))

    @property
    def feasible(self) -> bool:
        return not self.problem.violation(self.genes)

    @property
    def objective(self) -> float:
        return float(self.problem.objective(self.genes))

    def snapshot(self) -> Solution:
        violation = float(self.problem.violation(self.genes))
        return Solution(np.array(self.genes, np.int64), self.cost, violation)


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
