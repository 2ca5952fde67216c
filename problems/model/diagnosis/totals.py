"""Proofs that the banks or trucks allowed are too few for all the hospitals together."""

import math
from collections.abc import Iterator

import numpy as np

from scndp.framework import InputError
from scndp.problems.model.diagnosis.limits import Mask, loose, rounded_up
from scndp.problems.model.diagnosis.possible import Possible
from scndp.problems.model.diagnosis.trips import fitting
from scndp.problems.model.instance import Floats
from scndp.problems.model.products import PRODUCTS
from scndp.problems.model.rules import ROUTE_LIMITS
from scndp.problems.model.wording import counted, listed


def shortfalls(possible: Possible) -> Iterator[str]:
    proofs = (_too_few_candidates, _too_few_trucks, _too_seldom, _too_little_room, _too_few_banks)
    for proof in proofs:
        if line := proof(possible):
            yield line


def _too_few_candidates(possible: Possible) -> str | None:
    least, candidates = possible.instance.model.min_banks, int(possible.can_be_bank.sum())
    if candidates >= (least or 0):
        return None
    return (
        f"Only {counted(candidates, 'site')} can be a bank, so model.min_banks must be at most "
        f"{candidates}, not {least}."
    )


def _too_few_trucks(possible: Possible) -> str | None:
    instance, mains = possible.instance, len(possible.instance.main_banks)
    counts = [trips.kind.vehicle.max_routes or math.inf for trips in possible.trucks]
    loads = [
        count * trips.weekly_load for count, trips in zip(counts, possible.trucks, strict=True)
    ]
    total = float(instance.demand.sum()) - _load_of_main_vans(possible)
    if not loads or total <= mains * sum(loads):
        return None
    # What is left for the kind `truck` at each main bank, beside the other kinds.
    truck, left = possible.trucks[0], total / mains - sum(loads[1:])
    origins = f" from {mains} main banks" if mains > 1 else ""
    return (
        f"{counted(int(sum(counts)) * mains, 'truck route')}{origins} cannot carry the weekly "
        f"demand of {rounded_up(total)}: model.truck.max_routes must be at least "
        f"{math.ceil(left / truck.weekly_load)}, or model.truck.capacity at least "
        f"{rounded_up(left / counts[0] / truck.kind.trips[-1])}."
    )


def _too_seldom(possible: Possible) -> str | None:
    """No truck comes often enough for a product that only a hospital's own column asks for."""
    instance, model = possible.instance, possible.instance.model
    by_truck = ~(possible.may_ride_van & model.main_vans)
    for name, shares in zip(PRODUCTS, instance.product_shares, strict=True):
        units = shares * instance.demand * by_truck
        try:
            if model.is_perishable and units.any():
                model.check_truck_days([name])
        except InputError as error:
            needs = f"Hospital {possible.label(int(units.argmax()))} needs {name.replace('_', ' ')}"
            return f"{needs}: {error}, or model.products.{name}.on_call_below=0 to fetch each unit."
    return None


def _van_loads(possible: Possible) -> Floats:
    """The most that the vans of each site can carry in a week, taking the largest first."""
    sites = possible.instance.sites
    left = np.array([math.inf if site.max_vans is None else site.max_vans for site in sites], float)
    loads = np.zeros(len(sites))
    for trips in sorted(possible.vans, key=lambda trips: -trips.weekly_load):
        count = np.minimum(left, trips.kind.vehicle.max_routes or len(sites))
        loads[count > 0] += count[count > 0] * trips.weekly_load
        left -= count
    return loads


def _load_of_main_vans(possible: Possible) -> float:
    """The most weekly demand that needs neither a truck nor a bank."""
    by_van = _van_loads(possible)[possible.can_serve & possible.is_main].sum()
    return float(min(by_van, possible.instance.demand[possible.may_ride_van].sum()))


