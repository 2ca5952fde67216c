"""One run of several systems, on the same days of demand."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scndp.framework.phases import advance
from scndp.problems.model.instance import Floats, Instance
from scndp.problems.simulation.days import COUNTERS, Ints, run_stock
from scndp.problems.simulation.demand import STOCK, Demand, random_demand
from scndp.problems.simulation.stocks import System

BATCHES = 20


class Calendar(NamedTuple):
    """The days of a run, from a Monday."""

    #: Days are counted in batches, from 1. Batch 0 is the warm-up, which is left out.
    batch_of_day: Ints
    #: Each stock opens on a random day before this, or those with little demand would all expire
    #: in step.
    opening_days: int

    def by_batch(self, days: Ints | slice) -> Floats:
        """How many of these days each batch has."""
        batches = self.batch_of_day[-1] + 1
        return np.bincount(self.batch_of_day[days], minlength=batches)[1:].astype(np.float64)


class Counts(NamedTuple):
    """Of one system. Each array's first axis is the batch."""

    weeks: Floats
    #: Then by stock, group and counter.
    stocks: Floats
    #: Then by van route: the days on which it ran, and those on which it could not carry all.
    van_days: Floats
    van_overflows: Floats


def renewal_weeks(instance: Instance) -> int:
    """The longest that a unit can take from one order to the order that replaces it."""
    shelf_days = max(group.shelf_days for group in instance.blood_groups)
    return int(shelf_days + instance.model.lead_days) // 7 + 2


def run_at_random(
    instance: Instance, systems: Sequence[System], seed: int, weeks: int
) -> list[Counts]:
    """Count `weeks` of random demand in `BATCHES` batches, after a warm-up."""
    renewal = renewal_weeks(instance)
    batch_of_week = 1 + np.arange(weeks, dtype=np.int64) * BATCHES // weeks
    batch_of_week = np.append(np.zeros(6 * renewal, dtype=np.int64), batch_of_week)
    calendar = Calendar(batch_of_week.repeat(7), opening_days=4 * 7 * renewal)
    demand = random_demand(instance, seed, len(batch_of_week))
    return run_systems(instance, systems, calendar, demand, seed)


def run_systems(
    instance: Instance, systems: Sequence[System], calendar: Calendar, demand: Demand, seed: int
) -> list[Counts]:
    """`seed` decides the day on which each stock opens, and the order of a day's patients."""
    runs = [_Run(instance, system, calendar, seed) for system in systems]
    stocks = sum(len(run.waiting) for run in runs)
    for run in runs:
        while run.waiting:
            advance(stocks - sum(len(each.waiting) for each in runs), stocks)
            sites, stock = run.waiting.popitem()
            pooled = np.zeros((len(calendar.batch_of_day), len(instance.blood_groups)), np.int64)
            loads: dict[int, Ints] = {}
            for site in (each for each in sites if instance.sites[each].needs_supply):
                own = demand(site)
                pooled += own
                if site != sites[0]:
                    loads[run.van_at[site]] = loads.get(run.van_at[site], 0) + own.sum(axis=1)
                # Drawing demand is slow, so use it wherever this hospital is a stock by itself.
                for other in (each for each in runs if (site,) in each.waiting):
                    other.count_stock(other.waiting.pop((site,)), own)
            run.count_stock(stock, pooled)
            for van, load in loads.items():
                run.count_van(van, load)
    return [run.counts for run in runs]


class _Run:
    """One system's counts, as they are filled in."""

    def __init__(self, instance: Instance, system: System, calendar: Calendar, seed: int) -> None:
        self._instance, self._system, self._calendar, self._seed = instance, system, calendar, seed
        #: The number of each stock that has not been run, by its sites.
        self.waiting = {tuple(sites): stock for stock, sites in enumerate(system.members)}
        self.van_at = {
            instance.index[stop]: van
            for van, route in enumerate(system.vans)
            for stop in route.sites[1:-1]
        }
        weeks = calendar.by_batch(slice(None)) / 7
        stocks = np.zeros((len(weeks), *system.order_up_to.shape, len(COUNTERS)))
        self.counts = Counts(weeks, stocks, *np.zeros((2, len(weeks), len(system.vans))))

    def count_stock(self, stock: int, demand: Ints) -> None:
        rng = np.random.default_rng([self._seed, self._system.members[stock][0], STOCK])
        first_day = int(rng.integers(self._calendar.opening_days))
        rules, batch_of_day = self._system.rules(stock), self._calendar.batch_of_day
        self.counts.stocks[:, stock] = run_stock(rng, rules, demand, first_day, batch_of_day)[1:]

    def count_van(self, van: int, load: Ints) -> None:
        route = self._system.vans[van]
        trips = van_trips(route.trips_per_week, len(load))
        capacity = self._instance.kinds[route.vehicle].vehicle.capacity
        self.counts.van_days[:, van] = self._calendar.by_batch(np.flatnonzero(trips))
        self.counts.van_overflows[:, van] = self._calendar.by_batch(
            overflow_days(load, trips, capacity)
        )


def van_trips(trips_per_week: float, days: int) -> Floats:
    """The trips on each day, spread as evenly as whole trips allow."""
    return np.diff(np.floor(np.arange(days + 1) * trips_per_week / 7))


def overflow_days(load: Ints, trips: Floats, capacity: float | None) -> Ints:
    """The days whose trips cannot carry all that was demanded since the van last ran."""
    running = np.flatnonzero(trips)
    carried = np.diff(np.cumsum(load)[running], prepend=0)
    return running[carried > trips[running] * (np.inf if capacity is None else capacity)]
