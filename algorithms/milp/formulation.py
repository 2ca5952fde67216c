"""The mixed-integer model: its columns, its first rows, and the plan of an integral solution.

With the rows of cuts.py it enforces every rule. Arrays of columns are indexed by site.
A directly supplied hospital is modelled as a bank with no vans that is spared the facility cost, so
here and in the cuts, a "bank" is any site that holds stock.
"""

import math
from collections.abc import Iterator

import numpy as np

from scndp.algorithms.milp.algebra import Block, Columns, Ints, Mask, Row, total
from scndp.algorithms.milp.links import (
    Links,
    among_cheapest,
    lenient,
    weekly_leg_costs,
    weekly_load_limit,
)
from scndp.algorithms.milp.regions import Regions
from scndp.algorithms.milp.stock import Root, most_variance, pooling_lines
from scndp.problems.model.evaluation import evaluate
from scndp.problems.model.instance import Floats, Instance, Role
from scndp.problems.model.plan import Plan, Route
from scndp.problems.model.stock import hospital_variances, normal_rates


class Formulation:
    def __init__(self, instance: Instance, root: Root) -> None:
        self.instance, self.root = instance, root
        self.columns = Columns()
        self.sites = len(instance.sites)
        self.hospitals: Mask = np.array([site.needs_supply for site in instance.sites])
        self._may_be_bank: Mask = np.array([site.may_be_bank for site in instance.sites])
        self._forced: Mask = np.array([site.role == Role.BANK for site in instance.sites])
        self._may_be_direct = self.hospitals & ~self._forced & instance.allows_direct_supply
        self._may_be_direct &= instance.demand <= weekly_load_limit(instance.model.truck)
        self.candidates: Mask = self._may_be_bank | self._may_be_direct
        self.apart = _apart(instance.km)
        self._bank_limit = self._bank_capacity()
        self._capacity = np.maximum(self._bank_limit, instance.demand * self._may_be_direct)
        self._add_banks()
        self._add_stock()
        minutes = instance.minutes_matrix()
        self._add_vans(minutes)
        #: By bank and main bank, if there are several of those.
        self.supplied: Block | None = None
        self.trucks = self._add_trucks(minutes) if instance.has_trucks else None
        self.regions = Regions(self.columns, self.routed, self.candidates, self.apart)
        self.links: Ints = self.vans.columns
        if self.trucks:
            self.links = np.append(self.links, self.trucks.columns)
        #: The columns that are whole numbers in every plan.
        self.integral: Mask = np.ones(len(self.columns), dtype=bool)
        self.integral[[*self.load, *self.stock, self.all_stock]] = False

    def _bank_capacity(self) -> Floats:
        """A bank's own limit, or what one truck can bring or its vans can take away."""
        instance, van = self.instance, self.instance.model.van
        capacity = np.array([lenient(limit) for limit in instance.capacity.tolist()])
        if instance.has_trucks:
            capacity = np.minimum(capacity, weekly_load_limit(instance.model.truck))
        by_van = instance.demand + weekly_load_limit(van) * (van.max_routes or math.inf)
        capacity = np.minimum(np.minimum(capacity, by_van), instance.demand.sum() * (1 + 1e-9))
        return np.where(self._may_be_bank, capacity, 0.0)

    def _add_banks(self) -> None:
        """The cheapest bank's prices are charged on the totals, and each bank pays only its extra.

        The columns' lower limits then give a useful bound before any program is solved.
        """
        instance, model, add = self.instance, self.instance.model, self.columns.add
        candidates, demand = self.candidates, float(self.instance.demand.sum())
        facility = float(min(instance.facility_cost[self._may_be_bank], default=0.0))
        variable = float(min(instance.variable_cost[candidates], default=0.0))
        per_unit = variable + normal_rates(model).per_unit
        self.columns.add_one(per_unit * demand, lower=1.0)
        extra = np.maximum(instance.facility_cost - facility, 0.0)
        fits = self._may_be_bank & (instance.demand <= self._bank_limit)
        #: The sites that pay the facility cost, and the sites that hold stock.
        self.facilities = self.opened = add(self.sites, extra, self._forced, fits)
        if self._may_be_direct.any():
            self.opened = add(self.sites, upper=candidates)
        self.choices: Ints = np.union1d(self.facilities, self.opened)
        #: An open bank is either lone, or has van routes.
        self.lone = add(self.sites, upper=candidates)
        self.routed = add(self.sites, upper=fits)
        #: Loads are in units of a hospital's mean demand.
        self.load_unit = demand / self.hospitals.sum() or 1.0
        extra = np.maximum(instance.variable_cost - variable, 0.0) * self.load_unit
        self.load = add(self.sites, extra, upper=self._capacity / self.load_unit)
        #: If no bank can be full and all cost alike, rows on loads would only slow the solver.
        self.loads_matter = bool(extra.any() or (self._capacity[candidates] < demand).any())
        room = np.cumsum(np.sort(self._capacity)[::-1])
        for_demand = 0 if self._may_be_direct.any() else 1 + int((room < demand).sum())
        fewest = max(for_demand, model.min_banks or 0, self._forced.sum())
        most = min(self.sites if model.max_banks is None else model.max_banks, fits.sum())
        self.bank_count = self.columns.add_one(facility, fewest, most)
        self.routed_count = self.columns.add_one(upper=most)

    def _add_stock(self) -> None:
        """Stock is in units of what one bank would hold for all hospitals."""
        instance, variances = self.instance, hospital_variances(self.instance)
        self.stock_price = normal_rates(instance.model).per_sd * math.sqrt(variances.sum())
        self.share = variances / (variances.sum() or 1.0)
        self.most_share = most_variance(self.share, instance.demand, self._capacity)
        self.pooling = pooling_lines(self.root, self.share, instance.demand, self._capacity)
        self.stock = self.columns.add(self.sites, upper=self.candidates * (1 + 1e-9))
        least = self.pooling[-1].base if self.pooling else 0.0
        self.all_stock = self.columns.add_one(self.stock_price, least, self.sites)

    def _add_vans(self, minutes: Floats) -> None:
        instance, van = self.instance, self.instance.model.van
        demand = instance.demand
        stops = np.array([site.may_ride_van for site in instance.sites])
        stops &= demand <= weekly_load_limit(van)
        serves = np.outer(stops, self._may_be_bank) & ~np.eye(self.sites, dtype=bool)
        serves &= lenient(instance.model.max_reach_minutes) >= minutes.T
        serves &= demand[:, None] + demand <= self._bank_limit
        if van.max_minutes is not None:
            quickest = _quickest(minutes + van.stop_minutes)
            round_trip = quickest + quickest.T - van.stop_minutes
            serves &= round_trip <= lenient(van.max_minutes)
        cost = weekly_leg_costs(instance, "van", minutes)
        self.vans = Links(self.columns, van, cost, minutes, serves, demand)
        at = np.nonzero(serves)
        core = among_cheapest(self.apart, serves, 3)[at]
        #: By hospital and bank. A bank's own hospital is not in it.
        self.assigned = Block(self.sites, self.columns.add(len(at[0]), core=core), at[0], at[1])
        own = [self.sites if site.max_vans is None else site.max_vans for site in instance.sites]
        self._most_routes = np.minimum(serves.sum(axis=0), van.max_routes or self.sites).clip(
            0, own
        )
        self.van_routes = self.columns.add(self.sites, upper=self._most_routes)
        self.van_count = self.columns.add_one(van.fixed_cost, upper=stops.sum())
        #: The least that a visit to each hospital adds to a route.
        self.visit_minutes = van.stop_minutes + _least_drive(minutes)

    def _add_trucks(self, minutes: Floats) -> Links:
        instance, truck = self.instance, self.instance.model.truck
        cost = weekly_leg_costs(instance, "truck", minutes)
        serves = np.outer(self.candidates, np.isin(np.arange(self.sites), instance.main_banks))
        if len(instance.main_banks) > 1:
            banks, mains = np.nonzero(serves)
            self.supplied = Block(self.sites, self.columns.add(len(banks)), banks, mains)
        fewest = max(1, math.ceil(instance.demand.sum() / weekly_load_limit(truck)))
        most = min((truck.max_routes or self.sites) * len(instance.main_banks), self.sites)
        self.truck_count = self.columns.add_one(truck.fixed_cost, fewest, most)
        return Links(self.columns, truck, cost, minutes, serves, instance.demand)

    def rows(self) -> list[Row]:
        rows = [*self._bank_rows(), *self._van_rows(), *self.regions.rows]
        return rows + list(self._truck_rows(self.trucks)) if self.trucks else rows

    def _bank_rows(self) -> Iterator[Row]:
        demand, capacity = self.instance.demand / self.load_unit, self._capacity / self.load_unit
        yield (total(self.facilities) - total(self.bank_count)).equals(0)
        yield (total(self.routed) - total(self.routed_count)).equals(0)
        yield (total(self.all_stock) - total(self.stock)).at_least(0)
        for line in self.pooling[-2:]:
            apart = total(self.lone, line.surcharge(self.root, self.share))
            yield (total(self.all_stock) - apart).at_least(line.base)
        for hospital in np.flatnonzero(self.hospitals).tolist():
            yield (self.assigned.row(hospital) + total(self.opened[hospital])).equals(1)
        for bank in np.flatnonzero(self.candidates).tolist():
            opened, lone, routed = (total(c[bank]) for c in (self.opened, self.lone, self.routed))
            load = total(self.load[bank])
            yield (lone + routed - opened).equals(0)
            facility = total(self.facilities[bank])
            if self._may_be_direct[bank]:
                yield from ((opened - facility).at_least(0), (facility - routed).at_least(0))
            elif self._may_be_direct.any():
                yield (opened - facility).equals(0)
            if self.loads_matter:
                yield (self.assigned.column(bank, demand) + opened * demand[bank] - load).equals(0)
                yield (routed * capacity[bank] + lone * demand[bank] - load).at_least(0)

    def _van_rows(self) -> Iterator[Row]:
        vans = self.vans
        yield from vans.balance_rows()
        yield (total(self.van_routes) - total(self.van_count)).equals(0)
        if math.isfinite(vans.most_minutes):
            yield (total(self.van_count) - vans.minutes() * (1 / vans.most_minutes)).at_least(0)
        for stop in np.flatnonzero(vans.stops).tolist():
            yield (vans.degree(stop) + total(self.opened[stop], 2.0)).equals(2)
        for bank in np.flatnonzero(self.candidates).tolist():
            routes, routed = total(self.van_routes[bank]), total(self.routed[bank])
            yield (vans.spokes.column(bank) - routes * 2).equals(0)
            if self._most_routes[bank] == 1:
                yield (routes - routed).equals(0)
            else:
                yield (routes - routed).at_least(0)
                yield (routed * self._most_routes[bank] - routes).at_least(0)

    def _truck_rows(self, trucks: Links) -> Iterator[Row]:
        yield from trucks.balance_rows()
        ends = total(trucks.spokes.columns, trucks.spokes.weight)
        yield (ends - total(self.truck_count, 2.0)).equals(0)
        if self.supplied and (most := self.instance.model.truck.max_routes):
            for main in self.instance.main_banks:
                yield (trucks.spokes.column(main) * -0.5).at_least(-most)
        for bank in np.flatnonzero(self.candidates).tolist():
            yield (trucks.degree(bank) - total(self.opened[bank], 2.0)).equals(0)
            if self.supplied:
                yield (self.supplied.row(bank) - total(self.opened[bank])).equals(0)

    def van_resources(self) -> list[Floats]:
        """For each limit on a van route, the least share of it that each hospital takes."""
        vans = self.vans
        limits = ((self.instance.demand, vans.most_load), (self.visit_minutes, vans.most_minutes))
        return [
            np.minimum(np.where(vans.stops, use, 0.0) / limit, 1.0)
            for use, limit in limits
            if math.isfinite(limit)
        ]

    def close_unused(self, upper: Floats) -> None:
        """Fix to zero, in `upper`, every column that needs a bank which `upper` has closed."""
        closed = upper[self.opened] == 0
        idle = closed | (upper[self.routed] == 0)
        idle |= self.regions.members[upper[self.regions.columns] == 0].any(axis=0)
        upper[self.routed[idle]] = 0
        for block in (self.assigned, self.vans.spokes):
            upper[block.span][idle[block.second]] = 0
        if self.trucks:
            legs = self.trucks.legs
            upper[legs.span][closed[legs.first] | closed[legs.second]] = 0

    def plan(self, x: Floats) -> Plan:
        """The plan of whole-numbered `x`. It may break rules whose cuts are not yet added."""
        ids = [site.id for site in self.instance.sites]

        def routes(links: Links | None) -> tuple[Route, ...]:
            found = links.routes(x) if links else []
            return tuple(tuple(ids[site] for site in route) for route in found)

        banks = tuple(ids[site] for site in np.flatnonzero(x[self.facilities] > 0.5))
        return Plan(banks, routes(self.trucks), routes(self.vans))

    def objective(self, plan: Plan) -> float:
        """The plan's cost with `root` for the square root; infinity if it breaks a rule."""
        evaluation = evaluate(self.instance, plan)
        if not evaluation.feasible:
            return math.inf
        index = self.instance.index
        members = ([index[site] for site in (b.id, *b.hospitals)] for b in evaluation.stocks)
        shares = np.array([self.share[sites].sum() for sites in members])
        error = float((np.sqrt(shares) - self.root(shares)).sum())
        return evaluation.cost.total - self.stock_price * error

    def excluding(self, x: Floats) -> Row:
        """A no-good cut: integral `x` violates it, and every other plan satisfies it."""
        is_open, used = x[self.choices] > 0.5, self.links[x[self.links] > 0.5]
        changes = total(self.choices, np.where(is_open, -1.0, 1.0)) - total(used)
        return changes.at_least(1 - int(is_open.sum()) - len(used))


