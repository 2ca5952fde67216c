"""The real engine, and a real osrm-routed. They need the extra `roads`, and so Python 3.12."""

import bz2
import gzip
import pickle
import shutil
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import scndp
from scndp.framework import InputError
from scndp.problems.io.roads import RoadSource, route_between
from scndp.problems.io.roads.extract import Extract
from scndp.problems.model.evaluation import evaluate
from scndp.problems.model.instance import Role
from tests.command import ROOT
from tests.problems.io.roads import bay
from tests.problems.io.roads.bay import ISLE, LOST, MAIN, TOWN, site

osrm = pytest.importorskip("osrm", reason="needs the extra `roads`, and so Python 3.12 or later")

SITES = (MAIN, TOWN, ISLE)
STEPS = np.array([[0, 6, 11], [4, 0, 5], [7, 5, 0]])
FERRY_RIDES = np.array([[0, 0, 1], [0, 0, 1], [1, 1, 0]])


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """The map, and a cache in which it is prepared."""
    folder = tmp_path_factory.mktemp("bay")
    (folder / "bay.osm").write_text(bay.osm_text())
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SCNDP_ROADS_CACHE", str(folder / "cache"))
        route_between(SITES, RoadSource(str(folder / "bay.osm")))
    return folder


@pytest.fixture
def source(built, cache):
    shutil.copytree(built / "cache/maps", cache / "maps")
    return RoadSource(str(built / "bay.osm"))


