"""A stock's week: when its trucks come, and how its demand varies beyond its hospitals' own.

A day's rate of demand is a hospital's own gamma draw, times that weekday's factor, times a gamma
factor that the whole network shares from Monday to Sunday.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from scndp.problems.model.instance import Floats
from scndp.problems.model.parameters import Model
from scndp.problems.model.vehicles import trip_days


class Stretch(NamedTuple):
    """The days from an order until the truck after the one that brings it."""

    #: Its mean demand, in mean days.
    days: float
    #: Its hospitals' own variance beyond Poisson's, in sevenths of a week's.
    own: float
    #: The variance that the shared factor adds, over the square of a mean day's demand.
    shared: float

    def demand(self, daily_mean: Floats, dispersion: Floats) -> tuple[Floats, Floats]:
        """Its mean, and its variance / mean. `dispersion` is that of the hospitals' own parts."""
        more = (dispersion - 1) * (self.own / self.days - 1)
        return daily_mean * self.days, dispersion + more + daily_mean * self.shared / self.days


class Week(NamedTuple):
    truck_days: tuple[int, ...]
    lead_days: int
    shared_sd: float
    #: Monday first, with a mean of exactly 1.
    weekdays: tuple[float, ...]

    @classmethod
    def of(cls, model: Model, trips_per_week: float) -> "Week":
        given = model.weekdays or (1.0,) * 7
        weekdays = tuple(7 * factor / math.fsum(given) for factor in given)
        return cls(trip_days(trips_per_week), int(model.lead_days), model.shared_sd, weekdays)

    @property
    def mean_square(self) -> float:
        """Of the two factors' product, which multiplies the variance of a hospital's gamma draws.

        The draws are narrowed by as much, so that its weeks keep the deviation that was given.
        """
        return (1 + self.shared_sd**2) * math.fsum(factor**2 for factor in self.weekdays) / 7

    @property
    def stretches(self) -> list[Stretch]:
        """Those that may need the most stock: no other is as busy and as variable."""
        return _busiest_stretches(self)


@lru_cache(maxsize=64)
def _busiest_stretches(week: Week) -> list[Stretch]:
    stretches, weekdays = set(), np.array(week.weekdays)
    next_trucks = (*week.truck_days[1:], week.truck_days[0] + 7)
    for truck, next_truck in zip(week.truck_days, next_trucks, strict=True):
        days = np.arange(truck - week.lead_days, next_truck)
        factors = weekdays[days % 7]
        by_week = np.bincount(days // 7 - days[0] // 7, factors)
        own = 7 * math.fsum(factors**2) / math.fsum(weekdays**2)
        stretches.add(Stretch(math.fsum(factors), own, week.shared_sd**2 * math.fsum(by_week**2)))
    return sorted(
        stretch
        for stretch in stretches
        if not any(np.greater_equal(other, stretch).all() for other in stretches - {stretch})
    )
