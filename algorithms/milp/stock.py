"""Safety stock as a concave function of a bank's share of all variance, and bounds on its sum."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from scndp.problems.model.instance import Floats


@dataclass(frozen=True)
class Root:
    """The square root on [0, 1], or its chords over so many equal `segments`."""

    segments: int | None = None

    def __call__(self, share: Floats) -> Floats:
        share = np.maximum(share, 0.0)
        if self.segments is None:
            return np.sqrt(share)
        scaled = share * self.segments
        left = np.floor(scaled)
        chord = np.sqrt(left) + (scaled - left) * (np.sqrt(left + 1) - np.sqrt(left))
        result: Floats = chord / np.sqrt(self.segments)
        return result


class PoolingLine(NamedTuple):
    """A linear lower bound on total stock.

    If a share u of all variance is held elsewhere, the banks hold at least `base - slope * u`.
    """

    base: float
    slope: float

    def surcharge(self, root: Root, share: Floats) -> Floats:
        """The least that total stock rises above `base` if `share` has a stock of its own."""
        return np.maximum(root(share) - self.slope * share, 0.0)


def most_variance(share: Floats, demand: Floats, capacity: Floats) -> Floats:
    """For each capacity, the most variance that fits in it: a fractional knapsack."""
    paying = demand > 0
    order = np.flatnonzero(paying)[np.argsort(-share[paying] / demand[paying], kind="stable")]
    filled = np.append(0.0, np.cumsum(demand[order]))
    held = share[~paying].sum() + np.append(0.0, np.cumsum(share[order]))
    result: Floats = np.interp(np.minimum(capacity, filled[-1]), filled, held)
    return result


def pooling_lines(root: Root, share: Floats, demand: Floats, capacity: Floats) -> list[PoolingLine]:
    """Bounds from the most uneven split of variance that the banks' capacities allow.

    The k largest banks hold at most what fits in the k largest capacities. By Karamata's
    inequality, no split has less stock than the one that meets each of those limits. Each line
    extends the chord of one of its banks; the last line has the highest base.
    """
    held = most_variance(share, demand, np.cumsum(np.sort(capacity)[::-1]))
    parts = np.diff(held, prepend=0.0)
    held, parts = held[parts > 1e-12], parts[parts > 1e-12]
    slopes = root(parts) / parts
    bases = np.cumsum(root(parts)) + slopes * np.maximum(share.sum() - held, 0.0)
    return [PoolingLine(*line) for line in zip(bases.tolist(), slopes.tolist(), strict=True)]


def stock_prices(root: Root, share: Floats, weight: Floats, most: float) -> Floats:
    """The coefficients of a linear lower bound on one bank's stock: a price for each hospital.

    The bound holds for any set of hospitals whose shares sum to at most `most`. A concave function
    of a sum is submodular, so its marginal increases along any order are such prices (a polymatroid
    inequality). The function used follows `root` and then its chord to `most`, and turns at the
    point that makes the bound highest for the fractional assignment `weight`.
    """
    before = np.append(0.0, np.cumsum(share))
    stock = root(before)
    # Hospitals of equal weight get one price per unit of variance, so their order does not matter.
    ends = np.flatnonzero(np.diff(weight, prepend=np.inf, append=-np.inf).round(6))
    stock = np.interp(before, before[ends], stock[ends])
    steps: Floats = np.diff(stock)
    turns = ends[before[ends] < most * (1 - 1e-6)]
    if not len(turns):
        return steps
    slopes = (root(np.array(most)) - stock[turns]) / (most - before[turns])
    head = np.append(0.0, np.cumsum(steps * weight))
    weighted = np.append(0.0, np.cumsum(share * weight))
    best = int(np.argmax(head[turns] + slopes * (weighted[-1] - weighted[turns])))
    prices: Floats = np.append(steps[: turns[best]], slopes[best] * share[turns[best] :])
    return prices
