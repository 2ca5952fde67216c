"""Reads a plan from the sheets 'Routes' and 'Banks' of plan.xlsx, after someone has edited them.

The sheet 'Vehicles' says which trips a week are each kind's usual ones.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from scndp.framework import InputError
from scndp.problems.io.tables.archive import MAX_WORKBOOK_BYTES
from scndp.problems.io.tables.cells import IdMatcher, clean, folded, readings
from scndp.problems.io.tables.faults import Faults
from scndp.problems.io.tables.files import open_tables
from scndp.problems.io.tables.table import RowLimit, Table
from scndp.problems.io.tables.text import label
from scndp.problems.model.instance import MAX_SITES
from scndp.problems.model.plan import Plan, Route
from scndp.problems.model.wording import listed, printable, quoted

# At worst each site has a route to itself, of three rows, in both fleets.
_MAX_ROWS = 6 * MAX_SITES
_ROUTE_COLUMNS = ("fleet", "route", "id")
_TRIPS, _USUAL_TRIPS = "tripsaweek", "usualtripsaweek"
_OPTIONAL_COLUMNS = ("stop", "vehicle", _TRIPS)


@dataclass(frozen=True)
class _Stop:
    row: int
    order: float
    id: str
    #: These two hold for the whole route, and may stand in any of its rows.
    vehicle: str
    trips: float | None


@dataclass(frozen=True)
class _Route:
    row: int
    sites: Route
    vehicle: str
    trips: float | None


def read_plan_workbook(
    path: Path, site: Callable[[str], str], warn: Callable[[str], object]
) -> Plan:
    """`site` gives the id that a cell stands for."""
    faults = Faults()
    with open_tables(path, MAX_WORKBOOK_BYTES) as tables:
        sheets = {folded(table.sheet or ""): table for table in tables}
        fitting = (table for table in tables if _header(table, _ROUTE_COLUMNS))
        sheet = sheets.get("routes") or next(fitting, None)
        if sheet is None:
            raise InputError(f"{label(path)}: a plan needs the sheet 'Routes', as in plan.xlsx")
        usual_trips = _usual_trips(sheets.get("vehicles"))
        stops = _stops(sheet, site, IdMatcher(["truck", "van", *usual_trips]), faults)
        banks = None
        if "banks" in sheets:
            cells = (row["id"] for _, row in _records(sheets["banks"], ("id",)))
            banks = tuple(site(cell) for cell in cells if clean(cell))
    routes: dict[str, list[_Route]] = {"truck": [], "van": []}
    main_banks = _main_banks(stops)
    origins = {"van": (*(banks or ()), *main_banks), "truck": main_banks}
    for (fleet, number), rows in stops.items():
        name = f"{fleet} route {printable(number)}"
        if len(rows) == 1:
            fix = "A route starts with its origin, and then has its stops"
            faults.add(sheet.source, "routes have only one row", f"row {rows[0].row} ({name})", fix)
            continue
        route, notes = _route(rows, origins[fleet])
        vehicle = _agreed(rows, "vehicle", name, sheet.source, faults) or fleet
        trips = _agreed(rows, "trips", name, sheet.source, faults) or usual_trips.get(vehicle)
        if fleet == "van" and trips != usual_trips.get(vehicle):
            notes.append("runs as often as the settings say: 'Trips a week' is for trucks only")
        for note in notes:
            warn(f"{sheet.source}: {name} {note}.")
        if route:
            routes[fleet].append(_Route(rows[0].row, route, vehicle, trips))
    trucks, vans = routes["truck"], routes["van"]
    has_trips = any(route.trips != usual_trips.get(route.vehicle) for route in trucks)
    for untimed in (route for route in trucks if has_trips and route.trips is None):
        fix = "Fill it in for every truck route"
        faults.add(sheet.source, "column 'Trips a week' is blank", f"row {untimed.row}", fix)
    faults.raise_if_any()
    if banks is None:
        supplied = [bank for route in trucks for bank in route.sites[1:-1]]
        with_vans = [route.sites[0] for route in vans if route.sites[0] not in main_banks]
        banks = tuple(dict.fromkeys(supplied + with_vans))
        if vanless := set(banks) - set(with_vans):
            warn(
                f"{label(path)} has no sheet 'Banks', so truck stops that send no vans were taken "
                f"for banks too: {listed(quoted(bank) for bank in banks if bank in vanless)}. "
                "To supply them directly, list the banks in that sheet, under 'Id'."
            )
    return Plan(
        banks,
        tuple(route.sites for route in trucks),
        tuple(route.sites for route in vans),
        truck_vehicles=_vehicles(trucks, "truck"),
        truck_trips=tuple(route.trips for route in trucks if has_trips and route.trips),
        van_vehicles=_vehicles(vans, "van"),
    )


def _vehicles(routes: list[_Route], fleet: str) -> tuple[str, ...]:
    """As in plan.json, the list is empty if every entry is the default."""
    names = tuple(route.vehicle for route in routes)
    return () if set(names) == {fleet} else names


def _agreed(rows: list[_Stop], field: str, route: str, source: str, faults: Faults) -> Any:
    """What a route's rows give for a field of the whole route; None if they leave it blank."""
    given = {getattr(row, field): row.row for row in rows if getattr(row, field)}
    if len(given) > 1:
        column = "Vehicle" if field == "vehicle" else "Trips a week"
        place = f"{route} (rows {' and '.join(map(str, given.values()))})"
        fix = "Give it once, in the route's first row"
        faults.add(source, f"a route's rows differ in column '{column}'", place, fix)
    return next(iter(given), None)


