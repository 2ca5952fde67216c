"""A memetic algorithm on DEAP, with the biased fitness of HGS (Vidal et al., 2012).

As in HGS, *education* is the local search that every child gets.
"""

import random
import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from operator import attrgetter

import numpy as np
from deap import base, tools

from scndp.algorithms.local_search import LocalSearch, default_descents
from scndp.framework import Algorithm, Budget, Problem, Run, Solution, check_range

#: The share of the budget that making the first population may take.
_FIRST_POPULATION_SHARE = 0.06
_LEAST_FIRST_POPULATION = 10
_LAST_POPULATION = 4
#: An individual's diversity is its mean distance from this many of its nearest others.
_CLOSE_RELATIVES = 3
#: Niching ends after this share of the budget, so that the best structure can take over.
_NICHES_UNTIL = 0.6
#: The share of children whose education may move banks.
_RESTRUCTURED_SHARE = 0.2
_GLOBAL_RANDOM_LOCK = threading.Lock()


@dataclass(frozen=True)
class GA(Algorithm):
    """A genetic algorithm. One iteration is one child, with its local search ("education")."""

    keeps_in_step = True

    #: The most survivors at the start. Their number falls to 4 as the budget is used.
    population: int = 40
    #: Children in a generation.
    offspring: int = 10
    tournament: int = 2
    #: The share of children bred from two parents. The others copy one, and are mutated.
    crossover_rate: float = 0.8
    #: The share of crossed children that are mutated as well.
    mutation_rate: float = 0.2
    #: How much being unlike the others counts towards survival, against cost.
    diversity: float = 0.7
    #: Rounds of sampled moves without a gain that end an education.
    patience: int = 1
    #: How many individuals may share a structure. Any more are ranked last.
    niche: int = 2

    def __post_init__(self) -> None:
        check_range("algorithm.population", self.population, at_least=2, at_most=1000)
        check_range("algorithm.offspring", self.offspring, at_least=1, at_most=1000)
        check_range("algorithm.tournament", self.tournament, at_least=1, at_most=1000)
        check_range("algorithm.crossover_rate", self.crossover_rate, at_least=0, at_most=1)
        check_range("algorithm.mutation_rate", self.mutation_rate, at_least=0, at_most=1)
        check_range("algorithm.diversity", self.diversity, at_least=0, below=1)
        check_range("algorithm.patience", self.patience, at_least=1)
        check_range("algorithm.niche", self.niche, at_least=1)

    def default_budget(self, problem: Problem) -> Budget:
        return Budget(max_iterations=default_descents(problem))

    def search(self, problem: Problem, run: Run) -> None:
        _Evolution(self, problem, run).go()


class _Fitness(base.Fitness):  # type: ignore[misc]
    """Violation, then cost. An ordinary class, since those of DEAP's `creator` do not unpickle."""

    weights = (-1.0, -1.0)


class _Individual:
    def __init__(self, solution: Solution, structure: frozenset[int]) -> None:
        self.solution, self.structure = solution, structure
        self.fitness = _Fitness(solution.rank)
        #: Its rank by cost plus its weighted rank by diversity. Higher is better.
        self.biased_fitness = 0.0


