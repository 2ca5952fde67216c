"""A second lower bound, by column generation: the same model, with whole van routes as variables.

With a variable for each road, the linear relaxation barely enforces a limit on a route's minutes,
or that a hospital belongs to the bank whose van visits it. Whole routes enforce both. Each round
moves towards the optimum of the restricted master problem, and then adds the routes and other
columns of negative reduced cost, and the violated cuts.
"""

import math
from collections.abc import Callable, Iterator
from itertools import compress

import numpy as np
from scipy import sparse

from scndp.algorithms.milp.algebra import Ints, Row
from scndp.algorithms.milp.cuts import Cuts
from scndp.algorithms.milp.first_order import Program, improve
from scndp.algorithms.milp.formulation import Formulation
from scndp.algorithms.milp.links import lenient
from scndp.algorithms.milp.routes import Route, Routes
from scndp.algorithms.milp.rows import Rows
from scndp.algorithms.milp.stock import Root
from scndp.problems.model.instance import Floats, Instance, Role, Site
from scndp.problems.model.parameters import PLANNING

#: With no more sites than this, branching on single roads ends sooner.
_FEW_SITES = 26
#: With more stops, there are too many routes to search. This limit also keeps every leg longer than
#: a span of labelling.py, as that file needs.
_MOST_STOPS = 40
_ROUNDS_A_BOUND, _IDLE_ROUNDS = 5, 3
_MOST_ENTERING = 300
#: A bound stalls if it adds less than this share of a typical stop's cost.
_LEAST_PROGRESS = 0.05
#: After each stall the program is solved more closely, by this many more restarts, up to the most.
_FIRST_RESTARTS, _MORE_RESTARTS, _MOST_RESTARTS = 2, 1, 14
_LASTING = 2**31 - 1


def routes_are_short(instance: Instance) -> bool:
    """Whether the limit on a van's minutes leaves so few stops that routes can be searched."""
    van, minutes = instance.model.van, instance.minutes_matrix()
    np.fill_diagonal(minutes, np.inf)
    riders = [number for number, site in enumerate(instance.sites) if site.may_ride_van]
    least_leg = minutes[np.ix_(riders, riders)].min(initial=np.inf) + van.stop_minutes
    return bool(lenient(van.max_minutes) / _MOST_STOPS < least_leg)


def route_bound_is_useful(instance: Instance) -> bool:
    return len(instance.sites) > _FEW_SITES and routes_are_short(instance)


def load_kernels(instance: Instance) -> None:
    """Compile what this instance's bound needs, or read it from the cache, before it is timed."""
    if route_bound_is_useful(instance):
        # One round on any example calls every kernel.
        sites = Site("main", 0, 0, role=Role.MAIN), Site("a", 0, 0), Site("b", 0, 0)
        example = Instance("example", sites, PLANNING, np.ones((3, 3)))
        next(RouteBound(Formulation(example, Root()), lambda: False).rounds())


