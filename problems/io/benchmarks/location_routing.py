"""The public location-routing instances: Nguyen, Prodhon and Schneider-Löffler files."""

import json
import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal, InvalidOperation
from itertools import islice

import numpy as np

from scndp.framework import InputError
from scndp.problems.model.instance import Floats, Instance, Role, Site, check_site_count
from scndp.problems.model.parameters import LARGEST_VALUE, Fleet, Model
from scndp.problems.model.wording import quoted

_MOST_DECIMALS = 30
_FORMATS = "a Nguyen, Prodhon, Schneider-Löffler, VRPLIB or SMIO file"

Point = tuple[Decimal, Decimal]


@dataclass(frozen=True)
class _Vehicle:
    """An edge costs its length times `scale`, rounded up; with no scale, its exact length."""

    capacity: Decimal
    fixed_cost: Decimal
    scale: int | None


@dataclass(frozen=True)
class _Contents:
    depots: Sequence[Point]
    capacities: Sequence[Decimal]
    opening_costs: Sequence[Decimal]
    customers: Sequence[Point]
    demands: Sequence[Decimal]
    van: _Vehicle
    truck: _Vehicle | None = None
    platform: Point | None = None


def location_routing_instance(name: str, text: str) -> Instance:
    """Id 0 is the platform, 1..m the depots, and then come the customers, in file order."""
    contents = _from_json(text) if text.lstrip()[:1] in ("{", "[") else _from_numbers(text)
    _check_signs(contents)
    check_site_count(1 + len(contents.depots) + len(contents.customers), "its lists")
    return _instance(name, contents)


def model_with(van: Fleet, truck: Fleet | None = None) -> Model:
    """One in which only the vehicles and the depots' own opening costs are paid for."""
    return Model(
        facility_cost=0.0,
        variable_cost=0.0,
        holding_cost=0.0,
        cycle_stock=False,
        truck=truck or Fleet(0.0, 0.0, 1.0),
        van=van,
    )


def lengths(points: Floats) -> Floats:
    """Between rows of x and y. A row at a time, to save memory."""
    x, y = points.T
    between = np.empty((len(points), len(points)))
    for origin in range(len(points)):
        between[origin] = np.hypot(x - x[origin], y - y[origin])
    return between


def _number(text: str, place: str) -> Decimal:
    try:
        value = Decimal(text)
    except InvalidOperation:
        value = Decimal("nan")
    if not value.is_finite():
        raise InputError(f"{place}: {quoted(text)} is not a number; expected {_FORMATS}")
    if value.copy_abs() > LARGEST_VALUE or int(value.as_tuple().exponent) < -_MOST_DECIMALS:
        raise InputError(f"{place}: {quoted(text)} is too large, or has too many decimals")
    return value


def _from_numbers(text: str) -> _Contents:
    """The first two numbers are the sizes, and the count of the rest tells the formats apart."""
    lines = [(row, line.split()) for row, line in enumerate(re.split("\r\n?|\n", text), start=1)]
    words = ((word, f"line {row}") for row, line in lines for word in line)
    sizes = [_number(*word) for word in islice(words, 2)]
    if len(sizes) < 2 or any(size < 1 or size % 1 for size in sizes):
        raise InputError(f"it does not start with two sizes; expected {_FORMATS}")
    first, second = map(int, sizes)
    check_site_count(1 + first + second, "its first two numbers")
    numbers = [_number(*word) for word in words]
    layouts: list[tuple[str, int, Callable[[Iterator[Decimal], int, int], _Contents]]] = [
        ("Prodhon", 3 + 3 * first + 4 * second, _prodhon),
        ("Prodhon two-echelon", 7 + 3 * first + 4 * second, _prodhon_two_echelon),
        ("Nguyen", 6 + 4 * first + 3 * second, _nguyen),
    ]
    fitting = [parse for _, count, parse in layouts if count == len(numbers)]
    if not fitting:
        due = ", ".join(f"{count + 2:,} ({name})" for name, count, _ in layouts)
        raise InputError(
            f"the file is truncated or of an unknown format: it has {len(numbers) + 2:,} numbers, "
            f"but the sizes {first} and {second} need one of {due}"
        )
    # For a few sizes two formats are equally long. Only Prodhon's end in a flag, and only
    # Nguyen's has both sizes on one line.
    sizes_share_a_line = len(next(line for _, line in lines if line)) == 2
    parse = fitting[-1] if numbers[-1] not in (0, 1) or sizes_share_a_line else fitting[0]
    return parse(iter(numbers), first, second)


