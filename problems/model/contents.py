"""What each priced stock holds, wastes and fetches, as perishable stock, and warnings about it."""

from collections.abc import Iterator, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from scndp.problems.model.instance import Instance
from scndp.problems.model.perishable.levels import ProductLevels
from scndp.problems.model.priced_stocks import PricedBank, summed
from scndp.problems.model.products import BloodGroup
from scndp.problems.model.stock import fetch_km, held_products, perishable_demand, product_units
from scndp.problems.model.wording import counted, listed

#: From collection. A unit that has been tested and delivered has less left.
_LICENSED_DAYS = {"red_cells": 35, "platelets": 5}


class StockContents(NamedTuple):
    """Units are predicted, and are of all groups together, without the reserve."""

    id: str
    #: The order-up-to level of each group that it stocks. The keys are of `Instance.blood_groups`.
    levels: dict[BloodGroup, int]
    #: The products that it needs, and fetches instead of holding.
    on_call: tuple[str, ...]
    #: Of the site that holds it. Each hospital that its vans serve has its own.
    reserve: float
    #: At the end of a day.
    held: float
    #: These three are for a week.
    expired: float
    short: float
    on_call_units: float
    #: From its nearest main bank.
    fetch_km: float


def levels_by_supply(
    instance: Instance, stocks: Sequence[PricedBank]
) -> Iterator[tuple[list[int], list[ProductLevels]]]:
    """The numbers of the stocks that have each supply, and their levels of each product."""
    demand = perishable_demand(instance)
    members = [[instance.index[site] for site in (each.id, *each.hospitals)] for each in stocks]
    for supply in dict.fromkeys(stock.supply for stock in stocks):
        numbers = [number for number, stock in enumerate(stocks) if stock.supply == supply]
        sums = summed(demand, [members[number] for number in numbers])
        products = held_products(instance.model, supply, sums)
        yield numbers, [each for each in products if each.name in instance.products_in_demand]


def stock_contents(instance: Instance, stocks: Sequence[PricedBank]) -> list[StockContents]:
    """For any evaluation's `stocks`, in their order, each at the frequency of its own trucks."""
    contents, away = {}, fetch_km(instance)
    for numbers, products in levels_by_supply(instance, stocks):
        units = np.sum([product_units(levels) for levels in products], axis=0).T.tolist()
        order_up_to = np.hstack([levels.order_up_to for levels in products]).tolist()
        is_stocked = np.hstack([levels.is_stocked for levels in products])
        for row, number in enumerate(numbers):
            holder = instance.index[stocks[number].id]
            by_group = zip(instance.blood_groups, order_up_to[row], strict=True)
            held, expired, short, on_call = units[row]
            contents[number] = StockContents(
                id=stocks[number].id,
                levels=dict(compress(by_group, is_stocked[row])),
                on_call=tuple(levels.name for levels in products if levels.is_on_call[row]),
                reserve=float(instance.reserve[holder]),
                held=held,
                expired=expired,
                short=short,
                on_call_units=on_call,
                fetch_km=float(away[holder]),
            )
    return [contents[number] for number in range(len(stocks))]


def stock_notes(instance: Instance, stocks: Sequence[PricedBank]) -> tuple[str, ...]:
    """Warnings about perishable stock that a service could not run as it is priced."""
    if not instance.model.is_perishable:
        return ()
    return *_empty_shelves(instance, stocks), *_full_shelf_lives(instance)


def _empty_shelves(instance: Instance, stocks: Sequence[PricedBank]) -> Iterator[str]:
    empty: dict[str, list[str]] = {}
    for numbers, products in levels_by_supply(instance, stocks):
        for levels in products:
            is_empty = levels.is_stocked & (levels.order_up_to == 0)
            for row, group in np.argwhere(is_empty):
                holder = instance.site(stocks[numbers[row]].id).label
                place = f"{levels.groups[group].label} at {holder}"
                empty.setdefault(levels.name, []).append(place)
    for name, places in empty.items():
        yield (
            f"The level is 0 for {counted(len(places), 'stocked group')}: {listed(places, 3)}. "
            "So few units are needed there that the service level is met with none on the shelf, "
            f"and each is fetched. model.products.{name}.least_level=2 keeps some."
        )


def _full_shelf_lives(instance: Instance) -> Iterator[str]:
    for name, licensed in _LICENSED_DAYS.items():
        days = getattr(instance.model.products, name).shelf_days
        if name in instance.products_in_demand and days >= licensed:
            yield (
                f"model.products.{name}.shelf_days={days:g} counts from a unit's arrival, but a "
                "licensed shelf life counts from its collection. Give the days that are left when "
                "it arrives, or waste will be understated."
            )
