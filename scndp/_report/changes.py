"""What changed from one plan to another, in words."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from scndp._report.supply import supplies
from scndp._report.text import label_of, labels_of
from scndp.framework import InputError
from scndp.problems.model.evaluation import evaluate
from scndp.problems.model.instance import Instance
from scndp.problems.model.plan import Plan
from scndp.problems.model.routes import driven_routes
from scndp.problems.model.wording import counted


def describe_changes(instance: Instance, before: Plan, after: Plan) -> list[str]:
    """Printable sentences, the weightiest first, and at least one.

    `before` may be partial, break rules, or name sites that the instance no longer has.
    """
    changes = [
        *_bank_changes(instance, before, after),
        *_route_changes(instance, "truck", before, after),
        *_route_changes(instance, "van", before, after),
        *_main_bank_changes(instance, before, after),
        *_hospital_changes(instance, before, after),
    ]
    if not changes:
        return ["Nothing changed from the starting plan."]
    return [*_cost_change(instance, before, after), *changes]


def _cost_change(instance: Instance, before: Plan, after: Plan) -> Iterator[str]:
    try:
        old = evaluate(instance, before)
    except InputError:
        return  # an outdated plan has no price
    was, now = old.cost.total, evaluate(instance, after).cost.total
    if abs(now - was) < 0.005:
        yield f"The cost stays at {now:,.2f}."
    else:
        verb = "falls" if now < was else "rises"
        yield f"The cost {verb} by {abs(now - was):,.2f}, from {was:,.2f} to {now:,.2f}."
    if old.broken_rules:
        yield f"The starting plan now breaks {counted(len(old.broken_rules), 'rule')}."


def _bank_changes(instance: Instance, before: Plan, after: Plan) -> Iterator[str]:
    for verb, banks, others in (("Opened", after, before), ("Closed", before, after)):
        kept = set(others.banks)
        if changed := [bank for bank in dict.fromkeys(banks.banks) if bank not in kept]:
            yield f"{verb} {counted(len(changed), 'bank')}: {labels_of(instance, changed)}."


def _route_changes(instance: Instance, fleet: str, before: Plan, after: Plan) -> Iterator[str]:
    """A route has changed if its stops, its vehicle or its trips a week have."""
    old, new = (_driven(instance, plan, fleet) for plan in (before, after))
    if old != new:
        counts = f"{old.total():,} before, {new.total():,} now, {(old & new).total():,} unchanged"
        yield f"{fleet.title()} routes: {counts}."


def _driven(instance: Instance, plan: Plan, fleet: str) -> Counter[object]:
    try:
        return Counter(driven_routes(instance, plan, fleet))
    except InputError:  # an outdated plan may name a vehicle that the model no longer has
        return Counter(plan.truck_routes if fleet == "truck" else plan.van_routes)


def _main_bank_changes(instance: Instance, before: Plan, after: Plan) -> Iterator[str]:
    old, new = (
        {stop: route[0] for route in plan.truck_routes for stop in route[1:-1]}
        for plan in (before, after)
    )
    taken = defaultdict(list)
    for stop, main_bank in new.items():
        if old.get(stop, main_bank) != main_bank:
            taken[main_bank].append(stop)
    for main_bank, stops in taken.items():
        takes = f"Main bank {label_of(instance, main_bank)} takes over"
        yield f"{takes} {counted(len(stops), 'truck stop')}: {labels_of(instance, stops)}."


def _hospital_changes(instance: Instance, before: Plan, after: Plan) -> Iterator[str]:
    old, new = _holders(instance, before), _holders(instance, after)
    if gone := [site for site in old if site not in instance.index]:
        yield f"No longer in the data: {labels_of(instance, gone)}."
    hospitals = [site.id for site in instance.sites if site.needs_supply]
    arrivals: dict[str | None, list[str]] = defaultdict(list)
    for site in hospitals:
        if site in new and (site not in old or old[site] != new[site]):
            arrivals[new[site]].append(site)
    for bank, sites in sorted(arrivals.items(), key=lambda pair: -len(pair[1])):
        takes = "Direct supply takes" if bank is None else f"Bank {label_of(instance, bank)} takes"
        if moved := [site for site in sites if site in old]:
            source = _sources(instance, {old[site] for site in moved})
            count = counted(len(moved), "hospital")
            yield f"{takes} {count} from {source}: {labels_of(instance, moved)}."
        if added := [site for site in sites if site not in old]:
            yield f"{takes} {counted(len(added), 'new hospital')}: {labels_of(instance, added)}."
    if dropped := [site for site in hospitals if site in old and site not in new]:
        yield f"Left with no supply: {labels_of(instance, dropped)}."


def _holders(instance: Instance, plan: Plan) -> dict[str, str | None]:
    """Each site's bank, or the main bank whose van serves it. None under direct supply."""
    supplied = supplies(instance, plan).items()
    return {site: each.origin if each.way == "van" else each.bank for site, each in supplied}


def _sources(instance: Instance, sources: set[str | None]) -> str:
    banks = [bank for bank in sources if bank is not None]
    names = (
        [f"{len(banks)} banks"] if banks[1:] else [f"bank {label_of(instance, b)}" for b in banks]
    )
    return " and ".join(names + ["direct supply"] * (None in sources))
