"""The features of a GeoJSON file, as a table with a column for each property."""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from scndp.framework import InputError
from scndp.problems.io.tables.cells import StoredNumber, folded
from scndp.problems.io.tables.table import Row, Table
from scndp.problems.io.tables.text import label, unicode_text
from scndp.problems.model.wording import counted, listed, printable

_POSITION = ("latitude", "longitude")
_POSITION_PROPERTIES = ("latitude", "lat"), ("longitude", "lon", "lng", "long")
_MAX_PROPERTIES = 2000
_MAX_CELLS = 20_000_000
_WIDEST_SITE_KM = 3.0
_KM_PER_DEGREE = 111.2


class GeoJson(Table):
    """The header is row 0, so that the nth feature is row n."""

    def __init__(self, path: Path) -> None:
        self.source = label(path)
        self._features = self._features_in(unicode_text(path))
        lines = sum(map(_is_line, self._features))
        notes = [f"{counted(lines, 'line')} left out, as sites are points."] if lines else []
        spreads = {n: _spread_km(f) for n, f in enumerate(self._features, 1) if not _is_line(f)}
        if wide := [f"row {n} ({km:,.0f} km)" for n, km in spreads.items() if km > _WIDEST_SITE_KM]:
            notes.append(
                f"a site is put at the middle of its geometry, but some are too wide for one site: "
                f"{listed(wide, 5)}. Give each campus a point of its own."
            )
        self.warning = f"{self.source}: {' Also, '.join(notes)}" if notes else None

    def _features_in(self, text: str) -> list[dict[str, Any]]:
        try:
            data = json.loads(text, parse_float=StoredNumber, parse_int=StoredNumber)
        except (ValueError, RecursionError) as error:
            cause = printable(str(error), 120)
            raise InputError(f"{self.source}: this is not valid JSON ({cause})") from None
        features = data.get("features") if isinstance(data, dict) else None
        if not isinstance(features, list) or not all(isinstance(f, dict) for f in features):
            raise InputError(
                f"{self.source}: this is JSON, but not a GeoJSON FeatureCollection. "
                "Save it as CSV, xlsx or GeoJSON"
            )
        return features

    def rows(self) -> Iterator[Row]:
        keys = dict.fromkeys(key for f in self._features for key in _object(f, "properties"))
        if len(keys) > _MAX_PROPERTIES or len(keys) * len(self._features) > _MAX_CELLS:
            raise InputError(f"{self.source}: it has too many properties. Save those that you need")
        # Where there is a geometry, it gives the position, whatever the properties say.
        position = _POSITION if any(map(_points, self._features)) else ()
        titles = [key for key in keys if folded(key) not in position]
        own_ids = "id" not in map(folded, titles) and any("id" in f for f in self._features)
        yield Row(0, [*position, *titles, *["id"] * own_ids])
        for number, feature in enumerate(self._features, start=1):
            if not _is_line(feature):
                properties = _object(feature, "properties")
                values = [*map(properties.get, titles), *[feature.get("id")] * own_ids]
                yield Row(number, [*_position(feature)[: len(position)], *map(_text, values)])


def _object(feature: dict[str, Any], key: str) -> dict[str, Any]:
    value = feature.get(key)
    return value if isinstance(value, dict) else {}


def _is_line(feature: dict[str, Any]) -> bool:
    return _object(feature, "geometry").get("type") in ("LineString", "MultiLineString")


def _text(value: object) -> str:
    return value if isinstance(value, str) else "" if value is None else json.dumps(value)


def _points(feature: dict[str, Any]) -> list[tuple[str, str]]:
    """The latitude and longitude of every point in its geometry."""
    points, nested = [], [feature.get("geometry")]
    while nested:
        if isinstance(item := nested.pop(), dict):
            nested += [item.get("coordinates"), item.get("geometries")]
        elif isinstance(item, list):
            if len(item) >= 2 and isinstance(item[0], str) and isinstance(item[1], str):
                points.append((item[1], item[0]))
            else:
                nested.extend(item)
    return points


def _extents(points: list[tuple[str, str]]) -> list[tuple[float, float]]:
    """The least and most latitude, then longitude. Empty unless all are numbers."""
    if not all(isinstance(x, StoredNumber) for point in points for x in point):
        return []
    axes = ([float(x) for x in axis] for axis in zip(*points, strict=True))
    return [(min(axis), max(axis)) for axis in axes]


def _position(feature: dict[str, Any]) -> list[str]:
    """A point, the middle of a building's outline, or else what the properties say."""
    points = _points(feature)
    if len(points) == 1:
        return list(points[0])
    if extents := _extents(points):
        return [StoredNumber((least + most) / 2) for least, most in extents]
    said = {folded(key): _text(value) for key, value in _object(feature, "properties").items()}
    return [next(filter(None, map(said.get, names)), "") for names in _POSITION_PROPERTIES]


def _spread_km(feature: dict[str, Any]) -> float:
    (south, north), (west, east) = _extents(_points(feature)) or [(0, 0), (0, 0)]
    if max(abs(south), abs(north)) > 90:
        return 0.0  # not degrees, which is refused later
    return _KM_PER_DEGREE * math.hypot(north - south, (east - west) * math.cos(math.radians(south)))
