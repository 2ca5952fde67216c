import subprocess
import sys
import threading
from dataclasses import replace

import pytest

import scndp
from tests.command import QUICK, ROOT, routes_in
from tests.odd_algorithms import First


def test_it_works_without_hydra_or_mlflow(tmp_path):
    code = f"""
import sys
import threading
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


def test_stop_ends_a_search_with_its_best_plan():
    stop = threading.Event()
    outcome = scndp.solve(
        scndp.istanbul(10), time_limit=600, stop=stop, on_progress=lambda _: stop.set()
    )
    assert outcome.result.interrupted and outcome.status == "feasible" and outcome.saving


def test_stop_leaves_a_preparation_that_does_not_end(monkeypatch):
    stop, released = threading.Event(), threading.Event()
    monkeypatch.setattr("scndp._jobs.stopping._SECONDS_TO_END", 0)
    monkeypatch.setattr(First, "prepare", lambda *_: stop.set() or released.wait(60))
    with pytest.raises(scndp.InfeasibleError, match="stopped before"):
        scndp.solve(scndp.istanbul(10), First(), stop=stop)
    released.set()


def test_stop_ends_a_simulation_and_keeps_the_price():
    instance, stop = scndp.istanbul(10), threading.Event()
    plan = scndp.read_plan(ROOT / "tests/data/plans/thesis-10x10.json")
    stop.set()
    outcome = scndp.simulate(instance, plan, stop=stop)
    assert outcome.simulation is None and "stopped" in outcome.notes[-1]
    assert outcome.cost.total == pytest.approx(2624.57, abs=0.01)


def test_what_a_notebook_shows_is_a_few_lines():
    outcome = scndp.solve(scndp.istanbul(50), "sa", max_iterations=20)
    assert f"50x50: feasible, cost {outcome.cost.total:,.2f}" in repr(outcome)
    for each in (outcome, outcome.instance, outcome.result):
        assert len(repr(each)) < 300 and repr(each).count("\n") < 5


def test_a_plan_is_drawn_on_the_axes_that_are_given():
    from matplotlib.figure import Figure

    instance = scndp.istanbul(10)
    outcome = scndp.solve(instance, "sa", max_iterations=20)
    axes = Figure().subplots()
    assert scndp.draw(outcome, axes) is axes
    place = {site.id: [site.longitude, site.latitude] for site in instance.sites}
    trucks = [route[:2] if len(route) == 3 else route for route in outcome.plan.truck_routes]
    routes = [*trucks, *outcome.plan.van_routes]
    drawn = [line.get_xydata().tolist() for line in axes.lines]
    assert drawn == [[place[stop] for stop in route] for route in routes]
    assert sum(len(each.get_offsets()) for each in axes.collections) == len(instance.sites)
    assert "Van route" in [text.get_text() for text in axes.get_legend().texts]
