"""Latitudes and longitudes: signed, with a hemisphere, or in degrees, minutes and seconds."""

import re
from typing import NamedTuple

from scndp.problems.io.sites.headers import COORDINATES, Header
from scndp.problems.io.sites.site_rows import RowFaults, SiteRow
from scndp.problems.io.tables.cells import clean, folded, rough_value, vocabulary, words
from scndp.problems.model.wording import quoted


class Axis(NamedTuple):
    """`sides` heads the column of hemispheres, and is our name for it in a `SiteRow`."""

    limit: int
    sides: str
    positive: frozenset[str]
    negative: frozenset[str]

    def sign(self, word: str) -> int | None:
        return 1 if word in self.positive else -1 if word in self.negative else None

    def has_side(self, word: str) -> bool:
        return self.sign(word) is not None or (word == _EAST_OR_WEST and self.limit == 180)


AXES = {
    "latitude": Axis(
        90,
        "N/S",
        vocabulary("n north nord norte noord k kuzey с север"),
        vocabulary("s south sud süd sur sul z zuid g güney ю юг"),
    ),
    "longitude": Axis(
        180,
        "E/W",
        vocabulary("e east est este l leste ost oost d doğu в восток"),
        vocabulary("w west ouest oeste ovest b batı з запад"),
    ),
}
#: Ost and oost are east, but ouest and oeste are west.
_EAST_OR_WEST = "o"
_METRES_ABOVE = 1000
_NAMES_SIDES = re.compile(
    r"hemis|emisf|halbkugel|yarikure|^(ns|ew)$|^(gps)?(lat|lo?ng?).*(dir|ref)"
)
_SAYS_DEGREES = re.compile("lat|lon|lng|deg|dec|dd|grad")
_PART = r"\d+(?:[.,]\d+)?"
_ANGLE = re.compile(
    rf"(?P<before>[^\W\dº]*) ?(?P<minus>[-−]?)(?P<degrees>{_PART})"
    rf"(?:[°º˚]|(?:[°º˚:] ?| )(?P<minutes>{_PART})"
    rf"(?:['′’]|(?:['′’:] ?| )(?P<seconds>{_PART})(?:[\"″”]|['′’]{{2}})?)?)?"
    r" ?°?(?P<after>[^\W\dº]*)"
)
_LETTER = re.compile(r"[^\W\d]")
_SEVERAL_MARKS = re.compile(r"[-−]?\d{1,3}([., '’])\d{3}(\1\d{3})+")
_IMPORT_AS_TEXT = "Import the original file again, with this column as text"
_SKIP = "instance.skip_no_coordinates=true"


def hemisphere_columns(header: Header) -> dict[str, int]:
    """The columns that are headed like N/S or E/W, and hold nothing else."""
    found: dict[str, int] = {}
    for position, title in header.unused.items():
        values = {folded(row.cell(position)) for row in header.first_rows if row != header.units}
        values -= {""}
        for axis in AXES.values():
            sides = [word for word in words(title) if axis.has_side(word)]
            # S/N is more often 'sí or no', or a serial number.
            is_pair = len(set(sides)) == 2 and sides != ["s", "n"]
            is_named = is_pair or _NAMES_SIDES.search(folded(title))
            if is_named and any(map(axis.has_side, values)):
                found.setdefault(axis.sides, position)
    return found


