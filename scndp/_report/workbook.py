"""plan.xlsx. `start=` reads its sheets Banks and Routes back, edited or not."""

import io
import math
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from xlsxwriter import Workbook

from scndp._outcome import Outcome
from scndp._report import simulated, stock, summary, supply
from scndp._report.assumptions import assumptions
from scndp._report.changes import describe_changes
from scndp._report.text import printable
from scndp.problems.model.evaluation import PricedRoute
from scndp.problems.model.instance import Instance
from scndp.problems.simulation.results import Figures, Simulation

Row = Sequence[str | float | None]

# In a text column, Excel keeps an id such as 007 as it is typed, and =1+1 as text.
_TEXT, _WHOLE, _TENTHS, _CENTS, _DEGREES = "@", "0", "#,##0.0", "#,##0.00", "0.00000"
_PERCENT = "0.00%"
_SUMMARY_WIDTH, _TALLEST_ROW = 80, 409


class _Column(NamedTuple):
    header: str
    style: str
    width: int = 16
    hint: str = ""


class _Heading(str):
    """The first cell of a row that is set in bold."""


_ID, _NAME = _Column("Id", _TEXT), _Column("Name", _TEXT, 42)
_DEMAND = _Column("Weekly demand", _TENTHS)
_SUPPLY = _Column("Supply", _TEXT, 20)
_BANKS = (
    _ID,
    _NAME,
    _Column("Hospitals", _WHOLE),
    _DEMAND,
    _Column("Safety stock", _TENTHS),
    _Column("Order-up-to level", _TENTHS),
    _Column("Longest emergency drive, minutes", _TENTHS, 24),
    _Column("Main bank", _TEXT),
)
_HOSPITALS = (
    _ID,
    _NAME,
    _SUPPLY,
    _Column("Bank", _TEXT),
    _Column("Bank name", _TEXT, 42),
    _Column("Van route", _WHOLE),
    _DEMAND,
    _Column("Weekly sd", _TENTHS),
    _Column("Km from bank", _TENTHS),
    _Column("Minutes from bank", _TENTHS, hint="The emergency drive."),
    _Column("Main bank", _TEXT),
    _Column("Truck route", _WHOLE),
)
_UNITS = (
    _Column("Predicted expired a week", _CENTS, 20),
    _Column("Predicted short a week", _CENTS, 20),
)
_SIMULATED = ("stock_cost", "held", "expired", "short", "fill_rate")
_ROUTES = (
    _Column("Fleet", _TEXT, 10),
    _Column("Route", _WHOLE, 11),
    _Column(
        "Stop", "General", 10, "Sets the order of a route. Type 2.5 for a stop between 2 and 3."
    ),
    _ID,
    _NAME,
    _Column("Delivered", _TENTHS),
    _Column("Load on leaving", _TENTHS),
    _Column("Km so far", _TENTHS),
    _Column("Minutes on arrival", _TENTHS),
)
_ASSUMPTIONS = (
    _Column("Topic", _TEXT),
    _Column("Assumption", _TEXT, 38),
    _Column("Value", _TEXT, 30),
    _Column("Key", _TEXT, 28),
    _Column("Remark", _TEXT, 20),
)


def plan_xlsx(outcome: Outcome) -> bytes:
    content = io.BytesIO()
    axes = ("Latitude", "Longitude") if outcome.instance.geographic else ("Y", "X")
    position = [_Column(axis, _DEGREES) for axis in axes]
    with Workbook(content, {"in_memory": True}) as book:
        _add_summary(book, _summary_rows(outcome))
        _add_table(book, "Banks", _BANKS, _bank_rows(outcome))
        _add_table(book, "Hospitals", (*_HOSPITALS, *position), _hospital_rows(outcome))
        _add_table(book, "Routes", _ROUTES, _route_rows(outcome))
        _shade_origins(book)
        if levels := stock.levels_by_group(outcome):
            _add_table(book, "Stock levels", *_levels_table(outcome, levels))
        if outcome.simulation:
            _add_table(book, "Simulation", *_simulation_table(outcome.instance, outcome.simulation))
        _add_table(book, "Assumptions", _ASSUMPTIONS, _assumption_rows(outcome))
    return content.getvalue()


def _add_summary(book: Workbook, rows: Iterable[Row]) -> None:
    sheet = book.add_worksheet("Summary")
    sheet.hide_gridlines(2)
    sheet.fit_to_pages(1, 0)
    sheet.set_column(0, 0, _SUMMARY_WIDTH)
    sheet.set_column(1, 3, 16)
    for number, row in enumerate(rows):
        # Not every spreadsheet program fits a row to its wrapped text.
        lines = len(textwrap.wrap(str(row[0]), _SUMMARY_WIDTH - 6)) if row else 1
        sheet.set_row(number, min(15 * max(lines, 1), _TALLEST_ROW))
        for column, value in enumerate(row):
            style = {
                "bold": isinstance(row[0], _Heading),
                "align": "right" if column else "left",
                "valign": "top",
                "text_wrap": True,
                "num_format": _CENTS if isinstance(value, float) else "General",
            }
            if isinstance(value, str):
                sheet.write_string(number, column, printable(value), book.add_format(style))
            elif value is not None:
                sheet.write_number(number, column, value, book.add_format(style))


