"""Says why a problem has no plan: the hospital, the rule, and the value that it would take.

`check_solvable` tests only conditions that every plan must meet, so it never refuses a solvable
problem. Distances may break the triangle inequality, so a time is bounded by the quickest path
through other stops, never by the direct drive. Passing does not prove that a plan exists.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from scndp.framework import InfeasibleError
from scndp.problems.model.evaluation import TOLERANCE, Evaluation
from scndp.problems.model.instance import Floats, Instance, Role
from scndp.problems.model.wording import counted, listed, printable

Mask = NDArray[np.bool_]

#: Path searches stop once they have scanned this many rows of the matrix. That only loses proofs.
_MOST_SCANS = 30_000


@dataclass(frozen=True)
class _Obstacle:
    """`text` ends by naming the value that would remove it, which is `needed`."""

    rule: str
    text: str
    needed: float = 0.0


def check_solvable(instance: Instance) -> None:
    """Raise `InfeasibleError` if the instance provably has no plan."""
    proofs = _Proofs(instance)
    reasons = list(proofs.about_hospitals()) or list(proofs.about_totals())
    if reasons:
        raise InfeasibleError(
            "\n- ".join(
                [f"{printable(instance.name)} has no plan that keeps every rule:", *reasons]
            )
        )


def explain_failure(instance: Instance, evaluation: Evaluation) -> str:
    """For a search that ended on a plan which breaks rules. That proves nothing, and it says so."""
    broken = evaluation.broken_rules
    by_rule = defaultdict(list)
    for fault in broken:
        by_rule[fault.rule].append(printable(fault.message, 200))
    lines = [
        "The search found no plan that keeps every rule, though one may exist. Its best breaks:"
    ]
    for messages in by_rule.values():
        more = f" (and {len(messages) - 1:,} more like it)" if len(messages) > 1 else ""
        lines.append(f"- {messages[0]}{more}")
    values = _values_allowing(instance, evaluation)
    keys = " ".join(f"model.{rule}={_up(values[rule])}" for rule in by_rule if rule in values)
    if keys and by_rule.keys() <= values.keys():
        lines.append(f"That plan is allowed with {keys}. A longer time_limit may need less.")
    else:
        lines.append(f"Try a longer time_limit, or looser limits{': ' + keys if keys else ''}.")
    return "\n".join(lines)


def _values_allowing(instance: Instance, evaluation: Evaluation) -> dict[str, float]:
    """For each rule that a model key sets, the value that this plan just meets."""
    banks = evaluation.banks
    values: dict[str, float] = {"min_banks": len(banks), "max_banks": len(banks)}
    values["max_reach_minutes"] = max((bank.reach_minutes for bank in banks), default=0.0)
    own = [(bank, instance.sites[instance.index[bank.id]].capacity) for bank in banks]
    if all(limit is None or bank.weekly_demand <= _loose(limit) for bank, limit in own):
        demands = (bank.weekly_demand for bank, limit in own if limit is None)
        values["facility_capacity"] = max(demands, default=0.0)
    for kind, routes in (("truck", evaluation.truck_routes), ("van", evaluation.van_routes)):
        if routes:
            origins = [route.sites[0] for route in routes]
            values[f"{kind}.capacity"] = max(route.load for route in routes)
            values[f"{kind}.max_minutes"] = max(route.minutes for route in routes)
            values[f"{kind}.max_routes"] = int(np.unique(origins, return_counts=True)[1].max())
    return {rule: value for rule, value in values.items() if math.isfinite(value)}


def _loose(limit: float | None) -> float:
    """The limit with more than the evaluator's allowance for rounding."""
    return math.inf if limit is None else limit + 2 * TOLERANCE * max(1.0, limit)


def _up(value: float) -> str:
    """Rounded up, so that it can be typed in as it is shown."""
    return f"{math.ceil(round(value * 100, 7)) / 100:.2f}".rstrip("0").rstrip(".")


def _over(rule: str, fact: str, limit: float | None, needed: float) -> _Obstacle:
    text = f"{fact}, so model.{rule} must be at least {_up(needed)}, not {limit:g}"
    return _Obstacle(rule, text, needed)


