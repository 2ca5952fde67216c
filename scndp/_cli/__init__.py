"""The `scndp` command. Imports here are late, so that Ctrl-C is handled from the first moment."""

import gc
import os
import signal
import sys
import threading
from collections.abc import Sequence
from enum import IntEnum
from typing import NoReturn


class Exit(IntEnum):
    OK = 0
    FAULT = 1
    BAD_INPUT = 2
    INFEASIBLE = 3
    INTERRUPTED = 130


def main() -> NoReturn:
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGTERM, lambda *_: signal.raise_signal(signal.SIGINT))
    # A job gets the cores that `workers` gives it, and no hidden thread pools.
    for library in ("OPENBLAS", "OMP", "MKL"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    collect_garbage_rarely()
    status = run(sys.argv[1:])
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if any(thread.name == "compiler" for thread in threading.enumerate()):
        # The compiler cannot be stopped, and may crash if the interpreter shuts down under it.
        sys.stderr.flush()
        os._exit(status)
    gc.freeze()
    sys.exit(status)


def collect_garbage_rarely() -> None:
    """Imports and Hydra make many objects and little garbage, and looking for it slows them."""
    gc.set_threshold(100_000)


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