def _usual_trips(sheet: Table | None) -> dict[str, float | None]:
    columns = ("vehicle", _USUAL_TRIPS)
    if sheet is None or not _header(sheet, columns):
        return {}
    rows = (row for _, row in _records(sheet, columns))
    return {clean(row["vehicle"]): _number(row[_USUAL_TRIPS]) for row in rows}


def _number(cell: str) -> float | None:
    return min(readings(cell).values(), default=None)


def _header(table: Table, required: tuple[str, ...]) -> tuple[int, list[str]] | None:
    rows = ((row.number, [folded(cell) for cell in row.cells]) for row in table.head)
    return next(((number, keys) for number, keys in rows if set(required) <= set(keys)), None)


def _records(table: Table, required: tuple[str, ...]) -> Iterator[tuple[int, dict[str, str]]]:
    header = _header(table, required)
    if header is None:
        names = ", ".join(name.title() for name in required)
        raise InputError(f"{table.source}: found no header row with {names}")
    number, keys = header
    positions = {key: keys.index(key) for key in (*required, *_OPTIONAL_COLUMNS) if key in keys}
    rows = table.rows_after(number)
    for row in islice(rows, _MAX_ROWS):
        yield row.number, {key: row.cell(position) for key, position in positions.items()}
    if next(rows, None):
        raise RowLimit(_MAX_ROWS).passed_by(table.source)


def _stops(
    sheet: Table, site: Callable[[str], str], vehicles: IdMatcher, faults: Faults
) -> dict[tuple[str, str], list[_Stop]]:
    """Each route's rows. An inserted row takes what it leaves blank from the row above."""
    stops: dict[tuple[str, str], list[_Stop]] = defaultdict(list)
    fleet = route = ""
    for number, row in _records(sheet, _ROUTE_COLUMNS):
        if not clean(row["id"]):
            continue
        fleet = folded(row["fleet"]).removesuffix("s") or fleet
        as_number = _number(row["route"])
        route = (
            clean(row["route"]).casefold() if as_number is None else f"{as_number:.15g}"
        ) or route
        typed, vehicle, typed_trips = (row.get(column, "") for column in _OPTIONAL_COLUMNS)
        order, trips = _number(typed), _number(typed_trips)
        if fleet not in ("truck", "van"):
            place = f"row {number} ({quoted(row['fleet'])})"
            faults.add(sheet.source, "column 'Fleet' is neither truck nor van", place)
        elif not route:
            faults.add(sheet.source, "column 'Route' is blank", f"row {number}")
        elif order is None and clean(typed) and not typed.startswith("="):
            place = f"row {number} ({quoted(typed)})"
            faults.add(sheet.source, "column 'Stop' is not a number", place)
        elif clean(typed_trips) and not 0 < (trips or 0) < math.inf:
            place, fix = f"row {number} ({quoted(typed_trips)})", "Type 7 for every day"
            faults.add(sheet.source, "column 'Trips a week' is not a number above 0", place, fix)
        else:
            earlier = stops[fleet, route]
            if order is None:
                order = earlier[-1].order if earlier else -float("inf")
            vehicle = vehicles.find(vehicle) or clean(vehicle)
            earlier.append(_Stop(number, order, site(row["id"]), vehicle, trips))
    return stops


def _main_banks(stops: dict[tuple[str, str], list[_Stop]]) -> tuple[str, ...]:
    """The sites that truck routes start from."""
    trucks = (rows for (fleet, _), rows in stops.items() if fleet == "truck")
    return tuple(min(rows, key=lambda stop: stop.order).id for rows in trucks)


def _route(rows: list[_Stop], origins: tuple[str, ...]) -> tuple[Route | None, list[str]]:
    """The route, or None if it has lost all its stops, and what had to be interpreted.

    `origins` are the sites that this fleet's routes may start from.
    """
    ordered = sorted(rows, key=lambda stop: stop.order)
    sites = [stop.id for stop in ordered]
    notes = []
    if ordered != rows:
        notes.append("follows the numbers in column 'Stop', not the order of its rows")
    if sites[0] != sites[-1]:
        twice = [site for site, count in Counter(sites).items() if count == 2]
        if len(twice) == 1 and twice[0] in (sites[0], sites[-1], *origins):
            # A stop from another route has kept its number, which lies beyond this route's ends.
            sites = [twice[0], *(site for site in sites if site != twice[0]), twice[0]]
            notes.append(f"was taken to start and end at {quoted(twice[0])}")
        elif sites[-1] not in origins:
            sites.append(sites[0])
            notes.append(f"was taken to return to {quoted(sites[0])}")
    if len(sites) == 2 and sites[0] == sites[1]:
        return None, ["has no stops, and was left out"]
    return tuple(sites), notes
