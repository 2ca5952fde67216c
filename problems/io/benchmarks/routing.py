"""VRPLIB files, and those of the SMIO challenge, which are laid out alike.

Ids are the file's node numbers. Id 0 is the main bank that every instance has, and has no part.
"""

import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from vrplib.parse import parse_vrplib

from scndp.framework import InputError
from scndp.problems.io.benchmarks.location_routing import lengths, model_with
from scndp.problems.model.clock import time_text
from scndp.problems.model.instance import Floats, Instance, Role, Site, check_site_count
from scndp.problems.model.parameters import LARGEST_VALUE, Fleet
from scndp.problems.model.wording import listed, quoted

#: The files do not say how a length is rounded. Each type's best known costs assume this.
_ROUNDING: dict[str, Callable[[Floats], Floats]] = {
    "CVRP": lambda length: np.floor(length + 0.5),
    **dict.fromkeys(("VRPTW", "CVRPTW"), lambda length: np.floor(10 * length) / 10),
    **dict.fromkeys(("MDVRP", "MDVRPTW", "HFVRP"), lambda length: length),
}
_VRPLIB_KEYS = (
    "name comment type dimension edge_weight_type edge_weight_format edge_weight node_coord_type "
    "display_data_type node_coord demand depot capacity vehicles service_time time_window distance "
    "vehicles_max_duration vehicles_depot vehicles_fixed_cost vehicles_unit_distance_cost"
)
_SMIO_KEYS = (
    "name comment customers depots vehicle_capacity route_fixed_cost distance_format site customer"
)
_OWN_TO_A_KIND = ("cost_per_km", "fixed_cost", "capacity", "max_minutes", "max_routes")
_SECTION = re.compile(r"([A-Z_]+)_SECTION *:?")


class _Fields:
    """A file's keys and sections, in lower case, with a refusal for each that is not as due."""

    def __init__(self, text: str, known: str) -> None:
        # vrplib's time grows with the square of a run of spaces, and of the number of sections.
        text = re.sub(r"[^\S\r\n]+", " ", text)
        if text.count("_SECTION") > len(known.split()):
            raise InputError("it has too many sections")
        _check_rows(text)
        try:
            self.data: dict[str, Any] = parse_vrplib(text, compute_edge_weights=False)
        except (ValueError, TypeError, RuntimeError, OverflowError) as error:
            raise InputError(f"it is not laid out as VRPLIB ({quoted(str(error))})") from None
        if unknown := [key.upper() for key in self.data if key not in known.split()]:
            raise InputError(f"it has {listed(unknown)}, which this model has no place for")

    def numbers(
        self, key: str, *shape: int, default: float | None = None, signed: bool = False
    ) -> Floats:
        """One value stands for all."""
        if (value := self.data.get(key, default)) is None:
            raise InputError(f"it has no {key.upper()}; is it truncated?")
        try:
            values = np.array(value, dtype=np.float64)
        except (ValueError, OverflowError):
            raise InputError(f"{key.upper()} is not a number") from None
        if values.ndim and values.shape != shape:
            found, due = (" by ".join(map(str, each)) or "1" for each in (values.shape, shape))
            raise InputError(f"{key.upper()} has {found} values, but needs {due}")
        if key in self.data and not (abs(values) <= LARGEST_VALUE).all():
            raise InputError(f"{key.upper()} has a value that is too large, or is no number")
        if not signed and (values < 0).any():
            raise InputError(f"{key.upper()} has a negative value")
        return np.broadcast_to(values, shape)

    def count(self, key: str, default: int | None = None) -> int:
        count = float(self.numbers(key, default=default))
        if count % 1 or not 1 <= count <= 1e6:
            raise InputError(f"{key.upper()} must be a whole number from 1 to 1,000,000")
        return int(count)


