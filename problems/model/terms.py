"""A user's own costs, and the checked calls through which everything else reaches them."""

import inspect
import math
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import fields
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from scndp.framework import InputError
from scndp.problems.model.plan import Cost
from scndp.problems.model.wording import printable

if TYPE_CHECKING:
    from scndp.problems.model.evaluation import Evaluation

Floats = NDArray[np.float64]
Method = Literal["leg", "pool", "plan", "route", "excess"]
METHODS: tuple[Method, ...] = ("leg", "pool", "plan", "route", "excess")
#: The methods that get one trip of a route, and the names of its figures.
TRIP_METHODS: tuple[Method, ...] = ("route", "excess")
TRIP_FIGURES = ("fleet", "km", "minutes", "load", "stops")

_BUILT_IN_PARTS = {"total", "expiry", "shortage", *(part.name for part in fields(Cost))}


class TermError(InputError):
    """A cost term failed, or gave something that is not a cost."""


class CostTerm:
    """A part of the weekly cost. Subclass it as a frozen dataclass, and define any of its methods.

    The same arguments must always give the same cost.
    """

    def leg(self, fleet: str, km: Floats, minutes: Floats) -> Floats:
        """The cost of driving each leg once. `fleet` is "truck" or "van"."""
        return np.zeros_like(km)

    def pool(self, mean: Floats, variance: Floats) -> Floats:
        """The weekly cost of each stock, from the totals of its hospitals' weekly demand."""
        return np.zeros_like(mean)

    def plan(self, evaluation: "Evaluation") -> float:
        """The weekly cost of anything else. Infinity forbids the plan.

        `evaluation.cost` has every part but those of `plan` methods.
        """
        return 0.0

    def route(self, fleet: str, km: float, minutes: float, load: float, stops: int) -> float:
        """The cost of one trip of a route. It is compiled with numba."""
        return 0.0

    def excess(self, fleet: str, km: float, minutes: float, load: float, stops: int) -> float:
        """A rule on each trip, which is broken by this much if that is above 0. It is compiled."""
        return 0.0

    def defines(self, method: Method) -> bool:
        if getattr(type(self), method) is getattr(CostTerm, method):
            return False
        # A term may use the name `route` or `excess` for a field or a helper of its own.
        return method not in TRIP_METHODS or _takes_a_trip(getattr(self, method))


def _takes_a_trip(function: Any) -> bool:
    try:
        inspect.signature(function).bind(*TRIP_FIGURES)
    except (TypeError, ValueError):
        return False
    return True


Terms = Mapping[str, CostTerm]


def check_terms(terms: Terms) -> None:
    if not isinstance(terms, Mapping):
        raise InputError('model.terms must map names to terms, as in {"carbon": Carbon()}')
    for name, term in terms.items():
        if not (isinstance(name, str) and re.fullmatch(r"\w[\w -]*", name)):
            raise InputError(f"the cost term {name!r} needs a name of letters, digits, _ and -")
        check_term_names([name], _BUILT_IN_PARTS)
        if isinstance(term, type):
            raise InputError(f"the cost term {name!r} is a class; give it as {term.__name__}()")
        if not isinstance(term, CostTerm):
            raise InputError(f"the cost term {name!r} must be of a subclass of scndp.CostTerm")
        if not any(map(term.defines, METHODS)):
            raise InputError(
                f"the cost term {name!r} defines none of leg, pool and plan, nor route or excess "
                f"with the arguments ({', '.join(TRIP_FIGURES)})"
            )


def check_term_names(names: Collection[str], built_in: Collection[str]) -> None:
    for name in (each for each in names if each in built_in):
        raise InputError(f"the cost term {name!r} has a built-in part's name; give it another")


def defining(terms: Terms, method: Method) -> dict[str, CostTerm]:
    return {name: term for name, term in terms.items() if term.defines(method)}


def leg_costs(terms: Terms, fleet: str, km: Floats, minutes: Floats) -> dict[str, Floats]:
    """For each term with a `leg`, the cost of driving each of these legs once."""
    return {
        name: _elementwise(name, "leg", term.leg, (fleet,), km=km, minutes=minutes)
        for name, term in defining(terms, "leg").items()
    }


def pool_costs(terms: Terms, mean: Floats, variance: Floats) -> dict[str, Floats]:
    """For each term with a `pool`, the weekly cost of each of these stocks."""
    return {
        name: _elementwise(name, "pool", term.pool, (), mean=mean, variance=variance)
        for name, term in defining(terms, "pool").items()
    }


def plan_costs(terms: Terms, evaluation: "Evaluation") -> dict[str, float]:
    """For each term with a `plan`, its weekly cost: infinity if it forbids this plan."""
    return {
        name: _one_number(name, "plan", term.plan, evaluation)
        for name, term in defining(terms, "plan").items()
    }


def trip_value(name: str, term: CostTerm, method: Method, *trip: str | float) -> float:
    """What a term's `route` or `excess` gives for a trip with these `TRIP_FIGURES`."""
    try:
        value = _one_number(name, method, getattr(term, method), *trip)
        if value == math.inf and method == "route":
            raise _fault(name, method, "gave inf; to forbid a route, define excess()")
    except TermError as error:
        figures = (f"{each:g}" if isinstance(each, float) else each for each in trip)
        where = ", ".join(f"{key}={each}" for key, each in zip(TRIP_FIGURES, figures, strict=True))
        raise TermError(f"{error} (at {where})") from error.__cause__
    return value


def _one_number(name: str, method: Method, function: Callable[..., Any], *arguments: Any) -> float:
    value = _called(name, method, function, *arguments)
    if value.shape:
        raise _fault(name, method, f"gave an array of shape {value.shape}, not one number")
    if np.isnan(value) or (value == -math.inf and method != "excess"):
        raise _fault(name, method, f"gave {value}, which is not a cost")
    return float(value)


def _elementwise(
    name: str, method: Method, function: Callable[..., Any], first: tuple[str, ...], **given: Floats
) -> Floats:
    shape = next(iter(given.values())).shape
    if 0 in shape:
        return np.zeros(shape)
    # Copies, so that a term which works in place cannot change the instance.
    costs = _called(name, method, function, *first, *(each.copy() for each in given.values()))
    if costs.shape == () and costs == 0:
        return np.zeros(shape)
    if costs.shape != shape:
        found = f"an array of shape {costs.shape}" if costs.shape else "one number"
        raise _fault(name, method, f"gave {found} for arrays of shape {shape}; give a cost each")
    if not np.isfinite(costs).all():
        at = int(np.argmin(np.isfinite(costs)))
        where = ", ".join(f"{key}={values.flat[at]:g}" for key, values in given.items())
        raise _fault(name, method, f"gave {costs.flat[at]} at {where}; a cost must be finite")
    return costs


def _called(name: str, method: Method, function: Callable[..., Any], *arguments: Any) -> Floats:
    try:
        with np.errstate(all="ignore"):  # a NaN is reported by the caller, with the term's name
            returned = function(*arguments)
    except Exception as error:
        cause = printable(f"{type(error).__name__}: {error}", 300)
        raise _fault(name, method, f"raised {cause}") from error
    try:
        costs = np.asarray(returned)
    except ValueError:  # rows of unequal length
        costs = np.asarray(None)
    if costs.dtype.kind not in "biuf":
        raise _fault(name, method, f"gave {printable(repr(returned))}, which is not a cost")
    return costs.astype(np.float64, copy=False)


def _fault(name: str, method: Method, what: str) -> TermError:
    return TermError(f"the cost term {name!r}: {method}() {what}")
