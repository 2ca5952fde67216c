"""The stocks of a plan or of the current system, and the rules by which each is run."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from scndp.framework import InputError
from scndp.problems.model.evaluation import Evaluation
from scndp.problems.model.instance import Instance
from scndp.problems.model.products import BloodGroup
from scndp.problems.model.stock import group_levels, hospital_lumpiness, perishable_variances
from scndp.problems.model.wording import listed
from scndp.problems.simulation.days import Ints, StockRules


class Stocks:
    """`members` are the positions of each stock's sites, first the one that holds it."""

    def __init__(self, instance: Instance, members: list[list[int]], substitution: bool) -> None:
        model, self.members = instance.model, members
        self.mean, self.variance, self.lumpiness = (
            np.array([math.fsum(values[sites]) for sites in members])
            for values in (
                instance.demand,
                perishable_variances(instance),
                hospital_lumpiness(instance),
            )
        )
        self.levels = group_levels(model, self.mean, self.variance)
        groups = self.levels.groups
        self._shelf_days = np.array([group.shelf_days for group in groups], dtype=np.int64)
        self._substitutes = substitutes(groups)
        if not substitution:
            self._substitutes[:] = -1
        self._has_truck = np.isin(np.arange(7), model.truck_days)
        self._lead_days = int(model.lead_days)

    def rules(self, stock: int) -> StockRules:
        return StockRules(
            order_up_to=self.levels.order_up_to[stock],
            shelf_days=self._shelf_days,
            met_by=self.levels.met_by[stock],
            substitutes=self._substitutes,
            has_truck=self._has_truck,
            lead_days=self._lead_days,
        )


def plan_members(instance: Instance, evaluation: Evaluation) -> list[list[int]]:
    """A plan may break limits, but a hospital's demand must go to exactly one stock."""
    members = [[instance.index[id] for id in (s.id, *s.hospitals)] for s in evaluation.stocks]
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
            f"the plan cannot be simulated, as {', and '.join(faults)}. Put each hospital on one "
            "route: a truck's if it holds stock, or else a van's from a bank"
        )
    return members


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
