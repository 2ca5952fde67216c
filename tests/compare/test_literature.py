"""Gaps to a table of best known costs."""

import shutil
from pathlib import Path

import openpyxl
import pytest

from scndp._compare.best_known import read_best_known
from scndp._compare.grouping import group
from scndp._compare.literature import match
from scndp._compare.statistics import analyse
from scndp._compare.tables import write_tables
from scndp._compare.wording import blocks
from scndp.framework import InputError
from tests.command import ROOT, plan_in
from tests.compare.test_compare import rows_of, runs

TABLE = "file,best_known,origin\n100-5-1a.json,100,own\n100-5-2b.json,200,\n600-30-1a.json,50,own\n"
COSTS = {"100-5-1a": [101, 103], "100-5-2b": [198, 202], "600-30-1a": [52, 54], "new": [7, 8]}


def table_of(tmp_path, text, encoding="utf-8"):
    (tmp_path / "known.csv").write_text(text, encoding)
    return read_best_known(tmp_path / "known.csv")


def compared(table, group_by=None, costs=COSTS):
    records = [
        run
        for name, each in costs.items()
        for run in runs("a", each, name, instance__path=f"sets/{name}.json")
    ]
    grouping = group(records)
    return analyse(grouping, 0.05, match(grouping, table, group_by))


def test_gaps_and_their_means_by_the_size_and_type_in_the_names(tmp_path):
    analysis = compared(table_of(tmp_path, TABLE))
    gaps = [(row.best_gap_percent, row.gap_percent) for row in analysis.summaries]
    assert gaps == [(1, 2), (-1, 0), (4, 6), (None, None)]
    means = [(g.group, g.instances, g.best_gap_percent, g.gap_percent) for g in analysis.groups]
    assert means == [
        ("size 100", 2, 0, 1),
        ("size 600", 1, 4, 6),
        ("type a", 2, 2.5, 4),
        ("type b", 1, -1, 0),
        ("all", 3, pytest.approx(4 / 3), pytest.approx(8 / 3)),
    ]
    write_tables(analysis, list(blocks(analysis)), tmp_path)
    markdown = (tmp_path / "comparison.md").read_text()
    assert "| type a | a | 2 | 2.500 | 4.000 | 6.000 |" in markdown
    assert "No gap, as known.csv has no cost, for new." in markdown
    assert "100-5-2b & a & 2 & 200.00 & 198.00 &" in (tmp_path / "comparison.tex").read_text()


def test_groups_by_any_column(tmp_path):
    table = table_of(tmp_path, TABLE)
    groups = compared(table, ["Origin"]).groups
    assert [group.group for group in groups] == ["Origin (none)", "Origin own", "all"]
    with pytest.raises(InputError, match=r"no column 'year'; choose from .*origin"):
        compared(table, ["year"])


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ('file,best_known\nx.dat,"1,234.5"\ny.dat,\n', "utf-8-sig"),
        ("Best costs\n\nBest Known;File\n1.234,5;sets\\X.DAT\n", "cp1252"),
        ("file\tbest known\nx\t1234.5\n", "utf-16"),
    ],
)
def test_the_table_is_read_as_people_save_it(tmp_path, text, encoding):
    table = table_of(tmp_path, text, encoding)
    assert table.find("a/x.dat").cost == 1234.5 and table.find("y.dat") is None


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in (["file", "best_known"], ["x.dat", 565.625]):
        book.active.append(row)
    book.save(tmp_path / "known.xlsx")
    assert read_best_known(tmp_path / "known.xlsx").find("x.dat").cost == 565.625


def test_folders_decide_between_rows_of_one_name(tmp_path):
    table = table_of(tmp_path, "file,best_known\none/x.dat,1\ntwo/x.dat,2\n")
    assert table.find("/data/two/x.dat").cost == 2
    with pytest.raises(InputError, match=r"could be one/x\.dat at 1, two/x\.dat at 2"):
        table.find("x.dat")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,cost\nx,1\n", "needs a table with the columns file and best_known"),
        ("file,best_known\nx,1\ny,about 5\n", r"not a number .*row 3 \('about 5'\)"),
        ("file,best_known\nx,1,234\n", "more cells than the header has: row 2"),
        ("file,best_known\nother.dat,1\n", "has none of sets/100-5-1a.json"),
    ],
)
def test_a_bad_table_is_named_with_its_fault(tmp_path, text, message):
    with pytest.raises(InputError, match=f"known.csv.*{message}"):
        compared(table_of(tmp_path, text))


def test_a_table_longer_than_a_page_breaks_across_pages(tmp_path):
    costs = {f"i{number}": [2] for number in range(60)}
    table = table_of(tmp_path, "file,best_known\n" + "".join(f"{name},1\n" for name in costs))
    analysis = compared(table, costs=costs)
    write_tables(analysis, list(blocks(analysis)), tmp_path)
    assert (tmp_path / "comparison.tex").read_text().count(r"\begin{longtable}") == 1


def test_from_a_benchmark_file_to_its_gap(cli, store):
    shutil.copy(ROOT / "tests/data/tiny-benchmark.dat", "tiny.dat")
    words = "instance=benchmark instance.path=tiny.dat max_iterations=200 reports=false out=run"
    assert cli(words).status == 0
    Path("known.csv").write_text(f"file,best_known\ntiny.dat,{plan_in('run')['cost']['total'] / 2}")
    assert cli("task=compare task.best_known=known.csv out=c").status == 0
    assert float(rows_of("c/summary.csv")[0]["gap_percent"]) == pytest.approx(100)
    assert Path("c/gaps.png").stat().st_size > 200
