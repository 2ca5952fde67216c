"""The branch-and-cut search against brute force, with no heuristic to help it."""

import json
import math
from dataclasses import replace
from itertools import combinations

import highspy
import numpy as np
import pytest

from scndp.algorithms.milp import bound as bound_module
from scndp.algorithms.milp.bound import lower_bound
from scndp.algorithms.milp.cuts import Cuts
from scndp.algorithms.milp.formulation import Formulation
from scndp.algorithms.milp.scope import MAX_SITES, check_supported
from scndp.algorithms.milp.stock import Root, most_variance, pooling_lines, stock_prices
from scndp.algorithms.milp.tree import Tree
from scndp.framework import InfeasibleError, InputError
from scndp.problems.io.istanbul import istanbul
from scndp.problems.model.evaluation import evaluate
from scndp.problems.model.instance import Instance, Role, Site
from scndp.problems.model.parameters import PLANNING, PRESETS, Fleet
from scndp.problems.model.plan import Plan
from tests.brute_force import brute_force
from tests.command import ROOT
from tests.tiny import ALL_KINDS, KINDS, tiny_instance

PLANS = ROOT / "tests" / "data" / "plans"


def with_sites(instance, change):
    return replace(instance, sites=(instance.sites[0], *map(change, instance.sites[1:])))


def with_model(instance, **changes):
    return replace(instance, model=replace(instance.model, **changes))


def with_fleet(instance, fleet, **changes):
    return with_model(instance, **{fleet: replace(getattr(instance.model, fleet), **changes)})


def benchmark_style(seed, has_trucks):
    """Three depots with capacities and four customers, on whole-numbered distances."""
    rng = np.random.default_rng(seed)
    sites = [Site("0", 0, 0, role=Role.MAIN)]
    for number in (1, 2, 3):
        cost, capacity = rng.integers(20, 90), rng.integers(25, 60)
        sites.append(Site(str(number), 0, 0, role=Role.SITE, facility_cost=cost, capacity=capacity))
    sites += [Site(str(n), 0, 0, rng.integers(5, 20), role=Role.NO_BANK) for n in range(4, 8)]
    points = rng.uniform(0, 50, (len(sites), 2))
    km = np.linalg.norm(points[:, None] - points, axis=2)
    fleets = {"truck": Fleet(1, 30, 1, capacity=40), "van": Fleet(1, 10, 1, capacity=28)}
    model = replace(PLANNING, holding_cost=0, variable_cost=0, **fleets)
    truck_km = np.ceil(2 * km) if has_trucks else None
    return Instance("b", tuple(sites), model, np.ceil(km), None, truck_km, has_trucks, False)


def one_way_minutes(instance):
    factors = np.random.default_rng(0).uniform(1, 3, instance.km.shape)
    return replace(instance, road_minutes=instance.km * factors)


VARIANTS = {
    "zero demand": lambda i: with_sites(i, lambda s: replace(s, weekly_demand=0)),
    "some zero demand": lambda i: with_sites(
        i, lambda s: replace(s, weekly_demand=0, weekly_sd=0) if s.id in ("h1", "h4") else s
    ),
    "zero variance": lambda i: with_sites(i, lambda s: replace(s, weekly_sd=0)),
    "zero distances": lambda i: replace(i, km=np.zeros_like(i.km), road_minutes=None),
    "shared places": lambda i: replace(i, km=i.km[np.ix_(*[[0, 1, 1, 3, 3, 0]] * 2)]),
    "dear stock": lambda i: with_model(i, holding_cost=40),
    "free banks": lambda i: with_model(i, facility_cost=0, holding_cost=0.2),
    "one ruinous site": lambda i: with_sites(
        i, lambda s: replace(s, facility_cost=1e12) if s.id == "h4" else s
    ),
    "site costs": lambda i: with_sites(
        i, lambda s: replace(s, facility_cost=s.weekly_demand, variable_cost=int(s.id[1]) / 4)
    ),
    "one bank": lambda i: with_model(i, min_banks=1, max_banks=1),
    "four banks": lambda i: with_model(i, min_banks=4, max_banks=None),
    "one truck": lambda i: with_fleet(i, "truck", max_routes=1),
    "slow trucks": lambda i: with_fleet(i, "truck", max_minutes=75, stop_minutes=10),
    "free km": lambda i: with_fleet(i, "van", cost_per_km=0),
    "no trucks": lambda i: replace(i, has_trucks=False),
    "one-way minutes": one_way_minutes,
}


