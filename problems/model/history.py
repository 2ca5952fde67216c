"""The recorded days of a service's demand, and what was fitted to them."""

import hashlib
import json
from dataclasses import dataclass
from datetime import date
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scndp.problems.model.products import PRODUCTS

#: All that a record can say of a unit: its product, ABO group and RhD. "" is not known.
SORT_PARTS = ("", *PRODUCTS), ("", "O", "A", "B", "AB"), ("", "+", "-")
SORTS = tuple(product(*SORT_PARTS))


class Records(NamedTuple):
    """One hospital's units, less its returns. Days count through `History.mondays`, from 0."""

    day: NDArray[np.int64]
    #: A position in `SORTS`.
    sort: NDArray[np.int64]
    units: NDArray[np.float64]
    #: By week: False while it did not report, which is not the same as needing nothing.
    reported: NDArray[np.bool_]

    @property
    def by_week(self) -> NDArray[np.float64]:
        return np.bincount(self.day // 7, self.units, len(self.reported)).astype(np.float64)


class HospitalFit(NamedTuple):
    """None is what the history cannot tell."""

    weeks: int
    weekly_demand: float
    weekly_sd: float | None
    platelets_share: float | None
    plasma_share: float | None


@dataclass(frozen=True, eq=False)
class History:
    """Hospitals are by id. The fit is as the history gave it, even where a user's key won."""

    #: Of the whole weeks that have no gap.
    mondays: tuple[date, ...]
    records: dict[str, Records]
    #: The fit saw this many weeks, and the rest were held back.
    fitted_weeks: int
    hospitals: dict[str, HospitalFit]
    shared_sd: float | None
    #: None if the file has only weekly totals.
    weekdays: tuple[float, ...] | None
    #: By product, as in `model.products.NAME.groups`.
    groups: dict[str, dict[str, float]]
    #: The keys under `model.` whose values are the fit's.
    keys: tuple[str, ...] = ()

    @property
    def digest(self) -> str:
        """The same for the same days, however the file was laid out."""
        found = hashlib.sha256(ascii((self.mondays, self.fitted_weeks)).encode())
        for site, records in self.records.items():
            found.update(ascii(site).encode() + np.array(records[:3], "<f4").tobytes())
        return found.hexdigest()[:16]

    @property
    def weekly_totals(self) -> list[float]:
        """Of the fitted hospitals. One that did not report counts at its mean."""
        fitted = ((self.records[site], fit.weekly_demand) for site, fit in self.hospitals.items())
        weekly = [np.where(each.reported, each.by_week, mean) for each, mean in fitted]
        return [round(float(total), 3) for total in np.sum(weekly, axis=0)]

    def json_text(self) -> str:
        """The contents of `demand.json`."""
        content = {
            "format": 1,
            "weeks": self.fitted_weeks,
            "held_back_weeks": len(self.mondays) - self.fitted_weeks,
            "shared_sd": self.shared_sd,
            "weekdays": self.weekdays,
            "groups": self.groups,
            "keys_set": [f"model.{key}" for key in self.keys],
            "hospitals": {site: fit._asdict() for site, fit in self.hospitals.items()},
            "weekly_totals": dict(zip(map(str, self.mondays), self.weekly_totals, strict=True)),
        }
        return json.dumps(content, ensure_ascii=False, allow_nan=False) + "\n"
