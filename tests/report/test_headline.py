"""The headline, what it rests on, and what changes from today."""

import re
from dataclasses import replace

import openpyxl
import pytest

from scndp._report import write_reports
from scndp._report.assumptions import assumptions
from scndp._report.headline import verdict
from scndp._report.simulated import totals
from scndp._report.summary import advice, basis, caveats, cost_parts, in_cents
from scndp._report.timetable import drivers_warning
from scndp.framework import OperatorCount
from scndp.problems.model.evaluation import BrokenRule
from scndp.problems.model.parameters import BLOOD
from scndp.problems.model.plan import Plan
from tests.report.outcomes import (
    NO_BANKS,
    costing,
    mixed,
    perishable,
    published,
    search_result,
    service,
    with_simulation,
)
from tests.report.reading import Page, printed, summary_sheet, table

COST = 28810.71  # of the published plan
TRUCKS = "trucks to every hospital"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("service")
    write_reports(service(), folder)
    return folder


def numbers(text):
    return [float(found.replace(",", "")) for found in re.findall(r"\d[\d,]*(?:\.\d+)?", text)]


@pytest.mark.parametrize(
    ("today", "trucks", "headline"),
    [
        (None, 29061.4, "This plan saves 250 a week, or 0.9%"),
        (None, COST + 0.4, "This plan saves 0.40 a week, or under 0.1%"),
        (None, COST, f"This plan costs the same as {TRUCKS}. Pooling saves nothing"),
        (None, 28000, f"This plan costs 811 a week more than {TRUCKS}. Pooling saves nothing"),
        (28000, 40000, "This plan costs 811 a week more than today's network"),
        (30000, 40000, "This plan saves 1,189 a week, or 4.0%"),
        (30000, 28000, "This plan saves 1,189 a week, or 4.0%. Its local banks do not pay"),
    ],
)
def test_the_headline_is_against_today_if_that_is_given(today, trucks, headline):
    said = verdict(published(current_cost=trucks, today=today and costing(today)))
    assert said.headline == headline
    assert (said.tone == "good") == ("plan saves" in headline)
    ours, theirs = numbers(said.detail)
    assert abs(theirs - ours) == pytest.approx((numbers(said.headline) or [0])[0])


def test_under_blood_the_headline_is_against_the_best_frequency():
    outcome = perishable()
    best = outcome.current_system_at_best.cost.total
    assert f"against {best:,.0f} for trucks to every hospital, 3 times" in verdict(outcome).detail
    assert cost_parts(outcome)[-1].baseline == best
    assert "model.truck.trips_per_week=3" in advice(outcome)[-1]


def test_a_short_search_is_named_beside_the_saving_and_judges_no_bank():
    def searched(moves, **fields):
        result = replace(search_result([]), operator_counts={"strings": OperatorCount(moves)})
        return published(current_cost=28000, result=result, **fields)

    short, long = searched(50 * 40), searched(50 * 100)
    assert "too short for 50 hospitals" in verdict(short).detail
    assert "time_limit=250 " in printed(short)  # 2,000 moves a hospital, at 40 in 5 s
    assert "Pooling" not in verdict(short).headline
    for outcome in (long, searched(50 * 40, lower_bound=0.995 * COST)):
        assert "too short" not in printed(outcome)
        assert verdict(outcome).headline.endswith("Pooling saves nothing")


def test_only_a_finished_search_can_say_that_no_bank_pays():
    given = mixed(NO_BANKS)
    searched = replace(given, result=search_result([]))
    assert verdict(searched).headline.endswith(". Local banks do not pay here")
    stopped = replace(given, result=search_result([], interrupted=True))
    forbidden = replace(mixed(NO_BANKS, max_banks=0), result=searched.result)
    for outcome in (given, stopped, forbidden):
        assert verdict(outcome).headline.endswith(". It opens no local bank")


def test_the_saving_is_split_into_what_needs_banks_and_what_does_not():
    line, largest = advice(published(current_cost=29500.4, today=costing(31000.6)))
    assert numbers(line) == [29500, 1501, 31001, 28811, 689]
    assert "“Holding stock”, from 31,001 to" in largest