class Coordinates:
    def __init__(self, header: Header, sides: dict[str, int], rows: list[SiteRow]) -> None:
        self._header, self._sides = header, sides
        #: The hemisphere that a header such as 'Longitude (°W)' gives to all its values.
        self._signs = {column: self._sign_in_header(column) for column in COORDINATES}
        self._o_sign = self._sign_of_o(rows)
        self._values = {
            row: (self._value(row, "latitude"), self._value(row, "longitude")) for row in rows
        }

    def as_typed(self, row: SiteRow) -> tuple[float, float] | None:
        """Latitude and longitude, if both are numbers, even of a size that no degrees have."""
        latitude, longitude = self._values[row]
        return None if latitude is None or longitude is None else (latitude, longitude)

    def position(self, row: SiteRow) -> tuple[float, float] | None:
        place = self.as_typed(row)
        return place if place and abs(place[0]) <= 90 and abs(place[1]) <= 180 else None

    def are_missing(self, row: SiteRow) -> bool:
        """For an unknown place, registers write a blank, a word, -999, or 0 and 0."""
        missing = (self._is_missing(row, column) for column in COORDINATES if column in row.cells)
        return any(missing) or self.as_typed(row) == (0, 0)

    def refuse(self, row: SiteRow, may_skip: bool, faults: RowFaults) -> None:
        """Say why the row has no position."""
        for column, value in zip(COORDINATES, self._values[row], strict=True):
            axis = AXES[column]
            if column not in row.cells or (value is not None and abs(value) <= axis.limit):
                continue
            if self._is_missing(row, column):
                cause = "is blank" if row.is_blank(column) else "is not a number"
                cause = cause if value is None else "has a code for 'not known'"
                fix = f"Fill it in, or leave such rows out with {_SKIP}"
                fix = fix if may_skip else "Fill it in: a bank cannot be left out"
            elif value is None and axis.limit == 180 and self._has_unclear_o(row):
                cause = "has the letter O, which may be east (Ost) or west (oeste, ouest)"
                fix = "Replace it by E or W"
            elif _SEVERAL_MARKS.fullmatch(row.text(column)):
                cause = "is grouped in thousands, so a spreadsheet may have lost its decimal point"
                fix = f"{_IMPORT_AS_TEXT}. If these are metres, convert them to degrees (WGS 84)"
            elif value is None and _is_plain(row.cells[column]) and not row.is_blank(axis.sides):
                title = quoted(self._header.unused[self._sides[axis.sides]])
                cause = f"does not fit the hemisphere in column {title}"
                fix = f"Give {axis.sides} there, or only a sign"
            elif value is None:
                cause, fix = "is not a number", "Use decimal degrees, such as 41.0151 or -3.7"
            elif abs(value) > _METRES_ABOVE:
                cause = "looks like metres, not degrees"
                fix = "Convert projected coordinates to decimal degrees (WGS 84)"
                if value % 1 == 0:
                    fix += f". Or a spreadsheet may have lost the decimal point. {_IMPORT_AS_TEXT}"
            else:
                cause = f"is outside -{axis.limit} to {axis.limit}"
                fix = "Latitude and longitude may be swapped" if abs(value) <= 180 else ""
            faults.refuse(row, column, cause, fix)

    def _has_unclear_o(self, row: SiteRow) -> bool:
        return self._o_sign is None and _EAST_OR_WEST in _east_or_west(row)

    def _is_missing(self, row: SiteRow, column: str) -> bool:
        return row.has_no_digits(column) or bool(re.fullmatch(r"-?999+([.,]0+)?", row.text(column)))

    def _value(self, row: SiteRow, column: str) -> float | None:
        axis = AXES[column]
        angle = _angle(row.cells.get(column, ""))
        if angle is None:
            return None
        degrees, side = angle
        signs = {
            self._o_sign if word == _EAST_OR_WEST and axis.has_side(word) else axis.sign(word)
            for word in (side, folded(row.cells.get(axis.sides, "")))
            if word
        }
        if not signs:
            return -abs(degrees) if self._signs[column] == -1 else degrees
        if signs == {-1}:
            return -abs(degrees)
        return degrees if signs == {1} and degrees >= 0 else None

    def _sign_in_header(self, column: str) -> int | None:
        """The hemisphere in a header like 'Latitude (S)', but not 'negative in the south'."""
        header = self._header
        if column not in header.positions or header.has_pairs:
            return None
        for row in filter(None, (header.row, header.units)):
            title = words(row.cell(header.positions[column]))
            rest = [word for word in title if not _SAYS_DEGREES.match(word)]
            if len(rest) == 1 and rest[0][0] in "nsewo":
                return AXES[column].sign(rest[0])
        return None

    def _sign_of_o(self, rows: list[SiteRow]) -> int | None:
        """O is the opposite of the other letter in use: west beside E, and east beside W."""
        title = self._header.row.cell(self._sides["E/W"]) if "E/W" in self._sides else ""
        sides = {*words(title), *(side for row in rows for side in _east_or_west(row))}
        signs = set(map(AXES["longitude"].sign, sides))
        known = [sign for sign in signs if sign]
        return -known[0] if len(known) == 1 else None


def _east_or_west(row: SiteRow) -> list[str]:
    """The words for its hemisphere, in the longitude's cell or in a column of their own."""
    cell = row.cells.get("longitude", "")
    angle = _angle(cell) if _LETTER.search(cell) else None
    return [angle[1] if angle else "", folded(row.cells.get("E/W", ""))]


def _is_plain(cell: str) -> bool:
    """Whether it is an angle with at most a hemisphere's letter."""
    angle = _angle(cell)
    return angle is not None and len(angle[1]) <= 1


def _angle(cell: str) -> tuple[float, str] | None:
    """Degrees, and the hemisphere's letter or word if the cell has one."""
    if (value := rough_value(cell)) is not None:
        return value, ""
    match = _ANGLE.fullmatch(clean(cell))
    if not match or (match["before"] and match["after"]):
        return None
    texts = [match[part] for part in ("degrees", "minutes", "seconds") if match[part]]
    parts = [float(text.replace(",", ".")) for text in texts]
    if any(part >= 60 for part in parts[1:]) or not all(map(str.isdigit, texts[:-1])):
        return None
    degrees = sum(part / 60**place for place, part in enumerate(parts))
    return -degrees if match["minus"] else degrees, folded(match["before"] or match["after"])
