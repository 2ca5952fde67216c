"""A plan, in the user's own ids, and its cost."""

from dataclasses import asdict, astuple, dataclass

Route = tuple[str, ...]


@dataclass(frozen=True)
class Plan:
    """The open banks and both fleets' routes. A route starts and ends with its origin."""

    banks: tuple[str, ...]
    truck_routes: tuple[Route, ...]
    van_routes: tuple[Route, ...]


@dataclass(frozen=True)
class Cost:
    """Weekly cost, by part."""

    facility: float = 0.0
    variable: float = 0.0
    inventory: float = 0.0
    truck_fixed: float = 0.0
    truck_travel: float = 0.0
    van_fixed: float = 0.0
    van_travel: float = 0.0

    @property
    def total(self) -> float:
        return float(sum(astuple(self)))

    def as_dict(self) -> dict[str, float]:
        """The total, then the parts."""
        return {"total": self.total, **asdict(self)}
