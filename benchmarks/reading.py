"""Times reading a sites file and its road matrix, and the check for impossible problems.

    python -m benchmarks.reading [--sizes 1000 5000]

Each case runs in a process of its own, so that its peak memory is its own.
"""

import argparse
import multiprocessing
import resource
import tempfile
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from openpyxl import Workbook

from scndp.framework import InfeasibleError
from scndp.problems.io.sites.reader import SitesFile, read_sites
from scndp.problems.model.diagnosis import check_solvable
from scndp.problems.model.parameters import PLANNING

CASES = {
    "CSV": ("sites.csv", None, PLANNING),
    "xlsx": ("sites.xlsx", None, PLANNING),
    "CSV and a square matrix": ("sites.csv", "square.csv", PLANNING),
    "CSV and a long matrix": ("sites.csv", "long.csv", PLANNING),
    "CSV, too few banks": ("sites.csv", None, replace(PLANNING, max_banks=5)),
    "CSV, trucks too slow": (
        "sites.csv",
        None,
        replace(PLANNING, truck=replace(PLANNING.truck, max_minutes=600)),
    ),
}


def write_files(folder: Path, count: int) -> None:
    rng = np.random.default_rng(1)
    places = rng.uniform((37, 28), (41, 40), (count + 1, 2)).round(5)
    rows: list[list[object]] = [["id", "name", "latitude", "longitude", "weekly_demand"]]
    rows += [[n, f"Hospital {n}", *at, 20 + n % 300] for n, at in enumerate(places.tolist())]
    (folder / "sites.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    workbook = Workbook()
    for row in rows:
        workbook.active.append(row)
    workbook.save(folder / "sites.xlsx")
    with (folder / "square.csv").open("w") as square, (folder / "long.csv").open("w") as long:
        square.write(f",{','.join(map(str, range(count + 1)))}\n")
        long.write("from,to,km\n")
        for origin, place in enumerate(places):
            km = [f"{value:.2f}" for value in (130 * np.hypot(*(places - place).T)).tolist()]
            square.write(f"{origin},{','.join(km)}\n")
            long.writelines(f"{origin},{target},{value}\n" for target, value in enumerate(km))


def measure(folder: Path, case: str) -> tuple[float, float, float]:
    sites, matrix, model = CASES[case]
    options = SitesFile(
        path=str(folder / sites), main_bank="0", distances=matrix and str(folder / matrix)
    )
    start = time.perf_counter()
    instance, _ = read_sites(options, model)
    read = time.perf_counter()
    with suppress(InfeasibleError):
        check_solvable(instance)
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
    return read - start, time.perf_counter() - read, peak_mb


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--sizes", type=int, nargs="+", default=[1000, 5000])
    print("| Hospitals | Files | Reading, s | Check, s | Peak MB |\n|---|---|---|---|---|")
    for count in parser.parse_args().sizes:
        with tempfile.TemporaryDirectory() as folder:
            write_files(Path(folder), count)
            for case in CASES:
                with multiprocessing.get_context("spawn").Pool(1) as pool:
                    reading, check, peak_mb = pool.apply(measure, (Path(folder), case))
                print(f"| {count:,} | {case} | {reading:.2f} | {check:.2f} | {peak_mb:.0f} |")


if __name__ == "__main__":
    main()
