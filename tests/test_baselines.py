"""What the headline is against: today's network, or trucks to every hospital."""

import json
import math
import threading
from dataclasses import dataclass, replace

import numpy as np
import pytest

import scndp
from scndp import _current_system
from scndp._current_system import current_system, todays_network
from scndp.problems.model.evaluation import evaluate
from tests.problems.model.small import all_plans, on_a_line, with_keys
from tests.tiny import tiny_instance

SITES = """\
id,latitude,longitude,role,weekly_demand,today_deliveries,today_from
main,41.0,29.0,main,,,
a,41.1,29.0,,400,7,
b,41.1,29.1,,90,,a
c,40.9,29.1,,60,2,main
d,40.9,29.2,,30,2,
"""


def network(seed, keys, mains=""):
    """Four hospitals on asymmetric roads."""
    instance = tiny_instance(f"asymmetric+direct{mains}", seed, hospitals=4)
    loose = {"facility_capacity": None, "max_reach_minutes": None, "truck.max_routes": None}
    return with_keys(instance, loose | {"van.capacity": None, "truck.fixed_cost": 30} | keys)


def least_cost(instance, plans):
    evaluations = (evaluate(instance, plan) for plan in plans)
    return min(each.cost.total for each in evaluations if each.feasible)


@dataclass(frozen=True)
class ShortTrucks(scndp.CostTerm):
    price: float = 3.0

    def route(self, fleet, km, minutes, load, stops):
        return self.price * max(0.0, minutes - 60)

    def excess(self, fleet, km, minutes, load, stops):
        return stops - 2

    def plan(self, evaluation):
        return 5.0


@pytest.mark.parametrize(
    "keys",
    [
        {"truck.frequencies": (1, 3), "holding_cost": 1.5},
        {"vehicles.small.fleet": "truck", "vehicles.small.capacity": 600}
        | {"vehicles.small.cost_per_km": 3},
        {"truck.starts": "8:00", "truck.cost_per_hour": 40, "h1:closes": 540, "h2:opens": 570},
        {"terms": {"short": ShortTrucks()}},
    ],
    ids=["frequencies", "kinds", "clock", "terms"],
)
def test_trucks_to_every_hospital_are_the_cheapest_of_all(keys):
    instance = network(1, keys)
    by_truck = with_keys(instance, {f"h{n}:role": "direct" for n in range(1, 5)})
    found = current_system(instance)
    assert not found.broken_rules and not found.plan.van_routes
    assert found.cost.total == pytest.approx(least_cost(instance, all_plans(by_truck)))


@pytest.mark.parametrize("seed", [1, 2])
def test_today_is_the_cheapest_routing_that_keeps_each_supplier_and_frequency(seed):
    today = {"h1:today_deliveries": 3, "h2:today_from": "h1", "h3:today_from": "second"}
    today |= {"h3:today_deliveries": 1}  # h4's frequency is not given
    instance = network(seed, {"truck.frequencies": (1, 3)} | today, "+mains")
    roles = {"h1:role": "direct", "h2:role": "no_bank", "h3:role": "direct", "h4:role": "direct"}

    def is_as_today(plan):
        trips = plan.truck_trips or [1] * len(plan.truck_routes)
        supply = {s: (r[0], t) for r, t in zip(plan.truck_routes, trips, strict=True) for s in r}
        has_van = plan.van_routes == (("h1", "h2", "h1"),)
        return has_van and supply["h1"][1] == 3 and supply["h3"] == ("second", 1)

    plans = filter(is_as_today, all_plans(with_keys(instance, roles | {"h1:role": "own_stock"})))
    found = todays_network(instance)
    assert is_as_today(found.plan) and not found.broken_rules
    assert found.cost.total == pytest.approx(least_cost(instance, plans))


def test_no_result_costs_more_than_a_today_that_keeps_the_rules():
    instance = scndp.istanbul(50, model=scndp.PLANNING)
    good = scndp.solve(instance, max_iterations=20_000)
    hasty = {"algorithm": "sa", "max_iterations": 1}
    assert scndp.solve(instance, **hasty).cost.total > good.cost.total + 1
    outcome = scndp.solve(instance, **hasty, today=good.plan)
    assert outcome.baseline.is_today and outcome.baseline.plan == good.plan
    assert outcome.baseline.saving == pytest.approx(0, abs=1e-6)
    assert outcome.saving == pytest.approx(good.saving) == outcome.baseline.trucks_only.saving


def test_a_today_that_breaks_rules_is_priced_and_they_are_named():
    keys = {"h1:today_deliveries": 5, "h2:today_from": "h1", "max_reach_minutes": 5}
    outcome = scndp.solve(on_a_line("hospital " * 3, keys), max_iterations=200)
    today = outcome.baseline
    assert {each.rule for each in today.broken_rules} == {
        *("truck.frequencies", "max_reach_minutes", "direct_supply")
    }
    assert today.cost.truck_travel == 5 * (5 * 20 + 60) and today.cost.van_travel == 7 * 3 * 20
    assert today.saving == pytest.approx(today.cost.total - outcome.cost.total)
    assert any("blank for 1 site" in note and "h3" in note for note in outcome.notes)


