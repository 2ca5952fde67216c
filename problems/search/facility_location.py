"""Capacitated facility location: the cheapest sets of facilities, by annealing over sets.

A set costs its opening costs and its transport problem, which is solved exactly. Customers may be
split between facilities.
"""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from scndp.framework.compiling import compiled
from scndp.problems.model.instance import Floats, Indices

Mask = NDArray[np.bool_]

_COOLINGS = 10


@compiled
def transport(
    unit_costs: Floats, demand: Floats, room: Floats, opened: Indices, flow: Floats, most: float
) -> float:
    """The least cost of serving the customers (rows) from the `opened` facilities (columns).

    It fills `flow`, and gives up with infinity once the cost passes `most`. Every customer starts
    at its cheapest facility. Then each overload goes down the cheapest chain of customers to a
    facility with room, as in the successive shortest path method, so the cost only rises.
    """
    customers, count = len(demand), len(opened)
    spare, cost, noise = room[opened], 0.0, 1e-9 * demand.sum()
    for customer in range(customers):
        best = 0
        for column in range(count):
            flow[customer, column] = 0.0
            if unit_costs[customer, opened[column]] < unit_costs[customer, opened[best]]:
                best = column
        flow[customer, best] = demand[customer]
        spare[best] -= demand[customer]
        cost += demand[customer] * unit_costs[customer, opened[best]]
    # step[a, b] is the least cost of moving a unit from a to b, and mover[a, b] whose it is.
    step, mover = np.empty((count, count)), np.zeros((count, count), np.int64)
    is_stale, distance = np.ones(count, np.bool_), np.empty(count)
    before = np.empty(count, np.int64)
    while cost <= most:
        if spare.min() >= -noise or spare.max() <= noise:
            return cost
        for source in range(count):
            if is_stale[source]:
                is_stale[source], step[source] = False, math.inf
                for customer in range(customers):
                    if flow[customer, source] > noise:
                        own = unit_costs[customer, opened[source]]
                        for column in range(count):
                            extra = unit_costs[customer, opened[column]] - own
                            if extra < step[source, column]:
                                step[source, column], mover[source, column] = extra, customer
            distance[source], before[source] = 0.0 if spare[source] < -noise else math.inf, -1
        for _ in range(count):  # Bellman-Ford, from all overloaded facilities at once
            has_changed = False
            for source in range(count):
                for column in range(count if distance[source] < math.inf else 0):
                    through = distance[source] + step[source, column]
                    if through < distance[column] - 1e-9 * (1 + abs(through)):
                        distance[column], before[column], has_changed = through, source, True
            if not has_changed:
                break
        end = -1
        for column in range(count):
            if spare[column] > noise and (end < 0 or distance[column] < distance[end]):
                end = column
        amount, start = spare[end], end
        for _ in range(count):
            if before[start] >= 0:
                amount = min(amount, flow[mover[before[start], start], before[start]])
                start = before[start]
        if before[start] >= 0 or start == end:  # rounding has made a cycle
            return cost
        amount = min(amount, -spare[start])
        spare[start], spare[end] = spare[start] + amount, spare[end] - amount
        cost += amount * distance[end]
        while end != start:
            source = before[end]
            flow[mover[source, end], source] -= amount
            flow[mover[source, end], end] += amount
            is_stale[source] = is_stale[end] = True
            end = source
    return math.inf


@compiled
def _neighbour(is_open: Mask, is_free: Mask, room: Floats, total: float, changes: int) -> Mask:
    """Close a few and open a few; open more until all demand fits; most often, close the surplus.

    So one large facility can take the place of several small ones, and the other way round.
    """
    changed, order = is_open.copy(), np.random.permutation(len(is_open))
    closing, opening = np.random.randint(0, changes + 1), np.random.randint(0, changes + 1)
    for facility in order:
        if closing and is_open[facility] and is_free[facility]:
            changed[facility], closing = False, closing - 1
    spare = (room * changed).sum() - total
    for facility in order:
        if not is_open[facility] and (opening > 0 or spare < 0):
            changed[facility], opening, spare = True, opening - 1, spare + room[facility]
    for facility in order[: len(order) * (np.random.random() < 0.7)]:
        if (
            changed[facility]
            and is_open[facility]
            and is_free[facility]
            and spare >= room[facility]
        ):
            changed[facility], spare = False, spare - room[facility]
    return changed


@compiled
def cheapest_sets(
    unit_costs: Floats,
    demand: Floats,
    opening_costs: Floats,
    room: Floats,
    count_costs: Floats,
    is_free: Mask,
    first: Mask,
    steps: int,
    kept: int,
    seed: int,
) -> tuple[Floats, Mask]:
    """The `kept` cheapest sets that a search from `first` meets, of at most 62 facilities.

    `count_costs[k]` is added for a set of k, and is infinity if that many are not allowed. Only
    the `is_free` facilities may close. Returns costs, infinity where unused, and a row for each.
    """
    np.random.seed(seed)
    total, flow, bits = demand.sum(), np.empty(unit_costs.shape), 1 << np.arange(len(first))
    costs, sets = np.full(kept, math.inf), np.zeros((kept, len(first)), np.bool_)
    # By the bits of a set: its cost, or a cost that it is known to exceed.
    known, exceeded = {0: math.inf}, {0: math.inf}
    current, current_cost = first.copy(), math.inf
    scale = (opening_costs.mean() + (demand * unit_costs.sum(axis=1)).sum() / len(first) ** 2) / 8
    for number in range(steps):
        cooled = number % (steps // _COOLINGS + 1)
        temperature = scale * 0.02 ** (cooled * _COOLINGS / steps)
        if number and not cooled:  # start afresh
            current, current_cost = _neighbour(current, is_free, room, total, len(first)), math.inf
        changed = _neighbour(current, is_free, room, total, 2 if number else 0)
        opened, key = np.flatnonzero(changed), (bits * changed).sum()
        allowed = current_cost - temperature * math.log(1 - np.random.random())
        worst = np.argmax(costs)
        most = max(allowed, costs[worst])
        cost = opening_costs[opened].sum() + count_costs[len(opened)]
        if key in known:
            cost = known[key]
        elif max(cost, exceeded.get(key, -math.inf)) >= most or room[opened].sum() < total:
            continue
        else:
            cost += transport(unit_costs, demand, room, opened, flow, most - cost)
            if cost == math.inf:
                exceeded[key] = most
                continue
            known[key] = cost
            if cost < costs[worst]:
                costs[worst], sets[worst] = cost, changed
        if cost < allowed:
            current, current_cost = changed, cost
    return costs, sets


@cache
def load() -> None:
    """Compile now, or read the cache, by solving a problem of one facility."""
    one, yes = np.ones(1), np.ones(1, np.bool_)
    cheapest_sets(np.ones((1, 1)), one, one, one, np.zeros(2), yes, yes, 1, 1, 1)
    transport(np.ones((1, 1)), one, one, np.zeros(1, np.int64), np.ones((1, 1)), math.inf)
