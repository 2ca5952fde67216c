"""Hands the cost of stock, as `model.stock` defines it, to the kernels.

Normal stock is a square root, which kernels work out. Any other cost is tabulated once for each
supply, over the weekly demand and its standard deviation, and kernels interpolate. That is exact
for a cost that is linear in both, and blurs a step across one cell of the table.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from scndp.framework.phases import counted, phase
from scndp.problems.model.instance import Floats
from scndp.problems.model.parameters import Model
from scndp.problems.model.stock import (
    has_normal_cost,
    normal_rates,
    spoiled_streams,
    stream_costs,
    weekly_costs,
)
from scndp.problems.model.terms import defining
from scndp.problems.model.vehicles import Supply
from scndp.problems.search.kernels.state.network import (
    NONE,
    Axis,
    Network,
    Stocks,
    Stream,
    SupplyFacts,
)

#: Each doubling of demand, and of its deviation, has 2 to this power points. A perishable stock
#: takes far longer to price than a term does, so its table is coarser.
_FINE_BITS, _COARSE_BITS = (8, 5), (5, 4)
_MOST_DOUBLINGS = 20


@dataclass(frozen=True)
class StockCost:
    """A stock's cost, less `per_unit` times its demand, which adds up the same in every plan."""

    model: Model
    supplies: Sequence[Supply]
    per_unit: float
    #: Whether no hospital makes a stock much cheaper by joining it.
    only_rises: bool = True

    def net(self, supply: int, sums: Floats, fetch_km: Floats) -> Floats:
        """The plain evaluator's figure, for stocks with these sums of `site_demand`."""
        parts = weekly_costs(self.model, self.supplies[supply], sums, fetch_km)
        net: Floats = sum(parts.values()) - self.per_unit * sums[0, 0]
        return net

    def slopes(self, supply: int, sums: Floats, fetch_km: Floats) -> tuple[Floats, Floats]:
        """What one more unit of mean, and of variance, costs at these stocks."""
        sums = np.maximum(sums, 1e-4 * sums.max(axis=2, keepdims=True) + 1e-12 * (sums[:, :1] == 0))
        mean, variance = sums[:2, 0]
        if has_normal_cost(self.model):
            rates = normal_rates(self.model, self.supplies[supply])
            by_mean = np.full(len(mean), rates.per_unit - self.per_unit)
            return by_mean, rates.per_sd / (2 * np.sqrt(variance))
        now, more_mean, more_variance = (
            self.net(supply, sums * np.reshape(factors, (3, 1, 1)), fetch_km)
            for factors in ([1, 1, 0], [1.1, 1, 0], [1, 1.2, 0])
        )
        return (more_mean - now) / (0.1 * mean), (more_variance - now) / (0.2 * variance)


def add_stock_cost(
    network: Network, model: Model, supplies: Sequence[Supply], means: Floats, variances: Floats
) -> StockCost:
    """`means` and `variances` are [stream, site], for every site that may be part of a stock."""
    stocks, table = network.stocks, SupplyFacts.table(len(supplies))
    stocks.supply_count, stocks.is_by_product = len(supplies), len(means) > 1
    table.per_sd, table.per_unit = zip(
        *(normal_rates(model, each) for each in supplies), strict=True
    )
    spoiled = np.array([spoiled_streams(model, each, len(means)) for each in supplies])
    table.spoiled = spoiled @ (1 << np.arange(len(means)))
    cost = StockCost(model, supplies, 0.0 if stocks.is_by_product else table.per_unit.min())
    table.per_unit -= cost.per_unit
    stocks.attach(supplies=table)
    if has_normal_cost(model):
        return cost
    with phase("Pricing stocks"):
        return _add_tables(stocks, cost, means, variances)


def _add_tables(stocks: Stocks, cost: StockCost, means: Floats, variances: Floats) -> StockCost:
    model, streams = cost.model, Stream.table(4)
    streams.start = NONE
    sheets: list[Floats] = []  # each is a cost, and what a km from a main bank adds to it
    for number in counted(
        np.flatnonzero(means.any(axis=1) | (np.arange(len(means)) == 0)).tolist()
    ):
        stream = streams[number]
        stream.start = sum(sheet[0].size for sheet in sheets)
        grid = _Grid(stream, means[number], variances[number], model.is_perishable)
        for supply in cost.supplies:
            parts, per_km = stream_costs(model, supply, number, len(means), *grid.cells)
            if number == 0 and supply is cost.supplies[0]:
                cost = _with_pool_terms(cost, grid, parts)
            net = sum(parts.values()) - (cost.per_unit if number == 0 else 0.0) * grid.cells[0]
            sheets.append(np.array([grid.filled(net), grid.filled(per_km)]))
        stream.sheet_size = sheets[-1][0].size
    table, fetch_table = np.hstack([sheet.reshape(2, -1) for sheet in sheets])
    if stocks.is_by_product and not (cost.per_unit or defining(model.terms, "pool")):
        streams[0].start = NONE
    stocks.has_table, stocks.has_fetch_cost = True, bool(fetch_table.any())
    stocks.attach(streams=streams, table=table, fetch_table=fetch_table)
    return cost


class _Grid:
    """The cells of one stream's table that some set of hospitals can be in."""

    def __init__(self, stream: Stream, means: Floats, variances: Floats, is_coarse: bool) -> None:
        mean_bits, sd_bits = _COARSE_BITS if is_coarse else _FINE_BITS
        self.mean = _laid_out(stream.demand, means, means.sum(), mean_bits)
        sd = _laid_out(stream.sd, np.sqrt(variances), math.sqrt(variances.sum()), sd_bits)
        first, last = _reachable_columns(self.mean, sd, means, variances)
        columns = np.arange(len(sd))
        self._nearest = np.clip(columns, first[:, None], last[:, None])
        self._rows, self._columns = np.nonzero(self._nearest == columns)
        #: Their means and variances.
        self.cells = self.mean[self._rows], sd[self._columns] ** 2

    def spread(self, values: Floats) -> Floats:
        """A table with `values` in the cells, and NaN elsewhere."""
        table = np.full(self._nearest.shape, np.nan)
        table[self._rows, self._columns] = values
        return table

    def filled(self, values: Floats) -> Floats:
        return np.take_along_axis(self.spread(values), self._nearest, 1)


def _with_pool_terms(cost: StockCost, grid: _Grid, parts: dict[str, Floats]) -> StockCost:
    """What the terms charge for every unit is the same in all plans, and so is taken out."""
    if not (terms := defining(cost.model.terms, "pool")):
        return cost
    table = grid.spread(np.sum([parts[name] for name in terms], axis=0))
    least_slope = np.nanmin(np.diff(table, axis=0) / np.diff(grid.mean)[:, None])
    fall = -min(np.nanmin(np.diff(table, axis=axis)) for axis in (0, 1))
    only_rises = bool(fall <= 1e-9 * np.nanmax(np.abs(table)))
    return replace(cost, per_unit=cost.per_unit + max(0.0, least_slope), only_rises=only_rises)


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
