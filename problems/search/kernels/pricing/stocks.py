"""A stock's summary, and its price. The costs are those of `model.stock`, less `base_cost`."""

import math
from typing import NamedTuple

import numpy as np

from scndp.problems.search.kernels.pricing.penalties import charge_cost, charge_excess
from scndp.problems.search.kernels.runtime.jit import entry, inline, kernel
from scndp.problems.search.kernels.runtime.structs import Table
from scndp.problems.search.kernels.state.network import NONE, Axis
from scndp.problems.search.kernels.state.work import BANK, Node, Work

_BITS_OF_ONE = 0x3FF << 52


class Pool(NamedTuple):
    """The weekly means and variances of some hospitals' demand: in all, and by product."""

    load: float
    variance: float
    red_cells: float
    red_cells_variance: float
    platelets: float
    platelets_variance: float
    plasma: float
    plasma_variance: float


@inline
def pool_of(node: Node) -> Pool:
    """A hospital's own demand, or all that an open bank handles."""
    each = node.products
    return Pool(
        node.load,
        node.variance,
        each.red_cells,
        each.red_cells_variance,
        each.platelets,
        each.platelets_variance,
        each.plasma,
        each.plasma_variance,
    )


@inline
def plain_pool(load: float, variance: float) -> Pool:
    return Pool(load, variance, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


@inline
def pooled(one: Pool, sign: float, two: Pool) -> Pool:
    """`one` with `two` added, or with a `sign` of -1, taken out."""
    return Pool(
        one[0] + sign * two[0],
        one[1] + sign * two[1],
        one[2] + sign * two[2],
        one[3] + sign * two[3],
        one[4] + sign * two[4],
        one[5] + sign * two[5],
        one[6] + sign * two[6],
        one[7] + sign * two[7],
    )


@inline
def set_pool(w: Work, node: Node, pool: Pool) -> None:
    node.load, node.variance = pool.load, pool.variance
    if w.stocks.is_by_product:
        each = node.products
        each.red_cells, each.red_cells_variance, each.platelets = pool[2:5]
        each.platelets_variance, each.plasma, each.plasma_variance = pool[5:]


@inline
def bank_price(w: Work, bank: int, supply: int, pool: Pool, sign: float) -> float:
    site = w.sites[bank]
    cost = site.facility_cost + site.unit_cost * pool.load + stock_cost(w, bank, supply, pool)
    overload, rules = pool.load - site.capacity, w.rules
    penalty = charge_excess(w, rules.bank_capacity_rule, overload, rules.per_load_unit, sign)
    return charge_cost(w, cost, sign) + penalty + _spoiling_penalty(w, supply, pool, sign)


@inline
def holder_price(w: Work, site: int, node: Node, supply: int, sign: float) -> float:
    """Of the stock at a bank, or else of the site's own if it is supplied directly."""
    if node.stock == BANK:
        return bank_price(w, site, supply, pool_of(node), sign)
    return direct_price(w, site, supply, pool_of(node), sign)


@inline
def direct_price(w: Work, site: int, supply: int, own: Pool, sign: float) -> float:
    cost = w.stocks.direct_costs[site * w.stocks.supply_count + supply]
    return charge_cost(w, cost, sign) + _spoiling_penalty(w, supply, own, sign)


@inline
def _spoiling_penalty(w: Work, supply: int, pool: Pool, sign: float) -> float:
    spoiled = w.stocks.supplies[supply].spoiled
    if not spoiled:
        return 0.0
    needed = int(pool.load > 0.0) + 2 * int(pool.red_cells > 0.0)
    needed += 4 * int(pool.platelets > 0.0) + 8 * int(pool.plasma > 0.0)
    return charge_excess(w, w.rules.strict_rule, int(spoiled & needed != 0), 1.0, sign)


@inline
def stock_cost(w: Work, holder: int, supply: int, pool: Pool) -> float:
    if w.stocks.has_table:
        cost = _tabulated(w, holder, supply, 0, pool.load, pool.variance)
        return cost + _by_product(w, holder, supply, pool) if w.stocks.is_by_product else cost
    rates = w.stocks.supplies[supply]
    safety = rates.per_sd * math.sqrt(max(pool.variance, 0.0)) if rates.per_sd > 0.0 else 0.0
    return safety + rates.per_unit * pool.load


@kernel
def _by_product(w: Work, holder: int, supply: int, pool: Pool) -> float:
    cost = 0.0
    for stream in range(1, 4):
        if pool[2 * stream] > 0.0:
            cost += _tabulated(w, holder, supply, stream, pool[2 * stream], pool[2 * stream + 1])
    return cost


@kernel
def _tabulated(
    w: Work, holder: int, supply: int, number: int, mean: float, variance: float
) -> float:
    stream = w.stocks.streams[number]
    if stream.start == NONE:
        return 0.0
    row, down = _cell(stream.demand, mean)
    column, across = _cell(stream.sd, math.sqrt(max(variance, 0.0)))
    width = stream.sd.points
    corner = stream.start + supply * stream.sheet_size + row * width + column
    cost = _bilinear(w.stocks.table, corner, width, down, across)
    if w.stocks.has_fetch_cost:
        per_km = _bilinear(w.stocks.fetch_table, corner, width, down, across)
        cost += w.sites[holder].fetch_km * per_km
    return cost


@inline
def _cell(axis: Axis, value: float) -> tuple[int, float]:
    """The point of the axis just below `value`, and how far `value` is on towards the next."""
    position = np.float64(max(value * axis.scale + axis.shift, 1.0))
    bits = int(position.view(np.int64)) - _BITS_OF_ONE
    point = min(bits >> axis.dropped_bits, axis.points - 2)
    return point, (bits - (point << axis.dropped_bits)) * axis.fraction_scale


@inline
def _bilinear(table: Table[float], upper: int, width: int, down: float, across: float) -> float:
    lower = upper + width
    above = table[upper] + across * (table[upper + 1] - table[upper])
    below = table[lower] + across * (table[lower + 1] - table[lower])
    return above + down * (below - above)


@entry
def tabulated_cost(w: Work, banks: int) -> float:
    """The table's cost for the first banks in `buffer`, for comparing with the true one."""
    cost = 0.0
    for position in range(banks):
        bank = w.scratch.buffer[position]
        cost += stock_cost(w, bank, w.nodes[bank].supply, pool_of(w.nodes[bank]))
    return cost
