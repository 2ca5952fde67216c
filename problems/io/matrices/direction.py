"""Which side of a road matrix holds the origins, going by its headers."""

import re
from collections.abc import Mapping

from scndp.problems.io.tables.cells import vocabulary, words

FROM, TO = "from", "to"
_WORDS = {
    FROM: vocabulary(
        "from origin origins orig source start src input nereden kaynak başlangıç çıkış origen "
        "origem origine desde départ depuis partenza von quelle herkunft vanaf herkomst från fra "
        "mistä skąd odkud honnan asal dari откуда από 从 起点 出发地 出発地 출발지"
    ),
    TO: vocabulary(
        "to destination destinations target end dest dst nereye hedef varış destino destinazione "
        "hasta hacia arrivée vers arrivo nach ziel naar bestemming till til mihin dokąd kam hová "
        "tujuan куда προς 到 终点 目的地 到着地 도착지"
    ),
}
#: Short words with other meanings. They count only as a whole header, beside the opposite one.
_WEAK_WORDS = {FROM: vocabulary("de da van od z от из"), TO: vocabulary("a para do ke до в")}
_SUFFIX = re.compile(r"(site|hospital)?(id|code)?$")


def side_named(header: str, *, weakly: bool = False) -> str | None:
    """FROM or TO, if the header names just one of them."""
    sides: set[str | None] = set(_sides(header)) or {_side_alone(header, _WORDS)}
    if weakly and sides == {None}:
        sides = {_side_alone(header, _WEAK_WORDS)}
    return sides.pop() if len(sides) == 1 else None


def side_of_rows(corner: str) -> tuple[str, bool]:
    """What a square table's corner says its rows are, and whether that is beyond doubt.

    'to \\ from' names the rows first. A lone 'destination' heads the labels below it, as pandas
    writes them, but a person may have meant those beside it.
    """
    if "↓" in corner:
        parts = re.findall(r"[↓→][^↓→]*" if corner[0] in "↓→" else r"[^↓→]*[↓→]", corner)
        if side := side_named(next((part for part in parts if "↓" in part), ""), weakly=True):
            return side, True
    parts = [part for part in re.split(r"[\\/|]|->|→", corner) if words(part)]
    in_parts = [side for part in parts if (side := side_named(part, weakly=True))]
    for sides in (in_parts, _sides(corner)):
        if len(set(sides)) == 2:
            return sides[0], True
    if _side_alone(corner, _WORDS) == TO:
        return TO, False
    if len(parts) >= 2:
        return FROM, side_named(parts[0]) == FROM
    return FROM, TO not in _sides(corner)


def _side_alone(header: str, vocabularies: Mapping[str, frozenset[str]]) -> str | None:
    bare = _SUFFIX.sub("", "".join(words(header)))
    return next((side for side, known in vocabularies.items() if bare in known), None)


def _sides(header: str) -> list[str]:
    return [side for word in words(header) for side in _WORDS if word in _WORDS[side]]
