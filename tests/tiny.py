"""Seeded tiny instances."""

from dataclasses import dataclass, replace

import numpy as np

from scndp.problems.model.distances import estimated_km
from scndp.problems.model.instance import Instance, Role, Site
from scndp.problems.model.parameters import PLANNING, SERVICE, THESIS
from scndp.problems.model.terms import CostTerm

KINDS = ("thesis", "planning", "tight", "asymmetric", "roles", "no_roads")
#: Any kind can have direct supply, a second main bank, or cost terms added to it.
ALL_KINDS = (
    *KINDS,
    *("thesis+direct", "planning+direct", "roles+direct", "thesis+mains", "asymmetric+mains"),
    *("tight+direct+mains", "no_roads+direct+mains"),
    *("planning+terms", "no_roads+direct+mains+terms"),
)
#: These need vehicles, the clock or frequencies, which only the heuristics have.
DRIVEN_KINDS = (
    *("planning+vehicles", "tight+direct+vehicles+clock", "no_roads+mains+clock"),
    *("planning+direct+trips", "asymmetric+mains+hubs+trips", "planning+direct+route"),
    *("roles+direct+vehicles+terms+route", "planning+direct+mains+service"),
    *("planning+direct+backup", "asymmetric+direct+mains+hubs+backup"),
)


@dataclass(frozen=True)
class Overtime(CostTerm):
    price: float = 0.8
    most_stops: int = 3

    def route(self, fleet, km, minutes, load, stops):
        return self.price * max(0.0, minutes - 60) if fleet == "van" else km * load / 900

    def excess(self, fleet, km, minutes, load, stops):
        return stops - self.most_stops if fleet == "van" else load - 2000


@dataclass(frozen=True)
class Tolls(CostTerm):
    """Neither linear, nor the same for both fleets."""

    def leg(self, fleet, km, minutes):
        return 0.4 * minutes + (km**2 / 9 if fleet == "van" else 20.0 * (km > 8))


@dataclass(frozen=True)
class Crowding(CostTerm):
    def pool(self, mean, variance):
        return mean**1.5 / 90 + variance**0.4


@dataclass(frozen=True)
class Fairness(CostTerm):
    price: float = 30.0

    def plan(self, evaluation):
        return self.price * max((bank.reach_minutes for bank in evaluation.banks), default=0.0)


