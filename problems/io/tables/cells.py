"""What a cell means: a header, a name, an id or a number, however it was typed."""

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal

DECIMAL_FIX = "Set instance.decimal=point or instance.decimal=comma"
_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\u200b\u200e\u200f\u202a-\u202e\u2066-\u2069\ufeff]")
# A workbook stores a carriage return as _x000D_, and exports pass that on.
_ESCAPED_CONTROL = re.compile("_x00[01][0-9A-Fa-f]_")
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_NOT_ALPHANUMERIC = re.compile("[^a-z0-9]+")
_WHOLE_NUMBER = re.compile(r"0*([0-9]+)(?:\.0+)?")
_WITH_EXPONENT = re.compile(r"[0-9](\.[0-9]+)?E\+[0-9]{2}")


def _number_pattern(mark: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+|\d+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?", re.ASCII)


_NUMBERS = {"point": _number_pattern(".", ","), "comma": _number_pattern(",", ".")}
_TO_PYTHON = {"point": str.maketrans("", "", ", '’"), "comma": str.maketrans(",", ".", ". '’")}
# Full-width characters and the minus sign. Unicode's NFKC would also read '10²' as 102.
_PLAIN_SYMBOLS = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {ord("−"): ord("-")}


class StoredNumber(str):
    """A number that a workbook holds as one, so its point is certainly a decimal point."""


class Uncalculated(str):
    """The text of a formula whose result the workbook does not hold."""


def clean(cell: str) -> str:
    """One line of composed characters, with single spaces and no control codes."""
    if "_x00" in cell:
        cell = _ESCAPED_CONTROL.sub(" ", cell)
    if not (cell.isascii() and cell.isprintable()):
        cell = unicodedata.normalize("NFC", _CONTROL.sub(" ", _INVISIBLE.sub("", cell)))
    text = " ".join(cell.split())
    # Exports write ="007" so that a spreadsheet keeps the zeros.
    return text[2:-1] if text[:2] + text[-1:] == '=""' and text[2:-1].isdigit() else text


def has_control_codes(text: str) -> bool:
    return bool(_CONTROL.search(text))


def folded(cell: str) -> str:
    """Only the letters and digits, without case or accents: 'Weekly Demand' is 'weeklydemand'."""
    text = _ESCAPED_CONTROL.sub("", cell)
    if text.isascii():
        return _NOT_ALPHANUMERIC.sub("", text.lower())
    letters = unicodedata.normalize("NFKD", text).casefold().replace("ı", "i")
    return "".join(char for char in letters if char.isalnum())


def words(cell: str) -> list[str]:
    """Its words and numbers, each folded: 'unitsPer28Days' is units, per, 28, days."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=\d)(?=\D)|(?<=\D)(?=\d)", " ", clean(cell[:200]))
    # Vowel signs, as in Hindi and Thai, are part of their word.
    kept = (c if c.isalnum() or unicodedata.category(c)[0] == "M" else " " for c in spaced)
    return [word for word in map(folded, "".join(kept).split()) if word]


def vocabulary(text: str) -> frozenset[str]:
    """A list of words, as `folded` spells them."""
    return frozenset(map(folded, text.split()))


def readings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark that fits it. '1,234' has two; 'n/a' has none."""
    if isinstance(cell, StoredNumber):
        return dict.fromkeys(_NUMBERS, float(cell))
    text = clean(cell)
    if not text.isascii():
        text = text.translate(_PLAIN_SYMBOLS)
    return {
        mark: float(text.translate(_TO_PYTHON[mark]))
        for mark, pattern in _NUMBERS.items()
        if pattern.fullmatch(text)
    }


def rough_value(cell: str) -> float | None:
    """The cell's value, with '1,234' as a decimal. For coordinates, and for a first look."""
    return min(readings(cell).values(), key=abs, default=None)


def is_ambiguous(values: dict[str, float]) -> bool:
    return len(set(values.values())) > 1


def marks_shown(cells: Iterable[str]) -> set[str]:
    """The decimal marks that these cells prove to be in use."""
    options = (readings(cell) for cell in cells if "." in cell or "," in cell)
    return {mark for values in options if len(values) == 1 for mark in values}


def looks_like_range(cell: str) -> bool:
    number = r"\d[\d.,]*"
    return bool(
        re.fullmatch(rf"[<>≤≥]=? ?{number}|{number} ?(\+|([-–]|to) ?{number})", clean(cell))
    )


class IdMatcher:
    """Finds the id that a label stands for, in another case too, or as 7 for '007'.

    An exact match comes first, and a label that could be either of two ids matches neither.
    """

    def __init__(self, ids: Iterable[str]) -> None:
        self._ids = set(ids)
        self._by_key: dict[str, str | None] = {}
        for site in self._ids:
            key = self._key(clean(site))
            self._by_key[key] = None if key in self._by_key else site

    def find(self, label: str) -> str | None:
        if label in self._ids:
            return label
        text = clean(label)
        return text if text in self._ids else self._by_key.get(self._key(text))

    @staticmethod
    def _key(text: str) -> str:
        text = text if text.isascii() else text.translate(_PLAIN_SYMBOLS)
        if _WITH_EXPONENT.fullmatch(text):  # as a spreadsheet shows a long id
            text = f"{Decimal(text):f}"
        number = _WHOLE_NUMBER.fullmatch(text)
        return number[1] if number else text.casefold()
