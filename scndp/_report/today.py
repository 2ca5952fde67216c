"""What changes from today's network, hospital by hospital."""

from collections import Counter
from typing import NamedTuple

from scndp._outcome import Outcome
from scndp._report.stock import on_call_by_site
from scndp._report.supply import hospitals
from scndp._report.text import amount, label_of, site_label, times_a_week
from scndp.problems.model.evaluation import Evaluation
from scndp.problems.model.instance import Instance, Site
from scndp.problems.model.plan import Plan
from scndp.problems.model.wording import counted

#: In the order in which they are listed, each with the words that follow its count.
_CHANGES = {
    "Gives up its own stock": "give up their own stock",
    "Becomes a bank": "become a bank",
    "Stops being a bank": "stop being a bank",
    "Starts to hold stock": "start to hold stock",
    "Supply starts or ends": "start or cease to be supplied",
    "Fewer deliveries": "get fewer deliveries",
    "More deliveries": "get more deliveries",
    "Another supplier": "only change supplier",
    "None": "keep their supplier and frequency",
}


class Service(NamedTuple):
    """What one network does for a hospital. `way` is None if it does not supply it."""

    way: str | None
    origin: str | None
    trips: float
    text: str
    emergency_minutes: float | None
    on_call: str


class Change(NamedTuple):
    site: Site
    what: str
    today: Service
    plan: Service
    weekly_demand: float


def changes_by_hospital(outcome: Outcome) -> list[Change]:
    """The weightiest changes first. Empty unless today's network is the baseline."""
    instance, baseline = outcome.instance, outcome.baseline
    if baseline is None or not baseline.is_today:
        return []
    before = _services(instance, baseline.plan, baseline.evaluation)
    after = _services(instance, outcome.plan, outcome.evaluation)
    demand = dict(zip(instance.index, instance.demand.tolist(), strict=True))
    listed = [
        Change(instance.site(site), _what(before[site], now), before[site], now, demand[site])
        for site, now in after.items()
    ]
    return sorted(listed, key=lambda change: list(_CHANGES).index(change.what))


def count_sentence(listed: list[Change]) -> str:
    counts = Counter(change.what for change in listed)
    parts = ", ".join(f"{count:,} would {_CHANGES[what]}" for what, count in counts.items())
    text = f"Of {counted(len(listed), 'hospital')}, {parts}."
    if cuts := [change for change in listed if change.what == "Fewer deliveries"]:
        site, _, old, new, demand = max(cuts, key=_added_units)
        text += (
            f" The cut that weighs most is at {site_label(site)}, which needs "
            f"{amount(demand)} units a week: {times_a_week(old.trips)} today, and "
            f"{times_a_week(new.trips)} in this plan."
        )
    return text


def _added_units(change: Change) -> float:
    """How much more each delivery has to bring."""
    return change.weekly_demand * (1 / change.plan.trips - 1 / change.today.trips)


def _services(instance: Instance, plan: Plan, evaluation: Evaluation) -> dict[str, Service]:
    on_call, services = on_call_by_site(instance, evaluation), {}
    routes = {"truck": evaluation.truck_routes, "van": evaluation.van_routes}
    for site, supply, _, emergency in hospitals(instance, plan):
        minutes = emergency.minutes if emergency else None
        service = Service(None, None, 0.0, "No supply", minutes, "")
        if supply and supply.route and supply.origin:
            fleet, number = supply.route
            trips = routes[fleet][number - 1].trips_per_week
            text = f"{fleet} from {label_of(instance, supply.origin)}, {times_a_week(trips)}"
            text = f"A bank, by {text}" if supply.way == "bank" else f"By {text}"
            service = Service(supply.way, supply.origin, trips, text, minutes, on_call[site.id])
        services[site.id] = service
    return services


def _what(old: Service, new: Service) -> str:
    if old.way != new.way:
        if None in (old.way, new.way):
            return "Supply starts or ends"
        if new.way == "direct":
            return "Stops being a bank" if old.way == "bank" else "Starts to hold stock"
        return "Becomes a bank" if new.way == "bank" else "Gives up its own stock"
    if old.trips != new.trips:
        return "Fewer deliveries" if new.trips < old.trips else "More deliveries"
    return "None" if old.origin == new.origin else "Another supplier"
