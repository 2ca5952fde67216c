"""Writes plan.json, and reads a plan back from it or from an edited plan.xlsx."""

import json
import math
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path

from scndp.framework import InputError
from scndp.problems.io.plans.plan_workbook import read_plan_workbook
from scndp.problems.io.tables.cells import IdMatcher, clean, has_control_codes
from scndp.problems.io.tables.files import is_workbook
from scndp.problems.io.tables.text import MEGABYTE, checked_path, label, unicode_text
from scndp.problems.model.current_system import Baseline
from scndp.problems.model.plan import Cost, Plan, Route
from scndp.problems.model.wording import counted, listed, printable, quoted

FORMAT = 1
MAX_PLAN_BYTES = 10 * MEGABYTE


def plan_json(
    plan: Plan,
    cost: Cost,
    status: str,
    lower_bound: float | None,
    seconds: float,
    cpu_seconds: float,
    baseline: Baseline | None = None,
) -> str:
    """The text of plan.json, with a route on each line so that it is easy to edit."""

    def dumps(value: object) -> str:
        return json.dumps(value, ensure_ascii=False, allow_nan=False)

    def routes(fleet: tuple[Route, ...]) -> str:
        return (
            "[" + ",".join(f"\n    {dumps(route)}" for route in fleet) + "\n  ]" if fleet else "[]"
        )

    trips = [int(each) if each % 1 == 0 else each for each in plan.truck_trips]
    has_bound = lower_bound is not None and math.isfinite(lower_bound)
    fields = {
        "format": dumps(FORMAT),
        "status": dumps(status),
        "banks": dumps(plan.banks),
        **({"direct": dumps(plan.direct)} if plan.direct else {}),
        "truck_routes": routes(plan.truck_routes),
        "van_routes": routes(plan.van_routes),
        **({"truck_vehicles": dumps(plan.truck_vehicles)} if plan.truck_vehicles else {}),
        **({"truck_trips": dumps(trips)} if trips else {}),
        **({"van_vehicles": dumps(plan.van_vehicles)} if plan.van_vehicles else {}),
        "cost": dumps(cost.as_dict()),
        **({"baseline": dumps(_headline(baseline))} if baseline else {}),
        "lower_bound": dumps(lower_bound if has_bound else None),
        "seconds": dumps(seconds),
        "cpu_seconds": dumps(cpu_seconds),
    }
    return "{\n" + ",\n".join(f'  "{key}": {text}' for key, text in fields.items()) + "\n}\n"


def _headline(baseline: Baseline) -> dict[str, str | float]:
    against = "today" if baseline.is_today else "trucks_only"
    return {"against": against, "cost": baseline.cost.total, "saving": baseline.saving}


def read_plan(
    path: str | Path, *, ids: Iterable[str] = (), warn: Callable[[str], object] = lambda _: None
) -> Plan:
    """The plan in a JSON file or a workbook. Whether it keeps the rules is for `evaluate` to say.

    With the instance's `ids`, a 7 typed into a workbook is understood as '007'. `warn` is told
    of each edit that had to be interpreted.
    """
    file = checked_path(path, MAX_PLAN_BYTES)
    matcher = IdMatcher(ids)

    @cache
    def site(typed: str) -> str:
        found = matcher.find(typed) or typed
        if found != typed:
            warn(f"{label(file)}: {quoted(typed)} was taken for the id {quoted(found)}.")
        return found

    if is_workbook(file):
        return read_plan_workbook(file, lambda cell: site(clean(cell)), warn)
    text = unicode_text(file)
    try:
        return _from_json(json.loads(text), site)
    except InputError as error:
        raise InputError(f"{label(file)}: {error}") from None
    except (ValueError, RecursionError) as error:
        cause = printable(str(error), 120)
        raise InputError(f"{label(file)}: neither valid JSON nor xlsx ({cause})") from None


def _from_json(data: object, site: Callable[[str], str]) -> Plan:
    if not isinstance(data, dict):
        raise InputError("a plan is an object with 'banks', 'truck_routes' and 'van_routes'")
    if data.get("format", FORMAT) not in (FORMAT, str(FORMAT)):
        found = printable(json.dumps(data["format"]))
        raise InputError(f"its format is {found}, and this version reads only format {FORMAT}")
    if missing := [key for key in ("banks", "van_routes") if key not in data]:
        raise InputError(f"it has no {' and no '.join(map(repr, missing))}")
    trucks, vans = (
        tuple(tuple(map(site, route)) for route in _routes(data.get(key, []), key))
        for key in ("truck_routes", "van_routes")
    )
    plan = Plan(
        tuple(map(site, _ids(data["banks"], "'banks'"))),
        trucks,
        vans,
        _vehicles(data, "truck", len(trucks)),
        tuple(map(_trips, _beside_routes(data, "truck_trips", len(trucks)))),
        _vehicles(data, "van", len(vans)),
    )
    if "direct" in data:
        _check_direct(plan, tuple(map(site, _ids(data["direct"], "'direct'"))))
    return plan


def _beside_routes(data: dict[str, object], key: str, route_count: int) -> list[object]:
    values = data.get(key)
    if values is None:
        return []
    if not isinstance(values, list) or len(values) not in (0, route_count):
        routes = counted(route_count, f"{key.partition('_')[0]} route")
        raise InputError(f"'{key}' must be a list with one entry for each route; it has {routes}")
    return values


def _vehicles(data: dict[str, object], fleet: str, route_count: int) -> tuple[str, ...]:
    key = f"{fleet}_vehicles"
    names = _ids(_beside_routes(data, key, route_count), f"'{key}'", "a vehicle's name")
    return () if set(names) == {fleet} else names


def _trips(value: object) -> float:
    if isinstance(value, bool) or not (isinstance(value, int | float) and 0 < value <= 1e6):
        found = printable(json.dumps(value))
        raise InputError(f"'truck_trips' holds {found}, which is not a number of trips a week")
    return float(value)


def _check_direct(plan: Plan, direct: tuple[str, ...]) -> None:
    """The list repeats what the routes say, so an edit to only one of them is a mistake."""
    banks, by_truck, declared = set(plan.banks), set(plan.direct), set(direct)
    clashes = {
        "in both 'direct' and 'banks'": [site for site in direct if site in banks],
        "in 'direct', but on no truck route": [
            site for site in direct if site not in by_truck and site not in banks
        ],
        "on a truck route, but in neither 'direct' nor 'banks'": [
            site for site in plan.direct if site not in declared
        ],
    }
    if found := [f"{cause}: {listed(map(quoted, ids))}" for cause, ids in clashes.items() if ids]:
        raise InputError(
            f"'direct' contradicts the rest of the plan ({'; '.join(found)}). Correct it, or "
            "delete 'direct': every truck stop that is not a bank is then supplied directly"
        )


def _routes(value: object, key: str) -> tuple[Route, ...]:
    if not isinstance(value, list):
        raise InputError(f"'{key}' must be a list of routes")
    routes = tuple(_ids(route, f"route {n} of '{key}'") for n, route in enumerate(value, start=1))
    for number, route in enumerate(routes, start=1):
        if len(route) < 2:
            raise InputError(f"route {number} of '{key}' needs at least its start and its end")
    return routes


def _ids(value: object, place: str, noun: str = "an id") -> tuple[str, ...]:
    if not isinstance(value, list):
        raise InputError(f"{place} must be a list of ids")
    for site in value:
        if type(site) not in (str, int) or has_control_codes(str(site)):
            raise InputError(f"{place} holds {printable(json.dumps(site))}, which is not {noun}")
    return tuple(map(str, value))
