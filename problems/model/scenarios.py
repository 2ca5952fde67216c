"""The thesis's 13 scenarios (its Table 5.1). Each changes one factor."""

from dataclasses import dataclass, replace

from scndp.framework import InputError
from scndp.problems.model.parameters import Model

DEFAULT_SD_RATIO = 0.3


@dataclass(frozen=True)
class Scenario:
    """None leaves a value as it is. `demand_factor` and `sd_ratio` act on the sites."""

    label: str
    km_cost_factor: float = 1.0
    holding_cost: float | None = None
    facility_cost: float | None = None
    service_level: float | None = None
    demand_factor: float = 1.0
    sd_ratio: float | None = None

    def applied_to(self, model: Model) -> Model:
        factor = self.km_cost_factor
        return replace(
            model,
            holding_cost=self.holding_cost or model.holding_cost,
            facility_cost=self.facility_cost or model.facility_cost,
            service_level=self.service_level or model.service_level,
            truck=replace(model.truck, cost_per_km=model.truck.cost_per_km * factor),
            van=replace(model.van, cost_per_km=model.van.cost_per_km * factor),
            vehicles={
                name: {k: each * factor if k == "cost_per_km" else each for k, each in own.items()}
                for name, own in model.vehicles.items()
            },
        )


SCENARIOS = {
    1: Scenario("base"),
    2: Scenario("cost per km ×2", km_cost_factor=2.0),
    3: Scenario("cost per km ×0.5", km_cost_factor=0.5),
    4: Scenario("holding cost 9", holding_cost=9.0),
    5: Scenario("holding cost 1", holding_cost=1.0),
    6: Scenario("facility cost 600", facility_cost=600.0),
    7: Scenario("facility cost 150", facility_cost=150.0),
    8: Scenario("sd/mean 0.5", sd_ratio=0.5),
    9: Scenario("sd/mean 0.1", sd_ratio=0.1),
    10: Scenario("demand ×2", demand_factor=2.0),
    11: Scenario("demand ×0.5", demand_factor=0.5),
    12: Scenario("service level 0.99", service_level=0.99),
    13: Scenario("service level 0.95", service_level=0.95),
}


def scenario_numbered(number: int) -> Scenario:
    if number not in SCENARIOS:
        raise InputError(f"scenario must be 1 to {len(SCENARIOS)}, not {number}")
    return SCENARIOS[number]
