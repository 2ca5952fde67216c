"""Perishable stock: its price against the simulation, and the speed of both.

    python -m benchmarks.blood stocks           single stocks, under many settings (5 minutes)
    python -m benchmarks.blood plans REGISTER   optimised plans for a register (4 minutes)
    python -m benchmarks.blood shared REGISTER  the same, with shared_sd and weekdays (5 minutes)
    python -m benchmarks.blood speed            the price, the search and the simulation (1 minute)

REGISTER is the Istanbul municipality's list of hospitals, with its Turkish headers. Each part exits
1 if a target is missed.
"""

import argparse
import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TypeVar
from unittest.mock import patch

import numpy as np

import scndp
from benchmarks.instances import country, read_register
from benchmarks.journal import table
from scndp.problems.model.evaluation import evaluate
from scndp.problems.model.instance import Floats, Instance, Role, Site
from scndp.problems.model.parameters import BLOOD, PLANNING, SERVICE, Model
from scndp.problems.model.perishable.table import group_table
from scndp.problems.model.plan import Plan
from scndp.problems.model.products import Products
from scndp.problems.model.stock import perishable_variances, stream_costs
from scndp.problems.simulation.options import SimulationOptions
from scndp.problems.simulation.results import Simulation
from scndp.problems.simulation.systems import simulate_systems

T = TypeVar("T")

SIZES = np.geomspace(1, 5000, 14)
WEEKS = 100_000
MIX = {"red_cells": 0.7, "platelets": 0.07, "plasma": 0.23}
#: Of the Korean Red Cross's issues of red cells in 2018 and 2019.
KOREA = (1.26, 1.22, 1.14, 1.15, 1.17, 0.64, 0.43)


def blood(trucks: int = 1, shares: dict[str, float] | None = None, shelf_days: int = 28) -> Model:
    products = {
        name: replace(product, share=shares.get(name, 0.0) if shares else product.share)
        for name, product in BLOOD.products.by_name().items()
    }
    products["red_cells"] = replace(products["red_cells"], shelf_days=shelf_days)
    return replace(
        BLOOD,
        truck=replace(BLOOD.truck, trips_per_week=trucks),
        products=replace(BLOOD.products, **products),  # type: ignore[arg-type]
    )


def settings() -> Iterator[tuple[str, Model, float]]:
    """A name, a model, and sd / mean."""
    for trucks in (1, 2, 3, 7):
        yield f"Red cells, {trucks} a week", blood(trucks), 0.3
    for trucks in (2, 3, 7):
        yield f"Platelets, {trucks} a week", blood(trucks, {"platelets": 1}), 0.3
    yield "Plasma, 1 a week", blood(1, {"plasma": 1}), 0.3
    yield "All three, 3 a week", blood(3, MIX), 0.3
    for ratio in (0.0, 1.0):
        yield f"Red cells, sd = {ratio:g} x mean", blood(), ratio
        yield f"Platelets, 2 a week, sd = {ratio:g} x mean", blood(2, {"platelets": 1}), ratio
    for days in (7, 14, 42):
        yield f"Red cells, shelf_days={days}", blood(shelf_days=days), 0.3
    for days in (0, 10):
        yield f"Red cells, lead_days={days}", replace(BLOOD, lead_days=days), 0.3
    yield "Platelets, 3 a week, lead_days=4", replace(blood(3, {"platelets": 1}), lead_days=4), 0.3
    for level in (0.6, 0.999):
        yield f"Red cells, service_level={level}", replace(BLOOD, service_level=level), 0.3
    for least in (2, 20):
        for name, model in (("Red cells", BLOOD), ("All three, 3 a week", blood(3, MIX))):
            products = {
                k: replace(p, least_level=least) for k, p in model.products.by_name().items()
            }
            raised = replace(model, products=Products(**products))  # type: ignore[arg-type]
            yield f"{name}, least_level={least}", raised, 0.3
    for trucks in (1, 3, 7):
        for shared, weekdays in ((0.07, None), (0.0, KOREA), (0.2, KOREA)):
            name = f"{trucks} a week, shared_sd={shared:g}" + ", weekdays" * bool(weekdays)
            varying = partial(replace, shared_sd=shared, weekdays=weekdays)
            yield f"Red cells, {name}", varying(blood(trucks)), 0.3
            if trucks > 1:
                yield f"Platelets, {name}", varying(blood(trucks, {"platelets": 1})), 0.3


