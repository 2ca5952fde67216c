"""Says why a problem has no plan: the hospital, the rule, and the value that it would take.

`check_solvable` tests only conditions that every plan must meet, so it never refuses a solvable
problem. Passing does not prove that a plan exists.

| File | Job |
|---|---|
| `possible.py` | Which sites could be a bank, or be supplied directly |
| `drives.py` | Lower bounds on the drive between two sites |
| `trips.py` | The least that a trip takes, set against each rule of its vehicle |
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

_WAYS_OUT = {
    "direct_supply": "trucks supply any hospital",
    "main_vans": "vans start at a main bank",
}


def check_solvable(instance: Instance) -> None:
    """Raise `InfeasibleError` if the instance provably has no plan."""
    reasons = _reasons(instance)
    if not reasons:
        return
    lines = [f"{printable(instance.name)} has no plan that keeps every rule:"]
    lines += [f"- {reason}" for reason in reasons]
    for key, effect in _WAYS_OUT.items():
        if instance.has_trucks and not getattr(instance.model, key):
            model = replace(instance.model, **{key: True})  # type: ignore[arg-type]
            if not _reasons(replace(instance, model=model)):
                lines.append(f"Or try model.{key}=true, which lets {effect}.")
    raise InfeasibleError("\n".join(lines))


def _reasons(instance: Instance) -> list[str]:
    possible = Possible(instance)
    return list(hospitals_shut_out(possible)) or list(shortfalls(possible))
