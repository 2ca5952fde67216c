"""The baseline that savings are quoted against: no local banks, and a truck to every hospital."""

import math
from dataclasses import dataclass, replace

import numpy as np

from scndp.framework import Level, Style
from scndp.problems.model.evaluation import (
    BrokenRule,
    PricedRoute,
    evaluate,
)
from scndp.problems.model.instance import Floats, Instance, Role, Site
from scndp.problems.model.parameters import Fleet
from scndp.problems.model.plan import Cost, Plan
from scndp.problems.model.stock import stock_costs
from scndp.problems.search.problem import NetworkProblem

_STAGES = 50
_STEPS_PER_HOSPITAL = 500
_MOST_STEPS = 250_000


@dataclass(frozen=True)
class CurrentSystem:
    """`broken_rules` are limits of the truck fleet that these routes could not keep."""

    cost: Cost
    truck_routes: tuple[PricedRoute, ...]
    broken_rules: tuple[BrokenRule, ...]
    trips_per_week: float


def current_system(instance: Instance) -> CurrentSystem | None:
    """Routed by a short search with a fixed seed. A benchmark instance has no such baseline."""
    if not (instance.geographic and instance.has_trucks):
        return None
    model = instance.model
    hospitals = [index for index, site in enumerate(instance.sites) if site.needs_supply]
    deliveries = _as_van_problem(instance, hospitals)
    routed = evaluate(deliveries, _routed(deliveries))
    cost = Cost(
        variable=float(instance.variable_cost @ instance.demand),
        inventory=math.fsum(stock_costs(model, instance.demand, instance.variance)["inventory"]),
        truck_fixed=routed.cost.van_fixed,
        truck_travel=routed.cost.van_travel,
    )
    broken = tuple(
        BrokenRule(each.rule.replace("van", "truck"), each.message.replace("van", "truck", 1))
        for each in routed.broken_rules
    )
    return CurrentSystem(cost, routed.van_routes, broken, model.truck.trips_per_week)


def _as_van_problem(instance: Instance, hospitals: list[int]) -> Instance:
    """The main bank becomes the only local bank, and the trucks its vans."""
    main = instance.sites[0]
    unused_id = "_" * (1 + max(len(site.id) for site in instance.sites))
    sites = (
        Site(unused_id, main.latitude, main.longitude, role=Role.MAIN),
        Site(main.id, main.latitude, main.longitude, role=Role.SITE),
        *(replace(instance.sites[index], role=Role.NO_BANK) for index in hospitals),
    )
    model = replace(
        instance.model,
        holding_cost=0.0,
        facility_capacity=None,
        max_reach_minutes=None,
        min_banks=None,
        max_banks=None,
        truck=Fleet(0.0, 0.0, 1.0),
        van=instance.model.truck,
    )

    def taken(matrix: Floats) -> Floats:
        return matrix[np.ix_([0, 0, *hospitals], [0, 0, *hospitals])]

    minutes = None if instance.road_minutes is None else taken(instance.road_minutes)
    return Instance(instance.name, sites, model, taken(instance.km), minutes, has_trucks=False)


def _routed(deliveries: Instance) -> Plan:
    problem, rng = NetworkProblem(deliveries), np.random.default_rng(0)
    moves = problem.moves
    names = [*moves.names(Style.REPAIRED, Level.ASSIGNMENT), "two_opt", "two_opt_star"]
    weights = {name: moves.operators[name].weight for name in names}
    problem.prepare(names)
    state = problem.initial(rng)
    best = state.snapshot()
    steps = min(_STEPS_PER_HOSPITAL * problem.size, _MOST_STEPS) // _STAGES
    for temperature in problem.cost_step * np.geomspace(0.5, 0.02, _STAGES):
        to_beat = best.cost if best.feasible else math.inf
        best = moves.anneal(state, weights, temperature, steps, rng, to_beat).best or best
    return problem.to_plan(best if best.feasible else state.snapshot())
