"""Steps towards the optimum of a linear program, by the primal-dual hybrid gradient method.

It is Lu and Yang's restarted Halpern PDHG (2024). Unlike the simplex method's, its duals move
little when rows and columns are added, which stabilises column generation. They are never exactly
optimal, and need not be: any duals give a Lagrangian bound.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from scndp.algorithms.milp.algebra import Mask
from scndp.framework.compiling import compiled
from scndp.problems.model.instance import Floats

_STEPS_A_RESTART = 200
_SCALING_PASSES = 3


class Program(NamedTuple):
    """Minimise `cost · x` within `lower` and `upper`. Each row is ≥ its `value`, or = if marked."""

    matrix: Any
    cost: Floats
    lower: Floats
    upper: Floats
    value: Floats
    equality: Mask


class _Side(NamedTuple):
    """The primal or the dual variables. Each has a sparse column or row, a step and bounds."""

    starts: NDArray[np.uint32]
    positions: NDArray[np.uint32]
    entries: Floats
    constant: Floats
    step: Floats
    lower: Floats
    upper: Floats


def improve(program: Program, x: Floats, duals: Floats, typical_dual: float, restarts: int) -> None:
    """Move `x` and `duals` towards the optimum, in place. `typical_dual` balances their steps."""
    by_row, by_column = program.matrix.tocsr(), program.matrix.T.tocsr()
    row_steps, column_steps = _step_sizes(by_row.tocoo())
    primal = _Side(
        *_lines(by_column), -program.cost, column_steps / typical_dual, program.lower, program.upper
    )
    floor, ceiling = np.where(program.equality, -np.inf, 0.0), np.full(len(duals), np.inf)
    dual = _Side(*_lines(-by_row), program.value, row_steps * typical_dual, floor, ceiling)
    for _ in range(restarts):
        _halpern(primal, dual, x, duals)


def _lines(matrix: Any) -> tuple[NDArray[np.uint32], NDArray[np.uint32], Floats]:
    # Unsigned, so that the kernel need not check for negative indices.
    return matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), matrix.data


def _step_sizes(matrix: Any) -> tuple[Floats, Floats]:
    """The step of each row and column: Ruiz scaling, then Pock and Chambolle's preconditioner."""
    lines, sizes = (matrix.row, matrix.col), np.abs(matrix.data)
    scales = [np.ones(count) for count in matrix.shape]
    for _ in range(_SCALING_PASSES):
        scaled = sizes * scales[0][matrix.row] * scales[1][matrix.col]
        for scale, line in zip(scales, lines, strict=True):
            largest = np.zeros(len(scale))
            np.maximum.at(largest, line, scaled)
            scale /= np.sqrt(np.where(largest > 0, largest, 1.0))
    scaled = sizes * scales[0][matrix.row] * scales[1][matrix.col]
    rows, columns = (
        scale**2 / np.maximum(np.bincount(line, scaled, len(scale)), 1e-3)
        for scale, line in zip(scales, lines, strict=True)
    )
    return rows, columns


@compiled
def _halpern(primal: _Side, dual: _Side, x: Floats, y: Floats) -> None:
    first_x, first_y = x.copy(), y.copy()
    next_x, next_y, reflected = x.copy(), y.copy(), x.copy()
    for step in range(1, _STEPS_A_RESTART + 1):
        _ascend(primal, x, y, next_x)
        for column in range(len(x)):
            reflected[column] = 2 * next_x[column] - x[column]
        _ascend(dual, y, reflected, next_y)
        last, pull = step == _STEPS_A_RESTART, 1 / (step + 1)
        for column in range(len(x)):
            anchored = (1 - pull) * reflected[column] + pull * first_x[column]
            x[column] = next_x[column] if last else anchored
        for row in range(len(y)):
            anchored = (1 - pull) * (2 * next_y[row] - y[row]) + pull * first_y[row]
            y[row] = next_y[row] if last else anchored


@compiled
def _ascend(side: _Side, own: Floats, other: Floats, result: Floats) -> None:
    for line in range(len(own)):
        slope = side.constant[line]
        for at in range(side.starts[line], side.starts[line + 1]):
            slope += side.entries[at] * other[side.positions[at]]
        moved = own[line] + side.step[line] * slope
        result[line] = min(max(moved, side.lower[line]), side.upper[line])
