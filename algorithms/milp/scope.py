"""What the linear model can describe. Anything else is refused, since its bound could be false."""

from collections.abc import Iterator
from dataclasses import MISSING, fields, is_dataclass
from typing import Any

import numpy as np

from scndp.framework import InputError
from scndp.problems.model.instance import Instance
from scndp.problems.model.parameters import Model
from scndp.problems.model.terms import METHODS, defining, leg_costs
from scndp.problems.model.wording import listed

#: Not counting the main bank. The model has up to six columns for each ordered pair of sites.
MAX_SITES = 500

_METHODS = "algorithm=exact, algorithm=piecewise and bound=true"

#: By class, the fields that may have any value. Every other field must be at its default.
_ACCEPTED = {
    "Instance": "name sites model km road_minutes truck_km has_trucks geographic road_shapes",
    "Model": "facility_cost variable_cost holding_cost facility_capacity max_reach_minutes "
    "min_banks max_banks service_level thesis_z cover_days cycle_stock distance detour speed_kmh "
    "direct_supply terms growth",
    "Fleet": "cost_per_km fixed_cost trips_per_week capacity max_minutes stop_minutes max_routes "
    "cost_per_hour",
    "Site": "id name latitude longitude weekly_demand weekly_sd role facility_cost variable_cost "
    "capacity max_vans",
}
#: Likewise, those that have no bearing on a plan or its cost under normal stock.
_IDLE = {
    "Instance": "today",
    "Model": "products shortage_cost lead_days least_turnover fetch_cost_per_km weekdays "
    "missing_sd reserve_waste fridge_cost",
    "Site": "platelets_share plasma_share today_deliveries today_from",
}
_ACCEPTED_ROLES = ("main", "hospital", "bank", "no_bank", "site", "own_stock", "direct")
_ACCEPTED_TERM_METHODS = ("leg",)


def check_supported(instance: Instance) -> None:
    count = len(instance.sites) - 1
    if count > MAX_SITES:
        raise InputError(
            f"{instance.name} has {count:,} hospitals and candidate sites, but the limit for "
            f"{_METHODS} is {MAX_SITES}"
        )
    if unsupported := listed(dict.fromkeys(_unsupported(instance)), 5):
        raise InputError(
            f"{_METHODS} cannot handle {unsupported}: use algorithm=lns, without bound=true"
        )


def _unsupported(instance: Instance) -> Iterator[str]:
    model = instance.model
    yield from _refused_keys(model, Model(), "model.")
    for name in _refused_fields(instance):
        yield f"an instance with {name}"
    for site in instance.sites:
        yield from (f"the column {name}" for name in _refused_fields(site))
        if site.role not in _ACCEPTED_ROLES:
            yield f"the role {site.role}"
    for method in (each for each in METHODS if each not in _ACCEPTED_TERM_METHODS):
        for name in defining(model.terms, method):
            yield f"the cost term {name!r}, which defines {method}()"
    for kind, fleet in (("truck", model.truck), ("van", model.van)):
        standing = leg_costs(model.terms, kind, np.zeros(1), np.zeros(1))
        if fleet.fixed_cost + fleet.trips_per_week * sum(standing.values()) < 0:
            name = min(standing, key=lambda name: standing[name][0])
            yield f"the cost term {name!r}, under which a {kind} earns money by standing still"


def _refused_keys(keys: Any, usual: Any, prefix: str) -> Iterator[str]:
    """A group's own keys come before those of the groups in it."""
    for name in sorted(_not_accepted(keys), key=lambda name: is_dataclass(getattr(keys, name))):
        value, default = getattr(keys, name), getattr(usual, name)
        if is_dataclass(value):
            yield from _refused_keys(value, default, f"{prefix}{name}.")
        elif value != default:
            yield prefix + name + (f"={value}" if isinstance(value, str) else "")


def _refused_fields(values: Any) -> Iterator[str]:
    defaults = {each.name: each.default for each in fields(values)}
    for name in _not_accepted(values):
        value, default = getattr(values, name), defaults[name]
        if default is MISSING or (value is not None if default is None else value != default):
            yield name


def _not_accepted(values: Any) -> list[str]:
    ours = [cls.__name__ for cls in type(values).__mro__]
    free = " ".join(table.get(cls, "") for table in (_ACCEPTED, _IDLE) for cls in ours).split()
    return [each.name for each in fields(values) if each.name not in free]
