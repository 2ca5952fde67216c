"""The prices and limits of the model, and its presets."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from statistics import NormalDist
from typing import Any

from scndp.framework import InputError, check_range
from scndp.problems.model.products import Products, check_products, check_whole
from scndp.problems.model.terms import CostTerm, check_terms
from scndp.problems.model.vehicles import LARGEST_VALUE as LARGEST_VALUE
from scndp.problems.model.vehicles import Fleet as Fleet
from scndp.problems.model.vehicles import (
    Kind,
    Supply,
    check_sizes,
    check_vehicles,
    kinds_of,
    longest_gap,
    trip_days,
)

_THESIS_Z = {0.95: 1.645, 0.97: 1.86, 0.99: 2.326}
_CHOICES = {"distance": ("degrees", "haversine"), "stock": ("normal", "perishable")}
_LONGEST_LEAD_DAYS = 28


@dataclass(frozen=True)
class Model:
    """Everything but the sites and the roads. The defaults are the `planning` preset."""

    facility_cost: float = 300.0
    variable_cost: float = 0.4
    holding_cost: float = 3.0
    facility_capacity: float | None = None
    max_reach_minutes: float | None = None
    min_banks: int | None = None
    max_banks: int | None = None
    service_level: float = 0.97
    #: Use the thesis's z at the three service levels that it tabulates.
    thesis_z: bool = False
    cover_days: float = 8.0
    cycle_stock: bool = True
    distance: str = "haversine"
    detour: float = 1.3
    speed_kmh: float = 30.0
    truck: Fleet = field(default_factory=lambda: Fleet(5.0, 325.0, 1.0, capacity=10000.0))
    van: Fleet = field(default_factory=lambda: Fleet(3.0, 150.0, 7.0, 600.0, 180.0, 10.0))
    #: A hospital may hold its own stock and be a truck's stop, without being a bank.
    direct_supply: bool = False
    #: The user's own costs, by the names that they have as parts of the cost.
    terms: Mapping[str, CostTerm] = field(default_factory=dict, hash=False)
    #: `normal` is one product that keeps for ever. `perishable` is `products`, group by group.
    stock: str = "normal"
    products: Products = field(default_factory=Products)
    #: For each unit that is missing, and is fetched at once from the main bank.
    shortage_cost: float = 100.0
    #: From an order to the truck that brings it.
    lead_days: int = 1
    #: A group is stocked only where at least this many units are needed within its shelf life.
    least_turnover: float = 4.0
    #: More kinds of vehicle, by name: each has a `fleet`, and the fields in which it differs.
    vehicles: Mapping[str, Mapping[str, Any]] = field(default_factory=dict, hash=False)
    #: Vans may start at a main bank, where their hospitals then form a stock.
    main_vans: bool = False

    def __post_init__(self) -> None:
        check_sizes(
            self,
            "model",
            zero_or_more="facility_cost variable_cost holding_cost max_reach_minutes cover_days "
            "min_banks max_banks shortage_cost least_turnover",
            positive="facility_capacity detour speed_kmh",
        )
        check_vehicles(self.truck, self.van, self.vehicles)
        check_range("model.service_level", self.service_level, at_least=0.5, below=1)
        check_range("model.max_banks", self.max_banks, at_least=self.min_banks)
        if self.max_banks == 0 and not self.direct_supply:
            raise InputError("model.max_banks must be above 0, unless model.direct_supply=true")
        check_terms(self.terms)
        for key, choices in _CHOICES.items():
            if (value := getattr(self, key)) not in choices:
                raise InputError(f"model.{key} must be {' or '.join(choices)}, not {value!r}")
        check_products(self.products, LARGEST_VALUE)
        check_whole("model.lead_days", self.lead_days, 0, _LONGEST_LEAD_DAYS)
        if self.is_perishable:
            self.check_truck_days()

    @property
    def is_perishable(self) -> bool:
        return self.stock == "perishable"

    @property
    def kinds(self) -> dict[str, Kind]:
        """Every kind of vehicle by name, `truck` and `van` first."""
        return kinds_of(self.truck, self.van, self.vehicles)

    def supply(self, kind: Kind | None = None, trips: float = 7.0) -> Supply:
        """Of a stock on a truck route; with no arguments, of the stock at a main bank."""
        if kind and not kind.vehicle.frequencies and trips == kind.vehicle.trips_per_week:
            return Supply(trips, self.cover_days)
        return Supply(trips, float(longest_gap(trips) + self.lead_days))

    @property
    def truck_days(self) -> tuple[int, ...]:
        """The days of the week, from 0, on which trucks come."""
        return trip_days(self.truck.trips_per_week)

    @property
    def longest_truck_gap(self) -> int:
        """In days."""
        return longest_gap(self.truck.trips_per_week)

    def check_truck_days(self) -> None:
        """Perishable stock, and any simulation, need trucks on set days and blood that lasts."""
        check_whole("model.truck.trips_per_week", self.truck.trips_per_week, 1, 7)
        name, shortest = min(self.products.in_demand().items(), key=lambda p: p[1].shelf_days)
        if shortest.shelf_days < self.longest_truck_gap:
            raise InputError(
                f"model.products.{name}.shelf_days is {shortest.shelf_days:g}, but trucks come up "
                f"to {self.longest_truck_gap} days apart, so every unit would expire before the "
                f"next one; model.truck.trips_per_week={math.ceil(7 / shortest.shelf_days)} "
                "would do"
            )

    @property
    def z(self) -> float:
        """Safety stock, in standard deviations of the demand that it covers."""
        if self.thesis_z and self.service_level in _THESIS_Z:
            return _THESIS_Z[self.service_level]
        return NormalDist().inv_cdf(self.service_level)


PLANNING = Model()
THESIS = replace(
    PLANNING,
    thesis_z=True,
    cover_days=7.0,
    cycle_stock=False,
    distance="degrees",
    detour=1.0,
    truck=Fleet(5.0, 325.0, 1.0),
    van=Fleet(3.0, 0.0, 7.0, max_routes=1),
)
BLOOD = replace(
    PLANNING,
    direct_supply=True,
    stock="perishable",
    truck=replace(PLANNING.truck, max_minutes=540.0, stop_minutes=10.0),
)
PRESETS = {"thesis": THESIS, "planning": PLANNING, "blood": BLOOD}
