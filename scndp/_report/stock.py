"""What the stocks hold, waste and lack, as the model predicts it, beside the current system's."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scndp._outcome import Outcome
from scndp._report.text import times_a_week
from scndp.problems.model.instance import Floats
from scndp.problems.model.products import BloodGroup, blood_groups
from scndp.problems.model.stock import (
    StockUnits,
    group_levels,
    hospital_variances,
    stock_levels,
    stock_units,
)


class Levels(NamedTuple):
    """Order-up-to levels by stock id, in the order of `groups`. None is a group not stocked."""

    groups: tuple[BloodGroup, ...]
    by_stock: dict[str, list[int | None]]


class System(NamedTuple):
    """Weekly figures of the plan, or of the current system. `held` is a mean over the days."""

    label: str
    cost: float
    held: float
    expired: float
    short: float


def levels_by_group(outcome: Outcome) -> Levels | None:
    """None unless stock is perishable, or was simulated as such."""
    if simulation := outcome.simulation:
        groups, by_stock = blood_groups(simulation.model.products), {}
        for stock in simulation.plan.stocks:
            stocked = {each.group: each.order_up_to for each in stock.groups}
            by_stock[stock.id] = [stocked.get(group) for group in groups]
        return Levels(groups, by_stock)
    if not outcome.instance.model.is_perishable:
        return None
    levels = group_levels(outcome.instance.model, *_stock_totals(outcome))
    rows = [
        [int(level) if share else None for level, share in zip(*row, strict=True)]
        for row in zip(levels.order_up_to.tolist(), levels.share.tolist(), strict=True)
    ]
    ids = [stock.id for stock in outcome.evaluation.stocks]
    return Levels(levels.groups, dict(zip(ids, rows, strict=True)))


def group_title(group: BloodGroup) -> str:
    """`capitalize` would turn AB into ab."""
    return group.label[0].upper() + group.label[1:]


def predicted_units(outcome: Outcome) -> StockUnits | None:
    """For each of `evaluation.stocks`. None unless stock is perishable."""
    model = outcome.instance.model
    if not model.is_perishable:
        return None
    lumpiness = np.array([stock.lumpiness for stock in outcome.evaluation.stocks], dtype=np.float64)
    return stock_units(model, *_stock_totals(outcome), lumpiness)


def predicted_systems(outcome: Outcome) -> list[System]:
    """The plan, the current system, and that at its best truck frequency if it has a better one.

    Empty unless stock is perishable.
    """
    instance, model, units = outcome.instance, outcome.instance.model, predicted_units(outcome)
    if units is None:
        return []
    systems = [_system("This plan", outcome.cost.total, units)]
    apart = instance.demand, hospital_variances(instance)
    if current := outcome.current_system:
        systems.append(_system("Current system", current.cost.total, stock_units(model, *apart)))
    best = outcome.current_system_at_best
    if best and best.trips_per_week != model.truck.trips_per_week:
        at_best = replace(model, truck=replace(model.truck, trips_per_week=best.trips_per_week))
        label = f"Current, trucks {times_a_week(best.trips_per_week)}"
        systems.append(_system(label, best.cost.total, stock_units(at_best, *apart)))
    return systems


def pooled_safety_stock(outcome: Outcome) -> float:
    return math.fsum(stock.safety_stock for stock in outcome.evaluation.stocks)


def unpooled_safety_stock(outcome: Outcome) -> float:
    instance = outcome.instance
    levels = stock_levels(instance.model, instance.demand, hospital_variances(instance))
    return math.fsum(levels.safety_stock)


def _system(label: str, cost: float, units: StockUnits) -> System:
    return System(label, cost, *map(math.fsum, (units.held, units.expired, units.short)))


def _stock_totals(outcome: Outcome) -> tuple[Floats, Floats]:
    stocks = outcome.evaluation.stocks
    return (
        np.array([stock.weekly_demand for stock in stocks], dtype=np.float64),
        np.array([stock.weekly_variance for stock in stocks], dtype=np.float64),
    )
