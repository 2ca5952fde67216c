"""The keys of `task=simulate`."""

from dataclasses import dataclass

from scndp.framework import check_range

FEWEST_WEEKS = 100
MOST_WEEKS = 200_000


@dataclass(frozen=True)
class SimulationOptions:
    #: A compatible group stands in when one runs out.
    substitution: bool = True
    #: The weeks to measure. None runs until the stock costs are known to within `precision`.
    weeks: int | None = None
    #: Half the width of the 95% interval of each system's stock cost, as a share of that cost.
    precision: float = 0.01

    def __post_init__(self) -> None:
        check_range("task.weeks", self.weeks, at_least=FEWEST_WEEKS, at_most=MOST_WEEKS)
        check_range("task.precision", self.precision, above=0, below=1)