def assert_solved(instance, same_for_brute_force=None):
    """Every bound on the way is valid, and the last one meets a plan that brute force confirms."""
    optimum = brute_force(same_for_brute_force or instance)
    tree = Tree(Formulation(instance, Root()), None, lambda: False)
    for _ in tree.steps():
        assert tree.bound <= optimum * (1 + 1e-8)
    assert tree.bound == pytest.approx(optimum, rel=2e-8)
    if math.isfinite(optimum):
        evaluation = evaluate(instance, tree.best)
        assert evaluation.feasible
        assert evaluation.cost.total == pytest.approx(optimum, rel=2e-8)
    else:
        assert tree.best is None


def known_plan(preset, size):
    stored = json.loads((PLANS / f"{preset}-{size}x{size}.json").read_text())
    routes = (tuple(map(tuple, stored[key])) for key in ("truck_routes", "van_routes"))
    instance, plan = istanbul(size, model=PRESETS[preset]), Plan(tuple(stored["banks"]), *routes)
    return instance, plan, evaluate(instance, plan).cost.total


@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (2, 3, 4))]
)
@pytest.mark.parametrize("kind", KINDS)
def test_equals_brute_force(kind, seed):
    assert_solved(tiny_instance(kind, seed))


@pytest.mark.parametrize("kind", [k for k in ALL_KINDS if "+" in k and "terms" not in k])
def test_equals_brute_force_with_direct_supply_and_two_main_banks(kind):
    assert_solved(tiny_instance(kind, 1, hospitals=5))


@pytest.mark.parametrize("kind", ["thesis", "tight", "no_roads"])
@pytest.mark.parametrize("variant", VARIANTS)
def test_equals_brute_force_on_odd_data(variant, kind):
    assert_solved(VARIANTS[variant](tiny_instance(kind, len(variant), hospitals=5)))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("has_trucks", [False, True])
def test_equals_brute_force_on_benchmark_style_instances(has_trucks, seed):
    instance = benchmark_style(seed, has_trucks)
    # Brute force knows one matrix. Here no edge is used by both fleets, so one can hold both.
    km = instance.km.copy()
    if has_trucks:
        km[:4, :4] = instance.truck_km[:4, :4]
    assert_solved(instance, replace(instance, km=km, truck_km=None))


@pytest.mark.parametrize("hospitals", [1, 2])
@pytest.mark.parametrize("kind", ["thesis", "planning", "asymmetric"])
def test_equals_brute_force_on_the_smallest_instances(kind, hospitals):
    assert_solved(tiny_instance(kind, 1, hospitals))


def test_the_search_is_exact_even_if_no_cut_is_found(monkeypatch):
    monkeypatch.setattr(Cuts, "find", lambda _: [])
    assert_solved(tiny_instance("tight", 1, hospitals=3))


def test_everything_free_is_optimal_at_zero():
    free = Fleet(0, 0, 1)
    prices = {"facility_cost": 0, "variable_cost": 0, "holding_cost": 0}
    assert_solved(with_model(tiny_instance("thesis", 1, 4), truck=free, van=free, **prices))


def test_a_route_is_allowed_at_its_limit_and_not_a_hair_over():
    instance = with_model(tiny_instance("planning", 2, 5), max_banks=1)
    tree = Tree(Formulation(instance, Root()), None, lambda: False)
    list(tree.steps())
    longest = max(route.minutes for route in evaluate(instance, tree.best).van_routes)
    at, under = (with_fleet(instance, "van", max_minutes=longest * f) for f in (1, 1 - 1e-7))
    assert brute_force(at) < brute_force(under)
    assert_solved(at)
    assert_solved(under)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda i: with_model(i, max_banks=1, max_reach_minutes=1),
        lambda i: with_model(i, facility_capacity=10),
        lambda i: with_model(i, min_banks=9),
        lambda i: with_sites(i, lambda s: replace(s, role=Role.NO_BANK)),
        lambda i: replace(i, km=np.full_like(i.km, np.inf)),
    ],
)
def test_an_impossible_problem_is_proven_so(spoil):
    with pytest.raises(InfeasibleError, match="proven that no plan"):
        lower_bound(spoil(tiny_instance("planning", 1, 4)), None, 60)


