"""From an instance to an outcome: search, check the plan with the plain evaluator, and bound it."""

import math
import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from operator import call
from typing import TYPE_CHECKING, NamedTuple, Protocol, TypeVar

from scndp._interrupts import giving_up_on_second_ctrl_c, stopping_on_ctrl_c
from scndp._outcome import Outcome, Status
from scndp.framework import (
    Algorithm,
    Budget,
    CostError,
    InfeasibleError,
    InputError,
    Observer,
    Operator,
    Result,
    Solution,
    check_range,
    solve,
)
from scndp.problems.model.current_system import CurrentSystem, priced_current_system
from scndp.problems.model.diagnosis import check_solvable
from scndp.problems.model.evaluation import Evaluation, evaluate
from scndp.problems.model.instance import Instance
from scndp.problems.model.plan import Plan
from scndp.problems.model.terms import TermError

if TYPE_CHECKING:
    from scndp.problems.search.problem import NetworkProblem

T = TypeVar("T")

#: The bound's time when neither it nor the search has a time limit.
DEFAULT_BOUND_SECONDS = 30.0
#: Two prices of one plan may differ by this share, which is rounding noise.
_TOLERANCE = 1e-6


class Compiling(Protocol):
    """Runs work that may compile kernels, and returns its result."""

    def __call__(self, work: Callable[[], T], /) -> T: ...


class CheckError(RuntimeError):
    """The search or the bound went wrong, but there is a plan. `outcome` has its true figures."""

    def __init__(self, message: str, outcome: Outcome) -> None:
        super().__init__(f"{message}. This is a fault in the software, not in your input")
        self.outcome = replace(
            outcome,
            status="feasible" if outcome.evaluation.feasible else "infeasible",
            lower_bound=None,
            front=(),
        )


@dataclass(frozen=True)
class Search:
    """How to look for a plan."""

    name: str
    algorithm: Algorithm
    budget: Budget = field(default_factory=Budget)
    seed: int = 1
    workers: int = 1
    bound: bool = False
    bound_time_limit: float | None = None
    #: By name, a factor on an operator's weight or an operator to add.
    operators: Mapping[str, float | Operator] = field(default_factory=dict)

    def __post_init__(self) -> None:
        check_range("seed", self.seed, at_least=0)
        check_range("workers", self.workers, at_least=1, at_most=256)
        check_range("bound_time_limit", self.bound_time_limit, above=0)

    @property
    def bound_seconds(self) -> float:
        return self.bound_time_limit or self.budget.time_limit or DEFAULT_BOUND_SECONDS


def evaluate_plan(instance: Instance, plan: Plan, compiling: Compiling = call) -> Outcome:
    evaluation = evaluate(instance, plan)
    status: Status = "feasible" if evaluation.feasible else "infeasible"

    def with_baselines() -> Outcome:
        today, notes = _baseline(instance)
        return _with_best_frequency(Outcome(instance, plan, evaluation, status, today, notes=notes))

    return compiling(with_baselines)


def find_plan(
    instance: Instance,
    search: Search,
    start: Plan | None = None,
    *,
    observers: Sequence[Observer] = (),
    stop: threading.Event | None = None,
    compiling: Compiling = call,
    on_bound: Callable[[], None] | None = None,
) -> Outcome:
    """The best plan found, which may break rules. Ctrl-C, or setting `stop`, cuts it short."""
    check_solvable(instance)
    if search.bound:
        _check_boundable(instance)
    stop = stop or threading.Event()
    problem, baseline = compiling(lambda: _prepared(instance, search, stop))
    first = None if start is None else problem.to_solution(start)
    with stopping_on_ctrl_c(stop):
        fault = None
        try:
            result = solve(
                problem,
                search.algorithm,
                search.budget,
                seed=search.seed,
                start=first,
                workers=search.workers,
                observers=observers,
                stop=stop,
            )
        except CostError as error:
            result, fault = error.result, str(error)
        outcome = _checked(instance, result, problem.to_plan, search)
        if fault:
            raise CheckError(fault, outcome)
        outcome = replace(
            outcome, current_system=baseline.system, notes=baseline.notes, start=start
        )
        if baseline.system and outcome.evaluation.feasible and not outcome.plan.banks:
            # It is the current system, routed at least as well. That is no saving.
            outcome = replace(outcome, current_system=priced_current_system(instance, outcome.plan))
        with suppress(KeyboardInterrupt):
            outcome = outcome if stop.is_set() else _with_best_frequency(outcome, stop)
        if search.bound and outcome.status == "feasible" and not stop.is_set():
            if on_bound:
                on_bound()
            outcome = with_bound(outcome, search.bound_seconds, stop)
    return outcome


