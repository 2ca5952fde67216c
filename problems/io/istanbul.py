"""The thesis's instances: a main bank and up to 100 hospitals on Istanbul's Asian side.

The data is Table A.3 of Doğuş Özkök, "Design of a Blood Bank Network", Koç University, 2013.
"""

import csv
import math
from fractions import Fraction
from importlib.resources import files

from scndp.framework import InputError
from scndp.problems.model.distances import estimated_km
from scndp.problems.model.instance import Instance, Role, Site
from scndp.problems.model.parameters import THESIS, Model
from scndp.problems.model.scenarios import DEFAULT_SD_RATIO, Scenario, scenario_numbered

SIZES = (10, 20, 50, 75, 100)


def istanbul(size: int, scenario: int = 1, model: Model = THESIS) -> Instance:
    """The instance of `size` hospitals, with the scenario applied to its data and to `model`."""
    changes = scenario_numbered(scenario)
    sites, model = istanbul_sites(size, changes), changes.applied_to(model)
    return Instance(f"{size}x{size}", sites, model, estimated_km(sites, model))


def istanbul_sites(size: int, scenario: Scenario) -> tuple[Site, ...]:
    if size not in SIZES:
        raise InputError(f"the Istanbul instances have {SIZES} hospitals, not {size}")
    text = (files("scndp.problems.io") / "data" / "istanbul.csv").read_text(encoding="utf-8")
    sites = []
    for row in list(csv.DictReader(text.splitlines()))[: size + 1]:
        demand = _scaled(int(row["weekly_demand"]), scenario.demand_factor)
        sd = _scaled(demand, scenario.sd_ratio or DEFAULT_SD_RATIO)
        role = Role.MAIN if row["id"] == "0" else Role.HOSPITAL
        latitude, longitude = float(row["latitude"]), float(row["longitude"])
        sites.append(Site(row["id"], latitude, longitude, demand, sd, role))
    return tuple(sites)


def _scaled(value: int, factor: float) -> int:
    """Rounded half up, in exact arithmetic so that a half is seen as one."""
    return math.floor(value * Fraction(str(factor)) + Fraction(1, 2))
