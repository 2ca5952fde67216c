import pytest

from scndp.problems.io.atlas import countries_at, land_in, nearest_land

PLACES = {
    (41.01, 28.98): "Turkey",
    (40.86, 29.12): "Turkey",  # Büyükada, an island that the outlines lack
    (35.90, 14.51): "Malta",
    (42.51, 1.52): "Andorra",
    (-29.31, 27.48): "Lesotho",  # inside South Africa
    (43.94, 12.45): "San Marino",
    (-16.80, -179.99): "Fiji",
    (-34.60, -58.38): "Argentina",
    (5.10, 52.10): None,  # Utrecht, with its coordinates swapped
    (0.0, 0.0): None,
}


@pytest.mark.parametrize("place", PLACES)
def test_a_point_gets_its_country(place):
    assert countries_at([place[0]], [place[1]]) == [PLACES[place]]


def test_many_points_get_the_same_answers():
    assert countries_at(*zip(*PLACES, strict=True)) == list(PLACES.values())
    assert countries_at([], []) == []


def test_a_hospital_on_a_border_stays_with_the_others():
    madrid, barcelona, puigcerda, perpignan = (40.4, -3.7), (41.4, 2.2), (42.445, 1.93), (42.7, 2.9)
    found = countries_at(*zip(madrid, barcelona, puigcerda, perpignan, strict=True))
    assert found == ["Spain", "Spain", "Spain", "France"]
    assert countries_at([puigcerda[0]], [puigcerda[1]]) == ["France"]


def test_land_is_cut_to_the_box_and_carries_on_past_the_antimeridian():
    land = land_in((179.0, -17.5, 181.0, -16.0))
    assert {piece.country for piece in land} == {"Fiji"}
    assert min(piece.outline.bounds[0] for piece in land) == 179.0
    assert 180.0 < max(piece.outline.bounds[2] for piece in land) <= 181.0


def test_the_nearest_land_to_a_point_at_sea():
    north, east = nearest_land(5.1, 52.1, within=10)
    assert countries_at([north], [east]) == ["Somalia"]
    assert nearest_land(5.1, 52.1, within=1) is None