def with_bound(outcome: Outcome, seconds: float, stop: threading.Event) -> Outcome:
    """`outcome`, whose plan keeps every rule, with the best lower bound found in `seconds`."""
    try:
        with giving_up_on_second_ctrl_c(stop):
            from scndp.algorithms.milp.bound import lower_bound

            bound = lower_bound(outcome.instance, outcome.plan, seconds, stop.is_set)
    except KeyboardInterrupt:
        return outcome
    except InputError:
        raise
    except Exception as error:
        raise CheckError(f"the lower bound failed with {error!r}", outcome) from error
    return _bounded(outcome, bound.value, optimal=bound.optimal)


def _prepared(
    instance: Instance, search: Search, stop: threading.Event
) -> "tuple[NetworkProblem, _Baseline]":
    """The baseline comes before the search, which may then never do worse than it."""
    from scndp.problems.search.problem import NetworkProblem

    problem = NetworkProblem(instance)
    if search.operators:
        problem = problem.with_operators(search.operators)
    search.algorithm.prepare(problem)
    baseline = _baseline(instance, stop)
    problem.fallback_plan = baseline.system.plan if baseline.system else None
    return problem, baseline


class _Baseline(NamedTuple):
    system: CurrentSystem | None
    notes: tuple[str, ...] = ()


def _baseline(instance: Instance, stop: threading.Event | None = None) -> _Baseline:
    """A term that was written for plans with banks may fail on this one, which has none."""
    from scndp._current_system import current_system

    try:
        return _Baseline(current_system(instance, stop))
    except TermError as error:
        if instance.model.direct_supply:
            raise
        return _Baseline(None, (f"No saving is given: on the current system, {error}.",))


def _with_best_frequency(outcome: Outcome, stop: threading.Event | None = None) -> Outcome:
    """Perishable stock gains much from more trucks alone, so a saving is set beside that too."""
    from scndp._current_system import at_best_frequency

    today = outcome.current_system
    if today is None or not outcome.instance.model.is_perishable:
        return outcome
    return replace(outcome, current_system_at_best=at_best_frequency(outcome.instance, today, stop))


def _check_boundable(instance: Instance) -> None:
    from scndp.algorithms.milp.scope import check_supported

    check_supported(instance)


def _checked(
    instance: Instance, result: Result, to_plan: Callable[[Solution], Plan], search: Search
) -> Outcome:
    if result.best is None:
        if result.interrupted:
            raise KeyboardInterrupt
        raise InfeasibleError(f"{search.name} found no plan within its budget; give it more time")
    solutions = [result.best, *(point.solution for point in result.front)]
    priced = [(plan, evaluate(instance, plan)) for plan in map(to_plan, solutions)]
    plan, evaluation = priced[0]
    outcome = Outcome(
        instance,
        plan,
        evaluation,
        "feasible" if evaluation.feasible else "infeasible",
        result=result,
        front=tuple(sorted(priced[1:], key=lambda point: point[1].cost.total)),
        algorithm=search.name,
        seed=search.seed,
    )
    for solution, (_, checked) in zip(solutions, priced, strict=True):
        if fault := _contradiction(solution, checked):
            raise CheckError(f"{search.name} {fault}", outcome)
    if result.lower_bound is None or not evaluation.feasible:
        return outcome
    return _bounded(outcome, result.lower_bound, optimal=result.optimal)


def _contradiction(solution: Solution, evaluation: Evaluation) -> str | None:
    if not solution.feasible:
        return None
    if not evaluation.feasible:
        return f"called a plan feasible in which {evaluation.broken_rules[0].message}"
    total = evaluation.cost.total
    if not math.isclose(solution.cost, total, rel_tol=_TOLERANCE, abs_tol=_TOLERANCE):
        return f"priced a plan at {solution.cost:.6f}, but it costs {total:.6f}"
    return None


def _bounded(outcome: Outcome, bound: float, *, optimal: bool) -> Outcome:
    total = outcome.cost.total
    if bound > total + _TOLERANCE * max(1.0, abs(total)):
        raise CheckError(f"the lower bound {bound:.6f} is above a plan of {total:.6f}", outcome)
    best = min(total, bound if outcome.lower_bound is None else max(bound, outcome.lower_bound))
    return replace(outcome, lower_bound=best, status="optimal" if optimal else outcome.status)
