"""Servers that misbehave: each gives the right matrix or a short error."""

import socket

import numpy as np
import pytest

from scndp.framework import InputError
from scndp.problems.io.roads import RoadSource, route_between
from scndp.problems.model.instance import Role
from tests.problems.io.roads.bay import site
from tests.problems.io.roads.mock_server import metres, serving


def scattered(count):
    spots = np.random.default_rng(count).uniform(0, 9, (count, 2))
    roles = [Role.MAIN] + [Role.HOSPITAL] * (count - 1)
    return [site(f"h{number}", *spots[number], role) for number, role in enumerate(roles)]


def true_km(sites):
    points = [(each.longitude, each.latitude) for each in sites]
    return np.array([[metres(a, b) for b in points] for a in points]) / 1000


SITES = scattered(4)


def ask(server, sites=SITES, **keys):
    return route_between(sites, RoadSource(server.address, **keys))


def refusal(spoil, **keys):
    with serving(spoil) as server, pytest.raises(InputError) as error:
        ask(server, **keys)
    message = str(error.value)
    assert server.address in message and message.isprintable() and len(message) < 350
    return message


def setting(field, cells, value):
    def spoil(answer, _):
        for row, column in cells:
            answer[field][row][column] = value

    return spoil


@pytest.mark.parametrize(
    ("count", "most", "reply"),
    [
        (130, 100, None),
        (23, 7, (400, {"code": "TooBig"})),
        (9, 4, (414, b"<html>URI too long</html>")),
        (3, 1, (400, {"code": "TooBig"})),
    ],
)
def test_a_table_is_asked_in_blocks_that_the_server_takes(count, most, reply):
    def spoil(answer, _):
        if len(answer["sources"]) * len(answer["destinations"]) > most**2:
            return reply or (500, b"")

    sites = scattered(count)
    with serving(spoil) as server:
        roads = ask(server, sites)
    assert np.allclose(roads.km, true_km(sites), rtol=1e-12)
    assert np.allclose(roads.minutes, true_km(sites) * 100 / 60, atol=0.001)


def test_a_server_that_is_down():
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match=r"no answer from .* server is running"):
            route_between(SITES, RoadSource(f"http://127.0.0.1:{deaf.getsockname()[1]}"))


def silent(_, request):
    request.server.ended.wait()
    return False


def dripping(_, request):
    request.send(200, b"", {"Content-Length": 10**6})
    while not request.server.ended.wait(0.01):
        request.wfile.write(b" ")
    return False


@pytest.mark.parametrize("spoil", [silent, dripping])
def test_a_server_that_is_slow(spoil):
    assert "within 0.1 s" in refusal(spoil, timeout=0.1)


@pytest.mark.parametrize(
    ("reply", "words"),
    [
        ((400, {"code": "TooBig"}), "--max-table-size"),
        ((400, {"code": "NoTable", "message": "No table\n\x1b[2J"}), "NoTable (No table"),
        ((400, {"code": "NoSegment"}), "covers the sites"),
        ((502, b"<html>Bad gateway</html>"), "(HTTP status 502). Try again"),
        ((200, b"<html>Welcome</html>"), "Check the address"),
        ((200, b"null"), "no answer of OSRM's"),
        ((200, b'{"code": "Ok", "dis', {"Content-Length": 900}), "no answer of OSRM's"),
        ((200, {"code": "Ok"}), "whole table"),
        (False, "no answer from"),
    ],
)
def test_an_answer_that_is_no_table(reply, words):
    assert words in refusal(lambda *_: reply)


@pytest.mark.parametrize("field", ["distances", "durations", "sources", "destinations"])
def test_a_table_with_a_part_missing(field):
    assert "whole table" in refusal(lambda answer, _: (200, answer | {field: None}))
    assert "whole table" in refusal(lambda answer, _: (200, answer | {field: answer[field][:1]}))


@pytest.mark.parametrize("value", ["far", [], -5000, 1e30, float("nan")])
def test_a_cell_that_is_no_distance(value):
    assert "OSRM" in refusal(setting("distances", [(1, 2)], value))


def test_a_small_negative_is_zero():
    with serving(setting("distances", [(1, 2)], -0.3)) as server:
        assert ask(server).km[1, 2] == 0


@pytest.mark.parametrize("field", ["distances", "durations"])
def test_a_null_is_no_road(field):
    with serving(setting(field, [(0, 2)], None)) as server:
        roads = ask(server)
    expected = true_km(SITES)
    expected[0, 2] = np.inf
    assert np.allclose(roads.km, expected) and np.isinf(roads.minutes).sum() == 1
    assert "1 drive, such as from h0 (H0) to h2 (H2)" in roads.warnings[0]
    for cells in ([(2, 0), (2, 1), (2, 3)], [(0, 2), (1, 2), (3, 2)]):
        assert "1 hospital: h2 (H2)" in refusal(setting(field, cells, None))


def test_a_profile_that_cannot_avoid_ferries():
    def spoil(_, request):
        return (400, {"code": "InvalidValue"}) if "exclude" in request.path else None

    with serving(spoil) as server:
        assert np.allclose(ask(server).km, true_km(SITES))
    assert "instance.ferries=true" in refusal(spoil, ferries=False)


def test_a_cached_table_is_used_only_while_the_server_agrees():
    sites = scattered(102)
    with serving() as server:
        ask(server, sites)
        server.asked.clear()
        assert np.allclose(ask(server, sites).km, true_km(sites)) and len(server.asked) == 1
        server.spoil = setting("distances", [(1, 2)], 77_000)
        assert ask(server, sites).km[1, 2] == 77


def test_a_server_that_fails_half_way_leaves_no_table(cache):
    with serving(lambda _, request: (500, b"") if request.server.asked[3:] else None) as server:
        with pytest.raises(InputError):
            ask(server, scattered(102))
        assert not list(cache.glob("tables/*"))


def test_no_other_address_is_contacted(monkeypatch):
    with serving() as other:
        monkeypatch.setenv("http_proxy", other.address)
        monkeypatch.setenv("no_proxy", "")
        assert "302" in refusal(lambda _, ask: (302, b"", {"Location": other.address + ask.path}))
    assert not other.asked


def test_a_server_may_sit_under_a_path():
    with serving() as server:
        route_between(SITES, RoadSource(f"{server.address}/osrm/"))
    assert server.asked[0].startswith("/osrm/table/v1/driving/20.")


def test_a_long_route_is_drawn_whole_and_a_failed_server_is_left_alone():
    with serving() as server:
        shapes = ask(server).shapes
        stops = SITES * 60
        assert shapes.route(stops)[::2] == [(each.longitude, each.latitude) for each in stops]
        server.spoil = lambda *_: (200, {"code": "Ok", "routes": []})
        assert shapes.route(SITES) is None
        server.asked.clear()
        server.spoil = lambda *_: False
        assert shapes.route(SITES[:2]) is None and shapes.route(SITES[2:]) is None
        assert len(server.asked) == 1 and shapes.route(stops)
