"""The networks that savings are quoted against: today's, or a truck to every hospital."""

from dataclasses import dataclass, replace
from statistics import mode

from scndp.framework import InputError
from scndp.problems.model.evaluation import BrokenRule, Evaluation, PricedRoute, evaluate
from scndp.problems.model.instance import Instance
from scndp.problems.model.plan import Cost, Plan
from scndp.problems.model.routes import Driven, plan_of_routes
from scndp.problems.model.wording import counted

#: What a model asks of a new network, and one with no banks need not keep.
_RULES_FOR_BANKS = ("role", "min_banks")


@dataclass(frozen=True)
class CurrentSystem:
    """A network to compare with. `broken_rules` are the model's rules that it could not keep."""

    cost: Cost
    truck_routes: tuple[PricedRoute, ...]
    broken_rules: tuple[BrokenRule, ...]
    #: Where its truck routes differ in this, the commonest.
    trips_per_week: float
    plan: Plan
    evaluation: Evaluation

    @property
    def missing_roads(self) -> list[str]:
        """If there are any, it cannot be driven, and its cost leaves those legs out."""
        return [each.message for each in self.broken_rules if each.rule == "road"]


@dataclass(frozen=True)
class Baseline:
    """What the headline saving is measured against."""

    #: If not, it is trucks to every hospital, at the frequencies that suit them.
    is_today: bool
    plan: Plan
    evaluation: Evaluation
    broken_rules: tuple[BrokenRule, ...]
    #: Its weekly cost less that of the plan: negative if the plan is dearer.
    saving: float
    #: Beside today's network, trucks to every hospital: it shows whether banks pay.
    trucks_only: "Baseline | None" = None

    @property
    def cost(self) -> Cost:
        return self.evaluation.cost

    @property
    def name(self) -> str:
        return "today's network" if self.is_today else "trucks to every hospital"


def baseline_of(
    instance: Instance, cost: Cost, today: CurrentSystem | None, trucks: CurrentSystem | None
) -> Baseline | None:
    """For a plan of this `cost`. None if the network that it should be cannot be driven."""
    system = today or trucks
    if system is None or system.missing_roads:
        return None
    plan = system.plan
    if not today:  # it may have been priced at another frequency than the model's
        kinds, routes = instance.kinds, system.truck_routes
        plan = plan_of_routes(
            (), [Driven(each.sites, kinds[each.vehicle], each.trips_per_week) for each in routes]
        )
    saving = float(system.cost.total - cost.total)
    trucks_only = baseline_of(instance, cost, None, trucks) if today else None
    return Baseline(bool(today), plan, system.evaluation, system.broken_rules, saving, trucks_only)


def priced_current_system(instance: Instance, plan: Plan) -> CurrentSystem:
    """`plan` has only truck routes."""
    system = priced_network(instance, plan)
    broken = tuple(each for each in system.broken_rules if each.rule not in _RULES_FOR_BANKS)
    return replace(system, broken_rules=broken)


def priced_today(instance: Instance, plan: Plan) -> CurrentSystem:
    try:
        system = priced_network(instance, plan)
    except InputError as error:
        raise InputError(f"today's network cannot be priced: {error}") from error
    if instance.model.direct_supply or not plan.direct:
        return system
    hospitals = counted(len(plan.direct), "hospital")
    message = f"trucks supply {hospitals} directly, but model.direct_supply is off"
    return replace(
        system, broken_rules=(*system.broken_rules, BrokenRule("direct_supply", message))
    )


def priced_network(instance: Instance, plan: Plan) -> CurrentSystem:
    """It is priced whether or not the model has direct supply."""
    model = replace(instance.model, direct_supply=True)
    evaluation = evaluate(replace(instance, model=model), plan)
    routes = evaluation.truck_routes
    trips = mode([route.trips_per_week for route in routes] or [model.truck.trips_per_week])
    return CurrentSystem(evaluation.cost, routes, evaluation.broken_rules, trips, plan, evaluation)