def stock_costs(model: Model, mean: Floats, variance: Floats) -> dict[str, Floats]:
    """Of single hospitals on the usual truck."""
    return stream_costs(model, model.usual_supply, 0, 1, mean, variance)[0]


def simulated(instance: Instance, plan: Plan, options: SimulationOptions) -> Simulation:
    return simulate_systems(instance, evaluate(instance, plan), None, options, seed=1)


def check_stocks() -> bool:
    rows, worst = [], 0.0
    for name, model, ratio in settings():
        hospitals = [Site(str(n), 0, 0, size, ratio * size) for n, size in enumerate(SIZES)]
        sites = (Site("main", 0, 0, role=Role.MAIN), *hospitals)
        instance = Instance(name, sites, model, np.zeros((len(sites), len(sites))))
        plan = Plan((), ((*(site.id for site in sites), "main"),), ())
        stocks = simulated(instance, plan, SimulationOptions(False, WEEKS)).plan.stocks
        mean, _, high = np.array([stock.figures.stock_cost for stock in stocks]).T
        parts = stock_costs(model, SIZES, perishable_variances(instance)[1:])
        errors = sum(parts.values()) / mean - 1
        worst = max(worst, np.abs(errors).max())
        noise = (high / mean - 1).max()
        rows.append((name, f"{errors.min():+.1%}", f"{errors.max():+.1%}", f"±{noise:.1%}"))
    print(table(["Setting", "Lowest error", "Highest error", "Widest interval"], rows))
    return worst <= 0.05


def optimised(register: Path, model: Model, per_bed: float = 0.15) -> scndp.Outcome:
    return scndp.solve(read_register(register, model, per_bed), time_limit=20)


def plan_errors(outcomes: Iterable[tuple[str, scndp.Outcome]]) -> tuple[float, list[float]]:
    """Print a row for each, and return the largest error and the plans' simulated totals."""
    rows, errors, totals = [], [], []
    for name, outcome in outcomes:
        plan = outcome.plan
        found = simulated(outcome.instance, plan, SimulationOptions(False, precision=0.003))
        errors += [
            system.predicted_stock_cost / system.figures.stock_cost.mean - 1
            for system in (found.plan, found.current_system)
        ]
        assert found.plan.total_cost is not None
        totals.append(found.plan.total_cost.mean)
        shown = (f"{error:+.1%}" for error in errors[-2:])
        rows.append((name, len(plan.banks), len(plan.direct), f"{totals[-1]:,.0f}", *shown))
    header = ["Setting", "Banks", "Direct", "Simulated total", "Error, plan", "Error, no banks"]
    print(table(header, rows))
    return max(map(abs, errors)), totals


def check_plans(register: Path) -> bool:
    unlimited = replace(BLOOD, truck=replace(BLOOD.truck, max_minutes=None, stop_minutes=0.0))
    worst, totals = plan_errors(
        (name, optimised(register, model, per_bed))
        for name, model, per_bed in (
            ("No limit on a truck's minutes", unlimited, 0.15),
            ("`blood`", BLOOD, 0.15),
            ("3 trucks a week", blood(3), 0.15),
            ("7 trucks a week", blood(7), 0.15),
            ("Platelets, 7 trucks a week", blood(7, {"platelets": 1}), 0.15),
            ("All three products, 2 trucks a week", blood(2, MIX), 0.15),
            ("0.03 units a bed", BLOOD, 0.03),
            ("1 unit a bed", BLOOD, 1.0),
            ("`service`", SERVICE, 0.15),
        )
    )
    return worst <= 0.03 and totals[0] <= 30_600


