"""Coasts and roads."""

import json
from dataclasses import replace

import numpy as np
from PIL import Image, ImageColor

from scndp._report import write_reports
from scndp._report.backdrop import FOREIGN_LAND, SEA, backdrop, whereabouts
from scndp._report.layout import lay_out
from tests.report.outcomes import AWKWARD, Detours, mixed, on_roads, one_van
from tests.report.reading import Page, features, printed

DUTCH = [(52.1, 5.1), (52.05, 4.35), (53.2, 6.55), (51.45, 5.45)]


def test_the_summary_says_where_the_sites_lie():
    assert "Where the sites lie: Malta." in printed(replace(mixed(), reading=("Sites: 7",)))
    abroad = one_van([*DUTCH, (50.85, 4.35), (55.0, 3.0)])
    assert whereabouts(abroad.instance) == (
        "Where the sites lie: Netherlands (4), Belgium (1), the open sea (1)."
    )


def test_swapped_coordinates_are_shown_at_sea_beside_the_nearest_coast(tmp_path):
    outcome = one_van([position[::-1] for position in DUTCH])
    picture = np.asarray(Image.open(write_reports(outcome, tmp_path)[3]).convert("RGB"))
    assert "Check whether latitude and longitude are swapped" in Page(tmp_path).text
    left_half = picture[:, : picture.shape[1] // 2]
    for colour in (SEA, FOREIGN_LAND):
        assert (left_half == ImageColor.getrgb(colour)).all(axis=2).mean() > 0.02


def test_the_coast_of_a_continent_stays_small():
    outcome = one_van([(37, -8), (69, 25), (38, 27)])
    land = backdrop(outcome.instance, lay_out(outcome))
    assert land.region is None
    assert 5_000 < sum(len(ring) for ring, _ in land.near.land) < 40_000


def test_geojson_follows_the_roads_that_are_known_and_credits_them(tmp_path):
    write_reports(on_roads(), tmp_path)
    *_, no_road, van = features(tmp_path)
    assert van["geometry"]["coordinates"][:3] == [[14.47, 35.9], [14.47, 35.87], [14.51, 35.87]]
    assert len(no_road["geometry"]["coordinates"]) == 3
    assert "attribution" not in no_road["properties"]
    collection = json.loads((tmp_path / "plan.geojson").read_text(encoding="utf-8"))
    assert collection["attribution"] == van["properties"]["attribution"] == Detours.credit
    assert "straight for routes whose roads could not be found" in Page(tmp_path).text


def test_roads_across_the_antimeridian_stay_with_their_sites(tmp_path):
    outcome = AWKWARD["antimeridian"]()
    outcome = replace(outcome, instance=replace(outcome.instance, road_shapes=Detours()))
    assert lay_out(outcome).bounds == (178.4, -19, 181.5, -16)
    write_reports(outcome, tmp_path)
    east, west, _ = features(tmp_path)[-1]["geometry"]["coordinates"]
    assert (east[-1], west[:2]) == ([180, -16], [[-180, -16], [-179, -16]])
