"""The prices, limits and settings behind a plan, each with the key that sets it."""

from collections.abc import Iterator
from dataclasses import Field, asdict, fields, is_dataclass
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from scndp._outcome import Outcome
from scndp._report.supply import hospital_count
from scndp._report.text import amount, exact, printable, shortened
from scndp.problems.model.distances import estimated_km
from scndp.problems.model.instance import Instance
from scndp.problems.model.parameters import BLOOD, PLANNING, SERVICE, THESIS, Model
from scndp.problems.model.scenarios import SCENARIOS
from scndp.problems.model.terms import METHODS, CostTerm
from scndp.problems.model.vehicles import Kind
from scndp.problems.model.wording import counted

_BANKS = {
    "facility_cost": "Cost of a local bank, a week",
    "variable_cost": "Handling cost, a unit",
    "facility_capacity": "Capacity of a bank, units a week",
    "min_banks": "Fewest banks",
    "max_banks": "Most banks",
    "max_reach_minutes": "Longest drive from a hospital's own bank, minutes",
    "backup_minutes": "Longest drive from a second source, minutes",
    "direct_supply": "Hospitals may be supplied directly",
    "main_vans": "Vans may start at a main bank",
}
_STOCK = {
    "stock": "Kind of stock",
    "holding_cost": "Holding cost, a unit a week",
    "service_level": "Service level",
    "growth": "Growth of demand, as a factor",
    "shared_sd": "Weekly swing that all hospitals share",
}
_NORMAL_STOCK = {
    "cover_days": "Days of demand that stock covers",
    "cycle_stock": "Cycle stock is charged",
}
_PERISHABLE_STOCK = {
    "shortage_cost": "Cost of a unit that is short",
    "fetch_cost_per_km": "Added to that for each km fetched",
    "weekdays": "Demand by weekday, from Monday",
    "lead_days": "Days from an order to its truck",
    "least_turnover": "Least demand in a shelf life to stock a group",
}
_PRODUCT = {
    "share": "Share of demand",
    "shelf_days": "Shelf life from arrival, days",
    "unit_value": "Value of a unit",
    "service_level": "Its own service level",
    "least_level": "Lowest level of a stocked group",
    "on_call_below": "On call below, units a week",
}
_RESERVE = {
    "reserve": "Units of O− at each hospital",
    "reserve_waste": "Share that expires in a shelf life",
    "fridge_cost": "Fridge at a van's stop, a week",
}
_FLEET = {
    "cost_per_km": "Cost a km",
    "cost_per_hour": "Cost an hour",
    "fixed_cost": "Fixed cost of a route, a week",
    "trips_per_week": "Trips a week",
    "frequencies": "Trips a week, as each route chooses",
    "capacity": "Capacity, units a trip",
    "max_minutes": "Longest route, minutes",
    "max_carry_minutes": "Longest time in the box, minutes",
    "starts": "Leaves no earlier than",
    "ends": "Is back no later than",
    "stop_minutes": "Minutes at a stop",
    "max_routes": "Most routes from one bank",
}
#: These are listed only where they are in use.
_ONLY_IF_SET = {
    *("cost_per_hour", "max_carry_minutes", "starts", "ends", "backup_minutes", "shared_sd"),
    *("fetch_cost_per_km", "weekdays", "service_level", "least_level", "on_call_below"),
}
_SITE_COLUMNS = {
    "facility_cost": "facility_cost",
    "variable_cost": "variable_cost",
    "facility_capacity": "capacity",
    "stop_minutes": "stop_minutes",
    "reserve": "reserve",
    "products.platelets.share": "platelets_share",
    "products.plasma.share": "plasma_share",
}


class Assumption(NamedTuple):
    """`illustrative` marks a default that is neither the thesis's nor field data."""

    label: str
    value: str
    key: str = ""
    illustrative: bool = False