def check_shared(register: Path) -> bool:
    worst, _ = plan_errors(
        (
            f"{trucks} a week, shared_sd={shared:g}, weekdays",
            optimised(register, replace(blood(trucks), shared_sd=shared, weekdays=KOREA)),
        )
        for trucks in (1, 3, 7)
        for shared in (0.1, 0.2)
    )
    outcome = optimised(register, replace(BLOOD, shared_sd=0.15))
    short = [
        simulated(
            outcome.instance, outcome.plan, SimulationOptions(each, 20_000)
        ).plan.figures.short
        for each in (True, False)
    ]
    for name, units in zip(("with", "without"), short, strict=True):
        interval = f"{units.mean:.1f} ({units.low:.1f} to {units.high:.1f})"
        print(f"At shared_sd=0.15, {name} substitution: {interval} units short a week")
    return worst <= 0.05 and short[0].mean <= 15


def timed(action: Callable[[], T]) -> tuple[T, float]:
    started = time.process_time()
    return action(), time.process_time() - started


def searched(instance: Instance) -> tuple[scndp.Outcome, float, float]:
    """With the moves a CPU second, and the CPU seconds before and after the search."""
    group_table.cache_clear()
    scndp.solve(instance, time_limit=2)  # fills the caches on disk
    group_table.cache_clear()
    outcome, seconds = timed(lambda: scndp.solve(instance, time_limit=10))
    assert outcome.result is not None
    searching = outcome.result.cpu_seconds
    return outcome, outcome.result.iterations / searching, seconds - searching


def check_speed() -> bool:
    mean = np.geomspace(0.1, 1e5, 200).repeat(50)
    variance = mean * np.tile(np.geomspace(1, 1000, 50), 200)
    stock_costs(BLOOD, mean[:1], variance[:1])  # compiles, or loads what was compiled
    with TemporaryDirectory() as empty, patch.dict(os.environ, NUMBA_CACHE_DIR=empty):
        group_table.cache_clear()
        first, again = (timed(lambda: stock_costs(BLOOD, mean, variance))[1] for _ in range(2))
    print(
        f"Filling the table: {first - again:.2f} s. Then {again / len(mean) * 1e6:.0f} µs a stock."
    )

    is_fast = True
    for hospitals, make in ((100, scndp.istanbul), (1000, country)):
        _, usual_speed, usual_start = searched(make(hospitals, model=PLANNING))
        outcome, speed, start = searched(make(hospitals, model=BLOOD))
        print(
            f"{hospitals:,} hospitals: {speed / usual_speed:.0%} of planning's moves a second, "
            f"and {start - usual_start:.1f} s more outside the search"
        )
        is_fast &= speed >= 0.7 * usual_speed and start <= usual_start + 2

    instance = outcome.instance
    simulated(instance, outcome.plan, SimulationOptions(weeks=100))
    found, seconds = timed(lambda: simulated(instance, outcome.plan, SimulationOptions()))
    costs = (system.figures.stock_cost for system in (found.plan, found.current_system))
    precision = max(cost.high / cost.mean - 1 for cost in costs)
    print(f"Simulating 1,000 hospitals: {found.weeks} weeks, ±{precision:.2%}, {seconds:.1f} s")
    return is_fast and precision <= 0.01 and seconds <= 10


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parts = parser.add_subparsers(required=True)
    parts.add_parser("stocks").set_defaults(check=check_stocks)
    parts.add_parser("speed").set_defaults(check=check_speed)
    for name, check in (("plans", check_plans), ("shared", check_shared)):
        part = parts.add_parser(name)
        part.add_argument("register", type=Path)
        part.set_defaults(check=check)
    arguments = vars(parser.parse_args())
    sys.exit(not arguments.pop("check")(**arguments))


if __name__ == "__main__":
    main()
