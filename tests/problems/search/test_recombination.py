import math
from dataclasses import replace

import numpy as np
import pytest

from scndp.problems.model.evaluation import evaluate
from scndp.problems.model.instance import Instance, Role, Site
from scndp.problems.model.parameters import PLANNING
from scndp.problems.model.plan import Plan
from scndp.problems.search.problem import NetworkProblem
from tests.tiny import KINDS, tiny_instance


def two_arms():
    """Bank x has hospitals a, b, c on a line to its west, and d, e, f to its east."""
    places = {"m": 0, "x": 0, "a": -1, "b": -2, "c": -3, "d": 1, "e": 2, "f": 3}
    roles = {"m": Role.MAIN, "x": Role.SITE}
    sites = [
        Site(name, 0, x, 0 if name in roles else 70, role=roles.get(name, Role.NO_BANK))
        for name, x in places.items()
    ]
    x = np.array(list(places.values()), dtype=float)
    model = replace(PLANNING, van=replace(PLANNING.van, capacity=30))
    return Instance("arms", tuple(sites), model, abs(x[:, None] - x))


def solutions_of(problem, *plans):
    trucks = (tuple("mxm"),)
    return [problem.to_solution(Plan(("x",), trucks, tuple(map(tuple, vans)))) for vans in plans]


def test_it_takes_the_better_route_of_each_plan():
    problem = NetworkProblem(two_arms())
    halves = solutions_of(problem, ["xabcx", "xedfx"], ["xbacx", "xdefx"])
    combined = problem.to_plan(problem.recombine(halves, math.inf, lambda: False))
    assert combined.van_routes == (tuple("xabcx"), tuple("xdefx"))


def test_it_leaves_out_a_cheaper_route_that_breaks_a_rule():
    problem = NetworkProblem(two_arms())
    solutions = solutions_of(problem, ["xabcx", "xdefx"], ["xabcfedx"])
    assert solutions[1].cost < solutions[0].cost
    assert problem.recombine(solutions, math.inf, lambda: False) is None


def test_it_gives_up_when_asked_to_stop():
    problem = NetworkProblem(two_arms())
    halves = solutions_of(problem, ["xabcx", "xedfx"], ["xbacx", "xdefx"])
    assert problem.recombine(halves, math.inf, lambda: True) is None


def test_a_recombined_plan_keeps_every_rule_and_is_no_dearer():
    gains = 0
    for kind in KINDS:
        problem, rng = NetworkProblem(tiny_instance(kind, 5, 25)), np.random.default_rng(5)
        state, seen = problem.initial(rng), []
        problem.moves.anneal(state, {"strings": 5, "open_bank": 1, "swap_bank": 1}, 0, 200, rng)
        for _ in range(60):
            problem.moves.anneal(state, {"strings": 1}, 3 * problem.cost_step, 10, rng)
            seen.append(state.snapshot())
        if combined := problem.recombine(seen[::-1], math.inf, lambda: False):
            evaluation = evaluate(problem.instance, problem.to_plan(combined))
            assert evaluation.feasible and evaluation.cost.total == pytest.approx(combined.cost)
            assert combined.cost <= seen[-1].cost + 1e-6
            gains += combined.beats(seen[-1])
    assert gains >= 3