def assumptions(outcome: Outcome) -> dict[str, list[Assumption]]:
    """By topic."""
    model = outcome.instance.model
    terms = [_term(name, term) for name, term in model.terms.items()]
    own_costs = {"Your own costs": terms} if terms else {}
    if not outcome.instance.geographic:
        source = Assumption("Prices and limits", "as in the benchmark file")
        return own_costs | {"This run": [source, *_run(outcome)]}
    by_group = model.is_perishable or outcome.simulation is not None
    stock = _STOCK | ({} if model.is_perishable else _NORMAL_STOCK)
    topics = {
        "Banks": _BANKS,
        "Stock": stock | (_PERISHABLE_STOCK if by_group else {}),
    }
    topics |= {"Emergency reserve": _RESERVE} if outcome.instance.reserve.any() else {}
    listed = {topic: list(_settings(outcome, labels)) for topic, labels in topics.items()}
    if not model.is_perishable:
        listed["Stock"].append(Assumption("Safety stock, standard deviations", f"{model.z:.3f}"))
    listed["Stock"].append(_variation(outcome))
    for kind in model.kinds.values():
        own_name = f": {kind.name}" * (kind.name != kind.fleet)
        listed[f"{kind.fleet.title()}s{own_name}"] = list(_vehicle(outcome, kind))
    for name in outcome.instance.products_in_demand if by_group else ():
        listed[name.replace("_", " ").capitalize()] = list(_product(outcome, name))
    return listed | own_costs | {"Roads": list(_roads(outcome)), "This run": list(_run(outcome))}


def prices_in_use(outcome: Outcome) -> dict[str, str]:
    """By key, what each price that counts in this run is for."""
    instance, model = outcome.instance, outcome.instance.model
    prices = {"facility_cost": "a local bank", "variable_cost": "handling"}
    for column, sites in (
        ("facility_cost", [site for site in instance.sites if site.may_be_bank]),
        ("variable_cost", [site for site in instance.sites if site.needs_supply]),
    ):
        if all(getattr(site, column) is not None for site in sites):
            del prices[column]
    prices["holding_cost"] = "holding stock"
    for fleet in ("truck", "van"):
        prices[f"{fleet}.cost_per_km"] = f"a {fleet}'s km"
        prices[f"{fleet}.fixed_cost"] = f"a {fleet}'s fixed cost"
    if model.is_perishable or outcome.simulation:
        prices |= {"shortage_cost": "a unit fetched", "fetch_cost_per_km": "a fetch's km"}
        for name in instance.products_in_demand:
            prices[f"products.{name}.unit_value"] = f"a unit of {name.replace('_', ' ')}"
    if instance.reserve.any():
        prices["fridge_cost"] = "a reserve's fridge"
    return {f"model.{key}": words for key, words in prices.items() if attrgetter(key)(model)}


def default_prices(outcome: Outcome) -> list[str]:
    """The keys of the prices in use that are still a preset's."""
    prices = {key: attrgetter(key.removeprefix("model.")) for key in prices_in_use(outcome)}
    return [key for key, of in prices.items() if of(outcome.instance.model) == of(SERVICE)]


def has_straight_lines(instance: Instance) -> bool:
    """An instance does not record where its matrix came from, so compare a corner of it."""
    corner = 30
    estimate = estimated_km(instance.sites[:corner], instance.model)
    return bool(np.allclose(instance.km[:corner, :corner], estimate, rtol=1e-12, atol=1e-9))


def _settings(outcome: Outcome, labels: dict[str, str], prefix: str = "") -> Iterator[Assumption]:
    for field, label in labels.items():
        if field not in _ONLY_IF_SET or attrgetter(prefix + field)(outcome.instance.model):
            yield _setting(outcome, prefix + field, label)


def _vehicle(outcome: Outcome, kind: Kind) -> Iterator[Assumption]:
    unused = "trips_per_week" if kind.vehicle.frequencies else "frequencies"
    for field, label in _FLEET.items():
        value = getattr(kind.vehicle, field)
        if field != unused and (value or field not in _ONLY_IF_SET):
            stated = _stated(outcome, f"{kind.fleet}.{field}", label, value)
            yield stated._replace(key=f"model.{kind.key}.{field}")


def _setting(outcome: Outcome, key: str, label: str) -> Assumption:
    return _stated(outcome, key, label, attrgetter(key)(outcome.instance.model))


