"""The record that the command would have made of an outcome of the Python API."""

from dataclasses import replace

from scndp._identity import digest, instance_digest
from scndp._jobs import Exit, names
from scndp._jobs.metrics import outcome_metrics
from scndp._jobs.record import Record
from scndp._outcome import Outcome
from scndp.conf.schema import flattened
from scndp.problems.model.parameters import PRESETS


def record_of(outcome: Outcome) -> Record:
    instance, result = outcome.instance, outcome.result
    made = {"stress": outcome.stress, "simulate": outcome.simulation, "solve": result}
    task = next((task for task, found in made.items() if found), "evaluate")
    model = next((name for name, each in PRESETS.items() if each == instance.model), "own")
    parameters = {"task": task, "instance": instance.name, "model": model, "seed": outcome.seed}
    parameters |= {**outcome._parameters, **flattened(instance.model, "model.")}
    start = outcome.start if result else outcome.plan
    tags = {
        names.INSTANCE_TAG: instance_digest(instance),
        names.START_TAG: digest(start) if start else None,
        names.CHANGED_TAG: " ".join(outcome._changed_keys),
    }
    record = Record.of_run(parameters, (), tags)
    record = replace(record, started=record.started - round(1000 * result.seconds if result else 0))
    exit = Exit.OK if outcome.evaluation.feasible else Exit.INFEASIBLE
    record = record.with_figures(outcome.status, outcome_metrics(outcome), result)
    return record.ending(Exit.INTERRUPTED if result and result.interrupted else exit)
