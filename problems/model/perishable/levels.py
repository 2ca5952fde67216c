"""Which groups a stock holds, and the level up to which it orders each."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scndp.problems.model.instance import Floats
from scndp.problems.model.parameters import Model
from scndp.problems.model.products import BloodGroup, blood_groups

Ints = NDArray[np.int64]


class GroupLevels(NamedTuple):
    """The arrays are indexed [stock, group]."""

    groups: tuple[BloodGroup, ...]
    #: The share of the stock's demand that the group meets, with what it stands in for.
    #: It is 0 for a group that is not stocked, as is its level.
    share: Floats
    order_up_to: Ints
    #: The number of the stocked group that meets this group's demand.
    met_by: Ints
    #: Of the demand that the group meets.
    daily_mean: Floats
    #: Variance / mean of that demand.
    dispersion: Floats


def covered_days(model: Model) -> int:
    """From an order to the arrival of the next one, at the longest."""
    return model.longest_truck_gap + int(model.lead_days)


def group_levels(model: Model, mean: Floats, variance: Floats) -> GroupLevels:
    """For stocks with these weekly totals of demand."""
    # Imported here, so that normal stock does not wait for SciPy.
    from scndp.problems.model.perishable.demand import quantile

    groups = blood_groups(model.products)
    share, met_by = _stocked_shares(groups, mean, model.least_turnover)
    daily_mean = share * mean[:, None] / 7
    ratio = variance / np.maximum(mean, 1e-100)
    dispersion = 1 + share * np.maximum(ratio - 1, 0.0)[:, None]
    levels, needed = np.zeros(share.shape, dtype=np.int64), daily_mean > 0
    covered = daily_mean[needed] * covered_days(model)
    levels[needed] = quantile(model.service_level, covered, dispersion[needed])
    return GroupLevels(groups, share, levels, met_by, daily_mean, dispersion)


def _stocked_shares(
    groups: tuple[BloodGroup, ...], mean: Floats, least_turnover: float
) -> tuple[Floats, Ints]:
    """Pass the share of each group that is needed too seldom to its stand-in."""
    numbers = {(group.product, group.name): number for number, group in enumerate(groups)}
    share = np.tile([group.share for group in groups], (len(mean), 1))
    met_by = np.tile(np.arange(len(groups), dtype=np.int64), (len(mean), 1))
    for number, group in enumerate(groups):
        if group.stand_in is not None:
            stand_in = numbers[group.product, group.stand_in]
            turnover = share[:, number] * mean * group.shelf_days / 7
            dropped = turnover < least_turnover * (1 - 1e-12)  # a tie, but for rounding, is stocked
            share[dropped, stand_in] += share[dropped, number]
            share[dropped, number] = 0.0
            met_by[dropped[:, None] & (met_by == number)] = stand_in
    return share, met_by
