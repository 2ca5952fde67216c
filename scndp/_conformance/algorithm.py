"""The check that an algorithm keeps the promises that users rely on."""

import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait

from scndp._conformance.judge import Judge, judge_of, raise_faults, same_cost
from scndp.framework import (
    Algorithm,
    Budget,
    CostError,
    Problem,
    Result,
    Solution,
    check_range,
    solve,
)
from scndp.framework.operators import changed
from scndp.framework.solving import algorithm_named
from scndp.problems.model.instance import Instance

_SLACK_SECONDS, _SLACK_SHARE = 0.2, 0.05
#: A search is given up after this many time limits.
_PATIENCE = 60
#: A busy machine can make one try late, so a timed promise is broken only if all of them are.
_TRIES = 3


def check_algorithm(
    algorithm: Algorithm | str,
    instance: Instance | Problem | None = None,
    *,
    time_limit: float = 0.5,
    max_iterations: int = 20,
) -> None:
    """Raise `AssertionError`, with a line for each promise that `algorithm` breaks.

    It solves `instance` five times or more, under one or the other limit. That is a network (by
    default, 20 hospitals under the planning model) or any `Problem`. An error that the algorithm
    raises is passed on.
    """
    check_range("time_limit", time_limit, above=0)
    check_range("max_iterations", max_iterations, at_least=1)
    if isinstance(algorithm, str):
        algorithm = algorithm_named(algorithm)
    trial = _Trial(algorithm, judge_of(instance), time_limit, max_iterations)
    try:
        trial.check_all()
    except _EndlessSearchError:
        trial.faults["interruptible"] = "the search did not return; check run.done more often"
    raise_faults(type(algorithm).__name__, trial.faults)


class _EndlessSearchError(Exception):
    """The search ignored the stop. Its thread keeps running, which would spoil later timings."""


class _Alarm(threading.Event):
    """An event that counts as set after `seconds`. A timer thread could be late for the GIL."""

    def __init__(self, seconds: float) -> None:
        super().__init__()
        self._moment = time.perf_counter() + seconds

    def is_set(self) -> bool:
        return time.perf_counter() >= self._moment or super().is_set()


class _Trial:
    def __init__(
        self, algorithm: Algorithm, judge: Judge, time_limit: float, max_iterations: int
    ) -> None:
        self.algorithm, self.judge = algorithm, judge
        # With a fallback, even an algorithm that reports nothing would have a result.
        self.problem = changed(judge.problem, fallback=lambda: None)
        self.time_limit, self.max_iterations = time_limit, max_iterations
        self.slack = max(_SLACK_SECONDS, _SLACK_SHARE * time_limit)
        self.faults: dict[str, str] = {}
        self.best: Solution | None = None

    def check_all(self) -> None:
        self.algorithm.prepare(self.problem)
        self._check("budget kept", self._time_fault, _TRIES)
        self._check("interruptible", self._interrupt_fault, _TRIES)
        self._check("same seed, same plan", self._repeat_fault)
        self._check("start never made worse", self._start_fault)

    def _check(self, promise: str, find_fault: Callable[[], str | None], tries: int = 1) -> None:
        for left in reversed(range(tries)):
            if (fault := find_fault()) is None:
                return
            if not left:
                self.faults.setdefault(promise, fault)

    def _time_fault(self) -> str | None:
        result, seconds = self._solve(Budget(time_limit=self.time_limit))
        self.best = result.best
        if result.best is None or not result.best.feasible:
            self.faults["feasible result"] = f"it reported no feasible plan in {seconds:.2f} s"
        is_early = result.seconds < (1 - _SLACK_SHARE) * self.time_limit
        if is_early and result.lower_bound is None:
            return f"it used {seconds:.2f} s of {self.time_limit:g} s, with no bound to show why"
        if seconds > self.time_limit + self.slack:
            return f"it took {seconds:.2f} s with a time limit of {self.time_limit:g} s"
        return None

    def _interrupt_fault(self) -> str | None:
        stop_after = self.time_limit / 2
        budget = Budget(time_limit=self.time_limit + 3 * self.slack)
        late = self._solve(budget, stop_after=stop_after)[1] - stop_after
        return f"it went on for {late:.2f} s after Ctrl-C" if late > self.slack else None

    def _repeat_fault(self) -> str | None:
        first = self._solve_by_iterations()
        if first.interrupted:
            return None
        second = self._solve_by_iterations()
        plans = [result.best and result.best.genotype.tolist() for result in (first, second)]
        # On a small instance two different searches often end on one plan.
        paths = [[point[1:] for point in result.curve] for result in (first, second)]
        if plans[0] != plans[1] or paths[0] != paths[1]:
            return "two runs differ; draw only from run.rng, and schedule by run.progress"
        return None

    def _start_fault(self) -> str | None:
        if self.best is None or self._cost(self.best) == math.inf:
            return None
        start = self.problem.thaw(self.best).snapshot()
        before = self._cost(start)
        best = self._solve_by_iterations(start).best
        after = self._cost(best) if best else math.inf
        if after > before + 1e-9 * abs(before):
            return f"a start that costs {before:.2f} came back at {after:.2f}"
        return None

    def _solve_by_iterations(self, start: Solution | None = None) -> Result:
        most = self.max_iterations
        result, seconds = self._solve(Budget(max_iterations=most), start)
        if result.interrupted or result.iterations > most:
            self.faults.setdefault(
                "budget kept",
                f"with max_iterations={most} it had counted {result.iterations} after "
                f"{seconds:.2f} s; call run.tick(), and check run.done",
            )
        return result

    def _solve(
        self, budget: Budget, start: Solution | None = None, stop_after: float | None = None
    ) -> tuple[Result, float]:
        """The result, with its claims checked, and the wall seconds. It runs in its own thread."""
        patience = _PATIENCE * self.time_limit
        stop = _Alarm(stop_after or patience)
        search: Future[Result] = Future()

        def work() -> None:
            try:
                search.set_result(
                    solve(self.problem, self.algorithm, budget, start=start, stop=stop)
                )
            except CostError as error:
                search.set_result(error.result)  # `_check_claims` names the fault
            except BaseException as error:
                search.set_exception(error)

        began = time.perf_counter()
        threading.Thread(target=work, daemon=True).start()
        try:
            wait([search], stop_after or patience)
        finally:
            stop.set()
        if not wait([search], patience).done:
            raise _EndlessSearchError
        result, seconds = search.result(), time.perf_counter() - began
        for solution in (result.best, *(point.solution for point in result.front)):
            if solution is not None and solution.feasible:
                self._check_claims(solution)
        return result, seconds

    def _check_claims(self, solution: Solution) -> None:
        cost, broken_rule = self.judge.verdict(solution)
        if broken_rule:
            self.faults["feasible result"] = f"it called a plan feasible in which {broken_rule}"
        elif not same_cost(solution.cost, cost):
            self.faults["true cost"] = f"it priced a plan of {cost:.4f} at {solution.cost:.4f}"

    def _cost(self, solution: Solution) -> float:
        """The judge's cost of the solution, or infinity if it breaks a rule."""
        cost, broken_rule = self.judge.verdict(solution)
        return math.inf if broken_rule else cost
