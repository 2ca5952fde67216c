"""The one way to stop a job: its `stop` event, which Ctrl-C, a sweep or a caller sets."""

import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar, copy_context
from typing import TypeVar

from scndp.framework.phases import Stopped, announce, in_stoppable_phase, phase, stop_event

T = TypeVar("T")

#: A sweep sets this, so that one job compiles and the others load what it has cached.
compile_lock: ContextVar[Callable[[], AbstractContextManager[object]]] = ContextVar("compile_lock")
#: How long work that is asked to stop gets to end by itself.
_SECONDS_TO_END = 2.0
_COMPILING = "Compiling the kernels that are not kept yet. This takes up to a minute."


@contextmanager
def handling_ctrl_c(handler: Callable[[], None]) -> Iterator[None]:
    """Call `handler` on Ctrl-C, in place of raising `KeyboardInterrupt`."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGINT, lambda *_: handler())
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)


def stop_on_ctrl_c() -> None:
    """A job's handler. A phase that is not stoppable is given up only on a second Ctrl-C."""
    is_second = stop_event().is_set()
    stop_event().set()
    if is_second or in_stoppable_phase():
        raise KeyboardInterrupt


def uninterrupted() -> AbstractContextManager[None]:
    """For work that must not be lost: however often Ctrl-C comes, it only sets the event."""
    return handling_ctrl_c(stop_event().set)


def compiling(label: str, work: Callable[[], T]) -> T:
    """Run `work` in a thread, which a stop can leave behind: the compiler cannot be interrupted."""

    def announced() -> T:
        from scndp.problems.search.kernels.runtime.jit import on_compile

        with compile_lock.get(nullcontext)(), on_compile(lambda: announce(_COMPILING)):
            return work()

    stop, pool = stop_event(), ThreadPoolExecutor(1, "compiler")
    try:
        with phase(label):
            future = pool.submit(copy_context().run, announced)
            while not (future.done() or stop.is_set()):
                wait([future], 0.1)
            if wait([future], _SECONDS_TO_END).not_done:
                raise Stopped
    except KeyboardInterrupt:
        stop.set()
        pool.shutdown(wait=False)
        raise
    pool.shutdown()
    return future.result()
