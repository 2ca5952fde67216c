"""A user's own moves, through the public view of the network."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

import scndp
from scndp.framework import Move, Operator
from scndp.problems.model.evaluation import evaluate
from scndp.problems.model.plan import Plan
from scndp.problems.search.problem import NetworkProblem
from scndp.problems.search.view import NetworkOperator, NetworkView
from tests.problems.search.test_moves import check
from tests.tiny import ALL_KINDS, tiny_instance


class Anything(NetworkOperator):
    """Any edits at all, most of which make no sense."""

    weight = 0.3

    def change(self, network, rng):
        for _ in range(rng.integers(1, 6)):
            site, other = rng.integers(len(network.instance.sites), size=2)
            [
                lambda a, _: network.remove(a),
                lambda a, b: network.insert(a, after=b),
                lambda a, b: network.insert(a, before=b),
                network.start_route,
                lambda a, _: network.open_bank(a),
                lambda a, _: network.close_bank(a),
                lambda *_: network.repair(),
            ][rng.integers(7)](site, other)


class Behind(Operator):
    """Only `scan` and `apply`: moves a hospital behind its nearest neighbour."""

    weight = 0.02

    def scan(self, state):
        network = NetworkView(state)
        for site in network.hospitals:
            near = network.neighbours(site)[0]
            delta = network.insert(site, after=near)
            network.undo()
            if delta < 1e5:
                yield Move(self.name, delta, (site, near))

    def apply(self, state, move):
        network = NetworkView(state)
        network.insert(move.arguments[0], after=move.arguments[1])
        network.keep()


@pytest.mark.parametrize("kind", [*ALL_KINDS, "tight+plan"])
def test_any_edits_give_a_whole_plan_and_a_true_delta(kind):
    problem = NetworkProblem(tiny_instance(kind, 1, 9)).with_operators({"anything": Anything()})
    rng, made = np.random.default_rng(1), 0
    state = problem.initial(rng)
    state.relax(0.5)
    for _ in range(60):
        before, genotype = state.objective, state.snapshot().genotype
        move = problem.moves.operators["anything"].sample(state, rng)
        assert np.array_equal(state.snapshot().genotype, genotype)
        if move is not None:
            assert problem.evaluator.delta(state, move) == pytest.approx(
                move.delta, abs=1e-9 * before
            )
            problem.moves.apply(state, move)
            assert state.objective - before == pytest.approx(move.delta, abs=1e-9 * before)
            check(problem, state)
            made += not np.array_equal(state.snapshot().genotype, genotype)
    assert made >= 5


def test_the_view_shows_the_plan_and_an_edits_delta():
    instance = tiny_instance("thesis+direct+mains", 1, 12)
    problem = NetworkProblem(instance)
    plan = scndp.solve(instance, max_iterations=5000).plan
    network = NetworkView(problem.thaw(problem.to_solution(plan)))

    def ids(sites):
        return tuple(instance.sites[site].id for site in sites)

    assert (ids(network.banks), set(ids(network.direct))) == (plan.banks, set(plan.direct))
    assert sorted(map(ids, network.van_routes)) == sorted(plan.van_routes)
    assert sorted(map(ids, network.truck_routes)) == sorted(plan.truck_routes)
    route = max(network.van_routes, key=len)
    bank, first, second, *rest = route
    assert network.route_of(second) == route
    swapped = (bank, second, first, *rest)
    km = [sum(instance.km[leg] for leg in pairwise(each)) for each in (route, swapped)]
    assert network.insert(first, after=second) == pytest.approx(3 * 7 * (km[1] - km[0]))
    assert network.route_of(first) == swapped
    assert network.insert(bank, after=first) == math.inf
    network.undo()
    assert (network.route_of(first), network.delta) == (route, 0)
    with pytest.raises(IndexError, match="position from 0 to 13"):
        network.remove(14)


@pytest.mark.parametrize("algorithm", ["sa", "tabu", "ga", "vns", "lns"])
@pytest.mark.parametrize("operator", [Anything(), Behind()])
def test_every_algorithm_uses_it_beside_the_compiled_ones(algorithm, operator):
    instance = scndp.istanbul(10, model=replace(scndp.PLANNING, min_banks=2))
    budget = {"sa": 2500, "lns": 1500, "tabu": 30}.get(algorithm, 5)
    outcome = scndp.solve(instance, algorithm, operators={"mine": operator}, max_iterations=budget)
    counts = outcome.result.operator_counts
    assert counts["mine"].tried > 0 and counts["mine"].seconds > 0
    assert counts["two_opt"].tried > 0


def test_a_users_operator_alone_improves_the_plan():
    problem = NetworkProblem(scndp.istanbul(20))
    only_mine = {**dict.fromkeys(problem.moves.operators, 0), "mine": Anything()}
    result = scndp.solve(problem.instance, operators=only_mine, max_iterations=1500).result
    assert set(result.operator_counts) == {"mine"}
    assert result.best.cost < result.curve[0].cost


def test_it_changes_a_routes_kind_and_starts_a_van_at_a_main_bank():
    instance = tiny_instance("planning+vehicles+hubs+trips", 1)
    problem, rng = NetworkProblem(instance), np.random.default_rng(1)
    plan = Plan(("h1",), (("main", "h1", "main"),), (("h1", "h2", "h3", "h4", "h5", "h6", "h1"),))
    state = problem.thaw(problem.to_solution(plan))
    state.relax(0.5)
    view = NetworkView(state, rng)
    assert (view.vehicle_of(1), view.vehicle_of(2)) == (("truck", 1), ("van", 7))
    assert view.set_vehicle(2, "light") == view.set_vehicle(1, "truck", 2) == math.inf
    for edit in (view.set_vehicle(1, "truck", 3), view.set_vehicle(2, "small")):
        assert math.isfinite(edit)
    view.start_route(3, 1)
    assert view.set_vehicle(3, "small") == math.inf  # the bank has only one
    view.start_route(4, 0, by_van=True)
    assert view.banks == (1,) and (0, 4, 0) in view.van_routes
    view.keep()
    changed = problem.to_plan(state.snapshot())
    assert changed.truck_trips == (3,) and changed.van_vehicles.count("small") == 1
    assert state.cost == pytest.approx(evaluate(instance, changed).cost.total)
