"""Keeps a table's entries on disk, beside the compiled code, so that they are simulated once.

A file that is damaged, or cannot be written, only means simulating them again.
"""

import hashlib
import uuid
import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np

from scndp.framework.cache import cache_folder
from scndp.problems.model.instance import Floats


class TableCache:
    def __init__(self, settings: object, shape: tuple[int, ...]) -> None:
        name = hashlib.sha256(_sources() + repr(settings).encode()).hexdigest()[:24]
        self._file, self._shape = cache_folder("stock-tables") / name, shape

    def read(self) -> Floats:
        """NaN where an entry has not been simulated."""
        with suppress(OSError, zlib.error, ValueError):  # zlib checks its own checksum
            content = zlib.decompress(self._file.read_bytes())
            return np.frombuffer(content, dtype="<f8").reshape(self._shape).astype(np.float64)
        return np.full(self._shape, np.nan)

    def write(self, entries: Floats) -> None:
        partial = self._file.with_suffix(f".{uuid.uuid4().hex[:8]}.tmp")
        try:
            self._file.parent.mkdir(parents=True, exist_ok=True)
            partial.write_bytes(zlib.compress(entries.astype("<f8").tobytes(), level=1))
            partial.replace(self._file)
        except OSError:
            with suppress(OSError):
                partial.unlink()


@cache
def _sources() -> bytes:
    return b"".join(file.read_bytes() for file in sorted(Path(__file__).parent.glob("*.py")))
