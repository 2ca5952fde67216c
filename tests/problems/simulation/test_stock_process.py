"""One stock's days, against published figures and a simulator that follows every unit."""

from collections import Counter

import numpy as np
import pytest

from scndp.problems.model.products import Products, blood_groups
from scndp.problems.simulation import days
from scndp.problems.simulation.days import StockRules, draw_demand, run_stock
from scndp.problems.simulation.estimates import ratios
from scndp.problems.simulation.stocks import substitutes

# The FIFO cases of De Moor and others (2022), with the discounted cost of a year as Farrington and
# others ran them (joefarrington/viso_jax). The level and the last three are from the Markov chain.
# Shelf life, lead time, cost of waste, level, published cost, fill %, waste %, units held.
DE_MOOR = [
    (2, 1, 7, 7, 1474, 76.536, 1.517, 0.7826),
    (2, 1, 10, 6, 1485, 68.563, 0.679, 0.4773),
    (2, 2, 7, 9, 1495, 69.399, 1.136, 0.5762),
    (2, 2, 10, 9, 1504, 69.399, 1.136, 0.5762),
    (3, 1, 7, 8, 1435, 83.273, 0.183, 1.3258),
    (3, 1, 10, 8, 1436, 83.273, 0.183, 1.3258),
    (3, 2, 7, 10, 1456, 75.422, 0.128, 0.9375),
    (3, 2, 10, 10, 1457, 75.422, 0.128, 0.9375),
    (4, 1, 7, 8, 1430, 83.282, 0.005, 1.3369),
    (4, 1, 10, 8, 1430, 83.282, 0.005, 1.3369),
    (4, 2, 7, 10, 1453, 75.437, 0.004, 0.9469),
    (4, 2, 10, 10, 1453, 75.437, 0.004, 0.9469),
    (5, 1, 7, 8, 1430, 83.282, 0.0, 1.3372),
    (5, 1, 10, 8, 1430, 83.282, 0.0, 1.3372),
    (5, 2, 7, 10, 1453, 75.437, 0.0, 0.9472),
    (5, 2, 10, 10, 1453, 75.437, 0.0, 0.9472),
]
# Exact figures for the rules of joefarrington/bloodbank_marl. Levels of A and B, substitution,
# fill %, waste %, and the % of met demand that got its own group.
TWO_GROUPS = [
    ((4, 4), False, 75.157, 9.496, 100),
    ((6, 4), False, 83.427, 15.308, 100),
    ((6, 6), False, 91.697, 19.543, 100),
    ((4, 4), True, 78.491, 7.463, 92.284),
    ((6, 4), True, 90.184, 11.104, 89.933),
    ((6, 6), True, 94.098, 18.157, 96.709),
]
BATCH_OF_DAY = np.append(np.zeros(100, dtype=np.int64), np.arange(1, 21).repeat(20_000))


def rules(levels, shelf_days, lead_days, trucks=range(7), others=None, met_by=None):
    count = len(levels)
    return StockRules(
        np.array(levels),
        np.full(count, shelf_days),
        np.arange(count) if met_by is None else np.array(met_by),
        np.full((count, count), -1) if others is None else np.array(others),
        np.isin(np.arange(7), trucks),
        lead_days,
    )


def covers(amounts, per, truth, rounding):
    """Whether twice the 95% interval has the truth, as many figures are checked at once."""
    ((mean, _, high),) = ratios(amounts[:, None], per[:, None])
    assert high - mean < 0.01 * max(truth, 0.2)
    return abs(mean - truth) <= 2 * (high - mean) + rounding


@pytest.mark.parametrize(
    ("shelf", "lead", "waste_cost", "level", "published", "fill", "waste", "on_hand"), DE_MOOR
)
def test_de_moors_cases(shelf, lead, waste_cost, level, published, fill, waste, on_hand):
    rng = np.random.default_rng([shelf, lead, waste_cost])
    demand = np.round(rng.gamma(4, 1, (len(BATCH_OF_DAY), 1))).astype(np.int64)
    counts = run_stock(rng, rules([level], shelf, lead), demand, 0, BATCH_OF_DAY)[1:, 0]
    demanded, ordered, held, expired, short, _ = counts.T
    batch_days, discounted_year = np.full(20, 20_000), (1 - 0.99**365) / 0.01
    assert covers(demanded - short, demanded, fill / 100, 5e-6)
    assert covers(expired, ordered, waste / 100, 5e-6)
    assert covers(held, batch_days, on_hand, 5e-5)
    cost = 3 * ordered + 5 * short + waste_cost * expired + held
    assert covers(discounted_year * cost, batch_days, published, 1.0)


