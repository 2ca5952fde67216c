"""What the user sees. Results go to standard output; progress and messages to standard error."""

import re
import shutil
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

from rich import box
from rich.console import Console
from rich.table import Table

from scndp._jobs.stopping import handling_ctrl_c, stop_on_ctrl_c
from scndp._tables import Block, Grid
from scndp.framework.phases import Phase, watched

#: Control characters, and those that reorder the text around them.
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_SECONDS_BETWEEN_LINES = (1.5, 30.0)
_BAR_WIDTH = 20


def note(text: str) -> None:
    _write(sys.stderr, _as_text(text) + "\n")


def warn(text: str) -> None:
    note(f"Warning: {text}")


def error(text: str) -> None:
    note(f"Error: {text}")


def show(*blocks: Block) -> None:
    for block in blocks:
        _write(sys.stdout, _as_text(_drawn(block) if isinstance(block, Grid) else block) + "\n")


@contextmanager
def watching(
    label: str = "", stop: threading.Event | None = None, poll: Callable[[], bool] = bool
) -> Iterator[None]:
    """Show the block's phases, and stop it on Ctrl-C or once `poll` is true.

    A job of a sweep has a `label`. It shares the terminal, so it gets lines and never a bar.
    """
    display, stop = _Display(label), stop or threading.Event()

    def update(phase: Phase | None) -> None:
        if poll():
            stop.set()
        display.show(phase)

    with watched(stop, update, display.tell), handling_ctrl_c(stop_on_ctrl_c):
        yield


class _Display:
    def __init__(self, label: str) -> None:
        self._prefix = f"{label}: " if label else ""
        self._has_bar = not label and sys.stderr.isatty()
        self._width_drawn = 0
        self._next_line = time.monotonic() + _SECONDS_BETWEEN_LINES[0] * bool(label)

    def tell(self, text: str) -> None:
        self._draw("")
        note(self._prefix + text)

    def show(self, phase: Phase | None) -> None:
        if phase is None:
            return self._draw("")
        fraction, seconds = phase.fraction, phase.seconds
        parts = (f"{seconds:.1f} s", "" if fraction is None else f"{fraction:.0%}", phase.detail)
        state = ", ".join(filter(None, parts))
        if self._has_bar:
            mark = "━" if sys.stderr.encoding.lower().startswith("utf") else "#"
            bar = (
                "" if fraction is None else (mark * round(fraction * _BAR_WIDTH)).ljust(_BAR_WIDTH)
            )
            self._draw(" ".join(_as_text(phase.label).split()) + f" {bar} {state}")
        elif time.monotonic() >= self._next_line:
            least, most = _SECONDS_BETWEEN_LINES
            self._next_line = time.monotonic() + min(most, max(least, seconds / 20))
            note(f"{self._prefix}{phase.label}: {state}")

    def _draw(self, line: str) -> None:
        """In place of the last one. The end of a long line is the part that changes."""
        if line or self._width_drawn:
            line = line[1 - shutil.get_terminal_size().columns :]
            _write(sys.stderr, f"\r{line.ljust(self._width_drawn)}\r")
            self._width_drawn = len(line)


def _as_text(text: str) -> str:
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)


def _write(stream: TextIO, text: str) -> None:
    encoding = stream.encoding or "utf-8"
    with suppress(OSError):  # a closed terminal must not cost the plan
        stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
        stream.flush()


def _drawn(grid: Grid) -> str:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for number, header in enumerate(grid.header):
        justify = "left" if number < grid.text_columns else "right"
        table.add_column(header, justify=justify, overflow="fold")  # type: ignore[arg-type]
    for row in grid.rows:
        table.add_row(*(" ".join(_as_text(cell).split()) for cell in row))
    width = None if sys.stdout.isatty() else 1000
    console = Console(markup=False, emoji=False, highlight=False, color_system=None, width=width)
    with console.capture() as capture:
        console.print(table)
    return "".join(f"\n{line.rstrip()}" for line in capture.get().splitlines()) + "\n"
