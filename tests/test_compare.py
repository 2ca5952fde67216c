import csv
import shlex
from itertools import count
from pathlib import Path

import pytest

from scndp._compare.grouping import group
from scndp._compare.reading import Record
from scndp._compare.statistics import ACROSS, PairTest, analyse, holm, seeds_needed
from scndp._compare.tables import write_tables
from scndp._compare.wording import blocks
from tests.command import QUICK, plan_in

_ids = count()


def runs(algorithm, costs, problem="p", **parameters):
    """A run for each cost, with seeds from 0. None is a run that failed."""
    given = {"algorithm": algorithm, "instance": problem, "time_limit": "5", "model": "thesis"}
    given |= {key.replace("__", "."): value for key, value in parameters.items()}
    return [
        Record(
            str(next(_ids)),
            "FAILED" if cost is None else "FINISHED",
            problem,
            {**given, "seed": str(seed)},
            cost=cost,
            cpu_seconds=5.0,
        )
        for seed, cost in enumerate(costs)
    ]


def analysed(records):
    return analyse(group(records), 0.05)


def said(records):
    return "\n".join(block for block in blocks(analysed(records)) if isinstance(block, str))


def rows_of(path):
    return list(csv.DictReader(Path(path).read_text(encoding="utf-8").splitlines()))


def test_figures_worked_out_on_paper():
    analysis = analysed(runs("a", [100, 102, 104, 106, 108]) + runs("b", range(110, 115)))
    a, b = analysis.summaries
    assert (a.best, a.mean, a.worst) == (100, 104, 108) and a.sd == pytest.approx(10**0.5)
    assert (a.gap_percent, b.gap_percent) == pytest.approx((4, 12))
    assert [(rank.configuration, rank.mean_rank) for rank in analysis.ranks] == [("a", 1), ("b", 2)]
    (test,) = analysis.tests["p"]
    # Two of the 252 ways to split ten runs in half keep the algorithms apart.
    assert (test.better, test.verdict, test.p) == ("a", "significant", pytest.approx(2 / 252))


def test_holms_correction():
    tests = holm([PairTest("p", "t", "a", "b", p, 0.0) for p in (0.04, 0.01, 0.03, 0.005)], 0.05)
    assert [test.adjusted_p for test in tests] == pytest.approx([0.02, 0.03, 0.06, 0.06])
    assert [test.verdict for test in tests] == 2 * ["significant"] + 2 * ["not significant"]


def test_too_few_runs_are_called_that_even_when_ties_flatter_them():
    assert "too few runs to tell; it takes at least 4" in said(
        runs("a", [1] * 3) + runs("b", [2] * 3)
    )
    assert "a beats b" in said(runs("a", [1] * 4) + runs("b", [2] * 4))
    assert "no significant difference" in said(runs("a", [1] * 9) + runs("b", [1] * 9))
    assert seeds_needed(6, 0.05) == 5


def test_tests_across_instances():
    records = [
        run
        for number in range(8)
        for step, name in enumerate("abc")
        for run in runs(name, [100 + number + step], f"p{number}")
    ]
    analysis = analysed(records)
    assert [rank.mean_rank for rank in analysis.ranks] == [1, 2, 3]
    assert analysis.friedman_p == pytest.approx(2.718281828**-8)
    assert {(t.better, t.worse) for t in analysis.tests[ACROSS]} == {
        ("a", "b"),
        ("a", "c"),
        ("b", "c"),
    }
    assert [test.adjusted_p for test in analysis.tests[ACROSS]] == pytest.approx([3 * 2 / 256] * 3)
    assert "too few instances to tell" in said(records[:9])


def test_failures_count_against_a_configuration():
    analysis = analysed(runs("lucky", [1, None, None, None]) + runs("steady", [2, 2, 2, 2]))
    assert analysis.summaries[0].failed == 3 and analysis.ranks[0].configuration == "steady"


def test_a_repeated_seed_counts_once():
    records = runs("a", [1, 2]) + runs("a", [3, 4])
    assert analysed(records).summaries[0].mean == 1.5 and "2 earlier run" in said(records)


def test_unequal_budgets_are_kept_apart_and_warned_of():
    records = runs("a", [1]) + runs("a", [2], time_limit="1") + runs("b", [3])
    assert set(group(records).overrides) == {"a time_limit=5", "a time_limit=1", "b"}
    assert "Unequal budgets (time_limit)" in said(records)
    scaled = runs("a", [1]) + runs("b", [2])
    scaled += runs("a", [1], "q", time_limit="9") + runs("b", [2], "q", time_limit="9")
    assert set(group(scaled).overrides) == {"a", "b"} and "Unequal" not in said(scaled)


def test_a_users_text_stays_text_in_every_table(tmp_path):
    analysis = analysed(runs("a", [1], "=1+1|<b>_50%&.csv") + runs("b", [2], "=1+1|<b>_50%&.csv"))
    write_tables(analysis, list(blocks(analysis)), tmp_path)
    assert rows_of(tmp_path / "summary.csv")[0]["instance"].startswith("'=")
    assert r"| =1+1\|\<b\>\_50%\&.csv | a |" in (tmp_path / "comparison.md").read_text()
    assert r"\textgreater{}\_50\%\&.csv & a &" in (tmp_path / "comparison.tex").read_text()


def test_the_last_sweep_its_best_setting_and_a_filter(cli, store, plugins):
    cli(f"-m {QUICK} seed=1,2")
    words = "algorithm=first instance=20x20 reports=false algorithm.weights=[5]"
    assert cli(f"-m {words} algorithm.plans=1,30 seed=1,2 out=s").status == 0
    status, out, _ = cli("task=compare out=c")
    assert status == 0 and "too few runs to tell" in out
    summary = rows_of("c/summary.csv")
    assert [row["configuration"] for row in summary] == ["first plans=1", "first plans=30"]
    costs = [plan_in(f"s/{job}")["cost"]["total"] for job in (2, 3)]
    assert float(summary[1]["mean"]) == pytest.approx(sum(costs) / 2)
    for name in ("box-plots.png", "convergence.png", "comparison.md", "comparison.tex"):
        assert Path("c", name).stat().st_size > 200
    pasted = shlex.split(out.split("Best setting")[1].splitlines()[1])
    assert pasted == ["algorithm=first", "algorithm.plans=30", "algorithm.weights=[5]"]
    assert cli("instance=20x20 reports=false tracking=none out=again", *pasted).status == 0
    assert plan_in("again")["cost"]["total"] == costs[0]
    assert cli("task=compare out=c", "task.filter=params.algorithm = 'sa'").status == 0
    assert [(row["configuration"], row["runs"]) for row in rows_of("c/summary.csv")] == [
        ("sa", "2")
    ]
    for bad in ("task.filter=algorithm is sa", "task.sweep=none-such"):
        status, _, err = cli("task=compare", bad)
        assert status == 2 and len(err.splitlines()) == 1


def test_different_models_and_different_data_are_never_pooled(cli, store):
    words = "algorithm=sa instance=file instance.path=h.csv max_iterations=5 reports=false"
    for demand, more in ((10, ""), (11, "seed=2"), (11, "seed=3 model.holding_cost=4")):
        sites = f"id,lat,lon,demand,role\n0,41,29,0,main\n1,41.1,29,{demand},\n"
        Path("h.csv").write_text(sites)
        assert cli(f"{words} {more}").status == 0
    assert cli("task=compare out=c").status == 0
    summary = rows_of("c/summary.csv")
    assert [row["runs"] for row in summary] == ["1", "1", "1"]
    assert len({row["instance"] for row in summary}) == 3
