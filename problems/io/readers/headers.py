"""Finds the header of a sites table, and which of its columns are ours."""

import re
from dataclasses import asdict, dataclass
from difflib import get_close_matches

from scndp.framework import InputError
from scndp.problems.io.readers.cells import clean, folded, readings
from scndp.problems.io.readers.faults import Faults
from scndp.problems.io.readers.options import Columns
from scndp.problems.io.readers.table import Row, Table
from scndp.problems.model.wording import listed, quoted

REQUIRED = ("id", "latitude", "longitude", "weekly_demand")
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
}
# Only units that we would assume anyway: 'Demand (per month)' must not pass for weekly demand.
_UNITS = re.compile(
    r"(units?|bags|per|a|week(ly)?|wk|mean|deg(rees?)?|decimal|dd|wgs84|n|e|eur|usd|gbp|try|tl)*"
)
_BEDS = re.compile(r"beds|^bed(count|capacity)?$|yatak|camas|betten|^lits$")


@dataclass(frozen=True)
class Header:
    """`positions` has the columns that were found, by our name for them."""

    table: Table
    row: Row
    positions: dict[str, int]

    def title(self, column: str) -> str:
        return f"column {quoted(clean(self.row.cells[self.positions[column]]))}"


def is_bed_count(header: str) -> bool:
    return bool(_BEDS.search(folded(header)))


def find_header(
    tables: list[Table], columns: Columns, faults: Faults, warnings: list[str]
) -> Header:
    """The row, in any of `tables`, that names the most of our columns."""
    table, row = _best_row(tables, columns)
    matches = _matches(row, columns)
    positions = {column: found[0] for column, found in matches.items() if found}
    titles = [clean(cell) for cell in row.cells]
    for column, found in matches.items():
        if len(found) > 1 and column != "name":
            rivals = listed(f"{quoted(titles[p])} (column {p + 1})" for p in found)
            fix = f"Rename one, or choose with instance.columns.{column}=HEADER"
            faults.add(table.source, f"several columns could be {column}: {rivals}", fix=fix)
    missing = [
        column
        for column, chosen in asdict(columns).items()
        if column not in positions and (chosen or column in REQUIRED)
    ]
    beds = [position for position, title in enumerate(titles) if is_bed_count(title)]
    if beds and "weekly_demand" in missing and not columns.weekly_demand:
        # Go on as if the user had chosen it, so that its faults are in the same list.
        missing.remove("weekly_demand")
        positions["weekly_demand"] = beds[0]
        faults.add(
            table.source,
            "there is no weekly_demand column",
            fix=f"To estimate it from beds, add instance.columns.weekly_demand="
            f"{quoted(titles[beds[0]])} and instance.demand_factor=UNITS_A_WEEK_PER_BED",
        )
    if missing:
        _report_missing(table, row, missing, columns, faults)
    header = Header(table, row, positions)
    warnings.extend(_near_misses(header, columns))
    return header


def _best_row(tables: list[Table], columns: Columns) -> tuple[Table, Row]:
    def rank(row: Row) -> tuple[int, int]:
        found = {column for column, positions in _matches(row, columns).items() if positions}
        words = sum(1 for cell in row.cells[:200] if cell.strip() and not readings(cell))
        looks_like_header = (
            words + (len(row.cells) > 1) * 2 if len(found) < 2 else 1000 + len(found)
        )
        return len(found.intersection(REQUIRED)), looks_like_header

    best = [(table, max(table.head, key=rank)) for table in tables]
    complete = [table.sheet for table, row in best if table.sheet and rank(row)[0] == len(REQUIRED)]
    if len(complete) > 1:
        raise InputError(
            f"{tables[0].source.rpartition(', sheet ')[0]}: several sheets hold sites: "
            f"{listed(map(quoted, complete))}. Choose with instance.sheet=NAME"
        )
    return max(best, key=lambda pair: rank(pair[1]))


def _key(header: str) -> str:
    name, unit = re.split(r"[(\[]|$", header[:200], maxsplit=1)
    return folded(name if _UNITS.fullmatch(folded(unit)) else header[:200])


def _matches(row: Row, columns: Columns) -> dict[str, list[int]]:
    """For each of our columns, the positions that could be it. Its own name beats an alias."""
    matches: dict[str, list[int]] = {}
    for column, chosen in asdict(columns).items():
        if chosen is not None:
            exact = [p for p, cell in enumerate(row.cells) if clean(cell) == clean(chosen)]
            loose = [p for p, cell in enumerate(row.cells) if folded(cell) == folded(chosen)]
            matches[column] = (exact or loose) if chosen else []
    # One column can be both the id and the name, but has no other second job.
    taken = {p for column, found in matches.items() if column not in ("id", "name") for p in found}
    keys = {p: _key(cell) for p, cell in enumerate(row.cells) if cell and p not in taken}
    for column, aliases in _ALIASES.items():
        if column not in matches:
            own = [p for p, key in keys.items() if key == folded(column)]
            others = aliases.split()
            matches[column] = own or [p for p, key in keys.items() if key in others]
    return matches


def _report_missing(
    table: Table, row: Row, missing: list[str], columns: Columns, faults: Faults
) -> None:
    wanted = [
        f"{quoted(chosen)} (instance.columns.{column})"
        if (chosen := getattr(columns, column))
        else column
        for column in missing
    ]
    titles = listed((quoted(clean(cell)) for cell in row.cells if cell.strip()), most=30)
    fix = f"Row {row.number} has {titles}. Name yours with instance.columns.{missing[0]}=HEADER"
    if len(row.cells) == 1:
        fix = (
            f"Row {row.number} is one cell, {titles}. Separate cells by commas, semicolons or tabs"
        )
    elif 2 * sum(bool(readings(cell)) for cell in row.cells) >= len(row.cells):
        fix = f"Row {row.number} has {titles}. Put a row of headers above the data"
    if table.warning:
        fix += f". {table.warning.rstrip('.')}"
    faults.add(table.source, f"there is no column for {', '.join(wanted)}", fix=fix)


def _near_misses(header: Header, columns: Columns) -> list[str]:
    """A mistyped optional header would otherwise be dropped without a word."""
    unused = {
        folded(re.split(r"[(\[]", cell)[0]): cell
        for position, cell in enumerate(header.row.cells)
        if position not in header.positions.values()
    }
    return [
        f"{header.table.source}: column {quoted(unused[close])} is not used. "
        f"If it is {column}, add instance.columns.{column}={quoted(clean(unused[close]))}."
        for column, chosen in asdict(columns).items()
        if chosen is None and column not in (*header.positions, "name")
        for close in get_close_matches(folded(column), unused, n=1, cutoff=0.82)
    ]
