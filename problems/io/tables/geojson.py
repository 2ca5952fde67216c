"""The features of a GeoJSON file, as a table with a column for each property."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from scndp.framework import InputError
from scndp.problems.io.tables.cells import StoredNumber, folded
from scndp.problems.io.tables.table import Row, Table
from scndp.problems.io.tables.text import label, unicode_text
from scndp.problems.model.wording import counted, printable

_POSITION = ("latitude", "longitude")
_MAX_PROPERTIES = 2000


class GeoJson(Table):
    """The header is row 0, so that the nth feature is row n."""

    def __init__(self, path: Path) -> None:
        self.source = label(path)
        self._features = self._features_in(unicode_text(path))
        if lines := sum(map(_is_line, self._features)):
            self.warning = f"{self.source}: {counted(lines, 'line')} left out, as sites are points."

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
        if len(keys) > _MAX_PROPERTIES:
            raise InputError(f"{self.source}: it has over {_MAX_PROPERTIES:,} properties")
        # The geometry gives the position, whatever the properties say.
        titles = [key for key in keys if folded(key) not in _POSITION]
        own_ids = "id" not in map(folded, titles) and any("id" in f for f in self._features)
        yield Row(0, [*_POSITION, *titles, *["id"] * own_ids])
        for number, feature in enumerate(self._features, start=1):
            if not _is_line(feature):
                properties = _object(feature, "properties")
                values = [*map(properties.get, titles), *[feature.get("id")] * own_ids]
                yield Row(number, [*_position(feature), *map(_text, values)])


def _object(feature: dict[str, Any], key: str) -> dict[str, Any]:
    value = feature.get(key)
    return value if isinstance(value, dict) else {}


def _is_line(feature: dict[str, Any]) -> bool:
    return _object(feature, "geometry").get("type") in ("LineString", "MultiLineString")


def _text(value: object) -> str:
    return value if isinstance(value, str) else "" if value is None else json.dumps(value)


def _position(feature: dict[str, Any]) -> list[str]:
    """A point's latitude and longitude, or the middle of a building's outline. Blank if none."""
    points, nested = [], [_object(feature, "geometry").get("coordinates")]
    while nested:
        if isinstance(item := nested.pop(), list):
            if len(item) >= 2 and isinstance(item[0], str) and isinstance(item[1], str):
                points.append([item[1], item[0]])
            else:
                nested.extend(item)
    if len(points) == 1:
        return points[0]
    if not points or not all(isinstance(x, StoredNumber) for point in points for x in point):
        return ["", ""]
    axes = ([float(x) for x in axis] for axis in zip(*points, strict=True))
    return [StoredNumber((min(axis) + max(axis)) / 2) for axis in axes]
