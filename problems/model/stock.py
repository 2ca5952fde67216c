"""The cost of holding stock. The plain evaluator, the search and the MILP all take it from here.

A stock is a bank or a main bank with the hospitals that its vans serve, or one directly supplied
hospital. Its cost depends on its supply, and on the mean and the variance of its weekly demand,
each summed over its hospitals. Perishable stock's also depends a little on a third such sum, its
lumpiness. Without that, it is priced as one hospital.

A variance here is the hospitals' own, which adds up. `whole_variance` adds what they share.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from scndp.problems.model.instance import Floats, Instance
from scndp.problems.model.parameters import Model
from scndp.problems.model.perishable.levels import ProductLevels, product_levels
from scndp.problems.model.products import PRODUCTS
from scndp.problems.model.terms import defining, pool_costs
from scndp.problems.model.vehicles import Supply


class NormalRates(NamedTuple):
    """Under normal demand, a stock costs `per_sd * sqrt(variance) + per_unit * mean` a week."""

    per_sd: float
    per_unit: float


class StockUnits(NamedTuple):
    """Units on the shelf at the end of a day, and units expired, short and on call in a week."""

    held: Floats
    expired: Floats
    short: Floats
    on_call: Floats


class StockPrices(NamedTuple):
    """The arrays are by stock."""

    #: The weekly cost, by part.
    parts: dict[str, Floats]
    #: The units a week that are fetched from a main bank, being short or on call.
    fetched: Floats
    #: What `order_up_to` holds beyond the mean demand that it covers.
    safety_stock: Floats
    order_up_to: Floats


def site_demand(instance: Instance) -> Floats:
    """What each site adds to the stock that serves it, indexed [figure, stream, site].

    The figures are the weekly mean, variance and lumpiness, and each adds up over a stock's sites.
    Stream 0 is all products together. Only where hospitals differ in their shares of the products
    are there three more: red cells, platelets and plasma.
    """
    if instance.model.is_perishable:
        return perishable_demand(instance)
    figures = instance.demand, hospital_variances(instance), hospital_lumpiness(instance)
    return np.array(figures)[:, None]


def perishable_demand(instance: Instance) -> Floats:
    """`site_demand`, as if `model.stock` were perishable."""
    mean, variance = instance.demand, perishable_variances(instance)
    lumpiness = hospital_lumpiness(instance)
    whole = np.array([mean, variance, lumpiness])[:, None]
    if not instance.has_own_shares:
        return whole
    share = instance.product_shares
    by_product = share * mean, share * mean + share**2 * (variance - mean), share**3 * lumpiness
    return np.concatenate([whole, by_product], axis=1)


def hospital_variances(instance: Instance) -> Floats:
    """The weekly variance that each site adds to the stock that serves it."""
    model = instance.model
    is_as_given = not (model.is_perishable or model.shared_sd)
    return instance.variance if is_as_given else perishable_variances(instance)


def perishable_variances(instance: Instance) -> Floats:
    """Demand in whole units varies at least as much as Poisson demand, unless there is none."""
    own = instance.variance - (instance.model.shared_sd * instance.demand) ** 2
    return np.where(instance.demand > 0, np.maximum(own, instance.demand), 0.0)


def hospital_lumpiness(instance: Instance) -> Floats:
    """What each site adds to a stock's third moment, beyond what its mean and variance add."""
    excess = perishable_variances(instance) - instance.demand
    return excess**2 / np.maximum(instance.demand, 1e-100)


def whole_variance(model: Model, mean: Floats, variance: Floats) -> Floats:
    """Of a stock's weekly demand, by Eppen's formula: pooling cannot even out what is shared."""
    return variance + (model.shared_sd * mean) ** 2


def fetch_km(instance: Instance) -> Floats:
    """For each site, the km from its nearest main bank."""
    km: Floats = instance.km[list(instance.main_banks)].min(axis=0)
    return np.where(np.isfinite(km), km, 0.0)


def weekly_costs(model: Model, supply: Supply, sums: Floats, fetch_km: Floats) -> dict[str, Floats]:
    """The cost of each stock by part, from its sums of `site_demand`: [figure, stream, stock]."""
    return stock_prices(model, supply, sums, fetch_km).parts


def stock_prices(model: Model, supply: Supply, sums: Floats, fetch_km: Floats) -> StockPrices:
    """`weekly_costs` and what lies behind them: the model's own parts, then its `pool` terms."""
    mean, variance = sums[0, 0], whole_variance(model, sums[0, 0], sums[1, 0])
    if model.is_perishable:
        prices = perishable_prices(model, list(held_products(model, supply, sums)), fetch_km)
    else:
        rates, sd = normal_rates(model, supply), np.sqrt(variance)
        safety = _safety_per_sd(model, supply) * sd
        parts = {"inventory": rates.per_sd * sd + rates.per_unit * mean}
        prices = StockPrices(parts, 0 * mean, safety, mean * supply.cover_days / 7 + safety)
    prices.parts.update(pool_costs(model.terms, mean, variance))
    return prices


