"""The algorithm interface, and the function that runs one."""

import signal
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import ClassVar

import numpy as np

from scndp.framework.budget import Budget
from scndp.framework.errors import check_range
from scndp.framework.problem import Problem
from scndp.framework.result import Observer, Result
from scndp.framework.run import Run, _Record
from scndp.framework.solution import Solution


class Algorithm(ABC):
    """Subclass it as a frozen dataclass: its fields are its config keys, with their defaults.

    Check their ranges in `__post_init__`, with `check_range`.
    """

    #: If true, `search` is called once and uses `run.workers` cores as it sees fit. If false, it
    #: is called in one thread per worker, and the threads share `run.best`.
    manages_workers: ClassVar[bool] = False

    @abstractmethod
    def search(self, problem: Problem, run: Run) -> None:
        """Report solutions to `run` until `run.done`. Draw all randomness from `run.rng`."""

    @abstractmethod
    def default_budget(self, problem: Problem) -> Budget:
        """The budget when the user gives none. With no limit, `search` must end by itself."""

    def prepare(self, problem: Problem) -> None:
        """Compile and import what `search` needs, before the clock starts."""
        problem.prepare()


def solve(
    problem: Problem,
    algorithm: Algorithm,
    budget: Budget | None = None,
    *,
    seed: int = 1,
    start: Solution | None = None,
    workers: int = 1,
    observers: Sequence[Observer] = (),
    stop: threading.Event | None = None,
) -> Result:
    """Run `algorithm` on `problem`. Ctrl-C, or setting `stop`, ends it with the best so far."""
    check_range("seed", seed, at_least=0)
    check_range("workers", workers, at_least=1, at_most=256)
    if budget is None or not budget.limited:
        budget = algorithm.default_budget(problem)
    algorithm.prepare(problem)
    cpu_started = time.process_time()
    record = _Record(observers, stop or threading.Event())
    threads = 1 if algorithm.manages_workers else workers
    runs = [
        Run(record, budget, np.random.default_rng([seed, index]), start, workers, index)
        for index in range(threads)
    ]
    if start is not None:
        runs[0].report(start)
    with _stopping_on_ctrl_c(record.stop):
        _search_in_threads(problem, algorithm, runs, record)
    runs[0]._notify()
    return Result(
        best=record.best,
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


def _search_in_threads(
    problem: Problem, algorithm: Algorithm, runs: list[Run], record: _Record
) -> None:
    def search(run: Run) -> None:
        try:
            algorithm.search(problem, run)
        except BaseException:
            record.abandoned = True
            raise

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
