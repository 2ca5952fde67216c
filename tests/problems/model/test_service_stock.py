"""Stock as services hold it, in the plain evaluator and in what the search tabulates."""

import math
import re
from dataclasses import dataclass, replace

import numpy as np
import pytest

import scndp
from scndp.problems.model.contents import stock_contents, stock_notes
from scndp.problems.model.evaluation import evaluate
from scndp.problems.model.instance import Instance, Role, Site
from scndp.problems.model.parameters import BLOOD, PLANNING, SERVICE
from scndp.problems.model.plan import Plan
from scndp.problems.model.stock import (
    has_normal_cost,
    site_demand,
    spoiled_streams,
    stream_costs,
    weekly_costs,
)
from scndp.problems.model.vehicles import Supply
from tests.problems.model.test_perishable import blood

KOREA = (1.26, 1.22, 1.14, 1.15, 1.17, 0.64, 0.43)
#: Along one road, with the km of each. The bank is nearer to the main bank that does not supply it.
SITES = {
    0: Site("west", 0, 0, role=Role.MAIN),
    100: Site("east", 0, 0, role=Role.MAIN),
    70: Site("bank", 0, 0, 200.0, 30.0, platelets_share=0.1, plasma_share=0.2, reserve=4),
    75: Site("clinic", 0, 0, 20.0, 7.0, platelets_share=0.05),
    78: Site("hospice", 0, 0, 0.0, 0.0, reserve=0),
    40: Site("weekly", 0, 0, 160.0, 20.0, platelets_share=0.1),
    45: Site("tiny", 0, 0, 0.4, 0.2),
    20: Site("daily", 0, 0, 50.0, 12.0, platelets_share=0.1),
    5: Site("city", 0, 0, 100.0, 15.0, platelets_share=0.14),
}
PLAN = Plan(
    banks=("bank",),
    truck_routes=(
        ("west", "bank", "west"),
        ("west", "weekly", "tiny", "west"),
        ("west", "daily", "west"),
    ),
    van_routes=(("bank", "clinic", "hospice", "bank"), ("west", "city", "west")),
    truck_trips=(3.0, 1.0, 7.0),
)


def region(model=SERVICE, **changes):
    km = np.abs(np.subtract.outer(list(SITES), list(SITES))).astype(float)
    return Instance("road", tuple(SITES.values()), replace(model, speed_kmh=90, **changes), km)


def with_product(model, name, **changes):
    product = replace(getattr(model.products, name), **changes)
    return replace(model, products=replace(model.products, **{name: product}))


def contents(instance):
    return {each.id: each for each in stock_contents(instance, evaluate(instance, PLAN).stocks)}


def test_a_product_is_on_call_where_it_is_rare_or_its_trucks_come_too_seldom():
    evaluation, held = evaluate(region(), PLAN), contents(region())
    assert evaluation.feasible
    assert {id for id, each in held.items() if each.on_call} == {"weekly", "daily"}
    # `weekly` needs 16 a week, 40 km away, and `daily` 5, 20 km away. `city` needs exactly 14.
    assert evaluation.cost.on_call == pytest.approx(16 * 140 + 5 * 120)
    assert [held[id].on_call_units for id in ("weekly", "daily")] == pytest.approx([16, 5])
    products = {id: {group.product for group in each.levels} for id, each in held.items()}
    assert products["bank"] == {"red_cells", "platelets", "plasma"}
    assert products["west"] == {"red_cells", "platelets"}
    assert products["weekly"] == products["tiny"] == {"red_cells"}


def test_a_stocks_contents_are_the_units_behind_its_cost():
    cost, held = evaluate(region(), PLAN).cost, contents(region()).values()
    assert {each.id: each.fetch_km for each in held} == {
        "bank": 30,
        "weekly": 40,
        "tiny": 45,
        "daily": 20,
        "west": 0,
    }
    assert cost.shortage == pytest.approx(sum(s.short * (100 + s.fetch_km) for s in held))
    assert cost.inventory == pytest.approx(3 * sum(each.held for each in held))
    levels = [stock.order_up_to for stock in evaluate(region(), PLAN).stocks]
    assert levels == [sum(each.levels.values()) for each in held]


