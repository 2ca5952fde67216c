"""A clock that is cheap enough to read at every move."""

import time
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import lower_builtin, type_callable


def ticks() -> int:
    """The processor's own counter, in no fixed unit. It stays 0 on a processor that has none."""
    return time.perf_counter_ns()  # only with NUMBA_DISABLE_JIT=1


def _read_counter(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind = ir.FunctionType(ir.IntType(64), [])
    counter = cgutils.get_or_insert_function(builder.module, kind, "llvm.readcyclecounter")
    return builder.call(counter, [])


type_callable(ticks)(lambda _: lambda: types.int64)
lower_builtin(ticks)(_read_counter)
