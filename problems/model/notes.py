"""Notes on settings that contradict each other, or that another setting leaves with no effect.

Each is allowed, so none is an error. No preset gets a note.
"""

from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from scndp.problems.model.distances import estimated_km
from scndp.problems.model.instance import Instance
from scndp.problems.model.parameters import PLANNING, PRESETS, THESIS, Model
from scndp.problems.model.terms import TRIP_FIGURES, TRIP_METHODS, CostTerm
from scndp.problems.model.vehicles import Kind, longest_gap

_NORMAL_STOCK_KEYS = ("cover_days", "cycle_stock", "thesis_z")
_PERISHABLE_STOCK_KEYS = (
    *("products", "shortage_cost", "lead_days", "least_turnover"),
    *("fetch_cost_per_km", "weekdays"),
)
_BANK_KEYS = ("facility_cost", "facility_capacity", "max_reach_minutes", "backup_minutes")
#: The keys that a site's own column overrides.
_COLUMNS = {
    "facility_cost": "facility_cost",
    "variable_cost": "variable_cost",
    "facility_capacity": "capacity",
}


def contradictions(instance: Instance, *, simulating: bool = False) -> tuple[str, ...]:
    """A sentence or two for each. A simulation uses the perishable keys under any `model.stock`."""
    notes = list(_unused_methods(instance.model))
    if instance.model.direct_supply and not instance.has_trucks:
        notes.append("model.direct_supply has no effect, since this instance has no trucks.")
    if instance.geographic:  # a benchmark file brings a model of its own
        for kind in instance.kinds.values():
            odd = _cover_against_trucks if kind.fleet == "truck" else _odd_vans
            notes += odd(instance, kind)
        notes += _idle_settings(instance, simulating)
    return tuple(notes)


def _unused_methods(model: Model) -> Iterator[str]:
    for name, term in model.terms.items():
        for method in TRIP_METHODS:
            own = getattr(type(term), method)
            if callable(own) and own is not getattr(CostTerm, method) and not term.defines(method):
                yield (
                    f"{method}() of the cost term {name!r} is not used, since it does not take the "
                    f"arguments ({', '.join(TRIP_FIGURES)})."
                )


def _cover_against_trucks(instance: Instance, truck: Kind) -> Iterator[str]:
    """`cover_days` follows only trucks with `frequencies`, and its presets are for weekly ones."""
    model = instance.model
    if model.is_perishable or truck.vehicle.frequencies or model.cover_days == 0:
        return  # 0 turns safety stock off
    trips, cover = truck.vehicle.trips_per_week, model.cover_days
    if truck.name != "truck" and trips == model.truck.trips_per_week:
        return
    fitting = longest_gap(trips) + 1
    too_long = cover in (THESIS.cover_days, PLANNING.cover_days) and cover > fitting
    if too_long or cover < 7 / trips:
        interval = "every day" if trips == 7 else f"every {7 / trips:.3g} days"
        effect = "more safety stock than is needed" if too_long else "too little safety stock"
        remedy = f"model.cover_days={fitting} covers the wait for a truck and a day's lead time"
        if truck.name != "truck":
            remedy = f"With model.{truck.key}.frequencies, the stock follows these trucks' days"
        yield (
            f"Trucks come {interval} (model.{truck.key}.trips_per_week={trips:g}), but "
            f"model.cover_days={cover:g}, which gives {effect}. {remedy}."
        )


def _odd_vans(instance: Instance, kind: Kind) -> Iterator[str]:
    model, van, key = instance.model, kind.vehicle, f"model.{kind.key}"
    if model.max_banks == 0 and not model.main_vans:
        return
    has_own_stops = any(site.stop_minutes is not None for site in instance.sites)
    if van.max_minutes is not None and van.stop_minutes > van.max_minutes and not has_own_stops:
        which = "no such van" if model.vehicles else "no van"
        yield (
            f"One stop ({key}.stop_minutes={van.stop_minutes:g}) takes longer than a whole "
            f"route may ({key}.max_minutes={van.max_minutes:g}), so {which} can serve anyone."
        )
    if van.trips_per_week < (trips := instance.kinds["truck"].trips[0]):
        truck = f"trips_per_week={trips:g}" if not model.truck.frequencies else "frequencies"
        yield (
            f"Vans ({key}.trips_per_week={van.trips_per_week:g}) come less often than trucks "
            f"(model.truck.{truck}), but the hospitals that they serve are priced as holding no "
            "stock."
        )


def _idle_settings(instance: Instance, simulating: bool) -> Iterator[str]:
    fitted = instance.history.keys if instance.history else ()
    changed = [key for key in changed_keys(instance.model) if not key.startswith(fitted)]
    for groups, reason in _idle_keys(instance, simulating):
        prefixes = tuple(f"{group}." for group in groups)
        if idle := [key for key in changed if f"{key}.".startswith(prefixes)]:
            changed = [key for key in changed if key not in idle]
            names = ", ".join(f"model.{key}" for key in idle)
            yield f"{names} {'has' if len(idle) == 1 else 'have'} no effect, since {reason}."


