"""Compiles functions with numba, and keeps their machine code on disk.

Numba's own cache goes stale when a callee in another file changes, crashes on a damaged file or a
full disk, ignores a read-only folder, and has an index that processes overwrite for each other.
This one has no index. Each compiled function is one file, whose name is a hash of everything that
it depends on, and which starts with a checksum. If that file cannot be read or written, the
function is just compiled again.
"""

import hashlib
import inspect
import logging
import pickle
import sys
import uuid
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite
import numba
from numba.core import caching, compiler, serialize

from scndp.framework.cache import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

_CHECKSUM_BYTES = hashlib.sha256().digest_size


def compiled(
    function: Function,
    sources: Iterable[Path] = (),
    prepare: Callable[[], None] | None = None,
    **options: Any,
) -> Function:
    """`numba.njit(nogil=True, **options)`, cached until the function's file or `sources` change.

    `sources` are the other files whose functions or constants it uses. `prepare` is called before
    its code is loaded or compiled.
    """
    dispatcher = numba.njit(nogil=True, **options)(function)
    if not numba.config.DISABLE_JIT:
        files = frozenset({Path(inspect.getfile(function)), *sources})
        dispatcher._cache = _DiskCache(
            function, _hash_of(files), prepare, options.get("_nrt", True)
        )
    return cast(Function, dispatcher)


def is_cached(dispatcher: Any) -> bool:
    """Whether `compiled` made it."""
    return isinstance(getattr(dispatcher, "_cache", None), _DiskCache)


@cache
def _hash_of(files: frozenset[Path]) -> str:
    return hashlib.sha256(b"".join(sorted(file.read_bytes() for file in files))).hexdigest()[:16]


class _DiskCache(caching.NullCache):  # type: ignore[misc]
    """A dispatcher calls `load_overload` before it compiles, and `save_overload` after."""

    def __init__(
        self,
        function: Function,
        source_hash: str,
        prepare: Callable[[], None] | None,
        uses_memory: bool,
    ) -> None:
        self._folder = cache_folder(f"kernels-{source_hash}")
        self._function, self._prepare, self._uses_memory = function, prepare, uses_memory

    def load_overload(self, signature: Any, context: Any) -> Any:
        if self._prepare:
            self._prepare()
        try:
            content = self._file(signature, context.codegen()).read_bytes()
        except OSError:
            return None
        checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        if checksum != hashlib.sha256(payload).digest():
            return None
        if self._uses_memory:
            context.refresh()  # starts numba's memory manager, but is slow
        try:
            return compiler.CompileResult._rebuild(context, *pickle.loads(payload))
        except Exception:  # such as a type whose class has since moved
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals:
            return  # it holds addresses that are valid only in this process
        payload = serialize.dumps(result._reduce())
        file = self._file(signature, result.codegen)
        partial = file.with_suffix(f".{uuid.uuid4().hex[:8]}.tmp")
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            partial.write_bytes(hashlib.sha256(payload).digest() + payload)
            partial.replace(file)
        except OSError as error:
            _warn_once(self._folder.parent, error.strerror)
        finally:
            with suppress(OSError):
                partial.unlink()

    def _file(self, signature: Any, codegen: Any) -> Path:
        function = self._function
        name = function.__module__, function.__qualname__, function.__code__.co_firstlineno
        versions = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__
        key = repr((name, signature, codegen.magic_tuple(), versions))
        digest = hashlib.sha256(key.encode()).hexdigest()[:16]
        return self._folder / f"{function.__name__}-{digest}.nbc"


@cache
def _warn_once(folder: Path, reason: str | None) -> None:
    logging.getLogger(__name__).warning(
        "Compiled code cannot be kept in %s (%s), so the next run will compile it again. "
        "Make room there, or set NUMBA_CACHE_DIR to another folder.",
        folder,
        reason,
    )