def test_a_product_that_spoils_and_may_not_be_on_call_breaks_a_rule_at_a_finite_price():
    strict = region(with_product(SERVICE, "platelets", on_call_below=None))
    evaluation = evaluate(strict, PLAN)
    (broken,) = evaluation.broken_rules
    assert broken.message.startswith("weekly needs platelets")
    assert (broken.rule, broken.needed) == ("products.platelets.on_call_below", 0)
    mended = evaluate(region(with_product(SERVICE, "platelets", on_call_below=0.0)), PLAN)
    assert mended.feasible and evaluation.cost.total == pytest.approx(mended.cost.total)
    assert spoiled_streams(strict.model, Supply(2, 5), 4) == [False, False, True, False]
    assert not any(spoiled_streams(strict.model, Supply(3, 4), 4))


def test_a_model_is_refused_only_if_no_truck_would_do():
    daily = blood("products.red_cells.shelf_days=2 truck.trips_per_week=7")
    replace(daily, truck=replace(BLOOD.truck, frequencies=(1, 7)))
    replace(daily, truck=BLOOD.truck, vehicles={"fast": {"fleet": "truck", "trips_per_week": 4}})
    replace(with_product(daily, "red_cells", on_call_below=0.0), truck=BLOOD.truck)
    with pytest.raises(scndp.InputError, match=re.escape("frequencies=[1,3,4] would do")):
        replace(daily, truck=replace(BLOOD.truck, frequencies=(1, 3)))


@pytest.mark.parametrize("trips", [0.5, 2.5, 14.0])
def test_a_route_at_an_odd_frequency_has_a_price_and_breaks_a_rule(trips):
    evaluation = evaluate(region(), replace(PLAN, truck_trips=(trips, 1.0, 7.0)))
    assert [each.rule for each in evaluation.broken_rules] == ["truck.frequencies"]
    assert math.isfinite(evaluation.cost.total)


def test_every_hospital_pays_for_its_reserve_and_for_a_fridge_if_a_van_serves_it():
    units, fridges = 4 + 5 * 2, 2
    expected = units * (3 + 211 * 0.25 * 7 / 28) + 20 * fridges
    assert evaluate(region(), PLAN).cost.reserve == pytest.approx(expected)
    assert [each.reserve for each in contents(region()).values()] == [4, 2, 2, 2, 0]


def test_a_level_of_0_is_warned_of_and_least_level_raises_it():
    bare = with_product(SERVICE, "red_cells", least_level=0, service_level=0.6)
    instance = region(with_product(bare, "platelets", shelf_days=5))
    empty, shelf_life = stock_notes(instance, evaluate(instance, PLAN).stocks)
    assert "red cells O- at tiny" in empty and "red_cells.least_level=2" in empty
    assert "platelets.shelf_days=5 counts from a unit's arrival" in shelf_life
    assert list(contents(region())["tiny"].levels.values()) == [2]
    assert stock_notes(region(), evaluate(region(), PLAN).stocks) == ()


@pytest.mark.parametrize("model", [SERVICE, replace(SERVICE, stock="normal", shared_sd=0.0)])
def test_growth_is_the_same_as_larger_hospitals(model):
    larger = tuple(
        replace(site, weekly_demand=1.5 * site.weekly_demand, weekly_sd=1.5 * site.weekly_sd)
        for site in SITES.values()
    )
    instance = region(model)
    grown = replace(instance, model=replace(instance.model, growth=1.5))
    assert evaluate(grown, PLAN) == evaluate(replace(instance, sites=larger), PLAN)
    assert evaluate(grown, PLAN).cost.total > evaluate(instance, PLAN).cost.total


