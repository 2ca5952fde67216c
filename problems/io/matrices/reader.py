"""A road matrix from a file: by [from, to], in km or minutes, with infinity for no road."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from scndp.framework import InputError
from scndp.framework.phases import phase
from scndp.problems.io.matrices.cells import MatrixCells
from scndp.problems.io.matrices.direction import FROM, TO, side_named, side_of_rows
from scndp.problems.io.matrices.layout import Long, SiteIndex, Square, Wanted, find_layout
from scndp.problems.io.matrices.units import Quantity, Unit
from scndp.problems.io.options import SitesFile
from scndp.problems.io.tables.faults import Faults
from scndp.problems.io.tables.files import open_tables
from scndp.problems.io.tables.text import MEGABYTE
from scndp.problems.model.instance import Floats
from scndp.problems.model.wording import listed, quoted

MAX_MATRIX_BYTES = 3000 * MEGABYTE
#: A value this large, in km or in minutes, stands for "no road".
NO_ROAD_FROM = 99_999


@dataclass(frozen=True)
class Matrix:
    """`values` are in the model's unit, and `unit` is the file's."""

    values: Floats
    source: str
    unit: Unit
    #: Whether a key named the unit, which settles it whatever the values look like.
    is_unit_chosen: bool
    direction: str

    @property
    def description(self) -> str:
        return f"{self.source}, in {self.unit.name}, {self.direction}"


def read_matrix(
    quantity: Quantity, index: SiteIndex, options: SitesFile, faults: Faults, warnings: list[str]
) -> Matrix:
    """Its rows and columns are in the order of `index.ids`."""
    (path, sheet), chosen = options.matrix_file(quantity), options.unit(quantity)
    with (
        phase(f"Reading the {quantity.noun}"),
        open_tables(path, MAX_MATRIX_BYTES, sheet, options.encoding) as tables,
    ):
        layout = find_layout(tables, Wanted(quantity, chosen, options.column(quantity)), index)
        if options.column(quantity) and not (isinstance(layout, Long) and layout.header):
            raise InputError(
                f"{layout.table.source}: it has no headed column of values. "
                f"Set instance.{quantity.key}_column to null"
            )
        named = _unit_in_header(layout, quantity)
        cells = MatrixCells(layout.table, index, options.decimal, faults)
        cells.read(layout)
    source, unit = layout.table.source, chosen or named or quantity.own_unit
    values = cells.matrix
    had_values = _convert(values, unit)
    if np.isinf(values).sum() == values.size - len(values):
        raise InputError(f"{source}: {_why_no_roads(quantity, had_values)}")
    is_backwards, direction, doubt = _direction(layout)
    if is_backwards:
        values = np.ascontiguousarray(values.T)
    if _is_triangle(values):
        fix = "A blank means no road, so fill in both directions"
        faults.add(source, "only one triangle has values", fix=fix)
    notes = list(_notes(values, index))
    if doubt and not np.array_equal(values, values.T):
        notes.append(f"it was read {direction}, and the two directions differ. {doubt}")
    if not (chosen or named):
        notes += _other_unit_in_title(layout, quantity)
    warnings.extend(f"{source}: {note}." for note in notes)
    return Matrix(values, source, unit, chosen is not None, direction)


def _unit_in_header(layout: Square | Long, quantity: Quantity) -> Unit | None:
    if isinstance(layout, Long):
        return quantity.unit_named(layout.titles[2])
    corner, other = layout.corner, quantity.other
    if len(corner) > 1 and other.unit_named(corner) and not quantity.unit_named(corner):
        raise InputError(
            f"{layout.table.source}: its corner says {quoted(corner)}, so it holds {other.noun}, "
            f"not {quantity.noun}. Give it as instance.{other.key}"
        )
    return quantity.unit_named(corner)


def _other_unit_in_title(layout: Square | Long, quantity: Quantity) -> list[str]:
    """A title may mention a unit for another reason, so it earns only a warning."""
    corner = layout.corner if isinstance(layout, Square) else ""
    if len(corner) > 1 and quantity.other.is_named_by(corner) and not quantity.is_named_by(corner):
        return [f"it was read as {quantity.noun}, but its corner says {quoted(corner)}"]
    top = layout.header.number if layout.header else 0
    titles = [" ".join(filter(None, row.cells)) for row in layout.table.head if row.number < top]
    for title in (layout.table.sheet or "", *titles):
        unit = quantity.unit_named(title) or quantity.other.unit_named(title)
        if unit == quantity.own_unit:
            return []
        if unit and len(title) > 1:
            key = f"instance.{quantity.unit_key}"
            fix = f"set {key}={unit.name}" if unit in quantity.units else "give another matrix"
            own = quantity.own_unit.name
            return [f"it was read in {own}, but is titled {quoted(title)}. If that holds, {fix}"]
    return []


def _direction(layout: Square | Long) -> tuple[bool, str, str | None]:
    """Whether rows are destinations, the direction in words, and what to do if it is a guess."""
    if isinstance(layout, Square):
        side, is_sure = side_of_rows(layout.corner)
        words = "from each column to each row" if side == TO else "from each row to each column"
        right = "from \\ to" if side == TO else "to \\ from"
        fix = f"If that is backwards, write '{right}' in the corner, for {quoted(layout.corner)}"
        return side == TO, words, None if is_sure else fix
    if layout.header is None:
        return False, "from the first column to the second", None
    origin, target, _ = layout.titles
    sides = side_named(origin), side_named(target)
    is_sure = (side_named(origin, weakly=True), side_named(target, weakly=True)) == (FROM, TO)
    is_backwards = sides in ((TO, None), (None, FROM))
    origin, target = (target, origin) if is_backwards else (origin, target)
    fix = f"If {quoted(origin)} is not the origin, head the columns 'from' and 'to'"
    words = f"from column {quoted(origin)} to column {quoted(target)}"
    return is_backwards, words, None if is_sure else fix


def _convert(values: Floats, unit: Unit) -> bool:
    """In place. Returns whether there was any value but blanks and a code such as 99999.

    99,999 metres may be a real road, unless no other road is longer.
    """
    largest = max(row.max(initial=0, where=np.isfinite(row)) for row in values)
    code = largest if re.fullmatch("99999+", f"{largest:.0f}") else np.inf
    had_values = False
    for row in values:
        row[row == code] = np.inf
        had_values = had_values or np.isfinite(row).sum() > 1
        row[row >= NO_ROAD_FROM / min(unit.size, 1)] = np.inf
        if unit.size < 1:
            row /= round(1 / unit.size)  # 67,300 × 0.001 is not quite 67.3
        else:
            row *= unit.size
    return bool(had_values)


def _why_no_roads(quantity: Quantity, had_values: bool) -> str:
    if not had_values:
        return "every value is blank, or says that there is no road. Fill them in"
    small = min(quantity.units, key=lambda unit: unit.size).name
    return (
        f"this looks like {small}, as every value is {NO_ROAD_FROM:,} or over, which stands for "
        f"no road. Add instance.{quantity.unit_key}={small}"
    )


def _is_triangle(values: Floats) -> bool:
    roads_out = np.sort(np.isfinite(values).sum(axis=1))
    has_half = 2 * np.isinf(values).sum() == values.size - len(values)
    return bool(len(values) > 2 and has_half and (roads_out == np.arange(len(values)) + 1).all())


def _notes(values: Floats, index: SiteIndex) -> Iterator[str]:
    if no_roads := int(np.isinf(values).sum()):
        origin, target = divmod(int(np.argmax(np.isinf(values))), len(values))
        yield (
            f"no road (blank, inf, or {NO_ROAD_FROM:,} and over) for {no_roads:,} of "
            f"{values.size - len(values):,} pairs, such as {index.pair(origin, target)}"
        )
    if index.unknown:
        unknown = listed(map(quoted, index.unknown), 5)
        yield f"ignored, as they are not in the sites file: {unknown}"
    if index.respelled:
        spellings = (f"{quoted(a)} as {quoted(b)}" for a, b in index.respelled.items())
        yield f"ids were matched despite their spelling: {listed(spellings, 3)}"
