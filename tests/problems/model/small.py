"""Small networks with kinds of vehicle and a clock, and a list of all their plans."""

from dataclasses import replace
from itertools import permutations, product

import numpy as np

from scndp.problems.model.instance import Instance, Role, Site
from scndp.problems.model.parameters import PLANNING
from scndp.problems.model.routes import Driven, plan_of_routes


def with_keys(instance, keys):
    """`keys` are those under `model.`, or `SITE:COLUMN`."""
    model, sites = instance.model, {site.id: site for site in instance.sites}
    for key, value in keys.items():
        *group, name = key.split(".")
        if ":" in key:
            site, column = key.split(":")
            sites[site] = replace(sites[site], **{column: value})
        elif len(group) == 2:
            kind = {**model.vehicles.get(group[1], {}), name: value}
            model = replace(model, vehicles={**model.vehicles, group[1]: kind})
        elif group:
            model = replace(model, **{group[0]: replace(getattr(model, group[0]), **{name: value})})
        else:
            model = replace(model, **{name: value})
    return replace(instance, model=model, sites=tuple(sites.values()))


def on_a_line(roles, keys):
    """Sites 10 km, or 20 minutes, apart. Each hospital needs 700 a week."""
    sites = [Site("main", 0, 0, role=Role.MAIN)]
    for number, role in enumerate(roles.split(), start=1):
        demand = 0 if role in ("main", "site") else 700
        sites.append(Site(f"h{number}", 0, 0, demand, 0, Role(role), name=f"Name {number}"))
    km = 10.0 * np.arange(len(sites))
    return with_keys(Instance("line", tuple(sites), PLANNING, abs(km - km[:, None])), keys)


def routings(stops, origins):
    """Every set of routes that visits these stops once."""
    found = set()
    for order in permutations(stops):
        for starts in product([None, *origins], repeat=len(order)):
            if not order or starts[0]:
                routes = []
                for stop, origin in zip(order, starts, strict=True):
                    routes += [[origin]] if origin else []
                    routes[-1].append(stop)
                found.add(tuple(sorted((*route, route[0]) for route in routes)))
    return sorted(found)


def all_plans(instance):
    """Each site is a bank, a truck's stop, a van's stop, or unused, as its role allows."""
    mains = [instance.sites[main].id for main in instance.main_banks]
    sites = [site for site in instance.sites if site.id not in mains]

    def ways(site):
        if not site.needs_supply:
            return "b-"
        direct = instance.allows_direct_supply
        return "b" * site.may_be_bank + "v" * site.may_ride_van + "d" * direct

    def driven(fleet, stops, origins):
        kinds = [kind for kind in instance.kinds.values() if kind.fleet == fleet]
        choices = [(kind, trips) for kind in kinds for trips in kind.trips]
        return [
            [Driven(route, *choice) for route, choice in zip(routes, chosen, strict=True)]
            for routes in routings(stops, origins)
            for chosen in product(choices, repeat=len(routes))
        ]

    for chosen in product(*map(ways, sites)):
        banks, by_truck, by_van = (
            [site.id for site, way in zip(sites, chosen, strict=True) if way in wanted]
            for wanted in ("b", "bd", "v")
        )
        origins = banks + mains * instance.model.main_vans
        for trucks, vans in product(
            driven("truck", by_truck, mains), driven("van", by_van, origins)
        ):
            yield plan_of_routes(banks, trucks + vans)
