"""What a user's own costs and moves do to the search: its quality, and its speed.

    python -m benchmarks.extensions [--release PYTHON] [--fresh]

PYTHON is an interpreter that has an earlier release installed, to measure beside this one. It
takes 8 minutes, and exits 1 if a target is missed.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass, replace
from statistics import median

import numpy as np

import scndp
from benchmarks.journal import HERE, Journal, checked_cost, known_costs, percent_above, table
from scndp.framework import Budget
from scndp.problems.model.instance import Floats
from scndp.problems.model.stock import normal_rates

MOST_GAP = {"lns": 0.3, "tabu": 0.3, "ga": 0.3, "vns": 0.3, "sa": 1.5}
CASES = ((75, "THESIS"), (100, "PLANNING"))
ROUNDS, SECONDS = 5, 2.0
_RELEASE_SCRIPT = """
import json, sys, scndp
instance = scndp.istanbul(int(sys.argv[1]), model=getattr(scndp, sys.argv[2]))
result = scndp.solve(instance, time_limit=float(sys.argv[3]), seed=int(sys.argv[4])).result
print(json.dumps(result.iterations / result.cpu_seconds))
"""
_COMPILE_SCRIPT = """
import time, scndp
started = time.process_time()
scndp.solve(scndp.istanbul(10), "sa", max_iterations=1)
print(time.process_time() - started)
"""


@dataclass(frozen=True)
class VanKm(scndp.CostTerm):
    price: float

    def leg(self, fleet: str, km: Floats, minutes: Floats) -> Floats:
        return (self.price if fleet == "van" else 0.0) * km


@dataclass(frozen=True)
class Stock(scndp.CostTerm):
    per_sd: float
    per_unit: float

    def pool(self, mean: Floats, variance: Floats) -> Floats:
        return self.per_sd * np.sqrt(variance) + self.per_unit * mean


@dataclass(frozen=True)
class VanRoute(scndp.CostTerm):
    per_km: float
    per_trip: float

    def route(self, fleet: str, km: float, minutes: float, load: float, stops: int) -> float:
        return self.per_km * km + self.per_trip if fleet == "van" else 0.0


@dataclass(frozen=True)
class VanMinutes(scndp.CostTerm):
    most: float

    def excess(self, fleet: str, km: float, minutes: float, load: float, stops: int) -> float:
        return minutes - self.most if fleet == "van" else 0.0


class Neighbourhood(scndp.NetworkOperator):
    """A ruin: a random hospital and its nearest few."""

    def change(self, network: scndp.NetworkView, rng: np.random.Generator) -> None:
        centre = network.hospitals[rng.integers(len(network.hospitals))]
        for site in (centre, *network.neighbours(centre)[:7]):
            network.remove(site)


class Regret(scndp.NetworkOperator):
    """Removes ten near stops, and puts them back by regret-2."""

    def change(self, network: scndp.NetworkView, rng: np.random.Generator) -> None:
        centre = network.hospitals[rng.integers(0, len(network.hospitals))]
        waiting = list(network.neighbours(centre)[:10])
        for site in waiting:
            network.remove(site)
        while waiting:
            most, chosen = -1.0, waiting[0]
            for site in waiting:
                places = network.cheapest_places(site, 2)
                if places[1].delta - places[0].delta > most:
                    most, chosen = places[1].delta - places[0].delta, site
            network.insert_at(chosen, network.cheapest_places(chosen, 1)[0])
            waiting.remove(chosen)


class CompiledRegret(scndp.CompiledOperator, Regret):
    pass


def seconds_a_move(seed: int) -> dict[str, float]:
    """Of `strings`, and of the regret move compiled and in Python, in one run of `lns`."""
    own = {"compiled": CompiledRegret(), "python": Regret()}
    instance = scndp.istanbul(100, model=scndp.PLANNING)
    result = scndp.solve(instance, time_limit=5, seed=seed, operators=own).result
    assert result is not None
    counts = {name: result.operator_counts[name] for name in ("strings", *own)}
    return {name: count.seconds / count.tried for name, count in counts.items()}


def as_terms(model: scndp.Model, *kinds: str) -> scndp.Model:
    """The same costs, with the vans' km as a `leg` term or the stock as a `pool` term."""
    terms: dict[str, scndp.CostTerm] = {}
    if "leg" in kinds:
        terms["van km"] = VanKm(model.van.cost_per_km)
        model = replace(model, van=replace(model.van, cost_per_km=0.0))
    if "pool" in kinds:
        terms["stock"] = Stock(*normal_rates(model))
        model = replace(model, holding_cost=0.0)
    return replace(model, terms=terms)


def cost(algorithm: str, kind: str) -> float:
    instance = scndp.istanbul(75, model=as_terms(scndp.THESIS, kind))
    return checked_cost(instance, algorithm, Budget(time_limit=3))


