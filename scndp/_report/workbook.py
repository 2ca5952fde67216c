"""plan.xlsx. `start=` reads its sheets Banks, Routes and Vehicles back, edited or not."""

import io
import math
from collections.abc import Iterator
from itertools import accumulate, pairwise

from xlsxwriter import Workbook

from scndp._outcome import Outcome
from scndp._report import headline, simulated, stock, summary, supply, today
from scndp._report.assumptions import assumptions
from scndp._report.changes import describe_changes
from scndp._report.sheets import (
    CENTS,
    DEGREES,
    PERCENT,
    TENTHS,
    TEXT,
    WHOLE,
    Column,
    Heading,
    Row,
    add_summary,
    add_table,
    add_warning,
    break_pages,
    shade_rows,
)
from scndp._report.text import printable
from scndp._report.timetable import Trip, Trips, drivers_warning, is_timed, opening_hours
from scndp.problems.model.instance import Instance
from scndp.problems.simulation.results import Figures

_ID, _NAME = Column("Id", TEXT), Column("Name", TEXT, 42)
_DEMAND = Column("Weekly demand", TENTHS)
_SUPPLY = Column("Supply", TEXT, 20)
_BANKS = (
    _ID,
    _NAME,
    Column("Hospitals", WHOLE),
    _DEMAND,
    Column("Safety stock", TENTHS),
    Column("Order-up-to level", TENTHS),
    Column("Longest drive to a hospital, minutes", TENTHS, 24),
    Column("Main bank", TEXT),
    Column("Truck days", TEXT, 22),
)
_HOSPITALS = (
    _ID,
    _NAME,
    _SUPPLY,
    Column("Bank", TEXT),
    Column("Bank name", TEXT, 42),
    Column("Van route", WHOLE),
    _DEMAND,
    Column("Weekly sd", TENTHS),
    Column("Km from bank", TENTHS),
    Column("Minutes from bank", TENTHS),
    Column("Main bank", TEXT),
    Column("Truck route", WHOLE),
)
_DELIVERIES = (
    Column("Delivery days", TEXT, 22),
    Column("Opening hours", TEXT, 18),
    Column("Nearest source", TEXT, hint="The bank or main bank with the quickest drive."),
    Column("Emergency drive, minutes", TENTHS, 18),
    Column("Reserve", TENTHS, hint="Units of O- red cells, kept apart for emergencies."),
    Column("On call", TEXT, hint="Products that its stock does not hold, and that are fetched."),
)
_TODAY = (
    _ID,
    _NAME,
    Column("Change", TEXT, 24),
    Column("Today", TEXT, 52),
    Column("This plan", TEXT, 52),
    Column("Emergency drive today, minutes", TENTHS, 22),
    Column("Emergency drive, minutes", TENTHS, 20),
    Column("On call today", TEXT),
    Column("On call", TEXT),
)
_UNITS = (
    Column("Predicted expired a week", CENTS, 20),
    Column("Predicted short a week", CENTS, 20),
    Column("Predicted on call a week", CENTS, 20),
    Column("Km of a fetch", TENTHS, hint="From the nearest main bank."),
)
_SIMULATED = ("stock_cost", "held", "expired", "short", "fill_rate", "on_call_units")
_ROUTES = (
    Column("Fleet", TEXT, 10),
    Column("Route", WHOLE, 11),
    Column(
        "Stop", "General", 10, "Sets the order of a route. Type 2.5 for a stop between 2 and 3."
    ),
    _ID,
    _NAME,
    Column("Delivered", TENTHS),
    Column("Load on leaving", TENTHS),
    Column("Km so far", TENTHS),
    Column("Minutes on arrival", TENTHS),
    Column("Vehicle", TEXT, hint="In a route's first row: a name from the sheet Vehicles."),
    Column("Trips a week", "General", hint="In a truck route's first row. Blank is the usual."),
)
_TIMETABLE = (
    Column("Route", TEXT, 11, "This sheet is not read back. To change the plan, edit Routes."),
    Column("Vehicle", TEXT, 12),
    Column("Days", TEXT, 24),
    Column("Stop", WHOLE, 9),
    Column("Id", TEXT, 12),
    _NAME,
    Column("Opening hours", TEXT, 17),
    Column("Arrive", TEXT, 11),
    Column("Wait, minutes", WHOLE, 12),
    Column("Deliver", TEXT, 12),
    Column("Leave", TEXT, 11),
    Column("Units", WHOLE, 10, "On a typical trip. The day's order will differ."),
    Column("Units on board", WHOLE, 12),
)
_VEHICLES = (
    Column("Vehicle", TEXT),
    Column("Fleet", TEXT),
    Column("Usual trips a week", "General", hint="For a route that gives none of its own."),
    Column("Routes", WHOLE),
    Column("Km a week", TENTHS),
    Column("Hours a week", TENTHS),
    Column("Largest load", TENTHS),
    Column("Capacity", TENTHS),
)
_ASSUMPTIONS = (
    Column("Topic", TEXT, 20),
    Column("Assumption", TEXT, 50),
    Column("Value", TEXT, 40),
    Column("Key", TEXT, 42),
    Column("Remark", TEXT, 20),
)


