"""Every operator against the plain evaluator, along seeded random walks."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from scndp.framework import Moves, Style, TabuMemory
from scndp.problems.io.generated import generated
from scndp.problems.model.evaluation import evaluate
from scndp.problems.model.parameters import PLANNING
from scndp.problems.search.problem import NetworkProblem
from tests.tiny import ALL_KINDS, DRIVEN_KINDS, tiny_instance

EVERY_KIND = (*ALL_KINDS, *DRIVEN_KINDS)
#: The rules that a search may break at a price, by the last word of their names.
SOFT_RULES = {
    *("facility_capacity", "max_reach_minutes", "road", "capacity", "max_minutes"),
    *("max_carry_minutes", "closes", "ends", "overtime", "on_call_below", "max_vans"),
    "backup_minutes",
}


def problem_of(kind, seed, hospitals):
    problem = NetworkProblem(tiny_instance(kind, seed, hospitals))
    problem.prepare()
    return problem


def check(problem, state):
    """The search and the plain evaluator agree, and the encoding loses nothing."""
    solution = state.snapshot()
    evaluation = evaluate(problem.instance, problem.to_plan(solution))
    broken = {each.rule.rpartition(".")[2] for each in evaluation.broken_rules}
    assert broken <= SOFT_RULES
    assert state.feasible == solution.feasible == evaluation.feasible
    if not broken & {"road", "closes", "ends"}:  # the two time such a route differently
        assert problem.reprice(solution).cost == pytest.approx(evaluation.cost.total, rel=1e-9)
        # The table blurs the jumps of perishable stock, which are large in so small a network.
        blur = 0.06 if problem.instance.model.is_perishable else 0.02
        assert state.cost == solution.cost == pytest.approx(evaluation.cost.total, rel=blur)
    again = problem.thaw(solution)
    assert np.array_equal(problem.encoding.encode(again), solution.genotype)
    return evaluation


@pytest.mark.parametrize("relaxed", [pytest.param(False, marks=pytest.mark.slow), True])
@pytest.mark.parametrize("kind", [*EVERY_KIND, "asymmetric+plan"])
def test_each_delta_is_the_real_change_and_rules_are_kept(kind, relaxed):
    applied = set()
    for seed, hospitals in enumerate([5, 12, 25]):
        problem, rng = problem_of(kind, seed, hospitals), np.random.default_rng(seed)
        state = problem.initial(rng)
        if relaxed:
            state.relax(0.5)
        operators = list(problem.moves.operators.values())
        # In one fixed order, a walk may never have the two banks that some moves need.
        for operator in rng.permutation(8 * [*operators, problem.moves.operators["open_bank"]]):
            before, was_feasible, genotype = state.objective, state.feasible, state.snapshot()
            moves = (operator.sample(state, rng) for _ in range(20))
            move = next(filter(None, moves), None)
            assert np.array_equal(state.snapshot().genotype, genotype.genotype)
            if move is None:
                continue
            noise = 1e-10 * before
            assert problem.evaluator.delta(state, move) == pytest.approx(move.delta, abs=noise)
            assert all(0 <= a < problem.moves.attribute_count for a in move.added + move.dropped)
            operator.apply(state, move)
            noise = 1e-10 * max(before, state.objective)
            assert state.objective - before == pytest.approx(move.delta, abs=noise), move
            assert state.feasible or relaxed or not was_feasible
            check(problem, state)
            applied.add(operator.name)
    assert applied == set(problem.moves.operators)


@pytest.mark.parametrize("kind", EVERY_KIND)
def test_scanned_moves_price_truly_and_the_compiled_scan_finds_the_best(kind):
    problem, rng = problem_of(kind, 1, 12), np.random.default_rng(1)
    state = problem.initial(rng)
    state.relax(0.5)
    solution = state.snapshot()
    for name in problem.moves.names(Style.ELEMENTARY):
        state = problem.thaw(solution, state)
        moves = list(problem.moves.operators[name].scan(state))
        best = problem.moves.best_move(state, [name], rng)
        assert (best is None) == (not moves)
        if moves and name != "swap_star":  # its scan prunes by the triangle inequality
            assert best.delta == min(move.delta for move in moves)
        for move in islice(moves, 0, None, 3):
            state = problem.thaw(solution, state)
            before = state.objective
            problem.moves.apply(state, move)
            assert state.objective - before == pytest.approx(move.delta, abs=1e-9 * before)
            check(problem, state)


def test_the_compiled_scan_obeys_tabu_memory_as_the_plain_one_does():
    problem, rng = problem_of("asymmetric", 2, 14), np.random.default_rng(2)
    state, count = problem.initial(rng), problem.moves.attribute_count
    state.relax(0.5)
    memory = TabuMemory(np.zeros(count, np.int64), np.zeros(count), frequency_weight=3.0)
    for memory.now in range(25):
        move = problem.moves.best_move(state, ["swap", "two_opt"], rng, memory)
        plain = Moves.best_move(problem.moves, state, ["swap", "two_opt"], rng, memory)
        assert memory.score(move) == pytest.approx(memory.score(plain))
        problem.moves.apply(state, move)
        memory.expiry[list(move.dropped)] = memory.now + 3
        memory.frequency[list(move.added)] += 1


@pytest.mark.parametrize("kind", EVERY_KIND)
def test_annealing_and_descent_keep_true_totals(kind):
    problem, rng = problem_of(kind, 3, 30), np.random.default_rng(3)
    moves, state = problem.moves, problem.initial(rng)
    weights = dict.fromkeys(moves.names(Style.ELEMENTARY) + moves.names(Style.REPAIRED), 1.0)
    for _ in range(10):
        state.relax(0.5)
        walk = moves.anneal(state, weights, problem.cost_step, 200, rng)
        assert sum(count.tried for count in walk.counts.values()) == 200
        check(problem, state)
        if walk.best:
            total = check(problem, problem.thaw(walk.best)).cost.total
            assert total == pytest.approx(problem.reprice(walk.best).cost)
    before = state.objective
    moves.descend(state, moves.names(Style.ELEMENTARY), rng, lambda: False)
    assert state.objective <= before
    evaluation = check(problem, state)
    if evaluation.feasible:
        parts = problem.evaluator.parts(state)
        assert {"total": sum(parts.values()), **parts} == pytest.approx(evaluation.cost.as_dict())
        reach = max((bank.reach_minutes for bank in evaluation.stocks), default=0.0)
        assert problem.evaluator.objectives(state)[1] == pytest.approx(reach)


@pytest.mark.parametrize("kind", EVERY_KIND)
def test_any_genotype_decodes_to_a_whole_plan(kind):
    problem, rng = problem_of(kind, 4, 15), np.random.default_rng(4)
    encoding = problem.encoding
    for _ in range(30):
        parents = [encoding.encode(problem.initial(rng)) for _ in range(2)]
        noise = rng.integers(-3, 20, len(parents[0]))
        chosen = np.array([rng.choice(values) for values in encoding.choices()])
        children = [encoding.crossover(one, parents[1], rng) for one in (parents[0], noise)]
        for genotype in (noise, chosen, *children):
            check(problem, encoding.decode(genotype))


@pytest.mark.parametrize("trucks", [None, 3])
def test_the_shortcuts_among_many_banks_keep_true_totals(trucks):
    model = replace(PLANNING, min_banks=40, truck=replace(PLANNING.truck, max_routes=trucks))
    problem, rng = NetworkProblem(generated(250, model=model)), np.random.default_rng(5)
    state = problem.initial(rng)
    assert check(problem, state).feasible == (trucks is None)
    weights = dict.fromkeys(problem.moves.names(Style.REPAIRED), 1.0)
    for _ in range(3):
        problem.moves.anneal(state, weights, problem.cost_step, 100, rng)
        check(problem, state)
        state.relax(0.5)
