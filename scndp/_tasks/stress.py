"""`task=stress`: lose each site of the plan in `start=`, and try surges and a supply cut."""

from dataclasses import replace
from functools import partial

from scndp._jobs.network import PlanTask
from scndp._jobs.stopping import compiling
from scndp._outcome import Outcome
from scndp.framework.phases import Stopped
from scndp.problems.simulation.harms import StressOptions


class StressTest(StressOptions, PlanTask):
    simulates = True

    def extend(self, outcome: Outcome, seed: int) -> Outcome:
        from scndp.problems.simulation.stress import stress_networks  # SciPy is slow to import

        baseline = outcome.baseline.evaluation if outcome.baseline else None
        work = partial(stress_networks, outcome.instance, outcome.evaluation, baseline, self, seed)
        try:
            stress = compiling("Trying shocks", work)
        except Stopped:
            return replace(outcome, notes=(*outcome.notes, "The shocks were stopped unfinished."))
        return replace(outcome, stress=stress, seed=seed, notes=outcome.notes + stress.notes)


TASK = StressTest
