"""The optional columns about a site's deliveries: its hours, its products, and today's supply."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from scndp.problems.io.options import Columns
from scndp.problems.io.sites.amounts import names_percent, percentage
from scndp.problems.io.sites.headers import Header
from scndp.problems.io.sites.site_rows import RowFaults, SiteRow
from scndp.problems.io.tables.cells import IdMatcher, folded, is_ambiguous, readings, rough_value
from scndp.problems.model.clock import DAY, minutes_of_day, time_text
from scndp.problems.model.instance import Role, Site
from scndp.problems.model.wording import counted, listed, quoted

#: What each column must hold, for a refusal.
_HOLDS = {
    "opens": "a time such as 08:00",
    "closes": "a time such as 15:30",
    "stop_minutes": "a number of minutes, up to 1,440",
    "max_vans": "a whole number",
    "platelets_share": "a share of demand, such as 0.05 or 5%",
    "plasma_share": "a share of demand, such as 0.05 or 5%",
    "reserve": "a whole number of units",
    "today_deliveries": "a whole number of trucks a week, from 1 to 7",
}
DETAILS = (*_HOLDS, "today_from")
_HOURS, _SHARES = ("opens", "closes"), ("platelets_share", "plasma_share")
_ALWAYS = re.compile(r"24 ?(h|hrs?|hours|horas|[/x]7)|always|any ?time", re.IGNORECASE)
_YEAR = re.compile(r"(1[5-9]|20)\d\d")
_DATE = re.compile(r"\d{1,4}[-/.]\w{1,9}[-/.]\d{2,4}|\d{5}$")
_MEANT_AS_NUMBER = re.compile(r"-?[\d.,:% ]+")
#: A stop that is typed as 15:00 is more likely 15 minutes than 15 hours, so it is refused.
_LONGEST_TYPED_STOP = 240


class Details:
    def __init__(
        self,
        header: Header,
        rows: list[SiteRow],
        chosen: Columns,
        faults: RowFaults,
        warnings: list[str],
    ) -> None:
        self._header, self._faults, self._warnings = header, faults, warnings
        #: Those that are read.
        self.columns = [column for column in DETAILS if column in header.positions]
        self._percent = {
            column
            for column in _SHARES
            if column in self.columns
            and names_percent(header.caption(column))
            and any((rough_value(row.cells[column]) or 0) >= 1 for row in rows)
        }
        for column in [each for each in self.columns if each in _HOLDS]:
            filled = [row for row in rows if not row.is_unknown(column)]
            if not getattr(chosen, column) and self._is_another_column(column, filled):
                self.columns.remove(column)
                self._warn(
                    f"{header.title(column)} is not used, as it does not hold {_HOLDS[column]}: "
                    f"{filled[0].place(column)}. Correct it, or add instance.columns.{column}=''"
                )

    def values(self, row: SiteRow) -> dict[str, Any]:
        """The fields of its `Site`, but for `today_from`."""
        found: dict[str, Any] = {}
        for column in self.columns:
            if column in _HOLDS and not row.is_unknown(column):
                try:
                    found[column] = self._value(row, column)
                except ValueError:
                    fix = f"Correct it; instance.columns.{column}='' ignores the column"
                    self._faults.refuse(row, column, f"is not {_HOLDS[column]}", fix)
        opens, closes = map(found.get, _HOURS)
        if opens is not None and closes is not None and closes < opens:
            fix = "Use the 24-hour clock. For the next morning, add 24 hours: 30:00 is six o'clock"
            self._faults.refuse(row, "closes", "is before the site opens", fix)
        if sum(found.get(column, 0) for column in _SHARES) > 1 + 1e-9:
            cause = f"and {self._header.title('platelets_share')} add up to over 100%"
            self._faults.refuse(row, "plasma_share", cause, "Each is a share of all its demand")
        return found

    def with_suppliers(
        self, sites: list[Site], rows: Mapping[str, SiteRow], all_ids: Sequence[str]
    ) -> list[Site]:
        """`sites`, with `today_from`. It may give a supplier's name in place of its id."""
        if "today_from" not in self.columns:
            return sites
        ids, by_name = IdMatcher(all_ids), IdMatcher(site.name for site in sites)
        names = Counter(site.name for site in sites)
        id_of = {site.name: site.id for site in sites if names[site.name] == 1}
        mains = {site.id for site in sites if site.role == Role.MAIN}
        suppliers = {}
        for site, row in rows.items():
            if row.is_unknown("today_from") or site in mains:
                continue
            typed = row.text("today_from")
            supplier = ids.find(typed) or id_of.get(by_name.find(typed) or "")
            if supplier not in rows:
                cause = "names a row that is left out" if supplier else "is not the id of a site"
                fix = "Give the id of a main bank or bank that is kept, or leave it blank"
                self._faults.refuse(row, "today_from", cause, fix)
            elif supplier != site:  # a bank may well name itself
                suppliers[site] = supplier
        by_van = {site: bank for site, bank in suppliers.items() if bank not in mains}
        for site in (site for site, bank in by_van.items() if bank in by_van):
            cause = "names a site that is itself served by another bank's van"
            self._faults.refuse(rows[site], "today_from", cause, "Name the bank that holds stock")
        if both := [rows[s.id].place("id") for s in sites if s.today_deliveries and s.id in by_van]:
            self._warn(
                f"{self._header.title('today_deliveries')} counts trucks, so it is not used where "
                f"a bank's van serves the site: {listed(both, 5)}"
            )
        return [
            replace(
                site,
                today_from=suppliers.get(site.id),
                today_deliveries=None if site.id in by_van else site.today_deliveries,
            )
            for site in sites
        ]

    def _warn(self, message: str) -> None:
        self._warnings.append(f"{self._header.table.source}: {message}.")

    def _is_another_column(self, column: str, rows: list[SiteRow]) -> bool:
        """A register may use one of our headers for dates, or for words."""
        texts = [row.text(column) for row in rows]
        # 1930 may be a year or a time, but a time is a round number of minutes.
        if column in _HOURS and texts and all(map(_YEAR.fullmatch, texts)):
            opens_at_night = column == "opens" and max(texts) >= "1900"
            return opens_at_night or any(int(text) % 5 or text[2] > "5" for text in texts)
        others = [
            text
            for row, text in zip(rows, texts, strict=True)
            if (_DATE.match(text) or not _MEANT_AS_NUMBER.fullmatch(text))
            and not self._fits(row, column)
        ]
        return 2 * len(others) > len(rows) and (len(others) > 1 or any(map(_DATE.match, others)))

    def _fits(self, row: SiteRow, column: str) -> bool:
        try:
            self._value(row, column)
        except ValueError:
            return False
        return True

    def _value(self, row: SiteRow, column: str) -> float | None:
        """Raises ValueError if the cell does not hold what the column needs."""
        text = row.text(column)
        if column in _HOURS:
            time = None if _ALWAYS.fullmatch(text) else minutes_of_day(text)
            return DAY if (column, time) == ("closes", 0) else time
        if column in _SHARES:
            if (percent := percentage(row, column)) is not None:
                return _within(percent / 100, 1)
            return _within(_number(text) / (100 if column in self._percent else 1), 1)
        if column == "stop_minutes":
            if ":" in text:
                return _within(minutes_of_day(text), _LONGEST_TYPED_STOP)
            return _within(_number(re.sub(r"(?i) ?(min[a-z]*\.?|m|')$", "", text)), DAY)
        count = _within(_number(text), 7 if column == "today_deliveries" else 1e6)
        if count % 1:
            raise ValueError(text)
        return None if (column, count) == ("today_deliveries", 0) else int(count)


def describe_details(sites: Sequence[Site], header: Header, columns: list[str]) -> Iterator[str]:
    for column in columns:
        values = [value for site in sites if (value := getattr(site, column)) is not None]
        if values:
            show: Callable[[Any], str] = time_text if column in _HOURS else "{:g}".format
            show = "{:.1%}".format if column in _SHARES else show
            if column == "today_from":
                span = listed(map(quoted, dict.fromkeys(values)), 3)
            else:
                span = " to ".join(dict.fromkeys(map(show, (min(values), max(values)))))
            title = header.text(column)
            source = "" if folded(title) == folded(column) else f" from {quoted(title)},"
            yield f"{column}{source} {span} at {counted(len(values), 'site')}"


def _number(text: str) -> float:
    values = readings(text)
    if not values or is_ambiguous(values):
        raise ValueError(text)
    return min(values.values())


def _within(value: float, most: float) -> float:
    if not 0 <= value <= most:
        raise ValueError(value)
    return value