def plan_xlsx(outcome: Outcome, trips: Trips) -> bytes:
    content = io.BytesIO()
    axes = ("Latitude", "Longitude") if outcome.instance.geographic else ("Y", "X")
    position = [Column(axis, DEGREES) for axis in axes]
    with Workbook(content, {"in_memory": True}) as book:
        add_summary(book, _summary_rows(outcome))
        add_table(book, "Banks", _BANKS, _bank_rows(outcome, trips))
        columns = (*_HOSPITALS, *position, *_DELIVERIES)
        add_table(book, "Hospitals", columns, _hospital_rows(outcome, trips))
        add_table(book, "Routes", _ROUTES, _route_rows(outcome.instance, trips))
        shade_rows(book, "Routes", zero_in="C", last_column="K")
        if is_timed(outcome.instance):
            add_table(book, "Timetable", _TIMETABLE, _timetable_rows(trips))
            add_warning(book, "Timetable", _TIMETABLE, drivers_warning(outcome))
            shade_rows(book, "Timetable", zero_in="D", last_column="M")
            break_pages(book, "Timetable", (len(trip.calls) for trip in trips.values()))
        add_table(book, "Vehicles", _VEHICLES, _vehicle_rows(outcome.instance, trips))
        if stock.has_levels(outcome):
            add_table(book, "Stock levels", *_levels_table(outcome))
        if changes := today.changes_by_hospital(outcome):
            add_table(book, "Changes from today", _TODAY, map(_change_row, changes))
        if outcome.simulation:
            add_table(book, "Simulation", *_simulation_table(outcome))
        add_table(book, "Assumptions", _ASSUMPTIONS, _assumption_rows(outcome))
    return content.getvalue()


