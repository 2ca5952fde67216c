"""A server on 127.0.0.1 that answers as OSRM does, or as badly as a test asks."""

import json
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit


def metres(origin, destination):
    """Along a grid of streets, and longer going east than west."""
    east, north = (b - a for a, b in zip(origin, destination, strict=True))
    return round(111_000 * (abs(east) * (1.5 if east > 0 else 1.2) + abs(north)), 1)


def osrm_answer(target):
    parts = urlsplit(target)
    points = [list(map(float, each.split(","))) for each in parts.path.split("/")[-1].split(";")]
    if "/route/" in parts.path:
        line = points[:1]
        for point in points[1:]:
            line += [[point[0], line[-1][1]], point]
        return {"code": "Ok", "routes": [{"geometry": {"coordinates": line}}]}
    query = {key: values[0].split(";") for key, values in parse_qs(parts.query).items()}
    sources, destinations = (
        [points[int(number)] for number in query.get(side, range(len(points)))]
        for side in ("sources", "destinations")
    )
    distances = [[metres(a, b) for b in destinations] for a in sources]
    return {
        "code": "Ok",
        "distances": distances,
        "durations": [[round(each / 10, 1) for each in row] for row in distances],
        "sources": [{"location": point, "distance": 5.0} for point in sources],
        "destinations": [{"location": point, "distance": 5.0} for point in destinations],
    }


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        answer = osrm_answer(self.path)
        with suppress(ConnectionError):
            reply = self.server.spoil(answer, self)
            if reply is not False:
                self.send(*(reply or (200, answer)))

    def send(self, status, body, headers=None):
        data = body if isinstance(body, bytes) else json.dumps(body).encode()
        self.send_response(status)
        for name, value in ({"Content-Length": len(data)} | (headers or {})).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(data)

    def log_message(self, *_):
        pass


@contextmanager
def serving(spoil=lambda answer, request: None):
    """`spoil` edits the right answer, returns a (status, body) in its place, or False for none."""
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.spoil, server.asked, server.ended = spoil, [], threading.Event()
        server.address = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.005,), daemon=True).start()
        try:
            yield server
        finally:
            server.ended.set()
            server.shutdown()
