"""Finds the header of a sites table, and which of its columns are ours."""

import re
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from difflib import get_close_matches
from functools import cached_property
from itertools import islice

from scndp.framework import InputError
from scndp.problems.io.options import Columns, SitesFile
from scndp.problems.io.sites.periods import WEEK, period_named
from scndp.problems.io.sites.position_columns import longitude_first, pair_columns, part_columns
from scndp.problems.io.tables.cells import clean, folded, readings, rough_value, words
from scndp.problems.io.tables.faults import Faults
from scndp.problems.io.tables.table import MAX_COLUMNS, Row, Table, filled_width
from scndp.problems.model.wording import listed, quoted

COORDINATES = ("latitude", "longitude")
AMOUNTS = ("weekly_demand", "weekly_sd", "facility_cost", "variable_cost", "capacity")
REQUIRED = ("id", *COORDINATES, "weekly_demand")
#: Headers besides a column's own name, as `folded` spells them.
_ALIASES = {
    "id": "hospitalid siteid facilityid code hospitalcode sitecode kod kodu",
    "name": "hospitalname sitename facilityname hospital ad adi hastane hastaneadi nombre nom",
    "latitude": "lat enlem latitud breitengrad",
    "longitude": "lon lng long boylam longitud langengrad",
    "weekly_demand": "demand demandperweek weeklymeandemand meanweeklydemand talep haftaliktalep",
    "weekly_sd": "sd std stdev stddev standarddeviation demandsd weeklystd weeklystandarddeviation",
    "role": "rol",
    "facility_cost": "",
    "variable_cost": "",
    "capacity": "facilitycapacity bankcapacity",
    "opens": "opensat",
    "closes": "closesat",
    "stop_minutes": "",
    "max_vans": "",
    "platelets_share": "plateletshare",
    "plasma_share": "",
    "reserve": "",
    "today_deliveries": "",
    "today_from": "",
}
# Only units that we would assume anyway: 'Demand (per month)' must not pass for weekly demand.
_UNITS = re.compile(
    r"(units?|bags|per|a(?=week)|week(ly)?|wk|mean|deg(rees?)?|decimal|dd|wgs84|eur|usd|gbp|try"
    r"|tl|hhmm|24h)*([nsew]|north|south|east|west){0,2}"
)
PERCENT = r"percent(?:age|uale)?|pct|prozent|procent|pourcent(?:age)?|porcent(?:aje|agem)|yuzde"
_AS_SHARE = re.compile(rf"(in|as)?({PERCENT})?(of(mean|demand))?$")
_BEDS = re.compile(
    r"beds|^bed(count|capacity)?$|yatak|camas|betten|bedden|leitos|postiletto|^(nb|nombrede)?lits$"
)
_DEVIATION = re.compile(r"^(sd|std|cv|stde?v)$|deviat|deviaz|desvi|ecart|abweich|afwijk|sapma")
_NAMES_HOURS = {
    "opens": "open|apertura|abre|offn|ouver|acilis|earliest",
    "closes": "clos|cierr|chius|schliess|ferme|kapanis|latest",
}
_CLOCK = re.compile(r"\d\d?(:\d\d){1,2}( ?[ap]m)?|\d\d? ?[ap]m", re.IGNORECASE)
_DATE = re.compile(r"\s*\d{1,4}([-/.])(\d\d?|[A-Za-z]{3})\1\d{2,4}(?![\d.])")
_DEGREES = re.compile(r"\d[.,]\d{3}|°")
_ROWS_SEARCHED = 20_000
_COLUMNS_SEARCHED = 2000


