import subprocess
import sys
from dataclasses import replace

import pytest

import scndp
from tests.command import QUICK, ROOT, routes_in
from tests.odd_algorithms import First


def test_it_works_without_hydra_or_mlflow(tmp_path):
    code = f"""
import sys
sys.modules.update(hydra=None, omegaconf=None, mlflow=None)
import scndp
scndp.save(scndp.solve(scndp.istanbul(10), "sa"), {str(tmp_path)!r}, reports=False)
"""
    subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=True)
    assert routes_in(tmp_path)[0] == ["2"]


def test_every_public_name_is_there():
    assert all(getattr(scndp, name) for name in scndp.__all__)
    assert not hasattr(scndp, "find_plan")


def test_it_gives_the_commands_plan(cli):
    cli(f"{QUICK} tracking=none scenario=3 seed=5 algorithm.cooling_rate=0.5 out=r")
    instance, seen = scndp.istanbul(10, scenario=3), []
    outcome = scndp.solve(
        instance,
        "sa",
        options={"cooling_rate": 0.5},
        seed=5,
        max_iterations=50,
        on_progress=seen.append,
    )
    assert outcome.plan == scndp.read_plan("r/plan.json")
    assert seen[-1].best_cost == pytest.approx(outcome.cost.total)
    assert scndp.evaluate(instance, outcome.plan).cost == outcome.cost


def test_it_takes_an_algorithm_of_ones_own():
    outcome = scndp.solve(scndp.istanbul(10), First(plans=2))
    assert (outcome.algorithm, outcome.status) == ("First", "feasible")


def test_its_errors():
    instance = scndp.istanbul(10)
    with pytest.raises(scndp.InputError, match=r"did you mean algorithm\.cooling_rate"):
        scndp.solve(instance, "sa", options={"coolingrate": 0.5})
    with pytest.raises(scndp.InputError, match="unknown algorithm"):
        scndp.solve(instance, "anneal")
    with pytest.raises(scndp.InfeasibleError):
        scndp.solve(scndp.istanbul(10, model=replace(scndp.THESIS, facility_capacity=1)))


@pytest.mark.filterwarnings("ignore:.*weekly demand is an estimate")
def test_read_sites_takes_the_instance_keys(tmp_path):
    path = tmp_path / "h.csv"
    path.write_text("id,lat,lon,beds\nA,41,29,0\nB,41.1,29,50\n")
    options = {"main_bank": "A", "columns": {"weekly_demand": "beds"}, "demand_factor": 0.5}
    assert scndp.read_sites(path, **options).demand.tolist() == [0, 25]
    assert scndp.read_sites(path, scenario=4, **options).model.holding_cost == 9
    with pytest.raises(scndp.InputError, match="did you mean"):
        scndp.read_sites(path, mainbank="A")
