import math
import subprocess
import sys
import threading
from dataclasses import replace
from itertools import combinations, pairwise
from pathlib import Path

import openpyxl
import pytest
from PIL import Image

from scndp._report import picture, write_reports
from scndp._report.assumptions import assumptions
from scndp._report.charts import convergence_chart, front_chart, label_spots
from scndp._report.layout import lay_out
from scndp._report.summary import optimality
from scndp.framework.phases import Stopped, watched
from scndp.problems.io.plans.plan_file import read_plan
from tests.report.outcomes import (
    AWKWARD,
    HOSTILE_NAMES,
    hostile,
    one_van,
    published,
    search_result,
    with_everything,
)
from tests.report.reading import Page, features, summary_sheet, table

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def full(tmp_path_factory):
    outcome, folder = with_everything(), tmp_path_factory.mktemp("full")
    write_reports(outcome, folder)
    return outcome, folder


@pytest.mark.parametrize("case", AWKWARD)
def test_awkward_plans_give_four_sound_files(case, tmp_path):
    outcome = AWKWARD[case]()
    paths = write_reports(outcome, tmp_path / "new")
    assert [path.name for path in paths] == ["report.html", "plan.xlsx", "plan.geojson", "map.png"]
    assert set((tmp_path / "new").iterdir()) == set(paths)
    words = set(Page(tmp_path / "new").text.split())
    assert not words & {"nan", "inf", "None"}
    hospitals = [site.id for site in outcome.instance.sites if site.needs_supply]
    assert [row["Id"] for row in table(tmp_path / "new", "Hospitals")] == hospitals
    assert {each["properties"].get("id") for each in features(tmp_path / "new")} >= set(hospitals)
    if case != "van from no bank":  # whose open and empty routes the reader mends
        assert read_plan(paths[1]) == outcome.plan
    assert Image.open(paths[3]).getextrema()[0][0] < 100


def test_the_page_leads_with_the_saving_and_holds_every_section(full):
    outcome, folder = full
    text = Page(folder).text
    assert text.index("saves 1,189 a week, or 4.0%") < text.index("Map")
    for expected in (
        "at most 3.34% above optimal",
        "The run was interrupted",
        "Row 7 was skipped.",
        "Closed 48 banks",
        "Total |  | 28,810.71 | 30,000.00 | −1,189.29",
        "| 2 | 0 | 74,802 | 45,991 | 44,802 dearer | 50",
        "settings=FOLDER/settings.yaml task=evaluate",
        "| 45 | 49 | 9,984 | 1,274 | 12,684 |",
        "Van 5 | 42 → 16 → 38 → 34 → 36 → 33 → 46 → 3 | 256 | 48.1 | 176",
        "The first plan that kept every rule cost 40,335",
        "model.van.max_minutes | 180†",
        "model.holding_cost | 3*",
        "Not listed here: 1 bank with no van route",
    ):
        assert expected in text
    assert all(" → ".join(route[1:-1]) in text for route in outcome.plan.van_routes)


def test_the_page_refers_to_no_other_file(full):
    links = [tag.get("src") or tag.get("href") for _, tag in Page(full[1]).tags]
    assert {link.partition(":")[0][:1] for link in links if link} == {"#", "d"}


def test_a_plan_that_breaks_rules_lists_them_all_and_claims_no_saving(tmp_path):
    outcome = AWKWARD["empty plan"]()
    write_reports(outcome, tmp_path)
    cells = [row[0] for row in openpyxl.load_workbook(tmp_path / "plan.xlsx")["Summary"].values]
    for text in (Page(tmp_path).text, " ".join(filter(None, cells))):
        assert "breaks 10 rules" in text
        assert "saves" not in text
        assert all(rule.message in text for rule in outcome.evaluation.broken_rules)


def test_optimality_is_claimed_only_with_a_proof_or_a_bound():
    assert optimality(published()) is None
    assert optimality(published(lower_bound=0.0)) is None
    assert "proven optimal" in optimality(published(status="optimal"))
    assert "at most 0.01%" in optimality(published(lower_bound=published().cost.total - 0.01))


