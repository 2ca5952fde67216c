"""Prices published solutions of VRPLIB and SMIO instances with the plain evaluator.

    python -m benchmarks.published_routes FOLDER...

Each instance with a `.sol` file beside it must cost what that file states, and keep every rule.
The VRPLIB sets are in github.com/PyVRP/Instances. Exits with 1 if any does not.
"""

import argparse
import re
import sys
from pathlib import Path

import vrplib

from scndp.problems.io.benchmarks.reader import read_benchmark
from scndp.problems.model.evaluation import evaluate
from scndp.problems.model.instance import Instance, Role
from scndp.problems.model.plan import Plan

#: A solution states its cost in the instance's unit, in hundreds of it, or in thousandths.
_UNITS = (1.0, 100.0, 0.001)
#: These types state a cost to two decimals, or sum edges that were each rounded to three.
_TOLERANCE = {"HFVRP": 1e-6, "MDVRPTW": 1e-5}
_OF_A_VEHICLE = ("capacity", "vehicles_fixed_cost", "vehicles_unit_distance_cost")


def vrplib_plan(path: Path, instance: Instance) -> tuple[Plan, float, float]:
    """The plan, its stated cost, and how closely that is stated. Route n is vehicle n's."""
    data = vrplib.read_instance(path, compute_edge_weights=False)
    solution = vrplib.read_solution(path.with_suffix(".sol"))
    vans = [kind for kind in instance.kinds.values() if kind.fleet == "van"]
    depots = tuple(site.id for site in instance.sites if site.role == Role.BANK)
    columns = [data[key] for key in _OF_A_VEHICLE if key in data]
    vehicles = list(zip(*columns, strict=True)) if len(vans) > 1 else []
    routes, names = [], []
    for number, stops in enumerate(solution["routes"]):
        if stops:
            depot = str(data["vehicles_depot"][number]) if len(depots) > 1 else depots[0]
            routes.append((depot, *(str(stop + 1) for stop in stops), depot))
            if len(vans) > 1:
                names.append(vans[list(dict.fromkeys(vehicles)).index(vehicles[number])].name)
    plan = Plan(depots, (), tuple(routes), van_vehicles=tuple(names))
    kind = str(data["type"])
    return plan, solution["cost"], _TOLERANCE.get(kind, 1e-9)


def smio_plan(path: Path) -> tuple[Plan, float, float]:
    depots: list[str] = []
    routes, text = [], path.with_suffix(".sol").read_text()
    for depot, stops in re.findall(r"^\s*(?:DEPOT (\d+)|ROUTE :(.*))", text, re.MULTILINE):
        if depot:
            depots.append(depot)
        else:
            routes.append((depots[-1], *stops.split(), depots[-1]))
    return Plan(tuple(depots), (), tuple(routes)), float(re.findall(r"COST : (\S+)", text)[0]), 1e-9


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("folders", type=Path, nargs="+")
    failures = 0
    for folder in parser.parse_args().folders:
        paths = [p for p in sorted(folder.glob("*.*")) if p.suffix in (".vrp", ".txt")]
        gaps, wrong = [], 0
        for path in (path for path in paths if path.with_suffix(".sol").exists()):
            instance = read_benchmark(path)
            is_vrplib = path.suffix == ".vrp"
            plan, stated, tolerance = vrplib_plan(path, instance) if is_vrplib else smio_plan(path)
            priced = evaluate(instance, plan)
            gaps.append(min(abs(priced.cost.total / (stated * unit) - 1) for unit in _UNITS))
            if gaps[-1] > tolerance or not priced.feasible:
                wrong += 1
                rules = [rule.message for rule in priced.broken_rules[:3]]
                print(f"{path.name}: {priced.cost.total:,.3f}, stated {stated:,.3f}", *rules)
        print(
            f"{folder.name}: {len(gaps) - wrong} of {len(gaps)} keep every rule at their stated "
            f"cost; the largest relative difference is {max(gaps, default=0):.1e}"
        )
        failures += wrong + (not gaps)
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
