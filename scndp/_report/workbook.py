"""plan.xlsx. `start=` reads its sheets Banks and Routes back, edited or not."""

import io
import math
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from xlsxwriter import Workbook

from scndp._outcome import Outcome
from scndp._report import summary
from scndp._report.assumptions import assumptions
from scndp._report.changes import describe_changes, serving_banks
from scndp._report.text import printable
from scndp.problems.model.evaluation import PricedRoute
from scndp.problems.model.instance import Instance

Row = Sequence[str | float | None]

# In a text column, Excel keeps an id such as 007 as it is typed, and =1+1 as text.
_TEXT, _WHOLE, _TENTHS, _CENTS, _DEGREES = "@", "0", "#,##0.0", "#,##0.00", "0.00000"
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
_BANKS = (
    _ID,
    _NAME,
    _Column("Hospitals", _WHOLE),
    _DEMAND,
    _Column("Safety stock", _TENTHS),
    _Column("Order-up-to level", _TENTHS),
    _Column("Longest emergency drive, minutes", _TENTHS, 24),
)
_HOSPITALS = (
    _ID,
    _NAME,
    _Column("Bank", _TEXT),
    _Column("Bank name", _TEXT, 42),
    _Column("Van route", _WHOLE),
    _DEMAND,
    _Column("Weekly sd", _TENTHS),
    _Column("Km from bank", _TENTHS),
    _Column("Minutes from bank", _TENTHS),
)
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
    """A rule and not a fill, so that it follows the rows when they are edited."""
    shade = book.add_format({"bg_color": "#f3f5f7", "bold": True})
    rule = {"type": "formula", "criteria": "=AND(ISNUMBER($C2),$C2=0)", "format": shade}
    book.get_worksheet_by_name("Routes").conditional_format("A2:I1048576", rule)


def _summary_rows(outcome: Outcome) -> Iterator[Row]:
    instance, evaluation = outcome.instance, outcome.evaluation
    verdict = summary.verdict(outcome)
    yield [f"Blood bank network plan: {instance.name}"]
    yield [_Heading(verdict.headline)]
    remarks = (verdict.detail, summary.optimality(outcome), *summary.caveats(outcome))
    yield from ([remark] for remark in remarks if remark)
    yield []
    compared = ["Current system", "Difference"] if outcome.current_system else []
    yield [_Heading("Weekly cost" if instance.geographic else "Cost"), "This plan", *compared]
    for label, plan, current in summary.cost_parts(outcome):
        comparison = [] if current is None else [current, plan - current]
        yield [_Heading(label) if label == "Total" else label, plan, *comparison]
    yield []
    yield ["Hospitals", summary.hospital_count(outcome)]
    yield ["Local banks", len(evaluation.banks)]
    yield ["Truck routes", len(evaluation.truck_routes)]
    yield ["Van routes", len(evaluation.van_routes)]
    unpooled = summary.unpooled_safety_stock(outcome) if outcome.current_system else None
    yield ["Safety stock, units", summary.pooled_safety_stock(outcome), unpooled]
    changes = describe_changes(instance, outcome.start, outcome.plan) if outcome.start else []
    for heading, lines in (
        ("Broken rules", [rule.message for rule in evaluation.broken_rules]),
        ("What changed from the starting plan", changes),
        ("Notes", outcome.notes),
    ):
        if lines:
            yield []
            yield [_Heading(heading)]
            yield from ([line] for line in lines)


def _name(instance: Instance, site_id: str) -> str | None:
    return printable(instance.sites[instance.index[site_id]].name) or None


def _bank_rows(outcome: Outcome) -> Iterator[Row]:
    instance = outcome.instance
    for bank in outcome.evaluation.banks:
        hospitals = summary.hospitals_of(instance, bank)
        stock = (bank.weekly_demand, bank.safety_stock, bank.order_up_to)
        yield [bank.id, _name(instance, bank.id), hospitals, *stock, bank.reach_minutes]


def _hospital_rows(outcome: Outcome) -> Iterator[Row]:
    instance, serving = outcome.instance, serving_banks(outcome.plan)
    numbered = enumerate(outcome.plan.van_routes, start=1)
    van = {stop: number for number, route in numbered for stop in route[1:-1]}
    for position, site in enumerate(instance.sites):
        if not site.needs_supply:
            continue
        bank = serving.get(site.id)
        drive: Row = (None, None)
        if bank is not None:
            leg = instance.index[bank], position
            drive = (0, 0) if bank == site.id else (float(instance.km[leg]), instance.minutes(*leg))
        supply = (bank, bank and _name(instance, bank), van.get(site.id))
        demand = (site.weekly_demand, site.weekly_sd)
        names = (site.id, _name(instance, site.id))
        yield [*names, *supply, *demand, *drive, site.latitude, site.longitude]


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
    roads = instance.truck_km if kind == "truck" and instance.truck_km is not None else instance.km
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
