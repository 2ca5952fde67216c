"""Collects what is wrong with a user's files, so that one short message can tell all of it."""

from collections import Counter, defaultdict

from scndp.framework import InputError
from scndp.problems.model.wording import listed

_EXAMPLES_PER_KIND = 5


class Faults:
    """Faults of one kind share a line, which names the first few places and counts the rest."""

    def __init__(self) -> None:
        self._counts: Counter[tuple[str, str, str]] = Counter()
        self._places: defaultdict[tuple[str, str, str], list[str]] = defaultdict(list)

    def __bool__(self) -> bool:
        return bool(self._counts)

    def add(self, source: str, cause: str, place: str = "", fix: str = "", count: int = 1) -> None:
        kind = (source, cause, fix)
        self._counts[kind] += count
        if place and len(self._places[kind]) < _EXAMPLES_PER_KIND:
            self._places[kind].append(place)

    def raise_if_any(self) -> None:
        lines = [self._line(kind) for kind in self._counts]
        if len(lines) == 1:
            raise InputError(lines[0])
        if lines:
            raise InputError("\n- ".join([f"{len(lines)} things need fixing:", *lines]))

    def _line(self, kind: tuple[str, str, str]) -> str:
        source, cause, fix = kind
        places = self._places[kind]
        where = f": {listed(places, total=self._counts[kind])}" if places else ""
        return f"{source}: {cause}{where}" + (f". {fix}" if fix else "")
