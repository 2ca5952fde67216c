"""Adaptive large neighbourhood search: ruin and recreate, under simulated annealing.

A *cooling* is one annealing run from hot to cold. A *structure* is the set of open facilities.

annealer.py       one cooling
race.py           the search for the best structure, by successive halving
decomposition.py  coolings of small parts of a large solution
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from scndp.algorithms.lns.annealer import Annealer, Cooled, Options
from scndp.algorithms.lns.decomposition import cool_parts, draw_part
from scndp.algorithms.lns.race import Race
from scndp.algorithms.local_search import drawn_weights
from scndp.framework import (
    Acceptance,
    AdaptiveWeights,
    Algorithm,
    Annealing,
    Budget,
    Genotype,
    InputError,
    Problem,
    Recombinable,
    Run,
    Selection,
    Solution,
    check_range,
    offers,
)

# With more open facilities than this, changing them one at a time gains more than exploring.
_LARGEST_RACED_STRUCTURE = 20
# On larger problems, skip recombination: annealing gains more in the same time.
_LARGEST_RECOMBINED = 800
_FIRST_COOLING_SHARE = 0.03
#: Shares of the exploration's time: for the problem to propose structures, and by the end of which
#: every proposal must have been tried.
_ALTERNATIVES_SHARE, _PROBES_SHARE = 0.2, 0.6
_POLISH_SHARE = 0.02
_ELITES = 5
#: The time for coolings of new solutions, as a share of that for exploring and racing.
_RESTARTS_SHARE, _RESTART_STEPS_PER_ELEMENT = 0.5, 600
#: A factor on the first temperature, for a cooling that must also find a solution's rough shape.
_ROUGH_HEAT = 2
# A cooling takes about this many steps times the size squared. So a small problem gets many
# coolings from its budget, and a large one gets one.
_CYCLE_STEPS = 13


@dataclass(frozen=True)
class LNS(Algorithm):
    """One iteration is one move. Temperatures are in units of the problem's typical cost step."""

    keeps_in_step = True

    initial_temperature: float = 1.5
    final_temperature: float = 0.05
    #: Penalties adapt so that each rule is kept in this share of the steps.
    feasible_share: float = 0.2
    #: Shares of the budget for finding structures, racing them, decomposition and recombination.
    explore_share: float = 0.15
    race_share: float = 0.25
    parts_share: float = 0.25
    recombine_share: float = 0.1
    #: How many structures enter the race.
    entrants: int = 16
    acceptance: Acceptance = Annealing()  # noqa: RUF009
    selection: Selection = AdaptiveWeights()  # noqa: RUF009

    def __post_init__(self) -> None:
        check_range("algorithm.initial_temperature", self.initial_temperature, above=0)
        check_range(
            "algorithm.final_temperature",
            self.final_temperature,
            above=0,
            at_most=self.initial_temperature,
        )
        check_range("algorithm.feasible_share", self.feasible_share, above=0, at_most=1)
        shares = ("explore_share", "race_share", "parts_share", "recombine_share")
        for key in shares:
            check_range(f"algorithm.{key}", getattr(self, key), at_least=0, at_most=0.3)
        total = sum(getattr(self, key) for key in shares)
        check_range("the sum of the algorithm's four shares", round(total, 9), at_most=0.9)
        check_range("algorithm.entrants", self.entrants, at_least=1)
        for key, base in (("acceptance", Acceptance), ("selection", Selection)):
            if not isinstance(given := getattr(self, key), base):
                raise InputError(f"{key} must be an instance of {base.__name__}, not {given!r}")

    def default_budget(self, problem: Problem) -> Budget:
        size = problem.size
        return Budget(max_iterations=min(85 * size**2 + 100_000, 1_000_000 + 2000 * size))

    def prepare(self, problem: Problem) -> None:
        is_plain = not (self.recombine_share or self.explore_share)
        problem.prepare(list(drawn_weights(problem.moves)) if is_plain else None)

    def search(self, problem: Problem, run: Run) -> None:
        annealer = Annealer(
            problem, run, Options(self.feasible_share, self.acceptance, self.selection)
        )
        run.report(annealer.state.snapshot())
        hot, cold = self.initial_temperature, self.final_temperature

        # 1. A quick first cooling, for a fair solution to start from.
        first = annealer.cool(hot, cold, until=_FIRST_COOLING_SHARE, steps=300 * problem.size)

        # 2. Look for other structures (sets of banks), and keep the best few.
        finalists = self._race(annealer, first) if annealer.structural else []

        # 3. Cool the whole solution, for whatever time the later phases leave.
        is_small = problem.size <= _LARGEST_RECOMBINED
        recombines = self.recombine_share > 0 and is_small and offers(problem, Recombinable)
        until = 1 - _POLISH_SHARE - self.recombine_share * recombines
        has_parts = all(run.gather(self.parts_share > 0 and draw_part(annealer) is not None))
        # Give decomposition more time with several workers, since they can take a part each.
        parts_share = self.parts_share * has_parts * min(run.workers, 1.5)
        cycles = _cycles_until(problem, run, until - parts_share)
        # After a race, with time for only one more cooling, skip it: decomposition gains more.
        if not all(run.gather(has_parts and len(finalists) > 1 and cycles == 1)):
            self._cycle(annealer, finalists or [first.solution], cycles, until - parts_share)

        # 4. Decomposition: cool small parts of the best solution, each on its own.
        temperatures = hot, min(2 * cold, hot)
        run.gather(None)
        if has_parts:
            cool_parts(annealer, *temperatures, until, is_small)

        # 5. Recombine the best routes seen so far. Any time left goes to more decomposition.
        by_worker = run.gather(annealer.snapshots[:])
        if recombines and run.worker == 0:
            self._recombine(annealer, [each for snapshots in by_worker for each in snapshots])
        if recombines and has_parts:
            cool_parts(
                annealer, *temperatures, 1 - _POLISH_SHARE, keeps_snapshots=False, together=False
            )

        # 6. Polish the best solution at a low temperature.
        annealer.load(_best(run).genotype)
        annealer.cool(min(4 * cold, hot), cold / 4)

    def _race(self, annealer: Annealer, first: Cooled) -> list[Solution]:
        """The best solutions of the two best structures. Empty if the race is skipped."""
        problem, run = annealer.problem, annealer.run
        race = Race(annealer, self.entrants)
        race.enter(first)
        if problem.has_fluid_structure and not self._restart(annealer, race, first):
            return []
        until = run.progress + self.explore_share
        effort = int(_ALTERNATIVES_SHARE * self.explore_share * _total_steps(run))
        alternatives: Sequence[Genotype] = ()
        if effort and not run.done:
            alternatives = problem.alternatives(first.solution, self.entrants, effort, run.rng)
            share = alternatives[run.worker :: run.workers]
            race.probe(share, until - (1 - _PROBES_SHARE) * self.explore_share)
        race.merge_pools()
        if _is_raced(problem, race.leaders(1)[0].solution):
            race.explore(until)
        elif not any(run.gather(bool(alternatives))):
            return []
        race.run_heats(self.initial_temperature, self.final_temperature, self.race_share)
        return [leader.solution for leader in race.leaders(2)]

    def _restart(self, annealer: Annealer, race: Race, first: Cooled) -> bool:
        """Enter coolings of new solutions in the race. False if there is too little time for it."""
        problem, run = annealer.problem, annealer.run
        started, share = run.progress, _RESTARTS_SHARE * (self.explore_share + self.race_share)
        count = int(share * _total_steps(run) / (_RESTART_STEPS_PER_ELEMENT * problem.size))
        if not all(run.gather(count > 0 and _is_raced(problem, first.solution))):
            return False
        count = min(count, self.entrants)
        hot, cold = _ROUGH_HEAT * self.initial_temperature, 2 * self.final_temperature
        for number in range(1, count + 1):
            annealer.load(_new_genotype(problem, run))
            race.enter(annealer.cool(hot, cold, until=started + share * number / count))
        return True

    def _cycle(self, annealer: Annealer, elites: list[Solution], cycles: int, until: float) -> None:
        """Cool `cycles` times: from the best, its crossover with an elite, or a new solution."""
        problem, run = annealer.problem, annealer.run
        started = run.progress
        for cycle in range(1, cycles + 1):
            if run.done:
                break
            genotype, hot = _best(run).genotype, self.initial_temperature
            draw = run.rng.random()
            if cycle == 1 and len(elites) == 1:
                # More heat would close many facilities faster than the cooling opens them again.
                is_fragile = problem.has_fluid_structure and not _is_raced(problem, elites[0])
                hot *= 1 if is_fragile else _ROUGH_HEAT
            elif cycle > _ELITES and draw < 0.2:
                genotype, hot = _new_genotype(problem, run), 3 * hot
            elif cycle > 2 and draw < 0.6:
                mate = elites[run.rng.integers(len(elites))]
                genotype = problem.encoding.crossover(genotype, mate.genotype, run.rng)
                hot = math.sqrt(hot * self.final_temperature) * 1.5
            annealer.load(genotype)
            end = started + (until - started) * cycle / cycles
            cooled = annealer.cool(
                hot, self.final_temperature, until=end, keeps_snapshots=True
            ).solution
            if all(abs(cooled.cost - elite.cost) > 1e-9 * abs(elite.cost) for elite in elites):
                elites = sorted([*elites, cooled], key=lambda elite: elite.rank)[:_ELITES]

    def _recombine(self, annealer: Annealer, snapshots: list[Solution]) -> None:
        run = annealer.run
        problem, seconds = annealer.problem, run.seconds_left
        if run.budget.max_iterations is None:
            seconds = min(seconds, (run.budget.time_limit or 0.0) * self.recombine_share)
        elif run.iteration < 60 * problem.size**2:
            return  # with no time limit, it could take longer than so short a search
        if not run.done:
            solutions = [_best(run), *snapshots]
            if combined := problem.recombine(solutions, seconds, lambda: run.out_of_time):
                run.report(combined)


def _total_steps(run: Run) -> float:
    """An estimate of the steps that the whole budget allows, at the pace so far."""
    return run.iteration / max(run.progress, 1e-9)


def _cycles_until(problem: Problem, run: Run, until: float) -> int:
    steps = _total_steps(run) * (until - run.progress)
    return max(1, round(steps / (_CYCLE_STEPS * (problem.size + 10) ** 2)))


def _is_raced(problem: Problem, solution: Solution) -> bool:
    return len(problem.structure(solution)) <= _LARGEST_RACED_STRUCTURE


def _new_genotype(problem: Problem, run: Run) -> Genotype:
    return problem.encoding.encode(problem.initial(run.rng))


def _best(run: Run) -> Solution:
    assert run.best is not None
    return run.best
