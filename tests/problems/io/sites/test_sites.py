import csv
import io
import unicodedata
from dataclasses import replace

import pytest
from openpyxl import load_workbook

from scndp.framework import InputError
from scndp.problems.io.istanbul import istanbul
from scndp.problems.io.sites.reader import Columns, SitesFile, read_sites
from scndp.problems.model.instance import Role
from scndp.problems.model.parameters import PLANNING
from scndp.problems.model.scenarios import SCENARIOS
from tests.command import ROOT
from tests.problems.io.files import (
    ROWS,
    SITES,
    as_text,
    as_workbook,
    changed,
    read,
    refusal,
    saved,
    with_decimal_commas,
)

CLEAN = as_text()
TITLED = [["Hospitals, by name; 2024"], [], ["Exported", "1/2/2024"], *ROWS]
ALIASES = [" ID ", "Hospital Name", "LAT", "lng", "Weekly demand (units)", "SD", "Role", "CAPACITY"]
SAME = {
    "clean": CLEAN,
    **{code: CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "cr": as_text(line_end="\r"),
    "crlf": as_text(line_end="\r\n"),
    "tabs": as_text(separator="\t"),
    "bars": as_text(separator="|"),
    "decimal commas": as_text(with_decimal_commas(ROWS), ";"),
    "quoted decimal commas": as_text(with_decimal_commas(ROWS)),
    "sep line": "sep=;\n" + as_text(separator=";"),
    "all quoted": as_text(quoting=csv.QUOTE_ALL).replace('","', '", "'),
    "title": as_text(TITLED),
    "empty rows": as_text([ROWS[0], [], ROWS[1], [""] * 8, [" "], *ROWS[2:], []]),
    "extra and reversed columns": as_text([["x", *row[::-1], ""] for row in ROWS]),
    "aliases": as_text([ALIASES, *ROWS[1:]]),
    "decomposed accents": unicodedata.normalize("NFD", CLEAN),
    "roles as words": CLEAN.replace("no_bank", "No bank").replace("main", " MAIN"),
    "control codes": as_text(changed(2, "name", "\x1b[31mKan\nMerkezi\x1b[0m\x00")),
    "spaced thousands": as_text(changed(1, "weekly_demand", "1\xa0400")),
    "comma thousands": as_text(changed(1, "weekly_demand", "1,400")),
    "point thousands": as_text(
        changed(1, "weekly_demand", "1.400", with_decimal_commas(ROWS)), ";"
    ),
    "zeros kept by a formula": CLEAN.replace("007,", '="007",'),
    "n/a for a default": as_text(changed(1, "capacity", "N/A")),
    "repeated header": as_text([*ROWS[:3], ROWS[0], *ROWS[3:]]),
    "xlsx": as_workbook(Data=ROWS),
    "xlsx after notes": as_workbook(Notes=[["name", "x"]], Data=[["", *row] for row in TITLED]),
    "xlsx of text": as_workbook(Data=[[str(c) for c in row] for row in with_decimal_commas(ROWS)]),
}


@pytest.mark.parametrize("form", SAME)
def test_every_way_of_saving_gives_the_same_sites(tmp_path, form):
    instance, warnings = read(tmp_path, SAME[form])
    assert instance.sites == SITES
    assert warnings == ()


def test_the_example_is_the_thesis_data():
    path = ROOT / "examples" / "hospitals.csv"
    instance, warnings = read_sites(SitesFile(path=str(path)), PLANNING)
    thesis = istanbul(20, model=PLANNING)
    assert (instance.km == thesis.km).all() and (instance.demand == thesis.demand).all()
    assert warnings == ()


def test_any_file_name_will_do(tmp_path):
    path = saved(tmp_path, as_workbook(Data=ROWS), "Hastaneler_İstanbul (2) [son].XLSX")
    assert read_sites(SitesFile(path=path), PLANNING)[0].sites == SITES


@pytest.mark.parametrize(
    ("code_page", "name"),
    [
        ("cp1254", "Şişli Eğitim ve Araştırma"),
        ("cp1254", "İSTANBUL"),
        ("cp1254", "Işığı"),
        ("cp1250", "Fakultní nemocnice Plzeň Třebíč"),
        ("cp1252", "Clínica Señora, Hôpital Söder"),
        ("cp1251", "Городская клиническая больница имени Боткина"),
    ],
)
def test_a_code_page_is_detected_and_named(tmp_path, code_page, name):
    text = f'id,name,lat,lon,demand\n0,A,41,29,\n1,"{name}",41,29,5'
    instance, (warning,) = read(tmp_path, text.encode(code_page), main_bank="0")
    assert instance.sites[1].name == name
    assert code_page in warning and "instance.encoding" in warning


def test_the_user_can_name_the_code_page(tmp_path):
    instance, warnings = read(tmp_path, CLEAN.encode("cp857"), encoding="cp857")
    assert (instance.sites, warnings) == (SITES, ())


def test_a_stray_byte_spoils_only_its_letter(tmp_path):
    instance, (warning,) = read(tmp_path, CLEAN.encode().replace(b"Kan", b"K\xe2n"))
    assert instance.sites[1:] == SITES[1:]
    assert "line 3" in warning


def test_totals_units_and_notes_are_left_out_and_listed(tmp_path):
    units = ["", "", "deg", "deg", "units"]
    rows = [ROWS[0], units, *ROWS[1:], ["Total", "", "", "", 1728.5], ["Source: the ministry"]]
    instance, (warning,) = read(tmp_path, as_text(rows))
    assert instance.sites == SITES
    assert all(f"row {number} " in warning for number in (2, 7, 8))


def test_a_hospital_may_have_the_id_sum(tmp_path):
    assert (
        "SUM" in read(tmp_path, as_text(changed(1, "id", "SUM", changed(1, "name", ""))))[0].index
    )


def test_a_file_that_stops_within_a_row_gets_a_warning(tmp_path):
    (warning,) = read(tmp_path, CLEAN[: CLEAN.rindex("300") + 2])[1]
    assert "row 5 is short" in warning


def test_an_ambiguous_number_needs_a_key_or_gets_a_warning(tmp_path):
    text = "id;lat;lon;demand;role\n0;41;29;;main\n1;41;29;1.400;\n"
    assert "row 3 ('1.400'). Set instance.decimal" in refusal(tmp_path, text)
    assert read(tmp_path, text, decimal="comma")[0].demand[1] == 1400
    assert read(tmp_path, text, decimal="point")[0].demand[1] == 1.4
    instance, (warning,) = read(tmp_path, text.replace("41", "41,123"))
    assert (instance.demand[1], instance.sites[1].latitude) == (1400, 41.123)
    assert "'1.400' was read as 1400" in warning


def test_a_workbook_keeps_the_leading_zeros_that_it_shows(tmp_path):
    workbook = load_workbook(io.BytesIO(as_workbook(Data=changed(1, "id", 7))))
    workbook.active["A2"].number_format = "000"
    workbook.save(data := io.BytesIO())
    assert read(tmp_path, data.getvalue())[0].sites == SITES


def test_sheets(tmp_path):
    data = as_workbook(Old=changed(1, "weekly_demand", 9), New=ROWS)
    assert "'Old', 'New'. Choose with instance.sheet" in refusal(tmp_path, data)
    assert "no sheet 'Next'; it has 'Old', 'New'" in refusal(tmp_path, data, sheet="Next")
    assert read(tmp_path, data, sheet="new")[0].sites == SITES


REGISTER = "No,Title,Y,X,Beds\n01,A,41,29,80\n02,B,41,29.1,\n03,C,41.1,29,0\n04,D,41,29,50\n"
REGISTER_KEYS = {
    "columns": Columns(id="no", name="Title", latitude="Y", longitude="X", weekly_demand="BEDS"),
    "main_bank": "01",
    "demand_factor": 0.25,
}


def test_a_register_is_used_as_it_is(tmp_path):
    assert "no demand: row 3. " in refusal(tmp_path, REGISTER, **REGISTER_KEYS)
    instance, warnings = read(tmp_path, REGISTER, skip_no_demand=True, **REGISTER_KEYS)
    found = [(site.id, site.name, site.weekly_demand, site.weekly_sd) for site in instance.sites]
    assert found == [("01", "A", 0, 0), ("04", "D", 12.5, 3.75)]
    assert "2 rows with no demand left out: ids 02, 03" in warnings[0]
    assert "demand of '01' is not counted" in warnings[1]
    assert "an estimate: 'Beds' times 0.25" in warnings[2]


def test_zero_demand_is_listed_and_kept(tmp_path):
    instance, warnings = read(tmp_path, REGISTER, exclude=("02",), **REGISTER_KEYS)
    assert list(instance.index) == ["01", "03", "04"]
    assert "1 row with no demand kept" in warnings[0]


def test_the_first_refusal_of_a_register_says_everything(tmp_path):
    message = refusal(tmp_path, "name,lat,lon,Beds\rA,383000,6674000,<50\rB,60,25,50-99\r")
    for part in (
        "no column for id",
        "instance.columns.weekly_demand='Beds'",
        "instance.main_bank=ID",
        "column 'Beds' holds ranges, not numbers: row 2 ('<50'), row 3 ('50-99')",
        "column 'lat' looks like metres, not degrees: row 2 ('383000')",
    ):
        assert part in message


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (as_text(changed(3, "id", "007")), "column 'id' repeats ids: '007' (rows 2, 4)"),
        (as_text(changed(3, "id", "")), "column 'id' is blank: row 4"),
        (as_text(changed(1, "latitude", 141)), "outside -90 to 90: row 2 ('141'). Latitude and"),
        (as_text(changed(1, "longitude", "")), "column 'longitude' is blank: row 2"),
        (as_text(changed(1, "latitude", "nan")), "is not a number: row 2 ('nan')"),
        (as_text(changed(1, "weekly_demand", -5)), "is negative: row 2 ('-5')"),
        (as_text(changed(1, "weekly_demand", "1_0")), "is not a number"),
        (as_text(changed(1, "weekly_demand", "10²")), "is not a number"),
        (as_text(changed(1, "weekly_demand", "1e999")), "is over the limit"),
        (as_text(changed(2, "role", "site")), "there is no main bank"),
        (as_text(changed(1, "role", "depot")), "is not a role: row 2 ('depot')"),
        (as_text(changed(0, "weekly_demand", "Demand (monthly)")), "no column for weekly_demand"),
        (as_text(changed(0, "capacity", "Latitude")), "several columns could be latitude"),
        (CLEAN.replace("28.5", "28,5"), "more cells than the header has: row 4"),
        (CLEAN.replace("20.5", "20,5"), "more cells than the header has: row 2"),
        (CLEAN.replace("Üsk", '"Üsk'), "row 2 opens a quote"),
        ("0,41,29,0\n1,41,29,5", "Put a row of headers above"),
        ("id lat lon demand\n1 41 29 5", "Separate cells by commas"),
        (as_text(ROWS[:1]), "no sites follow the header"),
        (as_text([ROWS[0], ROWS[2]]), "there is no hospital"),
        (as_workbook(Data=changed(3, "capacity", "=2*E4")), "formulas with no stored result"),
        (b"", "the file is empty"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "the workbook is damaged"),
        (as_workbook(Data=ROWS)[:900], "the workbook is damaged"),
    ],
    ids=lambda value: value if len(value) < 70 and isinstance(value, str) else "",
)
def test_a_refusal_names_the_file_the_place_and_the_cause(tmp_path, content, cause):
    message = refusal(tmp_path, content)
    assert "sites.csv" in message and cause in message