def stream_costs(
    model: Model, supply: Supply, stream: int, streams: int, mean: Floats, variance: Floats
) -> tuple[dict[str, Floats], Floats]:
    """One stream's share of `weekly_costs`, for the search's table, which leaves lumpiness out.

    Returns the parts for a stock at a main bank, and what each km from there adds to their sum.
    """
    shape, nothing = np.shape(mean), np.zeros(np.size(mean))
    sums = np.array([np.ravel(mean), np.ravel(variance), nothing])
    if streams == 1:
        prices = stock_prices(model, supply, sums[:, None], nothing)
    elif stream == 0:
        return pool_costs(model.terms, mean, whole_variance(model, mean, variance)), np.zeros(shape)
    else:
        levels = product_levels(model, supply, PRODUCTS[stream - 1], 1.0, sums)
        prices = perishable_prices(model, [levels], nothing)
    parts = {part: costs.reshape(shape) for part, costs in prices.parts.items()}
    return parts, model.fetch_cost_per_km * prices.fetched.reshape(shape)


def spoiled_streams(model: Model, supply: Supply, streams: int) -> list[bool]:
    """For each stream, whether a stock with any demand in it may not be supplied so seldom."""
    trips = supply.trips_per_week
    spoils = {name: model.is_perishable and model.spoils(name, trips) for name in PRODUCTS}
    if streams == 1:
        return [any(spoils[name] for name in model.products.in_demand())]
    return [False, *spoils.values()]


def reserve_costs(instance: Instance) -> tuple[Floats, Floats]:
    """For each site, what its reserve costs however it is supplied, and what more by van."""
    model = instance.model
    fridge = np.where(instance.reserve > 0, model.fridge_cost, 0.0)
    waste = model.products.red_cells.unit_value * reserve_expired(instance)
    return model.holding_cost * instance.reserve + waste, fridge


def reserve_expired(instance: Instance) -> Floats:
    """For each site, the units of its reserve that expire in a week."""
    model = instance.model
    return model.reserve_waste * 7 / model.products.red_cells.shelf_days * instance.reserve


def has_normal_cost(model: Model) -> bool:
    """Whether `normal_rates` give the whole of `weekly_costs` from the hospitals' own variance."""
    return not (model.is_perishable or model.shared_sd or defining(model.terms, "pool"))


def normal_rates(model: Model, supply: Supply | None = None) -> NormalRates:
    """Safety stock, and cycle stock: on average, half of what one truck brings."""
    supply = supply or model.usual_supply
    cycle_weeks = 1 / (2 * supply.trips_per_week) if model.cycle_stock else 0.0
    per_sd = model.holding_cost * _safety_per_sd(model, supply)
    return NormalRates(per_sd, model.holding_cost * cycle_weeks)


def _safety_per_sd(model: Model, supply: Supply) -> float:
    return model.z * math.sqrt(supply.cover_days / 7)


def held_products(model: Model, supply: Supply, sums: Floats) -> Iterator[ProductLevels]:
    """The levels of each product that may be needed, from sums of `perishable_demand`."""
    if sums.shape[1] == 1:
        for name, product in model.products.in_demand().items():
            yield product_levels(model, supply, name, product.share, sums[:, 0])
    else:
        for stream, name in enumerate(PRODUCTS, start=1):
            yield product_levels(model, supply, name, 1.0, sums[:, stream])


def product_units(levels: ProductLevels) -> StockUnits:
    """By stock."""
    # Imported here, so that normal stock waits for neither SciPy nor numba.
    from scndp.problems.model.perishable.table import daily_units

    held, expired, lacking = daily_units(levels).sum(axis=1).T
    on_call = lacking * levels.is_on_call
    return StockUnits(held, 7 * expired, 7 * (lacking - on_call), 7 * on_call)


def perishable_prices(model: Model, products: list[ProductLevels], fetch_km: Floats) -> StockPrices:
    inventory, expiry, short, on_call, order_up_to, covered = np.zeros((6, len(fetch_km)))
    for levels in products:
        units = product_units(levels)
        inventory += model.holding_cost * units.held
        expiry += levels.groups[0].unit_value * units.expired
        short += units.short
        on_call += units.on_call
        order_up_to += levels.order_up_to.sum(axis=1)
        busiest = levels.week.stretches[-1].days
        covered += busiest * (levels.daily_mean * levels.is_stocked).sum(axis=1)
    fetch_cost = model.shortage_cost + model.fetch_cost_per_km * fetch_km
    parts = {"inventory": inventory, "expiry": expiry, "shortage": fetch_cost * short}
    if model.products.may_be_on_call:
        parts["on_call"] = fetch_cost * on_call
    return StockPrices(parts, short + on_call, np.maximum(order_up_to - covered, 0.0), order_up_to)
