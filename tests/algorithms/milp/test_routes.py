"""The bound from whole routes, against listing every route and every plan."""

from itertools import islice

import numpy as np
import pytest

from scndp.algorithms.milp.formulation import Formulation
from scndp.algorithms.milp.route_bound import RouteBound, routes_are_short
from scndp.algorithms.milp.routes import Routes
from scndp.algorithms.milp.stock import Root
from scndp.algorithms.milp.tree import Tree
from scndp.problems.io.generated import generated
from tests.algorithms.milp.test_bound import with_fleet, with_model
from tests.algorithms.milp.test_scope import Leg
from tests.tiny import tiny_instance


def real_routes(instance, bank, route=(), minutes=0.0):
    van, last = instance.model.van, (bank, *route)[-1]
    if route and minutes + instance.minutes(last, bank) <= van.max_minutes:
        yield list(route)
    for stop in range(1, len(instance.sites)):
        then = minutes + instance.minutes(last, stop) + van.stop_minutes
        if stop != bank and stop not in route and then <= van.max_minutes:
            yield from real_routes(instance, bank, (*route, stop), then)


@pytest.mark.parametrize(("hospitals", "minutes"), [(7, 150), (12, 100)])
@pytest.mark.parametrize("kind", ["planning", "asymmetric", "no_roads"])
def test_no_real_route_is_cheaper_than_the_cheapest_found(kind, hospitals, minutes):
    instance = with_fleet(tiny_instance(kind, 1, hospitals), "van", max_minutes=minutes)
    model = Formulation(instance, Root())
    routes, rng = Routes(model), np.random.default_rng(0)
    for bank in (2, 4):
        listed = [routes.columns_of(bank, stops) for stops in real_routes(instance, bank)]
        listed = [columns for columns in listed if columns.min() >= 0]
        for _ in range(5):
            reduced = rng.normal(0, 1, len(model.columns))
            routes.set_costs(reduced)
            found = routes.cheapest(bank, thorough=True)
            for route in found:
                assert route.reduced_cost == pytest.approx(reduced[route.columns].sum())
            cheapest = min((route.reduced_cost for route in found), default=0.0)
            real = min(0.0, *(reduced[columns].sum() for columns in listed))
            assert cheapest <= real + 1e-9
            # Among so few, a path remembers every stop, and so visits none twice.
            assert hospitals > 8 or cheapest == pytest.approx(real)


@pytest.mark.parametrize(
    "instance",
    [
        *(tiny_instance(kind, 2, 5) for kind in ("planning", "tight", "roles", "asymmetric")),
        with_model(tiny_instance("asymmetric", 3, 4), direct_supply=True, holding_cost=20),
        with_model(tiny_instance("planning", 3, 4), terms={"grant": Leg(per_km=-4)}),
    ],
    ids=lambda instance: instance.name,
)
def test_the_bound_is_close_below_the_optimum(instance):
    tree = Tree(Formulation(instance, Root()), None, lambda: False)
    list(tree.steps())
    routes = RouteBound(Formulation(instance, Root()), lambda: False)
    list(islice(routes.rounds(), 20))
    assert 0.9 * tree.best_objective < routes.bound <= tree.best_objective + 1e-6


def test_routes_see_what_single_roads_miss_among_scattered_hospitals():
    tree = Tree(Formulation(generated(30, seed=2), Root()), None, lambda: False)
    list(islice(tree.steps(), 60))
    # The first is a plan's cost. On single roads, the first node ends 7% below it.
    assert 22698.33 > tree.bound > 22698.33 / 1.03


def test_routes_with_no_limit_or_very_many_stops_are_not_searched():
    instance = tiny_instance("planning", 1)
    assert routes_are_short(instance)
    for minutes in (None, 6000):
        assert not routes_are_short(with_fleet(instance, "van", max_minutes=minutes))
