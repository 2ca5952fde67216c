"""The time and precision of `task=stress`, and how near the estimates of each bank's worth are.

    python -m benchmarks.stress shocks REGISTER   the register, and 1,000 hospitals (10 minutes)
    python -m benchmarks.stress backup REGISTER   what backup_minutes costs and gains (1 minute)
    python -m benchmarks.stress banks REGISTER    short searches against full ones (5 minutes)

REGISTER is the Istanbul municipality's list of hospitals, with its Turkish headers. `shocks` exits
1 if a target is missed.
"""

import argparse
import sys
import time
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import scndp
from benchmarks.instances import country, read_register
from scndp._tasks.stress import StressTest
from scndp.problems.model.instance import Role
from scndp.problems.simulation.stress import PRECISION, WORST

MODELS = {"blood": scndp.BLOOD, "service": scndp.SERVICE}


def shocks(register: Path) -> bool:
    """The time is that of pricing the plan, the shocks and the reports, with compiled kernels."""
    cases = [(name, read_register(register, model), 60) for name, model in MODELS.items()]
    cases += [(name, country(1000, model), 600) for name, model in MODELS.items()]
    is_met = True
    for name, instance, most_seconds in cases:
        plan = scndp.solve(instance, max_iterations=200_000).plan
        started = time.process_time()
        outcome = StressTest().extend(scndp.evaluate(instance, plan), seed=1)
        with TemporaryDirectory() as folder:
            scndp.save(outcome, folder)
        seconds = time.process_time() - started
        assert outcome.stress
        worst = [harm.short for harm in outcome.stress.plan.losses[:WORST]]
        print(f"{instance.name}, {name}: {len(plan.banks)} banks, {seconds:.0f} s of CPU")
        print("  " + ", ".join(f"{s.mean:.1f} ± {s.high - s.mean:.2f}" for s in worst), flush=True)
        is_met &= seconds <= most_seconds
        is_met &= all(s.high - s.mean <= PRECISION * abs(s.mean) for s in worst)
    return is_met


def backup(register: Path) -> bool:
    for minutes in (None, 45, 30, 20):
        instance = read_register(register, replace(scndp.BLOOD, backup_minutes=minutes))
        outcome = scndp.solve(instance, max_iterations=200_000)
        stress = StressTest(surge_at=(), cut_days=0).extend(outcome, seed=1).stress
        assert stress
        worst = next(harm for harm in stress.plan.losses if harm.site in outcome.plan.banks)
        print(f"{minutes}: cost {outcome.cost.total:,.0f}, {len(outcome.plan.banks)} banks")
        print(f"  {worst.longest_drive:.0f} minutes, {worst.short} short", flush=True)
    return True


def banks(register: Path) -> bool:
    """A full search starts afresh, with the budget of the plan's own."""
    instance = read_register(register, scndp.BLOOD)
    scndp.solve(instance, max_iterations=1)  # loads the kernels, and routes the baseline
    started = time.process_time()
    outcome = scndp.solve(instance, max_iterations=500_000, sureness=True)
    assert outcome.result
    searched, seconds = outcome.result.cpu_seconds, time.process_time() - started
    print(f"{searched:.1f} s of CPU for the search, and {seconds:.1f} s in all")
    for bank, plans in (each for each in outcome.without_banks if each.plans):
        sites = [replace(s, role=Role.NO_BANK) if s.id == bank else s for s in instance.sites]
        full = scndp.solve(replace(instance, sites=tuple(sites)), max_iterations=500_000)
        short, long = (each.cost.total / outcome.cost.total - 1 for each in (plans[0][1], full))
        print(f"  without {bank}: {short:+.2%} estimated, {long:+.2%} in full", flush=True)
    return True


PARTS = {"shocks": shocks, "backup": backup, "banks": banks}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=list(PARTS))
    parser.add_argument("register", type=Path)
    arguments = parser.parse_args()
    sys.exit(not PARTS[arguments.part](arguments.register))
