"""How `lns` spends its budget on the search for banks, and when it reports."""

from dataclasses import replace

import pytest

import scndp
from scndp.algorithms import LNS
from scndp.framework import Budget, solve
from scndp.problems.search.problem import NetworkProblem


def new_plans(instance, lns, moves):
    made = []

    class Counting(NetworkProblem):
        def initial(self, rng):
            made.append(super().initial(rng))
            return made[-1]

    solve(Counting(instance), lns, Budget(max_iterations=moves))
    return len(made) - 1


@pytest.mark.parametrize(
    ("size", "share_a_bank", "keys", "moves", "restarts"),
    [
        (75, 1, {}, 70_000, 3),
        (75, 1, {"entrants": 2}, 70_000, 2),
        (75, 1, {}, 20_000, 0),
        (75, 1, {"explore_share": 0, "race_share": 0}, 70_000, 0),
        (75, 0.5, {}, 70_000, 3),
        (50, 1, {}, 25_000, 1),
        (50, 0.5, {}, 25_000, 0),
    ],
)
def test_banks_that_are_not_tight_get_restarts_if_there_is_time(
    size, share_a_bank, keys, moves, restarts, monkeypatch
):
    monkeypatch.setattr("scndp.algorithms.lns._RESTART_STEPS_PER_ELEMENT", 60)
    capacity = share_a_bank * float(scndp.istanbul(size).demand.sum())
    instance = scndp.istanbul(size, model=replace(scndp.THESIS, facility_capacity=capacity))
    assert new_plans(instance, LNS(**keys), moves) == restarts


def test_bank_moves_that_cannot_be_made_use_little_of_the_budget():
    model = replace(scndp.PLANNING, direct_supply=True, max_banks=0)
    problem = NetworkProblem(scndp.generated(100, model=model))
    result = solve(problem, "lns", Budget(max_iterations=20_000), operators={"swap_bank": 2})
    assert sum(count.tried for count in result.operator_counts.values()) == 20_000


def test_a_search_that_is_gaining_has_not_stalled():
    problem = NetworkProblem(scndp.generated(300, model=scndp.THESIS))
    lns = LNS(0.01, 0.01, explore_share=0, race_share=0)  # too cold to go uphill
    result = solve(problem, lns, Budget(max_iterations=100_000, stall_iterations=1500))
    assert len([point for point in result.curve if point.iteration < 3000]) > 4
