"""The plain evaluator on kinds of vehicle, the clock, frequencies and a user's rule on a route."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pytest

from scndp import CostTerm, InputError
from scndp.problems.model.clock import time_text
from scndp.problems.model.evaluation import evaluate
from scndp.problems.model.plan import Plan
from scndp.problems.model.routes import driven_routes, plan_of_routes, timetable
from tests.problems.model.small import on_a_line, with_keys

TO_THE_BANK = ("main", "h1", "main")
ONE_VAN = Plan(("h1",), (TO_THE_BANK,), (("h1", "h2", "h3", "h1"),))
TWO_VANS = replace(ONE_VAN, van_routes=(("h1", "h2", "h1"), ("h1", "h3", "h1")))
SMALL = {"vehicles.small.fleet": "van", "vehicles.small.capacity": 100}


def priced(keys, plan=ONE_VAN, roles="hospital hospital hospital"):
    return evaluate(on_a_line(roles, keys), plan)


def broken(*arguments):
    return {each.rule: each.message for each in priced(*arguments).broken_rules}


def random_clock(seed):
    """One truck's route, with whole minutes throughout."""
    rng = np.random.default_rng(seed)
    count = int(rng.integers(1, 5))
    keys = {"direct_supply": True, "truck.stop_minutes": int(rng.integers(0, 15))}
    for key, low, high in (("starts", 300, 480), ("ends", 560, 800)):
        if rng.random() < 0.5:
            keys[f"truck.{key}"] = time_text(int(rng.integers(low, high)))
    for number in range(1, count + 1):
        opens = int(rng.integers(380, 500)) + 40 * number
        own = {"opens": opens, "closes": opens + int(rng.integers(0, 90)), "stop_minutes": number}
        keys |= {f"h{number}:{key}": value for key, value in own.items() if rng.random() < 0.6}
    instance = on_a_line("hospital " * count, keys)
    return replace(instance, road_minutes=rng.integers(0, 50, instance.km.shape).astype(float))


def trips_on_time(instance):
    """By each departure minute that is on time: the route's minutes, and its carry."""
    starts, ends = instance.kinds["truck"].shift
    found = {}
    for departure in range(int(max(starts, 0)), 900):
        now, on_time = departure, True
        for number, site in enumerate(instance.sites[1:], start=1):
            delivers = max(now + instance.minutes(number - 1, number), site.opens or 0)
            on_time &= site.closes is None or delivers <= site.closes
            own = site.stop_minutes
            now = delivers + (instance.model.truck.stop_minutes if own is None else own)
        now += instance.minutes(number, 0)
        if on_time and now <= ends:
            found[departure] = (now - departure, delivers - departure)
    return found


def test_the_clock_agrees_with_trying_every_departure_minute(seeds=range(300)):
    late = waiting = 0
    for seed in seeds:
        instance = random_clock(seed)
        route = (*instance.index, "main")
        evaluation, trips = evaluate(instance, Plan((), (route,), ())), trips_on_time(instance)
        assert evaluation.feasible == bool(trips), seed
        if not trips:
            late += 1
            continue
        (found,) = evaluation.truck_routes
        least = tuple(map(min, zip(*trips.values(), strict=True)))
        assert (found.minutes, found.carry_minutes) == least, seed
        visits = timetable(instance, route, instance.kinds["truck"])
        assert trips[visits[0].leaves] == least, seed
        assert visits[-1].arrives - visits[0].leaves == found.minutes
        for before, visit in pairwise(visits):
            leg = (instance.index[each.site.id] for each in (before, visit))
            assert visit.arrives == before.leaves + instance.minutes(*leg)
        waiting += any(visit.starts > visit.arrives for visit in visits)
    assert min(late, waiting) > len(seeds) / 20


