"""Chooses the rows that the user wants. Only those are checked afterwards."""

from collections import Counter
from collections.abc import Callable

import numpy as np

from scndp.problems.io.matrices.units import DISTANCE
from scndp.problems.io.options import SitesFile
from scndp.problems.io.sites.checks.geography import km_to_nearest, lies_at_zero_by_mistake
from scndp.problems.io.sites.checks.totals import find_totals
from scndp.problems.io.sites.coordinates import Coordinates
from scndp.problems.io.sites.headers import Header
from scndp.problems.io.sites.site_rows import SiteRow
from scndp.problems.io.tables.cells import IdMatcher, folded, rough_value
from scndp.problems.io.tables.faults import Faults
from scndp.problems.model.instance import Role
from scndp.problems.model.wording import counted, listed, quoted

_ROLES = {folded(role): role for role in Role} | {"mainbank": Role.MAIN}
#: The plan depends on these rows, so no `skip_` key leaves them out.
NEVER_SKIPPED = (Role.MAIN, Role.BANK)


class Selection:
    """`rows` are those that are left. `left_out` counts the others, by the reason."""

    def __init__(
        self,
        header: Header,
        rows: list[SiteRow],
        coordinates: Coordinates,
        options: SitesFile,
        faults: Faults,
        warnings: list[str],
    ) -> None:
        self._header, self._coordinates, self._options = header, coordinates, options
        self._faults, self._warnings, self._source = faults, warnings, header.table.source
        self._ids = IdMatcher(row.id for row in rows)
        self._named_mains = {self._named("main_bank", label) for label in options.main_banks}
        self.rows = rows
        self.left_out: Counter[str] = Counter()
        totals = find_totals(rows, coordinates, lambda row: self.role(row) == Role.MAIN)
        excluded = {self._named("exclude", label) for label in options.exclude}
        self._leave_out("by instance.exclude", lambda row: row.id in excluded)
        self._leave_out_shifted()
        self._leave_out_unwanted()
        if found := self._leave_out("as totals", totals.sure.__contains__):
            places = listed((row.place("id") for row in found), 5)
            self._warn(f"left out, as their demand is the total of other rows: {places}")
        self._check_main_banks(rows)
        if options.skip_no_coordinates:
            self._leave_out_unplaced()
        self._keep_near_main_banks()
        #: False if no column, or no row, gives any: that is one fault, and not one for each row.
        self.has_demand = "weekly_demand" in header.positions
        if self.has_demand and not options.has_history:
            self._list_without_demand()
        #: Rows that may be totals, but may as well be hospitals.
        self.doubtful = [row for row in self.rows if row in totals.doubtful]

    def role(self, row: SiteRow) -> Role | None:
        """None if its cell holds something else."""
        if row.id in self._named_mains:
            return Role.MAIN
        return Role.HOSPITAL if row.is_blank("role") else _ROLES.get(folded(row.text("role")))

    def _mains(self, rows: list[SiteRow]) -> list[SiteRow]:
        return [row for row in rows if self.role(row) == Role.MAIN]

    def _leave_out(self, reason: str, is_out: Callable[[SiteRow], bool]) -> list[SiteRow]:
        out = [row for row in self.rows if is_out(row)]
        if gone := set(out):
            self.left_out[reason] += len(out)
            self.rows = [row for row in self.rows if row not in gone]
        return out

    def _warn(self, message: str) -> None:
        self._warnings.append(f"{self._source}: {message}.")

    def _named(self, key: str, label: str) -> str | None:
        site = self._ids.find(str(label))
        if site is None and "id" in self._header.positions:
            cause = f"instance.{key} is not in {self._header.title('id')}"
            self._faults.add(self._source, cause, quoted(str(label)))
        return site

    def _leave_out_shifted(self) -> None:
        """Refuse rows with too many cells before any filter reads their shifted values."""
        separator = quoted(self._header.table.separator or "")
        for row in self._leave_out("faulty", lambda row: row.shifted):
            fix = f"Put quotes round any value with a {separator} in it"
            self._faults.add(
                self._source, "more cells than the header has", f"row {row.number}", fix
            )

    def _leave_out_unwanted(self) -> None:
        """Apply `instance.keep`. If it would leave no main bank, they all stay."""
        mains = self._mains(self.rows)
        spared = {row for row in mains if row.id in self._named_mains}
        if not spared and not any(row.wanted for row in mains):
            spared = set(mains)
        self._leave_out("by instance.keep", lambda row: not row.wanted and row not in spared)

    def _check_main_banks(self, every_row: list[SiteRow]) -> None:
        mains = self._mains(self.rows)
        if not every_row:
            cause = f"no sites follow the header in row {self._header.row.number}"
            self._faults.add(self._source, cause)
        elif not mains and None not in self._named_mains:
            if lost := self._mains(every_row):
                if not all(row.shifted for row in lost):
                    fix = "Take it off that list, or name another with instance.main_bank=ID"
                    cause = "instance.exclude leaves out the main bank"
                    self._faults.add(self._source, cause, quoted(lost[0].id), fix)
            else:
                fix = "Add instance.main_bank=ID, or give a row the role 'main'"
                self._faults.add(self._source, "there is no main bank", fix=fix)
        elif self._named_mains and (more := [r for r in mains if r.id not in self._named_mains]):
            self._warn(
                "besides those in instance.main_bank, rows with the role 'main' are main banks "
                f"too: {listed(quoted(row.id) for row in more)}. instance.exclude leaves them out"
            )

    def _leave_out_unplaced(self) -> None:
        def is_unplaced(row: SiteRow) -> bool:
            return self._coordinates.are_missing(row) and self.role(row) not in NEVER_SKIPPED

        if unplaced := self._leave_out("with no coordinates", is_unplaced):
            self._warn(
                f"{counted(len(unplaced), 'row')} with no coordinates left out: {_ids(unplaced)}"
            )

    def _keep_near_main_banks(self) -> None:
        radius_km, mains = self._options.radius_km, self._mains(self.rows)
        places = {row: place for row in self.rows if (place := self._coordinates.position(row))}
        has_matrix = self._options.has_matrix(DISTANCE)
        for main in mains:
            others = [place for row, place in places.items() if row is not main]
            matters = radius_km is not None or not has_matrix
            if matters and main in places and lies_at_zero_by_mistake(places[main], others):
                cause = "the main bank's coordinates look missing, as both are 0"
                self._faults.add(self._source, cause, main.place("id"), "Fill them in")
                del places[main]
        if radius_km is None:
            return
        if not mains or not all(main in places for main in mains):
            self.rows = mains  # until they have a place, no other row is known to be wanted
            return
        km = km_to_nearest(np.array(list(places.values())), np.array([places[m] for m in mains]))
        beyond = {row for row, reach in zip(places, km.tolist(), strict=True) if reach > radius_km}
        if far := self._leave_out("by instance.radius_km", beyond.__contains__):
            ids = listed(row.id for row in far)
            self._warn(f"{counted(len(far), 'site')} beyond the radius left out: {ids}")

    def _list_without_demand(self) -> None:
        """List the hospitals with no demand, and leave them out if the user asked for that."""

        def is_idle(row: SiteRow) -> bool:
            may_skip = self.role(row) not in (*NEVER_SKIPPED, Role.SITE)
            return may_skip and (lacks_demand(row) or rough_value(row.cells["weekly_demand"]) == 0)

        hospitals = [row for row in self.rows if self.role(row) not in (Role.MAIN, Role.SITE)]
        idle = [row for row in hospitals if is_idle(row)]
        skip = self._options.skip_no_demand
        if idle and len(idle) == len(hospitals) and (skip or all(map(lacks_demand, idle))):
            self.has_demand = False
            cause = f"no hospital has demand in {self._header.title('weekly_demand')}"
            fix = "Fill it in, or add a column weekly_demand, with each hospital's units a week"
            for row in idle:
                self._faults.add(self._source, cause, row.place("weekly_demand"), fix)
            return
        if skip:
            self._leave_out("with no demand", is_idle)
        if idle:
            fate = "left out" if skip else "kept (instance.skip_no_demand=true leaves them out)"
            self._warn(f"{counted(len(idle), 'row')} with no demand {fate}: {_ids(idle)}")


def lacks_demand(row: SiteRow) -> bool:
    """Registers write a blank, a word, or a negative code such as -999."""
    value = rough_value(row.cells["weekly_demand"])
    return row.has_no_digits("weekly_demand") or (value is not None and value < 0)


def _ids(rows: list[SiteRow]) -> str:
    return f"{'id' if len(rows) == 1 else 'ids'} {listed((row.id for row in rows), 400)}"
