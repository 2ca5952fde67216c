"""Routes the networks that a plan is compared with, by the same search and rules as a plan's.

The effort and the seed are fixed, so every run on an instance has the same baseline. The routes of
a large one are kept on disk, since a sweep asks for them again and again.
"""

import json
import math
from contextlib import suppress
from dataclasses import astuple, replace
from pathlib import Path

import scndp
from scndp._identity import digest, instance_digest
from scndp.algorithms.lns import LNS
from scndp.framework import Budget, InputError, solve
from scndp.framework.cache import cache_folder
from scndp.framework.phases import Stopped, advance, stop_event
from scndp.problems.io.atomic import write_text
from scndp.problems.model.current_system import (
    CurrentSystem,
    priced_current_system,
    priced_today,
)
from scndp.problems.model.evaluation import evaluate
from scndp.problems.model.held import as_today, has_today_columns, trucks_only
from scndp.problems.model.instance import Instance
from scndp.problems.model.plan import Plan
from scndp.problems.search.problem import NetworkProblem

# Hotter than the default: a truck's route is long, and changes towns only by a dear step.
_SEARCH = LNS(8.0, 0.2, explore_share=0, race_share=0, parts_share=0, recombine_share=0)
_OPERATORS = (
    *("strings", "two_opt", "two_opt_star", "drop_route", "add_route", "trade_routes"),
    *("change_vehicle", "refit_route"),
)
#: Moves for each hospital. Choosing frequencies, or keeping today's, takes more to settle.
_MOVES, _MOVES_FOR_TODAY, _MOVES_WITH_CHOICE = 250, 1000, 2000
_MOST_MOVES = 400_000
#: With fewer hospitals, routing again takes no longer than a run's other preparations.
_FEWEST_KEPT_ON_DISK = 60

_last_routes: dict[str, Plan] = {}


def current_system(instance: Instance) -> CurrentSystem | None:
    """A truck to every hospital. None for a benchmark instance."""
    if not (instance.geographic and instance.has_trucks):
        return None
    return priced_current_system(instance, _routes(trucks_only(instance)))


def todays_network(instance: Instance) -> CurrentSystem | None:
    """None if it is not given. A plan of it has its own routes, which are priced as they are."""
    if instance.today:
        return priced_today(instance, instance.today)
    if has_today_columns(instance):
        return priced_today(instance, _routes(as_today(instance)))
    return None


def at_best_frequency(instance: Instance, usual: CurrentSystem) -> CurrentSystem:
    """Each number of trucks a week gets a hopeful estimate, and the promising ones are routed."""
    if any(kind.vehicle.frequencies for kind in instance.kinds.values()):
        return usual  # each of its routes has chosen already

    def at(trips: int) -> Instance:
        truck = replace(instance.model.truck, trips_per_week=float(trips))
        return replace(instance, model=replace(instance.model, truck=truck))

    # Where trucks are full, more trips need fewer routes. Daily trucks need the fewest.
    capacity = instance.model.truck.capacity or math.inf
    are_full = (
        len(usual.truck_routes) > 1 and max(r.load for r in usual.truck_routes) > capacity / 2
    )
    hopeful = priced_current_system(at(7), _routes(trucks_only(at(7)))) if are_full else usual
    options: dict[float, Instance] = {}
    for trips in range(1, 8):
        least = usual.cost.variable + hopeful.cost.truck_travel * trips / hopeful.trips_per_week
        is_other = trips != instance.model.truck.trips_per_week
        to_beat = min([usual.cost.total, *(() if are_full else options)])
        if is_other and (instance.model.vehicles or least < to_beat):
            with suppress(InputError):  # some product would not last between trucks
                options[priced_current_system(at(trips), hopeful.plan).cost.total] = at(trips)
    best = usual
    for estimate, other in sorted(options.items()):
        if estimate >= best.cost.total:
            break
        for plan in (usual.plan, _routes(trucks_only(other))):
            system = priced_current_system(other, plan)
            is_as_sound = len(system.broken_rules) <= len(usual.broken_rules)
            if system.cost.total < best.cost.total and is_as_sound:
                best = system
    return best


def _routes(held: Instance) -> Plan:
    if held.model.terms:  # a term may hold anything, so two cannot be told to be the same
        return _searched(held)
    places = [(site.latitude, site.longitude) for site in held.sites]
    key = digest((scndp.__version__, _SEARCH, _moves(held), instance_digest(held), places))
    file = cache_folder("current-systems") / f"{key}.json"
    is_large = len(held.sites) >= _FEWEST_KEPT_ON_DISK
    plan = _last_routes.get(key) or (_stored(file, held) if is_large else None)
    if plan is None:
        plan = _searched(held)
        if is_large:
            with suppress(OSError):
                file.parent.mkdir(parents=True, exist_ok=True)
                write_text(file, json.dumps(astuple(plan)))
    if len(_last_routes) > 16:
        _last_routes.clear()
    _last_routes[key] = plan
    return plan


def _stored(file: Path, held: Instance) -> Plan | None:
    """None if the file is missing or damaged."""
    try:
        banks, trucks, vans, *more = json.loads(file.read_text(encoding="utf-8"))
        trucks, vans = (tuple(map(tuple, fleet)) for fleet in (trucks, vans))
        plan = Plan(tuple(banks), trucks, vans, *map(tuple, more))
        broken = {each.rule for each in evaluate(held, plan).broken_rules}
    except (OSError, ValueError, TypeError):
        return None
    return (
        None if any(rule.endswith((".visits", ".origin", ".return")) for rule in broken) else plan
    )


def _moves(held: Instance) -> int:
    choices = sum(len(kind.trips) for kind in held.kinds.values() if kind.fleet == "truck")
    each = _MOVES_FOR_TODAY if held.holds_today else _MOVES_WITH_CHOICE if choices > 1 else _MOVES
    return min(each * sum(site.needs_supply for site in held.sites), _MOST_MOVES)


def _searched(held: Instance) -> Plan:
    problem = NetworkProblem(held)
    # With banks, `strings` spends its moves on the vans' stops.
    used = {*_OPERATORS, "truck_stops"} if held.model.max_banks else set(_OPERATORS)
    factors = dict.fromkeys(problem.moves.operators.keys() - used, 0.0) | {"trade_routes": 5.0}
    budget = Budget(max_iterations=_moves(held))
    observers = [lambda now: advance(now.fraction)]
    result = solve(
        problem, _SEARCH, budget, operators=factors, stop=stop_event(), observers=observers
    )
    if result.interrupted:
        raise Stopped
    assert result.best is not None
    return problem.to_plan(result.best)
