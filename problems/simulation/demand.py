"""Random demand, day by day. Day 0 is a Monday."""

from collections.abc import Callable

import numpy as np

from scndp.problems.model.instance import Instance
from scndp.problems.model.perishable.week import Week
from scndp.problems.model.products import PRODUCTS, blood_groups
from scndp.problems.model.stock import perishable_variances
from scndp.problems.simulation.days import Ints, draw_demand

#: From a site's position, its units by day and by group of `Instance.blood_groups`. It may be
#: asked for a site more than once, and gives the same days each time.
Demand = Callable[[int], Ints]
#: What random numbers are for. Each site has its own for each purpose.
OWN_DEMAND, STOCK, SHARED_DEMAND = range(3)


def random_demand(instance: Instance, seed: int, weeks: int) -> Demand:
    """Each site has its own random numbers, so its demand is the same under every plan."""
    model, variances = instance.model, perishable_variances(instance)
    week = Week.of(model, 7)
    factors = np.tile(week.weekdays, weeks)
    if shared := model.shared_sd**2:
        rng = np.random.default_rng([seed, 0, SHARED_DEMAND])
        factors *= rng.gamma(1 / max(shared, 1e-30), max(shared, 1e-30), weeks).repeat(7)
    groups = blood_groups(model.products, dict.fromkeys(instance.products_in_demand, 1.0))
    products = [PRODUCTS.index(group.product) for group in groups]
    within_product = np.array([group.share for group in groups])

    def demand_of(site: int) -> Ints:
        mean, shares = instance.demand[site], instance.product_shares[products, site]
        dispersion = 1 + (variances[site] / (mean or 1) - 1) / week.mean_square
        rng = np.random.default_rng([seed, site, OWN_DEMAND])
        return draw_demand(rng, mean / 7, dispersion, shares * within_product, factors)

    return demand_of
