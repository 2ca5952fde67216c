"""What the command adds to Hydra's Optuna sweeper."""

import math
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

import yaml

from scndp._cli.arguments import Arguments
from scndp.conf.schema import as_typed
from scndp.framework import InputError


def check_storage(arguments: Arguments) -> None:
    """Optuna 2 would fail with a bare `AssertionError`."""
    if arguments.value("hydra.sweeper.storage") not in (None, "null"):
        with suppress(PackageNotFoundError):
            if version("optuna").startswith("2.") and not version("sqlalchemy").startswith("1."):
                raise InputError(
                    "leave out hydra.sweeper.storage: the databases of Optuna 2 "
                    "do not work with SQLAlchemy 2"
                )


def best_trial(sweep_folder: Path, since: float) -> list[str]:
    """The lines to show, if the sweep was a tuning. The sweeper tells only Hydra's log."""
    file = sweep_folder / "optimization_results.yaml"
    if not file.exists() or file.stat().st_mtime < since:
        return []
    results = yaml.safe_load(file.read_text(encoding="utf-8"))
    if not math.isfinite(cost := results.get("best_value", math.inf)):
        return []
    keys = " ".join(f"{key}={as_typed(value)}" for key, value in results["best_params"].items())
    return [f"Best trial, at {cost:,.2f}: {keys}", "Check it on other seeds."]