def test_a_plan_that_only_reroutes_todays_network_saves_nothing(monkeypatch):
    keys = {f"h{n}:today_deliveries": 1 for n in (1, 2)} | {"max_banks": 0}
    instance = on_a_line("hospital hospital", {"direct_supply": True} | keys)
    apart = scndp.Plan((), (("main", "h1", "main"), ("main", "h2", "main")), ())
    monkeypatch.setattr(_current_system, "_routes", lambda _: apart)
    assert scndp.solve(instance, max_iterations=200).baseline.saving == 0
    assert scndp.solve(instance, max_iterations=200, today=apart).baseline.saving == 325 + 5 * 20


@pytest.mark.parametrize(("capacity", "fixed_cost"), [(None, 325), (700, 1500)])
def test_under_blood_the_headline_is_against_the_best_single_frequency(capacity, fixed_cost):
    def at(trips):
        truck = replace(scndp.BLOOD.truck, capacity=capacity, fixed_cost=fixed_cost)
        model = replace(scndp.BLOOD, truck=replace(truck, trips_per_week=trips))
        return scndp.istanbul(10, model=model)

    instance = at(1)
    outcome = scndp.evaluate(instance, current_system(instance).plan)
    costs = [current_system(at(trips)).cost.total for trips in range(1, 8)]
    assert outcome.saving == 0 and outcome.baseline.saving < 0
    assert outcome.baseline.cost.total == pytest.approx(min(costs))
    assert evaluate(instance, outcome.baseline.plan).cost.total == pytest.approx(min(costs))


@pytest.mark.parametrize("keys", [{}, {"h2:today_deliveries": 1}], ids=["trucks", "today"])
def test_a_baseline_that_needs_a_missing_road_gives_no_headline(keys):
    instance = on_a_line("hospital hospital", keys)
    instance.km[0, 2] = instance.km[2, 0] = np.inf
    outcome = scndp.solve(instance, max_iterations=200)
    assert math.isfinite(outcome.cost.total) and outcome.baseline is None


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"h2:today_from": "h9"}, "'h9', which is no site's id"),
        ({"h2:today_from": "h1", "h1:today_from": "h2"}, "which a main bank must then supply"),
        ({"h2:today_deliveries": 9}, "must be 1 to 7"),
    ],
)
def test_columns_that_make_no_network_are_refused(keys, words):
    with pytest.raises(scndp.InputError, match=words):
        scndp.solve(on_a_line("hospital hospital", keys), max_iterations=1)


def test_a_stop_while_routing_leaves_no_baseline_at_all(monkeypatch):
    instance, stop = on_a_line("hospital hospital", {"h1:today_deliveries": 2}), threading.Event()
    monkeypatch.setattr(_current_system, "as_today", lambda each: stop.set() or each)
    plan = scndp.Plan(("h1",), (("main", "h1", "main"),), (("h1", "h2", "h1"),))
    outcome = scndp.simulate(instance, plan, stop=stop)
    assert outcome.baseline is None and "No saving is given" in outcome.notes[0]


def test_a_large_networks_routes_come_back_whole_from_the_disk(monkeypatch, tmp_path):
    keys = {"h1:today_deliveries": 3, "h2:today_from": "h1", "truck.frequencies": (1, 3)}
    instance = network(3, keys)
    monkeypatch.setattr(_current_system, "cache_folder", lambda _: tmp_path)
    monkeypatch.setattr(_current_system, "_FEWEST_KEPT_ON_DISK", 0)
    first = todays_network(instance)
    _current_system._last_routes.clear()
    with monkeypatch.context() as unable:
        unable.setattr(_current_system, "_searched", None)
        assert todays_network(instance) == first
    _current_system._last_routes.clear()
    (file,) = tmp_path.iterdir()
    file.write_text("[[], [], []]")
    assert todays_network(instance) == first


def test_the_command_saves_today_and_takes_it_back(cli, tmp_path):
    (sites := tmp_path / "sites.csv").write_text(SITES)
    out, keys = tmp_path / "out", "max_iterations=500 tracking=none reports=false"
    status, text, _ = cli(f"instance=file {keys}", f"instance.path={sites}", f"out={out}")
    today, plan = (json.loads((out / name).read_text()) for name in ("today.json", "plan.json"))
    assert status == 0 and "today's network" in text
    assert today["banks"] == ["a"] and sorted(today["truck_trips"]) == [2, 7]
    assert plan["baseline"]["against"] == "today"
    assert plan["baseline"]["saving"] == pytest.approx(
        today["cost"]["total"] - plan["cost"]["total"]
    )

    # The earlier plan becomes today, and is then replaced. The settings still repeat the run.
    for more in ([f"today={out / 'plan.json'}", "model.facility_cost=1"], []):
        assert cli("", f"settings={out / 'settings.yaml'}", *more, f"out={out}").status == 0
        assert json.loads((out / "today.json").read_text())["van_routes"] == plan["van_routes"]

    (other := tmp_path / "other.json").write_text('{"banks": ["z"], "van_routes": []}')
    status, _, error = cli("", f"settings={out / 'settings.yaml'}", f"today={other}")
    assert status == 2 and "today's network" in error and ": z" in error
