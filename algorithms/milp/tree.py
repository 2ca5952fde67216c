"""Branch and cut. The node with the lowest bound goes first, so the proven bound rises steadily."""

import heapq
import itertools
import math
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scndp.algorithms.milp.branching import Branching, fractional
from scndp.algorithms.milp.cuts import Cuts
from scndp.algorithms.milp.formulation import Formulation
from scndp.algorithms.milp.lp import LinearProgram, Solved
from scndp.algorithms.milp.route_bound import RouteBound, route_bound_is_useful
from scndp.problems.model.instance import Floats
from scndp.problems.model.plan import Plan

#: A plan is optimal when no other can be cheaper by more than this share of its cost.
_OPTIMALITY_TOLERANCE = 1e-8
#: Cutting gives way to branching when some rounds close less than this share of a node's gap.
_LEAST_PROGRESS = 0.05
_ROOT_ROUNDS, _NODE_ROUNDS = 4, 2
#: A dive keeps taking the branch that rounds up, depth first, in order to find plans.
_NODES_BETWEEN_DIVES = 100


def proves(bound: float, cost: float) -> bool:
    return bound >= _enough_to_prove(cost)


def _enough_to_prove(cost: float) -> float:
    return cost * (1 - math.copysign(_OPTIMALITY_TOLERANCE, cost))


class _Branch(NamedTuple):
    """`column` was `value`, and is now rounded up or down."""

    column: int
    value: float
    up: bool


@dataclass(order=True)
class _Node:
    bound: float
    #: Among equal bounds, the newest node is first.
    age: int
    branches: tuple[_Branch, ...] = field(compare=False)
    #: Packed bits: the columns that may be above zero in a better plan.
    usable: NDArray[np.uint8] = field(compare=False)