def test_each_route_pays_its_own_kinds_prices():
    keys = SMALL | {"vehicles.small.cost_per_km": 1, "vehicles.small.fixed_cost": 40}
    keys |= {"van.cost_per_hour": 30, "vehicles.small.cost_per_hour": 6, "h3:stop_minutes": 40}
    evaluation = priced(keys, replace(TWO_VANS, van_vehicles=("van", "small")))
    cost = evaluation.cost.as_dict()
    assert evaluation.feasible
    assert cost["van_fixed"] == 150 + 40
    assert cost["van_travel"] == 7 * (3 * 20 + 1 * 40)
    assert cost["van_time"] == pytest.approx(7 * (30 * 50 / 60 + 6 * 120 / 60))
    assert cost["truck_time"] == 0 and "van_time" not in priced({}).cost.as_dict()


def test_waiting_is_paid_and_counts_towards_both_limits():
    keys = {"h2:closes": 8 * 60, "h3:opens": 10 * 60, "van.cost_per_hour": 60}
    evaluation = priced(keys | {"van.max_carry_minutes": 139})  # it leaves at 07:40
    assert evaluation.cost.as_dict()["van_time"] == pytest.approx(7 * 190)
    needed = {each.rule: each.needed for each in evaluation.broken_rules}
    assert needed == {"van.max_minutes": 190, "van.max_carry_minutes": 140}


def test_a_banks_hours_limit_its_truck_but_not_its_vans():
    assert not broken({"h1:opens": 600, "h1:closes": 610, "van.starts": "7am", "van.ends": "9am"})
    faults = broken({"h1:closes": 610, "truck.starts": "10:00", "truck.ends": "10:30"})
    assert "reaches h1 (Name 1) at 10:20, but it closes at 10:10" in faults["closes"]
    assert "is back at 10:40, but ends at 10:30" in faults["truck.ends"]


def test_max_routes_is_for_each_kind_and_max_vans_for_all():
    keys, mixed = SMALL | {"van.max_routes": 1}, replace(TWO_VANS, van_vehicles=("van", "small"))
    assert not broken(keys, mixed)
    assert broken(keys, TWO_VANS).keys() == {"van.max_routes"}
    both_small = replace(TWO_VANS, van_vehicles=("small", "small"))
    assert broken(keys, both_small).keys() == {"vehicles.small.max_routes"}
    assert not broken(keys | {"vehicles.small.max_routes": None}, both_small)
    assert broken(keys | {"h1:max_vans": 1}, mixed).keys() == {"max_vans"}


@pytest.mark.parametrize(("trips", "cover_days"), [(1, 8), (2, 5), (3, 4), (7, 2)])
def test_a_frequency_sets_the_travel_the_load_and_the_stock(trips, cover_days):
    keys = {"truck.frequencies": (1, 2, 3, 7), "h2:weekly_sd": 30, "h3:weekly_sd": 40}
    evaluation = priced(keys, replace(ONE_VAN, truck_trips=(trips,)))
    safety = 1.880794 * 50 * math.sqrt(cover_days / 7)
    assert evaluation.feasible and evaluation.truck_routes[0].load == 2100 / trips
    assert evaluation.cost.truck_travel == 5 * 20 * trips
    assert evaluation.cost.inventory == pytest.approx(3 * (safety + 2100 / trips / 2))
    assert broken(keys, replace(ONE_VAN, truck_trips=(4,))).keys() == {"truck.frequencies"}


def test_vans_from_a_main_bank_need_no_truck_and_no_bank():
    plan = Plan((), (), (("main", "h1", "h2", "h3", "main"),))
    evaluation = priced({"main_vans": True, "max_banks": 1, "facility_capacity": 1}, plan)
    assert evaluation.feasible and not evaluation.banks
    assert evaluation.cost.total == pytest.approx(0.4 * 2100 + 3 * 2100 / 14 + 150 + 7 * 3 * 60)
    assert "model.main_vans is off" in broken({}, plan)["van.origin"]


