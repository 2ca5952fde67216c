"""An OpenStreetMap extract, routed in this process by OSRM's own Python bindings."""

import hashlib
import math
import re
import sys
from collections.abc import Sequence
from importlib import import_module, metadata
from pathlib import Path
from types import ModuleType
from typing import Any

from scndp.framework import InputError
from scndp.problems.io.roads.preparation import map_suffix, prepared
from scndp.problems.io.roads.router import Point, Refusal
from scndp.problems.model.wording import printable

#: The same as the extra `roads` asks for. On Windows, only pre-releases are that new.
_LEAST_VERSION = "26.10.0.post1.dev0" if sys.platform == "win32" else "26.10"
_PROFILE = Path(__file__).with_name("profile.lua")


class Extract:
    """The map is prepared and opened at the first question, which a cached table never asks."""

    def __init__(self, path: str, ferry_kmh: float) -> None:
        self._file = Path(path).expanduser().absolute()
        self.name = printable(self._file.name)
        self._profile = f"FERRY_KMH = {float(ferry_kmh)}\n{_PROFILE.read_text(encoding='utf-8')}"
        digest = hashlib.sha256((_digest(self._file, path) + self._profile).encode()).hexdigest()
        self.identity = f"{digest[:32]}-{_engine_version()}"
        self.block_size = 1000  # about a second's work, so that Ctrl-C is heard
        self.radiuses: dict[Point, float] = {}
        self._engine: Any = None

    def __getstate__(self) -> dict[str, Any]:
        """An instance is pickled for other processes, and the engine cannot be."""
        return vars(self) | {"_engine": None}

    def table(self, points: Sequence[Point], sources: int | None, ferries: bool) -> Any:
        numbers = [] if sources is None else list(range(len(points)))  # empty means all
        return self._ask(
            "Table",
            points,
            ferries,
            sources=numbers[:sources],
            destinations=numbers[sources:],
            annotations=["duration", "distance"],
        )

    def route(self, points: Sequence[Point], ferries: bool) -> Any:
        return self._ask(
            "Route", points, ferries, geometries="geojson", overview="full", continue_straight=False
        )

    def _ask(self, service: str, points: Sequence[Point], ferries: bool, **options: object) -> Any:
        osrm = _bindings()
        if any(point in self.radiuses for point in points):
            options["radiuses"] = [self.radiuses.get(point, math.inf) for point in points]
        question = getattr(osrm, f"{service}Parameters")(
            coordinates=list(points), exclude=[] if ferries else ["ferry"], **options
        )
        try:
            if self._engine is None:
                base = prepared(self._file, self.identity, Path(osrm.__path__[0]), self._profile)
                self._engine = osrm.OSRM(
                    storage_config=str(base), algorithm="CH", use_shared_memory=False
                )
            return getattr(self._engine, service)(question)
        except RuntimeError as error:
            code, _, message = str(error).partition(" - ")
            raise Refusal(f"OSRM on {self.name}", code, message) from None


def _digest(file: Path, given: str) -> str:
    shown = printable(given, 200)
    if not file.exists() and re.fullmatch(r"[\w.-]+:\d+/?", given):
        raise InputError(f"instance.roads: no file {shown}. For a server, write http://{shown}")
    if not file.exists():
        raise InputError(f"instance.roads: no file {shown}. Give a map, such as malta.osm.pbf")
    if not file.is_file() or map_suffix(file) is None:
        raise InputError(
            f"instance.roads: {shown} is not an OpenStreetMap extract, which is a file whose name "
            "ends in .osm.pbf, .osm, .osm.bz2 or .osm.gz. A matrix goes in instance.distances"
        )
    try:
        with file.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"instance.roads: cannot read {shown}: {error.strerror}") from None


def _engine_version() -> str:
    try:
        version = metadata.version("osrm-bindings")
    except metadata.PackageNotFoundError:
        raise _no_engine("which is not installed") from None
    if _release(version) < _release(_LEAST_VERSION):
        raise _no_engine(f"and its osrm-bindings {version} is too old")
    return version


def _release(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)[:2]]


def _bindings() -> ModuleType:
    try:
        return import_module("osrm")
    except ImportError as error:
        raise _no_engine(f"which does not load ({printable(str(error), 120)})") from None


def _no_engine(state: str) -> InputError:
    install = (
        f'pip install -e ".[roads]" in a clone, or pip install "osrm-bindings>={_LEAST_VERSION}"'
    )
    if sys.version_info < (3, 12):
        return InputError(
            "instance.roads: reading a map needs the extra `roads`, and Python 3.12 or later. In "
            f"an environment with one of those, run {install}. The address of your own OSRM "
            "server works with this Python too"
        )
    return InputError(
        f"instance.roads: reading a map needs the extra `roads`, {state}. Run {install}"
    )
