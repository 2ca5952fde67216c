"""The cost of holding stock. The plain evaluator, the search and the MILP all take it from here.

A stock is a bank with its hospitals, or one directly supplied hospital. Its cost depends only on
the mean and the variance of its weekly demand, each summed over its hospitals.
"""

import math
from typing import NamedTuple

import numpy as np

from scndp.problems.model.instance import Floats, Instance
from scndp.problems.model.parameters import Model
from scndp.problems.model.perishable import GroupLevels as GroupLevels
from scndp.problems.model.perishable import group_levels as group_levels
from scndp.problems.model.terms import pool_costs


class NormalRates(NamedTuple):
    """Under normal demand, a stock costs `per_sd * sqrt(variance) + per_unit * mean` a week."""

    per_sd: float
    per_unit: float


class StockLevels(NamedTuple):
    """In units. Safety stock is what `order_up_to` holds beyond the mean demand that it covers."""

    safety_stock: Floats
    order_up_to: Floats


def hospital_variances(instance: Instance) -> Floats:
    """The weekly variance that each site adds to the stock that serves it."""
    return instance.variance


def stock_costs(model: Model, mean: Floats, variance: Floats) -> dict[str, Floats]:
    """The weekly cost of each stock, by part: the model's own parts, then its `pool` terms."""
    rates = normal_rates(model)
    own = {"inventory": rates.per_sd * np.sqrt(variance) + rates.per_unit * mean}
    return own | pool_costs(model.terms, mean, variance)


def has_normal_cost(model: Model) -> bool:
    """Whether `normal_rates` give the whole of `stock_costs`."""
    return not any(term.defines("pool") for term in model.terms.values())


def normal_rates(model: Model) -> NormalRates:
    """Safety stock, and cycle stock: on average, half of what one truck brings."""
    cycle_weeks = 1 / (2 * model.truck.trips_per_week) if model.cycle_stock else 0.0
    return NormalRates(model.holding_cost * _safety_per_sd(model), model.holding_cost * cycle_weeks)


def stock_levels(model: Model, mean: Floats, variance: Floats) -> StockLevels:
    safety = _safety_per_sd(model) * np.sqrt(variance)
    return StockLevels(safety, mean * model.cover_days / 7 + safety)


def _safety_per_sd(model: Model) -> float:
    return model.z * math.sqrt(model.cover_days / 7)
