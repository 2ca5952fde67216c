"""The keys that say where a user's files are, and how to read them."""

import codecs
import re
from dataclasses import dataclass, field

from scndp.framework import InputError, check_range
from scndp.problems.io.matrices.units import DISTANCE, TIME, Quantity, Unit
from scndp.problems.model.parameters import LARGEST_VALUE
from scndp.problems.model.products import check_whole
from scndp.problems.model.scenarios import DEFAULT_SD_RATIO
from scndp.problems.model.wording import quoted

#: From berth to berth, on a short crossing.
FERRY_KMH = 12.0
#: The keys that a history would set, unless the user gives them.
FITTED_KEY = re.compile(
    r"instance\.sd_ratio|model\.(shared_sd|weekdays|products\.\w+\.(share|groups(\.\w+)?))"
)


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
    opens: str | None = None
    closes: str | None = None
    stop_minutes: str | None = None
    max_vans: str | None = None
    platelets_share: str | None = None
    plasma_share: str | None = None
    reserve: str | None = None
    today_deliveries: str | None = None
    today_from: str | None = None


@dataclass(frozen=True, kw_only=True)
class HistoryColumns:
    """The user's headers in a history. None finds a column, and '' ignores it."""

    date: str | None = None
    hospital: str | None = None
    units: str | None = None
    product: str | None = None
    group: str | None = None
    rh: str | None = None


