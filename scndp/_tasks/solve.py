"""`task=solve`: search the network, or a user's own problem."""

from dataclasses import dataclass, replace

from scndp._jobs import names
from scndp._jobs.network import Network
from scndp._jobs.own_problem import OwnProblem
from scndp._jobs.settings import Settings
from scndp._jobs.task import Case, Output, Task


@dataclass(frozen=True)
class Solve(Task[Case]):
    #: A table of costs to measure the gap from. The search never sees it.
    best_known: str | None = None

    def load(self, settings: Settings) -> Case:
        problem = settings.problem
        case = Network(settings) if problem is None else OwnProblem(settings, problem)
        del case.parameters["task.best_known"]  # it decides nothing in the result
        if self.best_known is not None:
            from scndp._compare.best_known import file_of, read_best_known

            table, file = read_best_known(self.best_known), file_of(case.parameters)
            if row := table.find(file):
                case.best_known = row.cost
            else:
                case.notes = (*case.notes, f"{table.source} has no best known cost for {file}")
        return case

    def run(self, case: Case) -> Output:
        output, known = case.solve(), case.best_known
        if known is None or output.exit:
            return output
        gap = f"{(output.metrics[names.COST] - known) / abs(known):z.3%}"
        return replace(
            output,
            metrics={**output.metrics, names.BEST_KNOWN: known},
            summary=lambda: [*output.summary(), f"Gap to the best known cost: {gap}"],
            remark=f"{output.remark}; gap {gap}",
        )


TASK = Solve
