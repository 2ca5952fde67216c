"""Measures the fit to a history: what it recovers, how it holds on real series, and its speed.

    python -m benchmarks.history recovery [--seeds 20]
    python -m benchmarks.history real FILE [--units HEADER]
    python -m benchmarks.history speed [--rows 2000000]

A real series has a column `date`, and then a column `hospital` or a column for each site.
"""

import argparse
import csv
import multiprocessing
import resource
import tempfile
import time
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np

import scndp
from scndp.problems.io.history.issues import MAX_RECORDS
from scndp.problems.model.products import RedCellGroups

KOREA = np.array([1.26, 1.22, 1.14, 1.15, 1.17, 0.64, 0.43]) / 1.0014286
WEEKS = 104
DAYS = [date(2023, 1, 2) + timedelta(day) for day in range(7 * WEEKS)]


def write(path: Path, rows: Iterable[Sequence[object]], **dialect: Any) -> Path:
    with path.open("w", newline="", encoding="utf-8") as stream:
        csv.writer(stream, **dialect).writerows(rows)
    return path


def read(history: Path, ids: Sequence[str], folder: Path, **keys: Any) -> scndp.Instance:
    """With a made-up place for each id."""
    rows = [[id, 41 + at / 997, 29 + at % 7 / 97] for at, id in enumerate(["main", *ids])]
    sites = write(folder / "sites.csv", [["id", "latitude", "longitude"], *rows])
    with warnings.catch_warnings(action="ignore"):
        return scndp.read_sites(sites, scndp.BLOOD, main_bank="main", history=history, **keys)


def recovery(folder: Path, seeds: int) -> None:
    """The thesis's hospitals, each with an own deviation of 30%, drawn here and not by scndp."""
    print(
        "| Hospitals | `shared_sd` | Mean fit | Within 0.025 | Worst error | Worst, of the ", end=""
    )
    print("weeks drawn | Weekdays within 0.03 | Worst |\n|---|---|---|---|---|---|---|---|")
    for size in (20, 100):
        means = scndp.istanbul(size).demand[1:]
        excess, ids = np.maximum(0.09 * means - 1, 1e-6), [f"H{n}" for n in range(size)]
        for shared in (0.0, 0.07, 0.15, 0.2):
            found = []
            for seed in range(seeds):
                rng = np.random.default_rng([seed, size, round(100 * shared)])
                swing = rng.gamma(shared**-2, shared**2, WEEKS) if shared else np.ones(WEEKS)
                own = rng.gamma(means / 7 / excess, excess, (len(DAYS), size))
                units = rng.poisson(own * np.outer(swing, KOREA).reshape(-1, 1)).tolist()
                rows = [[day, *each] for day, each in zip(DAYS, units, strict=True)]
                model = read(write(folder / "days.csv", [["date", *ids], *rows]), ids, folder).model
                weekdays = np.abs(np.array(model.weekdays) - KOREA).max()
                found.append((model.shared_sd, swing.std(ddof=1) / swing.mean(), weekdays))
            fit, drawn, weekdays = np.array(found).T
            error = np.abs(fit - shared)
            print(
                f"| {size} | {shared:g} | {fit.mean():.3f} | {(error <= 0.025).sum()} of {seeds} "
                f"| {error.max():.3f} | {np.abs(fit - drawn).max():.3f} | "
                f"{(weekdays <= 0.03).sum()} of {seeds} | {weekdays.max():.3f} |"
            )


