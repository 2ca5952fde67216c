"""The conclusions that the terminal, the report, the workbook and the picture all state."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from scndp._outcome import Outcome
from scndp._report.text import amount, exact, site_label, times_a_week
from scndp.problems.model.distances import estimated_km
from scndp.problems.model.instance import Instance, Role
from scndp.problems.model.plan import Cost
from scndp.problems.model.wording import counted

_PART_LABELS = {
    "facility": "Running the local banks",
    "variable": "Handling blood",
    "inventory": "Holding stock",
    "expiry": "Blood that expires",
    "shortage": "Fetching what is short",
    "truck_fixed": "Trucks, fixed",
    "truck_travel": "Trucks, driving",
    "truck_time": "Trucks, drivers' hours",
    "van_fixed": "Vans, fixed",
    "van_travel": "Vans, driving",
    "van_time": "Vans, drivers' hours",
}
_BASELINE = "the current system, in which trucks supply every hospital and each holds its stock"
#: Less than this rounds to no money at all.
HALF_CENT = 0.005
_LONGEST_SHIFT_HOURS = 12


class Verdict(NamedTuple):
    """`tone` is good, plain or bad."""

    tone: str
    headline: str
    detail: str


class CostPart(NamedTuple):
    """`key` is as in plan.json. `current` is None if there is no current system."""

    key: str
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
    if simulated := simulated_verdict(outcome):
        return simulated
    if not outcome.plan.banks:
        return Verdict("plain", "This plan opens no local bank", without_banks(saving))
    if saving >= HALF_CENT:
        today = current.cost.total
        detail = f"It costs {amount(cost)} a week, against {amount(today)} for {_BASELINE}."
        return Verdict("good", f"This plan saves {_weekly(saving, today)}", detail)
    difference = f"{amount(-saving)} a week more than" if saving <= -HALF_CENT else "the same as"
    detail = f"It costs {difference} {_BASELINE}."
    if (on_stock := _stock_cost(current.cost) - _stock_cost(outcome.cost)) >= HALF_CENT:
        detail += f" It saves {amount(on_stock)} on stock, but its other costs take that back."
    return Verdict("plain", "Pooling saves nothing with this plan", detail)


def simulated_verdict(outcome: Outcome) -> Verdict | None:
    """A simulation outranks the model's own prices, which may leave out expiry and groups."""
    simulation = outcome.simulation
    if simulation is None or (saving := simulation.saving) is None:
        return None
    ours, today = simulation.plan.total_cost, simulation.current_system.total_cost
    if ours is None or today is None:
        return None
    detail = f"It costs {amount(ours.mean)} a week, against {amount(today.mean)} for {_BASELINE}."
    if saving.low >= HALF_CENT:
        headline = f"Simulated, this plan saves {_weekly(saving.mean, today.mean)}"
        interval = f"{amount(saving.low)} to {amount(saving.high)}"
        return Verdict("good", headline, f"{detail} The saving's 95% interval is {interval}.")
    if saving.high <= -HALF_CENT:
        headline = f"Simulated, this plan costs {amount(-saving.mean)} a week more than today"
        return Verdict("plain", headline, detail)
    return Verdict("plain", "Simulated, this plan costs about the same as today", detail)


def without_banks(saving: float) -> str:
    text = "Trucks supply every hospital directly, as in the current system."
    if abs(saving) < HALF_CENT:
        return text
    direction = "less" if saving > 0 else "more"
    return (
        f"{text} Only the truck routes differ, and cost {amount(abs(saving))} a week {direction}."
    )


