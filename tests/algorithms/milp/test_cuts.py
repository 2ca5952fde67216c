"""Past the reach of brute force: every row that the search adds holds for real plans."""

from itertools import islice

import numpy as np
import pytest

from scndp.algorithms.lns import LNS
from scndp.algorithms.milp.formulation import Formulation
from scndp.algorithms.milp.lp import LinearProgram
from scndp.algorithms.milp.stock import Root
from scndp.algorithms.milp.tree import Tree
from scndp.framework import Budget, solve
from scndp.problems.model.evaluation import evaluate
from scndp.problems.search.problem import NetworkProblem
from tests.tiny import KINDS, tiny_instance


def values_of(model, plan):
    """The columns' values for `plan`."""
    instance, x = model.instance, np.zeros(len(model.columns))
    index = instance.index
    x[0] = 1
    x[model.facilities[[index[bank] for bank in plan.banks]]] = 1
    for bank in evaluate(instance, plan).stocks:
        site, served = index[bank.id], [index[hospital] for hospital in bank.hospitals]
        x[[model.opened[site], (model.routed if served else model.lone)[site]]] = 1
        x[model.load[site]] = bank.weekly_demand / model.load_unit
        x[model.stock[site]] = np.sqrt(model.share[[site, *served]].sum())
        x[model.van_routes[site]] = sum(route[0] == bank.id for route in plan.van_routes)
        for hospital in served:
            x[model.assigned.columns_at(hospital, site)] = 1
    for links, routes in ((model.vans, plan.van_routes), (model.trucks, plan.truck_routes)):
        for route in routes:
            origin, *stops, _ = (index[site] for site in route)
            x[links.route_columns(origin, stops)] = 1
            if links is model.trucks and model.supplied:
                x[model.supplied.table()[stops, origin]] = 1
    x[model.regions.columns] = (model.regions.members * x[model.routed]).max(axis=1)
    x[model.bank_count], x[model.routed_count] = len(plan.banks), x[model.routed].sum()
    x[model.van_count], x[model.truck_count] = len(plan.van_routes), len(plan.truck_routes)
    x[model.all_stock] = x[model.stock].sum()
    return x


def slack(row, x):
    pieces, terms = row.expression.pieces, row.expression.terms
    value = sum(weights @ x[columns] for columns, weights in pieces)
    value += sum(left @ block.matrix(x) @ right for block, left, right in terms)
    return -abs(value - row.value) if row.equality else value - row.value


@pytest.mark.parametrize("kind", [*KINDS, "planning+direct+mains", "no_roads+direct+mains"])
def test_every_row_holds_for_good_and_poor_plans(kind, monkeypatch):
    instance = tiny_instance(kind, 2, hospitals=22)
    problem, model = NetworkProblem(instance), Formulation(instance, Root())
    found = [solve(problem, LNS(), Budget(max_iterations=10**k), seed=k).best for k in range(1, 5)]
    plans = [problem.to_plan(solution) for solution in found if solution.feasible]
    points = [values_of(model, plan) for plan in plans]
    assert points
    for plan, x in zip(plans, points, strict=True):
        assert model.columns.cost @ x == pytest.approx(evaluate(instance, plan).cost.total)
        assert (model.columns.lower - 1e-9 <= x).all()
        assert (x <= model.columns.upper + 1e-9).all()

    rows, add_rows = [], LinearProgram.add_rows

    def recording(lp, added, lasting=False):
        rows.extend(added)
        add_rows(lp, added, lasting)

    monkeypatch.setattr(LinearProgram, "add_rows", recording)
    # A whole-numbered solution is rightly excluded once priced, so that row is left out.
    monkeypatch.setattr(model, "excluding", lambda _: rows[0])
    list(islice(Tree(model, None, lambda: False).steps(), 25))
    assert len(rows) > len(model.rows()) + 50
    assert min(slack(row, x) for row in rows for x in points) > -1e-7
