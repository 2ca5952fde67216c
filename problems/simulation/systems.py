"""Simulates a plan and the current system until their costs are known well enough."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import islice
from numbers import Integral

import numpy as np

from scndp.framework import InputError
from scndp.problems.model.evaluation import Evaluation
from scndp.problems.model.instance import Floats, Instance
from scndp.problems.model.plan import Cost, Route
from scndp.problems.model.stock import perishable_costs
from scndp.problems.simulation.estimates import costs, figures, ratios, with_expiry_cost
from scndp.problems.simulation.options import MOST_WEEKS, SimulationOptions
from scndp.problems.simulation.results import (
    Estimate,
    SimulatedGroup,
    SimulatedStock,
    SimulatedSystem,
    SimulatedVan,
    Simulation,
)
from scndp.problems.simulation.runs import BATCHES, Counts, renewal_weeks, run_systems
from scndp.problems.simulation.stocks import Stocks, plan_members

#: The first run's weeks: within this range, as many as make up its hospital-weeks.
_FIRST_WEEKS, _FIRST_HOSPITAL_WEEKS = (500, 3000), 600_000
#: Only `weeks` can ask for more.
_MOST_HOSPITAL_WEEKS = 5_000_000


def simulate_systems(
    instance: Instance,
    evaluation: Evaluation,
    current_cost: Cost | None,
    options: SimulationOptions,
    seed: int,
) -> Simulation:
    """`evaluation` is the plan's, and `current_cost` the current system's, if it was routed."""
    model = instance.model
    model.check_truck_days()
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"seed must be a whole number, 0 or more, not {seed!r}")
    alone = [[at] for at, site in enumerate(instance.sites) if site.needs_supply]
    plan = Stocks(instance, plan_members(instance, evaluation), options.substitution)
    current = Stocks(instance, alone, options.substitution)
    vans = [route.sites for route in evaluation.van_routes]

    run = partial(run_systems, instance, plan, current, vans, seed)
    if options.weeks is None:
        counts, notes = _run_until_precise(instance, run, len(alone), options.precision)
    else:
        counts, notes = run(int(options.weeks)), ()

    *_, stock_saving = _stock_costs(instance, counts)
    saving = None
    if current_cost is not None:
        saving = stock_saving.plus(_other_costs(current_cost) - _other_costs(evaluation.cost))
    without_vans = _system(instance, plan, counts.plan, counts.weeks, evaluation.cost)
    return Simulation(
        plan=_with_vans(without_vans, vans, counts),
        current_system=_system(
            instance, current, counts.current_system, counts.weeks, current_cost
        ),
        stock_saving=stock_saving,
        saving=saving,
        model=model,
        seed=int(seed),
        substitution=options.substitution,
        weeks=int(counts.weeks.sum()),
        notes=notes,
    )


def _run_until_precise(
    instance: Instance, run: Callable[[int], Counts], hospitals: int, wanted: float
) -> tuple[Counts, tuple[str, ...]]:
    """The last of some ever longer runs, and a warning if even that was too short."""
    weeks = _first_weeks(instance, hospitals)
    most_weeks = min(MOST_WEEKS, _MOST_HOSPITAL_WEEKS // hospitals)
    while True:
        counts = run(weeks)
        precision = max(map(_precision, _stock_costs(instance, counts)[:2]))
        if precision <= wanted:
            return counts, ()
        if weeks >= most_weeks:
            hint = f"; task.weeks can ask for up to {MOST_WEEKS:,}" * (weeks < MOST_WEEKS)
            known = f"the stock cost is known to ±{precision:.2%}, not ±{wanted:.2%}"
            return counts, (f"after {weeks:,} simulated weeks {known}{hint}",)
        # An interval narrows with the root of the weeks. Aim beyond, as its width is an estimate.
        longer = 1.4 * min(precision / wanted, 100.0) ** 2
        weeks = 100 * math.ceil(weeks * longer / 100)
        if 1.5 * weeks > most_weeks:
            weeks = most_weeks


def _first_weeks(instance: Instance, hospitals: int) -> int:
    weeks = int(np.clip(round(_FIRST_HOSPITAL_WEEKS // hospitals, -2), *_FIRST_WEEKS))
    # A batch must outlast a unit, for the batches to be nearly independent.
    return max(weeks, BATCHES * renewal_weeks(instance.model))


def _stock_costs(instance: Instance, counts: Counts) -> list[Estimate]:
    """The plan's, the current system's, and their difference, batch by batch."""
    model = instance.model
    plan, current = (
        costs(model, with_expiry_cost(model, system.sum(axis=1)).sum(axis=1))["stock_cost"]
        for system in (counts.plan, counts.current_system)
    )
    amounts = np.column_stack([plan, current, current - plan])
    return ratios(amounts, counts.weeks[:, None], least=-math.inf)


def _precision(estimate: Estimate) -> float:
    return estimate.high / estimate.mean - 1 if estimate.mean else 0.0


def _other_costs(cost: Cost) -> float:
    return cost.total - cost.inventory - cost.expiry - cost.shortage


def _system(
    instance: Instance, stocks: Stocks, counts: Floats, weeks: Floats, cost: Cost | None
) -> SimulatedSystem:
    model, levels = instance.model, stocks.levels
    counts, is_stocked = with_expiry_cost(model, counts), levels.share > 0
    (whole,) = figures(model, counts.sum(axis=(1, 2))[:, None], weeks)
    by_stock = figures(model, counts.sum(axis=2), weeks)
    by_group = figures(model, counts.sum(axis=1), weeks)
    stocked_groups = map(
        SimulatedGroup,
        (levels.groups[group] for group in np.nonzero(is_stocked)[1]),
        levels.order_up_to[is_stocked].tolist(),
        figures(model, counts[:, is_stocked], weeks),
    )
    simulated_stocks = []
    for sites, found, group_count in zip(
        stocks.members, by_stock, is_stocked.sum(axis=1), strict=True
    ):
        own, *served = (instance.sites[site].id for site in sites)
        groups = tuple(islice(stocked_groups, group_count))
        simulated_stocks.append(SimulatedStock(own, tuple(served), found, groups))
    predicted = perishable_costs(model, stocks.mean, stocks.variance, stocks.lumpiness)
    system_levels = levels.order_up_to.sum(axis=0).tolist()
    return SimulatedSystem(
        figures=whole,
        total_cost=None if cost is None else whole.stock_cost.plus(_other_costs(cost)),
        predicted_stock_cost=math.fsum(part.sum() for part in predicted.values()),
        groups=tuple(map(SimulatedGroup, levels.groups, system_levels, by_group)),
        stocks=tuple(simulated_stocks),
        vans=(),
        van_overflow_rate=Estimate(0.0, 0.0, 0.0),
    )


def _with_vans(system: SimulatedSystem, vans: list[Route], counts: Counts) -> SimulatedSystem:
    overflows, days = counts.van_overflows, counts.van_days[:, None]
    (overall,) = ratios(overflows.sum(axis=1, keepdims=True), len(vans) * days, most=1.0)
    each = tuple(map(SimulatedVan, vans, ratios(overflows, days, most=1.0)))
    return replace(system, vans=each, van_overflow_rate=overall)
