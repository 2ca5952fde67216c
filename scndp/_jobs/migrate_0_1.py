"""Release 0.1.0 saved no records. This makes them from what it did save.

Its sweeps, and those of 0.2.0, kept their command and their jobs' states in `.sweep/`.
"""

import json
import math
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import yaml

from scndp._identity import digest
from scndp._jobs import Exit, names
from scndp._jobs.folder import holds_result
from scndp._jobs.network import Network
from scndp._jobs.record import RESULT_FILE, SWEEP_FILE, Record, folders_under
from scndp._jobs.settings import Settings
from scndp._jobs.settings_rules import objection
from scndp.conf.groups import NETWORK
from scndp.conf.schema import NAME, dotted
from scndp.framework import InputError
from scndp.problems.io.plans.plan_file import read_plan
from scndp.problems.model.evaluation import evaluate


def sweep_record(folder: Path) -> Record | None:
    """The record of the sweep in `folder`, whichever release began it."""
    header, record = _json(folder / ".sweep/sweep.json"), None
    with suppress(InputError):
        record = Record.read(folder / SWEEP_FILE)
    if record is None and "run_id" in header:  # that of its parent run, or None if untracked
        jobs, run_id = _jobs(folder), str(header["run_id"] or "")
        is_done = all(job.get("status") == Exit.OK for job in jobs.values())
        record = Record.of_sweep(f"sweep {folder.name}", [])
        record = record.ending(Exit.OK if is_done else Exit.INTERRUPTED)
        began = round(1000 * (folder / ".sweep/sweep.json").stat().st_mtime)
        sweep_id = run_id if run_id.isalnum() else digest((header, jobs))
        record = replace(record, id=sweep_id, started=began, ended=began, rebuilt=True)
    if record is None or record.commands or not header:
        return record
    commands = ["unknown"] * bool(header.get("mixed")) + [str(header.get("command"))]
    launch = str(header.get("launch", ""))
    return replace(record, commands=commands, launch=launch if launch.isalnum() else "")


def give_records(root: Path) -> list[str]:
    """Write a record for each result that has none. Returns a line for each that gets none."""
    problems, jobs_in = [], cache(_jobs)
    for folder, files in folders_under(root):
        is_old = "plan.json" in files and RESULT_FILE not in files and holds_result(folder)
        if not (is_old and (folder / ".hydra/config.yaml").is_file()):
            continue
        try:
            job = jobs_in(folder.parent).get(folder.name, {})
            record = _job_record(folder, job)
            if job and (sweep := sweep_record(folder.parent)):
                if "run_id" in _json(folder.parent / ".sweep/sweep.json"):
                    record = replace(record, sweep=sweep.id)
                if sweep.rebuilt:
                    replace(sweep, experiment=record.experiment).write(folder.parent / SWEEP_FILE)
            record.write(folder / RESULT_FILE)
        except (InputError, OSError, yaml.YAMLError) as error:
            problems.append(f"{folder}: {error}")
        except (ValueError, KeyError, TypeError, AttributeError):
            problems.append(f"{folder} is damaged: run its job again")
    return problems


def _job_record(folder: Path, job: dict[str, Any]) -> Record:
    """The inputs are read again, and must be those that it had. `job` is its sweep's note of it."""
    config, overrides = (
        yaml.safe_load((folder / f".hydra/{name}.yaml").read_text(encoding="utf-8"))
        for name in ("config", "overrides")
    )
    for key, value in dotted(config).items():  # a folder may come from anyone, so it is only data
        if what := objection(key.removesuffix(f".{NAME}"), str(value)):
            raise InputError(f"its saved config cannot {what}, as {key} does")
    settings = Settings({**config, "problem": {NAME: NETWORK}}, tuple(map(str, overrides or ())))
    network, file = Network(settings), folder / "plan.json"
    first, plan = network.record(), json.loads(file.read_text(encoding="utf-8"))
    key, cost = first.tags[names.JOB_TAG], evaluate(network.instance, read_plan(file)).cost.total
    if job.get("key", key) != key or not math.isclose(cost, plan["cost"]["total"]):
        raise InputError("its inputs have changed since, or are now priced otherwise")
    figures = {f"cost.{part}": cost for part, cost in plan["cost"].items()}
    figures |= {"banks": len(plan["banks"]), names.LOWER_BOUND: plan["lower_bound"]}
    if "algorithm" in first.parameters:
        figures |= {name: plan[name] for name in (names.SECONDS, names.CPU_SECONDS)}
    figures = {name: value for name, value in figures.items() if value is not None}
    exit = Exit.INFEASIBLE if plan["status"] == "infeasible" else Exit.OK
    exit = Exit.INTERRUPTED if job.get("status", 0) in (None, Exit.INTERRUPTED) else exit
    ended = round(1000 * file.stat().st_mtime)
    return replace(
        first.with_figures(str(plan["status"]), figures, None).ending(exit),
        id=digest((key, plan)),  # the same in every copy of the folder, so it is tracked once
        parameters={**first.parameters, "version": "0.1.0"},
        experiment=settings.tracking.experiment if settings.tracking else None,
        started=ended - round(1000 * figures.get(names.SECONDS, 0)),
        ended=ended,
        rebuilt=True,
    )


def _jobs(sweep: Path) -> dict[str, dict[str, Any]]:
    """By folder."""
    notes = map(_json, sorted(sweep.glob(".sweep/jobs/[!.]*.json")))
    return {str(note.get("folder")): note for note in notes}


def _json(path: Path) -> dict[str, Any]:
    with suppress(OSError, ValueError, TypeError):
        return dict(json.loads(path.read_text(encoding="utf-8")))
    return {}
