"""Turns the rows of a sites table into checked sites, the main bank first."""

from collections import defaultdict
from dataclasses import replace

from scndp.problems.io.readers.cells import IdMatcher, folded, readings
from scndp.problems.io.readers.faults import Faults
from scndp.problems.io.readers.geography import km_from_main_bank
from scndp.problems.io.readers.headers import Header, is_bed_count
from scndp.problems.io.readers.options import SitesFile
from scndp.problems.io.readers.site_rows import Numbers, SiteRow, site_rows
from scndp.problems.model.instance import Role, Site
from scndp.problems.model.parameters import LARGEST_VALUE
from scndp.problems.model.wording import counted, listed, quoted

_ROLES = {folded(role): role for role in Role} | {"mainbank": Role.MAIN}
_METRES_ABOVE = 1000


class SiteList:
    """What is wrong goes to `faults`, and `sites` then holds stand-ins for the bad values."""

    def __init__(
        self, header: Header, options: SitesFile, faults: Faults, warnings: list[str]
    ) -> None:
        self._header, self._options, self._faults = header, options, faults
        self._warnings = warnings
        self.source = header.table.source
        rows = site_rows(header, faults, warnings)
        #: Those of the rows that are left out too.
        self.all_ids = [row.text("id") for row in rows]
        self._ids = IdMatcher(self.all_ids)
        excluded = {self._named("exclude", label) for label in options.exclude}
        rows = [row for row in rows if row.text("id") not in excluded]
        self._numbers = Numbers(header, rows, options.decimal, faults, warnings)
        kept = self._with_demand(list(zip(rows, self._roles(rows), strict=True)))
        self._check_ids([row for row, _ in kept])
        sites = [self._site(row, role) for row, role in kept]
        self.sites = sorted(self._without_idle_demand(sites), key=lambda s: s.role != Role.MAIN)
        if options.radius_km is not None and not faults:
            self._keep_within(options.radius_km)
        if not any(site.needs_supply for site in self.sites) and not faults:
            where = "" if options.radius_km is None else " within instance.radius_km"
            faults.add(self.source, f"there is no hospital to supply{where}")
        demand_header = header.row.cell(header.positions.get("weekly_demand", 0))
        if is_bed_count(demand_header) and options.demand_factor == 1:
            self._warn("each bed counts as one unit a week; instance.demand_factor changes that")
        elif options.demand_factor != 1:
            factor = f"{options.demand_factor:g}"
            self._warn(f"weekly demand is an estimate: {quoted(demand_header)} times {factor}")

    def _warn(self, message: str) -> None:
        self._warnings.append(f"{self.source}: {message}.")

    def _keep_within(self, radius_km: float) -> None:
        reach = list(zip(self.sites, km_from_main_bank(self.sites), strict=True))
        self.sites = [site for site, km in reach if km <= radius_km]
        if far := [site.id for site, km in reach if km > radius_km]:
            self._warn(f"{counted(len(far), 'site')} beyond the radius left out: {listed(far)}")

    def _named(self, key: str, label: str) -> str | None:
        site = self._ids.find(str(label))
        if site is None and "id" in self._header.positions:
            cause = f"instance.{key} is not in {self._header.title('id')}"
            self._faults.add(self.source, cause, quoted(str(label)))
        return site

    def _check_ids(self, rows: list[SiteRow]) -> None:
        if "id" not in self._header.positions:
            return
        numbers = defaultdict(list)
        for row in rows:
            if row.is_blank("id"):
                self._numbers.refuse(row, "id", "is blank")
            else:
                numbers[row.text("id")].append(str(row.number))
        for site, found in numbers.items():
            if len(found) > 1:
                place = f"{quoted(site)} (rows {listed(found, 4)})"
                self._faults.add(self.source, f"{self._header.title('id')} repeats ids", place)

    def _roles(self, rows: list[SiteRow]) -> list[Role]:
        chosen = {self._named("main_bank", label) for label in self._options.main_banks}
        roles = []
        for row in rows:
            role = Role.HOSPITAL if row.is_blank("role") else _ROLES.get(folded(row.text("role")))
            if role is None:
                fix = f"Use {', '.join(Role)}; instance.columns.role='' ignores the column"
                self._numbers.refuse(row, "role", "is not a role", fix)
            roles.append(Role.MAIN if row.text("id") in chosen else role or Role.HOSPITAL)
        if not rows:
            self._faults.add(
                self.source, f"no sites follow the header in row {self._header.row.number}"
            )
        elif Role.MAIN not in roles and None not in chosen:
            fix = "Add instance.main_bank=ID, or give a row the role 'main'"
            self._faults.add(self.source, "there is no main bank", fix=fix)
        return roles

    def _with_demand(self, rows: list[tuple[SiteRow, Role]]) -> list[tuple[SiteRow, Role]]:
        """Lists the hospitals with no demand, and leaves them out if the user asked for that."""
        if "weekly_demand" not in self._header.positions:
            return rows
        skip = self._options.skip_no_demand
        kept, idle = [], []
        for row, role in rows:
            is_blank = row.is_blank("weekly_demand") or row.is_unknown("weekly_demand")
            is_zero = set(readings(row.cells["weekly_demand"]).values()) == {0}
            if role in (Role.HOSPITAL, Role.NO_BANK, Role.OWN_STOCK) and (is_blank or is_zero):
                idle.append(row.text("id"))
                if skip:
                    continue
            if is_blank and role == Role.BANK:
                fix = "Give a bank with no demand of its own a 0"
                self._numbers.refuse(row, "weekly_demand", "has no value for a bank", fix)
            elif is_blank and role not in (Role.MAIN, Role.SITE):
                fix = "Fill it in, or leave such rows out with instance.skip_no_demand=true"
                self._numbers.refuse(row, "weekly_demand", "has no demand", fix)
            kept.append((row, role))
        if idle:
            fate = "left out" if skip else "kept (instance.skip_no_demand=true leaves them out)"
            ids = f"{'id' if len(idle) == 1 else 'ids'} {listed(idle, 100)}"
            self._warn(f"{counted(len(idle), 'row')} with no demand {fate}: {ids}")
        if idle and skip and all(role in (Role.MAIN, Role.SITE) for _, role in kept):
            title = self._header.title("weekly_demand")
            self._faults.add(self.source, f"no hospital has demand in {title}")
        return kept

    def _site(self, row: SiteRow, role: Role) -> Site:
        amount, options = self._numbers.amount, self._options
        latitude, longitude = self._position(row)
        demand = (amount(row, "weekly_demand") or 0.0) * options.demand_factor
        if demand > LARGEST_VALUE:
            cause = f"times instance.demand_factor is over the limit of {LARGEST_VALUE:g}"
            self._numbers.refuse(row, "weekly_demand", cause)
        sd = amount(row, "weekly_sd")
        return Site(
            id=row.text("id"),
            latitude=latitude,
            longitude=longitude,
            weekly_demand=demand,
            weekly_sd=options.sd_ratio * demand if sd is None else sd,
            role=role,
            name=row.text("name"),
            facility_cost=amount(row, "facility_cost"),
            variable_cost=amount(row, "variable_cost"),
            capacity=amount(row, "capacity"),
        )

    def _position(self, row: SiteRow) -> tuple[float, float]:
        position = []
        for column, limit in (("latitude", 90), ("longitude", 180)):
            value = (self._numbers.coordinate(row, column) if column in row.cells else 0.0) or 0.0
            if abs(value) > _METRES_ABOVE:
                fix = "Convert projected coordinates to decimal degrees (WGS 84)"
                self._numbers.refuse(row, column, "looks like metres, not degrees", fix)
            elif abs(value) > limit:
                fix = "Latitude and longitude may be swapped" if abs(value) <= 180 else ""
                self._numbers.refuse(row, column, f"is outside -{limit} to {limit}", fix)
            position.append(value)
        return position[0], position[1]

    def _without_idle_demand(self, sites: list[Site]) -> list[Site]:
        if ignored := [site.id for site in sites if site.weekly_demand and not site.needs_supply]:
            self._warn(
                "main banks and rows with the role 'site' get no deliveries, so the demand of "
                f"{listed(map(quoted, ignored))} is not counted"
            )
        return [
            site if site.needs_supply else replace(site, weekly_demand=0.0, weekly_sd=0.0)
            for site in sites
        ]
