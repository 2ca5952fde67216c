"""Sets of sites that are tightly linked in a fractional solution, and so may violate a cut."""

from collections.abc import Iterator

import numpy as np

from scndp.algorithms.milp.algebra import Ints, Mask
from scndp.problems.model.instance import Floats

#: A cut is worth adding if it is broken by this much.
LEAST_VIOLATION = 1e-3


class GrownSets:
    """Greedy growth: from each seed, a set gains the member most linked to it, one at a time.

    So each seed has a chain of nested sets, and figures about them are arrays by [seed, size - 1].
    `delay[seed, site]` is taken off a site's links, so that it joins later.
    """

    def __init__(self, graph: Floats, members: Mask, seeds: Ints, delay: Floats) -> None:
        self.seeds = seeds
        self._size = int(members.sum())
        self.order = np.empty((len(seeds), self._size), dtype=np.int64)
        chains = np.arange(len(seeds))
        pull = np.where(members, -delay, -np.inf)
        latest = seeds
        for step in range(self._size):
            self.order[:, step] = latest
            pull += graph[latest]
            pull[chains, latest] = -np.inf
            latest = pull.argmax(axis=1)
        #: By [seed, site]: the step at which the site joins, or the number of steps if never.
        self.step = np.full((len(seeds), len(graph)), self._size)
        self.step[chains[:, None], self.order] = np.arange(self._size)

    def total(self, values: Floats | Mask) -> Floats:
        """The sum over each set of `values`, which are by site or by [seed, site]."""
        if values.ndim == 1:
            return np.cumsum(values[self.order], axis=1, dtype=np.float64)
        return np.cumsum(np.take_along_axis(values, self.order, axis=1), axis=1, dtype=np.float64)

    def inside(self, graph: Floats) -> Floats:
        """The sum of the entries of `graph` with both sites in each set."""
        first, second = np.nonzero(graph != 0)
        chains, width = len(self.seeds), self._size + 1
        joins = np.maximum(self.step[:, first], self.step[:, second])
        joins += np.arange(chains)[:, None] * width
        sums = np.bincount(joins.ravel(), np.tile(graph[first, second], chains), chains * width)
        return np.cumsum(sums.reshape(chains, width)[:, :-1], axis=1, dtype=np.float64)

    def leaving(self, graph: Floats) -> Floats:
        """The sum of the entries of `graph` from each set to the sites outside it."""
        return self.total(graph.sum(axis=1)) - self.inside(graph)

    def most_violated(self, violation: Floats, most: int) -> Iterator[tuple[int, Mask]]:
        """Each seed with the most violated set of its chain: the worst first, and no set twice."""
        if not violation.size:
            return
        steps = np.argmax(violation - 1e-7 * np.arange(self._size), axis=1)
        worst = violation[np.arange(len(steps)), steps]
        seen: set[bytes] = set()
        for chain in np.argsort(-worst, kind="stable"):
            if worst[chain] < LEAST_VIOLATION or len(seen) == most:
                return
            sites = self.step[chain] <= steps[chain]
            if sites.tobytes() not in seen:
                seen.add(sites.tobytes())
                yield int(self.seeds[chain]), sites
