"""A user's `route` and `excess` methods inside the compiled search."""

import math
from dataclasses import dataclass, replace

import pytest

import scndp
from scndp.algorithms import LNS
from scndp.framework import Budget, solve
from scndp.problems.search.problem import NetworkProblem

VAN = scndp.PLANNING.van


@dataclass(frozen=True)
class VanMinutes(scndp.CostTerm):
    hours: float = 1.0

    @property
    def most(self):
        return 60 * self.hours

    def excess(self, fleet, km, minutes, load, stops):
        return minutes - self.most if fleet == "van" else 0


@dataclass(frozen=True)
class WithHelper(VanMinutes):
    def applies(self, fleet):
        return fleet == "van"

    def excess(self, fleet, km, minutes, load, stops):
        return (minutes - self.most) * self.applies(fleet)


class Divides(scndp.CostTerm):
    def route(self, fleet, km, minutes, load, stops):
        return 10.0 / (stops - 2)


class Forbids(scndp.CostTerm):
    def route(self, fleet, km, minutes, load, stops):
        return math.inf if stops == 2 else 0.0


def best_cost(terms, **van):
    model = replace(scndp.PLANNING, terms=terms, van=replace(VAN, **van))
    problem = NetworkProblem(scndp.istanbul(10, model=model))
    best = solve(problem, LNS(), Budget(max_iterations=5000)).best
    assert best.feasible
    return best.cost


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_compiled_excess_gives_the_plan_of_the_built_in_rule():
    limited = best_cost({}, max_minutes=60.0)
    assert best_cost({"hour": VanMinutes()}, max_minutes=None) == pytest.approx(limited)
    assert best_cost({}, max_minutes=None) < limited - 1


def test_a_method_that_numba_cannot_compile_works_and_says_why_it_is_slow():
    with pytest.warns(RuntimeWarning, match=r"'hour' slows the search.*excess\(\).*'applies'"):
        cost = best_cost({"hour": WithHelper()}, max_minutes=None)
    assert cost == pytest.approx(best_cost({}, max_minutes=60.0))


@pytest.mark.parametrize(
    ("term", "message"),
    [(Divides(), r"raised ZeroDivisionError.*stops=2"), (Forbids(), r"define excess\(\)")],
)
def test_a_fault_inside_a_move_names_the_term_and_the_trip(term, message):
    with pytest.raises(scndp.InputError, match=f"'mine'.*{message}"):
        best_cost({"mine": term})
