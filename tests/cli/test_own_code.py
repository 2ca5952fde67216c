"""A user's algorithm, problem, operator and cost term, each from a file in the working folder."""

import csv
import json
import math
import shutil
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from scndp._jobs import names
from scndp.framework import Algorithm
from scndp.framework.plugins import load_class
from scndp.framework.sources import source_digest
from tests.command import ROOT, command, plan_in, tracked
from tests.own_files import own_files as own_files

RESTARTS = """
    from dataclasses import dataclass
    from scndp.framework import Algorithm, Budget, check_range

    @dataclass(frozen=True)
    class Restarts(Algorithm):
        starts: int = 2

        def __post_init__(self):
            check_range("algorithm.starts", self.starts, at_least=1)
            assert self.starts != 13, "unlucky"

        def default_budget(self, problem):
            return Budget()

        def search(self, problem, run):
            for _ in range(self.starts):
                run.report(problem.initial(run.rng).snapshot())
"""
CARBON = """
    from dataclasses import dataclass
    import scndp

    @dataclass(frozen=True)
    class Carbon(scndp.CostTerm):
        price: float = 0.05

        def leg(self, fleet, km, minutes):
            return self.price * km
"""
MOVES = """
    from dataclasses import dataclass
    from scndp.framework import Move, Operator

    @dataclass(frozen=True)
    class Rotate(Operator):
        steps: int = 1

        def scan(self, state):
            yield Move(self.name, 0.0, ())

        def apply(self, state, move):
            state.genes[:] = state.genes[self.steps :] + state.genes[: self.steps]
"""
PLAN = f"instance=10x10 task=evaluate start={ROOT}/tests/data/plans/thesis-10x10.json reports=false"
TOUR = "problem=tour.Tour problem.cities=7"


@pytest.fixture(autouse=True)
def _files(own_files):
    for name, text in (("restarts", RESTARTS), ("carbon", CARBON), ("moves", MOVES)):
        own_files(f"{name}.py", text)
    shutil.copy(ROOT / "examples/tour.py", ".")


def solution_in(folder):
    return json.loads(Path(folder, "solution.json").read_text())


def test_a_problem_is_solved_saved_and_tracked(cli, store):
    status, out, err = cli(f"{TOUR} algorithm=tabu max_iterations=30 out=r")
    assert status == 0, err
    solution, (run,) = solution_in("r"), tracked(store)
    places, trip = np.random.default_rng(1).uniform(0, 100, (7, 2)), solution["genotype"]
    length = sum(math.dist(places[a], places[b]) for a, b in pairwise([*trip, trip[0]]))
    assert sorted(trip) == [*range(7)] and f"{length:.2f}" in out
    assert solution["cost"]["total"] == run.data.metrics["cost.total"] == pytest.approx(length)
    assert run.data.params["problem.cities"] == "7" and "model" not in run.data.params
    restart = "algorithm=restarts.Restarts tracking=none start=r/solution.json"
    assert cli(f"{TOUR} {restart} out=again").status == 0
    assert solution_in("again")["cost"]["total"] == pytest.approx(length)
    assert "has 7 genes, but this problem has 20" in cli(f"problem=tour.Tour {restart}").err


def test_an_edited_file_is_another_job_and_is_not_pooled(cli, store, own_files, monkeypatch):
    monkeypatch.setattr(
        "scndp._compare.comparing.write_plots", lambda *_: None
    )  # they take seconds
    sweep = f"-m {TOUR} algorithm=restarts.Restarts seed=1,2 out=s resume=true"
    assert cli(sweep).status == 0
    assert cli(sweep).out.count("finished earlier") == 2
    own_files("restarts.py", RESTARTS.replace("range(self.starts)", "range(9)"))
    status, out, _ = cli(sweep)
    assert status == 0 and "finished earlier" not in out
    assert cli("task=compare task.sweep=all out=c").status == 0
    with Path("c/summary.csv").open(encoding="utf-8-sig") as file:
        assert [row["runs"] for row in csv.DictReader(file)] == ["2", "2"]


