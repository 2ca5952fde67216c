"""Runs an algorithm on a problem: its workers, Ctrl-C, and the check of the final cost."""

import math
import signal
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import asdict, replace
from importlib import import_module

import numpy as np

from scndp.framework.algorithm import Algorithm
from scndp.framework.barrier import Barrier
from scndp.framework.budget import Budget
from scndp.framework.errors import check_range
from scndp.framework.moves import out_of_time
from scndp.framework.operators import Operator
from scndp.framework.plugins import load_algorithm
from scndp.framework.problem import Problem
from scndp.framework.result import CostError, Observer, Result
from scndp.framework.run import Run, _Record, best_of
from scndp.framework.solution import Solution

#: Two costs of one solution may differ by this share, which is rounding noise.
_TOLERANCE = 1e-6


def solve(
    problem: Problem,
    algorithm: Algorithm | str,
    budget: Budget | None = None,
    *,
    seed: int = 1,
    start: Solution | None = None,
    workers: int = 1,
    observers: Sequence[Observer] = (),
    stop: threading.Event | None = None,
    operators: Mapping[str, float | Operator] | None = None,
) -> Result:
    """Run `algorithm` on `problem`. Ctrl-C, or setting `stop`, ends it with the best so far.

    `operators` is as for `Problem.with_operators`. Raises `CostError` if the problem's evaluator
    disagrees with the cost found.
    """
    check_range("seed", seed, at_least=0)
    check_range("workers", workers, at_least=1, at_most=256)
    if isinstance(algorithm, str):
        algorithm = algorithm_named(algorithm)
    if operators:
        problem = problem.with_operators(operators)
    if budget is None or not budget.limited:
        given = {key: value for key, value in asdict(budget or Budget()).items() if value}
        budget = replace(algorithm.default_budget(problem), **given)
    algorithm.prepare(problem)
    fallback = problem.fallback()
    cpu_started = time.process_time()
    record = _Record(observers, stop or threading.Event(), problem.reprice)
    threads = 1 if algorithm.manages_workers else workers
    record.barrier = Barrier(threads)
    record.is_in_step = algorithm.keeps_in_step and budget.max_iterations is not None
    runs = [
        Run(record, budget, np.random.default_rng([seed, index]), start, workers, index)
        for index in range(threads)
    ]
    if fallback is not None:
        runs[0]._keep_if_best(problem.reprice(fallback))
    if start is not None:
        for run in runs:
            run.report(start)
    with _stopping_on_ctrl_c(record.stop):
        _search_in_threads(problem, algorithm, runs, record)
    runs[0]._notify()
    result = Result(
        best=best_of(run._true_best for run in runs),
        seconds=runs[0].seconds,
        cpu_seconds=time.process_time() - cpu_started,
        iterations=sum(run.iteration for run in runs),
        interrupted=record.stop.is_set(),
        curve=tuple(record.curve),
        operator_counts=record.counts,
        metrics=record.metrics,
        lower_bound=record.lower_bound,
        optimal=record.optimal,
        front=record.front,
    )
    _check_cost(problem, algorithm, result)
    return result


def algorithm_named(name: str) -> Algorithm:
    """A built-in or plugged-in algorithm, with its default options."""
    # The built-in ones are found as plugins are, by import path: the framework depends on none.
    return load_algorithm(name, import_module("scndp.algorithms").BUILT_IN)()


def _check_cost(problem: Problem, algorithm: Algorithm, result: Result) -> None:
    if result.best is None or not result.best.feasible:
        return
    reported, true = result.best.cost, problem.evaluator.cost(problem.thaw(result.best))
    if not math.isclose(reported, true, rel_tol=_TOLERANCE, abs_tol=_TOLERANCE):
        raise CostError(
            f"{type(algorithm).__name__} reported a cost of {reported:.6f}, but the problem's "
            f"evaluator gives {true:.6f}. The state, the moves' deltas and the evaluator must "
            "count the same costs; check_operator tests a move",
            result,
        )


def _search_in_threads(
    problem: Problem, algorithm: Algorithm, runs: list[Run], record: _Record
) -> None:
    def search(run: Run) -> None:
        token = out_of_time.set(lambda: run.out_of_time)
        try:
            algorithm.search(problem, run)
        except BaseException:
            record.abandoned = True
            raise
        finally:
            out_of_time.reset(token)
            record.barrier.leave(run.worker)

    with ThreadPoolExecutor(len(runs)) as pool:
        others = [pool.submit(search, run) for run in runs[1:]]
        search(runs[0])
        for other in others:
            other.result()


@contextmanager
def _stopping_on_ctrl_c(stop: threading.Event) -> Iterator[None]:
    """The first Ctrl-C asks the search to stop. A second one gives up on a search that won't."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    def ask_to_stop(*_: object) -> None:
        if stop.is_set():
            raise KeyboardInterrupt
        stop.set()

    previous = signal.signal(signal.SIGINT, ask_to_stop)
    try:
        yield
    except KeyboardInterrupt:
        stop.set()
    finally:
        signal.signal(signal.SIGINT, previous)
