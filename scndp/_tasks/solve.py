"""`task=solve`: search the network, or a user's own problem."""

from scndp._jobs.network import Network
from scndp._jobs.own_problem import OwnProblem
from scndp._jobs.settings import Settings
from scndp._jobs.task import Case, Output, Task


class Solve(Task[Case]):
    def load(self, settings: Settings) -> Case:
        problem = settings.problem
        return Network(settings) if problem is None else OwnProblem(settings, problem)

    def run(self, case: Case) -> Output:
        return case.solve()


TASK = Solve