def _stated(outcome: Outcome, key: str, label: str, value: Any) -> Assumption:
    thesis, *defaults = map(attrgetter(key), (THESIS, BLOOD, SERVICE))
    if isinstance(value, bool):
        text = "yes" if value else "no"
    elif isinstance(value, str):
        text = value
    elif isinstance(value, tuple):
        text = ", ".join(map(exact, value))
    else:
        text = "no limit" if value is None else exact(value)
    if column := _SITE_COLUMNS.get(key) or _SITE_COLUMNS.get(key.rpartition(".")[2]):
        own = sum(getattr(site, column) is not None for site in outcome.instance.sites)
        text += f" (or the site's own, at {counted(own, 'site')})" if own else ""
    # The thesis's preset has the keys of perishable stock too, but the thesis gives no values.
    is_ours = thesis != value or key in _PERISHABLE_STOCK or key.startswith("products.")
    is_choice = key in ("stock", "direct_supply", "main_vans")
    illustrative = value is not None and value in defaults and is_ours and not is_choice
    return Assumption(label, text, f"model.{key}", illustrative)


def _product(outcome: Outcome, name: str) -> Iterator[Assumption]:
    yield from _settings(outcome, _PRODUCT, f"products.{name}.")
    products = outcome.instance.model.products
    if shares := asdict(products)[name].get("groups"):
        groups = outcome.instance.blood_groups
        names = [group.name.replace("-", "−") for group in groups if group.product == name]
        pairs = zip(names, shares.values(), strict=True)
        text = ", ".join(f"{group}\xa0{100 * share:.3g}%" for group, share in pairs)
        is_default = shares == asdict(BLOOD.products)[name]["groups"]
        yield Assumption("Groups", text, f"model.products.{name}.groups", is_default)


def _term(name: str, term: CostTerm) -> Assumption:
    """Its class and its settings, less those that the user keeps out of its `repr`."""
    shown = [field.name for field in _fields(term) if field.repr]
    settings = ", ".join(f"{key}={shortened(repr(getattr(term, key)), 40)}" for key in shown)
    label = f"{name}, by {' and '.join(method for method in METHODS if term.defines(method))}"
    value = printable(shortened(f"{type(term).__name__}({settings})", 200))
    return Assumption(label, value, f"model.terms.{name}")


def _fields(term: Any) -> tuple[Field[Any], ...]:
    return fields(term) if is_dataclass(term) else ()


def _variation(outcome: Outcome) -> Assumption:
    """Pooling saves by evening out this variation, which is only assumed without `weekly_sd`."""
    sites = outcome.instance.sites
    ratios = [site.weekly_sd / site.weekly_demand for site in sites if site.weekly_demand] or [0]
    span = dict.fromkeys(f"{ratio:.0%}" for ratio in (min(ratios), max(ratios)))
    return Assumption("Weekly standard deviation over demand", " to ".join(span))


def _roads(outcome: Outcome) -> Iterator[Assumption]:
    instance = outcome.instance
    if instance.road_shapes is not None:
        yield Assumption("Distances and times", instance.road_shapes.credit, "instance.roads")
        return
    if has_straight_lines(instance):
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


def _run(outcome: Outcome) -> Iterator[Assumption]:
    instance = outcome.instance
    yield Assumption("Hospitals", f"{hospital_count(outcome):,}")
    if timed := sum((site.opens, site.closes) != (None, None) for site in instance.sites):
        yield Assumption("Sites with opening hours", f"{timed:,}")
    yield Assumption("Total demand, units a week", amount(float(instance.demand.sum())))
    if outcome.scenario != 1:
        label = SCENARIOS[outcome.scenario].label
        yield Assumption("Scenario", f"{outcome.scenario}: {label}", "scenario")
    if simulation := outcome.simulation:
        substitution = "yes" if simulation.substitution else "no"
        yield Assumption("Weeks simulated", f"{simulation.weeks:,}", "task.weeks")
        yield Assumption("A compatible group stands in", substitution, "task.substitution")
    if outcome.result is None:
        yield Assumption("Plan", "given, and only priced", "start")
    else:
        yield Assumption("Algorithm", outcome.algorithm or "", "algorithm")
        yield Assumption("Random seed", str(outcome.seed), "seed")
        yield Assumption("Seconds of search", amount(outcome.result.seconds), "time_limit")
