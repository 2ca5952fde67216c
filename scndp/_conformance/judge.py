"""Prices and checks a solution from scratch, whatever the search says of it."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from scndp.framework import InputError, Problem, Solution
from scndp.problems.io.istanbul import istanbul
from scndp.problems.model.evaluation import evaluate
from scndp.problems.model.instance import Instance
from scndp.problems.model.parameters import PLANNING


class Verdict(NamedTuple):
    cost: float
    #: The first broken rule, in words; None if it keeps them all.
    broken_rule: str | None


class Judge:
    """Judges by the problem's own evaluator."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    def verdict(self, solution: Solution) -> Verdict:
        state = self.problem.thaw(solution)
        broken_rule = None if state.feasible else "a rule is broken"
        return Verdict(self.problem.evaluator.cost(state), broken_rule)


class _NetworkJudge(Judge):
    """Judges by the plain evaluator, which prices the plan without the search's kernels."""

    def __init__(self, instance: Instance) -> None:
        from scndp.problems.search.problem import NetworkProblem

        problem = NetworkProblem(instance)
        super().__init__(problem)
        self._instance, self._to_plan = instance, problem.to_plan

    def verdict(self, solution: Solution) -> Verdict:
        evaluation = evaluate(self._instance, self._to_plan(solution))
        broken_rule = None if evaluation.feasible else evaluation.broken_rules[0].message
        return Verdict(evaluation.cost.total, broken_rule)


def judge_of(instance: Instance | Problem | None) -> Judge:
    """None stands for 20 hospitals under the planning model."""
    if instance is None:
        instance = istanbul(20, model=PLANNING)
    if isinstance(instance, Instance):
        return _NetworkJudge(instance)
    if not isinstance(instance, Problem):
        raise InputError(f"expected an Instance or a Problem object, not {instance!r}")
    return Judge(instance)


def same_cost(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=1e-6, abs_tol=1e-6)


def raise_faults(name: str, faults: Mapping[str, str]) -> None:
    """Raise `AssertionError` with a line for each broken promise, if there is one."""
    if faults:
        lines = [f"  {promise}: {fault}" for promise, fault in faults.items()]
        raise AssertionError("\n".join([f"{name} does not conform:", *lines]))
