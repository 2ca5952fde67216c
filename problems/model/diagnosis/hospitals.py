"""Proofs that a hospital can be neither a bank, nor a truck's stop, nor a van's."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from scndp.problems.model.diagnosis.limits import Mask, loose, rounded_up, within
from scndp.problems.model.diagnosis.possible import Possible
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
        trips = possible.drives.direct_round_trips(site, 0.0)
        return float(trips[possible.can_be_bank].min(initial=math.inf))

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
    also = ", or be supplied directly" if as_direct == as_bank else ""
    line = f"Hospital {possible.label(site)} cannot be a bank{also}: {as_bank.text}."
    if as_direct and not also:
        line += f" Nor can a truck supply it directly: {as_direct.text}."
    if possible.instance.sites[site].role == Role.BANK:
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
    instance, truck = possible.instance, possible.instance.model.truck
    demand, minutes = float(instance.demand[site]), float(possible.truck_minutes[site])
    if demand > possible.truck_load:
        fact = f"it needs {rounded_up(demand)} a week"
        return _over("truck.capacity", fact, truck.capacity, demand / truck.trips_per_week)
    if math.isinf(minutes):
        main_bank = "a main bank" if len(instance.main_banks) > 1 else "the main bank"
        return _Obstacle("road", f"no roads lead a truck there from {main_bank} and back")
    fact = f"a truck needs {rounded_up(minutes)} minutes to go there and back"
    return _over("truck.max_minutes", fact, truck.max_minutes, minutes)


def _van_obstacle(possible: Possible, site: int) -> _Obstacle | None:
    """Narrows down the banks that could serve `site`, and names the rule that leaves none."""
    instance, model, van = possible.instance, possible.instance.model, possible.instance.model.van
    demand, banks = float(instance.demand[site]), possible.can_be_bank
    if not possible.may_ride_van[site]:
        return _Obstacle("role", f"its role is {instance.sites[site].role}")
    if demand > possible.van_load:
        load = demand / van.trips_per_week
        return _over("van.capacity", f"it needs {rounded_up(load)} a trip", van.capacity, load)
    if not banks.any():
        return _lack_of_banks(possible, site)

    pooled = instance.demand + demand
    if not (banks & (pooled <= possible.room)).any():
        bank = _least(pooled - possible.room, banks)
        handled = float(pooled[bank])
        fact = f"with it, bank {possible.label(bank)} would handle {rounded_up(handled)} a week"
        return _lack_of_room(possible, bank, handled, fact)
    banks = banks & (pooled <= possible.room)

    drive = possible.drives.direct(site, outward=False)
    in_reach = banks & (drive <= loose(model.max_reach_minutes))
    if not in_reach.any():
        bank = _least(drive, banks)
        minutes = float(drive[bank])
        if math.isinf(minutes):
            return _Obstacle("road", "no possible bank has a direct road to it")
        nearest = f"the nearest possible bank, {possible.label(bank)}"
        fact = f"{nearest}, is {rounded_up(minutes)} minutes away"
        return _over("max_reach_minutes", fact, model.max_reach_minutes, minutes)
    return _lack_of_van_time(possible, site, in_reach)


def _lack_of_banks(possible: Possible, site: int) -> _Obstacle:
    others = possible.may_be_bank.copy()
    others[site] = False
    if not others.any():
        return _Obstacle("banks", "no other site has a role that lets it be a bank")
    nearest = _least(possible.truck_minutes, others)
    cause = f"for {possible.label(nearest)}, {_bank_obstacle(possible, nearest).text}"
    return _Obstacle("banks", f"no other site can be a bank either ({cause})")


def _lack_of_room(possible: Possible, bank: int, demand: float, fact: str) -> _Obstacle:
    model, site = possible.instance.model, possible.instance.sites[bank]
    if demand <= possible.capacity[bank]:
        load = demand / model.truck.trips_per_week
        return _over("truck.capacity", fact, model.truck.capacity, load)
    if site.capacity is None:
        return _over("facility_capacity", fact, model.facility_capacity, demand)
    due = f"the capacity of site {site.label} must be at least {rounded_up(demand)}"
    return _Obstacle("capacity", f"{fact}, so {due}, not {site.capacity:g}", demand)


def _lack_of_van_time(possible: Possible, site: int, banks: Mask) -> _Obstacle | None:
    van = possible.instance.model.van
    direct = possible.drives.direct_round_trips(site, van.stop_minutes)[banks]
    if within(direct, van.max_minutes).any() or possible.drives.worn_out:
        return None
    trips = possible.van_round_trips(site, longest=float(direct.min()))
    bank = _least(trips, banks)
    minutes = float(trips[bank])
    if math.isinf(minutes):
        return _Obstacle("road", "no roads lead a van there from a possible bank and back")
    if minutes <= loose(van.max_minutes):
        return None
    quickest = f"the quickest round trip, from {possible.label(bank)}"
    fact = f"{quickest}, takes {rounded_up(minutes)} minutes"
    return _over("van.max_minutes", fact, van.max_minutes, minutes)


def _over(rule: str, fact: str, limit: float | None, needed: float) -> _Obstacle:
    text = f"{fact}, so model.{rule} must be at least {rounded_up(needed)}, not {limit:g}"
    return _Obstacle(rule, text, needed)


def _least(values: Floats, among: Mask) -> int:
    positions = np.flatnonzero(among)
    return int(positions[np.argmin(values[positions])])
