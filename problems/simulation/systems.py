"""Simulates a plan and the current system until their costs are known well enough."""

import math
from itertools import islice
from numbers import Integral

import numpy as np

from scndp.framework import InputError
from scndp.problems.model.evaluation import Evaluation
from scndp.problems.model.instance import Floats, Instance
from scndp.problems.model.plan import Cost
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

_NEVER = Estimate(0.0, 0.0, 0.0)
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

    weeks = int(options.weeks or _first_weeks(instance, len(alone)))
    most_weeks = min(MOST_WEEKS, _MOST_HOSPITAL_WEEKS // len(alone))
    while True:
        counts = run_systems(instance, plan, current, vans, seed, weeks)
        plan_estimate, current_estimate, saving = _stock_costs(instance, counts)
        precision = max(_precision(plan_estimate), _precision(current_estimate))
        is_enough = options.weeks is not None or precision <= options.precision
        if is_enough or weeks >= most_weeks:
            break
        # An interval narrows with the root of the weeks. Aim beyond, as its width is an estimate.
        longer = 1.4 * min(precision / options.precision, 100.0) ** 2
        weeks = 100 * math.ceil(weeks * longer / 100)
        if 1.5 * weeks > most_weeks:
            weeks = most_weeks

    notes = []
    if not is_enough:
        notes.append(
            f"after {weeks:,} simulated weeks the stock cost is known to ±{precision:.2%}, not "
            f"±{options.precision:.2%}"
            + (f"; task.weeks can ask for up to {MOST_WEEKS:,}" if weeks < MOST_WEEKS else "")
        )
    total_saving = None
    if current_cost is not None:
        total_saving = saving.plus(_other_costs(current_cost) - _other_costs(evaluation.cost))
    van_rates = ratios(counts.van_overflows, counts.van_days[:, None], most=1.0)
    (van_rate,) = ratios(
        counts.van_overflows.sum(axis=1, keepdims=True),
        len(vans) * counts.van_days[:, None],
        most=1.0,
    )
    return Simulation(
        plan=_system(
            instance,
            plan,
            counts.plan,
            counts.weeks,
            evaluation.cost,
            tuple(map(SimulatedVan, vans, van_rates)),
            van_rate,
        ),
        current_system=_system(
            instance, current, counts.current_system, counts.weeks, current_cost
        ),
        stock_saving=saving,
        saving=total_saving,
        model=model,
        seed=int(seed),
        substitution=options.substitution,
        weeks=weeks,
        notes=tuple(notes),
    )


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
    instance: Instance,
    stocks: Stocks,
    counts: Floats,
    weeks: Floats,
    cost: Cost | None,
    vans: tuple[SimulatedVan, ...] = (),
    van_overflow_rate: Estimate = _NEVER,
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
        vans=vans,
        van_overflow_rate=van_overflow_rate,
    )