def test_the_source_digest_follows_a_users_imports_and_nothing_else(own_files):
    def digest():
        return source_digest(load_class("algorithm", "mine.search.Restarts", Algorithm))

    own_files("mine/search.py", "\n    from . import parts" + RESTARTS)
    own_files("mine/parts.py", "import numpy, helper")
    own_files("helper.py", "A = 1")
    first = digest()
    own_files("unrelated.py", "A = 1")
    assert digest() == first
    own_files("helper.py", "A = 2")
    assert digest() != first


def test_an_edited_problem_or_its_data_is_another_instance(cli, store, own_files):
    text = (
        Path("tour.py")
        .read_text()
        .replace("    seed: int", "    path: str = 'a.txt'\n    seed: int")
    )
    for name, content in (
        ("tour.py", text),
        ("a.txt", "1"),
        ("a.txt", "2"),
        ("tour.py", f"{text}#"),
    ):
        own_files(name, content)
        assert cli(f"{TOUR} algorithm=restarts.Restarts").status == 0
    assert len({run.data.tags[names.INSTANCE_TAG] for run in tracked(store)}) == 4


@pytest.mark.parametrize("launcher", ["joblib hydra.launcher.n_jobs=2", "submitit_local"])
@pytest.mark.slow
def test_a_launchers_workers_find_the_files(launcher):
    words = f"-m {TOUR} algorithm=restarts.Restarts algorithm.starts=1,40 tracking=none out=s"
    finished = command(".", f"{words} hydra.job.chdir=true hydra/launcher={launcher}")
    assert finished.status == 0, finished.err
    assert solution_in("s/0")["cost"]["total"] > solution_in("s/1")["cost"]["total"]


def test_a_term_is_swept_priced_tracked_and_part_of_the_instance(cli, store):
    keys = "model.terms.carbon.price=0.1,0.2 model.terms.carbon=null,carbon.Carbon"
    status, _, err = cli(f"-m {PLAN} {keys} out=s")
    assert status == 0, err
    none, low, _, high = (plan_in(f"s/{job}")["cost"] for job in range(4))
    km = none["truck_travel"] / 5 + none["van_travel"] / 3
    assert "carbon" not in none
    assert (low["carbon"], high["carbon"]) == pytest.approx((0.1 * km, 0.2 * km))
    runs = [run.data for run in tracked(store)]
    assert len({run.tags[names.INSTANCE_TAG] for run in runs}) == 3
    assert runs[0].params["model.terms.carbon"] == "carbon.Carbon"
    assert runs[0].params["model.terms.carbon.price"] == "0.2"


@pytest.mark.parametrize("order", [1, -1])
def test_a_ready_sweep_gives_a_term_and_its_keys_in_either_order(cli, own_files, order):
    params = ["model.terms.c: carbon.Carbon", "model.terms.c.price: '1,2'"][::order]
    sweeper = f"hydra: {{mode: MULTIRUN, sweeper: {{params: {{{', '.join(params)}}}}}}}"
    own_files("mine/experiment/e.yaml", f"# @package _global_\noperators: {{swap: 0}}\n{sweeper}")
    status, _, err = cli(f"--config-dir mine experiment=e {PLAN} tracking=none out=s")
    assert status == 0, err
    assert plan_in("s/1")["cost"]["c"] == pytest.approx(2 * plan_in("s/0")["cost"]["c"])


def test_operators_are_added_and_switched_off(cli, store):
    keys = "operators.turn=moves.Rotate operators.turn.steps=2 operators.two_opt=0,2"
    status, _, err = cli(f"-m {TOUR} algorithm=lns max_iterations=200 {keys} out=s")
    assert status == 0, err

    def tried(job):
        with Path(f"s/{job}/operators.csv").open(encoding="utf-8-sig") as file:
            return {row["operator"] for row in csv.DictReader(file) if int(row["tried"])}

    assert (tried(0), tried(1)) == ({"turn"}, {"turn", "two_opt"})
    given = tracked(store)[0].data.params
    assert (given["operators.two_opt"], given["operators.turn.steps"]) == ("2", "2")
    assert given["operators.turn"] == "moves.Rotate" and given["algorithm_digest"]


