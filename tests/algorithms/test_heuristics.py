"""Every built-in heuristic, against brute force and on awkward instances."""

import math
import random
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from scndp.algorithms import BUILT_IN
from scndp.framework import Budget, InputError, solve
from scndp.framework.plugins import load_algorithm
from scndp.problems.io.generated import generated
from scndp.problems.io.istanbul import istanbul
from scndp.problems.model.distances import estimated_km
from scndp.problems.model.evaluation import evaluate
from scndp.problems.model.instance import Instance, Role
from scndp.problems.model.parameters import PLANNING
from scndp.problems.search.problem import NetworkProblem
from tests.brute_force import brute_force
from tests.tiny import DRIVEN_KINDS, KINDS, tiny_instance

ITERATIONS = {"lns": 100_000, "tabu": 1000, "ga": 300, "vns": 300, "nsga2": 600, "sa": 5000}
#: Cases whose optimum is a bank, a van and a kind away from a plan that costs almost the same.
LONGER = {
    ("vns", "tight+direct+vehicles+clock", 2): 1000,
    ("nsga2", "planning+vehicles", 1): 2400,
    ("lns", "roles+direct+vehicles+terms+route", 2): 200_000,
}
ON_LOCAL_SEARCH = ("tabu", "ga", "vns", "nsga2")
#: SA-SCNDP builds routes by savings and improves them one at a time, which limits can defeat.
SA_KINDS = ("thesis", "planning")


def solved(name, instance, iterations=None, **keywords):
    problem, algorithm = NetworkProblem(instance), load_algorithm(name, BUILT_IN)()
    budget = Budget(max_iterations=ITERATIONS[name] if iterations is None else iterations)
    result = solve(problem, algorithm, budget, **keywords)
    plan = problem.to_plan(result.best)
    return result, plan, evaluate(instance, plan)


optimum_of = cache(brute_force)
tiny = cache(tiny_instance)


def assert_optimal(name, instance, iterations=None):
    result, _, evaluation = solved(name, instance, iterations)
    optimum = optimum_of(instance)
    assert result.best.feasible == evaluation.feasible == (optimum < math.inf)
    if evaluation.feasible:
        assert result.best.cost == pytest.approx(evaluation.cost.total)
        assert evaluation.cost.total == pytest.approx(optimum)


