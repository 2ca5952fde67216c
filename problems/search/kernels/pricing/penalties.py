"""How costs and broken rules are charged.

Each price is written once, and takes a `sign`. With QUOTE it is only returned. With 1 or -1 its
cost, and how far it breaks each rule, are also added to the plan's totals or taken from them.
"""

from scndp.problems.search.kernels.runtime.jit import inline
from scndp.problems.search.kernels.state.work import COST, Work

QUOTE = 0.0
#: The least that a broken rule counts for, so that rounding never hides one or makes one up.
LEAST_EXCESS = 0.02
#: A breach counts ever more for each stop, up to this many. If it counted in proportion, a penalty
#: that is low enough to allow small breaches would also let two full routes merge.
_STEEPEST_AT = 4.0


@inline
def charge_cost(w: Work, cost: float, sign: float) -> float:
    if sign != QUOTE:
        w.totals[COST] += sign * cost
    return cost


@inline
def charge_excess(w: Work, rule: int, excess: float, unit: float, sign: float) -> float:
    """Nothing unless `excess` is above 0. `unit` turns it into typical stops."""
    if not excess > 0.0:
        return 0.0
    stops = excess * unit
    breach = stops * (1.0 + min(stops, _STEEPEST_AT)) + LEAST_EXCESS
    if sign != QUOTE:
        w.totals[rule] += sign * breach
    return w.penalties.weights[rule] * breach


@inline
def is_forbidden(w: Work, delta: float) -> bool:
    """Whether a move is impossible, or breaks a rule that is being enforced."""
    return delta > 0.5 * LEAST_EXCESS * w.rules.strict_weight
