"""Reads the cells of a road matrix into an array, a block at a time to save memory."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from scndp.framework.phases import advance
from scndp.problems.io.matrices.layout import NO_SITE, Long, SiteIndex, Square
from scndp.problems.io.tables.cells import (
    DECIMAL_FIX,
    StoredNumber,
    Uncalculated,
    clean,
    is_ambiguous,
    marks_shown,
    readings,
)
from scndp.problems.io.tables.faults import Faults
from scndp.problems.io.tables.table import Table
from scndp.problems.model.instance import Floats
from scndp.problems.model.wording import listed, quoted

_NO_ROAD_WORDS = {"", "inf", "+inf", "infinity", "∞", "nan", "na", "n/a", "null", "none", "-", "–"}
_AS_INFINITY = {form: "inf" for word in _NO_ROAD_WORDS for form in (word, word.upper())}
_BLOCK_CELLS = 100_000
_MOST_BAD_VALUES = 10_000
_UNEVEN = "rows have more or fewer cells than the header"

Positions = NDArray[np.intp]


class _TooManyFaults(Exception):
    pass


class MatrixCells:
    def __init__(self, table: Table, index: SiteIndex, mark: str | None, faults: Faults) -> None:
        self._table, self._index, self._mark, self._faults = table, index, mark, faults
        self._bad_values = self._values_read = 0
        self._has_uneven_rows = False
        #: NaN until a pair is read.
        self.matrix = np.full((len(index.ids), len(index.ids)), np.nan)

    def read(self, layout: Square | Long) -> None:
        try:
            if isinstance(layout, Square):
                self._read_square(layout)
            else:
                self._read_long(layout)
        except _TooManyFaults:
            self._faults.add(self._table.source, "with so many faults, the rest was not read")
            return
        np.fill_diagonal(self.matrix, 0.0)
        self._refuse_missing()

    def _read_square(self, layout: Square) -> None:
        header = layout.header
        titles = ["" if p == layout.labels else cell for p, cell in enumerate(header.cells)]
        columns = self._positions(titles)
        used = np.flatnonzero(columns != NO_SITE).tolist()
        is_run = used[-1] - used[0] + 1 == len(used)
        targets = columns[columns != NO_SITE]
        rows = self._table.rows_after(header.number)
        while batch := list(islice(rows, 1 + _BLOCK_CELLS // len(header.cells))):
            numbers, origins, cells = [], [], []
            for row in batch:
                origin = self._index[row.cell(layout.labels)]
                if origin == NO_SITE:
                    continue
                too_long = any(map(str.strip, row.cells[len(header.cells) :]))
                if self._table.separator and (too_long or len(row.cells) <= used[-1]):
                    self._refuse_uneven(row.number)
                    continue
                padded = row.cells + [""] * (len(header.cells) - len(row.cells))
                cells += padded[used[0] : used[-1] + 1] if is_run else [padded[p] for p in used]
                numbers.append(row.number)
                origins.append(origin)
            self._store(
                np.repeat(np.array(numbers, dtype=np.intp), len(used)),
                np.repeat(np.array(origins, dtype=np.intp), len(used)),
                np.tile(targets, len(origins)),
                cells,
            )

    def _read_long(self, layout: Long) -> None:
        for block in self._table.blocks(layout.after, layout.positions, layout.width):
            for number in block.uneven:
                self._refuse_uneven(number)
            origins, targets = map(self._positions, block.columns[:2])
            cells = block.columns[2]
            known = np.flatnonzero((origins != NO_SITE) & (targets != NO_SITE))
            if len(known) < len(cells):
                cells = [cells[position] for position in known.tolist()]
            numbers = block.numbers
            rows = known + numbers.start if isinstance(numbers, range) else np.array(numbers)[known]
            self._store(rows, origins[known], targets[known], cells)

    def _positions(self, labels: Sequence[str]) -> Positions:
        return np.fromiter(map(self._index.__getitem__, labels), np.intp, len(labels))

    def _refuse_uneven(self, number: int) -> None:
        self._has_uneven_rows = True
        self._faults.add(self._table.source, _UNEVEN, f"row {number}")

    def _store(
        self, rows: Positions, origins: Positions, targets: Positions, cells: list[str]
    ) -> None:
        def refuse(at: int, cause: str, fix: str = "") -> None:
            if origins[at] == targets[at]:
                return  # the diagonal is zero, whatever it says
            pair = self._index.pair(origins[at], targets[at])
            place = f"row {rows[at]} ({pair}: {quoted(cells[at])})"
            self._faults.add(self._table.source, cause, place, fix)
            self._bad_values += 1
            if self._bad_values >= _MOST_BAD_VALUES:
                raise _TooManyFaults

        self._values_read += len(cells)
        advance(self._values_read, self.matrix.size)
        values = self._values(cells, refuse)
        for at in np.flatnonzero(values < 0).tolist():
            refuse(at, "values are negative", "For no road, leave the cell blank")
        values[np.isnan(values)] = np.inf
        flat, places = self.matrix.reshape(-1), origins * len(self.matrix) + targets
        before = flat[places]
        flat[places] = values
        clashes = (flat[places] != values) | (~np.isnan(before) & (before != values))
        for at in np.flatnonzero(clashes).tolist():
            refuse(at, "pairs are given twice, with different values")

    def _values(self, cells: list[str], refuse: Callable[[int, str, str], None]) -> Floats:
        text = "\n".join(cells)
        if self._mark is None and ("." in text or "," in text):
            self._mark = self._likely_mark(cells)
        stored = self._table.sheet and all(isinstance(c, StoredNumber) or not c for c in cells)
        plain = None
        if stored or self._mark == "point" or not ("." in text or "," in text):
            plain = cells
        elif self._mark == "comma" and "." not in text and text.count("\n") == len(cells) - 1:
            plain = text.replace(",", ".").split("\n")
        if plain is not None and "_" not in text:  # Python reads 1_0 as ten
            for texts in (plain, map(_AS_INFINITY.get, plain, plain)):
                with suppress(ValueError):
                    return np.fromiter(map(float, texts), np.float64, len(cells))
        return np.array([self._value(cell, at, refuse) for at, cell in enumerate(cells)], float)

    def _value(self, cell: str, at: int, refuse: Callable[[int, str, str], None]) -> float:
        plain = cell.replace(",", ".", 1) if self._mark == "comma" and "." not in cell else cell
        is_sure = self._mark == "point" or "." not in cell
        if is_sure and plain.isascii() and plain.replace(".", "", 1).isdigit():
            return float(plain)
        if clean(cell).lower() in _NO_ROAD_WORDS:
            return np.inf
        values = readings(cell)
        if not values:
            is_formula = isinstance(cell, Uncalculated)
            fix = "Recalculate the formulas in a spreadsheet program, and save it" * is_formula
            refuse(at, "values are not numbers", fix)
        elif is_ambiguous(values) and self._mark is None:
            refuse(at, "values could hold either thousands or decimals", DECIMAL_FIX)
        else:
            return values.get(self._mark or "", next(iter(values.values())))
        return 0.0

    def _likely_mark(self, cells: list[str]) -> str | None:
        marks = marks_shown(cells[:2000]) or marks_shown(cells)
        if marks:
            return marks.pop() if len(marks) == 1 else None
        # Nobody's roads are all over 1,000 km, so a mark in every value is a decimal mark.
        typed = [cell for cell in cells if any(readings(cell).values())]
        for mark, symbol in (("point", "."), ("comma", ",")):
            if typed and all(symbol in c and not isinstance(c, StoredNumber) for c in typed):
                return mark
        return "point" if self._table.separator == "," else None

    def _refuse_missing(self) -> None:
        missing = np.isnan(self.matrix)
        if self._has_uneven_rows or not missing.any():
            return
        source, ids = self._table.source, self._index.ids
        no_row, no_column = (missing.sum(axis=axis) == len(ids) - 1 for axis in (1, 0))
        absent = no_row & no_column
        unknown_ids = listed(map(quoted, self._index.unknown), 5)
        fix = f"It has {unknown_ids}, which the sites file lacks" if unknown_ids else ""
        for position in np.flatnonzero(absent).tolist():
            self._faults.add(source, "sites are missing", quoted(ids[position]), fix)
        missing[absent] = missing[:, absent] = False
        if absent.any() or not unknown_ids:
            fix = "Give each direction a value, or a blank for no road"
        for origin in np.flatnonzero(missing.any(axis=1)).tolist():
            targets = np.flatnonzero(missing[origin]).tolist()
            for target in targets[:5]:
                self._faults.add(source, "pairs are missing", self._index.pair(origin, target), fix)
            self._faults.add(source, "pairs are missing", fix=fix, count=len(targets[5:]))
