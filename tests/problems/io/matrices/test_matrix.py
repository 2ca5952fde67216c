import csv
from itertools import product

import numpy as np
import pytest

from scndp.framework import InputError
from tests.problems.io.files import ROWS, as_text, as_workbook, read, saved, with_decimal_commas

IDS = ["M", "007", "2", "3"]
KM = [[0, 2.5, 1.5, 9], [3, 0, 2.125, 7], [1.25, 2, 0, 8], [10, 6.5, 8.5, 0]]
ORDER = [2, 0, 3, 1]
SQUARE = [["", *IDS]] + [[IDS[i], *KM[i]] for i in ORDER]
PAIRS = [[IDS[i], IDS[j], KM[i][j]] for j, i in product(ORDER, range(4)) if i != j]
LONG = [["from", "to", "value"], *PAIRS]
SAME = {
    "square": as_text(SQUARE),
    "square, titled": as_text([["Road km"], [], ["from/to", *IDS], *SQUARE[1:]], "\t"),
    "square, no corner": as_text([IDS, *SQUARE[1:]], quoting=csv.QUOTE_NONNUMERIC),
    "square, columns reversed": as_text([[row[0], *row[:0:-1]] for row in SQUARE]),
    "square, ids on the right": as_text([row[::-1] for row in SQUARE]),
    "square, decimal commas": as_text(with_decimal_commas(SQUARE), ";").encode("utf-16"),
    "square, marked diagonal": as_text([["x" if c == 0 else c for c in row] for row in SQUARE]),
    "square, full-width": as_text(SQUARE).replace("1.5", "１．５"),
    "square, xlsx": as_workbook(Notes=[["Hello"]], Roads=[[], *(["", *row] for row in SQUARE)]),
    "long": as_text(LONG),
    "long, no header": as_text(PAIRS, line_end="\r"),
    "long, quoted": as_text(LONG, quoting=csv.QUOTE_ALL),
    "long, spaced": as_text(LONG).replace(",", " , ") + "\n\n,,\n",
    "long, decimal commas": as_text(with_decimal_commas(LONG), ";"),
    "long, repeated": as_text(LONG + PAIRS),
    "long, more columns": as_text(
        [["Minutes", "Distance (km)", "Destination ID", "Origin ID"]]
        + [[1, km, to, origin] for origin, to, km in PAIRS]
    ),
    "long, xlsx": as_workbook(Roads=LONG),
}


def with_km(folder, content, **keys):
    return read(folder, as_text(), distances=saved(folder, content, "km.csv"), **keys)


@pytest.mark.parametrize("form", SAME)
def test_every_form_gives_the_same_matrix(tmp_path, form):
    instance, warnings = with_km(tmp_path, SAME[form])
    assert instance.km.tolist() == KM
    assert warnings == ()


@pytest.mark.parametrize("rows", [SQUARE, LONG])
@pytest.mark.parametrize("value", ["", " ", "inf", "Infinity", "NA", 99999, 1e308, "9" * 400])
def test_no_road(tmp_path, rows, value):
    rows = [[value if cell == 6.5 else cell for cell in row] for row in rows]
    instance, (warning,) = with_km(tmp_path, as_text(rows))
    assert np.argwhere(np.isinf(instance.km)).tolist() == [[3, 1]]
    assert "1 of 12 pairs, such as '3' to '007'" in warning


def test_one_file_can_hold_km_and_minutes(tmp_path):
    rows = [["from", "to", "km", "minutes"]] + [[*row, 2 * row[2]] for row in PAIRS]
    doubled = [SQUARE[0]] + [[row[0], *(2 * v for v in row[1:])] for row in SQUARE[1:]]
    path = saved(tmp_path, as_text(rows), "roads.csv")
    book = as_workbook(Sites=ROWS, A=SQUARE, B=doubled)
    for instance, _ in (
        read(tmp_path, as_text(), distances=path, minutes=path),
        read(tmp_path, book, distances_sheet="A", minutes_sheet="B"),
    ):
        assert instance.km.tolist() == KM
        assert (instance.road_minutes == 2 * instance.km).all()


@pytest.mark.parametrize(
    "text",
    [",0,1\n0,0,1\n1,3,0", "0,1,1\n1,0,3", "0,0,0\n0,1,1\n1,0,3\n1,1,0", "id,1,0\n1,0,3\n0,1,0"],
)
def test_two_sites_with_numbers_for_ids(tmp_path, text):
    sites = "id,lat,lon,demand\n0,41,29,\n1,41,29,5"
    instance, _ = read(tmp_path, sites, main_bank="0", distances=saved(tmp_path, text, "km.csv"))
    assert instance.km.tolist() == [[0, 1], [3, 0]]