def test_only_an_optimal_plan_is_called_optimal():
    instance, plan, cost = known_plan("thesis", 10)
    assert lower_bound(instance, plan, 60) == bound_module.Bound(cost, True)
    origin, first, second, *rest = plan.van_routes[0]
    worse = replace(plan, van_routes=((origin, second, first, *rest),))
    broken = replace(plan, van_routes=())
    for other in (worse, broken, None):
        bound = lower_bound(instance, other, 60)
        assert not bound.optimal
        assert bound.value == pytest.approx(cost)


@pytest.mark.parametrize(("preset", "size"), [("thesis", 100), ("planning", 50), ("planning", 100)])
def test_a_bound_cut_short_is_valid_and_rises(preset, size, monkeypatch):
    instance, _, cost = known_plan(preset, size)
    values, runs, run = [], [], highspy.Highs.run
    monkeypatch.setattr(highspy.Highs, "run", lambda highs: (run(highs), runs.append(1))[0])
    for patience in (0, 2, 14):
        runs.clear()
        bound = lower_bound(instance, None, 60, lambda: len(runs) >= patience)  # noqa: B023
        assert not bound.optimal
        assert len(runs) == patience
        values.append(bound.value)
    assert 0.5 * cost < values[0] <= values[1] < values[2] < cost


def test_no_time_still_gives_a_bound():
    instance, plan, cost = known_plan("planning", 50)
    bound = lower_bound(instance, plan, 0)
    assert 0 < bound.value < cost
    assert not bound.optimal


def test_an_oversized_model_is_refused_with_the_limit():
    def of_size(hospitals):
        sites = [Site(str(n), 0, 0, role=Role.HOSPITAL) for n in range(1, hospitals + 1)]
        km = np.zeros((hospitals + 1, hospitals + 1))
        return Instance("big", (Site("0", 0, 0, role=Role.MAIN), *sites), PLANNING, km)

    check_supported(of_size(MAX_SITES))
    with pytest.raises(InputError, match=f"has {MAX_SITES + 1} .* is {MAX_SITES}"):
        lower_bound(of_size(MAX_SITES + 1), None, 60)


def test_chords_match_the_example_in_section_4_2():
    # The thesis rounds its slopes to three decimals, and so prints 5.895.
    assert Root(5)(np.array(35 / 50)) * math.sqrt(50) == pytest.approx((30**0.5 + 40**0.5) / 2)


@pytest.mark.parametrize("root", [Root(), Root(3)])
@pytest.mark.parametrize("seed", range(5))
def test_stock_bounds_hold_for_every_split(root, seed):
    rng = np.random.default_rng(seed)
    share, demand = rng.dirichlet(np.ones(6)), rng.integers(0, 10, 6).astype(float)
    capacity = demand.sum() * np.array([0.6, 0.4, 0.3])
    most = most_variance(share, demand, capacity)[0]
    prices = stock_prices(root, share, np.sort(rng.random(6))[::-1], most)
    for size in range(1, 7):
        for members in map(list, combinations(range(6), size)):
            if demand[members].sum() <= capacity[0]:
                assert prices[members].sum() <= root(share[members].sum()) + 1e-12
    lines = pooling_lines(root, share, demand, capacity)
    for banks in rng.integers(0, 4, (400, 6)):  # the fourth holds what is left out
        if (np.bincount(banks, demand, 4)[:3] <= capacity).all():
            *held, left_out = np.bincount(banks, share, 4)
            stock = root(np.array(held)).sum()
            assert all(stock >= base - slope * left_out - 1e-12 for base, slope in lines)
