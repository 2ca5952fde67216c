"""Can PyVRP drive our vans more cheaply, given our banks and assignments and as much time?

    pip install pyvrp
    python -m benchmarks.rerouting FILE... [--seconds 30]

The files are location-routing instances with whole-number costs. Our plans are those of
`benchmarks.public`. PyVRP routes each bank in turn, with time in proportion to its customers,
and we count every bank at the cheaper of the two routings.
"""

import argparse
from itertools import pairwise
from pathlib import Path
from typing import Any

import pyvrp
from pyvrp.stop import MaxRuntime

from benchmarks.journal import HERE, Journal, table
from benchmarks.public import add_run_options, solved
from scndp.problems.io.benchmarks.reader import read_benchmark
from scndp.problems.model.instance import Instance


def peer_cost(instance: Instance, bank: int, customers: list[int], seconds: float) -> float:
    model, van = pyvrp.Model(), instance.model.van
    sites = [bank, *customers]
    places = [
        model.add_location(instance.sites[i].longitude, instance.sites[i].latitude) for i in sites
    ]
    model.add_depot(places[0])
    for place, site in zip(places[1:], customers, strict=True):
        model.add_client(place, delivery=int(instance.demand[site]))
    assert van.capacity is not None
    model.add_vehicle_type(len(customers), int(van.capacity), fixed_cost=int(van.fixed_cost))
    for here, origin in zip(places, sites, strict=True):
        for there, destination in zip(places, sites, strict=True):
            model.add_edge(here, there, int(instance.km[origin, destination]))
    return float(model.solve(MaxRuntime(seconds), seed=1, display=False).cost())


def van_costs(path: Path, plan: dict[str, Any], seconds: float) -> list[tuple[float, float]]:
    """For each bank with vans: our cost, and PyVRP's."""
    instance = read_benchmark(path)
    routes = [[instance.index[site] for site in route] for route in plan["van_routes"]]
    stops, costs = sum(len(route) - 2 for route in routes), []
    for bank in sorted({route[0] for route in routes}):
        own = [route for route in routes if route[0] == bank]
        ours = sum(instance.km[leg] for route in own for leg in pairwise(route))
        customers = [site for route in own for site in route[1:-1]]
        theirs = peer_cost(instance, bank, customers, seconds * len(customers) / stops)
        costs.append((ours + instance.model.van.fixed_cost * len(own), theirs))
    return costs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("files", type=Path, nargs="+")
    add_run_options(parser)
    options = parser.parse_args()
    seconds = options.seconds[0]
    measured, rows = Journal(HERE / "results" / "rerouting", options.fresh), []
    for path in options.files:
        run = solved(path, seconds, options)

        def rerouted(
            *_: object, path: Path = path, run: dict[str, Any] = run
        ) -> list[tuple[float, float]]:
            return van_costs(path, run["plan"], seconds)

        costs = measured(rerouted, path.name, run["cost"], seconds)
        ours, theirs = map(sum, zip(*costs, strict=True))
        gain = 100 * (1 - sum(map(min, costs)) / ours)
        rows.append((path.name, float(ours), float(theirs), gain))
    print(table(["File", "Our vans", "PyVRP's", "Gain from the cheaper at each bank (%)"], rows))
    print(f"\nMean gain: {sum(row[-1] for row in rows) / len(rows):.3f}%")


if __name__ == "__main__":
    main()
