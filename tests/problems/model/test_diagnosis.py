import math
import re
from dataclasses import replace

import numpy as np
import pytest

from scndp import CostTerm
from scndp.framework import InfeasibleError
from scndp.problems.model import rules
from scndp.problems.model.diagnosis import check_solvable, explain_failure, trips
from scndp.problems.model.evaluation import evaluate
from scndp.problems.model.instance import Instance, Role, Site
from scndp.problems.model.parameters import PLANNING
from scndp.problems.model.plan import Plan
from tests.brute_force import brute_force
from tests.problems.model.small import all_plans, on_a_line, with_keys


def refusal(instance):
    try:
        check_solvable(instance)
    except InfeasibleError as error:
        return str(error)
    return None


def harsh_instance(seed):
    """Tight random limits, on roads that are one-way, missing and far from the triangle rule."""
    rng = np.random.default_rng(seed)
    sites = [Site("main", 0, 0, role=Role.MAIN)]
    for number in range(int(rng.integers(1, 5))):
        roles = ["hospital", "hospital", "no_bank", "bank", "own_stock"]
        role = Role(rng.choice([*roles, "site", "main"] if number else roles))
        demand = 0 if role in (Role.SITE, Role.MAIN) else 70 * int(rng.integers(0, 6))
        capacity = 70 * int(rng.integers(2, 12)) if rng.random() < 0.2 else None
        sites.append(Site(f"h{number}", 0, 0, demand, 0, role, capacity=capacity))
    km = rng.choice([0, 5, 5, 10, 40, np.inf], (len(sites), len(sites)))
    np.fill_diagonal(km, 0)
    minutes = rng.choice([0, 10, 20, 80.0], km.shape) * (km > 0) if rng.random() < 0.3 else None
    choices = {
        "facility_capacity": [280, 490],
        "max_reach_minutes": [10, 20],
        rng.choice(["min_banks", "max_banks", "max_banks"]): [1, 1, 2],
        "truck.capacity": [350, 560],
        "truck.max_minutes": [40, 60, 100],
        "truck.stop_minutes": [10],
        "truck.max_routes": [1],
        "van.capacity": [30, 50],
        "van.max_minutes": [30, 50, 70],
        "van.max_routes": [1],
        "backup_minutes": [10, 20],
    }
    keys = {key: int(rng.choice(each)) for key, each in choices.items() if rng.random() < 0.35}
    has_trucks = bool(rng.random() < 0.9)
    if has_trucks and rng.random() < 0.4:
        no_banks = "min_banks" not in keys and rng.random() < 0.2
        keys = {"direct_supply": True} | keys | ({"max_banks": 0} if no_banks else {})
    return with_keys(Instance("harsh", tuple(sites), PLANNING, km, minutes, None, has_trucks), keys)


def test_a_solvable_problem_is_never_refused(seeds=range(2500)):
    impossible = refused = 0
    for seed in seeds:
        instance = harsh_instance(seed)
        is_impossible, message = math.isinf(brute_force(instance)), refusal(instance)
        assert is_impossible or message is None, (seed, message)
        impossible += is_impossible
        refused += message is not None
    assert len(seeds) / 5 < impossible < len(seeds) * 4 / 5
    assert refused > 0.7 * impossible


@pytest.mark.parametrize(
    ("roles", "keys", "hospital", "key", "value"),
    [
        ("hospital no_bank no_bank", {"van.max_minutes": 45}, "h3", "van.max_minutes", 90),
        ("hospital no_bank", {"van.capacity": 50}, "h2", "van.capacity", 100),
        ("hospital no_bank no_bank", {"max_reach_minutes": 5}, "h3", "max_reach_minutes", 40),
        ("hospital no_bank", {"facility_capacity": 800}, "h2", "facility_capacity", 1400),
        ("hospital", {"truck.capacity": 500}, "h1", "truck.capacity", 700),
        ("hospital bank", {"truck.max_minutes": 60}, "h2", "truck.max_minutes", 80),
        ("bank bank bank", {"max_banks": 2}, "h3", "max_banks", 3),
        ("hospital " * 4, {"max_banks": 1, "van.max_minutes": 50}, "h4", "max_banks", 2),
        ("hospital " * 3, {"max_banks": 1, "facility_capacity": 1400}, None, "max_banks", 2),
        ("hospital no_bank", {"min_banks": 2}, None, "min_banks", 1),
        ("bank bank", {"truck.max_routes": 1, "truck.capacity": 700}, None, "truck.max_routes", 2),
    ],
)
def test_the_value_named_is_the_one_that_makes_it_possible(roles, keys, hospital, key, value):
    instance = on_a_line(roles, keys)
    message = refusal(instance)
    assert re.search(rf"model\.{key} (must be|to) at (least|most) {value}\b(?!\.\d)", message)
    assert hospital is None or f"{hospital} (Name" in message
    assert math.isfinite(brute_force(with_keys(instance, {key: value})))
    assert refusal(with_keys(instance, {key: value})) is None
    assert refusal(with_keys(instance, {key: value + (1 if key == "min_banks" else -1)}))


