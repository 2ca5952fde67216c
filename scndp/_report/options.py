"""options.html and options.xlsx: results side by side."""

import io
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePath
from typing import NamedTuple

import numpy as np
from xlsxwriter import Workbook

from scndp._jobs.folder import replacing_files
from scndp._report.layout import GREY, INK, in_one_piece
from scndp._report.page import page_html
from scndp._report.sheets import CENTS, TEXT, Column, add_table
from scndp._report.sketch import Frame, Mark, Sketch
from scndp._report.stored import DAMAGE, Stored, read_result
from scndp._report.summary import PART_LABELS
from scndp._report.text import amount, printable, shortened
from scndp._tables import Block, Grid
from scndp.conf.groups import option_defaults
from scndp.conf.keys import PATH_KEYS
from scndp.conf.schema import as_typed
from scndp.framework import InputError
from scndp.framework.phases import counted

Cell = str | float | None
MOST_OPTIONS = 60
#: The keys that do not shape a plan.
_UNSHOWN = ("task", "tracking", "problem", "out", "reports", "resume", "sureness", "bound", "start")
#: Where one of these differs, a cheaper option need not be a better one.
_PRICES = re.compile(r"model$|scenario|instance|.*(cost|unit_value|growth|\.terms\.)")
_COST, _MORE = "Weekly cost", "More than the cheapest"
_EXPIRED, _SHORT, _DRIVE = (
    "Units expired a week",
    "Units short a week",
    "Longest emergency drive, minutes",
)
_MOST_BANKS = 6

_frame = cache(Frame)


class Option(NamedTuple):
    name: str
    is_feasible: bool
    #: These three are by row.
    figures: dict[str, Cell]
    costs: dict[str, Cell]
    settings: dict[str, Cell]
    #: The keys that were set.
    changed: set[str]
    banks: list[str]
    sketch: Sketch | None


def write_options(folders: Sequence[Path], out: Path) -> list[Block]:
    """Returns what to show."""
    if len(folders) > MOST_OPTIONS:
        raise InputError(f"task.folders has {len(folders)} results: name at most {MOST_OPTIONS}")
    options = []
    for folder in counted(folders):
        is_plain = [each.resolve().name for each in folders].count(folder.resolve().name) == 1
        name = folder.resolve().name if is_plain else folder.as_posix()
        try:
            options.append(_option(name, read_result(folder)))
        except InputError:
            raise
        except DAMAGE as error:
            raise InputError(f"the result in {folder} is damaged: run its job again") from error
    changed = {key for option in options for key in option.changed}
    differing = sorted(k for k in changed if len({each.settings.get(k) for each in options}) > 1)
    options = [each._replace(name=_telling_name(each, differing)) for each in options]
    cheapest = min(options, key=lambda option: (not option.is_feasible, option.figures[_COST]))
    for each in (each for each in options if each.is_feasible):
        each.figures[_MORE] = float(each.figures[_COST] or 0) - float(cheapest.figures[_COST] or 0)
    tables = {
        "Key figures": _rows([each.figures for each in options]),
        "What differs": {key: [each.settings.get(key) for each in options] for key in differing},
        "Weekly cost by part": _rows([each.costs for each in options]),
    }
    lines = list(_verdict(options, cheapest, differing))
    page = page_html(
        "options.html.jinja",
        "Options side by side",
        options=options,
        tables=tables,
        lines=lines,
        text=_text,
        most_banks=_MOST_BANKS,
    )
    with replacing_files(out, "options") as staging:
        (staging / "options.html").write_bytes(page.encode())
        (staging / "options.xlsx").write_bytes(_workbook(options, tables, lines))
    shown = tables["What differs"] | tables["Key figures"]
    rows = [[label, *map(_text, cells)] for label, cells in shown.items()]
    grid = [Grid(["Option", *(each.name for each in options)], rows)] * (len(options) <= 6)
    return [*grid, *lines, f"Side by side: {out / 'options.html'}, and options.xlsx"]


def _telling_name(option: Option, differing: list[str]) -> str:
    """A job's folder has only a number, so add what sets it apart if that is short."""
    if not option.name.isdigit():
        return option.name
    keys = [f"{key.removeprefix('model.')}={option.settings.get(key)}" for key in differing]
    return printable(
        f"{option.name}: {' '.join(keys)}" if 0 < len(keys) < 3 else f"Job {option.name}"
    )


