"""Facility location against linear programming and brute force, and the search that it seeds."""

import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

import scndp
from scndp.problems.model.distances import estimated_km
from scndp.problems.model.evaluation import evaluate
from scndp.problems.model.instance import Instance, Role, Site
from scndp.problems.search.facility_location import cheapest_sets, transport
from scndp.problems.search.problem import NetworkProblem


def random_problem(seed, facilities=6, customers=12):
    rng = np.random.default_rng(seed)
    demand = rng.integers(1, 20, customers).astype(float)
    room = rng.uniform(0.15, 0.7, facilities) * demand.sum()
    return rng.uniform(0, 9, (customers, facilities)), demand, room


def by_linear_programming(unit_costs, demand, room):
    customers, facilities = unit_costs.shape
    loads, served = (
        np.tile(np.eye(facilities), customers),
        np.repeat(np.eye(customers), facilities, 1),
    )
    result = linprog(unit_costs.ravel(), loads, room, served, demand)
    return result.fun if result.success else math.inf


@pytest.mark.parametrize("seed", range(8))
def test_transport_equals_the_linear_program(seed):
    unit_costs, demand, room = random_problem(seed)
    flow = np.empty(unit_costs.shape)
    cost = transport(unit_costs, demand, room, np.arange(6), flow, math.inf)
    assert cost == pytest.approx(by_linear_programming(unit_costs, demand, room))
    assert cost == pytest.approx((flow * unit_costs).sum())
    assert flow.sum(axis=1) == pytest.approx(demand) and (flow.sum(axis=0) <= room + 1e-6).all()


@pytest.mark.parametrize("seed", range(3))
def test_the_cheapest_sets_are_those_of_brute_force(seed):
    unit_costs, demand, room = random_problem(seed)
    opening, free = 3 * room + 20, np.ones(6, bool)
    sets = [np.array(each) for each in product([False, True], repeat=6) if any(each)]
    expected = sorted(
        opening[each].sum() + by_linear_programming(unit_costs[:, each], demand, room[each])
        for each in sets
        if room[each].sum() >= demand.sum()
    )
    costs, _ = cheapest_sets(unit_costs, demand, opening, room, np.zeros(7), free, free, 3000, 3, 1)
    assert np.sort(costs) == pytest.approx(expected[:3])


def large_or_small_banks():
    """Two large banks suffice, and nine small ones, one in each town, are cheaper."""
    rng, sites = np.random.default_rng(1), [Site("main", 41.0, 29.0, role=Role.MAIN)]
    for town, (north, east) in enumerate(product([-0.1, 0.0, 0.1], repeat=2)):
        place = np.array([41 + north, 29 + east])
        sites.append(Site(f"s{town}", *place, role=Role.SITE, facility_cost=9000, capacity=400))
        for number in range(4):
            near = place + rng.normal(0, 0.005, 2)
            sites.append(Site(f"h{town}{number}", *near, 100, role=Role.NO_BANK))
    for name, east in (("west", -0.04), ("east", 0.04)):
        sites.append(Site(name, 41, 29 + east, role=Role.SITE, facility_cost=41000, capacity=1800))
    model = replace(scndp.PLANNING, van=replace(scndp.PLANNING.van, capacity=400 / 7 + 1e-6))
    return Instance("towns", tuple(sites), model, estimated_km(sites, model))


@pytest.mark.parametrize(
    ("algorithm", "budget"), [("lns", 30_000), ("ga", 4), ("vns", 1), ("tabu", 1)]
)
def test_a_search_that_starts_with_large_banks_finds_the_small_ones(algorithm, budget):
    instance = large_or_small_banks()
    two = replace(instance, model=replace(instance.model, max_banks=2))
    start = scndp.solve(two, max_iterations=3000).plan
    plan = scndp.solve(instance, algorithm, start=start, max_iterations=budget).plan
    assert plan.banks == tuple(f"s{town}" for town in range(9))


def test_alternatives_are_whole_plans_with_different_banks():
    problem, rng = NetworkProblem(large_or_small_banks()), np.random.default_rng(1)
    genotypes = problem.alternatives(problem.initial(rng).snapshot(), 5, 10_000, rng)
    plans = [problem.to_plan(problem.encoding.decode(each).snapshot()) for each in genotypes]
    assert len({plan.banks for plan in plans}) == 5
    for plan in plans:
        broken = {each.rule for each in evaluate(problem.instance, plan).broken_rules}
        assert broken <= {"facility_capacity", "van.capacity", "van.max_minutes"}


def banks_in_a_row(capacities):
    """Four banks from west to east, each with a van to two hospitals, of demands 10 and 11."""
    sites = [Site("m", 41, 29, role=Role.MAIN)]
    for n, capacity in enumerate(capacities):
        sites.append(Site(f"b{n}", 41, 29 + n / 10, role=Role.SITE, capacity=capacity))
        sites.append(Site(f"small{n}", 41, 29 + n / 10 - 0.04, 10, role=Role.NO_BANK))
        sites.append(Site(f"large{n}", 41, 29 + n / 10 + 0.04, 11, role=Role.NO_BANK))
    banks = ("b0", "b1", "b2", "b3")
    vans = tuple((f"b{n}", f"small{n}", f"large{n}", f"b{n}") for n in range(4))
    instance = Instance("row", tuple(sites), scndp.PLANNING, estimated_km(sites, scndp.PLANNING))
    return NetworkProblem(instance), scndp.Plan(banks, (("m", *banks, "m"),), vans)


def test_an_overload_is_passed_along_the_banks_to_the_one_with_room():
    problem, plan = banks_in_a_row([20, 21, 21, 22])
    overloaded = problem.to_solution(plan)
    assert not overloaded.feasible
    plan = problem.to_plan(problem.encoding.decode(problem.mended(overloaded)).snapshot())
    assert evaluate(problem.instance, plan).feasible
    assert {route[0]: set(route[1:-1]) for route in plan.van_routes} == {
        "b0": {"small0", "small1"},
        "b1": {"large0", "small2"},
        "b2": {"large1", "small3"},
        "b3": {"large2", "large3"},
    }


def test_an_overload_that_no_bank_has_room_for_is_not_mended():
    problem, plan = banks_in_a_row([20, 21, 21, 21])
    assert problem.mended(problem.to_solution(plan)) is None
