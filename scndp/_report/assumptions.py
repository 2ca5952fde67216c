"""The prices, limits and settings behind a plan, each with the key that sets it."""

from collections.abc import Iterator
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from scndp._outcome import Outcome
from scndp._report.summary import hospital_count
from scndp._report.text import amount, exact
from scndp.problems.model.distances import estimated_km
from scndp.problems.model.parameters import PLANNING, THESIS, Model
from scndp.problems.model.scenarios import SCENARIOS
from scndp.problems.model.wording import counted

_BANKS = {
    "facility_cost": "Cost of a local bank, a week",
    "variable_cost": "Handling cost, a unit",
    "facility_capacity": "Capacity of a bank, units a week",
    "min_banks": "Fewest banks",
    "max_banks": "Most banks",
    "max_reach_minutes": "Longest emergency drive, minutes",
}
_STOCK = {
    "holding_cost": "Holding cost, a unit a week",
    "service_level": "Service level",
    "cover_days": "Days of demand that stock covers",
    "cycle_stock": "Cycle stock is charged",
}
_FLEET = {
    "cost_per_km": "Cost a km",
    "fixed_cost": "Fixed cost of a route, a week",
    "trips_per_week": "Trips a week",
    "capacity": "Capacity, units a trip",
    "max_minutes": "Longest route, minutes",
    "stop_minutes": "Minutes at a stop",
    "max_routes": "Most routes from one bank",
}
_PRICES = (
    "facility_cost",
    "variable_cost",
    "holding_cost",
    *(f"{fleet}.{key}" for fleet in ("truck", "van") for key in ("cost_per_km", "fixed_cost")),
)
_SITE_COLUMNS = {
    "facility_cost": "facility_cost",
    "variable_cost": "variable_cost",
    "facility_capacity": "capacity",
}


class Assumption(NamedTuple):
    """`illustrative` marks a `planning` default that is neither the thesis's nor field data."""

    label: str
    value: str
    key: str = ""
    illustrative: bool = False


def assumptions(outcome: Outcome) -> dict[str, list[Assumption]]:
    """By topic."""
    if not outcome.instance.geographic:
        source = Assumption("Prices and limits", "as in the benchmark file")
        return {"This run": [source, *_run(outcome)]}
    topics = {
        "Banks": _BANKS,
        "Stock": _STOCK,
        "Trucks": {f"truck.{key}": label for key, label in _FLEET.items()},
        "Vans": {f"van.{key}": label for key, label in _FLEET.items()},
    }
    listed = {
        topic: [_setting(outcome, key, label) for key, label in labels.items()]
        for topic, labels in topics.items()
    }
    z = Assumption("Safety stock, standard deviations", f"{outcome.instance.model.z:.3f}")
    listed["Stock"] += [z, _variation(outcome)]
    return listed | {"Roads": list(_roads(outcome)), "This run": list(_run(outcome))}


def default_prices(model: Model) -> list[str]:
    """The keys of the prices that are still the thesis's."""
    return [
        f"model.{key}" for key in _PRICES if attrgetter(key)(model) == attrgetter(key)(THESIS) != 0
    ]


def _setting(outcome: Outcome, key: str, label: str) -> Assumption:
    value, planning, thesis = map(attrgetter(key), (outcome.instance.model, PLANNING, THESIS))
    if isinstance(value, bool):
        text = "yes" if value else "no"
    else:
        text = "no limit" if value is None else exact(value)
    if column := _SITE_COLUMNS.get(key):
        own = sum(getattr(site, column) is not None for site in outcome.instance.sites)
        text += f" (set apart for {counted(own, 'site')})" if own else ""
    return Assumption(
        label, text, f"model.{key}", value is not None and thesis != value == planning
    )


def _variation(outcome: Outcome) -> Assumption:
    """The whole saving comes from this, and a file with no `weekly_sd` only assumes it."""
    sites = outcome.instance.sites
    ratios = [site.weekly_sd / site.weekly_demand for site in sites if site.weekly_demand] or [0]
    span = dict.fromkeys(f"{ratio:.0%}" for ratio in (min(ratios), max(ratios)))
    return Assumption("Weekly standard deviation over demand", " to ".join(span))


def _roads(outcome: Outcome) -> Iterator[Assumption]:
    instance = outcome.instance
    if _has_estimated_km(outcome):
        yield Assumption("Distances", _estimate_name(instance.model), "model.distance")
        yield _setting(outcome, "detour", "Road km for each straight km")
    else:
        yield Assumption("Distances", "from a road matrix", "instance.distances")
    if instance.road_minutes is None:
        # Both presets have this speed, but the thesis gives none.
        speed = _setting(outcome, "speed_kmh", "Speed, km/h")
        yield speed._replace(illustrative=instance.model.speed_kmh == PLANNING.speed_kmh)
    else:
        yield Assumption("Driving times", "from a road matrix", "instance.minutes")


def _estimate_name(model: Model) -> str:
    return "straight, 141 km a degree" if model.distance == "degrees" else "straight, on the globe"


def _has_estimated_km(outcome: Outcome) -> bool:
    """An instance does not record where its matrix came from, so compare a corner of it."""
    instance, corner = outcome.instance, 30
    estimate = estimated_km(instance.sites[:corner], instance.model)
    return bool(np.allclose(instance.km[:corner, :corner], estimate, rtol=1e-12, atol=1e-9))


def _run(outcome: Outcome) -> Iterator[Assumption]:
    instance = outcome.instance
    yield Assumption("Hospitals", f"{hospital_count(outcome):,}")
    yield Assumption("Total demand, units a week", amount(float(instance.demand.sum())))
    if outcome.scenario != 1:
        label = SCENARIOS[outcome.scenario].label
        yield Assumption("Scenario", f"{outcome.scenario}: {label}", "scenario")
    if outcome.result is None:
        yield Assumption("Plan", "given, and only priced", "start")
    else:
        yield Assumption("Algorithm", outcome.algorithm or "", "algorithm")
        yield Assumption("Random seed", str(outcome.seed), "seed")
        yield Assumption("Seconds of search", amount(outcome.result.seconds), "time_limit")
