"""How the diagnosis compares a value with a limit, and how it writes the value."""

import math

import numpy as np
from numpy.typing import NDArray

from scndp.problems.model.clock import time_text
from scndp.problems.model.rules import TOLERANCE

Mask = NDArray[np.bool_]


def loose(limit: float | None) -> float:
    """The limit, with more allowance for rounding than the evaluator gives."""
    return math.inf if limit is None else limit + 2 * TOLERANCE * max(1.0, limit)


def rounded_up(value: float) -> str:
    """Two decimals at most, and never less than `value`, so that it can be typed in as shown."""
    return f"{math.ceil(round(value * 100, 7)) / 100:.2f}".rstrip("0").rstrip(".")


def typed(key: str, value: float) -> str:
    """The value of `model.KEY` that allows `value`, as it is typed."""
    return time_text(math.ceil(round(value, 6))) if key.endswith(".ends") else rounded_up(value)


def must_reach(key: str, needed: float, limit: float | None) -> str:
    now = typed(key, limit) if limit and key.endswith(".ends") else f"{limit:g}"
    return f"model.{key} must be at least {typed(key, needed)}, not {now}"
