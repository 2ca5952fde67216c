"""The plain evaluator: prices a plan from the model's formulas, and names each broken rule.

It is the definition of the model, and checks every plan before it is reported. The search shares
only the cost of stock and the user's cost terms with it.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from scndp.framework import InputError
from scndp.problems.model import rules
from scndp.problems.model.instance import Instance
from scndp.problems.model.plan import Cost, Plan, cost_of
from scndp.problems.model.priced_stocks import PricedBank as PricedBank
from scndp.problems.model.priced_stocks import priced_stocks
from scndp.problems.model.routes import PricedRoute as PricedRoute
from scndp.problems.model.routes import driven_routes, priced_route, route_costs
from scndp.problems.model.rules import TOLERANCE as TOLERANCE
from scndp.problems.model.rules import BrokenRule as BrokenRule
from scndp.problems.model.stock import reserve_costs
from scndp.problems.model.terms import plan_costs


@dataclass(frozen=True)
class Evaluation:
    cost: Cost
    banks: tuple[PricedBank, ...]
    truck_routes: tuple[PricedRoute, ...]
    van_routes: tuple[PricedRoute, ...]
    broken_rules: tuple[BrokenRule, ...]
    #: The hospitals that hold their own stock, and get it by truck.
    direct: tuple[PricedBank, ...] = ()
    #: The stocks at main banks that send vans.
    main_stocks: tuple[PricedBank, ...] = ()

    @property
    def feasible(self) -> bool:
        return not self.broken_rules

    @property
    def stocks(self) -> tuple[PricedBank, ...]:
        return self.banks + self.direct + self.main_stocks


def evaluate(instance: Instance, plan: Plan) -> Evaluation:
    """Price and check `plan`. An id that the instance lacks is an `InputError`."""
    evaluation = _without_plan_terms(instance, plan)
    parts, broken = evaluation.cost.as_dict(), evaluation.broken_rules
    del parts["total"]
    for name, cost in plan_costs(instance.model.terms, evaluation).items():
        if cost == math.inf:
            broken += (BrokenRule(f"terms.{name}", f"the cost term {name!r} forbids this plan"),)
        else:
            parts[name] += cost
    return replace(evaluation, cost=cost_of(parts), broken_rules=broken)


def plan_term_costs(instance: Instance, plan: Plan) -> dict[str, float]:
    """What each term's `plan` method gives."""
    return plan_costs(instance.model.terms, _without_plan_terms(instance, plan))


def _without_plan_terms(instance: Instance, plan: Plan) -> Evaluation:
    _check_sites(instance, plan)
    model, truck_routes = instance.model, driven_routes(instance, plan, "truck")
    mains = [instance.sites[main].id for main in instance.main_banks]
    van_origins = [*plan.banks, *(mains if model.main_vans else ())]
    served: dict[str, list[str]] = {origin: [] for origin in van_origins}
    for sites in plan.van_routes:
        served.get(sites[0], []).extend(sites[1:-1])
    served = {origin: stops for origin, stops in served.items() if stops or origin in plan.banks}
    at_mains = [origin for origin in served if origin not in plan.banks]
    direct = _holding_own_stock(instance, plan)
    supplies = {
        stop: model.supply(route.kind, route.trips)
        for route in truck_routes
        for stop in route.sites[1:-1]
    } | dict.fromkeys(at_mains, model.supply())
    stocks, stock_parts = priced_stocks(instance, served | {own: [] for own in direct}, supplies)
    banks = tuple(stocks[bank] for bank in dict.fromkeys(plan.banks))
    own = dict(zip(instance.index, instance.demand.tolist(), strict=True))
    pooled = own | {bank.id: bank.weekly_demand for bank in banks}
    trucks = tuple(priced_route(instance, route, pooled) for route in truck_routes)
    vans = tuple(priced_route(instance, each, own) for each in driven_routes(instance, plan, "van"))
    broken = (
        *rules.coverage_faults(instance, plan, set(direct)),
        *rules.bank_faults(instance, banks),
        *rules.reach_faults(instance, [stocks[origin] for origin in served]),
        *rules.backup_faults(instance, banks, [stocks[origin] for origin in served]),
        *rules.stock_faults(instance, stocks.values()),
        *rules.fleet_faults(instance, "truck", trucks, set(mains)),
        *rules.fleet_faults(instance, "van", vans, set(van_origins)),
    )
    others = (tuple(stocks[holder] for holder in holders) for holders in (direct, at_mains))
    unpriced = Evaluation(Cost(), banks, trucks, vans, broken, *others)
    return replace(unpriced, cost=_cost(instance, unpriced, stock_parts))


def _check_sites(instance: Instance, plan: Plan) -> None:
    routes = plan.truck_routes + plan.van_routes
    if unknown := set(plan.banks).union(*routes) - instance.index.keys():
        listed = ", ".join(sorted(unknown)[:10])
        raise InputError(f"the plan names sites that are not in {instance.name}: {listed}")
    if any(len(route) < 2 for route in routes):
        raise InputError("a route needs at least its start and its end")


def _holding_own_stock(instance: Instance, plan: Plan) -> list[str]:
    """The hospitals that a truck visits and no van does, whether or not the model allows that."""
    by_van = {stop for route in plan.van_routes for stop in route[1:-1]}
    return [s for s in plan.direct if s not in by_van and instance.site(s).needs_supply]


def _cost(instance: Instance, evaluation: Evaluation, stock_parts: Mapping[str, float]) -> Cost:
    model, index, stocks = instance.model, instance.index, evaluation.stocks
    parts = {
        "facility": float(sum(instance.facility_cost[index[b.id]] for b in evaluation.banks)),
        "variable": float(
            sum(instance.variable_cost[index[s.id]] * s.weekly_demand for s in stocks)
        ),
        **stock_parts,
    }
    if instance.reserve.any():
        anyhow, by_van = reserve_costs(instance)
        served = [index[stop] for route in evaluation.van_routes for stop in route.sites[1:-1]]
        parts["reserve"] = math.fsum(anyhow) + math.fsum(by_van[served])
    parts |= {part: parts.get(part, 0.0) for part in model.optional_parts}
    parts |= {name: parts.pop(name, 0.0) for name in model.terms}
    for fleet, routes in (("truck", evaluation.truck_routes), ("van", evaluation.van_routes)):
        for part, cost in route_costs(instance, fleet, routes):
            parts[part] = parts.get(part, 0.0) + cost
    return cost_of(parts)
