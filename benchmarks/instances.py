"""The instances that several benchmarks use."""

import warnings
from dataclasses import replace
from pathlib import Path

import scndp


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
