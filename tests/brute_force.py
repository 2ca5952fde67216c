"""The optimum of a tiny instance, by trying every plan."""

import math
from collections import Counter
from functools import cache
from itertools import combinations, pairwise, permutations, product

import numpy as np

from scndp.problems.model.instance import Role
from scndp.problems.model.stock import fetch_km, site_demand, weekly_costs
from scndp.problems.model.vehicles import Supply


def _fits(value, limit):
    return limit is None or value <= limit + 1e-9


def _least_minutes(instance, kind, origin, order):
    """And the carry, over every departure at which the route just meets some time; or None."""
    vehicle, (starts, ends) = kind.vehicle, kind.shift
    drives = [instance.minutes(*leg) for leg in pairwise((origin, *order, origin))]
    if math.inf in drives:
        return None
    stops = [instance.sites[stop] for stop in order]
    pauses = [vehicle.stop_minutes if s.stop_minutes is None else s.stop_minutes for s in stops]
    reached = np.cumsum(drives) + np.cumsum([0, *pauses])
    times = [(s.opens, s.closes) for s in stops] + [(ends,)]
    departures = [t - at for at, own in zip(reached, times, strict=True) for t in own if t]
    on_time = []
    for departure in filter(math.isfinite, [0.0, starts, *departures]):
        now, is_late = departure, departure < starts
        for stop, drive, pause in zip(stops, drives, pauses, strict=False):
            delivered = max(now + drive, stop.opens or -math.inf)
            now, is_late = delivered + pause, is_late or not _fits(delivered, stop.closes)
        if not is_late and _fits(now + drives[-1], ends):
            on_time.append((now + drives[-1] - departure, delivered - departure))
    return min(on_time, default=None)


