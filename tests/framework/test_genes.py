"""Permutations and bits, the penalty that adapts, and the scans that are bounded."""

from dataclasses import dataclass
from itertools import permutations, product

import numpy as np
import pytest

import scndp
from benchmarks.other_problems import FlowShop, Knapsack
from scndp.framework import (
    ArrayProblem,
    Budget,
    InputError,
    Move,
    Operator,
    PermutationProblem,
    solve,
)

ITERATIONS = {"sa": 2500, "tabu": 60, "ga": 12, "vns": 15, "lns": 2000}


@dataclass(frozen=True)
class Tardiness(PermutationProblem):
    size: int = 6

    def cost(self, genes):
        ends = np.cumsum([(7, 2, 9, 4, 5, 3)[job] for job in genes]).tolist()
        return sum(
            max(0, end - 3 * job) * (1 + job % 3) for job, end in zip(genes, ends, strict=True)
        )


def test_the_benchmarks_makespan_is_the_plain_one():
    shop, order, ends = FlowShop(1, 7), [3, 0, 6, 1, 5, 2, 4], [0] * 21
    for job, machine in product(order, range(20)):
        ends[machine + 1] = max(ends[machine], ends[machine + 1]) + shop.minutes[machine, job]
    assert shop.cost(order) == ends[-1] == shop.cost(np.array([order, order]))[1]


@pytest.mark.parametrize("name", ITERATIONS)
def test_a_cost_is_enough_to_find_the_optimum(name):
    budget, knapsack = Budget(max_iterations=ITERATIONS[name]), Knapsack(1, 9)
    least = min(map(Tardiness().cost, permutations(range(6))))
    assert solve(Tardiness(), name, budget).best.cost == least
    packings = np.array(list(product((0, 1), repeat=9)))
    least = knapsack.cost(packings[knapsack.violation(packings) == 0]).min()
    assert solve(knapsack, name, budget).best.rank == (0, least)


@pytest.mark.parametrize(
    ("problem", "names"),
    [(Tardiness(), ["shift", "swap", "reverse"]), (Knapsack(1, 12), ["flip", "exchange"])],
)
def test_the_usual_operators_conform_and_draw_every_move_that_they_scan(problem, names):
    assert list(problem.moves.operators) == names
    rng = np.random.default_rng(1)
    state = problem.initial(rng)

    def after(move):
        moved = problem.thaw(state.snapshot())
        problem.moves.apply(moved, move)
        return tuple(moved.genes)

    for name, operator in problem.moves.operators.items():
        scndp.check_operator(name, problem, moves=40)
        drawn = {after(operator.sample(state, rng)) for _ in range(400)}
        assert drawn == set(map(after, operator.scan(state)))


def test_one_gene_is_enough_and_no_size_is_explained():
    class Sizeless(PermutationProblem):
        def cost(self, genes):
            return 0

    assert solve(Tardiness(1), "lns", Budget(max_iterations=50)).best.cost == 7
    with pytest.raises(InputError, match="Sizeless needs `size`"):
        solve(Sizeless(), "lns")


class Flip(Operator):
    """Prices by the state's problem, or else by one that it holds."""

    def __init__(self, problem=None):
        self.problem = problem

    def scan(self, state):
        for place in range(len(state.genes)):
            genes = [gene ^ (at == place) for at, gene in enumerate(state.genes)]
            after = (self.problem or state.problem).objective(genes)
            yield Move(self.name, after - state.objective, (place,))

    def apply(self, state, move):
        state.genes[move.arguments[0]] ^= 1


class Bag(ArrayProblem):
    """Each item gains 100, and five fit. So a unit of violation is worth 100."""

    def __init__(self, operator_holds_it=False):
        self.operator = Flip(self if operator_holds_it else None)

    def random_genes(self, rng):
        return [0] * 10

    def cost(self, genes):
        return -100 * sum(genes)

    def violation(self, genes):
        return max(0, sum(genes) - 5)

    def operators(self):
        return [self.operator]


def relaxed_walk(problem, share):
    rng = np.random.default_rng(1)
    state, kept = problem.initial(rng), []
    for _ in range(150):
        state.relax(share)
        problem.moves.anneal(state, {"flip": 1}, 5.0, 8, rng)
        kept.append(state.feasible)
    return state, np.mean(kept[10:])


@pytest.mark.parametrize("share", [0.2, 0.7])
def test_the_penalty_settles_at_what_a_violation_gains(share):
    problem = Bag()
    state, kept = relaxed_walk(problem, share)
    assert kept == pytest.approx(share, abs=0.07) and 50 < state.problem.penalty < 200
    state.enforce()
    assert state.problem is problem and problem.penalty == 1e6


def test_the_penalty_stays_if_it_was_set_or_an_operator_would_not_follow_it():
    chosen = Bag()
    chosen.penalty = 500.0
    for problem in (chosen, Bag(operator_holds_it=True)):
        state, kept = relaxed_walk(problem, 0.2)
        assert state.problem is problem and kept == 1


class DrawnSwap(Operator):
    def scan(self, state):
        return (self.move(state, *pair) for pair in permutations(range(len(state.genes)), 2))

    def sample(self, state, rng):
        return self.move(state, *rng.integers(len(state.genes), size=2))

    def move(self, state, one, other):
        genes = list(state.genes)
        genes[one], genes[other] = genes[other], genes[one]
        return Move(self.name, state.problem.objective(genes) - state.objective, tuple(genes))

    def apply(self, state, move):
        state.genes[:] = move.arguments


@pytest.mark.parametrize("operators", [{}, {"mine": DrawnSwap(), "shift": 0, "swap": 0}])
def test_tabu_prices_a_bounded_number_of_moves_for_each_that_it_makes(operators):
    calls = []

    class Counted(PermutationProblem):
        size = 50

        def cost(self, genes):
            calls.append(None)
            return int(genes[0] < genes[1])

    solve(Counted(), "tabu", Budget(max_iterations=30), operators=operators)
    assert len(calls) < 30 * 200  # a whole scan of one operator takes 1,225 or 2,450
