"""Workbooks of each kind, GeoJSON, and text with an unusual separator."""

import io
import json
import random
from pathlib import Path

import pytest
import xlsxwriter
from openpyxl import load_workbook

from scndp.framework import InputError
from scndp.problems.model.instance import Role
from tests.problems.io.files import (
    FIVE,
    ROWS,
    SITES,
    as_text,
    as_workbook,
    read,
    refusal,
    with_column,
)
from tests.problems.io.test_damaged import damaged, repacked

DATA = Path(__file__).parent / "data"


def edited(rows, edit):
    workbook = load_workbook(io.BytesIO(as_workbook(Data=rows)))
    edit(workbook.active)
    workbook.save(data := io.BytesIO())
    return data.getvalue()


def by_xlsxwriter(rows, **results):
    with xlsxwriter.Workbook(data := io.BytesIO(), {"in_memory": True}) as workbook:
        sheet = workbook.add_worksheet()
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
        for cell, result in results.items():
            sheet.write_formula(cell, "=1", None, result)
    return data.getvalue()


@pytest.mark.parametrize("name", ["sites.xls", "sites.ods"])
def test_a_workbook_saved_by_libreoffice(tmp_path, name):
    """It has a hidden sheet, a title, a formula, a comment, percentages and a merged role."""
    instance, (warning,) = read(tmp_path, (DATA / name).read_bytes())
    assert [(s.id, s.name, s.weekly_demand, s.role) for s in instance.sites] == [
        ("0", "Main", 0, Role.MAIN),
        ("007", "Ash two", 150, Role.NO_BANK),
        ("2", "Birch line", 120, Role.NO_BANK),
        ("3", "Cedar", 90.5, Role.NO_BANK),
        ("4", "Şişli", 80, Role.HOSPITAL),
    ]
    assert [s.weekly_sd for s in instance.sites] == pytest.approx([0, 45, 36, 27.15, 24])
    assert instance.sites[4].facility_cost == 300
    assert "1 hidden row planned like any other: row 7 ('4')" in warning


@pytest.mark.parametrize("name", ["sites.xls", "sites.ods"])
def test_a_damaged_workbook_gives_a_result_or_a_refusal(tmp_path, name):
    data, refused = (DATA / name).read_bytes(), 0
    for rng in map(random.Random, range(25)):

        def change(part, xml, rng=rng):
            return damaged(xml, rng) if part == "content.xml" else xml

        try:
            read(tmp_path, repacked(data, change) if name.endswith("ods") else damaged(data, rng))
        except InputError:
            refused += 1
    assert refused


def test_a_merged_cell_holds_for_all_its_rows(tmp_path):
    rows = [list(row) for row in FIVE]
    rows[2][5] = "no_bank"
    instance, warnings = read(tmp_path, edited(rows, lambda sheet: sheet.merge_cells("F3:F6")))
    assert [site.id for site in instance.sites if site.may_be_bank] == ["5"]
    assert warnings == ()


def test_a_merged_demand_is_refused(tmp_path):
    message = refusal(tmp_path, edited(FIVE, lambda sheet: sheet.merge_cells("E3:E4")))
    assert "'weekly_demand' has a cell merged" in message and "row 3 ('150'), row 4" in message


def test_a_site_may_take_two_rows_and_so_may_the_header(tmp_path):
    def merge(sheet):
        for column in "ABCDEF":
            sheet.merge_cells(f"{column}1:{column}2")
            sheet.merge_cells(f"{column}4:{column}5")

    rows = [
        [*FIVE[0], "Wards"],
        [""] * 6 + ["by name"],
        FIVE[1],
        FIVE[2],
        [""] * 6 + ["B"],
        *FIVE[3:],
    ]
    assert read(tmp_path, edited(rows, merge))[0].sites == read(tmp_path, as_text(FIVE))[0].sites


def test_hidden_rows_are_listed(tmp_path):
    data = edited(FIVE, lambda sheet: sheet.row_dimensions.group(4, 5, hidden=True))
    (warning,) = read(tmp_path, data)[1]
    assert "row 4 ('2'), row 5 ('3')" in warning and "instance.exclude=[2,3]" in warning
    assert read(tmp_path, data, exclude=("2", "3"))[1] == ()