def _add_table(book: Workbook, name: str, columns: Sequence[_Column], rows: Iterable[Row]) -> None:
    sheet = book.add_worksheet(name)
    header = {"bold": True, "bg_color": "#e9edf1", "text_wrap": True, "valign": "top"}
    for position, column in enumerate(columns):
        # The indent of a header on the right leaves room for its filter's button.
        is_text = column.style == _TEXT
        align = {"align": "left", "indent": 1} if is_text else {"align": "right", "indent": 2}
        cells = book.add_format({"num_format": column.style, **align})
        sheet.set_column(position, position, column.width, cells)
        sheet.write_string(0, position, column.header, book.add_format(header | align))
    last = 0
    for last, row in enumerate(rows, start=1):
        for position, value in enumerate(row):
            # Never `write`, which would turn a name into a formula or a link.
            if isinstance(value, str):
                sheet.write_string(last, position, value)
            elif value is not None and math.isinf(value):
                sheet.write_string(last, position, "no road")
            elif value is not None:
                sheet.write_number(last, position, value)
    for position, column in enumerate(columns):
        if column.hint:
            shown_when_selected = {"validate": "any", "input_message": column.hint}
            sheet.data_validation(0, position, last, position, shown_when_selected)
    sheet.set_row(0, 31)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, last, len(columns) - 1)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.repeat_rows(0)


def _shade_origins(book: Workbook) -> None:
    """Shade each route's first row by a conditional format, which survives edits."""
    shade = book.add_format({"bg_color": "#f3f5f7", "bold": True})
    rule = {"type": "formula", "criteria": "=AND(ISNUMBER($C2),$C2=0)", "format": shade}
    book.get_worksheet_by_name("Routes").conditional_format("A2:I1048576", rule)


def _summary_rows(outcome: Outcome) -> Iterator[Row]:
    instance, evaluation = outcome.instance, outcome.evaluation
    verdict = summary.verdict(outcome)
    yield [f"Blood bank network plan: {instance.name}"]
    yield [_Heading(verdict.headline)]
    remarks = (
        verdict.detail,
        summary.optimality(outcome),
        *summary.advice(outcome),
        *summary.caveats(outcome),
        supply.emergency_warning(outcome),
    )
    yield from ([remark] for remark in remarks if remark)
    yield []
    compared = ["Current system", "Difference"] if outcome.current_system else []
    title = "Weekly cost" if instance.geographic else "Cost"
    title += ", as the model prices it" if outcome.simulation else ""
    yield [_Heading(title), "This plan", *compared]
    for key, label, plan, current in summary.cost_parts(outcome):
        comparison = [] if current is None else [current, plan - current]
        yield [_Heading(label) if key == "total" else label, plan, *comparison]
    yield []
    counts = supply.way_counts(outcome)
    yield ["Hospitals", supply.hospital_count(outcome)]
    yield ["Hospitals served by van", counts["van"]]
    yield ["Hospitals supplied directly", counts["direct"]]
    yield ["Local banks", len(evaluation.banks)]
    yield ["Truck routes", len(evaluation.truck_routes)]
    yield ["Van routes", len(evaluation.van_routes)]
    if systems := stock.predicted_systems(outcome)[:2]:
        yield ["Predicted units held", *(system.held for system in systems)]
        yield ["Predicted units expired a week", *(system.expired for system in systems)]
        yield ["Predicted units short a week", *(system.short for system in systems)]
    else:
        unpooled = stock.unpooled_safety_stock(outcome) if outcome.current_system else None
        yield ["Safety stock, units", stock.pooled_safety_stock(outcome), unpooled]
    changes = describe_changes(instance, outcome.start, outcome.plan) if outcome.start else []
    for heading, lines in (
        ("Broken rules", [rule.message for rule in evaluation.broken_rules]),
        ("What changed from the starting plan", changes),
        ("Notes", outcome.notes),
        ("What was read", outcome.reading),
    ):
        if lines:
            yield []
            yield [_Heading(heading)]
            yield from ([line] for line in lines)


def _name(instance: Instance, site_id: str) -> str | None:
    return printable(instance.site(site_id).name) or None


