"""The units that one group holds, wastes and lacks, interpolated in a table of simulated groups.

A group's cost jumps wherever its order-up-to level does, so it is not smooth in mean demand. It is
smooth in these four, which are the table's axes:

- the level;
- the dispersion (variance / mean) of demand;
- its skew, which is above 1 where a bank pools unlike hospitals (see demand.py);
- the tightness: among the means that get this level, 0 is the least and 1 the greatest.

An entry is simulated when it is first needed, and has the same value whenever that is.
"""

from functools import lru_cache

import numpy as np

from scndp.problems.model.instance import Floats
from scndp.problems.model.perishable.cache import TableCache
from scndp.problems.model.perishable.demand import chance_above
from scndp.problems.model.perishable.levels import Ints
from scndp.problems.model.perishable.runs import HIGHEST_LEVEL, Supply, simulate_groups

_LEVELS = np.append(
    np.arange(1.0, 10.0), np.round(2 ** np.arange(3.5, np.log2(HIGHEST_LEVEL) + 0.1, 0.5))
)
_DISPERSIONS = 2 ** np.append(np.arange(0, 10, 0.5), [10, 11, 12, 13, 14, 16, 18, 20])
_SKEWS = np.array([1, 1.5, 2.5, 5, 12, 40])
_AXES = _SKEWS, _LEVELS, _DISPERSIONS
_TIGHTNESSES = np.array([0.0, 0.5, 1.0])
_SMALLEST_CHANCE = 1e-300
#: Expiry sets in steeply, from exactly 0. This root of it is much nearer a polynomial.
_ROOT = 4


class GroupTable:
    def __init__(self, supply: Supply, covered_days: int, service_level: float) -> None:
        self._supply, self._covered_days, self._risk = supply, covered_days, 1 - service_level
        shape = *map(len, _AXES), len(_TIGHTNESSES), 3
        self._kept = TableCache((supply, covered_days, service_level), shape)
        #: Of held / level, expired / level and short / demand, at each node of the four axes.
        self._roots = self._kept.read()
        self._is_filled = ~np.isnan(self._roots[..., 0, 0])

    def daily_units(self, level: Floats, mean: Floats, dispersion: Floats, skew: Floats) -> Floats:
        """Held, expired and short, for groups with a level of 1 or more, and this daily mean."""
        tightness = self._tightness(level, mean, dispersion)
        # A group beyond the table behaves like a smaller one that counts in larger units.
        unit = np.maximum(level / _LEVELS[-1], 1.0)
        scaled, tightness, relative = level / unit, 1 - (1 - tightness) / unit, dispersion / unit
        rates = self._rates(scaled, np.clip(relative, 1.0, _DISPERSIONS[-1]), tightness, skew)
        if (steady := relative < 1).any():
            # In those units it may vary less than Poisson demand. Extend the rates linearly in sd.
            four = np.full(steady.sum(), 4.0)
            twice_sd = self._rates(scaled[steady], four, tightness[steady], skew[steady])
            rates[steady] += (np.sqrt(relative[steady, None]) - 1) * (twice_sd - rates[steady])
        return np.maximum(rates, 0.0) * np.column_stack([level, level, mean])

    def _rates(self, level: Floats, dispersion: Floats, tightness: Floats, skew: Floats) -> Floats:
        """Cubic in level and dispersion, quadratic in tightness, and linear in skew."""
        rows, row_weights = _cubic(np.log(_LEVELS), np.log(level))
        columns, column_weights = _cubic(np.log(_DISPERSIONS), np.log(dispersion))
        place = np.interp(np.log(skew), np.log(_SKEWS), np.arange(len(_SKEWS)))
        layers = np.array([np.floor(place), np.ceil(place)], dtype=np.int64)
        self._fill(layers, rows, columns)
        layer_weights = [1 - place % 1, place % 1] if (place % 1).any() else [np.ones(len(place))]
        by_tightness = np.zeros((len(level), len(_TIGHTNESSES), 3))
        for layer, layer_weight in zip(layers, layer_weights, strict=False):
            for row, row_weight in zip(rows, row_weights, strict=True):
                weights = (layer_weight * row_weight * column_weights)[:, :, None, None]
                by_tightness += sum(weights * self._roots[layer, row, columns])
        weights = _lagrange(_TIGHTNESSES[:, None], tightness)[:, :, None]
        rates: Floats = np.maximum(sum(weights * by_tightness.swapaxes(0, 1)), 0.0) ** _ROOT
        return rates

    def _fill(self, layers: Ints, rows: Ints, columns: Ints) -> None:
        needed = np.zeros_like(self._is_filled)
        needed[layers[:, None, None], rows[:, None], columns] = True
        missing = np.nonzero(needed & ~self._is_filled)
        count, each = len(missing[0]), len(_TIGHTNESSES)
        if not count:
            return
        skew, level, dispersion = (
            axis[nodes].repeat(each) for axis, nodes in zip(_AXES, missing, strict=True)
        )
        mean = self._mean_at(level, dispersion, np.tile(_TIGHTNESSES, count))
        units = simulate_groups(self._supply, level, mean, dispersion, skew)
        rates = units / np.column_stack([level, level, mean])
        self._roots[missing] = rates.reshape(count, each, 3) ** (1 / _ROOT)
        self._is_filled[missing] = True
        self._kept.write(self._roots)

    def _tightness(self, level: Floats, mean: Floats, dispersion: Floats) -> Floats:
        """Where the allowed risk lies between the risks at this level and at one less, in logs."""
        below, at = self._log_risks(level, mean, dispersion)
        tightness: Floats = (below - np.log(self._risk)) / np.maximum(below - at, _SMALLEST_CHANCE)
        return np.clip(tightness, 0.0, 1.0)

    def _mean_at(self, level: Floats, dispersion: Floats, tightness: Floats) -> Floats:
        """The daily mean that has this tightness, by bisection of its logarithm."""
        low, high = np.log(level * self._risk / 1e4), np.log(10 * (level + dispersion))
        for _ in range(20):
            middle = (low + high) / 2
            below, at = self._log_risks(level, np.exp(middle), dispersion)
            too_high = below + tightness * (at - below) > np.log(self._risk)
            low, high = np.where(too_high, low, middle), np.where(too_high, middle, high)
        mean: Floats = np.exp((low + high) / 2)
        return mean

    def _log_risks(self, level: Floats, mean: Floats, dispersion: Floats) -> list[Floats]:
        """Of running out within the covered days, with one unit less than `level`, and with it."""
        covered = mean * self._covered_days
        risks = (chance_above(each, covered, dispersion) for each in (level - 1, level))
        return [np.log(np.maximum(risk, _SMALLEST_CHANCE)) for risk in risks]


group_table = lru_cache(maxsize=64)(GroupTable)


def _cubic(axis: Floats, points: Floats) -> tuple[Ints, Floats]:
    """The four nodes of `axis` around each point, and their weights. Both are [node, point]."""
    first = np.clip(np.searchsorted(axis, points) - 2, 0, len(axis) - 4)
    nodes = first + np.arange(4)[:, None]
    return nodes, _lagrange(axis[nodes], points)


def _lagrange(nodes: Floats, points: Floats) -> Floats:
    """Each node's weight in the polynomial through them all."""
    weights = np.ones((len(nodes), len(points)))
    for shift in range(1, len(nodes)):
        others = nodes[np.arange(len(nodes)) - shift]
        weights *= (points - others) / (nodes - others)
    return weights
