"""The two questions that we ask OSRM, whether it runs in this process or on a server."""

from collections.abc import Sequence
from typing import Any, Protocol

from scndp.framework import InputError
from scndp.problems.model.instance import Site
from scndp.problems.model.wording import printable

#: Longitude, then latitude, as OSRM orders them.
Point = tuple[float, float]


def point_of(site: Site) -> Point:
    """To six decimals, or 0.1 m, which is all that OSRM keeps."""
    return round(float(site.longitude), 6), round(float(site.latitude), 6)


class Refusal(InputError):
    """OSRM answered with one of its error codes, such as `TooBig`."""

    def __init__(self, router: str, code: str, message: str) -> None:
        detail = f" ({printable(message, 120)})" if message else ""
        super().__init__(f"instance.roads: {router} answered {printable(code)}{detail}")
        self.code = code


class Router(Protocol):
    """Answers are unchecked, and have the fields of OSRM's HTTP API."""

    #: For messages.
    name: str
    #: Tells one map or server from another, in the cache.
    identity: str
    #: How many sources, and how many destinations, to ask for at once.
    block_size: int
    #: For a point on an island, the metres within which its drives must start.
    radiuses: dict[Point, float]

    def table(self, points: Sequence[Point], sources: int | None, ferries: bool) -> Any:
        """From the first `sources` of `points` to the rest. With None, from all to all."""

    def route(self, points: Sequence[Point], ferries: bool) -> Any:
        """One drive through `points`, which may turn back at each, as a table's drives do."""
