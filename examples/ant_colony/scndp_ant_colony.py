"""An ant colony with local search, for any problem of scndp's framework."""

import math
from dataclasses import dataclass

import numpy as np

from scndp.framework import Algorithm, Budget, Genotype, Problem, Run, Solution, State, check_range

STEPS_BETWEEN_CHECKS = 250


@dataclass(frozen=True)
class AntColony(Algorithm):
    """One iteration is one ant. Each field is a key, such as `algorithm.ants=20`."""

    #: Ants that walk between two updates of the trails.
    ants: int = 8
    #: The share of every trail that an update replaces.
    evaporation: float = 0.3
    #: About how many genes of an ant leave the trails.
    exploration: float = 3.0
    #: Moves that the local search tries on each ant's solution, per element.
    effort: int = 20

    def __post_init__(self) -> None:
        check_range("algorithm.ants", self.ants, at_least=1)
        check_range("algorithm.evaporation", self.evaporation, above=0, at_most=1)
        check_range("algorithm.exploration", self.exploration, above=0)
        check_range("algorithm.effort", self.effort, at_least=0)

    def default_budget(self, problem: Problem) -> Budget:
        return Budget(max_iterations=500)

    def search(self, problem: Problem, run: Run) -> None:
        state = problem.thaw(run.start) if run.start else problem.initial(run.rng)
        run.report(state.snapshot())
        trails = Trails(problem, self.exploration)
        trails.deposit(self.improve(problem, run, state).genotype, 1.0)
        while not run.done:
            colony: list[Solution] = []
            while len(colony) < self.ants and not run.done:
                state = problem.encoding.decode(trails.walk(run.rng), reuse=state)
                colony.append(self.improve(problem, run, state))
                run.tick()
            # The colony's best ant lays the trail at first, and the best of all more and more.
            if run.best and (not colony or run.rng.random() < 0.25 + run.progress):
                colony.append(run.best)
            trails.deposit(min(colony, key=lambda ant: ant.rank).genotype, self.evaporation)

    def improve(self, problem: Problem, run: Run, state: State) -> Solution:
        """Try random moves at temperature 0, which keeps those that do no harm."""
        weights = {name: op.weight for name, op in problem.moves.operators.items() if op.weight}
        best = state.snapshot()
        for _ in range(0, self.effort * problem.size, STEPS_BETWEEN_CHECKS):
            if run.out_of_time:
                break
            state.relax(0.5)
            to_beat = best.cost if best.feasible else math.inf
            walk = problem.moves.anneal(state, weights, 0.0, STEPS_BETWEEN_CHECKS, run.rng, to_beat)
            best = walk.best or best
            run.count(walk.counts)
        run.report(best)
        return best


class Trails:
    """Pheromone on the values of each gene: a row for each gene, a column for each choice."""

    def __init__(self, problem: Problem, exploration: float) -> None:
        choices = problem.encoding.choices()
        # The last column is spare, for a good solution's value that is not among the choices.
        shape = len(choices), max(map(len, choices)) + 1
        self.values = np.zeros(shape, np.int64)
        self.pheromone, self.appeal = np.zeros(shape), np.zeros(shape)
        for gene, values in enumerate(choices):
            self.values[gene, : len(values)] = values
            self.appeal[gene, : len(values)] = 1 / np.arange(1, len(values) + 1)
        self.appeal *= exploration / len(choices) / self.appeal.sum(axis=1, keepdims=True)
        self.genes = np.arange(len(choices))

    def walk(self, rng: np.random.Generator) -> Genotype:
        """Pick each gene's value in proportion to its pheromone plus its appeal."""
        bounds = np.cumsum(self.pheromone + self.appeal, axis=1)
        draws = rng.random((len(bounds), 1)) * bounds[:, -1:]
        return np.array(self.values[self.genes, (bounds < draws).sum(axis=1)])

    def deposit(self, genotype: Genotype, share: float) -> None:
        """Evaporate `share` of every trail, and lay as much on the values of `genotype`."""
        matches = (self.values == genotype[:, None]) & (self.appeal > 0)
        columns = np.where(matches.any(axis=1), matches.argmax(axis=1), -1)
        self.values[self.genes, columns] = genotype
        self.pheromone *= 1 - share
        self.pheromone[self.genes, columns] += share
