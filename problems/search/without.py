"""How sure each bank is: short searches from a plan, each with one of its banks forbidden."""

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from scndp.framework import Algorithm, Budget, InfeasibleError, InputError, solve
from scndp.framework.phases import Stopped, counted, stop_event
from scndp.problems.model.diagnosis import check_solvable
from scndp.problems.model.evaluation import Evaluation, evaluate
from scndp.problems.model.instance import Instance, Role
from scndp.problems.model.plan import Plan
from scndp.problems.search.problem import NetworkProblem

#: Of the effort of the search that found the plan.
SHARE = 0.25
#: So many of its neighbours are priced in a bank's place, and so many of the best starts searched.
_NEIGHBOURS, _STARTS = 8, 3
#: For each site. A shorter search of one bank would say little, so fewer banks are tried instead.
_LEAST_MOVES = 30
#: Setting a search up is not in its time limit. With that, all may take this multiple of theirs.
_OVERTIME = 1.5


class Without(NamedTuple):
    bank: str
    #: The cheapest found with each set of banks, cheapest first. They keep every rule.
    plans: tuple[tuple[Plan, Evaluation], ...]


def plans_without(
    instance: Instance,
    plan: Plan,
    others: Sequence[Plan],
    algorithm: Algorithm,
    budget: Budget,
    seed: int,
) -> Iterator[Without]:
    """For as many banks as `budget` allows, the busiest first. `others` are plans already known.

    A bank that its role requires is left out. Raises `Stopped` if asked to stop.
    """
    by_demand = sorted(evaluate(instance, plan).banks, key=lambda bank: -bank.weekly_demand)
    banks = [bank.id for bank in by_demand if instance.site(bank.id).role != Role.BANK]
    moves, seconds, started = budget.max_iterations, budget.time_limit, time.monotonic()
    assert moves is not None
    banks = banks[: max(1, moves // (_LEAST_MOVES * len(instance.sites)))]
    searches = _STARTS * max(1, len(banks))
    each = Budget(seconds and seconds / searches, math.ceil(moves / searches))
    for bank in counted(banks):
        found = [other for other in others if bank not in other.banks]
        if forbidding := _forbidding(instance, bank):
            problem = NetworkProblem(forbidding)
            starts = map(problem.to_solution, _starts(instance, plan, bank))
            for start in sorted(starts, key=lambda start: start.rank)[:_STARTS]:
                result = solve(problem, algorithm, each, seed=seed, start=start, stop=stop_event())
                if result.interrupted:
                    raise Stopped
                found += [problem.to_plan(solution) for solution in (start, result.best or start)]
        best: dict[frozenset[str], tuple[Plan, Evaluation]] = {}
        priced = ((other, evaluate(instance, other)) for other in dict.fromkeys(found))
        for other, evaluation in sorted(priced, key=lambda pair: pair[1].cost.total):
            if evaluation.feasible and bank not in other.banks:
                best.setdefault(frozenset(other.banks), (other, evaluation))
        yield Without(bank, tuple(best.values()))
        if seconds and time.monotonic() - started > _OVERTIME * seconds:
            return


def _forbidding(instance: Instance, bank: str) -> Instance | None:
    """The instance in which that site cannot be a bank. None if it then has no plan."""
    at, sites = instance.index[bank], list(instance.sites)
    if sites[at].needs_supply:
        sites[at] = replace(sites[at], role=Role.NO_BANK if sites[at].may_ride_van else Role.DIRECT)
        matrices = {}
    else:
        del sites[at]
        given = {key: getattr(instance, key) for key in ("km", "road_minutes", "truck_km")}
        matrices = {
            k: np.delete(np.delete(m, at, 0), at, 1) for k, m in given.items() if m is not None
        }
    forbidding = replace(instance, sites=tuple(sites), today=None, **matrices)
    try:
        check_solvable(forbidding)
    except (InfeasibleError, InputError):
        return None
    return forbidding


def _starts(instance: Instance, plan: Plan, bank: str) -> Iterator[Plan]:
    """The plan with that bank closed, and with each neighbour in its place. Decoding mends them."""
    rest = tuple(each for each in plan.banks if each != bank)
    yield replace(plan, banks=rest)
    nearest = (instance.sites[at] for at in np.argsort(instance.km[instance.index[bank]]))
    for site in islice(
        (s.id for s in nearest if s.may_be_bank and s.id not in plan.banks), _NEIGHBOURS
    ):
        swap = {bank: site, site: bank}
        trucks, vans = (
            tuple(tuple(swap.get(stop, stop) for stop in route) for route in routes)
            for routes in (plan.truck_routes, plan.van_routes)
        )
        yield replace(plan, banks=(*rest, site), truck_routes=trucks, van_routes=vans)
