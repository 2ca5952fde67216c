"""A user's operator that numba compiles, and the form of `NetworkView` that it then gets."""

import math
from collections.abc import Callable
from functools import cache, partial, wraps
from typing import Any, NamedTuple, TypeVar
from weakref import WeakKeyDictionary

import numba
import numpy as np
from numba.core import boxing
from numba.extending import (
    models,
    overload_attribute,
    overload_method,
    register_jitable,
    register_model,
    typeof_impl,
    unbox,
)

from scndp.framework import Move, State
from scndp.problems.model.instance import Floats, Indices
from scndp.problems.search.kernels.moves import edits
from scndp.problems.search.kernels.runtime import jit
from scndp.problems.search.kernels.state.network import NONE, TRUCK, VAN
from scndp.problems.search.kernels.state.work import BANK, DIRECT, MOST_PLACES, STEP, Work
from scndp.problems.search.own_methods import as_function, warn_not_compiled
from scndp.problems.search.state import NetworkState, noted_move, seed_from
from scndp.problems.search.view import NOT_REMOVED, NetworkOperator, Place, side_of


class _Arrays(NamedTuple):
    km: Floats
    demand: Floats
    variance: Floats


class _View(NamedTuple):
    instance: _Arrays
    hospitals: Indices
    work: Work
    buffer: Indices


Function = TypeVar("Function", bound=Callable[..., Any])


def _jitable(function: Function) -> Function:
    register_jitable(function)
    return function


_jitable(side_of)


class _ViewType(numba.types.NamedTuple):  # type: ignore[misc]
    """A type of its own, so that no other named tuple gets the view's methods."""


typeof_impl.register(_View)(lambda view, _: _ViewType([*map(numba.typeof, view)], _View))
register_model(_ViewType)(models.TupleModel)
unbox(_ViewType)(boxing.unbox_tuple)


def _method(function: Callable[..., Any]) -> None:
    overload_method(_ViewType, function.__name__, strict=False)(
        wraps(function)(lambda *_, **__: function)
    )


def _attribute(function: Callable[..., Any]) -> None:
    overload_attribute(_ViewType, function.__name__, strict=False)(lambda self: function)


@_jitable
def _act(view: _View, action: int, site: int, other: int = NONE, kind: int = NONE) -> float:
    answer = edits.act(view.work, action, site, other, kind)
    if answer == -math.inf:
        raise IndexError("a site is a position from 0 to len(instance.km) - 1")
    if math.isnan(answer):
        raise ValueError(NOT_REMOVED)
    return answer


@_jitable
def _listed(view: _View, action: int, site: int, other: int) -> Indices:
    return view.buffer[: int(_act(view, action, site, other))].copy()


@_jitable
def _routes(view: _View, fleet: int) -> list[Indices]:
    firsts = _listed(view, edits.FIRST_STOPS, NONE, fleet)
    return [_listed(view, edits.ROUTE, first, NONE) for first in firsts]


# As in `NetworkView`, but with arrays and lists in place of tuples.


@_attribute
def delta(self: _View) -> float:
    return _act(self, edits.DELTA, NONE)


@_attribute
def banks(self: _View) -> Indices:
    return _listed(self, edits.HOLDERS, NONE, BANK)


@_attribute
def direct(self: _View) -> Indices:
    return _listed(self, edits.HOLDERS, NONE, DIRECT)


@_attribute
def van_routes(self: _View) -> list[Indices]:
    return _routes(self, VAN)


@_attribute
def truck_routes(self: _View) -> list[Indices]:
    return _routes(self, TRUCK)


@_method
def route_of(self: _View, site: int) -> Indices | None:
    route = _listed(self, edits.ROUTE, site, NONE)
    return route if len(route) else None


@_method
def neighbours(self: _View, site: int) -> Indices:
    return _listed(self, edits.NEIGHBOURS, site, NONE)


@_method
def removal_delta(self: _View, site: int) -> float:
    return _act(self, edits.PRICE_REMOVAL, site)


@_method
def insertion_delta(self: _View, site: int, after: Any = None, before: Any = None) -> float:
    side, other = side_of(after, before)
    return _act(self, edits.PRICE_AFTER + side, site, other)


@_method
def cheapest_places(self: _View, site: int, count: int) -> list[Place]:
    if not 1 <= count <= MOST_PLACES:
        raise ValueError("count must be 1 to 8")
    _act(self, edits.PLACES, site, count)
    rows = self.work.scratch.places
    return [Place(rows[rank].delta, rows[rank].node, rows[rank].kind) for rank in range(count)]


@_method
def remove(self: _View, site: int) -> float:
    return _act(self, edits.REMOVE, site)


