"""`task=options`: of a sweep, of both earlier releases, and of names that try to be code."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import openpyxl
import pytest

import scndp
from scndp._report.options import write_options
from scndp._tasks.stress import StressTest
from tests.command import ROOT, plan_in
from tests.report.outcomes import HOSTILE_NAMES, hostile

RELEASES = ROOT / "tests/data/releases"
PLANNER = "instance=file instance.path=hospitals.csv tracking=none max_iterations=2000"


def sheets_in(folder):
    book = openpyxl.load_workbook(Path(folder, "options.xlsx"))
    return {sheet.title: {row[0]: list(row[1:]) for row in sheet.values} for sheet in book}


@pytest.mark.slow
def test_a_sweep_over_the_model_ends_side_by_side_and_finds_its_shocks(cli):
    shutil.copy(RELEASES / "0.2.0/hospitals.csv", ".")
    swept = cli(f"-m {PLANNER} model=blood model.min_banks=1,2 out=sweep")
    assert swept.status == 0 and "Cheapest: " in swept.out
    sheets, plans = sheets_in("sweep"), [plan_in(f"sweep/{job}") for job in "01"]
    assert list(sheets["What differs"].items())[1:] == [("model.min_banks", ["1", "2"])]
    costs = sheets["Weekly cost by part"]
    assert costs["Blood that expires"] == pytest.approx([p["cost"]["expiry"] for p in plans])
    assert sheets["Key figures"]["Local banks"] == [len(plan["banks"]) for plan in plans]
    assert not list(Path("sweep").glob("*/without"))

    stressed = cli("settings=sweep/1 start=sweep/1/plan.json task=stress task.days=3 reports=false")
    assert "more fragile than trucks to every hospital" in stressed.out
    (file,) = Path().glob("outputs/*/*/stress.json")
    losses = json.loads(file.read_text())["plan"]["losses"]
    Path("hospitals.csv").unlink()
    assert cli("task=options out=board").status == 0
    figures = sheets_in("board")["Key figures"]
    assert figures["Units short in 3 days without that main bank"] == [
        None,
        losses[0]["short"]["mean"],
    ]
    assert figures["Worst local bank to lose"][0] == "not tried"
    wasted = [plan["cost"]["expiry"] / 211 for plan in plans]
    assert figures["Units expired a week"] == pytest.approx(wasted)


def test_results_of_both_releases_open(cli):
    shutil.copytree(RELEASES, "old")
    names = ["0.1.0/solved", "0.1.0/istanbul", "0.2.0/solved", "0.2.0/simulated", "0.2.0/carbon"]
    folders = f"task.folders=[{','.join(f'old/{name}' for name in names)},old/0.1.0/untracked]"
    shown = cli("task=options out=board", folders)
    assert shown.status == 0 and "not like for like" in shown.out
    sheets, blood = sheets_in("board"), plan_in("old/0.2.0/solved")
    figures = sheets["Key figures"]
    assert figures["Weekly cost"][:5] == pytest.approx(
        [plan_in(f"old/{n}")["cost"]["total"] for n in names]
    )
    wasted = pytest.approx(blood["cost"]["expiry"] / 211)
    assert figures["Units expired a week"][:5] == [*["not modelled"] * 2, wasted, wasted, "unknown"]
    assert figures["Units expired a week, simulated"][3] == 0.3
    assert sheets["What differs"]["model.van.max_minutes"][:3] == ["180", "null", "120"]

    Path("old/0.2.0/hospitals.csv").unlink()
    assert cli("task=options task.folders=[old/0.2.0/solved] out=board").status == 0
    assert sheets_in("board")["Key figures"]["Units expired a week"] == ["unknown"]
    assert "Map of solved" in Path("board/options.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "no sweep"),
        ("task.folders=[none]", "none is no folder"),
        ("task.folders=[bad]", "damaged"),
    ],
)
def test_what_is_no_result_is_refused(cli, words, message):
    Path("bad").mkdir()
    Path("bad/plan.json").write_text('{"banks": [], "van_routes": []}')
    refused = cli(f"task=options {words}")
    assert refused.status == 2 and message in refused.err


def hostile_options(folder):
    """Four results with every row, whose sites have names that try to be code."""
    outcome = hostile()
    instance = replace(outcome.instance, name="names", model=scndp.SERVICE)
    outcome = StressTest(surge_at=("02", "03")).extend(scndp.evaluate(instance, outcome.plan), 1)
    scndp.save(outcome, folder / "=1+1")
    for number, name in enumerate(("<b>two", "three", "four")):
        shutil.copytree(folder / "=1+1", folder / name)
        (folder / name / ".hydra").mkdir()
        keys = {f"key_{each}": HOSTILE_NAMES[number] for each in range(20)}
        (folder / name / ".hydra/config.yaml").write_text(json.dumps({"model": keys}))
    write_options([folder / name for name in ("=1+1", "<b>two", "three", "four")], folder)


def test_names_stay_text(tmp_path):
    hostile_options(tmp_path)
    cells = [
        c
        for sheet in openpyxl.load_workbook(tmp_path / "options.xlsx")
        for row in sheet
        for c in row
    ]
    assert "=1+1" in [cell.value for cell in cells] and {cell.data_type for cell in cells} == {
        "s",
        "n",
    }
    for page in ("options.html", "=1+1/report.html"):
        text = (tmp_path / page).read_text(encoding="utf-8")
        assert "&lt;script&gt;window.hacked" in text
        assert "<script>window.hacked" not in text and "<b>two" not in text
