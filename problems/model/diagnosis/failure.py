"""What to tell the user when a search ends on a plan that breaks rules."""

import math
from collections import defaultdict

from scndp.problems.model.diagnosis.limits import typed
from scndp.problems.model.evaluation import BrokenRule, Evaluation
from scndp.problems.model.instance import Instance
from scndp.problems.model.terms import defining
from scndp.problems.model.wording import printable

#: With the vans' rules, those that a directly supplied hospital escapes.
_RULES_OF_BANKS = (
    "max_banks",
    "facility_capacity",
    "max_reach_minutes",
    "backup_minutes",
    "max_vans",
)


def explain_failure(instance: Instance, evaluation: Evaluation) -> str:
    """The broken rules, and the keys that would allow the plan. It claims no proof."""
    by_rule: dict[str, list[BrokenRule]] = defaultdict(list)
    for fault in evaluation.broken_rules:
        by_rule[fault.rule].append(fault)
    lines = [
        "The search found no plan that keeps every rule, though one may exist. Its best breaks:"
    ]
    keys = []
    for rule, faults in by_rule.items():
        more = f" (and {len(faults) - 1:,} more like it)" if len(faults) > 1 else ""
        lines.append(f"- {printable(faults[0].message, 200)}{more}")
        needed = max(math.inf if each.needed is None else each.needed for each in faults)
        keys += [f"model.{rule}={typed(rule, needed)}"] if needed < math.inf else []
    allowing = " ".join(keys)
    if keys and len(keys) == len(by_rule):
        lines.append(f"That plan is allowed with {allowing}. A longer time_limit may need less.")
    else:
        lines.append(f"Try a longer time_limit, or looser limits{': ' * bool(keys)}{allowing}.")
    vans = tuple(f"{kind.key}." for kind in instance.kinds.values() if kind.fleet == "van")
    escapable = any(rule.startswith(vans) or rule in _RULES_OF_BANKS for rule in by_rule)
    if escapable and instance.has_trucks and not instance.model.direct_supply:
        lines.append("Or try model.direct_supply=true, so that a hospital needs no bank or van.")
    lines += [
        f"Where plan() of the cost term {name!r} gives infinity, the search cannot tell how near a "
        "plan is to being allowed. Write a rule on each route as excess(fleet, km, minutes, load, "
        "stops), which says by how much the route breaks it."
        for name in defining(instance.model.terms, "plan")
    ]
    return "\n".join(lines)
