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

_NORMAL_STOCK_KEYS = ("cover_days", "cycle_stock", "thesis_z")
_PERISHABLE_STOCK_KEYS = ("products", "shortage_cost", "lead_days", "least_turnover")
_BANK_KEYS = ("facility_cost", "facility_capacity", "max_reach_minutes", "van")
#: The keys that a site's own column overrides.
_COLUMNS = {
    "facility_cost": "facility_cost",
    "variable_cost": "variable_cost",
    "facility_capacity": "capacity",
}


def contradictions(instance: Instance, *, simulating: bool = False) -> tuple[str, ...]:
    """A sentence or two for each. A simulation uses the perishable keys under any `model.stock`."""
    notes = []
    if instance.model.direct_supply and not instance.has_trucks:
        notes.append("model.direct_supply has no effect, since this instance has no trucks.")
    if instance.geographic:  # a benchmark file brings a model of its own
        notes += _cover_against_trucks(instance.model)
        notes += _odd_vans(instance.model)
        notes += _idle_settings(instance, simulating)
    return tuple(notes)


def _cover_against_trucks(model: Model) -> Iterator[str]:
    """`cover_days` does not follow the trucks, and its presets are for weekly ones."""
    if model.is_perishable or model.cover_days == 0:  # 0 turns safety stock off
        return
    trips, cover = model.truck.trips_per_week, model.cover_days
    fitting = model.longest_truck_gap + 1
    too_long = cover in (THESIS.cover_days, PLANNING.cover_days) and cover > fitting
    if too_long or cover < 7 / trips:
        interval = "every day" if trips == 7 else f"every {7 / trips:.3g} days"
        effect = "more safety stock than is needed" if too_long else "too little safety stock"
        yield (
            f"Trucks come {interval} (model.truck.trips_per_week={trips:g}), but "
            f"model.cover_days={cover:g}, which gives {effect}. model.cover_days={fitting} covers "
            "the wait for a truck and a day's lead time."
        )


def _odd_vans(model: Model) -> Iterator[str]:
    van, truck = model.van, model.truck
    if model.max_banks == 0:
        return
    if van.max_minutes is not None and van.stop_minutes > van.max_minutes:
        yield (
            f"One stop (model.van.stop_minutes={van.stop_minutes:g}) takes longer than a whole "
            f"route may (model.van.max_minutes={van.max_minutes:g}), so no van can serve anyone."
        )
    if van.trips_per_week < truck.trips_per_week:
        yield (
            f"Vans (model.van.trips_per_week={van.trips_per_week:g}) come less often than trucks "
            f"(model.truck.trips_per_week={truck.trips_per_week:g}), but the hospitals that they "
            "serve are priced as holding no stock."
        )


def _idle_settings(instance: Instance, simulating: bool) -> Iterator[str]:
    changed = _changed_keys(instance.model)
    for groups, reason in _idle_keys(instance, simulating):
        prefixes = tuple(f"{group}." for group in groups)
        if idle := [key for key in changed if f"{key}.".startswith(prefixes)]:
            changed = [key for key in changed if key not in idle]
            names = ", ".join(f"model.{key}" for key in idle)
            yield f"{names} {'has' if len(idle) == 1 else 'have'} no effect, since {reason}."


def _idle_keys(instance: Instance, simulating: bool) -> Iterator[tuple[tuple[str, ...], str]]:
    """Keys, or groups of keys, that play no part in this instance, with the reason."""
    model = instance.model
    if model.is_perishable:
        reason = "model.stock=perishable sets stock by the trucks' days and model.lead_days"
        yield _NORMAL_STOCK_KEYS, reason
    elif not simulating:
        yield (
            _PERISHABLE_STOCK_KEYS,
            "only model.stock=perishable and task=simulate let blood expire",
        )
    for name, product in model.products.by_name().items():
        if product.share == 0:
            keys = tuple(f"products.{name}.{key}" for key in vars(product) if key != "share")
            yield keys, f"model.products.{name}.share is 0"
    if model.max_banks == 0:
        yield _BANK_KEYS, "model.max_banks=0 allows no banks, and so no vans"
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


def _has_estimated_km(instance: Instance) -> bool:
    """Judged by the first few sites."""
    estimate = estimated_km(instance.sites[:10], instance.model)
    return bool(np.allclose(instance.km[:10, :10], estimate))


def _changed_keys(model: Model) -> list[str]:
    """Those that differ from the most similar preset, which the user will have started from."""
    values = dict(_keys_and_values(model))
    return min(
        (
            [key for key, value in _keys_and_values(preset) if values[key] != value]
            for preset in PRESETS.values()
        ),
        key=len,
    )


def _keys_and_values(settings: Any, prefix: str = "") -> Iterator[tuple[str, object]]:
    for field in fields(settings):
        value = getattr(settings, field.name)
        if is_dataclass(value):
            yield from _keys_and_values(value, f"{prefix}{field.name}.")
        else:
            yield f"{prefix}{field.name}", value