def routing_instance(name: str, text: str) -> Instance:
    sites, vans, km = _smio(text) if "CUSTOMER_SECTION" in text else _vrplib(text)
    more = {
        f"van{n}": {"fleet": "van", **{key: getattr(van, key) for key in _OWN_TO_A_KIND}}
        for n, van in enumerate(vans[1:], start=2)
    }
    # At 60 km/h, an edge's minutes equal its length.
    model = replace(model_with(vans[0]), vehicles=more, speed_kmh=60.0)
    first = next(i for i, site in enumerate(sites) if site.may_be_bank)
    main = Site("0", sites[first].latitude, sites[first].longitude, role=Role.MAIN)
    np.fill_diagonal(km, 0)
    order = [first, *range(len(sites))]
    km = km[np.ix_(order, order)]
    return Instance(name, (main, *sites), model, km, has_trucks=False, geographic=False)


def _check_rows(text: str) -> None:
    """vrplib drops each row's number unread, and does not say on which line a fault is."""
    section, last, width = "", 0.0, 0
    for number, line in enumerate(text.splitlines(), start=1):
        cells = line.split()
        if cells == ["EOF"]:
            return
        if heading := _SECTION.fullmatch(line.strip()):
            section, last, width = heading[1], last if heading[1] == "CUSTOMER" else 0, 0
        elif section and cells and not cells[0].startswith("#"):
            try:
                row = list(map(float, cells))
            except ValueError:
                raise InputError(f"line {number}: {quoted(line)} is not all numbers") from None
            width, last = width or len(row), last + 1
            if section not in ("DEPOT", "EDGE_WEIGHT") and (row[0], len(row)) != (last, width):
                raise InputError(f"line {number} needs {width} numbers, the first of them {last:g}")


def _vrplib(text: str) -> tuple[list[Site], list[Fleet], Floats]:
    fields = _Fields(text, _VRPLIB_KEYS)
    data, count = fields.data, fields.count("dimension")
    check_site_count(count + 1, "DIMENSION")
    if (kind := str(data.get("type", "")).upper()) not in _ROUNDING:
        raise InputError(f"its TYPE is {quoted(kind)}, but only {', '.join(_ROUNDING)} are read")
    has_matrix = "edge_weight" in data
    points = fields.numbers("node_coord", count, 2, default=0 if has_matrix else None, signed=True)
    if has_matrix:
        km = fields.numbers("edge_weight", count, count).copy()
    elif data.get("edge_weight_type") == "EUC_2D":
        km = _ROUNDING[kind](lengths(points))
    else:
        raise InputError("its EDGE_WEIGHT_TYPE must be EUC_2D, or EXPLICIT with the distances")
    depots = np.ravel(data.get("depot", [])).tolist()
    if not depots or not set(depots) < set(range(count)):
        raise InputError("its DEPOT_SECTION must list some of its nodes, and not all")
    depots = sorted(set(map(int, depots)))
    demands = fields.numbers("demand", count).tolist()
    stops = fields.numbers("service_time", count, default=0).tolist()
    windows = fields.numbers("time_window", count, 2, default=0).tolist()
    if closed := [str(node) for node, (a, b) in enumerate(windows, start=1) if b < a]:
        raise InputError(f"the windows of these nodes end before they start: {listed(closed)}")
    if any(demands[depot] or windows[depot] != windows[depots[0]] for depot in depots):
        raise InputError("its depots must have no demand, and all the same window")
    has_windows = "time_window" in data
    shift = windows[depots[0]] if has_windows else None
    vans, most_vans = _vans(fields, depots, count - len(depots), shift)
    sites = []
    for node, (x, y) in enumerate(points.tolist()):
        site = Site(str(node + 1), y, x, demands[node], role=Role.NO_BANK)
        if node in depots:
            sites.append(replace(site, role=Role.BANK, max_vans=most_vans.get(node)))
        else:
            opens, closes = windows[node] if has_windows else (None, None)
            sites.append(
                replace(site, opens=opens, closes=closes, stop_minutes=stops[node] or None)
            )
    return sites, vans, km


