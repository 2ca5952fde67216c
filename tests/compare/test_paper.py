"""What a paper needs: other solvers, anytime figures, a profile, labels and a wide table."""

import math
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from scndp._compare.grouping import group, labelled
from scndp._compare.other_solvers import read_results, with_results
from scndp._compare.plots import _figures, _profile
from scndp._compare.progress import Yardstick
from scndp._compare.statistics import analyse
from scndp._compare.tables import write_tables
from scndp.framework import InputError
from scndp.problems.io.patterns import is_pattern, matching_files
from tests.command import ROOT, tracked
from tests.compare.test_compare import analysed, rows_of, runs


def with_curve(run, *points):
    return replace(run, curve=points, cost=points[-1][1])


def beside(tmp_path, text, records=None):
    (tmp_path / "theirs.csv").write_text(text)
    records = records or runs("a", [100] * 4, "x", instance__path="set/x.dat")
    return with_results(group(records), read_results(tmp_path / "theirs.csv"))


def test_the_primal_integral_is_the_sum_done_by_hand(tmp_path):
    first, second, failed = runs("a", [1, 1, None])
    records = [
        with_curve(first, (1, 125), (3, 100), (5, 100)),
        with_curve(second, (0.5, 200), (2, 160)),  # it ended 3 s before its time limit
        failed,
    ]
    by_hand = [1 * 1 + 2 * 25 / 125, 0.5 * 1 + 1.5 * 100 / 200 + 3 * 60 / 160]
    write_tables(analysed(records), [], tmp_path)
    (summary,), each = rows_of(tmp_path / "summary.csv"), rows_of(tmp_path / "runs.csv")
    assert [float(row["primal_integral"]) for row in each] == pytest.approx(by_hand)
    assert float(summary["primal_integral"]) == pytest.approx((sum(by_hand) + 5) / 3)
    assert (summary["runs_at_target"], summary["seconds_to_target"]) == ("1", "3.0")
    assert [row["cost"] for row in rows_of(tmp_path / "curves.csv")][:2] == ["125", "100"]
    assert analyse(group(records), 0.05, target=60).summaries[0].seconds_to_target == 1.5


def test_the_primal_gap_stays_between_0_and_1_and_ends_with_the_budget():
    (run,) = runs("a", [1])
    run = with_curve(run, (1, 50), (2, -80), (3, -120), (9, -130))
    assert Yardstick(-100, 4, 1).primal_integral(run) == pytest.approx(1 + 1 + 0.2 + 0)
    assert Yardstick(-200, 4, 1).primal_integral(run) == pytest.approx(1 + 1 + 0.6 + 0.4)


def test_another_solver_is_ranked_and_tested_with_ours(tmp_path):
    rows = [f"b;X;{cost};" for cost in ("90", "91,5", "92", "93")] + ["c;x.dat;;7", "b;y.dat;1;1"]
    analysis = analyse(beside(tmp_path, "\n".join(["Solver;File;Cost;Seconds", *rows])), 0.05)
    assert [(s.configuration, s.mean, s.failed) for s in analysis.summaries] == [
        ("a", 100, 0),
        ("b", 91.625, 0),
        ("c", None, 1),
    ]
    assert [rank.configuration for rank in analysis.ranks] == ["b", "a", "c"]
    best = analysis.tests["x"][0]
    assert (best.better, best.worse, best.p) == ("b", "a", pytest.approx(2 / 70))
    assert analysis.summaries[1].cpu_seconds is None
    assert "no run on it: y.dat" in analysis.grouping.warnings[-1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("solver,file\nb,x", "columns solver, file and cost"),
        ("solver,file,cost\nb,x,n/a", "neither a number nor empty: row 2"),
        ("solver,file,cost\n,x,1", "solver or file is empty: row 2"),
        ("solver,file,cost,seconds\nb,x,1,-1", "seconds is not a number of 0 or more: row 2"),
        ("solver,file,cost,seed\nb,x,1,1\nb,x,2,1", "same solver, file and seed: row 3"),
        ("solver,file,cost\na,x,1", "name of one of ours"),
        ("solver,file,cost\nb,y,1", "has none of set/x.dat"),
        ("solver,file,cost\nb,p/x,1\nb,q/x,2", "could be p/x, q/x"),
    ],
)
def test_a_bad_table_of_runs_is_named_with_its_fault(tmp_path, text, message):
    with pytest.raises(InputError, match=f"theirs.csv.*{message}"):
        beside(tmp_path, text)


