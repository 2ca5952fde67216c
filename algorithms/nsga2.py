"""The keys of NSGA-II (Deb et al., 2002). Its search is in `front`, which loads pymoo."""

from dataclasses import dataclass
from importlib import import_module

from scndp.algorithms.local_search import default_descents
from scndp.framework import (
    Algorithm,
    BiObjective,
    Budget,
    InputError,
    Problem,
    Run,
    check_range,
    offers,
)


@dataclass(frozen=True)
class NSGA2(Algorithm):
    """Cost against the problem's second objective. One iteration is one individual."""

    #: Survivors of a generation, and so the most points on the front.
    population: int = 40
    #: Children in a generation.
    offspring: int = 20
    #: The share of children bred from two parents. The others copy one, and are mutated.
    crossover_rate: float = 0.5
    #: The share of children that only try to beat the cheapest solution.
    cheapest_share: float = 0.15
    #: The hypervolume's reference point: a cost, and a value of the second objective. None takes
    #: twice those of a first solution that is the same in every run on the problem.
    reference: tuple[float, ...] | None = None

    def __post_init__(self) -> None:
        check_range("algorithm.population", self.population, at_least=2, at_most=1000)
        check_range("algorithm.offspring", self.offspring, at_least=1, at_most=1000)
        check_range("algorithm.crossover_rate", self.crossover_rate, at_least=0, at_most=1)
        check_range("algorithm.cheapest_share", self.cheapest_share, at_least=0, at_most=1)
        if self.reference is not None and len(self.reference) != 2:
            raise InputError("algorithm.reference must be two numbers, such as [60000,45]")
        for value in self.reference or ():
            check_range("algorithm.reference", value, above=0)

    def default_budget(self, problem: Problem) -> Budget:
        return Budget(max_iterations=2 * default_descents(problem))

    def prepare(self, problem: Problem) -> None:
        if not offers(problem, BiObjective):
            name = type(problem).__name__
            raise InputError(f"nsga2 needs two objectives, but {name} has one objective")
        import_module("scndp.algorithms.front")
        problem.prepare()

    def search(self, problem: Problem, run: Run) -> None:
        from scndp.algorithms.front import Breeding, FrontSearch

        breeding = Breeding(*(getattr(self, key) for key in Breeding._fields))
        FrontSearch(breeding, problem, run).go()
