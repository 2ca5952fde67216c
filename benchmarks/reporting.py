"""Times reading a sites file, pricing a plan and writing the four report files.

    python -m benchmarks.reporting [--sizes 50 1000 2000 5000] [--repeats 3] [--model blood]

Each repeat is a new process, so the times include importing the readers, the kernels that route
the current system, and the report's libraries. The plan comes from a rule of thumb, since the
search is not what is timed. The files stay in benchmarks/results/reporting/, to be looked at.
"""

import argparse
import math
import multiprocessing
import resource
import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from scndp.problems.model.instance import Instance, Site
from scndp.problems.model.parameters import PRESETS
from scndp.problems.model.plan import Plan

RESULTS = Path(__file__).parent / "results" / "reporting"
HOSPITALS_PER_TOWN, STOPS_PER_VAN = 20, 6
TARGET_HOSPITALS, TARGET_SECONDS = 1000, 3.0


def write_sites(path: Path, hospitals: int) -> None:
    """Towns of equal size, whose hospitals have consecutive ids."""
    rng = np.random.default_rng(1)
    towns = rng.uniform((37, 28), (41, 38), (hospitals // HOSPITALS_PER_TOWN + 1, 2))
    rows = ["id,name,latitude,longitude,weekly_demand,role", "0,Main bank,39,33,,main"]
    for number in range(hospitals):
        north, east = rng.normal(towns[number // HOSPITALS_PER_TOWN], 0.1)
        name = f"Şehir {number // HOSPITALS_PER_TOWN + 1} Eğitim Hastanesi {number + 1}"
        rows.append(f"{number + 1},{name},{north:.5f},{east:.5f},{rng.integers(20, 200)},")
    path.write_text("\n".join(rows), encoding="utf-8")


def batches(items: Sequence[Site], size: int) -> list[Sequence[Site]]:
    return [items[first : first + size] for first in range(0, len(items), size)]


def swept(origin: Site, stops: Sequence[Site], size: int) -> list[tuple[str, ...]]:
    """The sweep heuristic: routes of `size` stops, in the order of their bearing."""

    def bearing(site: Site) -> float:
        return math.atan2(site.latitude - origin.latitude, site.longitude - origin.longitude)

    groups = batches(sorted(stops, key=bearing), size)
    return [tuple(site.id for site in (origin, *group, origin)) for group in groups]


def bank_in_each_town(instance: Instance) -> Plan:
    towns = batches(instance.sites[1:], HOSPITALS_PER_TOWN)
    banks = [town[0] for town in towns]
    vans = [route for bank, *others in towns for route in swept(bank, others, STOPS_PER_VAN)]
    trucks = swept(instance.sites[0], banks, 3)
    return Plan(tuple(bank.id for bank in banks), tuple(trucks), tuple(vans))


def measure(folder: Path, preset: str) -> tuple[float, ...]:
    started = time.process_time()
    from scndp.problems.io.sites.reader import SitesFile, read_sites

    model = PRESETS[preset]
    no_limit = {name: replace(getattr(model, name), max_minutes=None) for name in ("truck", "van")}
    model = replace(model, **no_limit)
    instance, notes = read_sites(SitesFile(path=str(folder / "sites.csv")), model)
    reading = time.process_time() - started
    plan = bank_in_each_town(instance)
    started = time.process_time()
    import scndp

    outcome = replace(scndp.evaluate(instance, plan), notes=notes)
    pricing = time.process_time() - started
    started = time.process_time()
    from scndp._report import write_reports

    write_reports(outcome, folder)
    writing = time.process_time() - started
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
    return reading, pricing, writing, reading + pricing + writing, peak_mb


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--sizes", type=int, nargs="+", default=[50, 1000, 2000, 5000])
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--model", choices=["planning", "blood", "service"], default="planning")
    options = parser.parse_args()
    print(f"CPU seconds, median of {options.repeats}. Pricing includes the current system.\n")
    print("| Hospitals | Reading | Pricing | Four files | All | Peak MB | report.html, MB |")
    print("|---|---|---|---|---|---|---|")
    totals = {}
    for hospitals in options.sizes:
        folder = RESULTS / str(hospitals)
        folder.mkdir(parents=True, exist_ok=True)
        write_sites(folder / "sites.csv", hospitals)
        with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
            runs = [pool.apply(measure, (folder, options.model)) for _ in range(options.repeats)]
        *seconds, peak_mb = np.median(runs, axis=0)
        times = " | ".join(f"{each:.2f}" for each in seconds)
        page_mb = (folder / "report.html").stat().st_size / 1e6
        print(f"| {hospitals:,} | {times} | {peak_mb:.0f} | {page_mb:.1f} |", flush=True)
        totals[hospitals] = seconds[-1]
    if TARGET_HOSPITALS in totals:
        met = "met" if totals[TARGET_HOSPITALS] < TARGET_SECONDS else "MISSED"
        print(f"\nUnder {TARGET_SECONDS:g} s for {TARGET_HOSPITALS:,} hospitals: {met}")


if __name__ == "__main__":
    main()
