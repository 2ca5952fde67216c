"""A linear program solved by sifting: HiGHS holds some columns, and the rest are priced here.

No bound relies on HiGHS's tolerances. Any duals y give the valid Lagrangian bound
y·b + min (c - yA)·x over the columns' bounds, which is worked out here over every column.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import highspy
import numpy as np

from scndp.algorithms.milp.algebra import Columns, Ints, Row
from scndp.algorithms.milp.rows import Rows
from scndp.problems.model.instance import Floats
from scndp.problems.search.highs import Ending, apart, check, new_highs, run

_PRICING_TOLERANCE = 1e-7
_MOST_ENTERING = 400
#: HiGHS sees costs scaled so that a plan costs about this much, and none above the second figure.
_SCALED_PLAN_COST, _LARGEST_SCALED_COST = 1e4, 1e9
_NO_LIMIT = 2**31 - 1
#: Cuts and columns leave HiGHS after so many solves without use.
_IDLE_ROW_SOLVES, _IDLE_COLUMN_SOLVES = 4, 10


@dataclass(frozen=True)
class Solved:
    """`bound` is always valid, and infinite if there is no solution.

    `x` is the optimum. It is None if the cutoff was reached, or the solve was stopped or failed.
    """

    bound: float
    x: Floats | None = None
    reduced_costs: Floats | None = None


class LinearProgram:
    def __init__(
        self,
        columns: Columns,
        rows: Sequence[Row],
        typical_cost: float,
        should_stop: Callable[[], bool],
    ) -> None:
        self._unit = typical_cost / _SCALED_PLAN_COST
        self._cost = np.minimum(columns.cost / self._unit, _LARGEST_SCALED_COST)
        self._lower, self._upper = columns.lower.copy(), columns.upper.copy()
        self._should_stop = should_stop
        # Strategy 0 lets HiGHS choose: primal simplex after new columns, dual after new rows.
        self._highs = new_highs(presolve="off", solver="simplex", simplex_strategy=0)
        self._rows = Rows(len(columns))
        self._active: Ints = np.empty(0, dtype=np.int64)
        self._position = np.full(len(columns), -1)
        self._solves = 0
        self._column_used = np.zeros(len(columns), dtype=np.int64)
        self._row_used: Ints = np.empty(0, dtype=np.int64)
        self._activate(np.flatnonzero(columns.core | (columns.lower > 0)))
        self.add_rows(rows, lasting=True)

    def add_rows(self, rows: Sequence[Row], lasting: bool = False) -> None:
        added = Rows(len(self._cost), rows)
        matrix = added.coefficients(self._active).tocsr()
        upper = np.where(added.equality, added.value, np.inf)
        status = self._highs.addRows(
            len(rows), added.value, upper, matrix.nnz, matrix.indptr, matrix.indices, matrix.data
        )
        check(status)
        self._rows.extend(added)
        used = _NO_LIMIT if lasting else self._solves
        self._row_used = np.append(self._row_used, np.full(len(rows), used))

    def set_bounds(self, lower: Floats, upper: Floats) -> None:
        active = self._active
        changed = np.flatnonzero(
            (lower[active] != self._lower[active]) | (upper[active] != self._upper[active])
        )
        self._lower, self._upper = lower.copy(), upper.copy()
        columns = active[changed]
        check(self._highs.changeColsBounds(len(changed), changed, lower[columns], upper[columns]))
        self._activate(np.flatnonzero((lower > 0) & (self._position < 0)))

    def solve(self, cutoff: float) -> Solved:
        """Solve over all columns, bringing in those that would help, or stop at `cutoff`."""
        self._drop_idle()
        best, retried = -math.inf, False
        while (ending := run(self._highs, self._should_stop)) != Ending.STOPPED:
            if ending == Ending.OPTIMAL:
                solution = self._highs.getSolution()
                duals = np.array(solution.row_dual)
                bound, reduced = self._dual_bound(duals, self._cost)
                best = max(best, bound * self._unit)
                if best >= cutoff:
                    return Solved(best)
                if not self._bring_in(reduced, _PRICING_TOLERANCE):
                    x = self._record_use(np.array(solution.col_value), duals)
                    return Solved(bound * self._unit, x, reduced * self._unit)
                continue
            if ending == Ending.INFEASIBLE:
                if (found := apart(self._highs, self._highs.getDualRay, self._should_stop)) is None:
                    break
                _, has_ray, ray = found
                if has_ray and np.any(ray):
                    excess, reduced = self._dual_bound(ray / np.abs(ray).max(), 0.0)
                    if excess > 1e-9:
                        return Solved(math.inf)
                    if self._bring_in(reduced, 1e-12):
                        continue
            if retried:
                break
            retried = True
            self._highs.clearSolver()
        return Solved(best)

    def probe(self, column: int, lower: float, upper: float, iterations: int) -> float:
        """Strong branching: a rough estimate of the optimum with other bounds on one column."""
        highs, position = self._highs, int(self._position[column])
        if self._should_stop():
            return -math.inf
        check(highs.setOptionValue("simplex_iteration_limit", iterations))
        check(highs.changeColBounds(position, lower, upper))
        ending = run(highs, self._should_stop)
        if ending == Ending.STOPPED:
            return -math.inf
        verdicts = {Ending.INFEASIBLE: math.inf, Ending.FAILED: -math.inf}
        value = verdicts.get(ending, float(highs.getObjectiveValue()) * self._unit)
        check(highs.changeColBounds(position, self._lower[column], self._upper[column]))
        check(highs.setOptionValue("simplex_iteration_limit", _NO_LIMIT))
        return value

    def _dual_bound(self, duals: Floats, cost: Floats | float) -> tuple[float, Floats]:
        duals = np.where(self._rows.equality, duals, np.maximum(duals, 0.0))
        reduced = cost - self._rows.weighted_sum(duals)
        at_best_bound = reduced * np.where(reduced < 0, self._upper, self._lower)
        return float((duals * self._rows.value).sum() + at_best_bound.sum()), reduced

    def _bring_in(self, reduced: Floats, tolerance: float) -> bool:
        entering = np.flatnonzero(reduced < -tolerance)
        entering = entering[(self._position[entering] < 0) & (self._upper[entering] > 0)]
        self._activate(entering[np.argsort(reduced[entering], kind="stable")[:_MOST_ENTERING]])
        return len(entering) > 0

    def _activate(self, columns: Ints) -> None:
        if not len(columns):
            return
        matrix = self._rows.coefficients(columns).tocsc()
        status = self._highs.addCols(
            len(columns),
            self._cost[columns],
            self._lower[columns],
            self._upper[columns],
            matrix.nnz,
            matrix.indptr,
            matrix.indices,
            matrix.data,
        )
        check(status)
        self._position[columns] = len(self._active) + np.arange(len(columns))
        self._active = np.append(self._active, columns)
        self._column_used[columns] = self._solves

    def _record_use(self, values: Floats, duals: Floats) -> Floats:
        self._solves += 1
        x = np.zeros(len(self._cost))
        x[self._active] = np.where(values > 1e-9, values, 0.0)
        self._column_used[self._active[values > 1e-9]] = self._solves
        self._row_used[(duals != 0) & (self._row_used < self._solves)] = self._solves
        return x

    def _drop_idle(self) -> None:
        """Drop only basic rows and nonbasic columns, so that the basis stays valid."""
        if self._solves % 5 != 4:
            return
        status, basic = self._highs.getBasicVariables()
        if status != highspy.HighsStatus.kOk:
            return
        slack = np.zeros(len(self._row_used), dtype=bool)
        slack[-1 - basic[basic < 0]] = True
        rows = slack & (self._row_used < self._solves - _IDLE_ROW_SOLVES)
        active = self._active
        columns = self._column_used[active] < self._solves - _IDLE_COLUMN_SOLVES
        columns &= self._lower[active] == 0
        columns[basic[basic >= 0]] = False
        check(self._highs.deleteRows(int(rows.sum()), np.flatnonzero(rows)))
        self._rows.keep(~rows)
        self._row_used = self._row_used[~rows]
        check(self._highs.deleteCols(int(columns.sum()), np.flatnonzero(columns)))
        self._position[active] = -1
        self._active = active[~columns]
        self._position[self._active] = np.arange(len(self._active))