def _idle_keys(instance: Instance, simulating: bool) -> Iterator[tuple[tuple[str, ...], str]]:
    """Keys, or groups of keys, that play no part in this instance, with the reason."""
    model, has_reserve = instance.model, instance.reserve.any()
    if model.is_perishable:
        reason = "model.stock=perishable sets stock by the trucks' days and model.lead_days"
        yield _NORMAL_STOCK_KEYS, reason
    elif not simulating:
        has_lead = model.main_vans or any(k.vehicle.frequencies for k in instance.kinds.values())
        keys = tuple(key for key in _PERISHABLE_STOCK_KEYS if not (key == "lead_days" and has_lead))
        if has_reserve and model.reserve_waste:  # its waste is priced as red cells'
            keys = tuple(key for key in keys if key != "products")
        yield keys, "only model.stock=perishable and task=simulate let blood expire"
    for name, product in model.products.by_name().items():
        if name not in instance.products_in_demand and not (name == "red_cells" and has_reserve):
            keys = tuple(f"products.{name}.{key}" for key in vars(product) if key != "share")
            own = "no hospital needs any" if product.share else f"model.products.{name}.share is 0"
            yield keys, own
    if not has_reserve:
        yield ("reserve_waste", "fridge_cost"), "no hospital keeps a reserve (model.reserve)"
    if model.max_banks == 0:
        if model.main_vans:
            yield ("facility_cost", "facility_capacity"), "model.max_banks=0 allows no banks"
        else:
            vans = (kind.key for kind in instance.kinds.values() if kind.fleet == "van")
            yield (*_BANK_KEYS, *vans), "model.max_banks=0 allows no banks, and so no vans"
    yield from _idle_vehicle_keys(instance)
    if instance.road_shapes is not None:
        reason = (
            "instance.roads gives the km and minutes; instance.minutes_factor allows for traffic"
        )
        yield ("distance", "detour", "speed_kmh"), reason
    if not _has_estimated_km(instance):
        yield ("distance", "detour"), "the km come from a matrix"
    if instance.road_minutes is not None:
        yield ("speed_kmh",), "the minutes come from a matrix"
    for key, column in _COLUMNS.items():
        is_for_direct = key == "variable_cost" and instance.allows_direct_supply
        users = [s for s in instance.sites if s.may_be_bank or (is_for_direct and s.needs_supply)]
        if users and all(getattr(site, column) is not None for site in users):
            yield (key,), f"every site has its own value in the column {column}"


def _idle_vehicle_keys(instance: Instance) -> Iterator[tuple[tuple[str, ...], str]]:
    kinds = instance.kinds.values()
    stops = [site for site in instance.sites if site.needs_supply or site.may_be_bank]
    if all(site.stop_minutes is not None for site in stops):
        keys = tuple(f"{kind.key}.stop_minutes" for kind in kinds)
        yield keys, "every site has its own value in the column stop_minutes"
    if all(kind.vehicle.frequencies for kind in kinds if kind.fleet == "truck"):
        yield ("cover_days",), "each stock covers the days between its trucks, and model.lead_days"
    for kind in kinds:
        vehicle, key = kind.vehicle, kind.key
        if vehicle.frequencies:
            yield (f"{key}.trips_per_week",), f"each route runs at one of model.{key}.frequencies"
        if (vehicle.max_carry_minutes or 0) >= (vehicle.max_minutes or np.inf):
            reason = f"model.{key}.max_minutes={vehicle.max_minutes:g} ends every route sooner"
            yield (f"{key}.max_carry_minutes",), reason


def _has_estimated_km(instance: Instance) -> bool:
    """Judged by the first few sites."""
    estimate = estimated_km(instance.sites[:10], instance.model)
    return bool(np.allclose(instance.km[:10, :10], estimate))


def changed_keys(model: Model) -> list[str]:
    """Those that differ from the most similar preset, which the user will have started from."""
    values = dict(_keys_and_values(model))
    added = [f"vehicles.{name}.{key}" for name, given in model.vehicles.items() for key in given]
    changed = min(
        (
            [key for key, value in _keys_and_values(preset) if values[key] != value]
            for preset in PRESETS.values()
        ),
        key=len,
    )
    return changed + added


def _keys_and_values(settings: Any, prefix: str = "") -> Iterator[tuple[str, object]]:
    for field in fields(settings):
        value = getattr(settings, field.name)
        if is_dataclass(value):
            yield from _keys_and_values(value, f"{prefix}{field.name}.")
        else:
            yield f"{prefix}{field.name}", value
