"""Means and 95% confidence intervals, by the method of batch means."""

import math

import numpy as np
from scipy import special

from scndp.problems.model.instance import Floats, Instance
from scndp.problems.model.parameters import Model
from scndp.problems.simulation import days
from scndp.problems.simulation.results import Estimate, Figures
from scndp.problems.simulation.stocks import System

#: The counters that `with_costs` adds.
_ON_CALL, _EXPIRY_COST, _SHORTAGE_COST, _ON_CALL_COST = len(days.COUNTERS) + np.arange(4)


def ratios(
    amounts: Floats, per: Floats, least: float = 0.0, most: float = math.inf
) -> list[Estimate]:
    """The sum of `amounts` over the sum of `per`, for each column. The rows are the batches.

    It is 0 where `per` is. Intervals are cut off at `least` and `most`.
    """
    batches, total = len(amounts), per.sum(axis=0)
    total = np.where(total > 0, total, math.inf)
    mean = amounts.sum(axis=0) / total
    error = (amounts - mean * per).std(axis=0, ddof=1) * math.sqrt(batches) / total
    half_width = special.stdtrit(batches - 1, 0.975) * error
    ends = np.clip([mean, mean - half_width, mean + half_width], least, most)
    return list(map(Estimate._make, ends.T.tolist()))


def with_costs(instance: Instance, system: System, counts: Floats) -> Floats:
    """Counts by [batch, stock, group, counter], with costs, so that they can be summed.

    What a stock lacked of a product that it has on call is not short.
    """
    lacking, fetch_cost = counts[..., days.SHORT], system.fetch_cost[:, None]
    on_call, short = lacking * system.is_on_call, lacking * ~system.is_on_call
    expiry = counts[..., days.EXPIRED] * [group.unit_value for group in instance.blood_groups]
    more = np.stack([on_call, expiry, fetch_cost * short, fetch_cost * on_call], axis=-1)
    counts = np.concatenate([counts, more], axis=-1)
    counts[..., days.SHORT] = short
    return counts


def costs(model: Model, counts: Floats) -> dict[str, Floats]:
    parts = {
        "inventory": model.holding_cost * counts[..., days.HELD] / 7,
        "expiry": counts[..., _EXPIRY_COST],
        "shortage": counts[..., _SHORTAGE_COST],
        "on_call": counts[..., _ON_CALL_COST],
    }
    return parts | {"stock_cost": np.sum(list(parts.values()), axis=0)}


def figures(model: Model, counts: Floats, weeks: Floats) -> list[Figures]:
    """From counts by [batch, item, counter], and each batch's weeks: the figures of each item."""
    demanded, ordered = counts[..., days.DEMANDED], counts[..., days.ORDERED]
    expired, short = counts[..., days.EXPIRED], counts[..., days.SHORT]
    amounts = costs(model, counts) | {
        "held": counts[..., days.HELD] / 7,
        "demanded": demanded,
        "ordered": ordered,
        "expired": expired,
        "short": short,
        "substituted": counts[..., days.SUBSTITUTED],
        "on_call_units": counts[..., _ON_CALL],
    }
    found = {name: ratios(amount, weeks[:, None]) for name, amount in amounts.items()}
    found["waste_rate"] = ratios(expired, ordered, most=1.0)
    found["fill_rate"] = [
        Estimate(1 - mean, 1 - high, 1 - low)
        for mean, low, high in ratios(short, demanded - counts[..., _ON_CALL], most=1.0)
    ]
    items = zip(*found.values(), strict=True)
    return [Figures(**dict(zip(found, item, strict=True))) for item in items]
