"""Perishable stock and the simulation, in every output."""

import json
import math
from dataclasses import replace
from pathlib import Path

import pytest
from scipy.stats import nbinom

from scndp._report import write_reports
from scndp._report.charts import simulated_panels
from scndp._report.headline import verdict
from scndp._report.simulated import interval, rate
from scndp._report.stock import predicted_systems
from scndp.problems.model.parameters import PLANNING
from scndp.problems.simulation.results import Estimate
from tests.report.outcomes import perishable, simulated
from tests.report.reading import Page, printed, table


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("perishable")
    write_reports(perishable(), folder)
    return folder


def test_the_workbook_gives_each_stock_its_levels_by_group(folder):
    bank, small, _ = table(folder, "Stock levels")
    share, demand, variance, weeks = 0.383, 370, 60**2 + 12**2 + 10**2, 8 / 7
    mean = share * demand * weeks
    spread = (share**2 * variance + share * (1 - share) * demand) * weeks
    assert bank["Red cells A+"] == nbinom.ppf(0.97, mean**2 / (spread - mean), mean / spread)
    assert (small["Id"], small["Supply"]) == ("d", "Supplied directly")
    assert [name for name in small if "Red" in name and small[name]] == [
        "Red cells O+",
        "Red cells O-",
    ]


def test_waste_and_shortage_are_the_units_behind_their_costs(folder):
    outcome = perishable()
    costs = (outcome.cost, outcome.current_system_at_best.cost)
    for system, cost in zip(predicted_systems(outcome), costs, strict=True):
        assert (system.expired, system.short) == pytest.approx(
            (cost.expiry / 211, cost.shortage / 100)
        )
    charts = [tag["aria-label"] for name, tag in Page(folder).tags if name == "svg"]
    assert [chart.split()[0] for chart in charts] == ["Total", "Waste:", "Shortage:"]
    assert all("Trucks only" in chart for chart in charts)


def test_the_page_says_that_a_van_stop_holds_no_stock(folder):
    text, minutes = Page(folder).text, perishable().instance.minutes(0, 3)
    assert "A hospital served by van holds no stock of its own" in text
    assert minutes < perishable().instance.minutes(1, 3)  # from its own bank
    assert f"is {minutes:.1f} minutes: to Birzebbuga (w) from Pieta centre (m)" in text
    assert f"| Birzebbuga (w) | Served by van | {minutes:.1f} |" in text
    assert "the role own_stock, or limit every drive with model.max_reach_minutes" in text
    assert "model.products.red_cells.shelf_days | 28†" in text
    assert "model.cover_days" not in text


def test_a_sweep_gives_each_job_its_own_current_system(cli):
    words = "instance=10x10 model=blood max_iterations=5 tracking=none reports=false"
    line = cli(f"-m {words} out=r").out.splitlines()[0]
    figures = json.loads(Path("r/0/.scndp-run.json").read_text())["metrics"]
    assert line.endswith(f"; current system {figures['current_system_cost']:,.2f}")


def test_a_simulation_is_shown_by_stock_group_and_van(tmp_path):
    outcome = simulated()
    plan, current = outcome.simulation.plan, outcome.simulation.baseline
    write_reports(outcome, tmp_path)
    for text in (printed(outcome), Page(tmp_path).text):
        costs = (interval(system.figures.stock_cost) for system in (plan, current))
        assert "Stock cost | {} | {}".format(*costs) in text
        assert f"Nadur (e) | {interval(plan.stocks[2].figures.held)}" in text
        assert f"Red cells O- | {interval(plan.groups[-1].figures.held)}" in text
        assert f"Van 1 | Mater Dei (b) | {rate(plan.vans[0].overflow_rate)}" in text
    total = table(tmp_path, "Simulation")[0]
    ends = [total[f"Units short{end}"] for end in ("", ", low", ", high")]
    assert ends == pytest.approx(plan.figures.short)
    for bars in simulated_panels(outcome).values():
        assert all(bar.whisker[0] < bar.width < bar.whisker[1] <= 100 for bar in bars)


def test_a_plan_that_ignores_expiry_is_judged_by_its_simulation(tmp_path):
    outcome = simulated(PLANNING)
    simulation = outcome.simulation
    theirs = replace(simulation.baseline, total_cost=simulation.plan.total_cost.plus(500))
    simulation = replace(simulation, baseline=theirs, baseline_saving=Estimate(500, 450, 550))
    assert outcome.saving < 0
    assert verdict(replace(outcome, simulation=simulation)).headline.startswith(
        "Simulated, this plan saves 500 a week"
    )
    unsure = replace(simulation, baseline_saving=Estimate(500, -40, 1040))
    assert "about the same" in verdict(replace(outcome, simulation=unsure)).headline
    write_reports(outcome, tmp_path)
    assert "model.shortage_cost" in Page(tmp_path).text
    assert table(tmp_path, "Stock levels")[0]["Red cells A+"] > 370 * 0.383


@pytest.mark.parametrize(
    ("estimate", "text"),
    [
        ((10439.1, 10371.0, 10507.2), "10,439 ± 69"),
        ((0.0, 0.0, 0.0), "0"),
        ((0.5, 0.499, 0.501), "0.50 ± 0.01"),
        ((0.01, 0.0, 0.04), "0.010 ± 0.030"),
        ((20.0, 20.0, math.nextafter(20, 21)), "20.0 ± 0.0"),
    ],
)
def test_an_interval_is_never_rounded_narrower(estimate, text):
    assert interval(Estimate(*estimate)) == text
