"""The cost of holding stock. The plain evaluator, the search and the MILP all take it from here.

A stock is a bank with its hospitals, or one directly supplied hospital. Its cost depends on the
mean and the variance of its weekly demand, each summed over its hospitals. Perishable stock's also
depends a little on a third such sum, its lumpiness. Without that, it is priced as one hospital.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scndp.problems.model.instance import Floats, Instance
from scndp.problems.model.parameters import Model
from scndp.problems.model.perishable.levels import GroupLevels as GroupLevels
from scndp.problems.model.perishable.levels import covered_days
from scndp.problems.model.perishable.levels import group_levels as group_levels
from scndp.problems.model.products import BloodGroup
from scndp.problems.model.terms import defining, pool_costs
from scndp.problems.model.vehicles import Supply


class NormalRates(NamedTuple):
    """Under normal demand, a stock costs `per_sd * sqrt(variance) + per_unit * mean` a week."""

    per_sd: float
    per_unit: float


class StockLevels(NamedTuple):
    """In units. Safety stock is what `order_up_to` holds beyond the mean demand that it covers."""

    safety_stock: Floats
    order_up_to: Floats


class StockUnits(NamedTuple):
    """Units on the shelf at the end of a day, and units expired and short in a week."""

    held: Floats
    expired: Floats
    short: Floats


def site_demand(instance: Instance) -> Floats:
    """What each site adds to the stock that serves it, indexed [figure, stream, site].

    The figures are the weekly mean, variance and lumpiness, and each adds up over a stock's sites.
    Stream 0 is all products together. Only where hospitals differ in their shares of the products
    are there three more: red cells, platelets and plasma.
    """
    figures = instance.demand, hospital_variances(instance), hospital_lumpiness(instance)
    return np.array(figures)[:, None]


def fetch_km(instance: Instance) -> Floats:
    """For each site, the km from its nearest main bank."""
    km: Floats = instance.km[list(instance.main_banks)].min(axis=0)
    return np.where(np.isfinite(km), km, 0.0)


def weekly_costs(model: Model, supply: Supply, sums: Floats, fetch_km: Floats) -> dict[str, Floats]:
    """The cost of each stock by part, from its sums of `site_demand`: [figure, stream, stock]."""
    return stock_costs(supplied(model, supply), *sums[:, 0])


def stream_costs(
    model: Model, supply: Supply, stream: int, streams: int, mean: Floats, variance: Floats
) -> tuple[dict[str, Floats], Floats]:
    """One stream's share of `weekly_costs`, for the search's table, which leaves lumpiness out.

    Returns the parts for a stock at a main bank, and what each km from there adds to their sum.
    """
    return stock_costs(supplied(model, supply), mean, variance), np.zeros(np.shape(mean))


def spoiled_streams(model: Model, supply: Supply, streams: int) -> list[bool]:
    """For each stream, whether a stock with any demand in it may not be supplied so seldom."""
    return [False] * streams


def reserve_costs(instance: Instance) -> tuple[Floats, Floats]:
    """For each site, what its reserve costs however it is supplied, and what more by van."""
    return np.zeros(len(instance.sites)), np.zeros(len(instance.sites))


def supplied(model: Model, supply: Supply) -> Model:
    """The model in which every stock has this supply."""
    if supply == (model.truck.trips_per_week, model.cover_days):
        return model
    truck = replace(model.truck, trips_per_week=supply.trips_per_week, frequencies=None)
    return replace(model, truck=truck, cover_days=supply.cover_days)


def hospital_variances(instance: Instance) -> Floats:
    """The weekly variance that each site adds to the stock that serves it."""
    return perishable_variances(instance) if instance.model.is_perishable else instance.variance


def perishable_variances(instance: Instance) -> Floats:
    """Demand in whole units varies at least as much as Poisson demand, unless there is none."""
    return np.where(instance.demand > 0, np.maximum(instance.variance, instance.demand), 0.0)


def hospital_lumpiness(instance: Instance) -> Floats:
    """What each site adds to a stock's third moment, beyond what its mean and variance add."""
    excess = perishable_variances(instance) - instance.demand
    return excess**2 / np.maximum(instance.demand, 1e-100)


