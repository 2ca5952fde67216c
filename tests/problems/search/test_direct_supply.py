"""Direct supply and several main banks, against brute force and the current system."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

import scndp
from scndp._current_system import current_system
from scndp.algorithms.local_search import drawn_weights
from scndp.framework import AdaptiveWeights, Budget, Cooling, OperatorCount, solve
from scndp.problems.model.distances import estimated_km
from scndp.problems.model.evaluation import evaluate
from scndp.problems.model.instance import Instance, Role
from scndp.problems.model.plan import Plan
from scndp.problems.search.problem import NetworkProblem
from tests.brute_force import brute_force
from tests.tiny import tiny_instance

BUDGETS = {"tabu": 500, "ga": 150, "vns": 300, "lns": 25_000, "nsga2": 400, "sa": 12_000}
KINDS = [
    f"{kind}+{variant}"
    for kind in ("planning", "roles")
    for variant in ("direct", "mains", "direct+mains")
]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_every_heuristic_reaches_brute_forces_optimum(kind, seed):
    instance = tiny_instance(kind, seed, hospitals=5)
    optimum = brute_force(instance)
    for algorithm, budget in BUDGETS.items():
        cost = scndp.solve(instance, algorithm, max_iterations=budget).cost.total
        # The thesis's annealer has no move that changes a bank and its trucks' origin together.
        assert optimum - 1e-6 <= cost <= optimum * (1.01 if algorithm == "sa" else 1 + 1e-9), (
            algorithm
        )


def test_the_tiny_optima_use_both_ways_of_supply_and_both_main_banks():
    plans = [
        scndp.solve(tiny_instance("planning+direct+mains", seed), max_iterations=10_000).plan
        for seed in range(1, 7)
    ]
    assert any(plan.direct and plan.van_routes for plan in plans)
    assert {route[0] for plan in plans for route in plan.truck_routes} == {"main", "second"}


@pytest.mark.parametrize("algorithm", BUDGETS)
def test_no_result_is_dearer_than_the_current_system(algorithm):
    model = replace(scndp.PLANNING, direct_supply=True, holding_cost=0.1)
    outcome = scndp.solve(scndp.generated(40, model=model), algorithm, max_iterations=1)
    assert outcome.saving == 0 and not outcome.plan.banks
    assert outcome.cost.total <= current_system(outcome.instance).cost.total + 1e-6


def test_the_current_system_is_a_plan_only_where_direct_supply_is_allowed():
    instance = tiny_instance("planning+direct", 1)
    today = scndp.solve(instance, max_iterations=1).current_system
    assert evaluate(instance, today.plan).feasible and today.cost.facility == 0
    assert len(today.plan.direct) == 6
    closed = replace(instance, model=replace(instance.model, direct_supply=False))
    assert "model.direct_supply" in evaluate(closed, today.plan).broken_rules[0].message


@pytest.mark.parametrize("direct_supply", [False, True])
def test_own_stock_is_never_served_by_van(direct_supply):
    instance = tiny_instance("thesis", 1)
    rider = scndp.solve(instance, max_iterations=5000).plan.van_routes[0][1]
    sites = tuple(
        replace(site, role=Role.OWN_STOCK, name="Trauma") if site.id == rider else site
        for site in instance.sites
    )
    changed = replace(
        instance, sites=sites, model=replace(instance.model, direct_supply=direct_supply)
    )
    outcome = scndp.solve(changed, max_iterations=10_000)
    assert rider in outcome.plan.banks + outcome.plan.direct
    assert outcome.cost.total == pytest.approx(brute_force(changed))
    others = [site.id for site in sites[1:] if site.id != rider]
    by_van = Plan((others[0],), (("main", others[0], "main"),), ((*others, rider, others[0]),))
    (broken,) = evaluate(changed, by_van).broken_rules
    assert (broken.rule, f"{rider} (Trauma)" in broken.message) == ("role", True)


@pytest.mark.parametrize("direct_supply", [False, True])
def test_two_far_copies_cost_twice_one(direct_supply):
    one = scndp.istanbul(20, model=replace(scndp.PLANNING, direct_supply=direct_supply))
    far = [replace(site, id=f"{site.id}'", longitude=site.longitude + 20) for site in one.sites]
    sites = (*one.sites, *far)
    two = Instance("two", sites, one.model, estimated_km(sites, one.model))
    single, double = (scndp.solve(each, max_iterations=150_000) for each in (one, two))
    assert double.cost.total == pytest.approx(2 * single.cost.total, rel=1e-3)
    assert double.current_system.cost.total == pytest.approx(2 * single.current_system.cost.total)


def test_perishable_stock_is_searched_and_reported_at_its_exact_price():
    instance = scndp.istanbul(20, model=scndp.BLOOD)
    outcome = scndp.solve(instance, max_iterations=20_000)
    blind = scndp.solve(
        scndp.istanbul(20, model=replace(scndp.BLOOD, stock="normal")), max_iterations=20_000
    )
    assert outcome.cost.total == pytest.approx(outcome.result.best.cost, rel=1e-9)
    assert outcome.cost.total < evaluate(instance, blind.plan).cost.total
    best = outcome.current_system_at_best
    assert best.trips_per_week > 1 and best.cost.total < outcome.current_system.cost.total


@pytest.mark.parametrize("seed", [1, 2])
def test_the_first_plan_has_pools_where_they_pay(seed):
    model = replace(scndp.BLOOD, truck=replace(scndp.BLOOD.truck, max_minutes=None))
    problem = NetworkProblem(scndp.generated(300, seed, model))
    first = problem.initial(np.random.default_rng(seed)).snapshot()
    searched = solve(problem, "lns", Budget(max_iterations=30_000)).best
    assert first.feasible and len(problem.to_plan(first).direct) < 75
    assert problem.reprice(first).cost < 1.25 * searched.cost


def test_lns_adapts_the_weight_of_every_built_in_operator():
    problem = NetworkProblem(tiny_instance("planning+direct+mains", 1))
    priors, rng = drawn_weights(problem.moves), np.random.default_rng(1)
    cooling = Cooling(problem, rng, problem.initial(rng), priors)
    cooling.counts = dict.fromkeys(priors, OperatorCount(200, 20, 20))
    *_, last = islice(AdaptiveWeights().weights(cooling), 3)
    assert {"truck_stops", "add_route", "trade_routes"} < priors.keys()
    assert [name for name in priors if last[name] == priors[name]] == ["strings"]  # the reference
