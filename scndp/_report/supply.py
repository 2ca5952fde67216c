"""How each site gets its blood: as a bank, by van, or directly by truck; and in an emergency."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from scndp._outcome import Outcome
from scndp._report.text import amount, site_label
from scndp.problems.model.evaluation import Evaluation, PricedBank
from scndp.problems.model.instance import Instance, Role, Site
from scndp.problems.model.plan import Plan
from scndp.problems.model.wording import counted

Way = Literal["bank", "van", "direct"]
WAY_LABELS: dict[Way, str] = {"bank": "Bank", "van": "Served by van", "direct": "Supplied directly"}


class Supply(NamedTuple):
    """`bank` is a bank's own id, and None for a site that no local bank serves.

    `main_bank` and `truck_route` are those that fill the stock which the site uses. A stock at a
    main bank has no truck. Routes count from 1.
    """

    way: Way
    bank: str | None
    main_bank: str | None
    truck_route: int | None
    van_route: int | None = None

    @property
    def origin(self) -> str | None:
        """Where the vehicle that comes to this site starts."""
        return self.bank if self.way == "van" and self.bank else self.main_bank

    @property
    def route(self) -> tuple[str, int] | None:
        """The fleet and number of that vehicle's route."""
        number = self.van_route or self.truck_route
        return ("van" if self.van_route else "truck", number) if number else None


class Drive(NamedTuple):
    """The direct drive from `source` to `site`."""

    site: Site
    source: Site
    km: float
    minutes: float


class Hospital(NamedTuple):
    site: Site
    supply: Supply | None
    #: From the stock that it draws on, which may be its own.
    from_stock: Drive | None
    #: From the nearest bank or main bank, whichever one serves it.
    emergency: Drive | None


class MainBank(NamedTuple):
    site: Site
    truck_routes: int
    #: These two count its vans as well.
    stops: int
    weekly_demand: float


def supplies(instance: Instance, plan: Plan) -> dict[str, Supply]:
    """By site id. The plan may be partial, and may break rules."""
    trucks = {
        stop: (route[0], number)
        for number, route in enumerate(plan.truck_routes, start=1)
        for stop in route[1:-1]
    }
    mains = {instance.sites[position].id for position in instance.main_banks}
    found = {stop: Supply("direct", None, *truck) for stop, truck in trucks.items()}
    for number, (origin, *stops, _) in enumerate(plan.van_routes, start=1):
        main_bank, truck_route = trucks.get(origin, (None, None))
        supply = Supply("van", origin, main_bank, truck_route, number)
        if origin in mains:
            supply = Supply("van", None, origin, None, number)
        found |= dict.fromkeys(stops, supply)
    return found | {b: Supply("bank", b, *trucks.get(b, (None, None))) for b in plan.banks}


def hospitals(instance: Instance, plan: Plan) -> list[Hospital]:
    supplied, listed = supplies(instance, plan), []
    sources = [instance.index[bank] for bank in plan.banks]
    sources += instance.main_banks if instance.has_trucks else ()
    nearest = _nearest(instance, sources)
    for position, site in enumerate(instance.sites):
        if not site.needs_supply:
            continue
        supply, from_stock = supplied.get(site.id), None
        if supply:
            holder = supply.origin if supply.way == "van" else None
            from_stock = drive_of(instance, instance.index[holder or site.id], position)
        emergency = drive_of(instance, nearest[position], position) if sources else None
        listed.append(Hospital(site, supply, from_stock, emergency))
    return listed


def by_urgency(listed: Sequence[Hospital]) -> list[Hospital]:
    """Those with no stock of their own first, and then by their emergency drive, longest first."""

    def urgency(hospital: Hospital) -> tuple[bool, float]:
        has_stock = hospital.supply is not None and hospital.supply.way != "van"
        return has_stock, -hospital.emergency.minutes if hospital.emergency else 0.0

    return sorted(listed, key=urgency)