def test_a_hospital_with_no_road_back_is_named():
    instance = on_a_line("hospital hospital", {})
    instance.km[2, :2] = np.inf
    assert re.search(
        "Hospital h2 .* no roads lead a truck .* no roads lead a van", refusal(instance)
    )


def test_a_detour_that_is_quicker_than_the_direct_road_counts():
    instance = on_a_line("hospital no_bank no_bank", {"van.max_minutes": 100})
    instance.km[1, 3], instance.km[3, 1] = 500, 20
    assert refusal(instance) is None
    assert "at least 100," in refusal(with_keys(instance, {"van.max_minutes": 99}))


def test_a_failed_search_claims_no_proof_and_names_keys_that_work():
    instance = on_a_line("hospital " * 3, {"van.max_minutes": 60, "van.capacity": 150})
    plan = Plan(("h1",), (("main", "h1", "main"),), (("h1", "h2", "h3", "h1"),))
    message = explain_failure(instance, evaluate(instance, plan))
    assert "one may exist" in message and "(from h1 (Name 1)) takes 100 minutes" in message
    assert "model.direct_supply=true" in message
    keys = {key: float(value) for key, value in re.findall(r"model\.(\S+)=(\d+)", message)}
    assert keys == {"van.capacity": 200, "van.max_minutes": 100}
    assert evaluate(with_keys(instance, keys), plan).feasible


def test_direct_supply_is_named_only_when_it_would_help():
    instance = on_a_line("hospital no_bank no_bank", {"van.capacity": 50})
    assert "h3 (Name 3)" in refusal(instance) and "model.direct_supply=true" in refusal(instance)
    assert refusal(with_keys(instance, {"direct_supply": True})) is None
    too_far = with_keys(instance, {"truck.max_minutes": 100})
    assert "direct_supply" not in refusal(too_far)
    message = refusal(with_keys(too_far, {"direct_supply": True}))
    assert re.search(r"h3 .* Nor can a truck .*max_minutes must be at least 120,", message)
    assert "h2" not in message


def test_own_stock_needs_a_bank_each_unless_it_is_supplied_directly():
    instance = on_a_line("own_stock own_stock hospital", {"max_banks": 1})
    assert re.search("role own_stock.* at least 2,.*direct_supply=true", refusal(instance), re.S)
    assert refusal(with_keys(instance, {"direct_supply": True, "max_banks": 0})) is None
    far = on_a_line("hospital own_stock", {"direct_supply": True, "truck.max_minutes": 60})
    assert re.search("or be supplied directly: .* at least 80,.*role is own_stock", refusal(far))


def test_every_main_bank_sends_trucks():
    keys = {"truck.max_minutes": 40, "truck.max_routes": 1, "truck.capacity": 700}
    assert refusal(on_a_line("bank bank main", keys)) is None
    assert "at least 80," in refusal(on_a_line("bank bank bank main", keys))
    message = refusal(on_a_line("bank bank bank main", keys | {"truck.max_minutes": None}))
    assert "2 truck routes from 2 main banks" in message and "at least 2," in message


def harsh_with_a_clock(seed):
    """As `harsh_instance`, with up to three hospitals, kinds of vehicle, hours and frequencies."""
    rng = np.random.default_rng([seed, 1])
    instance = harsh_instance(seed)
    instance = replace(
        instance, sites=instance.sites[:4], km=instance.km[:4, :4], road_minutes=None
    )
    choices = {
        "main_vans": [True],
        "truck.frequencies": [(1, 2)],
        **{f"{fleet}.starts": ["8:00", "8:30"] for fleet in ("truck", "van")},
        **{f"{fleet}.ends": ["9:10", "10:00"] for fleet in ("truck", "van")},
        **{f"{fleet}.max_carry_minutes": [15, 40] for fleet in ("truck", "van")},
    }
    keys = {key: each[rng.integers(len(each))] for key, each in choices.items()}
    keys = {key: value for key, value in keys.items() if rng.random() < 0.4}
    if rng.random() < 0.5:
        fleet = str(rng.choice(["truck", "van"]))
        other = {"capacity": 20 if fleet == "van" else 210, "max_minutes": None, "stop_minutes": 0}
        keys["vehicles"] = {"other": {"fleet": fleet, "max_carry_minutes": None, **other}}
    columns = {"opens": [500, 530], "closes": [530, 560], "stop_minutes": [0, 30]}
    columns |= {"max_vans": [0, 1]}
    for site in instance.sites:
        for column, values in columns.items():
            if rng.random() < 0.25:
                keys[f"{site.id}:{column}"] = int(rng.choice(values))
        if site.needs_supply and instance.allows_direct_supply and rng.random() < 0.2:
            keys[f"{site.id}:role"] = Role.DIRECT
    return with_keys(replace(instance, has_trucks=True), keys)


def is_solvable(instance):
    return any(evaluate(instance, plan).feasible for plan in all_plans(instance))


