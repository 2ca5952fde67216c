"""The conclusions that the report, the workbook and the picture all state."""

import math
from typing import NamedTuple

from scndp._outcome import Outcome
from scndp._report.text import amount
from scndp.problems.model.evaluation import Evaluation, PricedBank
from scndp.problems.model.instance import Instance
from scndp.problems.model.stock import stock_levels
from scndp.problems.model.wording import counted

_PART_LABELS = {
    "facility": "Running the local banks",
    "variable": "Handling blood",
    "inventory": "Holding stock",
    "truck_fixed": "Trucks, fixed",
    "truck_travel": "Trucks, driving",
    "van_fixed": "Vans, fixed",
    "van_travel": "Vans, driving",
    "total": "Total",
}


class Verdict(NamedTuple):
    """`tone` is good, plain or bad."""

    tone: str
    headline: str
    detail: str


class CostPart(NamedTuple):
    label: str
    plan: float
    current: float | None


def verdict(outcome: Outcome) -> Verdict:
    cost, saving, current = outcome.cost.total, outcome.saving, outcome.current_system
    if broken := outcome.evaluation.broken_rules:
        return Verdict(
            "bad",
            f"This plan breaks {counted(len(broken), 'rule')}",
            "It cannot be run as it stands, so no saving is claimed for it.",
        )
    if saving is None or current is None:
        headline = f"This plan costs {amount(cost)} and keeps every rule"
        return Verdict("plain", headline, "There is no current system to compare it with.")
    baseline = "the current system, in which trucks supply every hospital and each holds its stock"
    if saving >= 0.005:
        percent = 100 * saving / current.cost.total
        share = f"{percent:.1f}" if percent >= 0.1 else "under 0.1"
        return Verdict(
            "good",
            f"This plan saves {amount(saving)} a week, or {share}%",
            f"It costs {amount(cost)} a week, against {amount(current.cost.total)} for {baseline}.",
        )
    difference = f"{amount(-saving)} a week more than" if saving <= -0.005 else "the same as"
    detail = f"It costs {difference} {baseline}."
    if (on_stock := current.cost.inventory - outcome.cost.inventory) >= 0.005:
        detail += f" It saves {amount(on_stock)} on stock, but banks and transport take that back."
    return Verdict("plain", "Pooling saves nothing with this plan", detail)


def caveats(outcome: Outcome) -> list[str]:
    """What a reader must know before quoting the verdict."""
    lines = []
    if outcome.result and outcome.result.interrupted:
        lines.append(
            f"The run was interrupted, after {amount(outcome.result.seconds)} s of search. "
            "This is the best plan found until then."
        )
    if outcome.current_system and (broken := outcome.current_system.broken_rules):
        lines.append(
            f"The current system, as priced here, breaks {counted(len(broken), 'rule')}, so the "
            f"comparison is rough. For one: {broken[0].message}."
        )
    return lines


def optimality(outcome: Outcome) -> str | None:
    if outcome.status == "optimal":
        return "The plan is proven optimal: under these assumptions, none costs less."
    if outcome.gap is None or outcome.lower_bound is None:
        return None
    # Both are rounded the way that keeps the claim true.
    percent = math.ceil(round(outcome.gap * 10_000, 6)) / 100
    bound = math.floor(outcome.lower_bound * 100) / 100
    return f"The plan is at most {percent:.2f}% above optimal: none costs less than {bound:,.2f}."


def cost_parts(outcome: Outcome) -> list[CostPart]:
    """The parts, then the total."""
    plan = outcome.cost.as_dict()
    current = outcome.current_system.cost.as_dict() if outcome.current_system else {}
    return [CostPart(label, plan[key], current.get(key)) for key, label in _PART_LABELS.items()]


def hospital_count(outcome: Outcome) -> int:
    return sum(site.needs_supply for site in outcome.instance.sites)


def hospitals_of(instance: Instance, bank: PricedBank) -> int:
    """How many hospitals the bank holds stock for, its own included."""
    return len(bank.hospitals) + instance.sites[instance.index[bank.id]].needs_supply


def pooled_safety_stock(outcome: Outcome) -> float:
    return math.fsum(bank.safety_stock for bank in outcome.evaluation.banks)


def unpooled_safety_stock(outcome: Outcome) -> float:
    instance = outcome.instance
    return math.fsum(stock_levels(instance.model, instance.demand, instance.variance).safety_stock)


def longest_drive(evaluation: Evaluation) -> float:
    """The longest emergency drive from a bank to one of its hospitals, in minutes."""
    return max((bank.reach_minutes for bank in evaluation.banks), default=0.0)
