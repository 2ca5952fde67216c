"""Skewed general variable neighbourhood search (Hansen and Mladenović, EJOR, 2001)."""

from dataclasses import dataclass

from scndp.algorithms.local_search import LocalSearch, default_descents
from scndp.framework import Algorithm, Budget, Level, Problem, Run, Solution, State, check_range

#: The structural moves that a descent tries, for each hundred elements.
_STRUCTURAL_SAMPLES = 10
_MOST_RESTRUCTURINGS = 3


@dataclass(frozen=True)
class VNS(Algorithm):
    """Variable neighbourhood search. One iteration is one shake, and the descent from it."""

    keeps_in_step = True

    #: How many strengths of shake there are at each level: routes, then assignments, then banks.
    strengths: int = 3
    #: How much dearer a wholly different solution may be and still be accepted, in cost steps per
    #: element. It falls to 0 as the budget is used; 0 is basic VNS.
    skew: float = 0.2
    #: Shakes without a new best before the search goes back to the best.
    return_after: int = 200
    #: Rounds of sampled moves without a gain that end a descent.
    patience: int = 1

    def __post_init__(self) -> None:
        check_range("algorithm.strengths", self.strengths, at_least=1, at_most=10)
        check_range("algorithm.skew", self.skew, at_least=0)
        check_range("algorithm.return_after", self.return_after, at_least=1)
        check_range("algorithm.patience", self.patience, at_least=1)

    def default_budget(self, problem: Problem) -> Budget:
        return Budget(max_iterations=default_descents(problem))

    def search(self, problem: Problem, run: Run) -> None:
        local = LocalSearch(problem, run, self.patience)
        state = local.first_state()
        if run.done:
            return
        shakes = self._shakes(local)
        current = local.first_optimum(state)
        shake = stale = 0
        while not run.done:
            state = problem.thaw(current, state)
            local.kick(state, *shakes[shake])
            best = local.best
            candidate = _descend(local, state, current)
            shake = 0 if candidate.beats(current) else (shake + 1) % len(shakes)
            if self._accepts(problem, run, candidate, current):
                current = candidate
            stale = 0 if candidate.beats(best) else stale + 1
            if stale >= self.return_after:
                current, stale = local.best, 0
            run.tick()
            run.keep_in_step()

    def _shakes(self, local: LocalSearch) -> list[tuple[dict[str, float], int]]:
        """The shaking neighbourhoods, weakest first: each one's operators and number of moves."""
        strengths = range(1, self.strengths + 1)
        routes, assignments = local.weights(Level.SEQUENCE), local.weights(Level.ASSIGNMENT)
        shakes = [(routes, 2 * strength) for strength in strengths]
        shakes += [(dict.fromkeys(assignments, 1.0), 2**strength) for strength in strengths]
        shakes += [(local.structural, strength) for strength in strengths]
        return [(weights, kicks) for weights, kicks in shakes if weights]

    def _accepts(self, problem: Problem, run: Run, candidate: Solution, current: Solution) -> bool:
        """Skewed acceptance: the further `candidate` is from `current`, the dearer it may be."""
        distance = problem.encoding.distance(candidate.genotype, current.genotype)
        allowance = self.skew * (1 - run.progress) * problem.cost_step * problem.size * distance
        return candidate.rank <= (current.violation, current.cost + allowance)


def _descend(local: LocalSearch, state: State, current: Solution) -> Solution:
    """Variable neighbourhood descent: sampled moves, full scans, then structural moves.

    A gain in one neighbourhood goes back to the first. Structural moves are slow, so they are
    tried only on a solution that beats `current`.
    """
    best = local.improve(state)
    for _ in range(_MOST_RESTRUCTURINGS if local.structural else 0):
        if not best.beats(current) or local.run.out_of_time:
            break
        state = local.problem.thaw(best, state)
        local.relax(state)
        before = state.objective
        for _ in range(max(1, local.problem.size // 100)):
            if not local.run.out_of_time:
                best = local.sample(state, local.structural, _STRUCTURAL_SAMPLES, best)
        if state.objective >= before:
            break
        best = min(best, local.improve(state), key=lambda solution: solution.rank)
    return best
