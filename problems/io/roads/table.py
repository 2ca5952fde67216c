"""The drives between every pair of points, asked in blocks that the router accepts."""

import hashlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scndp.framework import InputError
from scndp.framework.phases import advance, check_stop, phase
from scndp.problems.io.roads.router import Point, Refusal, Router

Singles = NDArray[np.float32]
Mask = NDArray[np.bool_]

#: OSRM gives small negative figures for points on one stretch of road. Larger ones are faults.
_LEAST_METRES, _LEAST_SECONDS, _MOST = -1000.0, -120.0, 1e9
#: A drive takes a ferry if its time without ferries differs by more than this. Smaller
#: differences also come from ties between roads.
_FERRY_SECONDS = 60.0
#: Warn if the main network is this much farther from a point than its own street is.
NOTABLE_MOVE_METRES = 150.0
#: If it is this much farther, the point is on an island.
_ISLAND_METRES = 400.0
#: A profile with no ferry class answers so when asked to avoid ferries.
_CANNOT_EXCLUDE = ("InvalidValue", "InvalidOptions", "InvalidQuery")
_ADVICE = {
    "TooBig": "Start osrm-routed with a larger --max-table-size",
    "NoTable": "It found no roads between the sites: check that its map covers them",
    "NoSegment": "A site is far from its roads: check that its map covers the sites",
    "NotImplemented": "Its version of OSRM may be too old to give distances",
}


@dataclass(frozen=True)
class Table:
    """Matrices are indexed [from, to], and infinity means no road."""

    metres: Singles
    seconds: Singles
    #: For each point, the straight line to where its drives start and end.
    off_road_metres: Singles
    #: For each point, how many of the drives from it and to it take a ferry.
    ferry_drives: NDArray[np.int64]
    #: For each point, the straight line to its nearest street, even one that joins no others.
    own_street_metres: Singles
    #: For each point, whether its drives start on such a street, far from the main network.
    on_island: Mask

    def radiuses(self, points: Sequence[Point]) -> dict[Point, float]:
        metres = self.own_street_metres.tolist()
        held = np.flatnonzero(self.on_island).tolist()
        return {points[i]: math.ceil(metres[i]) + 2.0 for i in held}


@dataclass(frozen=True)
class _Block:
    rows: range
    columns: range
    metres: Singles
    seconds: Singles
    rows_off_road: Singles
    columns_off_road: Singles
    #: OSRM's note of where it put the first point. It holds a checksum of the map's roads.
    hint: str


def ask_table(router: Router, points: Sequence[Point], ferries: bool) -> Table:
    """OSRM moves a point off a small road network and onto a large one, however far that is.

    That suits a gated car park, but not an island. So a point that it moves far is held to its own
    streets, and the table is asked again.
    """
    with phase(f"Finding the drives between {len(points):,} sites"):
        table = _drives(router, points, ferries)
        for i in np.flatnonzero(table.off_road_metres > NOTABLE_MOVE_METRES).tolist():
            check_stop()
            alone = next(_blocks(router, points, range(i, i + 1), range(i, i + 1), ferries))
            table.own_street_metres[i] = alone.rows_off_road[0]
        table.on_island[:] = table.off_road_metres - table.own_street_metres > _ISLAND_METRES
        if not table.on_island.any():
            return table
        router.radiuses = table.radiuses(points)
        again = _drives(router, points, ferries)
        return replace(again, own_street_metres=table.own_street_metres, on_island=table.on_island)


def _drives(router: Router, points: Sequence[Point], ferries: bool) -> Table:
    count, done = len(points), 0
    metres, seconds = (np.empty((count, count), np.float32) for _ in range(2))
    off_road, ferry_drives = np.zeros(count, np.float32), np.zeros(count, np.int64)
    look_for_ferries = ferries
    for block in _blocks(router, points, range(count), range(count), ferries):
        rows, columns = (slice(each.start, each.stop) for each in (block.rows, block.columns))
        metres[rows, columns], seconds[rows, columns] = block.metres, block.seconds
        off_road[rows] = np.maximum(off_road[rows], block.rows_off_road)
        off_road[columns] = np.maximum(off_road[columns], block.columns_off_road)
        by_ferry = _takes_ferry(router, points, block) if look_for_ferries else None
        look_for_ferries = by_ferry is not None
        if by_ferry is not None:
            ferry_drives[rows] += by_ferry.sum(axis=1)
            ferry_drives[columns] += by_ferry.sum(axis=0)
        done += block.metres.size
        advance(done, count**2)
    np.fill_diagonal(metres, 0)
    np.fill_diagonal(seconds, 0)
    return Table(metres, seconds, off_road, ferry_drives, off_road.copy(), np.zeros(count, bool))


