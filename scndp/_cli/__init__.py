"""The `scndp` command. Imports here are late, so that Ctrl-C is handled from the first moment."""

import gc
import io
import os
import signal
import sys
import threading
from collections.abc import Sequence
from typing import Any, NoReturn

from scndp._jobs import Exit


def main() -> NoReturn:
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGTERM, lambda *_: signal.raise_signal(signal.SIGINT))
    # A job gets the cores that `workers` gives it, and no hidden thread pools.
    for library in ("OPENBLAS", "OMP", "MKL"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    set_up_process()
    status = run(sys.argv[1:])
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if any(thread.name.startswith("compiler") for thread in threading.enumerate()):
        sys.stderr.flush()
        os._exit(status)  # the compiler cannot be stopped, and the interpreter would wait for it
    gc.freeze()
    sys.exit(status)


def set_up_process() -> None:
    # Imports and Hydra make many objects and little garbage, and looking for it slows them.
    gc.set_threshold(100_000)
    for number, name in enumerate(("stdout", "stderr"), start=1):
        stream = getattr(sys, name)
        if stream is None:  # closed, so the next file to be opened would get what is printed
            os.dup2(os.open(os.devnull, os.O_WRONLY), number)
            os.set_inheritable(number, True)
        elif stream.isatty() or stream is not getattr(sys, f"__{name}__"):
            continue
        raw, encoding = _Unfailing(number, "w", closefd=False), stream and stream.encoding
        text = io.TextIOWrapper(io.BufferedWriter(raw), encoding, "backslashreplace", None, True)
        setattr(sys, name, text)


class _Unfailing(io.FileIO):
    """Drops what cannot be written, as to a pipe that `head` has closed, whoever prints it."""

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError:
            return len(data)


def run(arguments: Sequence[str]) -> int:
    """Run the command in this process, and return its exit status."""
    try:
        from scndp._cli.app import run_app
        from scndp._cli.argparse_fix import allow_lazy_help_texts

        allow_lazy_help_texts()
        return run_app(arguments)
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return Exit.INTERRUPTED
