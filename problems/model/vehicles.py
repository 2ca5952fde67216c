"""Kinds of vehicle: their prices, their limits, and how often they run."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

from scndp.framework import InputError, check_range
from scndp.problems.model.clock import minutes_of_day, time_text
from scndp.problems.model.products import check_whole
from scndp.problems.model.wording import quoted

FLEETS = ("truck", "van")
#: Larger prices and quantities would drown the rest of a plan's cost in rounding.
LARGEST_VALUE = 1e12
_MOST_KINDS = 32


@dataclass(frozen=True)
class Fleet:
    """What one kind of truck or van costs, and may do. None means no limit."""

    cost_per_km: float
    fixed_cost: float
    trips_per_week: float
    capacity: float | None = None
    max_minutes: float | None = None
    stop_minutes: float = 0.0
    max_routes: int | None = None
    #: It leaves its origin no earlier, and is back no later, than these times, such as "07:30".
    starts: str | None = None
    ends: str | None = None
    #: From leaving the origin to the start of the last delivery.
    max_carry_minutes: float | None = None
    cost_per_hour: float = 0.0
    #: The trips a week among which each truck route chooses, in place of `trips_per_week`.
    frequencies: tuple[int, ...] | None = None

    def __post_init__(self) -> None:
        if isinstance(self.frequencies, list):
            object.__setattr__(self, "frequencies", tuple(self.frequencies))
        for key in ("starts", "ends"):
            try:  # one spelling, so that `7am` and `07:00` are the same model
                time = time_text(minutes_of_day(getattr(self, key)), exact=True)
            except ValueError:
                continue  # None, or a fault that `check_vehicle` reports under its key
            object.__setattr__(self, key, "24:00" if (key, time) == ("ends", "00:00") else time)

    @property
    def weekly_cost_per_km(self) -> float:
        return self.cost_per_km * self.trips_per_week

    @property
    def weekly_capacity(self) -> float:
        """The most weekly demand that one route can carry."""
        return float("inf") if self.capacity is None else self.capacity * self.trips_per_week


class Kind(NamedTuple):
    """A kind of vehicle: `model.truck`, `model.van`, or one of `model.vehicles`."""

    name: str
    fleet: str
    vehicle: Fleet

    @property
    def key(self) -> str:
        """Where its keys are, under `model.`."""
        return self.name if self.name in FLEETS else f"vehicles.{self.name}"

    @property
    def trips(self) -> tuple[float, ...]:
        """The trips a week at which its routes may run."""
        allowed = self.vehicle.frequencies or (self.vehicle.trips_per_week,)
        return tuple(sorted(set(map(float, allowed))))

    @property
    def shift(self) -> tuple[float, float]:
        """Its earliest departure and latest return, in minutes after midnight."""
        starts, ends = self.vehicle.starts, self.vehicle.ends
        return (
            -math.inf if starts is None else minutes_of_day(starts),
            math.inf if ends is None else minutes_of_day(ends),
        )


class Supply(NamedTuple):
    """How often a stock is refilled."""

    trips_per_week: float
    #: The days of demand that normal stock must cover.
    cover_days: float


def trip_days(trips_per_week: float) -> tuple[int, ...]:
    """The days of the week, from Monday as 0, on which a route runs: one day to seven."""
    trips = min(max(int(trips_per_week), 1), 7)
    return tuple(7 * trip // trips for trip in range(trips))


def longest_gap(trips_per_week: float) -> int:
    """The most days from one trip to the next."""
    return math.ceil(7 / trips_per_week)


def kinds_of(truck: Fleet, van: Fleet, more: Mapping[str, Mapping[str, Any]]) -> dict[str, Kind]:
    """By name. Each of `more` takes the fields that it leaves out from its fleet."""
    kinds = {"truck": Kind("truck", "truck", truck), "van": Kind("van", "van", van)}
    for name, given in more.items():
        own = {key: value for key, value in given.items() if key != "fleet"}
        kinds[name] = Kind(name, given["fleet"], replace(kinds[given["fleet"]].vehicle, **own))
    return kinds


def check_vehicles(truck: Fleet, van: Fleet, more: Mapping[str, Mapping[str, Any]]) -> None:
    example = 'as in {"small": {"fleet": "van", "capacity": 60}}'
    if not (isinstance(more, Mapping) and all(isinstance(each, Mapping) for each in more.values())):
        raise InputError(f"model.vehicles must map names to their keys, {example}")
    if len(more) > _MOST_KINDS:
        raise InputError(f"model.vehicles has {len(more)} kinds, but the limit is {_MOST_KINDS}")
    known = ["fleet", *(each.name for each in fields(Fleet))]
    for name, given in more.items():
        key = f"model.vehicles.{name}"
        if name in FLEETS:
            raise InputError(f"{key} exists already, as model.{name}; set model.{name}.KEY")
        if not (isinstance(name, str) and re.fullmatch(r"\w[\w-]*", name)):
            raise InputError(f"the vehicle {name!r} needs a name of letters, digits, _ and -")
        for unknown in sorted(given.keys() - set(known)):
            raise InputError(f"unknown key {key}.{unknown}; the keys are: {', '.join(known)}")
        if given.get("fleet") not in FLEETS:
            raise InputError(f"{key} needs its fleet: add {key}.fleet=van, or {key}.fleet=truck")
        for each in fields(Fleet):
            value = given.get(each.name, 0)
            is_text = isinstance(value, str) and each.name not in ("starts", "ends", "frequencies")
            if is_text or (value is None and each.default is not None):
                raise InputError(f"{key}.{each.name} needs a number; left out, it is the fleet's")
    for kind in kinds_of(truck, van, more).values():
        _check_vehicle(kind)
        if (routes := more.get(kind.name, {}).get("max_routes") or 0) % 1:
            raise InputError(f"model.{kind.key}.max_routes must be a whole number, not {routes:g}")


def check_sizes(values: object, prefix: str, zero_or_more: str, positive: str) -> None:
    """The last two are names of fields, with spaces between them."""
    for key in zero_or_more.split():
        check_range(f"{prefix}.{key}", getattr(values, key), at_least=0, at_most=LARGEST_VALUE)
    for key in positive.split():
        check_range(f"{prefix}.{key}", getattr(values, key), above=0, at_most=LARGEST_VALUE)


def _check_vehicle(kind: Kind) -> None:
    vehicle, key = kind.vehicle, f"model.{kind.key}"
    check_sizes(
        vehicle,
        key,
        zero_or_more="cost_per_km fixed_cost stop_minutes cost_per_hour",
        positive="trips_per_week capacity max_minutes max_routes max_carry_minutes",
    )
    for name, time in (("starts", vehicle.starts), ("ends", vehicle.ends)):
        try:
            minutes_of_day(0 if time is None else time)
        except ValueError:
            found = quoted(str(time))
            raise InputError(f"{key}.{name} must be a time such as 07:30, not {found}") from None
    starts, ends = kind.shift
    if ends <= starts:
        raise InputError(
            f"{key}.ends is {vehicle.ends}, which is not after {key}.starts, {vehicle.starts}; "
            f"for the next day, write {key}.ends={time_text(ends + 24 * 60)}"
        )
    if vehicle.frequencies is None:
        return
    if kind.fleet == "van":
        raise InputError(f"only a truck's frequency is a choice; set {key}.trips_per_week instead")
    is_list = isinstance(vehicle.frequencies, tuple) and None not in vehicle.frequencies
    if not (is_list and vehicle.frequencies):
        raise InputError(f"{key}.frequencies must be a list such as [1,2,3,7], or null")
    for trips in vehicle.frequencies:
        check_whole(f"{key}.frequencies", trips, 1, 7)
