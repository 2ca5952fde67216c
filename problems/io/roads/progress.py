"""Tells the user, on standard error, that slow work on the roads goes on."""

import sys
import time
from contextlib import suppress

_FIRST_SECONDS, _MOST_SECONDS = 3.0, 60.0


def say(text: str) -> None:
    with suppress(OSError, UnicodeError):  # a closed pipe or an odd terminal must not stop the work
        print(text, file=sys.stderr, flush=True)


class Progress:
    """Silent for quick work. Lines come more rarely as the work goes on."""

    def __init__(self) -> None:
        self._start, self._due = time.monotonic(), _FIRST_SECONDS

    def update(self, text: str) -> None:
        seconds = time.monotonic() - self._start
        if seconds >= self._due:
            self._due = seconds + min(seconds, _MOST_SECONDS)
            say(f"{text}, after {seconds:.0f} s")
