"""Adds a day-by-day simulation to an outcome."""

from dataclasses import replace

from scndp._outcome import Outcome
from scndp._solving import evaluate_plan
from scndp.problems.model.instance import Instance
from scndp.problems.model.plan import Plan
from scndp.problems.simulation.options import SimulationOptions


def simulate(
    instance: Instance,
    plan: Plan,
    *,
    seed: int = 1,
    substitution: bool = SimulationOptions.substitution,
    weeks: int | None = SimulationOptions.weeks,
    precision: float = SimulationOptions.precision,
) -> Outcome:
    """Run any plan, and the current system, day by day on the same random demand.

    The outcome is that of `evaluate`, with the figures in `outcome.simulation`. With
    `substitution`, a compatible group stands in when one runs out. Without `weeks`, it runs until
    the 95% interval of each system's stock cost is within `precision` of that cost.
    """
    options = SimulationOptions(substitution, weeks, precision)
    return with_simulation(evaluate_plan(instance, plan), options, seed)


def with_simulation(outcome: Outcome, options: SimulationOptions, seed: int) -> Outcome:
    # Imported here, so that other tasks do not wait for SciPy.
    from scndp.problems.simulation.systems import simulate_systems

    current, baseline = (
        each.evaluation if each else None for each in (outcome.current_system, outcome.baseline)
    )
    simulation = simulate_systems(
        outcome.instance, outcome.evaluation, current, options, seed, baseline
    )
    return replace(
        outcome, simulation=simulation, seed=seed, notes=outcome.notes + simulation.notes
    )