def _vans(
    fields: _Fields, depots: list[int], customers: int, shift: Sequence[float] | None
) -> tuple[list[Fleet], dict[int, int]]:
    """The kinds, in the order of their first vehicles, and each depot's most vans."""
    count = fields.count("vehicles", default=customers)
    longest = "distance" if "distance" in fields.data else "vehicles_max_duration"
    columns = (
        fields.numbers("vehicles_unit_distance_cost", count, default=1),
        fields.numbers("vehicles_fixed_cost", count, default=0),
        fields.numbers("capacity", count),
        fields.numbers(longest, count, default=math.inf),
    )
    kinds = Counter(zip(*(column.tolist() for column in columns), strict=True))
    starts, ends = (time_text(time, exact=True) for time in shift) if shift else (None, None)
    vans = [
        Fleet(
            per_km,
            fixed,
            1.0,
            capacity,
            max_minutes=None if minutes == math.inf else minutes,
            max_routes=number if number < customers and len(depots) == 1 else None,
            starts=starts,
            ends=ends,
        )
        for (per_km, fixed, capacity, minutes), number in kinds.items()
    ]
    if len(depots) == 1 or ("vehicles" not in fields.data and len(vans) == 1):
        return vans, {}
    if len(vans) > 1:
        raise InputError("it has several depots and several kinds of vehicle, which is not read")
    homes = Counter((fields.numbers("vehicles_depot", count) - 1).tolist())
    if not set(homes) <= set(depots):
        raise InputError("its VEHICLES_DEPOT_SECTION names a node that is not a depot")
    return vans, {depot: homes[depot] for depot in depots}


def _smio(text: str) -> tuple[list[Site], list[Fleet], Floats]:
    # To vrplib, DEPOT_SECTION is a list of nodes. And it would take long over a large matrix.
    text, _, matrix = text.replace("DEPOT_SECTION", "SITE_SECTION").partition("DISTANCE_SECTION")
    fields = _Fields(text, _SMIO_KEYS)
    depot_count, customer_count = fields.count("depots"), fields.count("customers")
    count = depot_count + customer_count
    check_site_count(count + 1, "DEPOTS and CUSTOMERS")
    if "site" in fields.data:
        fields.data["depot"] = fields.data.pop("site")
    depots = fields.numbers("depot", depot_count, 5, signed=True)
    customers = fields.numbers("customer", customer_count, 3, signed=True)
    if min(depots[:, 2:].min(), customers[:, 2].min()) < 0 or (depots[:, 4] % 1).any():
        raise InputError("a cost, capacity or demand is negative, or a number of vans is not whole")
    sites = [
        Site(str(n), y, x, role=Role.SITE, facility_cost=cost, capacity=most, max_vans=int(vans))
        for n, (x, y, cost, most, vans) in enumerate(depots.tolist(), start=1)
    ]
    sites += [
        Site(str(n), y, x, demand, role=Role.NO_BANK)
        for n, (x, y, demand) in enumerate(customers.tolist(), start=depot_count + 1)
    ]
    layout = fields.data.get("distance_format", "COORDS")
    if layout == "COORDS":
        km = lengths(np.vstack([depots[:, :2], customers[:, :2]])).round(1)
    elif layout == "FULL_MATRIX":
        fields.data["distance_section"] = _all_numbers(matrix.partition("EOF")[0])
        km = fields.numbers("distance_section", count**2).reshape(count, count).copy()
    else:
        raise InputError("its DISTANCE_FORMAT must be COORDS or FULL_MATRIX")
    cost, capacity = (
        float(fields.numbers(key)) for key in ("route_fixed_cost", "vehicle_capacity")
    )
    return sites, [Fleet(1.0, cost, 1.0, capacity)], km


def _all_numbers(text: str) -> Floats:
    try:
        return np.fromiter((float(word[0]) for word in re.finditer(r"\S+", text)), np.float64)
    except ValueError:
        raise InputError("its DISTANCE_SECTION is not all numbers") from None
