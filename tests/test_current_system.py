from dataclasses import replace
from itertools import pairwise, permutations

import pytest

from scndp._current_system import current_system
from scndp.problems.io.generated import generated
from scndp.problems.io.istanbul import istanbul
from scndp.problems.model.parameters import PLANNING
from tests.tiny import tiny_instance

# Table 5.16 of the thesis. It prints scenarios 1, 6 and 7 49.53 too high.
PUBLISHED_10X10 = {
    **{2: 2996.26, 3: 2725.41, 4: 6543.13, 5: 1573.21, 8: 4071.19, 9: 1576.93},
    **{10: 5142.55, 11: 1661.03, 12: 3282.92, 13: 2600.06},
}


@pytest.mark.parametrize(("scenario", "published"), PUBLISHED_10X10.items())
def test_it_costs_what_the_thesis_reports(scenario, published):
    assert current_system(istanbul(10, scenario)).cost.total == pytest.approx(published, abs=0.35)


def test_its_trucks_visit_each_hospital_once_within_their_capacity():
    instance = istanbul(100, model=PLANNING)
    today = current_system(instance)
    stops = [stop for route in today.truck_routes for stop in route.sites[1:-1]]
    assert sorted(stops) == sorted(site.id for site in instance.sites[1:])
    assert all(route.sites[0] == route.sites[-1] == "0" for route in today.truck_routes)
    assert max(route.load for route in today.truck_routes) <= 10000
    assert today.cost.truck_fixed == 3 * 325 and not today.broken_rules


def test_one_truck_drives_the_shortest_asymmetric_tour():
    instance = tiny_instance("asymmetric", 1)
    truck = replace(PLANNING.truck, max_routes=1)
    instance = replace(instance, model=replace(PLANNING, truck=truck))
    shortest = min(
        sum(instance.km[leg] for leg in pairwise((0, *order, 0)))
        for order in permutations(range(1, 7))
    )
    assert current_system(instance).cost.truck_travel == pytest.approx(5 * shortest)


def test_it_names_a_truck_limit_that_it_cannot_keep():
    model = replace(PLANNING, truck=replace(PLANNING.truck, max_minutes=20))
    today = current_system(generated(8, model=model))
    assert {broken.rule for broken in today.broken_rules} == {"truck.max_minutes"}