@pytest.mark.parametrize("field", ["today", "current_system"])
def test_a_baseline_with_a_missing_road_gives_no_headline(field, tmp_path):
    undrivable = costing(20000, (BrokenRule("road", "truck route 1 goes to 7 with no road"),))
    outcome = replace(published(current_cost=40000), **{field: undrivable})
    write_reports(outcome, tmp_path)
    for text in (Page(tmp_path).text, str(summary_sheet(tmp_path))):
        assert "cannot be driven" in text and "goes to 7 with no road" in text
        assert not re.search("saves|Pooling|20,?000|40,?000", text)


def test_simulated_figures_are_never_mixed_with_predicted_ones(tmp_path):
    outcome = with_simulation(service())
    ours, theirs = (
        round(each.total_cost.mean)
        for each in (outcome.simulation.plan, outcome.simulation.baseline)
    )
    said = verdict(outcome)
    assert numbers(said.detail)[:2] == [ours, theirs]
    assert numbers(said.headline)[0] == abs(theirs - ours)
    write_reports(outcome, tmp_path)
    assert f"Weekly cost, simulated{ours:,}today: {theirs:,}" in Page(tmp_path).text
    assert advice(outcome)[0].startswith("These figures are predicted, not simulated")
    total, fixed, stock = (numbers(row[2])[0] for row in totals(outcome).rows[:3])
    assert total == fixed + stock == theirs


def test_a_simulation_far_below_the_prediction_is_explained():
    outcome = with_simulation(mixed(model=BLOOD, shortage_cost=5000.0))
    assert f"higher cost for this plan, {outcome.cost.total:,.0f}" in caveats(outcome)[0]
    strict = replace(outcome, simulation=replace(outcome.simulation, substitution=False))
    assert caveats(strict) == []


def test_the_parts_of_the_cost_add_up_to_the_cent():
    *parts, total = in_cents(cost_parts(service()))
    assert round(sum(part.plan for part in parts), 2) == total.plan
    assert total.plan == round(service().cost.total, 2)
    assert round(sum(part.baseline for part in parts), 2) == total.baseline


def test_default_prices_and_a_worked_out_cost_are_named_above_the_map(folder):
    top = Page(folder).text.partition("Show all")[0]
    for text in (top, str(summary_sheet(folder))):
        assert "Every price is still scndp's default" in text
        assert "It is not read from your accounts" in text
        assert "Today's network breaks 1 rule" in text
    some = basis(service(holding_cost=1.0, facility_cost=900.0))[0]
    assert some.startswith("10 of the 12 prices") and "holding" not in some
    assert "a unit of platelets" in some
    assert "today_deliveries" in basis(mixed())[-1]
    assert caveats(mixed()) == []


def test_each_hospital_is_set_beside_today(folder):
    rows = {row["Id"]: row for row in table(folder, "Changes from today")}
    assert {site: row["Change"] for site, row in rows.items()} == {
        "b": "Becomes a bank",
        "v": "Gives up its own stock",
        "w": "Gives up its own stock",
        "d": "More deliveries",
        "e": "Gives up its own stock",
    }
    assert rows["v"]["Today"] == "By truck from Pieta centre (m), every day"
    assert (rows["w"]["On call today"], rows["w"]["On call"]) == ("platelets", None)
    text = Page(folder).text
    assert "3 would give up their own stock, 1 would become a bank, 1 would get more" in text
    assert "rely on a van is Paola (v), which needs 40 units" in text.partition("Show all")[0]
    assert service().baseline.broken_rules[0].message in text.partition("Rules that today")[2]


