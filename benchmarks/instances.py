"""The instances that several benchmarks use, and the folders that users name for them."""

import sys
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import cycle
from pathlib import Path
from typing import TypeVar

import scndp

T = TypeVar("T")


def read_register(path: Path, model: scndp.Model, units_a_bed: float = 0.15) -> scndp.Instance:
    """The Istanbul municipality's list of hospitals, with its Turkish headers."""
    with warnings.catch_warnings(action="ignore"):
        return scndp.read_sites(
            path,
            model,
            columns={"weekly_demand": "YATAK"},
            main_bank="2016",
            demand_factor=units_a_bed,
            skip_no_demand=True,
        )


def country(hospitals: int, model: scndp.Model) -> scndp.Instance:
    """Generated. Its main bank is days from some hospitals, so trucks have no limits of time."""
    truck = replace(model.truck, max_minutes=None, max_carry_minutes=None)
    return scndp.generated(hospitals, 1, replace(model, truck=truck))


def instance_files(folder: Path, is_wanted: Callable[[Path], object], wanted: str) -> list[Path]:
    """Exits with a next step if there are none. `wanted` says what one is, for that message."""
    if not folder.is_dir():
        sys.exit(f"{folder}: there is no such folder. Give the path of your copy of the instances")
    if paths := sorted(filter(is_wanted, folder.iterdir())):
        return paths
    below = sorted({str(path.parent) for path in folder.glob("*/*") if is_wanted(path)})
    step = f"Try {' or '.join(below)}" if below else "See docs/benchmarks.md for where to get them"
    sys.exit(f"{folder}: it has no {wanted}. {step}")


def one_each(values: Sequence[T], folders: Sequence[Path], flag: str) -> list[tuple[Path, T]]:
    if len(values) not in (1, len(folders)):
        sys.exit(f"{flag} has {len(values)} values. Give one, or one for each folder")
    return list(zip(folders, cycle(values)))
