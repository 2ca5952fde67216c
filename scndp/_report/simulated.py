"""A simulation's figures as tables, for the terminal and the page alike."""

import math
from dataclasses import replace

from scndp._outcome import Outcome
from scndp._report.headline import baseline_label
from scndp._report.stock import group_title
from scndp._report.text import label_of
from scndp._tables import Grid
from scndp.problems.model.instance import Instance
from scndp.problems.model.wording import counted
from scndp.problems.simulation.results import Estimate, Figures, SimulatedSystem, Simulation

#: By their names in `SimulatedSystem.summary`, but for `other_costs`.
FIGURE_LABELS = {
    "total_cost": "Total cost",
    "other_costs": "Costs that do not vary",
    "stock_cost": "Stock cost",
    "inventory": "Of that, holding",
    "expiry": "Of that, expiry",
    "shortage": "Of that, shortage",
    "on_call": "Of that, on call",
    "held": "Units held",
    "expired": "Units expired",
    "short": "Units short",
    "on_call_units": "Units fetched on call",
    "substituted": "Units from another group",
    "fill_rate": "Demand met from stock",
    "waste_rate": "Orders that expire",
}
_COLUMNS = {
    "held": "Held",
    "expired": "Expired",
    "short": "Short",
    "fill_rate": "Met from stock",
    "stock_cost": "Stock cost",
}


def systems(outcome: Outcome) -> dict[str, SimulatedSystem]:
    """The plan and its baseline. With none, trucks to every hospital, whose total is unknown."""
    if (simulation := outcome.simulation) is None:
        return {}
    other = simulation.baseline or replace(simulation.current_system, total_cost=None)
    return {"This plan": simulation.plan, baseline_label(outcome.baseline): other}


def introduction(outcome: Outcome, simulation: Simulation) -> str:
    rule = "A compatible group stands in" if simulation.substitution else "No group stands in"
    other = outcome.baseline.name if outcome.baseline else "a stock at every hospital"
    return (
        f"The plan and {other} were run day by day for "
        f"{counted(simulation.weeks, 'week')}, on the same random demand (seed {simulation.seed}). "
        f"{rule} when one runs out. Figures are weekly, and ± gives their 95% interval."
    )


def totals(outcome: Outcome) -> Grid:
    columns = [_totals(system) for system in systems(outcome).values()]
    has_on_call = any(system.figures.on_call_units.mean for system in systems(outcome).values())
    rows = [
        [label, *(each.get(name, "") for each in columns)]
        for name, label in FIGURE_LABELS.items()
        if has_on_call or not name.startswith("on_call")
    ]
    return Grid(["Simulated", *systems(outcome)], rows)


def by_group(outcome: Outcome, *, beside_baseline: bool) -> Grid:
    """The baseline's waste and shortage make it too wide for a terminal."""
    (_, plan), (label, other) = systems(outcome).items()
    theirs = {
        each.group: (interval(each.figures.expired), interval(each.figures.short))
        for each in other.groups
    }
    more = (f"Expired, {label.lower()}", f"Short, {label.lower()}")
    header = ["Group", *_COLUMNS.values(), *more * beside_baseline]
    rows = [
        [group_title(each.group), *_cells(each.figures), *theirs.get(each.group, ("", ""))]
        for each in plan.groups
    ]
    return Grid(header, [row[: len(header)] for row in rows])


def by_stock(instance: Instance, simulation: Simulation) -> Grid:
    """The dearest stock first."""
    stocks = sorted(simulation.plan.stocks, key=lambda stock: -stock.figures.stock_cost.mean)
    rows = [[label_of(instance, stock.id), *_cells(stock.figures)] for stock in stocks]
    return Grid(["Stock", *_COLUMNS.values()], rows)


def overflowing_vans(instance: Instance, simulation: Simulation) -> Grid:
    """The van that overflows most often first."""
    numbered = enumerate(simulation.plan.vans, start=1)
    rows = [
        [f"Van {number}", label_of(instance, van.sites[0]), rate(van.overflow_rate)]
        for number, van in sorted(numbered, key=lambda pair: -pair[1].overflow_rate.mean)
        if van.overflow_rate.mean > 0
    ]
    return Grid(["Route", "From", "Trips that overflow"], rows, text_columns=2)


def overflow_sentence(simulation: Simulation) -> str | None:
    overflow = simulation.plan.van_overflow_rate
    if not simulation.plan.vans:
        return None
    vans = (kind.vehicle for kind in simulation.model.kinds.values() if kind.fleet == "van")
    if all(van.capacity is None for van in vans):
        return "No van can overflow, since model.van.capacity sets no limit."
    if overflow.mean == 0:
        return "No van overflowed: on every trip, the stops needed no more than it holds."
    return f"On {rate(overflow)} of van trips, the stops need more than the van holds."


def shown(figures: Figures, name: str) -> Estimate:
    """A figure by name. The stored fill rate leaves out what is on call, and this one counts it."""
    short, on_call, demanded = figures.short, figures.on_call_units, figures.demanded.mean
    if name != "fill_rate" or not on_call.mean:
        stored: Estimate = getattr(figures, name)
        return stored
    if on_call.mean >= demanded:
        return Estimate(0.0, 0.0, 0.0)
    # Adding the ends of two intervals errs on the wide side.
    mean, high, low = (
        max(0.0, 1 - sum(end) / demanded) for end in zip(short, on_call, strict=True)
    )
    return Estimate(mean, low, high)


def interval(estimate: Estimate) -> str:
    if not any(estimate):
        return "0"
    size = max(abs(estimate.mean), abs(estimate.high))
    return " ± ".join(_rounded(estimate, sum(size < step for step in (100, 10, 0.1))))


def rate(estimate: Estimate) -> str:
    if not any(estimate):
        return "0%"
    percent = Estimate(*(100 * end for end in estimate))
    return " ± ".join(_rounded(percent, 4 if percent.mean < 0.01 else 2)) + "%"


def _rounded(estimate: Estimate, decimals: int) -> tuple[str, str]:
    """The mean, and the longer arm of its interval, rounded up so that it claims no more."""
    arm = max(estimate.high - estimate.mean, estimate.mean - estimate.low)
    arm = math.ceil(round(arm * 10**decimals, 6)) / 10**decimals
    return f"{estimate.mean:z,.{decimals}f}", f"{arm:z,.{decimals}f}"


def _totals(system: SimulatedSystem) -> dict[str, str]:
    texts = {name: _figure(name, each) for name, each in system.summary().items()}
    texts["fill_rate"] = rate(shown(system.figures, "fill_rate"))
    if system.total_cost:
        other = round(system.total_cost.mean) - round(system.figures.stock_cost.mean)
        texts["other_costs"] = f"{other:,}"
    return texts


def _figure(name: str, estimate: Estimate) -> str:
    return rate(estimate) if name.endswith("_rate") else interval(estimate)


def _cells(figures: Figures) -> list[str]:
    return [_figure(name, shown(figures, name)) for name in _COLUMNS]
