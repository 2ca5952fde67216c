"""How each site gets its blood: as a bank, by van from one, or directly by truck."""

import math
from collections import Counter
from typing import Literal, NamedTuple

from scndp._outcome import Outcome
from scndp._report.text import amount, label_of
from scndp.problems.model.evaluation import Evaluation, PricedBank
from scndp.problems.model.instance import Instance, Site
from scndp.problems.model.plan import Plan
from scndp.problems.model.wording import counted

Way = Literal["bank", "van", "direct"]
WAY_LABELS: dict[Way, str] = {"bank": "Bank", "van": "Served by van", "direct": "Supplied directly"}


class Supply(NamedTuple):
    """`bank` is a bank's own id, and None under direct supply. Routes count from 1.

    `main_bank` and `truck_route` are those of the truck that fills the stock which the site uses.
    """

    way: Way
    bank: str | None
    main_bank: str | None
    truck_route: int | None
    van_route: int | None = None


class Hospital(NamedTuple):
    """`km` and `minutes` are of the direct drive from its stock. All but `site` may be lacking."""

    site: Site
    supply: Supply | None
    km: float | None
    minutes: float | None


class MainBank(NamedTuple):
    site: Site
    truck_routes: int
    stops: int
    weekly_demand: float


def supplies(plan: Plan) -> dict[str, Supply]:
    """By site id. The plan may be partial, and may break rules."""
    trucks = {
        stop: (route[0], number)
        for number, route in enumerate(plan.truck_routes, start=1)
        for stop in route[1:-1]
    }
    found = {stop: Supply("direct", None, *truck) for stop, truck in trucks.items()}
    for number, route in enumerate(plan.van_routes, start=1):
        main_bank, truck_route = trucks.get(route[0], (None, None))
        supply = Supply("van", route[0], main_bank, truck_route, number)
        found |= dict.fromkeys(route[1:-1], supply)
    return found | {b: Supply("bank", b, *trucks.get(b, (None, None))) for b in plan.banks}


def hospitals(outcome: Outcome) -> list[Hospital]:
    instance, supplied = outcome.instance, supplies(outcome.plan)
    listed = []
    for position, site in enumerate(instance.sites):
        if not site.needs_supply:
            continue
        supply = supplied.get(site.id)
        if supply is None:
            listed.append(Hospital(site, None, None, None))
        elif supply.way == "van" and supply.bank is not None:
            leg = instance.index[supply.bank], position
            listed.append(Hospital(site, supply, float(instance.km[leg]), instance.minutes(*leg)))
        else:
            listed.append(Hospital(site, supply, 0.0, 0.0))
    return listed


def main_banks(outcome: Outcome) -> list[MainBank]:
    """Every main bank, whether or not a truck leaves it."""
    instance, listed = outcome.instance, []
    for site in (instance.sites[position] for position in instance.main_banks):
        routes = [route for route in outcome.evaluation.truck_routes if route.sites[0] == site.id]
        stops = sum(len(route.sites) - 2 for route in routes)
        demand = instance.model.truck.trips_per_week * sum(route.load for route in routes)
        listed.append(MainBank(site, len(routes), stops, demand))
    return listed


def way_counts(outcome: Outcome) -> Counter[Way]:
    return Counter(each.supply.way for each in hospitals(outcome) if each.supply)


def supply_sentence(outcome: Outcome) -> str:
    counts = way_counts(outcome)
    ways: dict[Way, str] = {
        "bank": "with a local bank",
        "van": "served by van",
        "direct": "supplied directly",
    }
    parts = [f"{counts[way]:,} {words}" for way, words in ways.items() if counts[way]]
    total = hospital_count(outcome)
    if unserved := total - counts.total():
        parts.append(f"{unserved:,} with no supply")
    return f"{counted(total, 'hospital')}: {', '.join(parts)}."


def emergency_warning(outcome: Outcome) -> str | None:
    instance, index = outcome.instance, outcome.instance.index
    drives = [
        (instance.minutes(index[bank.id], index[hospital]), bank.id, hospital)
        for bank in outcome.evaluation.banks
        for hospital in bank.hospitals
    ]
    if not (drives and instance.geographic):
        return None
    minutes, bank, hospital = max(drives)
    drive = f"{amount(minutes)} minutes" if math.isfinite(minutes) else "impossible, with no road"
    return (
        "A hospital served by van holds no stock of its own. In an emergency its blood is driven "
        f"from its bank, and the longest such drive is {drive}: to "
        f"{label_of(instance, hospital)} from {label_of(instance, bank)}. "
        "Give a hospital that cannot wait the role own_stock, or limit every drive with "
        "model.max_reach_minutes."
    )


def hospital_count(outcome: Outcome) -> int:
    return sum(site.needs_supply for site in outcome.instance.sites)


def hospitals_of(instance: Instance, bank: PricedBank) -> int:
    """How many hospitals the bank holds stock for, its own included."""
    return len(bank.hospitals) + instance.site(bank.id).needs_supply


def longest_drive(evaluation: Evaluation) -> float:
    """The longest emergency drive from a bank to one of its hospitals, in minutes."""
    return max((bank.reach_minutes for bank in evaluation.banks), default=0.0)