@contextmanager
def routed(built, *options):
    (base,) = (folder / "map.osrm" for folder in built.glob("cache/maps/*/"))
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    program = Path(osrm.__path__[0], "bin/osrm-routed")
    command = [program, base, "-i", "127.0.0.1", "-p", str(port), "-t", "1", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert any("waiting for requests" in line for line in server.stdout)
            yield f"http://127.0.0.1:{port}"
        finally:
            server.kill()


def is_right(roads):
    minutes = (STEPS - 3 * FERRY_RIDES) * bay.STEP_MINUTES + bay.FERRY_MINUTES * FERRY_RIDES
    return np.allclose(roads.km, STEPS * bay.STEP_KM, rtol=0.005) and np.allclose(
        roads.minutes, minutes, atol=0.5
    )


def test_drives_keep_to_the_roads_and_the_one_way_street(source):
    roads = route_between(SITES, source)
    assert is_right(roads) and not roads.warnings
    slower = route_between(SITES, replace(source, minutes_factor=1.5))
    assert np.allclose(slower.minutes, 1.5 * roads.minutes) and (slower.km == roads.km).all()


def test_a_ferry_is_told_of_and_can_be_forbidden(source):
    assert "drives to isle (Isle) take one" in route_between(SITES, source).description[1]
    assert len(route_between([MAIN, TOWN], source).description) == 1
    by_land = replace(source, ferries=False)
    with pytest.raises(InputError, match=r"1 hospital: isle \(Isle\)\. Allow instance.ferries"):
        route_between(SITES, by_land)
    roads = route_between([*SITES, site("depot", 6.5, 0, Role.MAIN)], by_land)
    assert np.isinf(roads.km[0, 2]) and roads.km[3, 2] == pytest.approx(bay.STEP_KM / 2, rel=0.01)
    assert "no road for 8 drives" in roads.warnings[0] and roads.shapes.route([MAIN, ISLE]) is None


def test_sites_that_are_cut_off_are_named(source):
    with pytest.raises(InputError, match=r"no roads lead .* 1 hospital: lost \(Lost\)"):
        route_between([*SITES, LOST], source)
    roads = route_between([*SITES, site("plot", 1, 8, Role.SITE)], source)
    assert "plot (Plot): no bank can open there" in roads.warnings[0]


def test_sites_far_from_a_road_are_named(source):
    (warning,) = route_between([*SITES, site("farm", -1, 2)], source).warnings
    assert "farm (Farm) at 1.1 km" in warning
    sites = [*SITES, site("hut", -3, 2)]
    with pytest.raises(InputError, match=r"hut \(Hut\) at 3.3 km.*max_off_road_km=3.4$"):
        route_between(sites, source)
    assert "hut (Hut)" in route_between(sites, replace(source, max_off_road_km=3.4)).warnings[0]
    swapped = [replace(s, latitude=s.longitude, longitude=s.latitude) for s in SITES]
    with pytest.raises(InputError, match="swapped"):
        route_between(swapped, source)


def test_a_route_is_drawn_along_the_roads_also_in_another_process(source):
    shapes = route_between(SITES, source).shapes
    corners = [(0, 1), (0, 3), (2, 3), (2, 1), (2, 0), (0, 0), (0, 1)]
    for each in (shapes, pickle.loads(pickle.dumps(shapes))):
        assert each.route([MAIN, TOWN, MAIN]) == [bay.position(*corner) for corner in corners]
    # A van may turn back at a stop, as the table assumes.
    there_and_back = shapes.route([MAIN, site("near", 0, 2), MAIN])
    assert max(latitude for _, latitude in there_and_back) == 0.02
    assert "OpenStreetMap" in shapes.credit


def test_a_sites_file_is_priced_on_the_roads(source, tmp_path):
    instance = scndp.read_sites(bay.write_sites(tmp_path / "sites.csv", SITES), roads=source.roads)
    plan = scndp.Plan(("town",), (("main", "town", "main"),), (("town", "isle", "town"),))
    evaluation = evaluate(instance, plan)
    assert evaluation.cost.truck_travel == pytest.approx(5 * 10 * bay.STEP_KM, rel=0.005)
    assert evaluation.van_routes[0].minutes > 2 * bay.FERRY_MINUTES
    assert instance.road_shapes.route([MAIN, TOWN])[1] == bay.position(0, 3)


def test_a_second_run_asks_nothing_unless_its_table_is_damaged(source, cache, monkeypatch):
    first = route_between(SITES, source)
    with monkeypatch.context() as patch:
        patch.delattr(Extract, "table")
        second = route_between(SITES, source)
    assert (second.km == first.km).all() and second.description == first.description
    (file,) = cache.glob("tables/*")
    whole = file.read_bytes()
    for damaged in (b"", whole[:300], whole[:200] + bytes(20) + whole[220:]):
        file.write_bytes(damaged)
        assert is_right(route_between(SITES, source))


def test_a_changed_map_is_prepared_again(source, tmp_path):
    file = tmp_path / "bay.osm"
    for text, steps in ((bay.osm_text(), 6), (bay.osm_text().replace("oneway", "lit"), 4)):
        file.write_text(text)
        km = route_between(SITES, RoadSource(str(file))).km
        assert km[0, 1] == pytest.approx(steps * bay.STEP_KM, rel=0.005)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["bay.osm", "cache"]


@pytest.mark.parametrize(("name", "packer"), [("Körfez (1).OSM.gz", gzip), ("-b.osm.bz2", bz2)])
def test_a_map_and_the_cache_may_have_any_path(name, packer, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SCNDP_ROADS_CACHE", "Ayşe Yılmaz/my.cache")
    Path(name).write_bytes(packer.compress(bay.osm_text().encode()))
    assert is_right(route_between(SITES, RoadSource(name))) and Path(name).exists()


def test_a_prepared_file_that_is_cut_short_is_not_trusted(source, cache, caplog):
    (file,) = cache.glob("maps/*/map.osrm.hsgr")
    file.write_bytes(file.read_bytes()[:1000])
    assert is_right(route_between(SITES, source))
    assert "Preparing bay.osm" in caplog.text


def test_a_killed_build_leaves_nothing_that_is_trusted(built, cache):
    program = f"""
import os
from scndp.problems.io.roads import RoadSource, preparation, route_between
from tests.problems.io.roads.bay import MAIN, TOWN
run = preparation._run
preparation._run = lambda *arguments: run(*arguments) or os.kill(os.getpid(), 9)
route_between([MAIN, TOWN], RoadSource({str(built / "bay.osm")!r}))
"""
    killed = subprocess.run([sys.executable, "-c", program], cwd=ROOT)
    assert killed.returncode == -signal.SIGKILL and list(cache.glob("maps/*.part/map.osrm.ebg"))
    assert is_right(route_between(SITES, RoadSource(str(built / "bay.osm"))))
    assert not list(cache.glob("maps/*.part"))


def test_runs_at_once_share_one_build(built, caplog):
    with ThreadPoolExecutor(2) as pool:
        both = pool.map(route_between, [SITES] * 2, [RoadSource(str(built / "bay.osm"))] * 2)
        assert all(map(is_right, both))
    assert caplog.text.count("happens once") == 1


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("page.osm.pbf", "<html>Not found</html>", "downloaded whole"),
        ("half.osm", bay.osm_text()[:700], "downloaded whole"),
        ("sea.osm", '<osm version="0.6"></osm>', "no roads that a car may use"),
    ],
    ids=["web page", "cut short", "no roads"],
)
def test_a_bad_map_gets_a_short_error(name, text, words, tmp_path, cache):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=f"cannot prepare {name}: .*{words}"):
        route_between(SITES, RoadSource(str(tmp_path / name)))
    assert not list(cache.glob("maps/*/"))


def test_a_cache_that_cannot_be_written_is_named(built, cache):
    cache.write_text("a file in the folder's place")
    with pytest.raises(InputError, match="Set SCNDP_ROADS_CACHE"):
        route_between(SITES, RoadSource(str(built / "bay.osm")))


@pytest.mark.parametrize(
    "options", [(), ("--max-table-size", "3", "--max-viaroute-size", "3")], ids=["whole", "TooBig"]
)
def test_a_real_server_gives_what_the_engine_gives(built, source, options):
    sites = [*SITES, *(site(f"h{step}", step / 3, 3) for step in range(1, 5))]
    expected = route_between(sites, source)
    with routed(built, *options) as address:
        roads = route_between(sites, RoadSource(address))
        assert (roads.km == expected.km).all() and (roads.minutes == expected.minutes).all()
        assert roads.description[1].split(". ")[0] == expected.description[1].split(". ")[0]
        assert roads.shapes.route(sites) == expected.shapes.route(sites) is not None
        with pytest.raises(InputError, match=r"1 hospital: lost"):
            route_between([*SITES, LOST], RoadSource(address))
    assert roads.shapes.route([TOWN, MAIN]) is None
