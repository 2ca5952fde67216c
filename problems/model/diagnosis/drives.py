"""Lower bounds on the minutes of a route.

Distances may break the triangle inequality, so a route is bounded by the quickest path through
other stops, never by the direct drive.
"""

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np

from scndp.problems.model.diagnosis.limits import Mask
from scndp.problems.model.instance import Floats, Instance

#: The rows of the matrix that path searches may scan. Stopping there only loses proofs.
_MOST_SCANS = 30_000


class Drives:
    """Reads the matrices one row or column at a time, so that it needs no copy of them."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._scans = 0

    @property
    def worn_out(self) -> bool:
        """Whether the caller should start no more path searches."""
        return self._scans >= _MOST_SCANS

    def direct(self, site: int, outward: bool) -> Floats:
        """The minutes from `site` to each site, or from each site to it."""
        instance = self._instance
        line = np.s_[site, :] if outward else np.s_[:, site]
        if instance.road_minutes is None:
            return instance.km[line] * (60.0 / instance.model.speed_kmh)
        return np.where(np.isinf(instance.km[line]), np.inf, instance.road_minutes[line])

    def direct_round_trips(self, site: int, stop_minutes: float) -> Floats:
        return self.direct(site, outward=True) + self.direct(site, outward=False) + stop_minutes

    def round_trips(
        self, ends: Sequence[int], stops: Mask, stop_minutes: float, longest: float = math.inf
    ) -> Floats:
        """For each site, the least minutes of a route through it, one of `ends` and any `stops`.

        A figure above `longest` only says that the true one is above it too.
        """
        there, back = (
            self._quickest_paths(ends, stops, stop_minutes, longest, outward)
            for outward in (True, False)
        )
        return there + back + stop_minutes

    def _quickest_paths(
        self, ends: Sequence[int], stops: Mask, stop_minutes: float, longest: float, outward: bool
    ) -> Floats:
        """Dijkstra's method, from all of `ends` at once."""
        best: Floats = reduce(np.minimum, (self.direct(end, outward) for end in ends))
        closed = np.where(stops, 0.0, np.inf)
        closed[list(ends)] = np.inf
        while True:
            via = int(np.argmin(waiting := best + closed))
            if math.isinf(waiting[via]) or waiting[via] > longest:
                return best
            closed[via] = np.inf
            self._scans += 1
            np.minimum(best, self.direct(via, outward) + (best[via] + stop_minutes), out=best)
