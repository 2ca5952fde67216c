"""How the diagnosis compares a value with a limit, and how it writes the value."""

import math

import numpy as np
from numpy.typing import NDArray

from scndp.problems.model.evaluation import TOLERANCE
from scndp.problems.model.instance import Floats

Mask = NDArray[np.bool_]


def loose(limit: float | None) -> float:
    """The limit, with more allowance for rounding than the evaluator gives."""
    return math.inf if limit is None else limit + 2 * TOLERANCE * max(1.0, limit)


def within(minutes: Floats, limit: float | None) -> Mask:
    """Infinite minutes mean no road, so they fail even when there is no limit."""
    fits: Mask = np.isfinite(minutes) & (minutes <= loose(limit))
    return fits


def rounded_up(value: float) -> str:
    """Two decimals at most, and never less than `value`, so that it can be typed in as shown."""
    return f"{math.ceil(round(value * 100, 7)) / 100:.2f}".rstrip("0").rstrip(".")
