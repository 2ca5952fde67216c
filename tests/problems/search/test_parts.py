from dataclasses import replace

import numpy as np
import pytest

from scndp.algorithms.lns import LNS
from scndp.algorithms.lns.annealer import Annealer
from scndp.algorithms.lns.decomposition import cool_parts
from scndp.framework import Budget, InputError, solve
from scndp.problems.io.generated import generated
from scndp.problems.io.istanbul import istanbul
from scndp.problems.model.evaluation import evaluate
from scndp.problems.search.problem import NetworkProblem
from tests.tiny import KINDS, tiny_instance


def with_many_small_vans(instance):
    model = instance.model
    return replace(
        instance, model=replace(model, van=replace(model.van, capacity=150.0, max_routes=None))
    )


@pytest.mark.parametrize(
    "kind",
    [
        *KINDS,
        "tight+direct",
        "tight+direct+mains",
        "roles+mains",
        "planning+backup",
        "planning+vehicles+clock",
        "asymmetric+mains+hubs+trips",
    ],
)
def test_a_change_in_a_part_is_the_same_change_in_the_whole(kind):
    instance = with_many_small_vans(tiny_instance(kind, 5, 30))
    problem, rng = NetworkProblem(instance), np.random.default_rng(1)
    whole, changes = solve(problem, LNS(), Budget(max_iterations=10_000)).best, 0
    assert whole.feasible
    for _ in range(20):
        part = problem.part(whole, 10, rng)
        if part is None:
            continue
        assert part.problem.size < problem.size
        state = part.problem.encoding.decode(part.genotype)
        assert np.array_equal(part.pasted(state.snapshot().genotype, part.whole), whole.genotype)
        assert part.problem.evaluator.cost(state) == pytest.approx(state.cost)
        before = state.cost
        weights = {"strings": 5, "two_opt_star": 1, "truck_stops": 1, "open_bank": 1}
        part.problem.moves.anneal(state, weights, 20 * problem.cost_step, 50, rng)
        pasted = problem.encoding.decode(part.pasted(state.snapshot().genotype, part.whole))
        evaluation = evaluate(instance, problem.to_plan(pasted.snapshot()))
        assert evaluation.feasible
        assert evaluation.cost.total == pytest.approx(whole.cost + state.cost - before)
        changes += abs(state.cost - before) > 1e-6
    assert changes >= 3


def test_a_plan_of_one_route_has_no_part():
    problem = NetworkProblem(istanbul(20))
    whole = solve(problem, LNS(), Budget(max_iterations=20_000)).best
    assert len(problem.to_plan(whole).van_routes) == 1
    assert problem.part(whole, 10, np.random.default_rng(1)) is None


class PartsOnly(LNS):
    def search(self, problem, run):
        cool_parts(Annealer(problem, run, self), 1.0, 0.1, until=1.0, keeps_snapshots=True)


@pytest.mark.parametrize("workers", [1, 2])
def test_cooling_parts_improves_the_routes_and_keeps_the_banks(workers):
    instance = generated(150)
    problem = NetworkProblem(instance)
    problem.prepare()
    start = problem.initial(np.random.default_rng(1)).snapshot()
    budget = Budget(max_iterations=30_000)
    best = solve(problem, PartsOnly(), budget, start=start, workers=workers).best
    evaluation = evaluate(instance, problem.to_plan(best))
    assert evaluation.feasible and evaluation.cost.total == pytest.approx(best.cost)
    assert best.cost < 0.999 * start.cost
    assert problem.structure(best) == problem.structure(start)


def test_the_phases_must_fit_in_the_budget():
    with pytest.raises(InputError, match="four shares"):
        LNS(explore_share=0.3, race_share=0.3, recombine_share=0.3)
