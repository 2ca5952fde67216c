import numpy as np
import pytest

from scndp.algorithms import ga
from scndp.framework import Budget, Solution, solve
from scndp.problems.io.istanbul import istanbul
from scndp.problems.search.problem import NetworkProblem

SITES = 11


def individual(bank, routing, cost):
    genotype = np.zeros(2 * SITES, dtype=np.int64)
    genotype[bank] = 1
    genotype[SITES + routing] = bank
    return Solution(genotype, cost, 0.0)


@pytest.mark.parametrize(
    ("niche", "iterations_used", "survivors"),
    [(2, 0, [1, 2, 5]), (1, 0, [1, 2, 5]), (3, 0, [1, 2, 3]), (2, 90, [1, 2, 3])],
)
def test_a_dearer_set_of_banks_survives_a_crowd_until_late(niche, iterations_used, survivors):
    costs = []

    class OneCulling(ga.GA):
        def search(self, problem, run):
            evolution = ga._Evolution(self, problem, run)
            for cost, bank in enumerate([1, 1, 1, 1, 2], start=1):
                evolution._admit(individual(bank, routing=cost + 2, cost=cost))
            run.tick(iterations_used)
            evolution._select_survivors()
            costs.extend(each.solution.cost for each in evolution.population)

    algorithm = OneCulling(population=3, diversity=0, niche=niche)
    solve(NetworkProblem(istanbul(SITES - 1)), algorithm, Budget(max_iterations=100))
    assert costs == survivors
