"""The acceptance rule and the selection of lns, and the stop after so long with no gain."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

import scndp
from examples.tour import Tour
from scndp.algorithms import LNS
from scndp.framework import (
    Acceptance,
    Algorithm,
    Allowance,
    Budget,
    InputError,
    Moves,
    RecordToRecord,
    Run,
    Selection,
    Solution,
    solve,
)
from scndp.problems.search.problem import NetworkProblem
from tests.command import tracked
from tests.own_files import own_files as own_files


@dataclass(frozen=True)
class Crowding(scndp.CostTerm):
    def plan(self, *given):
        return 1.0


@pytest.fixture(scope="module", params=["compiled", "plain", "plan term"])
def problem(request):
    if request.param == "plain":
        return Tour(12)
    terms = {"crowding": Crowding()} if request.param == "plan term" else {}
    return NetworkProblem(scndp.istanbul(20, model=scndp.Model(terms=terms)))


def objectives(problem, allowance_at, steps, calls):
    """The objective at a local optimum, and after each of some walks from there."""
    rng, weights = np.random.default_rng(1), {"two_opt": 1.0}
    state = problem.initial(rng)
    problem.moves.descend(state, list(weights), rng, lambda: False)
    seen = [state.objective]
    for _ in range(calls):
        problem.moves.walk_within(state, weights, allowance_at(seen[0]), steps, rng)
        seen.append(state.objective)
    return np.array(seen)


def test_a_walk_climbs_up_to_its_ceiling_and_no_further(problem):
    room = 3 * problem.cost_step
    seen = objectives(problem, lambda first: Allowance(ceiling=first + room), 40, 15)
    assert room / 2 < max(seen - seen[0]) <= room + 1e-6


def test_no_move_adds_more_than_the_rise(problem):
    rise = 2 * problem.cost_step
    seen = objectives(problem, lambda _: Allowance(rise=rise), 1, 200)
    assert 0 < max(np.diff(seen)) <= rise + 1e-6 < max(seen - seen[0])


def test_a_ceiling_follows_the_objective_down(problem):
    """With no margin that is a descent, however high the ceiling began."""
    rng, weights = np.random.default_rng(1), {"two_opt": 1.0}
    ends = []
    for allowance in (Allowance(), Allowance(ceiling=math.inf, margin=0.0)):
        state = problem.initial(np.random.default_rng(1))
        for _ in range(20):
            problem.moves.operators["two_opt"].kick(state, np.random.default_rng(_))
        rng, before = np.random.default_rng(2), state.objective
        problem.moves.walk_within(state, weights, allowance, 200, rng)
        ends.append(state.objective)
    assert ends[1] == pytest.approx(ends[0]) and ends[1] < before


@dataclass(frozen=True)
class Given(Acceptance, Selection):
    value: object

    def allowances(self, cooling):
        while self.value != "ends":
            yield self.value

    weights = allowances


def test_record_to_record_finds_what_annealing_does():
    instance, ends = scndp.istanbul(20), []
    for rule in ("annealing", "record_to_record"):
        outcome = scndp.solve(instance, options={"acceptance": rule}, max_iterations=20_000)
        ends.append((outcome.cost.total, outcome.result.operator_counts["strings"]))
    assert ends[1][0] == pytest.approx(ends[0][0], rel=0.005) and ends[0][1] != ends[1][1]


def test_the_parts_decide_what_is_drawn_and_accepted():
    lns = LNS(acceptance=Given(Allowance(rise=1e7)), selection=Given({"two_opt": 1}))
    counts = solve(Tour(8), lns, Budget(max_iterations=200)).operator_counts
    assert counts["two_opt"][:2] == (200, 200)
    lns = LNS(selection=Given({"swap": 1}), explore_share=0, race_share=0)
    counts = scndp.solve(scndp.istanbul(10), lns, max_iterations=500).result.operator_counts
    assert {name: each.tried for name, each in counts.items()} == {"swap": 500}


def test_a_rule_may_ask_to_see_every_move():
    asked = []

    class Each(Acceptance):
        def allowances(self, cooling):
            while True:
                asked.append(cooling.record - cooling.state.objective)
                yield Allowance(cooling.temperature, moves=1)

    solve(Tour(8), LNS(acceptance=Each()), Budget(max_iterations=300))
    assert len(asked) == 300 and min(asked) < 0 and max(asked) == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        *(("acceptance", each) for each in ("ends", 1.0, Allowance(-1), Allowance(moves=0))),
        *(("acceptance", each) for each in (Allowance(rise=math.nan), Allowance(ceiling=math.inf))),
        *(("selection", each) for each in ("ends", {}, {"other": 1}, {"two_opt": math.nan})),
    ],
)
def test_a_part_that_yields_nonsense_is_named(key, value):
    with pytest.raises(InputError, match=f"algorithm.{key} must keep yielding"):
        solve(Tour(5), LNS(**{key: Given(value)}), Budget(max_iterations=10))


def test_a_problems_own_anneal_serves_annealing_and_is_no_obstacle_to_other_rules():
    calls = []

    class Own(Moves):
        def anneal(self, state, weights, temperature, steps, rng, to_beat=math.inf):
            calls.append(steps)
            return super().anneal(state, weights, temperature, steps, rng, to_beat)

    tour = Tour(8)
    vars(tour)["moves"] = Own(tour.operators())
    best = solve(tour, "lns", Budget(max_iterations=1000)).best
    other = solve(tour, LNS(acceptance=RecordToRecord()), Budget(max_iterations=1000)).best
    assert sum(calls) == 1000 and other.cost == pytest.approx(best.cost)


RULE = """
    from dataclasses import dataclass
    from scndp.framework import Acceptance, Allowance

    @dataclass(frozen=True)
    class Rule(Acceptance):
        rise: float = 1.0

        def allowances(self, cooling):
            while True:
                yield Allowance(rise=self.rise)
