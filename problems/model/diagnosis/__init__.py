"""Says why a problem has no plan: the hospital, the rule, and the value that it would take.

`check_solvable` tests only conditions that every plan must meet, so it never refuses a solvable
problem. Passing does not prove that a plan exists.

| File | Job |
|---|---|
| `possible.py` | Which sites could be a bank, or be supplied directly |
| `drives.py` | Lower bounds on the minutes of a route |
| `hospitals.py` | Proofs that one hospital cannot be supplied |
| `totals.py` | Proofs that there are too few banks or trucks for them all |
| `failure.py` | What to tell the user when a search ends on a plan that breaks rules |
"""

from dataclasses import replace

from scndp.framework import InfeasibleError
from scndp.problems.model.diagnosis.failure import explain_failure
from scndp.problems.model.diagnosis.hospitals import hospitals_shut_out
from scndp.problems.model.diagnosis.possible import Possible
from scndp.problems.model.diagnosis.totals import shortfalls
from scndp.problems.model.instance import Instance
from scndp.problems.model.wording import printable

__all__ = ["check_solvable", "explain_failure"]


def check_solvable(instance: Instance) -> None:
    """Raise `InfeasibleError` if the instance provably has no plan."""
    reasons = _reasons(instance)
    if not reasons:
        return
    lines = [f"{printable(instance.name)} has no plan that keeps every rule:"]
    lines += [f"- {reason}" for reason in reasons]
    if instance.has_trucks and not instance.model.direct_supply:
        direct = replace(instance, model=replace(instance.model, direct_supply=True))
        if not _reasons(direct):
            lines.append("Or try model.direct_supply=true, which lets trucks supply any hospital.")
    raise InfeasibleError("\n".join(lines))


def _reasons(instance: Instance) -> list[str]:
    possible = Possible(instance)
    return list(hospitals_shut_out(possible)) or list(shortfalls(possible))
