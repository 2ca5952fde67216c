"""Adaptive ruin and recreate under annealing, with a race between structures."""

import math
from dataclasses import dataclass

from scndp.framework import Algorithm, Budget, Problem, Run, check_range


@dataclass(frozen=True)
class LNS(Algorithm):
    """One iteration is one move."""

    initial_temperature: float = 1.0
    final_temperature: float = 0.02

    def __post_init__(self) -> None:
        check_range("algorithm.initial_temperature", self.initial_temperature, above=0)
        check_range("algorithm.final_temperature", self.final_temperature, above=0)

    def default_budget(self, problem: Problem) -> Budget:
        return Budget(max_iterations=30_000 * problem.size)

    def search(self, problem: Problem, run: Run) -> None:
        state = problem.thaw(run.start) if run.start else problem.initial(run.rng)
        run.report(state.snapshot())
        weights = {name: op.weight for name, op in problem.moves.operators.items() if op.weight}
        while not run.done:
            cooling = (self.final_temperature / self.initial_temperature) ** run.progress
            temperature = problem.cost_step * self.initial_temperature * cooling
            steps = min(500, run.iterations_left)
            state.relax(0.5)
            to_beat = run.best.cost if run.best and run.best.feasible else math.inf
            walk = problem.moves.anneal(state, weights, temperature, steps, run.rng, to_beat)
            if walk.best:
                run.report(walk.best)
            run.count(walk.counts)
            run.tick(steps)
