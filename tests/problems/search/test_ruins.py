"""What the ruins can reach in one move, and where they look."""

from dataclasses import replace

import numpy as np
import pytest

from scndp.problems.model.instance import Instance, Role, Site
from scndp.problems.model.parameters import PLANNING, Fleet
from scndp.problems.model.plan import Plan
from scndp.problems.search.layout import lay_out
from scndp.problems.search.layout.tables import by_site
from scndp.problems.search.problem import NetworkProblem


def routing(points, van, vehicles=None, hours=None):
    """A depot `d` at the origin, and a customer 0, 1, ... at each point. A km takes a minute."""
    sites = [Site("m", 0, 0, role=Role.MAIN), Site("d", 0, 0, role=Role.BANK)]
    for number, (x, y) in enumerate(points):
        opens, closes = hours[number] if hours else (None, None)
        sites.append(Site(str(number), y, x, 1, role=Role.NO_BANK, opens=opens, closes=closes))
    places = np.array([site.longitude + 1j * site.latitude for site in sites])
    model = replace(PLANNING, van=van, vehicles=vehicles or {}, speed_kmh=60.0)
    km = np.abs(places[:, None] - places)
    return Instance("routing", tuple(sites), model, km, has_trucks=False, geographic=False)


def best_of_kicks(instance, plan, operator):
    problem, rng = NetworkProblem(instance), np.random.default_rng(1)
    start, found = problem.to_solution(plan), []
    for _ in range(200):
        state = problem.thaw(start)
        problem.moves.operators[operator].kick(state, rng)
        found.append(state.snapshot())
    return problem.to_plan(min(found, key=lambda solution: solution.rank))


def test_one_refit_splits_a_large_vans_route_among_small_vans():
    # Each step up in size costs less than one more small van, so a greedy repair climbs back.
    sizes = {"small": (10, 100), "medium": (15, 170), "large": (22, 260), "larger": (30, 370)}
    small = {k: {"fleet": "van", "capacity": a, "fixed_cost": b} for k, (a, b) in sizes.items()}
    points = [(1 + number / 100, 0) for number in range(40)]
    instance = routing(points, Fleet(1, 500, 1, 40), small)
    plan = Plan(("d",), (), (("d", *map(str, range(40)), "d"),), van_vehicles=("van",))
    assert best_of_kicks(instance, plan, "refit_route").van_vehicles == ("small",) * 4


def test_one_trade_uncrosses_two_long_full_routes():
    points = [(x, y) for y in (20, -20) for x in range(10, 410, 10)]
    north, south = [*map(str, range(40))], [*map(str, range(40, 80))]
    crossed = (("d", *north[:20], *south[20:], "d"), ("d", *south[:20], *north[20:], "d"))
    plan = best_of_kicks(
        routing(points, Fleet(1, 0, 1, 40)), Plan(("d",), (), crossed), "trade_routes"
    )
    assert sorted(len({stop in north for stop in route[1:-1]}) for route in plan.van_routes) == [
        1,
        1,
    ]


@pytest.mark.parametrize(("hours", "nearest"), [((0, 600), "1"), ((500, 510), "2")])
def test_a_neighbour_is_near_in_time_as_well_as_in_space(hours, nearest):
    points = [(50, 0), (51, 0), (55, 0)]
    instance = routing(points, Fleet(1, 0, 1, 9), hours=[(60, 70), hours, (60, 70)])
    layout = lay_out(instance)
    ids = [instance.sites[position].id for position in layout.positions]
    neighbours = by_site(layout.network, layout.network.nearest.hospitals)
    assert ids[neighbours[ids.index("0"), 0]] == nearest