def as_route_terms(seed: int) -> dict[str, tuple[float, float]]:
    """The cost and the moves a CPU second with vans of 90 minutes: built in, and as each term."""
    van = replace(scndp.PLANNING.van, max_minutes=90.0)
    costs = VanRoute(van.cost_per_km, van.fixed_cost / van.trips_per_week)
    found = {}
    for name, changed, term in (
        ("built in", van, None),
        ("excess", replace(van, max_minutes=None), VanMinutes(90.0)),
        ("route", replace(van, cost_per_km=0.0, fixed_cost=0.0), costs),
    ):
        model = replace(scndp.PLANNING, van=changed, terms={name: term} if term else {})
        outcome = scndp.solve(scndp.istanbul(75, model=model), time_limit=6, seed=seed)
        assert outcome.result is not None
        found[name] = outcome.cost.total, outcome.result.iterations / outcome.result.cpu_seconds
    return found


def in_new_process(python: str, script: str, *arguments: object, cold: bool = False) -> float:
    """What `script` prints. If `cold`, it starts with no compiled code."""
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    with tempfile.TemporaryDirectory() as elsewhere:
        environment |= {"NUMBA_CACHE_DIR": elsewhere} if cold else {}
        folder = HERE.parent if python == sys.executable else elsewhere
        command = [python, "-c", script, *map(str, arguments)]
        return float(subprocess.check_output(command, cwd=folder, env=environment))


def speeds(size: int, preset: str, seed: int, release: str | None) -> dict[str, float]:
    """Iterations a CPU second of `lns`, one after the other."""
    model, rates = getattr(scndp, preset), {}
    for name, changed, operators in (
        ("plain", model, {}),
        ("terms", as_terms(model, "leg", "pool"), {}),
        ("operator", model, {"mine": Neighbourhood()}),
    ):
        instance = scndp.istanbul(size, model=changed)
        result = scndp.solve(instance, time_limit=SECONDS, seed=seed, operators=operators).result
        assert result is not None
        rates[name] = result.iterations / result.cpu_seconds
        if operators:
            rates["moves a draw"] = result.iterations / result.operator_counts["mine"].tried
    if release:
        rates["release"] = in_new_process(release, _RELEASE_SCRIPT, size, preset, SECONDS, seed)
    return rates


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--release", help="the Python of an earlier release")
    parser.add_argument("--fresh", action="store_true", help="measure everything again")
    options = parser.parse_args()
    measured = Journal(HERE / "results" / "extensions", options.fresh)
    known = known_costs("thesis")[75, 1]["best_known"]
    gaps = {
        name: [percent_above(measured(cost, name, kind), known) for kind in ("leg", "pool")]
        for name in MOST_GAP
    }
    met = all(max(gaps[name]) <= most for name, most in MOST_GAP.items())
    header = ["Algorithm", "% above the best known: leg", "pool"]
    print(table(header, [(name, *each) for name, each in gaps.items()]), end="\n\n")
    rows = []
    for size, preset in CASES:
        runs = [speeds(size, preset, seed, options.release) for seed in range(1, ROUNDS + 1)]
        base = "release" if options.release else "plain"
        plain, terms = (median(run[key] / run[base] for run in runs) for key in ("plain", "terms"))
        operator = median(run["operator"] / run["plain"] for run in runs)
        rate, draws = (round(median(run[k] for run in runs)) for k in ("plain", "moves a draw"))
        rows.append((f"{size} {preset.lower()}", rate, plain, terms, operator, draws))
        met &= plain >= 0.9 and terms >= 0.7 and operator >= 0.5
    header = ["Instance", "Moves a second", f"Share of {base}", "With terms"]
    print(table([*header, "With an operator, share of plain", "Moves a draw of it"], rows))
    trials = [measured(as_route_terms, seed) for seed in (1, 2, 3)]
    lines = []
    for name in ("excess", "route"):
        dearer, speed = (median(t[name][k] / t["built in"][k] for t in trials) for k in (0, 1))
        lines.append((name, 100 * (dearer - 1), speed))
        met &= dearer <= 1.005 and speed >= 0.5
    print("\n" + table(["Term", "% above the built-in's cost", "Share of its moves"], lines))
    moves = [measured(seconds_a_move, seed) for seed in (1, 2, 3)]
    strings, compiled, python = (median(each[name] for each in moves) for name in moves[0])
    print(
        f"\nA strings move takes {1e6 * strings:.1f} µs. A regret move takes "
        f"{1e6 * compiled:.0f} µs compiled, which is {compiled / strings:.0f} times that, "
        f"and {1e6 * python:.0f} µs in Python."
    )
    met &= compiled <= 30 * strings and python <= 1.4e-3
    if options.release:
        ours, theirs = (
            in_new_process(python, _COMPILE_SCRIPT, cold=True)
            for python in (sys.executable, options.release)
        )
        print(f"\nThe first compile takes {ours:.1f} CPU s, and the release's {theirs:.1f}.")
        met &= ours <= 1.25 * theirs
    sys.exit(not met)


if __name__ == "__main__":
    main()
