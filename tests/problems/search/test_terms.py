"""A user's own costs: priced as written, optimised by every heuristic, and named when they fail."""

import math
from dataclasses import astuple, dataclass, replace
from itertools import pairwise

import numpy as np
import pytest

import scndp
from scndp.framework import InputError
from scndp.problems.model.evaluation import evaluate
from scndp.problems.model.instance import Role
from scndp.problems.search.problem import NetworkProblem
from tests.brute_force import brute_force
from tests.tiny import Crowding, Fairness, Tolls, tiny_instance

BUDGETS = {"sa": 4000, "tabu": 300, "ga": 40, "vns": 200, "lns": 60_000, "nsga2": 80}


def with_terms(instance, **terms):
    return replace(instance, model=replace(instance.model, terms=terms))


def solved(instance, algorithm, **more):
    return scndp.solve(instance, algorithm, max_iterations=BUDGETS[algorithm], **more)


@dataclass(frozen=True)
class Ban(scndp.CostTerm):
    bank: str
    price: float

    def plan(self, evaluation):
        return self.price if any(bank.id == self.bank for bank in evaluation.banks) else 0.0


def term_of(**methods):
    return type("Odd", (scndp.CostTerm,), methods)()


def test_each_term_is_a_part_priced_by_its_own_formula():
    plain = tiny_instance("asymmetric", 1)
    plan = solved(plain, "lns").plan
    before = evaluate(plain, plan)
    instance = with_terms(plain, tolls=Tolls(), crowding=Crowding(), fairness=Fairness(2.0))
    parts = evaluate(instance, plan).cost.as_dict()
    tolls = 0.0
    for trips, routes in ((7, plan.van_routes), (1, plan.truck_routes)):
        for route in routes:
            for here, there in pairwise(route):
                leg = plain.index[here], plain.index[there]
                own = plain.km[leg] ** 2 / 9 if trips == 7 else 20 * (plain.km[leg] > 8)
                tolls += trips * (0.4 * plain.road_minutes[leg] + own)
    members = [[plain.index[s] for s in (bank.id, *bank.hospitals)] for bank in before.banks]
    expected = {
        "tolls": tolls,
        "crowding": sum(
            plain.demand[m].sum() ** 1.5 / 90 + plain.variance[m].sum() ** 0.4 for m in members
        ),
        "fairness": 2 * max(bank.reach_minutes for bank in before.banks),
    }
    total = before.cost.total + sum(expected.values())
    assert parts == pytest.approx({**before.cost.as_dict(), **expected, "total": total})
    assert sum(astuple(before.cost)) == before.cost.total


@pytest.mark.parametrize("algorithm", BUDGETS)
def test_leg_and_pool_terms_lead_to_brute_forces_optimum(algorithm):
    instance = tiny_instance("planning+terms", 1)
    optimum = brute_force(instance)
    blind = solved(with_terms(instance), "lns").plan
    assert evaluate(instance, blind).cost.total > 1.001 * optimum
    assert solved(instance, algorithm).cost.total == pytest.approx(optimum)


@pytest.mark.parametrize(("algorithm", "price"), [*((a, 1e5) for a in BUDGETS), ("lns", math.inf)])
def test_a_plan_term_that_bans_a_bank_gives_the_optimum_without_it(algorithm, price):
    plain = tiny_instance("planning", 2)
    bank = solved(plain, "lns").plan.banks[0]
    sites = tuple(replace(s, role=Role.NO_BANK) if s.id == bank else s for s in plain.sites)
    outcome = solved(with_terms(plain, ban=Ban(bank, price)), algorithm)
    assert outcome.cost.total == pytest.approx(brute_force(replace(plain, sites=sites)))
    assert outcome.cost.as_dict()["ban"] == 0


def test_an_infinite_plan_term_is_a_broken_rule():
    plain = tiny_instance("planning", 2)
    plan = solved(plain, "lns").plan
    evaluation = evaluate(with_terms(plain, ban=Ban(plan.banks[0], math.inf)), plan)
    assert [each.rule for each in evaluation.broken_rules] == ["terms.ban"]