class _Proofs:
    def __init__(self, instance: Instance) -> None:
        self.instance, self.model = instance, instance.model
        sites, model = instance.sites, instance.model
        self.scans_left = _MOST_SCANS
        self.needs_supply = np.array([site.needs_supply for site in sites])
        self.may_be_bank = np.array([site.may_be_bank for site in sites])
        self.forced = np.array([site.role == Role.BANK for site in sites])
        self.van_stops = self.needs_supply & ~self.forced
        truck_load = _loose(model.truck.capacity) * model.truck.trips_per_week
        self.truck_load = truck_load if instance.has_trucks else math.inf
        self.van_load = _loose(model.van.capacity) * model.van.trips_per_week
        self.capacity = np.array([_loose(limit) for limit in instance.capacity])
        #: The most weekly demand that a bank can handle.
        self.room = np.minimum(self.capacity, self.truck_load)
        self.truck_minutes = self._truck_minutes()
        self.can_be_bank = (
            self.may_be_bank
            & (instance.demand <= self.room)
            & _within(self.truck_minutes, model.truck.max_minutes)
        )

    def about_hospitals(self) -> Iterator[str]:
        """One line for each pair of rules that shuts hospitals out, about the worst of them."""
        groups = defaultdict(list)
        stranded = np.flatnonzero(self.needs_supply & ~self.can_be_bank).tolist()
        # The farthest first, in case the path searches run out.
        for site in sorted(stranded, key=self._nearest_round_trip, reverse=True):
            if by_van := self._van_obstacle(site):
                as_bank = self._bank_obstacle(site)
                groups[as_bank.rule, by_van.rule].append((site, as_bank, by_van))
        for group in groups.values():
            site, as_bank, by_van = max(group, key=lambda each: (each[1].needed, each[2].needed))
            line = f"Hospital {self._name(site)} cannot be a bank: {as_bank.text}."
            if by_van.rule != "role":
                line += f" Nor can a van serve it: {by_van.text}."
            else:
                line += " Its role says that it must be one."
            if others := [self.instance.sites[other].id for other, *_ in group if other != site]:
                line += f" The same rules shut out {listed(others, 5)}."
            yield line

    def about_totals(self) -> Iterator[str]:
        instance, model = self.instance, self.model
        possible, total = int(self.can_be_bank.sum()), float(instance.demand.sum())
        if possible < (model.min_banks or 0):
            yield (
                f"Only {counted(possible, 'site')} can be a bank, so model.min_banks must be at "
                f"most {possible}, not {model.min_banks}."
            )
        trucks = model.truck.max_routes
        if trucks is not None and total > trucks * self.truck_load:
            yield (
                f"{counted(trucks, 'truck route')} cannot carry the weekly demand of {_up(total)}: "
                f"model.truck.max_routes must be at least {math.ceil(total / self.truck_load)}, or "
                f"model.truck.capacity at least {_up(total / trucks / model.truck.trips_per_week)}."
            )
        yield from self._about_room(total)
        if model.max_banks is not None and model.max_banks < possible:
            apart = self._hospitals_with_no_bank_in_common()
            if len(apart) > model.max_banks:
                yield (
                    f"No two of the hospitals {listed(map(self._name, apart), 5)} can share a "
                    f"bank, given {self._limits_on_sharing(apart)}. So model.max_banks must be at "
                    f"least {len(apart)}, not {model.max_banks}, unless those change."
                )

    def _about_room(self, total: float) -> Iterator[str]:
        instance, model = self.instance, self.model
        by_van = instance.demand + (model.van.max_routes or math.inf) * self.van_load
        limits = {
            "bank capacity (model.facility_capacity, or the column)": self.capacity,
            "model.truck.capacity": np.full(len(by_van), self.truck_load),
            "model.van.capacity times model.van.max_routes": by_van,
        }
        room = np.minimum(self.room, by_van)
        handled = np.cumsum(np.sort(room[self.can_be_bank])[::-1])
        count = min(len(handled), model.max_banks or len(handled))
        if not count or handled[count - 1] >= total:
            return
        binding = [name for name, each in limits.items() if (each == room)[self.can_be_bank].any()]
        line = (
            f"The weekly demand is {_up(total)}, but {counted(count, 'bank')} can handle at most "
            f"{handled[count - 1]:.6g}. Raise {' or '.join(binding)}, so that a bank can handle "
            f"at least {_up(total / count)} a week on average"
        )
        if handled[-1] >= total:
            line += f", or model.max_banks to at least {np.searchsorted(handled, total) + 1}"
        yield line + "."

    def _bank_obstacle(self, site: int) -> _Obstacle:
        instance, truck = self.instance, self.model.truck
        demand = float(instance.demand[site])
        if not self.may_be_bank[site]:
            return _Obstacle("role", f"its role is {instance.sites[site].role}")
        if demand > self.room[site]:
            return self._lack_of_room(site, demand, f"it needs {_up(demand)} a week")
        minutes = float(self.truck_minutes[site])
        if math.isinf(minutes):
            return _Obstacle("road", "no roads lead a truck there from the main bank and back")
        fact = f"a truck needs {_up(minutes)} minutes to go there and back"
        return _over("truck.max_minutes", fact, truck.max_minutes, minutes)

    def _lack_of_room(self, bank: int, demand: float, fact: str) -> _Obstacle:
        truck, site = self.model.truck, self.instance.sites[bank]
        if demand <= self.capacity[bank]:
            return _over("truck.capacity", fact, truck.capacity, demand / truck.trips_per_week)
        if site.capacity is None:
            return _over("facility_capacity", fact, self.model.facility_capacity, demand)
        due = f"the capacity of site {printable(site.id)} must be at least {_up(demand)}"
        return _Obstacle("capacity", f"{fact}, so {due}, not {site.capacity:g}", demand)

    def _van_obstacle(self, site: int) -> _Obstacle | None:
        """Narrows down the banks that could serve `site`, and names the rule that leaves none."""
        instance, model, van = self.instance, self.model, self.model.van
        demand = float(instance.demand[site])
        if self.forced[site]:
            return _Obstacle("role", "its role is bank")
        if demand > self.van_load:
            load = demand / van.trips_per_week
            return _over("van.capacity", f"it needs {_up(load)} a trip", van.capacity, load)
        banks = self.can_be_bank
        if not banks.any():
            others = np.flatnonzero(self.may_be_bank & (np.arange(len(banks)) != site))
            if not len(others):
                return _Obstacle("banks", "no other site has a role that lets it be a bank")
            nearest = int(others[np.argmin(self.truck_minutes[others])])
            cause = f"for {self._name(nearest)}, {self._bank_obstacle(nearest).text}"
            return _Obstacle("banks", f"no other site can be a bank either ({cause})")
        pooled = instance.demand + demand
        if not (banks & (pooled <= self.room)).any():
            bank = _least(pooled - self.room, banks)
            fact = f"with it, bank {self._name(bank)} would handle {_up(pooled[bank])} a week"
            return self._lack_of_room(bank, float(pooled[bank]), fact)
        banks = banks & (pooled <= self.room)
        drive = self._minutes(site, outward=False)
        if not (banks & (drive <= _loose(model.max_reach_minutes))).any():
            bank = _least(drive, banks)
            if math.isinf(drive[bank]):
                return _Obstacle("road", "no possible bank has a direct road to it")
            fact = (
                f"the nearest possible bank, {self._name(bank)}, is {_up(drive[bank])} minutes away"
            )
            return _over("max_reach_minutes", fact, model.max_reach_minutes, float(drive[bank]))
        banks = banks & (drive <= _loose(model.max_reach_minutes))
        direct = float(self._direct_round_trips(site, van.stop_minutes)[banks].min())
        if _within(np.array(direct), van.max_minutes) or self.scans_left <= 0:
            return None
        trips = self._round_trips(site, self.van_stops, van.stop_minutes, direct)
        bank = _least(trips, banks)
        if math.isinf(trips[bank]):
            return _Obstacle("road", "no roads lead a van there from a possible bank and back")
        if trips[bank] <= _loose(van.max_minutes):
            return None
        fact = f"the quickest round trip, from {self._name(bank)}, takes {_up(trips[bank])} minutes"
        return _over("van.max_minutes", fact, van.max_minutes, float(trips[bank]))

    def _hospitals_with_no_bank_in_common(self) -> list[int]:
        """A greedy choice of hospitals whose possible banks do not overlap."""
        van = self.model.van
        hospitals = np.flatnonzero(self.van_stops).tolist()
        apart: list[int] = np.flatnonzero(self.forced).tolist()
        taken = self.forced.copy()

        def banks_for(site: int, trips: Floats) -> Mask:
            demand = self.instance.demand
            banks: Mask = _within(trips, van.max_minutes) & (demand + demand[site] <= self.room)
            banks &= demand[site] <= self.van_load
            if self.model.max_reach_minutes is not None:
                banks &= self._minutes(site, outward=False) <= _loose(self.model.max_reach_minutes)
            banks[site] = True
            banks &= self.can_be_bank
            return banks

        def direct_banks(site: int) -> Mask:
            return banks_for(site, self._direct_round_trips(site, van.stop_minutes))

        packed = {site: np.packbits(direct_banks(site)) for site in hospitals}
        for site in sorted(hospitals, key=lambda site: int(np.bitwise_count(packed[site]).sum())):
            if (packed[site] & np.packbits(taken)).any() or self.scans_left <= 0:
                continue
            limit = _loose(van.max_minutes)
            banks = banks_for(
                site, self._round_trips(site, self.van_stops, van.stop_minutes, limit)
            )
            if not (banks & taken).any():
                apart.append(site)
                taken |= banks
        return apart

    def _limits_on_sharing(self, apart: list[int]) -> str:
        model = self.model
        if self.forced[apart].all():
            return "that each has the role bank"
        limits = (
            ("van.max_minutes", model.van.max_minutes),
            ("max_reach_minutes", model.max_reach_minutes),
        )
        named = [f"model.{key}={limit:g}" for key, limit in limits if limit is not None]
        return ", ".join([*named, "the roads, roles and capacities"])

    def _truck_minutes(self) -> Floats:
        """For each site, a time that is within the limit if any truck route through it is."""
        truck = self.model.truck
        if not self.instance.has_trucks:
            return np.zeros(len(self.instance.sites))
        direct = self._direct_round_trips(0, truck.stop_minutes)
        if _within(direct[self.may_be_bank], truck.max_minutes).all():
            return direct
        return self._round_trips(0, self.may_be_bank, truck.stop_minutes, math.inf)

    def _nearest_round_trip(self, site: int) -> float:
        return float(self._direct_round_trips(site, 0.0)[self.can_be_bank].min(initial=math.inf))

    def _direct_round_trips(self, site: int, stop_minutes: float) -> Floats:
        return self._minutes(site, outward=True) + self._minutes(site, outward=False) + stop_minutes

    def _round_trips(self, site: int, stops: Mask, stop_minutes: float, longest: float) -> Floats:
        """Lower bounds on a route with `site` and each other site; exact paths up to `longest`."""
        there, back = (
            self._quickest_paths(site, stops, stop_minutes, longest, outward)
            for outward in (True, False)
        )
        return there + back + stop_minutes

    def _quickest_paths(
        self, site: int, stops: Mask, stop_minutes: float, longest: float, outward: bool
    ) -> Floats:
        """Dijkstra's method, on one row of the matrix at a time so that it needs no copy."""
        best = self._minutes(site, outward).copy()
        closed = np.where(stops, 0.0, np.inf)
        closed[site] = np.inf
        while True:
            via = int(np.argmin(waiting := best + closed))
            if math.isinf(waiting[via]) or waiting[via] > longest:
                return best
            closed[via] = np.inf
            self.scans_left -= 1
            np.minimum(best, self._minutes(via, outward) + (best[via] + stop_minutes), out=best)

    def _minutes(self, site: int, outward: bool) -> Floats:
        """The direct drives from `site`, or to it."""
        instance = self.instance
        line = np.s_[site, :] if outward else np.s_[:, site]
        if instance.road_minutes is None:
            return instance.km[line] * (60.0 / self.model.speed_kmh)
        return np.where(np.isinf(instance.km[line]), np.inf, instance.road_minutes[line])

    def _name(self, position: int) -> str:
        site = self.instance.sites[position]
        return printable(site.id) + (f" ({printable(site.name, 40)})" if site.name else "")


def _within(minutes: Floats, limit: float | None) -> Mask:
    fits: Mask = np.isfinite(minutes) & (minutes <= _loose(limit))
    return fits


def _least(values: Floats, among: Mask) -> int:
    positions = np.flatnonzero(among)
    return int(positions[np.argmin(values[positions])])
