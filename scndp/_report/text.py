"""Names and numbers, as a reader sees them."""

import math
import re
from collections.abc import Sequence

from scndp.problems.model.instance import Instance, Site

# Control characters, overrides of the writing direction, and what XML or UTF-8 cannot hold.
_UNPRINTABLE = re.compile("[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_LONGEST_NAME, _MOST_NAMES = 100, 10


def printable(text: str) -> str:
    """One line, with U+FFFD for each character that would act on a page or a terminal."""
    return _UNPRINTABLE.sub(lambda found: " " if found[0] in "\t\r\n" else "\ufffd", text)


def shortened(text: str, length: int = _LONGEST_NAME) -> str:
    return text if len(text) <= length else text[: length - 1].rstrip() + "…"


def site_label(site: Site) -> str:
    """The name and the id, since names repeat and ids say little."""
    if not site.name or site.name == site.id:
        return printable(shortened(site.id))
    return printable(f"{shortened(site.name)} ({shortened(site.id)})")


def label_of(instance: Instance, site_id: str) -> str:
    """An outdated plan may hold an id that the instance lacks."""
    position = instance.index.get(site_id)
    return printable(site_id) if position is None else site_label(instance.sites[position])


def labels_of(instance: Instance, ids: Sequence[str]) -> str:
    """The first few, and how many more there are."""
    names = ", ".join(label_of(instance, site) for site in ids[:_MOST_NAMES])
    return names if len(ids) <= _MOST_NAMES else f"{names} and {len(ids) - _MOST_NAMES:,} more"


def amount(value: float) -> str:
    """Whole from 100 up, and to about three figures below that."""
    if math.isinf(value):
        return "no road"
    if abs(value) >= 99.95 or abs(value) < 0.0005:
        return f"{value:z,.0f}"
    return f"{round(value, 3):.3g}"


def whole_units(parts: Sequence[float]) -> list[int]:
    """Rounds by largest remainder, so that the parts add up to their rounded sum."""
    units = [math.floor(each) for each in parts]
    by_remainder = sorted(range(len(units)), key=lambda at: units[at] - parts[at])
    for at in by_remainder[: round(math.fsum(parts)) - sum(units)]:
        units[at] += 1
    return units


def times_a_week(trips: float) -> str:
    words = {1.0: "once a week", 2.0: "twice a week", 7.0: "every day"}
    return words.get(trips, f"{exact(trips)} times a week")


def exact(value: float) -> str:
    """A setting, as the user would have typed it."""
    return f"{value:,.10g}"
