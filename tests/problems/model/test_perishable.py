"""The keys of perishable stock, its order-up-to levels, and its price."""

import re
from dataclasses import asdict, replace

import numpy as np
import pytest
from scipy.stats import nbinom, poisson

from scndp.conf.schema import build
from scndp.framework import InputError
from scndp.problems.model.parameters import BLOOD, PLANNING, Model
from scndp.problems.model.perishable.demand import capped_chances, quantile
from scndp.problems.model.perishable.levels import product_levels
from scndp.problems.model.perishable.table import group_table
from scndp.problems.model.products import blood_groups
from scndp.problems.model.stock import has_normal_cost, product_units, stock_prices, stream_costs

ALL_PRODUCTS = (
    "truck.trips_per_week=3 products.red_cells.share=0.7 products.platelets.share=0.1 "
    "products.plasma.share=0.2"
)
PLATELETS = "products.red_cells.share=0 products.platelets.share=1"


def blood(keys=""):
    values = {}
    for key, value in (word.removeprefix("model.").split("=") for word in keys.split()):
        *parents, leaf = key.split(".")
        node = values
        for parent in parents:
            node = node.setdefault(parent, {})
        node[leaf] = float(value)
    return build(Model, values, "model.", BLOOD)


def stock_costs(model, mean, variance):
    """Of single hospitals on the usual truck."""
    return stream_costs(model, model.usual_supply, 0, 1, mean, variance)[0]


def red_cells(model, mean, variance):
    sums = np.array([[mean], [variance], [0.0]])
    return product_levels(model, model.usual_supply, "red_cells", 1.0, sums)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("products.platelets.share=0.06 truck.trips_per_week=2", "sum to 1.06"),
        ("products.red_cells.share=0", "sum to 0,"),
        (f"{ALL_PRODUCTS} products.red_cells.share=0.66 products.plasma.share=0.22", "sum to 0.98"),
        (
            f"{ALL_PRODUCTS} products.red_cells.share=66 products.platelets.share=6 "
            "products.plasma.share=22",
            "sum to 94",
        ),
        ("products.red_cells.groups.o_neg=0.1", "red_cells.groups sum to 1.056"),
        ("products.plasma.groups.ab=0", "plasma.groups sum to 0.929"),
        (PLATELETS, "platelets.shelf_days is 5, but trucks come up to 7 days apart"),
        ("products.red_cells.shelf_days=3 truck.trips_per_week=2", "up to 4 days apart"),
        ("products.red_cells.shelf_days=1", "shelf_days is 1"),
        ("products.plasma.shelf_days=0", "whole number from 1"),
        ("truck.trips_per_week=0.5", "whole number from 1 to 7"),
        ("truck.trips_per_week=14", "whole number from 1 to 7"),
        ("lead_days=-1", "whole number from 0"),
    ],
)
def test_an_impossible_setting_is_refused_with_a_value_that_does(keys, cause):
    with pytest.raises(InputError, match=re.escape(cause)) as refusal:
        blood(keys)
    assert blood(f"{keys} {re.search('; (.*) would do', str(refusal.value))[1]}").is_perishable


def test_normal_stock_allows_any_trucks():
    assert has_normal_cost(replace(PLANNING, truck=replace(PLANNING.truck, trips_per_week=0.5)))
    assert not has_normal_cost(BLOOD)


def test_trucks_are_spread_over_the_week():
    days = [blood(f"truck.trips_per_week={trips}").truck_days for trips in (1, 2, 3, 5)]
    assert days == [(0,), (0, 3), (0, 2, 4), (0, 1, 2, 4, 5)]


def test_groups_are_compatible_by_abo_and_rhd():
    groups = blood_groups(blood(ALL_PRODUCTS).products)
    donors = {g.label: {d.name for d in groups if g.can_take(d)} for g in groups}
    assert donors == {
        "red cells O-": {"O-"},
        "red cells O+": {"O-", "O+"},
        "red cells A-": {"O-", "A-"},
        "red cells B-": {"O-", "B-"},
        "red cells A+": {"O-", "O+", "A-", "A+"},
        "red cells B+": {"O-", "O+", "B-", "B+"},
        "red cells AB-": {"O-", "A-", "B-", "AB-"},
        "red cells AB+": {"O-", "O+", "A-", "A+", "B-", "B+", "AB-", "AB+"},
        "platelets": {""},
        "plasma AB": {"AB"},
        "plasma A": {"A", "AB"},
        "plasma B": {"B", "AB"},
        "plasma O": {"O", "A", "B", "AB"},
    }
    assert all(group.stand_in in {None, *donors[group.label]} for group in groups)