@pytest.mark.parametrize("seed", [1, pytest.param(2, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("name", "kind"), [(n, k) for n in ITERATIONS for k in (SA_KINDS if n == "sa" else KINDS)]
)
def test_a_heuristic_finds_the_optimum_of_a_tiny_instance(name, kind, seed):
    assert_optimal(name, tiny(kind, seed))


@pytest.mark.parametrize("seed", [1, *(pytest.param(s, marks=pytest.mark.slow) for s in (2, 3))])
@pytest.mark.parametrize("kind", DRIVEN_KINDS)
@pytest.mark.parametrize(
    "name", ["lns", *(pytest.param(name, marks=pytest.mark.slow) for name in ON_LOCAL_SEARCH)]
)
def test_it_finds_the_optimum_with_vehicles_a_clock_and_frequencies(name, kind, seed):
    assert_optimal(name, tiny(kind, seed, 5), LONGER.get((name, kind, seed)))


@pytest.mark.parametrize("kind", DRIVEN_KINDS)
def test_sa_keeps_every_rule_with_vehicles_a_clock_and_frequencies(kind):
    result, _, evaluation = solved("sa", tiny(kind, 1, 5))
    assert evaluation.feasible and result.best.cost == pytest.approx(evaluation.cost.total)
    if "backup" not in kind:  # its banks take their nearest hospitals, so none is only a backup
        assert evaluation.cost.total < 1.1 * optimum_of(tiny(kind, 1, 5))


@cache
def varied(variant):
    base = tiny_instance("planning", 4, hospitals=5)
    main, *sites = base.sites
    model = base.model

    def each(first=0, **changes):
        return sites[:first] + [replace(site, **changes) for site in sites[first:]]

    if variant == "one_hospital":
        sites = sites[:1]
    elif variant == "one_candidate":
        sites = each(1, role=Role.NO_BANK)
    elif variant == "all_forced":
        sites = each(role=Role.BANK)
    elif variant == "shared_coordinates":
        sites = each(latitude=main.latitude, longitude=main.longitude)
    elif variant == "zero_variance":
        sites = each(weekly_sd=0.0)
    elif variant == "zero_demand":
        sites = each(weekly_demand=0.0, weekly_sd=0.0)
    elif variant == "zero_costs":
        free = {"cost_per_km": 0.0, "fixed_cost": 0.0}
        fleets = {"van": replace(model.van, **free), "truck": replace(model.truck, **free)}
        model = replace(model, facility_cost=0.0, variable_cost=0.0, holding_cost=0.0, **fleets)
    elif variant == "min_banks":
        model = replace(model, min_banks=3, facility_cost=5000.0)
    elif variant == "max_banks":
        model = replace(model, max_banks=2, van=replace(model.van, cost_per_km=100.0))
    elif variant == "roles":
        sites[0] = replace(sites[0], role=Role.BANK, facility_cost=5000.0)
        sites[1] = replace(sites[1], role=Role.NO_BANK, facility_cost=0.0)
        sites[2] = replace(
            sites[2], role=Role.SITE, weekly_demand=0, weekly_sd=0, facility_cost=9e3
        )
    elif variant == "impossible":
        model = replace(model, max_banks=1, max_reach_minutes=0.1)
    return Instance(variant, (main, *sites), model, estimated_km((main, *sites), model))


@pytest.mark.parametrize("name", ITERATIONS)
@pytest.mark.parametrize(
    "variant",
    [
        *("one_hospital", "one_candidate", "all_forced", "shared_coordinates"),
        *("zero_variance", "zero_demand", "zero_costs", "impossible"),
    ],
)
def test_a_heuristic_copes_with_a_degenerate_instance(name, variant):
    assert_optimal(name, varied(variant), ITERATIONS[name] // (1 if name == "nsga2" else 4))


@pytest.mark.parametrize("name", ITERATIONS)
def test_a_heuristic_honours_roles_and_bank_counts_that_cost_it_money(name):
    def banks(variant):
        _, plan, evaluation = solved(name, varied(variant), ITERATIONS[name] // 4)
        assert evaluation.feasible
        return set(plan.banks)

    assert len(banks("min_banks")) == 3 and len(banks("max_banks")) == 2
    assert banks("roles") & {"h1", "h2", "h3"} == {"h1"}


@pytest.mark.parametrize("name", ON_LOCAL_SEARCH)
@pytest.mark.parametrize("iterations", [0, 1, 2])
def test_the_smallest_budgets_give_a_plan(name, iterations):
    result, _, evaluation = solved(name, istanbul(20, model=PLANNING), iterations)
    assert result.iterations == iterations and evaluation.feasible


@pytest.mark.parametrize("name", ON_LOCAL_SEARCH)
def test_workers_each_use_the_budget_and_count_their_operators(name):
    result, _, evaluation = solved(name, istanbul(20, model=PLANNING), 100, workers=3)
    assert result.iterations == 300 and evaluation.cost.total == pytest.approx(result.best.cost)
    counts = result.operator_counts
    assert counts["strings"].improved > 0 and counts["swap_bank"].tried > 0
    assert all(each.tried >= each.accepted >= each.improved for each in counts.values())


@pytest.mark.parametrize("name", ON_LOCAL_SEARCH)
def test_the_global_random_generators_are_neither_used_nor_moved(name):
    curves = []
    for global_seed in (1, 2):
        random.seed(global_seed)
        np.random.seed(global_seed)
        result, _, _ = solved(name, istanbul(20, model=PLANNING), 60)
        curves.append(([point[1:] for point in result.curve], result.operator_counts))
        assert random.random() == random.Random(global_seed).random()
        assert np.random.random() == np.random.RandomState(global_seed).random()
    assert curves[0] == curves[1]


@pytest.mark.parametrize("name", ON_LOCAL_SEARCH)
def test_every_key_has_a_range(name):
    algorithm = load_algorithm(name, BUILT_IN)
    for key in vars(algorithm()):
        with pytest.raises(InputError, match=f"algorithm.{key} must"):
            algorithm(**{key: (-1, 1) if key == "reference" else -1})


@pytest.mark.parametrize(
    ("name", "iterations"), [("lns", 30_000), ("ga", 10), ("vns", 10), ("tabu", 60), ("sa", 1500)]
)
def test_a_seed_repeats_with_several_workers(name, iterations):
    problem = NetworkProblem(generated(110))
    budget = Budget(max_iterations=iterations)
    first, second = (solve(problem, name, budget, workers=3) for _ in range(2))
    assert np.array_equal(first.best.genotype, second.best.genotype)
    assert dict(first.operator_counts) == dict(second.operator_counts)
