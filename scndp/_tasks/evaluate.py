"""`task=evaluate`: price and check the plan in `start=`."""

from scndp._jobs.network import PlanTask
from scndp._outcome import Outcome


class Evaluate(PlanTask):
    def extend(self, outcome: Outcome, seed: int) -> Outcome:
        return outcome


TASK = Evaluate
