"""Direct supply, several main banks and cost terms, in every output."""

from dataclasses import replace

import pytest

from scndp import solve
from scndp._report import write_reports
from scndp._report.charts import cost_bars
from scndp._report.headline import verdict
from scndp._report.summary import advice, caveats, cost_parts
from scndp._report.supply import hospital_count, hospitals_of
from scndp.problems.model.distances import estimated_km
from scndp.problems.model.instance import Instance, Role, Site
from scndp.problems.model.parameters import PLANNING
from tests.report.outcomes import NO_BANKS, Rebate, mixed, one_van, outcome_of, published
from tests.report.reading import Page, features, printed, summary_sheet, table


def test_each_hospital_is_shown_with_its_supply_and_its_main_bank(tmp_path):
    outcome = mixed()
    write_reports(outcome, tmp_path)
    columns = ("Id", "Supply", "Bank", "Van route", "Main bank", "Truck route")
    assert [tuple(row[name] for name in columns) for row in table(tmp_path, "Hospitals")] == [
        ("b", "Bank", "b", None, "m", 1),
        ("v", "Served by van", "b", 1, "m", 1),
        ("w", "Served by van", "b", 1, "m", 1),
        ("d", "Supplied directly", None, None, "m", 1),
        ("e", "Supplied directly", None, None, "n", 2),
    ]
    assert [row["Id"] for row in table(tmp_path, "Banks")] == ["b"]
    sites = {f["properties"]["id"]: f["properties"] for f in features(tmp_path)[:7]}
    assert {id_: (site["kind"], site["supply"]) for id_, site in sites.items()} == {
        "m": ("main", None),
        "n": ("main", None),
        "b": ("bank", "bank"),
        "v": ("hospital", "van"),
        "w": ("hospital", "van"),
        "d": ("direct", "direct"),
        "e": ("direct", "direct"),
    }
    page, terminal = Page(tmp_path).text, printed(outcome)
    drive = outcome.instance.minutes(4, 6)
    assert f"(e) | Supplied directly | {drive:.3g} | 25 | Gozo centre (n) | Truck 2 | Mon" in page
    assert "Trucks from Gozo centre (n)" in page
    assert "m Pieta centre | 1 | 2 | 372" in terminal
    assert "Supplied directly: Bugibba (d), Nadur (e)." in terminal
    for text in (page, terminal):
        assert "5 hospitals: 1 with a local bank, 2 served by van, 2 supplied directly." in text


def test_safety_stock_counts_that_of_directly_supplied_hospitals(tmp_path):
    write_reports(mixed(NO_BANKS), tmp_path)
    apart = 1.880794 * (8 / 7) ** 0.5 * (60 + 12 + 10 + 1 + 8)
    assert summary_sheet(tmp_path)["Safety stock, units"][:2] == pytest.approx((apart, apart))


def test_a_plan_dearer_than_today_names_the_key_only_if_direct_supply_is_off(tmp_path):
    dearer = published(current_cost=published().cost.total - 250)
    write_reports(dearer, tmp_path)
    for text in (printed(dearer), Page(tmp_path).text, " ".join(map(str, summary_sheet(tmp_path)))):
        assert "costs 250 a week more than trucks to every hospital" in text
        assert "model.direct_supply=true" in text
    assert "direct_supply" not in str(advice(published(current_cost=1e6)))
    assert mixed().saving < 0
    assert advice(mixed()) == []


def test_terms_are_parts_of_the_cost_under_their_own_names(tmp_path):
    outcome = mixed(terms={"green_rebate": Rebate(), "Total": Rebate(0.0)})
    routes = outcome.evaluation
    km = sum(r.km for r in routes.truck_routes) + 7 * sum(r.km for r in routes.van_routes)
    write_reports(outcome, tmp_path)
    page = Page(tmp_path)
    assert f"green_rebate | -{km / 2:.2f}" in printed(outcome)
    assert f"green_rebate |  | −{km / 2:.2f}" in page.text
    assert summary_sheet(tmp_path)["green_rebate"][0] == pytest.approx(-km / 2)
    assert "model.terms.green_rebate | Rebate(price=-0.5, remark='<script>" in page.text
    assert [tag for tag, _ in page.tags].count("script") == 5
    *parts, total = cost_parts(outcome)
    assert sum(part.plan for part in parts) == pytest.approx(total.plan)
    bars = cost_bars([*parts, total])
    rebate, facility = bars["green_rebate"][0], bars["facility"][0]
    assert rebate.left + rebate.width == pytest.approx(facility.left)
    assert facility.left > 0


def test_a_part_that_the_current_system_lacks_costs_it_nothing():
    outcome = mixed(terms={"rebate": Rebate()})
    parts = cost_parts(replace(outcome, current_system=mixed().current_system))
    assert (parts[-2].key, parts[-2].baseline) == ("rebate", 0.0)
    assert {part.baseline for part in cost_parts(replace(outcome, current_system=None))} == {None}


def test_a_baseline_below_zero_gets_no_percentage():
    outcome = mixed(terms={"rebate": Rebate(-1000.0)})
    assert outcome.current_system.cost.total < 0 < outcome.saving
    assert "%" not in verdict(outcome).headline + printed(outcome)


def test_a_route_too_long_for_a_day_is_named_unless_a_limit_allows_it():
    outcome = one_van([(41.9, 12.5), (39.2, 9.1)])  # Rome and Cagliari, 415 km apart over the sea
    (note,) = caveats(outcome)
    assert note.startswith("Truck route 1 takes 36 hours, which is too long for one driver's day.")
    assert "It starts at the main bank m and has 1 stop." in note
    assert "model.truck.max_minutes" in note
    assert "straight lines" in note
    on_roads = replace(outcome.instance, km=outcome.instance.km * 1.1)
    assert "straight" not in caveats(outcome_of(on_roads, outcome.plan))[0]
    model = replace(PLANNING, truck=replace(PLANNING.truck, max_minutes=3000))
    assert caveats(outcome_of(replace(outcome.instance, model=model), outcome.plan)) == []
    assert caveats(published("thesis", 100)) == []


def test_what_was_read_is_shown_as_text(tmp_path):
    line = "Columns: <b>beds</b> is weekly_demand"
    write_reports(replace(mixed(), reading=(line,)), tmp_path)
    assert f"What was read{line}" in Page(tmp_path).text
    assert line in summary_sheet(tmp_path)


@pytest.mark.parametrize(("demand", "hospitals"), [(70, 3), (0, 2)])
def test_a_depot_is_not_counted_as_a_hospital(demand, hospitals):
    roles = {"m": (0, Role.MAIN), "depot": (demand, Role.BANK)}
    roles |= dict.fromkeys("ab", (70, Role.NO_BANK))
    sites = tuple(Site(id, 41, 29, units, 0, role) for id, (units, role) in roles.items())
    instance = Instance("depot", sites, PLANNING, estimated_km(sites, PLANNING))
    outcome = solve(instance, max_iterations=100)
    (bank,) = outcome.evaluation.banks
    assert hospital_count(outcome) == hospitals_of(instance, bank) == hospitals
