"""How sure each bank is: on towns whose answer is plain, and against proven optima."""

import shutil
import threading
from dataclasses import replace
from pathlib import Path

import pytest

import scndp
from scndp._report import sureness
from scndp.problems.model.distances import estimated_km
from scndp.problems.model.instance import Instance, Role, Site
from scndp.problems.search import without
from tests.command import ROOT, routes_in


def towns(far=Role.HOSPITAL):
    """Three hospitals side by side, one far from them, and one that must be a bank."""
    places = {"m": 29, "a": 29.1, "b": 29.1001, "c": 29.1002, "far": 31, "fixed": 27}
    roles = {"m": Role.MAIN, "fixed": Role.BANK, "far": far}
    sites = [
        Site(id, 41, east, 70.0 * (id != "m"), 9.0 * (id != "m"), roles.get(id, Role.HOSPITAL))
        for id, east in places.items()
    ]
    return Instance("towns", tuple(sites), scndp.PLANNING, estimated_km(sites, scndp.PLANNING))


@pytest.mark.parametrize("far", [Role.HOSPITAL, Role.OWN_STOCK])
def test_any_of_three_is_told_apart_from_must_be_here(far):
    outcome = scndp.solve(towns(far), max_iterations=3000, sureness=True)
    rows = {row[0]: row[1:3] for row in sureness.table(outcome).rows}
    (bank,) = set("abc") & set(outcome.plan.banks)
    assert rows[bank][0] == "Others do about as well"
    assert set(rows[bank][1].split("; or ")) == set("abc") - {bank}
    assert rows["far"][0].startswith("Must be here")
    assert rows["fixed"][0] == "Required by its role"


@pytest.mark.slow
def test_each_estimate_is_the_proven_optimum_without_that_bank():
    instance = scndp.istanbul(10, model=replace(scndp.THESIS, min_banks=2))
    outcome = scndp.solve(instance, max_iterations=300_000, sureness=True)
    assert len(outcome.without_banks) == 2
    for bank, plans in outcome.without_banks:
        sites = [replace(s, role=Role.NO_BANK) if s.id == bank else s for s in instance.sites]
        best = scndp.solve(replace(instance, sites=tuple(sites)), "exact")
        assert plans[0][1].cost.total == pytest.approx(best.cost.total)


def test_a_site_that_is_no_hospital_can_be_forbidden_too():
    instance = towns()
    sites = [replace(s, role=Role.NO_BANK) if s.id == "c" else s for s in instance.sites]
    sites[1:3] = [Site(site.id, 41, site.longitude, role=Role.SITE) for site in sites[1:3]]
    outcome = scndp.solve(replace(instance, sites=tuple(sites)), max_iterations=3000, sureness=True)
    ((bank, plans),) = (each for each in outcome.without_banks if each.bank in "ab")
    assert set(plans[0][0].banks) == {"a", "b", "far", "fixed"} - {bank}


def test_a_cheaper_plan_is_named_and_the_result_stays():
    poor = scndp.solve(scndp.istanbul(20), max_iterations=1)
    outcome = scndp.solve(scndp.istanbul(20), max_iterations=1, sureness=True)
    assert (outcome.plan, poor.without_banks) == (poor.plan, ())
    assert "a week less" in sureness.cheaper(outcome)
    least = min(plans[0][1].cost.total for _, plans in outcome.without_banks if plans)
    cost = replace(outcome.cost, facility=outcome.cost.facility + least + 1 - outcome.cost.total)
    assert not sureness.cheaper(replace(outcome, evaluation=replace(outcome.evaluation, cost=cost)))


@pytest.mark.parametrize(("moves", "says"), [(200, "Too short"), (3000, "Worth keeping")])
def test_only_a_long_enough_search_says_that_a_bank_is_worth_keeping(moves, says):
    model = replace(scndp.PLANNING, van=replace(scndp.PLANNING.van, max_minutes=None))
    instance = replace(towns(Role.HOSPITAL), model=model)
    outcome = scndp.solve(instance, max_iterations=moves, sureness=True)
    assert {row[0]: row[1] for row in sureness.table(outcome).rows}["far"].startswith(says)


def test_a_stop_keeps_the_plan(monkeypatch):
    stop, starts = threading.Event(), without._starts
    monkeypatch.setattr(without, "_starts", lambda *given: stop.set() or starts(*given))
    outcome = scndp.solve(towns(), max_iterations=3000, sureness=True, stop=stop)
    assert outcome.status == "feasible" and outcome.without_banks == ()


def test_only_a_planners_run_has_it_and_it_repeats(cli):
    shutil.copy(ROOT / "tests/data/releases/0.1.0/hospitals.csv", ".")
    keys = "tracking=none max_iterations=2000"
    planner = f"{keys} instance=file instance.path=hospitals.csv"
    printed = cli(f"{planner} out=on").out
    assert "How sure" in printed
    assert "without/" in printed.split("Results:")[1]
    assert "How sure each bank is" in Path("on/report.html").read_text(encoding="utf-8")
    cli(f"{planner} reports=false sureness=true out=again")
    cli(f"{planner} reports=false out=off")
    assert not Path("off/without").exists() and routes_in("off") == routes_in("on")
    first, again = (scndp.read_plan(f"{out}/without/bank-01.json") for out in ("on", "again"))
    assert first == again and set(first.banks) != set(routes_in("on")[0])
    assert "How sure" not in cli(f"{keys} instance=10x10").out