class _Evolution:
    def __init__(self, options: GA, problem: Problem, run: Run) -> None:
        self.options, self.problem, self.run = options, problem, run
        self.local = LocalSearch(problem, run, options.patience)
        self.state = self.local.first_state()
        self.population: list[_Individual] = []
        self.first_size = options.population
        self.distances = np.zeros((0, 0))
        self.hall_of_fame = tools.HallOfFame(1)
        self.statistics = tools.Statistics(attrgetter("solution.cost"))
        self.statistics.register("mean", np.mean)
        self.statistics.register("std", np.std)
        self.toolbox = base.Toolbox()
        self.toolbox.register("mate", problem.encoding.crossover, rng=run.rng)
        self.toolbox.register("mutate", self.local.mutate)
        self.toolbox.register(
            "select", tools.selTournament, tournsize=options.tournament, fit_attr="biased_fitness"
        )

    def go(self) -> None:
        run, generations = self.run, 0
        self._make_first_population()
        while not run.done:
            with _global_random_from(run.rng):
                parents = self.toolbox.select(self.population, 2 * self.options.offspring)
            for first, second in zip(parents[::2], parents[1::2], strict=True):
                if not run.done:
                    self._breed(first.solution, second.solution)
            if self.local.best.beats(self.hall_of_fame[0].solution):
                self._admit(self.local.best)  # from another worker
            self._select_survivors()
            generations += 1
        if self.population:
            run.report_metric("generations", generations)
            for name, value in self.statistics.compile(self.population).items():
                run.report_metric(f"population_cost_{name}", float(value))

    def _make_first_population(self) -> None:
        """Make the first population: until it is full, or has had its share of the budget."""
        run, size = self.run, self.options.population
        if not run.done:
            self._educate(restructure=True)
            count = min(size - 1, _LEAST_FIRST_POPULATION // 2)
            for genotype in self.local.alternatives(self.population[0].solution, count):
                if not run.done:
                    self.state = self.problem.encoding.decode(genotype, self.state)
                    self._educate(restructure=False)
        while (
            not run.done and len(self.population) < size and run.progress <= _FIRST_POPULATION_SHARE
        ):
            self.state = self.problem.initial(run.rng)
            self._educate(restructure=True)
        # If there was time to make only a few, there is too little for a full one to converge.
        self.first_size = min(self.first_size, max(_LEAST_FIRST_POPULATION, len(self.population)))
        self._select_survivors()

    def _breed(self, first: Solution, second: Solution) -> None:
        rng, options = self.run.rng, self.options
        is_crossed = first is not second and rng.random() < options.crossover_rate
        genes = self.toolbox.mate(first.genotype, second.genotype) if is_crossed else first.genotype
        self.state = self.problem.encoding.decode(genes, self.state)
        if not is_crossed or rng.random() < options.mutation_rate:
            self.toolbox.mutate(self.state)
        self._educate(restructure=rng.random() < _RESTRUCTURED_SHARE)

    def _educate(self, *, restructure: bool) -> None:
        self._admit(self.local.improve(self.state, restructure=restructure))
        self.run.tick()
        self.run.keep_in_step()

    def _admit(self, solution: Solution) -> None:
        distance = self.problem.encoding.distance
        individual = _Individual(solution, self.problem.structure(solution))
        row = [distance(solution.genotype, each.solution.genotype) for each in self.population]
        self.distances = np.pad(self.distances, (0, 1), constant_values=np.inf)
        self.distances[-1, :-1] = self.distances[:-1, -1] = row
        self.population.append(individual)
        self.hall_of_fame.update([individual])

    def _select_survivors(self) -> None:
        """Remove clones, then those of the lowest biased fitness, one by one."""
        first = self.first_size
        size = round(first - max(0, first - _LAST_POPULATION) * self.run.progress)
        while len(self.population) > 1 and not self.run.done:
            biased_fitness = self._rank()
            if len(self.population) <= size:
                return
            worst = int(np.argmin(biased_fitness))
            del self.population[worst]
            self.distances = np.delete(np.delete(self.distances, worst, 0), worst, 1)

    def _rank(self) -> list[float]:
        """Set and return each individual's biased fitness. Clones rank last."""
        population, count = self.population, len(self.population)
        nearest = np.sort(self.distances)[:, : min(_CLOSE_RELATIVES, count - 1)]
        by_diversity = nearest.mean(axis=1).argsort(kind="stable").argsort()
        fittest_last = sorted(range(count), key=lambda index: population[index].fitness)
        by_fitness = np.argsort(fittest_last)
        is_clone = ((self.distances == 0) & (by_fitness > by_fitness[:, None])).any(axis=1)
        biased_fitness = by_fitness + self.options.diversity * by_diversity - 2 * count * is_clone
        if self.run.progress < _NICHES_UNTIL:
            biased_fitness[self._crowded(fittest_last)] -= count
        for individual, value in zip(population, biased_fitness.tolist(), strict=True):
            individual.biased_fitness = value
        return [individual.biased_fitness for individual in population]

    def _crowded(self, fittest_last: list[int]) -> list[int]:
        """The individuals to rank last: all but the best few with the same structure.

        This keeps several structures alive, such as sets of banks that are not yet well routed.
        """
        members: Counter[frozenset[int]] = Counter()
        crowded = []
        for index in reversed(fittest_last):
            structure = self.population[index].structure
            members[structure] += 1
            if members[structure] > self.options.niche:
                crowded.append(index)
        return crowded


@contextmanager
def _global_random_from(rng: np.random.Generator) -> Iterator[None]:
    """DEAP's selection draws from `random`: seed that for one thread at a time, and restore it."""
    with _GLOBAL_RANDOM_LOCK:
        before = random.getstate()
        random.seed(int(rng.integers(2**62)))
        try:
            yield
        finally:
            random.setstate(before)
