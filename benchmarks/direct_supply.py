"""Direct supply, several main banks, and how well the current system's trucks are routed.

    pip install pyvrp
    python -m benchmarks.direct_supply REGISTER [--fresh]

REGISTER is the Istanbul municipality's list of hospitals, with its Turkish headers. It takes
7 minutes, resumes where it was stopped, and exits 1 if a target is missed.
"""

import sys
import time
from dataclasses import replace

import numpy as np

import scndp
from benchmarks.instances import read_register
from benchmarks.journal import checked_cost, percent_above, register_and_journal, table
from scndp._current_system import _searched
from scndp.framework import Budget
from scndp.problems.model.distances import estimated_km
from scndp.problems.model.evaluation import evaluate
from scndp.problems.model.held import trucks_only

DIRECT = replace(scndp.PLANNING, direct_supply=True)
#: The highest weekly cost that meets the target, by the weekly demand for each bed.
TARGETS = {0.15: 20_605 * 1.003, 0.5: 51_313 * 1.003}
#: Seeds of generated countries. The routing of today's trucks was tuned on 1 to 6.
REGIONS = range(7, 15)
#: PyVRP takes whole numbers, so our costs are multiplied by this for it.
_PEER_SCALE = 200


def copies(direct_supply: bool) -> list[float]:
    """The cost of 100 hospitals, and of two copies of them far apart, given twice the time."""
    one = scndp.istanbul(100, model=replace(DIRECT, direct_supply=direct_supply))
    far = [replace(site, id=f"{site.id}'", longitude=site.longitude + 20) for site in one.sites]
    sites = (*one.sites, *far)
    two = scndp.Instance("two", sites, one.model, estimated_km(sites, one.model))
    return [checked_cost(each, "lns", Budget(time_limit=t)) for each, t in ((one, 10), (two, 20))]


def our_trucks(hospitals: int, region: int) -> list[float]:
    """The cost of the current system's trucks, and the CPU seconds that routing them takes."""
    deliveries = trucks_only(scndp.generated(hospitals, region))
    _searched(trucks_only(scndp.generated(5)))  # loads the kernels
    started = time.process_time()
    cost = evaluate(deliveries, _searched(deliveries)).cost
    return [cost.truck_fixed + cost.truck_travel, time.process_time() - started]


def peer_trucks(hospitals: int, region: int, seconds: float) -> float:
    import pyvrp
    from pyvrp.stop import MaxRuntime

    instance = scndp.generated(hospitals, region)
    truck, model = instance.model.truck, pyvrp.Model()
    places = [model.add_location(site.longitude, site.latitude) for site in instance.sites]
    model.add_depot(places[0])
    for place, demand in zip(places[1:], instance.demand[1:], strict=True):
        model.add_client(place, delivery=int(demand))
    fixed_cost = round(_PEER_SCALE * truck.fixed_cost)
    model.add_vehicle_type(hospitals // 10, int(truck.weekly_capacity), fixed_cost=fixed_cost)
    legs = np.rint(_PEER_SCALE * truck.weekly_cost_per_km * instance.km).astype(np.int64)
    data = model.data().replace(distance_matrices=[legs], duration_matrices=[0 * legs])
    return float(pyvrp.solve(data, MaxRuntime(seconds), seed=1, display=False).cost() / _PEER_SCALE)


def main() -> None:
    path, measured = register_and_journal("direct_supply", __doc__)

    def planned(units_a_bed: float) -> list[float]:
        outcome = scndp.solve(read_register(path, DIRECT, units_a_bed), time_limit=20)
        assert outcome.current_system is not None
        plan, today = outcome.plan, outcome.current_system.cost.total
        return [outcome.cost.total, today, len(plan.banks), len(plan.direct)]

    rows = [(units, *measured(planned, units)) for units in TARGETS]
    print(table(["Units a bed", "Plan", "Current system", "Banks", "Direct"], rows), end="\n\n")
    met = all(cost <= TARGETS[units] for units, cost, *_ in rows)
    for direct_supply in (False, True):
        one, two = measured(copies, direct_supply)
        excess = percent_above(two, 2 * one)
        print(f"direct_supply={direct_supply}: two copies cost {excess:+.3f}% beside twice one.")
        met &= abs(excess) <= 0.1
    trucks = []
    for region in REGIONS:
        ours, seconds = measured(our_trucks, 1000, region)
        theirs = measured(peer_trucks, 1000, region, 30)
        trucks.append((region, ours, seconds, theirs, percent_above(ours, theirs)))
    print(table(["Region", "Today's trucks", "CPU seconds", "PyVRP's", "Above it (%)"], trucks))
    sys.exit(not (met and max(row[-1] for row in trucks) <= 2))


if __name__ == "__main__":
    main()