@dataclass(frozen=True)
class Header:
    """`positions` has the columns that were found, by our name for them."""

    table: Table
    row: Row
    positions: dict[str, int]

    def text(self, column: str) -> str:
        return clean(self.row.cell(self.positions[column]))

    def title(self, column: str) -> str:
        return f"column {quoted(self.text(column))}"

    def caption(self, column: str) -> str:
        """The header, with what the rows right above and below it add, such as a unit."""
        position, text = self.positions[column], self.text(column)
        # A row with one cell is the table's title, and not a heading over some of its columns.
        above = [
            row
            for row in self.table.head
            if row.number == self.row.number - 1 and (position or any(row.cells[1:]))
        ]
        rows = (*above, self.row, *[self.units] * bool(self.units))
        parts = dict.fromkeys(clean(row.cell(position)) for row in rows if row)
        return " ".join(filter(None, parts)) or text

    @cached_property
    def first_rows(self) -> list[Row]:
        return [row for row in self.table.head if row.number > self.row.number]

    @cached_property
    def units(self) -> Row | None:
        """The row below the header, if it has words where the sites have numbers."""
        if not self.first_rows:
            return None
        row = self.first_rows[0]
        own = {
            column: "" if row.cell(p) == self.row.cell(p) else clean(row.cell(p))
            for column, p in self.positions.items()
        }
        numeric = [own[column] for column in (*COORDINATES, *AMOUNTS) if own.get(column)]
        if not numeric or any(re.match(r"[^\w]*[NSEW]? ?\d", text) for text in numeric):
            return None
        is_worded = all(len(folded(own.get(column, ""))) > 2 for column in REQUIRED[1:])
        is_site = own.get("id", "")[:1].isalnum() and not (is_worded and len(set(numeric)) > 1)
        return None if is_site or any(map(str.isdigit, own.get("id", ""))) else row

    @property
    def unused(self) -> dict[int, str]:
        used, cells = set(self.positions.values()), self.row.cells[:_COLUMNS_SEARCHED]
        return {p: clean(cell) for p, cell in enumerate(cells) if p not in used}

    @property
    def has_pairs(self) -> bool:
        """Whether one column holds both coordinates."""
        return self.positions.get("latitude", -1) == self.positions.get("longitude")

    @cached_property
    def longitude_first(self) -> bool | None:
        cells = [row.cell(self.positions["latitude"]) for row in self.first_rows]
        return longitude_first(self.text("latitude"), cells)


def is_bed_count(header: str) -> bool:
    return bool(_BEDS.search(folded(header)))


def positions_titled(row: Row, title: str) -> list[int]:
    """The columns that a user means by `title`: those spelled just so, or else in any case."""
    exact = [p for p, cell in enumerate(row.cells) if clean(cell) == clean(title)]
    return exact or [p for p, cell in enumerate(row.cells) if folded(cell) == folded(title)]


def titles_in(row: Row) -> str:
    return listed((quoted(clean(cell)) for cell in row.cells if cell.strip()), most=30)


def find_header(
    tables: list[Table], options: SitesFile, faults: Faults, warnings: list[str]
) -> Header:
    """The row, in any of `tables`, that names the most of our columns."""
    columns, required = options.columns, REQUIRED[:-1] if options.has_history else REQUIRED
    table, row = _best_row(tables, columns)
    if filled_width(row.cells) > MAX_COLUMNS:
        raise InputError(f"{table.source}: row {row.number} has over {MAX_COLUMNS:,} columns")
    matches = _matches(row, columns)
    _refuse_history(table, row, matches)
    positions = {column: found[0] for column, found in matches.items() if found}
    for column, found in matches.items():
        if len(found) > 1 and column != "name":
            rivals = listed(f"{quoted(clean(row.cells[p]))} (column {p + 1})" for p in found)
            fix = f"Rename one, or choose with instance.columns.{column}=HEADER"
            faults.add(table.source, f"several columns could be {column}: {rivals}", fix=fix)
    if not positions.keys() & COORDINATES and not (columns.latitude or columns.longitude):
        rest = Header(table, row, positions)
        if len(pairs := pair_columns(rest.unused, rest.first_rows)) == 1:
            positions |= dict.fromkeys(COORDINATES, pairs[0])
    _share_pair_column(Header(table, row, positions))
    missing = [
        column
        for column, chosen in asdict(columns).items()
        if column not in positions and (chosen or column in required)
    ]
    if positions and "weekly_demand" in missing and not columns.weekly_demand:
        missing.remove("weekly_demand")
        position, fix = _instead_of_demand(Header(table, row, positions))
        faults.add(table.source, "there is no column for weekly_demand", fix=fix)
        if position is not None:
            # Go on as if the user had chosen it, so that its faults are in the same list.
            positions["weekly_demand"] = position
    if missing:
        _report_missing(table, row, missing, columns, faults)
    header = Header(table, row, positions)
    if not missing and not header.has_pairs:
        degrees = {column: positions[column] for column in COORDINATES}
        beyond = {len(row.cells) + more: "" for more in (0, 1) if table.sheet}  # a merged header
        positions |= part_columns(degrees, header.unused | beyond, header.first_rows)
    warnings.extend(_near_misses(header, columns))
    return header


