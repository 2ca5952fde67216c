"""Means and 95% confidence intervals, by the method of batch means."""

import math

import numpy as np
from scipy import special

from scndp.problems.model.instance import Floats
from scndp.problems.model.parameters import Model
from scndp.problems.model.products import blood_groups
from scndp.problems.simulation import days
from scndp.problems.simulation.results import Estimate, Figures

#: The counter that `with_expiry_cost` adds.
_EXPIRY_COST = len(days.COUNTERS)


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


def with_expiry_cost(model: Model, counts: Floats) -> Floats:
    """Counts by [..., group, counter], with one more counter, so that groups can be summed."""
    values = np.array([group.unit_value for group in blood_groups(model.products)])
    return np.concatenate([counts, (counts[..., days.EXPIRED] * values)[..., None]], axis=-1)


def costs(model: Model, counts: Floats) -> dict[str, Floats]:
    parts = {
        "inventory": model.holding_cost * counts[..., days.HELD] / 7,
        "expiry": counts[..., _EXPIRY_COST],
        "shortage": model.shortage_cost * counts[..., days.SHORT],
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
    }
    found = {name: ratios(amount, weeks[:, None]) for name, amount in amounts.items()}
    found["waste_rate"] = ratios(expired, ordered, most=1.0)
    found["fill_rate"] = [
        Estimate(1 - mean, 1 - high, 1 - low)
        for mean, low, high in ratios(short, demanded, most=1.0)
    ]
    items = zip(*found.values(), strict=True)
    return [Figures(**dict(zip(found, item, strict=True))) for item in items]
