"""A proven lower bound on the cost of every plan, whatever found the best one."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

from scndp.algorithms.milp.formulation import Formulation
from scndp.algorithms.milp.stock import Root
from scndp.algorithms.milp.tree import Tree, proves
from scndp.framework import InfeasibleError, InputError
from scndp.problems.model.instance import Instance
from scndp.problems.model.plan import Plan

#: Not counting the main bank. The model has up to six columns for each ordered pair of sites.
MAX_SITES = 500


@dataclass(frozen=True)
class Bound:
    """No plan costs less than `value`. If `optimal`, the plan given costs just that."""

    value: float
    optimal: bool


def check_size(instance: Instance) -> None:
    count = len(instance.sites) - 1
    if count > MAX_SITES:
        raise InputError(
            f"{instance.name} has {count:,} hospitals and candidate sites, but the limit for "
            f"algorithm=exact, algorithm=piecewise and bound=true is {MAX_SITES}"
        )


def lower_bound(
    instance: Instance,
    plan: Plan | None,
    seconds: float,
    should_stop: Callable[[], bool] = lambda: False,
) -> Bound:
    """The best bound within `seconds`. A good `plan` speeds it up; an infeasible one is ignored.

    Raises `InfeasibleError` if it proves that there is no plan.
    """
    check_size(instance)
    deadline = time.perf_counter() + seconds
    model = Formulation(instance, Root())
    tree = Tree(model, plan, lambda: time.perf_counter() >= deadline or should_stop())
    cost = tree.best_objective
    for _ in tree.steps():
        pass
    return conclusion(instance, tree.bound, cost)


def conclusion(instance: Instance, bound: float, cost: float) -> Bound:
    """What a search's bound says of a plan of this cost, which is infinite if there is none."""
    if math.isinf(bound):
        raise InfeasibleError(
            f"it is proven that no plan for {instance.name} keeps every rule: "
            "ease a capacity, a time limit or a limit on banks or routes"
        )
    optimal = proves(bound, cost)
    return Bound(cost if optimal else bound, optimal)
