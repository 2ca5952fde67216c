"""Running totals and undo, both at a cost that depends only on how many nodes changed.

Each checkpoint has a copy of the nodes, and a list of those that have changed since. A move edits
nodes, `settle` works out its delta, and `save` or `undo` then accepts or rejects it.
"""

from scndp.problems.search.kernels.pricing.backup import has_backup_rule, recharge_backups
from scndp.problems.search.kernels.pricing.penalties import LEAST_EXCESS
from scndp.problems.search.kernels.pricing.routes import route_price, stop_price
from scndp.problems.search.kernels.pricing.stocks import holder_price
from scndp.problems.search.kernels.pricing.summary import of_head
from scndp.problems.search.kernels.runtime.jit import entry, inline, kernel, shared
from scndp.problems.search.kernels.runtime.structs import Table
from scndp.problems.search.kernels.state.network import NONE
from scndp.problems.search.kernels.state.paths import revert, timed_head
from scndp.problems.search.kernels.state.work import (
    BANK_KEY,
    BEST,
    CHECKPOINTS,
    COST,
    FIRST_RULE,
    NO_STOCK,
    STEP,
    Node,
    Work,
)

_ALL_MARKS = (1 << CHECKPOINTS) - 1


@inline
def edit(w: Work, node: int) -> Node:
    """The node, noted as changed. Every change to the plan goes through here."""
    journal = w.journal
    marks = journal.marks[node]
    if marks != _ALL_MARKS:
        for level in range(CHECKPOINTS):
            if not marks & (1 << level):
                journal.changed[level * w.node_count + journal.changed_count[level]] = node
                journal.changed_count[level] += 1
        journal.marks[node] = _ALL_MARKS
        w.derived.paths[node].is_stale = True
    return w.nodes[node]


@inline
def is_route(w: Work, nodes: Table[Node], index: int) -> bool:
    return w.site_count <= index < w.spare and nodes[index].count > 0


@inline
def add_to_totals(w: Work, nodes: Table[Node], index: int, sign: float) -> None:
    """Add to the totals what a route, a stop or a stock costs, and how far it breaks each rule."""
    node = nodes[index]
    if index >= w.site_count:
        if is_route(w, nodes, index):
            route_price(w, w.kinds[node.kind], of_head(node, 0, 0.0, 0.0, 0.0), sign)
        return
    if node.stock != NO_STOCK:
        holder_price(w, index, node, node.supply, sign)
    if w.rules.prices_stops and node.route != NONE:
        stop_price(w, index, nodes[node.route].place, w.kinds[nodes[node.route].kind], sign)


@shared
def settle(w: Work) -> float:
    """Bring the totals up to date; returns the objective's change since the STEP checkpoint."""
    journal, totals = w.journal, w.totals
    totals[COST] = 0.0
    for rule in range(FIRST_RULE, w.rules.figure_count):
        totals[rule] = 0.0
    for position in range(journal.changed_count[STEP]):
        index = journal.changed[position]
        if is_route(w, w.nodes, index):
            timed_head(w, index)
        add_to_totals(w, w.nodes, index, 1.0)
        add_to_totals(w, journal.nodes, index, -1.0)
    if has_backup_rule(w) and totals[BANK_KEY] != journal.totals[BANK_KEY]:
        totals[w.rules.backup_rule] = -journal.totals[w.rules.backup_rule]
        recharge_backups(w)
    change = totals[COST]
    totals[COST] += journal.totals[COST]
    for rule in range(FIRST_RULE, w.rules.figure_count):
        total = journal.totals[rule] + totals[rule]
        totals[rule] = total if total > LEAST_EXCESS / 2 else 0.0
        change += w.penalties.weights[rule] * (totals[rule] - journal.totals[rule])
    return change


@kernel
def save(w: Work, level: int) -> None:
    """Move a checkpoint to the settled plan. STEP must be saved before the others."""
    journal, offset, figures = w.journal, level * w.node_count, w.rules.figure_count
    for position in range(journal.changed_count[level]):
        node = journal.changed[offset + position]
        journal.nodes[offset + node] = w.nodes[node]
        journal.marks[node] &= ~(1 << level)
    journal.changed_count[level] = 0
    for figure in range(figures):
        journal.totals[level * figures + figure] = w.totals[figure]


@kernel
def commit(w: Work) -> float:
    change = settle(w)
    save(w, STEP)
    return change


@kernel
def undo(w: Work) -> None:
    """Go back to the STEP checkpoint."""
    journal = w.journal
    for position in range(journal.changed_count[STEP]):
        node = journal.changed[position]
        revert(w, node, journal.nodes[node])
        journal.marks[node] &= ~(1 << STEP)
    journal.changed_count[STEP] = 0
    for figure in range(w.rules.figure_count):
        w.totals[figure] = journal.totals[figure]


@kernel
def restore(w: Work, level: int) -> None:
    """Go back to a checkpoint above STEP."""
    journal, offset = w.journal, level * w.node_count
    for position in range(journal.changed_count[level]):
        node = journal.changed[offset + position]
        edit(w, node)
        revert(w, node, journal.nodes[offset + node])
    for figure in range(w.rules.figure_count):
        w.totals[figure] = saved_total(w, level, figure)
    save(w, STEP)
    save(w, level)


@inline
def saved_total(w: Work, level: int, figure: int) -> float:
    return w.journal.totals[level * w.rules.figure_count + figure]


@kernel
def change_since(w: Work, level: int) -> float:
    """How much the settled objective has risen since a checkpoint."""
    change = w.totals[COST] - saved_total(w, level, COST)
    for rule in range(FIRST_RULE, w.rules.figure_count):
        change += w.penalties.weights[rule] * (w.totals[rule] - saved_total(w, level, rule))
    return change


@inline
def noise(w: Work) -> float:
    """A change in the objective below this may be rounding."""
    size = 1e-11 * abs(w.totals[COST]) + 1e-9 * w.cost_step
    for rule in range(FIRST_RULE, w.rules.figure_count):
        size += 1e-11 * w.penalties.weights[rule] * w.totals[rule]
    return size


@inline
def is_feasible(w: Work) -> bool:
    breach = 0.0
    for rule in range(FIRST_RULE, w.rules.figure_count):
        breach += w.totals[rule]
    return breach == 0.0


@inline
def watch_rules(w: Work) -> bool:
    """Count this state towards the penalties' adaptation; returns whether it is feasible."""
    w.penalties.steps_watched += 1
    for rule in range(FIRST_RULE, w.rules.figure_count):
        w.penalties.steps_broken[rule] += w.totals[rule] > 0.0
    return is_feasible(w)


@entry
def bookmark(w: Work, goes_back: bool) -> None:
    """Remember the plan at the BEST checkpoint, or go back to it."""
    if goes_back:
        restore(w, BEST)
    else:
        save(w, BEST)
