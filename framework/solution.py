"""A finished solution, and the working copy that a search changes."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Genotype = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Solution:
    """An immutable solution. `violation` is 0 exactly when it keeps every rule."""

    genotype: Genotype
    cost: float
    violation: float = 0.0

    @property
    def feasible(self) -> bool:
        return self.violation == 0.0

    @property
    def rank(self) -> tuple[float, float]:
        """Sorts the best first: feasible before infeasible, then by cost."""
        return self.violation, self.cost

    def beats(self, other: "Solution | None") -> bool:
        """Whether this is better than `other` by more than rounding noise."""
        if other is None or self.violation < other.violation:
            return True
        margin = 1e-10 * abs(other.cost)
        return self.violation == other.violation and self.cost < other.cost - margin


class State(ABC):
    """A working copy of a solution, which moves change in place. It belongs to one thread."""

    @property
    @abstractmethod
    def cost(self) -> float:
        """The cost without penalties, kept up to date move by move."""

    @abstractmethod
    def snapshot(self) -> Solution:
        """The state as it is now."""

    @property
    def feasible(self) -> bool:
        return True

    @property
    def objective(self) -> float:
        """What moves minimise: the cost plus a penalty for each broken rule."""
        return self.cost

    def relax(self, feasible_share: float) -> None:  # noqa: B027
        """Let moves break rules at a price.

        Until the first call, no move makes a feasible state infeasible. Each call then adapts the
        prices, so that about `feasible_share` of the states visited keep each rule. A problem
        with no breakable rules ignores it.
        """

    def enforce(self) -> None:  # noqa: B027
        """Undo `relax`: no move may break a rule, and one that repairs a rule always improves."""