def _too_little_room(possible: Possible) -> str | None:
    """The roomiest banks allowed cannot handle the demand that has to go through a bank."""
    instance, model, banks = possible.instance, possible.instance.model, possible.can_be_bank
    total = float(instance.demand[possible.needs_bank].sum()) - _load_of_main_vans(possible)
    by_van = instance.demand + _van_loads(possible)
    room = np.minimum(possible.room, by_van)
    handled = np.cumsum([0.0, *np.sort(room[banks])[::-1]])
    count = min(int(banks.sum()), model.max_banks or len(banks))
    if handled[count] >= total - 1e-9:
        return None
    has_max_vans = any(site.max_vans is not None for site in instance.sites)
    vans = "model.van.capacity times model.van.max_routes" + " (or max_vans)" * has_max_vans
    if not count:
        short = f"the main banks' vans fall {rounded_up(total)} a week short"
        return f"No site can be a bank, and {short}: raise {vans}."
    limits = {
        "bank capacity (model.facility_capacity, or the column)": possible.capacity,
        "model.truck.capacity": np.full(len(room), possible.truck_load),
        vans: by_van,
    }
    binding = [name for name, limit in limits.items() if (limit == room)[banks].any()]
    has_others = instance.allows_direct_supply or model.main_vans
    which = " that must go through a bank" if has_others else ""
    line = (
        f"The weekly demand{which} is {rounded_up(total)}, but {counted(count, 'bank')} can handle "
        f"at most {handled[count]:.6g}. Raise {' or '.join(binding)}, so that a bank can "
        f"handle at least {rounded_up(total / count)} a week on average"
    )
    if handled[-1] >= total:
        line += f", or model.max_banks to at least {np.searchsorted(handled, total)}"
    return line + "."


def _too_few_banks(possible: Possible) -> str | None:
    """More hospitals than `max_banks` each need a bank that none of the others can use."""
    model = possible.instance.model
    if model.max_banks is None or model.max_banks >= possible.can_be_bank.sum():
        return None
    apart = _hospitals_with_no_bank_in_common(possible)
    if len(apart) <= model.max_banks:
        return None
    if possible.may_ride_van[apart].any():
        limits = {
            f"{trips.kind.key}.{rule.key}": getattr(trips.kind.vehicle, rule.key)
            for trips in possible.vans
            for rule in ROUTE_LIMITS
            if rule.figure != "load"
        } | {"max_reach_minutes": model.max_reach_minutes}
        named = [f"model.{key}={limit:g}" for key, limit in limits.items() if limit is not None]
        cause = ", ".join([*named, "the roads, hours, roles and capacities"])
    else:
        roles = sorted({possible.instance.sites[site].role for site in apart})
        cause = f"that each has the role {' or '.join(roles)}"
    return (
        f"No two of the hospitals {listed(map(possible.label, apart), 5)} can share a bank, given "
        f"{cause}. So model.max_banks must be at least {len(apart)}, not {model.max_banks}, "
        "unless those change."
    )


def _hospitals_with_no_bank_in_common(possible: Possible) -> list[int]:
    """A greedy choice, which tries first the hospitals that have the fewest possible banks."""
    taken = possible.needs_bank & ~possible.may_ride_van  # these are their own banks
    apart: list[int] = np.flatnonzero(taken).tolist()
    taken |= possible.is_main  # a hospital that one of these can serve needs no bank
    # Direct round trips find most of a hospital's banks with no path search. Kept as bits, since
    # there is a row for each hospital.
    near = {
        site: np.packbits(_banks_for(possible, site, by_paths=False))
        for site in np.flatnonzero(possible.needs_bank & possible.may_ride_van).tolist()
    }
    for site in sorted(near, key=lambda site: int(np.bitwise_count(near[site]).sum())):
        if (near[site] & np.packbits(taken)).any() or possible.drives.worn_out:
            continue
        banks = _banks_for(possible, site, by_paths=True)
        if not (banks & taken).any():
            apart.append(site)
            taken |= banks
    return apart


def _banks_for(possible: Possible, site: int, by_paths: bool) -> Mask:
    """The banks that could serve `site`, itself among them."""
    model, demand = possible.instance.model, possible.instance.demand
    banks = np.zeros_like(possible.can_serve)
    for trips in possible.vans:
        banks |= fitting(trips.to(site, by_paths, loose(trips.kind.vehicle.max_minutes)))
    banks &= possible.may_send_vans & (demand + demand[site] <= possible.room)
    if model.max_reach_minutes is not None:
        banks &= possible.drives.direct(site, outward=False) <= loose(model.max_reach_minutes)
    banks[site] = True
    banks &= possible.can_serve
    return banks