def test_nor_is_one_with_kinds_hours_and_frequencies(seeds=range(200)):
    impossible = refused = 0
    for seed in seeds:
        instance = harsh_with_a_clock(seed)
        is_impossible, message = not is_solvable(instance), refusal(instance)
        assert is_impossible or message is None, (seed, message)
        impossible += is_impossible
        refused += message is not None
    assert len(seeds) / 5 < impossible < len(seeds) * 4 / 5
    assert refused > 0.7 * impossible


NEAR = {"van.capacity": 10, "vehicles.big.fleet": "van", "vehicles.big.capacity": 100}
FROM_MAIN = {"main_vans": True, "van.max_minutes": 50}


@pytest.mark.parametrize(
    ("roles", "keys", "key", "enough", "too_little"),
    [
        ("hospital no_bank", {}, "van.max_carry_minutes", 20, 19),
        ("bank bank", {}, "truck.max_carry_minutes", 40, 39),
        ("hospital no_bank", NEAR, "vehicles.big.max_minutes", 50, 49),
        ("hospital no_bank", NEAR, "vehicles.big.capacity", 100, 99),
        ("hospital no_bank", {"van.starts": "8:00"}, "van.ends", "08:50", "08:49"),
        ("hospital no_bank", {"h2:opens": 600}, "van.ends", "10:30", "10:29"),
        ("hospital no_bank", {"h2:stop_minutes": 45}, "van.max_minutes", 85, 84),
        ("hospital no_bank", {"van.starts": "8:00"}, "h2:closes", 500, 499),
        ("bank bank", {"truck.starts": "8:00"}, "h2:closes", 520, 519),
        ("hospital no_bank", {}, "h1:max_vans", 1, 0),
        ("bank bank", {"truck.frequencies": (1, 2)}, "truck.capacity", 350, 349),
        ("no_bank no_bank", FROM_MAIN, "van.max_minutes", 90, 89),
        ("direct direct", {"direct_supply": True}, "truck.max_minutes", 80, 79),
    ],
)
def test_the_hospital_rule_and_value_are_named_for_kinds_and_hours(
    roles, keys, key, enough, too_little
):
    message = refusal(on_a_line(roles, keys | {key: too_little}))
    value = f"0{enough // 60}:{enough % 60}" if key.endswith("closes") else enough
    assert "h2 (Name 2)" in message
    assert re.search(rf"{key.split(':')[-1]}( of site .*)? must be at least {value}\b", message)
    assert is_solvable(eased := on_a_line(roles, keys | {key: enough})) and not refusal(eased)


def test_the_key_that_a_role_or_a_lack_of_banks_needs_is_named():
    assert "role direct, but gets no truck: model.direct_supply is off" in refusal(
        on_a_line("hospital direct", {})
    )
    assert "model.main_vans=true" in refusal(on_a_line("no_bank no_bank", {}))
    one_van = {"main_vans": True, "main:max_vans": 1, "van.capacity": 150}
    assert "vans fall 350 a week short" in refusal(on_a_line("no_bank no_bank", one_van))


def test_a_new_limit_on_a_route_is_diagnosed_with_no_more_code(monkeypatch):
    # Any field of a vehicle can stand in for the new key.
    limits = (*rules.ROUTE_LIMITS, rules.RouteLimit("fixed_cost", "km", "drives {:g} km"))
    for module in (rules, trips):
        monkeypatch.setattr(module, "ROUTE_LIMITS", limits)
    instance = on_a_line("hospital no_bank no_bank", {"van.fixed_cost": 39})
    assert "drives 40 km, so model.van.fixed_cost must be at least 40" in refusal(instance)
    plan = Plan(("h1",), (("main", "h1", "main"),), (("h1", "h2", "h3", "h1"),))
    assert "with model.van.fixed_cost=40." in explain_failure(instance, evaluate(instance, plan))


def test_a_failed_search_gives_a_time_as_a_time_and_points_to_excess():
    class NoLongRoutes(CostTerm):
        def plan(self, evaluation):
            return math.inf

    keys = {"van.starts": "8:00", "van.ends": "9:00", "terms": {"short": NoLongRoutes()}}
    instance = on_a_line("hospital " * 3, keys)
    plan = Plan(("h1",), (("main", "h1", "main"),), (("h1", "h2", "h3", "h1"),))
    message = explain_failure(instance, evaluate(instance, plan))
    assert "looser limits: model.van.ends=09:40." in message
    assert re.search(r"'short' gives infinity.* excess\(fleet", message)


def test_a_hospital_whose_platelets_no_truck_suits_is_named():
    keys = {"stock": "perishable", "h2:platelets_share": 0.1}
    message = refusal(on_a_line("hospital hospital", keys))
    assert re.search(r"h2 \(Name 2\) needs platelets: .*trips_per_week=2 would do", message)
    on_call = replace(PLANNING.products.platelets, on_call_below=0)
    products = replace(PLANNING.products, platelets=on_call)
    for way in ({"truck.trips_per_week": 2}, {"main_vans": True}, {"products": products}):
        assert refusal(on_a_line("hospital hospital", keys | way)) is None
