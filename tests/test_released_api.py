"""Python programs written against release 0.1.0 keep working.

The files in data/release come from that release, and must not be edited: its API as
`tests.public_api` describes it, the programs in its manual, and its ant colony.
"""

import json
import pickle
import shutil
import sys
import types
from dataclasses import replace

import pytest

import scndp
from scndp import _solving
from scndp.framework import OperatorCount
from tests.command import ROOT
from tests.public_api import public_api

RELEASE = ROOT / "tests/data/release"
RELEASED = json.loads((RELEASE / "python-api.json").read_text())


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


def test_every_released_name_takes_the_same_calls():
    signatures, _ = public_api()
    assert RELEASED["signatures"].keys() - signatures.keys() == set()
    changed = {
        name: (then, signatures[name])
        for name, then in RELEASED["signatures"].items()
        if then is not None and not still_accepts(signatures[name], then)
    }
    assert changed == {}


def test_a_released_base_class_asks_nothing_new_of_its_subclasses():
    _, abstract = public_api()
    released = {name for name in abstract if name.rpartition(".")[0] in RELEASED["signatures"]}
    assert released <= set(RELEASED["abstract"])


def test_an_operator_count_is_still_three_numbers():
    count = OperatorCount(5, 2, 1, gain=0.5, seconds=3).plus(OperatorCount(1, gain=1))
    tried, accepted, improved = count
    assert count == (tried, accepted, improved) == OperatorCount(6, 2, 1)
    assert count._asdict() == {"tried": 6, "accepted": 2, "improved": 1}
    for copy in (pickle.loads(pickle.dumps(count)), count._replace(tried=6)):
        assert (copy, copy.gain, copy.seconds) == (count, 1.5, 3)


@pytest.fixture
def program(tmp_path, monkeypatch):
    """Runs a program in an empty folder, with short searches, and returns its variables."""
    monkeypatch.chdir(tmp_path)
    shutil.copy(ROOT / "examples/hospitals.csv", ".")
    solve = _solving.solve

    def briefly(problem, algorithm, budget, **more):
        return solve(problem, algorithm, replace(budget, time_limit=0.3), **more)

    def run(name):
        module = types.ModuleType("released")
        monkeypatch.setitem(sys.modules, "released", module)
        path = RELEASE / f"programs/{name}.txt"
        exec(compile(path.read_text(encoding="utf-8"), path, "exec"), vars(module))
        return module

    monkeypatch.setattr(_solving, "solve", briefly)
    return run


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_programs_on_the_api_page_run(program):
    variables = program("api")
    assert variables.outcome.saving > 0 and variables.annealed.status == "feasible"
    assert variables.checked.plan == variables.outcome.plan


def test_the_algorithm_in_the_manual_runs_and_conforms(program):
    assert program("write-an-algorithm").outcome.result.iterations > 0


def test_the_ant_colony_runs(program):
    outcome = scndp.solve(scndp.istanbul(10), program("ant-colony").AntColony(), max_iterations=20)
    assert outcome.status == "feasible"
    assert outcome.result.operator_counts["strings"].improved > 0
