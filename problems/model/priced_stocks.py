"""The stocks of a plan: who draws on each, what it holds, and what it costs."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from scndp.problems.model.instance import Instance
from scndp.problems.model.stock import fetch_km, site_demand, stock_levels, supplied, weekly_costs
from scndp.problems.model.vehicles import Supply


@dataclass(frozen=True)
class PricedBank:
    """One stock: a bank, a directly supplied hospital, or a main bank that sends vans.

    `hospitals` are those its vans serve. Demand and stock include its own hospital.
    """

    id: str
    hospitals: tuple[str, ...]
    weekly_demand: float
    safety_stock: float
    order_up_to: float
    reach_minutes: float
    weekly_variance: float = 0.0
    #: How heavy the tail of its demand is; see `stock.hospital_lumpiness`.
    lumpiness: float = 0.0
    supply: Supply = Supply(1.0, 7.0)  # noqa: RUF009


def priced_stocks(
    instance: Instance, served: Mapping[str, Sequence[str]], supplies: Mapping[str, Supply]
) -> tuple[dict[str, PricedBank], dict[str, float]]:
    """Each holder's stock, and the weekly cost of them all by part.

    `served` has the hospitals that each holder's vans serve.
    """
    stocks, parts = {}, dict[str, float]()
    model, demand = instance.model, site_demand(instance)
    for supply, holders in _by_supply(instance, served, supplies):
        members = [[instance.index[site] for site in (own, *served[own])] for own in holders]
        sums = np.array(
            [[[math.fsum(row[each]) for each in members] for row in rows] for rows in demand]
        )
        means, variances, lumpiness = sums[:, 0]
        levels = stock_levels(supplied(model, supply), means, variances)
        away = fetch_km(instance)[[own for own, *_ in members]]
        for part, costs in weekly_costs(model, supply, sums, away).items():
            parts[part] = parts.get(part, 0.0) + math.fsum(costs)
        for number, (holder, (origin, *stops)) in enumerate(zip(holders, members, strict=True)):
            stocks[holder] = PricedBank(
                id=holder,
                hospitals=tuple(served[holder]),
                weekly_demand=float(means[number]),
                safety_stock=float(levels.safety_stock[number]),
                order_up_to=float(levels.order_up_to[number]),
                reach_minutes=max((instance.minutes(origin, stop) for stop in stops), default=0.0),
                weekly_variance=float(variances[number]),
                lumpiness=float(lumpiness[number]),
                supply=supply,
            )
    return stocks, parts


def _by_supply(
    instance: Instance, served: Mapping[str, Sequence[str]], supplies: Mapping[str, Supply]
) -> Iterator[tuple[Supply, list[str]]]:
    """A holder that is on no truck is priced as if on the usual one."""
    truck = instance.kinds["truck"]
    usual = instance.model.supply(truck, truck.trips[-1])
    for supply in dict.fromkeys(supplies.get(holder, usual) for holder in served) or [usual]:
        yield supply, [holder for holder in served if supplies.get(holder, usual) == supply]