@pytest.mark.parametrize(
    ("weekly", "stocked"),
    [
        (0.5, {"O-": 1.0}),
        (2, {"O+": 0.873, "O-": 0.127}),
        (2.3, {"A+": 0.447, "O-": 0.553}),
        (10, {"B+": 0.132, "A+": 0.447, "O+": 0.294, "O-": 0.127}),
    ],
)
def test_a_group_that_is_seldom_needed_passes_to_its_stand_in(weekly, stocked):
    levels = red_cells(BLOOD, weekly, weekly)
    found = levels.daily_mean[0] * 7 / weekly
    shares = {group.name: share for group, share in zip(levels.groups, found, strict=True)}
    assert shares == pytest.approx(dict.fromkeys(shares, 0.0) | stocked)
    met = np.bincount(levels.met_by[0], list(asdict(BLOOD.products.red_cells.groups).values()))
    assert met == pytest.approx(found)


@pytest.mark.parametrize("chance", [0.5, 0.97, 0.9999])
def test_quantiles_are_scipys(chance):
    rng = np.random.default_rng(0)
    mean, dispersion = 10 ** rng.uniform(-3, 7, 300), 1 + 10 ** rng.uniform(-3, 5, 300)
    expected = nbinom.ppf(chance, mean / (dispersion - 1), 1 / dispersion)
    assert (quantile(chance, mean, dispersion) == expected).all()
    assert (quantile(chance, mean, np.ones(300)) == poisson.ppf(chance, mean)).all()


@pytest.mark.parametrize("skew", [1.0, 1.5, 5.0])
def test_the_chances_of_demand_have_the_moments_asked_for(skew):
    chances, units = capped_chances(1024, 30.0, 4.0, skew), np.arange(1025)
    moments = [chances @ (units - 30.0) ** power for power in range(4)]
    third = 30 + 3 * 30 * 3 + skew * 2 * 30 * 3**2
    assert moments == pytest.approx([1, 0, 120, third], rel=1e-3, abs=1e-4)


def test_a_level_covers_the_longest_gap_and_the_lead_time():
    model, mean, variance = blood("truck.trips_per_week=2 lead_days=2"), 900.0, 20_000.0
    shares = np.array([group.share for group in blood_groups(model.products)])
    means = shares * mean * 6 / 7
    variances = (shares**2 * variance + shares * (1 - shares) * mean) * 6 / 7
    expected = nbinom.ppf(0.97, means**2 / (variances - means), means / variances)
    assert (red_cells(model, mean, variance).order_up_to == expected).all()
    sums = np.reshape([mean, variance, 0.0], (3, 1, 1))
    prices = stock_prices(model, model.usual_supply, sums, np.zeros(1))
    assert [*prices.safety_stock, *prices.order_up_to] == pytest.approx(
        [expected.sum() - means.sum(), expected.sum()]
    )


@pytest.fixture
def priced_anew(monkeypatch):
    """Prices small stocks as a new process would, with this cache folder."""

    def price(folder, means=(0.0, 0.3, 7.0, 9.0, 12.0)):
        monkeypatch.setenv("NUMBA_CACHE_DIR", str(folder))
        group_table.cache_clear()
        mean = np.array(means)
        return np.array(list(stock_costs(BLOOD, mean, 1.3 * mean).values())).T.tolist()

    yield price
    group_table.cache_clear()


def test_a_price_depends_neither_on_other_stocks_nor_on_earlier_calls(priced_anew, tmp_path):
    alone = [priced_anew(tmp_path / "alone", [mean])[0] for mean in (0.0, 0.3, 7.0, 9.0, 12.0)]
    assert priced_anew(tmp_path / "together") == alone


def test_the_table_is_kept_and_survives_a_bad_file_or_folder(priced_anew, tmp_path, monkeypatch):
    prices = priced_anew(tmp_path)
    (file,) = (tmp_path / "stock-tables").iterdir()
    content = bytearray(file.read_bytes())
    content[len(content) // 2] ^= 1
    for damaged in (content, content[:100], b""):
        file.write_bytes(damaged)
        assert priced_anew(tmp_path) == prices
    assert priced_anew(file / "not a folder") == prices
    monkeypatch.setattr("scndp.problems.model.perishable.table.simulate_groups", None)
    assert priced_anew(tmp_path) == prices


def test_any_totals_have_a_price():
    mean, variance = np.meshgrid([0, 1e-300, 1e-4, 1e7, 1e15], [0, 1e7, 1e28])
    for cost in stock_costs(BLOOD, mean, variance).values():
        assert cost.shape == mean.shape
        assert np.isfinite(cost).all() and (cost >= 0).all() and not cost[:, 0].any()
    assert stock_costs(BLOOD, np.empty(0), np.empty(0))["expiry"].shape == (0,)


def test_a_vast_steady_stock_holds_three_days_of_demand():
    # After the seven days of a week, it holds 6, 5, ... 0 days' demand.
    held, expired, short, _ = product_units(red_cells(BLOOD, 7e9, 7e9))
    assert held == pytest.approx(3e9, rel=0.002)
    assert expired + short < 1e-5 * held


def test_a_stock_that_holds_nothing_lacks_all_its_demand():
    units = product_units(red_cells(BLOOD, 0.01, 0.01))
    assert np.ravel(units) == pytest.approx([0, 0, 0.01, 0])