def _option(name: str, stored: Stored) -> Option:
    plan, sites, saved = stored.plan, stored.sites, stored.saved

    def label(id: str) -> str:
        own = str(sites.get(id, {}).get("name") or id)
        return printable(id if own == id else f"{shortened(own, 45)} ({id})")

    known, baseline = stored.geojson.get("figures", {}), saved.get("baseline", {})
    against = "today" if baseline.get("against") == "today" else "trucks to every hospital"
    unknown = "not modelled" if known else "unknown"
    figures: dict[str, Cell] = {
        _COST: float(saved["cost"]["total"]),
        _MORE: "breaks rules",
        f"Saving against {against}": baseline.get("saving"),
        "Local banks": len(plan.banks),
        "Hospitals served by van": sum(len(route) - 2 for route in plan.van_routes),
        "Hospitals supplied directly": len(plan.direct),
        "Weekly demand": sum(site["weekly_demand"] for site in sites.values()) or None,
        _EXPIRED: known.get("expired", unknown),
        _SHORT: known.get("short", unknown),
        f"{_EXPIRED}, simulated": stored.simulated.get("expired", {}).get("mean"),
        f"{_SHORT}, simulated": stored.simulated.get("short", {}).get("mean"),
        _DRIVE: known.get("emergency_minutes", "unknown"),
    }
    losses = stored.stress["plan"]["losses"] if stored.stress else []
    figures["Worst local bank to lose"] = None if losses else "not tried"
    for what, is_local in (("local bank", True), ("main bank", False)):
        for worst in [each for each in losses if (each["site"] in plan.banks) == is_local][:1]:
            short = f"Units short in {stored.stress['days']} days without that {what}"
            drive = "no source" if worst["longest_drive"] is None else worst["longest_drive"]
            figures[f"Worst {what} to lose"] = label(str(worst["site"]))
            figures[short] = worst["short"]["mean"]
            figures[f"Longest drive without that {what}, minutes"] = drive
    parts = {PART_LABELS.get(key, key): float(cost) for key, cost in saved["cost"].items()}
    parts["Total"] = parts.pop("total")
    if not all(
        isinstance(cell, str | None) or np.isfinite(cell)
        for cell in [*figures.values(), *parts.values()]
    ):
        raise ValueError
    banks, is_feasible = list(map(label, plan.banks)), saved["status"] != "infeasible"
    return Option(
        printable(name),
        is_feasible,
        figures,
        dict(parts),
        *_settings(stored),
        banks,
        _sketch(stored),
    )


def _settings(stored: Stored) -> tuple[dict[str, Cell], set[str]]:
    """As they are typed, and those that were set. A key that its release lacked has its default."""
    usual: dict[str, object] = {}
    for group in ("instance", "model", "algorithm"):
        name = stored.keys.get(group)
        with suppress(InputError):
            if isinstance(name, str) and name.replace("_", "").isalnum():  # never a class to load
                usual |= option_defaults(group, name, stored.keys.get("scenario", 1))
    typed = {
        key: as_typed(value)
        for key, value in (usual | stored.keys).items()
        if not key.startswith(_UNSHOWN)
    }
    typed = {key: text for key, text in typed.items() if key in usual or text != "null"}
    changed = {key for key in typed if key not in usual or typed[key] != as_typed(usual[key])}
    return {k: PurePath(v).name if k in PATH_KEYS else v for k, v in typed.items()}, changed


def _sketch(stored: Stored) -> Sketch | None:
    if not (sites := stored.sites):
        return None
    on_earth = stored.geojson["features"][0]["geometry"] is not None
    x, y = np.array([(site["x"], site["y"]) for site in sites.values()], dtype=np.float64).T
    points = tuple(zip((in_one_piece(x) if on_earth else x).tolist(), y.tolist(), strict=True))
    marks = {}
    for (id, site), at in zip(sites.items(), points, strict=True):
        colour = site["colour"] if re.fullmatch("#[0-9a-f]{6}", site["colour"]) else GREY
        marks[id] = Mark(at, site["kind"], colour, printable(site["name"] or id))
    lines = [
        ([marks[id].at for id in route], marks[route[1]].colour if is_van else INK)
        for is_van, routes in enumerate((stored.plan.truck_routes, stored.plan.van_routes))
        for route in routes
        if marks.keys() >= set(route)
    ]
    return Sketch(_frame(points, on_earth, 400, 250), list(marks.values()), lines)


def _rows(columns: Sequence[dict[str, Cell]]) -> dict[str, list[Cell]]:
    """Each row stays below the one that it follows in its own column. Empty ones are left out."""
    labels: list[str] = []
    for column in columns:
        at = 0
        for label in column:
            if label not in labels:
                labels.insert(at, label)
            at = labels.index(label) + 1
    rows = {label: [column.get(label) for column in columns] for label in labels}
    return {printable(k): cells for k, cells in rows.items() if set(cells) != {None}}


def _verdict(options: list[Option], cheapest: Option, differing: list[str]) -> Iterator[str]:
    if cheapest.is_feasible:
        yield f"Cheapest: {cheapest.name}, at {_text(cheapest.figures[_COST])} a week."
    if broken := [each.name for each in options if not each.is_feasible]:
        yield f"These break rules, and cannot be run as they are: {', '.join(broken)}."
    demands = {_text(each.figures["Weekly demand"]) for each in options if each.sketch}
    if any(map(_PRICES.match, differing)) or len(demands) > 1:
        yield "Their sites, demand, prices or models differ, so the costs are not like for like."
    if unknown := [each.name for each in options if each.figures[_DRIVE] == "unknown"]:
        yield (
            f"Some figures of {', '.join(unknown)} were not saved, and its inputs could not be "
            "read again as they were. task=evaluate on its plan.json gives them."
        )


def _text(cell: Cell) -> str:
    return "–" if cell is None else printable(cell) if isinstance(cell, str) else amount(cell)


def _workbook(
    options: list[Option], tables: dict[str, dict[str, list[Cell]]], lines: list[str]
) -> bytes:
    content = io.BytesIO()
    banks = dict.fromkeys(bank for each in options for bank in each.banks)
    chosen: dict[str, list[Cell]] = {
        bank: ["bank" * (bank in each.banks) for each in options] for bank in banks
    }
    with Workbook(content, {"in_memory": True}) as book:
        for title, rows in (*tables.items(), ("Local banks", chosen)):
            style = TEXT if title in ("What differs", "Local banks") else CENTS
            columns = [Column(title, TEXT, 50), *(Column(o.name, style, 28) for o in options)]
            add_table(book, title, columns, ([label, *cells] for label, cells in rows.items()))
        add_table(book, "Notes", [Column("Notes", TEXT, 150)], ([line] for line in lines))
    return content.getvalue()
