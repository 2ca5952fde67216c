"""The headline: what a plan saves against its baseline, and whether its banks are what pays."""

import math
from typing import NamedTuple

from scndp._outcome import Outcome
from scndp._report.text import amount, exact, times_a_week
from scndp.problems.model.current_system import Baseline
from scndp.problems.model.wording import counted

_NO_BANK = "It opens no local bank"
#: Moves for each hospital. With fewer than the first, a plan is often percents above the best.
_FEWEST_MOVES, _ENOUGH_MOVES = 100, 2000
#: A plan that is proven to be this close to the optimum needs no longer search.
_CLOSE_GAP = 0.01


class Verdict(NamedTuple):
    """`tone` is good, plain or bad."""

    tone: str
    headline: str
    detail: str


class Costs(NamedTuple):
    """Two weekly costs as they are shown, so that the saving is their difference to the digit."""

    plan: float
    baseline: float
    decimals: int

    @property
    def saving(self) -> float:
        return round(self.baseline - self.plan, self.decimals)

    def text(self, cost: float) -> str:
        return f"{cost:z,.{self.decimals}f}"

    @property
    def weekly(self) -> str:
        """A share means nothing if negative cost terms leave no positive baseline."""
        if self.baseline <= 0:
            return f"{self.text(self.saving)} a week"
        percent = 100 * self.saving / self.baseline
        share = f"{percent:.1f}" if percent >= 0.1 else "under 0.1"
        return f"{self.text(self.saving)} a week, or {share}%"


def headline_costs(outcome: Outcome) -> Costs | None:
    """Both simulated, if there was a simulation: the model's prices may leave out expiry."""
    simulation, baseline = outcome.simulation, outcome.baseline
    if baseline is None:
        return None
    if simulation and simulation.baseline:
        ours, theirs = simulation.plan.total_cost, simulation.baseline.total_cost
        return _costs(ours.mean, theirs.mean) if ours and theirs else None
    return _costs(outcome.cost.total, baseline.cost.total)


def baseline_label(baseline: Baseline | None) -> str:
    """For the head of a column."""
    return "Today" if baseline and baseline.is_today else "Trucks only"


def verdict(outcome: Outcome) -> Verdict:
    if broken := outcome.evaluation.broken_rules:
        return Verdict(
            "bad",
            f"This plan breaks {counted(len(broken), 'rule')}",
            "It cannot be run as it stands, so no saving is claimed for it.",
        )
    baseline, costs = outcome.baseline, headline_costs(outcome)
    if baseline is None or costs is None:
        headline = f"This plan costs {amount(outcome.cost.total)} and keeps every rule"
        return Verdict("plain", headline, _why_no_baseline(outcome))
    detail = (
        f"It costs {costs.text(costs.plan)} a week, against {costs.text(costs.baseline)} for "
        f"{_described(baseline)}."
    )
    subject, saving = "This plan", costs.saving
    if outcome.simulation and (estimate := outcome.simulation.baseline_saving):
        subject, saving = "Simulated, this plan", saving * (estimate.low * estimate.high > 0)
        interval = f"{costs.text(estimate.low)} to {costs.text(estimate.high)}"
        detail += f" Both are simulated, and the saving's 95% interval is {interval}."
    if saving > 0:
        claim = f"saves {costs.weekly}"
    elif saving < 0:
        claim = f"costs {costs.text(-saving)} a week more than {baseline.name}"
    else:
        claim = f"costs {'about ' * bool(outcome.simulation)}the same as {baseline.name}"
    remark = _remark_on_banks(outcome, baseline, saving)
    if remark and remark != _NO_BANK and (limits := _limits_on_vans(outcome)):
        remark += " under your limits"
        detail += f" That holds under {limits}. With looser limits, banks and vans may pay."
    if warning := short_search(outcome):
        detail += f" {warning}"
    tone = "good" if saving > 0 and (baseline.is_today or _pools(outcome)) else "plain"
    return Verdict(tone, f"{subject} {claim}" + (f". {remark}" if remark else ""), detail)


