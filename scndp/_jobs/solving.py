"""From an instance to an outcome: search, check the plan with the plain evaluator, and bound it."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from scndp._baselines import NOT_ROUTED, Baselines, find_baselines
from scndp._jobs.stopping import compiling, uninterrupted
from scndp._outcome import Outcome, Status
from scndp.conf.keys import Keys
from scndp.framework import (
    Algorithm,
    Budget,
    CostError,
    InfeasibleError,
    InputError,
    Observer,
    Operator,
    Problem,
    Progress,
    Result,
    Solution,
    solve,
)
from scndp.framework.phases import Stopped, phase, stop_event
from scndp.problems.model.contents import stock_notes
from scndp.problems.model.diagnosis import check_solvable
from scndp.problems.model.evaluation import Evaluation, evaluate
from scndp.problems.model.instance import Instance
from scndp.problems.model.plan import Plan

if TYPE_CHECKING:
    from scndp.problems.search.problem import NetworkProblem

#: The bound's time when neither it nor the search has a time limit.
DEFAULT_BOUND_SECONDS = 30.0
#: Two prices of one plan may differ by this share, which is rounding noise.
_TOLERANCE = 1e-6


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
    keys: Keys
    #: By name, a factor on an operator's weight or an operator to add.
    operators: Mapping[str, float | Operator] = field(default_factory=dict)

    @property
    def bound_seconds(self) -> float:
        return self.keys.bound_time_limit or self.keys.time_limit or DEFAULT_BOUND_SECONDS

    def run(
        self,
        problem: Problem,
        name: str,
        start: Solution | None,
        observers: Sequence[Observer] = (),
    ) -> tuple[Result, str | None]:
        """Search any problem. Returns a result that has a solution, and any fault in its cost."""

        def show(progress: Progress) -> None:
            cost = progress.best_cost
            shown.fraction = progress.fraction or None
            shown.detail = "no feasible plan yet" if cost is None else f"best cost {cost:,.2f}"

        fault = None
        with phase(f"{self.name} on {name}", stoppable=False) as shown:
            try:
                result = solve(
                    problem,
                    self.algorithm,
                    self.keys.budget(),
                    seed=self.keys.seed,
                    start=start,
                    workers=self.keys.workers,
                    observers=[*observers, show],
                    stop=stop_event(),
                )
            except CostError as error:
                result, fault = error.result, str(error)
        if result.best is None and result.interrupted:
            raise Stopped
        if result.best is None:
            raise InfeasibleError(f"{self.name} found no plan within its budget; give it more time")
        return result, fault


def evaluate_plan(instance: Instance, plan: Plan) -> Outcome:
    """A stop leaves out the networks that it is compared with."""
    with phase("Pricing the plan", stoppable=False):
        evaluation = evaluate(instance, plan)
    status: Status = "feasible" if evaluation.feasible else "infeasible"
    try:
        baselines = compiling("Preparing the current system", lambda: find_baselines(instance))
    except Stopped:
        baselines = NOT_ROUTED
    notes = stock_notes(instance, evaluation.stocks)
    return baselines.added_to(Outcome(instance, plan, evaluation, status, notes=notes))


def find_plan(
    instance: Instance,
    search: Search,
    start: Plan | None = None,
    observers: Sequence[Observer] = (),
) -> Outcome:
    """The best plan found, which may break rules. A stop cuts the search short."""
    with phase("Checking that a plan can exist"):
        check_solvable(instance)
    if search.keys.bound:
        from scndp.algorithms.milp.scope import check_supported

        check_supported(instance)
    problem, baselines = compiling("Preparing the search", lambda: _prepared(instance, search))
    first = None if start is None else problem.to_solution(start)
    with uninterrupted():
        result, fault = search.run(problem, instance.name, first, observers)
        with phase("Checking the plan", stoppable=False):
            outcome = _checked(instance, result, problem.to_plan, search)
            if fault:
                raise CheckError(fault, outcome)
            outcome = baselines.added_to(replace(outcome, start=start))
    outcome = with_bound(outcome, search)
    return _with_sureness(outcome, problem, search.keys) if search.keys.sureness else outcome


def with_bound(outcome: Outcome, search: Search) -> Outcome:
    """`outcome` with the best lower bound found in the time, if `search` asks for one."""
    stop, seconds = stop_event(), search.bound_seconds
    if not search.keys.bound or outcome.status != "feasible" or stop.is_set():
        return outcome
    try:
        with phase(f"Looking for a lower bound, for up to {seconds:g} s", stoppable=False):
            from scndp.algorithms.milp.bound import lower_bound

            bound = lower_bound(outcome.instance, outcome.plan, seconds, stop.is_set)
    except KeyboardInterrupt:
        return outcome
    except InputError:
        raise
    except Exception as error:
        raise CheckError(f"the lower bound failed with {error!r}", outcome) from error
    return _bounded(outcome, bound.value, optimal=bound.optimal)


def _with_sureness(outcome: Outcome, problem: "NetworkProblem", keys: Keys) -> Outcome:
    """A stop keeps the banks that have been tried."""
    from scndp.algorithms.lns import LNS
    from scndp.problems.search.without import SHARE, Without, plans_without

    result, instance, found = outcome.result, outcome.instance, list[Without]()
    if not (result and outcome.evaluation.feasible and outcome.plan.banks) or stop_event().is_set():
        return outcome
    # Another algorithm's iteration is many moves.
    moves = result.iterations / keys.workers
    moves = moves if outcome.algorithm == "lns" else min(moves * len(instance.sites), 400_000)
    budget = Budget(keys.time_limit and SHARE * result.seconds, math.ceil(SHARE * moves) or 1)
    search = LNS(0.5, 0.05, explore_share=0, race_share=0, parts_share=0, recombine_share=0)
    each_bank = plans_without(problem, outcome.plan, search, budget, keys.seed)
    try:
        with suppress(KeyboardInterrupt):
            compiling("Trying the plan without each bank", lambda: found.extend(each_bank))
    except Exception as error:  # such as from a user's own move, which must not cost the plan
        outcome = replace(outcome, notes=(*outcome.notes, f"Not every bank was tried: {error}"))
    return replace(outcome, without_banks=tuple(found))


def _prepared(instance: Instance, search: Search) -> "tuple[NetworkProblem, Baselines]":
    """The baselines are routed before the search, which may then never do worse than they do."""
    from scndp.problems.search.problem import NetworkProblem

    problem = NetworkProblem(instance)
    if search.operators:
        problem = problem.with_operators(search.operators)
    search.algorithm.prepare(problem)
    baselines = find_baselines(instance)
    problem.fallback_plans = baselines.plans
    return problem, baselines


def _checked(
    instance: Instance, result: Result, to_plan: Callable[[Solution], Plan], search: Search
) -> Outcome:
    assert result.best is not None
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
        seed=search.keys.seed,
        notes=stock_notes(instance, evaluation.stocks),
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