def _refuse_history(table: Table, row: Row, matches: dict[str, list[int]]) -> None:
    """Rows of dates with no coordinates are an export of units issued, and may name patients."""
    below = [each.cells[:50] for each in table.head if each.number > row.number][:10]
    others = (cell for cells in below for cell in cells if not _DATE.match(cell))
    has_place = any(map(matches.get, COORDINATES)) or any(map(_DEGREES.search, others))
    if below and not has_place and all(any(map(_DATE.match, cells)) for cells in below):
        raise InputError(
            f"{table.source}: it has dates, and no column for latitude and longitude. If these are "
            "the units that you issued, give it as instance.history, and a list of sites as "
            "instance.path. If they are sites, add instance.columns.latitude=HEADER and "
            "instance.columns.longitude=HEADER"
        )


def _share_pair_column(header: Header) -> None:
    """A column that is named for one coordinate may hold the other too."""
    found = [header.positions[column] for column in COORDINATES if column in header.positions]
    if len(found) == 1 and pair_columns({found[0]: "position"}, header.first_rows):
        header.positions.update(dict.fromkeys(COORDINATES, found[0]))


def _best_row(tables: list[Table], columns: Columns) -> tuple[Table, Row]:
    def rank(row: Row) -> tuple[int, int]:
        row = Row(row.number, row.cells[:_COLUMNS_SEARCHED])
        found = {column for column, positions in _matches(row, columns).items() if positions}
        required = len(found.intersection(REQUIRED))
        if len(found) >= 2:
            return required, 2000 + len(found)
        if len(row.cells) == 1 and _holds_several_headers(row.cells[0]):
            return required, 1000
        texts = sum(1 for cell in row.cells[:200] if cell.strip() and not readings(cell))
        return required, texts + (len(row.cells) > 1) * 2

    best = [(table, max(table.head, key=rank)) for table in tables]
    complete = [table.sheet for table, row in best if table.sheet and rank(row)[0] == len(REQUIRED)]
    if len(complete) > 1:
        raise InputError(
            f"{tables[0].source.rpartition(', sheet ')[0]}: several sheets hold sites: "
            f"{listed(map(quoted, complete))}. Choose with instance.sheet=NAME"
        )
    return max(best, key=lambda pair: rank(pair[1]))


def _holds_several_headers(cell: str) -> bool:
    """Whether it is a whole header row, whose separator is not one that we know."""
    names = [{column, *_ALIASES[column].split()} for column in ("id", *COORDINATES)]
    return all(spellings.intersection(words(cell)) for spellings in names)


def _key(header: str) -> str:
    name, unit = re.split(r"[(\[]|$", header[:200], maxsplit=1)
    return folded(name if _UNITS.fullmatch(folded(unit)) else header[:200])


def _matches(row: Row, columns: Columns) -> dict[str, list[int]]:
    """For each of our columns, the positions that could be it. Its own name beats an alias."""
    matches = {
        column: positions_titled(row, chosen) if chosen else []
        for column, chosen in asdict(columns).items()
        if chosen is not None
    }
    # One column can be both the id and the name, but has no other second job.
    taken = {p for column, found in matches.items() if column not in ("id", "name") for p in found}
    keys = {p: _key(cell) for p, cell in enumerate(row.cells) if cell and p not in taken}
    for column, aliases in _ALIASES.items():
        if column in matches:
            continue
        own, others = folded(column), aliases.split()
        found = [p for p, key in keys.items() if key == own]
        found = found or [p for p, key in keys.items() if key in others]
        if column == "weekly_sd" and not found:
            found = [p for p, key in keys.items() if _AS_SHARE.sub("", key) in (own, *others)]
        matches[column] = found
    return matches


