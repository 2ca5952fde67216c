import pickle
import time
from dataclasses import dataclass, replace

import numpy as np
import pytest

from scndp.framework import Algorithm, ArrayProblem, Budget, CostError, FrontPoint, Solution, solve
from scndp.framework.run import Run, _Record


def run_after(seconds, iterations, budget):
    record = _Record((), None, started=time.perf_counter() - seconds)
    run = Run(record, budget, np.random.default_rng(1), None)
    run.tick(iterations)
    return run


@pytest.mark.parametrize(
    ("seconds", "iterations", "budget", "progress"),
    [
        (500, 7, Budget(time_limit=1000), 0.5),
        (500, 7, Budget(max_iterations=10), 0.7),
        (150, 1, Budget(1000, 100), 0.01),
        (600, 1, Budget(1000, 100), 0.5),
        (1000, 1, Budget(1000, 100), 1.0),
        (500, 7, Budget(), 0.0),
    ],
)
def test_progress_follows_the_limit_that_will_end_the_run(seconds, iterations, budget, progress):
    assert run_after(seconds, iterations, budget).progress == pytest.approx(progress, abs=0.005)


def test_a_feasible_solution_beats_any_infeasible_one_and_noise_beats_nothing():
    run, genes = run_after(0, 0, Budget()), np.zeros(1, np.int64)
    offers = [(1.0, 2.0), (9.0, 1.0), (50.0, 0.0), (1.0, 0.1), (50.0 - 1e-12, 0.0), (49.0, 0.0)]
    taken = [run.report(Solution(genes, cost, violation)) for cost, violation in offers]
    assert taken == [True, True, True, False, False, True]


@dataclass(frozen=True)
class Reports(Algorithm):
    """Reports the one-gene solutions with these genes and costs."""

    costs: dict

    def default_budget(self, problem):
        return Budget()

    def search(self, problem, run):
        solutions = [Solution(np.array([gene]), cost) for gene, cost in self.costs.items()]
        for solution in solutions:
            run.report(solution)
        run.report_front([FrontPoint((each.cost, 7.0), each) for each in solutions])
        run.report_metric("seen", run.best.cost)


class Number(ArrayProblem):
    """The one gene is the cost."""

    def random_genes(self, rng):
        return [9]

    def cost(self, genes):
        return genes[0]

    def operators(self):
        return []

    def prepare(self, operators=None):
        pass


class Approximated(Number):
    def reprice(self, solution):
        return replace(solution, cost=float(solution.genotype[0]))


def test_algorithms_see_approximate_costs_and_the_result_has_the_true_ones():
    seen = []
    result = solve(Approximated(), Reports({8: 8.5, 5: 6.0, 6: 5.5}), observers=[seen.append])
    assert result.metrics["seen"] == 5.5
    assert (result.best.cost, seen[-1].best_cost) == (5, 5)
    assert [point.cost for point in result.curve] == [8, 5]
    assert [point.objectives for point in result.front] == [(8, 7), (5, 7), (6, 7)]


@pytest.mark.parametrize(("found", "best"), [(8, 4), (3, 3)])
def test_no_result_is_worse_than_the_fallback_which_algorithms_do_not_see(found, best):
    problem = Number()
    problem.fallback = lambda: Solution(np.array([4]), 4.0)
    result = solve(problem, Reports({found: found}))
    assert (result.best.cost, result.metrics["seen"]) == (best, found)


def test_a_cost_that_the_evaluator_contradicts_is_an_error_that_keeps_the_result():
    with pytest.raises(CostError, match=r"a cost of 2\.0+, but .* gives 8\.0+") as raised:
        solve(Number(), Reports({8: 2.0}))
    assert pickle.loads(pickle.dumps(raised.value)).result.best.genotype.tolist() == [8]
