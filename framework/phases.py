"""Lets slow work in any layer say what it is doing, and be stopped, with no terminal in it.

    with phase("Reading the history"):
        for row in counted(rows, total):
            ...

Whoever started the work decides, with `watched`, how a phase is shown and what stops it. Unwatched,
these calls do nothing. A thread that you start is unwatched, unless it runs in a copied context.
"""

import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import TypeVar

T = TypeVar("T")

_SECONDS_BETWEEN_UPDATES = 0.1


class Stopped(KeyboardInterrupt):
    """The work was asked to stop. Like Ctrl-C, it is not caught by `except Exception`."""


@dataclass(eq=False)
class Phase:
    label: str
    stoppable: bool = True
    started: float = field(default_factory=time.monotonic)
    #: The share that is done, if it is known.
    fraction: float | None = None
    detail: str = ""

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.started


@dataclass
class _Watch:
    stop: threading.Event
    tell: Callable[[str], None]
    #: Those under way, the outermost first.
    phases: list[Phase] = field(default_factory=list)


_watch: ContextVar[_Watch | None] = ContextVar("watch", default=None)


@contextmanager
def phase(label: str, *, stoppable: bool = True) -> Iterator[Phase]:
    """Name a step, such as "Reading the sites". It is shown only if it turns out to be slow.

    Nothing inside a phase that is not `stoppable` raises `Stopped`.
    """
    watch, new = _watch.get(), Phase(label, stoppable)
    phases = watch.phases if watch else []
    phases.append(new)
    try:
        check_stop()
        yield new
    finally:
        phases.remove(new)


def advance(done: float, total: float = 1.0) -> None:
    """Say how far the innermost phase has got. Raises `Stopped` if the work should stop."""
    if (watch := _watch.get()) and watch.phases and total:
        watch.phases[-1].fraction = min(1.0, done / total)
    check_stop()


def counted(items: Iterable[T], total: int | None = None) -> Iterator[T]:
    """`items`, with an `advance` before each."""
    total = len(items) if total is None and isinstance(items, Sized) else total
    for done, item in enumerate(items):
        advance(done, total or 0)
        yield item


def check_stop() -> None:
    watch = _watch.get()
    if watch and watch.stop.is_set() and all(each.stoppable for each in watch.phases):
        raise Stopped


def announce(text: str) -> None:
    """Tell the user at once, as of a wait that is known to be long."""
    if watch := _watch.get():
        watch.tell(text)


@contextmanager
def watched(
    stop: threading.Event, show: Callable[[Phase | None], None], tell: Callable[[str], None]
) -> Iterator[None]:
    """Setting `stop` stops the phases in this block, and `tell` gets what they announce.

    `show` gets the innermost phase ten times a second, or None if there is none. It is called from
    a thread of its own, so that a phase is shown even if it never calls `advance`.
    """
    watch, ended = _Watch(stop, tell), threading.Event()

    def keep_showing() -> None:
        while not ended.wait(_SECONDS_BETWEEN_UPDATES):
            show(next(iter(watch.phases[-1:]), None))
        show(None)

    thread = threading.Thread(target=keep_showing, name="progress", daemon=True)
    thread.start()
    token = _watch.set(watch)
    try:
        yield
    finally:
        _watch.reset(token)
        ended.set()
        thread.join()
