"""One network to design: its sites, its roads and its model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from scndp.framework import InputError
from scndp.problems.model.history import History
from scndp.problems.model.parameters import Model
from scndp.problems.model.plan import Plan
from scndp.problems.model.products import PRODUCTS, BloodGroup, blood_groups
from scndp.problems.model.terms import check_term_names
from scndp.problems.model.vehicles import Kind
from scndp.problems.model.wording import printable

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]

#: Distances are dense matrices, of 8 bytes for each pair of sites.
MAX_SITES = 8000


class Role(StrEnum):
    MAIN = "main"
    HOSPITAL = "hospital"
    BANK = "bank"
    NO_BANK = "no_bank"
    SITE = "site"
    #: Never served by van: it is a bank, or is supplied directly.
    OWN_STOCK = "own_stock"
    #: Holds its own stock, and is never a bank.
    DIRECT = "direct"


@dataclass(frozen=True)
class Site:
    """A place in the network. A cost or capacity of None is the model's.

    In an instance that is not geographic, `longitude` is x and `latitude` is y. Its demand is as
    it was given: `Instance.demand` has it after `model.growth`.
    """

    id: str
    latitude: float
    longitude: float
    weekly_demand: float = 0.0
    weekly_sd: float = 0.0
    role: Role = Role.HOSPITAL
    name: str = ""
    facility_cost: float | None = None
    variable_cost: float | None = None
    capacity: float | None = None
    #: A delivery starts between these minutes after midnight.
    opens: float | None = None
    closes: float | None = None
    #: In place of the vehicle's.
    stop_minutes: float | None = None
    #: Of all kinds together.
    max_vans: int | None = None
    #: Of its demand. The rest is red cells.
    platelets_share: float | None = None
    plasma_share: float | None = None
    #: Units of O- red cells that it keeps apart for emergencies.
    reserve: float | None = None
    #: How it is supplied today: trucks a week, and the id of its main bank or bank.
    today_deliveries: int | None = None
    today_from: str | None = None

    @property
    def needs_supply(self) -> bool:
        """Whether it is a hospital: a van's stop, an open bank, or supplied directly."""
        return self.role not in (Role.MAIN, Role.SITE)

    @property
    def may_be_bank(self) -> bool:
        return self.role not in (Role.MAIN, Role.NO_BANK, Role.DIRECT)

    @property
    def may_ride_van(self) -> bool:
        return self.role in (Role.HOSPITAL, Role.NO_BANK)

    @property
    def label(self) -> str:
        """Its id and its name, as messages give them."""
        has_name = self.name not in ("", self.id)
        return printable(self.id) + (f" ({printable(self.name, 40)})" if has_name else "")


class RoadShapes(Protocol):
    """Where the roads behind an instance's matrices run, for drawing them."""

    @property
    def credit(self) -> str: ...

    def route(self, sites: Sequence[Site]) -> list[tuple[float, float]] | None:
        """The (longitude, latitude) points of a drive through `sites`; None if it cannot be had."""


def check_site_count(count: int, source: str) -> None:
    """Call it before allocating anything that grows with the square of `count`."""
    if count > MAX_SITES:
        raise InputError(f"{source}: {count:,} sites, but the limit is {MAX_SITES:,}")


