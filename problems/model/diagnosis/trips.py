"""The least that a trip to a hospital can take, set against each rule of its kind of vehicle."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from scndp.problems.model.clock import time_text
from scndp.problems.model.diagnosis.drives import Drives
from scndp.problems.model.diagnosis.limits import Mask, loose, must_reach, rounded_up, typed
from scndp.problems.model.instance import Floats, Instance
from scndp.problems.model.rules import ROUTE_LIMITS, RouteLimit
from scndp.problems.model.vehicles import Kind


class Check(NamedTuple):
    """One rule, on each of many trips."""

    rule: str
    #: The least value of the rule's limit that would allow the trip.
    needed: Floats
    fits: Mask
    #: Gets one of `needed`. Its text goes on from "the best route", and names the value.
    wording: Callable[[float], str]


class Trips:
    """Lower bounds on the trips of one kind of vehicle. `stops` are the sites that it may serve."""

    def __init__(self, instance: Instance, drives: Drives, kind: Kind, stops: Mask) -> None:
        self.kind, self._instance, self._drives, self._stops = kind, instance, drives, stops
        self._stop_minutes = self._column("stop_minutes", kind.vehicle.stop_minutes)
        self._opens = self._column("opens", -math.inf)
        self._closes = self._column("closes", math.inf)

    @cached_property
    def weekly_load(self) -> float:
        """The most that one route can carry."""
        return loose(self.kind.vehicle.capacity) * self.kind.trips[-1]

    def from_main_banks(self, by_paths: bool) -> list[Check]:
        """With an entry for each site as the stop. Only those `by_paths` are proofs."""
        return list(self._checks(self._instance.main_banks, None, by_paths, math.inf))

    def to(self, site: int, by_paths: bool, longest: float = math.inf) -> list[Check]:
        """With an entry for each site as the origin. Beyond `longest` minutes they are weak."""
        return list(self._checks([site], site, by_paths, longest))

    def _checks(
        self, ends: Sequence[int], site: int | None, by_paths: bool, longest: float
    ) -> Iterator[Check]:
        instance, kind = self._instance, self.kind
        at = slice(None) if site is None else site

        def both_ways(drives: Drives, stop: Floats | float, longest: float) -> list[Floats]:
            stops = np.where(self._stops, stop, np.inf) if by_paths else None
            ways = (site is None, site is not None)
            return [drives.shortest(ends, outward, stops, longest) for outward in ways]

        there, back = both_ways(self._drives, self._stop_minutes, longest)
        minutes = there + self._stop_minutes[at] + back
        yield Check("road", minutes, np.isfinite(minutes), str)

        #: By the name that each has in a `PricedRoute`. A limit on any other proves nothing.
        least: dict[str, Callable[[], Floats]] = {
            "load": lambda: np.broadcast_to(instance.demand[at] / kind.trips[-1], there.shape),
            "minutes": lambda: minutes,
            "carry_minutes": lambda: there,
            "km": lambda: np.add(
                *both_ways(Drives(instance, instance.km_of(kind.fleet)), 0.0, math.inf)
            ),
        }
        for rule in ROUTE_LIMITS:
            limit, key = getattr(kind.vehicle, rule.key), f"{kind.key}.{rule.key}"
            if limit is not None and rule.figure in least:
                needed = least[rule.figure]()
                yield Check(key, needed, needed <= loose(limit), partial(self._over, rule))

        starts, ends_at = kind.shift
        delivers = np.maximum(starts + np.nan_to_num(there, posinf=0.0), self._opens[at])
        yield Check("closes", delivers, delivers <= self._closes[at] + 1e-3, self._closed)
        home = delivers + self._stop_minutes[at] + np.nan_to_num(back, posinf=0.0)
        yield Check(f"{kind.key}.ends", home, home <= loose(ends_at), self._back_late)

    def _over(self, rule: RouteLimit, needed: float) -> str:
        key, limit = f"{self.kind.key}.{rule.key}", getattr(self.kind.vehicle, rule.key)
        fact = rule.wording.format(float(rounded_up(needed)))
        return f"{fact}, so {must_reach(key, needed, limit)}"

    def _closed(self, needed: float) -> str:
        time, starts = time_text(math.ceil(round(needed, 6))), self.kind.vehicle.starts
        sooner = f", or model.{self.kind.key}.starts earlier than {starts}" if starts else ""
        return f"delivers at {time}, so its column closes must be at least {time}{sooner}"

    def _back_late(self, needed: float) -> str:
        key = f"{self.kind.key}.ends"
        return f"is back at {typed(key, needed)}, so {must_reach(key, needed, self.kind.shift[1])}"

    def _column(self, name: str, blank: float) -> Floats:
        values = (getattr(site, name) for site in self._instance.sites)
        return np.array([blank if value is None else value for value in values], dtype=np.float64)


def fitting(checks: Sequence[Check]) -> Mask:
    """The trips that keep every rule."""
    fits: Mask = np.logical_and.reduce([check.fits for check in checks])
    return fits