@pytest.mark.parametrize(("shown_as", "value"), [("0%", 0.6), ("0.0 %", 0.6), ('0"%"', 90)])
def test_a_percent_format_makes_a_share_of_demand(tmp_path, shown_as, value):
    def formatted(sheet):
        sheet["G3"], sheet["G3"].number_format = value, shown_as

    data = edited(with_column("weekly_sd", [""] * 5), formatted)
    assert read(tmp_path, data)[0].sites[1].weekly_sd == pytest.approx(90)


def test_a_formula_counts_only_once_it_is_calculated(tmp_path):
    rows = with_column("weekly_sd", [f"=E{row}*0.6" for row in range(3, 8)])
    assert "no stored result: row 3 ('=E3*0.6')" in refusal(tmp_path, by_xlsxwriter(rows))
    calculated = by_xlsxwriter(rows, G3=90, G4=0, G5=54, G6=48, G7=120)
    assert [s.weekly_sd for s in read(tmp_path, calculated)[0].sites] == [0, 90, 0, 54, 48, 120]
    demands = by_xlsxwriter(FIVE, E3=0)
    assert "no stored result" in refusal(tmp_path, demands, skip_no_demand=True)


def test_a_header_may_be_on_two_lines(tmp_path):
    data = by_xlsxwriter(with_column("weekly\r\nsd", [90, 72, 54, 48, 120]))
    assert read(tmp_path, data)[0].sites[1].weekly_sd == 90


@pytest.mark.parametrize(
    ("good", "odd"),
    [
        (b"</fills>", b"<fill/></fills>"),
        (b'<family val="2"', b'<family val="34"'),
        (b'patternType="gray125"', b'patternType="plaid"'),
    ],
)
def test_styles_that_only_a_spreadsheet_accepts(tmp_path, good, odd):
    def padded_id(sheet):
        sheet["A2"], sheet["A2"].number_format = 7, "000"

    clean = edited(ROWS, padded_id)
    data = repacked(clean, lambda _, xml: xml.replace(good, odd))
    with pytest.raises((TypeError, ValueError)):
        load_workbook(io.BytesIO(data))
    assert read(tmp_path, data)[0].sites == SITES


@pytest.mark.parametrize("separator", "~^:¦§#\x1f")
def test_any_sign_may_separate_the_cells(tmp_path, separator):
    instance, warnings = read(tmp_path, as_text(separator=separator))
    assert (instance.sites, warnings) == (SITES, ())


def test_a_header_with_an_unknown_separator_is_still_the_row_that_is_named(tmp_path):
    text = "id lat lon demand\n0 41 29 0\nHill,East,Annex 41 29 5"
    assert "Row 1 is one cell" in refusal(tmp_path, text)


def feature(row, kind="Point", coordinates=None):
    properties = {key: value for key, value in zip(ROWS[0], row, strict=True) if value != ""}
    place = [properties.pop("longitude"), properties.pop("latitude")]
    geometry = {"type": kind, "coordinates": coordinates or place}
    return {"id": properties.pop("id"), "geometry": geometry, "properties": properties}


def test_the_points_of_geojson_are_sites(tmp_path):
    features = [feature(row) for row in ROWS[1:]]
    instance, warnings = read(tmp_path, json.dumps({"features": features}, indent=1))
    assert (instance.sites, warnings) == (SITES, ())
    outline = [[[29, 41], [29.25, 41], [29.25, 41.5], [29, 41]]]
    features[3:] = [
        feature(ROWS[4], "Polygon", outline),
        feature(ROWS[4], "LineString", outline[0]),
    ]
    instance, (warning,) = read(tmp_path, json.dumps({"features": features}))
    assert (instance.site("3").latitude, instance.site("3").longitude) == (41.25, 29.125)
    assert "1 line left out" in warning
    assert "not a GeoJSON FeatureCollection" in refusal(tmp_path, json.dumps([{"id": 1}]))
