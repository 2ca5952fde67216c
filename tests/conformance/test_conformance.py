"""Every built-in algorithm conforms, and the check catches each kind of fault."""

import random
import re
import threading
import time
from dataclasses import dataclass, replace

import pytest

from examples.tour import Tour
from scndp._conformance import check_algorithm
from scndp.algorithms import BUILT_IN
from scndp.framework import Algorithm, Budget
from scndp.framework.plugins import load_algorithm


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_built_in_algorithm_conforms(name):
    check_algorithm(load_algorithm(name, BUILT_IN)(), time_limit=0.4)


@dataclass(frozen=True)
class Restarts(Algorithm):
    """It conforms. Each subclass breaks one promise."""

    def default_budget(self, problem):
        return Budget(max_iterations=10)

    def search(self, problem, run):
        while True:
            self.report(problem, run, problem.initial(self.rng(run)).snapshot())
            self.tick(run)
            if self.is_done(run):
                return

    def is_done(self, run):
        return run.done

    def rng(self, run):
        return run.rng

    def report(self, problem, run, solution):
        run.report(solution)

    def tick(self, run):
        run.tick()


class Silent(Restarts):
    def report(self, problem, run, solution):
        pass


class Overloading(Restarts):
    """Hands in one long van route as feasible."""

    def report(self, problem, run, solution):
        plan = problem.to_plan(solution)
        bank, stops = plan.banks[0], [site.id for site in problem.instance.sites[1:]]
        route = (bank, *(stop for stop in stops if stop != bank), bank)
        broken = problem.to_solution(replace(plan, banks=(bank,), van_routes=(route,)))
        run.report(replace(broken, violation=0.0))


class Flattering(Restarts):
    def report(self, problem, run, solution):
        run.report(replace(solution, cost=solution.cost - 0.1))


class Late(Restarts):
    def is_done(self, run):
        if (is_done := run.done) and run.seconds_left == 0:
            time.sleep(0.25)
        return is_done


class Early(Restarts):
    def is_done(self, run):
        return run.done or run.iteration == 1


class Overcounting(Restarts):
    def tick(self, run):
        run.tick(3)


class Uncounted(Restarts):
    def tick(self, run):
        time.sleep(0.005)


class Unseeded(Restarts):
    def rng(self, run):
        run.rng.bit_generator.advance(random.SystemRandom().getrandbits(60))
        return run.rng


class Deaf(Restarts):
    def is_done(self, run):
        return run.seconds_left == 0 or run.iterations_left == 0


class Overwriting(Restarts):
    """Works in the start's own array."""

    def report(self, problem, run, solution):
        if run.start is None:
            run.report(solution)
        elif solution.cost > run.start.cost:
            run.start.genotype.flags.writeable = True
            run.start.genotype[:] = solution.genotype


@pytest.mark.parametrize(
    ("faulty", "promises"),
    [
        (Silent, {"feasible result"}),
        (Overloading, {"feasible result"}),
        (Flattering, {"true cost"}),
        (Late, {"budget kept"}),
        (Early, {"budget kept"}),
        (Overcounting, {"budget kept"}),
        (Uncounted, {"budget kept"}),
        (Unseeded, {"same seed, same plan"}),
        (Deaf, {"interruptible"}),
        (Overwriting, {"start never made worse", "true cost"}),
    ],
)
def test_the_check_names_the_promise_that_is_broken(faulty, promises):
    with pytest.raises(AssertionError) as raised:
        check_algorithm(faulty(), time_limit=0.02 if faulty is Uncounted else 0.1)
    assert set(re.findall(r"(?m)^  (.*?):", str(raised.value))) == promises


def test_the_check_passes_the_algorithm_without_those_faults():
    check_algorithm(Restarts(), time_limit=0.1)


def test_the_check_gives_up_on_a_search_that_never_returns():
    release = threading.Event()

    class Stuck(Restarts):
        def search(self, problem, run):
            release.wait()

    try:
        with pytest.raises(AssertionError, match="did not return"):
            check_algorithm(Stuck(), time_limit=0.002)
    finally:
        release.set()


def test_an_algorithms_own_error_is_passed_on():
    class Crashing(Restarts):
        def tick(self, run):
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        check_algorithm(Crashing())


def test_the_check_takes_any_problem():
    check_algorithm("tabu", Tour(10), time_limit=0.1)
    with pytest.raises(AssertionError, match="true cost"):
        check_algorithm(Flattering(), Tour(10), time_limit=0.05)
