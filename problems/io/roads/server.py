"""The user's own OSRM server, by its HTTP API.

Only the given address is contacted. `http.client` is used since it follows no redirect and reads
no proxy setting, either of which would send the sites' positions elsewhere.
"""

import http.client
import json
import socket
import threading
from collections.abc import Sequence
from contextlib import closing, suppress
from typing import Any, NoReturn
from urllib.parse import quote, urlsplit

from scndp import __version__
from scndp.framework import InputError
from scndp.problems.io.roads.router import Point, Refusal
from scndp.problems.model.wording import printable

_CONNECTIONS = {"http": http.client.HTTPConnection, "https": http.client.HTTPSConnection}
_MOST_BYTES = 64 * 2**20
#: The statuses with which a proxy refuses a long question.
_TOO_LONG = (413, 414, 431)


class Server:
    def __init__(self, address: str, timeout: float) -> None:
        self._scheme, self._host, self._port, self._path = _parts(address.strip())
        self._timeout = timeout
        self.identity = address.strip().rstrip("/")
        self.name = f"the server {printable(self.identity)}"
        self.block_size = 100  # the default of osrm-routed --max-table-size
        self.radiuses: dict[Point, float] = {}

    def table(self, points: Sequence[Point], sources: int | None, ferries: bool) -> Any:
        options = ["annotations=duration,distance"]
        if sources is not None:
            numbers = [str(number) for number in range(len(points))]
            options.append(f"sources={';'.join(numbers[:sources])}")
            options.append(f"destinations={';'.join(numbers[sources:])}")
        return self._ask("table", points, options, ferries)

    def route(self, points: Sequence[Point], ferries: bool) -> Any:
        options = ["geometries=geojson", "overview=full", "continue_straight=false"]
        return self._ask("route", points, options, ferries)

    def _ask(self, service: str, points: Sequence[Point], options: list[str], ferries: bool) -> Any:
        places = ";".join(f"{longitude:.6f},{latitude:.6f}" for longitude, latitude in points)
        if any(point in self.radiuses for point in points):
            radiuses = (str(self.radiuses.get(point, "unlimited")) for point in points)
            options = [*options, f"radiuses={';'.join(radiuses)}"]
        query = "&".join(options if ferries else [*options, "exclude=ferry"])
        status, body = self._get(f"{self._path}/{service}/v1/driving/{places}?{query}")
        if status in _TOO_LONG:
            raise Refusal(self.name, "TooBig", f"HTTP status {status}")
        try:
            answer = json.loads(body, parse_constant=_refuse_constant)
            code = str(answer["code"])
        except (ValueError, TypeError, KeyError, RecursionError):
            advice = "Try again later" if status >= 500 or status == 429 else "Check the address"
            raise InputError(
                f"instance.roads: {self.name} gave no answer of OSRM's (HTTP status {status}). "
                f"{advice}"
            ) from None
        if code != "Ok":
            raise Refusal(self.name, code, str(answer.get("message", "")))
        return answer

    def _get(self, target: str) -> tuple[int, bytes]:
        late = threading.Event()
        try:
            status, body = self._exchange(target, late)
        except TimeoutError:
            late.set()
        except (OSError, UnicodeError, http.client.HTTPException) as error:
            if not late.is_set():
                cause = printable(getattr(error, "strerror", None) or repr(error), 120)
                raise InputError(
                    f"instance.roads: no answer from {self.name}: {cause}. Check the address, and "
                    "that the server is running"
                ) from None
        if late.is_set():
            raise InputError(
                f"instance.roads: {self.name} did not answer within {self._timeout:g} s. Check "
                "the server, or raise instance.roads_timeout"
            )
        return status, body

    def _exchange(self, target: str, late: threading.Event) -> tuple[int, bytes]:
        connection = _CONNECTIONS[self._scheme](self._host, self._port, timeout=self._timeout)
        with closing(connection):
            connection.connect()
            # The socket's own timeout is for each packet, so it would let an answer drip for ever.
            deadline = threading.Timer(self._timeout, _hang_up, (connection.sock, late))
            deadline.daemon = True
            deadline.start()
            try:
                connection.request("GET", target, headers={"User-Agent": f"scndp/{__version__}"})
                with connection.getresponse() as response:
                    return response.status, response.read(_MOST_BYTES)
            finally:
                deadline.cancel()


def _parts(address: str) -> tuple[str, str, int, str]:
    """The scheme, host, port and path. Errors leave out the address, which may hold a secret."""
    try:
        parts = urlsplit(address)
        port = parts.port or (443 if parts.scheme == "https" else 80)
    except ValueError:
        parts, port = urlsplit(""), 0
    if parts.scheme not in _CONNECTIONS or not parts.hostname:
        raise InputError("instance.roads: a server's address has the form http://127.0.0.1:5000")
    if "@" in parts.netloc or parts.query or parts.fragment:
        raise InputError(
            "instance.roads: a server's address is saved with the results, so it can hold no "
            "user name, password or query. It has the form http://127.0.0.1:5000"
        )
    if parts.path.lower().endswith((".pbf", ".osm", ".bz2", ".gz")):
        raise InputError("instance.roads: download that map, and give the path of the file")
    return parts.scheme, parts.hostname, port, quote(parts.path.rstrip("/"), safe="/%")


def _hang_up(connection: socket.socket, late: threading.Event) -> None:
    late.set()
    with suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)


def _refuse_constant(name: str) -> NoReturn:
    """Python reads NaN and Infinity, which are not JSON."""
    raise ValueError(name)
