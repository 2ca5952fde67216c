"""Compiles the user's `route` and `excess` methods, so that kernels can call them in every move."""

import inspect
import math
from collections.abc import Callable
from contextlib import suppress
from ctypes import c_void_p, cast
from functools import lru_cache
from typing import Any, NamedTuple

import numba

from scndp.problems.model.instance import Instance
from scndp.problems.model.terms import TRIP_METHODS, CostTerm, Method, defining, trip_value
from scndp.problems.search.kernels.runtime.callbacks import TRIP_SIGNATURE, TripFunction
from scndp.problems.search.kernels.state.network import Network, TermFacts
from scndp.problems.search.kernels.state.work import COST
from scndp.problems.search.layout.kinds import FLEET_NAMES, kinds_of_fleet
from scndp.problems.search.layout.tables import new_rule
from scndp.problems.search.own_methods import as_function, warn_not_compiled


class RouteTerm(NamedTuple):
    """One method of a term, for one fleet."""

    name: str
    term: CostTerm
    method: Method
    fleet: str
    #: What kernels call. It gives NaN where the method fails.
    function: Any

    def value(self, km: float, minutes: float, load: float, stops: int) -> float:
        """By the method itself, which is a `TermError` where it fails."""
        return trip_value(self.name, self.term, self.method, self.fleet, km, minutes, load, stops)


def add_route_terms(network: Network, instance: Instance) -> tuple[RouteTerm, ...]:
    terms: list[RouteTerm] = []
    for number, fleet in enumerate(FLEET_NAMES[: 1 + instance.has_trucks]):
        kinds = kinds_of_fleet(network, number)
        kinds.first_term = len(terms)
        for method in TRIP_METHODS:
            for name, term in defining(instance.model.terms, method).items():
                terms.append(
                    RouteTerm(name, term, method, fleet, _callable(name, term, method, fleet))
                )
                kinds.is_timed = True
        kinds.end_term = len(terms)
    table = TermFacts.table(len(terms))
    for facts, each in zip(table, terms, strict=True):
        facts.address = cast(getattr(each.function, "ctypes", each.function), c_void_p).value
        facts.rule = new_rule(network) if each.method == "excess" else COST
    network.attach(terms=table)
    return tuple(terms)


def _callable(name: str, term: CostTerm, method: Method, fleet: str) -> Any:
    bound = getattr(term, method)
    try:
        if not numba.config.DISABLE_JIT:
            return _compiled(bound, fleet)
    except Exception as error:  # numba raises many sorts
        warn_not_compiled(f"The cost term {name!r}", method, error)

    def interpreted(km: float, minutes: float, load: float, stops: int) -> float:
        with suppress(Exception):
            return float(bound(fleet, km, minutes, load, stops))
        return math.nan

    return TripFunction(interpreted)


def _compiled(bound: Callable[..., float], fleet: str) -> Any:
    """The attributes that the method reads from `self` become constants."""
    function, fields = as_function(bound)
    outer = inspect.getclosurevars(function)
    constants = (*outer.globals.values(), *outer.nonlocals.values())
    try:
        hash((fields, constants))
    except TypeError:  # an array, which may have changed since it was last compiled
        return _trip_function.__wrapped__(function, fleet, fields, constants)
    return _trip_function(function, fleet, fields, constants)


@lru_cache(maxsize=64)
def _trip_function(function: Callable[..., float], fleet: str, fields: Any, _: object) -> Any:
    """Numba freezes the outer names that `function` reads, so their values are the last key."""
    method = numba.njit(function, boundscheck=True, forceinline=True)

    def trip(km: float, minutes: float, load: float, stops: int) -> float:
        try:
            return float(method(fields, fleet, km, minutes, load, stops))
        except Exception:
            return math.nan

    return numba.cfunc(TRIP_SIGNATURE)(trip)
