"""Formats that are only named, corners of those that are read, and small files that look large."""

import io
import json
import sqlite3
import zipfile
from contextlib import closing

import pytest
import shapefile

from tests.problems.io.files import FIVE, ROWS, SITES, as_text, as_workbook, read, refusal, saved
from tests.problems.io.tables.test_formats import DATA, edited
from tests.problems.io.test_damaged import repacked


def zipped(*names):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        for name in names:
            archive.writestr(name, "x")
    return data.getvalue()


def shapefile_part(part):
    parts = {name: io.BytesIO() for name in ("shp", "shx", "dbf")}
    with shapefile.Writer(**parts) as writer:
        writer.field("id")
        writer.point(5, 52)
        writer.record("A")
    return parts[part].getvalue()


def database(application_id):
    with closing(sqlite3.connect(":memory:")) as connection:
        connection.executescript(f"pragma application_id={application_id}; create table t(a)")
        return connection.serialize()


@pytest.mark.parametrize(
    ("content", "name", "fix"),
    [
        (zipped("doc.kml", "files/icon.png"), "KMZ", "GeoJSON"),
        ('<?xml version="1.0"?>\n<kml xmlns="x"></kml>', "KML", "GeoJSON"),
        (zipped("a/sites.dbf", "a/sites.SHP"), "a shapefile", "GeoJSON"),
        (shapefile_part("shp"), "a shapefile", "GeoJSON"),
        (shapefile_part("dbf"), "a dBase table", "xlsx"),
        (database(int.from_bytes(b"GPKG")), "a GeoPackage", "GeoJSON"),
        (database(0), "an SQLite database", "CSV"),
        ('<meta charset="utf-8">\n<table><tr><td>id', "a web page", "xlsx"),
        ("\n <DIV><TABLE>".encode("utf-16"), "a web page", "xlsx"),
        (zipped("[Content_Types].xml", "word/document.xml"), "a Word document", "Paste"),
        (zipped("Index/Document.iwa"), "Apple Numbers", "Excel"),
        (zipped("sites.csv"), "a zip archive", "Unpack"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_another_format_is_named_with_a_way_to_convert_it(tmp_path, content, name, fix):
    what, _, how = refusal(tmp_path, content).partition(". ")
    assert name in what and fix in how


def test_strict_open_xml(tmp_path):
    def strict(_, xml):
        for part in (b"spreadsheetml", b"officeDocument"):
            usual = b"http://schemas.openxmlformats.org/%s/2006/" % part
            xml = xml.replace(usual, b"http://purl.oclc.org/ooxml/%s/" % part)
        return xml

    assert read(tmp_path, repacked(as_workbook(Data=ROWS), strict))[0].sites == SITES


def ods_with(old, new):
    return repacked((DATA / "hours.ods").read_bytes(), lambda _, xml: xml.replace(old, new, 1))


def test_counts_in_an_ods_are_not_unpacked(tmp_path):
    spaces = ods_with(b"Ash", b'A<text:s text:c="2000000000"/>sh')
    assert read(tmp_path, spaces)[0].sites[1].name == "A sh"
    end = b"</table:table-row>"
    row = (
        b'<table:table-row table:number-rows-repeated="1000000"><table:table-cell '
        b'table:number-columns-repeated="1000"><text:p>x</text:p></table:table-cell>'
        b"</table:table-row>"
    )
    assert "too many cells" in refusal(tmp_path, ods_with(end, end + row))
    nested = b"<text:span>" * 5000 + b"</text:span>" * 5000
    assert "nested too deeply" in refusal(tmp_path, ods_with(b"Ash", nested))


def test_blank_cells_far_to_the_right_change_nothing(tmp_path):
    assert read(tmp_path, as_text(line_end="," * 200_000 + "\n"))[0].sites == SITES
    stray = edited(ROWS, lambda sheet: sheet.cell(1_048_576, 16_384, "x"))
    assert read(tmp_path, stray)[0].sites == SITES


def features(*geometries):
    listed = [
        {"properties": dict(zip(FIVE[0], row, strict=True)), "geometry": geometry}
        for row, geometry in zip(FIVE[1:], geometries, strict=False)
    ]
    return json.dumps({"type": "FeatureCollection", "features": listed})


def test_geojson_with_no_geometry_or_a_collection(tmp_path):
    point = {"type": "Point", "coordinates": [5.11, 52.12]}
    for geometry, place in (
        (None, (52.03, 5.02)),
        ({"type": "GeometryCollection", "geometries": [point]}, (52.12, 5.11)),
    ):
        instance, warnings = read(tmp_path, features(None, geometry, None))
        places = [(site.latitude, site.longitude) for site in instance.sites]
        assert places == [(52, 5), place, (52.04, 4.97)] and not warnings


def test_a_geometry_of_two_campuses_is_named(tmp_path):
    def campuses(north):
        return features(None, {"type": "MultiPoint", "coordinates": [[5.02, 52.03], [5.02, north]]})

    assert "row 2 (40 km)" in read(tmp_path, campuses(52.39))[1][0]
    assert not read(tmp_path, campuses(52.04))[1]


def test_a_matrixs_column_can_be_named(tmp_path):
    pairs = [[a, b, 12, 9000, 9012] for a in "012345" for b in "012345"]
    header = ["origin_id", "destination_id", "entry_cost", "network_cost", "total_cost"]
    keys = {"distances": saved(tmp_path, as_text([header, *pairs]), "od.csv")}
    keys["distance_unit"] = "metres"
    assert "instance.distances_column=HEADER" in refusal(tmp_path, as_text(FIVE), **keys)
    assert "'total_cost'" in refusal(tmp_path, as_text(FIVE), distances_column="sum", **keys)
    assert read(tmp_path, as_text(FIVE), distances_column="Total cost", **keys)[0].km[0, 1] == 9.012