def test_many_faults_make_a_short_list(tmp_path):
    rows = [["id", "lat", "lon", "demand"]] + [[n, 99, 29, "many"] for n in range(500)]
    message = refusal(tmp_path, as_text(rows), main_bank="x")
    assert len(message.splitlines()) == 4 and len(message) < 600
    assert message.count("and 495 more") == 2 and "instance.main_bank is not in" in message


def test_a_missing_file_and_a_folder_are_refused(tmp_path):
    for path, cause in ((tmp_path / "none.csv", "no such file"), (tmp_path, "a folder")):
        with pytest.raises(InputError, match=cause):
            read_sites(SitesFile(path=str(path)), PLANNING)


@pytest.mark.parametrize(
    ("position", "advice"), [((29.0433, 41.0073), "look swapped"), ((0, 0), "Check the coord")]
)
def test_a_far_site_gets_a_warning(tmp_path, position, advice):
    rows = changed(1, "latitude", position[0], changed(1, "longitude", position[1]))
    (warning,) = read(tmp_path, as_text(rows))[1]
    assert "1 site far from all the others" in warning and "007" in warning and advice in warning


def test_the_radius_that_the_warning_names_leaves_an_island_out(tmp_path):
    text = as_text(changed(4, "latitude", 35.2))
    assert "instance.radius_km=20 leaves" in read(tmp_path, text)[1][0]
    instance, (warning,) = read(tmp_path, text, radius_km=20)
    assert instance.sites == SITES[:3] and "1 site beyond the radius left out: 3" in warning
    assert "no hospital to supply within" in refusal(tmp_path, text, radius_km=0.1)


