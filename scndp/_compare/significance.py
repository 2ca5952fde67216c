"""Two-sided rank tests, as permutation tests, so that their p-values are right under ties.

Each p is the share of all rearrangements of the observed ranks that are at least as extreme as the
observed one. Tied values share their mean rank, which is doubled here to make it whole.
"""

import math
from collections.abc import Sequence
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.stats import rankdata

from scndp.problems.model.instance import Floats

#: Past these sizes, an exact count would take seconds, so p is estimated by random sampling.
_MOST_RUNS_COUNTED, _MOST_TABLES_COUNTED = 120, 300_000
_DRAWS = 19_999


class Finding(NamedTuple):
    """`least_p` is the p of the most extreme rearrangement, so no result could give less."""

    p: float
    least_p: float
    first_is_lower: bool


def mann_whitney(first: Sequence[float], second: Sequence[float]) -> Finding:
    """Independent samples: a rearrangement divides the runs between the two at random."""
    ranks = _doubled_ranks([*first, *second])
    size, centre = len(first), len(first) * (len(ranks) + 1)
    observed = int(ranks[:size].sum()) - centre
    if len(ranks) <= _MOST_RUNS_COUNTED:
        return _finding(_subset_sums(ranks, size), centre, observed)
    values, counts = np.unique(ranks, return_counts=True)
    rng = np.random.default_rng(0)
    sums = rng.multivariate_hypergeometric(counts, size, _DRAWS, method="count") @ values
    return _finding(np.bincount(np.append(sums, centre + observed)), centre, observed)


def wilcoxon(differences: Floats) -> Finding:
    """Paired samples: rearrangements flip the signs. Pairs that tie are dropped."""
    differences = differences[differences != 0]
    ranks = _doubled_ranks(np.abs(differences))
    chances = np.zeros(int(ranks.sum()) + 1)
    chances[0] = 1.0
    for rank in ranks:
        chances[rank:] += chances[:-rank].copy()
        chances /= 2
    centre = int(ranks.sum()) // 2
    return _finding(chances, centre, int(ranks[differences > 0].sum()) - centre)


def friedman(scores: Floats) -> float:
    """`scores` are by problem and configuration: rearrangements shuffle each problem's row."""
    ranks = _doubled_ranks(scores)
    observed = (ranks.sum(axis=0) ** 2).sum()
    sums, weights = _counted_rank_sums(ranks) or _drawn_rank_sums(ranks)
    return float(weights[(sums**2).sum(axis=1) >= observed].sum() / weights.sum())


def _doubled_ranks(values: ArrayLike) -> NDArray[np.int64]:
    ranks: NDArray[np.int64] = np.rint(2 * rankdata(values, axis=-1)).astype(np.int64)
    return ranks


def _finding(weights: NDArray[np.generic], centre: int, observed: int) -> Finding:
    """`weights[s]` is how often the sum of ranks is s, and `observed` is measured from `centre`."""
    shares = weights.astype(np.float64)
    distance = np.abs(np.arange(len(shares)) - centre)
    p, least = (
        min(1.0, float(shares[distance >= limit].sum() / shares.sum()))
        for limit in (abs(observed), distance[shares > 0].max())
    )
    return Finding(p, least, observed <= 0)


def _subset_sums(ranks: NDArray[np.int64], size: int) -> Floats:
    """For each sum, the number of ways to reach it with `size` of the ranks."""
    ascending = np.sort(ranks).tolist()
    ways = np.zeros((size + 1, sum(ascending[-size:]) + 1))
    ways[0, 0] = 1.0
    for seen, rank in enumerate(ascending):
        fewest, most = max(0, size - len(ranks) + seen), min(seen, size - 1)
        width = sum(ascending[seen - most : seen]) + 1
        before = ways[fewest : most + 1, :width].copy()
        ways[fewest + 1 : most + 2, rank : rank + width] += before
    counts: Floats = ways[size]
    return counts


def _counted_rank_sums(ranks: NDArray[np.int64]) -> tuple[NDArray[np.int64], Floats] | None:
    """The configurations' possible sums of ranks, sorted, with their chances. None if too many."""
    count, tables = ranks.shape[1], 0
    sums = np.zeros((1, count), dtype=np.int64)
    chances: Any = np.ones(1)
    for row in ranks:
        tables += len(sums) * math.factorial(count)
        if tables > _MOST_TABLES_COUNTED:
            return None
        orders = np.array(list(permutations(row)))
        reached = np.sort((sums[:, None] + orders).reshape(-1, count), axis=1)
        sums, position = np.unique(reached, axis=0, return_inverse=True)
        chances = np.bincount(position.ravel(), np.repeat(chances / len(orders), len(orders)))
    return sums, chances


def _drawn_rank_sums(ranks: NDArray[np.int64]) -> tuple[NDArray[np.int64], Floats]:
    """The observed sums are one of the draws, so that p is never 0."""
    rng = np.random.default_rng(0)
    sums = sum(rng.permuted(np.tile(row, (_DRAWS, 1)), axis=1) for row in ranks)
    return np.vstack([sums, ranks.sum(axis=0)]), np.ones(_DRAWS + 1)