def _summary_rows(outcome: Outcome) -> Iterator[Row]:
    instance, evaluation = outcome.instance, outcome.evaluation
    verdict, baseline = headline.verdict(outcome), outcome.baseline
    yield [f"Blood bank network plan: {instance.name}"]
    yield [Heading(verdict.headline)]
    remarks = (
        verdict.detail,
        summary.optimality(outcome),
        *summary.advice(outcome),
        *summary.basis(outcome),
        *summary.caveats(outcome),
        supply.emergency_warning(outcome),
        today.count_sentence(changed) if (changed := today.changes_by_hospital(outcome)) else None,
        supply.largest_by_van(outcome),
        *stock.fetch_sentences(outcome),
    )
    yield from ([remark] for remark in remarks if remark)
    yield []
    compared = [headline.baseline_label(baseline), "Difference"] if baseline else []
    title = "Weekly cost" if instance.geographic else "Cost"
    title += ", as the model prices it" if outcome.simulation else ""
    yield [Heading(title), "This plan", *compared]
    for key, label, plan, current in summary.cost_parts(outcome):
        comparison = [] if current is None else [current, plan - current]
        yield [Heading(label) if key == "total" else label, plan, *comparison]
    yield []
    counts = supply.way_counts(outcome)
    yield ["Hospitals", supply.hospital_count(outcome)]
    yield ["Hospitals served by van", counts["van"]]
    yield ["Hospitals supplied directly", counts["direct"]]
    yield ["Local banks", len(evaluation.banks)]
    yield ["Truck routes", len(evaluation.truck_routes)]
    yield ["Van routes", len(evaluation.van_routes)]
    if systems := stock.predicted_systems(outcome):
        yield ["Predicted units held", *(system.held for system in systems)]
        yield ["Predicted units expired a week", *(system.expired for system in systems)]
        yield ["Predicted units short a week", *(system.short for system in systems)]
        yield ["Predicted units on call a week", *(system.on_call_units for system in systems)]
    else:
        theirs = stock.safety_stock(baseline.evaluation) if baseline else None
        yield ["Safety stock, units", stock.safety_stock(evaluation), theirs]
    todays_faults = baseline.broken_rules if baseline and baseline.is_today else ()
    changes = describe_changes(instance, outcome.start, outcome.plan) if outcome.start else []
    for heading, lines in (
        ("Broken rules", [rule.message for rule in evaluation.broken_rules]),
        ("What changed from the starting plan", changes),
        ("Rules that today's network breaks", [rule.message for rule in todays_faults]),
        ("What is left out", list(summary.left_out(outcome)) * instance.geographic),
        ("Notes", outcome.notes),
        ("What was read", outcome.reading),
    ):
        if lines:
            yield []
            yield [Heading(heading)]
            yield from ([line] for line in lines)


def _name(instance: Instance, site_id: str) -> str | None:
    return printable(instance.site(site_id).name) or None


def _bank_rows(outcome: Outcome, trips: Trips) -> Iterator[Row]:
    instance, supplied = outcome.instance, supply.supplies(outcome.instance, outcome.plan)
    for bank in outcome.evaluation.banks:
        names, own = (bank.id, _name(instance, bank.id)), supplied[bank.id]
        hospitals = supply.hospitals_of(instance, bank)
        units = (bank.weekly_demand, bank.safety_stock, bank.order_up_to)
        days = trips[own.route].days if own.route else None
        yield [*names, hospitals, *units, bank.reach_minutes, own.main_bank, days]


def _hospital_rows(outcome: Outcome, trips: Trips) -> Iterator[Row]:
    instance = outcome.instance
    on_call = stock.on_call_by_site(instance, outcome.evaluation)
    for site, supplied, from_stock, emergency in supply.hospitals(instance, outcome.plan):
        at = instance.index[site.id]
        demand = (float(instance.demand[at]), math.sqrt(instance.variance[at]))
        source: Row = ("No supply", None, None, None)
        truck: Row = (None, None)
        if supplied:
            way, bank, main_bank, truck_route, van_route = supplied
            source = (supply.WAY_LABELS[way], bank, bank and _name(instance, bank), van_route)
            truck = (main_bank, truck_route)
        yield [
            *(site.id, _name(instance, site.id), *source, *demand),
            *((from_stock.km, from_stock.minutes) if from_stock else (None, None)),
            *(*truck, site.latitude, site.longitude),
            trips[supplied.route].days if supplied and supplied.route else None,
            opening_hours(instance, site),
            *((emergency.source.id, emergency.minutes) if emergency else (None, None)),
            *(float(instance.reserve[at]), on_call[site.id]),
        ]


def _change_row(change: today.Change) -> Row:
    site, what, old, new, _ = change
    figures = (old.emergency_minutes, new.emergency_minutes, old.on_call, new.on_call)
    return [site.id, printable(site.name), what, old.text, new.text, *figures]