def test_the_role_direct_is_neither_a_bank_nor_a_vans_stop():
    keys = {"direct_supply": True}
    assert broken(keys, ONE_VAN, "direct hospital hospital").keys() == {"role"}
    assert broken(keys, ONE_VAN, "hospital direct hospital").keys() == {"role"}
    assert not broken(keys, Plan((), (("main", "h1", "main"),), ()), "direct")


@dataclass(frozen=True)
class Overtime(CostTerm):
    def route(self, fleet, km, minutes, load, stops):
        return km + 2 * minutes + 3 * load + 4 * stops if fleet == "van" else 0.0

    def excess(self, fleet, km, minutes, load, stops):
        return stops - 1


def test_a_term_prices_and_judges_each_trip():
    keys = {"terms": {"mine": Overtime()}}
    assert priced(keys).cost.as_dict()["mine"] == 7 * (40 + 2 * 100 + 3 * 200 + 4 * 2)
    assert "van route 1 (from h1 (Name 1)) breaks the rule 'mine'" in broken(keys)["terms.mine"]
    assert not broken(keys, TWO_VANS)


@pytest.mark.parametrize(
    ("value", "words"), [(math.inf, "define excess"), (math.nan, "not a cost"), (None, "gave None")]
)
def test_a_route_term_that_gives_no_cost_is_named_with_its_trip(value, words):
    class Odd(CostTerm):
        def route(self, fleet, km, minutes, load, stops):
            return value

    with pytest.raises(InputError, match=f"'odd': route.*{words}.*fleet=truck, km=20"):
        priced({"terms": {"odd": Odd()}})


def test_a_plan_comes_back_from_its_routes():
    instance = on_a_line("hospital " * 3, SMALL | {"truck.frequencies": (1, 7)})
    for plan in (TWO_VANS, replace(TWO_VANS, truck_trips=(7,), van_vehicles=("small", "van"))):
        routes = [*driven_routes(instance, plan, "truck"), *driven_routes(instance, plan, "van")]
        assert plan_of_routes(plan.banks, routes) == plan


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"van_vehicles": ("van", "van")}, "1 van route, but 2 van_vehicles"),
        ({"van_vehicles": ("truck",)}, "a van of the kind 'truck', but the model's are van, small"),
        ({"truck_trips": (0,)}, "0 trips a week"),
        ({"truck_trips": (math.nan,)}, "nan trips a week"),
    ],
)
def test_a_plan_with_odd_vehicles_is_refused(change, words):
    with pytest.raises(InputError, match=words):
        priced(SMALL, replace(ONE_VAN, **change))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"vehicles.small.capacity": 9}, "add model.vehicles.small.fleet=van"),
        ({"vehicles.van.fleet": "van"}, "exists already, as model.van"),
        (SMALL | {"vehicles.small.size": 9}, "unknown key model.vehicles.small.size"),
        (SMALL | {"vehicles.small.capacity": -1}, "model.vehicles.small.capacity must be"),
        (SMALL | {"vehicles.small.capacity": "big"}, "model.vehicles.small.capacity needs a"),
        (SMALL | {"vehicles.small.max_routes": 1.5}, "small.max_routes must be a whole number"),
        (SMALL | {"vehicles.small.cost_per_hour": None}, "cost_per_hour needs a number"),
        ({"van.starts": "early"}, "model.van.starts must be a time such as 07:30, not 'early'"),
        ({"van.starts": "22:00", "van.ends": "6am"}, "write model.van.ends=30:00"),
        ({"van.frequencies": (7,)}, "set model.van.trips_per_week instead"),
        ({"truck.frequencies": ()}, "must be a list such as"),
        ({"truck.frequencies": (1, 14)}, "whole number from 1 to 7, not 14"),
        ({"truck.frequencies": (None,)}, "must be a list such as"),
    ],
)
def test_a_bad_key_is_named_with_a_next_step(keys, words):
    with pytest.raises(InputError, match=words):
        with_keys(on_a_line("hospital", {}), keys)
