"""The thesis's two solver-based methods. Both start from a heuristic plan, then branch and cut.

One iteration is one linear program, with the cuts or the branching that follow it.
"""

import math
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, ClassVar

from scndp.algorithms.lns import LNS
from scndp.framework import Algorithm, Budget, InputError, Problem, Run, check_range, solve

if TYPE_CHECKING:
    from scndp.algorithms.milp.tree import Tree
    from scndp.problems.search.problem import NetworkProblem

_DEFAULT_SECONDS = 120.0
#: The heuristic's iterations for each hospital, and the most for each second of the time limit.
_HEURISTIC_EFFORT, _HEURISTIC_PACE = 5000, 20_000


@dataclass(frozen=True)
class Exact(Algorithm):
    """Proves the optimum of the true, nonlinear cost."""

    manages_workers: ClassVar[bool] = True

    #: Iterations of `lns` for the first plan. None scales them to the size and the time limit.
    heuristic_iterations: int | None = None

    def __post_init__(self) -> None:
        check_range("algorithm.heuristic_iterations", self.heuristic_iterations, at_least=0)

    def default_budget(self, problem: Problem) -> Budget:
        return Budget(time_limit=_DEFAULT_SECONDS)

    def prepare(self, problem: Problem) -> None:
        # These load only here, since every command imports this module for its keys.
        from scndp.algorithms.milp.route_bound import load_kernels
        from scndp.algorithms.milp.scope import check_supported

        check_supported(_network(problem).instance)
        load_kernels(_network(problem).instance)
        import_module("scndp.algorithms.milp.bound")
        LNS().prepare(problem)

    def search(self, problem: Problem, run: Run) -> None:
        self._branch_and_cut(_network(problem), run, segments=None)

    def _branch_and_cut(self, problem: "NetworkProblem", run: Run, segments: int | None) -> "Tree":
        from scndp.algorithms.milp.bound import conclusion
        from scndp.algorithms.milp.formulation import Formulation
        from scndp.algorithms.milp.stock import Root
        from scndp.algorithms.milp.tree import Tree

        model = Formulation(problem.instance, Root(segments))
        self._find_first_plan(problem, run)
        first = problem.to_plan(run.best) if run.best else None
        tree = Tree(model, first, lambda: run.done)
        for plan in tree.steps():
            if plan is not None:
                run.report(problem.to_solution(plan))
            run.tick()
        cost = run.best.cost if run.best and run.best.feasible else math.inf
        bound = conclusion(problem.instance, tree, cost)
        run.report_bound(bound.value, optimal=bound.optimal)
        run.report_metric("nodes", tree.nodes)
        return tree

    def _find_first_plan(self, problem: Problem, run: Run) -> None:
        if run.start is None:  # so that observers have a cost to show meanwhile
            run.report(problem.initial(run.rng).snapshot())
        iterations, limit = self.heuristic_iterations, run.budget.time_limit
        if iterations is None:
            paced = _HEURISTIC_PACE * limit if limit else math.inf
            iterations = int(min(_HEURISTIC_EFFORT * problem.size, paced))
        budget = Budget(max(run.seconds_left / 2, 1e-3) if limit else None, iterations)
        seed, stop = int(run.rng.integers(2**31)), threading.Event()
        # In another thread, so that Ctrl-C ends the whole run and not only the heuristic.
        with ThreadPoolExecutor(1) as pool:
            search = pool.submit(
                solve,
                problem,
                LNS(),
                budget,
                seed=seed,
                start=run.start,
                workers=run.workers,
                stop=stop,
            )
            search.add_done_callback(lambda _: stop.set())
            try:
                while not (run.interrupted or stop.wait(0.05)):
                    run.tick(0)
            finally:
                stop.set()
        result = search.result()
        run.count(result.operator_counts)
        if result.best is not None:
            run.report(result.best)


@dataclass(frozen=True)
class Piecewise(Exact):
    """Section 4.2 of Özkök's thesis: chords stand in for the square root of a bank's variance.

    They lie below it, so the bound holds for the true cost too.
    """

    #: Equal parts of the range from no variance to that of all hospitals.
    segments: int = 10

    def __post_init__(self) -> None:
        super().__post_init__()
        check_range("algorithm.segments", self.segments, at_least=1, at_most=1_000_000)

    def search(self, problem: Problem, run: Run) -> None:
        network = _network(problem)
        tree = self._branch_and_cut(network, run, self.segments)
        if tree.best is not None:
            run.report_metric("approximate_cost", tree.best_objective)
            run.report_metric("actual_cost", network.to_solution(tree.best).cost)


def _network(problem: Problem) -> "NetworkProblem":
    from scndp.problems.search.problem import NetworkProblem

    if not isinstance(problem, NetworkProblem):
        raise InputError("exact and piecewise solve only the blood bank network")
    return problem
