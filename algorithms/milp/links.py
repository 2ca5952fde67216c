"""One fleet's roads as columns. Trucks and vans differ only in their origins and stops."""

import math
from collections.abc import Iterator

import numpy as np

from scndp.algorithms.milp.algebra import Block, Columns, Expression, Ints, Mask, Row, total
from scndp.problems.model.evaluation import TOLERANCE
from scndp.problems.model.instance import Floats, Instance
from scndp.problems.model.parameters import Fleet
from scndp.problems.model.terms import leg_costs

_CORE_LEGS, _CORE_SPOKES = 5, 2


def lenient(limit: float | None) -> float:
    """`limit` with the plain evaluator's tolerance for rounding. None is no limit."""
    return math.inf if limit is None else limit + TOLERANCE * max(1.0, limit)


def weekly_load_limit(fleet: Fleet) -> float:
    return lenient(fleet.capacity) * fleet.trips_per_week


def _weekly_cost_per_minute(fleet: Fleet) -> float:
    return fleet.cost_per_hour / 60 * fleet.trips_per_week


def weekly_leg_costs(instance: Instance, kind: str, minutes: Floats) -> Floats:
    """What each road costs a week on a route of this fleet, with the `leg` terms."""
    fleet: Fleet = getattr(instance.model, kind)
    km = instance.km_of(kind)
    road = np.isfinite(km) & np.isfinite(minutes) & ~np.eye(len(km), dtype=bool)
    terms = leg_costs(instance.model.terms, kind, km[road], minutes[road]).values()
    cost = np.full(km.shape, np.inf)
    cost[road] = km[road] * fleet.weekly_cost_per_km + fleet.trips_per_week * sum(terms)
    cost[road] += minutes[road] * _weekly_cost_per_minute(fleet)
    return cost


def among_cheapest(cost: Floats, allowed: Mask, count: int) -> Mask:
    """Marks the `count` cheapest allowed entries of each row."""
    marked = np.zeros_like(allowed)
    nearest = np.argsort(np.where(allowed, cost, np.inf), axis=1, kind="stable")[:, :count]
    np.put_along_axis(marked, nearest, True, axis=1)
    return marked & allowed


