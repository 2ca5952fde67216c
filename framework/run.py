"""An algorithm's link to the outside: its randomness, its budget, and where it reports."""

import sys
import threading
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from scndp.framework.barrier import Barrier
from scndp.framework.budget import Budget
from scndp.framework.result import (
    CurvePoint,
    FrontPoint,
    Observer,
    OperatorCount,
    Progress,
    repriced,
)
from scndp.framework.solution import Solution

T = TypeVar("T")

#: How many times in a run `keep_in_step` synchronises the workers.
_SYNC_POINTS = 32
_NO_COUNT = OperatorCount()
_SECONDS_BETWEEN_UPDATES = 0.1
_MOST_CURVE_POINTS = 1000


@dataclass
class _Record:
    """What the workers of one solve share."""

    observers: Sequence[Observer]
    stop: threading.Event
    reprice: Callable[[Solution], Solution] = lambda solution: solution
    started: float = field(default_factory=time.perf_counter)
    lock: threading.Lock = field(default_factory=threading.Lock)
    #: The best by the search's own costs, which may be approximate, and the best by true costs.
    best: Solution | None = None
    true_best: Solution | None = None
    curve: list[CurvePoint] = field(default_factory=list)
    counts: dict[str, OperatorCount] = field(default_factory=dict)
    metrics: dict[str, float] = field(default_factory=dict)
    lower_bound: float | None = None
    optimal: bool = False
    front: tuple[FrontPoint, ...] = ()
    abandoned: bool = False
    #: When `best` last improved, and whether a stall has ended the search for all workers.
    gained_at: float | None = None
    has_stalled: bool = False
    shared: dict[str, Any] = field(default_factory=dict)
    barrier: Barrier = field(default_factory=lambda: Barrier(1))
    #: Whether workers share solutions only at the barrier, so that timing cannot change a result.
    is_in_step: bool = False


def best_of(solutions: Iterable[Solution | None]) -> Solution | None:
    """The best of those that are not None. A tie goes to the first."""
    best = None
    for solution in solutions:
        if solution is not None and solution.beats(best):
            best = solution
    return best