def brute_force(instance):
    """The least cost over every plan, or infinity. It leaves `plan` terms out.

    It uses none of the product's pricing, but for the price of perishable stock.
    """
    model, sites = instance.model, instance.sites
    mains = [i for i, site in enumerate(sites) if site.role == Role.MAIN]
    hubs = mains if model.main_vans else []

    @cache
    def drivable(name, origin, stops):
        """The km, the minutes and what `leg` terms charge, in each order that is in time."""
        kind, found = instance.kinds[name], []
        for order in permutations(stops):
            legs = list(pairwise((origin, *order, origin)))
            minutes, carry = _least_minutes(instance, kind, origin, order) or (None, None)
            if minutes is None or not _fits(carry, kind.vehicle.max_carry_minutes):
                continue
            tolls = sum(
                term.leg(kind.fleet, instance.km[leg], instance.minutes(*leg))
                for term in model.terms.values()
                for leg in legs
            )
            if _fits(minutes, kind.vehicle.max_minutes):
                found.append((sum(instance.km[leg] for leg in legs), minutes, tolls))
        return found

    @cache
    def route_cost(name, trips, origin, pools):
        """`pools` has, for each stop, the sites whose demand it gets, itself first."""
        kind, best = instance.kinds[name], math.inf
        vehicle, load = kind.vehicle, sum(instance.demand[list(p)].sum() for p in pools) / trips
        if not _fits(load, vehicle.capacity):
            return best
        for km, minutes, tolls in drivable(name, origin, tuple(pool[0] for pool in pools)):
            figures = kind.fleet, km, minutes, load, len(pools)
            if all(_fits(term.excess(*figures), 0) for term in model.terms.values()):
                trip = km * vehicle.cost_per_km + minutes / 60 * vehicle.cost_per_hour + tolls
                trip += sum(term.route(*figures) for term in model.terms.values())
                best = min(best, vehicle.fixed_cost + trip * trips)
        cover = math.ceil(7 / trips) + model.lead_days if vehicle.frequencies else model.cover_days
        return best + sum(stock_cost(p, trips, cover) for p in pools if kind.fleet == "truck")

    def fleet_cost(fleet, origins, pools, to_beat=math.inf):
        kinds = [kind for kind in instance.kinds.values() if kind.fleet == fleet]
        most_vans, best = sites[origins[0]].max_vans, math.inf
        for groups in _partitions(pools):
            options = [
                [
                    (min(route_cost(kind.name, t, origin, group) for t in kind.trips), origin, kind)
                    for origin in origins
                    for kind in kinds
                ]
                for group in groups
            ]
            least = sum(min(cost for cost, *_ in each) for each in options)
            if least >= min(best, to_beat) or (
                fleet == "van" and not _fits(len(groups), most_vans)
            ):
                continue
            for chosen in product(*options):
                if (cost := sum(cost for cost, *_ in chosen)) < best:
                    used = Counter((origin, kind) for _, origin, kind in chosen)
                    if all(_fits(n, kind.vehicle.max_routes) for (_, kind), n in used.items()):
                        best = cost
        return best

    @cache
    def stock_cost(pool, trips, cover):
        members = list(pool)
        demand, variance = instance.demand[members].sum(), instance.variance[members].sum()
        cost = instance.variable_cost[pool[0]] * demand
        if model.is_perishable:
            if model.spoils("platelets", trips) and any(sites[m].platelets_share for m in pool):
                return math.inf
            sums = site_demand(instance)[..., members].sum(axis=2, keepdims=True)
            parts = weekly_costs(model, Supply(trips, cover), sums, fetch_km(instance)[members[:1]])
            return cost + sum(parts.values()).item()
        safety = model.z * math.sqrt(variance * cover / 7)
        cost += sum(term.pool(demand, variance) for term in model.terms.values())
        return cost + model.holding_cost * (safety + model.cycle_stock * demand / (2 * trips))

    @cache
    def serving_cost(origin, served):
        """All but the stock of a bank, which depends on its truck."""
        if not all(
            _fits(instance.minutes(origin, stop), model.max_reach_minutes)
            and sites[stop].role not in (Role.OWN_STOCK, Role.DIRECT)
            for stop in served
        ):
            return math.inf
        cost = fleet_cost("van", [origin], tuple((stop,) for stop in served))
        cost += model.fridge_cost * np.count_nonzero(instance.reserve[list(served)])
        if origin in hubs:
            return cost + (stock_cost((origin, *served), 7, 1 + model.lead_days) if served else 0)
        has_room = instance.demand[[origin, *served]].sum() <= instance.capacity[origin]
        return cost + instance.facility_cost[origin] if has_room else math.inf

    def has_backups(banks, served):
        return model.backup_minutes is None or all(
            any(
                _fits(instance.minutes(source, stop), model.backup_minutes)
                for source in (*mains, *banks)
                if source != origin
            )
            for origin, stops in served.items()
            for stop in stops
        )

    best = math.inf
    candidates = [i for i, site in enumerate(sites) if site.may_be_bank]
    forced = {i for i, site in enumerate(sites) if site.role == Role.BANK}
    most = len(candidates) if model.max_banks is None else model.max_banks
    for count in range(model.min_banks or 0, most + 1):
        for banks in (each for each in combinations(candidates, count) if forced <= set(each)):
            stops = [i for i, site in enumerate(sites) if site.needs_supply and i not in banks]
            suppliers = [*banks, *hubs, *[None] * model.direct_supply]
            for choice in product(suppliers, repeat=len(stops)):
                served = {
                    origin: tuple(s for s, by in zip(stops, choice, strict=True) if by == origin)
                    for origin in (*banks, *hubs, None)
                }
                pools = [(stop,) for stop in served.pop(None)]
                pools = tuple(sorted([*pools, *((bank, *served[bank]) for bank in banks)]))
                cost = sum(serving_cost(origin, own) for origin, own in served.items())
                if cost < best and not has_backups(banks, served):
                    continue
                if cost < best and instance.has_trucks:
                    cost += fleet_cost("truck", mains, pools, best - cost)
                elif cost < best:
                    trips = model.truck.trips_per_week
                    cost += sum(stock_cost(pool, trips, model.cover_days) for pool in pools)
                best = min(best, cost)
    red_cells = model.products.red_cells
    waste = model.reserve_waste * 7 / red_cells.shelf_days * red_cells.unit_value
    return float(best + (model.holding_cost + waste) * instance.reserve.sum())


def _partitions(items):
    if not items:
        yield ()
        return
    for groups in _partitions(items[1:]):
        yield ((items[0],), *groups)
        for position, group in enumerate(groups):
            yield (*groups[:position], (items[0], *group), *groups[position + 1 :])
