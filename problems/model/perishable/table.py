"""The units that one group holds, wastes and lacks, interpolated in a table of simulated groups.

A group's cost jumps wherever its order-up-to level does, so it is not smooth in mean demand. It is
smooth in these four, which are the table's axes:

- the level;
- the dispersion (variance / mean) of demand;
- its skew, which is above 1 where a bank pools unlike hospitals (see demand.py);
- the tightness: among the means that get this level, 0 is the least and 1 the greatest.

A group whose level was raised to `least_level` has less demand than any of those. It has a table of
its own, at that one level, with the mean in place of the level and the tightness.

An entry is simulated when it is first needed, and has the same value whenever that is.
"""

from abc import ABC, abstractmethod
from functools import lru_cache

import numpy as np

from scndp.problems.model.instance import Floats
from scndp.problems.model.perishable.cache import TableCache
from scndp.problems.model.perishable.demand import chance_above
from scndp.problems.model.perishable.levels import Ints, ProductLevels
from scndp.problems.model.perishable.runs import HIGHEST_LEVEL, simulate_groups
from scndp.problems.model.perishable.week import Week

_LEVELS = np.append(
    np.arange(1.0, 10.0), np.round(2 ** np.arange(3.5, np.log2(HIGHEST_LEVEL) + 0.1, 0.5))
)
_DISPERSIONS = 2 ** np.append(np.arange(0, 10, 0.5), [10, 11, 12, 13, 14, 16, 18, 20])
_SKEWS = np.array([1, 1.5, 2.5, 5, 12, 40])
#: A raised group's daily mean, over its level.
_LOADS = 2 ** np.append(np.arange(-20, -11.0), np.arange(-11, 1.1, 0.25))
_TIGHTNESSES = np.array([0.0, 0.5, 1.0])
_SMALLEST_CHANCE = 1e-300
#: Expiry sets in steeply, from exactly 0. This root of it is much nearer a polynomial.
_ROOT = 4


def daily_units(levels: ProductLevels) -> Floats:
    """The units held, expired and short in a day, indexed [stock, group, figure]."""
    units = np.zeros((*levels.order_up_to.shape, 3))
    units[..., 2] = levels.daily_mean  # with a level of 0, all demand is short
    skew = np.broadcast_to(levels.skew[:, None], levels.order_up_to.shape)
    figures = levels.order_up_to.astype(np.float64), levels.daily_mean, levels.dispersion, skew
    process = levels.week, levels.groups[0].shelf_days
    if (at := (levels.order_up_to > 0) & ~levels.is_raised).any():
        table = group_table(*process, levels.service_level)
        units[at] = table.daily_units(*(each[at] for each in figures))
    if (at := levels.is_raised).any():
        raised = raised_table(*process, int(levels.order_up_to[at][0]))
        units[at] = raised.daily_units(*(each[at] for each in figures))
    return units


