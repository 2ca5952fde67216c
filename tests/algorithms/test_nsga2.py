import json
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import pytest

from scndp.algorithms.front import hypervolume
from scndp.algorithms.nsga2 import NSGA2
from scndp.framework import Budget, InputError, solve
from scndp.problems.io.istanbul import istanbul
from scndp.problems.model.evaluation import evaluate
from scndp.problems.model.parameters import PLANNING
from scndp.problems.search.problem import NetworkProblem
from tests.brute_force import brute_force
from tests.tiny import tiny_instance


def longest_drive(instance, plan):
    index = instance.index
    drives = [(index[route[0]], index[stop]) for route in plan.van_routes for stop in route[1:-1]]
    return max((instance.minutes(*drive) for drive in drives), default=0.0)


def test_hypervolume_is_the_dominated_share_of_the_box():
    # Two rectangles, 3 × 1 and 2 × 3, overlap in 2 × 1. The other points add nothing.
    assert hypervolume([(1, 3), (2, 1), (3, 3), (5, 0)], (4, 4)) == pytest.approx(7 / 16)
    assert hypervolume([], (4, 4)) == hypervolume([(1, 0)], (4, 0)) == 0


@pytest.mark.parametrize("kind", ["tight", "asymmetric"])
def test_the_front_of_a_tiny_instance_is_the_true_one(kind):
    instance = tiny_instance(kind, 1, hospitals=5)

    def cheapest_within(minutes):
        model = replace(instance.model, max_reach_minutes=minutes)
        return brute_force(replace(instance, model=model))

    front = solve(NetworkProblem(instance), NSGA2(), Budget(max_iterations=400)).front
    costs, drives = zip(*(point.objectives for point in front), strict=True)
    assert len(front) > 2 and drives[-1] == 0
    # Each point is the cheapest plan that beats the drive of the one before.
    true_costs = [brute_force(instance), *(cheapest_within(drive - 1e-4) for drive in drives[:-1])]
    assert costs == pytest.approx(true_costs)


@pytest.mark.parametrize("workers", [1, 2])
def test_each_point_is_a_checked_plan_and_the_first_is_the_result(workers):
    instance = istanbul(20, model=PLANNING)
    problem = NetworkProblem(instance)
    result = solve(problem, NSGA2(population=8), Budget(max_iterations=100), workers=workers)
    assert 2 < len(result.front) <= 8
    assert result.front[0].solution.cost == pytest.approx(result.best.cost)
    for point in result.front:
        plan = problem.to_plan(point.solution)
        evaluation = evaluate(instance, plan)
        assert evaluation.feasible
        assert point.objectives == pytest.approx(
            (evaluation.cost.total, longest_drive(instance, plan))
        )
    for cheaper, closer in pairwise(point.objectives for point in result.front):
        assert cheaper[0] < closer[0] and cheaper[1] > closer[1]


def test_the_reference_point_is_the_same_in_every_run_unless_it_is_given():
    problem = NetworkProblem(istanbul(10, model=PLANNING))

    def metrics(seed, iterations, **keys):
        return solve(problem, NSGA2(**keys), Budget(max_iterations=iterations), seed=seed).metrics

    short, long, given = metrics(1, 1), metrics(2, 80), metrics(1, 1, reference=(9000, 50))
    keys = ("reference_cost", "reference_second_objective")
    assert [short[key] for key in keys] == [long[key] for key in keys]
    assert 0 < short["hypervolume"] < long["hypervolume"] < 1
    assert [given[key] for key in keys] == [9000, 50]
    with pytest.raises(InputError, match="two numbers"):
        NSGA2(reference=(1.0,))


def test_the_command_saves_plans_that_can_be_started_from(cli):
    base = "instance=10x10 model=planning tracking=none reports=false"
    keys = "algorithm=nsga2 algorithm.reference=[9000,50] max_iterations=60"
    assert cli(f"{base} {keys} out=all").status == 0
    files = sorted(Path("all/front").iterdir())
    totals = [
        json.loads(file.read_text())["cost"]["total"] for file in [Path("all/plan.json"), *files]
    ]
    assert len(files) > 2 and totals[0] == pytest.approx(min(totals[1:]))
    assert cli(f"{base} task=evaluate start={files[-1]}").status == 0