def test_normal_stock_follows_eppens_formula_at_each_stocks_own_frequency():
    instance = region(stock="normal", shared_sd=0.1)
    bank = evaluate(instance, PLAN).banks[0]
    variance = (30**2 - 20**2) + (7**2 - 2**2) + 22**2
    assert bank.weekly_variance == pytest.approx(variance)
    assert bank.safety_stock == pytest.approx(1.880794 * math.sqrt(variance * 4 / 7))
    assert not has_normal_cost(instance.model)


@dataclass(frozen=True)
class Insurance(scndp.CostTerm):
    def pool(self, mean, variance):
        return mean + np.sqrt(variance)


@pytest.mark.parametrize("stock", ["normal", "perishable"])
@pytest.mark.parametrize("trips", [1.0, 3.0])
def test_the_searchs_streams_add_up_to_a_stocks_cost(stock, trips):
    instance = region(stock=stock, terms={"insurance": Insurance()})
    model, supply, km = instance.model, Supply(trips, 4.0), np.array(list(SITES), dtype=float)
    sums = site_demand(instance)
    assert sums.shape[1] == (4 if stock == "perishable" else 1)
    tabulated = 0
    for stream, (mean, variance, _) in enumerate(sums.swapaxes(0, 1)):
        parts, per_km = stream_costs(model, supply, stream, sums.shape[1], mean, variance)
        tabulated += sum(parts.values()) + per_km * km
    assert tabulated == pytest.approx(sum(weekly_costs(model, supply, sums, km).values()))


def test_shares_given_by_every_hospital_cost_what_the_same_shares_of_the_model_do():
    by_model = blood(
        "truck.trips_per_week=3 products.red_cells.share=0.9 products.platelets.share=0.1"
    )
    costs = []
    for model, share in ((by_model, None), (replace(by_model, products=BLOOD.products), 0.1)):
        sites = [replace(s, platelets_share=share, plasma_share=None) for s in SITES.values()]
        instance = replace(region(model), sites=tuple(sites))
        costs.append(evaluate(instance, replace(PLAN, truck_trips=())).cost.as_dict())
    assert costs[0] == pytest.approx(costs[1])


@pytest.mark.parametrize(
    ("name", "in_use"),
    [
        ("reserve", {"reserve": 1}),
        ("on_call", {"stock": "perishable", "products": SERVICE.products}),
        ("van_time", {"van": replace(PLANNING.van, cost_per_hour=1.0)}),
    ],
)
def test_a_term_may_have_a_new_parts_name_unless_that_part_is_in_use(name, in_use):
    model = replace(PLANNING, terms={name: Insurance()})
    with pytest.raises(scndp.InputError, match="built-in part's name"):
        replace(model, **in_use)
    if name == "reserve":
        with pytest.raises(scndp.InputError, match="built-in part's name"):
            region(model)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"weekdays": (1.0, 1.0)}, "seven numbers"),
        ({"weekdays": (2, 2, 2, 2, 2, 2, 2)}, "model.weekdays=[1,1,1,1,1,1,1] would do"),
        ({"weekdays": (2, 2, 2, 1, 1, 0, -1)}, "model.weekdays must be"),
        ({"shared_sd": 7.0}, "model.shared_sd must be"),
        ({"growth": 0.0}, "model.growth must be"),
        ({"reserve_waste": 25.0}, "model.reserve_waste must be"),
        (
            {"products": blood("products.red_cells.share=0.1 products.plasma.share=0.9").products},
            "city",
        ),
    ],
)
def test_a_bad_value_is_refused_by_name(changes, message):
    with pytest.raises(scndp.InputError, match=re.escape(message)):
        region(**changes)


def test_a_typical_deviation_is_that_of_the_published_series():
    assert [SERVICE.usual_sd(d) / d for d in (50, 248)] == pytest.approx([0.23, 0.13], abs=0.005)
    assert BLOOD.usual_sd(50) is None
