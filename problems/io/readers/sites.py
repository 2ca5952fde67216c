"""A planner's sites file, and the road matrices that go with it, as an instance."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from scndp.framework import InputError
from scndp.problems.io.readers.cells import clean
from scndp.problems.io.readers.faults import Faults
from scndp.problems.io.readers.files import open_tables
from scndp.problems.io.readers.geography import outlier_warnings, speed_warnings
from scndp.problems.io.readers.headers import find_header
from scndp.problems.io.readers.matrix import read_matrix, unit_warnings
from scndp.problems.io.readers.matrix_layout import KM, MINUTES, SiteIndex
from scndp.problems.io.readers.options import Columns, SitesFile
from scndp.problems.io.readers.site_list import SiteList
from scndp.problems.io.readers.site_rows import MAX_ROWS
from scndp.problems.io.readers.text import MEGABYTE
from scndp.problems.model.distances import estimated_km
from scndp.problems.model.instance import MAX_SITES, Floats, Instance, Site
from scndp.problems.model.parameters import Model
from scndp.problems.model.scenarios import SCENARIOS, Scenario
from scndp.problems.model.wording import counted

__all__ = ["Columns", "SitesFile", "read_sites"]

MAX_SITES_FILE_BYTES = 30 * MEGABYTE


def read_sites(
    options: SitesFile,
    model: Model,
    scenario: Scenario = SCENARIOS[1],
    *,
    describe: Callable[[str], object] = lambda _: None,
) -> tuple[Instance, tuple[str, ...]]:
    """The instance and its warnings, or one `InputError` that lists the faults of all its files.

    `model` is used as it is. Of `scenario`, only the changes to demand apply. `describe` is
    told what was read, a line at a time.
    """
    faults = Faults()
    warnings: list[str] = []
    with open_tables(
        options.path, MAX_SITES_FILE_BYTES, options.sheet, options.encoding, MAX_ROWS
    ) as tables:
        header = find_header(tables, options.columns, faults, warnings)
        if header.table.warning:
            warnings.append(header.table.warning)
        if not header.positions:
            faults.raise_if_any()
        site_list = SiteList(header, options, faults, warnings)
    sites = tuple(_in_scenario(site, scenario) for site in site_list.sites)
    if len(sites) > MAX_SITES:
        faults.add(site_list.source, f"{len(sites):,} sites, but the limit is {MAX_SITES:,}")
        faults.raise_if_any()
    km, minutes = _road_matrices(options, site_list, faults, warnings)
    faults.raise_if_any()
    hospitals = counted(sum(site.needs_supply for site in sites), "hospital")
    describe(f"Sites: {hospitals}, from {site_list.source}")
    warnings += outlier_warnings(sites, site_list.source)
    warnings += unit_warnings(sites, km, minutes)
    if minutes is None:
        warnings += speed_warnings(sites, model)
    if km is None:
        km = estimated_km(sites, model)
    return Instance(clean(Path(options.path).stem), sites, model, km, minutes), tuple(warnings)


def _in_scenario(site: Site, scenario: Scenario) -> Site:
    demand = site.weekly_demand * scenario.demand_factor
    ratio = scenario.sd_ratio
    sd = site.weekly_sd * scenario.demand_factor if ratio is None else demand * ratio
    return replace(site, weekly_demand=demand, weekly_sd=sd)


def _road_matrices(
    options: SitesFile, site_list: SiteList, faults: Faults, warnings: list[str]
) -> list[Floats | None]:
    ids = [site.id for site in site_list.sites]
    # Against faulty ids, a sound matrix would seem wrong too.
    if len(ids) < 2 or "" in ids or len(set(ids)) < len(ids):
        return [None, None]
    matrices: list[Floats | None] = []
    for unit, path, sheet in (
        (KM, options.distances, options.distances_sheet),
        (MINUTES, options.minutes, options.minutes_sheet),
    ):
        matrix = None
        if path or sheet:
            index = SiteIndex(ids, site_list.all_ids)
            try:
                matrix = read_matrix(
                    path or options.path, sheet, unit, index, options, faults, warnings
                )
            except InputError as error:
                faults.add(f"instance.{unit.key}", str(error))
        matrices.append(matrix)
    return matrices
