"""One small network, and the ways of saving it."""

import csv
import io

import pytest
from openpyxl import Workbook

from scndp.framework import InputError
from scndp.problems.io.sites.reader import SitesFile, read_sites
from scndp.problems.model.instance import Role, Site
from scndp.problems.model.parameters import PLANNING

ROWS = [
    ["id", "name", "latitude", "longitude", "weekly_demand", "weekly_sd", "role", "capacity"],
    ["007", "Üsküdar Şifa", 41.0073, 29.0433, 1400, 20.5, "hospital", ""],
    ["M", "Kan Merkezi", 41.0151, 29.0249, "", "", "main", ""],
    ["2", "Göztepe, Eğitim", 41.0199, 29.0345, 28.5, "", "bank", 5000],
    ["3", "Kadıköy", 40.99, 29.1, 300, 0, "no_bank", ""],
]
SITES = (
    Site("M", 41.0151, 29.0249, 0, 0, Role.MAIN, "Kan Merkezi"),
    Site("007", 41.0073, 29.0433, 1400, 20.5, Role.HOSPITAL, "Üsküdar Şifa"),
    Site("2", 41.0199, 29.0345, 28.5, 0.3 * 28.5, Role.BANK, "Göztepe, Eğitim", capacity=5000),
    Site("3", 40.99, 29.1, 300, 0, Role.NO_BANK, "Kadıköy"),
)
FIVE = [
    ["id", "name", "latitude", "longitude", "weekly_demand", "role"],
    ["0", "Main", 52.0, 5.0, "", "main"],
    ["1", "Ash", 52.03, 5.02, 150, ""],
    ["2", "Birch", 52.04, 4.97, 120, ""],
    ["3", "Cedar", 51.98, 5.07, 90, ""],
    ["4", "Damson", 51.96, 4.95, 80, ""],
    ["5", "Elm", 52.06, 5.08, 200, ""],
]


def as_text(rows=ROWS, separator=",", line_end="\n", **dialect):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator=line_end, **dialect).writerows(rows)
    return text.getvalue()


def as_workbook(**sheets):
    workbook = Workbook()
    workbook.remove(workbook.active)
    for title, rows in sheets.items():
        sheet = workbook.create_sheet(title)
        for row in rows:
            sheet.append([None if cell == "" else cell for cell in row])
    data = io.BytesIO()
    workbook.save(data)
    return data.getvalue()


def with_decimal_commas(rows):
    return [[str(c).replace(".", ",") if isinstance(c, float) else c for c in row] for row in rows]


def changed(row, column, value, rows=ROWS):
    rows = [list(each) for each in rows]
    rows[row][rows[0].index(column)] = value
    return rows


def with_column(header, values, rows=FIVE):
    """`values` are the hospitals'. The main bank's cell is blank."""
    return [[*row, cell] for row, cell in zip(rows, [header, "", *values], strict=True)]


def saved(folder, content, name="sites.csv"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return str(path)


def read(folder, content, describe=lambda _: None, **keys):
    return read_sites(SitesFile(path=saved(folder, content), **keys), PLANNING, describe=describe)


def refusal(folder, content, **keys):
    with pytest.raises(InputError) as caught:
        read(folder, content, **keys)
    return str(caught.value)
