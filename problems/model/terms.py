"""A user's own costs, and the checked calls through which everything else reaches them."""

import math
import re
from collections.abc import Callable, Mapping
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
Method = Literal["leg", "pool", "plan"]
METHODS: tuple[Method, ...] = ("leg", "pool", "plan")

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

    def defines(self, method: Method) -> bool:
        return getattr(type(self), method) is not getattr(CostTerm, method)


Terms = Mapping[str, CostTerm]


def check_terms(terms: Terms) -> None:
    if not isinstance(terms, Mapping):
        raise InputError('model.terms must map names to terms, as in {"carbon": Carbon()}')
    for name, term in terms.items():
        if not (isinstance(name, str) and re.fullmatch(r"\w[\w -]*", name)):
            raise InputError(f"the cost term {name!r} needs a name of letters, digits, _ and -")
        if name in _BUILT_IN_PARTS:
            raise InputError(f"the cost term {name!r} has a built-in part's name; give it another")
        if isinstance(term, type):
            raise InputError(f"the cost term {name!r} is a class; give it as {term.__name__}()")
        if not isinstance(term, CostTerm):
            raise InputError(f"the cost term {name!r} must be of a subclass of scndp.CostTerm")
        if not any(map(term.defines, METHODS)):
            raise InputError(f"the cost term {name!r} defines none of leg, pool and plan")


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
    costs = {}
    for name, term in defining(terms, "plan").items():
        cost = _called(name, "plan", term.plan, evaluation)
        if cost.shape:
            raise _fault(name, "plan", f"gave an array of shape {cost.shape}, not one number")
        costs[name] = float(cost)
        if math.isnan(costs[name]) or costs[name] == -math.inf:
            raise _fault(name, "plan", f"gave {costs[name]}, which is not a cost")
    return costs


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
