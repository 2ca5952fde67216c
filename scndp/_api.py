"""The Python API. It imports no Hydra, and MLflow only to `track`."""

import threading
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from functools import partial
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from scndp._conformance import check_algorithm as check_algorithm
from scndp._conformance import check_operator as check_operator
from scndp._identity import changed_keys
from scndp._jobs.folder import claimed
from scndp._jobs.record import RESULT_FILE, Found
from scndp._jobs.results import outcome_texts, save_result
from scndp._jobs.script_record import record_of
from scndp._jobs.solving import Search, evaluate_plan, find_plan
from scndp._jobs.task import search_parameters
from scndp._outcome import Outcome as Outcome
from scndp._report import write_reports
from scndp._report.drawing import draw as draw
from scndp._tasks.simulate import Simulate
from scndp._tracking.fill_in import follow
from scndp._tracking.store import Address
from scndp._tracking.tracker import Tracker
from scndp.algorithms import BUILT_IN
from scndp.conf.keys import Keys, Mlflow
from scndp.conf.schema import as_typed, build, flattened
from scndp.framework import Algorithm, Observer, Operator, Problem
from scndp.framework import InfeasibleError as InfeasibleError
from scndp.framework import InputError as InputError
from scndp.framework.phases import Stopped, watched
from scndp.framework.plugins import load_algorithm
from scndp.problems.io.benchmarks import reader as benchmark
from scndp.problems.io.generated import generated as generated
from scndp.problems.io.history.reader import given_keys
from scndp.problems.io.istanbul import istanbul as istanbul
from scndp.problems.io.options import SitesFile
from scndp.problems.io.plans import plan_file
from scndp.problems.io.sites import reader as sites
from scndp.problems.model.diagnosis import explain_failure
from scndp.problems.model.instance import Instance as Instance
from scndp.problems.model.notes import contradictions
from scndp.problems.model.parameters import BLOOD as BLOOD
from scndp.problems.model.parameters import PLANNING as PLANNING
from scndp.problems.model.parameters import SERVICE as SERVICE
from scndp.problems.model.parameters import THESIS as THESIS
from scndp.problems.model.parameters import Fleet as Fleet
from scndp.problems.model.parameters import Model as Model
from scndp.problems.model.plan import Cost as Cost
from scndp.problems.model.plan import Plan as Plan
from scndp.problems.model.scenarios import scenario_numbered
from scndp.problems.model.terms import CostTerm as CostTerm
from scndp.problems.simulation.results import Simulation as Simulation

FilePath = str | PathLike[str]
_NOT_ARGUMENTS = ("scenario", "start", "today", "out", "reports", "resume")


def solve(
    instance: Instance,
    algorithm: str | Algorithm = "lns",
    *,
    options: Mapping[str, Any] | None = None,
    seed: int = 1,
    time_limit: float | None = None,
    max_iterations: int | None = None,
    start: Plan | None = None,
    workers: int = 1,
    bound: bool = False,
    bound_time_limit: float | None = None,
    on_progress: Observer | None = None,
    operators: Mapping[str, float | Operator] | None = None,
    today: Plan | None = None,
    stop: threading.Event | None = None,
    sureness: bool = False,
    stall_seconds: float | None = None,
    stall_iterations: int | None = None,
) -> Outcome:
    """Find a plan. `options` are the `algorithm.*` keys, and the rest are the keys of that name.

    `operators` maps a name to a factor on that operator's weight, or to an operator of your own.
    Ctrl-C, or setting `stop`, ends the search with the best plan so far. Raises `InputError` for a
    bad argument, and `InfeasibleError` if no plan that keeps every rule exists or was found.
    """
    if isinstance(instance, Problem):
        raise InputError("solve takes a network; give another problem to scndp.framework.solve")
    if isinstance(algorithm, str):
        name = typed = algorithm
        algorithm = build(load_algorithm(name, BUILT_IN), options or {}, "algorithm.")
    elif options:
        raise InputError("options go with an algorithm's name; an Algorithm holds its own")
    else:
        name, module = type(algorithm).__name__, type(algorithm).__module__
        typed = name.lower() if module.startswith("scndp.") else f"{module}.{name}"
    keys = Keys(seed=seed, time_limit=time_limit, max_iterations=max_iterations, workers=workers)
    keys = replace(keys, bound=bound, bound_time_limit=bound_time_limit, sureness=sureness)
    keys = replace(keys, stall_seconds=stall_seconds, stall_iterations=stall_iterations)
    search = Search(name, algorithm, keys, operators or {})
    observers = [on_progress] if on_progress else []
    try:
        with watched(stop or threading.Event()):
            outcome = find_plan(instance.with_today(today), search, start, observers)
    except Stopped:
        if stop is None or not stop.is_set():  # it was Ctrl-C
            raise
        raise InfeasibleError("stopped before any plan was found") from None
    if not outcome.evaluation.feasible:
        raise InfeasibleError(explain_failure(instance, outcome.evaluation))
    given = {**flattened(keys), **search_parameters(search, typed), "algorithm": typed}
    texts = {key: as_typed(value) for key, value in given.items() if key not in _NOT_ARGUMENTS}
    outcome = replace(outcome, _parameters=texts, _changed_keys=tuple(changed_keys(algorithm)))
    return _with_contradictions(outcome)


