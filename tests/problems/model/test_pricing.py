import json
from dataclasses import replace

import numpy as np
import pytest

from scndp.framework import InputError
from scndp.problems.io.istanbul import istanbul
from scndp.problems.model.evaluation import evaluate
from scndp.problems.model.instance import Instance, Role, Site
from scndp.problems.model.parameters import PLANNING, PRESETS, Fleet
from scndp.problems.model.plan import Plan
from tests.command import ROOT

# Table 5.2 of the thesis, in metres, above the diagonal.
TABLE_5_2 = [
    [2815, 1516, 14917, 11281, 2370, 12572, 3944, 8517, 2841, 8881],
    [2168, 12103, 8936, 2374, 9836, 1616, 6324, 1926, 6128],
    [13948, 9873, 865, 11929, 3700, 7084, 1373, 8220],
    [7208, 13587, 4027, 11344, 8760, 12803, 6470],
    [9172, 8535, 9213, 2811, 8501, 7160],
    [11798, 3988, 6366, 784, 8112],
    [8682, 8825, 11046, 3711],
    [6864, 3514, 5044],
    [5711, 6301],
    [7372],
]


def plan_of(banks, trucks, vans):
    return Plan(tuple(banks), tuple(map(tuple, trucks)), tuple(map(tuple, vans)))


def on_a_line(**changes):
    """Main bank m and hospitals a, b, c, each 10 km and 20 minutes from the one before."""
    sites = [Site("m", 0, 0, role=Role.MAIN)] + [Site(name, 0, 0, 70, 10) for name in "abc"]
    km = 10.0 * abs(np.arange(4)[:, None] - np.arange(4))
    return Instance("line", tuple(sites), replace(PLANNING, **changes), km)


def test_distances_equal_table_5_2():
    km = istanbul(10).km
    assert np.array_equal(km, km.T)
    for origin, metres in enumerate(TABLE_5_2):
        assert km[origin, origin + 1 :].tolist() == [each / 1000 for each in metres]


def test_demand_and_sd_equal_tables_a_1_and_a_2():
    low = istanbul(10, scenario=11).sites[1:]
    assert [site.weekly_demand for site in low] == [200, 14, 31, 21, 46, 20, 50, 9, 80, 88]
    assert [site.weekly_sd for site in low] == [60, 4, 9, 6, 14, 6, 15, 3, 24, 26]


@pytest.mark.parametrize(
    "name", ["thesis-10x10", "thesis-100x100", "planning-50x50", "planning-100x100"]
)
def test_prices_the_reference_plans(name):
    stored = json.loads((ROOT / "tests" / "data" / "plans" / f"{name}.json").read_text())
    preset, size = name.split("-")
    instance = istanbul(int(size.split("x")[0]), model=PRESETS[preset])
    plan = plan_of(stored["banks"], stored["truck_routes"], stored["van_routes"])
    evaluation = evaluate(instance, plan)
    assert evaluation.feasible
    assert evaluation.cost.total == pytest.approx(stored["cost"]["total"], abs=0.01)


@pytest.mark.parametrize(
    ("changes", "plan", "rules"),
    [
        ({}, ("a", ["mam"], ["abca"]), []),
        ({}, ("a", ["mam"], ["aba"]), ["van.visits"]),
        ({}, ("a", ["mam"], ["abca", "aba"]), ["van.visits"]),
        ({}, ("a", [], ["abca"]), ["truck.visits"]),
        ({}, ("aa", ["mam"], ["abca"]), ["banks"]),
        ({}, ("a", ["mam"], ["abcm"]), ["van.return"]),
        ({}, ("a", ["mam"], ["mbcm"]), ["van.origin"]),
        ({}, ("am", ["mamm"], ["abca"]), ["role"]),
        ({"facility_capacity": 209}, ("a", ["mam"], ["abca"]), ["facility_capacity"]),
        ({"max_reach_minutes": 39}, ("a", ["mam"], ["abca"]), ["max_reach_minutes"]),
        ({"min_banks": 2}, ("a", ["mam"], ["abca"]), ["min_banks"]),
        ({"max_banks": 1}, ("ab", ["mabm"], ["bcb"]), ["max_banks"]),
        ({"van": Fleet(1, 1, 7, 20, 100, 10)}, ("a", ["mam"], ["abca"]), []),
        ({"van": Fleet(1, 1, 7, 19)}, ("a", ["mam"], ["abca"]), ["van.capacity"]),
        ({"van": Fleet(1, 1, 7, 20, 99, 10)}, ("a", ["mam"], ["abca"]), ["van.max_minutes"]),
        ({"van": Fleet(1, 1, 7, max_routes=1)}, ("a", ["mam"], ["aba", "aca"]), ["van.max_routes"]),
        ({"truck": Fleet(1, 1, 1, 209)}, ("a", ["mam"], ["abca"]), ["truck.capacity"]),
    ],
)
def test_names_each_broken_rule(changes, plan, rules):
    evaluation = evaluate(on_a_line(**changes), plan_of(*plan))
    assert [broken.rule for broken in evaluation.broken_rules] == rules


def test_a_missing_road_is_a_broken_rule_in_its_direction_only():
    instance = on_a_line()
    instance.km[2, 3] = np.inf
    blocked = evaluate(instance, plan_of("a", ["mam"], ["abca"]))
    assert [broken.rule for broken in blocked.broken_rules] == ["road"]
    assert np.isfinite(blocked.cost.total)
    assert evaluate(instance, plan_of("a", ["mam"], ["acba"])).feasible


def test_an_unknown_id_is_bad_input():
    with pytest.raises(InputError, match="not in line: z"):
        evaluate(on_a_line(), plan_of("a", ["mam"], ["abza"]))
