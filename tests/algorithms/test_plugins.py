"""The metaheuristics see only the framework, and another package can add one."""

import json
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from scndp._conformance import check_algorithm
from scndp.algorithms import BUILT_IN
from scndp.framework import Budget, InputError, Moves, Style, solve
from scndp.framework.plugins import load_algorithm
from tests.command import ROOT
from tests.picnic import Picnic

EXAMPLE = ROOT / "examples/ant_colony"
ON_ANY_PROBLEM = {"sa": 10_000, "tabu": 60, "ga": 30, "vns": 30, "lns": 3000}


def test_solving_another_problem_never_loads_the_network():
    code = f"""
import sys
from scndp.algorithms import BUILT_IN
from scndp.framework import Budget, solve
from scndp.framework.plugins import load_algorithm
from tests.picnic import Picnic
for name in {list(ON_ANY_PROBLEM)}:
    assert solve(Picnic(1), load_algorithm(name, BUILT_IN)(), Budget(max_iterations=5)).best
print([name for name in sys.modules if name.startswith(("scndp.problems", "numba"))])
"""
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True) == "[]\n"


@pytest.mark.parametrize("name", ON_ANY_PROBLEM)
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_metaheuristic_solves_a_second_problem(name, seed):
    problem, budget = Picnic(seed), Budget(max_iterations=ON_ANY_PROBLEM[name])
    result = solve(problem, load_algorithm(name, BUILT_IN)(), budget)
    assert problem.price(result.best.genotype.tolist()) == (result.best.cost, 0)
    assert result.best.cost == pytest.approx(problem.optimum())


@pytest.mark.parametrize("name", ON_ANY_PROBLEM)
@pytest.mark.parametrize("style", [Style.ELEMENTARY, Style.REPAIRED])
def test_operators_of_one_style_are_enough(name, style):
    problem = Picnic(1)
    kept = [each for each in problem.moves.operators.values() if each.style == style]
    problem.moves = Moves(kept, problem.moves.attribute_count)
    budget = Budget(max_iterations=ON_ANY_PROBLEM[name])
    result = solve(problem, load_algorithm(name, BUILT_IN)(), budget)
    assert result.best.cost == pytest.approx(problem.optimum())


def test_an_algorithm_says_what_a_problem_lacks():
    with pytest.raises(InputError, match="two objectives"):
        solve(Picnic(1), "nsga2")


@pytest.fixture
def ants(tmp_path_factory, monkeypatch):
    """The example, with the metadata that installing its pyproject.toml writes."""
    project = tomllib.loads((EXAMPLE / "pyproject.toml").read_text())["project"]
    site = tmp_path_factory.mktemp("site")
    info = site / "scndp_ant_colony-0.1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text(f"Name: {project['name']}\nVersion: {project['version']}\n")
    ((group, entries),) = project["entry-points"].items()
    lines = [f"[{group}]", *(f"{name} = {target}" for name, target in entries.items())]
    (info / "entry_points.txt").write_text("\n".join(lines))
    monkeypatch.syspath_prepend(EXAMPLE)
    monkeypatch.syspath_prepend(site)
    return load_algorithm("ants", BUILT_IN)


def test_the_example_adds_its_name_and_keys_to_the_command(ants, cli):
    base = "algorithm=ants instance=10x10 tracking=none reports=false max_iterations=100 out=plan"
    assert cli(f"{base} algorithm.ants=4").status == 0
    assert json.loads(Path("plan/plan.json").read_text())["cost"]["total"] == pytest.approx(
        2624.57, abs=0.01
    )
    status, _, err = cli(f"{base} algorithm.evaporation=2")
    assert status == 2 and "algorithm.evaporation must be at most 1" in err
    assert "algorithm.evaporation=0.3" in cli("algorithm=ants --help").out


def test_the_example_conforms_and_solves_the_second_problem(ants):
    check_algorithm(ants(), time_limit=0.25)
    best = solve(Picnic(2), ants(), Budget(max_iterations=16)).best
    assert best.cost == pytest.approx(Picnic(2).optimum())
