"""Perishable stock: which groups a stock holds, and up to what level it orders each."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scndp.problems.model.instance import Floats
from scndp.problems.model.parameters import Model
from scndp.problems.model.products import BloodGroup, blood_groups


class GroupLevels(NamedTuple):
    """The arrays are indexed [stock, group]. Both are 0 for a group that is not stocked."""

    groups: tuple[BloodGroup, ...]
    #: The share of the stock's demand that each group meets, with what it stands in for.
    share: Floats
    order_up_to: NDArray[np.int64]


def group_levels(model: Model, mean: Floats, variance: Floats) -> GroupLevels:
    """For stocks with these weekly totals of demand."""
    from scipy.stats import nbinom

    groups = blood_groups(model.products)
    column = {(group.product, group.name): number for number, group in enumerate(groups)}
    share = np.tile([group.share for group in groups], (len(mean), 1))
    for number, group in enumerate(groups):
        if group.stand_in is not None:
            slow = share[:, number] * mean * group.shelf_days / 7 < model.least_turnover
            share[slow, column[group.product, group.stand_in]] += share[slow, number]
            share[slow, number] = 0.0
    covered = share * mean[:, None] * (model.longest_truck_gap + model.lead_days) / 7
    excess = np.maximum(share * (variance / np.maximum(mean, 1e-300) - 1)[:, None], 1e-7)
    level = nbinom.ppf(model.service_level, np.maximum(covered, 1e-30) / excess, 1 / (1 + excess))
    return GroupLevels(groups, share, level.astype(np.int64))
