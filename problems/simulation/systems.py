"""Simulates a plan, the current system and a baseline until their costs are known well enough."""

import math
from collections.abc import Sequence
from itertools import islice
from numbers import Integral

import numpy as np

from scndp.framework import InputError
from scndp.problems.model.evaluation import Evaluation, PricedBank
from scndp.problems.model.instance import Floats, Instance
from scndp.problems.model.parameters import Model
from scndp.problems.simulation.estimates import costs, figures, ratios, with_costs
from scndp.problems.simulation.options import MOST_WEEKS, SimulationOptions
from scndp.problems.simulation.results import (
    Estimate,
    SimulatedGroup,
    SimulatedStock,
    SimulatedSystem,
    SimulatedVan,
    Simulation,
)
from scndp.problems.simulation.runs import BATCHES, Counts, renewal_weeks, run_at_random
from scndp.problems.simulation.stocks import System

#: The first run's weeks: within this range, as many as make up its hospital-weeks.
_FIRST_WEEKS, _FIRST_HOSPITAL_WEEKS = (500, 3000), 600_000
#: Only `weeks` can ask for more.
_MOST_HOSPITAL_WEEKS = 5_000_000


def simulate_systems(
    instance: Instance,
    evaluation: Evaluation,
    current: Evaluation | None,
    options: SimulationOptions,
    seed: int,
    baseline: Evaluation | None = None,
) -> Simulation:
    """`evaluation` is the plan's, and `current` the current system's, if it was routed."""
    model, substitution = instance.model, options.substitution
    model.check_truck_days()
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"seed must be a whole number, 0 or more, not {seed!r}")
    evaluations = [evaluation, current]
    systems = [
        System(instance, "the plan", evaluation.stocks, evaluation.van_routes, substitution),
        System(instance, "the current system", _each_alone(instance, current), (), substitution),
    ]
    if baseline is not None and baseline != current:
        evaluations.append(baseline)
        stocks, vans = baseline.stocks, baseline.van_routes
        systems.append(System(instance, "the baseline", stocks, vans, substitution))

    if options.weeks is None:
        counts, notes = _run_until_precise(instance, systems, seed, options.precision)
    else:
        counts, notes = run_at_random(instance, systems, seed, int(options.weeks)), ()

    others = [_other_costs(model, each) for each in evaluations]
    found = [_system(instance, *each) for each in zip(systems, counts, others, strict=True)]
    by_batch, weeks = _stock_costs(instance, systems, counts), counts[0].weeks
    stock_savings = ratios(by_batch - by_batch[:, :1], weeks[:, None], least=-math.inf)
    savings = [
        None if other is None else saving.plus(other - (others[0] or 0.0))
        for saving, other in zip(stock_savings, others, strict=True)
    ]
    return Simulation(
        plan=found[0],
        current_system=found[1],
        stock_saving=stock_savings[1],
        saving=savings[1],
        model=model,
        seed=int(seed),
        substitution=substitution,
        weeks=round(weeks.sum()),
        notes=notes,
        baseline=None if baseline is None else found[-1],
        baseline_saving=None if baseline is None else savings[-1],
    )


def _each_alone(instance: Instance, current: Evaluation | None) -> list[PricedBank]:
    """Every hospital as a stock, on its truck in the current system, or else on the usual one."""
    supplies = {stock.id: stock.supply for stock in current.stocks} if current else {}
    usual = instance.model.usual_supply
    return [
        PricedBank(site.id, (), 0.0, 0.0, 0.0, 0.0, supply=supplies.get(site.id, usual))
        for site in instance.sites
        if site.needs_supply
    ]


def _run_until_precise(
    instance: Instance, systems: Sequence[System], seed: int, wanted: float
) -> tuple[list[Counts], tuple[str, ...]]:
    """The last of some ever longer runs, and a warning if even that was too short."""
    hospitals = sum(site.needs_supply for site in instance.sites)
    weeks = _first_weeks(instance, hospitals)
    most_weeks = min(MOST_WEEKS, _MOST_HOSPITAL_WEEKS // hospitals)
    while True:
        counts = run_at_random(instance, systems, seed, weeks)
        stock_costs = ratios(_stock_costs(instance, systems, counts), counts[0].weeks[:, None])
        precision = max(map(_precision, stock_costs))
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
    return max(weeks, BATCHES * renewal_weeks(instance))


def _stock_costs(instance: Instance, systems: Sequence[System], counts: list[Counts]) -> Floats:
    """Indexed [batch, system]."""
    totals = (
        with_costs(instance, system, each.stocks).sum(axis=(1, 2))
        for system, each in zip(systems, counts, strict=True)
    )
    return np.column_stack([costs(instance.model, total)["stock_cost"] for total in totals])


def _precision(estimate: Estimate) -> float:
    return estimate.high / estimate.mean - 1 if estimate.mean else 0.0


def _other_costs(model: Model, evaluation: Evaluation | None) -> float | None:
    """The parts that are not simulated. A user's term may be named `on_call`, and is one."""
    if evaluation is None:
        return None
    cost = evaluation.cost
    on_call = 0.0 if "on_call" in model.terms else cost.on_call
    return cost.total - cost.inventory - cost.expiry - cost.shortage - on_call


def _system(
    instance: Instance, system: System, found: Counts, other_costs: float | None
) -> SimulatedSystem:
    model, groups, weeks = instance.model, instance.blood_groups, found.weeks
    counts, is_stocked = with_costs(instance, system, found.stocks), system.is_stocked
    (whole,) = figures(model, counts.sum(axis=(1, 2))[:, None], weeks)
    by_stock = figures(model, counts.sum(axis=2), weeks)
    by_group = figures(model, counts.sum(axis=1), weeks)
    stocked_groups = map(
        SimulatedGroup,
        (groups[group] for group in np.nonzero(is_stocked)[1]),
        system.order_up_to[is_stocked].tolist(),
        figures(model, counts[:, is_stocked], weeks),
    )
    stocks = []
    for sites, each, count in zip(system.members, by_stock, is_stocked.sum(axis=1), strict=True):
        own, *served = (instance.sites[site].id for site in sites)
        stocks.append(
            SimulatedStock(own, tuple(served), each, tuple(islice(stocked_groups, count)))
        )
    overflows, days = found.van_overflows, found.van_days
    (overall,) = ratios(overflows.sum(axis=1)[:, None], days.sum(axis=1)[:, None], most=1.0)
    routes = (route.sites for route in system.vans)
    return SimulatedSystem(
        figures=whole,
        total_cost=None if other_costs is None else whole.stock_cost.plus(other_costs),
        predicted_stock_cost=system.predicted_cost,
        groups=tuple(
            map(SimulatedGroup, groups, system.order_up_to.sum(axis=0).tolist(), by_group)
        ),
        stocks=tuple(stocks),
        vans=tuple(map(SimulatedVan, routes, ratios(overflows, days, most=1.0))),
        van_overflow_rate=overall,
    )
