"""What changed from one plan to another, in words."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from scndp._report.text import label_of
from scndp.framework import InputError
from scndp.problems.model.evaluation import evaluate
from scndp.problems.model.instance import Instance
from scndp.problems.model.plan import Plan, Route
from scndp.problems.model.wording import counted

_MOST_NAMES = 10


def describe_changes(instance: Instance, before: Plan, after: Plan) -> list[str]:
    """Printable sentences, the weightiest first, and at least one.

    `before` may be partial, break rules, or name sites that the instance no longer has.
    """
    changes = [
        *_bank_changes(instance, before, after),
        *_route_changes("Truck", before.truck_routes, after.truck_routes),
        *_route_changes("Van", before.van_routes, after.van_routes),
        *_hospital_changes(instance, before, after),
    ]
    if not changes:
        return ["Nothing changed from the starting plan."]
    return [*_cost_change(instance, before, after), *changes]


def serving_banks(plan: Plan) -> dict[str, str]:
    """The site that supplies each site. A bank supplies itself."""
    by_van = {stop: route[0] for route in plan.van_routes for stop in route[1:-1]}
    return by_van | {bank: bank for bank in plan.banks}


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
            yield f"{verb} {counted(len(changed), 'bank')}: {_listed(instance, changed)}."


def _route_changes(fleet: str, before: Sequence[Route], after: Sequence[Route]) -> Iterator[str]:
    if Counter(before) != Counter(after):
        kept = (Counter(before) & Counter(after)).total()
        yield f"{fleet} routes: {len(before):,} before, {len(after):,} now, {kept:,} unchanged."


def _hospital_changes(instance: Instance, before: Plan, after: Plan) -> Iterator[str]:
    old, new = serving_banks(before), serving_banks(after)
    if gone := [site for site in old if site not in instance.index]:
        yield f"No longer in the data: {_listed(instance, gone)}."
    arrivals: dict[str | None, list[str]] = defaultdict(list)
    for site in instance.sites:
        if site.needs_supply and old.get(site.id) != new.get(site.id):
            arrivals[new.get(site.id)].append(site.id)
    for bank, sites in sorted(arrivals.items(), key=lambda pair: -len(pair[1])):
        if bank is None:
            yield f"Left with no bank: {_listed(instance, sites)}."
            continue
        takes = f"Bank {label_of(instance, bank)} takes"
        if moved := [site for site in sites if site in old]:
            first, *others = {old[site] for site in moved}
            source = f"{len(others) + 1} banks" if others else f"bank {label_of(instance, first)}"
            hospitals = counted(len(moved), "hospital")
            yield f"{takes} {hospitals} from {source}: {_listed(instance, moved)}."
        if added := [site for site in sites if site not in old]:
            yield f"{takes} {counted(len(added), 'new hospital')}: {_listed(instance, added)}."


def _listed(instance: Instance, ids: Sequence[str]) -> str:
    names = ", ".join(label_of(instance, site) for site in ids[:_MOST_NAMES])
    return names if len(ids) <= _MOST_NAMES else f"{names} and {len(ids) - _MOST_NAMES:,} more"