def tiny_instance(kind, seed, hospitals=6):
    """Past the two presets, each kind adds its difficulty to those before it."""
    name, (kind, *variants) = f"{kind}-{seed}", kind.split("+")
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    difficulty = KINDS.index(kind)
    sites = [Site("main", 41.0, 29.0, role=Role.MAIN)]
    for number in range(1, hospitals + 1):
        demand = float(rng.integers(20, 600))
        latitude, longitude = rng.uniform(-0.12, 0.12, 2) + np.array([41.0, 29.0])
        sites.append(Site(f"h{number}", latitude, longitude, demand, demand * rng.uniform(0, 0.5)))
    model = THESIS if kind == "thesis" else PLANNING
    if difficulty >= KINDS.index("tight"):
        model = replace(
            model,
            facility_capacity=1200.0,
            max_reach_minutes=45.0,
            truck=replace(model.truck, capacity=1500.0, max_minutes=200.0, stop_minutes=15.0),
            van=replace(model.van, capacity=110.0, max_minutes=110.0, max_routes=2, fixed_cost=40),
            facility_cost=700.0,
        )
    if difficulty >= KINDS.index("roles"):
        sites[1] = replace(sites[1], role=Role.NO_BANK)
        sites[2] = replace(sites[2], role=Role.BANK, variable_cost=0.9)
        sites[3] = replace(
            sites[3], role=Role.SITE, weekly_demand=0, weekly_sd=0, facility_cost=90, capacity=900
        )
        model = replace(model, min_banks=2, max_banks=max(3, hospitals // 2))
    if "direct" in variants:
        # Dear stock and cheap banks, so that the best plans mix both ways of supply.
        model = replace(
            model, direct_supply=True, holding_cost=9.0, facility_cost=model.facility_cost / 8
        )
        model = replace(model, van=replace(model.van, cost_per_km=3.0, fixed_cost=20.0))
        if difficulty >= KINDS.index("roles"):
            sites[4] = replace(sites[4], role=Role.OWN_STOCK)
    if "mains" in variants:
        sites.insert(3, Site("second", 41.09, 29.09, role=Role.MAIN))
        trucks = max(2, hospitals // 3) if difficulty >= KINDS.index("tight") else None
        model = replace(model, truck=replace(model.truck, fixed_cost=20.0, max_routes=trucks))
    if "terms" in variants:
        model = replace(model, terms={"tolls": Tolls(), "crowding": Crowding()})
    if "plan" in variants:
        model = replace(model, terms={**model.terms, "fairness": Fairness()})
    sites, model = _as_driven(sites, model, variants, rng)
    km, minutes = estimated_km(sites, model), None
    if difficulty >= KINDS.index("asymmetric"):
        km = km * rng.uniform(0.4, 1.5, km.shape)
        minutes = km * rng.uniform(1.2, 2.4, km.shape)
    if kind == "no_roads":
        km[(rng.random(km.shape) < 0.15) & ~np.eye(len(km), dtype=bool)] = np.inf
    return Instance(name, tuple(sites), model, km, minutes)


def _as_driven(sites, model, variants, rng):
    hospitals = [number for number, site in enumerate(sites) if site.needs_supply]
    if "route" in variants:
        model = replace(model, terms={**model.terms, "overtime": Overtime()})
    if "vehicles" in variants:
        small = {"capacity": 50.0, "cost_per_km": 1.5, "fixed_cost": 10.0, "max_routes": 1}
        vehicles = {
            "small": {"fleet": "van", "stop_minutes": 4.0, **small},
            "big": {"fleet": "van", "capacity": None, "cost_per_km": 3.5, "cost_per_hour": 6.0},
            "light": {"fleet": "truck", "capacity": 400.0, "cost_per_km": 2.0, "trips_per_week": 2},
        }
        model = replace(model, vehicles=vehicles, facility_cost=2 * model.facility_cost)
        for number, most in zip(hospitals[-2:], (0, 1), strict=True):
            sites[number] = replace(sites[number], max_vans=most)
    if "clock" in variants:
        van = replace(model.van, starts="07:30", max_carry_minutes=70.0, cost_per_hour=9.0)
        model = replace(model, van=van, truck=replace(model.truck, ends="13:00"))
        for number in hospitals[1:]:
            opens, own = 480.0 + rng.integers(120), rng.choice([None, 25.0])
            closes = opens + rng.integers(15, 90)
            sites[number] = replace(sites[number], opens=opens, closes=closes, stop_minutes=own)
    if "trips" in variants:
        truck = replace(model.truck, frequencies=(1, 3, 7), cost_per_km=3.0, fixed_cost=10.0)
        model = replace(model, truck=truck, holding_cost=2.5)
    if "hubs" in variants:
        model = replace(model, main_vans=True)
    if "backup" in variants:
        model = replace(model, backup_minutes=30.0, facility_cost=4 * model.facility_cost)
    if "service" in variants:
        platelets = replace(SERVICE.products.platelets, on_call_below=None)
        model = replace(SERVICE, products=replace(SERVICE.products, platelets=platelets))
        model = replace(model, truck=replace(model.truck, frequencies=(1, 7)), shared_sd=0.0)
        for number in hospitals:
            site, share = sites[number], rng.choice([0.0, 0.0, 0.15])
            demand, sd = site.weekly_demand / 8, site.weekly_sd / 8
            sites[number] = replace(site, weekly_demand=demand, weekly_sd=sd, platelets_share=share)
    return sites, model
