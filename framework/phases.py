"""Lets slow work in any layer say what it is doing, and be stopped, with no terminal in it.

    with phase("Reading the history"):
        for row in counted(rows, total):
            ...

Whoever started the work decides, with `watched`, how a phase is shown and what stops it. Unwatched,
nothing is shown or stopped. A new thread is unwatched, unless it runs in a copied context.
"""

import logging
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import TypeVar

T = TypeVar("T")

_SECONDS_BETWEEN_UPDATES = 0.1
#: A phase that ends sooner is not worth showing, unless it has a detail.
_QUICK_SECONDS = 1.0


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
    stop: threading.Event = field(default_factory=threading.Event)
    show: Callable[[Phase | None], None] | None = None
    tell: Callable[[str], None] = logging.getLogger("scndp").warning
    #: Those under way, the outermost first.
    phases: list[Phase] = field(default_factory=list)
    lock: threading.Lock = field(default_factory=threading.Lock)

    def update(self) -> None:
        with self.lock:
            if self.show:
                slow = [
                    each for each in self.phases if each.detail or each.seconds > _QUICK_SECONDS
                ]
                self.show(slow[-1] if slow else None)


_watch: ContextVar[_Watch | None] = ContextVar("watch", default=None)


@contextmanager
def phase(label: str, *, stoppable: bool = True) -> Iterator[Phase]:
    """Name a step, such as "Reading the sites". It is shown only if it turns out to be slow.

    Nothing inside a phase that is not `stoppable` raises `Stopped`.
    """
    watch, new = _watch.get() or _Watch(), Phase(label, stoppable)
    watch.phases.append(new)
    try:
        yield new
        if new.detail:
            watch.update()
    finally:
        watch.phases.remove(new)
        watch.update()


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


def in_stoppable_phase() -> bool:
    watch = _watch.get()
    return bool(watch and watch.phases and all(each.stoppable for each in watch.phases))


def stop_event() -> threading.Event:
    """For work that ends gracefully when asked, as a search does."""
    return (_watch.get() or _Watch()).stop


def announce(text: str) -> None:
    """Tell the user at once, as of a wait that is known to be long. Unwatched, it is logged."""
    (_watch.get() or _Watch()).tell(text)


@contextmanager
def watched(
    stop: threading.Event,
    show: Callable[[Phase | None], None] | None = None,
    tell: Callable[[str], None] = _Watch.tell,
) -> Iterator[None]:
    """Setting `stop` stops the phases in this block, and `tell` gets what they announce.

    `show` gets the innermost slow phase ten times a second, or None if there is none. A thread of
    its own calls it, so that a phase is shown even if it never calls `advance`.
    """
    watch, ended = _Watch(stop, show, tell), threading.Event()

    def keep_showing() -> None:
        while not ended.wait(_SECONDS_BETWEEN_UPDATES):
            watch.update()

    if show:
        threading.Thread(target=keep_showing, name="progress", daemon=True).start()
    token = _watch.set(watch)
    try:
        yield
    finally:
        _watch.reset(token)
        ended.set()
        with watch.lock:
            watch.show = None  # an abandoned thread may still be in a phase
            if show:
                show(None)
