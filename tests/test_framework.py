import time

import numpy as np
import pytest

from scndp.framework import Budget, Solution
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
