"""A problem from one short file: the tour in examples/, and one with a rule."""

import threading
from dataclasses import dataclass
from itertools import product

import numpy as np
import pytest

import scndp
from benchmarks.tour import shortest_trip
from examples.tour import Tour, TwoOpt
from scndp.algorithms import BUILT_IN, SA
from scndp.framework import ArrayProblem, Budget, InputError, Move, Operator, solve

#: Each takes about half a second of one core.
ITERATIONS = {"sa": 15_000, "tabu": 400, "ga": 50, "vns": 50, "lns": 20_000}


@pytest.mark.parametrize("name", ITERATIONS)
def test_all_five_find_the_shortest_trip_through_20_cities(name):
    tour = Tour(cities=20)
    result = solve(tour, name, Budget(max_iterations=ITERATIONS[name]))
    assert sorted(result.best.genotype) == list(range(20))
    assert result.best.cost == pytest.approx(shortest_trip(tour))
    count = result.operator_counts["two_opt"]
    assert count.tried >= count.accepted >= count.improved > 0
    assert count.gain > 0 and 0 < count.seconds < result.seconds


def test_a_walk_scans_once_for_each_state_and_not_for_each_draw(monkeypatch):
    scan, scans = TwoOpt.scan, []
    monkeypatch.setattr(TwoOpt, "scan", lambda *given: scans.append(1) or scan(*given))
    tour, rng = Tour(), np.random.default_rng(1)
    state = tour.initial(rng)
    before = state.cost
    count = tour.moves.anneal(state, {"two_opt": 1}, 0.0, 2000, rng).counts["two_opt"]
    assert count.tried == 2000 and len(scans) == count.accepted + 1 < 100
    assert count.gain == pytest.approx(before - state.cost)


def test_tabu_climbs_out_of_a_local_optimum_with_moves_that_list_no_attributes(monkeypatch):
    apply, costs = TwoOpt.apply, []

    def noting(operator, state, move):
        apply(operator, state, move)
        costs.append(round(state.cost, 6))

    tour = Tour()
    best = solve(tour, "tabu", Budget(max_iterations=200)).best
    monkeypatch.setattr(TwoOpt, "apply", noting)
    solve(tour, "tabu", Budget(max_iterations=7), start=best)
    visited = [cost for cost in costs[-7:] if cost > best.cost + 1e-5]
    assert len(set(visited)) == 7


def test_a_long_walk_over_a_slow_operator_ends_when_the_search_is_stopped(monkeypatch):
    stop, apply = threading.Event(), TwoOpt.apply
    tour = Tour()
    tour.prepare()
    monkeypatch.setattr(TwoOpt, "apply", lambda *given: stop.set() or apply(*given))
    result = solve(tour, "lns", Budget(max_iterations=10**6), stop=stop)
    assert result.operator_counts["two_opt"].accepted == 1


@dataclass
class Knapsack(ArrayProblem):
    """Its costs are negative whole numbers, and its operator has no name."""

    values: tuple[int, ...] = (10, 13, 7, 8, 15, 4, 9, 11)
    weights: tuple[int, ...] = (5, 7, 3, 5, 9, 1, 4, 6)

    def random_genes(self, rng):
        return rng.integers(2, size=len(self.values))

    def cost(self, genes):
        return -sum(value * taken for value, taken in zip(self.values, genes, strict=True))

    def violation(self, genes):
        return max(0, sum(w * taken for w, taken in zip(self.weights, genes, strict=True)) - 19)

    def operators(self):
        return [FlipTwo()]


class FlipTwo(Operator):
    def scan(self, state):
        before = state.objective
        for items in product(range(len(state.genes)), repeat=2):
            genes = [gene ^ (item in items) for item, gene in enumerate(state.genes)]
            yield Move(self.name, state.problem.objective(genes) - before, items)

    def apply(self, state, move):
        for item in set(move.arguments):
            state.genes[item] ^= 1


@pytest.mark.parametrize("name", ITERATIONS)
def test_all_five_keep_a_problems_rule(name):
    problem = Knapsack()
    packings = [genes for genes in product((0, 1), repeat=8) if not problem.violation(genes)]
    result = solve(problem, name, Budget(max_iterations=ITERATIONS[name] // 5))
    assert (result.best.cost, result.best.violation) == (min(map(problem.cost, packings)), 0)
    assert list(result.operator_counts) == ["flip_two"]


def test_sa_with_no_limit_cools_once_and_refuses_the_networks_keys():
    # 250 × 0.95^197 is the last temperature above 0.01, and each has half a move for each city.
    assert solve(Tour(), SA()).iterations == 198 * 10
    with pytest.raises(InputError, match=r"algorithm\.best_reward is for the network"):
        solve(Tour(), SA(best_reward=0.1))


def test_the_built_in_algorithms_are_public_classes():
    classes = [getattr(scndp.algorithms, name) for name in scndp.algorithms.__all__]
    assert {f"{each.__module__}:{each.__name__}" for each in classes} == set(BUILT_IN.values())


def test_the_choices_of_a_gene_are_the_values_that_it_takes():
    assert [each.tolist() for each in Knapsack().encoding.choices()] == 8 * [[0, 1]]