class Links:
    """A leg joins two stops. A spoke joins a stop to its origin, and counts twice if it is a
    whole route, there and back. Where the roads are the same both ways, neither has a direction.

    `serves[stop, origin]` says which pairs may share a route, and `load` is the least that each
    stop takes in a week. In `cost` and `minutes`, infinity means no road.
    """

    def __init__(
        self,
        columns: Columns,
        fleet: Fleet,
        cost: Floats,
        minutes: Floats,
        serves: Mask,
        load: Floats,
    ) -> None:
        sites = len(cost)
        self.most_minutes, self.most_load = lenient(fleet.max_minutes), weekly_load_limit(fleet)
        self.directed = not (np.array_equal(cost, cost.T) and np.array_equal(minutes, minutes.T))
        self.stops: Mask = serves.sum(axis=1) > 0
        road = np.isfinite(cost) & ~np.eye(sites, dtype=bool)
        cost = np.where(road, cost, 0.0)
        stop = fleet.stop_minutes
        # A stop's pay is shared by the two links that meet there.
        stop_cost = stop * _weekly_cost_per_minute(fleet)

        legs = road & np.outer(self.stops, self.stops) & (minutes + 2 * stop <= self.most_minutes)
        legs &= load[:, None] + load <= self.most_load
        core = among_cheapest(cost, legs, _CORE_LEGS)
        at = np.nonzero(legs if self.directed else np.triu(legs))
        added = columns.add(len(at[0]), cost[at] + stop_cost, core=(core | core.T)[at])
        self.legs = Block(sites, added, at[0], at[1], mirrored=True)
        self.leg_minutes = Block(sites, added, at[0], at[1], minutes[at] + stop, mirrored=True)

        # Each kind of spoke, by [stop, origin]: whether it leaves the origin, and returns to it.
        kinds = [(True, True), (True, False)] + [(False, True)] * self.directed
        parts = []
        for leaves, returns in kinds:
            spoke_cost = leaves * cost.T + returns * cost + (leaves + returns) * stop_cost / 2
            time = np.where(leaves, minutes.T, 0.0) + np.where(returns, minutes, 0.0)
            allowed = serves & (road.T | (not leaves)) & (road | (not returns))
            allowed &= time + stop <= self.most_minutes
            at = np.nonzero(allowed)
            core = among_cheapest(spoke_cost, allowed, 1 if leaves and returns else _CORE_SPOKES)
            added = columns.add(len(at[0]), spoke_cost[at], core=core[at])
            ends = np.full(len(added), leaves + returns)
            outward = np.full(len(added), leaves - returns)
            parts.append((added, *at, ends, outward, time[at] + ends * stop / 2))
        added, first, second, ends, outward, time = map(np.concatenate, zip(*parts, strict=True))
        self.spokes = Block(sites, added, first, second, ends)
        self.spoke_counts = Block(sites, added, first, second)
        self.spoke_minutes = Block(sites, added, first, second, time)
        self._outward = Block(sites, added, first, second, outward)
        self.columns: Ints = np.append(self.legs.columns, added)

        #: The columns by [from, to] for legs, and by [stop, origin] for spokes; -1 for none.
        self.leg_at = self.legs.table()
        self.round_trip_at = self.spokes.table(ends == 2)
        self.outward_at = self.spokes.table(outward == 1)
        self.homeward_at = self.spokes.table(outward == -1) if self.directed else self.outward_at
        if not self.directed:
            self.leg_at = np.maximum(self.leg_at, self.leg_at.T)

    def route_columns(self, origin: int, stops: list[int]) -> Ints:
        if len(stops) == 1:
            return self.round_trip_at[stops, origin]
        spokes = [self.outward_at[stops[0], origin], self.homeward_at[stops[-1], origin]]
        return np.append(self.leg_at[stops[:-1], stops[1:]], spokes)

    def road_columns(self, one: int, other: int) -> Ints:
        """The links that drive once between two sites. A plan has at most one of them."""
        tables = (self.leg_at, self.outward_at, self.homeward_at)
        columns: Ints = np.unique([table[[one, other], [other, one]] for table in tables])
        return columns[columns >= 0]

    def degree(self, stop: int) -> Expression:
        return self.legs.row(stop) + self.spokes.row(stop)

    def balance_rows(self) -> Iterator[Row]:
        """Where links have a direction, as many enter each stop and origin as leave it."""
        if not self.directed:
            return
        arcs = Block(self.legs.sites, self.legs.columns, self.legs.first, self.legs.second)
        for stop in np.flatnonzero(self.stops).tolist():
            yield (arcs.column(stop) + self._outward.row(stop) - arcs.row(stop)).equals(0)
        for origin in np.unique(self.spokes.second).tolist():
            yield self._outward.column(origin).equals(0)

    def minutes(self) -> Expression:
        """Of all routes, stops included."""
        legs, spokes = self.leg_minutes, self.spoke_minutes
        return total(legs.columns, legs.weight) + total(spokes.columns, spokes.weight)

    def entering(self, stops: Mask) -> Expression:
        """The links between these stops and any other stop or origin."""
        return self.legs.between(stops, ~stops) + self.spokes.between(stops, np.ones_like(stops))

    def crossing(self, sites: Mask) -> Expression:
        """The links with one end, stop or origin, among these sites."""
        spokes = self.spokes.between(sites, ~sites) + self.spokes.between(~sites, sites)
        return self.legs.between(sites, ~sites) + spokes

    def routes(self, x: Floats) -> list[list[int]]:
        """The paths from origin to origin in whole-numbered `x`. Subtours are left out."""
        onward: dict[int, list[int]] = {}
        for leg in np.flatnonzero(x[self.legs.span] > 0.5):
            tail, head = int(self.legs.first[leg]), int(self.legs.second[leg])
            onward.setdefault(tail, []).append(head)
            if not self.directed:
                onward.setdefault(head, []).append(tail)
        used = np.flatnonzero(x[self.spokes.span] > 0.5)
        routes, seen = [], set()
        for spoke in used[self._outward.weight[used] >= 0]:
            stop = int(self.spokes.first[spoke])
            if stop in seen:
                continue
            route, ahead = [int(self.spokes.second[spoke])], [stop]
            while ahead:
                route.append(ahead[0])
                seen.add(ahead[0])
                ahead = [site for site in onward.get(ahead[0], ()) if site not in seen]
            home = used[self.spokes.first[used] == route[-1]]
            last = next((other for other in home if other != spoke), spoke)
            routes.append([*route, int(self.spokes.second[last])])
        return routes