@dataclass(frozen=True, eq=False)
class Instance:
    """`sites[0]` is a main bank. Matrices are indexed [from, to], and infinity means no road.

    Without `road_minutes`, driving time follows from the model's speed. `truck_km` is for
    benchmark files, which round a truck's edges by their own rule. Without `has_trucks`, banks
    need no supply and a plan has no truck routes. With `holds_today`, it is a rule that each site
    keeps its `today_deliveries` and `today_from`.
    """

    name: str
    sites: tuple[Site, ...]
    model: Model
    km: Floats
    road_minutes: Floats | None = None
    truck_km: Floats | None = None
    has_trucks: bool = True
    geographic: bool = True
    road_shapes: RoadShapes | None = None
    holds_today: bool = False
    #: The network as it runs today, in place of the sites' `today_` columns.
    today: Plan | None = None
    #: The recorded days that its demand was fitted to.
    history: History | None = None

    def __repr__(self) -> str:
        hospitals = sum(site.needs_supply for site in self.sites)
        return f"<Instance {self.name}: {len(self.sites):,} sites, {hospitals:,} of them hospitals>"

    def __post_init__(self) -> None:
        count = len(self.sites)
        check_site_count(count, self.name)
        if self.main_banks[:1] != (0,):
            raise InputError(f"{self.name}: the first site must be a main bank")
        if len(self.index) != count:
            raise InputError(f"{self.name}: site ids repeat")
        if not any(site.needs_supply for site in self.sites):
            raise InputError(f"{self.name}: there is no hospital")
        if any(s.weekly_demand or s.weekly_sd for s in self.sites if not s.needs_supply):
            raise InputError(f"{self.name}: main banks and candidate sites have no demand")
        for matrix in (self.km, self.road_minutes, self.truck_km):
            if matrix is not None and matrix.shape != (count, count):
                raise InputError(f"{self.name}: a road matrix is not {count} by {count}")
        check_term_names(self.model.terms, ["reserve"] if self.reserve.any() else [])
        for at in np.flatnonzero(self.product_shares.min(axis=0) < 0):
            _, platelets, plasma = self.product_shares[:, at]
            raise InputError(
                f"{self.name}: {self.sites[at].label} has {platelets:g} of its demand as platelets "
                f"and {plasma:g} as plasma, counting the model's share where it gives none; give "
                "it a platelets_share and a plasma_share that sum to 1 or less"
            )

    @cached_property
    def index(self) -> dict[str, int]:
        """Each site's position, by id."""
        return {site.id: position for position, site in enumerate(self.sites)}

    @cached_property
    def main_banks(self) -> tuple[int, ...]:
        """The positions of the sites that trucks leave from."""
        return tuple(i for i, site in enumerate(self.sites) if site.role == Role.MAIN)

    @property
    def allows_direct_supply(self) -> bool:
        return self.model.direct_supply and self.has_trucks

    @cached_property
    def kinds(self) -> dict[str, Kind]:
        return self.model.kinds

    def with_today(self, plan: Plan | None) -> "Instance":
        return self if plan is None else replace(self, today=plan)

    def site(self, id: str) -> Site:
        return self.sites[self.index[id]]

    def km_of(self, fleet: str) -> Floats:
        """The distances as "truck" or "van" drives them."""
        return self.truck_km if fleet == "truck" and self.truck_km is not None else self.km

    @cached_property
    def demand(self) -> Floats:
        """Each site's weekly mean, after `model.growth`."""
        return self.model.growth * np.array([s.weekly_demand for s in self.sites], dtype=np.float64)

    @cached_property
    def variance(self) -> Floats:
        growth = self.model.growth
        return np.array([(growth * site.weekly_sd) ** 2 for site in self.sites], dtype=np.float64)

    @cached_property
    def product_shares(self) -> Floats:
        """Of each site's demand, indexed [product, site] in the order of `PRODUCTS`."""
        red, platelets, plasma = (each.share for each in self.model.products.by_name().values())
        own_platelets = _filled([site.platelets_share for site in self.sites], platelets)
        own_plasma = _filled([site.plasma_share for site in self.sites], plasma)
        is_usual = (own_platelets == platelets) & (own_plasma == plasma)
        rest = np.where(is_usual, red, np.round(1 - own_platelets - own_plasma, 9))
        return np.array([rest, own_platelets, own_plasma])

    @cached_property
    def has_own_shares(self) -> bool:
        """Whether any hospital needs the products in other shares than the model's."""
        usual = [[product.share] for product in self.model.products.by_name().values()]
        return bool((self.product_shares != usual)[:, self.demand > 0].any())

    @cached_property
    def products_in_demand(self) -> dict[str, float]:
        """By name, with their shares of the whole network's demand."""
        if not self.has_own_shares:
            return {name: each.share for name, each in self.model.products.in_demand().items()}
        shares = self.product_shares @ self.demand / self.demand.sum()
        return {name: float(share) for name, share in zip(PRODUCTS, shares, strict=True) if share}

    @cached_property
    def blood_groups(self) -> tuple[BloodGroup, ...]:
        return blood_groups(self.model.products, self.products_in_demand)

    @cached_property
    def reserve(self) -> Floats:
        """The units of O- red cells that each site keeps apart. Only hospitals keep any."""
        units = [site.reserve if site.needs_supply else 0.0 for site in self.sites]
        return _filled(units, self.model.reserve)

    @cached_property
    def facility_cost(self) -> Floats:
        return _filled([site.facility_cost for site in self.sites], self.model.facility_cost)

    @cached_property
    def variable_cost(self) -> Floats:
        return _filled([site.variable_cost for site in self.sites], self.model.variable_cost)

    @cached_property
    def capacity(self) -> Floats:
        """Each site's weekly capacity as a bank; infinity if it has no limit."""
        default = self.model.facility_capacity
        return _filled([s.capacity for s in self.sites], np.inf if default is None else default)

    def minutes(self, origin: int, destination: int) -> float:
        """The direct drive; infinity if either matrix has no road."""
        km = float(self.km.item(origin, destination))
        if self.road_minutes is None or km == np.inf:
            return km * 60.0 / self.model.speed_kmh
        return float(self.road_minutes.item(origin, destination))

    def minutes_matrix(self) -> Floats:
        """`minutes` for every pair, as a new matrix."""
        if self.road_minutes is None:
            return self.km * (60.0 / self.model.speed_kmh)
        return np.where(np.isinf(self.km), np.inf, self.road_minutes)


def _filled(values: Sequence[float | None], default: float) -> Floats:
    return np.array([default if value is None else value for value in values], dtype=np.float64)