class RouteBound:
    """`bound` is valid at any moment."""

    def __init__(self, model: Formulation, should_stop: Callable[[], bool]) -> None:
        self.bound = -math.inf
        self._model, self._should_stop = model, should_stop
        self._routes = Routes(model)
        self._banks = np.unique(model.assigned.second)
        self._rng = np.random.default_rng(0)
        self._round = 0
        columns, roads = model.columns, model.vans.columns
        shared = (model.stock_price + model.instance.model.van.fixed_cost) / model.sites
        short_roads = np.abs(np.append(columns.cost[roads[columns.core[roads]]], 0.0))
        #: About what one stop costs: the scale of the duals, and of every tolerance.
        self._stop_cost = float(np.median(short_roads)) + shared or 1.0
        self._rows = Rows(len(columns), model.rows())
        self._duals = np.zeros(len(self._rows.value))
        self._row_used = np.full(len(self._duals), _LASTING)
        self._row_keys = [b""] * len(self._duals)
        #: For each of the master problem's variables, the model's columns: one, or all of a route.
        self._bundles: list[Ints] = []
        self._values, self._bundle_used = np.empty(0), np.empty(0, dtype=np.int64)
        self._add_bundles(list(np.flatnonzero(columns.core & ~self._routes.parts)[:, None]))

    def rounds(self) -> Iterator[None]:
        """Yields after each round, until the bound has stalled many times."""
        restarts = _FIRST_RESTARTS
        while restarts <= _MOST_RESTARTS and not self._should_stop():
            self._round += 1
            x = self._improve(restarts)
            reduced = self._model.columns.cost - self._rows.weighted_sum(self._duals)
            self._routes.set_costs(reduced)
            routes = self._good_routes()
            if self._round % _ROUNDS_A_BOUND == 0:
                enough = self.bound + _LEAST_PROGRESS * self._stop_cost
                routes += self._raise_bound(reduced, routes)
                restarts += _MORE_RESTARTS * (self.bound <= enough)
            self._drop_idle(reduced)
            self._add_bundles([*self._good_columns(reduced), *(route.columns for route in routes)])
            self._add_rows(Cuts(self._model, x, self._rng).find_for_routes())
            yield

    def _improve(self, restarts: int) -> Floats:
        """Move towards the master problem's optimum, and return the model's columns' values."""
        columns, bundles = self._model.columns, self._bundles
        used, positions = np.unique(np.concatenate(bundles), return_inverse=True)
        starts = np.cumsum([0, *map(len, bundles)])
        members = sparse.csc_array((np.ones(len(positions)), positions, starts))
        first = used[positions[starts[:-1]]]
        is_route = self._routes.parts[first]
        program = Program(
            self._rows.coefficients(used).tocsr() @ members,
            members.T @ columns.cost[used],
            columns.lower[first],
            np.where(is_route, np.inf, columns.upper[first]),
            self._rows.value,
            self._rows.equality,
        )
        improve(program, self._values, self._duals, self._stop_cost, restarts)
        self._row_used[(self._duals != 0) & (self._row_used < self._round)] = self._round
        self._bundle_used[self._values > 1e-6] = self._round
        x = np.zeros(len(columns))
        x[used] = members @ self._values
        return np.where(x > 1e-4, x, 0.0)

    def _good_routes(self) -> list[Route]:
        routes = []
        for bank in self._banks.tolist():
            if not self._should_stop():
                routes += self._routes.cheapest(bank, thorough=False) or []
        return routes

    def _raise_bound(self, reduced: Floats, known: list[Route]) -> list[Route]:
        """Update the Lagrangian bound from the present duals, and return the routes found.

        The duals are not optimal, so some routes have a negative reduced cost. This finds a `toll`
        which, charged for each stop, leaves none negative. A plan visits a hospital at most once,
        so its routes lower the bound by at most the toll times the number of hospitals.
        """
        columns = self._model.columns
        met: list[Route] = []
        toll = _toll_to_cover(known)
        for bank in self._banks.tolist():
            while True:
                found = None if self._should_stop() else self._routes.cheapest(bank, True, toll)
                if found is None:
                    return met
                if not found:
                    break
                met += found
                toll = max(toll, _toll_to_cover(found)) + 1e-3 * self._stop_cost
        at_best = reduced * np.where(reduced < 0, columns.upper, columns.lower)
        bound = self._duals @ self._rows.value + at_best[~self._routes.parts].sum()
        self.bound = max(self.bound, float(bound - toll * self._model.vans.stops.sum()))
        return met

    def _good_columns(self, reduced: Floats) -> list[Ints]:
        good = np.flatnonzero((reduced < 0) & ~self._routes.parts & (self._model.columns.upper > 0))
        good = np.setdiff1d(good, [bundle[0] for bundle in self._bundles])
        return list(good[np.argsort(reduced[good], kind="stable")[:_MOST_ENTERING], None])

    def _add_bundles(self, bundles: list[Ints]) -> None:
        new = {np.sort(bundle).tobytes(): bundle for bundle in bundles}
        for bundle in self._bundles:
            new.pop(np.sort(bundle).tobytes(), None)
        self._bundles += new.values()
        self._values = np.append(self._values, np.zeros(len(new)))
        self._bundle_used = np.append(self._bundle_used, np.full(len(new), self._round))

    def _add_rows(self, rows: list[Row]) -> None:
        """Add the new ones. The master problem is solved roughly, so old cuts are found again."""
        new = {row.key(): row for row in rows}
        for key in self._row_keys:
            new.pop(key, None)
        self._rows.extend(Rows(len(self._model.columns), list(new.values())))
        self._row_keys += new
        self._duals = np.append(self._duals, np.zeros(len(new)))
        self._row_used = np.append(self._row_used, np.full(len(new), self._round))

    def _drop_idle(self, reduced: Floats) -> None:
        kept = self._row_used > self._round - _IDLE_ROUNDS
        self._rows.keep(kept)
        self._duals, self._row_used = self._duals[kept], self._row_used[kept]
        self._row_keys = list(compress(self._row_keys, kept))
        costs = np.array([reduced[bundle].sum() for bundle in self._bundles])
        kept = (self._bundle_used > self._round - _IDLE_ROUNDS) | (costs < 0.02 * self._stop_cost)
        self._values, self._bundle_used = self._values[kept], self._bundle_used[kept]
        self._bundles = list(compress(self._bundles, kept))


def _toll_to_cover(routes: list[Route]) -> float:
    return max((-route.reduced_cost / route.stops for route in routes), default=0.0)