def _apart(km: Floats) -> Floats:
    """Symmetric, finite distances from 0 to 1. They guide the search, and prove nothing."""
    nearer = np.minimum(km, km.T)
    longest = nearer[np.isfinite(nearer)].max(initial=0.0) or 1.0
    apart: Floats = np.minimum(nearer / longest, 1.0)
    np.fill_diagonal(apart, 0.0)
    return apart


def _quickest(minutes: Floats) -> Floats:
    """Floyd-Warshall. SciPy's would read a zero as no road."""
    quickest = minutes.copy()
    for via in range(len(minutes)):
        np.minimum(quickest, quickest[:, via, None] + quickest[via], out=quickest)
    return quickest


def _least_drive(minutes: Floats) -> Floats:
    """For each site, a lower bound on the minutes of driving that a visit adds to a route.

    Each drive is divided between its two ends, so the bounds of a route's stops can be summed.
    """
    drives = np.where(np.eye(len(minutes), dtype=bool), np.inf, minutes)[1:, 1:]
    drives = np.minimum(drives, drives[np.isfinite(drives)].max(initial=0.0))
    outward = (drives - drives.min(axis=0) / 2).min(axis=1)
    inward = (drives - outward[:, None]).min(axis=0)
    return np.append(0.0, outward + inward)
