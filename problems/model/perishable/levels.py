"""Which groups a stock holds, and the level up to which it orders each."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scndp.problems.model.instance import Floats
from scndp.problems.model.parameters import Model
from scndp.problems.model.perishable.week import Week
from scndp.problems.model.products import BloodGroup, Product, blood_groups
from scndp.problems.model.vehicles import Supply, longest_gap

Ints = NDArray[np.int64]
#: A mean that ties with a threshold, but for rounding, reaches it.
_TIE = 1 - 1e-12


class ProductLevels(NamedTuple):
    """One product in stocks that have the same supply. Most arrays are indexed [stock, group]."""

    name: str
    groups: tuple[BloodGroup, ...]
    week: Week
    service_level: float
    #: By stock: whether it needs the product, but fetches each unit instead of holding any.
    is_on_call: NDArray[np.bool_]
    #: False for a group that is not needed, passes its demand to its stand-in, or is on call. Also
    #: where the product spoils between trucks and may not be on call, so that every unit is short.
    is_stocked: NDArray[np.bool_]
    order_up_to: Ints
    #: Where the service level alone would give less than the product's `least_level`.
    is_raised: NDArray[np.bool_]
    #: The number, within the product, of the group that meets this group's demand.
    met_by: Ints
    #: Of the demand that the group meets, with what it stands in for.
    daily_mean: Floats
    #: Weekly variance / mean of that demand, without what the hospitals share.
    dispersion: Floats
    #: By stock; see demand.py.
    skew: Floats


def product_levels(
    model: Model, supply: Supply, name: str, product_share: float, sums: Floats
) -> ProductLevels:
    """`sums` has each stock's mean, own variance and lumpiness, and the product a share of that."""
    # Imported here, so that normal stock does not wait for SciPy.
    from scndp.problems.model.perishable.demand import quantile

    mean, variance, lumpiness = sums
    product: Product = getattr(model.products, name)
    groups = blood_groups(model.products, {name: product_share})
    week = Week.of(model, supply.trips_per_week)
    service_level = product.service_level or model.service_level
    is_rare = product_share * mean < (product.on_call_below or 0.0) * _TIE
    is_fetched = (mean > 0) & (is_rare | (product.shelf_days < longest_gap(supply.trips_per_week)))
    is_on_call = is_fetched & (product.on_call_below is not None)
    share, met_by = _stocked_shares(groups, mean, model.least_turnover)
    daily_mean = share * mean[:, None] / 7
    ratio = variance / np.maximum(mean, 1e-100)
    dispersion = 1 + share * np.maximum(ratio - 1, 0.0)[:, None]
    is_stocked = (daily_mean > 0) & ~is_fetched[:, None]
    levels, own = np.zeros_like(met_by), (daily_mean[is_stocked], dispersion[is_stocked])
    demands = (stretch.demand(*own) for stretch in week.stretches)
    levels[is_stocked] = np.max([quantile(service_level, *demand) for demand in demands], axis=0)
    is_raised = is_stocked & (levels < product.least_level)
    levels[is_raised] = product.least_level
    skew = lumpiness * mean / np.maximum(variance - mean, 1e-100) ** 2
    skew = np.where((variance > mean) & (skew > 1 + 1e-6), skew, 1.0)  # 1, but for rounding
    return ProductLevels(
        name,
        groups,
        week,
        service_level,
        is_on_call,
        is_stocked,
        levels,
        is_raised,
        met_by,
        daily_mean,
        dispersion,
        skew,
    )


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
            dropped = turnover < least_turnover * _TIE
            share[dropped, stand_in] += share[dropped, number]
            share[dropped, number] = 0.0
            met_by[dropped[:, None] & (met_by == number)] = stand_in
    return share, met_by