"""
SHORT = "instance=10x10 max_iterations=200 reports=false"


def test_a_users_rule_is_tracked_with_its_keys_and_code(cli, store, own_files):
    for text in (RULE, RULE + "    # edited"):
        own_files("mine.py", text)
        words = f"{SHORT} algorithm.acceptance.rise=3 algorithm.acceptance=mine.Rule out=first"
        assert (finished := cli(words)).status == 0, finished.err
    one, other = (run.data.params for run in tracked(store))
    assert (one["algorithm.acceptance"], float(one["algorithm.acceptance.rise"])) == (
        "mine.Rule",
        3,
    )
    assert one["algorithm_digest"] != other["algorithm_digest"]
    assert "algorithm.acceptance=... (it was mine.Rule)" in cli("settings=first").err
    Path("sent.yaml").write_text("algorithm:\n  acceptance:\n    _name_: mine.Rule\n")
    assert "cannot name code" in cli("settings=sent.yaml").err


def test_a_settings_file_repeats_a_built_in_rule_and_the_stall(cli):
    keys = "algorithm.acceptance=record_to_record algorithm.acceptance.deviation=2"
    assert cli(f"{SHORT} {keys} stall_iterations=90 tracking=none out=first").status == 0
    shown = cli("settings=first --cfg job -p algorithm.acceptance").out
    assert "record_to_record" in shown and "deviation: 2" in shown
    assert "stall_iterations: 90" in Path("first/settings.yaml").read_text()
    other = cli("settings=first algorithm.acceptance=annealing --cfg job")
    assert "sets aside" in other.err and "deviation" not in other.out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("algorithm.acceptance=greedy", "must be annealing or record_to_record"),
        ("algorithm.acceptance.deviation=2", "algorithm.acceptance.deviation"),
        ("algorithm.acceptance=record_to_record algorithm.acceptance.deviation=x", "a number"),
        ("stall_seconds=0", "stall_seconds must be above 0"),
    ],
)
def test_a_bad_key_is_explained(cli, words, message):
    status, _, err = cli(f"{words} tracking=none")
    assert status == 2 and message in err, err


class GainsTwice(Algorithm):
    def default_budget(self, problem):
        return Budget(max_iterations=1000)

    def search(self, problem, run):
        while not run.done:
            if run.iteration in (0, 25):
                run.report(Solution(np.arange(5), 1.0, violation=100 - run.iteration))
            run.tick()


@pytest.mark.parametrize("key", ["stall_iterations", "stall_seconds"])
def test_a_stall_counts_from_the_last_gain(key, monkeypatch):
    monkeypatch.setattr(Run, "seconds", property(lambda run: run.iteration))
    result = solve(Tour(5), GainsTwice(), Budget(**{key: 30}))
    assert (result.iterations, result.metrics) == (56, {"stalled": 1})
    assert not result.interrupted
    result = solve(Tour(5), GainsTwice(), Budget(**{key: 5000}))
    assert (result.iterations, result.metrics) == (1000, {})


@pytest.mark.parametrize(
    ("name", "stall"),
    [("lns", 1500), ("sa", 500), ("tabu", 20), ("ga", 5), ("vns", 5), ("nsga2", 5)],
)
def test_each_algorithm_stops_at_a_stall_and_its_workers_repeat(name, stall):
    problem = NetworkProblem(scndp.istanbul(10))
    budget = Budget(max_iterations=50 * stall, stall_iterations=stall)
    one, other = (solve(problem, name, budget, workers=1 + (name != "nsga2")) for _ in range(2))
    assert one.metrics["stalled"] and stall <= one.iterations < 50 * stall
    assert (one.iterations, one.best.cost) == (other.iterations, other.best.cost)
