"""Whole plans, simulated beside the current system."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import poisson

import scndp
from scndp.problems.model.distances import estimated_km
from scndp.problems.model.evaluation import evaluate
from scndp.problems.model.instance import Instance, Role, Site
from scndp.problems.model.parameters import BLOOD, PLANNING
from scndp.problems.model.plan import Plan
from scndp.problems.model.stock import perishable_variances
from scndp.problems.simulation import systems
from scndp.problems.simulation.options import SimulationOptions
from tests.problems.model.test_perishable import ALL_PRODUCTS, PLATELETS, blood, stock_costs

DEMANDS = {"a": 70.0, "b": 21.0, "c": 7.0, "d": 3.0, "none": 0.0}
POOLED = Plan(("a",), (("main", "a", "d", "main"),), (("a", "b", "c", "none", "a"),))


def network(model=BLOOD, demands=DEMANDS, sd_ratio=0.3):
    sites = [Site("main", 41.0, 29.0, role=Role.MAIN)]
    for id, demand in demands.items():
        sites.append(Site(id, 41.0, 29.0 + len(sites) / 100, demand, sd_ratio * demand))
    return Instance("few", tuple(sites), model, estimated_km(sites, model))


def all_direct(instance):
    return Plan((), ((*(site.id for site in instance.sites), "main"),), ())


def simulated(instance, plan=POOLED, seed=1, **options):
    options = SimulationOptions(**{"weeks": 300} | options)
    return systems.simulate_systems(instance, evaluate(instance, plan), None, options, seed)


@pytest.mark.parametrize(
    "keys",
    [
        "",
        "truck.trips_per_week=3 products.red_cells.shelf_days=10 lead_days=3 service_level=0.9",
        f"{PLATELETS} truck.trips_per_week=2",
        f"{PLATELETS} truck.trips_per_week=7",
    ],
)
def test_the_price_of_a_stock_is_near_its_simulated_cost(keys):
    instance = network(blood(keys), {str(size): size for size in (1.0, 6.0, 45.0, 400.0, 5000.0)})
    stocks = simulated(instance, all_direct(instance), substitution=False, weeks=15_000).plan.stocks
    parts = stock_costs(instance.model, instance.demand[1:], perishable_variances(instance)[1:])
    costs = [stock.figures.stock_cost.mean for stock in stocks]
    assert sum(parts.values()) == pytest.approx(costs, rel=0.05)


def test_a_plans_price_is_near_its_simulated_cost():
    instance = network(blood(ALL_PRODUCTS))
    plan = simulated(instance, substitution=False, weeks=5000).plan
    cost = evaluate(instance, POOLED).cost
    priced = cost.inventory + cost.expiry + cost.shortage
    assert priced == pytest.approx(plan.predicted_stock_cost)
    assert priced == pytest.approx(plan.figures.stock_cost.mean, rel=0.03)
    assert plan.total_cost.mean - plan.figures.stock_cost.mean == pytest.approx(cost.total - priced)


def test_a_bank_of_unlike_hospitals_is_priced_by_its_skew():
    demands = {"a": 300.0} | {str(number): 60.0 for number in range(8)}
    instance = network(blood(f"{PLATELETS} truck.trips_per_week=7"), demands)
    plan = Plan(("a",), (("main", "a", "main"),), ((*demands, "a"),))
    system = simulated(instance, plan, substitution=False, weeks=40_000).plan
    cost = system.figures.stock_cost.mean
    assert system.predicted_stock_cost == pytest.approx(cost, rel=0.03)
    totals = instance.demand.sum(keepdims=True), instance.variance.sum(keepdims=True)
    assert sum(stock_costs(instance.model, *totals).values()) < 0.95 * cost


def test_intervals_hold_the_true_demand_and_cost_about_95_times_in_100():
    instance = network(demands={"a": 9.0, "b": 0.4})
    plan = all_direct(instance)
    truth = simulated(instance, plan, seed=0, weeks=100_000).plan.figures.stock_cost.mean
    runs = [simulated(instance, plan, seed, weeks=500).plan.figures for seed in range(1, 151)]
    assert 134 <= sum(run.demanded.low <= 9.4 <= run.demanded.high for run in runs) <= 149
    assert 134 <= sum(run.stock_cost.low <= truth <= run.stock_cost.high for run in runs) <= 149


def test_every_system_meets_the_same_demand():
    instance = network()
    pooled, direct = simulated(instance), simulated(instance, all_direct(instance))
    unaided = simulated(instance, substitution=False)
    demands = {run.plan.figures.demanded for run in (pooled, direct, unaided)}
    assert demands == {pooled.current_system.figures.demanded}
    assert direct.plan.stocks == pooled.current_system.stocks
    assert direct.stock_saving == (0, 0, 0)
    assert pooled == simulated(instance) != simulated(instance, seed=2)
    assert pooled.plan.figures.short.mean < unaided.plan.figures.short.mean
    assert unaided.plan.figures.substituted.high == 0 < pooled.plan.figures.substituted.low


def test_stocks_and_groups_add_up_to_the_system():
    system = simulated(network(blood(ALL_PRODUCTS)), weeks=333).plan
    assert [(s.id, s.hospitals) for s in system.stocks] == [("a", ("b", "c", "none")), ("d", ())]
    each_group = [group for stock in system.stocks for group in stock.groups]
    for parts in (system.stocks, system.groups, each_group):
        for figure in ("stock_cost", "held", "expired", "short", "demanded"):
            total = sum(getattr(part.figures, figure).mean for part in parts)
            assert total == pytest.approx(getattr(system.figures, figure).mean)
    whole = system.figures
    assert whole.fill_rate.mean == pytest.approx(1 - whole.short.mean / whole.demanded.mean)
    assert whole.waste_rate.mean == pytest.approx(whole.expired.mean / whole.ordered.mean)
    used = whole.demanded.mean - whole.short.mean
    assert whole.ordered.mean == pytest.approx(used + whole.expired.mean, rel=0.005)


@pytest.mark.parametrize(
    ("trips", "capacity", "mean", "most"),
    [(7, 5, 4, 5), (14, 3, 4, 6), (3.5, 9, 8, 9), (7, None, 4, np.inf)],
)
def test_a_van_overflows_as_often_as_poisson_demand_says(trips, capacity, mean, most):
    model = replace(BLOOD, van=replace(BLOOD.van, trips_per_week=trips, capacity=capacity))
    system = simulated(network(model, sd_ratio=0), weeks=4000).plan
    (van,) = system.vans
    assert van.overflow_rate == system.van_overflow_rate
    assert van.overflow_rate.mean == pytest.approx(poisson.sf(most, mean), abs=0.01)


def test_it_runs_until_it_is_precise_or_says_that_it_is_not(monkeypatch):
    found = simulated(network(), weeks=None, precision=0.01)
    for system in (found.plan, found.current_system):
        assert system.figures.stock_cost.high <= 1.01 * system.figures.stock_cost.mean
    assert found == simulated(network(), weeks=found.weeks)
    monkeypatch.setattr(systems, "_MOST_HOSPITAL_WEEKS", 20_000)
    (note,) = simulated(network(), weeks=None, precision=1e-300).notes
    assert note.startswith("after 4,000 simulated weeks")


@pytest.mark.parametrize(
    ("van", "message"),
    [
        (("a", "b", "none", "a"), "does not supply c"),
        (("a", "b", "c", "none", "b", "a"), "several stops at b"),
        (("b", "c", "none", "b"), "does not supply b, c, none"),
    ],
)
def test_each_hospital_needs_exactly_one_stock(van, message):
    with pytest.raises(scndp.InputError, match=message):
        simulated(network(), replace(POOLED, van_routes=(van,)))


def test_a_simulation_needs_trucks_on_set_days_and_a_seed():
    fortnightly = replace(PLANNING, truck=replace(PLANNING.truck, trips_per_week=0.5))
    with pytest.raises(scndp.InputError, match="trips_per_week=1 would do"):
        simulated(network(fortnightly))
    with pytest.raises(scndp.InputError, match="seed must be"):
        simulated(network(), seed=-1)


def test_an_outcome_warns_of_a_stocked_group_whose_level_is_0():
    instance = network(demands={"a": 50.0, "b": 0.01})
    for outcome in (
        scndp.evaluate(instance, all_direct(instance)),
        scndp.solve(replace(instance, model=replace(BLOOD, max_banks=0)), max_iterations=10),
    ):
        assert any("red cells O- at b" in note for note in outcome.notes)


def test_the_api_simulates_a_plan_of_a_model_that_ignores_expiry():
    outcome = scndp.simulate(network(PLANNING), POOLED, weeks=100, seed=4)
    simulation = outcome.simulation
    assert simulation.plan.figures == simulated(network(), weeks=100, seed=4).plan.figures
    today, plan = simulation.current_system.total_cost, simulation.plan.total_cost
    assert simulation.saving.mean == pytest.approx(today.mean - plan.mean)
    cost = outcome.current_system.cost
    stock_cost = simulation.current_system.figures.stock_cost
    assert today.mean == pytest.approx(cost.total - cost.inventory + stock_cost.mean)

    saved = json.loads(simulation.json_text())
    assert saved["format"] == 1
    assert saved["current_system"]["stock_cost"] == pytest.approx(stock_cost._asdict())
    assert [stock["id"] for stock in saved["current_system"]["stocks"]] == list(DEMANDS)
    assert simulation.metrics()["simulated.current_system.stock_cost.low"] == stock_cost.low
