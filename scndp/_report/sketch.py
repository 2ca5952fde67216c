"""A small still map, which `sketch.html.jinja` draws as SVG."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from scndp._report.backdrop import LAND, SEA
from scndp._report.layout import latitude_of, mercator
from scndp.problems.io.atlas import land_in, simplified
from scndp.problems.model.instance import Floats

Point = tuple[float, float]


class Mark(NamedTuple):
    """`kind` is one of `layout.Kind`, or `lost`."""

    at: Point
    kind: str
    colour: str
    title: str


class Frame:
    """Shows all `points`, which are (longitude, latitude) if they are `on_earth`."""

    def __init__(self, points: Sequence[Point], on_earth: bool, width: int, height: int) -> None:
        self.width, self.height, self._on_earth = width, height, on_earth
        flat = self._flat(np.array(points))
        self._centre = (flat.min(axis=0) + flat.max(axis=0)) / 2
        size = np.array([width, height])
        self._per_pixel = max(1.12 * (np.ptp(flat, axis=0) / size).max(), 0.02 / width)
        self.colours = (SEA if on_earth else LAND), LAND
        self.land = []
        if on_earth:
            (west, low), (east, high) = self._centre + np.outer([-0.6, 0.6], size) * self._per_pixel
            south, north = latitude_of(np.array([low, high]))
            for _, outline in land_in((west, south, east, north)):
                ring = simplified(np.array(outline.exterior.coords), self._per_pixel / 2)
                self.land.append(self.path(ring.tolist()))

    def place(self, points: Iterable[Point]) -> list[list[float]]:
        offsets = (self._flat(np.array(list(points))) - self._centre) / self._per_pixel
        return list(np.round(offsets * [1, -1] + [self.width / 2, self.height / 2], 1).tolist())

    def path(self, points: Iterable[Point]) -> str:
        return "M" + "L".join(f"{x} {y}" for x, y in self.place(points))

    def _flat(self, points: Floats) -> Floats:
        return np.column_stack([points[:, 0], mercator(points[:, 1])]) if self._on_earth else points


class Sketch(NamedTuple):
    frame: Frame
    marks: Sequence[Mark]
    #: Each has its points and its colour.
    lines: Sequence[tuple[Sequence[Point], str]]
