"""Checks road matrices: km against the straight lines between sites, and minutes against km."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from scndp.problems.io.matrices.reader import Matrix
from scndp.problems.io.matrices.units import DISTANCE, TIME, Quantity
from scndp.problems.io.sites.checks.geography import places_of, straight_km
from scndp.problems.io.tables.faults import Faults
from scndp.problems.model.instance import Floats, Site
from scndp.problems.model.wording import listed

_SAMPLED_SITES = 100
_BLOCK_ROWS = 100
#: A road may seem this much shorter than the straight line: from rounding, and as it starts at
#: the kerb.
_SHORT_SHARE, _SHORT_KM = 0.9, 0.5
_FASTEST_KMH, _SLOWEST_KMH = 160.0, 2.0
#: Real roads and straight lines correlate far more than this, and shuffled ones about 0.
_LEAST_CORRELATION = 0.5
#: The typical values that each unit gives.
_VALUE_PER_STRAIGHT_KM = {"km": (0.5, 20.0), "metres": (500.0, 20_000.0)}
_VALUE_PER_KM_DRIVEN = {"hours": (0.006, 0.1), "minutes": (0.4, 12.0), "seconds": (25.0, 1200.0)}
_ORDER = "Check that its rows and columns are in the order of their labels"

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class RoadChecks:
    sites: Sequence[Site]
    km: Matrix | None
    minutes: Matrix | None

    def detour(self) -> float | None:
        """The typical km of road for each km of straight line."""
        return _typical_ratio(self._sample(self.km), self._sampled_lines()) if self.km else None

    def speed_kmh(self) -> float | None:
        """The typical speed: along the roads if they are given, or else along straight lines."""
        km = self._sample(self.km) if self.km else self._sampled_lines()
        pace = _typical_ratio(self._sample(self.minutes), km) if self.minutes else None
        return 60 / pace if pace else None

    def refuse_wrong_units(self, faults: Faults) -> None:
        """Refuse a matrix whose values show it to be in metres, seconds or hours."""
        detour, speed = self.detour(), self.speed_kmh()
        if self.km and detour:
            as_typed = detour / self.km.unit.size
            looks = _unit_that_fits(as_typed, _VALUE_PER_STRAIGHT_KM)
            # Miles are too near to km to be told apart here.
            if looks and (looks == "metres") != (self.km.unit.name == "metres"):
                evidence = f"it gives {as_typed:,.4g} for each km of straight line"
                _refuse_unit(self.km, DISTANCE, looks, evidence, faults)
                if speed and not self.km.is_unit_chosen:
                    speed /= detour
        if self.minutes and speed:
            as_typed = 60 / speed / self.minutes.unit.size
            looks = _unit_that_fits(as_typed, _VALUE_PER_KM_DRIVEN)
            if looks and looks != self.minutes.unit.name:
                evidence = f"it gives {as_typed:,.3g} for each km"
                _refuse_unit(self.minutes, TIME, looks, evidence, faults)

    def warnings(self) -> Iterator[str]:
        """At most one for each matrix, since a wrong unit or order fails later checks too."""
        if self.km and (doubt := self._doubt_about_km(self.km)):
            yield f"{self.km.source}: {doubt}."
        if self.minutes and (doubt := self._doubt_about_minutes(self.minutes)):
            yield f"{self.minutes.source}: {doubt}."

    def _doubt_about_km(self, km: Matrix) -> str | None:
        detour, is_shuffled = self.detour(), self._is_shuffled(km)
        if detour and not 0.95 <= detour <= 3 and not is_shuffled:
            than = "shorter than" if detour < 1 else "far longer than"
            unit = "miles" if 0.55 < detour < 1 and km.unit.name == "km" else "UNIT"
            return (
                f"roads are {than} the straight lines, typically {detour:.3g} km for each km. "
                f"Check that it is in {km.unit.name}, or set instance.distance_unit={unit}"
            )
        short = self._pairs(lambda rows, line: km.values[rows] < _SHORT_SHARE * line - _SHORT_KM)
        if short:
            return (
                f"roads are clearly shorter than the straight line {short.where(self.sites)}, "
                f"{km.values[short.example]:,.1f} km for a line of {short.line_km:,.1f}. "
                f"{short.advice}"
            )
        return f"its values do not grow with the straight lines. {_ORDER}" if is_shuffled else None

    def _doubt_about_minutes(self, minutes: Matrix) -> str | None:
        def is_impossible(rows: slice, line: Floats) -> Mask:
            time, road = minutes.values[rows], self.km.values[rows] if self.km else line
            # Whole minutes round a short drive down to none, and a ferry adds a long wait.
            too_fast = road - _SHORT_KM > (time + 0.5) * _FASTEST_KMH / 60
            too_slow = (time - 120 > road * 60 / _SLOWEST_KMH) & (self.km is not None)
            mask: Mask = (too_fast | too_slow) & np.isfinite(time) & np.isfinite(road)
            return mask

        speed = self.speed_kmh()
        if speed and not 2.4 <= speed <= _FASTEST_KMH:
            return (
                f"drives are at an impossible speed, typically {speed:,.3g} km/h. Check that it is "
                f"in {minutes.unit.name}, or set instance.minutes_unit=UNIT"
            )
        if odd := self._pairs(is_impossible):
            km = self.km.values[odd.example] if self.km else odd.line_km
            return (
                f"drives are at an impossible speed {odd.where(self.sites)}, {km:,.1f} km in "
                f"{minutes.values[odd.example]:,.1f} minutes. {odd.advice}"
            )
        if self._is_shuffled(minutes):
            return f"its values do not grow with the straight lines. {_ORDER}"
        return None

    def _is_shuffled(self, matrix: Matrix) -> bool:
        from_file, lines = self._sample(matrix), self._sampled_lines()
        usable = np.isfinite(from_file) & (lines > 0.1)
        if usable.sum() < 20 or np.ptp(lines[usable]) < 2 or not np.ptp(from_file[usable]):
            return False
        ranks = [values[usable].argsort().argsort() for values in (from_file, lines)]
        return bool(np.corrcoef(ranks[0], ranks[1])[0, 1] < _LEAST_CORRELATION)

    def _pairs(self, is_odd: Callable[[slice, Floats], Mask]) -> "_OddPairs | None":
        """Every pair is checked, a block of rows at a time, so no second matrix is held."""
        places = places_of(self.sites)
        by_site, example, longest = np.zeros(len(places), dtype=np.intp), None, -1.0
        for start in range(0, len(places), _BLOCK_ROWS):
            rows = slice(start, start + _BLOCK_ROWS)
            lines = straight_km(places[rows], places)
            if (odd := is_odd(rows, lines)).any():
                by_site[rows] += odd.sum(axis=1)
                by_site += odd.sum(axis=0)
                origin, target = divmod(int(np.argmax(np.where(odd, lines, -1))), len(places))
                if lines[origin, target] > longest:
                    example, longest = (start + origin, target), float(lines[origin, target])
        return example and _OddPairs(by_site, example, longest)

    @property
    def _sampled(self) -> slice:
        return slice(None, None, 1 + len(self.sites) // _SAMPLED_SITES)

    def _sample(self, matrix: Matrix) -> Floats:
        return matrix.values[self._sampled, self._sampled]

    def _sampled_lines(self) -> Floats:
        places = places_of(self.sites[self._sampled])
        return straight_km(places, places)


@dataclass(frozen=True)
class _OddPairs:
    """`by_site` counts the odd pairs that each site is in. `example` is the one farthest apart."""

    by_site: NDArray[np.intp]
    example: tuple[int, int]
    line_km: float

    @property
    def count(self) -> int:
        return int(self.by_site.sum()) // 2

    @property
    def culprits(self) -> list[int]:
        """The one or two sites that are in every odd pair."""
        return [int(site) for site in np.flatnonzero(self.by_site == self.count)]

    @property
    def advice(self) -> str:
        return "Check those values, and the coordinates" if self.culprits else _ORDER

    def where(self, sites: Sequence[Site]) -> str:
        origin, target = (sites[site].label for site in self.example)
        worst = self.culprits or np.argsort(-self.by_site, kind="stable")[:3].tolist()
        share = "all" if self.culprits else "most often"
        involved = listed(sites[site].label for site in worst if self.by_site[site])
        pairs = f"for {self.count:,} of {len(sites) * (len(sites) - 1):,} pairs"
        return f"{pairs}, {share} with {involved}: from {origin} to {target}"


def _unit_that_fits(value: float, ranges: Mapping[str, tuple[float, float]]) -> str | None:
    return next((unit for unit, (least, most) in ranges.items() if least < value < most), None)


def _refuse_unit(
    matrix: Matrix, quantity: Quantity, looks: str, evidence: str, faults: Faults
) -> None:
    if not matrix.is_unit_chosen:
        key, read_as = f"instance.{quantity.unit_key}", matrix.unit.name
        fix = f"Add {key}={looks}; or, if it really is in {read_as}, {key}={read_as}"
        faults.add(matrix.source, f"this looks like {looks}, as {evidence}", fix=fix)


def _typical_ratio(values: Floats, km: Floats) -> float | None:
    usable = (km > 0.1) & np.isfinite(km) & np.isfinite(values)
    return float(np.median(values[usable] / km[usable])) if usable.any() else None
