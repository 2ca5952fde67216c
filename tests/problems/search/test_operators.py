"""Switching operators off, reweighting them, adding one, and checking one."""

import re

import pytest

import scndp
from examples.tour import Tour, TwoOpt
from scndp.framework import Budget, InputError, Move, Operator, solve
from scndp.problems.search.problem import NetworkProblem

ITERATIONS = {"sa": 2500, "tabu": 60, "ga": 15, "vns": 15, "lns": 3000}
OFF = ("strings", "two_opt", "relocate", "insertion", "add_drop", "random_opening", "swap_bank")


@pytest.fixture(scope="module")
def network():
    return NetworkProblem(scndp.istanbul(10, model=scndp.PLANNING))


def tried(problem, name, operators):
    result = solve(problem, name, Budget(max_iterations=ITERATIONS[name]), operators=operators)
    assert result.best.feasible
    return {name: count.tried for name, count in result.operator_counts.items() if count.tried}


@pytest.mark.parametrize("name", ITERATIONS)
def test_no_algorithm_tries_an_operator_that_is_switched_off(network, name):
    assert set(OFF) & tried(network, name, {}).keys()
    assert not set(OFF) & tried(network, name, dict.fromkeys(OFF, 0)).keys()
    assert set(OFF) <= network.moves.operators.keys()


@pytest.mark.parametrize("name", ["tabu", "ga", "vns"])
def test_an_operator_with_no_weight_is_drawn_if_it_is_the_last(network, name):
    off = {each: 0 for each in network.moves.operators if each != "relocate"}
    assert list(tried(network, name, off)) == ["relocate"]


def test_sa_says_so_if_it_has_nothing_left_to_anneal(network):
    with pytest.raises(InputError, match="sa needs one of"):
        tried(network, "sa", dict.fromkeys(["add_drop", "swap_location", "insertion"], 0))


class Swap(Operator):
    def scan(self, state):
        for stop in range(len(state.genes) - 1):
            genes = list(state.genes)
            genes[stop : stop + 2] = genes[stop + 1], genes[stop]
            yield Move(self.name, state.problem.cost(genes) - state.cost, (stop,))

    def apply(self, state, move):
        (stop,) = move.arguments
        state.genes[stop : stop + 2] = state.genes[stop + 1], state.genes[stop]


@pytest.mark.parametrize("name", ITERATIONS)
def test_an_added_operator_is_drawn_by_its_weight(name):
    mine = Swap()
    counts = tried(Tour(8), name, {"mine": mine, "two_opt": 0.1})
    assert counts["mine"] > 2 * counts["two_opt"] > 0
    assert not hasattr(mine, "name") and TwoOpt.weight == 1


class RemoveThree(scndp.NetworkOperator):
    def change(self, network, rng):
        for site in rng.choice(network.hospitals, 3):
            network.remove(site)


@pytest.mark.parametrize("name", ITERATIONS)
def test_every_algorithm_draws_an_operator_added_to_the_network(network, name):
    assert tried(network, name, {"mine": RemoveThree()})["mine"] > 0


@pytest.mark.parametrize(
    ("operators", "message"),
    [
        ({"string": 0}, "unknown operator 'string'; choose from relocate"),
        ({"strings": -1}, "operators.strings must be at least 0"),
        ({"strings": float("nan")}, "must be a finite number"),
        ({"strings": "0"}, "must be a number or an Operator object"),
        ({"mine": Swap}, "must be a number or an Operator object"),
        ({"relocate": 2}, r"operators.relocate can only be 0 \(off\) or 1"),
        ({"strings": Swap()}, "there is an operator 'strings' already"),
    ],
)
def test_a_setting_that_can_have_no_effect_is_refused(network, operators, message):
    with pytest.raises(InputError, match=message):
        solve(network, "lns", operators=operators)


def test_the_last_operator_cannot_be_switched_off():
    with pytest.raises(InputError, match="every operator is switched off"):
        Tour().with_operators({"two_opt": 0})


def test_the_check_passes_sound_operators():
    scndp.check_operator(Swap(), Tour(8))
    scndp.check_operator("two_opt", Tour(8))
    scndp.check_operator("strings", moves=60)
    scndp.check_operator(RemoveThree(), moves=60)


class Optimistic(Swap):
    def scan(self, state):
        return (move._replace(delta=move.delta - 0.01) for move in super().scan(state))


class Meddling(Swap):
    def scan(self, state):
        state.genes.reverse()
        return super().scan(state)


class Misnamed(Swap):
    def scan(self, state):
        return (move._replace(operator="other") for move in super().scan(state))


class Idle(Swap):
    def scan(self, state):
        return iter(())


class Skipping(Operator):
    """Its delta is true, but it visits one city twice and another never."""

    def scan(self, state):
        genes = [state.genes[1], *state.genes[1:]]
        yield Move(self.name, state.problem.cost(genes) - state.cost, ())

    def apply(self, state, move):
        state.genes[0] = state.genes[1]


@pytest.mark.parametrize(
    ("faulty", "promise"),
    [
        (Optimistic, "true delta"),
        (Meddling, "looks without touching"),
        (Misnamed, "well-formed moves"),
        (Idle, "finds moves"),
        (Skipping, "keeps the rules"),
    ],
)
def test_the_check_names_the_promise_that_an_operator_breaks(faulty, promise):
    with pytest.raises(AssertionError) as raised:
        scndp.check_operator(faulty(), Tour(8))
    assert re.findall(r"(?m)^  (.*?):", str(raised.value)) == [promise]
