"""What the stocks hold, waste and lack, as the model predicts it, beside the current system's."""

import math
from typing import NamedTuple

import numpy as np

from scndp._outcome import Outcome
from scndp._report.text import times_a_week
from scndp.problems.model.contents import stock_contents
from scndp.problems.model.evaluation import Evaluation
from scndp.problems.model.products import BloodGroup
from scndp.problems.model.stock import StockUnits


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
    if not (outcome.simulation or outcome.instance.model.is_perishable):
        return None
    groups = outcome.instance.blood_groups
    contents = stock_contents(outcome.instance, outcome.evaluation.stocks)
    return Levels(groups, {each.id: list(map(each.levels.get, groups)) for each in contents})


def group_title(group: BloodGroup) -> str:
    """`capitalize` would turn AB into ab."""
    return group.label[0].upper() + group.label[1:]


def predicted_units(outcome: Outcome) -> StockUnits | None:
    """For each of `evaluation.stocks`. None unless stock is perishable."""
    return _units(outcome, outcome.evaluation) if outcome.instance.model.is_perishable else None


def predicted_systems(outcome: Outcome) -> list[System]:
    """The plan, the current system, and that at its best truck frequency if it has a better one.

    Empty unless stock is perishable.
    """
    model, units = outcome.instance.model, predicted_units(outcome)
    if units is None:
        return []
    systems = [_system("This plan", outcome.cost.total, units)]
    if current := outcome.current_system:
        systems.append(
            _system("Current system", current.cost.total, _units(outcome, current.evaluation))
        )
    best = outcome.current_system_at_best
    if best and best.trips_per_week != model.truck.trips_per_week:
        label = f"Current, trucks {times_a_week(best.trips_per_week)}"
        systems.append(_system(label, best.cost.total, _units(outcome, best.evaluation)))
    return systems


def pooled_safety_stock(outcome: Outcome) -> float:
    return math.fsum(stock.safety_stock for stock in outcome.evaluation.stocks)


def unpooled_safety_stock(outcome: Outcome) -> float:
    stocks = outcome.current_system.evaluation.stocks if outcome.current_system else ()
    return math.fsum(stock.safety_stock for stock in stocks)


def _system(label: str, cost: float, units: StockUnits) -> System:
    return System(label, cost, *map(math.fsum, (units.held, units.expired, units.short)))


def _units(outcome: Outcome, evaluation: Evaluation) -> StockUnits:
    contents = stock_contents(outcome.instance, evaluation.stocks)
    rows = [(each.held, each.expired, each.short, each.on_call_units) for each in contents]
    return StockUnits(*np.reshape(rows, (-1, 4)).T)