def real(folder: Path, file: Path, units: str | None) -> None:
    """One stock of one group for all sites, with a weekly truck, fitted to the first half."""
    with file.open(encoding="utf-8") as stream:
        rows = list(csv.DictReader(stream))
    ids = sorted({row["hospital"] for row in rows}) if "hospital" in rows[0] else [*rows[0]][1:]
    whole = read(file, ids, folder, history_columns={"units": units}).history
    assert whole is not None
    held_back = len(whole.mondays) // 2
    fitted = read(file, ids, folder, history_columns={"units": units}, history_hold_back=held_back)
    one_group = RedCellGroups(**dict.fromkeys(vars(RedCellGroups()), 0.0) | {"o_neg": 1.0})
    products = fitted.model.products
    products = replace(products, red_cells=replace(products.red_cells, groups=one_group))
    days = 7 * len(whole.mondays)
    daily = np.sum([np.bincount(r.day, r.units, days) for r in whole.records.values()], axis=0)
    stretches = np.convolve(daily[-7 * held_back :], np.ones(8), "valid")
    plan = scndp.Plan((ids[0],), (("main", ids[0], "main"),), ((*ids, ids[0]),))
    print(f"{file.name}: {len(whole.mondays) - held_back} weeks fitted, {held_back} held back")
    print(f"A mean day: {daily[: -7 * held_back].mean():.1f}, then {stretches.mean() / 8:.1f}")
    print("| Rule | `shared_sd` | Level | Stretches covered | Short a week | Simulated |")
    shared = replace(fitted.model, products=products)
    models = {"Independent": replace(shared, shared_sd=0.0, weekdays=None), "Fitted": shared}
    for rule, model in models.items():
        outcome = scndp.simulate(replace(fitted, model=model), plan, weeks=5000, replay=True)
        assert outcome.replay is not None
        level = outcome.evaluation.banks[0].order_up_to
        print(
            f"| {rule} | {model.shared_sd:.3f} | {level:,.0f} | {(stretches <= level).mean():.1%} "
            f"| {outcome.replay.metrics()['replayed.plan.short']:.2f} "
            f"| {outcome.replay.predicted['plan']['short']:.2f} |"
        )


def _timed(history: Path, ids: list[str]) -> str:
    wall, cpu = time.perf_counter(), time.process_time()
    try:
        result = f"{read(history, ids, history.parent).demand.sum():,.0f} units a week"
    except scndp.InputError:
        result = "refused"
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
    cpu, wall = time.process_time() - cpu, time.perf_counter() - wall
    return f"{result} | {cpu:.1f} | {wall:.1f} | {peak_mb:.0f}"


def _write_units(file: Path, ids: list[str], count: int, quoting: int) -> None:
    rng, days = np.random.default_rng(1), [f"{day:%d/%m/%Y}" for day in DAYS]
    groups = [f"{abo} {rh}" for abo in ("O", "A", "B", "AB") for rh in ("pos", "neg")]
    products = ["Red cells"] * 4 + ["Platelets", "FFP"]
    rows = (
        [
            f"G{n:012}",
            f"{days[n * len(days) // count]} {r % 24:02}:{r % 59:02}:{r % 53:02}",
            *(ids[r % 499], products[r % 6], groups[r // 6 % 8], f"Patient {r}"),
        ]
        for n, r in enumerate(rng.integers(10**9, size=count).tolist())
    )
    with file.open("w", newline="", encoding="utf-8") as stream:
        writer = csv.writer(stream, quoting=quoting)  # type: ignore[arg-type]
        writer.writerow(["Donation", "Issued at", "Hospital", "Product", "Group", "Patient"])
        writer.writerows(rows)


def speed(folder: Path, count: int) -> None:
    """A row for each unit. Each step has a process of its own, and so its own peak memory."""
    ids, file = [f"Hospital {n}" for n in range(499)], folder / "units.csv"
    print("| File | MB | Result | CPU s | Wall s | Peak MB |\n|---|---|---|---|---|---|")
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for name in ("Plain", "Every cell quoted", "Over the limit"):
            if name == "Over the limit":
                text = file.read_bytes()
                with file.open("ab") as stream:
                    stream.writelines([text] * (MAX_RECORDS // count))
            else:
                quoting = csv.QUOTE_MINIMAL if name == "Plain" else csv.QUOTE_ALL
                pool.apply(_write_units, (file, ids, count, quoting))
            megabytes = file.stat().st_size / 1e6
            print(f"| {name} | {megabytes:.0f} | {pool.apply(_timed, (file, ids))} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("what", choices=["recovery", "real", "speed"])
    parser.add_argument("file", type=Path, nargs="?")
    parser.add_argument("--units")
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--rows", type=int, default=2_000_000)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if given.what == "recovery":
            recovery(Path(folder), given.seeds)
        elif given.what == "speed":
            speed(Path(folder), given.rows)
        else:
            real(Path(folder), given.file or parser.error("real needs a FILE"), given.units)


if __name__ == "__main__":
    main()
