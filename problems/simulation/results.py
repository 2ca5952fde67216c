"""What a simulation found. Figures are weekly, with 95% intervals."""

import json
from dataclasses import dataclass
from typing import Any, NamedTuple

from scndp.problems.model.parameters import Model
from scndp.problems.model.plan import Route
from scndp.problems.model.products import BloodGroup


class Estimate(NamedTuple):
    """A mean and its 95% confidence interval."""

    mean: float
    low: float
    high: float

    def plus(self, constant: float) -> "Estimate":
        return Estimate(self.mean + constant, self.low + constant, self.high + constant)


_NOTHING = Estimate(0.0, 0.0, 0.0)


@dataclass(frozen=True)
class Figures:
    """Of one group, one stock or a whole system."""

    #: inventory + expiry + shortage + on_call.
    stock_cost: Estimate
    inventory: Estimate
    expiry: Estimate
    shortage: Estimate
    #: Units on the shelf at the end of a day.
    held: Estimate
    demanded: Estimate
    ordered: Estimate
    expired: Estimate
    short: Estimate
    #: Units of demand that another group met, because the one stocked for them had run out.
    substituted: Estimate
    #: Met from stock / demanded, of what is not on call.
    fill_rate: Estimate
    #: Expired / ordered.
    waste_rate: Estimate
    #: The cost of fetching the products that a stock does not hold, and their units.
    on_call: Estimate = _NOTHING
    on_call_units: Estimate = _NOTHING


@dataclass(frozen=True)
class SimulatedGroup:
    """Its demand includes that of the groups which it stands in for where they are not stocked."""

    group: BloodGroup
    #: For a whole system, the sum over its stocks.
    order_up_to: int
    figures: Figures


@dataclass(frozen=True)
class SimulatedStock:
    """A bank or a main bank, with the `hospitals` that its vans serve, or a hospital by itself."""

    id: str
    hospitals: tuple[str, ...]
    figures: Figures
    #: Those that it stocks.
    groups: tuple[SimulatedGroup, ...]


@dataclass(frozen=True)
class SimulatedVan:
    sites: Route
    #: The share of its trips on which its stops need more than the van holds.
    overflow_rate: Estimate


@dataclass(frozen=True)
class SimulatedSystem:
    figures: Figures
    #: The simulated stock cost, and every other part of the cost as the model prices it.
    #: None for a current system that was not routed.
    total_cost: Estimate | None
    #: What perishable stock's formula gives for `figures.stock_cost`, with no substitution.
    predicted_stock_cost: float
    groups: tuple[SimulatedGroup, ...]
    stocks: tuple[SimulatedStock, ...]
    #: In the order of its van routes.
    vans: tuple[SimulatedVan, ...]
    #: Over all van trips.
    van_overflow_rate: Estimate

    def summary(self) -> dict[str, Estimate]:
        total = {} if self.total_cost is None else {"total_cost": self.total_cost}
        return total | vars(self.figures) | {"van_overflow_rate": self.van_overflow_rate}


@dataclass(frozen=True)
class Simulation:
    """A plan and the current system, on the same random demand."""

    plan: SimulatedSystem
    current_system: SimulatedSystem
    #: The current system's stock cost less the plan's.
    stock_saving: Estimate
    #: The same for `total_cost`.
    saving: Estimate | None
    #: Whatever its `stock`, the simulation runs on its products, lead time and service level.
    model: Model
    seed: int
    substitution: bool
    #: Measured, after the warm-up.
    weeks: int
    #: Warnings for the user.
    notes: tuple[str, ...] = ()
    #: What the headline is against: today's network, or trucks to all at their best frequencies.
    baseline: SimulatedSystem | None = None
    #: Its `total_cost` less the plan's.
    baseline_saving: Estimate | None = None

    def metrics(self) -> dict[str, float]:
        """Whole systems' figures by flat names, such as `simulated.plan.stock_cost.low`."""
        estimates = self._savings() | {
            f"{name}.{figure}": estimate
            for name, system in self._systems().items()
            for figure, estimate in system.summary().items()
        }
        return {"simulated.weeks": float(self.weeks)} | {
            f"simulated.{name}{suffix}": value
            for name, estimate in estimates.items()
            for suffix, value in zip(("", ".low", ".high"), estimate, strict=True)
        }

    def json_text(self) -> str:
        """The contents of `simulation.json`."""
        settings = {"seed": self.seed, "substitution": self.substitution, "weeks": self.weeks}
        systems = {name: _system_json(system) for name, system in self._systems().items()}
        content = {"format": 1, **settings, **_estimates_json(self._savings()), **systems}
        return json.dumps(content, ensure_ascii=False, allow_nan=False) + "\n"

    def _systems(self) -> dict[str, SimulatedSystem]:
        baseline = {} if self.baseline is None else {"baseline": self.baseline}
        return {"plan": self.plan, "current_system": self.current_system} | baseline

    def _savings(self) -> dict[str, Estimate]:
        names = ("saving", "stock_saving", "baseline_saving")
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}


def _system_json(system: SimulatedSystem) -> dict[str, Any]:
    return {
        **_estimates_json(system.summary()),
        "predicted_stock_cost": system.predicted_stock_cost,
        "groups": [_group_json(group) for group in system.groups],
        "stocks": [
            {
                "id": stock.id,
                "hospitals": stock.hospitals,
                **_estimates_json(vars(stock.figures)),
                "groups": [_group_json(group) for group in stock.groups],
            }
            for stock in system.stocks
        ],
        "vans": [
            {"route": van.sites, **_estimates_json({"overflow_rate": van.overflow_rate})}
            for van in system.vans
        ],
    }


def _group_json(simulated: SimulatedGroup) -> dict[str, Any]:
    return {
        "product": simulated.group.product,
        "group": simulated.group.name,
        "order_up_to": simulated.order_up_to,
        **_estimates_json(vars(simulated.figures)),
    }


def _estimates_json(estimates: dict[str, Estimate]) -> dict[str, dict[str, float]]:
    return {
        name: {end: round(value, 6) for end, value in estimate._asdict().items()}
        for name, estimate in estimates.items()
    }
