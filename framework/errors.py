"""The errors that a user can cause, and the range check that raises one."""

import math


class InputError(ValueError):
    """A bad key, value or file. The message is short and meant for the user."""


class InfeasibleError(Exception):
    """No solution keeps every rule, or none was found. The message says what stands in the way."""


def check_range(
    key: str,
    value: float | None,
    *,
    at_least: float | None = None,
    above: float | None = None,
    at_most: float | None = None,
    below: float | None = None,
) -> None:
    """Raise `InputError` unless `value` is None, or finite and within the given bounds."""
    if value is None:
        return
    if not math.isfinite(value):
        raise InputError(f"{key} must be a finite number, not {value}")
    if at_least is not None and value < at_least:
        raise InputError(f"{key} must be at least {at_least:g}, not {value:g}")
    if above is not None and value <= above:
        raise InputError(f"{key} must be above {above:g}, not {value:g}")
    if at_most is not None and value > at_most:
        raise InputError(f"{key} must be at most {at_most:g}, not {value:g}")
    if below is not None and value >= below:
        raise InputError(f"{key} must be below {below:g}, not {value:g}")