@_method
def insert(self: _View, site: int, after: Any = None, before: Any = None) -> float:
    side, other = side_of(after, before)
    return _act(self, edits.INSERT_AFTER + side, site, other)


@_method
def insert_at(self: _View, site: int, place: Place) -> float:
    return _act(self, edits.INSERT_AT, site, place.node, place.kind)


@_method
def start_route(self: _View, site: int, origin: int, by_van: bool = False) -> float:
    return _act(self, edits.START_VAN if by_van else edits.START_ROUTE, site, origin)


@_method
def open_bank(self: _View, site: int) -> float:
    return _act(self, edits.OPEN, site)


@_method
def close_bank(self: _View, site: int) -> float:
    return _act(self, edits.CLOSE, site)


@_method
def repair(self: _View) -> float:
    return _act(self, edits.REPAIR, NONE)


@_method
def undo(self: _View) -> None:
    _act(self, edits.UNDO, NONE)


_PCG64 = {"bit_generator": "PCG64", "has_uint32": 0, "uinteger": 0}
_views: WeakKeyDictionary[State, tuple[_View, np.random.Generator]] = WeakKeyDictionary()


def _view_of(state: State) -> tuple[_View, np.random.Generator]:
    """With a generator of its own, since making one takes longer than a move."""
    if state not in _views:
        assert isinstance(state, NetworkState)
        instance, work = state.layout.instance, state.work
        arrays = _Arrays(
            np.ascontiguousarray(instance.km, float), instance.demand, instance.variance
        )
        view = _View(
            arrays, np.array(state.layout.hospitals), work, np.asarray(work.scratch.buffer)
        )
        _views[state] = view, np.random.default_rng(0)
    return _views[state]


@cache
def _jitted(function: Callable[..., None]) -> Any:
    return numba.njit(function, boundscheck=True, nogil=True)


class CompiledOperator(NetworkOperator):
    """A `NetworkOperator` whose `change` is compiled with numba. A move is its seed."""

    #: About one draw in twenty.
    weight = 0.1

    def prepare(self, state: State) -> None:
        """Compile `change` with the fields as they are now, or warn that numba cannot."""
        object.__setattr__(self, "_change", self._compile(state))

    def _is_compiled(self, state: State) -> bool:
        if "_change" not in vars(self):
            self.prepare(state)
        return vars(self)["_change"] is not None

    def _compile(self, state: State) -> Callable[..., None] | None:
        if numba.config.DISABLE_JIT:
            return None
        jit.load(edits.edit_plan)
        try:
            function, fields = as_function(self.change)
            types = tuple(map(numba.typeof, (fields, *_view_of(state))))
            return partial(_jitted(function).compile(types), fields)
        except Exception as error:  # numba raises many sorts
            warn_not_compiled(f"The operator {type(self).__name__}", "change", error)
            return None

    def apply(self, state: State, move: Move) -> None:
        if self._is_compiled(state):
            self._run(state, move.arguments[0], edits.KEEP)
        else:
            super().apply(state, move)

    def _attempt(self, state: State, rng: np.random.Generator, ending: int) -> Move | None:
        if not self._is_compiled(state):
            return super()._attempt(state, rng, ending)
        return self._run(state, seed_from(rng), ending)

    def _run(self, state: State, seed: int, ending: int) -> Move | None:
        view, rng = _view_of(state)
        rng.bit_generator.state = {**_PCG64, "state": {"state": seed, "inc": 2 * seed + 1}}
        return noted_move(view.work, self.name, self._tried(view, rng, seed, ending), (seed,))

    def _anneal_step(self, state: State, rng: np.random.Generator, allowed: float) -> Move | None:
        """A move that was made, since its delta is at most `allowed`. `change` runs only once."""
        if not self._is_compiled(state):
            move = self.sample(state, rng)
            if move is None or move.delta > allowed:
                return None
            self.apply(state, move)
            return move
        view = _view_of(state)[0]
        view.work.scratch.allowed = allowed
        delta = self._tried(view, rng, seed_from(rng), edits.DECIDE)
        return Move(self.name, delta, ()) if delta <= allowed else None

    def _tried(self, view: _View, rng: np.random.Generator, seed: int, ending: int) -> float:
        edits.edit_plan(view.work, edits.BEGIN, NONE, seed, NONE)
        try:
            vars(self)["_change"](view, rng)
        except BaseException:
            edits.edit_plan(view.work, edits.UNDO, NONE, NONE, NONE)
            raise
        if not view.work.journal.changed_count[STEP]:
            return math.inf
        return edits.edit_plan(view.work, ending, NONE, NONE, NONE)
