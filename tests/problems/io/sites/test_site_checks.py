"""What a sites file's headers and values give away, and what is said of how it was read."""

import re

import pytest

from scndp.problems.io.sites.periods import period_named
from scndp.problems.io.sites.reader import Columns
from tests.problems.io.files import FIVE, as_text, changed, read, refusal, with_column

DEMANDS = [150, 120, 90, 80, 200]


def warnings_of(folder, rows, **keys):
    return read(folder, as_text(rows), **keys)[1]


def with_demand(header, times):
    rows = [[*row[:4], row[4] and row[4] * times, row[5]] for row in FIVE[1:]]
    return [[*FIVE[0][:4], header, "role"], *rows]


def moved(north=0, east=0):
    return [
        FIVE[0],
        *([*r[:2], round(r[2] + north, 5), round(r[3] + east, 5), *r[4:]] for r in FIVE[1:]),
    ]


def places(folder, rows, **keys):
    sites = read(folder, as_text(rows), **keys)[0].sites
    return [value for site in sites for value in (site.latitude, site.longitude)]


def test_what_was_read_is_described(tmp_path):
    rows = with_column("SD (%)", [20, 20, 20, "", 20], with_column("Phone", [1, 2, 3, 4, 5]))
    lines = []
    read(tmp_path, as_text(rows), describe=lines.append, demand_factor=2, exclude=("3",))
    assert lines == [
        "Sites: 4 hospitals and the main bank 0 (Main), from sites.csv; "
        "rows left out: 1 by instance.exclude.",
        "Columns: id is 'id', name is 'name', role is 'role'; not used: 'Phone'.",
        "Place: latitude from 'latitude', 51.96°N to 52.06°N; "
        "longitude from 'longitude', 4.95°E to 5.08°E.",
        "Demand: column 'weekly_demand' times 2, as units a week; "
        "1,100 in all, and 160 to 400 a hospital.",
        "Deviation: column 'SD (%)', as a share of demand; typically 20% of demand; "
        "for 1 row with none, 30% of demand (instance.sd_ratio).",
        "Distances: estimated, as straight lines times 1.3 (model.detour).",
        "Minutes: estimated, at 30 km/h (model.speed_kmh).",
    ]


@pytest.mark.parametrize(
    ("weeks", "headers"),
    [
        (
            52,
            "Annual demand|Jahresbedarf|demande annuelle|Yıllık talep|units p.a.|Bedarf/a|年需求量",
        ),
        (52, "demanda anual|Units, last 12 months|годовая потребность|vuosikulutus|demand_per_yr"),
        (
            52 / 12,
            "Demand (monthly)|unidades/mes|Aylık Talep|unitsPerMonth|月間需要|użycie miesięczne",
        ),
        (13, "Quarterly use|consumo trimestral|units per 3 months"),
        (4, "per 4 weeks|28-day demand|four weeks"),
        (2, "biweekly demand|Demand per fortnight|bi-weekly"),
        (1 / 7, "Daily demand|Tagesbedarf|poches/j|günlük"),
        (1, "weekly mean over 12 months|Wochenbedarf|units per 7 days|Demand/wk"),
        (None, "Bedarf an Blut|Demand (manual)|ambulance|Demand A|incl. shortages|Viet Nam"),
    ],
    ids=range(9),
)
def test_the_period_that_a_header_names(weeks, headers):
    for header in headers.split("|"):
        period = period_named(header)
        assert (period and period.weeks) == pytest.approx(weeks), header


@pytest.mark.parametrize(("header", "weeks"), [("Annual demand", 52), ("Bedarf pro Tag", 1 / 7)])
def test_the_advice_for_another_period_gives_the_weekly_demand(tmp_path, header, weeks):
    text, columns = as_text(with_demand(header, weeks)), Columns(weekly_demand=header)
    message = refusal(tmp_path, text)
    assert f"instance.columns.weekly_demand='{header}'" in message
    factor = re.search(r"instance.demand_factor=(\S+)", message)
    (warning,) = read(tmp_path, text, columns=columns)[1]
    assert factor[0] in warning
    instance, warnings = read(tmp_path, text, columns=columns, demand_factor=float(factor[1]))
    assert instance.demand[1:].tolist() == pytest.approx(DEMANDS, rel=1e-5) and warnings == ()


def test_a_period_may_stand_below_or_above_the_header(tmp_path):
    header, *rows = with_demand("demand", 4)
    for above, below in (([], ["", "", "deg", "deg", "per 4 weeks"]), ([""] * 4 + ["4 weeks"], [])):
        assert "demand_factor=0.25." in warnings_of(tmp_path, [above, header, below, *rows])[-1]


@pytest.mark.parametrize(("header", "times"), [("Eskaria", 52), ("Issued 2023", 1)])
def test_a_year_shows_with_no_word_for_it(tmp_path, header, times):
    columns = Columns(weekly_demand=header)
    (warning,) = warnings_of(tmp_path, with_demand(header, times), columns=columns)
    assert "If it is a year's, set instance.demand_factor=0.0192308" in warning


