"""Values of `instance.roads` that are refused before anything is read or contacted."""

import sys
from importlib import metadata

import pytest

from scndp.framework import InputError
from scndp.problems.io.roads import RoadSource, route_between
from tests.problems.io.roads.bay import MAIN, TOWN
from tests.problems.io.roads.mock_server import serving


def refusal(roads):
    with pytest.raises(InputError) as error:
        route_between([MAIN, TOWN], RoadSource(str(roads)))
    return str(error.value)


@pytest.mark.parametrize(
    ("form", "words"),
    [
        ("{}", "For a server, write http://127.0.0.1:"),
        ("ftp://{}", "has the form"),
        ("http://{}x", "has the form"),
        ("http://me:secret@{}", "no user name, password or query"),
        ("http://{}/?key=secret", "no user name, password or query"),
        ("http://{}/malta-latest.osm.pbf", "download that map"),
    ],
)
def test_a_mistaken_address(form, words):
    with serving() as server:
        message = refusal(form.format(server.address.removeprefix("http://")))
    assert words in message and "secret" not in message and not server.asked


def test_a_path_that_is_no_map(tmp_path):
    assert "no file" in refusal(tmp_path / "absent.osm.pbf")
    assert "not an OpenStreetMap extract" in refusal(tmp_path)
    (tmp_path / "roads.csv").touch()
    assert "instance.distances" in refusal(tmp_path / "roads.csv")


@pytest.mark.parametrize("version", [None, "0.3.0"])
def test_a_missing_or_old_engine_gets_the_command_that_installs_it(version, tmp_path, monkeypatch):
    def installed(name):
        if version is None:
            raise metadata.PackageNotFoundError(name)
        return version

    monkeypatch.setattr(metadata, "version", installed)
    (tmp_path / "map.osm").touch()
    message = refusal(tmp_path / "map.osm")
    assert 'pip install -e ".[roads]"' in message
    assert ("Python 3.12" in message) == (sys.version_info < (3, 12))
