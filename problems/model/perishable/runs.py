"""Simulates many single groups side by side, to fill the table of perishable stock.

Every group meets the same sequence of quiet and busy days, in which each quantile of demand occurs
exactly as often as it should. So a run is repeatable, and neighbouring groups err alike.
"""

import math
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from scndp.framework.compiling import Function, compiled
from scndp.framework.phases import counted, phase
from scndp.problems.model.instance import Floats
from scndp.problems.model.perishable.demand import capped_chances
from scndp.problems.model.perishable.levels import Ints
from scndp.problems.model.perishable.week import Week

#: Counts are 32 bits wide, for speed. Up to this level, a whole run's counts fit.
HIGHEST_LEVEL = 4096
Counts = NDArray[np.uint32]
#: Demand is in fixed point, with this many binary places.
_PLACES = 19
_DAYS = 7 * 75_000
_WARM_UP_DAYS = 7 * 1_500
_STRATA = 256
#: As many groups as keep their state in the processor's nearest cache.
_GROUPS_AT_ONCE = 256
#: The step between the square roots of the factors at which demand is worked out exactly.
_NODE_STEP = 0.06
_WEIGHT_PLACES = 7
#: A smaller one changes no unit of a level that fits the table.
_LEAST_SHARED_SD = 1e-5


class _Days(NamedTuple):
    """Each day's quantile of demand, as a stratum and a place from 0 to 1 within it."""

    stratum: NDArray[np.uint8]
    place: Counts
    #: The quantiles at which the strata begin and end.
    edges: Floats


class _Factors(NamedTuple):
    """What multiplies each day's rate: its weekday's factor times its week's.

    Demand is worked out at a few factors, the nodes. A day's quantile of demand is interpolated
    between the same quantile at the two nodes around its factor.
    """

    nodes: Floats
    #: By day: the node below its factor, and the weight of the one above, in fixed point.
    below: Ints
    weight: NDArray[np.uint8]
    #: Each node's mean weight.
    shares: Floats


def _kernel(function: Function) -> Function:
    """It allocates nothing, and so loads without numba's memory manager, which is slow to start."""
    return compiled(function, _nrt=False, error_model="numpy")


@phase("Filling in the table of perishable stock")
def simulate_groups(
    week: Week, shelf_days: int, level: Floats, mean: Floats, dispersion: Floats, skew: Floats
) -> Floats:
    """The mean units held, expired and short in a day, by group. `mean` is of a day's demand."""
    days, factors = _days(), _factors(week.shared_sd, week.weekdays)
    trucks_so_far = np.cumsum([day in week.truck_days for day in range(7)])
    remembered = (shelf_days + week.lead_days + 14) * len(week.truck_days) // 7
    rows = factors.below * (len(days.edges) - 1) + days.stratum
    nodes = factors.nodes[:, None]
    means, dispersions = (
        nodes * mean,
        dispersion + (dispersion - 1) * (nodes / week.mean_square - 1),
    )
    units = np.empty((len(level), 3))
    for first in counted(range(0, len(level), _GROUPS_AT_ONCE)):
        block = slice(first, first + _GROUPS_AT_ONCE)
        demand_below = np.array(
            [
                list(map(_demand_below_edges, level[block], *at_node, skew[block]))
                for at_node in zip(means[:, block], dispersions[:, block], strict=True)
            ]
        )
        demand = _fixed_point(np.diff(demand_below) / np.diff(days.edges))
        totals = np.zeros((5, len(level[block])), dtype=np.uint32)
        _run(
            rows,
            factors.weight,
            days.place,
            np.ascontiguousarray(np.concatenate(demand, axis=1).T),
            len(days.edges) - 1,
            level[block].astype(np.uint32),
            trucks_so_far,
            week.lead_days,
            shelf_days,
            np.zeros((1 << remembered.bit_length(), len(level[block])), dtype=np.uint32),
            totals,
        )
        units[block] = totals[:3].T / _DAYS
        # A day's demand was capped at the level, and the rest of it is always short.
        beyond = np.maximum(means[:, block] - demand_below[:, :, -1], 0.0)
        units[block, 2] += sum(factors.shares[:, None] * beyond)
    return units


