"""Turns the rows of a sites table into sites, the main banks first."""

from collections import defaultdict

from scndp.problems.io.options import SitesFile
from scndp.problems.io.sites.amounts import Amounts
from scndp.problems.io.sites.coordinates import Coordinates, hemisphere_columns
from scndp.problems.io.sites.details import Details
from scndp.problems.io.sites.headers import Header
from scndp.problems.io.sites.keep import Keep
from scndp.problems.io.sites.selection import NEVER_SKIPPED, Selection, lacks_demand
from scndp.problems.io.sites.site_rows import RowFaults, SiteRow, site_rows
from scndp.problems.io.tables.cells import Uncalculated, rough_value
from scndp.problems.io.tables.faults import Faults
from scndp.problems.io.tables.table import RowLimit
from scndp.problems.model.instance import Role, Site
from scndp.problems.model.parameters import LARGEST_VALUE, Model
from scndp.problems.model.wording import listed, quoted


class SiteList:
    """What is wrong goes to `faults`, and `sites` then holds stand-ins for the bad values."""

    def __init__(
        self,
        header: Header,
        options: SitesFile,
        model: Model,
        limit: RowLimit,
        faults: Faults,
        warnings: list[str],
    ) -> None:
        self.header, self.options, self.source = header, options, header.table.source
        self._model = model
        self._faults = RowFaults(header, faults)
        #: The positions of the columns of hemispheres, such as N/S.
        self.sides = hemisphere_columns(header)
        self.keep = keep = Keep(header, options.conditions)
        rows = site_rows(header, header.positions | self.sides, keep, limit, warnings)
        for absent in keep.absent_values():
            if any(row.wanted for row in rows):
                warnings.append(f"{self.source}: {absent}.")
            else:
                faults.add(self.source, absent)
        #: Those of the rows that are left out too.
        self.all_ids = [row.id for row in rows]
        self.all_names = {row.id: row.text("name") for row in rows}
        self.coordinates = Coordinates(header, self.sides, rows)
        self.selection = Selection(header, rows, self.coordinates, options, faults, warnings)
        rows = self.selection.rows
        self.amounts = Amounts(header, rows, options.decimal, self._faults, warnings)
        self.details = Details(header, rows, options.columns, self._faults, warnings)
        self._check_ids(rows, faults)
        #: Each site's row, by id.
        self.rows = {row.id: row for row in rows}
        sites = sorted(map(self._site, rows), key=lambda site: site.role != Role.MAIN)
        self.sites = self.details.with_suppliers(sites, self.rows, self.all_ids)
        if not any(site.needs_supply for site in self.sites) and not faults:
            where = "" if options.radius_km is None else " within instance.radius_km"
            where += " that instance.keep keeps" * bool(options.conditions)
            faults.add(self.source, f"there is no hospital to supply{where}")

    @property
    def hospitals(self) -> list[Site]:
        return [site for site in self.sites if site.needs_supply]

    @property
    def uses_typical_sd(self) -> bool:
        """Whether the model gives a missing deviation. A changed `instance.sd_ratio` wins."""
        return self.options.sd_ratio == SitesFile.sd_ratio and self._model.usual_sd(1) is not None

    def missing_sd(self, demand: float) -> float:
        typical = self._model.usual_sd(demand) if self.uses_typical_sd else None
        return self.options.sd_ratio * demand if typical is None else typical

    def has_uncounted_demand(self, site: Site) -> bool:
        value = rough_value(self.rows[site.id].cells.get("weekly_demand", ""))
        return not site.needs_supply and value is not None and value > 0

    def _check_ids(self, rows: list[SiteRow], faults: Faults) -> None:
        if "id" not in self.header.positions:
            return
        numbers = defaultdict(list)
        for row in rows:
            if row.is_blank("id") or isinstance(row.cells["id"], Uncalculated):
                self._faults.refuse(row, "id", "is blank")
            else:
                numbers[row.id].append(str(row.number))
        for site, found in numbers.items():
            if len(found) > 1:
                place = f"{quoted(site)} (rows {listed(found, 4)})"
                fix = "Give each site its own id, or leave them out with instance.exclude"
                faults.add(self.source, f"{self.header.title('id')} repeats ids", place, fix)

    def _site(self, row: SiteRow) -> Site:
        role = self.selection.role(row)
        if role is None:
            fix = f"Use {', '.join(Role)}; instance.columns.role='' ignores the column"
            self._faults.refuse(row, "role", "is not a role", fix)
        position = self.coordinates.position(row)
        if position is None:
            self.coordinates.refuse(row, role not in NEVER_SKIPPED, self._faults)
        demand = sd = 0.0
        if role not in (Role.MAIN, Role.SITE) and self.selection.has_demand:
            demand = self._demand(row, role)
            given = self.amounts.deviation(row, demand)
            sd = self.missing_sd(demand) if given is None else given
        return Site(
            row.id,
            *(position or (0.0, 0.0)),
            weekly_demand=demand,
            weekly_sd=sd,
            role=role or Role.HOSPITAL,
            name="" if isinstance(row.cells.get("name"), Uncalculated) else row.text("name"),
            facility_cost=self.amounts.amount(row, "facility_cost"),
            variable_cost=self.amounts.amount(row, "variable_cost"),
            capacity=self.amounts.amount(row, "capacity"),
            **self.details.values(row),
        )

    def _demand(self, row: SiteRow, role: Role | None) -> float:
        if lacks_demand(row) and self.options.has_history:
            return 0.0
        if lacks_demand(row):
            cause = "is not a number" if row.has_no_digits("weekly_demand") else "is negative"
            cause = "has no demand" if row.is_unknown("weekly_demand") else cause
            fix = "Fill it in, or leave such rows out with instance.skip_no_demand=true"
            if role == Role.BANK:
                cause, fix = "has no value for a bank", "Give a bank with no demand of its own a 0"
            self._faults.refuse(row, "weekly_demand", cause, fix)
            return 0.0
        demand = (self.amounts.amount(row, "weekly_demand") or 0.0) * self.options.demand_factor
        if demand > LARGEST_VALUE:
            cause = f"times instance.demand_factor is over the limit of {LARGEST_VALUE:g}"
            self._faults.refuse(row, "weekly_demand", cause)
        return demand