def main_banks(outcome: Outcome) -> list[MainBank]:
    """Every main bank, whether or not anything leaves it."""
    instance, evaluation, listed = outcome.instance, outcome.evaluation, []
    for site in (instance.sites[position] for position in instance.main_banks):
        trucks, vans = (
            [route for route in routes if route.sites[0] == site.id]
            for routes in (evaluation.truck_routes, evaluation.van_routes)
        )
        stops = sum(len(route.sites) - 2 for route in trucks + vans)
        demand = math.fsum(route.load * route.trips_per_week for route in trucks + vans)
        listed.append(MainBank(site, len(trucks), stops, demand))
    return listed


def way_counts(outcome: Outcome) -> Counter[Way]:
    supplied = supplies(outcome.instance, outcome.plan)
    return Counter(s.way for at, s in supplied.items() if outcome.instance.site(at).needs_supply)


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


def longest_emergency_drive(instance: Instance, plan: Plan) -> Drive | None:
    """Among the hospitals served by van, which have no ordinary stock to fall back on."""
    by_van = (h for h in hospitals(instance, plan) if h.supply and h.supply.way == "van")
    drives = (hospital.emergency for hospital in by_van if hospital.emergency)
    return max(drives, key=lambda drive: drive.minutes, default=None)


def largest_by_van(outcome: Outcome) -> str | None:
    instance = outcome.instance
    served = [instance.index[stop] for route in outcome.plan.van_routes for stop in route[1:-1]]
    if not (served and instance.geographic):
        return None
    at = max(served, key=lambda position: instance.demand[position])
    return (
        f"The largest hospital that would rely on a van is {site_label(instance.sites[at])}, "
        f"which needs {amount(instance.demand[at])} units a week."
    )


def drive_text(drive: Drive) -> str:
    length = f"{amount(drive.minutes)} minutes" if drive.minutes < math.inf else "impossible"
    return f"{length}: to {site_label(drive.site)} from {site_label(drive.source)}"


def emergency_warning(outcome: Outcome) -> str | None:
    drive = longest_emergency_drive(outcome.instance, outcome.plan)
    if not (drive and outcome.instance.geographic):
        return None
    but = ", apart from any emergency reserve" if outcome.instance.reserve.any() else ""
    return (
        f"A hospital served by van holds no stock of its own{but}. In an emergency its blood is "
        f"driven from the nearest bank or main bank, and the longest such drive is "
        f"{drive_text(drive)}. Give a hospital that cannot wait the role own_stock, or limit "
        "every drive with model.max_reach_minutes."
    )


def hospital_count(outcome: Outcome) -> int:
    return sum(map(_is_hospital, outcome.instance.sites))


def hospitals_of(instance: Instance, bank: PricedBank) -> int:
    """How many hospitals the bank holds stock for, its own included."""
    return len(bank.hospitals) + _is_hospital(instance.site(bank.id))


def _is_hospital(site: Site) -> bool:
    """A required bank with no demand, such as a benchmark's depot, is not one."""
    return site.needs_supply and (site.role != Role.BANK or site.weekly_demand > 0)


def longest_drive(evaluation: Evaluation) -> float:
    """The longest drive from a stock to a hospital that its vans serve, in minutes."""
    return max((stock.reach_minutes for stock in evaluation.stocks), default=0.0)


def drive_of(instance: Instance, source: int, site: int) -> Drive:
    km, minutes = float(instance.km[source, site]), instance.minutes(source, site)
    figures = (0.0, 0.0) if source == site else (km, minutes)
    return Drive(instance.sites[site], instance.sites[source], *figures)


def _nearest(instance: Instance, sources: Sequence[int]) -> list[int]:
    """For each site, the source with the quickest drive to it. A source is its own."""
    times = instance.km if instance.road_minutes is None else instance.road_minutes
    least = np.full(len(instance.sites), np.inf)
    nearest = np.full(len(instance.sites), sources[0] if sources else 0)
    for source in sources:
        is_nearer = (times[source] < least) & np.isfinite(instance.km[source])
        least[is_nearer], nearest[is_nearer] = times[source][is_nearer], source
    nearest[list(sources)] = sources
    return list(map(int, nearest))