def test_an_empty_column_is_not_recommended(tmp_path):
    empty = [[*row[:4], "", row[5]] for row in FIVE[1:]]
    message = refusal(tmp_path, as_text([[*FIVE[0][:4], "cap_beds", "role"], *empty]))
    assert "Add a column weekly_demand" in message and "instance.columns" not in message
    message = refusal(tmp_path, as_text([FIVE[0], *empty]))
    assert "no hospital has demand" in message and "skip_no_demand" not in message


def test_a_demand_of_all_nines_gets_a_warning(tmp_path):
    (warning,) = warnings_of(tmp_path, changed(3, "weekly_demand", 9999, FIVE))
    assert "row 4 ('9999'). instance.exclude=[2]" in warning


@pytest.mark.parametrize(
    ("header", "cell", "keys"),
    [
        ("weekly_sd", "60%", {}),
        ("sd", "% 60,0", {}),
        ("SD (%)", 60, {}),
        ("sd_pct", 60, {}),
        ("Std dev, % of demand", 60, {}),
        ("CV", 0.6, {"columns": Columns(weekly_sd="CV")}),
        ("Sapma (yüzde)", 60, {"columns": Columns(weekly_sd="Sapma (yüzde)")}),
    ],
)
def test_a_deviation_may_be_a_share_of_demand(tmp_path, header, cell, keys):
    instance, warnings = read(tmp_path, as_text(with_column(header, [cell] * 5)), **keys)
    assert [site.weekly_sd for site in instance.sites] == pytest.approx([0, 90, 72, 54, 48, 120])
    assert warnings == ()


@pytest.mark.parametrize(
    ("header", "values", "doubt"),
    [
        ("STD", [522, 522, 5248, 522, 5248], "typically 6.5 times the demand"),
        ("STD", ["022", "022", "020", "022", "020"], "looks like a code: row 3 ('022')"),
        ("sd", [45, 36, 2700, 24, 60], "over 3 times the demand in row 5"),
        ("sd", [0.3, 0.25, 0.3, 0.4, 0.3], "at most 0.4 units"),
        ("sd", [30] * 5, "large and small hospitals alike"),
    ],
)
def test_a_deviation_that_does_not_fit_the_demand(tmp_path, header, values, doubt):
    rows = with_column(header, values)
    (warning,) = warnings_of(tmp_path, rows)
    assert f"'{header}'" in warning and doubt in warning and "columns.weekly_sd=''" in warning
    assert warnings_of(tmp_path, rows, columns=Columns(weekly_sd="")) == ()


def test_a_deviation_that_is_not_used_or_has_another_period(tmp_path):
    header = "Desviación mensual"
    rows = with_column(header, [90, 72, 54, 48, 120])
    assert f"instance.columns.weekly_sd='{header}'" in warnings_of(tmp_path, rows)[0]
    (warning,) = warnings_of(tmp_path, rows, columns=Columns(weekly_sd=header))
    assert "names a month" in warning and "0.48" in warning


def test_a_capacity_on_every_row_may_be_beds(tmp_path):
    rows = with_column("Capacity", [200, 215, 180, 205, 300])
    (warning,) = warnings_of(tmp_path, rows)
    assert "instance.columns.capacity='' ignores it" in warning
    assert warnings_of(tmp_path, rows, columns=Columns(capacity="Capacity")) == ()


def test_a_cost_may_have_a_currency_sign(tmp_path):
    rows = with_column("facility_cost", ["$1,200.50", "$300", "310 $", "", ""])
    assert read(tmp_path, as_text(rows))[0].facility_cost[1:4].tolist() == [1200.5, 300, 310]


def total(label, rows, of_places):
    latitudes, longitudes, demands = ([row[p] or 0 for row in rows] for p in (2, 3, 4))
    return [label, "", of_places(latitudes), of_places(longitudes), sum(demands), ""]


def mean(values):
    return round(sum(values) / len(values), 6)


@pytest.mark.parametrize("of_places", [mean, sum])
@pytest.mark.parametrize("above", [False, True])
def test_totals_are_left_out_in_any_language(tmp_path, of_places, above):
    rows = []
    for label, group in (("Ipar", FIVE[2:4]), ("Hego", FIVE[4:])):
        subtotal = [total(label, group, of_places)]
        rows += subtotal + group if above else group + subtotal
    rows = [FIVE[0], FIVE[1], *rows, total("Guztira", FIVE[1:], of_places)]
    instance, (warning,) = read(tmp_path, as_text(rows))
    assert list(instance.index) == list("012345")
    assert all(label in warning for label in ("Ipar", "Hego", "Guztira"))