def sample_digest(router: Router, points: Sequence[Point], ferries: bool) -> str:
    """Of the drives between the first points. It changes with the router's map or profile."""
    first, digest = range(min(len(points), router.block_size)), hashlib.sha256()
    for block in _blocks(router, points, first, first, ferries):
        for part in (block.metres, block.seconds, block.rows_off_road):
            digest.update(part.tobytes())
        digest.update(ascii(block.hint).encode())
    return digest.hexdigest()


def _blocks(
    router: Router, points: Sequence[Point], rows: range, columns: range, ferries: bool
) -> Iterator[_Block]:
    """Covers `rows` by `columns`. Each time the router says `TooBig`, its blocks are halved."""
    longest = max(len(rows), len(columns))
    if longest <= router.block_size:
        try:
            yield _ask_block(router, points, rows, columns, ferries)
            return
        except Refusal as refusal:
            if refusal.code != "TooBig" or longest == 1:
                raise _with_advice(refusal, ferries) from None
            router.block_size = math.ceil(longest / 2)
    for part in product(_split(rows, router.block_size), _split(columns, router.block_size)):
        yield from _blocks(router, points, *part, ferries)


def _split(whole: range, longest: int) -> list[range]:
    size = math.ceil(len(whole) / math.ceil(len(whole) / longest))
    return [whole[start : start + size] for start in range(0, len(whole), size)]


def _with_advice(refusal: Refusal, ferries: bool) -> InputError:
    advice = _ADVICE.get(refusal.code, "Check that it is an OSRM server for cars")
    if refusal.code in _CANNOT_EXCLUDE and not ferries:
        advice = "Its profile may be unable to avoid ferries: try instance.ferries=true"
    return InputError(f"{refusal}. {advice}")


def _ask_block(
    router: Router, points: Sequence[Point], rows: range, columns: range, ferries: bool
) -> _Block:
    square = rows == columns and len(rows) > 1  # OSRM refuses a question with a single point
    asked = [points[each] for each in (rows if square else (*rows, *columns))]
    answer = router.table(asked, None if square else len(rows), ferries)
    try:
        return _checked_block(answer, rows, columns)
    except (ValueError, TypeError, KeyError, OverflowError):
        raise InputError(
            f"instance.roads: {router.name} did not give a whole table of distances and "
            "durations. Check that it is an OSRM server, of version 5.20 or later"
        ) from None


def _checked_block(answer: Any, rows: range, columns: range) -> _Block:
    shape = (len(rows), len(columns))
    metres = _numbers([list(row) for row in answer["distances"]], shape, _LEAST_METRES)
    seconds = _numbers([list(row) for row in answer["durations"]], shape, _LEAST_SECONDS)
    no_road = np.isinf(metres) | np.isinf(seconds)
    metres[no_road] = seconds[no_road] = np.inf
    rows_off_road, columns_off_road = (
        _numbers([float(waypoint["distance"]) for waypoint in answer[side]], (count,), 0.0)
        for side, count in zip(("sources", "destinations"), shape, strict=True)
    )
    first = answer["sources"][0]
    hint = str(first["hint"]) if "hint" in list(first) else ""
    return _Block(rows, columns, metres, seconds, rows_off_road, columns_off_road, hint)


def _numbers(values: Sequence[object], shape: tuple[int, ...], least: float) -> Singles:
    """OSRM's null, for no road, becomes infinity."""
    numbers = np.array(values, dtype=np.float64)
    if numbers.shape != shape or (numbers < least).any() or (numbers > _MOST).any():
        raise ValueError
    return np.where(np.isnan(numbers), np.inf, np.maximum(numbers, 0)).astype(np.float32)


def _takes_ferry(router: Router, points: Sequence[Point], block: _Block) -> Mask | None:
    """OSRM does not say, so ask again without ferries. None if its profile cannot avoid them."""
    try:
        by_land = _ask_block(router, points, block.rows, block.columns, ferries=False)
    except Refusal:
        return None
    same = np.isclose(by_land.seconds, block.seconds, rtol=0, atol=_FERRY_SECONDS)
    by_ferry: Mask = np.isfinite(block.seconds) & ~same
    return by_ferry