def advice(outcome: Outcome) -> list[str]:
    """What may be cheaper than both the plan and the current system, with the key to try it."""
    instance, saving, best = outcome.instance, outcome.saving, outcome.current_system_at_best
    if saving is None or not outcome.evaluation.feasible:
        return []
    lines = []
    if saving <= -HALF_CENT and not instance.model.direct_supply:
        subject = "At the model's own prices, the plan" if outcome.simulation else "The plan"
        lines.append(
            f"{subject} is dearer than today's system. Direct supply is off, so every hospital had "
            "to join a bank: model.direct_supply=true lets each keep its own stock where that is "
            "cheaper."
        )
    if best is None:
        return lines
    if best.trips_per_week == instance.model.truck.trips_per_week:
        return [*lines, "No other truck frequency makes the current system cheaper."]
    lead = best.cost.total - outcome.cost.total
    if lead >= HALF_CENT:
        against = f"Against that, this plan saves {_weekly(lead, best.cost.total)}."
    elif lead > -HALF_CENT:
        against = "That is the same as this plan."
    else:
        against = f"That is {amount(-lead)} less than this plan."
    return [
        *lines,
        f"With trucks {times_a_week(best.trips_per_week)}, its best frequency, the current system "
        f"{'is predicted to' if outcome.simulation else 'would'} cost {amount(best.cost.total)} a "
        f"week with no banks at all. {against} To plan for that frequency, add "
        f"model.truck.trips_per_week={exact(best.trips_per_week)}.",
    ]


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
    return [*lines, *_long_routes(outcome)]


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
    """The built-in parts, the user's terms under their own names, and last the total."""
    plan = outcome.cost.as_dict()
    current = outcome.current_system.cost.as_dict() if outcome.current_system else None
    priced = plan | (current or {})
    labels = {key: label for key, label in _PART_LABELS.items() if key in priced}
    labels |= {name: name for name in outcome.instance.model.terms if name in labels}
    labels |= {key: key for key in priced if key not in labels and key != "total"}
    return [
        CostPart(key, label, plan.get(key, 0.0), None if current is None else current.get(key, 0.0))
        for key, label in (labels | {"total": "Total"}).items()
    ]


def has_straight_lines(instance: Instance) -> bool:
    """An instance does not record where its matrix came from, so compare a corner of it."""
    corner = 30
    estimate = estimated_km(instance.sites[:corner], instance.model)
    return bool(np.allclose(instance.km[:corner, :corner], estimate, rtol=1e-12, atol=1e-9))


def _weekly(saving: float, baseline: float) -> str:
    """A share means nothing if negative cost terms leave no positive baseline."""
    if baseline <= 0:
        return f"{amount(saving)} a week"
    percent = 100 * saving / baseline
    return f"{amount(saving)} a week, or {f'{percent:.1f}' if percent >= 0.1 else 'under 0.1'}%"


def _stock_cost(cost: Cost) -> float:
    return cost.inventory + cost.expiry + cost.shortage


def _long_routes(outcome: Outcome) -> Iterator[str]:
    """For each kind of vehicle with no time limit, its routes that are too long for one day."""
    instance, evaluation = outcome.instance, outcome.evaluation
    for kind in instance.kinds.values() if instance.geographic else ():
        routes = evaluation.truck_routes if kind.fleet == "truck" else evaluation.van_routes
        long = [
            (route.minutes, number, route.sites)
            for number, route in enumerate(routes, start=1)
            if route.vehicle == kind.name and route.minutes > 60 * _LONGEST_SHIFT_HOURS
        ]
        has_limit = kind.vehicle.max_minutes is not None or all(map(math.isfinite, kind.shift))
        if has_limit or not long:
            continue
        minutes, number, sites = max(long)
        text = (
            f"{kind.fleet.title()} route {number} takes {minutes / 60:,.0f} hours, which is too "
            f"long for one driver's day. It starts at {_named(instance, sites[0])} and has "
            f"{counted(len(sites) - 2, 'stop')}."
        )
        if others := len(long) - 1:
            verb = "takes" if others == 1 else "take"
            more = counted(others, f"other {kind.fleet} route")
            text += f" {more} also {verb} more than {_LONGEST_SHIFT_HOURS} hours."
        text += f" To allow at most 9 hours, add model.{kind.key}.max_minutes=540."
        if has_straight_lines(instance):
            text += " Distances are straight lines, even over the sea; instance.roads gives roads."
        yield text


def _named(instance: Instance, site_id: str) -> str:
    """A bare id, such as 0, would read as a number in a sentence."""
    site = instance.site(site_id)
    noun = "the main bank" if site.role == Role.MAIN else "the bank"
    return site_label(site) if site.name not in ("", site.id) else f"{noun} {site_label(site)}"
