"""Lays an instance out for the kernels.

sites         roles, demand and prices
nearest       the sites near each
kinds         kinds of route, and a place in the totals for each rule
legs          the roads
stock_table   the cost of stock
route_terms   the user's `route` and `excess` methods, compiled
scales        typical sizes, so that one set of search parameters suits any units
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scndp.problems.model.instance import Floats, Indices, Instance
from scndp.problems.model.stock import site_demand
from scndp.problems.search.kernels.state.network import Network
from scndp.problems.search.layout.kinds import RouteKind, add_kinds
from scndp.problems.search.layout.legs import add_legs
from scndp.problems.search.layout.nearest import add_nearest
from scndp.problems.search.layout.route_terms import RouteTerm, add_route_terms
from scndp.problems.search.layout.scales import add_scales
from scndp.problems.search.layout.sites import (
    add_demand,
    add_fixed_sources,
    add_sites,
    kernel_order,
)
from scndp.problems.search.layout.stock_table import StockCost

_MOST_LEG_ATTRIBUTES = 262139  # a prime, so that rows of legs do not fold onto each other


@dataclass(frozen=True, eq=False)
class Layout:
    """An instance, or a part of one, as kernels see it. Their site i is `sites[order[i]]`."""

    instance: Instance
    network: Network
    order: Indices
    kinds: tuple[RouteKind, ...]
    stock_cost: StockCost
    route_terms: tuple[RouteTerm, ...]
    is_part: bool = False

    @cached_property
    def positions(self) -> list[int]:
        """`order`, as plain numbers."""
        return list(self.order.tolist())

    @cached_property
    def demand(self) -> Floats:
        """`site_demand` in the kernels' order, unrounded."""
        return site_demand(self.instance)[..., self.order]

    @cached_property
    def hospitals(self) -> tuple[int, ...]:
        """As positions in the instance."""
        return tuple(sorted(self.order[np.asarray(self.network.hospitals)].tolist()))

    def van_origin(self, number: int) -> int:
        """Where the vans of a site start: a main bank's at its hub, if it has one."""
        mains = self.network.main_count
        return number + mains if number < mains < self.network.first_stop else number

    def kind_number(self, vehicle: str, trips: float | None = None) -> int | None:
        """Of that vehicle's kinds, the one nearest to `trips` a week. None if it has none."""
        own = [number for number, each in enumerate(self.kinds) if each.kind.name == vehicle]
        wanted = trips or self.instance.kinds[vehicle].vehicle.trips_per_week if own else 0.0
        return min(own, key=lambda number: abs(self.kinds[number].trips - wanted), default=None)


def lay_out(instance: Instance) -> Layout:
    network, order = Network(), kernel_order(instance)
    count = network.site_count = len(order)
    network.attribute_count = 2 * count + min(count * count, _MOST_LEG_ATTRIBUTES)
    network.has_trucks, network.allows_direct = instance.has_trucks, instance.allows_direct_supply
    # A main bank comes before its hub, so its position stands for itself.
    network.position_count = len(instance.sites)
    network.attach(positions=order, numbers=np.unique(order, return_index=True)[1])
    add_sites(network, instance, order)
    kinds = add_kinds(network, instance, order)
    route_terms = add_route_terms(network, instance)
    add_legs(network, instance, order)
    add_fixed_sources(network)
    stock_cost = add_demand(network, instance, order, kinds)
    add_nearest(network)
    add_scales(network, route_terms)
    return Layout(instance, network, order, kinds, stock_cost, route_terms)
