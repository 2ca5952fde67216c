"""The unit and the direction of a road matrix, and whether its values fit the map."""

from itertools import permutations

import numpy as np
import pytest

from scndp.framework import InputError
from scndp.problems.io.sites.reader import SitesFile
from tests.problems.io.files import FIVE, as_text, as_workbook, read, refusal, saved

SITES = as_text(FIVE)
IDS = [row[0] for row in FIVE[1:]]
PLACES = np.array([row[2:4] for row in FIVE[1:]]) * (111.2, 68.4)
LINES = np.linalg.norm(PLACES[:, None] - PLACES, axis=2)
#: Longer in one direction than in the other.
KM = (LINES * (1.2 + 0.3 * np.tri(6))).round(2)
MINUTES = 1.5 * KM


def square(values, corner=""):
    return [[corner, *IDS], *([site, *row] for site, row in zip(IDS, values.tolist(), strict=True))]


def long(values, *header):
    return [header, *([IDS[i], IDS[j], values[i, j]] for i, j in permutations(range(6), 2))]


def files(folder, **matrices):
    return {key: saved(folder, as_text(rows), f"{key}.csv") for key, rows in matrices.items()}


@pytest.mark.parametrize(
    "rows",
    [
        square(KM, "from \\ to"),
        square(KM.T, "to \\ from"),
        square(KM.T, "Nach/Von (km)"),
        square(KM, "To → From ↓"),
        square(KM, "a"),
        long(KM.T, "destino", "origen", "km"),
        long(KM.T, "ID Ziel", "ID Quelle", "Entfernung"),
        long(KM.T, "à", "de", "km"),
        long(KM.T, "to_hospital", "from_hospital", "value"),
        square(KM / 1.609344, "miles"),
        square(KM / 1.609344, "Distancia (millas)"),
        square(KM * 1000, "Distance (m)"),
        long(KM * 1000, "from", "to", "distance_m"),
        long(KM / 1.609344, "from", "to", "Meilen"),
        [*long(KM, "from", "to", "km"), ["Source: our own survey"]],
    ],
    ids=lambda rows: "/".join(rows[0][:3]),
)
def test_headers_give_the_direction_and_the_unit(tmp_path, rows):
    instance, warnings = read(tmp_path, SITES, **files(tmp_path, distances=rows))
    assert instance.km == pytest.approx(KM) and warnings == ()


@pytest.mark.parametrize(
    ("rows", "note"),
    [
        (long(KM, "a", "b", "km"), "from column 'a' to column 'b'"),
        (long(KM, "nondik", "nora", "km"), "from column 'nondik' to column 'nora'"),
        (long(KM.T, "destination", "depot", "km"), "from column 'depot' to column 'destination'"),
        (square(KM, "nondik \\ nora"), "from each row to each column"),
        (square(KM.T, "destination"), "from each column to each row"),
        (square(KM, "Distance to"), "from each row to each column"),
    ],
    ids=range(6),
)
def test_a_direction_that_is_a_guess_gets_a_warning(tmp_path, rows, note):
    instance, (warning,) = read(tmp_path, SITES, **files(tmp_path, distances=rows))
    assert (instance.km == KM).all() and note in warning


def test_a_guess_needs_no_warning_if_both_directions_are_the_same(tmp_path):
    rows = long(np.maximum(KM, KM.T), "a", "b", "km")
    assert read(tmp_path, SITES, **files(tmp_path, distances=rows))[1] == ()


@pytest.mark.parametrize(("unit", "size"), [("seconds", 1 / 60), ("hours", 60)])
def test_other_units_are_refused_with_the_keys_that_read_them(tmp_path, unit, size):
    paths = files(tmp_path, distances=square(KM * 1000), minutes=square(MINUTES / size))
    message = refusal(tmp_path, SITES, **paths)
    assert "this looks like metres" in message and "Add instance.distance_unit=metres" in message
    assert f"Add instance.minutes_unit={unit}" in message
    lines = []
    instance, warnings = read(
        tmp_path, SITES, distance_unit="metres", minutes_unit=unit, describe=lines.append, **paths
    )
    assert instance.km == pytest.approx(KM) and instance.road_minutes == pytest.approx(MINUTES)
    assert warnings == ()
    assert f"in {unit}, from each row to each column; typically 40 km/h" in lines[-1]


