"""Which rows are used. Those that are left out are never judged."""

import pytest

from tests.problems.io.files import FIVE, as_text, as_workbook, changed, read, refusal, with_column

REGISTER = [
    ["id", "lat", "lon", "demand", "Status", "addr:state"],
    ["M", 52.0, 5.0, -999, "", ""],
    ["a", 52.02, 5.03, 150, "OPEN", "Utrecht"],
    ["b", 52.05, 4.98, 120, "open", "Fryslân"],
    ["c", 51.97, 5.06, 90, "Open", "Zeeland"],
    ["a", "", 999, "lots", "CLOSED", "Utrecht"],
]


def ids(folder, rows, **keys):
    return "".join(read(folder, as_text(rows), **keys)[0].index)


@pytest.mark.parametrize(
    ("keep", "kept"),
    [
        ("status:open", "Mabc"),
        ("Status=OPEN", "Mabc"),
        (("Status:Open", "addr:state:fryslan", "addr:state:Zeeland"), "Mbc"),
    ],
)
def test_rows_are_kept_by_a_value(tmp_path, keep, kept):
    assert ids(tmp_path, REGISTER, main_bank="M", keep=keep) == kept


def test_a_value_or_a_header_that_the_file_lacks_is_named(tmp_path):
    text, keys = as_text(REGISTER), {"main_bank": "M"}
    message = refusal(tmp_path, text, keep="Status:active", **keys)
    assert "no row has 'active' in column 'Status'" in message and "'CLOSED'" in message
    assert "starts with none of the headers" in refusal(tmp_path, text, keep="State:X", **keys)
    (warning,) = read(tmp_path, text, keep=("Status:open", "Status:opne"), **keys)[1]
    assert "no row has 'opne'" in warning


def test_keep_chooses_among_main_banks_but_leaves_one(tmp_path):
    rows = with_column("Zone", ["x", "x", "y", "y", "y"])
    assert ids(tmp_path, rows, keep="Zone:x") == "012"
    assert ids(tmp_path, changed(6, "role", "main", rows), keep="Zone:y") == "534"


@pytest.mark.parametrize("save", [as_text, lambda rows: as_workbook(Data=rows)])
def test_a_register_over_the_limit_is_filtered_first(tmp_path, save):
    rows = [["id", "lat", "lon", "demand"]] + [[n, 40 + n / 1000, 29, 5] for n in range(10_200)]
    data = save(rows)
    assert "instance.keep=HEADER:VALUE or instance.radius_km" in refusal(tmp_path, data)
    assert len(read(tmp_path, data, main_bank="0", radius_km=11.1)[0].sites) == 100


@pytest.mark.parametrize("code", [-999, -1, "NOT AVAILABLE", "k. A.", "#N/A"])
def test_a_code_for_no_demand(tmp_path, code):
    rows = changed(3, "weekly_demand", code, FIVE)
    assert "instance.skip_no_demand=true" in refusal(tmp_path, as_text(rows))
    instance, (warning,) = read(tmp_path, as_text(rows), skip_no_demand=True)
    assert "2" not in instance.index and "1 row with no demand left out: id 2" in warning


def test_a_row_beyond_the_radius_is_not_judged(tmp_path):
    rows = [*FIVE, ["1", "Far", 45, 35, "50-99", "closed"]]
    assert ids(tmp_path, rows, radius_km=50) == "012345"


@pytest.mark.parametrize("place", [("", ""), (52, ""), ("NULL", "NULL"), ("?", "?"), (-999, -999)])
def test_rows_with_no_coordinates(tmp_path, place):
    def without_place(row):
        return as_text(
            changed(row, "latitude", place[0], changed(row, "longitude", place[1], FIVE))
        )

    assert "instance.skip_no_coordinates=true" in refusal(tmp_path, without_place(3))
    instance, (warning,) = read(tmp_path, without_place(3), skip_no_coordinates=True)
    assert "2" not in instance.index and "1 row with no coordinates left out: id 2" in warning
    message = refusal(tmp_path, without_place(1), skip_no_coordinates=True, radius_km=9)
    assert "a bank cannot be left out" in message and "skip_no" not in message


def test_the_main_bank_cannot_be_excluded(tmp_path):
    assert "leaves out the main bank" in refusal(tmp_path, as_text(FIVE), exclude=("0",))


def test_a_main_bank_by_key_beside_one_by_role_gets_a_warning(tmp_path):
    instance, warnings = read(tmp_path, as_text(FIVE), main_bank="3")
    assert instance.main_banks == (0, 1) and "main banks too: '0'" in warnings[0]
