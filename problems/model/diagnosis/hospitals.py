"""Proofs that a hospital can be neither a bank, nor a truck's stop, nor a van's."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from scndp.problems.model.diagnosis.limits import Mask, loose, must_reach, rounded_up
from scndp.problems.model.diagnosis.possible import Possible
from scndp.problems.model.diagnosis.trips import Check, Trips, fitting
from scndp.problems.model.instance import Floats, Role
from scndp.problems.model.wording import listed


@dataclass(frozen=True)
class _Obstacle:
    """`text` ends by naming the value that would remove it, which is `needed`."""

    rule: str
    text: str
    needed: float = 0.0


def hospitals_shut_out(possible: Possible) -> Iterator[str]:
    """One line for each set of rules that shuts hospitals out, about the worst hit of them."""

    def nearest_round_trip(site: int) -> float:
        trips = possible.drives.direct(site, True) + possible.drives.direct(site, False)
        return float(trips[possible.can_serve].min(initial=math.inf))

    groups: dict[tuple[str, ...], list[tuple[list[float], int, str]]] = defaultdict(list)
    needing_vans = np.flatnonzero(possible.needs_bank & ~possible.can_be_bank).tolist()
    # The farthest first, in case the path searches run out.
    for site in sorted(needing_vans, key=nearest_round_trip, reverse=True):
        if by_van := _van_obstacle(possible, site):
            as_bank = _bank_obstacle(possible, site)
            as_direct = _truck_obstacle(possible, site) if possible.may_be_direct[site] else None
            obstacles = [each for each in (as_bank, as_direct, by_van) if each]
            line = _line(possible, site, as_bank, as_direct, by_van)
            needs = [each.needed for each in obstacles]
            groups[tuple(each.rule for each in obstacles)].append((needs, site, line))
    for group in groups.values():
        _, worst, line = max(group, key=lambda each: each[0])
        if others := [possible.label(site) for _, site, _ in group if site != worst]:
            line += f" The same rules shut out {listed(others, 5)}."
        yield line


def _line(
    possible: Possible,
    site: int,
    as_bank: _Obstacle,
    as_direct: _Obstacle | None,
    by_van: _Obstacle,
) -> str:
    role = possible.instance.sites[site].role
    if role == Role.DIRECT:
        cause = as_direct.text if as_direct else "model.direct_supply is off"
        return f"Hospital {possible.label(site)} has the role direct, but gets no truck: {cause}."
    also = ", or be supplied directly" if as_direct == as_bank else ""
    line = f"Hospital {possible.label(site)} cannot be a bank{also}: {as_bank.text}."
    if as_direct and not also:
        line += f" Nor can a truck supply it directly: {as_direct.text}."
    if role == Role.BANK:
        return f"{line} Its role says that it must be one."
    return f"{line} Nor can a van serve it: {by_van.text}."


def _bank_obstacle(possible: Possible, site: int) -> _Obstacle:
    instance = possible.instance
    demand = float(instance.demand[site])
    if not possible.may_be_bank[site]:
        return _Obstacle("role", f"its role is {instance.sites[site].role}")
    if instance.model.max_banks == 0:
        return _over("max_banks", "no bank is allowed", 0, 1)
    if demand > possible.capacity[site]:
        return _lack_of_room(possible, site, demand, f"it needs {rounded_up(demand)} a week")
    return _truck_obstacle(possible, site)


def _truck_obstacle(possible: Possible, site: int) -> _Obstacle:
    main_bank = "a main bank" if len(possible.instance.main_banks) > 1 else "the main bank"
    obstacles = []
    for checks in possible.truck_checks:
        check = next(each for each in checks if not each.fits[site])
        if check.rule == "road":
            return _Obstacle("road", f"no roads lead a truck there from {main_bank} and back")
        obstacles.append(_broken(check, site, "even the best truck route to it"))
    return _of_every_kind(obstacles)


def _van_obstacle(possible: Possible, site: int) -> _Obstacle | None:
    """Narrows down the banks that could serve `site`, and names the rule that leaves none."""
    instance, model = possible.instance, possible.instance.model
    demand, banks = float(instance.demand[site]), possible.can_serve
    if not possible.may_ride_van[site]:
        return _Obstacle("role", f"its role is {instance.sites[site].role}")
    if not banks.any():
        return _lack_of_banks(possible, site)

    drive = possible.drives.direct(site, outward=False)
    if not (banks & possible.may_send_vans).any():
        due = f"the max_vans of site {possible.label(_least(drive, banks))} must be at least 1"
        return _Obstacle("max_vans", f"no possible bank may send a van, so {due}, not 0", 1)
    banks = banks & possible.may_send_vans

    pooled = instance.demand + demand
    if not (banks & (pooled <= possible.room)).any():
        bank = _least(pooled - possible.room, banks)
        handled = float(pooled[bank])
        fact = f"with it, bank {possible.label(bank)} would handle {rounded_up(handled)} a week"
        return _lack_of_room(possible, bank, handled, fact)
    banks = banks & (pooled <= possible.room)

    in_reach = banks & (drive <= loose(model.max_reach_minutes))
    if not in_reach.any():
        bank = _least(drive, banks)
        minutes = float(drive[bank])
        if math.isinf(minutes):
            return _Obstacle("road", "no possible bank has a direct road to it")
        nearest = f"the nearest possible bank, {possible.label(bank)}"
        fact = f"{nearest}, is {rounded_up(minutes)} minutes away"
        return _over("max_reach_minutes", fact, model.max_reach_minutes, minutes)
    if obstacle := _lack_of_backup(possible, drive, in_reach):
        return obstacle
    by_kind = [_lack_of_route(possible, trips, site, in_reach) for trips in possible.vans]
    return _of_every_kind([each for each in by_kind if each]) if all(by_kind) else None


def _lack_of_backup(possible: Possible, drive: Floats, banks: Mask) -> _Obstacle | None:
    """Why a hospital that is `drive` from each site has no second source, whichever serves it."""
    instance, model = possible.instance, possible.instance.model
    if model.backup_minutes is None:
        return None
    is_main = np.isin(np.arange(len(drive)), instance.main_banks)
    # With a single bank, that one must serve it, unless a main bank can.
    is_alone = model.max_banks == 1 and not (banks & is_main).any()
    sources = is_main | (possible.can_be_bank & (not is_alone))
    if banks.sum() == 1:
        sources &= ~banks
    minutes = float(drive[sources].min(initial=math.inf))
    if minutes <= loose(model.backup_minutes):
        return None
    if math.isinf(minutes):
        return _Obstacle("backup", "model.backup_minutes is set, but it can have no second source")
    nearest = f"the nearest possible second source, {possible.label(_least(drive, sources))}"
    fact = f"{nearest}, is {rounded_up(minutes)} minutes away"
    return _over("backup_minutes", fact, model.backup_minutes, minutes)


def _lack_of_banks(possible: Possible, site: int) -> _Obstacle:
    others = possible.may_be_bank.copy()
    others[site] = False
    if not others.any():
        return _Obstacle("banks", "no other site has a role that lets it be a bank")
    nearest = _least(possible.drives.direct(site, outward=False), others)
    cause = f"for {possible.label(nearest)}, {_bank_obstacle(possible, nearest).text}"
    return _Obstacle("banks", f"no other site can be a bank either ({cause})")


def _lack_of_room(possible: Possible, bank: int, demand: float, fact: str) -> _Obstacle:
    model, site = possible.instance.model, possible.instance.sites[bank]
    if demand <= possible.capacity[bank]:
        kind = max(possible.trucks, key=lambda trips: trips.weekly_load).kind
        return _over(f"{kind.key}.capacity", fact, kind.vehicle.capacity, demand / kind.trips[-1])
    if site.capacity is None:
        return _over("facility_capacity", fact, model.facility_capacity, demand)
    due = f"the capacity of site {site.label} must be at least {rounded_up(demand)}"
    return _Obstacle("capacity", f"{fact}, so {due}, not {site.capacity:g}", demand)


def _lack_of_route(possible: Possible, trips: Trips, site: int, banks: Mask) -> _Obstacle | None:
    """Why this kind of van cannot serve `site` from any of `banks`."""
    direct = trips.to(site, by_paths=False)
    if fitting(direct)[banks].any() or possible.drives.worn_out:
        return None
    quickest = float(direct[0].needed[banks].min())
    for check in trips.to(site, by_paths=True, longest=quickest):
        if (banks & check.fits).any():
            banks = banks & check.fits
        elif check.rule == "road":
            return _Obstacle("road", "no roads lead a van there from a possible bank and back")
        else:
            bank = _least(check.needed, banks)
            is_alike = np.ptp(check.needed[banks]) == 0 and banks.sum() > 1
            origin = "" if is_alike else f", from {possible.label(bank)},"
            return _broken(check, bank, f"even the best van route to it{origin}")
    return None


def _broken(check: Check, at: int, route: str) -> _Obstacle:
    needed = float(check.needed[at])
    return _Obstacle(check.rule, f"{route} {check.wording(needed)}", needed)


def _of_every_kind(obstacles: Sequence[_Obstacle]) -> _Obstacle:
    """Removing the obstacle of any one kind of vehicle would do."""
    text = "; or else, ".join(dict.fromkeys(each.text for each in obstacles))
    return _Obstacle(" ".join(each.rule for each in obstacles), text, obstacles[0].needed)


def _over(rule: str, fact: str, limit: float | None, needed: float) -> _Obstacle:
    return _Obstacle(rule, f"{fact}, so {must_reach(rule, needed, limit)}", needed)


def _least(values: Floats, among: Mask) -> int:
    positions = np.flatnonzero(among)
    return int(positions[np.argmin(values[positions])])
