"""NSGA-II on pymoo, with children bred by the problem's own crossover and moves.

The local search minimises cost alone. So each child gets it under a cap on the second objective
(an epsilon-constraint), drawn near its parent's value. The child then improves its own stretch of
the Pareto front. As in `ga`, that local search is called *education*.
"""

import math
import threading
from collections.abc import Sequence
from operator import methodcaller
from typing import Any, NamedTuple

import numpy as np
import pymoo.core.problem
from pymoo.algorithms.moo import nsga2
from pymoo.core.duplicate import DefaultDuplicateElimination
from pymoo.core.individual import Individual
from pymoo.core.infill import InfillCriterion
from pymoo.core.population import Population
from pymoo.core.termination import NoTermination
from pymoo.indicators.hv import HV
from pymoo.operators.selection.tournament import TournamentSelection
from pymoo.operators.survival.rank_and_crowding import RankAndCrowding

from scndp.algorithms.local_search import LocalSearch
from scndp.framework import FrontPoint, Problem, Run, Solution, State
from scndp.framework.result import repriced

_REFERENCE_FACTOR = 2.0
_FIRST_POPULATION = 12
_FIRST_POPULATION_SHARE = 0.2
#: A child's cap is its parent's value times e to a normal draw with this deviation.
_CAP_SPREAD = 0.1
_MATES = 4
#: On a large problem, one long descent must not take the time of the whole front.
_MOST_ROUNDS = 8
_STRUCTURAL_SAMPLES = 6
_PYMOO_PROBLEM = pymoo.core.problem.Problem(n_obj=2, n_ieq_constr=1)
_MERGE_LOCK = threading.Lock()


class Breeding(NamedTuple):
    """The keys of `nsga2`, which explains them."""

    population: int
    offspring: int
    crossover_rate: float
    cheapest_share: float
    reference: tuple[float, ...] | None


def hypervolume(points: Sequence[Sequence[float]], reference: Sequence[float]) -> float:
    """The area that the points dominate, as a share of that between zero and `reference`."""
    if not points or min(reference) <= 0:
        return 0.0
    return float(HV(ref_point=np.ones(2))(np.array(points) / np.array(reference)))


