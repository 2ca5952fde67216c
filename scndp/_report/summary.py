"""What stands beside the headline in the terminal, the report and the workbook."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from scndp._outcome import Outcome
from scndp._report.assumptions import default_prices, has_straight_lines, prices_in_use
from scndp._report.headline import origin_of_saving
from scndp._report.text import amount, exact, site_label, times_a_week, whole_units
from scndp.problems.model.instance import Instance, Role
from scndp.problems.model.wording import counted

PART_LABELS = {
    "facility": "Running the local banks",
    "variable": "Handling blood",
    "inventory": "Holding stock",
    "expiry": "Blood that expires",
    "shortage": "Fetching what is short",
    "on_call": "Fetching what is on call",
    "reserve": "Emergency reserves",
    "truck_fixed": "Trucks, fixed",
    "truck_travel": "Trucks, driving",
    "truck_time": "Trucks, drivers' hours",
    "van_fixed": "Vans, fixed",
    "van_travel": "Vans, driving",
    "van_time": "Vans, drivers' hours",
}
#: Less than this rounds to no money at all.
HALF_CENT = 0.005
_LONGEST_SHIFT_HOURS = 12
#: A simulated cost below this share of the predicted one needs explaining.
_CLOSE_SHARE = 0.97
#: From this share of the cost, what is on call is named beside the headline.
_LARGE_SHARE = 0.1


class CostPart(NamedTuple):
    """`key` is as in plan.json. `baseline` is None if the plan has none."""

    key: str
    label: str
    plan: float
    baseline: float | None


def advice(outcome: Outcome) -> list[str]:
    """Where the saving comes from, and what may be cheaper still, with the key to try it."""
    model, baseline = outcome.instance.model, outcome.baseline
    if baseline is None or not outcome.evaluation.feasible:
        return []
    lines = list(filter(None, [origin_of_saving(outcome), _largest_gain(outcome)]))
    trucks = baseline.trucks_only or baseline
    if trucks.saving <= -HALF_CENT and not model.direct_supply:
        lines.append(
            "Direct supply is off, so every hospital had to join a bank. "
            "model.direct_supply=true lets each keep its own stock where that is cheaper."
        )
    best = outcome.current_system_at_best
    if best and not model.truck.frequencies and best.trips_per_week != model.truck.trips_per_week:
        choices = sorted({1, 2, 3, 7, int(best.trips_per_week)})
        lines.append(
            f"This plan's trucks had to come {times_a_week(model.truck.trips_per_week)}, but with "
            f"no banks, {times_a_week(best.trips_per_week)} is cheapest. To plan for that, add "
            f"model.truck.trips_per_week={exact(best.trips_per_week)}. To let each route choose, "
            f"add model.truck.frequencies=[{','.join(map(str, choices))}]."
        )
    return lines


def basis(outcome: Outcome) -> list[str]:
    """What the costs rest on: prices that may not be the reader's, and a worked-out baseline."""
    lines, baseline = [], outcome.baseline
    if not outcome.instance.geographic:
        return []
    prices = prices_in_use(outcome)
    defaults = [prices[key] for key in default_prices(outcome)]
    if len(defaults) == len(prices):
        lines.append("Every price is still scndp's default. Put in your own before you quote this.")
    elif defaults:
        verb = "is still scndp's default" if len(defaults) == 1 else "are still scndp's defaults"
        lines.append(
            f"{len(defaults)} of the {len(prices)} prices {verb}: {'; '.join(defaults)}. "
            "Put in your own before you quote this."
        )
    lines += _cost_on_call(outcome)
    if outcome.result is None:
        lines.append(
            "The given plan fixes the banks and routes only. Stock levels are set anew for this "
            "run's demand, so these figures do not show whether earlier levels would cope."
        )
    if baseline and baseline.is_today:
        lines.append(
            "Today's cost is worked out, with the same prices and rules of stock as the plan's. "
            "It is not read from your accounts."
        )
    elif baseline:
        lines.append(
            "Today's network was not given, so trucks to every hospital stand in for it. Their "
            "cost is worked out, and not read from your accounts. The columns today_deliveries "
            "and today_from give the real network."
        )
    return lines


