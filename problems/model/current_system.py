"""The baseline that savings are quoted against: no local banks, and a truck to every hospital."""

from dataclasses import dataclass, replace

from scndp.problems.model.evaluation import BrokenRule, Evaluation, PricedRoute, evaluate
from scndp.problems.model.instance import Instance
from scndp.problems.model.plan import Cost, Plan

#: What a model asks of a new network, and the current one need not keep.
_RULES_FOR_BANKS = ("role", "min_banks")


@dataclass(frozen=True)
class CurrentSystem:
    """`broken_rules` are the limits of the truck fleet that its routes could not keep."""

    cost: Cost
    truck_routes: tuple[PricedRoute, ...]
    broken_rules: tuple[BrokenRule, ...]
    trips_per_week: float
    plan: Plan
    evaluation: Evaluation


def priced_current_system(instance: Instance, plan: Plan) -> CurrentSystem:
    """`plan` has only truck routes. It is priced whether or not the model has direct supply."""
    model = replace(instance.model, direct_supply=True)
    evaluation = evaluate(replace(instance, model=model), plan)
    broken = tuple(each for each in evaluation.broken_rules if each.rule not in _RULES_FOR_BANKS)
    trips = model.truck.trips_per_week
    return CurrentSystem(evaluation.cost, evaluation.truck_routes, broken, trips, plan, evaluation)