class Tree:
    """The search for the plan of least `model.objective`. `bound` is valid at any moment."""

    def __init__(
        self, model: Formulation, start: Plan | None, should_stop: Callable[[], bool]
    ) -> None:
        self.best: Plan | None = None
        self.best_objective = math.inf
        self.nodes = 0
        #: The nodes whose linear programs HiGHS could not solve.
        self.failures = 0
        self._model, self._should_stop = model, should_stop
        if start is not None:
            self.offer(start)
        columns = model.columns
        unavoidable = float(columns.cost @ np.where(columns.cost < 0, columns.upper, columns.lower))
        self._typical_cost = self.best_objective if self.best else unavoidable
        if not self._typical_cost or columns.cost.min() < 0:
            self._typical_cost = float(np.abs(columns.cost).mean()) * model.sites or 1.0
        self._ages = itertools.count(0, -1)
        self._open = [_Node(unavoidable, next(self._ages), (), np.packbits(columns.upper > 0))]
        #: The lowest bound among the nodes that were stopped, or that HiGHS failed to solve.
        self._unsolved = math.inf
        self._current: _Node | None = None
        self._by_routes = -math.inf
        self._rng = np.random.default_rng(0)
        self._whole = np.append(model.choices, model.links)

    @property
    def bound(self) -> float:
        """Infinite if there is no plan at all."""
        bounds = (node.bound for node in (*self._open[:1], self._current) if node)
        return min(self.best_objective, max(self._by_routes, min([self._unsolved, *bounds])))

    @property
    def _cutoff(self) -> float:
        return _enough_to_prove(self.best_objective)

    def offer(self, plan: Plan) -> bool:
        """Keep `plan` if it is the best so far, and say whether it keeps every rule."""
        objective = self._model.objective(plan)
        if objective < self.best_objective:
            self.best, self.best_objective = plan, objective
        return math.isfinite(objective)

    def steps(self) -> Iterator[Plan | None]:
        """Search to the end. Yields after each linear program: a feasible plan if it gave one."""
        if self._should_stop():
            return
        model = self._model
        lp = LinearProgram(model.columns, model.rows(), self._typical_cost, self._should_stop)
        branching = Branching(model, lp)
        diving = False
        while not self._should_stop():
            if self._current is None:
                if not self._open or max(self._open[0].bound, self._by_routes) >= self._cutoff:
                    break
                self._current = heapq.heappop(self._open)
            self.nodes += 1
            children = yield from self._explore(self._current, lp, branching)
            wants_plan = self.best is None or self.nodes % _NODES_BETWEEN_DIVES == 0
            diving = bool(children) and (diving or wants_plan)
            self._current = children[-1] if diving else None
            for child in children[:-1] if diving else children:
                heapq.heappush(self._open, child)
            if self.nodes == 1 and children and route_bound_is_useful(model.instance):
                yield from self._bound_by_routes()

    def _bound_by_routes(self) -> Iterator[None]:
        if self._model.vans.stops.sum() < 2 or self._should_stop():
            return
        routes = RouteBound(self._model, self._should_stop)
        for _ in routes.rounds():
            self._by_routes = routes.bound
            yield
            if routes.bound >= self._cutoff:
                return

    def _explore(
        self, node: _Node, lp: LinearProgram, branching: Branching
    ) -> Generator[Plan | None, None, list[_Node]]:
        """Solve a node, and return its two children. It has none if it is pruned or unsolved."""
        lower, upper = self._limits(node)
        if (lower > upper).any():
            return []
        lp.set_bounds(lower, upper)
        inherited, gap = node.bound, self._gap(node)
        solved = yield from self._cut(node, lp)
        if node.branches:
            column, value, up = node.branches[-1]
            branching.learn(column, up, abs(up - value % 1), min(node.bound - inherited, gap))
        if node.bound >= self._cutoff:
            return []
        if solved.x is None or solved.reduced_costs is None:
            self._unsolved = min(self._unsolved, node.bound)
            self.failures += not self._should_stop()
            return []
        # Reduced-cost fixing: an integer column at 1 or more adds its reduced cost to the bound.
        too_dear = (solved.reduced_costs >= self._cutoff - solved.bound) & (lower == 0)
        usable = np.packbits((upper > 0) & ~(too_dear & self._model.integral))
        column = branching.choose(solved.x, lower, upper, solved.bound, self._gap(node))
        branches = (_Branch(column, float(solved.x[column]), up) for up in (False, True))
        return [_Node(node.bound, next(self._ages), (*node.branches, b), usable) for b in branches]

    def _cut(self, node: _Node, lp: LinearProgram) -> Generator[Plan | None, None, Solved]:
        """Raise the node's bound by rounds of cuts. Any solution that it returns is fractional."""
        model, bounds = self._model, []
        while True:
            solved = lp.solve(self._cutoff)
            node.bound = max(node.bound, solved.bound)
            if self._should_stop():
                return Solved(solved.bound)
            x = solved.x
            plan = None if x is None or len(fractional(self._whole, x)) else model.plan(x)
            yield plan if plan and self.offer(plan) else None
            if x is None or node.bound >= self._cutoff or self._should_stop():
                return Solved(solved.bound)
            bounds.append(solved.bound)
            stalls = self._stalls(node, bounds)
            cuts = [] if stalls and not plan else Cuts(model, x, self._rng).find()
            if cuts:
                lp.add_rows(cuts)
            if plan and (stalls or not cuts):
                # `offer` has priced this plan, so it can be ruled out even if no cut forbids it.
                lp.add_rows([model.excluding(x)], lasting=not cuts)
            elif not cuts:
                return solved

    def _gap(self, node: _Node) -> float:
        return min(self._cutoff - node.bound, self._typical_cost)

    def _limits(self, node: _Node) -> tuple[Floats, Floats]:
        columns = self._model.columns
        lower = columns.lower.copy()
        upper = columns.upper * np.unpackbits(node.usable, count=len(columns))
        for column, value, up in node.branches:
            if up:
                lower[column] = math.ceil(value)
            else:
                upper[column] = min(upper[column], math.floor(value))
        self._model.close_unused(upper)
        return lower, upper

    def _stalls(self, node: _Node, bounds: list[float]) -> bool:
        rounds = _NODE_ROUNDS if node.branches else _ROOT_ROUNDS
        if len(bounds) <= rounds:
            return False
        gap = min(self._cutoff - bounds[-1], 0.1 * self._typical_cost)
        return bounds[-1] - bounds[-1 - rounds] < _LEAST_PROGRESS * gap