def test_a_result_of_a_users_code_is_repeated_only_when_that_is_named_again(cli):
    term = "model.terms.carbon=carbon.Carbon"
    assert cli(f"{PLAN} {term} model.terms.carbon.price=2 tracking=none out=r").status == 0
    status, _, err = cli("settings=r/settings.yaml")
    assert status == 2 and "model.terms.carbon=... (it was carbon.Carbon)" in err
    assert cli(f"settings=r/settings.yaml {term} out=again").status == 0
    assert plan_in("again")["cost"] == plan_in("r")["cost"]
    search = f"{TOUR} algorithm=restarts.Restarts"
    assert cli(f"{search} algorithm.starts=30 seed=5 tracking=none out=t").status == 0
    assert cli("settings=t problem=tour.Tour algorithm=restarts.Restarts out=u").status == 0
    assert solution_in("u")["genotype"] == solution_in("t")["genotype"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("algorithm=lahc", "give algorithm=FILE.Class"),
        ("problem=tour", "give problem=FILE.Class"),
        ("algorithm=lahc.Lahc", "there is no lahc.py in"),
        ("-m algorithm=sa,lahc.Lahc tracking=none", "there is no lahc.py in"),
        ("algorithm=restarts.py", "try algorithm=restarts.Restarts"),
        ("algorithm=tour.Tour", "Tour is not a subclass of Algorithm"),
        ("algorithm=broken.A", "at broken.py, line 2: ModuleNotFoundError"),
        ("algorithm=random.A", "rename random.py"),
        ("algorithm=half.A", "A must define default_budget, search"),
        ("algorithm=restarts.Restarts algorithm.start=1", "did you mean algorithm.starts?"),
        ("algorithm=restarts.Restarts algorithm.starts=0", "must be at least 1"),
        ("algorithm=restarts.Restarts algorithm.starts=13", "at restarts.py, line 11"),
        ("problem=tour.Tour problem.cities=many", "problem.cities must be a whole number"),
        ("problem=tour.Tour model.holding_cost=1", "is a key of the network"),
        ("problem=tour.Tour task=evaluate", "is for the network"),
        ("operators.strings=off", "must be a factor"),
        ("operators=0", "operators"),
        ("model.terms.carbon.price=1", "has keys but no class"),
        ("model.terms.carbon=Carbon", "names no class"),
        ("model.terms.c=carbon.Carbon model.terms.c.prize=1", "mean model.terms.c.price?"),
        (
            "model.terms.c=carbon.Carbon model.terms.c.price=x",
            "c.price must be a number",
        ),
    ],
)
def test_a_mistake_gets_one_line_with_the_next_step(cli, own_files, words, message):
    own_files("broken.py", "import math\nimport no_such_library")
    own_files("random.py", "")
    own_files("half.py", "from scndp.framework import Algorithm\nclass A(Algorithm): pass")
    status, _, err = cli(words)
    assert status == 2 and message in err.splitlines()[-1]


def test_a_users_text_field_gets_what_was_typed(cli, own_files):
    own_files("restarts.py", RESTARTS.replace("starts: int", "tag: str = ''\n        starts: int"))
    Path("s.yaml").write_text("algorithm.tag: 1.10")
    words = f"{TOUR} algorithm=restarts.Restarts tracking=none"
    assert cli(f"-m {words} algorithm.tag=1E3,007,TRUE out=r").status == 0
    assert cli(f"{words} settings=s.yaml out=r/3").status == 0
    records = [json.loads(Path(f"r/{job}/.scndp-run.json").read_text()) for job in range(4)]
    tags = [record["parameters"]["algorithm.tag"] for record in records]
    assert tags == ["1E3", "007", "TRUE", "1.10"]
