"""Km and minutes on real roads, from an OpenStreetMap extract or the user's own OSRM server.

| File | Job |
|---|---|
| `source.py` | The keys that say where the roads are, and how to drive them |
| `router.py` | The questions that both kinds of source answer |
| `extract.py`, `preparation.py` | OSRM in this process, and the files that it needs |
| `profile.lua`, `edits.py` | How it drives, and what a map editor changed |
| `server.py` | OSRM over HTTP |
| `table.py` | Every pair of sites, asked in blocks and checked |
| `checks.py` | Sites that are off the roads, cut off, or across a ferry |
| `shapes.py` | The lines that a map draws |
| `cache.py` | What is kept between runs |
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from scndp.problems.io.roads import cache, checks
from scndp.problems.io.roads.extract import Extract
from scndp.problems.io.roads.router import Point, Router, point_of
from scndp.problems.io.roads.server import Server
from scndp.problems.io.roads.shapes import Shapes
from scndp.problems.io.roads.source import RoadSource, is_address
from scndp.problems.io.roads.table import Singles, Table, ask_table, sample_digest
from scndp.problems.model.instance import Floats, RoadShapes, Site, check_site_count

__all__ = ["RoadSource", "Roads", "is_address", "route_between"]


@dataclass(frozen=True)
class Roads:
    """Matrices are indexed [from, to], and infinity means no road."""

    km: Floats
    minutes: Floats
    shapes: RoadShapes
    #: What was read, a sentence each.
    description: tuple[str, ...]
    warnings: tuple[str, ...]


def route_between(sites: Sequence[Site], source: RoadSource) -> Roads:
    """The drives between all `sites`, or an `InputError` that names those the roads miss."""
    check_site_count(len(sites), "instance.roads")
    where = source.roads
    router: Router = (
        Server(where, source.timeout) if is_address(where) else Extract(where, source.ferry_kmh)
    )
    table = _cached_table(router, [point_of(site) for site in sites], source.ferries)
    warnings = (
        *checks.off_road(sites, table, source, router.name),
        *checks.cut_off(sites, table, source, router.name),
    )
    factor = source.minutes_factor
    times = "with no traffic" if factor == 1 else f"with its minutes times {factor:g}"
    ferries = "" if source.ferries else ", and no ferries"
    description = (
        f"Roads: {router.name}, by OSRM, {times}{ferries}.",
        *checks.ferry(sites, table, source),
    )
    km, minutes = _in_units_of(1000, table.metres), _in_units_of(60 / factor, table.seconds)
    return Roads(km, minutes, Shapes(router, source.ferries), description, warnings)


def _cached_table(router: Router, points: list[Point], ferries: bool) -> Table:
    # A server may have been given another map since the last run, so it must answer a sample.
    sample = sample_digest(router, points, ferries) if isinstance(router, Server) else ""
    file = cache.table_file(router.identity, sample, points, ferries)
    table = cache.load_table(file)
    if table is None:
        table = ask_table(router, points, ferries)
        cache.save_table(file, table)
    router.radiuses = table.radiuses(points)
    return table


def _in_units_of(size: float, matrix: Singles) -> Floats:
    """Works in place, since the matrices of thousands of sites are large."""
    values = matrix.astype(np.float64)
    values.round(1, out=values)  # OSRM gives tenths, which single precision only comes near
    values /= size
    return values
