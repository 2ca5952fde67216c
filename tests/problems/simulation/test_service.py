"""A service's rules of stock and its demand, against a plain simulator and against the price."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import nbinom, poisson

import scndp
from scndp.problems.model.contents import stock_contents
from scndp.problems.model.evaluation import evaluate
from scndp.problems.model.parameters import SERVICE
from scndp.problems.model.plan import Plan
from scndp.problems.simulation.demand import random_demand
from scndp.problems.simulation.estimates import costs, with_costs
from scndp.problems.simulation.options import SimulationOptions
from scndp.problems.simulation.runs import Calendar, run_systems
from scndp.problems.simulation.stocks import System
from scndp.problems.simulation.systems import simulate_systems
from tests.problems.model.test_perishable import PLATELETS, blood
from tests.problems.model.test_service_stock import KOREA, PLAN, SITES, region, with_product
from tests.problems.simulation.test_simulation import all_direct, network, simulated
from tests.problems.simulation.test_stock_process import unit_by_unit

#: The hospitals, the truck days and the km from a main bank, of each stock in `PLAN`.
STOCKS = [
    (("bank", "clinic", "hospice"), (0, 2, 4), 30),
    (("weekly",), (0,), 40),
    (("tiny",), (0,), 45),
    (("daily",), (0, 1, 2, 3, 4, 5, 6), 20),
    (("city",), (0, 1, 2, 3, 4, 5, 6), 0),
]


def share_of(site, product):
    own = {"platelets": site.platelets_share or 0, "plasma": site.plasma_share or 0}
    return own.get(product, 1 - sum(own.values()))


def plain_costs(instance, ids, trucks, km, demand_of):
    """One stock's costs over all the days, from the manual's rules."""
    model, sites, found = instance.model, [instance.site(id) for id in ids], Counter()
    demand = sum(demand_of(instance.index[id]) for id in ids)
    gap, fetch = max(np.diff([*trucks, 7])), model.shortage_cost + model.fetch_cost_per_km * km
    for name, product in model.products.by_name().items():
        groups = {g.name: (n, g) for n, g in enumerate(instance.blood_groups) if g.product == name}
        weekly = sum(share_of(site, name) * site.weekly_demand for site in sites)
        too_seldom = product.shelf_days < gap
        if product.on_call_below is not None and (weekly < product.on_call_below or too_seldom):
            found["on_call"] += fetch * sum(demand[:, n].sum() for n, _ in groups.values())
            continue
        whole = sum(group.share for _, group in groups.values())
        parts = {key: group.share / whole for key, (_, group) in groups.items()}
        needs = {key: demand[:, number] for key, (number, _) in groups.items()}
        for key, (_, group) in groups.items() if weekly else ():
            mean = parts[key] * weekly
            if group.stand_in and mean * product.shelf_days / 7 < model.least_turnover:
                parts[group.stand_in] += parts[key]
                needs[group.stand_in] = needs[group.stand_in] + needs[key]
                continue
            excess = sum(
                (parts[key] * share_of(site, name)) ** 2
                * max(site.weekly_sd**2 - site.weekly_demand, 1e-6)
                for site in sites
            )
            shape = mean**2 / excess * (gap + model.lead_days) / 7
            chance = product.service_level or model.service_level
            level = max(int(nbinom.ppf(chance, shape, mean / (mean + excess))), product.least_level)
            days = unit_by_unit(level, product.shelf_days, model.lead_days, trucks, needs[key])
            _, _, held, expired, short = np.sum(list(days), axis=0)
            found["inventory"] += model.holding_cost * held / 7
            found["expiry"] += product.unit_value * expired
            found["shortage"] += fetch * short
    return [found[part] for part in ("inventory", "expiry", "shortage", "on_call")]


def test_every_stock_costs_what_the_unit_by_unit_simulator_finds():
    instance = region(with_product(SERVICE, "platelets", service_level=0.8), shared_sd=0.0)
    evaluation, demand = evaluate(instance, PLAN), random_demand(instance, seed=3, weeks=60)
    system = System(instance, "the plan", evaluation.stocks, evaluation.van_routes, False)
    calendar = Calendar(np.ones(420, dtype=np.int64), opening_days=1)
    (counts,) = run_systems(instance, [system], calendar, demand, seed=0)
    found = costs(instance.model, with_costs(instance, system, counts.stocks).sum(axis=(0, 2)))
    expected = np.array([plain_costs(instance, *stock, demand) for stock in STOCKS]).T
    assert expected.any(axis=1).all()
    assert np.array(list(found.values())[:4]) == pytest.approx(expected)


def test_hospitals_keep_their_own_deviations_and_share_a_weekly_swing():
    instance = region(shared_sd=0.1, weekdays=KOREA, growth=2.0)
    demand = random_demand(instance, seed=1, weeks=20_000)
    bank, city = (demand(instance.index[id]) for id in ("bank", "city"))
    by_day = [each.sum(axis=1).reshape(-1, 7) for each in (bank, city)]
    assert by_day[0].mean(axis=0) == pytest.approx(400 / 7 * np.array(KOREA), rel=0.01)
    expected = np.array([[60**2, 0.1**2 * 400 * 200], [0.1**2 * 400 * 200, 30**2]])
    assert np.cov([each.sum(axis=1) for each in by_day]) == pytest.approx(expected, rel=0.04)
    platelets = [group.product for group in instance.blood_groups].index("platelets")
    assert [bank[:, platelets].mean(), city[:, platelets].mean()] == pytest.approx(
        [40 / 7, 4], 0.01
    )


@pytest.mark.parametrize(("trips", "lead"), [(1, 1), (3, 1), (7, 1), (2, 6)])
def test_a_level_gives_the_service_level_over_the_busiest_stretch(trips, lead):
    keys = f"{PLATELETS} products.platelets.shelf_days=30 truck.trips_per_week={trips}"
    model = replace(blood(f"{keys} lead_days={lead}"), shared_sd=0.15, weekdays=KOREA)
    instance = network(model, {"a": 900.0}, sd_ratio=0.2)
    (stock,) = evaluate(instance, all_direct(instance)).stocks
    so_far = random_demand(instance, seed=1, weeks=30_000)(1).cumsum()
    trucks = np.add.outer(7 * np.arange(2, 30_000), model.truck_days).ravel()
    stretches = so_far[trucks[1:] - 1] - so_far[trucks[:-1] - lead - 1]
    covered = [(stretches[truck::trips] <= stock.order_up_to).mean() for truck in range(trips)]
    assert min(covered) == pytest.approx(0.97, abs=0.004)


def test_the_price_is_near_the_simulation_with_shared_demand_and_weekdays():
    model = replace(blood("truck.trips_per_week=3"), shared_sd=0.2, weekdays=KOREA)
    instance = network(with_product(model, "red_cells", least_level=3), {"a": 4.0, "b": 900.0})
    plan = all_direct(instance)
    found = simulated(instance, plan, substitution=False, weeks=15_000).plan.stocks
    predicted = stock_contents(instance, evaluate(instance, plan).stocks)
    priced = [3 * each.held + 211 * each.expired + 100 * each.short for each in predicted]
    assert priced == pytest.approx([stock.figures.stock_cost.mean for stock in found], rel=0.04)


def test_a_baseline_with_banks_and_its_own_frequencies_meets_the_plans_demand():
    instance, options = region(), SimulationOptions(False, 3000)
    hospitals = [site.id for site in SITES.values() if site.needs_supply]
    twice = evaluate(instance, Plan((), (("east", *hospitals, "east"),), (), truck_trips=(2.0,)))
    pooled = evaluate(instance, PLAN)
    found = simulate_systems(instance, twice, twice, options, 1, baseline=pooled)
    assert found.baseline == simulate_systems(instance, pooled, None, options, 1).plan
    assert found.baseline.figures.demanded == found.plan.figures.demanded
    assert found.current_system == found.plan
    for system, evaluation in ((found.plan, twice), (found.baseline, pooled)):
        assert system.total_cost.mean == pytest.approx(evaluation.cost.total, rel=0.01)
        assert system.figures.on_call.mean == pytest.approx(evaluation.cost.on_call, rel=0.02)
    saving = found.baseline.total_cost.mean - found.plan.total_cost.mean
    assert found.metrics()["simulated.baseline_saving"] == pytest.approx(saving)


def test_each_kind_of_van_overflows_by_its_own_capacity_and_trips():
    small = {"fleet": "van", "capacity": 9, "trips_per_week": 3.5}
    model = replace(blood("van.capacity=5"), vehicles={"small": small})
    instance = network(model, {"a": 7.0, "b": 28.0, "c": 28.0}, sd_ratio=0)
    vans = ("a", "b", "a"), ("a", "c", "a")
    plan = Plan(("a",), (("main", "a", "main"),), vans, van_vehicles=("van", "small"))
    system = simulated(instance, plan, weeks=4000).plan
    daily, small = poisson.sf(5, 4), poisson.sf(9, 8)
    assert [van.overflow_rate.mean for van in system.vans] == pytest.approx([daily, small], 0.05)
    assert system.van_overflow_rate.mean == pytest.approx((2 * daily + small) / 3, 0.05)


def test_a_route_without_set_days_cannot_be_simulated():
    with pytest.raises(scndp.InputError, match=r"trucks come to bank 2\.5 times a week"):
        simulated(region(), replace(PLAN, truck_trips=(2.5, 1.0, 7.0)))