def test_metres_over_99999_are_roads_but_a_code_is_not(tmp_path):
    far = [
        FIVE[0],
        *([*r[:2], 52 + 40 * (r[2] - 52), 5 + 40 * (r[3] - 5), *r[4:]] for r in FIVE[1:]),
    ]
    metres = KM * 40_000
    metres[1, 2] = 999_999_999
    keys = files(tmp_path, distances=square(metres))
    assert "this looks like metres" in refusal(tmp_path, as_text(far), **keys)
    km = read(tmp_path, as_text(far), distance_unit="metres", **keys)[0].km
    assert km[0, 1] == pytest.approx(40 * KM[0, 1]) and np.argwhere(np.isinf(km)).tolist() == [
        [1, 2]
    ]


@pytest.mark.parametrize(("key", "corner"), [("distances", "Durée (min)"), ("minutes", "km")])
def test_minutes_are_not_distances(tmp_path, key, corner):
    message = refusal(tmp_path, SITES, **files(tmp_path, **{key: square(KM, corner)}))
    assert f"its corner says '{corner}'" in message


def test_a_corner_that_names_a_time_but_no_unit_gets_a_warning(tmp_path):
    (warning,) = read(tmp_path, SITES, **files(tmp_path, distances=square(KM, "Fahrzeit")))[1]
    assert "read as distances, but its corner says 'Fahrzeit'" in warning


def test_a_unit_in_a_title_gets_a_warning(tmp_path):
    for book in (as_workbook(Miles=square(KM)), as_workbook(A=[["In miles"], *square(KM)])):
        (warning,) = read(tmp_path, SITES, distances=saved(tmp_path, book, "roads.xlsx"))[1]
        assert "instance.distance_unit=miles" in warning


ORDER = [3, 5, 0, 2, 1, 4]
NEXT_DOOR = np.outer(np.arange(6) != 4, np.arange(6) != 4)


@pytest.mark.parametrize(
    ("matrices", "doubt"),
    [
        (
            {"distances": KM * NEXT_DOOR},
            "shorter than the straight line for 10 of 30 pairs, all with 4",
        ),
        ({"distances": KM[np.ix_(ORDER, ORDER)]}, "in the order of their labels"),
        ({"distances": KM / 1.609344}, "instance.distance_unit=miles"),
        ({"distances": KM * 4}, "far longer than the straight lines"),
        ({"minutes": MINUTES * NEXT_DOOR}, "impossible speed for 10 of 30 pairs, all with 4"),
        ({"minutes": MINUTES[np.ix_(ORDER, ORDER)]}, "in the order of their labels"),
        ({"distances": KM, "minutes": MINUTES + 900 * ~NEXT_DOOR}, "impossible speed"),
    ],
    ids=range(7),
)
def test_values_that_do_not_fit_the_map_are_named(tmp_path, matrices, doubt):
    paths = files(tmp_path, **{key: square(values) for key, values in matrices.items()})
    (warning,) = read(tmp_path, SITES, **paths)[1]
    assert doubt in warning


def test_a_matrix_with_no_values_is_refused(tmp_path):
    paths = files(tmp_path, distances=square(np.full((6, 6), "")))
    assert "every value is blank" in refusal(tmp_path, SITES, **paths)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"distances": "a.csv", "distance_unit": "leagues"}, "one of km, miles, metres"),
        ({"minutes_unit": "seconds"}, "add instance.minutes=FILE"),
        ({"roads": "a.osm", "minutes": "a.csv"}, "both give the roads"),
        ({"ferries": False}, "add instance.roads=FILE"),
    ],
)
def test_keys_that_could_have_no_effect_are_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        SitesFile(path="sites.csv", **keys)
