"""The decorators that turn Python functions into kernels, and the loading of their code."""

import ctypes
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, get_type_hints

import numba
from llvmlite import binding, ir
from numba.core import codegen, compiler, event, types
from numba.core.registry import cpu_target
from numba.core.typing import templates
from numba.extending import lower_builtin

from scndp.framework.compiling import compiled, is_cached
from scndp.problems.search.kernels.runtime.structs import numba_type

Function = TypeVar("Function", bound=Callable[..., Any])

#: A change in any of these files compiles every kernel anew.
_SOURCES = tuple(Path(__file__).parent.parent.rglob("*.py"))
#: Kernels own no memory, so they need no reference counting; nor do they raise.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
#: Each `shared` kernel, with the slot in which its callers find its address.
_shared: list[tuple[Any, ctypes.c_void_p]] = []


def kernel(function: Function, forceinline: bool = False) -> Function:
    """A function that only other kernels call, with exactly its annotated types.

    It becomes machine code only as part of an entry. With `njit` every level of the call tree is
    optimised and assembled again, which takes several times as long.
    """

    @cache
    def lowered(context: Any) -> Any:
        flags = compiler.Flags()
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        flags.error_model, flags.forceinline = "numpy", forceinline
        library = _UnoptimisedLibrary(context.codegen(), function.__name__)
        typed, typing = _signature(function), context.typing_context
        return compiler.compile_extra(
            typing, context, function, typed.args, typed.return_type, flags, {}, library
        )

    def lower_call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        result = lowered(cpu_target.target_context)
        context.add_linking_libs([result.library])
        return context.call_internal(builder, result.fndesc, signature, arguments)

    return _callable_by_kernels(function, lower_call)


def shared(function: Function) -> Function:
    """A large kernel that has machine code of its own, so that several entries need no copy each.

    It takes no `Table`, and is never inlined.
    """
    slot, symbol = ctypes.c_void_p(), f"{function.__module__}.{function.__name__}"
    binding.add_symbol(symbol, ctypes.addressof(slot))
    _shared.append((compiled(function, _SOURCES, **_OPTIONS), slot))

    def lower_call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        convention, module = context.call_conv, builder.module
        pointer = convention.get_function_type(signature.return_type, signature.args).as_pointer()
        callee = builder.load(
            module.globals.get(symbol) or ir.GlobalVariable(module, pointer, symbol)
        )
        return convention.call_function(
            builder, callee, signature.return_type, signature.args, arguments
        )[1]

    return _callable_by_kernels(function, lower_call)


def _callable_by_kernels(function: Function, lower_call: Callable[..., Any]) -> Function:
    class Typing(templates.AbstractTemplate):
        key = function

        def generic(self, arguments: Any, keywords: Any) -> Any:
            return _signature(function)

    templates.infer_global(function, types.Function(Typing))
    lower_builtin(function, types.VarArg(types.Any))(lower_call)
    return function


def inline(function: Function) -> Function:
    """A short kernel on a hot path."""
    return kernel(function, forceinline=True)


def entry(function: Function) -> Function:
    """A kernel that Python calls. It releases the GIL, and is cached on disk."""
    return compiled(function, _SOURCES, prepare=_load_shared, **_OPTIONS)


def _load_shared() -> None:
    for dispatcher, slot in _shared:
        if slot.value is None:
            load(dispatcher)
            (result,) = dispatcher.overloads.values()
            slot.value = result.library.get_pointer_to_function(result.fndesc.llvm_func_name)


def load(*entries: Any) -> None:
    """Compile entries now, or read them from the cache."""
    for each in entries:
        if not numba.config.DISABLE_JIT and not each.signatures:
            each.compile(_signature(each.py_func))
            each.disable_compile()


@contextmanager
def on_compile(callback: Callable[[], None]) -> Iterator[None]:
    """Call `callback` once if something has to be compiled, as opposed to read from the cache."""
    with event.install_listener("numba:compile", _FirstCompilation(callback)):
        yield


@cache
def _signature(function: Callable[..., Any]) -> Any:
    *arguments, result = map(numba_type, get_type_hints(function).values())
    return result(*arguments)


class _UnoptimisedLibrary(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _FirstCompilation(event.Listener):
    def __init__(self, callback: Callable[[], None]) -> None:
        self._pending = [callback]

    def on_start(self, started: Any) -> None:
        # A user's own methods are compiled in every run, and take only seconds.
        if self._pending and is_cached(started.data["dispatcher"]):
            self._pending.pop()()

    def on_end(self, _: object) -> None:
        pass
