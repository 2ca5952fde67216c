"""How sure each bank is: short searches from a plan, each with one of its banks forbidden."""

import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from scndp.framework import Algorithm, Budget, solve
from scndp.framework.phases import check_stop, counted, stop_event
from scndp.problems.model.evaluation import Evaluation, evaluate
from scndp.problems.model.instance import Instance, Role
from scndp.problems.model.plan import Plan
from scndp.problems.search.problem import NetworkProblem

#: Of the effort of the search that found the plan.
SHARE = 0.2
#: So many of its neighbours are priced in a bank's place, and so many of the best starts searched.
_NEIGHBOURS, _STARTS = 8, 3
#: For each site: the moves that it takes to set up and price one bank's searches, and the fewest
#: that one search gets. Where the budget is short of that, fewer banks are tried.
_SETUP_MOVES, _LEAST_MOVES = 100, 10
#: Banks times sites that are tried however short the budget, which takes a second or two.
_ALWAYS_TRIED = 1500


class Without(NamedTuple):
    bank: str
    #: Cheapest first. They keep every rule.
    plans: tuple[tuple[Plan, Evaluation], ...]


def plans_without(
    problem: NetworkProblem, plan: Plan, algorithm: Algorithm, budget: Budget, seed: int
) -> Iterator[Without]:
    """For as many banks as `budget` allows, the busiest first, but none that a role requires."""
    instance, moves, seconds = problem.instance, budget.max_iterations or 1, budget.time_limit
    by_demand = sorted(evaluate(instance, plan).banks, key=lambda bank: -bank.weekly_demand)
    banks = [bank.id for bank in by_demand if instance.site(bank.id).role != Role.BANK]
    size = len(instance.sites)
    banks = banks[: max(1, max(moves // _SETUP_MOVES, _ALWAYS_TRIED) // size)]
    searches, started = _STARTS * max(1, len(banks)), time.monotonic()
    # Half of any time limit is left for setting up and pricing.
    brief = Budget(seconds and seconds / searches / 2, max(moves // searches, _LEAST_MOVES * size))
    known = [(other, evaluate(instance, other)) for other in problem.fallback_plans]
    for tried, bank in enumerate(counted(banks), start=1):
        found = list(known)
        if rest := problem.forbidding(bank):
            starts = map(rest.to_solution, _starts(instance, plan, bank))
            # The soundest, and then the cheapest, since a search often mends a broken rule.
            first, *later = sorted(starts, key=lambda start: start.rank)
            for start in [first, *sorted(later, key=lambda start: start.cost)][:_STARTS]:
                result = solve(rest, algorithm, brief, seed=seed, start=start, stop=stop_event())
                check_stop()
                # A start that the search left for other banks is a choice too.
                ends = {rest.structure(each): each for each in (start, result.best or start)}
                others = (rest.to_plan(each) for each in ends.values() if each.feasible)
                found += [(other, evaluate(instance, other)) for other in others]
        usable = (pair for pair in found if pair[1].feasible and bank not in pair[0].banks)
        yield Without(bank, tuple(sorted(usable, key=lambda pair: pair[1].cost.total)))
        if seconds and tried * size > _ALWAYS_TRIED and time.monotonic() - started > seconds:
            return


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
