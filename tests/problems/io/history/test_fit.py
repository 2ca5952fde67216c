"""What is fitted to a history, and which of its weeks count."""

import statistics
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

import scndp
from scndp.problems.io.history.fit import shared_sd
from tests.problems.io.history.exports import HEADER, MONDAY, daily_units, long_rows, read

KOREA = (1.26, 1.22, 1.14, 1.15, 1.16, 0.64, 0.43)


def fitted(folder, units, *more, **keys):
    return read(folder, [HEADER, *long_rows(units)], *more, **keys)


def weekly(units):
    return units.reshape(-1, 7, 3).sum(axis=1)


def test_empty_weeks_count(tmp_path):
    units = daily_units()
    instance, notes = fitted(tmp_path, units)
    assert (weekly(units)[:, 2] == 0).sum() > 15 and notes == ""
    for site, totals in zip(instance.sites[1:], weekly(units).T.tolist(), strict=True):
        assert site.weekly_demand == pytest.approx(statistics.mean(totals))
        assert site.weekly_sd == pytest.approx(statistics.stdev(totals))


@pytest.mark.parametrize("swing", [0, 0.15])
def test_sharing_and_weekdays_are_recovered(tmp_path, swing):
    units = daily_units(104, (400, 300, 200), swing, KOREA)
    model = fitted(tmp_path, units, scndp.SERVICE)[0].model
    assert model.shared_sd == pytest.approx(swing, abs=0.025 * bool(swing))
    assert model.weekdays == pytest.approx(KOREA, abs=0.03)


def test_chance_is_seldom_taken_for_sharing():
    deviations = np.random.default_rng(1).normal(0, 0.3, (200, 20, 104))
    assert sum(shared_sd(each, np.full(20, 100.0)) > 0 for each in deviations) <= 4


def test_the_weekdays_are_the_networks_where_hospitals_differ(tmp_path):
    units = daily_units(means=(700, 35, 35)) * [5, 1, 1]
    units[5::7, 1:] = units[6::7, 1:] = 0
    totals = units.reshape(52, 7, 3).sum(axis=(0, 2))
    weekdays = fitted(tmp_path, units)[0].model.weekdays
    assert weekdays == pytest.approx(totals / totals.mean(), abs=1e-4)


def test_a_hospital_that_starts_or_stops_is_fitted_while_it_reported(tmp_path):
    units = daily_units()
    units[: 7 * 20 + 3, 0] = units[7 * 40 :, 1] = 0
    instance, notes = fitted(tmp_path, units)
    means = weekly(units)[21:, 0].mean(), weekly(units)[:39, 1].mean()
    assert instance.demand[1:3] == pytest.approx(means)
    assert "(St Mary's) starts by 2023-05-29" in notes and "Nord) stops after 2023-09-25" in notes
    assert instance.model.shared_sd == 0 and "trend" not in notes


def test_a_hospital_that_orders_in_lots_has_not_paused(tmp_path):
    units = daily_units()
    units[:, 2] = 40 * (np.random.default_rng(1).random(len(units)) < 0.03)
    instance, notes = fitted(tmp_path, units)
    assert notes == "" and instance.demand[3] == pytest.approx(units[:, 2].sum() / 52)


def test_a_gap_is_left_out_and_a_closed_weekend_is_not(tmp_path):
    units = daily_units(53, weekdays=(1.4,) * 5 + (0, 0))
    units[72:86] = 0
    instance, notes = fitted(tmp_path, units)
    assert "no hospital has any units from 2023-03-15 to 2023-03-28" in notes
    kept = np.delete(weekly(units), [10, 11, 12, 52], axis=0)
    assert instance.demand[1:] == pytest.approx(kept.mean(axis=0))
    assert instance.model.weekdays[5:] == (0, 0)


def test_a_trend_is_named_with_the_growth_that_follows_it(tmp_path):
    units = np.outer(np.linspace(80, 120, 364), [1, 1, 1]).round().astype(int)
    assert "model.growth=1.20" in fitted(tmp_path, units)[1]


def test_a_return_cancels_the_issue_before_it(tmp_path):
    units = np.full((28, 3), 2)
    units[7, 0] = -3
    records = fitted(tmp_path, units)[0].history.records["007"]
    assert np.bincount(records.day, records.units)[4:9].tolist() == [2, 1, 0, 0, 2]


def test_a_short_history_says_so_and_keeps_the_models_spread(tmp_path):
    instance, notes = fitted(tmp_path, daily_units(4), scndp.SERVICE)
    assert "too short to trust, at 4 whole weeks" in notes and instance.model.shared_sd == 0.07
    assert instance.sites[1].weekly_sd == scndp.SERVICE.usual_sd(instance.demand[1])


def test_weekly_totals_give_no_weekdays(tmp_path):
    rows = [[MONDAY + timedelta(7 * week + 4), "12", 30 + week % 2] for week in range(10)]
    instance, _ = read(tmp_path, [HEADER, *rows])
    assert (instance.demand[2], instance.history.fitted_weeks) == (30.5, 10)
    assert instance.model.weekdays is None


def test_a_hospital_with_no_records_keeps_the_sites_files_demand(tmp_path):
    units = daily_units(means=(70, 0, 0))
    columns = {"weekly_demand": [500, 9, ""]}
    instance, notes = fitted(tmp_path, units, columns=columns)
    assert instance.demand == pytest.approx([0, units.sum() / 52, 9, 0])
    assert "no units for 12 (Hôpital Nord)" in notes and "1 hospital with no units kept" in notes
    assert "H3" not in fitted(tmp_path, units, columns=columns, skip_no_demand=True)[0].index


def test_weeks_that_are_held_back_do_not_reach_the_fit(tmp_path):
    units = daily_units(40, shared_sd=0.2)
    held, cut = fitted(tmp_path, units, history_hold_back=10)[0], fitted(tmp_path, units[:210])[0]
    assert (held.sites, held.model) == (cut.sites, cut.model)
    with pytest.raises(scndp.InputError, match="has 40 whole weeks"):
        fitted(tmp_path, units, history_hold_back=40)


def test_what_the_caller_gives_wins(tmp_path):
    units = daily_units(shared_sd=0.2)
    changed = fitted(tmp_path, units, replace(scndp.BLOOD, shared_sd=0.01))[0]
    assert changed.model.shared_sd == 0.01 and changed.model.weekdays is not None
    named = fitted(tmp_path, units, given=["model.shared_sd"], sd_ratio=0.3)[0]
    assert named.model.shared_sd == 0 and named.history.shared_sd > 0.15
    assert named.sites[1].weekly_sd == 0.3 * named.demand[1]
