"""Hands the cost of stock, as `model.stock` defines it, to the kernels.

Normal stock is a square root, which kernels work out. Any other cost is tabulated once, over the
weekly demand and its standard deviation, and kernels interpolate. That is exact for a cost that is
linear in both, and blurs a step across one cell of the table.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from scndp.problems.model.instance import Floats
from scndp.problems.model.parameters import Model
from scndp.problems.model.stock import has_normal_cost, normal_rates, stock_costs
from scndp.problems.model.terms import defining
from scndp.problems.search.kernels.work import Axis, Network

#: Each doubling of demand, and of its deviation, has 2 to this power points. A perishable stock
#: takes far longer to price than a term does, so its table is coarser.
_FINE_BITS, _COARSE_BITS = (8, 5), (5, 4)
_MOST_DOUBLINGS = 20


@dataclass(frozen=True)
class StockCost:
    """A stock's cost, less `per_unit` times its demand, which adds up the same in every plan."""

    model: Model
    per_unit: float
    #: Whether no hospital makes a stock much cheaper by joining it.
    only_rises: bool = True

    def net(self, mean: Floats, variance: Floats, lumpiness: Floats | None = None) -> Floats:
        """Without the table. It is the plain evaluator's figure if `lumpiness` is given."""
        parts = stock_costs(self.model, mean, variance, lumpiness)
        net: Floats = sum(parts.values()) - self.per_unit * mean
        return net

    def slopes(self, mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
        """What one more unit of mean, and of variance, costs at these stocks."""
        variance = np.maximum(variance, 1e-4 * variance.max() + 1e-12)
        if has_normal_cost(self.model):
            return np.zeros(len(mean)), normal_rates(self.model).per_sd / (2 * np.sqrt(variance))
        mean = np.maximum(mean, 1e-4 * mean.max() + 1e-12)
        by_mean = self.net(1.1 * mean, variance) - self.net(mean, variance)
        by_variance = self.net(mean, 1.2 * variance) - self.net(mean, variance)
        return by_mean / (0.1 * mean), by_variance / (0.2 * variance)


def add_stock_cost(network: Network, model: Model, means: Floats, variances: Floats) -> StockCost:
    """`means` and `variances` are those of every site that is, or may be, part of a stock."""
    rates = normal_rates(model)
    if has_normal_cost(model):
        network.pooling_cost = rates.per_sd
        return StockCost(model, rates.per_unit)
    axes = Axis.table(2)
    mean_bits, sd_bits = _COARSE_BITS if model.is_perishable else _FINE_BITS
    mean = _laid_out(axes[0], means, means.sum(), mean_bits)
    sd = _laid_out(axes[1], np.sqrt(variances), math.sqrt(variances.sum()), sd_bits)
    first, last = _reachable_columns(mean, sd, means, variances)
    columns = np.arange(len(sd))
    row, column = np.nonzero((first[:, None] <= columns) & (columns <= last[:, None]))
    parts = stock_costs(model, mean[row], sd[column] ** 2)

    def tabulated(names: list[str]) -> Floats:
        table = np.full((len(mean), len(sd)), np.nan)
        table[row, column] = sum(parts[name] for name in names)
        return table

    cost = StockCost(model, rates.per_unit)
    if terms := list(defining(model.terms, "pool")):
        table = tabulated(terms)
        least_slope = np.nanmin(np.diff(table, axis=0) / np.diff(mean)[:, None])
        fall = -min(np.nanmin(np.diff(table, axis=axis)) for axis in (0, 1))
        only_rises = fall <= 1e-9 * np.nanmax(np.abs(table))
        cost = StockCost(model, rates.per_unit + max(0.0, float(least_slope)), bool(only_rises))
    table = tabulated(list(parts)) - cost.per_unit * mean[:, None]
    nearest_reachable = np.clip(columns, first[:, None], last[:, None])
    network.has_stock_table = True
    network.attach(stock_axes=axes, stock_table=np.take_along_axis(table, nearest_reachable, 1))
    return cost


def _laid_out(axis: Axis, sites: Floats, most: float, bits: int) -> Floats:
    """Fill in `axis`, and return its points. They start at 0 only if a stock can be that small."""
    unit = max(sites[sites > 0].min() if sites.any() else 1.0, most / 2**_MOST_DOUBLINGS)
    axis.scale, axis.shift = 1 / unit, float(sites.min() < unit)
    axis.dropped_bits, axis.fraction_scale = 52 - bits, 2.0 ** (bits - 52)
    doublings = math.floor(math.log2(most / unit + axis.shift) + 1e-9) + 2
    within_doubling = 1 + np.arange(2**bits) / 2**bits
    points = (np.outer(2.0 ** np.arange(doublings), within_doubling).ravel() - axis.shift) * unit
    axis.points = int(np.searchsorted(points, most, side="right")) + 2
    return np.asarray(points[: axis.points], dtype=np.float64)


def _reachable_columns(
    mean: Floats, sd: Floats, means: Floats, variances: Floats
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """For each row, the first and last column of the cells that some set of hospitals can be in.

    The least variance at a given demand is that of the steadiest hospitals, and so the greatest.
    """
    steadiest_first = np.argsort(np.arctan2(variances, means), kind="stable")

    def envelope(order: NDArray[np.intp], at: Floats) -> Floats:
        demand, variance = (np.append(0.0, each[order].cumsum()) for each in (means, variances))
        edge: Floats = np.sqrt(np.interp(at, demand, variance))
        return edge

    rows = np.arange(len(mean))
    lowest = envelope(steadiest_first, mean[np.maximum(rows - 1, 0)] * (1 - 1e-9) - 1e-300)
    highest = envelope(steadiest_first[::-1], mean[np.minimum(rows + 1, len(mean) - 1)])
    first = np.clip(np.searchsorted(sd, lowest) - 2, 0, len(sd) - 2)
    return first, np.clip(np.searchsorted(sd, highest) + 1, first + 1, len(sd) - 1)
