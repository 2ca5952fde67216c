"""CSV and TSV files, read a piece at a time."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import TextIO

from scndp.framework import InputError
from scndp.framework.phases import check_stop
from scndp.problems.io.tables.encoding import detect_encoding
from scndp.problems.io.tables.table import HEAD_ROWS, Block, Row, Table, block_of
from scndp.problems.io.tables.text import label
from scndp.problems.model.instance import MAX_SITES

MAX_LINE_CHARACTERS = 500_000
_SEPARATORS = ",;\t|"
_UNUSUAL_SIGN = re.compile(r"""[^\w .,;\t|"'()+\-\x00]""")
_SAMPLE_CHARACTERS = 100_000
_BLOCK_CHARACTERS = 250_000
#: No row of a matrix ends in more blank cells than this.
_LEAST_PADDING = MAX_SITES


def delimited_tables(path: Path, code_page: str | None) -> list[Table]:
    """The file under each likely separator. Its reader takes the one that shows a header."""
    encoding, warning = detect_encoding(path, code_page)
    separators = [*_SEPARATORS, *_unusual_separators(path, encoding)]
    return [_Delimited(path, encoding, separator, warning) for separator in separators]


def _unusual_separators(path: Path, encoding: str) -> list[str]:
    """Signs such as ~ or ^ that most of the first lines have equally often, and at least twice."""
    with path.open(encoding=encoding, errors="replace") as stream:
        lines = [line for line in stream.read(_SAMPLE_CHARACTERS).split("\n") if line.strip()]
    patterns = Counter(
        pattern for line in lines for pattern in Counter(_UNUSUAL_SIGN.findall(line)).items()
    )
    return [
        sign
        for (sign, each_line), line_count in patterns.most_common(3)
        if each_line >= 2 and 2 * line_count > len(lines)
    ]


class _Delimited(Table):
    separator: str

    def __init__(self, path: Path, encoding: str, separator: str, warning: str | None) -> None:
        self.source, self.separator, self.warning = label(path), separator, warning
        self._path, self._encoding = path, encoding
        sign = re.escape(separator)
        self._padding = self._common_padding()
        self._number_between = re.compile(rf"{sign} ?-?\d[\d.,]*[{sign}\n]")

    def rows(self) -> Iterator[Row]:
        with self._open() as stream:
            yield from (row for row in self._parse(self._lines(stream), 0) if not row.is_empty)

    def blocks(self, after: int, positions: Sequence[int], width: int) -> Iterator[Block]:
        with self._open() as stream:
            lines = self._lines(stream)
            done = sum(1 for _ in zip(range(after), self._parse(lines, 0), strict=False))
            while text := stream.read(_BLOCK_CHARACTERS):
                text += next(lines, "")
                if text.count('"') % 2:  # a quoted cell goes on
                    text += _up_to_closing_quote(lines)
                text = text.removesuffix("\n") + "\n"
                if block := self._split_at_once(text, done, positions, width):
                    done += len(block.numbers)
                    yield block
                    continue
                rows = list(self._parse((line + "\n" for line in text.split("\n")[:-1]), done))
                done += len(rows)
                yield _lined_up([row for row in rows if not row.is_empty], positions, width)

    def _split_at_once(
        self, text: str, done: int, positions: Sequence[int], width: int
    ) -> Block | None:
        """Several times faster than row by row, for lines that each hold a row of equal length."""
        count = text.count("\n")
        numbers = range(done + 1, done + count + 1)
        if '"' in text:
            with suppress(csv.Error):
                lines = text.split("\n")[:-1]
                rows = list(csv.reader(lines, delimiter=self.separator, skipinitialspace=True))
                if len(rows) == count and set(map(len, rows)) == {width}:
                    return Block(numbers, [[row[p] for row in rows] for p in positions])
            return None
        cells = text.replace("\n", f"{self.separator}\n{self.separator}").split(self.separator)[:-1]
        if len(cells) != count * (width + 1) or cells[width :: width + 1].count("\n") != count:
            return None
        columns = [cells[position :: width + 1] for position in positions]
        return Block(numbers, columns)

    def _common_padding(self) -> str:
        """The separators that pad the first lines, as after a stray cell far to the right."""
        counts = []
        with self._open() as stream, suppress(InputError):
            for line in islice(self._lines(stream), HEAD_ROWS):
                if text := line.rstrip("\n"):
                    counts.append(len(text) - len(text.rstrip(self.separator)))
        return self.separator * min((n for n in counts if n > _LEAST_PADDING), default=0)

    def _open(self) -> TextIO:
        return self._path.open(encoding=self._encoding, errors="replace")

    def _lines(self, stream: TextIO) -> Iterator[str]:
        while line := stream.readline(MAX_LINE_CHARACTERS + 1):
            if len(line) > MAX_LINE_CHARACTERS:
                raise InputError(
                    f"{self.source}: a line is over the limit of {MAX_LINE_CHARACTERS:,} characters"
                )
            check_stop()
            yield line

    def _parse(self, lines: Iterator[str], done: int) -> Iterator[Row]:
        if self._padding:
            lines = (line.removesuffix("\n").removesuffix(self._padding) + "\n" for line in lines)
        reader = csv.reader(lines, delimiter=self.separator, skipinitialspace=True)
        lines_read = 0
        try:
            for cells in reader:
                if reader.line_num > lines_read + 1 and self._swallowed_rows(cells):
                    raise csv.Error
                done, lines_read = done + 1, reader.line_num
                yield Row(done, cells)
        except csv.Error:
            raise InputError(
                f'{self.source}: row {done + 1} opens a quote (") that it does not close, '
                "or has a cell that is far too long"
            ) from None

    def _swallowed_rows(self, cells: list[str]) -> bool:
        """Whether a cell of several lines is really the rows that follow a stray quote."""
        return any(
            "\n" in cell.strip()
            and cell.count(self.separator) >= len(cells) - 1
            and self._number_between.search(cell)
            for cell in cells
        )


def _up_to_closing_quote(lines: Iterator[str]) -> str:
    text = ""
    for line in lines:
        text += line
        if line.count('"') % 2 or len(text) > _BLOCK_CHARACTERS:
            break
    return text


def _lined_up(rows: list[Row], positions: Sequence[int], width: int) -> Block:
    needed = max(positions) + 1
    even, uneven = [], []
    for row in rows:
        if len(row.cells) == 1:
            continue  # a footnote; or a row that was cut short, whose pair is then missed
        if len(row.cells) < needed or any(map(str.strip, row.cells[width:])):
            uneven.append(row.number)
        else:
            even.append(row)
    return block_of(even, positions, uneven)
