"""Reads a history's rows into arrays. Each distinct cell is interpreted once."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scndp.framework import InputError
from scndp.framework.phases import advance
from scndp.problems.io.history.dates import TIME_OF_DAY, days_of
from scndp.problems.io.history.labels import (
    IGNORE,
    SiteFinder,
    group_named,
    product_named,
    unit_readings,
)
from scndp.problems.io.history.layout import Layout
from scndp.problems.io.options import SitesFile
from scndp.problems.io.sites.site_rows import TOTAL_WORDS
from scndp.problems.io.tables.cells import DECIMAL_FIX, clean, folded, is_ambiguous, marks_shown
from scndp.problems.model.history import SORT_PARTS
from scndp.problems.model.instance import Indices
from scndp.problems.model.wording import counted, listed, quoted

#: Rows, or in a wide table, cells of units.
MAX_RECORDS = 5_000_000
_MOST_DISTINCT, _MOST_UNITS = 100_000, 1_000_000
#: Among hospitals, what recurs on this many days, or looks like a place, is no patient's name.
_DAYS_TO_QUOTE = 10
_PLACE = re.compile(
    r"h[oô]s?pit|hastane|[ck]l[ií]ni|kranken|osped|infirm|cent[er]|^\D{0,3}\d{1,4}$"
)
_UNKNOWN, _LEFT_OUT = -1, -2
Flags = NDArray[np.bool_]


def too_long(source: str) -> InputError:
    return InputError(
        f"{source}: the limit is {MAX_RECORDS:,} records. Export fewer years, or a row for each "
        "day, hospital, product and group, with its units"
    )


class _Column:
    """Its distinct cells, and for each record the number of its own."""

    def __init__(self, title: str) -> None:
        self.title = title
        self.numbers: defaultdict[str, int] = defaultdict(count().__next__)
        self.codes: NDArray[np.int32] = np.zeros(0, np.int32)

    def encoded(self, cells: Iterable[str]) -> NDArray[np.int32]:
        return np.fromiter(map(self.numbers.__getitem__, cells), np.int32)

    def read(self, meaning: Callable[[str], Any], kind: type = np.int32) -> NDArray[Any]:
        return np.array([meaning(cell) for cell in self.numbers], dtype=kind)[self.codes]


class Issues:
    """By record: `day` is an ordinal, `site` is in `hospitals`, and `sort` is in `SORTS`."""

    def __init__(
        self,
        layout: Layout,
        lines: int,
        options: SitesFile,
        finder: SiteFinder,
        hospitals: Sequence[str],
        warn: Callable[[str], None],
    ) -> None:
        self._source, self._options, self._warn = layout.table.source, options, warn
        self._read_columns(layout, lines)
        self.day, self.date_order = self._days()
        self._is_kept = np.ones(len(self.day), dtype=np.bool_)
        self.site = self._sites(finder, hospitals)
        self.units = self._units(layout) if layout.values else np.ones(len(self.day))
        self._leave_out_unmatched()
        self.sort = self._sorts()
        kept = self._is_kept
        self.day, self.site = self.day[kept], self.site[kept]
        self.sort, self.units = self.sort[kept], self.units[kept]

    def _read_columns(self, layout: Layout, lines: int) -> None:
        keys, values, header = layout.positions, layout.values, layout.header
        columns = {name: _Column(f"column {layout.title(p)}") for name, p in keys.items()}
        columns["units"] = _Column(f"column {layout.title(values[0])}" if values else "")
        parts: dict[str, list[NDArray[np.int32]]] = {name: [] for name in (*columns, "row")}
        each_row, rows, uneven = len(values) or 1, 0, list[int]()
        for block in layout.table.blocks(
            header.number, [*keys.values(), *values], len(header.cells)
        ):
            cells: dict[str, Iterable[str]] = dict(zip(keys, block.columns, strict=False))
            if "date" in cells:
                dates = {cell: TIME_OF_DAY.sub(" ", cell) for cell in set(cells["date"])}
                cells["date"] = map(dates.__getitem__, cells["date"])
            for name in keys:
                parts[name].append(columns[name].encoded(cells[name]).repeat(each_row))
            if units := [columns["units"].encoded(each) for each in block.columns[len(keys) :]]:
                parts["units"].append(np.column_stack(units).ravel())
            parts["row"].append(np.array(block.numbers, dtype=np.int32).repeat(each_row))
            rows, uneven = rows + len(block.numbers), [*uneven, *block.uneven]
            advance(rows, lines)
            if max(rows, lines) * each_row > MAX_RECORDS + 100 * each_row:
                raise too_long(self._source)
            for name, column in columns.items():
                if len(column.numbers) > _MOST_DISTINCT:
                    raise self._not_its_column(name, column, "has too many different values")
        fix = "Put quotes round any value that holds the separator"
        self._tolerate(np.array(uneven), rows, "more or fewer cells than the header has", fix)
        for name, codes in parts.items():
            if name in columns and codes:
                columns[name].codes = np.concatenate(codes)
        self._rows, self._columns, self.row_count = np.concatenate(parts["row"]), columns, rows
        if layout.across:
            columns["units"].title, columns[layout.across] = "the table", _Column("the header")
            titles = columns[layout.across].encoded(header.cells[p] for p in values)
            columns[layout.across].codes = np.tile(titles, rows)

    def _not_its_column(self, name: str, column: _Column, cause: str, fix: str = "") -> InputError:
        choose = f"another column with instance.history_columns.{name}=HEADER"
        fix = f"{fix}, or choose {choose}" if fix else f"Choose {choose}"
        return InputError(f"{self._source}: {column.title} {cause}. {fix}")

    def _tolerate(self, rows: NDArray[Any], of: int, cause: str, fix: str) -> None:
        """A few faulty rows in a long export are left out. More would bend the fit."""
        if len(rows := np.unique(rows)):
            places = listed(map(str, rows[:5]), total=len(rows))
            text = f"{cause}, in row{'s' * (len(rows) > 1)} {places}"
            if len(rows) > max(2, of / 100):
                raise InputError(f"{self._source}: {text}. {fix}")
            self._warn(f"left out: {text}")

    def _leave_out(self, is_faulty: Flags, cause: str, fix: str) -> None:
        self._tolerate(self._rows[is_faulty & self._is_kept], self.row_count, cause, fix)
        self._is_kept &= ~is_faulty

    def _named(self, column: _Column, where: Flags, is_proven: bool) -> str:
        """The commonest of these cells: only by row, unless the column is what it should be."""
        codes, cells, shown = column.codes[where], list(column.numbers), []
        days, rows, counts = self.day[where], self._rows[where], np.bincount(codes)
        for code in np.argsort(-counts, kind="stable")[: min(10, np.count_nonzero(counts))]:
            text, is_safe = clean(cells[code]), is_proven
            if column is self._columns.get("hospital") and not _PLACE.search(text.lower()):
                is_safe &= len(np.unique(days[codes == code])) >= _DAYS_TO_QUOTE
            label = "a blank" if not text else quoted(text) if is_safe else "the one"
            shown.append(f"{label} in row {rows[codes == code][0]}")
        return listed(shown, total=int(np.count_nonzero(counts)))

    def _days(self) -> tuple[Indices, str]:
        dates = self._columns["date"]
        rows = self._rows[np.unique(dates.codes, return_index=True)[1]]
        where = f"{self._source}, {dates.title}"
        days, order = days_of(
            list(dates.numbers), rows.astype(np.int64), self._options.history_dates, where
        )
        return days[dates.codes], order

    def _sites(self, finder: SiteFinder, hospitals: Sequence[str]) -> NDArray[np.int32]:
        """Also leaves out totals and notes, and the rows that have no date."""
        numbers, dates = {site: at for at, site in enumerate(hospitals)}, self._columns["date"]
        site = np.zeros(len(self.day), dtype=np.int32)
        if column := self._columns.get("hospital"):
            site = column.read(lambda c: numbers.get(s, _LEFT_OUT) if (s := finder.find(c)) else -1)
            self._is_kept &= ~(column.read(_is_total, bool) & (site < 0))
        self._is_kept &= ~dates.read(_is_total, bool) & ((self.day > 0) | (site >= 0))
        fix = "Give each row its own date, such as 2024-01-31, or set instance.history_columns.date"
        self._leave_out(self.day == 0, f"{dates.title} has no date", fix)
        if not self._is_kept.any():
            raise self._not_its_column("date", dates, "has no dates such as 2024-01-31")
        return site

    def _units(self, layout: Layout) -> NDArray[np.float64]:
        column, shown = self._columns["units"], marks_shown(self._columns["units"].numbers)
        if layout.table.separator == "," and "comma" not in shown:
            shown = {"point"}
        mark = self._options.decimal or (shown.pop() if len(shown) == 1 else "")

        def value(cell: str) -> float:
            values = unit_readings(cell)
            if is_ambiguous(values) and not mark:
                row = self._rows[column.codes == column.numbers[cell]][0]
                cause = f"{column.title} could hold either thousands or decimals, in row {row}"
                raise InputError(f"{self._source}: {cause}. {DECIMAL_FIX}")
            return values.get(mark, next(iter(values.values()), np.nan))

        units = column.read(value, np.float64)
        fix = "Correct them. If each row is one unit, add instance.history_columns.units=''"
        is_faulty = ~(np.abs(units) < _MOST_UNITS) & (self.site >= 0)
        self._leave_out(is_faulty, f"{column.title} has no number of units", fix)
        if not layout.across:
            self._leave_out(column.read(clean, bool) == 0, f"{column.title} is blank", fix)
        return np.where(np.abs(units) < _MOST_UNITS, units, 0.0)

    def _leave_out_unmatched(self) -> None:
        kept, size = self._is_kept, np.abs(self.units)
        unknown, others = (kept & (self.site == code) for code in (_UNKNOWN, _LEFT_OUT))
        kept &= self.site >= 0
        if others.any():
            self._warn(
                f"{size[others].sum():,.0f} units are not counted, as they went to a main bank, a "
                "candidate site, or a site that is left out"
            )
        if not (unknown.any() or others.any()):
            return
        column, fix = self._columns["hospital"], "Use the ids or names of the sites file"
        if not kept.any():
            raise self._not_its_column("hospital", column, "names no hospital that is planned", fix)
        if column.read(clean, bool)[unknown].tolist().count(False) > kept.sum():
            raise self._not_its_column("hospital", column, "is mostly blank", "Fill in every row")
        if unknown.any():
            is_proven = 4 * kept.sum() > unknown.sum() or column.title == "the header"
            share = size[unknown].sum() / (size[kept | unknown].sum() or 1)
            self._warn(
                f"{size[unknown].sum():,.0f} units ({share:.1%}) are not counted, as "
                f"{column.title} has names that match no site, or several: "
                f"{self._named(column, unknown, is_proven)}. {fix}"
            )

    def _sorts(self) -> Indices:
        product, abo, rh = np.zeros((3, len(self.day)), dtype=np.int8)
        if column := self._columns.get("product"):
            numbers = {None: _UNKNOWN, IGNORE: _LEFT_OUT} | _numbered(SORT_PARTS[0])
            chosen = self._options.history_products
            product = column.read(lambda cell: numbers[product_named(cell, chosen)], np.int8)
            self._is_kept &= ~column.read(_is_total, bool)
            is_proven = not self._options.history_columns.product or (product > 0).mean() > 0.5
            if (unknown := self._is_kept & (product == _UNKNOWN)).any():
                raise InputError(
                    f"{self._source}: {column.title} has products that are not known: "
                    f"{self._named(column, unknown, is_proven)}. List each under red_cells, "
                    'platelets, plasma or ignore, as in "instance.history_products.plasma=[A,B]"'
                )
            if (ignored := self._is_kept & (product == _LEFT_OUT)).any():
                named = self._named(column, ignored, is_proven)
                self._warn(f"other products are not counted: {named}")
                self._is_kept &= ~ignored
        abos, rhs = _numbered(SORT_PARTS[1]), _numbered(SORT_PARTS[2])
        for column in filter(None, map(self._columns.get, ("group", "rh"))):
            self._is_kept &= ~column.read(_is_total, bool)
            groups = {cell: group_named(cell) or ("", "") for cell in column.numbers}
            abo = np.where(abo, abo, np.array([abos[a] for a, _ in groups.values()])[column.codes])
            rh = np.where(rh, rh, np.array([rhs[r] for _, r in groups.values()])[column.codes])
            if (
                unknown := self._is_kept & ~column.read(lambda c: bool(group_named(c)), bool)
            ).any():
                named = self._named(column, unknown, 2 * unknown.sum() < self._is_kept.sum())
                self._warn(
                    f"{column.title} has no blood group in {counted(unknown.sum(), 'row')}, whose "
                    f"units count in the usual shares: {named}"
                )
        return np.ravel_multi_index((product.clip(0), abo, rh), [len(each) for each in SORT_PARTS])


def _numbered(names: Sequence[str]) -> dict[str | None, int]:
    return {name: number for number, name in enumerate(names)}


def _is_total(cell: str) -> bool:
    ends = cell.split()[:1] + cell.split()[-1:]  # as in 'Grand Total' and 'Total for March'
    return any(folded(word) in TOTAL_WORDS for word in ends)
