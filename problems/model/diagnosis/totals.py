"""Proofs that the banks or trucks allowed are too few for all the hospitals together."""

import math
from collections.abc import Iterator

import numpy as np

from scndp.problems.model.diagnosis.limits import Mask, loose, rounded_up, within
from scndp.problems.model.diagnosis.possible import Possible
from scndp.problems.model.instance import Floats
from scndp.problems.model.wording import counted, listed


def shortfalls(possible: Possible) -> Iterator[str]:
    for proof in (_too_few_candidates, _too_few_trucks, _too_little_room, _too_few_banks):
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
    instance, truck = possible.instance, possible.instance.model.truck
    if truck.max_routes is None:
        return None
    mains, total = len(instance.main_banks), float(instance.demand.sum())
    routes = truck.max_routes * mains
    if total <= routes * possible.truck_load:
        return None
    origins = f" from {mains} main banks" if mains > 1 else ""
    routes_needed = math.ceil(total / possible.truck_load / mains)
    return (
        f"{counted(routes, 'truck route')}{origins} cannot carry the weekly demand of "
        f"{rounded_up(total)}: model.truck.max_routes must be at least {routes_needed}, or "
        f"model.truck.capacity at least {rounded_up(total / routes / truck.trips_per_week)}."
    )


def _too_little_room(possible: Possible) -> str | None:
    """The roomiest banks allowed cannot handle the demand that has to go through a bank."""
    instance, model, banks = possible.instance, possible.instance.model, possible.can_be_bank
    total = float(instance.demand[possible.needs_bank].sum())
    by_van = instance.demand + (model.van.max_routes or math.inf) * possible.van_load
    room = np.minimum(possible.room, by_van)
    handled = np.cumsum(np.sort(room[banks])[::-1])
    count = min(len(handled), model.max_banks or len(handled))
    if not count or handled[count - 1] >= total:
        return None
    limits = {
        "bank capacity (model.facility_capacity, or the column)": possible.capacity,
        "model.truck.capacity": np.full(len(room), possible.truck_load),
        "model.van.capacity times model.van.max_routes": by_van,
    }
    binding = [name for name, limit in limits.items() if (limit == room)[banks].any()]
    which = " that trucks cannot supply directly" if instance.allows_direct_supply else ""
    line = (
        f"The weekly demand{which} is {rounded_up(total)}, but {counted(count, 'bank')} can handle "
        f"at most {handled[count - 1]:.6g}. Raise {' or '.join(binding)}, so that a bank can "
        f"handle at least {rounded_up(total / count)} a week on average"
    )
    if handled[-1] >= total:
        line += f", or model.max_banks to at least {np.searchsorted(handled, total) + 1}"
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
            "van.max_minutes": model.van.max_minutes,
            "max_reach_minutes": model.max_reach_minutes,
        }
        named = [f"model.{key}={limit:g}" for key, limit in limits.items() if limit is not None]
        cause = ", ".join([*named, "the roads, roles and capacities"])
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
    van, drives = possible.instance.model.van, possible.drives
    taken = possible.needs_bank & ~possible.may_ride_van  # these are their own banks
    apart: list[int] = np.flatnonzero(taken).tolist()
    # Direct round trips find most of a hospital's banks with no path search. Kept as bits, since
    # there is a row for each hospital.
    near = {
        site: np.packbits(
            _banks_for(possible, site, drives.direct_round_trips(site, van.stop_minutes))
        )
        for site in np.flatnonzero(possible.needs_bank & possible.may_ride_van).tolist()
    }
    for site in sorted(near, key=lambda site: int(np.bitwise_count(near[site]).sum())):
        if (near[site] & np.packbits(taken)).any() or drives.worn_out:
            continue
        banks = _banks_for(possible, site, possible.van_round_trips(site, loose(van.max_minutes)))
        if not (banks & taken).any():
            apart.append(site)
            taken |= banks
    return apart


def _banks_for(possible: Possible, site: int, round_trips: Floats) -> Mask:
    """The banks that could serve `site`, itself among them."""
    model, demand = possible.instance.model, possible.instance.demand
    banks = within(round_trips, model.van.max_minutes)
    banks &= demand + demand[site] <= possible.room
    banks &= demand[site] <= possible.van_load
    if model.max_reach_minutes is not None:
        banks &= possible.drives.direct(site, outward=False) <= loose(model.max_reach_minutes)
    banks[site] = True
    banks &= possible.can_be_bank
    return banks
