"""Running totals and undo, both at a cost that depends only on how many nodes changed.

Each checkpoint has a copy of the nodes, and a list of those that have changed since. A move edits
nodes, `settle` works out its delta, and `save` or `undo` then accepts or rejects it.
"""

from scndp.problems.search.kernels.costs import (
    LEAST_EXCESS,
    bank_cost,
    fleet_at,
    overload,
    overtime,
)
from scndp.problems.search.kernels.jit import inline, kernel
from scndp.problems.search.kernels.structs import Table
from scndp.problems.search.kernels.work import (
    BANK,
    BANK_OVERLOAD,
    CHECKPOINTS,
    COST,
    DIRECT,
    OVERLOAD,
    OVERREACH,
    OVERTIME,
    STEP,
    TOTALS,
    WEIGHTED_TOTALS,
    Node,
    Work,
)

_ALL_MARKS = (1 << CHECKPOINTS) - 1


@inline
def edit(w: Work, node: int) -> Node:
    """The node, noted as changed. Every write to a node goes through here."""
    marks = w.change_marks[node]
    if marks != _ALL_MARKS:
        for level in range(CHECKPOINTS):
            if not marks & (1 << level):
                w.changed[level * w.node_count + w.changed_count[level]] = node
                w.changed_count[level] += 1
        w.change_marks[node] = _ALL_MARKS
        w.paths[node].is_stale = True
    return w.nodes[node]


@inline
def add_to_totals(w: Work, nodes: Table[Node], index: int, sign: float) -> None:
    """Add to the totals what a stock or a route costs, and how far it breaks each rule."""
    node = nodes[index]
    if node.stock == BANK:
        w.totals[COST] += sign * bank_cost(w, index, node.load, node.variance)
        w.totals[BANK_OVERLOAD] += sign * overload(w, node.load, w.sites[index].capacity)
    elif node.stock == DIRECT:
        w.totals[COST] += sign * w.sites[index].direct_cost
    elif index >= w.site_count and node.count > 0 and index != w.spare:
        fleet = fleet_at(w, node.place)
        facts = w.fleets[fleet]
        w.totals[COST] += sign * (facts.fixed_cost + facts.km_cost * node.km)
        w.totals[OVERLOAD + fleet] += sign * overload(w, node.load, facts.capacity)
        w.totals[OVERTIME + fleet] += sign * overtime(w, fleet, node.minutes, node.count)
        w.totals[OVERREACH] += sign * node.overreach


@kernel
def settle(w: Work) -> float:
    """Bring the totals up to date; returns the objective's change since the STEP checkpoint."""
    for figure in range(WEIGHTED_TOTALS):
        w.totals[figure] = 0.0
    for position in range(w.changed_count[STEP]):
        add_to_totals(w, w.nodes, w.changed[position], 1.0)
        add_to_totals(w, w.saved_nodes, w.changed[position], -1.0)
    change = w.totals[COST]
    w.totals[COST] += w.saved_totals[COST]
    for figure in range(1, WEIGHTED_TOTALS):
        total = w.saved_totals[figure] + w.totals[figure]
        w.totals[figure] = total if total > LEAST_EXCESS / 2 else 0.0
        change += w.weights[figure] * (w.totals[figure] - w.saved_totals[figure])
    return change


@kernel
def save(w: Work, level: int) -> None:
    """Move a checkpoint to the settled plan. STEP must be saved before the others."""
    offset = level * w.node_count
    for position in range(w.changed_count[level]):
        node = w.changed[offset + position]
        w.saved_nodes[offset + node] = w.nodes[node]
        w.change_marks[node] &= ~(1 << level)
    w.changed_count[level] = 0
    for figure in range(TOTALS):
        w.saved_totals[level * TOTALS + figure] = w.totals[figure]


@kernel
def commit(w: Work) -> float:
    change = settle(w)
    save(w, STEP)
    return change


@kernel
def undo(w: Work) -> None:
    """Go back to the STEP checkpoint."""
    for position in range(w.changed_count[STEP]):
        node = w.changed[position]
        w.nodes[node] = w.saved_nodes[node]
        w.change_marks[node] &= ~(1 << STEP)
    w.changed_count[STEP] = 0
    for figure in range(TOTALS):
        w.totals[figure] = w.saved_totals[figure]


@kernel
def restore(w: Work, level: int) -> None:
    """Go back to a checkpoint above STEP."""
    offset = level * w.node_count
    for position in range(w.changed_count[level]):
        node = w.changed[offset + position]
        edit(w, node)
        w.nodes[node] = w.saved_nodes[offset + node]
    for figure in range(TOTALS):
        w.totals[figure] = w.saved_totals[level * TOTALS + figure]
    save(w, STEP)
    save(w, level)


@inline
def change_since(w: Work, level: int) -> float:
    """How much the settled objective has risen since a checkpoint."""
    change = 0.0
    for figure in range(WEIGHTED_TOTALS):
        change += w.weights[figure] * (w.totals[figure] - w.saved_totals[level * TOTALS + figure])
    return change


@inline
def noise(w: Work) -> float:
    """A change in the objective below this may be rounding."""
    size = 1e-11 * abs(w.totals[COST]) + 1e-9 * w.cost_step
    for figure in range(1, WEIGHTED_TOTALS):
        size += 1e-11 * w.weights[figure] * w.totals[figure]
    return size


@inline
def watch_rules(w: Work) -> bool:
    """Count this state towards the penalties' adaptation; returns whether it is feasible."""
    w.steps_watched += 1
    feasible = True
    for figure in range(1, WEIGHTED_TOTALS):
        if w.totals[figure] > 0.0:
            w.steps_broken[figure] += 1
            feasible = False
    return feasible