class Run:
    """One worker's view of a solve. `solve` makes it and hands it to `Algorithm.search`."""

    def __init__(
        self,
        record: _Record,
        budget: Budget,
        rng: np.random.Generator,
        start: Solution | None,
        workers: int = 1,
        worker: int = 0,
    ) -> None:
        self.budget = budget
        self.rng = rng
        self.start = start
        self.workers = workers
        #: This worker's number, from 0.
        self.worker = worker
        #: The same dictionary in every worker, for whatever else they want to share.
        self.shared = record.shared
        self.iteration = 0
        self._record = record
        self._next_update = 0.0
        self._syncs = 0
        #: As in `_Record`, but only among the solutions that this worker has seen.
        self._best: Solution | None = None
        self._true_best: Solution | None = None
        #: The best as of the last `tick`, and the iteration at which it was new.
        self._last_gain: tuple[Solution | None, int] = None, 0
        self._has_stalled = False

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._record.started

    @property
    def seconds_left(self) -> float:
        limit = self.budget.time_limit
        return float("inf") if limit is None else max(0.0, limit - self.seconds)

    @property
    def iterations_left(self) -> int:
        most = self.budget.max_iterations
        return sys.maxsize if most is None else max(0, most - self.iteration)

    @property
    def interrupted(self) -> bool:
        return self._record.stop.is_set() or self._record.abandoned

    @property
    def done(self) -> bool:
        """Whether to return now. Check it at least ten times a second."""
        return self.out_of_time or self.iterations_left == 0

    @property
    def out_of_time(self) -> bool:
        """Like `done`, but ignoring `max_iterations`. Check it inside one long iteration."""
        record, patience = self._record, self.budget.stall_seconds
        if patience and record.gained_at is not None and self.seconds > record.gained_at + patience:
            self._stall(is_shared=True)
        has_stalled = self._has_stalled or record.has_stalled
        return has_stalled or self.interrupted or self.seconds_left == 0.0

    @property
    def progress(self) -> float:
        """The share of the budget used, from 0 to 1.

        With `max_iterations`, the clock counts only once it is well ahead of the iterations. So a
        schedule built on this repeats exactly, unless `time_limit` is going to cut it short.
        """
        most, limit = self.budget.max_iterations, self.budget.time_limit
        clock = 0.0 if limit is None else min(1.0, self.seconds / limit)
        if most is None:
            return clock
        return max(min(1.0, self.iteration / most) if most else 1.0, 1.25 * clock - 0.25)

    @property
    def best(self) -> Solution | None:
        """The best solution that any worker has reported, `start` included.

        Workers that keep in step see each other's solutions only after `gather` or `keep_in_step`.
        """
        return self._best if self._record.is_in_step else self._record.best

    def gather(self, item: T) -> list[T]:
        """Wait for every worker that is still searching to call this, and get all their items."""
        pairs = self._record.barrier.gather(self.worker, (item, self._best))
        self._best = best_of(best for _, best in pairs)
        return [each for each, _ in pairs]

    def keep_in_step(self) -> None:
        """Share the workers' best at fixed points of the budget. Call it once an iteration."""
        while self._record.is_in_step and self._syncs < int(self.progress * _SYNC_POINTS):
            self._syncs += 1
            self.gather(None)

    def tick(self, iterations: int = 1) -> None:
        """Count finished iterations, and update the observers now and then."""
        self.iteration += iterations
        if (patience := self.budget.stall_iterations) and (best := self.best):
            if best.beats(self._last_gain[0]):
                self._last_gain = best, self.iteration
            elif self.iteration - self._last_gain[1] >= patience:
                # Stopping the others would make the result of workers in step depend on timing.
                self._stall(is_shared=not self._record.is_in_step)
        if self._record.observers and self.seconds >= self._next_update:
            self._notify()

    def report(self, solution: Solution) -> bool:
        """Offer a solution, and learn whether it is the new best."""
        record = self._record
        with record.lock:
            if not solution.beats(self.best):
                return False
            self._best = solution
            if solution.beats(record.best):
                record.best, record.gained_at = solution, self.seconds
        self._keep_if_best(record.reprice(solution))  # outside the lock, as repricing is slow
        return True

    def count(self, counts: Mapping[str, OperatorCount]) -> None:
        """Add to the per-operator counts."""
        totals = self._record.counts
        with self._record.lock:
            for name, count in counts.items():
                if count[0] or name not in totals:
                    totals[name] = totals.get(name, _NO_COUNT).plus(count)

    def report_metric(self, name: str, value: float) -> None:
        """Record a figure of the algorithm's own, to be tracked with the run."""
        self._record.metrics[name] = value

    def report_bound(self, lower_bound: float, *, optimal: bool = False) -> None:
        """Record a proven bound, and whether it proves the best solution optimal."""
        record = self._record
        with record.lock:
            if record.lower_bound is None or lower_bound > record.lower_bound:
                record.lower_bound = lower_bound
            record.optimal = record.optimal or optimal

    def report_front(self, front: Sequence[FrontPoint]) -> None:
        """Record the trade-offs of a search with several objectives."""
        self._record.front = tuple(repriced(point, self._record.reprice) for point in front)
        for point in self._record.front:
            self._keep_if_best(point.solution)

    def _stall(self, *, is_shared: bool) -> None:
        self._has_stalled = True
        if is_shared:
            self._record.has_stalled = True
        self.report_metric("stalled", 1)

    def _keep_if_best(self, true: Solution) -> None:
        """Keep a solution, which has its true cost, for the result and the curve."""
        record = self._record
        self._true_best = best_of([self._true_best, true])
        with record.lock:
            if not true.beats(record.true_best):
                return
            record.true_best = true
            if true.feasible:
                if len(record.curve) >= _MOST_CURVE_POINTS:
                    del record.curve[1::2]
                record.curve.append(CurvePoint(self.seconds, self.iteration, true.cost))

    def _notify(self) -> None:
        seconds, best, limit = self.seconds, self._record.true_best, self.budget.time_limit
        self._next_update = seconds + _SECONDS_BETWEEN_UPDATES
        fraction = max(self.progress, min(1.0, seconds / limit) if limit else 0.0)
        cost = best.cost if best is not None and best.feasible else None
        with self._record.lock:
            for observer in self._record.observers:
                observer(Progress(seconds, self.iteration, fraction, cost))
