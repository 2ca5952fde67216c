"""Where drives start, on a map large enough for OSRM to prefer its main network."""

import gzip
from dataclasses import replace

import pytest

from scndp.framework import InputError
from scndp.problems.io.roads import RoadSource, route_between
from scndp.problems.model.instance import Role
from tests.problems.io.roads import bay
from tests.problems.io.roads.bay import STEP_KM, site
from tests.problems.io.roads.test_engine import routed

ROAD = {"highway": "primary", "maxspeed": "50"}
# A high street along y = 0 from x = 0 to 6, with 600 alleys on its south side.
STREET = [([(x / 100, 0) for x in range(601)], ROAD)]
STREET += [([(x / 100, 0), (x / 100, -0.05)], ROAD) for x in range(600)]
# Each passes just north of the street, and is entered only at its ends.
BYPASSES = {
    1: {"highway": "motorway", "oneway": "no"},
    2: ROAD | {"tunnel": "yes"},
    3: ROAD | {"bridge": "viaduct"},
}
WAYS = [
    *STREET,
    *(([(6, 0), (6, y / 10), (0, y / 10), (0, 0)], tags) for y, tags in BYPASSES.items()),
    ([(2, 1.5), (3, 1.5), (4, 1.5)], ROAD),  # an island
    ([(1, -0.28), (1.05, -0.28)], ROAD),  # a car park that joins nothing
    ([(6, 0), (9, 0)], {"route": "ferry", "motorcar": "yes"}),
    ([(9, 0), (9.01, 0)], ROAD),
]
MAIN = site("main", 1, 0, Role.MAIN)


@pytest.fixture(scope="module")
def coast(tmp_path_factory):
    folder = tmp_path_factory.mktemp("coast")
    (folder / "coast.osm").write_text(bay.osm_text(WAYS))
    return folder


@pytest.fixture
def source(coast, monkeypatch):
    monkeypatch.setenv("SCNDP_ROADS_CACHE", str(coast / "cache"))
    return RoadSource(str(coast / "coast.osm"))


@pytest.mark.parametrize("y", BYPASSES)
def test_no_drive_starts_on_a_motorway_or_a_bridge_or_in_a_tunnel(source, y):
    roads = route_between([MAIN, site("above", 3, y / 10)], source)
    assert roads.km[0, 1] == pytest.approx(2 * STEP_KM, rel=0.01) and not roads.warnings


def test_an_island_is_cut_off_or_is_driven_on_its_own_streets(coast, source):
    sites = [MAIN, site("town", 3, 0), site("isle", 4, 1.5)]
    route_between(sites[:2], source)
    with routed(coast) as address:
        for each in (source, source, RoadSource(address)):  # the second is from the cache
            with pytest.raises(InputError, match=r"no roads lead .* 1 hospital: isle"):
                route_between(sites, each)
            port = site("port", 2, 1.5, Role.MAIN)
            roads = route_between([*sites, port], each)
            assert roads.km[3, 2] == pytest.approx(2 * STEP_KM, rel=0.01)
            assert roads.km[0, 2] == float("inf") and roads.km[0, 1] < 3
            assert {north for _, north in roads.shapes.route([port, sites[2]])} == {0.015}


def test_a_site_in_a_loose_car_park_is_moved_to_the_road_and_named(source):
    roads = route_between([MAIN, site("park", 1.02, -0.28)], source)
    assert roads.km[0, 1] < 0.2 and "park (Park), 254 m away" in roads.warnings[0]


@pytest.mark.parametrize("keys", [{}, {"ferry_kmh": 30}])
def test_a_ferry_with_no_timetable_sails_at_the_keys_speed(source, keys):
    speed = keys.get("ferry_kmh", 12)
    quays = [site("quay", 6, 0, Role.MAIN), site("across", 9, 0)]
    roads = route_between(quays, replace(source, **keys))
    assert roads.minutes[0, 1] == pytest.approx(3 * STEP_KM / speed * 60, abs=0.5)
    assert f"{speed} km/h (instance.ferry_kmh)" in roads.description[1]


@pytest.mark.parametrize(
    ("attributes", "steps"),
    [
        ("id='-7' action='modify'", 2),
        ("id='70' action='delete'", 6),
        ("id='70' visible='false'", 6),
    ],
)
def test_an_editors_changes_hold(tmp_path, attributes, steps):
    """The way is a short cut from the bay's main bank to its town."""
    ways = [([(0, 1), (0, 3), (2, 3), (2, 1)], ROAD)]
    node = "<node id='-1' lon='20.01' lat='0.01'/>"
    nodes = "<nd ref='1'/><nd ref='-1'/><nd ref='4'/>"
    way = f"<way {attributes}>{nodes}<tag k='highway' v='trunk'/></way>"
    text = bay.osm_text(ways).replace("<node", node + "<node", 1).replace("<way", way + "<way", 1)
    (tmp_path / "edited.osm.gz").write_bytes(gzip.compress(text.encode()))
    roads = route_between([bay.MAIN, bay.TOWN], RoadSource(str(tmp_path / "edited.osm.gz")))
    assert roads.km[0, 1] == pytest.approx(steps * STEP_KM, rel=0.01)
