"""Every usual export gives the clean file's fit, or a message that names the cause."""

from csv import QUOTE_ALL
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pytest
from openpyxl import Workbook

import scndp
from scndp._identity import instance_digest
from scndp.problems.io.history import issues, reader
from scndp.problems.io.history.labels import SiteFinder, group_named, product_named
from scndp.problems.io.options import HistoryProducts
from tests.problems.io.history.exports import (
    HEADER,
    MONDAY,
    NAMES,
    daily_units,
    long_rows,
    read,
    sites_file,
    write,
)

UNITS = daily_units(weeks=10)
ROWS = long_rows(UNITS)
DAYS = [MONDAY + timedelta(day) for day in range(len(UNITS))]
WIDE = [[day, *units] for day, units in zip(DAYS, UNITS.tolist(), strict=True)]


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return instance_digest(read(tmp_path_factory.mktemp("clean"), [HEADER, *ROWS])[0])


def dated(spelling):
    return [HEADER, *([format(day, spelling), *rest] for day, *rest in ROWS)]


LAYOUTS = {
    "a row for each unit": [
        ["Patient name", "DOB", "Hospital number", "Issue date", "Expiry date", "Issued to"],
        *(
            ["Ann Lee", "1950-02-03", 1234567, f"{day} 14:{n:02}", day + timedelta(20), NAMES[id]]
            for day, id, units in ROWS
            for n in range(units)
        ),
    ],
    "a title, a total and a note": [
        ["Units issued", "printed", "2023-06-01"],
        [],
        ["Datum", "Krankenhaus", "Anzahl"],
        *ROWS,
        ["Grand Total", "", int(UNITS.sum())],
        ["Source: our system", "", ""],
    ],
    "newest first, with ids as numbers": [
        HEADER,
        *([day, id.lstrip("0").lower(), f"{units}.0"] for day, id, units in ROWS[::-1]),
    ],
    "ids and names in one cell": [HEADER, *([d, f"{i} - {NAMES[i]}", n] for d, i, n in ROWS)],
    "a column for each hospital": [["date", *NAMES], *WIDE],
    "a pivot table": [
        ["Row Labels", *(name.upper() for name in NAMES.values()), "Grand Total"],
        *([day, *(each or "" for each in units), sum(units)] for day, *units in WIDE),
        ["Grand Total", *UNITS.sum(axis=0), UNITS.sum()],
    ],
    "a column for each day": [
        ["Hospital", *DAYS],
        *([id, *units] for id, units in zip(NAMES, UNITS.T.tolist(), strict=True)),
    ],
    "a spreadsheet's day numbers": [
        HEADER,
        *([(day - date(1899, 12, 30)).days + 0.6, *rest] for day, *rest in ROWS),
    ],
    "returns": [HEADER, *ROWS, [DAYS[8], "007", 5], [DAYS[8], "007", "(3)"], [DAYS[8], "007", -2]],
    "part weeks at both ends": [
        HEADER,
        [MONDAY - timedelta(2), "12", 9],
        *ROWS,
        [DAYS[-1] + timedelta(1), "12", 9],
    ],
    "a mistyped year": [HEADER, *ROWS, ["2032-01-05", "12", 4]],
}
SPELLINGS = [
    *("%d/%m/%Y", "%m/%d/%Y 2:05 PM", "%d.%m.%y 14.05", "%m/%d/%y", "%y-%m-%d", "%Y%m%d"),
    *("%d-%b-%y", "%A, %B %d, %Y", "%Y-%m-%dT23:30:00.5+02:00", "%d%b%Y:08:15:00", "%Y年%m月%d日"),
]


@pytest.mark.parametrize("name", [*LAYOUTS, *SPELLINGS])
def test_an_export_gives_the_clean_files_instance(tmp_path, clean, name):
    assert instance_digest(read(tmp_path, LAYOUTS.get(name) or dated(name))[0]) == clean


