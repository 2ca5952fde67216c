"""Writes a result's files. Neither a failed report nor a full disk costs the plan."""

import csv
import io
import tempfile
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from pathlib import Path

from scndp._jobs.folder import WriteError, files_in, replacing_files
from scndp._jobs.metrics import OPERATOR_FIGURES
from scndp._outcome import Outcome
from scndp.framework import InputError, Result
from scndp.framework.phases import announce, phase, stop_event
from scndp.problems.io.plans.plan_file import plan_json
from scndp.problems.model.plan import Cost, Plan


def save_result(
    folder: Path,
    texts: Mapping[str, str],
    write_reports: Callable[[Path], object] | None,
    warn: Callable[[str], None],
    keep: Collection[Path] = (),
) -> list[str]:
    """Save `texts` by file name, and the reports. Returns the files, relative to `folder`."""
    try:
        with replacing_files(folder, "result", keep) as staging:
            _write_texts(texts, staging)
            if write_reports and (cause := _failure_of(write_reports, staging)):
                warn(f"the plan is saved, but not its report files: {cause}")
            return files_in(staging)
    except WriteError as error:
        raise InputError(f"{error}. {_rescued(texts)}") from error


def front_file(number: int) -> str:
    """Where the front's plan of this number is saved; the cheapest is 1."""
    return f"front/plan-{number:02}.json"


def without_file(number: int) -> str:
    """Where the best plan without a bank is saved; the busiest bank is 1."""
    return f"without/bank-{number:02}.json"


def _write_texts(texts: Mapping[str, str], folder: Path) -> None:
    for name, text in texts.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8", newline="\n")


def _failure_of(write_reports: Callable[[Path], object], staging: Path) -> str | None:
    """Why the reports could not be written, if so. Then none of them is left."""
    before = files_in(staging)
    try:
        # The user who stopped a search still wants its reports.
        with phase("Writing the reports", stoppable=not stop_event().is_set()):
            write_reports(staging)
    except (Exception, KeyboardInterrupt) as error:
        for name in set(files_in(staging)).difference(before):
            (staging / name).unlink()
        if isinstance(error, KeyboardInterrupt):
            return "interrupted"
        return getattr(error, "strerror", None) or repr(error)
    return None


def _rescued(texts: Mapping[str, str]) -> str:
    """Keep a result that its own folder has no room for. Returns what to tell the user."""
    name, text = next(iter(texts.items()))
    with suppress(OSError):
        elsewhere = Path(tempfile.mkdtemp(prefix="scndp-"))
        _write_texts({name: texts[name] for name in texts if name[0] != "."}, elsewhere)
        return f"The result is in {elsewhere} instead, with no reports"
    announce(text)
    return f"Nor could it be saved elsewhere: copy the text above into a file named {name}"


def search_texts(result: Result | None) -> dict[str, str]:
    if result is None:
        return {}
    table = io.StringIO()
    rows = csv.writer(table, lineterminator="\n")
    rows.writerow(["operator", *OPERATOR_FIGURES, "gain_per_try", "gain_per_second"])
    for name, count in result.operator_counts.items():
        # A spreadsheet would take a name that starts with one of these for a formula.
        label = f"'{name}" if name.startswith(("=", "+", "-", "@")) else name
        rates = (count.gain / each if each else 0.0 for each in (count.tried, count.seconds))
        rows.writerow([label, *(getattr(count, what) for what in OPERATOR_FIGURES), *rates])
    return {"operators.csv": table.getvalue()}


def outcome_texts(outcome: Outcome) -> dict[str, str]:
    """A network's result files but for its reports, by name. The plan comes first."""
    result = outcome.result
    seconds = (result.seconds, result.cpu_seconds) if result else (0.0, 0.0)

    def other(plan: Plan, cost: Cost, broken_rules: Collection[object]) -> str:
        return plan_json(plan, cost, "infeasible" if broken_rules else "feasible", None, *seconds)

    baseline = outcome.baseline if outcome.evaluation.feasible else None
    figures = outcome.cost, outcome.status, outcome.lower_bound, *seconds
    texts = {"plan.json": plan_json(outcome.plan, *figures, baseline)}
    if today := outcome.today:
        texts["today.json"] = other(today.plan, today.cost, today.broken_rules)
    for number, (plan, evaluation) in enumerate(outcome.front, start=1):
        texts[front_file(number)] = other(plan, evaluation.cost, evaluation.broken_rules)
    for number, (_, plans) in enumerate(outcome.without_banks, start=1):
        texts |= {without_file(number): other(plan, each.cost, ()) for plan, each in plans[:1]}
    if outcome.simulation:
        texts["simulation.json"] = outcome.simulation.json_text()
    if outcome.stress:
        texts["stress.json"] = outcome.stress.json_text()
    for name, part in (("demand", outcome.instance.history), ("replay", outcome.replay)):
        texts |= {f"{name}.json": part.json_text()} if part else {}
    return texts | search_texts(result)
