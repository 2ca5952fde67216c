"""The lines along which routes are drawn."""

from collections.abc import Sequence
from typing import Any

from scndp.framework import InputError
from scndp.problems.io.roads.router import Point, Refusal, Router, point_of
from scndp.problems.model.instance import Site

#: Legs in one question. A server takes 500 points by default, and a proxy limits an address.
_MOST_LEGS = 100


class Shapes:
    """Asks the router only when a route is drawn, and only once for each."""

    credit = "Roads © OpenStreetMap contributors"

    def __init__(self, router: Router, ferries: bool) -> None:
        self._router, self._ferries = router, ferries
        self._lines: dict[tuple[Point, ...], list[Point]] = {}
        self._given_up = False

    def route(self, sites: Sequence[Site]) -> list[Point] | None:
        stops = tuple(map(point_of, sites))
        if stops not in self._lines and not self._given_up and len(stops) > 1:
            try:
                self._lines[stops] = self._line(stops)
            except (Refusal, _NoLine):
                pass
            except InputError:
                self._given_up = True  # or a dead server would cost a timeout for each route
        return list(self._lines[stops]) if stops in self._lines else None

    def _line(self, stops: tuple[Point, ...]) -> list[Point]:
        legs = len(stops) - 1
        if legs <= _MOST_LEGS:
            try:
                return _geometry(self._router.route(stops, self._ferries))
            except Refusal as refusal:
                if refusal.code != "TooBig" or legs == 1:
                    raise
        first, second = stops[: legs // 2 + 1], stops[legs // 2 :]
        return self._line(first) + self._line(second)[1:]


class _NoLine(Exception):
    """The answer holds no line that could be drawn."""


def _geometry(answer: Any) -> list[Point]:
    try:
        line = [(float(p[0]), float(p[1])) for p in answer["routes"][0]["geometry"]["coordinates"]]
    except (ValueError, TypeError, LookupError, OverflowError):
        raise _NoLine from None
    if len(line) < 2 or not all(abs(x) <= 180 and abs(y) <= 90 for x, y in line):
        raise _NoLine
    return line
