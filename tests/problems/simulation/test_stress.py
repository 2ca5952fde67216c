"""Shocks to tiny networks whose hospitals need the same units every day, worked out by hand."""

import json
from dataclasses import replace

import numpy as np
import pytest

from scndp.framework import InputError
from scndp.problems.model.evaluation import evaluate
from scndp.problems.model.instance import Instance, Role, Site
from scndp.problems.model.parameters import BLOOD, SERVICE
from scndp.problems.model.plan import Plan
from scndp.problems.model.products import RedCellGroups
from scndp.problems.simulation import days, stress
from scndp.problems.simulation.demand import random_demand
from scndp.problems.simulation.harms import StressOptions
from scndp.problems.simulation.shocks import Network, Round, surge_units

#: Along one road, at a km a minute: each site's km, and its units a day.
ROAD = {"m": (0, 0), "a": (10, 4), "a1": (30, 6), "b": (40, 5), "b1": (45, 5), "n": (100, 0)}
BANKS = Plan(("a", "b"), (("m", "a", "b", "m"),), (("a", "a1", "a"), ("b", "b1", "b")))


def road(trucks=7, level=30, reserve=0, ids="m a a1 b b1", **keys):
    """Only O- is needed, and every stock orders up to `level`, a day before its truck."""
    only_o_neg = RedCellGroups(*[0.0] * 7, o_neg=1.0)
    red = replace(BLOOD.products.red_cells, groups=only_o_neg, least_level=level)
    model = replace(
        BLOOD,
        truck=replace(BLOOD.truck, trips_per_week=trucks),
        products=replace(BLOOD.products, red_cells=red),
        **{"speed_kmh": 60, "lead_days": 1, "service_level": 0.5, "reserve": reserve} | keys,
    )
    places = {id: ROAD[id] for id in ids.split()}
    sites = [
        Site(id, 41, 29 + km / 100, 7.0 * daily, role=Role.HOSPITAL if daily else Role.MAIN)
        for id, (km, daily) in places.items()
    ]
    km = np.array([km for km, _ in places.values()], dtype=float)
    return Instance("road", tuple(sites), model, abs(km - km[:, None]))


def steadily(instance, plan=BANKS, **options):
    def draw(seed, weeks):
        return lambda site: np.outer([round(instance.demand[site] / 7)] * 7 * weeks, [0] * 7 + [1])

    priced = evaluate(instance, plan)
    return stress.stress_networks(instance, priced, None, StressOptions(**options), 1, draw).plan


def of(harms, site):
    return next(harm for harm in harms if harm.site == site)


def test_a_lost_banks_hospitals_draw_on_their_nearest_source():
    # a goes to the main bank, and a1 to b, which is then asked for 16 a day. With two days'
    # orders under way, 30 units serve 15 a day: it opens with 20, and is 2 short every second day.
    harm = of(steadily(road()).losses, "a")
    assert (harm.hospitals, harm.longest_drive, harm.driven.mean) == (2, 10, 70)
    assert harm.short == (6, 6, 6)
    assert (harm.affected.mean, harm.runs_out.mean, harm.days_to_run_out.mean) == (4, 1, 1)


def test_reserves_go_first():
    # a1's 12 units last two of the seven days, which leaves b two of its short days.
    harm = of(steadily(road(reserve=12)).losses, "a")
    assert (harm.from_reserves.mean, harm.driven.mean, harm.short.mean) == (24, 46, 4)
    assert harm.days_to_run_out.mean == 3


def test_a_main_bank_that_takes_over_is_never_short():
    plan = Plan(("a",), (("m", "a", "m"),), (("a", "a1", "a"),))
    harm = of(steadily(road(ids="m a a1"), plan).losses, "a")
    assert (harm.short.mean, harm.driven.mean, harm.longest_drive) == (0, 70, 30)
    assert harm.days_to_run_out is None


@pytest.mark.parametrize(("reserve", "short"), [(0, 120), (3, 108)])
def test_without_the_only_main_bank_stocks_run_down(reserve, short):
    # Each bank has 10 left from the day before, and needs 70. Each has two hospitals' reserves.
    harm = steadily(road(reserve=reserve)).losses[0]
    assert (harm.site, harm.hospitals, harm.can_fetch, harm.short.mean) == ("m", 4, False, short)
    assert harm.days_to_run_out.mean == 1


def test_another_main_bank_sends_the_first_truck_a_day_late():
    # At a level of 24, each bank has 4 left for the 10 of the day on which no truck comes.
    harms = steadily(road(level=24, ids="m a a1 b b1 n")).losses
    assert (of(harms, "m").short.mean, of(harms, "m").can_fetch) == (12, True)
    assert (of(harms, "n").short.mean, of(harms, "n").hospitals) == (0, 0)


def test_a_main_banks_own_vans_are_lost_with_it():
    # a is stranded, once its reserve of 3 is used: 4 a day for 7 days.
    instance = road(ids="m a", reserve=3, main_vans=True)
    (harm,) = steadily(instance, Plan((), (), (("m", "a", "m"),))).losses
    assert (harm.short.mean, harm.longest_drive, harm.days_to_run_out.mean) == (25, None, 0)