TWO_BY_TWO = [
    *runs("a", [100], "p", operators__strings="0"),
    *runs("a", [102], "p"),
    *runs("a", [None], "q", operators__strings="0"),
    *runs("a", [50], "q"),
]


def test_the_profile_and_a_column_for_each_method_under_the_users_labels(tmp_path):
    grouping = labelled(group(TWO_BY_TWO), ["strings=0: No strings", "strings=1: A&B", "q: Q"])
    analysis = analyse(grouping, 0.05)
    assert analysis.profile == {"No strings": [0, math.inf], "A&B": [0, 2]}
    write_tables(analysis, [], tmp_path)
    latex = (tmp_path / "methods.tex").read_text()
    assert r"Instance & Best found & No strings & A\&B \\" in latex
    assert r"p & 100.00 & \textbf{0.000} & 2.000 \\" in latex
    assert "\\midrule\nMean gap (\\%) &  & - & \\textbf{1.000}" in latex
    assert r"CPU seconds &  & - & 5.00 \\" in latex
    assert "landscape" in (tmp_path / "comparison.tex").read_text().splitlines()[1]
    assert r"Q & 50.00 & - & \textbf{0.000} \\" in latex


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (["a: A"], "'a' could be a operators.strings=0, a operators.strings=1"),
        (["b: B"], "'b' is none of a operators"),
        (["Ours"], "as NAME: LABEL"),
        (["strings=0: A", "strings=1: A"], "two would be called A"),
    ],
)
def test_a_label_must_name_one_thing(labels, message):
    with pytest.raises(InputError, match=message):
        labelled(group(TWO_BY_TWO), labels)


def test_a_legend_of_long_names_lies_inside_the_figure_and_below_the_axes():
    records = [
        run
        for size in range(9)
        for problem in "pq"
        for run in runs("a", [1 + size], problem, algorithm__x=f"{size} {'word ' * 5 * size}")
    ]
    figure = _profile(analysed(records))
    figure.draw_without_rendering()
    legend = figure.legends[0].get_window_extent()
    assert figure.bbox.contains(*legend.min) and figure.bbox.contains(*legend.max)
    assert legend.y1 <= figure.axes[0].get_tightbbox().y0


def test_the_legend_of_convergence_names_only_what_has_a_curve(tmp_path):
    ours = with_curve(runs("a", [1], "x")[0], (1, 125), (3, 100))
    figures = dict(_figures(analyse(beside(tmp_path, "solver,file,cost\nb,x,90", [ours]), 0.05)))
    for name, labels in (("convergence", ["a"]), ("box-plots", ["1: a", "2: b"])):
        assert [text.get_text() for text in figures[name].legends[0].texts] == labels


def test_question_marks_and_brackets_match_files_unless_they_are_in_a_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("a1.dat", "a2.dat", "a10.dat", "b[1]x.dat", "b1x.dat"):
        Path(name).touch()
    assert matching_files("a?.dat") == matching_files("a[1-5].dat") == ["a1.dat", "a2.dat"]
    assert matching_files("b[1]*.dat") == matching_files("b[1]?.dat") == ["b[1]x.dat"]
    assert is_pattern("a?.dat") and not is_pattern("b[1]x.dat") and not is_pattern("c[1].dat")


def test_from_a_sweep_to_a_papers_files(cli, store):
    shutil.copy(ROOT / "tests/data/tiny-benchmark.dat", "t1.dat")
    Path("theirs.csv").write_text("solver,file,cost\nb,10x10,99999\n")
    words = "algorithm=sa max_iterations=30 reports=false"
    assert cli(f"-m instance=benchmark instance.path=t?.dat {words} tracking=none").status == 0
    assert cli(f"instance=10x10 {words}").status == 0
    (run,) = tracked(store)
    store.client.set_tag(run.info.run_id, "scndp.curve", "[[1, 99999]]")  # as if thinned
    words = "task=compare task.results=theirs.csv task.formats=[pdf,svg] out=c"
    status, out, _ = cli(words, "task.labels=[sa: Ours, b: B=1]")
    assert status == 0 and "Primal integral" in out
    assert [row["configuration"] for row in rows_of("c/summary.csv")] == ["Ours", "B=1"]
    assert Path("c/time-to-target.pdf").read_bytes().startswith(b"%PDF")
    assert "<svg" in Path("c/convergence.svg").read_text() and not list(Path("c").glob("*.png"))
    history = store.client.get_metric_history(run.info.run_id, "best_cost")
    assert {float(row["cost"]) for row in rows_of("c/curves.csv")} == {m.value for m in history}
