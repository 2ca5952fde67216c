"""What a history's cell names: a hospital, a product, a blood group or a number of units."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict

from scndp.problems.io.options import HistoryProducts
from scndp.problems.io.tables.cells import IdMatcher, clean, folded, readings, words

IGNORE = "ignore"
#: The first that fits wins: platelets may be 'in plasma', and plasma 'cryo-depleted'.
_PRODUCTS = {
    "platelets": r"platelet|thromboc|thrombo?z|trombos|plaquet|piastrin|\b(plts?|tk)\b",
    "red_cells": r"red ?(blood ?)?cell|packed cell|er[yi]th?ro|hemat[ií]e|emazie|globules rouges"
    r"|\b(p?rbcs?|rcc|prc|ek|cgr)\b",
    "plasma": r"plas?ma|plazma|\b(ffp|fp|gfp|tdp|pfc)\b",
    IGNORE: r"cryo|[ck]rio|kryo|granulo|albumin|whole blood",
}
_GROUP = re.compile(
    r"(?:(?:blood)?(?:group|type))?(ab|a|b|o|0|)(?:rh(?:esus)?)?d?"
    r"(?:(\+(?:ve)?|p|po[sz][a-z]*)|(-(?:ve)?|n|neg[a-z]*))?"
)
_DASHES = str.maketrans("−–—‐‑", "-----")


class SiteFinder:
    """By id, by name, or by both in one cell. A name that two sites have is neither's."""

    def __init__(self, names: Mapping[str, str]) -> None:
        self._ids = IdMatcher(names)
        self._by_name: dict[str, str | None] = {}
        for form in ("{name} {id}", "{id} {name}", "{name}"):  # the last wins
            spelled = {s: _name(form.format(id=s, name=n)) for s, n in names.items() if folded(n)}
            counts = Counter(spelled.values())
            self._by_name |= {text: s if counts[text] == 1 else None for s, text in spelled.items()}

    def find(self, cell: str) -> str | None:
        return self._ids.find(cell) or self._by_name.get(_name(cell))


def _name(cell: str) -> str:
    """Folded, but with numbers kept apart: 'Hospital 11' is not 'Hospital 1 (1)'."""
    return folded(re.sub(r"(?<=\d)\W+(?=\d)", "and", cell))


def product_named(cell: str, chosen: HistoryProducts) -> str | None:
    """One of `PRODUCTS` or `IGNORE`; "" for a blank, and None for a name that we do not know."""
    for product, names in asdict(chosen).items():
        if folded(cell) in (folded(str(name)) for name in names):
            return product
    text = " ".join(words(cell))
    if text.startswith("cryoprecip"):
        return IGNORE
    found = (product for product, pattern in _PRODUCTS.items() if re.search(pattern, text))
    return next(found, None) if text else ""


def group_named(cell: str) -> tuple[str, str] | None:
    """Its ABO group and RhD, each "" if it is not given. None if it is something else."""
    text = clean(cell).lower().translate(_DASHES)
    found = _GROUP.fullmatch(re.sub(r"[\s()_/.,']|-(?=[prn])", "", text))
    if not found:
        return None
    return found[1].upper().replace("0", "O"), "+" if found[2] else "-" if found[3] else ""


def unit_readings(cell: str) -> dict[str, float]:
    """As `readings`. A blank or a dash is none, and ledgers write a return as (2) or 2-."""
    text = clean(cell).translate(_DASHES)
    if text in ("", "-"):
        return readings("0")
    return readings(cell) or readings(re.sub(r"^\((.+)\)$|^(.+)-$", r"-\1\2", text))