def test_a_plan_term_that_needs_a_bank_only_loses_the_baseline():
    longest = term_of(plan=lambda _, evaluation: max(b.reach_minutes for b in evaluation.banks))
    outcome = solved(with_terms(tiny_instance("planning", 2), longest=longest), "lns")
    assert outcome.current_system is None
    assert any("'longest'" in note for note in outcome.notes)


def test_a_pool_term_with_a_step_is_reported_exactly_and_stepped_around():
    plain = tiny_instance("thesis", 1)
    limit = 0.9 * max(bank.weekly_demand for bank in solved(plain, "lns").evaluation.banks)
    instance = with_terms(plain, fridge=term_of(pool=lambda _, mean, __: 5000.0 * (mean > limit)))
    assert solved(instance, "lns").cost.total == pytest.approx(brute_force(instance))


@pytest.mark.parametrize("zeros", [(), ("weekly_sd",), ("weekly_demand", "weekly_sd")])
def test_the_table_is_exact_for_a_cost_linear_in_demand_and_deviation(zeros):
    term = term_of(pool=lambda _, mean, variance: 3 * np.sqrt(variance) + 0.7 * mean + 11)
    instance = with_terms(tiny_instance("planning", 1, 30), linear=term)
    sites = list(instance.sites)
    sites[1:9] = [replace(site, **dict.fromkeys(zeros, 0.0)) for site in sites[1:9]]
    problem, rng = NetworkProblem(replace(instance, sites=tuple(sites))), np.random.default_rng(1)
    state = problem.initial(rng)
    for name in 20 * ["open_bank", "insertion", "open_bank", "merge_banks", "insertion"]:
        problem.moves.operators[name].kick(state, rng)
        assert state.cost == pytest.approx(problem.evaluator.cost(state), rel=1e-10)


@pytest.mark.parametrize(
    ("methods", "fault"),
    [
        ({"leg": lambda *_: 1 / 0}, r"leg\(\) raised ZeroDivisionError"),
        ({"leg": lambda _, fleet, km, minutes: km.sum()}, r"leg\(\) gave one number"),
        ({"leg": lambda _, fleet, km, minutes: km[:1]}, r"leg\(\) gave an array of shape \(1,\)"),
        ({"pool": lambda _, mean, variance: np.log(-mean)}, r"pool\(\) gave nan at mean="),
        ({"pool": lambda *_: None}, r"pool\(\) gave None"),
        ({"plan": lambda *_: math.nan}, r"plan\(\) gave nan"),
        ({"plan": lambda *_: [1, 2]}, r"plan\(\) gave an array"),
        ({"plan": lambda *_: "3"}, r"plan\(\) gave '3'"),
    ],
)
def test_a_faulty_term_is_named(methods, fault):
    with pytest.raises(InputError, match=f"the cost term 'mine': {fault}"):
        solved(with_terms(tiny_instance("thesis", 1), mine=term_of(**methods)), "lns")


@pytest.mark.parametrize(
    ("terms", "fault"),
    [
        ({"inventory": Tolls()}, "built-in part's name"),
        ({"tolls": Tolls}, r"give it as Tolls\(\)"),
        ({"empty": term_of(legs=len)}, "defines none"),
        ({"=1+1": Tolls()}, "needs a name"),
        ([Tolls()], "must map names"),
    ],
)
def test_a_model_refuses_what_is_no_term(terms, fault):
    with pytest.raises(InputError, match=fault):
        replace(scndp.PLANNING, terms=terms)


def test_a_term_that_works_in_place_cannot_change_the_instance():
    def doubled(_, fleet, km, minutes):
        km *= 2
        return km

    instance = with_terms(tiny_instance("thesis", 1), doubled=term_of(leg=doubled))
    km = instance.km.copy()
    cost = solved(instance, "lns").cost
    assert np.array_equal(instance.km, km)
    assert cost.as_dict()["doubled"] == pytest.approx(
        cost.van_travel * 2 / 3 + cost.truck_travel * 2 / 5
    )