def test_a_country_at_city_speed_gets_a_warning(tmp_path):
    rows = [["id", "lat", "lon", "demand"]] + [[n, 37 + n, 29.013, 5 * n] for n in range(5)]
    options = SitesFile(path=saved(tmp_path, as_text(rows)), main_bank="0")
    (warning,) = read_sites(options, PLANNING)[1]
    assert "over 222 km" in warning and "model.speed_kmh" in warning
    assert read_sites(options, replace(PLANNING, speed_kmh=70))[1] == ()


def test_a_mistyped_optional_header_gets_a_warning(tmp_path):
    (warning,) = read(tmp_path, as_text(changed(0, "capacity", "capcity")))[1]
    assert "instance.columns.capacity='capcity'" in warning


def test_a_column_can_be_ignored(tmp_path):
    instance, warnings = read(tmp_path, CLEAN, columns=Columns(capacity=""))
    assert instance.sites[2].capacity is None and warnings == ()


@pytest.mark.parametrize(("number", "demand", "sd"), [(11, 14.25, 4.275), (8, 28.5, 14.25)])
def test_a_scenario_scales_without_rounding(tmp_path, number, demand, sd):
    options = SitesFile(path=saved(tmp_path, CLEAN))
    site = read_sites(options, PLANNING, SCENARIOS[number])[0].sites[2]
    assert (site.weekly_demand, site.weekly_sd) == pytest.approx((demand, sd))


def test_a_hospital_may_keep_its_own_stock(tmp_path):
    instance, _ = read(tmp_path, as_text(changed(1, "role", "Own stock")))
    assert instance.site("007").role == Role.OWN_STOCK


TWO_REGIONS = "id,lat,lon,demand\na,41,29.1,5\nA,41,29,\nb,39,33.1,7\nB,39,33,\nc,40,31,9\n"


def test_several_main_banks_by_role_or_by_key(tmp_path):
    by_role = TWO_REGIONS.replace("demand", "demand,role").replace(",\n", ",,main\n")
    for text, main_bank in ((TWO_REGIONS, ("B", "A")), (by_role, None), (by_role, "A")):
        instance, _ = read(tmp_path, text, main_bank=main_bank)
        assert list(instance.index) == ["A", "B", "a", "b", "c"]
        assert instance.main_banks == (0, 1)
    assert "main_bank is not in column 'id': 'Z'" in refusal(tmp_path, by_role, main_bank=("Z",))


def test_the_radius_is_round_every_main_bank(tmp_path):
    instance, _ = read(tmp_path, TWO_REGIONS, main_bank=("A", "B"), radius_km=20)
    assert list(instance.index) == ["A", "B", "a", "b"]
