"""What the user sees. Results go to standard output; progress and messages to standard error."""

import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from rich import box
from rich.console import Console
from rich.table import Table

from scndp._cli.summary import summary_blocks
from scndp._outcome import Outcome
from scndp._tables import Block, Grid
from scndp.framework import Progress

if TYPE_CHECKING:
    from rich.progress import Progress as Bar

#: Control characters, and those that reorder the text around them.
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_SECONDS_BETWEEN_LINES = (1.0, 30.0)


def note(text: str) -> None:
    _write(sys.stderr, text)


def warn(text: str) -> None:
    note(f"Warning: {text}")


def error(text: str) -> None:
    note(f"Error: {text}")


def show(*blocks: Block) -> None:
    for block in blocks:
        _write(sys.stdout, _drawn(block) if isinstance(block, Grid) else block)


def _as_text(text: str) -> str:
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)


def _write(stream: TextIO, text: str) -> None:
    encoding = stream.encoding or "utf-8"
    line = _as_text(text).encode(encoding, "backslashreplace").decode(encoding) + "\n"
    with suppress(OSError):  # a closed pipe or terminal must not cost the plan
        stream.write(line)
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


class Display:
    """The display of a job that has the terminal to itself."""

    def __init__(self) -> None:
        self._label = ""
        self._bar: Bar | None = None
        self._next_line = 0.0

    def warn(self, text: str) -> None:
        warn(text)

    def error(self, text: str) -> None:
        error(text)

    def reading(self, lines: Sequence[str]) -> None:
        """What the reader made of the user's files."""
        if lines:
            note("\n  ".join(["What was read:", *lines]))

    def compiling(self) -> None:
        note("Compiling the search kernels. This happens once, and takes up to a minute.")

    def bounding(self, seconds: float) -> None:
        self._close_bar()
        note(f"Looking for a lower bound, for up to {seconds:g} s.")

    @contextmanager
    def searching(self, algorithm: str, instance: str) -> Iterator[None]:
        self._label = _as_text(f"{algorithm} on {instance}")
        try:
            yield
        finally:
            self._close_bar()

    def progress(self, progress: Progress) -> None:
        cost = progress.best_cost
        best = "no feasible plan yet" if cost is None else f"best cost {cost:,.2f}"
        state = f"{progress.seconds:.1f} s, {best}"
        if sys.stderr.isatty():
            self._bar = self._bar or _started_bar(self._label)
            task = self._bar.task_ids[0]
            total = 1.0 if progress.fraction else None
            self._bar.update(task, total=total, completed=progress.fraction, state=state)
            self._bar.refresh()
        elif progress.seconds >= self._next_line:
            least, most = _SECONDS_BETWEEN_LINES
            self._next_line = progress.seconds + min(most, max(least, progress.seconds / 2))
            note(f"{self._label}: {state}")

    def summary(
        self,
        outcome: Outcome,
        folder: Path,
        files: Sequence[str],
        tracking: str | None,
    ) -> None:
        names = [name for name in files if "/" not in name]
        show(*summary_blocks(outcome), f"Results: {folder}", f"  {', '.join(names)}")
        if tracking:
            show(tracking)

    def _close_bar(self) -> None:
        if self._bar is not None:
            self._bar.stop()
            self._bar = None


def _started_bar(label: str) -> "Bar":
    from rich import progress

    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TextColumn("{task.fields[state]}", markup=False),
        console=Console(stderr=True),
        auto_refresh=False,
        transient=True,
    )
    bar.add_task(label, total=None, state="")
    bar.start()
    return bar


class JobLine(Display):
    """The display of a job in a sweep: a line when it ends, which `message` keeps."""

    def __init__(self, label: str) -> None:
        super().__init__()
        self.label = label
        self.message = ""

    def warn(self, text: str) -> None:
        warn(f"{self.label}: {text}")

    def error(self, text: str) -> None:
        self.message = text
        error(f"{self.label}: {text}")

    def reading(self, lines: Sequence[str]) -> None:
        pass

    def bounding(self, seconds: float) -> None:
        pass

    def progress(self, progress: Progress) -> None:
        pass

    def summary(
        self,
        outcome: Outcome,
        folder: Path,
        files: Sequence[str],
        tracking: str | None,
    ) -> None:
        seconds = f" in {outcome.result.seconds:.1f} s" if outcome.result else ""
        ending = ", interrupted" if outcome.result and outcome.result.interrupted else ""
        # More trucks also cut today's waste, so a sweep over them misleads without this figure.
        if outcome.current_system and outcome.instance.model.is_perishable:
            ending += f"; current system {outcome.current_system.cost.total:,.2f}"
        show(f"{self.label}: {outcome.status}, cost {outcome.cost.total:,.2f}{seconds}{ending}")
