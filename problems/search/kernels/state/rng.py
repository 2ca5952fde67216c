"""Random numbers (SplitMix64), shuffling and sorting."""

import math

import numpy as np

from scndp.problems.search.kernels.runtime.jit import inline, kernel
from scndp.problems.search.kernels.runtime.structs import Table
from scndp.problems.search.kernels.state.work import Work


@inline
def uniform(w: Work) -> float:
    """In [0, 1)."""
    bits = np.uint64(np.int64(w.random_state)) + np.uint64(0x9E3779B97F4A7C15)
    w.random_state = np.int64(bits)  # type: ignore[assignment]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64(bits >> np.uint64(11))) * 2.0**-53


@inline
def below(w: Work, bound: int) -> int:
    return int(uniform(w) * bound)


@inline
def mostly_small(w: Work, bound: int) -> int:
    """Below `bound`, with each doubling of the value about as likely as the last."""
    return int(math.exp(uniform(w) * math.log(bound + 1.0))) - 1


@inline
def allowance(w: Work, temperature: float) -> float:
    """The rise in the objective that the Metropolis rule accepts this time."""
    return -temperature * math.log(1.0 - uniform(w))


@inline
def is_worth_repairing(w: Work, rise: float, margin: float) -> bool:
    """Whether to go on with a rough move: one time in four, if it adds `margin` cost steps."""
    return rise <= margin * w.cost_step * (1.0 / math.sqrt(1.0 - uniform(w)) - 1.0)


@kernel
def shuffle(w: Work, items: Table[int], count: int) -> None:
    for last in range(count - 1, 0, -1):
        other = below(w, last + 1)
        items[last], items[other] = items[other], items[last]


@kernel
def sort_by_key(w: Work, items: Table[int], count: int) -> None:
    """Shell sort, rising in `sort_keys[item]`."""
    gap = 1
    while gap < count // 9:
        gap = 3 * gap + 1
    while gap > 0:
        for start in range(gap, count):
            item, hole = items[start], start
            while (
                hole >= gap and w.scratch.sort_keys[items[hole - gap]] > w.scratch.sort_keys[item]
            ):
                items[hole] = items[hole - gap]
                hole -= gap
            items[hole] = item
        gap //= 3