def _levels_table(outcome: Outcome) -> tuple[list[Column], list[Row]]:
    """A row for each stock, and a column for each product and group."""
    instance, evaluation, rows = outcome.instance, outcome.evaluation, list[Row]()
    hint = "The order-up-to level, in units. A blank is a group that is not stocked here."
    groups = [Column(stock.group_title(group), WHOLE, 13, hint) for group in instance.blood_groups]
    supplied = supply.supplies(instance, outcome.plan)
    for each, held in zip(evaluation.stocks, stock.contents_of(instance, evaluation), strict=True):
        way = supply.WAY_LABELS[supplied[each.id].way] if each.id in supplied else "Main bank"
        names, levels = (each.id, _name(instance, each.id), way), stock.levels_of(instance, held)
        refills = (held.reserve, each.supply.trips_per_week)
        units = (held.expired, held.short, held.on_call_units, held.fetch_km)
        rows.append([*names, each.weekly_demand, *levels, *refills, *units])
    refill_columns = (Column("Reserve", TENTHS, 12), Column("Refills a week", "General", 12))
    return [_ID, _NAME, _SUPPLY, _DEMAND, *groups, *refill_columns, *_UNITS], rows


def _simulation_table(outcome: Outcome) -> tuple[list[Column], list[Row]]:
    """For each system: its totals, each group and each stock, with the ends of their intervals."""
    columns = [Column("System", TEXT), _ID, _NAME, Column("Group", TEXT)]
    for name in _SIMULATED:
        label, style = simulated.FIGURE_LABELS[name], PERCENT if "rate" in name else CENTS
        columns += [Column(label + end, style, 18) for end in ("", ", low", ", high")]

    def cells(figures: Figures) -> list[float]:
        return [end for name in _SIMULATED for end in simulated.shown(figures, name)]

    instance, rows = outcome.instance, list[Row]()
    for label, system in simulated.systems(outcome).items():
        rows.append([label, None, "All stocks", "all", *cells(system.figures)])
        for group in system.groups:
            rows.append([label, None, "All stocks", group.group.label, *cells(group.figures)])
        for each in system.stocks:
            rows.append([label, each.id, _name(instance, each.id), "all", *cells(each.figures)])
    return columns, rows


def _route_rows(instance: Instance, trips: Trips) -> Iterator[Row]:
    for trip in trips.values():
        route = trip.route
        driven = [route.vehicle, route.trips_per_week if trip.fleet == "truck" else None]
        for stop, row in enumerate(_stop_rows(instance, trip)):
            yield [trip.fleet, trip.number, stop, *row, *(() if stop else driven)]


def _stop_rows(instance: Instance, trip: Trip) -> Iterator[Row]:
    roads, sites, departure = instance.km_of(trip.fleet), trip.route.sites, trip.visits[0].leaves
    legs = pairwise(instance.index[site] for site in sites)
    kms = accumulate((float(roads[leg]) for leg in legs), initial=0.0)
    loads = accumulate(trip.deliveries, lambda a, b: max(0.0, a - b), initial=trip.route.load)
    columns = (sites, [None, *trip.deliveries, None], [*loads, None], kms, trip.visits)
    for site, delivered, load, km, visit in zip(*columns, strict=True):
        minutes = visit.arrives - departure if km < math.inf else math.inf
        yield [site, _name(instance, site), delivered, load, km, minutes]


def _timetable_rows(trips: Trips) -> Iterator[Row]:
    for trip in trips.values():
        for stop, (site, *cells) in enumerate(trip.calls):
            names = (site.id, printable(site.name))
            yield [trip.name, trip.route.vehicle, trip.days, stop, *names, *cells]


def _vehicle_rows(instance: Instance, trips: Trips) -> Iterator[Row]:
    for name, fleet, vehicle in instance.kinds.values():
        routes = [trip.route for trip in trips.values() if trip.route.vehicle == name]
        km = math.fsum(route.km * route.trips_per_week for route in routes)
        hours = math.fsum(route.minutes * route.trips_per_week for route in routes) / 60
        load = max((route.load for route in routes), default=None)
        yield [name, fleet, vehicle.trips_per_week, len(routes), km, hours, load, vehicle.capacity]


def _assumption_rows(outcome: Outcome) -> Iterator[Row]:
    for topic, listed in assumptions(outcome).items():
        for label, value, key, illustrative in listed:
            yield [topic, label, value, key, "illustrative default" if illustrative else None]
