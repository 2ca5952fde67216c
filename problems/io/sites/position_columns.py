"""Positions that are not one column for each axis: both in one cell, or each in several."""

import re
from collections.abc import Mapping, Sequence

from scndp.problems.io.tables.cells import clean, folded, rough_value, words
from scndp.problems.io.tables.table import Row

_NUMBER = r"[-+−]?\d+(?:[.,]\d+)?"
#: WKT, and R's way of printing a point. Both put the longitude first.
_POINT = re.compile(
    rf"(?:SRID=\d+;)?(?:(?:MULTI)?POINT ?Z?M? ?|c)"
    rf"\(+ ?({_NUMBER}),? ({_NUMBER})(?: {_NUMBER})* ?\)+",
    re.IGNORECASE,
)
#: Where a pair may be cut. The first that gives two parts counts.
_BETWEEN = (r" ?[;/|] ?", r" ?, ", r"(?<=[NS]),? ?(?=.*\d)", r",? (?=[NSEW] ?\d)", r" ", r",")
_ONE_COORDINATE = re.compile(r"[-+−]?\d.*|[NSEW] ?\d[^A-Z]*")
_IS_PRECISE = re.compile(r"\d[.,]\d{3}|\d ?[°º]|POINT")
_NAMES_POSITION = re.compile("coord|koord|lat|gps|geo|wkt|location|position|konum")
_AXIS_WORDS = {"latitude": r"lat|enlem|breit|y\b", "longitude": r"lon|lng|boylam|lang|x\b"}
_LONGITUDE_SIDE = re.compile(r"(?<![^\W\dº])[EWOL](?![^\W\d])")
_PART_WORDS = {"minutes": r"min|dak|m$", "seconds": r"se[ckg]|san|s$"}


def split_pair(cell: str) -> tuple[str, str] | None:
    """Its two coordinates, as they are written."""
    text = clean(cell[:200])
    if point := _POINT.fullmatch(text):
        return point[1], point[2]
    text = text.removeprefix("geo:").strip("()[]{} ")
    for between in _BETWEEN:
        parts = re.split(between, text)
        if len(parts) == 2 and all(map(_ONE_COORDINATE.fullmatch, parts)):
            # '48,2101' is one number, with a decimal comma.
            return None if between == "," and not re.search("[.°]", text) else (parts[0], parts[1])
    return None


def pair_columns(titles: Mapping[int, str], rows: Sequence[Row]) -> list[int]:
    """The columns in which most cells hold both coordinates."""
    found = []
    for position, title in titles.items():
        cells = [cell for row in rows if (cell := row.cell(position).strip())]
        pairs = list(filter(split_pair, cells))
        is_named = _NAMES_POSITION.search(folded(title))
        if 2 * len(pairs) > len(cells) and (is_named or any(map(_IS_PRECISE.search, pairs))):
            found.append(position)
    return found


def longitude_first(title: str, cells: Sequence[str]) -> bool | None:
    """The order of a column of pairs, by its cells or else its header. None if neither tells."""
    pairs = list(filter(None, map(split_pair, cells)))
    if any(_POINT.fullmatch(clean(cell[:200])) for cell in cells):
        return True
    for first, second in pairs:
        if bool(_LONGITUDE_SIDE.search(first)) != bool(_LONGITUDE_SIDE.search(second)):
            return bool(_LONGITUDE_SIDE.search(first))
    spaced = " ".join(words(re.sub(r"(?i)(lon|lng|lat)", r" \1", title)))
    north, east = (re.search(rf"\b({names})", spaced) for names in _AXIS_WORDS.values())
    if north and east:
        return east.start() < north.start()
    beyond = [any(abs(rough_value(pair[i]) or 0) > 90 for pair in pairs) for i in (0, 1)]
    return beyond[0] if beyond[0] != beyond[1] else None


def part_columns(
    degrees: Mapping[str, int], titles: Mapping[int, str], rows: Sequence[Row]
) -> dict[str, int]:
    """The columns of minutes and seconds that go with whole degrees, as 'latitude minutes'.

    Such a column has numbers under 60. It is headed by its axis and unit, or follows the degrees.
    """

    def values(position: int) -> list[float | None]:
        cells = (row.cell(position).strip(" °º'′\"″") for row in rows)
        return [rough_value(cell) for cell in cells if re.search(r"\d", cell)]

    def may_be_part(position: int) -> bool:
        found = values(position) if position in titles else []
        return bool(found) and all(value is not None and abs(value) <= 60 for value in found)

    if any(value is None or value % 1 for p in degrees.values() for value in values(p)):
        return {}
    parts: dict[str, int] = {}
    for axis, last in degrees.items():
        for part, unit in _PART_WORDS.items():
            headed = [p for p, t in titles.items() if _names(t, _AXIS_WORDS[axis], unit)]
            # Only its header tells the last column of a position from a count of beds.
            title = titles.get(last + 1, "")
            follows = not folded(title) or _names(title, unit)
            found = next(filter(may_be_part, [*headed, *[last + 1] * follows]), None)
            if found is None:
                break
            parts[f"{axis} {part}"] = last = found
    return parts


def joined_angle(degrees: str, minutes: str, seconds: str) -> str:
    """As one cell would hold it. Some registers put the minus sign on every part."""
    parts = [clean(part).strip("°º'′\"″") for part in (degrees, minutes, seconds)]
    if not parts[0] or not any(parts[1:]):
        return degrees
    sign = "-" * any(part.startswith(("-", "−")) for part in parts)
    whole, minutes, seconds = (re.sub(r"^[-−]|[.,]0*$", "", part) or "0" for part in parts)
    return f"{sign}{whole}°{minutes}'" + (f'{seconds}"' if seconds != "0" else "")


def _names(title: str, *patterns: str) -> bool:
    """Whether each pattern starts a word of the title, or ends it as in 'LATMIN'."""
    every = [*words(title), folded(title)[-3:]]
    return all(any(re.match(pattern, word) for word in every) for pattern in patterns)
