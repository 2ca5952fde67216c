"""The pricing problem of route_bound.py: finds van routes of negative reduced cost."""

from typing import NamedTuple

import numpy as np

from scndp.algorithms.milp.algebra import Ints, Mask
from scndp.algorithms.milp.formulation import Formulation
from scndp.algorithms.milp.labelling import NONE, Direction, grow, join, new_memory, new_paths
from scndp.problems.model.instance import Floats

_ROUTES_A_BANK = 6
#: A quick search tries only so many of the cheapest legs from each stop.
_LIKELY_LEGS = 12


class Route(NamedTuple):
    """A route as the model's columns that it uses. One that it uses twice is listed twice."""

    columns: Ints
    stops: int
    reduced_cost: float


class Routes:
    def __init__(self, model: Formulation) -> None:
        self._vans = vans = model.vans
        self._assigned = model.assigned.table()
        #: The columns that routes are made of.
        self.parts: Mask = np.zeros(len(model.columns), dtype=bool)
        self.parts[vans.columns] = self.parts[model.assigned.columns] = True
        there, stop = model.instance.minutes_matrix(), model.instance.model.van.stop_minutes
        both_ways = np.array([there, there.T])
        # Half of each stop's minutes go on the leg before it, and half on the leg after.
        self._leg_minutes, self._spoke_minutes = both_ways + stop, both_ways + stop / 2
        self._memory = new_memory(model.apart, np.flatnonzero(vans.stops))
        self._paths = [new_paths(model.sites) for _ in range(1 + vans.directed)]
        self.set_costs(model.columns.cost)

    def set_costs(self, reduced: Floats) -> None:
        vans, costs = self._vans, np.append(reduced, np.inf)  # the tables have -1 for no column
        self._legs = np.array([costs[vans.leg_at], costs[vans.leg_at.T]])
        tables = (self._assigned, vans.round_trip_at, vans.outward_at, vans.homeward_at)
        self._visits, self._round_trips, *self._spokes = (costs[t].T.copy() for t in tables)

    def cheapest(self, bank: int, thorough: bool, toll: float = 0.0) -> list[Route] | None:
        """A few routes whose reduced cost is negative, even with a `toll` added for each stop.

        If `thorough`, the cheapest of all is among them. None if there were too many to search.
        """
        visits, half = self._visits[bank] + toll, self._vans.most_minutes / 2
        stops = np.flatnonzero(np.isfinite(visits))
        ways = [self._direction(side, bank, stops, thorough) for side in range(len(self._paths))]
        for paths, way in zip(self._paths, ways, strict=True):
            if not grow(paths, way, visits, stops, self._memory, half, thorough):
                return None
        outward, homeward = self._paths[0], self._paths[-1]
        costs = np.minimum(self._round_trips[bank] + visits, 0.0)
        halves = np.full((len(costs), 2), NONE)
        join(outward, homeward, ways[0], ways[-1], stops, self._memory, half, costs, halves)
        routes: list[Route] = []
        visited: set[int] = set()
        for split in np.argsort(costs, kind="stable")[: (costs < 0).sum()].tolist():
            if split not in visited and len(routes) < _ROUTES_A_BANK:
                there, back = halves[split]
                route = outward.stops_of(there)[::-1] + homeward.stops_of(back) or [split]
                visited.update(route)
                cost = float(costs[split]) - toll * len(route)
                routes.append(Route(self.columns_of(bank, route), len(route), cost))
        return routes

    def _direction(self, side: int, bank: int, stops: Ints, thorough: bool) -> Direction:
        """Side 0 drives out from the bank, and side 1 goes backwards along the way home."""
        legs = self._legs[side]
        onward = np.tile(stops, (len(legs), 1))
        if not thorough and len(stops) > _LIKELY_LEGS:
            costs = legs[:, stops] + self._visits[bank, stops]
            onward = stops[np.argpartition(costs, _LIKELY_LEGS)[:, :_LIKELY_LEGS]]
        first = self._spokes[side][bank], self._spoke_minutes[side, bank]
        return Direction(legs, self._leg_minutes[side], *first, np.ascontiguousarray(onward))

    def columns_of(self, bank: int, stops: list[int]) -> Ints:
        return np.append(self._vans.route_columns(bank, stops), self._assigned[stops, bank])