def test_the_workbook_holds_the_plan_stop_by_stop(full):
    outcome, folder = full
    rows = table(folder, "Routes")
    for fleet in ("truck", "van"):
        for number, route in enumerate(getattr(outcome.evaluation, f"{fleet}_routes"), start=1):
            stops = [row for row in rows if (row["Fleet"], row["Route"]) == (fleet, number)]
            assert [(row["Stop"], row["Id"]) for row in stops] == list(enumerate(route.sites))
            assert sum(row["Delivered"] for row in stops[1:-1]) == pytest.approx(route.load)
            assert stops[-1]["Km so far"] == pytest.approx(route.km)
            assert stops[-1]["Minutes on arrival"] == pytest.approx(route.minutes)
    banks = {row["Id"]: row for row in table(folder, "Banks")}
    assert (banks["14"]["Hospitals"], banks["14"]["Weekly demand"]) == (1, 65)
    assert banks["14"]["Order-up-to level"] == pytest.approx(
        65 * 8 / 7 + 1.880794 * 20 * (8 / 7) ** 0.5
    )
    summary = summary_sheet(folder)
    assert summary["Total"] == pytest.approx((28810.71, 30000, -1189.29), abs=0.01)


def test_names_stay_text(tmp_path):
    write_reports(hostile(), tmp_path)
    shown = [*HOSTILE_NAMES[:-1], "bell� escape�[31m nul� line end ��"]
    assert [row["Name"] for row in table(tmp_path, "Hospitals")] == shown
    assert [each["properties"]["name"] for each in features(tmp_path)[1:11]] == shown
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert {cell.data_type for cell in cells} == {"s", "n"}
    assert not any(cell.hyperlink for cell in cells)
    page = Page(tmp_path)
    assert all(name in page.text for name in shown)
    tags = [tag for tag, _ in page.tags]
    assert (tags.count("script"), tags.count("img"), tags.count("r")) == (5, 2, 0)


def test_geojson_puts_longitude_first_and_cuts_lines_at_the_antimeridian(tmp_path):
    write_reports(AWKWARD["antimeridian"](), tmp_path)
    main, *_, truck, van = (each["geometry"] for each in features(tmp_path))
    assert main == {"type": "Point", "coordinates": [178.4, -18]}
    assert truck == {"type": "LineString", "coordinates": [[178.4, -18], [179, -17], [178.4, -18]]}
    assert van["type"] == "MultiLineString"
    assert van["coordinates"] == [
        [[179, -17], [180, -16.5]],
        [[-180, -16.5], [-179, -16], [-178.5, -19], [-180, -17.8]],
        [[180, -17.8], [179, -17]],
    ]


def test_a_network_across_the_antimeridian_is_drawn_in_one_piece():
    places = lay_out(AWKWARD["antimeridian"]()).places.values()
    assert [place.x for place in places] == [178.4, 179, 181, 181.5]
    places = lay_out(one_van([(51, -1), (51, 1)])).places.values()
    assert [place.x for place in places] == [-1, 1]


def test_a_benchmark_has_no_place_on_earth_and_no_saving(tmp_path):
    write_reports(AWKWARD["plane"](), tmp_path)
    found = features(tmp_path)
    assert [each["geometry"] for each in found] == [None] * 6
    assert found[0]["properties"].items() >= {"id": "1", "x": 900, "y": 500}.items()
    text = Page(tmp_path).text
    assert not any(word in text for word in ("Main bank", "Trucks only", "Km", "street map"))


def test_the_picture_draws_each_bank_where_it_is(tmp_path):
    outcome = one_van([(40, 28), (41, 29.5)])
    image = Image.open(write_reports(outcome, tmp_path)[3]).convert("RGB")

    def first_pixel(colour):
        at = image.tobytes().index(bytes.fromhex(colour[1:]) * 6) // 3
        return at % image.width, at // image.width

    main, bank = (first_pixel(place.colour) for place in lay_out(outcome).places.values())
    # 1.5 degrees east at this latitude are 1.14 times as far as one degree north.
    assert (bank[0] - main[0]) / (main[1] - bank[1]) == pytest.approx(1.14, abs=0.03)