@lru_cache(maxsize=4)
def _factors(shared_sd: float, weekdays: tuple[float, ...]) -> _Factors:
    factors, weeks = np.tile(weekdays, _DAYS // 7), _DAYS // 7
    nodes = np.unique(weekdays)
    if shared_sd > _LEAST_SHARED_SD:
        quantiles = special.gammaincinv(shared_sd**-2, (np.arange(weeks) + 0.5) / weeks)
        factors *= np.random.RandomState(1).permutation(quantiles / quantiles.mean()).repeat(7)
        low, high = np.sqrt([factors.min(), factors.max()])
        nodes = np.linspace(low, high, min(math.ceil((high - low) / _NODE_STEP) + 1, 24)) ** 2
    place = np.interp(factors, nodes, np.arange(len(nodes)))
    below, weight = np.divmod(
        np.round(place * 2**_WEIGHT_PLACES).astype(np.int64), 2**_WEIGHT_PLACES
    )
    above = weight / 2**_WEIGHT_PLACES
    shares = np.bincount(np.append(below, below + 1), np.append(1 - above, above), len(nodes) + 1)
    return _Factors(np.maximum(nodes, 1e-6), below, weight.astype(np.uint8), shares[:-1] / _DAYS)


@cache
def _days() -> _Days:
    # Strata are evenly spaced in normal scores, so they are narrowest among the busiest days.
    inner = np.round(_DAYS * special.ndtr(np.linspace(-2.8, 4.3, _STRATA - 1)))
    edges = np.unique(np.concatenate([[0], inner, [_DAYS]])).astype(np.int64)
    widths = np.diff(edges)
    stratum = np.repeat(np.arange(len(widths), dtype=np.uint8), widths)
    place = (np.arange(_DAYS) - edges[stratum] + 0.5) / widths[stratum]
    order = np.random.RandomState(0).permutation(_DAYS)  # NumPy never changes this generator
    return _Days(stratum[order], _fixed_point(place[order]).clip(max=2**_PLACES - 1), edges / _DAYS)


def _demand_below_edges(level: float, mean: float, dispersion: float, skew: float) -> Floats:
    """What the days below each edge add to mean demand, with each day's capped at `level`."""
    chances = capped_chances(int(level), mean, dispersion, skew)
    demand_below = (chances * np.arange(len(chances))).cumsum()
    return np.asarray(np.interp(_days().edges, chances.cumsum(), demand_below))


def _fixed_point(values: Floats) -> Counts:
    return np.asarray(np.round(values.clip(0, HIGHEST_LEVEL) * 2**_PLACES), dtype=np.uint32)


@_kernel
def _last_truck(day: int, trucks_so_far: Ints) -> int:
    """The number of the last truck to come on or before `day`."""
    number: int = day // 7 * trucks_so_far[6] + trucks_so_far[day % 7]
    return number


@_kernel
def _run(
    row: Ints,
    weight: NDArray[np.uint8],
    place: Counts,
    demand: Counts,
    strata: int,
    level: Counts,
    trucks_so_far: Ints,
    lead_days: int,
    shelf_days: int,
    received: Counts,
    totals: Counts,
) -> None:
    """Units leave in the order in which they came, so running totals stand for their ages.

    `received` is a ring with a row for each truck: all the units brought up to and by that truck.
    `demand` has a row for each node and stratum, and `row` gives each day's at the node below.
    The rows of `totals` are the units held, expired, short and gone (used or expired), and a spare.
    """
    held, expired, short, gone, blend = totals[0], totals[1], totals[2], totals[3], totals[4]
    rows = len(received) - 1  # a mask, as the ring's length is a power of 2
    for day in range(-_WARM_UP_DAYS, _DAYS):
        if day == 0:
            for group in range(len(level)):
                held[group] = expired[group] = short[group] = 0
        due = _last_truck(day + lead_days, trucks_so_far)
        if due != _last_truck(day + lead_days - 1, trucks_so_far):
            for group in range(len(level)):
                received[due & rows, group] = gone[group] + level[group]
        arrived = received[_last_truck(day, trucks_so_far) & rows]
        too_old = received[_last_truck(day - shelf_days + 1, trucks_so_far) & rows]
        means, rounding = demand[row[day]], place[day]
        if weight[day]:
            above, upper = demand[row[day] + strata], np.uint32(weight[day])
            lower, places = np.uint32(2**_WEIGHT_PLACES - upper), np.uint32(_WEIGHT_PLACES)
            for group in range(len(level)):
                blend[group] = (means[group] >> places) * lower + (above[group] >> places) * upper
            means = blend
        for group in range(len(level)):
            units = np.uint32(np.uint32(means[group] + rounding) >> np.uint32(_PLACES))
            wanted = np.uint32(gone[group] + units)
            used = min(wanted, arrived[group])
            left = max(used, too_old[group])
            held[group] += arrived[group] - left
            expired[group] += left - used
            short[group] += wanted - used
            gone[group] = left
