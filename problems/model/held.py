"""Instances whose best plan is a baseline: each holds the supply fixed, and leaves the routing."""

import copy
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from scndp.framework import InputError
from scndp.problems.model.evaluation import evaluate
from scndp.problems.model.instance import Instance, Role, Site
from scndp.problems.model.parameters import PLANNING, Model
from scndp.problems.model.plan import Plan
from scndp.problems.model.terms import METHODS, CostTerm
from scndp.problems.model.wording import counted, listed, quoted


def trucks_only(instance: Instance) -> Instance:
    """Every hospital holds its own stock. Its frequency is free, if the model has several."""
    blank: dict[str, Any] = dict.fromkeys(("today_deliveries", "today_from", "max_vans"))
    sites = [
        replace(site, role=Role.NO_BANK if site.needs_supply else site.role, **blank)
        for site in instance.sites
    ]
    model = instance.model
    trucks = {
        name: keys for name, keys in model.vehicles.items() if instance.kinds[name].fleet == "truck"
    }
    model = replace(model, van=PLANNING.van, vehicles=trucks)
    return _for_routing(instance, sites, model, has_choice=len(_frequencies(model)) > 1)


def has_today_columns(instance: Instance) -> bool:
    return any(site.today_deliveries or site.today_from for site in instance.sites)


def as_today(instance: Instance) -> Instance:
    """Each site keeps the supplier and the frequency that its `today_` columns give."""
    banks, offered = _todays_banks(instance), _frequencies(instance.model)
    sites = []
    for site in instance.sites:
        role, trips = site.role, site.today_deliveries
        if site.id in banks or site.needs_supply:
            by_van = site.today_from in banks
            role = Role.BANK if site.id in banks else Role.NO_BANK if by_van else Role.DIRECT
        if role not in (Role.BANK, Role.DIRECT):
            trips = None
        elif trips is None and len(offered) == 1 and offered <= set(range(1, 8)):
            trips = int(*offered)
        sites.append(replace(site, role=role, today_deliveries=trips))
    model = _offering(instance.model, {s.today_deliveries for s in sites if s.today_deliveries})
    has_blanks = any(s.role in (Role.BANK, Role.DIRECT) and not s.today_deliveries for s in sites)
    held = _for_routing(instance, sites, model, has_blanks and len(_frequencies(model)) > 1)
    return replace(held, holds_today=True)


def keeps_today(instance: Instance, plan: Plan) -> bool:
    """Whether `plan` differs from the network of the `today_` columns only in its routing."""
    if instance.today:
        return False
    broken = {each.rule for each in evaluate(as_today(instance), plan).broken_rules}
    return not broken & {"role", "max_banks", "van.origin", "today_from", "today_deliveries"}


def notes_on_today(instance: Instance) -> Iterator[str]:
    """What had to be assumed of the network that the `today_` columns give."""
    if instance.today or not has_today_columns(instance):
        return
    banks, offered = _todays_banks(instance), _frequencies(instance.model)
    by_truck = (
        s for s in instance.sites if s.id in banks or (s.needs_supply and s.today_from not in banks)
    )
    if blank := [site.label for site in by_truck if not site.today_deliveries]:
        how = "as often as costs least" if len(offered) > 1 else "as often as the model says"
        yield (
            f"today_deliveries is blank for {counted(len(blank), 'site')} that trucks supply today "
            f"({listed(blank, 3)}), so today's network is priced as if trucks came there {how}."
        )


def _todays_banks(instance: Instance) -> set[str]:
    """Raises `InputError` if the columns make no network."""
    banks = set()
    for site in instance.sites:
        column = f"{instance.name}: today_from of {site.label}"
        if site.today_deliveries not in (None, *range(1, 8)):
            raise InputError(f"{instance.name}: today_deliveries of {site.label} must be 1 to 7")
        if site.today_from is None:
            continue
        if site.today_from not in instance.index:
            raise InputError(f"{column} is {quoted(site.today_from)}, which is no site's id")
        supplier = instance.site(site.today_from)
        if supplier.role == Role.MAIN or not site.needs_supply:
            continue
        if supplier.today_from in instance.index.keys() - _main_ids(instance):
            raise InputError(f"{column} is {supplier.label}, which a main bank must then supply")
        banks.add(supplier.id)
    return banks


def _main_ids(instance: Instance) -> set[str]:
    return {instance.sites[main].id for main in instance.main_banks}


def _frequencies(model: Model) -> set[float]:
    return {trips for kind in model.kinds.values() if kind.fleet == "truck" for trips in kind.trips}


def _offering(model: Model, wanted: set[int]) -> Model:
    """With the kind `truck` also at those frequencies that no kind has."""
    if not (missing := wanted - _frequencies(model)):
        return model
    kinds = model.kinds
    own = {int(trips) for trips in kinds["truck"].trips if trips in range(1, 8)}
    # The other kinds would inherit the new list.
    vehicles = {
        name: {"frequencies": kinds[name].vehicle.frequencies, **keys}
        for name, keys in model.vehicles.items()
    }
    truck = replace(model.truck, frequencies=tuple(sorted(own | missing)))
    return replace(model, truck=truck, vehicles=vehicles)


def _for_routing(instance: Instance, sites: list[Site], model: Model, has_choice: bool) -> Instance:
    """Without the rules that no routing can mend, which would only distract the search.

    Unless it `has_choice` of a frequency, stock costs the same however it is routed. That is then
    left out too, so that the search is quick, and its routes serve for any price of stock.
    """
    methods = ["leg", "route", "excess"] + ["pool"] * has_choice
    terms = {name: t for name, term in model.terms.items() if (t := _with_only(term, methods))}
    blank: dict[str, Any] = dict.fromkeys(("facility_cost", "variable_cost", "capacity", "reserve"))
    if not has_choice:
        kept = ("truck", "van", "vehicles", "speed_kmh", "growth")
        model = replace(PLANNING, **{key: getattr(model, key) for key in kept})
        blank |= {"weekly_sd": 0.0, "platelets_share": None, "plasma_share": None}
    model = replace(
        model,
        direct_supply=True,
        main_vans=False,
        min_banks=None,
        max_banks=sum(site.role == Role.BANK for site in sites),
        facility_capacity=None,
        max_reach_minutes=None,
        backup_minutes=None,
        terms=terms,
    )
    bare_sites = tuple(replace(site, **blank) for site in sites)
    return replace(instance, sites=bare_sites, model=model, today=None)


def _with_only(term: CostTerm, methods: list[str]) -> CostTerm | None:
    """The term without its other methods; None if it has none of these."""
    if not any(term.defines(method) for method in METHODS if method in methods):
        return None
    others = {str(m): getattr(CostTerm, m) for m in METHODS if m not in methods and term.defines(m)}
    if not others:
        return term
    # A subclass, since numba compiles `route` and `excess` from the term's own methods and fields.
    cls, narrowed = type(term), copy.copy(term)
    space: dict[str, Any] = {**others, "__slots__": (), "__module__": cls.__module__}
    object.__setattr__(narrowed, "__class__", type(cls.__name__, (cls,), space))
    return narrowed
