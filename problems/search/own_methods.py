"""What it takes to compile a method of a user's own object with numba."""

import re
import warnings
from collections import namedtuple
from collections.abc import Callable
from functools import cache
from typing import Any

from scndp.problems.model.wording import printable


def as_function(method: Callable[..., Any]) -> tuple[Callable[..., Any], Any]:
    """A bound method's function, and its `self` as a tuple of the attributes that it reads."""
    own, function = method.__self__, method.__func__  # type: ignore[attr-defined]
    read = {name: getattr(own, name) for name in function.__code__.co_names if hasattr(own, name)}
    values = {"fields_": 0} | {name: each for name, each in read.items() if not callable(each)}
    return function, _tuple_of(*values)(**values)


@cache
def _tuple_of(*names: str) -> Any:
    """One class for these names, or numba would compile again for each."""
    return namedtuple("Fields", names)


def warn_not_compiled(owner: str, method: str, error: Exception) -> None:
    lines = re.sub(r"\x1b\[\d*m", "", str(error)).splitlines()
    # Numba's message is long, and its first lines say only which of its steps failed.
    telling = (line for line in lines if line.strip() and not line.startswith("Failed in"))
    cause = printable(next(telling, type(error).__name__).strip(" .:"), 160)
    warnings.warn(
        f"{owner} slows the search down, since numba cannot compile its {method}(): {cause}. "
        "Use only numbers, arrays, its own fields, math and functions marked @numba.njit.",
        RuntimeWarning,
        stacklevel=1,
    )
