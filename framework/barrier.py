"""The barrier at which the workers of one solve wait for each other, and exchange items."""

import threading
from collections import Counter, defaultdict
from typing import Any


class Barrier:
    """An all-gather. Unlike `threading.Barrier`, it stops waiting for a worker that has ended."""

    def __init__(self, workers: int) -> None:
        self._active = set(range(workers))
        self._changed = threading.Condition()
        self._calls: Counter[int] = Counter()
        self._items: defaultdict[int, dict[int, Any]] = defaultdict(dict)

    def gather(self, worker: int, item: Any) -> list[Any]:
        """Wait until every worker has made as many calls, and return their items, by worker."""
        with self._changed:
            number = self._calls[worker]
            self._calls[worker] += 1
            items = self._items[number]
            items[worker] = item
            self._changed.notify_all()
            self._changed.wait_for(lambda: self._active <= items.keys())
            self._items.pop(number, None)
            return [items[each] for each in sorted(items)]

    def leave(self, worker: int) -> None:
        with self._changed:
            self._active.discard(worker)
            self._changed.notify_all()
