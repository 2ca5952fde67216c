"""Each extension of the model is honoured or refused, and HiGHS's other users are left in peace."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import highspy
import numpy as np
import pytest

from scndp import CostTerm
from scndp.algorithms.milp.bound import lower_bound
from scndp.algorithms.milp.formulation import Formulation
from scndp.algorithms.milp.stock import Root
from scndp.algorithms.milp.tree import Tree
from scndp.framework import InputError
from scndp.problems.model.evaluation import evaluate
from scndp.problems.model.instance import Role, Site
from scndp.problems.search.highs import Ending, HighsError, new_highs, run
from tests.algorithms.milp.test_bound import known_plan, with_fleet, with_model
from tests.problems.model.small import all_plans, with_keys
from tests.tiny import tiny_instance


@dataclass(frozen=True)
class Leg(CostTerm):
    per_km: float = 0.0
    per_minute: float = 0.0
    per_leg: float = 0.0

    def leg(self, fleet, km, minutes):
        cost = self.per_km * km + self.per_minute * minutes**1.5 + self.per_leg
        return cost * (2 if fleet == "truck" else 1)


class Pool(CostTerm):
    def pool(self, mean, variance):
        return -mean


class Fairness(CostTerm):
    def plan(self, evaluation):
        return -1000.0


def cheapest_of_all_plans(instance):
    """By the plain evaluator."""
    evaluations = (evaluate(instance, plan) for plan in all_plans(instance))
    return min((each.cost.total for each in evaluations if each.feasible), default=math.inf)


def assert_solved(instance):
    optimum = cheapest_of_all_plans(instance)
    tree = Tree(Formulation(instance, Root()), None, lambda: False)
    assert tree.bound <= optimum
    for _ in tree.steps():
        assert tree.bound <= optimum + 1e-6
    assert tree.bound == pytest.approx(optimum, rel=2e-8)
    if math.isfinite(optimum):
        assert evaluate(instance, tree.best).cost.total == pytest.approx(optimum, rel=2e-8)
        assert lower_bound(instance, tree.best, 60).optimal


@pytest.mark.parametrize("kind", ["thesis", "tight", "no_roads"])
@pytest.mark.parametrize("term", [Leg(per_minute=0.3, per_leg=9), Leg(per_km=-2), Leg(per_km=-40)])
def test_leg_terms_are_honoured_even_if_they_make_the_cost_negative(term, kind):
    assert_solved(with_model(tiny_instance(kind, 3, hospitals=3), terms={"toll": term}))


def test_a_leg_term_may_make_symmetric_roads_asymmetric():
    instance = tiny_instance("thesis", 4, hospitals=3)
    minutes = instance.km * np.random.default_rng(0).uniform(1, 4, instance.km.shape)
    terms = {"wages": Leg(per_minute=0.5)}
    assert_solved(with_model(replace(instance, road_minutes=minutes), terms=terms))


@pytest.mark.parametrize(
    ("term", "why"), [(Pool(), "pool"), (Fairness(), "plan"), (Leg(per_leg=-1), "standing still")]
)
def test_other_terms_are_refused_by_name(term, why):
    instance = with_model(tiny_instance("thesis", 1), terms={"toll": Leg(1), "mine": term})
    with pytest.raises(InputError, match=f"cannot handle the cost term 'mine'.*{why}"):
        lower_bound(instance, None, 60)


def users_solve(threads):
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", threads)
    highs.addCol(1.0, 1.0, 2.0, 0, [], [])
    return highs.run()


@pytest.mark.parametrize("user_is_first", [True, False])
def test_a_users_solve_with_two_threads_and_ours_both_work(user_is_first):
    instance, plan, _ = known_plan("thesis", 10)

    def in_turn():
        assert not user_is_first or users_solve(2) == highspy.HighsStatus.kOk
        assert lower_bound(instance, plan, 60).optimal
        assert users_solve(2) == highspy.HighsStatus.kOk

    with ThreadPoolExecutor(1) as unused_by_other_tests:
        unused_by_other_tests.submit(in_turn).result()


def test_a_failure_of_highs_is_told_and_leaves_a_valid_bound(monkeypatch):
    instance, plan, cost = known_plan("thesis", 10)
    monkeypatch.setattr(highspy.Highs, "run", lambda _: highspy.HighsStatus.kError)
    with pytest.warns(RuntimeWarning, match="HiGHS failed on 1 linear"):
        bound = lower_bound(instance, plan, 60)
    assert bound.value < cost and not bound.optimal


def test_the_endings_of_a_solve():
    highs = new_highs(presolve="off", simplex_iteration_limit=0)
    highs.addCol(1.0, 0.0, 2.0, 0, [], [])
    highs.addRow(1.0, math.inf, 1, [0], [1.0])
    assert run(highs, lambda: True) == Ending.STOPPED
    assert run(highs, lambda: False) == Ending.AT_LIMIT
    highs.setOptionValue("simplex_iteration_limit", 9)
    assert run(highs, lambda: False) == Ending.OPTIMAL
    highs.addRow(3.0, math.inf, 1, [0], [1.0])
    assert run(highs, lambda: False) == Ending.INFEASIBLE
    with pytest.raises(HighsError):
        new_highs(no_such_option=1)


def with_roles(instance, **roles):
    def changed(site):
        role = roles.get(site.id, site.role)
        needs = {"weekly_demand": 0, "weekly_sd": 0} if role in (Role.MAIN, Role.SITE) else {}
        return replace(site, role=role, **needs)

    return replace(instance, sites=tuple(map(changed, instance.sites)))


EXTENSIONS = {
    "direct": lambda i: with_model(i, direct_supply=True),
    "direct, dear stock": lambda i: with_model(i, direct_supply=True, holding_cost=40),
    "direct, no banks": lambda i: with_model(i, direct_supply=True, max_banks=0),
    "direct, two banks": lambda i: with_model(i, direct_supply=True, min_banks=2),
    "direct, small banks": lambda i: with_model(
        i, direct_supply=True, facility_capacity=300, min_banks=1
    ),
    "direct, roles": lambda i: with_roles(
        with_model(i, direct_supply=True, holding_cost=20), h1=Role.NO_BANK, h2=Role.OWN_STOCK
    ),
    "the role direct": lambda i: with_roles(with_model(i, direct_supply=True), h1=Role.DIRECT),
    "idle columns": lambda i: with_keys(i, {"h1:today_deliveries": 3, "h2:today_from": "h1"}),
    "growth": lambda i: with_keys(i, {"growth": 1.7, "fridge_cost": 9, "h1:plasma_share": 0.5}),
    "own stock": lambda i: with_roles(i, h1=Role.OWN_STOCK, h2=Role.OWN_STOCK),
}


@pytest.mark.parametrize(("mains", "kind"), [(1, "asymmetric"), (2, "planning")])
@pytest.mark.parametrize("extension", EXTENSIONS)
def test_direct_supply_own_stock_and_several_main_banks(extension, mains, kind):
    instance = tiny_instance(kind, len(extension), hospitals=2 + mains)
    if mains == 2:
        trucks = {"fixed_cost": 5, "cost_per_km": 20, "max_routes": 1 + len(extension) % 2}
        instance = with_fleet(with_roles(instance, h4=Role.MAIN), "truck", **trucks)
    assert_solved(EXTENSIONS[extension](instance))


@pytest.mark.parametrize("kind", ["planning", "asymmetric"])
@pytest.mark.parametrize("seed", range(3))
def test_pay_by_the_hour_and_a_sites_most_vans_are_honoured(kind, seed):
    keys = {"van.capacity": 90, "van.cost_per_km": 0.2, "van.fixed_cost": 5, "facility_cost": 2000}
    keys |= {"van.cost_per_hour": 20, "truck.cost_per_hour": 70, "truck.stop_minutes": 15}
    instance = with_keys(tiny_instance(kind, seed, hospitals=3), keys | {"facility_capacity": None})
    assert_solved(instance)
    assert_solved(with_keys(instance, {f"h{n}:max_vans": (n + seed) % 2 for n in (1, 2, 3)}))


def test_perishable_stock_is_refused_by_name():
    with pytest.raises(InputError, match=r"cannot handle model\.stock=perishable"):
        lower_bound(with_model(tiny_instance("planning", 1), stock="perishable"), None, 60)


class Overtime(CostTerm):
    def route(self, fleet, km, minutes, load, stops):
        return minutes


@pytest.mark.parametrize(
    ("key", "value", "name"),
    [
        ("vehicles.small.fleet", "van", "model.vehicles"),
        ("reserve", 2, "model.reserve"),
        ("h2:reserve", 2, "the column reserve"),
        ("shared_sd", 0.1, "model.shared_sd"),
        ("main_vans", True, "model.main_vans"),
        ("truck.frequencies", (1, 7), "model.truck.frequencies"),
        ("van.max_carry_minutes", 90, "model.van.max_carry_minutes"),
        ("van.ends", "12:00", "model.van.ends=12:00"),
        ("h2:opens", 0, "the column opens"),
        ("h2:stop_minutes", 0, "the column stop_minutes"),
        ("terms", {"mine": Overtime()}, "the cost term 'mine', which defines route"),
    ],
)
def test_what_it_cannot_honour_is_refused_by_name(key, value, name):
    with pytest.raises(InputError, match=f"cannot handle {name}"):
        lower_bound(with_keys(tiny_instance("planning", 1), {key: value}), None, 60)


def test_a_field_that_it_has_never_heard_of_is_refused_once_it_is_used():
    @dataclass(frozen=True)
    class LaterSite(Site):
        toll: float = 0.0

    instance = tiny_instance("planning", 1, hospitals=2)

    def with_toll(toll):
        return replace(
            instance, sites=tuple(LaterSite(**vars(s), toll=toll) for s in instance.sites)
        )

    assert lower_bound(with_toll(0.0), None, 60).value > 0
    with pytest.raises(InputError, match="cannot handle the column toll"):
        lower_bound(with_toll(-5.0), None, 60)
    with pytest.raises(InputError, match="cannot handle an instance with holds_today"):
        lower_bound(replace(instance, holds_today=True), None, 60)