def _instead_of_demand(header: Header) -> tuple[int | None, str]:
    """A column that weekly demand could be worked out from, if one has numbers, and the advice."""
    unused = header.unused
    periods = {p: period for p, title in unused.items() if (period := period_named(title))}
    beds = [p for p, title in unused.items() if is_bed_count(title)]
    # 'Year' or 'Opening days' names a period too, but no demand.
    uses = [p for p in periods if _is_demand_per_period(unused[p]) and p not in beds]
    for position in (p for p in (*uses, *beds) if _has_amounts(header, p)):
        key = f"instance.columns.weekly_demand={quoted(unused[position])}"
        if position in beds:
            factor = "instance.demand_factor=UNITS_A_WEEK_PER_BED"
            return position, f"To estimate it from beds, add {key} and {factor}"
        period = periods[position]
        factor = "" if period == WEEK else f" {period.factor_key}"
        return position, (
            f"If {quoted(unused[position])} is the units per {period.name}, add {key}{factor}"
        )
    if empty := [quoted(unused[p]) for p in (*uses, *beds)]:
        return None, (
            f"Nor can it be estimated, as {listed(empty)} is empty. Add a column weekly_demand, "
            "with each hospital's units a week"
        )
    return None, (
        f"Row {header.row.number} has {titles_in(header.row)}. Add one, with each hospital's units "
        "a week, name yours with instance.columns.weekly_demand=HEADER, or fit it to the units "
        "that you issued, with instance.history=FILE"
    )


def _is_demand_per_period(title: str) -> bool:
    return bool(
        re.search(
            r"demand|unit|usage|use|issue|transfus|consum|consom|bedarf|verbrauch|talep|besoin"
            r"|fabbisogno|vraag|unidad|bags|rbc|blood",
            folded(title),
        )
    )


def _has_amounts(header: Header, position: int) -> bool:
    rows = islice(header.table.rows_after(header.row.number), _ROWS_SEARCHED)
    return any(re.match(r"[^-]*[1-9]", row.cell(position)) for row in rows)


def _report_missing(
    table: Table, row: Row, missing: list[str], columns: Columns, faults: Faults
) -> None:
    wanted = [
        f"{quoted(chosen)} (instance.columns.{column})"
        if (chosen := getattr(columns, column))
        else column
        for column in missing
    ]
    titles = titles_in(row)
    fix = f"Row {row.number} has {titles}. Name yours with instance.columns.{missing[0]}=HEADER"
    if len(row.cells) == 1:
        fix = (
            f"Row {row.number} is one cell, {titles}. Separate cells by commas, semicolons or tabs"
        )
    elif 2 * sum(bool(readings(cell)) for cell in row.cells[:200]) >= len(row.cells[:200]):
        fix = f"Row {row.number} has {titles}. Put a row of headers above the data"
    if table.warning:
        fix += f". {table.warning.rstrip('.')}"
    faults.add(table.source, f"there is no column for {', '.join(wanted)}", fix=fix)


def _near_misses(header: Header, columns: Columns) -> Iterator[str]:
    """A mistyped optional header would otherwise be dropped without a word."""
    titles = (title for title in header.unused.values() if not is_bed_count(title))
    unused = {folded(re.split(r"[(\[]", title)[0]): title for title in titles}
    for column, chosen in asdict(columns).items():
        if chosen is not None or column in (*header.positions, "name"):
            continue
        close = [unused[key] for key in get_close_matches(folded(column), unused, n=1, cutoff=0.82)]
        if column in _NAMES_HOURS:  # 'Open' and 'Closed' are more often a status or a date
            close = _times(header, _NAMES_HOURS[column])
        if column == "weekly_sd":
            close += _deviations(header)
        if close:
            yield (
                f"{header.table.source}: column {quoted(close[0])} is not used. "
                f"If it is {column}, add instance.columns.{column}={quoted(close[0])}."
            )


def _times(header: Header, name: str) -> list[str]:
    return [
        title
        for position, title in header.unused.items()
        if re.search(name, folded(title))
        and any(_CLOCK.fullmatch(clean(row.cell(position))) for row in header.first_rows)
    ]


def _deviations(header: Header) -> list[str]:
    return [
        title
        for position, title in header.unused.items()
        if any(map(_DEVIATION.search, words(title)))
        and any(rough_value(row.cell(position).rstrip("% ")) for row in header.first_rows)
    ]