@pytest.mark.parametrize(
    ("name", "label"), [("Şişli Iğdır", "Şişli Iğdır"), ("Київ", "Київ"), ("東京病院", "Bank 01")]
)
def test_the_picture_names_a_bank_by_id_only_if_the_font_lacks_its_letters(name, label):
    assert picture._label(lay_out(one_van([(41, 29), (41, 30)], [name])).places["01"]) == label


def test_a_long_convergence_curve_is_thinned_and_keeps_its_ends():
    curve = [(n / 1000, 50000.0 - n) for n in range(1, 20001)]
    chart = convergence_chart(published(result=search_result(curve, seconds=30)))
    heights = {label: y for y, label in chart.y_ticks}
    assert len(chart.points) < 500
    assert (chart.points[0][1], chart.points[-1][1]) == (heights["50,000"], heights["30,000"])
    assert all(a[0] <= b[0] and a[1] <= b[1] for a, b in pairwise(chart.points))


def test_the_front_falls_as_the_drive_grows(full):
    (near_x, near_y), (far_x, far_y) = front_chart(full[0]).points
    assert near_x < far_x
    assert near_y < front_chart(full[0]).level < far_y  # y runs down the page


def test_the_fronts_points_are_numbered_and_the_dearer_ones_marked(full):
    tags = Page(full[1]).tags
    assert [tag["class"] for name, tag in tags if name == "circle"][:2] == ["dearer", "chosen"]
    assert [tag.get("class") for _, tag in tags].count("number") == 2
    crowded = [(100 + 12 * n, 100 + 3 * n) for n in range(10)]
    spots = list(filter(None, label_spots(crowded)))
    assert len(spots) == 10
    assert min(math.dist(a, b) for a, b in combinations(spots, 2)) > 15


def test_a_report_can_be_stopped_and_then_writes_nothing(tmp_path, monkeypatch):
    stop = threading.Event()
    monkeypatch.setattr("scndp._report.workbook.shade_rows", lambda *_, **__: stop.set())
    with watched(stop, lambda _: None, print), pytest.raises(Stopped):
        write_reports(published(), tmp_path)
    assert list(tmp_path.iterdir()) == []


def test_assumptions_mark_what_is_illustrative_and_name_a_road_matrix():
    def listed(outcome):
        return {each.key: each for topic in assumptions(outcome).values() for each in topic}

    in_thesis = listed(published("thesis", 10))
    assert [key for key, each in in_thesis.items() if each.illustrative] == ["model.speed_kmh"]
    outcome = published()
    assert listed(outcome)["model.van.capacity"].illustrative
    assert "instance.distances" not in listed(outcome)
    assert assumptions(one_van([(41, 29)] * 3))["Stock"][-1].value == "14%"
    roads = replace(outcome, instance=replace(outcome.instance, km=outcome.instance.km * 1.1))
    assert "instance.distances" in listed(roads)
    assert "model.detour" not in listed(roads)


def test_a_failed_write_leaves_the_earlier_files(tmp_path, monkeypatch):
    earlier = {path: path.read_bytes() for path in write_reports(published(), tmp_path)}
    write_bytes = type(tmp_path).write_bytes

    def fill_the_disk_at_the_picture(path, content):
        write_bytes(path, content)
        if path.suffix == ".png":
            raise OSError("no space left")

    monkeypatch.setattr(type(tmp_path), "write_bytes", fill_the_disk_at_the_picture)
    with pytest.raises(OSError, match="no space"):
        write_reports(hostile(), tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == earlier


def test_reports_load_their_libraries_late_and_never_matplotlib(tmp_path):
    script = (
        "import pathlib, sys, scndp._report.changes\n"
        "assert not {'jinja2', 'PIL', 'xlsxwriter'} & sys.modules.keys()\n"
        "from tests.report.outcomes import published\n"
        "scndp._report.write_reports(published(), pathlib.Path(sys.argv[1]))\n"
        "assert 'PIL' in sys.modules and 'matplotlib' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script, tmp_path], check=True, cwd=ROOT)