def _bank_rows(outcome: Outcome) -> Iterator[Row]:
    instance, supplied = outcome.instance, supply.supplies(outcome.plan)
    for bank in outcome.evaluation.banks:
        names = (bank.id, _name(instance, bank.id))
        hospitals = supply.hospitals_of(instance, bank)
        units = (bank.weekly_demand, bank.safety_stock, bank.order_up_to)
        yield [*names, hospitals, *units, bank.reach_minutes, supplied[bank.id].main_bank]


def _hospital_rows(outcome: Outcome) -> Iterator[Row]:
    instance = outcome.instance
    for site, supplied, km, minutes in supply.hospitals(outcome):
        source: Row = ("No supply", None, None, None)
        truck: Row = (None, None)
        if supplied:
            way, bank, main_bank, truck_route, van_route = supplied
            source = (supply.WAY_LABELS[way], bank, bank and _name(instance, bank), van_route)
            truck = (main_bank, truck_route)
        names = (site.id, _name(instance, site.id))
        demand = (site.weekly_demand, site.weekly_sd)
        yield [*names, *source, *demand, km, minutes, *truck, site.latitude, site.longitude]


def _levels_table(outcome: Outcome, levels: stock.Levels) -> tuple[list[_Column], list[Row]]:
    """A row for each stock, and a column for each product and group."""
    hint = "The order-up-to level, in units. A blank is a group that is not stocked here."
    groups = [_Column(stock.group_title(group), _WHOLE, 13, hint) for group in levels.groups]
    units, rows = stock.predicted_units(outcome), list[Row]()
    for number, each in enumerate(outcome.evaluation.stocks):
        way = supply.WAY_LABELS["bank" if number < len(outcome.evaluation.banks) else "direct"]
        names = (each.id, _name(outcome.instance, each.id), way)
        losses = (float(units.expired[number]), float(units.short[number])) if units else ()
        rows.append([*names, each.weekly_demand, *levels.by_stock[each.id], *losses])
    return [_ID, _NAME, _SUPPLY, _DEMAND, *groups, *(_UNITS if units else ())], rows


def _simulation_table(
    instance: Instance, simulation: Simulation
) -> tuple[list[_Column], list[Row]]:
    """For each system: its totals, each group and each stock, with the ends of their intervals."""
    columns = [_Column("System", _TEXT), _ID, _NAME, _Column("Group", _TEXT)]
    for name in _SIMULATED:
        label, style = simulated.FIGURE_LABELS[name], _PERCENT if "rate" in name else _CENTS
        columns += [_Column(label + end, style, 18) for end in ("", ", low", ", high")]

    def cells(figures: Figures) -> list[float]:
        return [end for name in _SIMULATED for end in getattr(figures, name)]

    rows: list[Row] = []
    for label, system in simulated.systems(simulation).items():
        rows.append([label, None, "All stocks", "all", *cells(system.figures)])
        for group in system.groups:
            rows.append([label, None, "All stocks", group.group.label, *cells(group.figures)])
        for each in system.stocks:
            rows.append([label, each.id, _name(instance, each.id), "all", *cells(each.figures)])
    return columns, rows


def _route_rows(outcome: Outcome) -> Iterator[Row]:
    instance, evaluation = outcome.instance, outcome.evaluation
    own = {site.id: site.weekly_demand for site in instance.sites}
    pooled = own | {bank.id: bank.weekly_demand for bank in evaluation.banks}
    for fleet, routes, demand in (
        ("truck", evaluation.truck_routes, pooled),
        ("van", evaluation.van_routes, own),
    ):
        for number, route in enumerate(routes, start=1):
            for stop, row in enumerate(_stop_rows(instance, fleet, route, demand)):
                yield [fleet, number, stop, *row]


def _stop_rows(
    instance: Instance, kind: str, route: PricedRoute, weekly_demand: dict[str, float]
) -> Iterator[Row]:
    fleet = getattr(instance.model, kind)
    roads = instance.km_of(kind)
    load, km, minutes = route.load, 0.0, 0.0
    yield [route.sites[0], _name(instance, route.sites[0]), None, load, km, minutes]
    for stop, (here, there) in enumerate(pairwise(route.sites), start=1):
        leg = instance.index[here], instance.index[there]
        km += float(roads[leg])
        minutes += instance.minutes(*leg)
        if stop == len(route.sites) - 1:
            yield [there, _name(instance, there), None, None, km, minutes]
        else:
            delivered = weekly_demand[there] / fleet.trips_per_week
            load = max(0.0, load - delivered)
            yield [there, _name(instance, there), delivered, load, km, minutes]
            minutes += fleet.stop_minutes


def _assumption_rows(outcome: Outcome) -> Iterator[Row]:
    for topic, listed in assumptions(outcome).items():
        for label, value, key, illustrative in listed:
            yield [topic, label, value, key, "illustrative default" if illustrative else None]