def test_reserves_products_on_call_and_the_longest_fetch(folder):
    instance, text = service().instance, Page(folder).text
    bank, small, _ = table(folder, "Stock levels")
    assert (small["Platelets"], small["Reserve"], small["Refills a week"]) == ("on call", 2, 3)
    assert bank["Platelets"] > 0 == bank["Predicted on call a week"]
    assert small["Predicted on call a week"] == pytest.approx(0.2)
    hospital = table(folder, "Hospitals")[3]
    assert (hospital["On call"], hospital["Delivery days"]) == ("platelets", "Mon, Wed, Fri")
    assert f"The longest fetch is {instance.km[0, 5]:.3g} km" in text
    assert "at 5 hospitals: 10 units of O− red cells, of which 0.625 expire a week" in text
    for limit in ("reserved for a named patient", "moved between hospitals", "a unit's arrival"):
        assert limit in text and limit in str(summary_sheet(folder))


def test_the_assumptions_give_a_services_own_rules():
    topics = assumptions(service(backup_minutes=45.0)).values()
    values = {each.key: each.value for topic in topics for each in topic}
    assert values["model.backup_minutes"] == "45"
    assert values["model.products.platelets.on_call_below"] == "14"
    assert (values["model.reserve"], values["model.van.max_carry_minutes"]) == ("2", "330")
    assert "model.van.starts" not in values


def test_growth_is_in_every_figure_of_demand(tmp_path):
    write_reports(service(growth=2.0), tmp_path)
    assert table(tmp_path, "Hospitals")[1]["Weekly demand"] == 80
    assert table(tmp_path, "Timetable")[0]["Units on board"] == 2 * 372 / 3


def test_what_is_on_call_is_not_met_from_stock(tmp_path):
    outcome = with_simulation(service())
    figures = outcome.simulation.plan.figures
    met = 1 - (figures.short.mean + figures.on_call_units.mean) / figures.demanded.mean
    assert met < figures.fill_rate.low
    write_reports(outcome, tmp_path)
    for text in (Page(tmp_path).text, printed(outcome)):
        assert f"Demand met from stock | {100 * met:.2f} ±" in text
    rows = table(tmp_path, "Simulation")
    assert rows[0]["Demand met from stock"] == pytest.approx(met)
    assert rows[0]["Demand met from stock, low"] < met < rows[0]["Demand met from stock, high"]


def test_hospitals_on_call_are_counted_and_a_large_cost_names_its_key():
    outcome = service(Plan((), (tuple("mdm"),), (tuple("mbvwm"), tuple("nen")), (), (3.0,)))
    assert "no stock of platelets for 2 hospitals" in printed(outcome)
    weekly = service(Plan(("b",), (tuple("mbdm"),), (tuple("bvwb"), tuple("nen")), (), (1.0,)))
    assert "no stock of platelets for 5 hospitals" in printed(weekly)
    (line,) = (line for line in basis(weekly) if "platelets.on_call_below=14" in line)
    assert numbers(line)[:2] == [round(weekly.cost.on_call), round(weekly.cost.total)]
    assert "on_call_below" not in str(basis(mixed()))


def test_a_given_plan_says_that_its_levels_are_set_anew():
    assert "set anew" in str(basis(service(growth=1.15)))
    assert "set anew" not in str(basis(replace(service(), result=search_result([]))))


def test_the_largest_hospital_with_fewer_deliveries_is_named():
    text = printed(service(replace(NO_BANKS, truck_trips=(2.0, 1.0)), growth=2.0))
    assert "at Mater Dei (b), which needs 600 units a week: every day today, and twice a" in text


@pytest.mark.parametrize("key", ["backup_minutes", "max_reach_minutes"])
def test_a_verdict_on_banks_names_the_limit_that_it_holds_under(key):
    said = verdict(replace(mixed(NO_BANKS, **{key: 30.0}), result=search_result([])))
    assert said.headline.endswith("do not pay here under your limits")
    assert f"model.{key}=30" in said.detail


def test_every_page_for_drivers_says_what_its_times_and_units_are(folder):
    warning = drivers_warning(service())
    assert re.search("straight-line.*no breaks.*platelets on call", warning)
    assert Page(folder).text.count(warning) == 3
    assert openpyxl.load_workbook(folder / "plan.xlsx")["Timetable"].oddFooter.left.text == warning
    outcome = mixed()
    by_road = replace(outcome.instance, km=2 * outcome.instance.km)
    assert drivers_warning(replace(outcome, instance=by_road)) == "Times include no breaks."
