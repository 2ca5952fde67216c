"""The stocks of a plan: who draws on each, what it holds, and what it costs."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from scndp.problems.model.instance import Floats, Instance
from scndp.problems.model.stock import fetch_km, site_demand, stock_prices, whole_variance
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
    #: With what its hospitals share.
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
    model, demand, away = instance.model, site_demand(instance), fetch_km(instance)
    for supply, holders in _by_supply(instance, served, supplies):
        members = [[instance.index[site] for site in (own, *served[own])] for own in holders]
        sums = summed(demand, members)
        prices = stock_prices(model, supply, sums, away[[own for own, *_ in members]])
        means, lumpiness = sums[0, 0], sums[2, 0]
        variances = whole_variance(model, means, sums[1, 0])
        for part, costs in prices.parts.items():
            parts[part] = parts.get(part, 0.0) + math.fsum(costs)
        for number, (holder, (origin, *stops)) in enumerate(zip(holders, members, strict=True)):
            stocks[holder] = PricedBank(
                id=holder,
                hospitals=tuple(served[holder]),
                weekly_demand=float(means[number]),
                safety_stock=float(prices.safety_stock[number]),
                order_up_to=float(prices.order_up_to[number]),
                reach_minutes=max((instance.minutes(origin, stop) for stop in stops), default=0.0),
                weekly_variance=float(variances[number]),
                lumpiness=float(lumpiness[number]),
                supply=supply,
            )
    return stocks, parts


def summed(demand: Floats, members: Sequence[Sequence[int]]) -> Floats:
    """`site_demand`, summed exactly over each stock's sites."""
    rows = demand.reshape(-1, demand.shape[-1])
    sums = rows[:, [sites[0] for sites in members]]
    for stock, sites in enumerate(members):
        if len(sites) > 1:
            sums[:, stock] = list(map(math.fsum, rows[:, sites].tolist()))
    return sums.reshape(*demand.shape[:-1], len(members))


def _by_supply(
    instance: Instance, served: Mapping[str, Sequence[str]], supplies: Mapping[str, Supply]
) -> Iterator[tuple[Supply, list[str]]]:
    """A holder that is on no truck is priced as if on the usual one."""
    usual = instance.model.usual_supply
    for supply in dict.fromkeys(supplies.get(holder, usual) for holder in served) or [usual]:
        yield supply, [holder for holder in served if supplies.get(holder, usual) == supply]