class FrontSearch(InfillCriterion):  # type: ignore[misc]
    """One worker's search. pymoo calls it as its mating operator, and gets evaluated children."""

    def __init__(self, options: Breeding, problem: Problem, run: Run) -> None:
        unlike = DefaultDuplicateElimination(func=methodcaller("get", "F"), epsilon=1e-6)
        super().__init__(eliminate_duplicates=unlike, n_max_iterations=1)
        self.options, self.problem, self.run = options, problem, run
        self.selection = TournamentSelection(func_comp=nsga2.binary_tournament)
        self.state = problem.initial(np.random.default_rng(0))
        first = problem.evaluator.objectives(self.state)
        self.reference = options.reference or [_REFERENCE_FACTOR * value for value in first]
        run.report(self.state.snapshot())

    def go(self) -> None:
        run = self.run
        first_points = self.eliminate_duplicates.do(self._population(self._first_population()))
        algorithm = nsga2.NSGA2(
            pop_size=self.options.population,
            n_offsprings=self.options.offspring,
            sampling=first_points,
            mating=self,
            survival=RankAndCrowding(),
            eliminate_duplicates=False,
        )
        seed = int(run.rng.integers(2**62))
        algorithm.setup(_PYMOO_PROBLEM, seed=seed, termination=NoTermination())
        algorithm.tell(infills=algorithm.ask())
        while not run.done:
            children = algorithm.ask()
            # pymoo gives up after a generation of copies, but a later one may hold new points.
            algorithm.termination.force_termination = False
            algorithm.tell(infills=children)
        self._report([member.point for member in algorithm.pop])

    def _first_population(self) -> list[FrontPoint]:
        """The first population: a cheap solution, then others under ever tighter caps.

        The caps fall evenly from the cheap solution's second objective to zero. Once this has
        used its share of the budget, the remaining solutions get no local search.
        """
        run = self.run
        assert run.best is not None
        first_points = [self._point(run.best)]
        if not run.done:
            state = self.problem.thaw(run.start, self.state) if run.start else self.state
            first_points.append(self._educated(self.problem, state, None))
        for share in np.linspace(1, 0, _FIRST_POPULATION)[1:]:
            if run.done:
                break
            capped = self.problem.capped(share * first_points[1].objectives[1])
            state = capped.initial(run.rng)
            if run.progress < _FIRST_POPULATION_SHARE:
                first_points.append(self._educated(capped, state, None))
            else:
                first_points.append(self._point(state.snapshot()))
        return first_points

    def _do(self, problem: Any, pop: Any, n_offsprings: int, **pymoo_keywords: Any) -> Any:
        parents = self.selection(problem, pop, n_offsprings, 1, to_pop=False, **pymoo_keywords)
        points = [member.point for member in pop]
        children = [self._child(points[index], points) for (index,) in parents if not self.run.done]
        assert self.run.best is not None
        return self._population([*children, self._point(self.run.best)])

    def _child(self, parent: FrontPoint, points: list[FrontPoint]) -> FrontPoint:
        """Choose a cap, or none to go for the cheapest; then cross or mutate, and educate."""
        rng, problem, cap = self.run.rng, self.problem, math.inf
        by_cost, stretch = sorted(points, key=_rank), rng.normal(0, _CAP_SPREAD)
        if rng.random() < self.options.cheapest_share or (parent is by_cost[0] and stretch > 0):
            parent = by_cost[min(rng.geometric(0.5), len(points)) - 1]
        else:
            cap = parent.objectives[1] * math.exp(stretch)
            problem = problem.capped(cap)
        others = [point for point in points if point is not parent]
        if others and rng.random() < self.options.crossover_rate:
            others.sort(key=lambda point: abs(point.objectives[1] - parent.objectives[1]))
            mate = others[rng.integers(min(_MATES, len(others)))]
            genes = problem.encoding.crossover(
                parent.solution.genotype, mate.solution.genotype, rng
            )
            state = problem.encoding.decode(genes)
        else:
            state = problem.thaw(parent.solution)
            LocalSearch(problem, self.run).mutate(state)
        within_cap = [point for point in points if point.objectives[1] <= cap]
        return self._educated(problem, state, min(within_cap, key=_rank, default=None))

    def _educated(self, capped: Problem, state: State, rival: FrontPoint | None) -> FrontPoint:
        """Local search under a cap. `rival` is the cheapest known point within that cap."""
        first = state.snapshot()
        to_beat = rival.solution if rival else Solution(first.genotype, math.inf, math.inf)
        local = LocalSearch(capped, self.run, most_rounds=_MOST_ROUNDS, rival=to_beat)
        if local.structural and not (state.feasible or self.run.out_of_time):
            state.enforce()
            local.sample(state, local.structural, _STRUCTURAL_SAMPLES, first)
        solution = local.improve(state, restructure=not rival or self.run.rng.random() < 0.5)
        self.run.tick()
        return self._point(solution)

    def _point(self, solution: Solution) -> FrontPoint:
        """Evaluate a solution with no cap: one that broke its cap may still be on the front."""
        self.state = self.problem.thaw(solution, self.state)
        point = FrontPoint(self.problem.evaluator.objectives(self.state), self.state.snapshot())
        self.run.report(point.solution)
        return point

    def _population(self, points: Sequence[FrontPoint]) -> Any:
        return Population.create(*map(_Member, points))

    def _report(self, points: list[FrontPoint]) -> None:
        """Add this worker's points to those that others have reported."""
        run = self.run
        with _MERGE_LOCK:
            assert run.best is not None
            points = [self._point(run.best), *points]
            points = [repriced(point, self.problem.reprice) for point in points]
            front = _undominated([*points, *run.shared.get("front", ())])
            if len(front) > self.options.population:
                survivors = RankAndCrowding().do(
                    _PYMOO_PROBLEM,
                    self._population(front),
                    n_survive=self.options.population,
                    random_state=run.rng,
                )
                front = _undominated([member.point for member in survivors])
            run.shared["front"] = front
            run.report_front(front)
            volume = hypervolume([point.objectives for point in front], self.reference)
            run.report_metric("hypervolume", volume)
            run.report_metric("reference_cost", self.reference[0])
            run.report_metric("reference_second_objective", self.reference[1])
            run.report_metric("front_size", len(front))


class _Member(Individual):  # type: ignore[misc]
    def __init__(self, point: FrontPoint) -> None:
        solution = point.solution
        objectives, violation = np.array(point.objectives), np.array([solution.violation])
        super().__init__(X=solution.genotype, F=objectives, G=violation)
        self.point = point


def _rank(point: FrontPoint) -> tuple[float, float]:
    return point.solution.rank


def _undominated(points: Sequence[FrontPoint]) -> list[FrontPoint]:
    """The feasible points that no other dominates, without duplicates, the cheapest first."""
    front: list[FrontPoint] = []
    for point in sorted(points, key=lambda point: point.objectives):
        if point.solution.feasible and (not front or point.objectives[1] < front[-1].objectives[1]):
            if front and not front[-1].solution.beats(point.solution):
                front.pop()  # the new point costs the same, within rounding, and so dominates it
            front.append(point)
    return front
