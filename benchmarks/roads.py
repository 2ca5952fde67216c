"""Checks plans on real roads against a reference matrix, and times the routing.

    python -m benchmarks.roads FOLDER

FOLDER holds malta.osm.pbf, malta-sites.csv, and their km and minutes in malta-roads.csv. It needs
the extra `roads`. It uses a cache of its own, and exits with 1 if a target is missed.
"""

import argparse
import multiprocessing
import os
import resource
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

import scndp
from scndp.problems.io.roads import RoadSource, route_between
from scndp.problems.io.roads.cache import FOLDER_VARIABLE
from scndp.problems.model.evaluation import evaluate
from scndp.problems.model.instance import Site

MANY_SITES = 1000


class Effort(NamedTuple):
    seconds: float
    cpu_seconds: float
    gigabytes: float


def route_and_draw(sites: Sequence[Site], map_file: Path) -> Effort:
    """All that a run asks of the roads: the matrices, and a drive through every site."""
    start, before = time.perf_counter(), sum(os.times()[:4])
    roads = route_between(sites, RoadSource(str(map_file)))
    if roads.shapes.route(sites) is None:
        raise RuntimeError("the route could not be drawn")
    peak_kilobytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return Effort(time.perf_counter() - start, sum(os.times()[:4]) - before, peak_kilobytes / 1e6)


def measure(label: str, sites: Sequence[Site], map_file: Path) -> Effort:
    with multiprocessing.get_context("spawn").Pool(1) as fresh_process:
        effort = fresh_process.apply(route_and_draw, (sites, map_file))
    print("{}: {:.2f} s, {:.2f} CPU s, {:.2f} GB".format(label, *effort))
    return effort


def scattered_around(sites: Sequence[Site]) -> list[Site]:
    """The main bank, and made-up hospitals within some hundred metres of the real sites."""
    rng, many = np.random.default_rng(1), [sites[0]]
    for number in range(1, MANY_SITES):
        site, (north, east) = sites[number % len(sites)], rng.uniform(-0.003, 0.003, 2)
        many.append(Site(str(number), site.latitude + north, site.longitude + east))
    return many


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    map_file, sites_file = folder / "malta.osm.pbf", folder / "malta-sites.csv"
    matrix = str(folder / "malta-roads.csv")
    reference = scndp.read_sites(sites_file, distances=matrix, minutes=matrix)
    with tempfile.TemporaryDirectory() as cache:
        os.environ[FOLDER_VARIABLE] = cache
        measure("First run", reference.sites, map_file)
        second = measure("Second run", reference.sites, map_file)
        many = measure(f"{MANY_SITES:,} sites", scattered_around(reference.sites), map_file)
        outcome = scndp.solve(scndp.read_sites(sites_file, roads=str(map_file)), time_limit=5)
    checked = evaluate(reference, outcome.plan)
    difference = abs(checked.cost.total / outcome.cost.total - 1)
    print(
        f"Plan: {outcome.cost.total:,.2f} on the map, {checked.cost.total:,.2f} on the matrix "
        f"({difference:.4%} apart), where it breaks {len(checked.broken_rules)} rules"
    )
    targets = {
        "the plan keeps every rule on the matrix": checked.feasible,
        "it costs the same there within 0.5%": difference <= 0.005,
        "a second run takes under 2 s": second.seconds < 2,
        f"{MANY_SITES:,} sites take under 10 s and 1 GB": many.seconds < 10 and many.gigabytes < 1,
    }
    for target, is_met in targets.items():
        print(f"{'Met' if is_met else 'MISSED'}: {target}")
    return 0 if all(targets.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