def origin_of_saving(outcome: Outcome) -> str | None:
    """Beside today's network: how much of the difference needs no bank and no van."""
    baseline = outcome.baseline
    trucks = baseline and baseline.trucks_only
    if not (baseline and trucks and _pools(outcome)):
        return None
    decimals = _costs(outcome.cost.total, baseline.cost.total).decimals
    ours, between, today = (
        round(cost.total, decimals) for cost in (outcome.cost, trucks.cost, baseline.cost)
    )
    first, second = Costs(between, today, decimals), Costs(ours, between, decimals)
    means = "local banks and vans" if outcome.plan.banks else "vans from main banks"
    text = (
        f"{_described(trucks).capitalize()}, would cost {first.text(between)} a week: "
        f"{_difference(first)} today's {first.text(today)}. With its {means}, this plan costs "
        f"{second.text(ours)}: {_difference(second)} that."
    )
    if trucks.broken_rules:
        text += f" Trucks alone would break {counted(len(trucks.broken_rules), 'rule')}, however."
    return f"These figures are predicted, not simulated. {text}" if outcome.simulation else text


def short_search(outcome: Outcome) -> str | None:
    """A warning, if the search ended before it could have tried each hospital in many places."""
    result = outcome.result
    if result is None or (outcome.gap is not None and outcome.gap <= _CLOSE_GAP):
        return None
    hospitals = sum(site.needs_supply for site in outcome.instance.sites)
    moves = sum(count.tried for count in result.operator_counts.values()) / hospitals
    if not 0 < moves < _FEWEST_MOVES:  # an algorithm that counts no moves cannot be judged
        return None
    seconds = 10 * math.ceil(result.seconds * _ENOUGH_MOVES / max(moves, 10) / 10)
    return (
        f"The search was too short for {counted(hospitals, 'hospital')}, so a plan may well save "
        f"more. Search again with time_limit={seconds} before you quote this."
    )


def _remark_on_banks(outcome: Outcome, baseline: Baseline, saving: float) -> str | None:
    if short_search(outcome):
        return None if outcome.plan.banks else _NO_BANK
    if not outcome.plan.banks:
        result, has_choice = outcome.result, outcome.instance.model.max_banks != 0
        has_choice &= any(site.may_be_bank for site in outcome.instance.sites)
        was_searched = result is not None and not result.interrupted and has_choice
        return "Local banks do not pay here" if was_searched else _NO_BANK
    if not baseline.is_today:
        return "Pooling saves nothing" if saving <= 0 and not baseline.broken_rules else None
    trucks = baseline.trucks_only
    # Prices that leave out expiry cannot judge the banks of a plan that was simulated with it.
    can_judge = outcome.instance.model.is_perishable or not outcome.simulation
    if can_judge and trucks and trucks.saving <= 0 and not trucks.broken_rules:
        return "Its local banks do not pay"
    return None


def _limits_on_vans(outcome: Outcome) -> str:
    keys = ("backup_minutes", "max_reach_minutes")
    limits = {key: getattr(outcome.instance.model, key) for key in keys}
    return " and ".join(f"model.{k}={exact(v)}" for k, v in limits.items() if v is not None)


def _why_no_baseline(outcome: Outcome) -> str:
    system = outcome.today or outcome.current_system_at_best or outcome.current_system
    if system is None or not system.missing_roads:
        return "There is no other network to compare it with."
    name = "Today's network" if outcome.today else "The network with trucks to every hospital"
    return (
        f"{name} cannot be driven, so the plan is not compared with it: {system.missing_roads[0]}."
    )


def _described(baseline: Baseline) -> str:
    trips = {route.trips_per_week for route in baseline.evaluation.truck_routes}
    if baseline.is_today or not trips:
        return baseline.name
    often = times_a_week(min(trips)) if len(trips) == 1 else "each as often as suits it"
    return f"{baseline.name}, {often}"


def _pools(outcome: Outcome) -> bool:
    return bool(outcome.plan.banks or outcome.plan.van_routes)


def _costs(plan: float, baseline: float) -> Costs:
    """In whole money, unless that would hide a difference or most of a cost."""
    decimals = 2 if 0.005 <= abs(baseline - plan) < 1 or abs(plan) < 100 else 0
    return Costs(round(plan, decimals), round(baseline, decimals), decimals)


def _difference(costs: Costs) -> str:
    if costs.saving == 0:
        return "the same as"
    return f"{costs.text(abs(costs.saving))} {'less' if costs.saving > 0 else 'more'} than"
