"""Rows of text cells, whatever kind of file they come from."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress, islice
from typing import NamedTuple

from scndp.framework import InputError
from scndp.problems.model.instance import MAX_SITES

#: A header is looked for in this many rows, not counting empty ones.
HEAD_ROWS = 50
BLOCK_ROWS = 20_000
#: Of a spreadsheet.
MAX_COLUMNS = 16_384


class Row(NamedTuple):
    """`number` is the one that a spreadsheet shows."""

    number: int
    cells: list[str]
    hidden: bool = False
    #: The positions of the cells that it shares with the rows above or below.
    merged: frozenset[int] = frozenset()

    def cell(self, position: int) -> str:
        return self.cells[position] if position < len(self.cells) else ""

    @property
    def is_empty(self) -> bool:
        return not any(cell.strip().strip("\x00\x1a") for cell in filter(None, self.cells))


@dataclass(frozen=True)
class Block:
    """Some columns of many rows. `uneven` are the rows left out, as their cells do not line up."""

    numbers: Sequence[int]
    columns: Sequence[list[str]]
    uneven: Sequence[int] = ()


class Table(ABC):
    """A sheet of a workbook, or a text file as split by one separator."""

    #: How messages name it.
    source: str
    sheet: str | None = None
    separator: str | None = None
    warning: str | None = None

    @abstractmethod
    def rows(self) -> Iterator[Row]:
        """The rows that are not empty, from the top, one at a time."""

    @cached_property
    def head(self) -> list[Row]:
        """The first rows. In a text file they stop at a fault, which a full read then raises."""
        rows: list[Row] = []
        try:
            rows.extend(islice(self.rows(), HEAD_ROWS))
        except InputError:
            if self.sheet is not None:
                raise
        return rows

    def rows_after(self, number: int) -> Iterator[Row]:
        return (row for row in self.rows() if row.number > number)

    def blocks(self, after: int, positions: Sequence[int], width: int) -> Iterator[Block]:
        """The columns at `positions`, below row `after`, of a table that is `width` cells wide."""
        rows = self.rows_after(after)
        while batch := list(islice(rows, BLOCK_ROWS)):
            yield block_of(batch, positions)


@dataclass(frozen=True)
class RowLimit:
    rows: int
    fix: str = ""

    def passed_by(self, source: str) -> InputError:
        cause = f"over {self.rows:,} rows, but the limit is {MAX_SITES:,} sites"
        return InputError(f"{source}: {cause}" + (f". {self.fix}" if self.fix else ""))


def filled_width(cells: Sequence[str]) -> int:
    """How many cells there are, up to the last one that holds anything."""
    return next(compress(range(len(cells), 0, -1), reversed(cells)), 0)


def block_of(rows: Sequence[Row], positions: Iterable[int], uneven: Sequence[int] = ()) -> Block:
    columns = [[row.cell(position) for row in rows] for position in positions]
    return Block([row.number for row in rows], columns, uneven)
