"""Where the workers of one solve wait for each other, and swap what they have."""

import threading
from collections import Counter, defaultdict
from typing import Any


class Meeting:
    """A barrier that hands every worker's item to all, and stops waiting for one that has ended."""

    def __init__(self, workers: int) -> None:
        self._present = set(range(workers))
        self._changed = threading.Condition()
        self._attended: Counter[int] = Counter()
        self._items: defaultdict[int, dict[int, Any]] = defaultdict(dict)

    def gather(self, worker: int, item: Any) -> list[Any]:
        """The items of each worker's nth call, in the order of the workers."""
        with self._changed:
            number = self._attended[worker]
            self._attended[worker] += 1
            items = self._items[number]
            items[worker] = item
            self._changed.notify_all()
            self._changed.wait_for(lambda: self._present <= items.keys())
            self._items.pop(number, None)
            return [items[each] for each in sorted(items)]

    def leave(self, worker: int) -> None:
        with self._changed:
            self._present.discard(worker)
            self._changed.notify_all()