class _Table(ABC):
    """Its axes are the skew, `rows` and the dispersion. Each node has `each` simulated groups."""

    def __init__(self, week: Week, shelf_days: int, rows: Floats, each: int, key: float) -> None:
        self._week, self._shelf_days, self._axes = week, shelf_days, (_SKEWS, rows, _DISPERSIONS)
        settings = type(self).__name__, week, shelf_days, key
        self._kept = TableCache(settings, (*map(len, self._axes), each, 3))
        #: Of held / level, expired / level and short / demand.
        self._roots = self._kept.read()
        self._is_filled = ~np.isnan(self._roots[..., 0, 0])

    @abstractmethod
    def _levels_and_means(self, row: Floats, dispersion: Floats) -> tuple[Floats, Floats]:
        """Of the groups to simulate. The arguments have each node's values `each` times."""

    def _roots_at(self, row: Floats, dispersion: Floats, skew: Floats) -> Floats:
        """Cubic in the row and the dispersion, and linear in skew: [point, each, figure]."""
        rows, row_weights = _cubic(np.log(self._axes[1]), np.log(row))
        columns, column_weights = _cubic(np.log(_DISPERSIONS), np.log(dispersion))
        place = np.interp(np.log(skew), np.log(_SKEWS), np.arange(len(_SKEWS)))
        layers = np.array([np.floor(place), np.ceil(place)], dtype=np.int64)
        self._fill(layers, rows, columns)
        layer_weights = [1 - place % 1, place % 1] if (place % 1).any() else [np.ones(len(place))]
        by_node = self._roots.reshape(-1, *self._roots.shape[3:])
        roots = np.zeros((len(row), *by_node.shape[1:]))
        for layer, layer_weight in zip(layers, layer_weights, strict=False):
            for nodes, row_weight in zip(rows, row_weights, strict=True):
                weights = (layer_weight * row_weight * column_weights)[:, :, None, None]
                first = (layer * len(self._axes[1]) + nodes) * len(_DISPERSIONS)
                roots += sum(weights * by_node.take(first + columns, axis=0))
        return roots

    def _fill(self, layers: Ints, rows: Ints, columns: Ints) -> None:
        needed = np.zeros_like(self._is_filled)
        needed[layers[:, None, None], rows[:, None], columns] = True
        missing = np.nonzero(needed & ~self._is_filled)
        count, each = len(missing[0]), self._roots.shape[3]
        if not count:
            return
        skew, row, dispersion = (
            axis[nodes].repeat(each) for axis, nodes in zip(self._axes, missing, strict=True)
        )
        level, mean = self._levels_and_means(row, dispersion)
        units = simulate_groups(self._week, self._shelf_days, level, mean, dispersion, skew)
        rates = units / np.column_stack([level, level, mean])
        self._roots[missing] = rates.reshape(count, each, 3) ** (1 / _ROOT)
        self._is_filled[missing] = True
        self._kept.write(self._roots)


class RaisedTable(_Table):
    def __init__(self, week: Week, shelf_days: int, level: int) -> None:
        super().__init__(week, shelf_days, _LOADS, 1, level)
        self._level = float(level)

    def daily_units(self, level: Floats, mean: Floats, dispersion: Floats, skew: Floats) -> Floats:
        load = np.clip(mean / level, _LOADS[0], _LOADS[-1])
        roots = self._roots_at(load, np.minimum(dispersion, _DISPERSIONS[-1]), skew)[:, 0]
        rates: Floats = np.maximum(roots, 0.0) ** _ROOT
        return rates * np.column_stack([level, level, mean])

    def _levels_and_means(self, row: Floats, dispersion: Floats) -> tuple[Floats, Floats]:
        return np.full(len(row), self._level), row * self._level


class GroupTable(_Table):
    def __init__(self, week: Week, shelf_days: int, service_level: float) -> None:
        super().__init__(week, shelf_days, _LEVELS, len(_TIGHTNESSES), service_level)
        self._risk = 1 - service_level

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
        """Quadratic in tightness."""
        by_tightness = self._roots_at(level, dispersion, skew).swapaxes(0, 1)
        weights = _lagrange(_TIGHTNESSES[:, None], tightness)[:, :, None]
        rates: Floats = np.maximum(sum(weights * by_tightness), 0.0) ** _ROOT
        return rates

    def _levels_and_means(self, row: Floats, dispersion: Floats) -> tuple[Floats, Floats]:
        return row, self._mean_at(row, dispersion, np.resize(_TIGHTNESSES, len(row)))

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
        """Of running out in the worst stretch, with one unit less than `level`, and with it."""
        demands = [stretch.demand(mean, dispersion) for stretch in self._week.stretches]
        risks = ([chance_above(each, *demand) for demand in demands] for each in (level - 1, level))
        return [np.log(np.max(risk, axis=0, initial=_SMALLEST_CHANCE)) for risk in risks]


group_table = lru_cache(maxsize=64)(GroupTable)
raised_table = lru_cache(maxsize=64)(RaisedTable)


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
