"""NumPy's views of the kernels' tables, and how a limit is handed to them."""

import math
from typing import Any

import numpy as np

from scndp.problems.model.instance import Floats
from scndp.problems.model.rules import TOLERANCE
from scndp.problems.search.kernels.state.network import Network
from scndp.problems.search.kernels.state.work import FIRST_RULE


def columns(table: Any) -> Any:
    """A table of rows, with each field as an array."""
    return np.asarray(table).view(np.recarray)


def by_site(network: Network, table: Any) -> Floats:
    """A flat table, with a row for each site."""
    return np.asarray(table).reshape(network.site_count, -1 if np.size(table) else 0)


def with_tolerance(limit: float | None) -> float:
    """Half the plain evaluator's, so that what the search accepts, that accepts too."""
    return math.inf if limit is None else limit + TOLERANCE / 2 * max(1.0, limit)


def new_rule(network: Network) -> int:
    """A place in the totals, and so a penalty of its own, for one more rule."""
    network.rules.figure_count = max(network.rules.figure_count, FIRST_RULE) + 1
    return network.rules.figure_count - 1
