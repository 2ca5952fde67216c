import pytest

from benchmarks import bounds, chapter5, journal
from benchmarks.chapter5_plots import FACTORS
from scndp.problems.model.scenarios import SCENARIOS


def test_the_smallest_size_matches_table_5_16_and_resumes(tmp_path, monkeypatch):
    arguments = ["--quick", "--sizes", "10", "--out", str(tmp_path)]
    monkeypatch.setattr(chapter5, "QUICK", chapter5.Effort(1, 10, 2000))
    chapter5.main(arguments)
    page = (tmp_path / "chapter5.md").read_text(encoding="utf-8")
    rows = [line.split(" | ") for line in page.splitlines() if " optimal | 2 |" in line]
    assert len(rows) == 13
    for row in rows:
        published, ours = (float(row[column].replace(",", "")) for column in (3, 7))
        assert ours == pytest.approx(published, abs=0.25)
    for name in ("comparison.png", "parts-10.png", "sensitivity-10.png"):
        assert name in page
        assert (tmp_path / name).read_bytes().startswith(b"\x89PNG")

    monkeypatch.setattr(journal, "solve_fully", lambda *_, **__: pytest.fail("solved again"))
    cases = chapter5.measure(chapter5.Journal(tmp_path / "runs"), [10], chapter5.QUICK)
    assert chapter5.report(cases, [10], chapter5.QUICK, [10]) == page


def test_the_plots_use_each_scenario_for_the_value_that_it_sets():
    varied = {n: level for levels in FACTORS.values() for level, n in levels.items() if n != 1}
    assert sorted(varied) == list(range(2, 14))
    assert all(SCENARIOS[number].label.endswith(f" {level}") for number, level in varied.items())


def test_a_bound_above_a_known_plan_fails_the_benchmark():
    assert bounds.proven_gap("10x10", 2624.57, 2624.57 / 1.02) == pytest.approx(2)
    with pytest.raises(SystemExit, match="above a known plan"):
        bounds.proven_gap("10x10", 2624.57, 2624.58)
