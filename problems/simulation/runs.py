"""One run of a plan and of the current system, on the same random demand."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scndp.problems.model.instance import Floats, Instance
from scndp.problems.model.parameters import Fleet, Model
from scndp.problems.model.plan import Route
from scndp.problems.simulation.days import COUNTERS, Ints, draw_demand, run_stock
from scndp.problems.simulation.stocks import Stocks

BATCHES = 20
_DEMAND_STREAM, _STOCK_STREAM = range(2)


class Counts(NamedTuple):
    """Each array's first axis is the batch of weeks."""

    weeks: Floats
    #: Then by stock, group and counter.
    plan: Floats
    current_system: Floats
    #: The days on which vans run.
    van_days: Floats
    #: Then by van route: the days on which its stops needed more than it carries.
    van_overflows: Floats


def renewal_weeks(model: Model) -> int:
    """The longest that a unit can take from one order to the order that replaces it."""
    shelf_days = max(product.shelf_days for product in model.products.in_demand().values())
    return int(shelf_days + model.lead_days) // 7 + 2


def run_systems(
    instance: Instance, plan: Stocks, current: Stocks, vans: Sequence[Route], seed: int, weeks: int
) -> Counts:
    """Each site has its own random numbers, so its demand is the same under every plan."""
    renewal_days = 7 * renewal_weeks(instance.model)
    # Batch 0 is the warm-up. Stocks open at random within its first part, or else those with
    # little demand would all expire in step.
    opening_days, warm_up_days = 4 * renewal_days, 6 * renewal_days
    batch_of_week = 1 + np.arange(weeks, dtype=np.int64) * BATCHES // weeks
    batch_of_day = np.append(np.zeros(warm_up_days, dtype=np.int64), batch_of_week.repeat(7))
    shares = np.array([group.share for group in plan.levels.groups], dtype=np.float64)

    def demand_of(hospital: int) -> Ints:
        mean, variance = current.mean[hospital], current.variance[hospital]
        rng = np.random.default_rng([seed, current.members[hospital][0], _DEMAND_STREAM])
        return draw_demand(rng, mean / 7, variance / (mean or 1), shares, len(batch_of_day))

    def counted(stocks: Stocks, stock: int, demand: Ints) -> Floats:
        rng = np.random.default_rng([seed, stocks.members[stock][0], _STOCK_STREAM])
        first_day = int(rng.integers(opening_days))
        return run_stock(rng, stocks.rules(stock), demand, first_day, batch_of_day)[1:]

    plan_counts, current_counts = (
        np.zeros((BATCHES, len(stocks.members), len(shares), len(COUNTERS)))
        for stocks in (plan, current)
    )
    trips = van_trips(instance.model.van, len(batch_of_day))
    overflows = np.zeros((BATCHES, len(vans)))
    hospital_at = {site: hospital for hospital, (site,) in enumerate(current.members)}
    van_at = {instance.index[stop]: van for van, route in enumerate(vans) for stop in route[1:-1]}
    for stock, sites in enumerate(plan.members):
        pooled = np.zeros((len(batch_of_day), len(shares)), dtype=np.int64)
        loads: dict[int, Ints] = {}
        for site in filter(hospital_at.__contains__, sites):
            demand = demand_of(hospital_at[site])
            current_counts[:, hospital_at[site]] = counted(current, hospital_at[site], demand)
            pooled += demand
            if site != sites[0]:
                loads[van_at[site]] = loads.get(van_at[site], 0) + demand.sum(axis=1)
        plan_counts[:, stock] = counted(plan, stock, pooled)
        for van, load in loads.items():
            overflowing = overflow_days(load, trips, instance.model.van.capacity)
            overflows[:, van] = _by_batch(batch_of_day[overflowing])
    van_days = _by_batch(batch_of_day[trips > 0])
    return Counts(_by_batch(batch_of_week), plan_counts, current_counts, van_days, overflows)


def van_trips(van: Fleet, days: int) -> Floats:
    """The trips on each day, spread as evenly as whole trips allow."""
    return np.diff(np.floor(np.arange(days + 1) * van.trips_per_week / 7))


def overflow_days(load: Ints, trips: Floats, capacity: float | None) -> Ints:
    """The days whose trips cannot carry all that was demanded since the van last ran."""
    running = np.flatnonzero(trips)
    carried = np.diff(np.cumsum(load)[running], prepend=0)
    return running[carried > trips[running] * (np.inf if capacity is None else capacity)]


def _by_batch(batches: Ints) -> Floats:
    return np.bincount(batches, minlength=BATCHES + 1)[1:].astype(np.float64)
