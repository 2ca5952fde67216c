"""Reads a public instance, whose format is recognised by its content."""

import re
from pathlib import Path

from scndp.framework import InputError
from scndp.framework.phases import phase
from scndp.problems.io.benchmarks.location_routing import location_routing_instance
from scndp.problems.io.tables.text import MEGABYTE, checked_path, first_bytes, label, unicode_text
from scndp.problems.model.instance import Instance

MAX_BENCHMARK_BYTES = 5 * MEGABYTE
#: An SMIO file may list every distance between some thousands of sites.
_MAX_BYTES_WITH_MATRIX = 200 * MEGABYTE
_HAS_MATRIX = re.compile(rb"DISTANCE_FORMAT\s*:\s*FULL_MATRIX")
_KEYWORD = re.compile(r"(^|[\r\n])[ \t]*[A-Z][A-Z_]+[ \t]*:")


def read_benchmark(path: str | Path) -> Instance:
    file = checked_path(path, _MAX_BYTES_WITH_MATRIX)
    if not _HAS_MATRIX.search(first_bytes(file)):
        checked_path(file, MAX_BENCHMARK_BYTES)
    text = unicode_text(file)
    try:
        with phase("Reading the instance"):
            if not _KEYWORD.search(text[:4096]):
                return location_routing_instance(file.stem, text)
            from scndp.problems.io.benchmarks.routing import routing_instance

            return routing_instance(file.stem, text)
    except InputError as error:
        raise InputError(f"{label(file)}: {error}") from None
