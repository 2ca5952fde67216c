"""Coordinates in one cell or in several, and those too poor to route by."""

import pytest

from scndp.problems.io.sites.reader import Columns
from tests.problems.io.files import as_text, as_workbook, read, refusal, saved

# In Portugal. Swapped, they lie in Tanzania.
PLACES = [(39.3253, -8.2504), (39.3512, -8.3031), (39.4047, -8.2012), (39.3731, -8.4125)]


def table(headers, cells, places=PLACES):
    rows = [
        [f"H{n}", *cells(*place), 10 * n or "", "" if n else "main"]
        for n, place in enumerate(places)
    ]
    return [["id", *headers, "demand", "role"], *rows]


def plain(places):
    return as_text(table(["lat", "lon"], lambda *place: place, places))


def parts(angle):
    seconds = round(abs(angle) * 3600, 2)
    return int(angle), int(seconds // 60 % 60), round(seconds % 60, 2)


def dms(angle):
    return "{}°{}'{}\"".format(*parts(abs(angle)))


def is_right(instance):
    found = [axis for site in instance.sites for axis in (site.latitude, site.longitude)]
    return found == pytest.approx([axis for place in PLACES for axis in place], abs=1e-5)


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Lat/Long", lambda y, x: f"{y}, {x}"),
        ("latlng", lambda y, x: f"({y},{x})"),
        ("lon, lat", lambda y, x: f"{x} {y}"),
        ("X;Y", lambda y, x: f"{x}; {y}".replace(".", ",")),
        ("WKT", lambda y, x: f"POINT ({x} {y})"),
        ("the_geom", lambda y, x: f"SRID=4326;Point Z({x} {y} 12)"),
        ("geometry", lambda y, x: f"c({x}, {y})"),
        ("Onde", lambda y, x: f"{dms(y)}N {dms(x)}W"),
        ("GPS", lambda y, x: f"W{-x} N{y}"),
        ("GPS", lambda y, x: f"{y}° N, {-x}° W"),
    ],
)
def test_both_coordinates_in_one_cell(tmp_path, header, cell):
    instance, warnings = read(tmp_path, as_text(table([header], lambda *at: [cell(*at)])))
    assert is_right(instance) and not warnings


@pytest.mark.parametrize("columns", [Columns(), Columns(latitude="Where")])
def test_a_pair_of_unstated_order_is_told_by_its_countries(tmp_path, columns):
    text = as_text(table(["Where"], lambda y, x: [f"{y}, {x}"]))
    instance, (warning,) = read(tmp_path, text, columns=columns)
    assert is_right(instance) and "in Portugal" in warning and "Tanzania" in warning
    assert "is blank: row 3" in refusal(tmp_path, text.replace(", -8.3031", ""))


@pytest.mark.parametrize(
    ("headers", "cells"),
    [
        (
            "Lat (deg)|Lat (min)|Lat (sec)|Lon (deg)|Lon (min)|Lon (sec)",
            lambda y, x: parts(y) + parts(x),
        ),
        ("Latitude|Minutos|Segundos|Longitude|Minutos|Segundos", lambda y, x: parts(y) + parts(x)),
        ("lat|||lon||", lambda y, x: parts(y) + tuple(-abs(part) for part in parts(x))),
        ("lat|lon|LATMIN|LONMIN", lambda y, x: (int(y), int(x), y % 1 * 60, -x % 1 * 60)),
    ],
)
def test_degrees_and_minutes_in_columns_of_their_own(tmp_path, headers, cells):
    rows = table(headers.split("|"), cells)
    for content in (as_text(rows), as_workbook(Data=rows)):
        instance, warnings = read(tmp_path, content)
        assert is_right(instance) and not warnings


def test_whole_degrees_beside_other_numbers_are_too_coarse(tmp_path):
    places = [(39, -8), (40, -8), (39, -7)]
    rows = table(["lat", "wards", "lon", "floors"], lambda y, x: (y, 12, x, 3), places)
    instance, warnings = read(tmp_path, as_text(rows))
    assert instance.sites[0].latitude == 39 and "too coarse to route by" in warnings[0]


def test_rounded_and_shared_places_are_named(tmp_path):
    (warning,) = read(tmp_path, plain([(round(y, 1), round(x, 1)) for y, x in PLACES]))[1]
    assert "tenths of a degree" in warning
    (warning,) = read(tmp_path, plain([*PLACES, (39.4, -8.3)]))[1]
    assert "at most one decimal" in warning and ": H4." in warning
    many = [(39.3001 + n / 300, -8.2007) for n in range(40)]
    assert not read(tmp_path, plain([*many, *[PLACES[1]] * 3]))[1]  # one campus
    for crowd in ([PLACES[1]] * 4, [(39.35, -8.31)] * 3):
        warning = read(tmp_path, plain([*many, *crowd]))[1][0]
        assert f"{len(crowd)} hospitals share 1 point" in warning and "H40, H41, H42" in warning


def test_a_matrix_makes_up_for_poor_places(tmp_path):
    ids = ["H0", "H1", "H2", "H3"]
    matrix = saved(tmp_path, as_text([["km", *ids], *[[i, 5, 5, 5, 5] for i in ids]]), "km.csv")
    assert not read(tmp_path, plain([(39, -8)] * 4), distances=matrix)[1]


@pytest.mark.parametrize("lost", ["{:,}", "{}"])
@pytest.mark.parametrize("mark", [".", ","])
def test_a_lost_decimal_point_is_named(tmp_path, lost, mark):
    rows = table(
        ["lat", "lon"], lambda *at: [lost.format(round(a * 1e6)).replace(",", mark) for a in at]
    )
    assert "a spreadsheet may have lost" in refusal(tmp_path, as_text(rows))


def test_the_letter_o_is_east_or_west(tmp_path):
    text = as_text(table(["lat", "lon"], lambda y, x: (y, f"{dms(x)} O")))
    assert "may be east (Ost) or west (oeste, ouest): row 2" in refusal(tmp_path, text)
    beside_east = text + "H9,39.5123,0.2511 E,5,\n"
    assert read(tmp_path, beside_east)[0].sites[1].longitude == pytest.approx(PLACES[1][1])
    rows = table(["lat", "Longitud (O)"], lambda y, x: (y, -x))
    warnings = read(tmp_path, as_text(rows), columns=Columns(longitude="Longitud (O)"))[1]
    assert "O may also mean west" in warnings[0]
