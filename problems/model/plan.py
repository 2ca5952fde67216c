"""A plan, in the user's own ids, and its cost."""

from collections.abc import Mapping
from dataclasses import dataclass, fields

Route = tuple[str, ...]


@dataclass(frozen=True)
class Plan:
    """The open banks and both fleets' routes. A route starts and ends with its origin.

    The last three run beside the routes. Left empty, every route is driven by `truck` or `van`, at
    its vehicle's `trips_per_week`.
    """

    banks: tuple[str, ...]
    truck_routes: tuple[Route, ...]
    van_routes: tuple[Route, ...]
    truck_vehicles: tuple[str, ...] = ()
    truck_trips: tuple[float, ...] = ()
    van_vehicles: tuple[str, ...] = ()

    def __repr__(self) -> str:
        """Without the lists that are left empty. A stored job's key holds this text."""
        shown = [f.name for f in fields(self) if getattr(self, f.name) != f.default]
        return f"Plan({', '.join(f'{name}={getattr(self, name)!r}' for name in shown)})"

    @property
    def direct(self) -> tuple[str, ...]:
        """The directly supplied hospitals: the trucks' stops that are not banks."""
        banks = set(self.banks)
        stops = (stop for route in self.truck_routes for stop in route[1:-1])
        return tuple(dict.fromkeys(stop for stop in stops if stop not in banks))


@dataclass(frozen=True)
class Cost:
    """Weekly cost. The fields are the parts that every model has, and `as_dict` gives them all."""

    facility: float = 0.0
    variable: float = 0.0
    inventory: float = 0.0
    truck_fixed: float = 0.0
    truck_travel: float = 0.0
    van_fixed: float = 0.0
    van_travel: float = 0.0

    @property
    def expiry(self) -> float:
        return self._parts().get("expiry", 0.0)

    @property
    def shortage(self) -> float:
        return self._parts().get("shortage", 0.0)

    @property
    def on_call(self) -> float:
        return self._parts().get("on_call", 0.0)

    @property
    def reserve(self) -> float:
        return self._parts().get("reserve", 0.0)

    @property
    def total(self) -> float:
        return float(sum(self._parts().values()))

    def as_dict(self) -> dict[str, float]:
        """The total, then the parts, with those that only this model has, such as `expiry`."""
        return {"total": self.total, **self._parts()}

    def _parts(self) -> dict[str, float]:
        return {part: getattr(self, part) for part in _COMMON_PARTS}


_COMMON_PARTS = tuple(part.name for part in fields(Cost))


@dataclass(frozen=True)
class _CostWithMoreParts(Cost):
    """A subclass, so that `astuple` and `asdict` of a plain `Cost` give just its seven numbers."""

    more: tuple[tuple[str, float], ...] = ()

    def _parts(self) -> dict[str, float]:
        return super()._parts() | dict(self.more)


def cost_of(parts: Mapping[str, float]) -> Cost:
    common = [parts.get(part, 0.0) for part in _COMMON_PARTS]
    more = tuple((part, cost) for part, cost in parts.items() if part not in _COMMON_PARTS)
    named = dict(zip(_COMMON_PARTS, common, strict=True))
    return _CostWithMoreParts(**named, more=more) if more else Cost(**named)
