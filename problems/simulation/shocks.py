"""What a lost site, a surge or a supply cut does to one network, trial by trial.

A shock changes what some stocks are asked for, or what their trucks bring. Each such stock is run
by itself, since none of them acts on another.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from scndp.framework.phases import check_stop
from scndp.problems.model.evaluation import Evaluation
from scndp.problems.model.instance import Floats, Instance
from scndp.problems.simulation.days import SHORT, Disruption, Ints, run_shocked
from scndp.problems.simulation.demand import STOCK, Demand
from scndp.problems.simulation.runs import renewal_weeks
from scndp.problems.simulation.stocks import System

#: From a seed and a number of weeks.
DrawDemand = Callable[[int, int], Demand]
#: In one round. As many strike on each weekday.
TRIALS = 7 * 30


class Network:
    """A system's stocks, with who supplies them. Sites are positions, and stocks are numbers."""

    def __init__(self, instance: Instance, name: str, evaluation: Evaluation) -> None:
        self.instance, index = instance, instance.index
        self.system = System(instance, name, evaluation.stocks, evaluation.van_routes, True)
        members = self.system.members
        self.holders = [sites[0] for sites in members]
        self.hospitals = [[s for s in sites if instance.sites[s].needs_supply] for sites in members]
        self.stock_of = {site: stock for stock, sites in enumerate(members) for site in sites}
        self.sources = [*instance.main_banks, *(index[bank.id] for bank in evaluation.banks)]
        self._main_of = {
            index[stop]: index[route.sites[0]]
            for route in evaluation.truck_routes
            for stop in route.sites[1:-1]
        }

    def stocks_behind(self, site: int) -> list[int]:
        """The stock that it holds, and those that its trucks fill."""
        return [n for n, at in enumerate(self.holders) if site in (at, self._main_of.get(at))]

    def nearest(self, site: int, without: int | None) -> tuple[float, int | None]:
        """The minutes from its nearest source, and which that is. A main bank wins a tie."""
        drives = (
            (0.0 if source == site else self.instance.minutes(source, site), source)
            for source in self.sources
            if source != without
        )
        minutes, source = min(drives, key=lambda drive: drive[0], default=(math.inf, 0))
        return minutes, source if minutes < math.inf else None

    def has_main(self, site: int, without: int | None) -> bool:
        km = self.instance.km
        return any(km[m, site] < math.inf for m in self.instance.main_banks if m != without)


class Tally:
    """One shock's figures, by trial."""

    def __init__(self) -> None:
        self.short, self.driven, self.from_reserves, self.affected = np.zeros((4, TRIALS))
        #: The days before a stock first lacks more than it usually does.
        self.lasts = np.full(TRIALS, np.inf)

    def add_shortage(self, by_day: Floats, hospitals: int) -> None:
        """`by_day` is what one stock lacked beyond the usual, from the day of the shock."""
        so_far = by_day.cumsum(axis=1)
        ran_out = so_far[:, -1] > 0
        self.short += so_far[:, -1]
        self.affected += hospitals * ran_out
        self.lasts = np.minimum(self.lasts, np.where(ran_out, (so_far > 0).argmax(axis=1), np.inf))