def _take(numbers: Iterator[Decimal], count: int) -> list[Decimal]:
    return list(islice(numbers, count))


def _points(numbers: Iterator[Decimal], count: int) -> list[Point]:
    return [(next(numbers), next(numbers)) for _ in range(count)]


def _nguyen(numbers: Iterator[Decimal], depot_count: int, customer_count: int) -> _Contents:
    truck_capacity, van_capacity, truck_cost, van_cost = _take(numbers, 4)
    (platform,) = _points(numbers, 1)
    depots = [_take(numbers, 4) for _ in range(depot_count)]
    customers = [_take(numbers, 3) for _ in range(customer_count)]
    contents = _from_rows(depots, customers, _Vehicle(van_capacity, van_cost, 10))
    return replace(contents, truck=_Vehicle(truck_capacity, truck_cost, 20), platform=platform)


def _prodhon(numbers: Iterator[Decimal], customer_count: int, depot_count: int) -> _Contents:
    depots, customers = _points(numbers, depot_count), _points(numbers, customer_count)
    van_capacity = next(numbers)
    capacities, demands = _take(numbers, depot_count), _take(numbers, customer_count)
    opening_costs = _take(numbers, depot_count)
    van_cost, flag = numbers
    _check_flag(flag, (0, 1))
    van = _Vehicle(van_capacity, van_cost, None if flag else 100)
    return _Contents(depots, capacities, opening_costs, customers, demands, van)


def _prodhon_two_echelon(
    numbers: Iterator[Decimal], customer_count: int, depot_count: int
) -> _Contents:
    platform, *depots = _points(numbers, 1 + depot_count)
    customers = _points(numbers, customer_count)
    van_capacity, truck_capacity = _take(numbers, 2)
    capacities, demands = _take(numbers, depot_count), _take(numbers, customer_count)
    opening_costs = _take(numbers, depot_count)
    van_cost, truck_cost, flag = numbers
    _check_flag(flag, (0,))
    van, truck = _Vehicle(van_capacity, van_cost, 100), _Vehicle(truck_capacity, truck_cost, 200)
    return _Contents(depots, capacities, opening_costs, customers, demands, van, truck, platform)


def _check_flag(flag: Decimal, allowed: tuple[int, ...]) -> None:
    if flag not in allowed:
        due = " or ".join(map(str, allowed))
        raise InputError(
            f"the file is truncated or of an unknown format: it ends in {flag}, not in {due}"
        )


def _from_json(text: str) -> _Contents:
    try:
        data = json.loads(text, parse_float=Decimal, parse_int=Decimal)
    except (ValueError, ArithmeticError, RecursionError) as error:
        raise InputError(f"the file is truncated or is not valid JSON ({error})") from None
    depots = _json_rows(data, "depots", ("x", "y", "capacity", "costs"))
    customers = _json_rows(data, "customers", ("x", "y", "demand"))
    capacity = _json_number(data, "vehicle_capacity", "the top level")
    cost = _json_number(data, "vehicle_costs", "the top level")
    return _from_rows(depots, customers, _Vehicle(capacity, cost, 100))


def _from_rows(
    depots: list[list[Decimal]], customers: list[list[Decimal]], van: _Vehicle
) -> _Contents:
    return _Contents(
        depots=[(x, y) for x, y, _, _ in depots],
        capacities=[capacity for _, _, capacity, _ in depots],
        opening_costs=[cost for _, _, _, cost in depots],
        customers=[(x, y) for x, y, _ in customers],
        demands=[demand for _, _, demand in customers],
        van=van,
    )


