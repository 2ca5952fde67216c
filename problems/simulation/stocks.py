"""The stocks and vans of a plan or a baseline, and the rules by which each stock is run."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from scndp.framework import InputError
from scndp.problems.model.contents import levels_by_supply
from scndp.problems.model.evaluation import PricedBank, PricedRoute
from scndp.problems.model.instance import Instance
from scndp.problems.model.products import BloodGroup
from scndp.problems.model.stock import fetch_km, perishable_prices
from scndp.problems.model.wording import listed
from scndp.problems.simulation.days import Ints, StockRules


class System:
    """A network as the simulation runs it. Its arrays are indexed [stock, group]."""

    def __init__(
        self,
        instance: Instance,
        name: str,
        stocks: Sequence[PricedBank],
        vans: Sequence[PricedRoute],
        substitution: bool,
    ) -> None:
        model, groups, self.vans = instance.model, instance.blood_groups, vans
        #: The positions of each stock's sites, first the one that holds it.
        self.members = [[instance.index[id] for id in (s.id, *s.hospitals)] for s in stocks]
        _check_supply(instance, name, self.members, stocks)
        away = fetch_km(instance)[[holder for holder, *_ in self.members]]
        #: By stock, for a unit that is short or on call.
        self.fetch_cost = model.shortage_cost + model.fetch_cost_per_km * away
        self.order_up_to, self._met_by = np.zeros((2, len(stocks), len(groups)), dtype=np.int64)
        self.is_stocked, self.is_on_call = np.zeros((2, len(stocks), len(groups)), dtype=np.bool_)
        self._has_truck = np.zeros((len(stocks), 7), dtype=np.bool_)
        self.predicted_cost = 0.0
        for rows, products in levels_by_supply(instance, stocks):
            parts = perishable_prices(model, products, away[rows]).parts
            self.predicted_cost += math.fsum(part.sum() for part in parts.values())
            self._has_truck[np.ix_(rows, products[0].week.truck_days)] = True
            for levels in products:
                columns = [at for at, group in enumerate(groups) if group.product == levels.name]
                cells = np.ix_(rows, columns)
                self.order_up_to[cells] = levels.order_up_to
                self._met_by[cells] = columns[0] + levels.met_by
                self.is_stocked[cells] = levels.is_stocked
                self.is_on_call[cells] = levels.is_on_call[:, None]
        self._shelf_days = np.array([group.shelf_days for group in groups], dtype=np.int64)
        self._substitutes = substitutes(groups)
        if not substitution:
            self._substitutes[:] = -1
        self._lead_days = int(model.lead_days)

    def rules(self, stock: int) -> StockRules:
        return StockRules(
            order_up_to=self.order_up_to[stock],
            shelf_days=self._shelf_days,
            met_by=self._met_by[stock],
            substitutes=self._substitutes,
            has_truck=self._has_truck[stock],
            lead_days=self._lead_days,
        )


def _check_supply(
    instance: Instance, name: str, members: list[list[int]], priced: Sequence[PricedBank]
) -> None:
    """A plan may break limits, but each hospital needs one stock, whose trucks have set days."""
    for stock in priced:
        if (trips := stock.supply.trips_per_week) not in range(1, 8):
            raise InputError(
                f"{name} cannot be simulated, as trucks come to {instance.site(stock.id).label} "
                f"{trips:g} times a week. Give its route a whole number of trips, from 1 to 7"
            )
    stocks = Counter(site for sites in members for site in sites)
    hospitals = [(site, stocks[at]) for at, site in enumerate(instance.sites) if site.needs_supply]
    faults = [
        f"{fault} {listed(labels, 5)}"
        for fault, labels in (
            ("it does not supply", [site.label for site, count in hospitals if count == 0]),
            ("it has several stops at", [site.label for site, count in hospitals if count > 1]),
        )
        if labels
    ]
    if faults:
        raise InputError(
            f"{name} cannot be simulated, as {', and '.join(faults)}. Put each hospital on one "
            "route: a truck's if it holds stock, or else a van's from a bank"
        )


def substitutes(groups: Sequence[BloodGroup]) -> Ints:
    """For each group, the others that its patients can take: the nearest, then the commonest."""
    table = np.full((len(groups), len(groups)), -1, dtype=np.int64)
    for row, patient in zip(table, groups, strict=True):
        ranked = sorted(
            (len(patient.antigens ^ donor.antigens), -donor.share, number)
            for number, donor in enumerate(groups)
            if donor != patient and patient.can_take(donor)
        )
        row[: len(ranked)] = [number for *_, number in ranked]
    return table
