"""Scores a tuning's trial by its mean gap, so that large and small instances count alike."""

import math
from collections.abc import Sequence
from statistics import fmean


class Score(float):
    """A job's cost, which also tells the tuning its instance's best known cost."""

    best_known: float | None = None


class Scoring:
    def __init__(self) -> None:
        #: In words, what the gaps are measured from.
        self.bases: set[str] = set()
        # Optuna cannot revise a trial, so an instance keeps its first reference.
        self._references: dict[int, float] = {}

    def mean_gap(self, costs: Sequence[Score], seeds: int) -> float:
        """In percent. `costs` are by instance, and then by seed."""
        if math.inf in costs:
            return math.inf
        gaps = []
        for at in range(0, len(costs), seeds):
            known, mean = costs[at].best_known, fmean(costs[at : at + seeds])
            self.bases.add("the best known" if known else "the first trial")
            reference = self._references.setdefault(at, known or mean)
            gaps.append(100 * (mean - reference) / (abs(reference) or 1.0))
        return fmean(gaps)
