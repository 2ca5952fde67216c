"""Histories with known demand, and the sites that go with them."""

import csv
import warnings
from datetime import date, timedelta

import numpy as np

import scndp

MONDAY = date(2023, 1, 2)
NAMES = {"007": "St Mary's", "12": "Hôpital Nord", "H3": "Lakeside"}
HEADER = ["date", "hospital", "units"]


def write(path, rows, encoding="utf-8", **dialect):
    with path.open("w", encoding=encoding, newline="") as stream:
        csv.writer(stream, **dialect).writerows(rows)
    return path


def sites_file(folder, **columns):
    rows = [["id", "name", "latitude", "longitude", "role", *columns]]
    rows.append(["0", "Centre", 41.0151, 29.0249, "main", *[""] * len(columns)])
    for at, (id, name) in enumerate(NAMES.items()):
        place = 41.0073 + at / 97, 29.0433 + at / 89
        rows.append([id, name, *place, "", *(values[at] for values in columns.values())])
    return write(folder / "sites.csv", rows)


def daily_units(weeks=52, means=(70, 35, 0.7), shared_sd=0.0, weekdays=(1,) * 7, seed=1):
    """Indexed [day, hospital], from `MONDAY`."""
    rng = np.random.default_rng(seed)
    swing = rng.gamma(shared_sd**-2, shared_sd**2, weeks) if shared_sd else np.ones(weeks)
    return rng.poisson(np.outer(np.outer(swing, weekdays).ravel(), means) / 7)


def long_rows(units):
    """Only the days that have any."""
    ids = list(NAMES)
    return [
        [MONDAY + timedelta(int(day)), ids[site], int(units[day, site])]
        for day, site in np.argwhere(units)
    ]


def read(folder, rows, model=scndp.BLOOD, columns=None, **keys):
    """The instance, and all its warnings as one text. `rows` may be a file."""
    file = write(folder / "issues.csv", rows) if isinstance(rows, list) else rows
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        instance = scndp.read_sites(
            sites_file(folder, **columns or {}), model, history=file, **keys
        )
    return instance, "\n".join(str(each.message) for each in caught)
