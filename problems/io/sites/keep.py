"""`instance.keep`: which rows to keep, by their values in any column of the file."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from scndp.framework import InputError
from scndp.problems.io.sites.headers import Header, positions_titled, titles_in
from scndp.problems.io.tables.cells import clean, folded
from scndp.problems.io.tables.table import Row
from scndp.problems.model.wording import listed, quoted


class Keep:
    """A row must have, in each of the columns that are named, one of the values named for it."""

    def __init__(self, header: Header, conditions: Sequence[str]) -> None:
        self._header = header
        self._wanted: defaultdict[int, dict[str, str]] = defaultdict(dict)
        self._seen: defaultdict[int, Counter[str]] = defaultdict(Counter)
        for condition in conditions:
            position, value = self._parsed(condition)
            self._wanted[position][_key(value)] = value

    @property
    def positions(self) -> list[int]:
        return list(self._wanted)

    def __call__(self, row: Row) -> bool:
        for position in self._wanted:
            self._seen[position][clean(row.cell(position))] += 1
        return all(_key(row.cell(p)) in values for p, values in self._wanted.items())

    def absent_values(self) -> Iterator[str]:
        """Once every row has been seen: the values that none has, which may be misspelled."""
        for position, values in self._wanted.items():
            seen = self._seen[position]
            keys = set(map(_key, seen))
            if absent := [quoted(value) for key, value in values.items() if key not in keys]:
                yield (
                    f"no row has {listed(absent)} in column "
                    f"{quoted(clean(self._header.row.cells[position]))} (instance.keep); it has "
                    f"{listed(quoted(value) for value, _ in seen.most_common())}"
                )

    def _parsed(self, condition: str) -> tuple[int, str]:
        """A header may hold a colon itself, as OpenStreetMap's 'addr:city' does."""
        row = self._header.row
        for sign in reversed(list(re.finditer("[:=]", condition))):
            title, value = condition[: sign.start()], condition[sign.end() :]
            if title and (positions := positions_titled(row, title)):
                return positions[0], value
        raise InputError(
            f"{self._header.table.source}: instance.keep takes HEADER:VALUE, but "
            f"{quoted(condition)} starts with none of the headers: {titles_in(row)}"
        )


def _key(value: str) -> str:
    """Case and accents do not count, and 1 is 1.0, but A+ is not A-."""
    text = re.sub(r"^(\d+)[.,]0$", r"\1", clean(value))
    return "".join(folded(char) or char for char in text)
