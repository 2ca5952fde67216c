import math
import signal
import threading
from dataclasses import replace

import pytest

from scndp.algorithms.milp.exact import Exact, Piecewise
from scndp.algorithms.milp.scope import MAX_SITES
from scndp.framework import Budget, InfeasibleError, InputError, solve
from scndp.problems.io.generated import generated
from scndp.problems.io.istanbul import istanbul
from scndp.problems.model.evaluation import evaluate
from scndp.problems.model.parameters import PLANNING
from scndp.problems.search.problem import NetworkProblem
from tests.algorithms.milp.test_bound import known_plan, with_model
from tests.brute_force import brute_force
from tests.tiny import KINDS, Tolls, tiny_instance

BOTH = pytest.mark.parametrize("method", [Exact, Piecewise])


def solved(instance, algorithm, budget=None, **options):
    """The result, once the plain evaluator has confirmed its plan."""
    problem = NetworkProblem(instance)
    result = solve(problem, algorithm, budget, **options)
    evaluation = evaluate(instance, problem.to_plan(result.best))
    assert evaluation.feasible
    assert evaluation.cost.total == pytest.approx(result.best.cost)
    assert 0 < result.lower_bound <= result.best.cost
    return result


@pytest.mark.parametrize("heuristic_iterations", [0, 2000])
@pytest.mark.parametrize("kind", KINDS)
def test_exact_proves_the_brute_force_optimum(kind, heuristic_iterations):
    instance = tiny_instance(kind, 11, hospitals=5)
    result = solved(instance, Exact(heuristic_iterations))
    assert result.optimal
    assert result.lower_bound == result.best.cost == pytest.approx(brute_force(instance), rel=2e-8)


def test_exact_proves_a_plan_with_direct_supply_two_main_banks_and_a_leg_term():
    instance = with_model(tiny_instance("asymmetric+direct+mains", 2, 5), terms={"tolls": Tolls()})
    result = solved(instance, Exact(heuristic_iterations=0))
    assert result.optimal
    assert result.best.cost == pytest.approx(brute_force(instance), rel=2e-8)


@pytest.mark.parametrize(("size", "scenario", "cost"), [(10, 11, 1988.58), (20, 2, 6272.82)])
def test_exact_proves_the_thesis_instances(size, scenario, cost):
    result = solved(istanbul(size, scenario), Exact(heuristic_iterations=0))
    assert result.optimal
    assert result.best.cost == pytest.approx(cost, abs=0.01)


def test_piecewise_gives_the_10x10_row_of_table_5_13():
    result = solved(istanbul(10), Piecewise(heuristic_iterations=0))
    figures = [
        result.lower_bound,
        *(result.metrics[f"{n}_cost"] for n in ("approximate", "actual")),
    ]
    assert figures == pytest.approx([2624.67] * 3, abs=0.25)


@pytest.mark.parametrize("kind", ["tight", "roles"])
def test_more_segments_close_in_on_the_optimum_from_below(kind):
    instance = tiny_instance(kind, 11, hospitals=5)
    optimum, bounds = brute_force(instance), []
    for segments in (1, 10, 1000):
        result = solved(instance, Piecewise(heuristic_iterations=0, segments=segments))
        assert result.lower_bound == pytest.approx(result.metrics["approximate_cost"])
        assert optimum - 1e-6 <= result.best.cost <= result.metrics["actual_cost"] + 1e-6
        assert segments == 1000 or not result.optimal
        bounds.append(result.lower_bound)
    assert bounds[0] < bounds[1] < bounds[2] <= optimum + 1e-6
    assert bounds[2] == pytest.approx(optimum, rel=1e-5)


def test_one_segment_makes_stock_the_same_in_every_plan():
    instance = with_model(tiny_instance("thesis", 3, hospitals=5), facility_cost=0)
    pooled = instance.model.holding_cost * instance.model.z * math.sqrt(instance.variance.sum())
    result = solved(instance, Piecewise(heuristic_iterations=0, segments=1))
    without_stock = brute_force(with_model(instance, holding_cost=0))
    assert result.metrics["approximate_cost"] == pytest.approx(without_stock + pooled)


@BOTH
def test_the_same_seed_and_iterations_give_the_same_plan_and_bound(method):
    instance = istanbul(20, 2, PLANNING)
    first, second = (solved(instance, method(50), Budget(max_iterations=6)) for _ in range(2))
    assert first.iterations == 6
    assert not first.optimal
    assert first.best.genotype.tolist() == second.best.genotype.tolist()
    assert first.lower_bound == second.lower_bound


@BOTH
@pytest.mark.parametrize("budget", [Budget(max_iterations=0), Budget(time_limit=0.2)])
def test_a_start_is_never_made_worse(method, budget):
    instance, plan, cost = known_plan("planning", 50)
    start = NetworkProblem(instance).to_solution(plan)
    result = solved(instance, method(100), budget, start=start)
    assert result.lower_bound < result.best.cost <= cost + 1e-6
    assert not result.optimal


@pytest.mark.parametrize("heuristic_iterations", [100, 10**12])
def test_ctrl_c_ends_either_phase_with_a_plan_and_a_bound(heuristic_iterations):
    instance, _, cost = known_plan("planning", 100)
    timer = threading.Timer(0.3, signal.raise_signal, [signal.SIGINT])

    def start_timer_once(_):
        if timer.ident is None:
            timer.start()

    algorithm = Exact(heuristic_iterations)
    result = solved(instance, algorithm, Budget(time_limit=100), observers=[start_timer_once])
    assert result.interrupted
    assert result.seconds < 30
    assert result.lower_bound < cost
    assert not result.optimal


@BOTH
def test_an_impossible_problem_is_proven_so(method):
    instance = tiny_instance("planning", 1, hospitals=4)
    van = replace(instance.model.van, max_routes=1, max_minutes=35)
    with pytest.raises(InfeasibleError, match="proven"):
        solve(NetworkProblem(with_model(instance, max_banks=1, van=van)), method(100))


@BOTH
def test_an_oversized_model_is_refused_before_any_search(method):
    with pytest.raises(InputError, match=f"the limit .* is {MAX_SITES}"):
        method().prepare(NetworkProblem(generated(MAX_SITES + 1)))


def test_keys_are_checked():
    with pytest.raises(InputError, match=r"algorithm\.segments"):
        Piecewise(segments=0)
    with pytest.raises(InputError, match=r"algorithm\.heuristic_iterations"):
        Piecewise(heuristic_iterations=-1)