def test_lost_zeros_and_unknown_ids_get_warnings(tmp_path):
    instance, warnings = with_km(tmp_path, as_text([*PAIRS, ["X", "M", 1]]).replace("007", "7"))
    assert instance.km.tolist() == KM
    assert "not in the sites file: 'X'" in warnings[0]
    assert "'7' as '007'" in warnings[1]


def test_rows_that_are_left_out_need_no_roads(tmp_path):
    for rows in (SQUARE, LONG, [row for row in LONG if "2" not in row]):
        instance, warnings = with_km(tmp_path, as_text(rows), exclude=("2",))
        assert instance.km.tolist() == [[0, 2.5, 9], [3, 0, 7], [10, 6.5, 0]]
        assert warnings == ()


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([row for row in LONG if row[2] != 6.5], "pairs are missing: '3' to '007'"),
        ([row for row in LONG if "3" not in row], "sites are missing: '3'"),
        (SQUARE[:-1], "pairs are missing: '007' to 'M', '007' to '2', '007' to '3'"),
        ([*SQUARE[:-1], SQUARE[-1][:-1]], "fewer cells than the header: row 5"),
        ([*LONG, ["M", "3", 4, 5]], "fewer cells than the header: row 14"),
        ([*LONG, ["M", "3", 4]], "given twice, with different values: row"),
        ([*LONG[:-1], ["3", "007", -1]], "negative: row 13 ('3' to '007': '-1')"),
        ([*LONG[:-1], ["3", "007", "far"]], "not numbers: row 13 ('3' to '007': 'far')"),
        ([["from", "to", "distance_m"], *PAIRS], "this looks like km"),
        ([["from", "to", "minutes"], *PAIRS], "needs one column in km"),
        (KM, "neither a square table"),
        (
            [["", *IDS]] + [[IDS[i], *KM[i][:i], *[""] * (4 - i)] for i in range(4)],
            "only one triangle",
        ),
    ],
)
def test_a_refusal_names_the_pair(tmp_path, rows, cause):
    with pytest.raises(InputError) as caught:
        with_km(tmp_path, as_text(rows))
    assert "km.csv" in str(caught.value) and cause in str(caught.value)


def test_a_line_of_unusual_white_space_is_empty(tmp_path):
    assert with_km(tmp_path, "\u2028\n" + as_text(SQUARE))[0].km.tolist() == KM


def test_thousands_or_decimals(tmp_path):
    text = as_text([[a, b, "1.200" if km == 9 else 950] for a, b, km in PAIRS], ";")
    with pytest.raises(InputError, match="either thousands or decimals"):
        with_km(tmp_path, text)
    assert with_km(tmp_path, text, decimal="comma")[0].km[0, 3] == 1200
    text = as_text([[a, b, f"{km:.3f}"] for a, b, km in PAIRS], "\t")
    assert with_km(tmp_path, text)[0].km.tolist() == KM


@pytest.mark.parametrize("shape", ["square", "long", "long, quoted"])
def test_a_matrix_of_many_blocks(tmp_path, shape):
    count, rng = 330, np.random.default_rng(1)
    km = rng.integers(1, 9000, (count, count)) / 100 * (1 - np.eye(count))
    sites = as_text([["id", "lat", "lon", "demand"]] + [[n, 41, 29, 5] for n in range(count)])
    order = rng.permutation(count).tolist()
    if shape == "square":
        rows = [["", *order]] + [[i, *km[i, order].tolist()] for i in order]
    else:
        rows = [["from", "to", "km"]] + [[i, j, km[i, j]] for j, i in product(order, order)]
    quoting = csv.QUOTE_ALL if "quoted" in shape else csv.QUOTE_MINIMAL
    path = saved(tmp_path, as_text(rows, quoting=quoting), "km.csv")
    assert (read(tmp_path, sites, main_bank="0", distances=path)[0].km == km).all()
    rows[-2][-1] = "?"
    path = saved(tmp_path, as_text(rows, quoting=quoting), "km.csv")
    with pytest.raises(InputError, match=f"row {len(rows) - 1} "):
        read(tmp_path, sites, main_bank="0", distances=path)
