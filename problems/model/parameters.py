"""The prices and limits of the model, and its presets."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from statistics import NormalDist
from typing import Any

from scndp.framework import InputError, check_range
from scndp.problems.model.products import Product, Products, check_products, check_whole
from scndp.problems.model.terms import CostTerm, check_term_names, check_terms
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
_CHOICES = {
    "distance": ("degrees", "haversine"),
    "stock": ("normal", "perishable"),
    "missing_sd": ("ratio", "typical"),
}
_LONGEST_LEAD_DAYS = 28
_LARGEST_GROWTH = 1000
#: Weekday factors may be rounded, so their mean need only be this near 1.
_WEEKDAY_TOLERANCE = 0.02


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
    #: A unit that is short or on call also costs this for each km from the nearest main bank.
    fetch_cost_per_km: float = 0.0
    #: Units of O- red cells that each hospital keeps apart for emergencies, however it is supplied.
    reserve: int = 0
    #: The share of a reserve that expires in each shelf life.
    reserve_waste: float = 0.0
    #: A week, for each hospital that is served by van and keeps a reserve.
    fridge_cost: float = 0.0
    #: Multiplies every hospital's demand and its deviation.
    growth: float = 1.0
    #: The deviation of a weekly factor, with mean 1, that all hospitals' demand shares.
    shared_sd: float = 0.0
    #: Each day's demand over the mean day's, Monday first. None is all alike.
    weekdays: tuple[float, ...] | None = None
    #: A deviation that is not given is a `ratio` of demand, or `typical` of published series.
    missing_sd: str = "ratio"
    #: A hospital on a van has a bank or main bank, besides its own, within this drive.
    backup_minutes: float | None = None

    def __post_init__(self) -> None:
        check_sizes(
            self,
            "model",
            zero_or_more="facility_cost variable_cost holding_cost max_reach_minutes cover_days "
            "min_banks max_banks shortage_cost least_turnover fetch_cost_per_km reserve "
            "fridge_cost backup_minutes",
            positive="facility_capacity detour speed_kmh",
        )
        check_range("model.reserve_waste", self.reserve_waste, at_least=0, at_most=1)
        check_range("model.growth", self.growth, above=0, at_most=_LARGEST_GROWTH)
        check_range("model.shared_sd", self.shared_sd, at_least=0, at_most=1)
        if self.weekdays is not None:
            object.__setattr__(self, "weekdays", _checked_weekdays(self.weekdays))
        check_vehicles(self.truck, self.van, self.vehicles)
        check_range("model.service_level", self.service_level, at_least=0.5, below=1)
        check_range("model.max_banks", self.max_banks, at_least=self.min_banks)
        if self.max_banks == 0 and not self.direct_supply:
            raise InputError("model.max_banks must be above 0, unless model.direct_supply=true")
        check_terms(self.terms)
        check_term_names(self.terms, self.optional_parts)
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
    def usual_supply(self) -> Supply:
        """Of a stock on a route of `truck`, at its highest frequency."""
        truck = Kind("truck", "truck", self.truck)
        return self.supply(truck, truck.trips[-1])

    @property
    def truck_days(self) -> tuple[int, ...]:
        """The days of the week, from 0, on which trucks come."""
        return trip_days(self.truck.trips_per_week)

    @property
    def longest_truck_gap(self) -> int:
        """In days."""
        return longest_gap(self.truck.trips_per_week)

    @property
    def optional_parts(self) -> list[str]:
        """The built-in parts of the cost that only some models have, and that this one has."""
        pays_hours = any(kind.vehicle.cost_per_hour for kind in self.kinds.values())
        parts = {
            "on_call": self.is_perishable and self.products.may_be_on_call,
            "reserve": self.reserve > 0,
            "truck_time": pays_hours,
            "van_time": pays_hours,
        }
        return [part for part, is_used in parts.items() if is_used]

    def spoils(self, name: str, trips_per_week: float) -> bool:
        """Whether a product would expire between such trucks, and may not be on call instead."""
        product: Product = getattr(self.products, name)
        return product.on_call_below is None and product.shelf_days < longest_gap(trips_per_week)

    def check_truck_days(self, products: Collection[str] = ()) -> None:
        """Perishable stock, and any simulation, need trucks on set days and blood that lasts.

        `products` names those in demand, if the model's shares do not.
        """
        products = products or self.products.in_demand()
        trucks = [kind for kind in self.kinds.values() if kind.fleet == "truck"]
        for kind in trucks:
            check_whole(f"model.{kind.key}.trips_per_week", kind.vehicle.trips_per_week, 1, 7)
        most = max(kind.trips[-1] for kind in trucks)
        spoiled = [name for name in products if self.spoils(name, most)]
        if spoiled:
            days, name = min((getattr(self.products, name).shelf_days, name) for name in spoiled)
            trips, listed = math.ceil(7 / days), self.truck.frequencies
            change = f"trips_per_week={trips}"
            if listed:
                change = f"frequencies=[{','.join(f'{each:g}' for each in (*listed, trips))}]"
            raise InputError(
                f"model.products.{name}.shelf_days is {days:g}, but trucks come up to "
                f"{longest_gap(most)} days apart, so every unit would expire before the next one; "
                f"model.truck.{change} would do"
            )

    @property
    def z(self) -> float:
        """Safety stock, in standard deviations of the demand that it covers."""
        if self.thesis_z and self.service_level in _THESIS_Z:
            return _THESIS_Z[self.service_level]
        return NormalDist().inv_cdf(self.service_level)

    def usual_sd(self, weekly_demand: float) -> float | None:
        """For a hospital that gives no deviation. None leaves it to `instance.sd_ratio`."""
        if self.missing_sd == "typical":
            return math.sqrt(2.3 * weekly_demand + (0.08 * weekly_demand) ** 2)
        return None


def _checked_weekdays(given: Any) -> tuple[float, ...]:
    example = "such as [1.2,1.2,1.1,1.1,1.2,0.7,0.5]"
    if isinstance(given, str) or not isinstance(given, Collection) or len(given) != 7:
        raise InputError(f"model.weekdays must be seven numbers, Monday first, {example}")
    for factor in given:
        check_range("model.weekdays", factor, at_least=0, at_most=LARGEST_VALUE)
    mean = math.fsum(given) / 7
    if abs(mean - 1) > _WEEKDAY_TOLERANCE:
        scaled = ",".join(f"{factor / mean if mean else 1:.3g}" for factor in given)
        raise InputError(
            f"model.weekdays have the mean {mean:.3g}, and must have the mean 1; "
            f"model.weekdays=[{scaled}] would do"
        )
    return tuple(map(float, given))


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
SERVICE = replace(
    BLOOD,
    truck=replace(BLOOD.truck, frequencies=(1, 2, 3, 7), max_carry_minutes=330.0),
    van=replace(BLOOD.van, max_carry_minutes=330.0),
    main_vans=True,
    products=replace(
        BLOOD.products,
        red_cells=replace(BLOOD.products.red_cells, least_level=2),
        platelets=replace(BLOOD.products.platelets, shelf_days=3, on_call_below=14.0),
    ),
    fetch_cost_per_km=1.0,
    reserve=2,
    reserve_waste=0.25,
    fridge_cost=20.0,
    shared_sd=0.07,
    missing_sd="typical",
)
PRESETS = {"thesis": THESIS, "planning": PLANNING, "blood": BLOOD, "service": SERVICE}
