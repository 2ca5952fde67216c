"""Replay runs the recorded days themselves, from Python and from the command."""

import json
from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest

import scndp
from scndp.problems.simulation.replay import recorded_demand
from tests.problems.io.history.exports import (
    HEADER,
    MONDAY,
    daily_units,
    long_rows,
    read,
    sites_file,
    write,
)

ROUTES = {"banks": ["007"], "truck_routes": [["0", "007", "0"]]}
ROUTES["van_routes"] = [["007", "12", "H3", "007"]]


def plan_in(folder):
    (folder / "start.json").write_text(json.dumps(ROUTES))
    return scndp.read_plan(folder / "start.json")


def test_a_surge_that_was_held_back_is_short_in_its_own_week(tmp_path):
    """One group, whose level L is on the shelf less a week's 70 units by the Monday of a truck."""
    units = np.tile([4, 5, 1], (7 * 30, 1))
    units[7 * 26, 1] += 500
    rows = [[*HEADER, "group"], *([*row, "O-"] for row in long_rows(units))]
    instance, _ = read(tmp_path, rows, history_hold_back=6)
    outcome = scndp.simulate(instance, plan_in(tmp_path), weeks=100, replay=True)
    plan, baseline = outcome.replay.weekly["plan"], outcome.replay.weekly["baseline"]
    assert plan["demanded"] == baseline["demanded"] == [70] * 26 + [570] + [70] * 3
    level = outcome.simulation.plan.stocks[0].groups[-1].order_up_to
    # The Sunday's 10 units left after Monday's truck was ordered.
    assert plan["short"][1:27] == [0] * 25 + [570 - (level - 10)]
    assert outcome.replay.predicted["plan"]["demanded"] == pytest.approx(70, rel=0.05)


def test_recorded_groups_are_kept_and_missing_ones_are_drawn(tmp_path):
    day = [("12", 2, "RBC", "B-"), ("12", 3, "RBC", "A"), ("12", 1, "FFP", "AB+")]
    rows = [[MONDAY + timedelta(n), *each] for n in range(70) for each in day]
    instance, _ = read(tmp_path, [[*HEADER, "product", "group"], *rows])
    days = recorded_demand(instance, instance.history, 1, 0)(instance.index["12"])
    units = dict(zip((group.label for group in instance.blood_groups), days.T, strict=True))
    assert set(units["red cells B-"]) == {2} and set(units["plasma AB"]) == {1}
    assert set(units["red cells A+"] + units["red cells A-"]) == {3}
    assert 0 < units["red cells A-"].sum() < units["red cells A+"].sum()


def test_replay_needs_a_history(tmp_path):
    instance = scndp.read_sites(sites_file(tmp_path, weekly_demand=[5, 5, 5]), scndp.BLOOD)
    with pytest.raises(scndp.InputError, match=r"add instance\.history=FILE"):
        scndp.simulate(instance, plan_in(tmp_path), replay=True)


def test_the_command_fits_repeats_and_replays_with_no_patient_in_any_file(cli, tmp_path):
    rows = [[*row, "Ann Zyxwv"] for row in long_rows(daily_units(30, shared_sd=0.2))]
    write(tmp_path / "issues.csv", [[*HEADER, "Patient"], *rows])
    sites_file(tmp_path), plan_in(tmp_path)
    first = cli(
        "instance=file instance.path=sites.csv instance.history=issues.csv model=planning "
        "model.shared_sd=0 task=evaluate start=start.json tracking=none reports=false out=plan"
    )
    assert first.status == 0 and "no effect" not in first.err
    fit = json.loads(Path("plan/demand.json").read_text())
    assert fit["weeks"] == 30 and fit["shared_sd"] > 0.1 and fit["keys_set"] == ["model.weekdays"]
    second = cli(
        "settings=plan task=simulate task.replay=true task.weeks=100 reports=true out=days"
    )
    assert json.loads(Path("days/demand.json").read_text()) == fit
    assert "fitted to these same days" in " ".join(second.out.split())
    assert len(json.loads(Path("days/replay.json").read_text())["baseline"]["short"]) == 30
    page = Path("days/report.html").read_text(encoding="utf-8")
    assert "Shortage, week by week" in page and "How well the spread fits" in page
    saved = [file.read_bytes() for file in Path("days").rglob("*") if file.is_file()]
    assert not any(b"Zyxwv" in each for each in saved) and "Zyxwv" not in str((first, second))
    assert "Simulated" in second.out and "This plan, simulated" in page
