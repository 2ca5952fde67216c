"""Release 0.1.0 saved results without a record. This makes one from what it did save."""

import json
from dataclasses import replace
from pathlib import Path

from scndp._folder import holds_result
from scndp._identity import digest
from scndp._tracking import names
from scndp._tracking.record import RESULT_FILE, Record, State
from scndp.framework import InputError

_VERSION = "0.1.0"


def lacks_record(folder: Path) -> bool:
    saved = ("plan.json", ".hydra/config.yaml")
    has_result = holds_result(folder) and all((folder / name).is_file() for name in saved)
    return has_result and not (folder / RESULT_FILE).exists()


def rebuilt(first: Record, folder: Path, *, interrupted: bool = False) -> Record:
    """`first`, which says what the job was, with the figures of the plan in `folder`."""
    file = folder / "plan.json"
    try:
        plan = json.loads(file.read_text(encoding="utf-8"))
        figures = {f"cost.{part}": cost for part, cost in plan["cost"].items()}
        figures["banks"] = len(plan["banks"])
        if plan["lower_bound"] is not None:
            figures[names.LOWER_BOUND] = plan["lower_bound"]
        if "algorithm" in first.parameters:
            figures |= {key: plan[key] for key in (names.SECONDS, names.CPU_SECONDS)}
        record = first.with_figures(str(plan["status"]), figures, None)
        ended = round(1000 * file.stat().st_mtime)
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{file} is damaged: run its job again") from error
    is_feasible = plan["status"] != "infeasible"
    state: State = "KILLED" if interrupted else "FINISHED" if is_feasible else "FAILED"
    return replace(
        record,
        # The same for every copy of the folder, so that the run is tracked once.
        id=digest((first.tags[names.JOB_TAG], plan)),
        parameters={**first.parameters, "version": _VERSION},
        state=state,
        started=ended - round(1000 * record.metrics.get(names.SECONDS, 0)),
        ended=ended,
        rebuilt=True,
    )
