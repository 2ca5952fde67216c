"""Kinds of vehicle, the clock and the timetable in every file, and plan.xlsx read back."""

import random
from dataclasses import dataclass, replace

import openpyxl
import pytest

from scndp._report import write_reports
from scndp._report.changes import describe_changes
from scndp._report.timetable import days_text, trips_of, whole_units
from scndp.framework import InputError
from scndp.problems.io.plans.plan_file import read_plan
from scndp.problems.model.parameters import BLOOD
from scndp.problems.model.terms import CostTerm
from tests.report.outcomes import TIMED_PLAN, mixed, one_van, outcome_of, published, timed
from tests.report.reading import Page, features, table


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("timed")
    write_reports(timed(), folder)
    return folder


def minutes(text):
    return 60 * int(text[:2]) + int(text[3:])


def test_the_timetable_follows_the_roads_and_the_opening_hours(folder):
    drive = timed().instance.minutes
    start, bank, shop, back = (row for row in table(folder, "Timetable") if row["Vehicle"] == "big")
    assert (start["Route"], start["Days"]) == ("Truck 1", "Mon, Thu")
    assert (bank["Opening hours"], shop["Opening hours"]) == ("until 07:00", "09:00 to 12:00")
    assert minutes(start["Leave"]) == round(7 * 60 - drive(0, 1))
    assert (bank["Deliver"], bank["Leave"], bank["Wait, minutes"]) == ("07:00", "07:10", None)
    assert minutes(shop["Arrive"]) == round(7 * 60 + 10 + drive(1, 5))
    assert minutes(shop["Arrive"]) + shop["Wait, minutes"] == minutes(shop["Deliver"]) == 9 * 60
    assert minutes(back["Arrive"]) == round(9 * 60 + 10 + drive(5, 0))
    assert [row["Units"] for row in (bank, shop)] == [185, 1]
    assert [row["Units on board"] for row in (start, bank, shop)] == [186, 1, 0]
    row = f"2: Bugibba (d) | 09:00 to 12:00 | {shop['Arrive']} | {shop['Wait, minutes']} | 09:00"
    assert row in Page(folder).text
    truck = timed().evaluation.truck_routes[0]
    assert table(folder, "Routes")[3]["Minutes on arrival"] == pytest.approx(truck.minutes)


def test_whole_units_add_up_and_stay_within_a_unit():
    rng = random.Random(1)
    for _ in range(200):
        exact = [rng.choice([0.3, 0.5, rng.uniform(0, 40)]) for _ in range(rng.randint(1, 12))]
        units = whole_units(exact)
        assert abs(sum(units) - sum(exact)) <= 0.5 + 1e-9
        assert all(abs(whole - each) < 1 for whole, each in zip(units, exact, strict=True))


def test_days_and_times_beyond_the_usual():
    texts = ["Mon", "Mon, Wed, Fri", "Every day", "0.5 times a week", "14 times a week"]
    assert [days_text(trips) for trips in (1.0, 3.0, 7.0, 0.5, 14.0)] == texts
    far = one_van([(41.9, 12.5), (39.2, 9.1)])  # 18 hours each way
    assert trips_of(far)["truck", 1].calls[-1].arrive.endswith(" +1")
    main, bank = far.instance.sites
    early = replace(far.instance, sites=(main, replace(bank, closes=60.0)))
    assert trips_of(outcome_of(early, far.plan))["truck", 1].calls[0].leave.endswith(" −1")


def test_each_file_names_the_vehicle_and_a_van_from_a_main_bank(folder):
    text, (*_, nadur) = Page(folder).text, table(folder, "Hospitals")
    for expected in ("Vans from Gozo centre (n)", "Van 2 (small)", "Trucks, drivers' hours"):
        assert expected in text
    assert "model.vehicles.small.capacity | 10" in text
    assert "model.truck.frequencies | 1, 2, 7" in text
    assert (nadur["Supply"], nadur["Bank"], nadur["Main bank"]) == ("Served by van", None, "n")
    assert [row["Supply"] for row in table(folder, "Stock levels")][-1] == "Main bank"
    *_, site, truck, _, van = (each["properties"] for each in features(folder))
    assert (site["van_route"], site["main_bank"]) == (2, "n")
    assert (truck["vehicle"], truck["trips_per_week"], van["vehicle"]) == ("big", 2, "small")
    assert van["load"] == 25 / 5


def test_a_route_term_is_a_part_of_the_cost(tmp_path):
    @dataclass(frozen=True)
    class PerStop(CostTerm):
        def route(self, fleet, km, minutes, load, stops):
            return float(stops)

    write_reports(timed(model=replace(BLOOD, terms={"per stop": PerStop()})), tmp_path)
    assert f"per stop |  | {2 * 2 + 7 * 2 + 5 * 1}" in Page(tmp_path).text
    assert "per stop, by route" in Page(tmp_path).text


def test_another_vehicle_or_frequency_is_a_change():
    instance = timed().instance
    changes = describe_changes(instance, TIMED_PLAN, replace(TIMED_PLAN, truck_trips=(7.0,)))
    assert changes[1:] == ["Truck routes: 1 before, 1 now, 0 unchanged."]


def test_the_printed_sheet_breaks_only_between_routes(tmp_path):
    sheet = openpyxl.load_workbook(write_reports(published(), tmp_path)[1])["Timetable"]
    assert sheet.row_breaks.brk
    assert {sheet.cell(each.id + 1, 4).value for each in sheet.row_breaks.brk} == {0}


def edited(source, target, without=None, **cells):
    book, notes = openpyxl.load_workbook(source / "plan.xlsx"), []
    for cell, value in cells.items():
        book["Routes"][cell] = value
    if without:
        del book[without]
    book.save(target / "edited.xlsx")
    return read_plan(target / "edited.xlsx", warn=notes.append), notes


@pytest.mark.parametrize(
    ("cells", "changes"),
    [
        ({}, {}),
        ({"K2": 7, "J2": " TRUCK"}, {"truck_trips": (7.0,), "truck_vehicles": ()}),
        ({"K2": None}, {"truck_trips": ()}),
        ({"K2": None, "K4": "3"}, {"truck_trips": (3.0,)}),
        ({"J6": "Small", "J10": None}, {"van_vehicles": ("small", "van")}),
        ({"without": "Vehicles"}, {}),
    ],
)
def test_vehicles_and_trips_are_read_back_after_an_edit(folder, tmp_path, cells, changes):
    assert edited(folder, tmp_path, **cells) == (replace(TIMED_PLAN, **changes), [])


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ({"K3": 3}, r"differ in column 'Trips a week': truck route 1 \(rows 2 and 3\)"),
        ({"J7": "small"}, "differ in column 'Vehicle': van route 1"),
        ({"K2": "daily"}, r"not a number above 0: row 2 \('daily'\). Type 7"),
        ({"K2": 0}, "not a number above 0"),
    ],
)
def test_an_unclear_vehicle_or_frequency_is_refused(folder, tmp_path, cells, cause):
    with pytest.raises(InputError, match=cause):
        edited(folder, tmp_path, **cells)


def test_a_vans_trips_are_not_read_and_a_blank_needs_the_usual(folder, tmp_path):
    plan, (note,) = edited(folder, tmp_path, K6=3)
    assert plan == TIMED_PLAN and "for trucks only" in note
    write_reports(mixed(), tmp_path)
    assert edited(tmp_path, tmp_path, K2=3, K6=None)[0].truck_trips == (3, 1)
    with pytest.raises(InputError, match="'Trips a week' is blank: row 6"):
        edited(tmp_path, tmp_path, without="Vehicles", K6=None)
