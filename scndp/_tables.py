"""Text and tables, before they are drawn for a terminal or written to a file."""

from collections.abc import Sequence
from typing import NamedTuple


class Grid(NamedTuple):
    """The first `text_columns` columns hold text, and the rest figures."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1


Block = str | Grid
