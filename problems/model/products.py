"""Blood products and their groups: shares of demand, shelf lives, values, and what stands in."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

from scndp.framework import InputError, check_range

#: Ten years, as for frozen red cells.
LONGEST_SHELF_DAYS = 3650
PRODUCTS = ("red_cells", "platelets", "plasma")
_SHARE_TOLERANCE = 1e-6
_HIGHEST_LEAST_LEVEL = 1000


@dataclass(frozen=True)
class RedCellGroups:
    """Each group's share of the demand for red cells, in the order in which stocking is decided."""

    ab_neg: float = 0.007
    ab_pos: float = 0.064
    b_neg: float = 0.021
    b_pos: float = 0.132
    a_neg: float = 0.055
    a_pos: float = 0.383
    o_pos: float = 0.294
    o_neg: float = 0.044


@dataclass(frozen=True)
class PlasmaGroups:
    """Each group's share of the demand for plasma, in the order in which stocking is decided."""

    o: float = 0.338
    b: float = 0.153
    a: float = 0.438
    ab: float = 0.071


@dataclass(frozen=True)
class Product:
    #: Its share of the demand of every hospital that gives none of its own.
    share: float
    #: The days on which a unit can be used, counting the day that it arrives.
    shelf_days: int
    #: What is lost when a unit expires.
    unit_value: float
    _: KW_ONLY
    #: None is the model's.
    service_level: float | None = None
    #: No stocked group has a lower order-up-to level.
    least_level: int = 0
    #: A stock that needs fewer units a week holds none, and fetches each when it is needed. So does
    #: one whose trucks come too seldom. None is never, and then such trucks break a rule.
    on_call_below: float | None = None


@dataclass(frozen=True)
class RedCells(Product):
    groups: RedCellGroups = RedCellGroups()


@dataclass(frozen=True)
class Plasma(Product):
    groups: PlasmaGroups = PlasmaGroups()


@dataclass(frozen=True)
class Products:
    red_cells: RedCells = RedCells(share=1.0, shelf_days=28, unit_value=211.0)
    platelets: Product = Product(share=0.0, shelf_days=5, unit_value=534.0)
    plasma: Plasma = Plasma(share=0.0, shelf_days=300, unit_value=61.0)

    def by_name(self) -> dict[str, Product]:
        return dict(vars(self))

    @property
    def may_be_on_call(self) -> bool:
        return any(product.on_call_below is not None for product in self.by_name().values())

    def in_demand(self) -> dict[str, Product]:
        """By the model's shares. `Instance.products_in_demand` also counts the hospitals' own."""
        return {name: product for name, product in self.by_name().items() if product.share > 0}


class BloodGroup(NamedTuple):
    """One group of one product: what a stock counts, orders and holds apart."""

    #: As in the keys: `red_cells`, `platelets` or `plasma`.
    product: str
    #: Such as `AB-`. Platelets have one group, whose name is empty.
    name: str
    #: Of the demand for all products.
    share: float
    shelf_days: int
    unit_value: float
    #: The group that meets its demand where it is not stocked. None if it is always stocked.
    stand_in: str | None

    @property
    def label(self) -> str:
        return f"{self.product.replace('_', ' ')} {self.name}".rstrip()

    @property
    def antigens(self) -> set[str]:
        """Among A, B and + (RhD)."""
        return set(self.name) & set("AB+")

    def can_take(self, donor: "BloodGroup") -> bool:
        """Whether a patient of this group can be given `donor`, by ABO and RhD."""
        if donor.product != self.product:
            return False
        ours, theirs = self.antigens, donor.antigens
        # Red cells carry the donor's antigens; plasma, antibodies to those that the donor lacks.
        return ours <= theirs if self.product == "plasma" else theirs <= ours


_STAND_INS = {
    "red_cells": {
        "AB-": "A-",
        "AB+": "A+",
        "B-": "O-",
        "B+": "O+",
        "A-": "O-",
        "A+": "O+",
        "O+": "O-",
    },
    "platelets": {},
    "plasma": {"O": "A", "B": "AB", "A": "AB"},
}


def blood_groups(
    products: Products, shares: Mapping[str, float] | None = None
) -> tuple[BloodGroup, ...]:
    """Every group of each product that is in demand. A group comes before its stand-in.

    `shares` names the products in demand, with their shares, in place of the model's.
    """
    if shares is None:
        shares = {key: product.share for key, product in products.in_demand().items()}
    groups = []
    for key, product_share in shares.items():
        product: Product = getattr(products, key)
        for group_key, part in (_group_shares(product) or {"": 1.0}).items():
            name = group_key.replace("_neg", "-").replace("_pos", "+").upper()
            share, stand_in = product_share * part, _STAND_INS[key].get(name)
            groups.append(
                BloodGroup(key, name, share, int(product.shelf_days), product.unit_value, stand_in)
            )
    return tuple(groups)


def check_products(products: Products, largest_value: float) -> None:
    for name, product in products.by_name().items():
        key = f"model.products.{name}"
        check_whole(f"{key}.shelf_days", product.shelf_days, 1, LONGEST_SHELF_DAYS)
        check_range(f"{key}.unit_value", product.unit_value, at_least=0, at_most=largest_value)
        check_range(f"{key}.service_level", product.service_level, at_least=0.5, below=1)
        check_whole(f"{key}.least_level", product.least_level, 0, _HIGHEST_LEAST_LEVEL)
        check_range(f"{key}.on_call_below", product.on_call_below, at_least=0)
        if groups := _group_shares(product):
            shares = {f"{key}.groups.{group}": share for group, share in groups.items()}
            _check_shares(f"the shares of {key}.groups", shares)
    shares = {f"model.products.{name}.share": p.share for name, p in products.by_name().items()}
    _check_shares("the shares of model.products", shares)


def check_whole(key: str, value: float, least: int, most: int) -> None:
    check_range(key, value)
    nearest = min(max(round(value), least), most)
    if value != nearest:
        raise InputError(
            f"{key} must be a whole number from {least} to {most}, not {value:g}; "
            f"{key}={nearest} would do"
        )


def _group_shares(product: Product) -> dict[str, float]:
    return vars(product.groups) if isinstance(product, RedCells | Plasma) else {}


def _check_shares(what: str, shares: Mapping[str, float]) -> None:
    for key, share in shares.items():
        check_range(key, share, at_least=0)
    total = math.fsum(shares.values())
    if abs(total - 1) > _SHARE_TOLERANCE:
        changes = " ".join(f"{key}={share:.7g}" for key, share in _summing_to_one(shares).items())
        raise InputError(f"{what} sum to {total:.7g}, and must sum to 1; {changes} would do")


def _summing_to_one(shares: Mapping[str, float]) -> dict[str, float]:
    """The shares to change: the largest alone if it can make up the difference, or else all."""
    total, largest = math.fsum(shares.values()), max(shares, key=shares.__getitem__)
    others = total - shares[largest]
    if others < 1 and shares[largest] <= 1:
        return {largest: round(1 - others, 7)}
    scaled = {key: round(share / total, 4) for key, share in shares.items() if share}
    return scaled | {largest: round(scaled[largest] + 1 - math.fsum(scaled.values()), 4)}
