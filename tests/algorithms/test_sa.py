import pytest

from scndp.algorithms.sa import SA
from scndp.framework import Budget, solve
from scndp.problems.io.istanbul import istanbul
from scndp.problems.model.evaluation import evaluate
from scndp.problems.model.parameters import PLANNING
from scndp.problems.search.problem import NetworkProblem
from tests.tiny import tiny_instance


@pytest.mark.parametrize(("scenario", "optimum"), [(1, 2624.67), (2, 3352.78), (10, 3897.98)])
def test_it_finds_the_optima_of_table_5_16(scenario, optimum):
    result = solve(NetworkProblem(istanbul(10, scenario)), SA())
    assert result.best.cost == pytest.approx(optimum, abs=0.25)


def location_moves(algorithm, size):
    counts = solve(NetworkProblem(istanbul(size)), algorithm).operator_counts
    return counts["add_drop"].tried + counts["swap_location"].tried


def test_the_location_phase_ends_at_the_final_temperature_or_its_iterations():
    # 250 × 0.95^197 is the last temperature above 0.01.
    assert location_moves(SA(), 20) == 198 * 10
    assert location_moves(SA(cooling_rate=0.99), 20) == 2000
    assert location_moves(SA(phase_iterations=77), 20) == 77


def test_a_phase_ends_once_it_has_gone_long_enough_without_a_new_best():
    result = solve(NetworkProblem(istanbul(20)), SA(stall_iterations=100, or_opt=False))
    counts = result.operator_counts
    located = counts["add_drop"].tried + counts["swap_location"].tried
    # A gain is reported before its move is counted, and a temperature has 10 moves.
    last_gain = 1 + max(point.iteration for point in result.curve if point.iteration < located)
    assert 100 <= located - last_gain < 110
    assert 100 <= counts["insertion"].tried < 1980


def test_with_a_limit_it_restarts_until_the_budget_is_used():
    result = solve(NetworkProblem(istanbul(10)), SA(), Budget(max_iterations=7000))
    assert result.iterations == 7000
    assert result.operator_counts["add_drop"].tried > 1000


@pytest.mark.parametrize(
    "instance", [istanbul(75, 10, PLANNING), tiny_instance("tight", 1, 20)], ids=["75", "tight"]
)
def test_its_plans_keep_the_limits(instance):
    problem = NetworkProblem(instance)
    assert evaluate(instance, problem.to_plan(solve(problem, SA()).best)).feasible
