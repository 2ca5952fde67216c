"""`task=simulate`: run the plan in `start=`, and the current system, day by day."""

from dataclasses import dataclass, replace
from functools import partial

from scndp._jobs.network import PlanTask
from scndp._jobs.stopping import compiling
from scndp._outcome import Outcome
from scndp.framework.phases import Stopped, phase
from scndp.problems.simulation.options import SimulationOptions


@dataclass(frozen=True)
class Simulate(SimulationOptions, PlanTask):
    #: Also run the recorded days of `instance.history`.
    replay: bool = False
    simulates = True

    def extend(self, outcome: Outcome, seed: int) -> Outcome:
        # Imported here, so that the API does not wait for SciPy.
        from scndp.problems.simulation.replay import history_to_replay, replay
        from scndp.problems.simulation.systems import simulate_systems

        systems = (outcome.current_system, outcome.baseline)
        current, baseline = (each.evaluation if each else None for each in systems)
        instance, plan = outcome.instance, outcome.evaluation
        work = partial(simulate_systems, instance, plan, current, self, seed, baseline)
        history = history_to_replay(instance) if self.replay else None
        try:
            simulation = compiling("Simulating", work)
            with phase("Replaying the history"):
                replayed = (
                    replay(instance, history, plan, baseline, simulation) if history else None
                )
            outcome = replace(outcome, replay=replayed)
        except Stopped:
            return replace(
                outcome, notes=(*outcome.notes, "The simulation was stopped unfinished.")
            )
        return replace(
            outcome, simulation=simulation, seed=seed, notes=outcome.notes + simulation.notes
        )


TASK = Simulate