def test_text_files_as_windows_saves_them(tmp_path, clean):
    rows = [HEADER, *([f"{day:%d.%m.%Y}", NAMES[id], f"{units},00"] for day, id, units in ROWS)]
    for encoding, delimiter in (("cp1252", ";"), ("utf-16", "\t")):
        file = write(tmp_path / "saved.txt", rows, encoding, delimiter=delimiter, quoting=QUOTE_ALL)
        assert instance_digest(read(tmp_path, file)[0]) == clean


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_a_workbook_that_libreoffice_saved(tmp_path, kind):
    """Its date cells are shown as day/month/year, and its ids have become numbers."""
    folder = Path(__file__).parent / "data"
    saved, text = (read(tmp_path, folder / f"issues.{each}")[0] for each in (kind, "csv"))
    assert instance_digest(saved) == instance_digest(text)
    assert saved.history.mondays[0] == MONDAY


def test_a_sheet_of_the_sites_workbook(tmp_path, clean):
    book = Workbook()
    for line in sites_file(tmp_path).read_text(encoding="utf-8").splitlines():
        book.active.append(line.split(","))
    for sheet in map(book.create_sheet, ("2023", "Copy")):
        for row in [HEADER, *ROWS]:
            sheet.append(row)
    book.save(file := tmp_path / "all.xlsx")
    with pytest.raises(scndp.InputError, match=r"several sheets hold a history.*history_sheet"):
        read(tmp_path, file)
    with pytest.warns(UserWarning, match="too short"):
        assert instance_digest(scndp.read_sites(file, scndp.BLOOD, history_sheet="2023")) == clean


def test_day_and_month_are_never_guessed(tmp_path):
    rows = [HEADER, *([f"{day:02}/03/2024", "12", 5] for day in range(1, 13))]
    with pytest.raises(scndp.InputError, match=r"row 2 can be read as two.*=dmy.*=mdy"):
        read(tmp_path, rows)
    assert read(tmp_path, rows, history_dates="dmy")[0].history.mondays == (date(2024, 3, 4),)


