"""The units of road matrices, and the words by which a header names them."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from scndp.problems.io.tables.cells import folded, vocabulary, words

_SPEED_OR_POSSESSIVE = re.compile(r"km ?/ ?h\w*|['’]s\b", re.IGNORECASE)


class Unit(NamedTuple):
    """`size` is in km or in minutes. Stems count within a longer word."""

    name: str
    size: float
    stems: frozenset[str]
    abbreviations: frozenset[str]


def _unit(name: str, size: float, stems: str, abbreviations: str) -> Unit:
    return Unit(name, size, vocabulary(stems), vocabulary(abbreviations))


@dataclass(frozen=True)
class Quantity:
    """What a matrix holds. The first of its `units` is the model's own."""

    key: str
    unit_key: str
    noun: str
    units: tuple[Unit, ...]
    stems: frozenset[str]

    @property
    def own_unit(self) -> Unit:
        return self.units[0]

    @property
    def other(self) -> "Quantity":
        return TIME if self is DISTANCE else DISTANCE

    def unit_named(self, header: str) -> Unit | None:
        every = words(_SPEED_OR_POSSESSIVE.sub(" ", header))
        # A single letter is a unit only at the end, as in 'distance (m)'.
        short = {word for word in every if len(word) > 1}.union(every[-1:])
        for unit in self.units:
            if short & unit.abbreviations or any(s in word for s in unit.stems for word in every):
                return unit
        return None

    def is_named_by(self, header: str) -> bool:
        """By one of its units, or else by a word such as 'distance' with no unit of the other."""
        if self.unit_named(header):
            return True
        has_stem = any(stem in folded(header) for stem in self.stems)
        return has_stem and not self.other.unit_named(header)


DISTANCE = Quantity(
    "distances",
    "distance_unit",
    "distances",
    (
        _unit("km", 1, "kilomet quilomet chilomet километр 公里 千米 キロ ekm", "km kms км"),
        _unit(
            "miles",
            1.609344,
            "mile milla milha meile mijl miglia 英里 マイル",
            "mi milles мили миль",
        ),
        _unit(
            "metres", 0.001, "metre meter metro метр メートル", "m mtr mtrs metri metr metry м 米"
        ),
    ),
    vocabulary("dist length mesafe entfernung strecke afstand odległ vzdálen расстояни 距离 距離"),
)
TIME = Quantity(
    "minutes",
    "minutes_unit",
    "times",
    (
        _unit(
            "minutes",
            1,
            "minut minuut dakika menit минут хвилин λεπτά 分钟 分鐘",
            "min mins mn dk perc phút мин 分 분",
        ),
        _unit(
            "seconds", 1 / 60, "second sekund segund saniye секунд 秒", "s sec secs sek seg sn сек"
        ),
        _unit(
            "hours",
            60,
            "hour stunde heure 小时 小時",
            "h hr hrs hora horas ore uur uren saat часы ч",
        ),
    ),
    vocabulary(
        "time duration süre dauer zeit tiempo temps tempo durée duración tijd czas время 时间"
    ),
)
