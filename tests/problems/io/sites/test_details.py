"""The columns of hours, products, reserves and today's supply."""

import datetime

import pytest

from scndp.problems.io.sites.reader import Columns, SitesFile, read_sites
from scndp.problems.model.instance import Role
from scndp.problems.model.parameters import SERVICE
from tests.problems.io.files import (
    FIVE,
    as_text,
    as_workbook,
    changed,
    read,
    refusal,
    saved,
    with_column,
)
from tests.problems.io.tables.test_formats import DATA


def values(folder, header, cells, field=None, **keys):
    instance, warnings = read(folder, as_text(with_column(header, cells)), **keys)
    return [getattr(site, field or header) for site in instance.sites[1:]], warnings


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("opens", ["8:00", "7.30", "", "24h", "0.375"], [480, 450, None, None, 540]),
        ("closes", ["3pm", "00:00", "30:00", "n/a", "1530"], [900, 1440, 1800, None, 930]),
        ("stop_minutes", ["0", "7,5", "15 min", "0:20", ""], [0, 7.5, 15, 20, None]),
        ("max_vans", ["0", "2", "3.0", "", ""], [0, 2, 3, None, None]),
        ("platelets_share", ["0", "0.05", "5%", "0,125", "1"], [0, 0.05, 0.05, 0.125, 1]),
        ("reserve", ["0", "2", "", "4", ""], [0, 2, None, 4, None]),
        ("today_deliveries", ["1", "7", "0", "", "2"], [1, 7, None, None, 2]),
        ("today_from", ["0", "01", "Ash", "4", ""], ["0", "1", "1", None, None]),
    ],
)
def test_each_column_is_read(tmp_path, header, cells, expected):
    assert values(tmp_path, header, cells) == (expected, ())


def test_a_header_may_name_percent_or_be_the_users_own(tmp_path):
    shares = values(tmp_path, "Plasma share (%)", [20, 0.5, "", "", ""], "plasma_share")
    assert shares == ([0.2, 0.005, None, None, None], ())
    cells = ["8:00"] * 5
    (warning,) = values(tmp_path, "Apertura", cells, "opens")[1]
    assert "instance.columns.opens='Apertura'" in warning
    chosen = Columns(opens="Apertura")
    assert values(tmp_path, "Apertura", cells, "opens", columns=chosen) == ([480] * 5, ())


def test_time_cells_of_a_workbook(tmp_path):
    cells = [datetime.time(15, 30), datetime.timedelta(hours=30), 0.625, 15.3, 1500]
    instance, _ = read(tmp_path, as_workbook(Data=with_column("closes", cells)))
    assert [site.closes for site in instance.sites[1:]] == [930, 1800, 900, 930, 900]


@pytest.mark.parametrize("name", ["hours.xlsx", "hours.xls", "hours.ods"])
def test_time_cells_saved_by_libreoffice(tmp_path, name):
    """They are shown as 8:00 AM, as 08, as 24:00 and as 00:00. One id is a link."""
    instance, warnings = read(tmp_path, (DATA / name).read_bytes())
    found = [(s.id, s.opens, s.closes, s.stop_minutes, s.platelets_share) for s in instance.sites]
    assert found[1:] == [("A", 480, 1440, 15, 0.05), ("B", 510, 1440, 20, 0.125)] and not warnings


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("opens", "8:75"),
        ("opens", "early"),
        ("closes", "8.5"),
        ("stop_minutes", "-5"),
        ("stop_minutes", "15:00"),
        ("max_vans", "1.5"),
        ("plasma_share", "20"),
        ("reserve", "1,000"),
        ("today_deliveries", "14"),
        ("today_from", "9"),
    ],
)
def test_a_bad_value_is_named(tmp_path, header, cell):
    message = refusal(tmp_path, as_text(with_column(header, ["", cell, "", "", ""])))
    assert f"column '{header}'" in message and f"row 4 ('{cell}')" in message


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("opens", ["2020-01-05", "1999-12-31", "", "", ""]),
        ("opens", ["", "5/1/2020", "", "", ""]),
        ("opens", [1955, 2000, 1930, 2015, 2020]),
        ("closes", [2031, 1999, "", "", ""]),
        ("opens", ["Mo-Fr 08:00-15:00"] * 5),
        ("reserve", ["yes", "no", "no", "yes", "no"]),
    ],
)
def test_a_registers_own_column_of_that_name_is_passed_over(tmp_path, header, cells):
    found, (warning,) = values(tmp_path, header, cells)
    assert found == [None] * 5 and f"column '{header}' is not used" in warning
    assert values(tmp_path, header, cells, columns=Columns(**{header: ""})) == (found, ())


def test_columns_that_contradict_each_other(tmp_path):
    def two(first, second):
        return as_text(with_column(*second, rows=with_column(*first)))

    blanks = ["", "", "", ""]
    hours = two(("opens", ["8", *blanks]), ("closes", ["3", *blanks]))
    assert "before the site opens: row 3 ('3'). Use the 24-hour" in refusal(tmp_path, hours)
    shares = two(("platelets_share", [0.6, *blanks]), ("plasma_share", [0.5, *blanks]))
    assert "over 100%: row 3" in refusal(tmp_path, shares)
    today = two(("today_from", [2, *blanks]), ("today_deliveries", [7, 2, "", "", ""]))
    instance, (warning,) = read(tmp_path, today)
    assert [s.today_deliveries for s in instance.sites[1:3]] == [None, 2] and "row 3" in warning
    assert "names a row that is left out: row 3" in refusal(tmp_path, today, exclude=("2",))
    chain = as_text(with_column("today_from", [2, 3, 0, "", ""]))
    assert "itself served by another bank's van: row 3 ('2')." in refusal(tmp_path, chain)


def test_the_role_direct_and_the_new_columns_are_described(tmp_path):
    lines = []
    rows = with_column("opens", ["8", "9", "", "", ""], changed(2, "role", "Direct", FIVE))
    assert read(tmp_path, as_text(rows), lines.append)[0].sites[1].role == Role.DIRECT
    assert "(1 direct)" in lines[0] and "Deliveries: opens 08:00 to 09:00 at 2 sites." in lines


def test_demand_factor_warns_of_a_deviation_that_it_leaves(tmp_path):
    def warned(cells):
        warnings = values(tmp_path, "weekly_sd", cells, demand_factor=1.15)[1]
        return any("leaves the deviations" in each for each in warnings)

    assert warned([30, 25, 20, 20, 40]) and not warned(["30%"] * 5) and not warned([""] * 5)


@pytest.mark.parametrize(("keys", "sd"), [({}, 489**0.5), ({"sd_ratio": 0.2}, 30)])
def test_a_missing_deviation_is_the_models_unless_the_user_gives_a_ratio(tmp_path, keys, sd):
    path, lines = saved(tmp_path, as_text(with_column("weekly_sd", ["", 25, "", "", ""]))), []
    instance, _ = read_sites(SitesFile(path=path, **keys), SERVICE, describe=lines.append)
    assert [site.weekly_sd for site in instance.sites[1:3]] == pytest.approx([sd, 25])
    assert ("model.missing_sd" in lines[4]) == (not keys)