@pytest.mark.parametrize(("levels", "substitution", "fill", "waste", "own"), TWO_GROUPS)
def test_two_groups(levels, substitution, fill, waste, own):
    rng = np.random.default_rng(levels)
    demand = draw_demand(rng, 4.0, 1.0, np.array([0.5, 0.5]), np.ones(len(BATCH_OF_DAY)))
    others = [[-1, -1], [0, -1]] if substitution else None
    counts = run_stock(rng, rules(levels, 2, 1, others=others), demand, 0, BATCH_OF_DAY)
    demanded, ordered, _, expired, short, substituted = counts[1:].sum(axis=1).T
    assert covers(demanded - short, demanded, fill / 100, 5e-6)
    assert covers(expired, ordered, waste / 100, 5e-6)
    assert covers(demanded - short - substituted, demanded - short, own / 100, 5e-6)


def unit_by_unit(level, shelf_days, lead_days, trucks, demand):
    """Each day's units demanded, ordered, held, expired and short."""
    last_days, on_order = [], Counter()
    for day, wanted in enumerate(demand):
        ordered = 0
        if (day + lead_days) % 7 in trucks:
            ordered = on_order[day + lead_days] = level - len(last_days) - on_order.total()
        last_days += [day + shelf_days - 1] * on_order.pop(day, 0)
        short, last_days = max(0, wanted - len(last_days)), sorted(last_days)[wanted:]
        expired, last_days = last_days.count(day), [last for last in last_days if last > day]
        yield wanted, ordered, len(last_days), expired, short


@pytest.mark.parametrize("trucks", [(0,), (0, 3), (0, 2, 4)])
@pytest.mark.parametrize(("shelf", "lead"), [(28, 1), (7, 1), (31, 0), (7, 9), (300, 2)])
def test_every_day_equals_the_unit_by_unit_simulator(trucks, shelf, lead):
    rng, levels = np.random.default_rng([shelf, lead]), [0, 2, 9, 30]
    demand = draw_demand(rng, 2.0, 9.0, np.array([0.05, 0.003, 0.247, 0.7]), np.ones(1500))
    counts = run_stock(rng, rules(levels, shelf, lead, trucks), demand, 0, np.arange(1500))
    for group, level in enumerate(levels):
        expected = list(unit_by_unit(level, shelf, lead, trucks, demand[:, group].tolist()))
        assert (counts[:, group, :5] == expected).all()
    assert counts[..., days.EXPIRED].any() and counts[:, 1:, days.SHORT].any()


@pytest.mark.parametrize("scale", [1, 100_000])
def test_units_are_conserved_with_substitution(scale):
    rng, groups, lead = np.random.default_rng(scale), blood_groups(Products()), 2
    demand = draw_demand(
        rng, 3.0 * scale, 6.0 * scale, np.array([g.share for g in groups]), np.ones(700)
    )
    levels = scale * np.array([0, 3, 0, 4, 3, 12, 9, 4])
    stock = rules(levels, 9, lead, (0,), substitutes(groups), met_by=[4, 1, 7, 3, 4, 5, 6, 7])
    counts = run_stock(rng, stock, demand, 0, np.arange(700)).sum(axis=1)
    demanded, ordered, held, expired, short, substituted = counts.T
    assert (demanded == demand.sum(axis=1)).all()
    arrived = np.append(np.zeros(lead), ordered[:-lead])
    assert (np.cumsum(arrived - (demanded - short) - expired) == held).all()
    assert expired.any() and short[7:].any() and substituted.any() and counts.min() >= 0


def test_a_substitute_suits_the_patient_and_o_negative_is_the_last():
    groups = blood_groups(Products())
    order = {
        patient.name: [groups[donor].name for donor in row if donor >= 0]
        for patient, row in zip(groups, substitutes(groups), strict=True)
    }
    assert order["AB+"] == ["A+", "B+", "AB-", "O+", "A-", "B-", "O-"]
    assert (order["A+"], order["O-"]) == (["O+", "A-", "O-"], [])
    # AB+ is not stocked, and A+ stands in. Only B+ is left, which suits AB+ but not A+.
    stock = rules(
        [0, 0, 0, 9, 0, 0, 0, 0], 5, 0, (0,), substitutes(groups), [7, 5, 7, 3, 7, 5, 7, 7]
    )
    demand = np.array([[0, 2, 0, 0, 0, 3, 0, 0]])
    counts = run_stock(np.random.default_rng(0), stock, demand, 0, np.arange(1))[0, 5]
    assert counts[[days.DEMANDED, days.SUBSTITUTED, days.SHORT]].tolist() == [5, 2, 3]


@pytest.mark.parametrize(("mean", "dispersion"), [(2.0, 1.0), (50.0, 20.0), (3000.0, 1.5)])
def test_demand_has_the_moments_of_its_shares(mean, dispersion):
    shares = np.array([0.1, 0.0, 0.6, 0.3, 0.0])
    demand = draw_demand(np.random.default_rng(0), mean, dispersion, shares, np.ones(100_000))
    variances = shares**2 * mean * dispersion + shares * (1 - shares) * mean
    assert demand.mean(axis=0) == pytest.approx(shares * mean, rel=0.02)
    assert demand.var(axis=0) == pytest.approx(variances, rel=0.03)
    assert demand.sum(axis=1).var() == pytest.approx(mean * dispersion, rel=0.03)
