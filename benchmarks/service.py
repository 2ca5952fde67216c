"""`model=service` on a whole region, and what a frequency for each truck route is worth.

    python -m benchmarks.service region SETTINGS
    python -m benchmarks.service frequencies REGISTER MALTA
    python -m benchmarks.service speed

SETTINGS is a settings file with today's network. REGISTER is the Istanbul municipality's register
of hospitals, and MALTA a folder with malta-sites.csv and malta-roads.csv. Each takes under 4
minutes, and exits 1 if a target is missed.
"""

import argparse
import json
import subprocess
import sys
import warnings
from dataclasses import replace
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

import scndp
from benchmarks.instances import read_register
from benchmarks.journal import HERE, Journal, checked_cost, percent_above, table
from scndp.framework import Budget

FREQUENCIES = (1, 2, 3, 7)
#: The register's best plan with one frequency for all, which is 3 trucks a week.
BEST_WITH_ONE_FREQUENCY = 28_572


def written(name: str, *keys: str) -> Any:
    """Run the command, which fails if its plan breaks a rule, and read one file of its result."""
    with TemporaryDirectory() as folder:
        command = [sys.executable, str(HERE.parent / "run.py"), *keys, f"out={folder}"]
        subprocess.run(
            [*command, "tracking=none", "reports=false"], check=True, capture_output=True
        )
        return json.loads(Path(folder, name).read_text(encoding="utf-8"))


def check_region(settings: Path) -> bool:
    measured = Journal(HERE / "results" / f"service-{settings.stem}")

    def plan(seed: int) -> Any:
        return written("plan.json", f"settings={settings}", "time_limit=30", f"seed={seed}")

    plans = [measured(plan, seed) for seed in range(1, 6)]
    costs = [each["cost"]["total"] for each in plans]
    spread = percent_above(max(costs), min(costs))
    print(f"Five seeds: {', '.join(f'{cost:,.0f}' for cost in costs)}; {spread:.2f}% apart.\n")
    prices = {"plan": costs[0], "baseline": plans[0]["baseline"]["cost"]}
    errors = {}
    with TemporaryDirectory() as folder:
        (start := Path(folder, "plan.json")).write_text(json.dumps(plans[0]), encoding="utf-8")
        for substitution in ("false", "true"):
            keys = f"settings={settings}", f"start={start}", f"task.substitution={substitution}"
            found = written("simulation.json", *keys, "task=simulate")
            errors[substitution] = [
                percent_above(price, found[system]["total_cost"]["mean"])
                for system, price in prices.items()
            ]
    header = ["Substitution", "% that the price is above the simulation: plan", "today"]
    print(table(header, [(key, *each) for key, each in errors.items()]))
    return spread <= 0.5 and max(map(abs, errors["false"])) <= 3


def check_frequencies(register: Path, malta: Path) -> bool:
    def with_trucks(**keys: Any) -> scndp.Model:
        return replace(scndp.BLOOD, truck=replace(scndp.BLOOD.truck, **keys))

    def on_register() -> float:
        instance = read_register(register, with_trucks(frequencies=FREQUENCIES))
        return checked_cost(instance, "lns", Budget(time_limit=30))

    def on_malta(*frequencies: int) -> float:
        roads, model = malta / "malta-roads.csv", with_trucks(frequencies=frequencies)
        instance = scndp.read_sites(
            malta / "malta-sites.csv", model, distances=roads, minutes=roads
        )
        return checked_cost(instance, "lns", Budget(time_limit=10))

    measured = Journal(HERE / "results" / "frequencies")
    with warnings.catch_warnings(action="ignore"):
        istanbul, mixed = measured(on_register), measured(on_malta, *FREQUENCIES)
        single = [measured(on_malta, trips) for trips in FREQUENCIES]
    print(f"The register costs {istanbul:,.0f}.\n")
    print(
        table(
            ["Malta: trucks a week", "Cost"],
            [*zip(FREQUENCIES, single, strict=True), ("any", mixed)],
        )
    )
    return bool(istanbul <= BEST_WITH_ONE_FREQUENCY and mixed < min(single))


def check_speed() -> bool:
    def moves_a_second(instance: scndp.Instance, seed: int) -> float:
        result = scndp.solve(instance, time_limit=2, seed=seed).result
        assert result is not None
        return result.iterations / result.cpu_seconds

    blood, service = (scndp.istanbul(100, model=each) for each in (scndp.BLOOD, scndp.SERVICE))
    sites = tuple(
        replace(site, platelets_share=0.05 * (number % 3), opens=480.0, closes=900.0)
        for number, site in enumerate(service.sites)
    )
    instances = blood, service, replace(service, sites=sites)
    rounds = [[moves_a_second(each, seed) for each in instances] for seed in range(5)]
    plain, detailed = (median(rates[case] / rates[0] for rates in rounds) for case in (1, 2))
    print(
        f"service makes {plain:.0%} of blood's moves a second, and {detailed:.0%} with opening "
        "hours and platelets by hospital."
    )
    return plain >= 0.5


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parts = parser.add_subparsers(required=True)
    for name, check, paths in (
        ("region", check_region, ["settings"]),
        ("frequencies", check_frequencies, ["register", "malta"]),
        ("speed", check_speed, []),
    ):
        part = parts.add_parser(name)
        part.set_defaults(check=check)
        for path in paths:
            part.add_argument(path, type=Path)
    arguments = vars(parser.parse_args())
    sys.exit(not arguments.pop("check")(**arguments))


if __name__ == "__main__":
    main()
