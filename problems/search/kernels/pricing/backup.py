"""The rule that a hospital on a van has a second source nearby. It turns on every open bank."""

import math

from scndp.problems.search.kernels.pricing.legs import minutes_between
from scndp.problems.search.kernels.pricing.penalties import charge_excess
from scndp.problems.search.kernels.runtime.jit import inline, kernel, shared
from scndp.problems.search.kernels.state.near_banks import list_banks
from scndp.problems.search.kernels.state.network import NONE
from scndp.problems.search.kernels.state.work import BANK_KEY, NO_STOCK, Work

#: In typical stops. Without it, a hospital with no second source at all would cost infinity.
_MOST_EXCESS = 10.0


@inline
def has_backup_rule(w: Work) -> bool:
    return w.rules.max_backup < math.inf


@shared
def backup_penalty(w: Work, hospital: int, origin: int, sign: float) -> float:
    sources = w.derived.sources[hospital]
    if sources.banks_key != w.totals[BANK_KEY] + 1.0:
        sources.banks_key = w.totals[BANK_KEY] + 1.0
        sources.nearest, sources.minutes = NONE, w.sites[hospital].fixed_source_minutes
        sources.second_minutes = math.inf
        for position in range(list_banks(w)):
            bank = w.derived.banks[position]
            minutes = minutes_between(w, bank, hospital)
            sources.second_minutes = min(sources.second_minutes, max(minutes, sources.minutes))
            if minutes < sources.minutes:
                sources.nearest, sources.minutes = bank, minutes
    drive = sources.second_minutes if sources.nearest == origin else sources.minutes
    if drive <= w.rules.max_backup:
        return 0.0
    excess = min(1.0 + (drive - w.rules.max_backup) * w.rules.per_minute_unit, _MOST_EXCESS)
    return charge_excess(w, w.rules.backup_rule, excess, 1.0, sign)


@kernel
def recharge_backups(w: Work) -> None:
    """Add the rule's breach, worked out afresh for the whole plan, to its total."""
    for site in range(w.first_stop, w.site_count):
        node = w.nodes[site]
        if node.route != NONE and node.stock == NO_STOCK:
            backup_penalty(w, site, w.nodes[node.route].place, 1.0)