def stock_costs(
    model: Model, mean: Floats, variance: Floats, lumpiness: Floats | None = None
) -> dict[str, Floats]:
    """The weekly cost of each stock, by part: the model's own parts, then its `pool` terms."""
    if model.is_perishable:
        own = perishable_costs(model, mean, variance, lumpiness)
    else:
        rates = normal_rates(model)
        own = {"inventory": rates.per_sd * np.sqrt(variance) + rates.per_unit * mean}
    return own | pool_costs(model.terms, mean, variance)


def perishable_costs(
    model: Model, mean: Floats, variance: Floats, lumpiness: Floats | None
) -> dict[str, Floats]:
    """The weekly cost of each stock, by part, as if `model.stock` were perishable."""
    costs = {part: np.zeros(np.shape(mean)) for part in ("inventory", "expiry", "shortage")}
    for group, units in _units_by_group(model, mean, variance, lumpiness):
        costs["inventory"] += model.holding_cost * units.held
        costs["expiry"] += group.unit_value * units.expired
        costs["shortage"] += model.shortage_cost * units.short
    return costs


def stock_units(
    model: Model, mean: Floats, variance: Floats, lumpiness: Floats | None = None
) -> StockUnits:
    """The units behind `perishable_costs`."""
    by_group = (units for _, units in _units_by_group(model, mean, variance, lumpiness))
    return StockUnits(*(np.sum(each, axis=0) for each in zip(*by_group, strict=True)))


def has_normal_cost(model: Model) -> bool:
    """Whether `normal_rates` give the whole of `stock_costs`."""
    return not (model.is_perishable or defining(model.terms, "pool"))


def normal_rates(model: Model) -> NormalRates:
    """Safety stock, and cycle stock: on average, half of what one truck brings."""
    cycle_weeks = 1 / (2 * model.truck.trips_per_week) if model.cycle_stock else 0.0
    return NormalRates(model.holding_cost * _safety_per_sd(model), model.holding_cost * cycle_weeks)


def stock_levels(model: Model, mean: Floats, variance: Floats) -> StockLevels:
    if model.is_perishable:
        levels = group_levels(model, mean, variance).order_up_to.sum(axis=1, dtype=np.float64)
        return StockLevels(np.maximum(levels - mean * covered_days(model) / 7, 0.0), levels)
    safety = _safety_per_sd(model) * np.sqrt(variance)
    return StockLevels(safety, mean * model.cover_days / 7 + safety)


def _safety_per_sd(model: Model) -> float:
    return model.z * math.sqrt(model.cover_days / 7)


def _units_by_group(
    model: Model, mean: Floats, variance: Floats, lumpiness: Floats | None
) -> Iterator[tuple[BloodGroup, StockUnits]]:
    # Imported here, so that normal stock waits for neither SciPy nor numba.
    from scndp.problems.model.perishable.runs import Supply
    from scndp.problems.model.perishable.table import group_table

    levels = group_levels(model, np.ravel(mean), np.ravel(variance))
    skew = np.broadcast_to(_skew(mean, variance, lumpiness).reshape(-1, 1), levels.share.shape)
    shelf_days = np.array([group.shelf_days for group in levels.groups])
    daily = np.zeros((*levels.share.shape, 3))
    daily[..., 2] = levels.daily_mean  # with a level of 0, all demand is short
    for days in set(shelf_days.tolist()):
        supply = Supply(model.truck_days, int(model.lead_days), days)
        table = group_table(supply, covered_days(model), model.service_level)
        at = (levels.order_up_to > 0) & (shelf_days == days)
        level = levels.order_up_to[at].astype(np.float64)
        daily[at] = table.daily_units(level, levels.daily_mean[at], levels.dispersion[at], skew[at])
    for number, group in enumerate(levels.groups):
        held, expired, short = daily[:, number].T.reshape(3, *np.shape(mean))
        yield group, StockUnits(held, 7 * expired, 7 * short)


def _skew(mean: Floats, variance: Floats, lumpiness: Floats | None) -> Floats:
    """Lumpiness, over that of one hospital with these totals. Every group has the same."""
    if lumpiness is None:
        return np.ones(np.shape(mean))
    skew = lumpiness * mean / np.maximum(variance - mean, 1e-100) ** 2
    return np.where((variance > mean) & (skew > 1 + 1e-6), skew, 1.0)  # 1, but for rounding
