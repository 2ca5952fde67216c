"""Chooses the column to branch on, by how much its two branches are expected to raise the bound."""

import math

import numpy as np

from scndp.algorithms.milp.algebra import Ints
from scndp.algorithms.milp.formulation import Formulation
from scndp.algorithms.milp.lp import LinearProgram
from scndp.problems.model.instance import Floats

_WHOLE = 1e-6
_MOST_PROBES, _PROBE_ITERATIONS = 6, 60


def fractional(columns: Ints, x: Floats) -> Ints:
    values = x[columns]
    found: Ints = columns[np.abs(values - np.rint(values)) > _WHOLE]
    return found


class Branching:
    """Pseudo-cost branching. Strong branching gives a column's first estimate of its gains."""

    def __init__(self, model: Formulation, lp: LinearProgram) -> None:
        self._lp = lp
        counts = [model.routed_count, model.bank_count, model.van_count]
        counts += [model.truck_count] if model.trucks else []
        banks = np.concatenate([model.regions.columns, model.choices, model.routed])
        rest = np.concatenate([model.van_routes, model.assigned.columns, model.links])
        #: In order of priority: a class is branched on only when those before it are integral.
        self._classes = (np.array(counts), banks, rest)
        #: By direction (down, up) and column.
        self._gains = np.zeros((2, len(model.columns)))
        self._trials = np.zeros((2, len(model.columns)))

    def learn(self, column: int, up: bool, change: float, gain: float) -> None:
        self._gains[int(up), column] += max(gain, 0.0) / max(change, 0.01)
        self._trials[int(up), column] += 1

    def choose(self, x: Floats, lower: Floats, upper: Floats, bound: float, gap: float) -> int:
        """The fractional column with the highest product of gains, each capped at `gap`."""
        found = (fractional(columns, x) for columns in self._classes)
        columns = next(each for each in found if len(each))
        if len(columns) == 1:
            return int(columns[0])
        down = x[columns] % 1
        untried = np.flatnonzero(self._trials[:, columns].min(axis=0) == 0)
        nearest_half = np.argsort(np.abs(down[untried] - 0.5), kind="stable")
        for position in untried[nearest_half[:_MOST_PROBES]]:
            column, below = int(columns[position]), math.floor(x[columns[position]])
            for up, limits in enumerate([(lower[column], below), (below + 1, upper[column])]):
                gain = self._lp.probe(column, *limits, _PROBE_ITERATIONS) - bound
                self.learn(column, bool(up), abs(up - down[position]), min(gain, gap))
        rates = self._gains[:, columns] / np.maximum(self._trials[:, columns], 1)
        gains = np.clip(rates * np.array([down, 1 - down]), 1e-4 * gap, gap)
        return int(columns[np.argmax(gains.prod(axis=0) * (1 + 1e-3 * down * (1 - down)))])
