"""What to tell the user when a search ends on a plan that breaks rules."""

import math
from collections import Counter, defaultdict

from scndp.problems.model.diagnosis.limits import loose, rounded_up
from scndp.problems.model.evaluation import Evaluation
from scndp.problems.model.instance import Instance
from scndp.problems.model.wording import printable

#: With the vans' rules, those that a directly supplied hospital escapes.
_RULES_OF_BANKS = ("max_banks", "facility_capacity", "max_reach_minutes")


def explain_failure(instance: Instance, evaluation: Evaluation) -> str:
    """The broken rules, and the keys that would allow the plan. It claims no proof."""
    by_rule = defaultdict(list)
    for fault in evaluation.broken_rules:
        by_rule[fault.rule].append(printable(fault.message, 200))
    lines = [
        "The search found no plan that keeps every rule, though one may exist. Its best breaks:"
    ]
    for messages in by_rule.values():
        more = f" (and {len(messages) - 1:,} more like it)" if len(messages) > 1 else ""
        lines.append(f"- {messages[0]}{more}")
    values = _values_allowing(instance, evaluation)
    keys = " ".join(
        f"model.{rule}={rounded_up(values[rule])}" for rule in by_rule if rule in values
    )
    if keys and by_rule.keys() <= values.keys():
        lines.append(f"That plan is allowed with {keys}. A longer time_limit may need less.")
    else:
        lines.append(f"Try a longer time_limit, or looser limits{': ' + keys if keys else ''}.")
    escapable = any(rule.startswith("van.") or rule in _RULES_OF_BANKS for rule in by_rule)
    if escapable and instance.has_trucks and not instance.model.direct_supply:
        lines.append("Or try model.direct_supply=true, so that a hospital needs no bank or van.")
    return "\n".join(lines)


def _values_allowing(instance: Instance, evaluation: Evaluation) -> dict[str, float]:
    """For each rule that a model key sets, the value that this plan just meets."""
    banks = evaluation.banks
    values: dict[str, float] = {"min_banks": len(banks), "max_banks": len(banks)}
    values["max_reach_minutes"] = max((bank.reach_minutes for bank in banks), default=0.0)
    # The key does not help a bank that is over the capacity in its own row.
    own = [(bank, instance.site(bank.id).capacity) for bank in banks]
    if all(bank.weekly_demand <= loose(limit) for bank, limit in own):
        demands = (bank.weekly_demand for bank, limit in own if limit is None)
        values["facility_capacity"] = max(demands, default=0.0)
    for kind, routes in (("truck", evaluation.truck_routes), ("van", evaluation.van_routes)):
        if routes:
            values[f"{kind}.capacity"] = max(route.load for route in routes)
            values[f"{kind}.max_minutes"] = max(route.minutes for route in routes)
            values[f"{kind}.max_routes"] = max(Counter(r.sites[0] for r in routes).values())
    return {rule: value for rule, value in values.items() if math.isfinite(value)}