def test_a_total_with_nothing_else_to_show_for_it_is_only_named(tmp_path):
    rows = [*FIVE[:4], ["X", "Guztira", 52.011, 5.1, 640, ""], *FIVE[4:]]
    instance, (warning,) = read(tmp_path, as_text(rows))
    assert "X" in instance.index and "may be totals" in warning and "exclude=[X]" in warning


def test_groups_that_each_end_in_their_sum_are_named(tmp_path):
    ipar, hego = total("Ipar", FIVE[2:4], max), total("Hego", FIVE[4:], max)
    (warning,) = warnings_of(tmp_path, [*FIVE[:4], ipar, *FIVE[4:], hego])
    assert "instance.exclude=[Ipar,Hego]" in warning


def test_a_hospital_that_adds_up_its_neighbours_by_chance_stays(tmp_path):
    assert warnings_of(tmp_path, changed(4, "weekly_demand", 270, FIVE)) == ()


@pytest.mark.parametrize(
    ("again", "is_named"),
    [
        (["6", "ELM", 52.0601, 5.08, 210], True),
        (["6", "Elm Hospital", 52.06, 5.08, 200], True),
        (["6", "Eye clinic", 52.06, 5.08, 200], False),
        (["6", "Elm", 52.16, 5.08, 200], False),
    ],
)
def test_a_hospital_that_is_listed_twice(tmp_path, again, is_named):
    warnings = warnings_of(tmp_path, [*FIVE, [*again, ""]])
    assert ["5 (Elm) and 6 (" in warning for warning in warnings] == [True] * is_named


EQUATOR = moved(-52.01, 27.5)


def with_sides(header, north, south):
    rows = [
        [*row[:2], abs(row[2]), *row[3:], south if row[2] < 0 else north] for row in EQUATOR[1:]
    ]
    return [[*EQUATOR[0], header], *rows]


@pytest.mark.parametrize(
    "sides",
    [("N/S", "N", "S"), ("Hemisferio", "Norte", "Sur"), ("LAT_DIR", "", "s"), ("K/G", "K", "G")],
)
def test_a_column_of_hemispheres_is_used(tmp_path, sides):
    assert places(tmp_path, with_sides(*sides)) == places(tmp_path, EQUATOR)


def test_a_column_that_may_hold_hemispheres_is_named_but_regions_are_not(tmp_path):
    (warning,) = warnings_of(tmp_path, with_sides("Side", "N", "S"))
    assert "'Side' is not used" in warning and "head it N/S" in warning
    for header in ("Region", "S/N"):
        assert warnings_of(tmp_path, with_column(header, "NNSSN")) == ()


@pytest.mark.parametrize(
    "typed",
    ["34.51 S", "S34.51", "34,51° S", "34°30'36\"S", "34º 30′ 36″ S", "-34 30 36", "S 34°30.6'"],
)
def test_ways_to_type_a_coordinate(tmp_path, typed):
    rows = changed(1, "latitude", typed, moved(-86.5, -63.5))
    assert places(tmp_path, rows)[0] == pytest.approx(-34.51)


def test_the_letter_o_and_a_hemisphere_in_the_header(tmp_path):
    assert places(tmp_path, changed(0, "longitude", "Longitude (°W)", FIVE))[1] == -5
    for header, longitude in (("E/O", -5), ("O/W", 5)):
        rows = [[*row, "O" if number else header] for number, row in enumerate(FIVE)]
        assert places(tmp_path, rows)[1] == longitude
    assert "row 2 ('5 O')" in refusal(tmp_path, as_text(changed(1, "longitude", "5 O", FIVE)))
    units = ["", "", "negative in the south", "negative in the west", "units"]
    assert places(tmp_path, [FIVE[0], units, *FIVE[1:]])[:2] == [52, 5]


def test_a_main_bank_with_missing_or_wrong_coordinates(tmp_path):
    at_zero = as_text(changed(1, "latitude", 0, changed(1, "longitude", 0, FIVE)))
    for keys in ({}, {"radius_km": 50}):
        assert "main bank's coordinates look missing" in refusal(tmp_path, at_zero, **keys)
    warning = warnings_of(tmp_path, changed(1, "latitude", 25, FIVE))[0]
    assert "1 main bank far from" in warning and "exclude" not in warning
    assert warnings_of(tmp_path, moved(-52, -5)) == ()


def test_each_main_bank_may_have_a_region_far_from_the_others(tmp_path):
    south = [[f"s{row[0]}", *row[1:]] for row in moved(-12, -9)[1:4]]
    assert warnings_of(tmp_path, FIVE + south) == ()


def test_a_network_with_every_coordinate_swapped(tmp_path):
    swapped = [FIVE[0], *([*row[:2], row[3], row[2], *row[4:]] for row in FIVE[1:])]
    (warning,) = warnings_of(tmp_path, swapped)
    assert "open sea" in warning and "Netherlands" in warning
    columns = Columns(latitude="longitude", longitude="latitude")
    assert places(tmp_path, swapped, columns=columns) == places(tmp_path, FIVE)
