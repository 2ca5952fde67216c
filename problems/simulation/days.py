"""The compiled loops of the simulation: a hospital's demand, and a stock's days."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scndp.framework.compiling import compiled
from scndp.problems.model.instance import Floats

Ints = NDArray[np.int64]

#: What `run_stock` counts, for the stocked group that the demand goes to first.
COUNTERS = DEMANDED, ORDERED, HELD, EXPIRED, SHORT, SUBSTITUTED = tuple(range(6))
#: Up to here, drawing each unit's group is quicker than drawing each group's count.
_FEW_UNITS = 64
#: A busier day's patients are served in lots, so that no day takes more turns than this.
_MOST_TURNS = 1000


class StockRules(NamedTuple):
    """The arrays are by group."""

    order_up_to: Ints
    shelf_days: Ints
    #: The stocked group that a patient of each group gets.
    met_by: Ints
    #: The groups to try when that one has run out, in order. Each row is padded with -1.
    substitutes: Ints
    #: By day of the week.
    has_truck: NDArray[np.bool_]
    lead_days: int


class Disruption(NamedTuple):
    """What befalls the deliveries that are due from `first_day`, for some `days`."""

    first_day: int
    days: int
    #: By group, the share of each order that is sent.
    filled: Floats
    #: Whether the first of them comes a day late.
    is_late: bool


@compiled
def draw_demand(
    rng: np.random.Generator, mean: float, dispersion: float, shares: Floats, factors: Floats
) -> Ints:
    """By day and group. `factors` has what multiplies each day's rate.

    At a factor of 1, a day's total is negative binomial, with variance `mean * dispersion`.
    """
    demand = np.zeros((len(factors), len(shares)), dtype=np.int64)
    if mean == 0:
        return demand
    excess, last = dispersion - 1, len(shares) - 1
    share_from = np.cumsum(shares[::-1])[::-1]
    share_up_to = np.cumsum(shares) / share_from[0]
    for day in range(len(factors)):
        own = rng.gamma(mean / excess, excess) if excess > 0 else mean
        units = rng.poisson(own * factors[day])
        if last > 0 and units <= _FEW_UNITS:
            for _ in range(units):
                drawn, group = rng.random(), 0
                for earlier in range(last):
                    group += int(drawn >= share_up_to[earlier])
                demand[day, group] += 1
        else:
            for group in range(last):
                if units > 0:
                    demand[day, group] = rng.binomial(units, shares[group] / share_from[group])
                    units -= demand[day, group]
            demand[day, last] = units
    return demand


@compiled
def run_stock(
    rng: np.random.Generator, rules: StockRules, demand: Ints, first_day: int, batch_of_day: Ints
) -> Floats:
    """Run a stock that is empty on `first_day`, and count by batch, group and counter."""
    counts = np.zeros((batch_of_day.max() + 1, len(rules.order_up_to), len(COUNTERS)))
    calm, days = Disruption(0, 0, np.ones(0), False), slice(first_day, None)
    _run(rng, rules, _empty_shelf(rules), demand[days], first_day, calm, batch_of_day[days], counts)
    return counts


@compiled
def run_shocked(
    rngs: tuple[np.random.Generator, ...],
    rules: StockRules,
    demand: Ints,
    first_day: int,
    extra: Ints,
    disruption: Disruption,
) -> Floats:
    """Run each trial's days twice from the same shelf: as usual, and with a shock.

    The trials are the last days of `demand`, end to end. `extra` is the shock's demand by trial,
    day and group, and the days of `disruption` count from a trial's first. `rngs` are for the
    warm-up and the two runs. Returns counts by run, trial, day, group and counter.
    """
    trials, length, groups = extra.shape
    counts = np.zeros((2, trials, length, groups, len(COUNTERS)))
    shelf, start = _empty_shelf(rules), len(demand) - trials * length
    calm, each_day = Disruption(0, 0, np.ones(0), False), np.arange(length)
    warm_up, unused = demand[first_day:start], counts[0, 0].copy()
    _run(rngs[0], rules, shelf, warm_up, first_day, calm, np.zeros(start, np.int64), unused)
    after, days, filled, is_late = disruption
    for trial in range(trials):
        day = start + trial * length
        usual, shock = demand[day : day + length], Disruption(day + after, days, filled, is_late)
        shocked = usual + extra[trial]
        _run(rngs[1], rules, shelf.copy(), shocked, day, shock, each_day, counts[1, trial])
        _run(rngs[2], rules, shelf, usual, day, calm, each_day, counts[0, trial])
    return counts


@compiled
def _empty_shelf(rules: StockRules) -> Ints:
    """By group: a ring of the units received by each recent day, and last those that are gone."""
    ring = 1
    while ring <= rules.shelf_days.max() + rules.lead_days:
        ring *= 2
    return np.zeros((ring + 1, len(rules.order_up_to)), dtype=np.int64)


@compiled
def _run(
    rng: np.random.Generator,
    rules: StockRules,
    shelf: Ints,
    demand: Ints,
    first_day: int,
    disruption: Disruption,
    batch_of_day: Ints,
    counts: Floats,
) -> None:
    """Take `shelf` through the days of `demand`, which like `batch_of_day` starts on `first_day`.

    Units leave in the order in which they came, so running totals stand for their ages: the units
    on hand are those `received` less those `gone`, that is, used or expired.
    """
    level, shelf_days, lead_days = rules.order_up_to, rules.shelf_days, rules.lead_days
    groups, received, gone, mask = len(level), shelf[:-1], shelf[-1], len(shelf) - 2
    on_hand, wanted, delayed = np.zeros_like(level), np.zeros_like(level), np.zeros_like(level)
    # Parts of a unit are carried from order to order, so that small orders are cut as large ones.
    owed, is_late = np.full(groups, 0.5), disruption.is_late
    may_substitute = rules.substitutes.max() >= 0
    for step in range(len(demand)):
        batch, day, due = batch_of_day[step], first_day + step, first_day + step + lead_days

        # Order up to the level, less what is on hand and on order. Then take today's delivery.
        is_order_day = rules.has_truck[due % 7]
        is_disrupted = is_order_day and 0 <= due - disruption.first_day < disruption.days
        for group in range(groups):
            so_far = received[(due - 1) & mask, group] + delayed[group]
            order = level[group] - (so_far - gone[group]) if is_order_day else 0
            if is_disrupted:
                owed[group] += order * disruption.filled[group]
                order = int(owed[group])
                owed[group] -= order
            delayed[group] = order if is_disrupted and is_late else 0
            received[due & mask, group] = so_far + order - delayed[group]
            counts[batch, group, ORDERED] += order
            on_hand[group] = received[day & mask, group] - gone[group]
            wanted[group] = 0
        is_late &= not is_disrupted

        # Meet demand. The order of the patients matters only if a group runs out.
        runs_out = False
        for group in range(groups):
            stocked = rules.met_by[group]
            wanted[stocked] += demand[step, group]
            runs_out |= wanted[stocked] > on_hand[stocked]
        if runs_out and may_substitute:
            _serve_in_turn(rng, rules, demand[step].copy(), on_hand, counts[batch])
        else:
            for group in range(groups):
                met = min(wanted[group], on_hand[group])
                on_hand[group] -= met
                counts[batch, group, SHORT] += wanted[group] - met

        # Whatever is left from `shelf_days` - 1 days ago, or before, expires.
        for group in range(groups):
            total = received[day & mask, group]
            younger = total - received[(day - shelf_days[group] + 1) & mask, group]
            held = min(on_hand[group], younger)
            gone[group] = total - held
            counts[batch, group, DEMANDED] += wanted[group]
            counts[batch, group, EXPIRED] += on_hand[group] - held
            counts[batch, group, HELD] += held


@compiled
def _serve_in_turn(
    rng: np.random.Generator, rules: StockRules, waiting: Ints, on_hand: Ints, counts: Floats
) -> None:
    """Serve a day's patients in random order, each from the first allowed group that has a unit."""
    remaining = waiting.sum()
    lot = 1 + remaining // _MOST_TURNS
    while remaining > 0:
        patient, place = 0, int(rng.random() * remaining)
        while place >= waiting[patient]:
            place -= waiting[patient]
            patient += 1
        units, stocked = min(lot, waiting[patient]), rules.met_by[patient]
        waiting[patient] -= units
        remaining -= units
        given = min(units, on_hand[stocked])
        on_hand[stocked] -= given
        units -= given
        for substitute in rules.substitutes[patient]:
            if units == 0 or substitute < 0:
                break
            given = min(units, on_hand[substitute])
            on_hand[substitute] -= given
            counts[stocked, SUBSTITUTED] += given
            units -= given
        counts[stocked, SHORT] += units
