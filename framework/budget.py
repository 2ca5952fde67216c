"""How long a search may go on."""

from dataclasses import dataclass

from scndp.framework.errors import check_range


@dataclass(frozen=True)
class Budget:
    """Wall seconds and iterations. The first one reached ends the search; None is no limit."""

    time_limit: float | None = None
    max_iterations: int | None = None
    #: The same, counted from the last new best. These only cut a search short: its schedule
    #: follows the two above, or else the algorithm's default budget.
    stall_seconds: float | None = None
    stall_iterations: int | None = None

    def __post_init__(self) -> None:
        check_range("time_limit", self.time_limit, above=0)
        check_range("max_iterations", self.max_iterations, at_least=0)
        check_range("stall_seconds", self.stall_seconds, above=0)
        check_range("stall_iterations", self.stall_iterations, at_least=1)

    @property
    def limited(self) -> bool:
        return self.time_limit is not None or self.max_iterations is not None
