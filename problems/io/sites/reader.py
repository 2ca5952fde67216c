"""A planner's sites file, and the roads that go with it, as an instance."""

from collections.abc import Callable, Collection
from dataclasses import replace
from pathlib import Path

from scndp.framework import InputError
from scndp.framework.phases import phase
from scndp.problems.io.history.reader import with_history
from scndp.problems.io.matrices.checks import RoadChecks
from scndp.problems.io.matrices.layout import SiteIndex
from scndp.problems.io.matrices.reader import Matrix, read_matrix
from scndp.problems.io.matrices.units import DISTANCE, TIME, Quantity
from scndp.problems.io.options import Columns, SitesFile
from scndp.problems.io.sites.checks.geography import place_warnings, speed_warnings
from scndp.problems.io.sites.checks.precision import precision_warnings
from scndp.problems.io.sites.checks.values import site_warnings
from scndp.problems.io.sites.headers import find_header
from scndp.problems.io.sites.site_list import SiteList
from scndp.problems.io.sites.summary import describe_matrices, describe_sites
from scndp.problems.io.tables.cells import clean
from scndp.problems.io.tables.faults import Faults
from scndp.problems.io.tables.files import open_tables
from scndp.problems.io.tables.table import RowLimit
from scndp.problems.io.tables.text import MEGABYTE
from scndp.problems.model.distances import estimated_km
from scndp.problems.model.instance import MAX_SITES, Instance, Site
from scndp.problems.model.parameters import Model
from scndp.problems.model.scenarios import SCENARIOS, Scenario

__all__ = ["Columns", "SitesFile", "read_sites"]

_CHOOSE_ROWS = "Choose rows with instance.keep=HEADER:VALUE or instance.radius_km=KM"
#: The most bytes and rows. A file that is filtered may be a whole continent's register.
_LIMITS = 30 * MEGABYTE, RowLimit(10_000, _CHOOSE_ROWS)
_LIMITS_IF_FILTERED = 100 * MEGABYTE, RowLimit(500_000, "Save a part of the file")


def read_sites(
    options: SitesFile,
    model: Model,
    scenario: Scenario = SCENARIOS[1],
    *,
    describe: Callable[[str], object] = lambda _: None,
    given: Collection[str] = (),
) -> tuple[Instance, tuple[str, ...]]:
    """The instance and its warnings, or one `InputError` that lists the faults of all its files.

    `model` is used as it is, but for what a history sets: any `FITTED_KEY` that is not `given`. Of
    `scenario`, only the changes to demand apply. `describe` is told what was read, line by line.
    """
    faults = Faults()
    warnings: list[str] = []
    with phase("Reading the sites"):
        read = _site_list(options, model, faults, warnings)
    history, of_history = None, list[str]()
    if options.has_history and not faults:
        with phase("Reading the history"):
            history, model, of_history = with_history(read, model, given, warnings)
    matrices = [_matrix(each, read, faults, warnings) for each in (DISTANCE, TIME)]
    faults.raise_if_any()
    sites = tuple(_in_scenario(site, scenario) for site in read.sites)
    warnings += place_warnings(sites, read.header)
    if not options.has_matrix(DISTANCE):
        warnings += precision_warnings(sites, read.source)
    name, lines = clean(Path(options.path).stem), [*describe_sites(read), *of_history]
    if scenario.demand_factor != 1 or scenario.sd_ratio is not None:
        lines.append(f"Scenario: {scenario.label}, on top of what was read.")
    if options.roads is not None:
        from scndp.problems.io.roads import RoadSource, route_between

        source = RoadSource(
            options.roads,
            ferries=options.ferries,
            minutes_factor=options.minutes_factor,
            max_off_road_km=options.max_off_road_km,
            timeout=options.roads_timeout,
            ferry_kmh=options.ferry_kmh,
        )
        found = route_between(sites, source)
        instance = Instance(name, sites, model, found.km, found.minutes, road_shapes=found.shapes)
        warnings += found.warnings
        lines += found.description
    else:
        roads = RoadChecks(sites, *matrices)
        roads.refuse_wrong_units(faults)
        faults.raise_if_any()
        warnings += roads.warnings()
        if roads.minutes is None:
            warnings += speed_warnings(sites, model)
        km = roads.km.values if roads.km else estimated_km(sites, model)
        instance = Instance(name, sites, model, km, roads.minutes.values if roads.minutes else None)
        lines += describe_matrices(roads, model)
    for line in lines:
        describe(line)
    return replace(instance, history=history), tuple(warnings)


def _site_list(options: SitesFile, model: Model, faults: Faults, warnings: list[str]) -> SiteList:
    most_bytes, limit = _LIMITS_IF_FILTERED if options.filters_rows else _LIMITS
    with open_tables(options.path, most_bytes, options.sheet, options.encoding, limit) as tables:
        header = find_header(tables, options, faults, warnings)
        if header.table.warning:
            warnings.append(header.table.warning)
        if not header.positions:
            faults.raise_if_any()
        read = SiteList(header, options, model, limit, faults, warnings)
        if len(read.sites) > MAX_SITES:
            cause = f"{len(read.sites):,} sites, but the limit is {MAX_SITES:,}"
            faults.add(read.source, cause, fix=_CHOOSE_ROWS)
            faults.raise_if_any()
        if not faults:
            warnings += site_warnings(read)
    return read


def _in_scenario(site: Site, scenario: Scenario) -> Site:
    demand = site.weekly_demand * scenario.demand_factor
    ratio = scenario.sd_ratio
    sd = site.weekly_sd * scenario.demand_factor if ratio is None else demand * ratio
    return replace(site, weekly_demand=demand, weekly_sd=sd)


def _matrix(
    quantity: Quantity, read: SiteList, faults: Faults, warnings: list[str]
) -> Matrix | None:
    ids = [site.id for site in read.sites]
    # Against faulty ids, a sound matrix would seem wrong too.
    if (
        not read.options.has_matrix(quantity)
        or len(ids) < 2
        or "" in ids
        or len(set(ids)) < len(ids)
    ):
        return None
    try:
        return read_matrix(quantity, SiteIndex(ids, read.all_ids), read.options, faults, warnings)
    except InputError as error:
        faults.add(f"instance.{quantity.key}", str(error))
        return None
