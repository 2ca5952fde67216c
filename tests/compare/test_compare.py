import csv
import shlex
from dataclasses import replace
from itertools import count
from pathlib import Path

import pytest

from scndp._compare.grouping import group
from scndp._compare.reading import Record, _job
from scndp._compare.statistics import ACROSS, PairTest, analyse, holm, seeds_needed
from scndp._compare.tables import write_tables
from scndp._compare.wording import blocks
from tests.command import QUICK, ROOT, plan_in
from tests.own_files import own_files as own_files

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
            name=f"{algorithm} seed={seed}",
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
    assert analysis.friedman_p == pytest.approx(6 / 6**8)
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
    assert next(blocks(analysis)).header[2:4] == ["Succeeded", "Failed"]


def test_a_repeated_seed_counts_once():
    records = runs("a", [1, 2]) + runs("a", [3, 4])
    assert analysed(records).summaries[0].mean == 1.5
    assert "Left out 2 runs (another run has the same settings and seed)" in said(records)


def test_incomplete_runs_are_named_and_never_count_as_failures():
    good, lost_cost, lost_parameters, killed = runs("a", [1, 1, 1, 1])
    records = [
        good,
        replace(lost_cost, cost=None),
        replace(lost_parameters, parameters={}),
        replace(killed, state="KILLED", cost=None),
        *runs("b", [2, 2, 2, 2]),
    ]
    analysis = analysed(records)
    assert analysis.summaries[0].failed == 0 and analysis.ranks[0].configuration == "a"
    for seed, reason in enumerate(["cost did not reach", "parameters did not", "interrupted"], 1):
        (line,) = (line for line in said(records).splitlines() if reason in line)
        assert f'"a seed={seed}" (run {records[seed].id})' in line


def test_an_interrupted_run_is_not_warned_of_once_its_job_has_finished():
    again = replace(runs("a", [1])[0], job="one")
    killed = replace(again, id="killed", state="KILLED", cost=None)
    assert "Left out" not in said([again, killed]) and len(group([again, killed]).left_out) == 1
    assert "Left out 1 run (interrupted)" in said([again, replace(killed, job="other")])
    first, resumed, other = (
        _job({"mlflow.parentRunId": "sweep", "scndp.overrides": words})
        for words in ("seed=1", "seed=1 resume=True", "seed=2")
    )
    assert first == resumed != other


def test_negative_and_zero_costs_rank_as_any_others():
    for costs in ([-5, -4], [0, 1]):
        analysis = analysed(runs("a", [costs[1]] * 3 + [None]) + runs("b", [costs[0]] * 4))
        assert analysis.ranks[0][:2] == ("b", 1)
        assert analysis.tests["p"][0].better == "b"


def test_there_is_no_best_setting_on_a_tie():
    records = runs("a", [1, 2], algorithm__x="1") + runs("a", [2, 1], algorithm__x="2")
    records += runs("a", [3, 3], algorithm__x="3")
    assert "best setting" not in said(records).lower()
    assert "tie for first place by mean rank: a x=1, a x=2." in said(records)
    assert "Best setting" in said(records[2:])


def test_runs_of_an_edited_file_are_not_pooled():
    records = runs("m.A", [1], algorithm_digest="111111") + runs("m.A", [2], algorithm_digest="22")
    assert set(group(records).overrides) == {"m.A code=111111", "m.A code=22"}


def test_a_key_that_an_older_run_lacks_splits_nothing():
    old, _ = runs("a", [1, 1])
    _, new = runs("a", [2, 2], algorithm__later="3", model__later="4")
    assert [
        (row.instance, row.configuration, row.runs) for row in analysed([old, new]).summaries
    ] == [("p", "a", 2)]


def test_operators_are_settings():
    records = runs("a", [1], operators__strings="0.0") + runs("a", [2])
    records += runs("a", [3], operators__mine="moves.Mine", operators__mine__size="1")
    assert len(group(records).overrides) == 3
    assert "algorithm=a operators.mine=null operators.strings=0" in said(records)


def test_a_name_leaves_out_what_a_run_does_without():
    records = runs("a", [1]) + runs("a", [2], operators__mine="m.M", algorithm_digest="123456")
    assert list(group(records).overrides) == ["a", "a operators.mine=m.M"]


def test_an_operator_earns_its_share_of_the_gain_over_its_share_of_the_time():
    def use(gain, seconds):
        return {"tried": 10, "gain": gain, "seconds": seconds}

    small, large = runs("a", [1]) + runs("a", [1000], "q")
    records = [
        replace(small, operators={"slow": use(1, 3), "quick": use(1, 1), "off": {"tried": 0}}),
        replace(large, operators={"slow": use(0, 30), "quick": use(900, 10)}),
        *runs("released", [1]),
    ]
    found = [
        (u.operator, u.gain_percent, u.time_percent, u.earning) for u in analysed(records).operators
    ]
    assert found == [("quick", 75, 25, 3), ("slow", 25, 75, pytest.approx(1 / 3))]
    assert [use.earning_per_try for use in analysed(records).operators] == [1.5, 0.5]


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
    assert cli(f"-m {QUICK} seed=1,2 start=missing.json").status == 2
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
    assert (
        cli("task=compare task.formats=[] out=c", "task.filter=params.algorithm = 'sa'").status == 0
    )
    assert [(row["configuration"], row["runs"]) for row in rows_of("c/summary.csv")] == [
        ("sa", "2")
    ]
    for bad in ("task.filter=algorithm is sa", "task.sweep=none-such"):
        status, _, err = cli("task=compare", bad)
        assert status == 2 and len(err.splitlines()) == 1
    assert "The latest sweeps: " in err
    Path("s").rename("moved")
    assert cli(f"-m {QUICK} seed=3,4").status == 0
    assert cli("task=compare task.formats=[] task.sweep=moved out=c").status == 0
    assert rows_of("c/summary.csv") == summary


def test_different_models_and_different_data_are_never_pooled(cli, store):
    words = "algorithm=sa instance=file instance.path=h.csv max_iterations=5 reports=false"
    for demand, more in ((10, ""), (11, "seed=2"), (11, "seed=3 model.holding_cost=4")):
        sites = f"id,lat,lon,demand,role\n0,41,29,0,main\n1,41.1,29,{demand},\n"
        Path("h.csv").write_text(sites)
        assert cli(f"{words} {more}").status == 0
    assert cli("task=compare task.formats=[] out=c").status == 0
    summary = rows_of("c/summary.csv")
    assert [row["runs"] for row in summary] == ["1", "1", "1"]
    assert len({row["instance"] for row in summary}) == 3


def test_a_users_own_problem_and_its_operators(cli, store, own_files):
    own_files("tour.py", (ROOT / "examples/tour.py").read_text())
    words = "problem=tour.Tour problem.cities=8,9 algorithm=sa,tabu max_iterations=20"
    assert cli(f"-m {words}").status == 0
    status, out, _ = cli("task=compare task.formats=[] out=c")
    assert status == 0 and "Earning" in out
    instances = [row["instance"] for row in rows_of("c/summary.csv")]
    assert instances == [f"tour.Tour problem.cities={cities}" for cities in (8, 8, 9, 9)]
    shares = [float(row["time_percent"]) for row in rows_of("c/operators.csv")]
    assert sum(shares) == pytest.approx(200)
