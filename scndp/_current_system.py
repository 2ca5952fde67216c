"""Routes the current system's trucks, by the same search and under the same rules as a plan's.

The effort and the seed are fixed, so every run on an instance has the same baseline. The routes of
a large one are kept on disk, since a sweep asks for them again and again.
"""

import json
import threading
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import scndp
from scndp._identity import digest, instance_digest
from scndp.algorithms.lns import LNS
from scndp.framework import Budget, InputError, solve
from scndp.framework.cache import cache_folder
from scndp.framework.phases import Stopped, advance
from scndp.problems.io.atomic import write_text
from scndp.problems.model.current_system import CurrentSystem, priced_current_system
from scndp.problems.model.evaluation import evaluate
from scndp.problems.model.instance import Instance, Role
from scndp.problems.model.parameters import PLANNING
from scndp.problems.model.plan import Plan
from scndp.problems.model.terms import CostTerm, Floats, defining
from scndp.problems.search.problem import NetworkProblem

# Hotter than the default: a truck's route is long, and changes towns only by a dear step.
_SEARCH = LNS(8.0, 0.15, explore_share=0, race_share=0, parts_share=0, recombine_share=0)
_OPERATORS = ("strings", "two_opt", "two_opt_star", "drop_route", "add_route", "trade_routes")
_MOVES_PER_HOSPITAL, _MOST_MOVES = 250, 400_000
#: Another frequency is only a comparison, and gets this share of those moves.
_OTHER_EFFORT = 0.4
#: With fewer hospitals, routing again takes no longer than a run's other preparations.
_FEWEST_KEPT_ON_DISK = 60

_last_routes: dict[str, Plan] = {}


def current_system(instance: Instance, stop: threading.Event | None = None) -> CurrentSystem | None:
    """None for a benchmark instance."""
    if not (instance.geographic and instance.has_trucks):
        return None
    return priced_current_system(instance, _routes(_deliveries(instance), stop))


def at_best_frequency(
    instance: Instance, today: CurrentSystem, stop: threading.Event | None = None
) -> CurrentSystem:
    """Each number of trucks a week is priced on today's routes, and the cheapest routed anew."""
    options: dict[float, Instance] = {}
    for trips in range(1, 8):
        truck = replace(instance.model.truck, trips_per_week=float(trips))
        least = today.cost.variable + today.cost.truck_travel * trips / today.trips_per_week
        if trips != today.trips_per_week and least < min([today.cost.total, *options]):
            with suppress(InputError):  # some product would not last between trucks
                other = replace(instance, model=replace(instance.model, truck=truck))
                options[priced_current_system(other, today.plan).cost.total] = other
    best = today
    for estimate, other in sorted(options.items()):
        if estimate >= best.cost.total:
            break
        for plan in (today.plan, _routes(_deliveries(other), stop, _OTHER_EFFORT)):
            system = priced_current_system(other, plan)
            if system.cost.total < best.cost.total and not system.broken_rules:
                best = system
    return best


class _LegsOnly(CostTerm):
    """What a term charges for driving. Its other costs are the same however trucks are routed."""

    def __init__(self, term: CostTerm) -> None:
        self._term = term

    def leg(self, fleet: str, km: Floats, minutes: Floats) -> Floats:
        return self._term.leg(fleet, km, minutes)


def _deliveries(instance: Instance) -> Instance:
    """The instance with no banks allowed, and without what has no bearing on the trucks."""
    model = instance.model
    bare = replace(
        PLANNING,
        direct_supply=True,
        max_banks=0,
        truck=model.truck,
        speed_kmh=model.speed_kmh,
        terms={name: _LegsOnly(term) for name, term in defining(model.terms, "leg").items()},
    )
    blank = {"weekly_sd": 0.0, "facility_cost": None, "variable_cost": None, "capacity": None}
    sites = tuple(
        replace(site, role=Role.NO_BANK if site.needs_supply else site.role, **blank)  # type: ignore[arg-type]
        for site in instance.sites
    )
    return replace(instance, sites=sites, model=bare)


def _routes(deliveries: Instance, stop: threading.Event | None, effort: float = 1.0) -> Plan:
    if deliveries.model.terms:  # a term may hold anything, so two cannot be told to be the same
        return _searched(deliveries, stop, effort)
    places = [(site.latitude, site.longitude) for site in deliveries.sites]
    key = digest(
        (
            scndp.__version__,
            _SEARCH,
            effort,
            _MOVES_PER_HOSPITAL,
            instance_digest(deliveries),
            places,
        )
    )
    file = cache_folder("current-systems") / f"{key}.json"
    is_large = len(deliveries.sites) >= _FEWEST_KEPT_ON_DISK
    plan = _last_routes.get(key) or (_stored(file, deliveries) if is_large else None)
    if plan is None:
        plan = _searched(deliveries, stop, effort)
        if is_large:
            with suppress(OSError):
                file.parent.mkdir(parents=True, exist_ok=True)
                write_text(file, json.dumps(plan.truck_routes))
    if len(_last_routes) > 16:
        _last_routes.clear()
    _last_routes[key] = plan
    return plan


def _stored(file: Path, deliveries: Instance) -> Plan | None:
    """None if the file is missing or damaged."""
    try:
        plan = Plan((), tuple(map(tuple, json.loads(file.read_text(encoding="utf-8")))), ())
        broken = {each.rule for each in evaluate(deliveries, plan).broken_rules}
    except (OSError, ValueError, TypeError):
        return None
    return None if broken & {"truck.visits", "van.visits", "truck.origin", "truck.return"} else plan


def _searched(deliveries: Instance, stop: threading.Event | None, effort: float = 1.0) -> Plan:
    problem = NetworkProblem(deliveries)
    unused = dict.fromkeys(problem.moves.operators.keys() - set(_OPERATORS), 0.0)
    moves = int(effort * min(_MOVES_PER_HOSPITAL * problem.size, _MOST_MOVES))
    budget, observers = Budget(max_iterations=moves), [lambda now: advance(now.fraction)]
    result = solve(problem, _SEARCH, budget, operators=unused, stop=stop, observers=observers)
    if result.interrupted:
        raise Stopped
    assert result.best is not None
    return problem.to_plan(result.best)
