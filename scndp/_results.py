"""Writes an outcome's result folder."""

import csv
import io
import shutil
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import NamedTuple

from scndp._folder import files_in, replacing_files
from scndp._outcome import Outcome, Status
from scndp._report import write_reports
from scndp._tracking.metrics import OPERATOR_FIGURES
from scndp.framework import Result
from scndp.problems.io.plans.plan_file import plan_json
from scndp.problems.model.plan import Cost, Plan


class Saved(NamedTuple):
    """`files` are relative to the folder."""

    files: list[str]
    warnings: list[str]


def save_outcome(
    outcome: Outcome,
    folder: Path,
    *,
    reports: bool,
    texts: Mapping[str, str] | None = None,
    keep: Collection[Path] = (),
) -> Saved:
    """Save the plans, the reports and more `texts` by name. A failed report costs no plan."""
    with replacing_files(folder, "result", keep) as staging:
        warnings = _write_reports(outcome, staging) if reports else []
        files = {**_plan_texts(outcome), **_search_texts(outcome.result), **(texts or {})}
        return Saved(_write_texts(files, staging), warnings)


def save_search(
    result: Result, folder: Path, texts: Mapping[str, str], keep: Collection[Path] = ()
) -> Saved:
    """Save a search of any problem, with `texts` by name, in which the caller puts its solution."""
    with replacing_files(folder, "result", keep) as staging:
        return Saved(_write_texts({**_search_texts(result), **texts}, staging), [])


def front_file(number: int) -> str:
    """Where the front's plan of this number is saved; the cheapest is 1."""
    return f"front/plan-{number:02}.json"


def _write_texts(texts: Mapping[str, str], staging: Path) -> list[str]:
    """Returns every file that is now in `staging`."""
    for name, text in texts.items():
        (staging / name).parent.mkdir(exist_ok=True)
        (staging / name).write_text(text, encoding="utf-8", newline="\n")
    return files_in(staging)


def _search_texts(result: Result | None) -> dict[str, str]:
    if result is None:
        return {}
    table = io.StringIO()
    rows = csv.writer(table, lineterminator="\n")
    rows.writerow(["operator", *OPERATOR_FIGURES])
    for name, count in result.operator_counts.items():
        # A spreadsheet would take a name that starts with one of these for a formula.
        label = f"'{name}" if name.startswith(("=", "+", "-", "@")) else name
        rows.writerow([label, *(getattr(count, what) for what in OPERATOR_FIGURES)])
    return {"operators.csv": table.getvalue()}


def _plan_texts(outcome: Outcome) -> dict[str, str]:
    result = outcome.result
    seconds = (result.seconds, result.cpu_seconds) if result else (0.0, 0.0)

    def text(plan: Plan, cost: Cost, status: Status, bound: float | None) -> str:
        return plan_json(plan, cost, status, bound, *seconds)

    texts = {"plan.json": text(outcome.plan, outcome.cost, outcome.status, outcome.lower_bound)}
    for number, (plan, evaluation) in enumerate(outcome.front, start=1):
        status: Status = "feasible" if evaluation.feasible else "infeasible"
        texts[front_file(number)] = text(plan, evaluation.cost, status, None)
    if outcome.simulation:
        texts["simulation.json"] = outcome.simulation.json_text()
    return texts


def _write_reports(outcome: Outcome, staging: Path) -> list[str]:
    try:
        write_reports(outcome, staging)
    except (Exception, KeyboardInterrupt) as error:
        shutil.rmtree(staging)
        staging.mkdir()
        cause = "interrupted" if isinstance(error, KeyboardInterrupt) else repr(error)
        return [f"the plan is saved, but not its report files: {cause}"]
    return []
