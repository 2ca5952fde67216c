"""The keys that say where a user's files are, and how to read them."""

import codecs
from dataclasses import dataclass, field

from scndp.framework import InputError, check_range
from scndp.problems.model.parameters import LARGEST_VALUE
from scndp.problems.model.scenarios import DEFAULT_SD_RATIO
from scndp.problems.model.wording import quoted


@dataclass(frozen=True, kw_only=True)
class Columns:
    """The user's header for each of our columns. None finds it by its usual names."""

    id: str | None = None
    name: str | None = None
    latitude: str | None = None
    longitude: str | None = None
    weekly_demand: str | None = None
    weekly_sd: str | None = None
    role: str | None = None
    facility_cost: str | None = None
    variable_cost: str | None = None
    capacity: str | None = None


@dataclass(frozen=True, kw_only=True)
class SitesFile:
    """The `instance.*` keys of `instance=file`."""

    #: A CSV, TSV or xlsx file with a row per site.
    path: str
    #: A workbook's sheet, by name. None takes the one that holds the sites.
    sheet: str | None = None
    columns: Columns = field(default_factory=Columns)
    #: The id of the main bank, or a list of ids. Rows with the role `main` need not be named.
    main_bank: str | None = None
    #: Weekly demand is the demand column times this, such as units a week per bed.
    demand_factor: float = 1.0
    #: Where a row has no `weekly_sd`, it is this share of the weekly demand.
    sd_ratio: float = DEFAULT_SD_RATIO
    #: Leave out the hospitals whose demand is blank or zero.
    skip_no_demand: bool = False
    #: The ids of rows to leave out.
    exclude: tuple[str, ...] = ()
    #: Leave out the sites farther than this from every main bank, in a straight line.
    radius_km: float | None = None
    #: Road matrices in km and in minutes, and their sheets if they are in workbooks.
    distances: str | None = None
    distances_sheet: str | None = None
    minutes: str | None = None
    minutes_sheet: str | None = None
    #: The code page of text files that are not Unicode, such as cp1254. None detects it.
    encoding: str | None = None
    #: The decimal mark, `point` or `comma`. None detects it.
    decimal: str | None = None

    @property
    def main_banks(self) -> tuple[str, ...]:
        return _texts(self.main_bank)

    def __post_init__(self) -> None:
        check_range("instance.demand_factor", self.demand_factor, above=0, at_most=LARGEST_VALUE)
        check_range("instance.sd_ratio", self.sd_ratio, at_least=0, at_most=100)
        check_range("instance.radius_km", self.radius_km, above=0)
        if self.decimal not in (None, "point", "comma"):
            raise InputError(f"instance.decimal must be point or comma, not {self.decimal!r}")
        if self.encoding is not None:
            try:
                "id".encode(codecs.lookup(self.encoding).name)
            except (LookupError, ValueError):
                raise InputError(
                    f"instance.encoding: {quoted(self.encoding)} is not an encoding; "
                    "usual ones are utf-8, cp1252 (Western) and cp1254 (Turkish)"
                ) from None


def _texts(value: object) -> tuple[str, ...]:
    """A key that takes one text or a list, as a list. From Python or YAML, an id may be an int."""
    if value is None:
        return ()
    return tuple(map(str, value)) if isinstance(value, tuple | list) else (str(value),)
