"""From a sites file and a server's address to the result's files."""

import json
from itertools import pairwise
from pathlib import Path

import pytest

from tests.problems.io.roads.bay import MAIN, site, write_sites
from tests.problems.io.roads.mock_server import metres, serving

KEYS = "instance=file instance.path=sites.csv time_limit=0.1 tracking=none out=plan"


def test_a_plan_is_priced_and_drawn_on_the_servers_roads(cli):
    write_sites(Path("sites.csv"), [MAIN, site("a", 2, 3), site("b", 5, 2), site("c", 4, 7)])
    with serving() as server:
        status, _, err = cli(KEYS, f"instance.roads={server.address}", "model.speed_kmh=50")
    assert status == 0 and "model.speed_kmh has no effect" in err
    text = Path("plan/plan.geojson").read_text(encoding="utf-8")
    routes = [f for f in json.loads(text)["features"] if f["geometry"]["type"] == "LineString"]
    assert routes
    for route in routes:
        legs = list(pairwise(route["geometry"]["coordinates"]))
        assert all(a[0] == b[0] or a[1] == b[1] for a, b in legs)  # the mock's streets are a grid
        km = sum(metres(*leg) for leg in legs) / 1000
        assert km == pytest.approx(route["properties"]["km"], abs=0.01)
    assert "© OpenStreetMap" in text
    assert server.address not in Path("plan/settings.yaml").read_text(encoding="utf-8")


def test_a_failing_server_gives_an_error_and_no_plan(cli):
    write_sites(Path("sites.csv"), [MAIN, site("a", 2, 3)])
    with serving(lambda *_: (400, {"code": "NoTable"})) as server:
        status, _, err = cli(KEYS, f"instance.roads={server.address}")
    assert status == 2 and "NoTable" in err and not Path("plan/plan.json").exists()
