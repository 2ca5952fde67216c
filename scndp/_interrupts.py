"""What Ctrl-C does while there is work that must not be lost."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager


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


def stopping_on_ctrl_c(stop: threading.Event) -> AbstractContextManager[None]:
    """Ctrl-C only sets `stop`."""
    return handling_ctrl_c(stop.set)


def giving_up_on_second_ctrl_c(stop: threading.Event) -> AbstractContextManager[None]:
    """Ctrl-C sets `stop`, and raises `KeyboardInterrupt` if it was already set."""

    def handler() -> None:
        if stop.is_set():
            raise KeyboardInterrupt
        stop.set()

    return handling_ctrl_c(handler)
