"""The blood bank network as a job's case, and the base of the tasks that take a given plan."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import asdict, replace
from functools import partial
from typing import ClassVar

from scndp._identity import digest, instance_digest, unused_keys
from scndp._jobs import Exit
from scndp._jobs.instances import load_instance
from scndp._jobs.metrics import outcome_metrics
from scndp._jobs.results import outcome_texts
from scndp._jobs.settings import Settings
from scndp._jobs.solving import CheckError, evaluate_plan, find_plan, with_bound
from scndp._jobs.stopping import uninterrupted
from scndp._jobs.task import Case, Output, Task
from scndp._outcome import Outcome
from scndp._report import write_reports
from scndp._report.printed import summary_blocks
from scndp.conf.schema import flattened
from scndp.framework import InputError
from scndp.framework.phases import announce, phase, stop_event
from scndp.problems.io.plans.plan_file import read_plan
from scndp.problems.model.diagnosis import explain_failure
from scndp.problems.model.notes import contradictions


class Network(Case):
    def __init__(self, settings: Settings, *, simulating: bool = False) -> None:
        super().__init__(settings)
        self.instance, notes, self.reading = load_instance(settings)
        plans, edits = {}, list[str]()
        for key in ("start", "today"):
            if path := settings.path_of(key):
                plans[key] = read_plan(path, ids=self.instance.index, warn=edits.append)
                self.given_plans[key] = asdict(plans[key])
        self.start = plans.get("start")
        instance = self.instance = self.instance.with_today(plans.get("today"))
        self.notes = (*notes, *contradictions(instance, simulating=simulating), *edits)
        self.digest = instance_digest(instance)
        self.labels_digest = digest([(s.name, s.latitude, s.longitude) for s in instance.sites])
        self.parameters |= {"instance": instance.name, "model": settings.name_of("model")}
        for values, prefix in ((settings.instance_keys, "instance."), (instance.model, "model.")):
            self.parameters |= flattened(values, prefix)
            self.unused |= unused_keys(values, prefix)

    def solve(self) -> Output:
        search, keys = self.settings.search, self.settings.keys
        if keys.sureness is None and self.reading and keys.reports and not self.is_in_sweep:
            search = replace(search, keys=replace(keys, sureness=True))
        return self.output_of(lambda: find_plan(self.instance, search, self.start))

    def output_of(self, work: Callable[[], Outcome]) -> Output:
        try:
            outcome, fault = work(), None
        except CheckError as error:
            outcome, fault = error.outcome, str(error)
        with uninterrupted(), phase("Pricing the result", stoppable=False):
            return self._output(outcome, fault)

    def _output(self, outcome: Outcome, fault: str | None) -> Output:
        later_notes = [note for note in outcome.notes if note not in self.notes]
        for note in later_notes:
            announce(f"Warning: {note}")
        outcome = replace(
            outcome,
            scenario=self.settings.keys.scenario,
            notes=(*self.notes, *later_notes),
            reading=tuple(self.reading),
        )
        # More trucks also cut today's waste, so a sweep over them misleads without this figure.
        other, name = outcome.today, "today's network"
        if not other and self.instance.model.is_perishable:
            other, name = outcome.current_system, "current system"
        is_feasible = outcome.evaluation.feasible
        return Output(
            status=outcome.status,
            metrics=outcome_metrics(outcome),
            result=outcome.result,
            texts=outcome_texts(outcome),
            summary=partial(summary_blocks, outcome),
            write_reports=partial(write_reports, outcome),
            remark=f"; {name} {other.cost.total:,.2f}" if other and not other.missing_roads else "",
            exit=Exit.FAULT if fault else Exit.OK if is_feasible else Exit.INFEASIBLE,
            error=fault or (None if is_feasible else _why_infeasible(outcome)),
        )


class PlanTask(Task[Network]):
    """A task that prices the plan in `start=`, and then adds to that outcome."""

    #: Whether it runs the plan day by day, so that some keys must suit the simulator.
    simulates: ClassVar[bool] = False

    @abstractmethod
    def extend(self, outcome: Outcome, seed: int) -> Outcome: ...

    def load(self, settings: Settings) -> Network:
        task, problem = settings.name_of("task"), settings.name_of("problem")
        if settings.problem is not None:
            raise InputError(f"task={task} is for the network, and not for problem={problem}")
        if settings.keys.start is None:
            raise InputError(f"task={task} needs a plan: add start=plan.json")
        return Network(settings, simulating=self.simulates)

    def run(self, case: Network) -> Output:
        search, priced = case.settings.search, evaluate_plan(case.instance, case.start)
        return case.output_of(lambda: with_bound(self.extend(priced, search.keys.seed), search))


def _why_infeasible(outcome: Outcome) -> str:
    if outcome.result is None:
        count = len(outcome.evaluation.broken_rules)
        return f"the plan breaks {count} rule{'s' * (count > 1)}"
    if stop_event().is_set():
        return "interrupted before a plan that keeps every rule was found"
    return explain_failure(outcome.instance, outcome.evaluation)