class Round:
    """`TRIALS` stretches of days, in each of which a shock of some `days` strikes."""

    def __init__(self, network: Network, days: int, seed: int, draw: DrawDemand) -> None:
        instance = self._instance = network.instance
        self._network, self._days, self._seed = network, days, seed
        # A trial starts with the orders that are due when the shock strikes. It ends once every
        # stock has had a truck that was ordered after the shock.
        self._lead = int(instance.model.lead_days)
        length = self._lead + days + 8 + self._lead
        self._length = length + (length % 7 == 0)  # so that the next starts on another weekday
        self._during = slice(self._lead, self._lead + days)
        self._opening_days = 4 * 7 * renewal_weeks(instance)
        self._demand = draw(seed, 6 * renewal_weeks(instance) + TRIALS * self._length // 7)
        self._pooled = lru_cache(16)(self._pooled_demand)
        groups = instance.blood_groups
        #: The columns of red cells, O- first.
        self._red = [at for at, group in enumerate(groups) if group.product == "red_cells"][::-1]

    def loss(self, site: int) -> Tally:
        network, tally, asked = self._network, Tally(), dict[int, Ints]()
        behind = network.stocks_behind(site) if self._days else []
        lost = next((stock for stock in behind if network.holders[stock] == site), None)
        if lost is not None:
            asked = self._divert(lost, tally)
        for stock in sorted({*behind, *asked} - {lost}):
            is_cut_off = not network.has_main(network.holders[stock], site)
            filled = np.full(len(self._instance.blood_groups), float(not is_cut_off))
            disruption = Disruption(self._lead, self._days * (stock in behind), filled, True)
            usual, shocked = self.counts(stock, asked.get(stock), disruption)[..., SHORT]
            if is_cut_off:
                # What is on call is no longer fetched, and the reserves are all that is left.
                usual[:, self._during, network.system.is_on_call[stock]] = 0
                reserves = np.floor(self._instance.reserve[network.hospitals[stock]]).sum()
                lacking = np.maximum(shocked - usual, 0)[:, self._during]
                shocked[:, self._during] -= lacking - self._less_reserve(lacking, reserves, tally)
            self._add(tally, stock, shocked - usual)
        return tally

    def surge(self, site: int, units: Ints) -> Tally:
        """`units` are by group."""
        stock, tally, extra = self._network.stock_of[site], Tally(), self._no_demand()
        extra[:, self._lead] = units
        extra = self._less_reserve(extra, self._instance.reserve[site], tally)
        if site != self._network.holders[stock]:
            tally.driven += extra.sum(axis=(1, 2))
        usual, shocked = self.counts(stock, extra)[..., SHORT]
        self._add(tally, stock, shocked - usual)
        return tally

    def cut(self, filled: Floats) -> Tally:
        """`filled` is by group."""
        tally, disruption = Tally(), Disruption(self._lead, self._days, filled, False)
        for stock in range(len(self._network.holders)):
            usual, shocked = self.counts(stock, None, disruption)[..., SHORT]
            self._add(tally, stock, shocked - usual)
        return tally

    def counts(
        self, stock: int, extra: Ints | None, disruption: Disruption | None = None
    ) -> Floats:
        """Without the shock and with it, and then by trial, day, group and counter."""
        check_stop()
        seed = [self._seed, self._network.holders[stock], STOCK]
        # The last two are alike, so that patients come in the same order until the runs differ.
        rngs = tuple(np.random.default_rng([*seed, stream]) for stream in (0, 1, 1))
        first_day, rules = int(rngs[0].integers(self._opening_days)), self._network.system.rules
        extra = self._no_demand() if extra is None else extra
        disruption = disruption or Disruption(0, 0, np.ones(0), False)
        return run_shocked(rngs, rules(stock), self._pooled(stock), first_day, extra, disruption)

    def _divert(self, lost: int, tally: Tally) -> dict[int, Ints]:
        """Send a lost stock's hospitals elsewhere. Returns what each other bank is asked for."""
        network, instance, asked = self._network, self._instance, dict[int, Ints]()
        site, stranded = network.holders[lost], self._no_demand()
        # A product that is on call does not pass through the stock, while it can still be fetched.
        was_held = ~network.system.is_on_call[lost]
        for hospital in network.hospitals[lost]:
            own = self._demand(hospital)[-TRIALS * self._length :].reshape(stranded.shape)
            own = own[:, self._during] * (was_held | (not network.has_main(hospital, site)))
            own = self._less_reserve(own, instance.reserve[hospital], tally)
            _, source = network.nearest(hospital, without=site)
            if source is None:
                stranded[:, self._during] += own
                continue
            tally.driven += own.sum(axis=(1, 2))
            if source not in instance.main_banks:
                stock = network.stock_of[source]
                asked.setdefault(stock, self._no_demand())[:, self._during] += own
        tally.add_shortage(stranded[:, self._lead :].sum(axis=2).astype(np.float64), 0)
        usual = self.counts(lost, None)[0, :, self._during, :, SHORT]
        tally.short -= usual[..., was_held].sum(axis=(1, 2))
        tally.affected += len(network.hospitals[lost])
        return asked

    def _less_reserve(self, units: Ints, reserve: float, tally: Tally) -> Ints:
        """`units` by trial, day and group, without the first red cells, which a reserve meets."""
        red, rest = units[..., self._red], units.copy()
        met = np.minimum(red.reshape(TRIALS, -1).cumsum(axis=1), int(reserve))
        rest[..., self._red] -= np.diff(met, prepend=0).reshape(red.shape)
        tally.from_reserves += (units - rest).sum(axis=(1, 2))
        return rest

    def _add(self, tally: Tally, stock: int, short: Floats) -> None:
        tally.add_shortage(short[:, self._lead :].sum(axis=2), len(self._network.hospitals[stock]))

    def _pooled_demand(self, stock: int) -> Ints:
        hospitals = self._network.hospitals[stock] or [self._network.holders[stock]]
        return sum(map(self._demand, hospitals[1:]), start=self._demand(hospitals[0]))

    def _no_demand(self) -> Ints:
        return np.zeros((TRIALS, self._length, len(self._instance.blood_groups)), dtype=np.int64)


def surge_units(instance: Instance, units: int) -> Ints:
    """By group. Half need O, and the rest the other red cells, each in their usual shares."""
    groups = instance.blood_groups
    shares = np.array([group.share * (group.product == "red_cells") for group in groups])
    is_o = np.array([group.name in ("O-", "O+") for group in groups])
    halves = sum(half / half.sum() for half in (shares * is_o, shares * ~is_o) if half.any())
    so_far = np.cumsum(halves)
    by_group: Ints = np.diff(np.round(units * so_far / so_far[-1]).astype(np.int64), prepend=0)
    return by_group
