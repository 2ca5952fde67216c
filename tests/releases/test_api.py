"""Python programs written against a release keep working."""

import pickle
import shutil
import sys
import types
from pathlib import Path

import pytest

import scndp
from scndp.framework import Budget, OperatorCount, solve
from tests.command import ROOT
from tests.releases.public_api import public_api
from tests.releases.studies import RELEASES, pinned


def still_accepts(now, then):
    """Whether every call that suited the parameters `then` means the same under those `now`."""
    defaults = dict(each.partition("=")[::2] for each in now)
    old = dict(each.partition("=")[::2] for each in then)
    positional = [name for name in old if name[0] != "*"]
    return (
        list(defaults)[: len(positional)] == positional
        and all(name in defaults and old[name] in ("", defaults[name]) for name in old)
        and all(default for name, default in defaults.items() if name not in old)
    )


def test_the_comparison_of_signatures_sees_each_kind_of_break():
    then = ["a", "b=1", "*c=2"]
    assert still_accepts(["a=0", "b=1", "d=4", "*e=5", "*c=2"], then)
    for now in ("b=1 a *c=2", "a b=3 *c=2", "a b *c=2", "a b=1", "a b=1 *c=2 *d", "a *b=1 *c=2"):
        assert not still_accepts(now.split(), then)


@pytest.mark.parametrize("release", RELEASES)
def test_every_released_name_takes_the_same_calls(release):
    released = pinned(release, "python-api.json")["signatures"]
    signatures, _ = public_api()
    assert released.keys() - signatures.keys() == set()
    changed = {
        name: (then, signatures[name])
        for name, then in released.items()
        if then is not None and not still_accepts(signatures[name], then)
    }
    assert changed == {}


@pytest.mark.parametrize("release", RELEASES)
def test_a_released_base_class_asks_nothing_new_of_its_subclasses(release):
    released = pinned(release, "python-api.json")
    _, abstract = public_api()
    asked = {name for name in abstract if name.rpartition(".")[0] in released["signatures"]}
    assert asked <= set(released["abstract"])


def test_an_operator_count_is_still_three_numbers():
    count = OperatorCount(5, 2, 1, gain=0.5, seconds=3).plus(OperatorCount(1, gain=1))
    tried, accepted, improved = count
    assert count == (tried, accepted, improved) == OperatorCount(6, 2, 1)
    assert count._asdict() == {"tried": 6, "accepted": 2, "improved": 1}
    for copy in (pickle.loads(pickle.dumps(count)), count._replace(tried=6)):
        assert (copy, copy.gain, copy.seconds) == (count, 1.5, 3)


@pytest.fixture
def program(files, monkeypatch):
    """Runs one of the release's programs, with short searches, and returns its variables."""
    solve = scndp.solve

    def briefly(*arguments, **keywords):
        return solve(*arguments, **keywords | {"time_limit": 0.3})

    def run(name):
        module = types.ModuleType("released")
        monkeypatch.setitem(sys.modules, "released", module)
        path = Path(f"programs/{name}.txt")
        exec(compile(path.read_text(encoding="utf-8"), path, "exec"), vars(module))
        return module

    monkeypatch.setattr(scndp, "solve", briefly)
    return run


@pytest.mark.parametrize("release", ["0.1.0"])
class TestTheFirstReleasesPrograms:
    @pytest.mark.filterwarnings("ignore::UserWarning")
    def test_the_api_page(self, program):
        shutil.copy(ROOT / "examples/hospitals.csv", ".")
        variables = program("api")
        assert variables.outcome.saving > 0 and variables.annealed.status == "feasible"
        assert variables.checked.plan == variables.outcome.plan

    def test_an_algorithm_runs_and_conforms(self, program):
        assert program("write-an-algorithm").outcome.result.iterations > 0

    def test_the_ant_colony(self, program):
        ants = program("ant-colony").AntColony()
        outcome = scndp.solve(scndp.istanbul(10), ants, max_iterations=20)
        assert outcome.status == "feasible"
        assert outcome.result.operator_counts["strings"].improved > 0


@pytest.mark.parametrize("release", ["0.2.0"])
@pytest.mark.filterwarnings("ignore::UserWarning")
class TestTheSecondReleasesPrograms:
    def test_cost_terms(self, program):
        parts = program("costs").outcome.cost.as_dict()
        assert min(parts["carbon"], parts["fridges"], parts["fairness"]) > 0

    def test_moves_run_and_conform(self, program):
        assert program("write-a-move").outcome.result.operator_counts["worst"].tried > 0

    def test_every_edit_of_the_network_view_conforms(self, program):
        program("view")

    def test_operators_are_reweighted_by_name(self, program):
        counts = program("algorithms").outcome.result.operator_counts
        assert counts["two_opt"].tried > 0 and "strings" not in counts

    def test_a_problem_of_genes(self, program):
        result = program("write-a-problem").result
        assert sorted(result.best.genotype) == list(range(10))
        assert result.operator_counts["swap"].tried > 0

    @pytest.mark.parametrize(("algorithm", "iterations"), [("lns", 3000), ("tabu", 60), ("ga", 30)])
    def test_a_problem_with_its_own_state(self, program, algorithm, iterations):
        picnic = program("picnic").Picnic(seed=1)
        result = solve(picnic, algorithm, Budget(max_iterations=iterations))
        assert result.best.cost == pytest.approx(picnic.optimum())

    def test_the_optional_methods_of_a_problem_keep_their_names(self, program):
        variables = program("hooks")
        overridden = "structure alternatives mended part pasted recombine reprice fallback"
        assert variables.called == set(overridden.split())
        assert variables.lamps.best.cost == 10

        answers, start = variables.answers, variables.start
        assert len(answers["structure"]) == len(start.plan.banks)
        assert answers["part"] and not answers["capped"]
        costs = [answers["repriced"].cost, answers["pasted"], answers["objectives"][0]]
        assert costs == pytest.approx([start.cost.total] * 3)

    def test_a_simulation(self, program):
        variables = program("blood")
        assert 0 < variables.today.figures.waste_rate.mean < 1
        assert Path("simulated-in-python/simulation.json").exists()

    def test_every_documented_attribute_of_an_outcome(self, program):
        assert program("outcome").outcome.status == "feasible"
