"""Lower bounds on the minutes, or the km, between sites.

Distances may break the triangle inequality, so a route is bounded by the shortest path through
other stops, never by the direct drive.
"""

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np

from scndp.problems.model.instance import Floats, Instance

#: The rows of the matrix that path searches may scan. Stopping there only loses proofs.
_MOST_SCANS = 30_000


class Drives:
    """Reads the matrices one row or column at a time, so that it needs no copy of them.

    Its figures are minutes, unless it is given a matrix of `km`.
    """

    def __init__(self, instance: Instance, km: Floats | None = None) -> None:
        self._instance, self._km = instance, km
        self._scans = 0

    @property
    def worn_out(self) -> bool:
        """Whether the caller should start no more path searches."""
        return self._scans >= _MOST_SCANS

    def direct(self, site: int, outward: bool) -> Floats:
        """The drive from `site` to each site, or from each site to it."""
        instance = self._instance
        line = np.s_[site, :] if outward else np.s_[:, site]
        if self._km is not None:
            return self._km[line]
        if instance.road_minutes is None:
            return instance.km[line] * (60.0 / instance.model.speed_kmh)
        return np.where(np.isinf(instance.km[line]), np.inf, instance.road_minutes[line])

    def shortest(
        self, ends: Sequence[int], outward: bool, stops: Floats | None, longest: float = math.inf
    ) -> Floats:
        """Dijkstra's method, from or to all of `ends` at once. Without `stops`, the direct drive.

        `stops` is what a stop at each site adds to a path: infinity where there can be none. A
        figure above `longest` is only a lower bound.
        """
        best: Floats = reduce(np.minimum, (self.direct(end, outward) for end in ends))
        if stops is None:
            return best
        best, waiting = best.copy(), stops.copy()
        waiting[list(ends)] = np.inf
        while True:
            via = int(np.argmin(leaves := best + waiting))
            if math.isinf(leaves[via]) or leaves[via] > longest:
                return best.clip(max=float(leaves[via]))
            waiting[via] = np.inf
            self._scans += 1
            np.minimum(best, self.direct(via, outward) + leaves[via], out=best)