def evaluate(instance: Instance, plan: Plan, *, today: Plan | None = None) -> Outcome:
    """Price and check any plan. `outcome.evaluation.broken_rules` lists what it breaks."""
    return _with_contradictions(evaluate_plan(instance.with_today(today), plan))


def simulate(
    instance: Instance,
    plan: Plan,
    *,
    seed: int = 1,
    substitution: bool = Simulate.substitution,
    weeks: int | None = Simulate.weeks,
    precision: float = Simulate.precision,
    today: Plan | None = None,
    stop: threading.Event | None = None,
    replay: bool = False,
) -> Outcome:
    """Run any plan, and the current system, day by day on the same random demand.

    The outcome is that of `evaluate`, with the figures in `outcome.simulation`. With
    `substitution`, a compatible group stands in when one runs out. Without `weeks`, it runs until
    the 95% interval of each system's stock cost is within `precision` of that cost. Setting `stop`
    ends it early, with `outcome.simulation` None. `replay` also runs the instance's history.
    """
    task = Simulate(substitution, weeks, precision, replay)
    with watched(stop or threading.Event()):
        return task.extend(evaluate_plan(instance.with_today(today), plan), seed)


def _with_contradictions(outcome: Outcome) -> Outcome:
    return replace(outcome, notes=(*contradictions(outcome.instance), *outcome.notes))


def save(outcome: Outcome, folder: FilePath, *, reports: bool = True) -> list[Path]:
    """Write `plan.json` and the report files, in place of any earlier result in `folder`."""
    return _save(outcome, Path(folder), {}, reports=reports)


def track(
    outcome: Outcome,
    folder: FilePath | None = None,
    *,
    name: str | None = None,
    experiment: str | None = None,
    reports: bool = True,
) -> str | None:
    """Save `outcome` as a result folder, by default a new one in outputs/, and track it in MLflow.

    Returns the run's id. If the store fails, it warns and returns None, and the folder is whole.
    """
    folder = Path(folder or f"outputs/{datetime.now():%Y-%m-%d/%H-%M-%S-%f}").absolute()
    address = Address.of(Mlflow(experiment))
    record = replace(record_of(outcome).named(name), experiment=address.experiment)
    _save(outcome, folder, {RESULT_FILE: record.text()}, reports=reports)
    copy = follow(Tracker(address), Found(record, folder / RESULT_FILE))
    return copy.run_id if copy else None


def _save(outcome: Outcome, folder: Path, more: Mapping[str, str], *, reports: bool) -> list[Path]:
    write, notes = partial(write_reports, outcome) if reports else None, list[str]()
    with claimed(folder):
        files = save_result(folder, {**outcome_texts(outcome), **more}, write, notes.append)
    for note in notes:
        warnings.warn(note, stacklevel=3)
    return [folder / name for name in files]


def read_sites(
    path: FilePath,
    model: Model = PLANNING,
    *,
    scenario: int = 1,
    given: Sequence[str] = (),
    **options: Any,
) -> Instance:
    """Read a sites file. `options` are the `instance.*` keys, with `columns` as a dict.

    What `model` changes of a preset wins over a history's fit, and so do the keys in `given`.
    """
    keys = {
        key: fspath(value) if isinstance(value, PathLike) else value
        for key, value in {"path": path, **options}.items()
    }
    changes = scenario_numbered(scenario)
    file = build(SitesFile, keys, "instance.")
    own = given_keys(model, options, given)
    instance, notes = sites.read_sites(file, changes.applied_to(model), changes, given=own)
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return instance


def read_benchmark(path: FilePath) -> Instance:
    """Read a public location-routing instance, with the model that it sets."""
    return benchmark.read_benchmark(Path(path))


def read_plan(path: FilePath, instance: Instance | None = None) -> Plan:
    """Read a `plan.json` or an edited `plan.xlsx`, in which `instance` lets a 7 mean its '007'."""
    ids = instance.index if instance else ()
    return plan_file.read_plan(Path(path), ids=ids, warn=warnings.warn)
