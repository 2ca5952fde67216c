"""The tasks of the blood bank network: solve it, or evaluate or simulate a plan."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path

from scndp._cli import Exit
from scndp._cli.instances import load_instance
from scndp._cli.settings import Settings
from scndp._cli.settings_file.writing import repetition
from scndp._cli.task_interface import Controls, Identity, Output
from scndp._identity import changed_keys, digest, instance_digest, job_key, unused_keys
from scndp._outcome import Outcome
from scndp._results import Saved, save_outcome
from scndp._simulating import with_simulation
from scndp._solving import CheckError, evaluate_plan, find_plan, with_bound
from scndp._tracking.metrics import outcome_metrics
from scndp.conf.schema import flattened
from scndp.problems.io.plans.plan_file import read_plan
from scndp.problems.model.diagnosis import explain_failure
from scndp.problems.model.notes import contradictions
from scndp.problems.simulation.options import SimulationOptions


class NetworkTask:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.instance, notes, reading = load_instance(settings)
        self.reading: Sequence[str] = reading
        clashes = contradictions(self.instance, simulating=settings.task == "simulate")
        path, ids = settings.start_path, self.instance.index
        edits: list[str] = []
        self.start = None if path is None else read_plan(path, ids=ids, warn=edits.append)
        self.notes: Sequence[str] = (*notes, *clashes, *edits)
        self.identity = self._identify()

    def run(self, controls: Controls) -> Output:
        work = self._solve if self.settings.task == "solve" else self._evaluate
        fault = None
        try:
            outcome = work(controls)
        except CheckError as error:
            outcome, fault = error.outcome, str(error)
        later_notes = [note for note in outcome.notes if note not in self.notes]
        for note in later_notes:
            controls.display.warn(note)
        outcome = replace(
            outcome,
            scenario=self.settings.keys.scenario,
            notes=(*self.notes, *later_notes),
            reading=tuple(self.reading),
        )
        exit_status, message = _verdict(outcome, fault, interrupted=controls.stop.is_set())
        return Output(
            status=outcome.status,
            cost=outcome.cost.total if outcome.evaluation.feasible else None,
            metrics=outcome_metrics(outcome),
            result=outcome.result,
            save=partial(self._save, outcome),
            show=partial(controls.display.summary, outcome),
            exit=exit_status,
            error=message,
        )

    def _identify(self) -> Identity:
        settings, model = self.settings, self.instance.model
        parameters, unused = settings.parameters(), settings.unused_keys()
        parameters |= {"instance": self.instance.name, "model": settings.model}
        for values, prefix in ((settings.instance_keys, "instance."), (model, "model.")):
            parameters |= flattened(values, prefix)
            unused |= unused_keys(values, prefix)
        data = instance_digest(self.instance)
        return Identity(
            key=job_key(parameters, unused, data, self.start),
            parameters=parameters,
            instance_digest=data,
            start_digest=None if self.start is None else digest(self.start),
            changed_keys=changed_keys(self.settings.search.algorithm),
        )

    def _evaluate(self, controls: Controls) -> Outcome:
        assert self.start is not None
        outcome = evaluate_plan(self.instance, self.start, controls.compiling)
        search, options = self.settings.search, self.settings.task_keys
        if isinstance(options, SimulationOptions):
            outcome = controls.compiling(partial(with_simulation, outcome, options, search.seed))
        if search.bound and outcome.evaluation.feasible:
            controls.display.bounding(search.bound_seconds)
            return with_bound(outcome, search.bound_seconds, controls.stop)
        return outcome

    def _solve(self, controls: Controls) -> Outcome:
        search, display = self.settings.search, controls.display
        with display.searching(search.name, self.instance.name):
            return find_plan(
                self.instance,
                search,
                self.start,
                observers=[display.progress],
                stop=controls.stop,
                compiling=controls.compiling,
                on_bound=lambda: display.bounding(search.bound_seconds),
            )

    def _save(self, outcome: Outcome, folder: Path, texts: Mapping[str, str]) -> Saved:
        more, keep = repetition(self.settings, folder, asdict(self.start) if self.start else None)
        reports = self.settings.keys.reports
        return save_outcome(outcome, folder, reports=reports, texts={**texts, **more}, keep=keep)


def _verdict(outcome: Outcome, fault: str | None, *, interrupted: bool) -> tuple[Exit, str | None]:
    if fault:
        return Exit.FAULT, fault
    if outcome.evaluation.feasible:
        return Exit.OK, None
    if outcome.result is None:
        count = len(outcome.evaluation.broken_rules)
        return Exit.INFEASIBLE, f"the plan breaks {count} rule{'s' * (count > 1)}"
    if interrupted:
        return Exit.INFEASIBLE, "interrupted before a plan that keeps every rule was found"
    return Exit.INFEASIBLE, explain_failure(outcome.instance, outcome.evaluation)