def caveats(outcome: Outcome) -> list[str]:
    """What else a reader must know before quoting the headline."""
    lines = []
    if outcome.result and outcome.result.interrupted:
        lines.append(
            f"The run was interrupted, after {amount(outcome.result.seconds)} s of search. "
            "This is the best plan found until then."
        )
    if (simulation := outcome.simulation) and outcome.instance.model.is_perishable:
        ours = simulation.plan.total_cost
        if simulation.substitution and ours and ours.mean < _CLOSE_SHARE * outcome.cost.total:
            lines.append(
                f"The model predicts a higher cost for this plan, {amount(outcome.cost.total)}, "
                "since it fetches every unit whose own group has run out. In the simulation a "
                "compatible group stands in. task.substitution=false simulates without that."
            )
    if (baseline := outcome.baseline) and (broken := baseline.broken_rules):
        name = "Today's network" if baseline.is_today else "The network with trucks only"
        lines.append(
            f"{name} breaks {counted(len(broken), 'rule')} that a plan must keep, and is priced "
            f"all the same. {'For example' if broken[1:] else 'The rule'}: {broken[0].message}."
        )
    return [*lines, *_long_routes(outcome)]


def left_out(outcome: Outcome) -> Iterator[str]:
    """What the model does not know, and which way that bends its figures."""
    model = outcome.instance.model
    if model.is_perishable or outcome.simulation:
        yield "Units that are reserved for a named patient. They tie up stock in every network."
        yield (
            "Ordinary stock that is moved between hospitals before it expires. A service that "
            "already does this wastes less today than is said here, and would save less."
        )
        yield (
            "Fetches that share a trip. Each unit is priced as a trip of its own, so a service "
            "that fetches several at once, or from a neighbour, pays less than is said here."
        )
        yield (
            "The age of blood on arrival. Shelf life counts from a unit's arrival, not from its "
            "collection, so it must be given as the days that are left then."
        )
    else:
        yield "Expiry and blood groups. model=service has them."
    if outcome.plan.van_routes:
        yield (
            "Urgent runs to a hospital that is served by van. Its van is taken to bring all that "
            "it needs, so extra runs are not priced, and the plan would save less with them."
        )
    if not model.shared_sd:
        yield "Surges that hospitals share, which make pooling save less: see model.shared_sd."
    if has_straight_lines(outcome.instance):
        yield "Real roads. Distances and times come from straight lines; instance.roads has roads."
    yield "Rush hours, and drivers' breaks."
    yield "Collection, and the cost of change. A main bank never runs short."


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
    current = baseline.cost.as_dict() if (baseline := outcome.baseline) else None
    priced = plan | (current or {})
    labels = {key: label for key, label in PART_LABELS.items() if key in priced}
    labels |= {name: name for name in outcome.instance.model.terms if name in labels}
    labels |= {key: key for key in priced if key not in labels and key != "total"}
    return [
        CostPart(key, label, plan.get(key, 0.0), None if current is None else current.get(key, 0.0))
        for key, label in (labels | {"total": "Total"}).items()
    ]


def in_cents(parts: list[CostPart]) -> list[CostPart]:
    """Rounded so that each column's parts add up to its total."""

    def rounded(costs: list[float]) -> list[float]:
        cents = whole_units([100 * cost for cost in costs[:-1]])
        return [each / 100 for each in (*cents, sum(cents))]

    ours = rounded([part.plan for part in parts])
    theirs = rounded([part.baseline or 0.0 for part in parts])
    return [
        part._replace(plan=plan, baseline=None if part.baseline is None else baseline)
        for part, plan, baseline in zip(parts, ours, theirs, strict=True)
    ]


def _largest_gain(outcome: Outcome) -> str | None:
    """The price behind this part is the one to check first."""
    *parts, total = cost_parts(outcome)
    part = max(parts, key=lambda each: (each.baseline or 0.0) - each.plan)
    if outcome.simulation or part.baseline is None or total.plan + 1 > (total.baseline or 0.0):
        return None
    return (
        f"The part that falls most is “{part.label}”, from {amount(part.baseline)} to "
        f"{amount(part.plan)} a week, so check its price first."
    )


def _cost_on_call(outcome: Outcome) -> Iterator[str]:
    instance, cost = outcome.instance, outcome.cost
    keys = [
        f"model.products.{name}.on_call_below={exact(product.on_call_below)}"
        for name, product in instance.model.products.by_name().items()
        if name in instance.products_in_demand and product.on_call_below is not None
    ]
    if keys and cost.on_call > max(0.0, _LARGE_SHARE * cost.total):
        yield (
            f"Fetching what is on call is {amount(cost.on_call)} of the predicted "
            f"{amount(cost.total)} a week. It rests on {' and '.join(keys)}: a stock that needs "
            "fewer units a week holds none, nor does one whose trucks come too seldom. "
            "Try other values."
        )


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
