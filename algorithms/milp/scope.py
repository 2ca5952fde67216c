"""What the linear model can describe. Anything else is refused, since its bound could be false."""

import numpy as np

from scndp.framework import InputError
from scndp.problems.model.instance import Instance
from scndp.problems.model.stock import has_normal_cost
from scndp.problems.model.terms import defining, leg_costs

#: Not counting the main bank. The model has up to six columns for each ordered pair of sites.
MAX_SITES = 500

_METHODS = "algorithm=exact, algorithm=piecewise and bound=true"


def check_supported(instance: Instance) -> None:
    count = len(instance.sites) - 1
    if count > MAX_SITES:
        raise InputError(
            f"{instance.name} has {count:,} hospitals and candidate sites, but the limit for "
            f"{_METHODS} is {MAX_SITES}"
        )
    if unsupported := _unsupported(instance):
        raise InputError(
            f"{_METHODS} cannot handle {unsupported}: use algorithm=lns, without bound=true"
        )


def _unsupported(instance: Instance) -> str | None:
    model = instance.model
    for method in ("pool", "plan"):
        for name in defining(model.terms, method):
            return f"the cost term {name!r}, which defines {method}()"
    if not has_normal_cost(model):
        return "model.stock=perishable"
    for kind, fleet in (("truck", model.truck), ("van", model.van)):
        standing = leg_costs(model.terms, kind, np.zeros(1), np.zeros(1))
        if fleet.fixed_cost + fleet.trips_per_week * sum(standing.values()) < 0:
            name = min(standing, key=lambda name: standing[name][0])
            return f"the cost term {name!r}, under which a {kind} earns money by standing still"
    return None
