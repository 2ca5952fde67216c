"""Lets a kernel call a function that is compiled later, by its address."""

import ctypes
from typing import Any

from llvmlite import ir
from numba.core import types
from numba.extending import lower_builtin, type_callable

#: Of a trip's km, minutes, load and stops.
TripFunction = ctypes.CFUNCTYPE(ctypes.c_double, *[ctypes.c_double] * 3, ctypes.c_int64)
TRIP_SIGNATURE = types.float64(*[types.float64] * 3, types.int64)


def call_at(address: int, km: float, minutes: float, load: float, stops: int) -> float:
    """The value of the `TripFunction` at `address`."""
    value: float = TripFunction(int(address))(km, minutes, load, stops)  # with NUMBA_DISABLE_JIT=1
    return value


def _call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind = ir.FunctionType(ir.DoubleType(), [each.type for each in arguments[1:]])
    return builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), arguments[1:])


type_callable(call_at)(lambda _: lambda address, km, minutes, load, stops: types.float64)
lower_builtin(call_at, types.int64, *TRIP_SIGNATURE.args)(_call)