SWAPPED = [[f"{d:%Y-%d-%m}" if d.day <= 12 else f"{d:%d/%m/%Y}", *rest] for d, *rest in ROWS]
REFUSED = {
    "swaps day and month": [HEADER, *SWAPPED],
    "but row 2 is not": [HEADER, ["01/25/2023", "12", 1], *dated("%d/%m/%Y")[1:]],
    "no column of dates": [["hospital", "units"], ["12", 4]],
    "no header": ROWS,
    "several columns could be the date": [["Ordered", "Sent", "id"], [MONDAY, MONDAY, "12"]],
    "names no hospital": [HEADER, [MONDAY, "elsewhere", 4]],
    "'date' has no date, in rows 3, 4, 5": [HEADER, ROWS[0], *[["", "12", 4]] * 3],
    "no number of units, in rows 2, 3, 4": [HEADER, *([d, i, "some"] for d, i, _ in ROWS)],
    "units='attendance'": [["date", "hospital", "attendance"], *ROWS],
    "a month apart": [HEADER, *([date(2023, month, 1), "12", 400] for month in range(1, 13))],
    "no whole week": [HEADER, *ROWS[:5]],
    "most units are negative": [HEADER, *([d, i, -n] for d, i, n in ROWS)],
    "'Kit 9' in row 2.*history_products": [[*HEADER, "product"], *([*r, "Kit 9"] for r in ROWS)],
    "no header with records": [HEADER],
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_refusal_names_the_cause(tmp_path, cause):
    with pytest.raises(scndp.InputError, match=cause):
        read(tmp_path, REFUSED[cause])


def test_a_history_given_as_the_sites_gets_the_right_advice(tmp_path):
    with pytest.raises(scndp.InputError, match=r"give it as instance\.history"):
        scndp.read_sites(write(tmp_path / "issues.csv", [HEADER, *ROWS]))


@pytest.mark.parametrize("rows", [ROWS, WIDE], ids=["long", "wide"])
def test_too_many_records_are_refused(tmp_path, monkeypatch, rows):
    for module in (issues, reader):
        monkeypatch.setattr(module, "MAX_RECORDS", 200)
    with pytest.raises(scndp.InputError, match="the limit is 200 records"):
        read(tmp_path, [HEADER if rows is ROWS else ["date", *NAMES], *rows * 3])


def test_a_name_is_never_taken_for_another_sites():
    finder = SiteFinder({"1": "Clinic 1", "11": "Clinic 11", "2": "Clinic 2", "a": "X", "b": "X"})
    cells = ("clinic 11", "Clinic 1 (1)", "Clinic 22", "X", "b - X")
    assert [finder.find(cell) for cell in cells] == ["11", "1", None, None, "b"]


def test_groups_and_products_as_they_are_spelled():
    for cell in ("O neg", "O-", "0 Rh-", "o RhD negative", "O−", "O Rh(-)", "O-ve", "ON", "O-NEG"):
        assert group_named(cell) == ("O", "-"), cell
    for cell in ("AB+", "AB Rh(D) Pos", "AB-pos", "ab pozitif"):
        assert group_named(cell) == ("AB", "+"), cell
    assert [group_named(c) for c in ("B", "Neg", "Bob")] == [("B", ""), ("", "-"), None]
    products = {
        "red_cells": ["RBC", "Red Blood Cells, irradiated", "Eritrosit süspansiyonu", "red_cells"],
        "platelets": ["PLT", "Platelets in plasma", "Thrombozytenkonzentrat"],
        "plasma": ["FFP", "Plasma, cryo-depleted", "E0701"],
        "ignore": ["Cryoprecipitate", "Granulocytes"],
    }
    for product, cells in products.items():
        assert {product_named(c, HistoryProducts(plasma=("e0701",))) for c in cells} == {product}


def test_shares_of_products_and_groups(tmp_path):
    day = [("12", 6, "RBC", "O", "neg"), ("12", 2, "RBC", "A", "+"), ("12", 2, "Kit 9", "", "")]
    day += [("007", 3, "FFP", "AB", "+"), ("007", 9, "Cryo", "A", "+")]
    rows = [[*HEADER, "Component", "ABO", "Rh"], *([d, *each] for d in DAYS for each in day)]
    instance, notes = read(tmp_path, rows, scndp.SERVICE, history_products={"platelets": ["Kit 9"]})
    assert instance.demand.tolist() == [0, 21, 70, 0]
    assert instance.product_shares[:, 1:3].T.tolist() == [[0, 0, 1], [0.8, 0.2, 0]]
    products = instance.model.products
    shares = products.red_cells.groups.o_neg, products.red_cells.groups.a_pos
    assert (*shares, products.plasma.groups.ab) == pytest.approx((0.75, 0.25, 1), abs=0.005)
    assert "other products are not counted: 'Cryo'" in notes


def test_a_column_for_each_abo_group_takes_the_models_rh(tmp_path):
    rows = [["date", "hospital", "O", "A", "B", "AB"], *([d, "12", 5, 3, 2, 0] for d in DAYS)]
    groups = read(tmp_path, rows)[0].model.products.red_cells.groups
    assert groups.o_neg == pytest.approx(0.5 * 0.044 / 0.338, abs=0.001)


def test_unmatched_names_are_named_and_a_patients_is_not(tmp_path):
    others = [[day, "Old Infirmary", 1] for day in DAYS] + [[MONDAY, "Ann Lee", 1]]
    instance, notes = read(tmp_path, [HEADER, *others, *ROWS])
    assert "'Old Infirmary' in row 2, the one in row 72" in notes and "Ann" not in notes
    assert instance.demand.sum() == pytest.approx(UNITS.sum() / 10)


@pytest.mark.parametrize("column", ["date", "hospital", "units", "product", "group", None])
def test_no_message_quotes_a_patient(tmp_path, column):
    rows = [[*row, f"Zoë Patient{at % 40}"] for at, row in enumerate(ROWS)]
    rows = [[*HEADER, "Who"]] * bool(column) + rows
    file = write(tmp_path / "issues.csv", rows, "cp1252")
    try:
        said = read(tmp_path, file, history_columns={column: "Who"} if column else {})[1]
    except scndp.InputError as error:
        said = str(error)
    assert "Patient" not in said and "Zo" not in said and ("Who" in said or "header" in said)


def test_the_contents_count_in_the_identity(tmp_path, clean):
    """The same weekly totals and weekdays, on other days."""
    moved = UNITS.copy()
    moved[[0, 1, 7, 8], 0] += np.array([1, -1, -1, 1])
    one, other = (read(tmp_path, [HEADER, *long_rows(each)])[0] for each in (UNITS, moved))
    assert instance_digest(replace(one, history=None)) == instance_digest(
        replace(other, history=None)
    )
    assert instance_digest(other) != clean