@dataclass(frozen=True, kw_only=True)
class HistoryProducts:
    """A history's names for each product, and for those that are not planned."""

    red_cells: tuple[str, ...] = ()
    platelets: tuple[str, ...] = ()
    plasma: tuple[str, ...] = ()
    ignore: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class SitesFile:
    """The `instance.*` keys of `instance=file`."""

    #: A CSV, xlsx, xls, ods or GeoJSON file with a row per site.
    path: str
    #: A workbook's sheet, by name. None takes the one that holds the sites.
    sheet: str | None = None
    columns: Columns = field(default_factory=Columns)
    #: The id of the main bank, or a list of ids. Rows with the role `main` need not be named.
    main_bank: str | tuple[str, ...] | None = None
    #: Weekly demand is the demand column times this, such as units a week per bed.
    demand_factor: float = 1.0
    #: Where a row has no `weekly_sd`, it is this share of the weekly demand.
    sd_ratio: float = DEFAULT_SD_RATIO
    #: Leave out the hospitals whose demand is blank, zero, a word or negative.
    skip_no_demand: bool = False
    #: The ids of rows to leave out.
    exclude: tuple[str, ...] = ()
    #: Leave out the sites farther than this from every main bank, in a straight line.
    radius_km: float | None = None
    #: Road matrices of distances and of driving times, and their sheets if they are in workbooks.
    distances: str | None = None
    distances_sheet: str | None = None
    minutes: str | None = None
    minutes_sheet: str | None = None
    #: The code page of text files that are not Unicode, such as cp1254. None detects it.
    encoding: str | None = None
    #: The decimal mark, `point` or `comma`. None detects it.
    decimal: str | None = None
    #: An OpenStreetMap extract (.osm.pbf or .osm), or the address of your own OSRM server.
    roads: str | None = None
    #: With `roads`: whether routes may take car ferries.
    ferries: bool = True
    #: With `roads`: driving minutes are the map's times this, to allow for traffic.
    minutes_factor: float = 1.0
    #: With `roads`: a site farther than this from any road is an error.
    max_off_road_km: float = 2.0
    #: With a server in `roads`: the seconds to wait for each answer.
    roads_timeout: float = 30.0
    #: The unit of `distances`: km, metres or miles. None takes the header's, or else km.
    distance_unit: str | None = None
    #: The unit of `minutes`: minutes, seconds or hours. None takes the header's, or else minutes.
    minutes_unit: str | None = None
    #: Leave out the rows that have no coordinates.
    skip_no_coordinates: bool = False
    #: Keep only the rows with a value in a column: HEADER:VALUE, or a list of such.
    keep: str | tuple[str, ...] | None = None
    #: In a matrix with a row for each pair, the header of the values. None finds it by its unit.
    distances_column: str | None = None
    minutes_column: str | None = None
    #: With a map in `roads`: the speed of a ferry whose crossing time the map does not give.
    ferry_kmh: float = FERRY_KMH
    #: A table of the units issued, to fit demand to. A sheet alone is one of the sites' workbook.
    history: str | None = None
    history_sheet: str | None = None
    history_columns: HistoryColumns = field(default_factory=HistoryColumns)
    history_products: HistoryProducts = field(default_factory=HistoryProducts)
    #: The order in its dates: `dmy`, `mdy` or `ymd`. None takes the only one that fits them all.
    history_dates: str | None = None
    #: Its last weeks, which are left out of the fit so that a replay can test it.
    history_hold_back: int = 0

    def __post_init__(self) -> None:
        self._check_roads()
        self._check_history()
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

    @property
    def main_banks(self) -> tuple[str, ...]:
        return _texts(self.main_bank)

    @property
    def conditions(self) -> tuple[str, ...]:
        return _texts(self.keep)

    @property
    def has_history(self) -> bool:
        return bool(self.history or self.history_sheet)

    @property
    def filters_rows(self) -> bool:
        return any((self.keep, self.radius_km, self.skip_no_demand, self.skip_no_coordinates))

    def matrix_file(self, quantity: Quantity) -> tuple[str, str | None]:
        """Its path and its sheet. A sheet alone is one of the sites' workbook."""
        return getattr(self, quantity.key) or self.path, getattr(self, f"{quantity.key}_sheet")

    def has_matrix(self, quantity: Quantity) -> bool:
        return bool(getattr(self, quantity.key) or getattr(self, f"{quantity.key}_sheet"))

    def column(self, quantity: Quantity) -> str | None:
        header: str | None = getattr(self, f"{quantity.key}_column")
        return header

    def unit(self, quantity: Quantity) -> Unit | None:
        name = getattr(self, quantity.unit_key)
        unit = None if name is None else quantity.unit_named(str(name))
        if name is not None and unit is None:
            choices = ", ".join(unit.name for unit in quantity.units)
            key = f"instance.{quantity.unit_key}"
            raise InputError(f"{key} must be one of {choices}, not {quoted(str(name))}")
        return unit

    def _check_history(self) -> None:
        check_whole("instance.history_hold_back", self.history_hold_back, 0, 10_000)
        if (order := self.history_dates) not in (None, "dmy", "mdy", "ymd"):
            raise InputError(f"instance.history_dates must be dmy, mdy or ymd, not {order!r}")
        unset = {"columns": HistoryColumns(), "products": HistoryProducts()}
        for key, default in {**unset, "dates": None, "hold_back": 0}.items():
            if not self.has_history and getattr(self, f"history_{key}") != default:
                raise InputError(f"instance.history_{key} needs instance.history=FILE: add that")

    def _check_roads(self) -> None:
        """Refuse the keys that would have no effect."""
        for quantity in (DISTANCE, TIME):
            key = f"instance.{quantity.key}"
            if self.roads is not None and self.has_matrix(quantity):
                raise InputError(f"instance.roads and {key} both give the roads: set one to null")
            if self.unit(quantity) and not self.has_matrix(quantity):
                raise InputError(
                    f"instance.{quantity.unit_key} is the unit of a matrix: add {key}=FILE, "
                    "or set it to null"
                )
            if self.column(quantity) and not self.has_matrix(quantity):
                raise InputError(f"{key}_column is of a matrix: add {key}=FILE, or set it to null")
        for key in ("ferries", "ferry_kmh", "minutes_factor", "max_off_road_km", "roads_timeout"):
            if self.roads is None and getattr(self, key) != getattr(SitesFile, key):
                default = str(getattr(SitesFile, key)).lower()
                raise InputError(
                    f"instance.{key} needs a map: add instance.roads=FILE, or set it to {default}"
                )


def _texts(value: object) -> tuple[str, ...]:
    """A key that takes one text or a list, as a list. From Python or YAML, an id may be an int."""
    if value is None:
        return ()
    return tuple(map(str, value)) if isinstance(value, tuple | list) else (str(value),)
