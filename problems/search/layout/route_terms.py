"""Compiles the user's `route` and `excess` methods, so that kernels can call them in every move."""

import math
import re
import warnings
from collections import namedtuple
from collections.abc import Callable
from contextlib import suppress
from ctypes import c_void_p, cast
from typing import Any, NamedTuple

import numba

from scndp.problems.model.instance import Instance
from scndp.problems.model.terms import TRIP_METHODS, CostTerm, Method, defining, trip_value
from scndp.problems.model.wording import printable
from scndp.problems.search.kernels.runtime.callbacks import TRIP_SIGNATURE, TripFunction
from scndp.problems.search.kernels.state.network import Network, TermFacts
from scndp.problems.search.kernels.state.work import COST
from scndp.problems.search.layout.kinds import FLEET_NAMES, kinds_of_fleet
from scndp.problems.search.layout.tables import new_rule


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
        warnings.warn(
            f"The cost term {name!r} slows the search down, since numba cannot compile its "
            f"{method}(): {_cause(error)}. Use only numbers, the term's own fields, math and "
            "functions marked @numba.njit.",
            RuntimeWarning,
            stacklevel=1,
        )

    def interpreted(km: float, minutes: float, load: float, stops: int) -> float:
        with suppress(Exception):
            return float(bound(fleet, km, minutes, load, stops))
        return math.nan

    return TripFunction(interpreted)


def _compiled(bound: Callable[..., float], fleet: str) -> Any:
    """The attributes that the method reads from `self` become constants."""
    term, function = bound.__self__, bound.__func__  # type: ignore[attr-defined]
    read = {name: getattr(term, name) for name in function.__code__.co_names if hasattr(term, name)}
    values = {"fields_": 0} | {name: each for name, each in read.items() if not callable(each)}
    fields = namedtuple("Term", values)(**values)
    method = numba.njit(function, boundscheck=True, forceinline=True)

    def trip(km: float, minutes: float, load: float, stops: int) -> float:
        try:
            return float(method(fields, fleet, km, minutes, load, stops))
        except Exception:
            return math.nan

    return numba.cfunc(TRIP_SIGNATURE)(trip)


def _cause(error: Exception) -> str:
    """The first line of numba's long message that says something."""
    lines = re.sub(r"\x1b\[\d*m", "", str(error)).splitlines()
    telling = (line for line in lines if line.strip() and not line.startswith("Failed in"))
    return printable(next(telling, type(error).__name__).strip(" .:"), 160)