def test_a_surge_takes_the_reserve_and_then_the_stock():
    # The bank opens with 20, for its usual 10 and the 48 beyond the reserve. The next day's truck
    # brings the 10 that were ordered before the surge.
    surges = steadily(road(reserve=2), surge=50).surges
    assert [harm.short.mean for harm in surges] == [38] * 4
    assert (of(surges, "a1").driven.mean, of(surges, "a").driven.mean) == (48, 0)
    assert [harm.site for harm in steadily(road()).surges] == ["a", "b"]
    assert [harm.site for harm in steadily(road(), surge_at=("b1",)).surges] == ["b1"]


def test_a_surge_is_felt_until_the_weekly_truck():
    # Whichever day it strikes, the 100 that were ordered up to must serve 8 days' 32 and the 150.
    plan = Plan((), (("m", "a", "m"),), ())
    (harm,) = steadily(road(trucks=1, level=100, ids="m a"), plan).surges
    assert harm.short.mean == pytest.approx(82)
    assert harm.days_to_run_out.mean == 0


def test_a_supply_cut_fills_a_share_of_each_order():
    # With no lead time, a bank that is empty orders 16 and gets 8 of the 10 that it needs. On the
    # first day it had 6 left and got 5; on the second it had 1 and got 8, with a half rounded up.
    cut = steadily(road(level=16, lead_days=0), supply=0.5, cut_days=10).cut
    assert cut.short.mean == 2 * (0 + 1 + 8 * 2)
    assert (cut.hospitals, cut.days_to_run_out.mean) == (4, 1)
    assert steadily(road(level=16), supply=0, groups=("a_pos", "plasma")).cut.short.mean == 0


def varied():
    sites = [replace(s, weekly_sd=s.weekly_demand / 2) for s in road(ids=" ".join(ROAD)).sites]
    sites[2] = replace(sites[2], platelets_share=0.4)
    return replace(road(ids=" ".join(ROAD)), sites=tuple(sites), model=SERVICE)


def test_no_shock_does_exactly_no_harm():
    instance, nothing = varied(), StressOptions(days=0, surge=0, supply=1)
    found = stress.stress_networks(instance, evaluate(instance, BANKS), None, nothing, 3).plan
    for harm in (*found.losses, *found.surges, found.cut):
        assert {harm.short, harm.driven, harm.affected, harm.runs_out} == {(0, 0, 0)}


@pytest.mark.parametrize("lead_days", [0, 2])
def test_units_are_conserved(lead_days):
    instance = varied()
    instance = replace(instance, model=replace(SERVICE, lead_days=lead_days))
    network = Network(instance, "the plan", evaluate(instance, BANKS))
    trials = Round(network, 7, 1, lambda seed, weeks: random_demand(instance, seed, weeks))
    extra = trials._no_demand()
    extra[:, 3] = surge_units(instance, 40)
    half = days.Disruption(lead_days, 7, np.full(extra.shape[-1], 0.5), True)
    usual, shocked = trials.counts(0, extra, half).sum(axis=3)
    assert (shocked - usual)[..., days.DEMANDED].sum() == extra.sum()
    # Both start from the same shelf. What was ordered in the last days has yet to come.
    more = shocked - usual
    came = more[:, : more.shape[1] - lead_days, days.ORDERED].sum(axis=1)
    used, expired = more[..., days.DEMANDED] - more[..., days.SHORT], more[..., days.EXPIRED]
    assert came.any() and expired.any()
    assert (came - (used + expired).sum(axis=1) == more[:, -1, days.HELD]).all()


def test_half_of_a_surge_needs_group_o():
    instance = varied()
    units = dict(zip(instance.blood_groups, surge_units(instance, 150), strict=True))
    assert sum(n for group, n in units.items() if group.product == "red_cells") == 150
    assert sum(n for group, n in units.items() if group.name in ("O-", "O+")) == 75


def test_the_worst_losses_get_more_trials_until_they_are_known():
    instance = varied()
    priced = evaluate(instance, BANKS)
    found = stress.stress_networks(instance, priced, priced, StressOptions(surge_at=()), 1)
    assert found.plan == found.baseline and found.notes == ()
    assert max(harm.trials for harm in found.plan.losses) > found.plan.cut.trials
    for loss in json.loads(found.json_text())["plan"]["losses"]:
        assert loss["short"]["high"] - loss["short"]["mean"] <= max(
            0.1 * loss["short"]["mean"], 0.1
        )


@pytest.mark.parametrize(
    "keys", [{"days": -1}, {"supply": 1.5}, {"groups": ("O",)}, {"surge_at": ("m",)}]
)
def test_a_bad_key_is_named(keys):
    with pytest.raises(InputError, match=f"task.{next(iter(keys))}"):
        steadily(road(), **keys)