def _json_rows(data: object, key: str, fields: tuple[str, ...]) -> list[list[Decimal]]:
    entries = data.get(key) if isinstance(data, dict) else None
    if not isinstance(entries, list) or not entries:
        raise InputError(f"it has no list of '{key}'; expected {_FORMATS}")
    return [
        [_json_number(entry, field, f"entry {position} of '{key}'") for field in fields]
        for position, entry in enumerate(entries, start=1)
    ]


def _json_number(entry: object, key: str, place: str) -> Decimal:
    if not isinstance(entry, dict) or key not in entry:
        raise InputError(f"{place} has no '{key}'")
    if not isinstance(entry[key], Decimal | str):
        raise InputError(f"{place}: '{key}' is not a number")
    return _number(str(entry[key]), f"{place}, '{key}'")


def _check_signs(contents: _Contents) -> None:
    vehicles = [vehicle for vehicle in (contents.van, contents.truck) if vehicle]
    for name, values in (
        ("depot capacity", contents.capacities),
        ("opening cost", contents.opening_costs),
        ("demand", contents.demands),
        ("vehicle cost", [vehicle.fixed_cost for vehicle in vehicles]),
    ):
        if min(values) < 0:
            raise InputError(f"{name} {values.index(min(values)) + 1} is negative: {min(values)}")
    if any(vehicle.capacity <= 0 for vehicle in vehicles):
        raise InputError("a vehicle's capacity must be above 0")


def _instance(name: str, contents: _Contents) -> Instance:
    # A one-echelon file has no platform. Nothing drives to site 0 then, so any place will do.
    points = [contents.platform or contents.depots[0], *contents.depots, *contents.customers]
    places = iter((str(number), float(y), float(x)) for number, (x, y) in enumerate(points))
    sites = [Site(*next(places), role=Role.MAIN)]
    sites += [
        Site(*next(places), role=Role.SITE, facility_cost=float(cost), capacity=float(capacity))
        for cost, capacity in zip(contents.opening_costs, contents.capacities, strict=True)
    ]
    sites += [Site(*next(places), float(demand), role=Role.NO_BANK) for demand in contents.demands]
    truck = contents.truck
    return Instance(
        name,
        tuple(sites),
        model_with(_fleet(contents.van), _fleet(truck) if truck else None),
        km=_edge_costs(points, contents.van.scale),
        truck_km=_edge_costs(points, truck.scale) if truck else None,
        has_trucks=truck is not None,
        geographic=False,
    )


def _fleet(vehicle: _Vehicle) -> Fleet:
    return Fleet(1.0, float(vehicle.fixed_cost), 1.0, capacity=float(vehicle.capacity))


def _edge_costs(points: Sequence[Point], scale: int | None) -> Floats:
    if scale is not None:
        return _rounded_up_lengths(points, scale)
    return lengths(np.array(points, dtype=np.float64))


def _rounded_up_lengths(points: Sequence[Point], scale: int) -> Floats:
    """⌈scale × length⌉ in whole numbers: in floats, 100 × 1.1 is above 110 and becomes 111."""
    ratios = [value.as_integer_ratio() for point in points for value in point]
    unit = math.lcm(*(denominator for _, denominator in ratios))
    whole = [scale * numerator * (unit // denominator) for numerator, denominator in ratios]
    # Below 2**24, a float holds every squared length exactly, and its root rounds up rightly.
    small = max(*map(abs, whole), unit) < 2**24
    x, y = np.array(whole, dtype=np.int64 if small else object).reshape(-1, 2).T
    costs = np.empty((len(points), len(points)))
    for origin in range(len(points)):
        squares = (x - x[origin]) ** 2 + (y - y[origin]) ** 2
        if small:
            roots = np.ceil(np.sqrt(squares)).astype(np.int64)
        else:
            roots = np.array([math.isqrt(s - 1) + 1 if s else 0 for s in squares], dtype=object)
        costs[origin] = -(-roots // unit)
    return costs
