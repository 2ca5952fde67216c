"""The view's prices against the edits themselves, and a compiled operator against its Python."""

import math
from dataclasses import dataclass

import numpy as np
import pytest

import scndp
from scndp import NetworkView
from scndp.problems.search.problem import NetworkProblem
from tests.tiny import tiny_instance

KINDS = ("thesis", "roles+direct", "tight+direct+vehicles+clock", "asymmetric+mains+hubs+trips")


def relaxed_state(kind):
    state = NetworkProblem(tiny_instance(kind, 2, 12)).initial(np.random.default_rng(2))
    state.relax(0.5)
    return state


@pytest.mark.parametrize("kind", KINDS)
def test_each_price_is_what_the_edit_then_gives(kind):
    state = relaxed_state(kind)
    view, noise, priced = NetworkView(state), 1e-9 * state.objective, 0
    for site in view.hospitals:
        assert view.removal_delta(site) == pytest.approx(view.remove(site), abs=noise)
        places, least = view.cheapest_places(site, 3), math.inf
        for other in view.hospitals:
            for side in ("after", "before"):
                price = view.insertion_delta(site, **{side: other})
                assert view.insert(site, **{side: other}) == pytest.approx(price, abs=noise)
                view.remove(site)
                least, priced = min(least, price), priced + (price < math.inf)
        assert places == sorted(places) and places[0].delta <= least + noise
        for rank in range(3):
            view.undo()
            view.remove(site)
            place = view.cheapest_places(site, 3)[rank]
            assert view.insert_at(site, place) == pytest.approx(place.delta, abs=noise)
        view.undo()
    assert priced > 100


def test_a_place_that_is_made_up_or_out_of_date_never_damages_the_plan():
    problem = NetworkProblem(tiny_instance("tight+direct+vehicles", 2, 12))
    state, rng = problem.initial(np.random.default_rng(2)), np.random.default_rng(3)
    state.relax(0.5)
    view = NetworkView(state, rng)
    with pytest.raises(ValueError, match="remove it first"):
        view.cheapest_places(1, 2)
    for site, node, kind in rng.integers([1, -2, -2], [13, 32, 7], (300, 3)).tolist():
        view.remove(site)
        view.insert_at(site, view.cheapest_places(site, 1)[0]._replace(node=node, kind=kind))
        view.keep()
        genotype = state.snapshot().genotype
        assert np.array_equal(problem.encoding.decode(genotype).snapshot().genotype, genotype)


@dataclass(frozen=True)
class Everything(scndp.NetworkOperator):
    """Calls all that a compiled view has, and leaves no choice to the greedy repair."""

    stops: int = 3

    def change(self, network, rng):
        site = network.hospitals[rng.integers(0, len(network.hospitals))]
        network.open_bank(site)
        network.close_bank(network.banks[0])
        network.repair()
        network.start_route(site, 0, by_van=True)
        network.undo()
        for stop in network.neighbours(site)[: self.stops + len(network.direct) % 2]:
            route = network.route_of(stop)
            if route is not None and network.removal_delta(stop) < network.instance.km[stop, site]:
                network.remove(stop)
                if network.insertion_delta(stop, after=site) < network.delta + 200:
                    network.insert(stop, before=site)
                else:
                    rank = (len(network.van_routes) + len(network.truck_routes)) % 2
                    network.insert_at(stop, network.cheapest_places(stop, 2)[rank])


class Compiled(scndp.CompiledOperator, Everything):
    pass


@pytest.mark.slow
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_compiled_operator_makes_the_moves_that_its_python_does():
    operator, state = Compiled(), relaxed_state("planning+direct+mains")
    scndp.check_operator(operator, state.layout.instance, moves=30)
    object.__setattr__(operator, "name", "own")
    moves = [operator.sample(state, np.random.default_rng(seed)) for seed in range(20)]
    assert len({move.delta for move in filter(None, moves)}) > 5
    for move in filter(None, moves):
        rng, (seed,) = np.random.default_rng(0), move.arguments
        rng.bit_generator.state |= {"state": {"state": seed, "inc": 2 * seed + 1}}
        view = NetworkView(state)
        Everything().change(view, rng)
        assert view.delta == pytest.approx(move.delta)
        view.undo()


def test_an_operator_that_numba_cannot_compile_runs_as_python_and_says_why():
    class Sorts(scndp.CompiledOperator):
        def change(self, network, rng):
            network.remove(len(network.instance.sites) - 1)

    with pytest.warns(RuntimeWarning, match="Sorts slows the search.*'sites'"):
        scndp.check_operator(Sorts(), moves=5)
