"""A proven lower bound on the cost of every plan, whatever found the best one."""

import math
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass

from scndp.algorithms.milp.formulation import Formulation
from scndp.algorithms.milp.route_bound import load_kernels
from scndp.algorithms.milp.scope import check_supported
from scndp.algorithms.milp.stock import Root
from scndp.algorithms.milp.tree import Tree, proves
from scndp.framework import InfeasibleError
from scndp.problems.model.instance import Instance
from scndp.problems.model.plan import Plan


@dataclass(frozen=True)
class Bound:
    """No plan costs less than `value`. If `optimal`, the given plan costs exactly that."""

    value: float
    optimal: bool


def lower_bound(
    instance: Instance,
    plan: Plan | None,
    seconds: float,
    should_stop: Callable[[], bool] = lambda: False,
) -> Bound:
    """The best bound within `seconds`. A good `plan` speeds it up; an infeasible one is ignored.

    Raises `InfeasibleError` if it proves that there is no plan.
    """
    check_supported(instance)
    load_kernels(instance)
    deadline = time.perf_counter() + seconds
    model = Formulation(instance, Root())
    tree = Tree(model, plan, lambda: time.perf_counter() >= deadline or should_stop())
    cost = tree.best_objective
    for _ in tree.steps():
        pass
    return conclusion(instance, tree, cost)


def conclusion(instance: Instance, tree: Tree, cost: float) -> Bound:
    """The search's bound, and whether it proves a plan of `cost` optimal (infinite: no plan)."""
    bound = tree.bound
    if math.isinf(bound):
        raise InfeasibleError(
            f"it is proven that no plan for {instance.name} keeps every rule: "
            "ease a capacity, a time limit or a limit on banks or routes"
        )
    optimal = proves(bound, cost)
    if tree.failures and not optimal:
        message = f"HiGHS failed on {tree.failures} linear program(s): the bound is valid, but weak"
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    return Bound(cost if optimal else bound, optimal)
